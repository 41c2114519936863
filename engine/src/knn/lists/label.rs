//! A distance and a facility in one integer, so that one comparison ranks them as the answer does.
//!
//! Most networks fit 64 bits, which halves the index. The rest use 128.

use std::marker::PhantomData;
use std::ops::{Add, Shl, Shr};

use bytemuck::Pod;

use crate::base::sets::TimestampedMap;
use crate::base::{Distance, FacilityIx};

/// A facility and the distance to it. The order is the order of nearness.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Neighbour {
    /// See [`Roads::report`](crate::Roads::report).
    pub distance: Distance,
    /// The facility.
    pub facility: FacilityIx,
}

impl Neighbour {
    #[inline]
    pub(crate) fn farther_by(self, cost: Distance) -> Self {
        Self { distance: self.distance + cost, ..self }
    }
}

pub trait Label:
    Pod + Ord + From<u64> + Add<Output = Self> + Shl<u32, Output = Self> + Shr<u32, Output = Self>
{
    /// Pads a list that has fewer facilities than room.
    const EMPTY: Self;

    fn low_word(self) -> u64;
}

impl Label for u64 {
    const EMPTY: Self = Self::MAX;

    #[inline]
    fn low_word(self) -> u64 {
        self
    }
}

impl Label for u128 {
    const EMPTY: Self = Self::MAX;

    #[inline]
    fn low_word(self) -> u64 {
        self as u64
    }
}

/// How a label's bits are divided: the distance above, the facility below.
#[derive(Clone, Copy)]
pub struct Packing<L> {
    facility_bits: u32,
    label: PhantomData<L>,
}

/// A sorted list, with a cost to add to each of its distances.
pub type Shifted<'a, L> = (&'a [L], Distance);

impl<L: Label> Packing<L> {
    /// The packing for facilities whose numbers are below `number_bound`.
    pub fn new(number_bound: usize) -> Self {
        Self { facility_bits: number_bound.next_power_of_two().ilog2(), label: PhantomData }
    }

    /// The longest distance that a label can hold without being taken for padding.
    pub fn capacity(self) -> Distance {
        (L::EMPTY >> self.facility_bits).low_word() - 1
    }

    #[inline]
    pub fn pack(self, distance: Distance, facility: FacilityIx) -> L {
        debug_assert!(distance <= self.capacity() && u64::from(facility.0) >> self.facility_bits == 0);
        self.shift(distance) + L::from(facility.0.into())
    }

    /// What adding `distance` to a label adds to it.
    #[inline]
    pub fn shift(self, distance: Distance) -> L {
        L::from(distance) << self.facility_bits
    }

    #[inline]
    pub fn distance(self, label: L) -> Distance {
        (label >> self.facility_bits).low_word()
    }

    #[inline]
    pub fn facility(self, label: L) -> FacilityIx {
        FacilityIx((label.low_word() & ((1 << self.facility_bits) - 1)) as u32)
    }

    #[inline]
    pub fn unpack(self, label: L) -> Neighbour {
        Neighbour { distance: self.distance(label), facility: self.facility(label) }
    }

    /// Fills `merged` with the first facilities of two lists, each once and at its least distance.
    /// Returns how many there are.
    #[inline]
    pub fn merge(self, a: Shifted<L>, b: Shifted<L>, seen: &mut TimestampedMap<()>, merged: &mut [L]) -> usize {
        debug_assert!(a.0.is_sorted() && b.0.is_sorted());
        let (a, a_shift, b, b_shift) = (a.0, self.shift(a.1), b.0, self.shift(b.1));
        let (mut i, mut j, mut len) = (0, 0, 0);
        seen.clear();
        // Which list is next is a coin toss, so this loop avoids branching on it.
        while len < merged.len() && i < a.len() && j < b.len() {
            let (from_a, from_b) = (a[i] + a_shift, b[j] + b_shift);
            let label = from_a.min(from_b);
            i += usize::from(from_a <= from_b);
            j += usize::from(from_b <= from_a);
            merged[len] = label;
            len += usize::from(seen.set(self.facility(label).get(), ()));
        }
        let (rest, shift) = if i < a.len() { (&a[i..], a_shift) } else { (&b[j..], b_shift) };
        for &label in rest {
            if len == merged.len() {
                break;
            }
            merged[len] = label + shift;
            len += usize::from(seen.set(self.facility(label).get(), ()));
        }
        len
    }

    /// The same facilities as [`Packing::merge`] finds for `k`, but in no order, which is quicker
    /// for lists that mostly have the same ones. `room` has space for both lists and one more.
    #[inline]
    pub fn unite<'r>(
        self,
        [a, b]: [Shifted<L>; 2],
        k: usize,
        positions: &mut TimestampedMap<u32>,
        room: &'r mut [L],
    ) -> &'r [L] {
        let (a_shift, b_shift) = (self.shift(a.1), self.shift(b.1));
        positions.clear();
        for (position, (&label, kept)) in a.0.iter().zip(&mut *room).enumerate() {
            *kept = label + a_shift;
            positions.set(self.facility(label).get(), position as u32);
        }
        let mut len = a.0.len();
        for &label in b.0 {
            room[len] = L::EMPTY;
            let position = positions.get_or(self.facility(label).get(), len as u32) as usize;
            room[position] = room[position].min(label + b_shift);
            len += usize::from(position == len);
        }
        if len > k + 4 {
            room[..len].select_nth_unstable(k);
            len = k;
        }
        while len > k {
            let farthest = (0..len).max_by_key(|&position| room[position]).unwrap_or(0);
            len -= 1;
            room[farthest] = room[len];
        }
        &room[..len]
    }
}

/// A list without its padding.
#[inline]
pub fn unpadded<L: Label>(list: &[L]) -> &[L] {
    match list.last() {
        Some(&last) if last == L::EMPTY => &list[..list.partition_point(|&label| label != L::EMPTY)],
        _ => list,
    }
}
