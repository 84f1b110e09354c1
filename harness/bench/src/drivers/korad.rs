//! Korad KA3005P and its kin. On most, nothing ends a command or a reply but silence.

use std::time::Duration;

use keyrig_core::error::Result;
use keyrig_core::units::{Amps, Volts};

use super::connection::{Connection, supply};
use super::driver::{Driver, Sign};
use super::entry::Role;
use super::link::{Ending, Link, printable};
use super::parts::{Output, SupplyProtocol};

pub const DRIVER: Driver = Driver {
    name: Some("korad"),
    roles: &[Role::Supply],
    sign: Sign::SerialPort { id: (0x0416, 0x5011), what: "a Korad supply", usual_port: "/dev/ttyACM0" },
    read: |entry| supply(Connection::serial(entry), entry, PAUSE, Korad::new),
};

/// A command that follows sooner is dropped without a word.
const PAUSE: Duration = Duration::from_millis(80);
/// What the slowest firmware needs.
const LONG_PAUSE: Duration = Duration::from_millis(530);
const SLOW_MODEL: &str = "VELLEMANPS3005DV1.3";
/// Those of the KA3005P, the KA3005PS and the LABPS3005DN.
const ENDINGS: [Ending; 3] = [Ending::None, Ending::Lf, Ending::BackslashN];
/// How a Velleman LABPS3005DN begins its name. It switches and reports its output in words of its own.
const QJE: &str = "QJE";
const CONSTANT_VOLTAGE: u8 = 1 << 0;
const OUTPUT_ON: u8 = 1 << 6;

pub struct Korad {
    link: Link,
    is_qje: bool,
}

impl Korad {
    pub fn new(link: Link) -> Self {
        Self { link, is_qje: false }
    }

    /// Five characters. A sixth, which follows `ISET1?` on some firmware, is dropped.
    fn number(&mut self, question: &str) -> Result<f64> {
        self.link.ask(question.as_bytes(), |reply| {
            let digits = reply.get(..5)?;
            let well_formed = digits.contains(&b'.') && digits.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.'));
            str::from_utf8(digits).ok().filter(|_| well_formed)?.parse().ok()
        })
    }
}

impl SupplyProtocol for Korad {
    fn name(&self) -> &str {
        self.link.name()
    }

    fn identify(&mut self) -> Result<String> {
        let a_name = |reply: &[u8]| (printable(reply).len() >= 5).then(|| reply.to_vec());
        let mut reply = self.link.ask_with_any(&ENDINGS, b"*IDN?", a_name)?;
        reply.extend(self.link.until_silence(PAUSE)?);
        let identity = printable(&reply);
        self.is_qje = identity.starts_with(QJE) || self.link.ending == Ending::BackslashN;
        if identity.starts_with(SLOW_MODEL) {
            self.slow_down();
        }
        Ok(identity)
    }

    fn slow_down(&mut self) {
        self.link.pause = self.link.pause.max(LONG_PAUSE);
    }

    fn limit_current(&mut self, amps: Amps) -> Result<Amps> {
        self.link.send(format!("ISET1:{:05.3}", amps.0).as_bytes())?;
        self.number("ISET1?").map(Amps)
    }

    fn set_voltage(&mut self, volts: Volts) -> Result<Volts> {
        self.link.send(format!("VSET1:{:05.2}", volts.0).as_bytes())?;
        self.number("VSET1?").map(Volts)
    }

    fn switch(&mut self, on: bool) -> Result<()> {
        let word = if self.is_qje { "OUTPUT" } else { "OUT" };
        self.link.send(format!("{word}{}", u8::from(on)).as_bytes())
    }

    fn output(&mut self) -> Result<Output> {
        if self.is_qje {
            // Three digits: constant voltage, output on, and protection.
            return self.link.ask(b"STATUS?", |reply| match *reply {
                [steady @ (b'0' | b'1'), on @ (b'0' | b'1'), b'0' | b'1', ..] => {
                    Some(Output::new(on == b'1', steady == b'0'))
                }
                _ => None,
            });
        }
        let status = self.link.ask(b"STATUS?", |reply| reply.first().copied())?;
        Ok(Output::new(status & OUTPUT_ON != 0, status & CONSTANT_VOLTAGE == 0))
    }

    fn volts(&mut self) -> Result<Volts> {
        self.number("VOUT1?").map(Volts)
    }

    fn amps(&mut self) -> Result<Amps> {
        self.number("IOUT1?").map(Amps)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::drivers::link::script;

    #[test]
    fn commands_are_those_of_libsigrok() {
        let mut korad = Korad::new(script::link(&[
            (b"ISET1:0.100", b""),
            (b"ISET1?", b"0.100K"),
            (b"VSET1:05.00", b""),
            (b"VSET1?", b"05.00"),
            (b"OUT1", b""),
            (b"STATUS?", b"\x51"),
            (b"STATUS?", b"\x50"),
            (b"VOUT1?", b"04.99"),
            (b"IOUT1?", b"0.021"),
            (b"OUT0", b""),
            (b"STATUS?", b"\0"),
        ]));
        assert_eq!(korad.limit_current(Amps(0.1)).unwrap(), Amps(0.1));
        assert_eq!(korad.set_voltage(Volts(5.0)).unwrap(), Volts(5.0));
        korad.switch(true).unwrap();
        assert_eq!([korad.output().unwrap(), korad.output().unwrap()], [Output::On, Output::Limiting]);
        assert_eq!((korad.volts().unwrap(), korad.amps().unwrap()), (Volts(4.99), Amps(0.021)));
        korad.switch(false).unwrap();
        assert_eq!(korad.output().unwrap(), Output::Off);
    }

    #[rstest]
    #[case(b"KORADKA3005PV2.0\x01", "KORADKA3005PV2.0", 0)]
    #[case(b"KORADKA3005PV2.0\xBC", "KORADKA3005PV2.0", 0)]
    #[case(b"RND 320-KA3005P V5.5\0", "RND 320-KA3005P V5.5", 0)]
    #[case(b"VELLEMANPS3005DV1.3", "VELLEMANPS3005DV1.3", 530)]
    fn identities_lose_their_stray_bytes(#[case] reply: &[u8], #[case] identity: &str, #[case] pause_ms: u128) {
        let mut korad = Korad::new(script::link(&[(b"*IDN?", reply)]));
        assert_eq!(korad.identify().unwrap(), identity);
        assert_eq!(korad.link.pause.as_millis(), pause_ms);
    }

    #[test]
    fn a_ka3005ps_is_found_to_want_a_newline() {
        let name: (&[u8], &[u8]) = (b"*IDN?\n", b"KORAD KA3005PS V1.0\n");
        let steps = [(&b"*IDN?"[..], &b""[..]), (b"\n", b""), name, name, (b"OUT1\n", b""), (b"STATUS?\n", b"\x41\n")];
        let mut korad = Korad::new(script::link(&steps));
        assert_eq!(korad.identify().unwrap(), "KORAD KA3005PS V1.0");
        korad.switch(true).unwrap();
        assert_eq!(korad.output().unwrap(), Output::On);
    }

    #[test]
    fn a_labps3005dn_is_found_to_want_a_backslash_and_has_its_own_words() {
        let name: (&[u8], &[u8]) = (br"*IDN?\n", b"QJE3005PV1.0\n");
        let mut korad = Korad::new(script::link(&[
            (b"*IDN?", b""),
            (b"\n", b""),
            (b"*IDN?\n", b""),
            (br"\n", b""),
            name,
            name,
            (br"OUTPUT1\n", b""),
            (br"STATUS?\n", b"110\n"),
            (br"STATUS?\n", b"010\n"),
            (br"STATUS?\n", b"100\n"),
        ]));
        korad.identify().unwrap();
        korad.switch(true).unwrap();
        assert_eq!([(); 3].map(|()| korad.output().unwrap()), [Output::On, Output::Limiting, Output::Off]);
    }

    #[test]
    fn a_late_answer_does_not_choose_the_ending() {
        let name: (&[u8], &[u8]) = (b"*IDN?", b"KORADKA3005PV2.0");
        let mut korad = Korad::new(script::link(&[
            (b"*IDN?", b""),
            (b"\n", b""),
            (b"*IDN?\n", name.1),
            (b"*IDN?\n", b""),
            (br"\n", b""),
            (br"*IDN?\n", b""),
            name,
            name,
        ]));
        korad.identify().unwrap();
        assert_eq!(korad.link.ending, Ending::None);
    }

    #[test]
    fn silence_or_nonsense_is_never_read_as_zero() {
        let mut korad = Korad::new(script::link(&[(b"IOUT1?", b"+1e-9"), (b"IOUT1?", b"0.0"), (b"IOUT1?", b"")]));
        assert!(korad.amps().unwrap_err().to_string().contains("makes no sense"));
    }
}
