//! True seconds, from a GPS or DCF77 receiver: with missing pulses, stray ones and jitter.

use keyrig_core::trace::Channel;
use keyrig_core::units::{Nanos, Ppm};

use super::regression::{Estimate, LeastSquares, MOST_POINTS, mean, median, running_sums, scatter};
use super::series::Series;

/// How far an edge may be from its second. A DCF77 receiver's scatter by about 7 ms.
const GATE_S: f64 = 0.04;
/// How far out an analyzer's clock may be and still be followed.
const WORST_CLOCK: f64 = 0.02;
const FEWEST_PULSES: usize = 6;
/// How well the analyzer's clock is to be known at each moment, where it is followed through time.
const FOLLOWED_TO: Ppm = Ppm(0.2);

/// The edges of one direction that mark seconds.
#[derive(Debug, Clone)]
pub struct Seconds {
    pub rising: bool,
    /// Each pulse's number, and when the analyzer saw it, in seconds.
    seen: Vec<(f64, f64)>,
    line: Line,
    /// Edges that marked no second.
    pub strays: usize,
    /// The standard deviation of an edge.
    pub jitter: Nanos,
}

/// When the analyzer should see each pulse.
#[derive(Debug, Clone, Copy)]
struct Line {
    first: f64,
    period: f64,
}

impl Line {
    fn at(self, number: f64) -> f64 {
        self.first + number * self.period
    }

    /// For each second, the nearest edge, if it is within `gate`.
    fn select(self, edges: &[f64], gate: f64) -> Vec<(f64, f64)> {
        let mut seen: Vec<(f64, f64)> = Vec::new();
        for &edge in edges {
            let number = ((edge - self.first) / self.period).round();
            let miss = |edge: f64| (edge - self.at(number)).abs();
            match seen.last_mut() {
                Some(last) if last.0 == number && miss(edge) < miss(last.1) => last.1 = edge,
                Some(last) if last.0 == number => {}
                _ if miss(edge) <= gate => seen.push((number, edge)),
                _ => {}
            }
        }
        seen
    }

    fn through(seen: &[(f64, f64)]) -> Option<Self> {
        let (numbers, times): (Vec<f64>, Vec<f64>) = seen.iter().copied().unzip();
        let fit = LeastSquares::fit(&[numbers], &times)?;
        Some(Self { first: fit.constant, period: fit.coefficients[0] })
    }
}

impl Seconds {
    /// Finds the seconds on whichever edge marks them better. None if the line carries none.
    pub fn find(channel: &Channel) -> Option<Self> {
        let worth = |pulses: &Self| (pulses.seen.len() as f64).powi(3) / pulses.jitter.max(Nanos::micros(1)).as_secs();
        let either = [false, true].map(|rising| Self::on(channel, rising));
        either.into_iter().flatten().max_by(|one, other| worth(one).total_cmp(&worth(other)))
    }

    /// Finds the seconds on the edges of one direction.
    pub fn on(channel: &Channel, rising: bool) -> Option<Self> {
        let edges = channel.edges.iter().skip(usize::from(channel.initial == rising)).step_by(2);
        let edges: Vec<f64> = edges.map(|edge| edge.as_secs()).collect();
        let mut line = first_guess(&edges)?;
        // Each fit foretells twice as far as it has seen, so the count survives a long loss of signal.
        let (anchor, mut reach) = (line.first, 8.0);
        while reach < 2.0 * (edges.last()? - edges.first()?).max(8.0) {
            line = Line::through(&line.select(within(&edges, anchor, reach), GATE_S)).unwrap_or(line);
            reach *= 2.0;
        }
        let (mut seen, mut jitter) = (line.select(&edges, GATE_S), 0.0);
        for _ in 0..2 {
            let miss = |&(number, time): &(f64, f64)| (time - line.at(number)).abs();
            jitter = median(seen.iter().map(miss)) / 0.6745;
            seen = line.select(&edges, (4.0 * jitter).clamp(2e-6, GATE_S));
            line = Line::through(&seen)?;
        }
        let seconds = seen.last()?.0 - seen.first()?.0;
        let plausible = seen.len() >= FEWEST_PULSES.max(edges.len() / 3).max(seconds as usize / 4)
            && (line.period - 1.0).abs() < WORST_CLOCK;
        let (strays, jitter) = (edges.len() - seen.len(), Nanos::from_secs_f64(jitter));
        plausible.then_some(Self { rising, seen, line, strays, jitter })
    }

    pub fn count(&self) -> usize {
        self.seen.len()
    }

    /// From the first pulse to the last, in true seconds.
    pub fn seconds(&self) -> f64 {
        self.seen[self.seen.len() - 1].0 - self.seen[0].0
    }

    /// When the analyzer saw the middle second begin, with the jitter averaged out.
    fn middle(&self) -> f64 {
        self.line.at(self.seen[self.seen.len() / 2].0)
    }

    /// How much more than a second the analyzer counts in each, in ppm.
    pub fn timebase(&self, resolution: Nanos) -> Option<Estimate> {
        let groups = self.seen.chunks(self.seen.len().div_ceil(MOST_POINTS));
        let average = |group: &[(f64, f64)]| {
            let (numbers, gains): (Vec<f64>, Vec<f64>) =
                group.iter().map(|&(number, time)| (number, time - number)).unzip();
            (mean(&numbers), mean(&gains))
        };
        let (numbers, gains): (Vec<f64>, Vec<f64>) = groups.map(average).unzip();
        let hidden = if self.jitter < resolution * 0.1 { resolution.as_secs() / 2.0 } else { 0.0 };
        Some(LeastSquares::fit(&[numbers], &gains)?.estimates(&[0.0], hidden)[0].times(1e6))
    }
}

/// Boils a second pulse down to one well-timed mark for each half minute or so.
#[derive(Default)]
pub struct Marker {
    waiting: Option<Channel>,
}

impl Marker {
    const PULSES_IN_A_MARK: usize = 20;

    /// Takes the next piece of the line, whose `rising` or falling edges are the seconds.
    pub fn feed(&mut self, piece: &Channel, rising: bool) -> Option<f64> {
        let waiting = self.waiting.get_or_insert_with(|| Channel::new("", piece.initial));
        waiting.edges.extend(&piece.edges);
        let enough = self.waiting.take_if(|waiting| waiting.edges.len() >= 2 * Self::PULSES_IN_A_MARK)?;
        Seconds::on(&enough, rising).map(|seconds| seconds.middle())
    }
}

fn within(edges: &[f64], middle: f64, reach: f64) -> &[f64] {
    &edges[edges.partition_point(|&edge| edge < middle - reach)..edges.partition_point(|&edge| edge <= middle + reach)]
}

/// The usual step of about a second, from the edge that has most others at whole steps from it.
fn first_guess(edges: &[f64]) -> Option<Line> {
    // More than this is no second pulse, however noisy, and would take long to search.
    if edges.len() as f64 > 10.0 * (edges.last()? - edges.first()?) {
        return None;
    }
    let step = |&edge: &f64| within(edges, edge + 1.0, GATE_S).first().map(|next| next - edge);
    let period = median(edges.iter().filter_map(step));
    let tried = edges.iter().step_by(edges.len().div_ceil(200).max(3)).map(|&first| Line { first, period });
    let support = |line: &Line| line.select(within(edges, line.first, 8.0), GATE_S / 2.0).len();
    tried.filter(|_| period > 0.0).max_by_key(support)
}

/// [`clock_error`] from several captures. The analyzer did not count the seconds between them.
pub fn clock_error_across_gaps(captures: &[Vec<f64>]) -> Option<Series> {
    let parts: Vec<Series> = captures.iter().filter_map(|marks| clock_error(marks)).collect();
    (!parts.is_empty()).then(|| Series::new(parts.iter().flat_map(Series::readings)))
}

/// The analyzer's clock error in ppm through time, from moments that are whole true seconds apart.
fn clock_error(marks: &[f64]) -> Option<Series> {
    let steps = || marks.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.5);
    let period = median(steps().map(|step| step / step.round()));
    if steps().count() + 1 != marks.len() || marks.len() < 4 {
        return None;
    }
    let gained_in_each = steps().map(|step| step - (step / period).round());
    let gains: Vec<f64> = running_sums(std::iter::once(0.0).chain(gained_in_each)).collect();
    // The slope between the means of two runs of m marks is known to √2·σ / (step·m^1.5).
    let rates: Vec<f64> = gains.windows(2).zip(steps()).map(|(pair, step)| (pair[1] - pair[0]) / step).collect();
    let run = ((scatter(&rates) * 1e6 / FOLLOWED_TO.0).powf(2.0 / 3.0).ceil() as usize).clamp(1, marks.len() / 2);
    let slope = |middle: usize| {
        let halves = |values: &[f64]| [mean(&values[middle - run..middle]), mean(&values[middle..middle + run])];
        let ([early, late], [gained, more]) = (halves(marks), halves(&gains));
        ((early + late) / 2.0, 1e6 * (more - gained) / (late - early - (more - gained)))
    };
    Some(Series::new((run..=marks.len() - run).step_by(run.div_ceil(4)).map(slope)))
}
