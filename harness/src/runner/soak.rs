//! Carries out a soak: watches a keyer for hours or days, and keeps its journal.

use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use keyrig_bench::Bench;
use keyrig_core::error::{Error, Result};
use keyrig_core::line::Line;
use keyrig_core::profile::Profile;
use keyrig_core::record::Check;
use keyrig_core::trace::Trace;
use keyrig_core::units::{Nanos, Volts};
use keyrig_formats::run_folder::RunFolder;

use crate::drift::DriftAnalysis;
use crate::drift::Marker;
use crate::drift::journal::{self, Header, Row, Writer};
use crate::drift::verdict::{self, Silence};
use crate::drift::{Follower, Tally};
use crate::drift::{Observations, Target};
use crate::drift::{page, words};
use crate::plan::Soak;

/// With the journal's sync, this keeps what a power cut loses under a minute.
const LONGEST_ROW: Nanos = Nanos::secs(30);
const SHORTEST_ROW: Nanos = Nanos::secs(2);
/// A short soak is cut into this many rows.
const FEWEST_ROWS: f64 = 60.0;
const FEWEST_ROWS_AT_A_VOLTAGE: i64 = 4;
/// How often the voltages are gone through. A prime, so that the steps seldom keep time with the day.
const VOLTAGE_ROUNDS: i64 = 23;
/// Morse that begins this soon after a step of the supply is not measured.
const SETTLING: Nanos = Nanos::millis(500);
/// How long a keyer may be silent, beyond the wait between its calls.
const USUAL_SILENCE: Nanos = Nanos::secs(60);

/// Watches a keyer that is powered and sending, while no capture runs. However that ends, the
/// run's folder is left with a journal and `drift.html`.
pub fn watch(soak: &Soak, bench: &mut dyn Bench, folder: &RunFolder, profile: &Profile) -> Result<Vec<Check>> {
    let usual = Target::of(profile);
    let target = Target { within: soak.within.unwrap_or(usual.within), ..usual };
    if !soak.volts.is_empty() && bench.supply().is_none() {
        let fix = "add one to the bench file, or leave `volts` out";
        return Err(Error::input("soak.volts", "the bench has no supply to step", fix));
    }
    let mut watch = Watch::begin(soak, bench, folder.path(), target)?;
    let watched = watch.run();
    let ended = watch.end();
    let (journal, silence) = (watch.journal.path, watch.silence);

    let report = || {
        let seen = Observations::of_soak(&journal)?;
        let (analysis, page) = (DriftAnalysis::of(&seen), page::beside(&journal));
        page::write(&page, &seen, &analysis)?;
        eprintln!("\n{}\nPlots: {}\n", words::text(&analysis.findings), page.display());
        Ok::<_, Error>((seen, analysis))
    };
    let reported = report();
    let (seen, analysis) = watched.and(ended).and(reported)?;
    let wait = profile.wait.map_or(Nanos::ZERO, |wait| wait.at(Nanos::from_secs_f64(analysis.wanted_unit_s)));
    let silence = silence.check(soak.max_silence.unwrap_or(USUAL_SILENCE + wait * 1.5));
    let speed = verdict::speed(&journal, &seen, &analysis)?;
    Ok([silence, speed]
        .into_iter()
        .chain(verdict::coefficients(soak.max_ppm_per_c, soak.max_ppm_per_v, &analysis.findings))
        .collect())
}

/// A soak under way.
struct Watch<'a> {
    soak: &'a Soak,
    bench: &'a mut dyn Bench,
    journal: Writer,
    follower: Follower,
    marker: Marker,
    silence: Silence,
    progress: ProgressBar,
    /// What the supply was last set to, and from when Morse counts as sent at that.
    stepped: Option<(Volts, Nanos)>,
}

impl<'a> Watch<'a> {
    fn begin(soak: &'a Soak, bench: &'a mut dyn Bench, folder: &Path, target: Target) -> Result<Self> {
        let info = bench.info();
        let lines = [Line::Key, Line::Pps];
        bench.analyzer().start(&lines[..1 + usize::from(info.watched.contains(&Line::Pps))])?;
        let first = bench.analyzer().take()?;
        let header = Header {
            format: journal::FORMAT.to_owned(),
            version: journal::VERSION,
            started: jiff::Timestamp::now(),
            simulated: info.simulated || first.simulated,
            bench: info.name,
            planned: soak.length,
            resolution: first.resolution,
            timebase_ppm: first.timebase,
            target,
        };
        let journal = Writer::create(folder, &header)?;
        eprintln!(
            "soaking for {}; `keyrig drift {}` shows how it is going",
            keyrig_core::text::duration(soak.length.as_secs()),
            folder.display()
        );
        let style = ProgressStyle::with_template("{bar:30} {percent:>3} % {msg}").expect("the template is sound");
        let mut watch = Self {
            soak,
            bench,
            journal,
            follower: Follower::new(target.hints(), true),
            marker: Marker::default(),
            silence: Silence::default(),
            progress: ProgressBar::new(soak.length.0.unsigned_abs()).with_style(style),
            stepped: None,
        };
        let row = watch.read_instruments()?;
        watch.record(row, first, false)?;
        Ok(watch)
    }

    fn run(&mut self) -> Result<()> {
        let Soak { length, ref volts, dwell, .. } = *self.soak;
        let step = (length * FEWEST_ROWS.recip()).clamp(SHORTEST_ROW, LONGEST_ROW);
        let rows = (length / step).ceil() as i64;
        let usual_dwell = rows / (VOLTAGE_ROUNDS * volts.len().max(1) as i64);
        let dwell = dwell.map_or(usual_dwell, |dwell| (dwell / step).round() as i64).max(FEWEST_ROWS_AT_A_VOLTAGE);
        for row in 0..rows {
            if let Some(&wanted) = volts.get((row / dwell) as usize % volts.len().max(1)) {
                self.step_to(wanted)?;
            }
            self.bench.wait_until(Nanos(step.0 * (row + 1)).min(length))?;
            let readings = self.read_instruments()?;
            self.show(&readings, 10 * (row + 1) / rows > 10 * row / rows);
            let piece = self.bench.analyzer().take()?;
            self.record(readings, piece, false)?;
        }
        Ok(())
    }

    /// Keeps what is still to be had, even from a bench that has broken down.
    fn end(&mut self) -> Result<()> {
        self.progress.finish_and_clear();
        let row = self.read_instruments().unwrap_or(Row { t_s: self.bench.now().as_secs(), ..Row::default() });
        let recorded = self.bench.analyzer().stop().and_then(|rest| self.record(row, rest, true));
        self.journal.sync().and(recorded)
    }

    fn step_to(&mut self, wanted: Volts) -> Result<()> {
        if self.stepped.is_none_or(|(volts, _)| volts != wanted) {
            self.bench.supply().map(|supply| supply.power(wanted)).transpose()?;
            self.stepped = Some((wanted, self.bench.now() + SETTLING));
        }
        Ok(())
    }

    fn read_instruments(&mut self) -> Result<Row> {
        let t_s = (self.bench.now().as_millis()).round() / 1e3;
        let celsius = self.bench.thermometer().map(|thermometer| thermometer.temperature()).transpose()?;
        let meters = self.bench.supply().map(|supply| supply.read()).transpose()?.flatten();
        let volts = meters.map(|meters| meters.volts).or(self.stepped.map(|(volts, _)| volts));
        Ok(Row { t_s, celsius, volts, amps: meters.map(|meters| meters.amps), ..Row::default() })
    }

    fn record(&mut self, mut row: Row, mut piece: Trace, is_last: bool) -> Result<()> {
        row.pps_s = piece.channel(Line::Pps.channel_name()).and_then(|pps| self.marker.feed(pps, true));
        piece.channels.retain(|channel| channel.name == Line::Key.channel_name());
        let until = piece.end;
        let mut periods = self.follower.feed(piece, is_last);
        self.silence.note(&periods, until);
        periods.retain(|period| self.stepped.is_none_or(|(_, settled)| period.span.start >= settled));
        row.morse = Tally::of(&periods);
        self.journal.append(&row)
    }

    /// A bar on a terminal, and a line at each tenth in a log.
    fn show(&self, row: &Row, is_a_tenth: bool) {
        let message = || {
            let readings =
                [row.celsius.map(|degrees| format!("{degrees:.1}")), row.volts.map(|volts| format!("{volts:.2}"))];
            let [done, all] = [row.t_s, self.soak.length.as_secs()].map(keyrig_core::text::duration);
            readings
                .into_iter()
                .flatten()
                .fold(format!("{done} of {all}"), |said, reading| format!("{said}, {reading}"))
        };
        if !self.progress.is_hidden() {
            self.progress.set_position((row.t_s * 1e9) as u64);
            self.progress.set_message(message());
        } else if is_a_tenth {
            eprintln!("soak: {}", message());
        }
    }
}
