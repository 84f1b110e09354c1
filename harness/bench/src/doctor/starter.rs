//! Drafts a bench file for the instruments that were found.

use std::path::PathBuf;

use crate::file::quoted;

/// The first instrument of each kind that discovery came across.
#[derive(Debug, Default)]
pub struct Found {
    /// The USB port of every fx2lafw analyzer.
    pub analyzers: Vec<String>,
    /// A USB port, and the number of relays.
    pub dcttech: Option<(String, u8)>,
    pub ch340: Option<PathBuf>,
    pub korad: Option<PathBuf>,
    /// The USB port of an instrument that may be a supply.
    pub usbtmc: Option<String>,
    pub ds18b20: Option<String>,
    pub probe: bool,
}

impl Found {
    /// A serial port is only ever suggested, in a comment: it could be a radio's.
    pub fn bench_file(&self) -> String {
        let port = |found: &Option<PathBuf>, usual: &str| {
            quoted(found.as_ref().and_then(|path| path.to_str()).unwrap_or(usual))
        };
        let mut lines = vec![
            "version: 1".to_owned(),
            "name: My bench".to_owned(),
            "keyer: contest  # the keyer under test: a preset, or its configuration file".to_owned(),
            "limits: {volts: 5 V, amps: 100 mA}  # the most that it can stand".to_owned(),
            "\nanalyzer:\n  driver: fx2lafw\n  samplerate: 1 MHz".to_owned(),
        ];
        if let [first, _, ..] = &self.analyzers[..] {
            lines.push(format!("  usb_port: {}", quoted(first)));
        }
        lines.push("\n# Make sure of a serial port before you remove its `#`: opening one can key a radio.".to_owned());
        lines.push(match &self.dcttech {
            Some((usb_port, _)) => format!("relays: {{driver: dcttech, usb_port: {}}}", quoted(usb_port)),
            None => format!("#relays: {{driver: lcus, port: {}}}  # or modbus", port(&self.ch340, "/dev/ttyUSB0")),
        });
        lines.push(format!("#supply: {{driver: korad, port: {}}}", port(&self.korad, "/dev/ttyACM0")));
        let on_usb =
            |port: &String| format!("#supply: {{driver: rigol, usb_port: {}}}  # or siglent, scpi", quoted(port));
        lines.extend(self.usbtmc.as_ref().map(on_usb));
        lines.extend(self.ds18b20.as_ref().map(|id| format!("thermometer: {{ds18b20: {}}}", quoted(id))));
        lines.extend(self.probe.then(|| "#flasher: {}  # lets tests reprogram the keyer".to_owned()));
        lines.push("\nwires:".to_owned());
        let outputs = [("key", "low"), ("ptt", "low"), ("sidetone", "high")];
        lines.extend(
            (0..).zip(outputs).map(|(bit, (line, level))| format!("  {line}: {{channel: D{bit}, active: {level}}}")),
        );
        let relays = self.dcttech.as_ref().map_or(0, |&(_, count)| count);
        for (relay, line) in (1..).zip(["dit", "dah", "button1", "button2", "command"]) {
            let hash = if relay <= relays { "" } else { "#" };
            lines.push(format!("  {hash}{line}: {{channel: D{}, active: low, relay: {relay}}}", relay + 2));
        }
        lines.join("\n") + "\n"
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::file::BenchFile;

    #[test]
    fn a_draft_uses_what_was_found_but_no_serial_port_until_it_is_uncommented() {
        let found = Found {
            analyzers: vec!["1-4.10".into(), "1-5".into()],
            dcttech: Some(("1-2".into(), 2)),
            korad: Some("/dev/serial/by-path/pci-0000:00:14.0-usb-0:3:1.0".into()),
            ds18b20: Some("28-0316a2794cff".into()),
            ..Found::default()
        };
        let draft = BenchFile::parse(Path::new("bench.yaml"), &found.bench_file()).unwrap();
        assert_eq!((draft.analyzer.usb_port.as_deref(), draft.worked().len()), (Some("1-4.10"), 2));
        assert!(draft.supply.is_none() && draft.thermometer.is_some());
        let chosen = BenchFile::parse(Path::new("bench.yaml"), &found.bench_file().replace("#supply", "supply"));
        assert_eq!(chosen.unwrap().supply.unwrap().port, found.korad);
    }
}
