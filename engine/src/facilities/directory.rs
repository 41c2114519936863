//! Which facility has which [`FacilityIx`], in a base and its patch.
//!
//! The index breaks ties by comparing these numbers, so they ascend with the ids, and a new facility
//! must not change the others'. A base therefore takes the odd numbers only, and leaves some spare
//! ones at both ends for ids that count upward or downward. A patch hides some of the base's and adds its own.

use bytemuck::{Pod, Zeroable};

use super::records::{Record, Records};
use crate::base::image::Reader;
use crate::base::overlay::KeySet;
use crate::base::{Error, FacilityIx, Result};

/// The numbers that are left free before the base's first.
const LEADING_SPARES: usize = 32;

/// Starts the image of a base and that of a patch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub edge_count: usize,
    /// The facilities that are on the network.
    pub placed_count: usize,
    /// The [fingerprint](Records::fingerprint) of the base's records.
    pub highest_surcharge: u64,
    pub base_fingerprint: u64,
    /// The bytes of all earlier patches of the base that led to this one.
    pub patch_bytes_written: usize,
}

/// The number of the base's facility that has `rank` lower ids before it.
pub fn base_number(rank: usize) -> FacilityIx {
    FacilityIx::new(LEADING_SPARES + 2 * rank + 1)
}

/// The first number of the gap before the base's facility of this rank.
pub fn gap_before(rank: usize) -> FacilityIx {
    FacilityIx::new(if rank == 0 { 0 } else { LEADING_SPARES + 2 * rank })
}

/// The inverse of [`base_number`], for the numbers that it gives.
#[inline]
fn base_rank(facility: FacilityIx) -> usize {
    facility.get().saturating_sub(LEADING_SPARES) / 2
}

#[derive(Clone, Copy)]
pub struct Directory<'a> {
    pub header: &'a Header,
    pub base: Records<'a>,
    /// The numbers of the base's facilities that are deleted, or replaced by one of `added`.
    pub hidden: KeySet<'a>,
    added_numbers: KeySet<'a>,
    added: Records<'a>,
    /// What was read of the base's image and of the patch's. An index keeps a copy of both.
    pub bytes: [&'a [u8]; 2],
}

impl<'a> Directory<'a> {
    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        let image = reader.0;
        let (header, base) = (reader.header()?, Records::read(reader)?);
        let bytes = [&image[..image.len() - reader.0.len()], &[]];
        let (hidden, added_numbers, added) = Default::default();
        Ok(Self { header, base, hidden, added_numbers, added, bytes })
    }

    /// The same base with the patch that `reader` is at, in place of any other.
    pub fn patched(self, reader: &mut Reader<'a>) -> Result<Self> {
        let image = reader.0;
        let header: &Header = reader.header()?;
        if header.base_fingerprint != self.header.base_fingerprint {
            return Err(Error::Layout);
        }
        let (hidden, added_numbers, added) = (KeySet::read(reader)?, KeySet::read(reader)?, Records::read(reader)?);
        let bytes = [self.bytes[0], &image[..image.len() - reader.0.len()]];
        Ok(Self { header, base: self.base, hidden, added_numbers, added, bytes })
    }

    pub fn has_same_base(&self, other: &Directory) -> bool {
        self.header.base_fingerprint == other.header.base_fingerprint
    }

    /// A bound on the numbers, which is the same for every patch of one base.
    pub fn number_bound(&self) -> usize {
        let count = self.base.ids.len();
        LEADING_SPARES + 2 * count + count / 8 + 64
    }

    /// The facility with this number, unless the number is free.
    #[inline]
    pub fn get(&self, facility: FacilityIx) -> Option<Record<'a>> {
        match self.added_numbers.position(facility.get()) {
            Some(rank) => Some(self.added.get(rank)),
            None => self.in_base(facility).filter(|_| !self.hidden.contains(facility.get())),
        }
    }

    /// The base's facility with this number, whether or not it is hidden.
    #[inline]
    pub fn in_base(&self, facility: FacilityIx) -> Option<Record<'a>> {
        let rank = base_rank(facility);
        (base_number(rank) == facility && rank < self.base.ids.len()).then(|| self.base.get(rank))
    }

    /// The id of a facility that exists.
    #[inline]
    pub fn id(&self, facility: FacilityIx) -> i64 {
        debug_assert!(self.get(facility).is_some());
        match self.added_numbers.position(facility.get()) {
            Some(rank) => self.added.ids[rank],
            None => self.base.ids[base_rank(facility)],
        }
    }

    pub fn find(&self, id: i64) -> Option<(FacilityIx, Record<'a>)> {
        if let Ok(rank) = self.added.ids.binary_search(&id) {
            return Some((FacilityIx(self.added_numbers.keys()[rank]), self.added.get(rank)));
        }
        let rank = self.base.ids.binary_search(&id).ok()?;
        (!self.hidden.contains(base_number(rank).get())).then(|| (base_number(rank), self.base.get(rank)))
    }

    /// Every facility, in the order of the ids.
    pub fn iter(self) -> impl Iterator<Item = (FacilityIx, Record<'a>)> {
        (0..self.number_bound()).map(FacilityIx::new).filter_map(move |facility| Some((facility, self.get(facility)?)))
    }

    /// The patch's facilities, in the order of the ids.
    pub fn added(&self) -> impl Iterator<Item = (FacilityIx, Record<'a>)> + use<'a> {
        self.added_numbers.keys().iter().map(|&number| FacilityIx(number)).zip(self.added.iter())
    }

    /// The numbers at which the patch differs from the base. Some come twice.
    pub fn patched_numbers(&self) -> impl Iterator<Item = FacilityIx> + use<'a> {
        self.hidden.keys().iter().chain(self.added_numbers.keys()).map(|&number| FacilityIx(number))
    }
}
