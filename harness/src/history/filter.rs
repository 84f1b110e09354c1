//! Choosing among stored runs.

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use keyrig_core::record::Outcome;
use keyrig_core::units::Nanos;

use super::Run;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Choosing runs")]
pub struct Filter {
    /// Keep runs of this plan; here and below, case is ignored and * stands for anything
    #[arg(long, value_name = "PATTERN")]
    plan: Option<String>,
    /// Keep runs of this unit
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    serial: Option<String>,
    /// Keep runs on this bench
    #[arg(long, value_name = "PATTERN")]
    bench: Option<String>,
    /// Keep runs of the firmware whose SHA-256 starts like this
    #[arg(long, value_name = "HASH")]
    firmware: Option<String>,
    /// Keep runs in which this check failed
    #[arg(long, value_name = "CHECK")]
    failed: Option<String>,
    /// Keep runs with this verdict
    #[arg(long, value_enum, ignore_case = true)]
    verdict: Option<Outcome>,
    /// Keep runs from this date or time on (UTC), or of the last so long, such as 7d
    #[arg(long, value_name = "WHEN", value_parser = |text: &str| moment(text, SignedDuration::ZERO))]
    since: Option<Timestamp>,
    /// Keep runs up to this time, or to the end of this date (UTC)
    #[arg(long, value_name = "WHEN", value_parser = |text: &str| moment(text, WHOLE_DAY))]
    until: Option<Timestamp>,
    /// Keep runs on real benches only
    #[arg(long, conflicts_with = "simulated")]
    real: bool,
    /// Keep simulated runs only
    #[arg(long)]
    simulated: bool,
    /// Keep the latest so many of the runs that match
    #[arg(long, value_name = "N")]
    last: Option<usize>,
}

const WHOLE_DAY: SignedDuration = SignedDuration::from_nanos(86_400 * 1_000_000_000 - 1);

impl Filter {
    pub fn apply(&self, runs: &mut Vec<Run>) {
        let is = |pattern: &Option<String>, text: Option<&String>| {
            pattern.as_ref().is_none_or(|pattern| text.is_some_and(|text| matches(pattern, text)))
        };
        let firmware = self.firmware.as_ref().map(|start| format!("{start}*"));
        runs.retain(|run| {
            is(&self.plan, Some(&run.plan))
                && is(&self.serial, run.serial.as_ref())
                && is(&self.bench, run.bench.as_ref())
                && is(&firmware, run.firmware_sha256.as_ref())
                && (self.failed.is_none() || run.failed.iter().any(|check| is(&self.failed, Some(check))))
                && self.verdict.is_none_or(|verdict| run.verdict == verdict)
                && self.since.is_none_or(|since| run.started >= since)
                && self.until.is_none_or(|until| run.started <= until)
                && !(if run.simulated { self.real } else { self.simulated })
        });
        runs.drain(..self.last.map_or(0, |last| runs.len().saturating_sub(last)));
    }
}

/// Whether text is like a pattern in which `*` stands for anything, in any letter case.
pub fn matches(pattern: &str, text: &str) -> bool {
    let (pattern, text) = (pattern.to_lowercase(), text.to_lowercase());
    let mut parts = pattern.split('*');
    let rest = parts.next().and_then(|first| text.strip_prefix(first));
    let Some(last) = parts.next_back() else { return rest == Some("") };
    let rest = rest.and_then(|rest| parts.try_fold(rest, |rest, part| Some(rest.split_once(part)?.1)));
    rest.is_some_and(|rest| rest.ends_with(last))
}

/// A date alone means that far into its day.
fn moment(text: &str, into_day: SignedDuration) -> Result<Timestamp, String> {
    let text = text.trim();
    let in_utc = |time: DateTime| TimeZone::UTC.to_timestamp(time).ok();
    let day = || in_utc(Date::strptime("%Y-%m-%d", text).ok()?.into())?.checked_add(into_day).ok();
    let ago = || Timestamp::now().checked_sub(text.parse::<Nanos>().ok()?.to_std()).ok();
    (text.parse().ok().or_else(day).or_else(|| in_utc(text.parse().ok()?)).or_else(ago))
        .ok_or_else(|| "write a date such as 2026-03-31, a time such as 2026-03-31T18:00, or an age such as 7d".into())
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    #[rstest]
    #[case("k-1", "K-1", true)]
    #[case("k-1", "K-10", false)]
    #[case("K-*", "k-10", true)]
    #[case("*gap*", "word_gap_2", true)]
    #[case("a*a", "a", false)]
    fn a_star_stands_for_anything(#[case] pattern: &str, #[case] text: &str, #[case] like: bool) {
        assert_eq!(super::matches(pattern, text), like);
    }
}
