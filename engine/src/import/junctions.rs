//! Which rows end at which vertex, before anything is built from them.

use crate::base::buffer::group;
use crate::base::id_table::IdScheme;
use crate::base::{Grow, Result, VertexIx, Watch, zeroed};
use crate::geo::Point;
use crate::geo::frame::{plane_distance, wrap};

/// The vertices that rows name, numbered as they are met.
pub struct Junctions {
    pub ids: Vec<i64>,
    /// The source and target of each row.
    pub row_ends: Vec<[VertexIx; 2]>,
    scheme: IdScheme,
    slots: Vec<u32>,
}

impl Junctions {
    pub fn of(rows: impl ExactSizeIterator<Item = [i64; 2]> + Clone, watch: &Watch) -> Result<Self> {
        let (scheme, mut slots) = IdScheme::for_ids(rows.clone().flatten())?;
        let mut ids = Vec::new();
        let mut row_ends: Vec<[VertexIx; 2]> = zeroed(rows.len())?;
        for (row, ends) in rows.zip(&mut row_ends) {
            watch.advance(2)?;
            for (id, end) in row.into_iter().zip(ends) {
                *end = VertexIx::new(scheme.find_or_insert(&mut slots, &ids, id, ids.len()));
                if end.get() == ids.len() {
                    ids.try_push(id)?;
                }
            }
        }
        Ok(Self { ids, row_ends, scheme, slots })
    }

    pub fn find(&self, id: i64) -> Option<usize> {
        self.scheme.find(&self.slots, &self.ids, id)
    }

    /// The rows that `is_wanted` accepts, grouped by vertex as [`group`] does. A loop is listed once.
    pub fn rows_by_vertex(&self, is_wanted: impl Fn(usize) -> bool, watch: &Watch) -> Result<(Vec<u32>, Vec<u32>)> {
        let at_ends = |row: usize| {
            let ends = self.row_ends[row];
            ends.into_iter().take(if ends[0] == ends[1] { 1 } else { 2 }).map(move |end| (end.get(), row as u32))
        };
        group(self.ids.len(), || (0..self.row_ends.len()).filter(|&row| is_wanted(row)).flat_map(at_ends), watch)
    }

    /// The end of `row` that is not `vertex`, unless it is a loop.
    pub fn far_end(&self, row: usize, vertex: usize) -> usize {
        let [source, target] = self.row_ends[row].map(VertexIx::get);
        if source == vertex { target } else { source }
    }
}

/// How far apart two points are in the unit of their coordinates, which is enough to tell near from far.
pub fn gap(a: Point, b: Point, geographic: bool) -> f64 {
    if geographic { plane_distance([wrap(a[0] - b[0]), a[1]], [0.0, b[1]]) } else { plane_distance(a, b) }
}
