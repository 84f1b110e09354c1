//! The one place where a bench's name becomes a bench.

use std::path::Path;

use keyrig_core::error::{Error, Result};
use keyrig_formats::keyer_file::KeyerConfig;

use crate::chip::ChipBench;
use crate::file::BenchFile;
use crate::image::{Firmware, Image};
use crate::probe::{ProbeFlasher, Programmer};
use crate::real::rig::{Purpose, Rig};
use crate::sim::SimOptions;
use crate::{Bench, Flasher, emu};

/// A bench that has been named, and not yet opened.
#[derive(Debug, Clone)]
pub enum BenchKind {
    /// The firmware library on a modelled board.
    Sim,
    /// A firmware image on an emulation of its board.
    Emu,
    /// Anyone's firmware on the emulated chip of a bench file.
    Chip(Box<ChipBench>),
    /// The instruments of a bench file.
    Real(Box<BenchFile>),
}

impl BenchKind {
    /// What is used when no bench is named.
    pub const USUAL: &str = "sim";

    /// The environment variable that stands in for `--bench`.
    pub const VARIABLE: &str = "KEYRIG_BENCH";

    /// The name in that variable. An empty one, as a CI job makes of a missing setting, names nothing.
    pub fn name_in_environment() -> Option<String> {
        std::env::var(Self::VARIABLE).ok().filter(|name| !name.is_empty())
    }

    /// `sim`, `emu`, or the path of a bench file.
    pub fn named(name: &str) -> Result<Self> {
        match name.to_lowercase().as_str() {
            Self::USUAL => Ok(Self::Sim),
            "emu" => Ok(Self::Emu),
            _ if Path::new(name).exists() => {
                let file = BenchFile::load(Path::new(name))?;
                Ok(ChipBench::of(&file).map_or_else(|| Self::Real(Box::new(file)), |chip| Self::Chip(Box::new(chip))))
            }
            _ => Err(Error::input(name, "is not a bench", "give sim, emu, or the path of a bench file")),
        }
    }

    /// The same bench, where an emulated chip runs this file in place of its bench file's.
    pub fn running(mut self, firmware: Option<&Path>) -> Self {
        if let Self::Chip(chip) = &mut self {
            chip.run_firmware(firmware.map(Path::to_owned));
        }
        self
    }

    /// Whether it runs a firmware image among modelled instruments.
    pub fn is_emulated(&self) -> bool {
        matches!(self, Self::Emu | Self::Chip(_))
    }

    /// Whether it has instruments that run in real time.
    pub fn is_real(&self) -> bool {
        matches!(self, Self::Real(_))
    }

    /// Its bench file, if it has one.
    pub fn file(&self) -> Option<&BenchFile> {
        match self {
            Self::Sim | Self::Emu => None,
            Self::Chip(chip) => Some(&chip.file),
            Self::Real(file) => Some(file),
        }
    }

    /// keyrig's own firmware, if that goes with it. A real keyer is never given an image that was merely built last.
    pub fn firmware(&self, named: Option<&Path>) -> Result<Option<Firmware>> {
        match self {
            Self::Sim if named.is_some() => {
                Err(Error::input("--firmware", "the sim bench runs no image", "add --bench emu"))
            }
            Self::Sim => Ok(None),
            Self::Emu => Firmware::find(named).map(Some),
            Self::Chip(chip) => chip.own_firmware(),
            Self::Real(_) => Firmware::given(named).as_deref().map(Firmware::load).transpose(),
        }
    }

    /// Opens it, with no power on. A board that is not real holds `firmware`, configured so.
    pub fn open(
        &self,
        firmware: Option<&Firmware>,
        config: &KeyerConfig,
        sim: &SimOptions,
        purpose: Purpose,
    ) -> Result<Box<dyn Bench>> {
        match (self, firmware) {
            (Self::Real(_), _) if *sim != SimOptions::default() => Err(Error::input(
                "--bench",
                "the simulation flags do not apply to a bench file",
                "give them to `keyrig rehearse`, or use --bench sim",
            )),
            (Self::Real(file), firmware) => Ok(Box::new(Rig::open(file, flasher_of(file, firmware)?, purpose)?)),
            (Self::Chip(chip), own) => {
                Ok(Box::new(chip.open(own.map(|own| own.image_for(Some(config))).transpose()?, sim)?))
            }
            (Self::Emu, Some(firmware)) => Ok(Box::new(emu::open(firmware, &firmware.image_for(Some(config))?, sim)?)),
            (Self::Emu, None) => self.open(Some(&Firmware::find(None)?), config, sim, purpose),
            (Self::Sim, _) => Ok(Box::new(sim.open(&Image::of_configuration(config)?)?)),
        }
    }
}

/// Opens a bench file's instruments, with no power on, for a job that has no firmware to give the keyer.
pub fn open_instruments(file: &BenchFile, purpose: Purpose) -> Result<Box<dyn Bench>> {
    file.require_instruments()?;
    Ok(Box::new(Rig::open(file, None, purpose)?))
}

/// A probe is of use only with firmware to write.
fn flasher_of(file: &BenchFile, firmware: Option<&Firmware>) -> Result<Option<Box<dyn Flasher>>> {
    let Some(entry) = file.flasher.as_ref().filter(|_| firmware.is_some()) else { return Ok(None) };
    Ok(Some(Box::new(ProbeFlasher::new(Programmer::find(entry.probe.as_deref())?))))
}
