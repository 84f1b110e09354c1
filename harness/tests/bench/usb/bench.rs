//! The kit bench on a mock USB bus. libusb and libsigrok are the real ones; the C beside this file plays the devices.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU8, Ordering};

use crate::common::{Ran, finish, project};
use crate::rehearsal::{Rehearsal, Running};

const UMOCKDEV: &str = "libumockdev-preload.so.0";
const KORAD: &str = "/dev/ttyACM0";

/// The folder that holds the programs, once they are built.
static BUILT: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("usb");
    fs::create_dir_all(&folder).unwrap();
    let compile = |words: String, name: &str| {
        let mut compiler = Command::new("cc");
        compiler.current_dir(project("harness/tests/bench/usb")).args(["-O1", "-Wall", "-o"]).arg(folder.join(name));
        finish(compiler.args(words.split_whitespace())).exits(0);
    };
    let flags = finish(Command::new("pkg-config").args(["--cflags", "--libs", "umockdev-1.0"])).exits(0).stdout;
    compile(format!("bus.c usbfs.c fx2.c dcttech.c usbtmc.c {flags}"), "bus");
    compile("-shared -fPIC preload.c".to_owned(), "preload.so");
    folder
});

/// keyrig locks an instrument by its USB port, so each bench has a bus of its own.
static NEXT_BUS: AtomicU8 = AtomicU8::new(1);

/// An FX2 in port 1, a dcttech board in port 2, and a supply, all round a rehearsal's keyer.
pub struct UsbBench {
    bus: Running,
    pub rehearsal: Rehearsal,
    pub number: u8,
    /// The bench file to use.
    pub file: String,
    root: PathBuf,
    /// Whether the analyzer's firmware seems to be installed.
    pub has_firmware: bool,
}

impl UsbBench {
    /// `kit.yaml` itself, with its Korad. Its analyzer names no port, so only one such bench can run at a time.
    pub fn kit() -> Self {
        Self::start("--supply korad")
    }

    /// The same wiring with a Rigol in port 3, at a rate that lets many run side by side.
    pub fn with_usbtmc(flags: &str) -> Self {
        let mut bench = Self::start(&format!("--supply rigol --lan {flags}"));
        let text = (fs::read_to_string(&bench.file).unwrap())
            .replace("keyers/kit.yaml", &format!("{:?}", project("fixtures/benches/keyers/kit.yaml")))
            .replace("samplerate: 1 MHz", &format!("samplerate: 200 kHz, usb_port: {}-1", bench.number))
            .replace(&format!("korad, port: {KORAD}"), &format!("rigol, usb_port: {}-3", bench.number));
        assert!(!text.contains("/dev/"), "{text}");
        bench.file = bench.rehearsal.scratch.write("usb.yaml", text).to_str().unwrap().to_owned();
        bench
    }

    fn start(flags: &str) -> Self {
        let keyer = project("fixtures/benches/keyers/kit.yaml");
        let rehearsal =
            Rehearsal::start_with(flags.split_whitespace().chain(["--inputs", "pulled-up", "--keyer", &keyer]));
        let stand_ins = rehearsal.read("bench.yaml");
        let place = |opening: &str| Some(stand_ins.split_once(opening)?.1.split([',', '"']).next()?.to_owned());
        // A path in LD_PRELOAD may hold no space.
        fs::copy(BUILT.join("preload.so"), rehearsal.scratch.path("preload.so")).unwrap();
        let number = NEXT_BUS.fetch_add(1, Ordering::Relaxed);
        let mut bus = Command::new(BUILT.join("bus"));
        bus.arg(number.to_string()).args([place("tcp/127.0.0.1/").unwrap(), place("lcus, port: ").unwrap()]);
        bus.arg(place("korad, port: ").or(place("\"127.0.0.1:")).unwrap());
        bus.env("LD_PRELOAD", UMOCKDEV).env("TMPDIR", rehearsal.scratch.path(""));
        let log = File::create(rehearsal.scratch.path("bus.txt")).unwrap();
        let bus = Running(bus.stdin(Stdio::piped()).stdout(log).spawn().unwrap());
        let root = |rehearsal: &Rehearsal| {
            rehearsal.read("bus.txt").lines().find_map(|line| line.strip_prefix("root ").map(PathBuf::from))
        };
        rehearsal.wait_for("a USB bus", |rehearsal| root(rehearsal).is_some());
        let (root, file) = (root(&rehearsal).unwrap(), project("fixtures/benches/kit.yaml"));
        Self { bus, rehearsal, number, file, root, has_firmware: true }
    }

    /// `pull`, `forbid` or `fumble` a device.
    pub fn order(&mut self, verb: &str, device: &str, count: u8) {
        let done = format!("done: {verb} {device}");
        let before = self.log().matches(&done).count();
        writeln!(self.bus.0.stdin.as_mut().unwrap(), "{verb} {device} {count}").unwrap();
        self.rehearsal.wait_for(&done, |_| self.log().matches(&done).count() > before);
    }

    /// What the devices have said.
    pub fn log(&self) -> String {
        self.rehearsal.read("bus.txt")
    }

    /// A program that sees this bus in place of the computer's, and is bound by its files' permissions.
    fn program(&self, program: &str) -> Command {
        let is_root = self.root.metadata().unwrap().uid() == 0;
        let mut command = self.rehearsal.scratch.program(if is_root { "setpriv" } else { program });
        if is_root {
            command.args(["--bounding-set=-dac_override", "--inh-caps=-dac_override", program]);
        }
        command.env("LD_PRELOAD", format!("./preload.so {UMOCKDEV}")).env("UMOCKDEV_DIR", &self.root);
        command.envs((!self.has_firmware).then_some(("HIDE_FIRMWARE", "1")));
        command
    }

    /// keyrig, once it is certain that no instrument of this computer's can be reached in place of a stand-in.
    pub fn command(&self, words: &str) -> Command {
        fs::write(self.root.join("sys/mock"), "").unwrap();
        finish(self.program("cat").arg("/sys/mock")).exits(0);
        let opens_the_port = fs::read_to_string(&self.file).unwrap().contains(KORAD);
        assert!(!opens_the_port || self.root.join(&KORAD[1..]).exists(), "the Korad's stand-in has gone");
        let mut command = self.program(env!("CARGO_BIN_EXE_keyrig"));
        command.args(words.split_whitespace().map(|word| if word == "BENCH" { &self.file } else { word }));
        command
    }

    /// Runs keyrig, with this bench's file for the word `BENCH`.
    pub fn keyrig(&self, words: &str) -> Ran {
        finish(&mut self.command(words))
    }
}
