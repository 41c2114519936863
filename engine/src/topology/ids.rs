//! The user's ids of vertices and rows.

use bytemuck::{Pod, Zeroable};

use super::place::Misplaced;
use crate::base::buffer::collect;
use crate::base::id_table::IdScheme;
use crate::base::image::layer;
use crate::base::{Error, Result, VertexIx, Watch, zeroed};
use crate::import::{Import, is_reversed};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    vertex_scheme: IdScheme,
    row_scheme: IdScheme,
    has_edge_ids: u64,
}

layer! {
    /// Ids, and the tables that find them.
    Ids from IdParts with Header {
        pub(super) vertex_ids: [i64],
        vertex_slots: [u32],
        /// These three are empty when rows have no ids.
        pub(crate) row_ids: [i64],
        row_slots: [u32],
        /// See [`RoadRows::shape`](crate::RoadRows::shape).
        pub(crate) row_shapes: [u64],
    }
}

impl IdParts {
    pub fn build(import: &Import, watch: &Watch) -> Result<Self> {
        let row_ids = collect(import.named_rows().map(|row| row.id), watch)?;
        let (row_scheme, row_slots, repeated) = IdScheme::table(&row_ids, watch)?;
        if let Some(id) = repeated {
            return Err(Error::RepeatedEdge(id));
        }
        let mut row_shapes = zeroed(row_ids.len())?;
        for &(id, shape) in &import.shapes {
            watch.spend(2)?;
            row_scheme.find(&row_slots, &row_ids, id).into_iter().for_each(|row| row_shapes[row] = shape);
        }
        let vertex_ids = collect(import.numbering.ids.iter().copied(), watch)?;
        let (vertex_scheme, mut vertex_slots) = IdScheme::for_ids(vertex_ids.iter().copied())?;
        for (vertex, &id) in vertex_ids.iter().enumerate() {
            watch.spend(1)?;
            if import.numbering.is_other_level.get(vertex) != Some(&true) {
                vertex_scheme.find_or_insert(&mut vertex_slots, &vertex_ids, id, vertex);
            }
        }
        let has_edge_ids = import.joined.as_ref().map_or(import.rows.has_ids, |joined| joined.has_ids).into();
        let header = Header { vertex_scheme, row_scheme, has_edge_ids };
        Ok(Self { header, vertex_ids, vertex_slots, row_ids, row_slots, row_shapes })
    }
}

impl Ids<'_> {
    /// Whether places can name edges.
    pub fn has_edge_ids(&self) -> bool {
        self.header.has_edge_ids != 0
    }

    /// The user's id of a vertex.
    pub fn of_vertex(&self, vertex: VertexIx) -> i64 {
        self.vertex_ids[vertex.get()]
    }

    /// Prefetches the slots of edge ids that are about to be looked up.
    #[inline]
    pub fn prefetch_edges(&self, ids: impl Iterator<Item = i64>) {
        self.header.row_scheme.prefetch(self.row_slots, ids);
    }

    /// Whether the line of the row with this id was reversed in the import.
    pub fn is_reversed(&self, id: i64) -> bool {
        self.find_row(id).is_ok_and(|row| is_reversed(self.row_shapes[row]))
    }

    #[inline]
    pub(super) fn find_vertex(&self, id: i64) -> Option<VertexIx> {
        self.header.vertex_scheme.find(self.vertex_slots, self.vertex_ids, id).map(VertexIx::new)
    }

    #[inline]
    pub(crate) fn find_row(&self, id: i64) -> std::result::Result<usize, Misplaced> {
        self.header.row_scheme.find(self.row_slots, self.row_ids, id).ok_or(Misplaced::NoSuchEdge)
    }
}
