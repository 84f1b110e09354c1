//! `keyrig run --batch`.

use rstest::rstest;

use crate::common::{Ran, Scratch, finish};

fn batch(scratch: &Scratch, scanned: &str, flags: &[&str]) -> Ran {
    let scanner = std::fs::File::open(scratch.write("scanned", scanned)).unwrap();
    finish(scratch.command([&["run", "smoke", "--batch"], flags].concat()).stdin(scanner))
}

fn serials(tally: &serde_json::Value) -> Vec<&str> {
    tally["runs"].as_array().unwrap().iter().map(|run| run["serial"].as_str().unwrap()).collect()
}

#[rstest]
fn each_piped_serial_gets_a_run_and_a_unit_tested_twice_counts_once(
    #[values("\n", "\r\n", "\r", "\r\r\n")] line_end: &str,
) {
    let (scratch, scanned) = (Scratch::new(), ["K-1", "\u{2}K-2", "k-1", "", "K-3", ""].join(line_end));
    let tally = batch(&scratch, &scanned, &["--json"]).exits(0).says("k-1 has been tested").json();
    assert_eq!((&tally["units"], &tally["yield"], &tally["simulated"]), (&2.into(), &1.0.into(), &true.into()));
    assert_eq!(serials(&tally), ["K-1", "K-2", "k-1"]);
    assert_eq!(std::fs::read_dir(scratch.path("reports")).unwrap().count(), 3);
}

#[test]
fn the_batch_ends_with_the_yield_and_the_commonest_failure() {
    batch(&Scratch::new(), "a\nb\nB\n", &["--fault", "key-open"])
        .exits(1)
        .says("██")
        .says("0 passed, 2 failed, 0 undecided. Yield 0 %")
        .says("2 x paddles: keying: no key output");
}

#[test]
fn an_empty_batch_does_not_pass() {
    batch(&Scratch::new(), "", &[]).exits(3);
}

#[cfg(unix)]
mod at_a_terminal {
    use std::fs::File;
    use std::io::{Read, Write};
    use std::os::unix::fs::OpenOptionsExt;
    use std::process::{Child, Command, Stdio};
    use std::time::Duration;

    use rstest::rstest;
    use rustix::termios::{self, InputModes, LocalModes, OptionalActions, OutputModes};
    use serialport::{SerialPort, TTYPort};

    use crate::common::{Scratch, finish};

    const PROMPT: &str = "ends the batch): ";
    const KEYER: &str = "version: 1\npreset: contest\ncallsign: N0CALL\n";

    /// A batch on a pseudo-terminal.
    struct Desk {
        scratch: Scratch,
        keyboard: TTYPort,
        terminal: File,
        keyrig: Child,
    }

    impl Desk {
        fn new() -> Self {
            let (scratch, (keyboard, port)) = (Scratch::new(), TTYPort::pair().unwrap());
            let terminal = File::options().read(true).custom_flags(libc::O_NOCTTY).open(port.name().unwrap()).unwrap();
            // As a shell leaves it: whole lines, which CR ends too.
            let mut modes = termios::tcgetattr(&terminal).unwrap();
            modes.local_modes |= LocalModes::ICANON;
            modes.input_modes |= InputModes::ICRNL;
            modes.output_modes |= OutputModes::OPOST;
            termios::tcsetattr(&terminal, OptionalActions::Now, &modes).unwrap();
            let mut command = scratch.command(["run", "smoke", "--batch", "--json", "--keyer", "keyer.yaml"]);
            command.stdin(terminal.try_clone().unwrap()).stdout(Stdio::piped()).stderr(Stdio::piped());
            Self { keyrig: command.spawn().unwrap(), scratch, keyboard, terminal }
        }

        /// What was shown before it.
        fn await_prompt(&mut self) -> String {
            let mut shown = Vec::new();
            while !shown.ends_with(PROMPT.as_bytes()) {
                let mut byte = [0];
                let read = self.keyrig.stderr.as_mut().unwrap().read_exact(&mut byte);
                read.unwrap_or_else(|_| panic!("the batch ended after {}", String::from_utf8_lossy(&shown)));
                shown.extend(byte);
            }
            String::from_utf8(shown).unwrap()
        }

        fn scan(&mut self, text: &str) {
            self.keyboard.write_all(text.as_bytes()).unwrap();
        }

        /// Scans one text at the prompt, and the other once the test has begun.
        /// The keyer file is a named pipe at first, which holds the test up until then.
        fn test(&mut self, at_the_prompt: &str, in_mid_test: &str) {
            let keyer = self.scratch.path("keyer.yaml");
            std::fs::remove_file(&keyer).ok();
            finish(Command::new("mkfifo").arg(&keyer)).exits(0);
            self.scan(at_the_prompt);
            let mut pipe = File::options().write(true).open(&keyer).unwrap();
            self.scan(in_mid_test);
            std::fs::rename(self.scratch.write("plain.yaml", KEYER), &keyer).unwrap();
            pipe.write_all(KEYER.as_bytes()).unwrap();
        }

        /// The serial numbers that were tested.
        fn end(mut self) -> Vec<String> {
            self.scan("\r");
            let tally = serde_json::from_slice(&self.keyrig.wait_with_output().unwrap().stdout).unwrap();
            let modes = termios::tcgetattr(&self.terminal).unwrap();
            assert!(modes.local_modes.contains(LocalModes::ICANON), "the terminal is left as it was");
            super::serials(&tally).into_iter().map(str::to_owned).collect()
        }
    }

    #[rstest]
    #[case::carriage_return("\r", "")]
    #[case::line_feed("\n", "")]
    #[case::both("\r\n", "")]
    #[case::a_serial_in_mid_test("\r", "K-9\r")]
    #[case::two_in_mid_test("\r\n", "K-8\r\nK-9\r\n")]
    #[case::half_of_one("\r", "K-")]
    #[case::an_empty_line("\r", "\r")]
    #[timeout(Duration::from_secs(120))]
    fn only_what_is_scanned_at_the_prompt_is_tested(#[case] line_end: &str, #[case] in_mid_test: &str) {
        let mut desk = Desk::new();
        desk.await_prompt();
        for serial in ["K-1", "K-2"] {
            desk.test(&format!("{serial}{line_end}"), in_mid_test);
            assert_eq!(desk.await_prompt().contains("was ignored"), !in_mid_test.is_empty());
        }
        assert_eq!(desk.end(), ["K-1", "K-2"]);
    }

    #[rstest]
    #[timeout(Duration::from_secs(120))]
    fn a_scan_that_outlasts_the_test_is_dropped_whole() {
        let mut desk = Desk::new();
        desk.await_prompt();
        desk.test("K-1\r", "K-");
        let reports = desk.scratch.path("reports");
        let is_reported = |run: std::fs::DirEntry| run.path().join("report.html").exists();
        let mut digits_after_the_test = 0;
        while digits_after_the_test < 50 {
            desk.scan("9");
            std::thread::sleep(Duration::from_millis(20));
            digits_after_the_test += usize::from(reports.read_dir().is_ok_and(|runs| runs.flatten().any(is_reported)));
        }
        desk.scan("\r");
        desk.await_prompt();
        assert_eq!(desk.end(), ["K-1"]);
    }
}
