//! Run folders: making one, filling it and reading it back.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use keyrig_core::error::{Error, Result};
use keyrig_core::judge::Basis;
use keyrig_core::judge::Judgement;
use keyrig_core::reception::Envelope;
use keyrig_core::record::{Evidence, Record, TestRecord, VERSION};
use keyrig_core::trace::Trace;
use serde::de::DeserializeOwned;

use crate::capture;
use crate::keyer_file::KeyerConfig;
use crate::output;

/// The record's name in a run's folder.
pub const RECORD_FILE: &str = "record.json";
/// The folder in it that holds each test's capture and evidence.
pub const CAPTURES: &str = "captures";
const LONGEST_NAME_PART: usize = 40;

/// The folder of one run.
#[derive(Debug, Clone)]
pub struct RunFolder {
    path: PathBuf,
}

/// What is kept beside each capture.
#[derive(serde::Serialize, serde::Deserialize)]
struct EvidenceFile {
    #[serde(flatten)]
    evidence: Evidence,
    #[serde(default)]
    basis: Option<Basis>,
}

impl RunFolder {
    /// Makes a new folder under `out`, named for the record. No existing folder is ever reused.
    pub fn create(out: &Path, record: &Record) -> Result<Self> {
        std::fs::create_dir_all(out).map_err(|error| Error::unwritable(out, &error))?;
        let names = [Some(record.name.as_str()), record.serial.as_deref()].into_iter().flatten().map(file_name_part);
        let stem =
            names.fold(record.started.strftime("%Y%m%d-%H%M%S").to_string(), |stem, part| format!("{stem}-{part}"));
        let mut path = out.join(&stem);
        for attempt in 2.. {
            match std::fs::create_dir(&path) {
                Ok(()) => break,
                Err(error) if error.kind() == ErrorKind::AlreadyExists => path = out.join(format!("{stem}_{attempt}")),
                Err(error) => return Err(Error::unwritable(&path, &error)),
            }
        }
        let captures = path.join(CAPTURES);
        std::fs::create_dir(&captures).map_err(|error| Error::unwritable(&captures, &error))?;
        Ok(Self { path })
    }

    /// A stored run, named by its folder or by its `record.json`.
    pub fn open(path: &Path) -> Self {
        let is_record = path.file_name().is_some_and(|name| name == RECORD_FILE);
        let parent = path
            .parent()
            .filter(|_| is_record)
            .map(|parent| if parent == Path::new("") { Path::new(".") } else { parent });
        Self { path: parent.unwrap_or(path).to_owned() }
    }

    /// The folder itself.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A file that the record names. A record from elsewhere cannot point outside its own folder.
    pub fn file(&self, relative: &str) -> Result<PathBuf> {
        if Path::new(relative).components().all(|part| matches!(part, std::path::Component::Normal(_))) {
            return Ok(self.path.join(relative));
        }
        let cause = format!("it names `{relative}`, which is outside the run's folder");
        Err(Error::input(
            self.path.join(RECORD_FILE).display(),
            cause,
            "copy the run again from the bench that made it",
        ))
    }

    /// Stores a test's capture and evidence, and puts the checks and their outcome in its record.
    pub fn keep(&self, test: &mut TestRecord, index: usize, trace: &Trace, judgement: Judgement) -> Result<()> {
        test.outcome = judgement.outcome();
        test.checks = judgement.checks;
        match judgement.basis {
            Basis::Test(_) => test.not_judged.clone_from(&judgement.evidence.not_judged),
            // There was no Morse, so no line is worth keeping.
            Basis::Analysis(_) if trace.channels.is_empty() => return Ok(()),
            Basis::Analysis(_) => {}
        }
        let stem = format!("{CAPTURES}/{:03}-{}", index + 1, file_name_part(&test.name));
        let stem = if test.attempts > 1 { format!("{stem}-attempt-{}", test.attempts) } else { stem };
        let (vcd, json) = (format!("{stem}.vcd"), format!("{stem}.json"));
        let evidence = EvidenceFile { evidence: judgement.evidence, basis: Some(judgement.basis) };
        // Side by side, so that one file's wait for the disk is spent on making the other.
        let (captured, written) =
            rayon::join(|| capture::write(&self.file(&vcd)?, trace), || self.write_json(&json, &evidence));
        test.capture = Some(captured.map(|()| vcd)?);
        test.evidence = Some(written.map(|()| json)?);
        Ok(())
    }

    /// Writes [`RECORD_FILE`].
    pub fn write_record(&self, record: &Record) -> Result<()> {
        self.write_json(RECORD_FILE, record)
    }

    pub(crate) fn write_json(&self, relative: &str, contents: &impl serde::Serialize) -> Result<()> {
        output::write_with(&self.file(relative)?, |file| Ok(serde_json::to_writer(file, contents)?))
    }

    /// Reads [`RECORD_FILE`].
    pub fn read_record(&self) -> Result<Record> {
        self.read_json(RECORD_FILE)
    }

    /// What the capture that goes with an evidence file was judged on.
    pub fn read_basis(&self, evidence: &str) -> Result<Option<Basis>> {
        let mut basis = self.read_json::<EvidenceFile>(evidence)?.basis;
        // The first release knew only its own keyer, whose signals went without saying.
        if let Some(Basis::Test(test)) = &mut basis
            && test.keyer.particular("preset").is_some()
        {
            let ours = KeyerConfig { sidetone: test.keyer.sidetone, ..KeyerConfig::default() };
            test.keyer.signals.get_or_insert(ours.signals());
        }
        Ok(basis)
    }

    /// The envelopes of a recording, which its stored capture does not have.
    pub fn read_envelopes(&self, evidence: &str) -> Result<Vec<Envelope>> {
        Ok(self.read_json::<EvidenceFile>(evidence)?.evidence.heard.map(|heard| heard.envelopes).unwrap_or_default())
    }

    /// Reads a versioned JSON file of this run.
    pub fn read_json<T: DeserializeOwned>(&self, relative: &str) -> Result<T> {
        #[derive(serde::Deserialize)]
        struct Versioned {
            version: u32,
        }
        let path = self.file(relative)?;
        let bytes = std::fs::read(&path).map_err(|error| Error::unreadable(&path, &error))?;
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        let damaged = |error| {
            Error::input(
                path.display(),
                format!("is damaged: {error}"),
                "copy the run again from the bench that made it",
            )
        };
        let Versioned { version } = serde_json::from_slice(bytes).map_err(damaged)?;
        if version > VERSION {
            return Err(Error::input(
                path.display(),
                format!("is in version {version} of the format"),
                "use a later keyrig",
            ));
        }
        serde_json::from_slice(bytes).map_err(damaged)
    }
}

/// Users' text as part of a file name: letters and digits, parted by single hyphens.
pub fn file_name_part(text: &str) -> String {
    let words: Vec<&str> = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let part: String = words.join("-").chars().take(LONGEST_NAME_PART).collect();
    if part.is_empty() { "x".to_owned() } else { part }
}
