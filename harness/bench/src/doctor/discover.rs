//! Lists what is attached. No serial port is opened: that raises DTR and RTS, which keys many radios.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use keyrig_core::error::Error;
use serialport::SerialPortType;

use super::starter::Found;
use super::{Diagnosis, Remark};
use crate::real::analyzer::{HOW_TO_GET_SIGROK, fx2, try_fx2};
use crate::real::link::{PERMISSION_FIX, printable};
use crate::real::relays::RelayBoard;
use crate::real::relays::dcttech::{self, Dcttech};
use crate::real::supply::usbtmc;
use crate::real::thermometer::W1_DEVICES;
use crate::real::usb::{self, UsbId};

const DEBUG_PROBE: UsbId = (0x2E8A, 0x000C);
const CH340: UsbId = (0x1A86, 0x7523);
const KORAD: UsbId = (0x0416, 0x5011);

/// Looks at USB, the serial ports and the 1-Wire bus, and drafts a bench file for what is there.
pub fn discover() -> Diagnosis {
    let mut found = Found::default();
    let mut findings = Vec::new();
    if cfg!(not(feature = "sigrok")) {
        findings.push(Remark::problem("keyrig", "was built without the `sigrok` feature", HOW_TO_GET_SIGROK));
    }
    match usb::devices() {
        Ok(devices) => findings.extend(devices.iter().filter_map(|(id, device)| usb_device(*id, device, &mut found))),
        Err(error) => findings.push(Remark::note("usb", format!("is not available on this machine: {error}"))),
    }
    if found.analyzers.is_empty() {
        let fix = "plug one in; for another kind, name its libsigrok driver in the bench file";
        findings.push(Remark::problem("analyzer", "no fx2lafw logic analyzer is attached", fix));
    }
    for port in serial_ports() {
        if let SerialPortType::UsbPort(usb) = port.port_type {
            let path = lasting_name(Path::new(&port.port_name));
            let product = printable(usb.product.unwrap_or_default().as_bytes());
            findings.push(serial_port(&path, (usb.vid, usb.pid), &product, &mut found));
        }
    }
    for id in
        entries(W1_DEVICES).iter().filter_map(|path| path.file_name()?.to_str()).filter(|id| id.starts_with("28-"))
    {
        findings.push(Remark::ok("thermometer", format!("DS18B20 {id}")));
        found.ds18b20.get_or_insert_with(|| id.to_owned());
    }
    Diagnosis { findings, starter: Some(found.bench_file()), ..Diagnosis::default() }
}

fn serial_ports() -> Vec<serialport::SerialPortInfo> {
    // serialport panics without this folder, which some containers lack.
    if cfg!(target_os = "linux") && fs::read_dir("/sys/class/tty").is_err() {
        return Vec::new();
    }
    serialport::available_ports().unwrap_or_default()
}

fn usb_device(id: UsbId, device: &rusb::Device<rusb::Context>, found: &mut Found) -> Option<Remark> {
    let port = usb::port_of(device);
    let (subject, kind) = match id {
        dcttech::USB_ID => {
            return match Dcttech::probe(device).transpose()? {
                Ok(board) => {
                    found.dcttech.get_or_insert((port, board.count));
                    Some(Remark::ok("relays", board.identity()))
                }
                Err(Error::Bench { cause, fix, .. }) => {
                    Some(Remark::problem("relays", format!("what may be a board in USB port {port}: {cause}"), fix))
                }
                Err(error) => Some(Remark::note("relays", error)),
            };
        }
        DEBUG_PROBE => {
            found.probe = true;
            ("flasher", "Raspberry Pi Debug Probe")
        }
        _ if fx2::USB_IDS.contains(&id) => {
            found.analyzers.push(port.clone());
            ("analyzer", "fx2lafw")
        }
        _ if usbtmc::Interface::of(device).is_some() => {
            found.usbtmc.get_or_insert_with(|| port.clone());
            ("supply", "a USBTMC instrument, which may be one")
        }
        _ => return None,
    };
    let text = format!("{kind} ({:04x}:{:04x}) in USB port {port}", id.0, id.1);
    let is_ready =
        if fx2::USB_IDS.contains(&id) { fx2::runs_its_firmware(device) } else { device.open().map(|_| true) };
    Some(match is_ready {
        Ok(true) => Remark::ok(subject, text),
        Ok(false) => match try_fx2(device) {
            Ok(()) => Remark::ok(subject, text),
            Err(Error::Bench { cause, fix, .. }) => Remark::problem(subject, format!("{text} {cause}"), fix),
            Err(error) => Remark::note(subject, error),
        },
        // It may as well be an oscilloscope that has nothing to do with this bench.
        Err(error) if usbtmc::Interface::of(device).is_some() => {
            Remark::note(subject, format!("{text} cannot be opened ({error}); to use it, {PERMISSION_FIX}"))
        }
        Err(rusb::Error::Access) => Remark::problem(subject, format!("{text}: you may not open it"), PERMISSION_FIX),
        Err(error) => Remark::problem(subject, format!("{text}: {error}"), "plug it in again"),
    })
}

fn serial_port(path: &Path, id: UsbId, product: &str, found: &mut Found) -> Remark {
    let guess = match id {
        KORAD => {
            found.korad.get_or_insert_with(|| path.to_owned());
            "probably a Korad supply"
        }
        CH340 => {
            found.ch340.get_or_insert_with(|| path.to_owned());
            "a CH340: LCUS relays, an RS-485 adapter, or a radio's cable"
        }
        _ => product,
    };
    let text = format!("{} ({:04x}:{:04x}) {guess}", path.display(), id.0, id.1);
    // `test` honours access lists, and does not open the port.
    let forbidden = Command::new("test").arg("-w").arg(path).status().is_ok_and(|status| !status.success());
    if !forbidden {
        Remark::ok("serial port", text)
    } else if matches!(id, KORAD | CH340) {
        Remark::problem("serial port", format!("{text}: you may not open it"), PERMISSION_FIX)
    } else {
        Remark::note("serial port", format!("{text}: to use it, join the group dialout"))
    }
}

/// `ttyUSB0` changes with the order of plugging in, and CH340s have no serial number. Their socket lasts.
fn lasting_name(port: &Path) -> PathBuf {
    let leads_there = |link: &PathBuf| link.canonicalize().is_ok_and(|target| target == port);
    entries("/dev/serial/by-path").into_iter().find(leads_there).unwrap_or_else(|| port.to_owned())
}

fn entries(folder: &str) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::doctor::{UDEV_RULES, Weight};

    #[test]
    fn the_udev_rules_cover_every_device_that_is_recognised() {
        for (vendor, product) in fx2::USB_IDS.into_iter().chain([DEBUG_PROBE, CH340, KORAD, dcttech::USB_ID]) {
            let covers =
                |rule: &str| rule.contains(&format!("{vendor:04x}")) && rule.contains(&format!("{product:04x}"));
            assert!(UDEV_RULES.lines().any(covers), "{vendor:04x}:{product:04x}");
        }
    }

    #[test]
    fn a_port_that_cannot_be_written_is_explained() {
        let folder = tempfile::tempdir().unwrap();
        let mut found = Found::default();
        assert_eq!(serial_port(folder.path(), KORAD, "", &mut found).weight, Weight::Ok);
        let finding = serial_port(&folder.path().join("ttyUSB0"), CH340, "", &mut found);
        assert!(finding.fix.unwrap().contains("--udev-rules"));
    }
}
