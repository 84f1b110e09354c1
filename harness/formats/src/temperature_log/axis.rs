//! Puts a log's times on the capture's axis, and says how.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use keyrig_core::error::{Error, Result};
use keyrig_core::measure::median;
use keyrig_core::stats::extent;
use keyrig_core::text::duration;

use super::reading::reading;
use super::source::Source;
use super::stamp::{DAY_S, DateOrder, Stamp};
use super::{Entry, LogOptions, ODD_ONE_IN, steps};

const HOUR_S: f64 = 3_600.0;
/// Unix times from 2001 to 2096.
const UNIX: std::ops::Range<f64> = 1e9..4e9;
/// A spreadsheet's count of days, over about the same years, and its count for 1970.
const SERIAL_DAYS: std::ops::Range<f64> = 36_000.0..72_000.0;
const SERIAL_1970: f64 = 25_569.0;
/// Such counts rise by fractions of a day. A count of seconds that happens to be as large rises by more than this.
const LONGEST_SERIAL_STEP: f64 = 0.1;
/// A log and a capture that were started and stopped together differ in length by less than this share.
const SAME_LENGTH: f64 = 0.2;
/// A time that goes back by more usual steps than this has started again. Less is a few rows out of order.
const RESTART_STEPS: f64 = 5.0;

/// What a log's times count from.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Capture,
    Midnight,
    /// 1970, on a clock whose zone is not stated.
    Local,
    Utc,
}

pub(super) struct Axis<'a> {
    pub source: &'a Source,
    pub options: &'a LogOptions,
    pub span_s: [f64; 2],
    pub started: Option<Timestamp>,
    /// One of the log's times, unless they are plain numbers.
    pub sample: Option<Stamp>,
    /// The seconds in one of those numbers, if the heading says.
    pub unit: Option<f64>,
}

impl Axis<'_> {
    /// Leaves the entries in time order, each with its seconds on the capture's axis in `time[0]`.
    /// Returns the doubt that there is about how they line up.
    pub fn place(&self, entries: &mut Vec<Entry>, notes: &mut Vec<String>) -> Result<Option<String>> {
        let order = self.date_order(entries)?;
        let (origin, factor, shift) = self.origin(entries);
        entries.iter_mut().for_each(|entry| entry.time[0] = entry.time[order as usize] * factor + shift);
        self.straighten(entries, origin, notes)?;
        let Some([first, last]) = extent(entries.iter().map(|entry| entry.time[0])) else { return Ok(None) };

        let [start, end] = self.span_s;
        let overlaps = |zero: &f64| first - zero < end && last - zero > start;
        let mut is_assumed = false;
        let zero = if let Some(text) = &self.options.capture_start {
            let stamp = Stamp::parse(text, order).map(|stamp| self.moment(stamp, origin, first));
            let given = stamp.or_else(|| Some(reading(text)? * factor + shift)).ok_or_else(|| {
                let fix = "write it as the log writes its times";
                Error::input("--capture-start", format!("`{text}` is not a time"), fix)
            })?;
            notes.push(format!("The capture is taken to begin at {text} by the log's clock."));
            Some(given - start).filter(overlaps).ok_or_else(|| {
                let cause = format!("no reading falls within the capture if that begins at {text}");
                self.source.error(cause, "check --capture-start")
            })?
        } else if let Some(zero) = self.known_zero(origin).filter(overlaps) {
            notes.push(match origin {
                Origin::Capture => "The log's times are taken to be the capture's; --capture-start moves them.".into(),
                _ => "The log is aligned by the date on which the soak or the recording began; --capture-start overrides that.".into(),
            });
            zero
        } else {
            notes.push(
                "The log's first reading is taken to be the start of the capture; --capture-start overrides that."
                    .into(),
            );
            is_assumed = true;
            first - start
        };
        entries.iter_mut().for_each(|entry| entry.time[0] -= zero);
        let mismatch = ((last - first - (end - start)).abs() > SAME_LENGTH * (end - start)).then(|| {
            let [log, capture] = [last - first, end - start].map(duration);
            format!("The log lasts {log} and the capture {capture}: check that they are aligned.")
        });
        notes.extend(mismatch.clone().filter(|_| !is_assumed));
        Ok(mismatch.filter(|_| is_assumed))
    }

    /// Read the wrong way round, a log leaps a month or a year each midnight or holds a date that cannot be.
    fn date_order(&self, entries: &mut Vec<Entry>) -> Result<DateOrder> {
        let impossible = |order: DateOrder| entries.iter().filter(|entry| entry.time[order as usize].is_nan()).count();
        let known_start = |order| {
            let given =
                self.options.capture_start.as_ref().and_then(|text| Stamp::parse(text, order)).map(Stamp::seconds);
            given.or(self.started.map(|started| started.as_second() as f64))
        };
        let oddness = |order: DateOrder| {
            let [first, last] = extent(entries.iter().map(|entry| entry.time[order as usize])).unwrap_or_default();
            (impossible(order), (last - first) as i64, known_start(order).map(|start| (start - first).abs() as i64))
        };
        let usual = std::cmp::min_by_key(DateOrder::DayFirst, DateOrder::MonthFirst, |&order| oddness(order));
        // Nearly any three small numbers are a date with the year first, so a damaged row must not speak for that.
        let (as_usual, by_year) = (oddness(usual), oddness(DateOrder::YearFirst));
        let is_by_year = by_year.0 <= as_usual.0
            && ((by_year.1, by_year.2) < (as_usual.1, as_usual.2) || as_usual.0 == entries.len());
        let order = self.options.dates.unwrap_or(if is_by_year { DateOrder::YearFirst } else { usual });
        let is_damaged = |entry: &Entry| entry.time[..2].iter().all(|time| time.is_nan());
        entries.retain(|entry| order == DateOrder::YearFirst || !is_damaged(entry));
        let odd = entries.iter().find(|entry| entry.time[order as usize].is_nan());
        let fix = "write every date alike, and check --dates";
        odd.map_or(Ok(order), |entry| Err(self.error_at(entry, "its date has its parts in another order", fix)))
    }

    /// With the factor and the shift that make seconds of the log's times.
    fn origin(&self, entries: &[Entry]) -> (Origin, f64, f64) {
        let first = entries.first().map_or(0.0, |entry| entry.time[0]);
        let step = median(steps(entries).map(f64::abs)).unwrap_or_default();
        let unix = [1.0, 1e-3, 1e-6, 1e-9].into_iter().find(|factor| UNIX.contains(&(first * factor)));
        match (self.sample, unix) {
            (Some(Stamp { days: None, .. }), _) => (Origin::Midnight, 1.0, 0.0),
            (Some(Stamp { offset_s: None, .. }), _) => (Origin::Local, 1.0, 0.0),
            (Some(_), _) => (Origin::Utc, 1.0, 0.0),
            (None, Some(factor)) => (Origin::Utc, factor, 0.0),
            _ if self.unit.is_none_or(|unit| unit == DAY_S)
                && SERIAL_DAYS.contains(&first)
                && step < LONGEST_SERIAL_STEP =>
            {
                (Origin::Local, DAY_S, -SERIAL_1970 * DAY_S)
            }
            _ => (Origin::Capture, self.unit.unwrap_or(1.0), 0.0),
        }
    }

    /// Undoes midnight, the end of summer time and a log that was saved newest first.
    fn straighten(&self, entries: &mut [Entry], origin: Origin, notes: &mut Vec<String>) -> Result<()> {
        if steps(entries).filter(|&step| step != 0.0).map(f64::signum).sum::<f64>() < 0.0 {
            entries.reverse();
        }
        if matches!(origin, Origin::Midnight | Origin::Local) && unfold_afternoons(entries) {
            notes.push("The log's clock has 12 hours. Its afternoons were told by the order of its rows.".to_owned());
        }
        let usual = median(steps(entries)).unwrap_or_default();
        let as_written: Vec<f64> = steps(entries).collect();
        let in_order = steps(entries).filter(|&step| step < 0.0).count() <= (as_written.len() / ODD_ONE_IN).max(1);
        let mut added = 0.0;
        for (entry, step) in entries.iter_mut().skip(1).zip(as_written) {
            let by_an_hour = (step - usual + HOUR_S).abs() <= (usual / 2.0).max(1.0) && usual < HOUR_S / 2.0;
            match origin {
                Origin::Midnight if step < -DAY_S / 2.0 => added += DAY_S,
                Origin::Midnight | Origin::Local if by_an_hour && in_order => {
                    added += HOUR_S;
                    notes.push(format!(
                        "The log's clock goes back an hour at its reading {}, as when summer time ends.",
                        entry.row
                    ));
                }
                Origin::Capture if in_order && step < -RESTART_STEPS * usual && entry.time[0] < -step => {
                    let fix = "keep only the part that belongs to this capture, and write numbers without thousands separators";
                    return Err(self.error_at(entry, "the log's time starts again", fix));
                }
                _ => {}
            }
            entry.time[0] += added;
        }
        entries.sort_by(|one, other| one.time[0].total_cmp(&other.time[0]));
        // A clock that shows only minutes gives several readings one time: they are spread over that minute.
        let tick = median(steps(entries).filter(|&step| step > 0.0)).unwrap_or_default();
        for same in entries.chunk_by_mut(|one, other| one.time[0] == other.time[0]).filter(|_| usual == 0.0) {
            let apart = tick / same.len() as f64;
            same.iter_mut().zip(0..).for_each(|(entry, place)| entry.time[0] += apart * f64::from(place));
        }
        Ok(())
    }

    /// What the log's clock showed at the capture's zero, where that can be known.
    fn known_zero(&self, origin: Origin) -> Option<f64> {
        let ahead = |started| f64::from(TimeZone::system().to_offset(started).seconds());
        match (origin, self.started) {
            (Origin::Capture, _) => Some(0.0),
            (Origin::Local, Some(started)) => Some(started.as_duration().as_secs_f64() + ahead(started)),
            (Origin::Utc, Some(started)) => Some(started.as_duration().as_secs_f64()),
            _ => None,
        }
    }

    /// A moment that the user gave, with what it leaves out taken from the log, which begins at `first`.
    fn moment(&self, stamp: Stamp, origin: Origin, first: f64) -> f64 {
        let offset_s =
            stamp.offset_s.filter(|_| origin == Origin::Utc).or(self.sample.and_then(|sample| sample.offset_s));
        let days = stamp.days.filter(|_| matches!(origin, Origin::Local | Origin::Utc));
        let seconds = Stamp { days, offset_s, ..stamp }.seconds();
        // A time of day is the first such from an hour before the log begins.
        if days.is_some() || origin == Origin::Capture {
            seconds
        } else {
            first - HOUR_S + (seconds - first + HOUR_S).rem_euclid(DAY_S)
        }
    }

    fn error_at(&self, entry: &Entry, cause: &str, fix: &str) -> Error {
        let at_its_line = || {
            let mut table = self.source.table().ok()?;
            (1..entry.row).try_for_each(|_| table.next_row().map(drop)).ok()?;
            Some(table.next_row().ok()??.error(cause, fix))
        };
        at_its_line().unwrap_or_else(|| self.source.error(cause, fix))
    }
}

/// Mends a log that goes from 12:59 to 1:00 with no word for the afternoon, or with one that is not known.
fn unfold_afternoons(entries: &mut [Entry]) -> bool {
    const HALF_DAY_S: f64 = DAY_S / 2.0;
    let hour = |entry: &Entry| (entry.time[0].rem_euclid(DAY_S) / HOUR_S) as u8;
    let day = |entry: &Entry| entry.time[0].div_euclid(DAY_S);
    let turns_over = |pair: &[Entry]| (hour(&pair[0]), hour(&pair[1])) == (12, 1) && day(&pair[0]) == day(&pair[1]);
    if !entries.iter().all(|entry| (1..=12).contains(&hour(entry))) || !entries.windows(2).any(turns_over) {
        return false;
    }
    let first_day = entries.iter().take_while(|entry| day(entry) == day(&entries[0])).count();
    let mut before = f64::MIN;
    for entry in entries.iter_mut() {
        let in_the_morning = day(entry) * DAY_S + entry.time[0].rem_euclid(HALF_DAY_S);
        before = in_the_morning + HALF_DAY_S * ((before - in_the_morning) / HALF_DAY_S).ceil().max(0.0);
        entry.time[0] = before;
    }
    // The first day's rows were of its afternoon if the next day follows them no sooner than half a day later.
    if entries.get(first_day).is_some_and(|next| next.time[0] - entries[first_day - 1].time[0] > HALF_DAY_S) {
        entries[..first_day].iter_mut().for_each(|entry| entry.time[0] += HALF_DAY_S);
    }
    true
}
