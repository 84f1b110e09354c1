//! Joins the tones of a recording up into stations, and follows the one that is keyed most strongly.
//! Hum and a steady carrier may be louder, but are not keyed.

use std::ops::Range;

use keyrig_core::units::Hertz;

use super::quantile;
use super::spectrum::Tone;

/// A tone within this many hertz of a station is that station's, and of several the strongest one's.
const SAME_PITCH: f32 = 25.0;
/// A station that has gone quiet may come back this far away, by drift or by a touch of the dial.
const FARTHEST_STEP: f32 = 70.0;
/// How far from a given pitch the tone is looked for.
const NEAR_A_GIVEN_PITCH: f32 = 30.0;
/// Another tone disturbs a station from within this many hertz, if it has this share of its power.
const DISTURBS: (f32, f32) = (300.0, 0.05);
/// A tone that is heard in fewer blocks may be a chirp or a chance.
const FEWEST_BLOCKS: usize = 2;
/// Another station is worth a mention if it has this share of the keying.
const WORTH_A_MENTION: f32 = 0.05;

/// One sender's tone through a recording.
#[derive(Default)]
pub struct Station {
    /// In time order, and never empty.
    tones: Vec<Tone>,
    /// Of all its tones together.
    pub keying: f32,
    /// Everyone else's tones, in time order.
    others: Vec<Tone>,
    /// The pitch of the next most strongly keyed station.
    pub rival: Option<Hertz>,
}

impl Station {
    /// The most strongly keyed one, of those that come near a given pitch.
    pub fn strongest(tones: &[Tone], given: Option<Hertz>) -> Option<Self> {
        let mut stations = join_up(tones);
        stations.sort_by(|a, b| b.keying.total_cmp(&a.keying));
        let is_wanted =
            |tone: &Tone| given.is_none_or(|pitch| (tone.pitch - pitch.0 as f32).abs() <= NEAR_A_GIVEN_PITCH);
        let wanted_keying =
            |station: &Self| station.tones.iter().filter(|tone| is_wanted(tone)).map(|tone| tone.keying).sum::<f32>();
        let ranks = stations.iter().map(wanted_keying).enumerate().filter(|&(_, keying)| keying > 0.0);
        let mut chosen = stations.remove(ranks.max_by(|a, b| a.1.total_cmp(&b.1))?.0);

        let pitch = chosen.usual_pitch().0 as f32;
        stations.retain(|other| !is_harmonic(other.usual_pitch().0 as f32, pitch));
        let rival = stations.first().filter(|other| other.keying > WORTH_A_MENTION * chosen.keying);
        chosen.rival = rival.map(Self::usual_pitch);
        chosen.others = stations.into_iter().flat_map(|other| other.tones).collect();
        chosen.others.sort_by(|a, b| a.at_s.total_cmp(&b.at_s));
        chosen.steady_the_pitch();
        Some(chosen)
    }

    pub fn usual_pitch(&self) -> Hertz {
        self.pitch_quantile(0.5)
    }

    /// The pitch that it is below for that share of the time.
    pub fn pitch_quantile(&self, share: f32) -> Hertz {
        Hertz(quantile(self.tones.iter().map(|tone| tone.pitch), share).unwrap_or_default().into())
    }

    /// Where the station is not heard, its pitch is taken to move evenly.
    pub fn pitch_at(&self, time_s: f64) -> Hertz {
        let next = self.tones.partition_point(|tone| f64::from(tone.at_s) <= time_s);
        let [before, after] = [next.saturating_sub(1), next.min(self.tones.len() - 1)].map(|index| self.tones[index]);
        let share =
            if after.at_s > before.at_s { (time_s as f32 - before.at_s) / (after.at_s - before.at_s) } else { 0.0 };
        Hertz((before.pitch + share * (after.pitch - before.pitch)).into())
    }

    pub fn is_heard(&self, seconds: &Range<f32>) -> bool {
        !during(&self.tones, seconds).is_empty()
    }

    /// How far away the nearest tone is that could disturb it then.
    pub fn neighbour(&self, seconds: &Range<f32>) -> Option<Hertz> {
        let power = quantile(during(&self.tones, seconds).iter().map(|tone| tone.power), 0.5)?;
        let loud = during(&self.others, seconds).iter().filter(|tone| tone.power > DISTURBS.1 * power);
        let offsets = loud.map(|tone| (tone.pitch - self.pitch_at(tone.at_s.into()).0 as f32).abs());
        let mut offsets: Vec<f32> = offsets.filter(|offset| (SAME_PITCH..DISTURBS.0).contains(offset)).collect();
        offsets.sort_by(f32::total_cmp);
        offsets.get(FEWEST_BLOCKS - 1).map(|&offset| Hertz(offset.into()))
    }

    /// A block that holds only the end of a mark, or mostly noise, gives a poor pitch. Its neighbours outvote it.
    fn steady_the_pitch(&mut self) {
        let middles: Vec<f32> =
            self.tones.windows(3).filter_map(|three| quantile(three.iter().map(|tone| tone.pitch), 0.5)).collect();
        self.tones.iter_mut().skip(1).zip(middles).for_each(|(tone, middle)| tone.pitch = middle);
    }
}

fn during<'a>(tones: &'a [Tone], seconds: &Range<f32>) -> &'a [Tone] {
    let [first, last] = [seconds.start, seconds.end].map(|time| tones.partition_point(|tone| tone.at_s < time));
    &tones[first..last]
}

fn is_harmonic(pitch: f32, of: f32) -> bool {
    let number = (pitch / of).round();
    number >= 2.0 && (pitch - number * of).abs() < SAME_PITCH
}

fn join_up(tones: &[Tone]) -> Vec<Station> {
    let mut stations: Vec<Station> = Vec::new();
    for block in tones.chunk_by(|a, b| a.at_s == b.at_s) {
        // Only a station that is not found where it was may have stepped.
        let strays: Vec<&Tone> = block.iter().filter(|tone| !join(&mut stations, tone, SAME_PITCH)).collect();
        for tone in strays {
            if !join(&mut stations, tone, FARTHEST_STEP) {
                stations.push(Station { tones: vec![*tone], keying: tone.keying, ..Station::default() });
            }
        }
    }
    stations
}

/// Gives a tone to the strongest station within reach that has none in its block yet, if there is one.
fn join(stations: &mut [Station], tone: &Tone, reach: f32) -> bool {
    let fits = |last: &Tone| last.at_s < tone.at_s && (last.pitch - tone.pitch).abs() <= reach;
    let within_reach = stations.iter_mut().filter(|station| station.tones.last().is_some_and(fits));
    let Some(station) = within_reach.max_by(|a, b| a.keying.total_cmp(&b.keying)) else { return false };
    station.tones.push(*tone);
    station.keying += tone.keying;
    true
}
