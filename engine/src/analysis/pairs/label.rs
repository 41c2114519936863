//! A way from a source, and sorted lists of the best few, each from another source.

use crate::base::Distance;
use crate::base::sets::TimestampedMap;
use crate::hierarchy::ArcWeight;
use crate::metric::cost::CLOSED;
use crate::search::weights::Weight;

/// As much of a [`Weight`] as a kind of label needs.
pub trait TripWeight: ArcWeight + Default {
    const CLOSED: Self;
    const HAS_LENGTH: bool;

    fn of(weight: Weight) -> Self;
    fn cost(self) -> Distance;
}

impl TripWeight for Distance {
    const CLOSED: Self = CLOSED;
    const HAS_LENGTH: bool = false;

    #[inline]
    fn of(weight: Weight) -> Self {
        weight.cost
    }

    #[inline]
    fn cost(self) -> Distance {
        self
    }
}

impl TripWeight for Weight {
    const CLOSED: Self = Self::NONE;
    const HAS_LENGTH: bool = true;

    #[inline]
    fn of(weight: Weight) -> Self {
        weight
    }

    #[inline]
    fn cost(self) -> Distance {
        self.cost
    }
}

impl ArcWeight for Weight {
    #[inline]
    fn plus(self, other: Self) -> Self {
        Weight::plus(self, other)
    }

    #[inline]
    fn is_open(self) -> bool {
        self.exists()
    }
}

/// Labels are ordered by their [key](Label::key), and then by their source.
pub trait Label: Copy + Ord {
    /// What an arc adds.
    type Weight: TripWeight;

    /// Pads a list. It stays none whatever is added to it.
    const NONE: Self;

    /// The way that is still at `source`.
    fn at_source(source: u32, price: u128) -> Self;
    fn source(self) -> u32;
    /// The source's price plus the distance.
    fn key(self) -> u128;
    /// All that has been added to a label whose price is 0.
    fn weight(self) -> Self::Weight;
    fn plus(self, weight: Self::Weight) -> Self;
    fn is_none(self) -> bool;
}

/// A label whose source has a price below 2<sup>95</sup>.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priced(u128);

impl Label for Priced {
    type Weight = Distance;

    const NONE: Self = Self(u128::MAX);

    #[inline]
    fn at_source(source: u32, price: u128) -> Self {
        Self(price << 32 | u128::from(source))
    }

    #[inline]
    fn source(self) -> u32 {
        self.0 as u32
    }

    #[inline]
    fn key(self) -> u128 {
        self.0 >> 32
    }

    #[inline]
    fn weight(self) -> Distance {
        self.key().min(CLOSED.into()) as Distance
    }

    #[inline]
    fn plus(self, cost: Distance) -> Self {
        Self(self.0.saturating_add(u128::from(cost) << 32))
    }

    #[inline]
    fn is_none(self) -> bool {
        self == Self::NONE
    }
}

/// A label that has a length, and no price. Of two equally good ways from one source, the shorter comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(4))]
pub struct Measured {
    distance: Distance,
    source: u32,
    length: u64,
}

impl Label for Measured {
    type Weight = Weight;

    const NONE: Self = Self { distance: CLOSED, source: u32::MAX, length: 0 };

    #[inline]
    fn at_source(source: u32, price: u128) -> Self {
        debug_assert_eq!(price, 0);
        Self { distance: 0, source, length: 0 }
    }

    #[inline]
    fn source(self) -> u32 {
        self.source
    }

    #[inline]
    fn key(self) -> u128 {
        self.distance.into()
    }

    #[inline]
    fn weight(self) -> Weight {
        Weight { cost: self.distance, length: self.length }
    }

    #[inline]
    fn plus(self, weight: Weight) -> Self {
        let Weight { cost, length } = self.weight().plus(weight);
        Self { distance: cost, length, ..self }
    }

    #[inline]
    fn is_none(self) -> bool {
        self.distance == CLOSED
    }
}

/// Puts `label` in `list`, and returns true, unless it is too far for the list or its source is there by as good a way.
#[inline]
pub fn insert<L: Label>(list: &mut [L], label: L) -> bool {
    let last = list.len() - 1;
    if list[last] <= label || label.is_none() {
        return false;
    }
    let mut rank = list.iter().position(|other| other.source() == label.source() || other.is_none()).unwrap_or(last);
    if list[rank] <= label {
        return false;
    }
    while rank > 0 && list[rank - 1] > label {
        list[rank] = list[rank - 1];
        rank -= 1;
    }
    list[rank] = label;
    true
}

/// Fills `merged` with the best of `own`, and of `other` with `weight` added. All three are equally long.
#[inline]
pub fn merge<L: Label>(own: &[L], (other, weight): (&[L], L::Weight), seen: &mut TimestampedMap<()>, merged: &mut [L]) {
    seen.clear();
    // A list that has been used up has given `merged` as many sources as that takes.
    let (mut in_own, mut in_other, mut len) = (0, 0, 0);
    while len < merged.len() {
        let (left, right) = (own[in_own], other[in_other].plus(weight));
        let label = std::hint::select_unpredictable(left <= right, left, right);
        if label.is_none() {
            return merged[len..].fill(L::NONE);
        }
        // Neighbouring nodes mostly list the same sources in the same order.
        let is_same = left.source() == right.source();
        in_own += usize::from((left <= right) | is_same);
        in_other += usize::from((left > right) | is_same);
        merged[len] = label;
        len += usize::from(seen.set(label.source() as usize, ()));
    }
}
