//! Marks and gaps, and a list of them that is small enough to hold a week of keying.

use std::borrow::Borrow;
use std::ops::Range;

use crate::kind::Kind;
use crate::trace::Interval;
use crate::units::Nanos;

/// A mark or a gap.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Element {
    /// What it was read as.
    pub kind: Kind,
    /// When it was sent.
    pub span: Interval,
    /// Roughly how long a dit is hereabouts.
    pub dit: Nanos,
}

impl Element {
    /// How many dits long it is.
    pub fn dits(&self) -> f64 {
        self.span.length() / self.dit
    }
}

/// Values that can be gone through more than once, such as a slice or a filter. They need not be held in memory.
pub trait Many<T: Clone>: IntoIterator<Item: Borrow<T>> + Clone {
    /// Goes through them once more.
    fn each(&self) -> impl Iterator<Item = T> {
        self.clone().into_iter().map(|item| item.borrow().clone())
    }
}

impl<T: Clone, I: IntoIterator<Item: Borrow<T>> + Clone> Many<T> for I {}

/// Elements in time order, each beginning where the one before ends. Each takes 9 bytes, where an [`Element`] takes 32.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Elements {
    kinds: Vec<Kind>,
    /// When each begins, and when the last ends.
    edges: Vec<Nanos>,
    /// The length of a dit, from each element at which it changes.
    dits: Vec<(usize, Nanos)>,
}

impl Elements {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.kinds.is_empty()
    }

    /// The one at that place, which must exist.
    #[inline]
    pub fn at(&self, index: usize) -> Element {
        let span = Interval { start: self.edges[index], end: self.edges[index + 1] };
        let changes = self.dits.partition_point(|&(from, _)| from <= index);
        Element { kind: self.kinds[index], span, dit: self.dits[changes - 1].1 }
    }

    /// The earliest.
    pub fn first(&self) -> Option<Element> {
        self.iter().next()
    }

    /// The latest.
    pub fn last(&self) -> Option<Element> {
        self.iter().next_back()
    }

    /// All of them.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Element> + ExactSizeIterator + Clone {
        self.within(0..self.len())
    }

    /// A copy that can be sliced.
    pub fn to_vec(&self) -> Vec<Element> {
        self.iter().collect()
    }

    /// Those at some places.
    pub(crate) fn within(
        &self,
        places: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Element> + ExactSizeIterator + Clone {
        places.map(|index| self.at(index))
    }

    /// The kind of each.
    pub fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    pub(super) fn kinds_mut(&mut self) -> &mut [Kind] {
        &mut self.kinds
    }

    /// How many begin before that moment.
    pub(crate) fn begun_before(&self, moment: Nanos) -> usize {
        self.edges.partition_point(|&edge| edge < moment).min(self.len())
    }

    /// The one that is being sent at that moment.
    pub(crate) fn during(&self, moment: Nanos) -> Option<Element> {
        let index = self.begun_before(moment + Nanos(1)).checked_sub(1)?;
        Some(self.at(index)).filter(|element| element.span.contains(moment))
    }

    /// The one that begins at that very moment.
    pub(crate) fn beginning_at(&self, moment: Nanos) -> Option<Element> {
        self.during(moment).filter(|element| element.span.start == moment)
    }

    /// The runs of `places` that lie between elements of the kinds that part them. None is empty.
    pub(crate) fn split(&self, places: Range<usize>, parting: &'static [Kind]) -> impl Iterator<Item = Range<usize>> {
        let mut next = places.start;
        let runs = self.kinds[places].split(|kind| parting.contains(kind)).map(move |run| {
            let start = next;
            next += run.len() + 1;
            start..start + run.len()
        });
        runs.filter(|run| !run.is_empty())
    }

    /// Adds one that begins where the last ends.
    pub(super) fn push(&mut self, element: Element) {
        if self.edges.is_empty() {
            self.edges.push(element.span.start);
        }
        debug_assert_eq!(self.edges.last(), Some(&element.span.start));
        if self.dits.last().is_none_or(|&(_, dit)| dit != element.dit) {
            self.dits.push((self.len(), element.dit));
        }
        self.kinds.push(element.kind);
        self.edges.push(element.span.end);
    }

    /// Adds a mark and its gap before the first, at the speed of that.
    pub(super) fn prepend(&mut self, pair: [Element; 2]) {
        self.kinds.splice(..0, pair.map(|element| element.kind));
        self.edges.splice(..0, pair.map(|element| element.span.start));
        self.dits.iter_mut().skip(1).for_each(|(from, _)| *from += pair.len());
    }

    /// Keeps only the first so many.
    pub fn truncate(&mut self, count: usize) {
        *self = self.iter().take(count).collect();
    }
}

impl Extend<Element> for Elements {
    fn extend<I: IntoIterator<Item = Element>>(&mut self, elements: I) {
        elements.into_iter().for_each(|element| self.push(element));
    }
}

impl FromIterator<Element> for Elements {
    fn from_iter<I: IntoIterator<Item = Element>>(elements: I) -> Self {
        let mut all = Self::default();
        all.extend(elements);
        all
    }
}
