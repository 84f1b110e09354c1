//! Programming a board over SWD, through probe-rs.

use std::error::Error as StdError;
use std::ops::Range;
use std::time::Duration;

use keyrig_core::error::{Error, Result};
use probe_rs::flashing::{DownloadOptions, FlashError};
use probe_rs::probe::list::{Accessibility, Lister, ProbeListItem};
use probe_rs::probe::{DebugProbeInfo, DebugProbeSelector, WireProtocol};
use probe_rs::{Permissions, Session};

use super::eeprom;
use crate::image::{Image, Target};
use crate::interrupt;

const PERMIT: &str = "install the rules that `keyrig doctor --udev-rules` prints, or probe-rs's own for another \
                      make of probe, and plug it in again";
const RETRY: &str = "check the SWD leads and the board's supply, then flash it again";
const HALTS_WITHIN: Duration = Duration::from_millis(500);

/// One debug probe, which is attached and may be opened.
pub struct Programmer {
    lister: Lister,
    probe: DebugProbeInfo,
}

impl Programmer {
    /// The probe that `selector` names as `VID:PID` or `VID:PID:SERIAL`, or else the only one.
    pub fn find(selector: Option<&str>) -> Result<Self> {
        Self::find_with(Lister::new(), selector)
    }

    /// Every probe that is attached, each as a selector and a name.
    pub fn list() -> Result<Vec<String>> {
        Ok(Lister::new().list_all().iter().map(describe).collect())
    }

    pub(crate) fn find_with(lister: Lister, selector: Option<&str>) -> Result<Self> {
        let wanted = selector.map(parse_selector).transpose()?;
        let (mut matching, others): (Vec<_>, Vec<_>) = (lister.list_all_with_access().into_iter())
            .partition(|found| wanted.as_ref().is_none_or(|wanted| wanted.matches_probe(&found.info)));
        let names =
            |found: &[ProbeListItem]| found.iter().map(|found| describe(&found.info)).collect::<Vec<_>>().join(", ");
        if matching.len() > 1 {
            let cause = format!("there are {}: {}", matching.len(), names(&matching));
            return Err(Error::input("debug probe", cause, "name one with --probe, or `probe:` in the bench file"));
        }
        match matching.pop() {
            Some(found) if found.accessibility == Accessibility::PermissionDenied => {
                Err(Error::bench(describe(&found.info), "you have no permission to open it", PERMIT))
            }
            Some(found) => Ok(Self { lister, probe: found.info }),
            None if others.is_empty() => Err(Error::bench(
                "debug probe",
                "none is attached",
                "plug one in. Only a Pico does without: make a UF2 with `keyrig image`, and copy it there",
            )),
            None => Err(Error::bench(
                format_args!("debug probe {}", selector.unwrap_or_default()),
                "it is not attached",
                format_args!("plug it in, or name one that is: {}", names(&others)),
            )),
        }
    }

    /// Its selector and its make.
    pub fn name(&self) -> String {
        describe(&self.probe)
    }

    /// Writes `image`, reads it back, and restarts the board.
    pub fn program(&self, image: &Image) -> Result<()> {
        interrupt::check()?;
        let mut session = match self.attach(image.target()) {
            // probe-rs 0.32 enables debugging only after it has let go of the reset line. So its first try after
            // each power-up does not halt the chip, but makes the second work.
            Err(_) if image.target() == Target::Stm32l0 => self.attach(image.target())?,
            attached => attached?,
        };
        // The STM32L0's storage is not flash, and an image can only ask for it to be blank.
        let eeprom = (image.target() == Target::Stm32l0).then(|| image.target().layout().storage);
        let mut flash = image.iter().filter(|(address, _)| eeprom.as_ref().is_none_or(|area| !area.contains(address)));
        let mut loader = session.target().flash_loader();
        let mut options = DownloadOptions::new();
        options.verify = true;
        (flash.try_for_each(|(address, sector)| loader.add_data(address.into(), sector)))
            .and_then(|()| loader.commit(&mut session, options))
            .map_err(|error| match error {
                FlashError::Verify => self.failed("the flash does not hold what was written", &error, RETRY),
                _ => self.failed("programming failed", &error, RETRY),
            })?;
        if let Some(area) = eeprom.filter(|area| image.sector(area.start).is_some()) {
            self.erase_eeprom(&mut session, area)?;
        }
        (session.core(0).and_then(|mut core| core.reset()))
            .map_err(|error| self.failed("the board is programmed but did not restart", &error, "cycle its power"))
    }

    fn erase_eeprom(&self, session: &mut Session, area: Range<u32>) -> Result<()> {
        let erased = session.core(0).and_then(|mut core| {
            core.reset_and_halt(HALTS_WITHIN)?;
            eeprom::erase(&mut core, area)
        });
        match erased {
            Ok(true) => Ok(()),
            Ok(false) => Err(Error::bench(self.name(), "the EEPROM is not blank after it was erased", RETRY)),
            Err(error) => Err(self.failed("erasing the EEPROM failed", &error, RETRY)),
        }
    }

    fn attach(&self, target: Target) -> Result<Session> {
        let mut probe = self.lister.open(&self.probe).map_err(|error| {
            self.failed("cannot be opened", &error, &format!("close any debugger that has it; or {PERMIT}"))
        })?;
        probe
            .select_protocol(WireProtocol::Swd)
            .map_err(|error| self.failed("does not speak SWD", &error, "use a CMSIS-DAP probe or a J-Link"))?;
        let (attached, fix) = match target {
            Target::Pico => (
                probe.attach(target.chip(), Permissions::new()),
                "power the board, and wire SWCLK, GND and SWDIO to its debug pads; an ST-Link cannot reach it",
            ),
            // While it is stopped, which is nearly always, its debug port has no clock.
            Target::Stm32l0 => (
                probe.attach_under_reset(target.chip(), Permissions::new()),
                "power the board, and wire SWCLK, GND, SWDIO and NRST to a probe that can pull the reset line",
            ),
        };
        attached.map_err(|error| self.failed(&format!("no {} answers", target.chip()), &error, fix))
    }

    /// probe-rs keeps the useful part of an error at the end of its chain.
    fn failed(&self, what: &str, error: &(dyn StdError + 'static), fix: &str) -> Error {
        let root = std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error);
        Error::bench(self.name(), format_args!("{what} ({})", root.to_string().trim_end_matches('.')), fix)
    }
}

fn parse_selector(text: &str) -> Result<DebugProbeSelector> {
    text.trim().parse().map_err(|_| {
        let fix = "write VID:PID or VID:PID:SERIAL, as `keyrig flash --list` shows them";
        Error::input("debug probe", format_args!("`{text}` does not name a probe"), fix)
    })
}

fn describe(probe: &DebugProbeInfo) -> String {
    format!("{} ({})", DebugProbeSelector::from(probe), probe.identifier)
}
