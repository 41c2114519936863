//! The queries whose answers lie on edges: the zones of facilities, and the spots of a table's rows.

use brknn_engine::{EdgeIx, EdgeName, Misplaced, Place, Point, Question, RowStretch};

use super::{Batch, Query, Work};
use crate::columns::Role;
use crate::error::Result;
use crate::network::table::Table;
use crate::pg::id::Id;
use crate::read::Located;

/// A stretch of one row of the edges, between two of its fractions.
pub struct Stretch<'a> {
    pub edge: EdgeName<Id<'a>>,
    pub from: f64,
    pub to: f64,
    /// Empty where it is not known where the edge runs.
    pub line: &'a [Point],
}

/// Where a row lies.
#[derive(Clone, Copy)]
pub struct RowPosition<I> {
    /// The edge, and the fraction along it. A vertex is an end of one of its edges.
    pub on: Option<(EdgeName<I>, f64)>,
    pub snap_distance: f64,
}

impl<'a> Query<'a> {
    /// Gives `sink` each facility of the batch and a stretch of road in its zone.
    pub fn stretches(
        &mut self,
        batch: &Batch,
        question: Question,
        mut sink: impl FnMut(Id, Stretch) -> Result<()>,
    ) -> Result<()> {
        self.require_fitting_road_ids()?;
        let (roads, mut line) = (self.roads, Vec::new());
        self.solve(question, Work::Zones(&batch.placed), |query, solving| {
            solving.solver.stretches(|RowStretch { slot, from, to }| {
                roads.cut_row(from, to, &mut line)?;
                let edge = query.edge_name(from.edge);
                sink(
                    batch.ids[slot],
                    Stretch { edge, from: roads.along_row(from), to: roads.along_row(to), line: &line },
                )
            })
        })
    }

    /// Gives `sink` each row of a table, or each entrance of it, with its spot or the reason that it has none.
    pub fn spots(
        &mut self,
        table: &Table,
        mut sink: impl FnMut(Option<Id>, std::result::Result<RowPosition<Id>, Misplaced>) -> Result<()>,
    ) -> Result<()> {
        self.require_fitting_road_ids()?;
        let places = self.named_objects(table)?.weighed();
        // A chunk of positions is held with codes, which take less room than ids.
        let with_ids = |RowPosition { on, snap_distance }: RowPosition<i64>| RowPosition {
            on: on.map(|(edge, fraction)| (self.road_ids.name(edge), fraction)),
            snap_distance,
        };
        self.locate_all(&places, |located| self.spot(located), |id, spot| sink(id, spot.map(with_ids)))
    }

    #[inline]
    fn spot(&self, Located { place, position, snap_distance }: Located) -> RowPosition<i64> {
        let position = match place {
            Place::Vertex(vertex) => position.or_else(|| self.roads.at_vertex(vertex)),
            Place::Edge(..) => position,
        };
        RowPosition {
            on: position.map(|at| (self.roads.edge_name(at.edge), self.roads.row_fraction(at))),
            snap_distance,
        }
    }

    fn edge_name(&self, edge: EdgeIx) -> EdgeName<Id<'a>> {
        self.road_ids.name(self.roads.edge_name(edge))
    }

    fn require_fitting_road_ids(&self) -> Result<()> {
        self.require_fitting(self.road_ids.edges, Role::Edges)?;
        self.require_fitting(self.road_ids.vertices, Role::Vertices)
    }
}
