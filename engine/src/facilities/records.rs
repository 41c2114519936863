//! Facilities' rows as flat arrays, in the order of their ids. A base and a patch each have one set.

use bytemuck::{Pod, Zeroable};

use super::footprint::Footprint;
use crate::base::buffer::{members, sort_by};
use crate::base::id_table::scramble;
use crate::base::image::Reader;
use crate::base::ix::MAX_ROWS;
use crate::base::{Error, Grow, Image, Result, Watch};
use crate::topology::{Misplaced, Stop};

/// One entrance of one row of the facilities table.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FacilityRow {
    /// The facility's id.
    pub id: i64,
    /// Counts the entrances of one row from 0, which tells them from a repeated id.
    pub entrance: u32,
    /// Where the entrance is, or why it is left out.
    pub place: std::result::Result<Stop, Misplaced>,
    /// The part of the roads that decides its place.
    pub footprint: Footprint,
}

/// A [`FacilityRow`]'s place and footprint as plain data.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Entrance {
    stop: Stop,
    /// 0 for an entrance on the network, else its reason's number plus one.
    reason: u64,
    footprint: Footprint,
}

impl Entrance {
    fn new(row: &FacilityRow) -> Self {
        let reason = row.place.err().map_or(0, |reason| reason as u64 + 1);
        Self { stop: row.place.unwrap_or(Stop::zeroed()), reason, footprint: row.footprint }
    }

    pub fn place(&self) -> std::result::Result<Stop, Misplaced> {
        self.reason.checked_sub(1).map_or(Ok(self.stop), |number| Err(Misplaced::ALL[number as usize]))
    }
}

/// One facility, on the network or not. It has at least one entrance.
#[derive(Clone, Copy, PartialEq)]
pub struct Record<'a> {
    pub id: i64,
    pub entrances: &'a [Entrance],
}

impl<'a> Record<'a> {
    /// The entrances that are on the network.
    pub fn places(self) -> impl Iterator<Item = Stop> + use<'a> {
        self.entrances.iter().filter_map(|entrance| entrance.place().ok())
    }

    pub fn is_placed(self) -> bool {
        self.places().next().is_some()
    }

    pub fn rows(self) -> impl Iterator<Item = FacilityRow> + use<'a> {
        let row = move |(entrance, stored): (u32, &Entrance)| FacilityRow {
            id: self.id,
            entrance,
            place: stored.place(),
            footprint: stored.footprint,
        };
        (0..).zip(self.entrances).map(row)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Records<'a> {
    pub ids: &'a [i64],
    starts: &'a [u32],
    entrances: &'a [Entrance],
}

impl<'a> Records<'a> {
    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        Ok(Self { ids: reader.section()?, starts: reader.section()?, entrances: reader.section()? })
    }

    /// The record that has `rank` lower ids before it.
    #[inline]
    pub fn get(&self, rank: usize) -> Record<'a> {
        Record { id: self.ids[rank], entrances: members(self.starts, self.entrances, rank) }
    }

    pub fn iter(self) -> impl Iterator<Item = Record<'a>> {
        (0..self.ids.len()).map(move |rank| self.get(rank))
    }

    /// A hash of all ids and entrances, by which a patch or an index knows its base.
    pub fn fingerprint(&self, watch: &Watch) -> Result<u64> {
        self.iter().try_fold(self.ids.len() as u64, |hash, record| {
            watch.spend(record.entrances.len())?;
            let words = bytemuck::cast_slice::<_, u64>(record.entrances).iter().copied();
            Ok(words
                .chain([record.id as u64, record.entrances.len() as u64])
                .fold(hash, |hash, word| scramble(hash ^ word)))
        })
    }
}

/// The arrays of [`Records`] while they are being filled.
pub struct RecordParts {
    ids: Vec<i64>,
    starts: Vec<u32>,
    entrances: Vec<Entrance>,
}

impl RecordParts {
    fn new() -> Self {
        Self { ids: Vec::new(), starts: vec![0], entrances: Vec::new() }
    }

    /// Groups `rows`, which come in any order, by facility.
    pub fn from_rows(mut rows: Vec<FacilityRow>, watch: &Watch) -> Result<Self> {
        sort_by(&mut rows, &|a, b| (a.id, a.entrance).cmp(&(b.id, b.entrance)), watch)?;
        let mut parts = Self::new();
        for rows in rows.chunk_by(|a, b| a.id == b.id) {
            watch.spend(rows.len())?;
            if rows.windows(2).any(|pair| pair[0].entrance == pair[1].entrance) {
                return Err(Error::RepeatedFacility(rows[0].id));
            }
            parts.push(rows[0].id, rows.iter().map(Entrance::new))?;
        }
        Ok(parts)
    }

    /// Copies `records`, whose ids must ascend.
    pub fn from_records<'a>(records: impl Iterator<Item = Record<'a>>, watch: &Watch) -> Result<Self> {
        let mut parts = Self::new();
        for record in records {
            watch.spend(record.entrances.len())?;
            parts.push(record.id, record.entrances.iter().copied())?;
        }
        Ok(parts)
    }

    fn push(&mut self, id: i64, entrances: impl ExactSizeIterator<Item = Entrance>) -> Result<()> {
        debug_assert!(self.ids.last().is_none_or(|&last| last < id) && entrances.len() > 0);
        if self.entrances.len() + entrances.len() > MAX_ROWS {
            return Err(Error::TooMany("facilities"));
        }
        self.entrances.make_room(entrances.len())?;
        self.entrances.extend(entrances);
        self.ids.try_push(id)?;
        self.starts.try_push(self.entrances.len() as u32)
    }

    pub fn view(&self) -> Records<'_> {
        Records { ids: &self.ids, starts: &self.starts, entrances: &self.entrances }
    }

    pub fn write(self, image: &mut Image) {
        image.push(self.ids);
        image.push(self.starts);
        image.push(self.entrances);
    }
}
