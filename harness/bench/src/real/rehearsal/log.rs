//! Writes down what happens, on a thread of its own: a slow disk must not stall an instrument.

use std::fs::File;
use std::io::{self, Write};
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};

use keyrig_core::units::{Nanos, Volts};

use super::backplane::Panel;
use super::mishap::Mishap;

/// Something worth writing down.
pub enum Entry {
    Set(Panel),
    Struck(Mishap),
}

/// What befalls the keyer goes to standard error, and every setting to the file.
pub struct Log {
    entries: Sender<(Nanos, Entry)>,
    writer: JoinHandle<io::Result<()>>,
}

impl Log {
    pub fn start(file: Option<File>) -> Self {
        let (entries, inbox) = mpsc::channel();
        Self { entries, writer: thread::spawn(move || write(inbox.into_iter(), file)) }
    }

    pub fn add(&self, at: Nanos, entry: Entry) {
        // If the writer has failed, `finish` says why.
        self.entries.send((at, entry)).ok();
    }

    pub fn finish(self) -> io::Result<()> {
        drop(self.entries);
        self.writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

fn write(entries: impl Iterator<Item = (Nanos, Entry)>, mut file: Option<File>) -> io::Result<()> {
    let mut volts = Volts(0.0);
    for (at, entry) in entries {
        let say = |words: &str| writeln!(io::stderr(), "{:9.3} s  {words}", at.as_secs()).ok();
        let panel = match entry {
            Entry::Set(panel) => panel,
            Entry::Struck(mishap) => {
                say(&mishap.to_string());
                continue;
            }
        };
        if std::mem::replace(&mut volts, panel.keyer_volts()) != volts {
            say(&if volts.0 > 0.0 { format!("the keyer has {volts}") } else { "the keyer is off".to_owned() });
        }
        let line = serde_json::json!({
            "time_s": at.as_secs(),
            "closed_relays": panel.relays.closed().collect::<Vec<_>>(),
            "output_on": panel.output_on,
            "set_volts": panel.volts,
            "limit_amps": panel.current_limit,
            "keyer_volts": volts,
        });
        file.iter_mut().try_for_each(|file| file.write_all(format!("{line}\n").as_bytes()))?;
    }
    Ok(())
}
