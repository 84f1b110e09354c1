//! Reads a key line as it arrives, in constant memory.
//!
//! The latest marks are decoded afresh at each step, so the first letters are put right as more is
//! learned. A word is handed over, for good, once the next one has begun or the key has rested.

use keyrig_core::alphabet::Alphabet;
use keyrig_core::kind::{Kind, PerKind};
use keyrig_core::measure::{Element, Hints, Pace, Pulses, Reading, medians};
use keyrig_core::trace::{Interval, Trace};
use keyrig_core::units::{Nanos, Percent, Wpm};

/// How many marks are kept to read the next ones by.
const CONTEXT_MARKS: usize = 60;
/// A word that never ends, as from a held paddle, is handed over after this many.
const LONGEST_WORD_MARKS: usize = 120;
/// Bounds the memory that a line of nothing but glitches can take.
const MOST_EDGES: usize = 12_000;
/// The figures come from this many marks: steady enough to read, quick enough to follow a trimmer.
const MEASURED_MARKS: usize = 16;
/// A rest of this many dits, or of `SHORTEST_REST` if that is longer, ends a transmission.
const REST_DITS: f64 = 14.0;
const SHORTEST_REST: Nanos = Nanos::secs(2);

/// The latest timing. A figure stands until there is something new to measure it by.
#[derive(Debug, Clone, Copy, Default)]
pub struct Figures {
    pub speed: Option<Wpm>,
    pub millis: PerKind<Option<f64>>,
    /// The same lengths in dits. That of the dah is the ratio.
    pub dits: PerKind<Option<f64>>,
    /// A dit's share of itself and the gap after it.
    pub weight: Option<Percent>,
}

pub struct Word {
    pub text: String,
    pub start: Nanos,
    /// As they stood at its end.
    pub figures: Figures,
}

pub struct LiveDecoder {
    /// The key line alone, high when the key is down.
    recent: Trace,
    start: Nanos,
    hints: Hints,
    alphabet: Alphabet,
    /// Everything before this has been handed over.
    settled_until: Nanos,
    settled: Vec<Word>,
    settled_figures: Figures,
    /// What has been read since, which may yet change.
    pub pending: String,
    pub figures: Figures,
    pub glitches: usize,
    last_glitch: Nanos,
}

impl LiveDecoder {
    pub fn new(recent: Trace, hints: Hints, alphabet: Alphabet) -> Self {
        let (settled, settled_figures, pending, figures) = Default::default();
        let start = recent.start;
        Self {
            recent,
            start,
            hints,
            alphabet,
            settled_until: start,
            settled,
            settled_figures,
            pending,
            figures,
            glitches: 0,
            last_glitch: start,
        }
    }

    pub fn start(&self) -> Nanos {
        self.start
    }

    pub fn now(&self) -> Nanos {
        self.recent.end
    }

    pub fn is_key_down(&self) -> bool {
        self.recent.channels[0].last_level()
    }

    /// Takes in the edges up to `now`.
    pub fn extend(&mut self, edges: &[Nanos], now: Nanos) {
        self.recent.channels[0].edges.extend(edges);
        self.recent.end = now;
        if self.recent.channels[0].edges.last().is_some_and(|&last| last > self.settled_until) {
            self.read(false);
        }
    }

    /// Settles whatever is still pending.
    pub fn finish(&mut self) {
        self.read(true);
    }

    pub fn take_words(&mut self) -> Vec<Word> {
        std::mem::take(&mut self.settled)
    }

    fn read(&mut self, finishing: bool) {
        let pulses = Pulses::of(&self.recent, &self.recent.channels[0], true);
        self.glitches += pulses.glitches.iter().filter(|glitch| glitch.start > self.last_glitch).count();
        self.last_glitch = pulses.glitches.last().map_or(self.last_glitch, |glitch| glitch.start.max(self.last_glitch));
        let reading = Reading::decode(&pulses, &self.hints);
        let rested = reading.elements.last().is_some_and(|last| {
            let rest = (last.dit * REST_DITS).max(SHORTEST_REST);
            self.now() - pulses.active.last().map_or(last.span.end, |mark| mark.end) > rest
        });
        let unsettled_marks = reading.marks().filter(|mark| mark.span.start >= self.settled_until).count();
        let ended = finishing || rested || unsettled_marks > LONGEST_WORD_MARKS;

        let (mut words, elements) = (self.unsettled_words(&reading), reading.elements.to_vec());
        let sure = if reading.ambiguity.is_none() { words.len().saturating_sub(1) } else { 0 };
        for (text, span) in words.drain(..if ended { words.len() } else { sure }) {
            let sent = &elements[..elements.partition_point(|element| element.span.start < span.end)];
            self.settled_figures = self.measure(sent, pulses.uncertainty, self.settled_figures);
            self.settled.push(Word { text, start: span.start, figures: self.settled_figures });
            self.settled_until = span.end;
        }
        self.pending = words.into_iter().map(|(text, _)| text).collect::<Vec<_>>().join(" ");
        self.figures = self.measure(&elements, pulses.uncertainty, self.figures);
        self.forget_the_oldest(&elements);
    }

    /// Words and carriers, in the order in which they were sent.
    fn unsettled_words(&self, reading: &Reading) -> Vec<(String, Interval)> {
        let word = |mut letters: Vec<(String, Interval)>| {
            letters.retain(|(_, span)| span.start >= self.settled_until);
            let span = Interval { start: letters.first()?.1.start, end: letters.last()?.1.end };
            Some((letters.into_iter().map(|(letter, _)| self.alphabet.write(&letter)).collect(), span))
        };
        let carriers = reading.of_kind(Kind::Carrier).filter(|carrier| carrier.span.start >= self.settled_until);
        let carriers =
            carriers.map(|carrier| (format!("<carrier {:.1} s>", carrier.span.length().as_secs()), carrier.span));
        let mut words: Vec<_> = reading.words().filter_map(word).chain(carriers).collect();
        words.sort_by_key(|(_, span)| span.start);
        words
    }

    fn measure(&self, elements: &[Element], uncertainty: Nanos, before: Figures) -> Figures {
        let latest = &elements[elements.len().saturating_sub(2 * MEASURED_MARKS)..];
        let Some(pace) = Pace::of(latest, &self.hints.lengths, uncertainty) else { return before };
        let millis = medians(latest);
        let dit = millis.dit.unwrap_or(pace.unit.as_millis() * self.hints.lengths.dit);
        Figures {
            speed: Some(pace.speed),
            millis: PerKind::from_fn(|kind| millis[kind].or(before.millis[kind])),
            dits: PerKind::from_fn(|kind| millis[kind].map(|length| length / dit).or(before.dits[kind])),
            weight: millis
                .dit
                .zip(millis.element_gap)
                .map(|(dit, gap)| Percent(100.0 * dit / (dit + gap)))
                .or(before.weight),
        }
    }

    /// Cuts in a gap that has been handed over, between letters if there is such a gap.
    fn forget_the_oldest(&mut self, elements: &[Element]) {
        let old = &elements[..elements.len().saturating_sub(2 * CONTEXT_MARKS)];
        let gaps = || old.iter().filter(|gap| !gap.kind.is_mark() && gap.span.start <= self.settled_until);
        let between_letters = gaps().rfind(|gap| gap.kind != Kind::ElementGap);
        let cut = between_letters.or_else(|| gaps().nth(CONTEXT_MARKS).and(gaps().next_back()));
        if let Some(gap) = cut {
            self.recent.take_until(gap.span.start + gap.span.length() * 0.5);
        }
        // A line of nothing but glitches has no gap to cut in.
        let edges = &self.recent.channels[0].edges;
        if let Some(&oldest) = edges.len().checked_sub(MOST_EDGES).map(|index| &edges[index]) {
            self.recent.take_until(oldest);
        }
    }
}
