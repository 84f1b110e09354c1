//! Tells bounce, RF and noise apart by where the glitches fall.

use super::checklist::Checklist;
use super::scene::Scene;
use crate::record::Check;
use crate::trace::Interval;
use crate::units::Nanos;

/// Bounce and ringing are over this long after an edge.
const SETTLING: Nanos = Nanos::millis(12);
/// Glitches keep to a place if this share of them fall there. The analyzer's own noise may add a few.
const NEARLY_ALL: f64 = 0.9;
/// The logarithm of the odds against chance that are taken for proof: a million to one.
const PROOF: f64 = 14.0;
/// An analyzer with sound leads makes a spike now and then. This many, at ten a second, hide what a line does.
const STORM: (usize, f64) = (100, 10.0);

const RF: &str = "the glitches come only while the key is down, which points at RF from the transmitter: try a \
    dummy load, and ferrites and bypass capacitors on the keyer's and the analyzer's leads";

/// Where to look for the cause of glitches that are too wide to be noise.
pub fn cause(scene: &Scene) -> &'static str {
    let wide = scene.key.wide_glitches(scene.trace.resolution).1;
    let after_edges = wide.iter().filter(|glitch| follows_an_edge(scene, glitch)).count();
    if !from_rf(scene).is_empty() {
        RF
    } else if after_edges as f64 > NEARLY_ALL * wide.len() as f64 {
        "the key line bounces just after it closes or opens: check the keying relay or the key's contacts, and the debounce"
    } else {
        "key or PTT breaks for an instant: look for a gap that weight has squeezed away, a bouncing relay or a loose joint"
    }
}

/// Spikes are put down to the analyzer only while they are few and fall anywhere.
pub fn check_interference(scene: &Scene, checklist: &mut Checklist) {
    let rf = from_rf(scene);
    let (count, seconds) = (all(scene).count(), scene.trace.span().length().as_secs());
    if let Some(first) = rf.first() {
        let check = Check::none_of("rf", rf.len(), "pulses").at(Some(first.start));
        checklist.add(check.detail(format!("of {count} glitches in all")).advise(RF));
    } else if count >= STORM.0 && count as f64 > STORM.1 * seconds {
        let why =
            format!("{count} glitches are too many to overlook: look for RF, and check the analyzer's ground lead");
        checklist.doubt("noise", "pulses", why);
    }
}

fn all<'a>(scene: &'a Scene) -> impl Iterator<Item = &'a Interval> {
    std::iter::once(&scene.key).chain(&scene.ptt).flat_map(|line| &line.glitches)
}

/// The glitches in mid-mark, if there are too few elsewhere for that to be chance.
fn from_rf(scene: &Scene) -> Vec<Interval> {
    let (in_marks, elsewhere): (Vec<Interval>, Vec<Interval>) = all(scene)
        .filter(|glitch| !follows_an_edge(scene, glitch) && !is_read_as_a_gap(scene, glitch))
        .partition(|glitch| scene.key.at(glitch.start).is_some());
    let key_down: Nanos = scene.key.active.iter().map(|mark| mark.length()).sum();
    let odds_against_chance = in_marks.len() as f64 * (scene.trace.span().length() / key_down).ln();
    let keep_to_marks = in_marks.len() as f64 >= NEARLY_ALL * (in_marks.len() + elsewhere.len()) as f64;
    if keep_to_marks && odds_against_chance > PROOF { in_marks } else { Vec::new() }
}

fn follows_an_edge(scene: &Scene, glitch: &Interval) -> bool {
    let begun = scene.key.active.partition_point(|mark| mark.start <= glitch.start);
    scene.key.active[..begun].last().is_some_and(|mark| {
        let edge = if mark.end <= glitch.start { mark.end } else { mark.start };
        glitch.start - edge <= SETTLING
    })
}

fn is_read_as_a_gap(scene: &Scene, glitch: &Interval) -> bool {
    scene.reading.elements.beginning_at(glitch.start).is_some()
}
