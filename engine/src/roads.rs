//! A topology under a metric, in one direction of travel. This is where rows become places.

use crate::base::overlay::Update;
use crate::base::{Distance, EdgeIx, Image, Result, Watch};
use crate::import::{Directions, Import, RoadOptions, RoadRows, TurnRow};
use crate::metric::arcs::Direction;
use crate::metric::{self, Metric, TripEnd, TurnCheck};
use crate::topology::{Misplaced, Place, Position, Stop, Topology};

/// Which way trips run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Travel {
    /// From an object to a facility.
    ToFacility,
    /// From a facility to an object.
    FromFacility,
}

/// What a point stands for, which decides the roads that it may be put on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SnapRole {
    /// A moving object.
    Object,
    /// A facility or a site.
    Facility,
    /// A stop on the way, where one trip ends and the next starts.
    Waypoint,
}

/// The two layers that are built from the rows of a network.
pub struct RoadImages {
    /// Depends on no cost, so other networks may have the very same bytes.
    pub topology: Image,
    /// The costs over that topology.
    pub metric: Image,
    /// How many rows of turns are left out.
    pub turns_left_out: usize,
}

/// A road network.
#[derive(Clone, Copy)]
pub struct Roads<'a> {
    /// Its vertices, edges, ids and lines.
    pub topology: Topology<'a>,
    /// Its costs.
    pub metric: Metric<'a>,
    /// The cost of each unit of distance between a point and its road. Finite and not negative; 0 unless it is set.
    pub off_road_cost: f64,
    /// How a trip from an object to a facility follows the metric's arcs.
    pub(crate) direction: Direction,
}

impl<'a> Roads<'a> {
    /// Builds both layers.
    pub fn build(rows: RoadRows, options: RoadOptions, watch: &Watch) -> Result<RoadImages> {
        let import = &Import::new(rows, options, watch)?;
        let (topology, (metric, turns_left_out)) =
            Topology::build(import, watch, |topology| metric::build(import, topology, watch))?;
        Ok(RoadImages { topology, metric, turns_left_out })
    }

    /// Views the bytes of [`RoadImages`], under those of an [`Update::Patch`] if there is one.
    pub fn open(topology: &'a [u8], metric: &'a [u8], patch: Option<&'a [u8]>, travel: Travel) -> Result<Self> {
        let topology = Topology::open(topology)?;
        let base = Metric::open(topology.adjacency, metric)?;
        let metric = patch.map_or(Ok(base), |patch| base.patched(patch))?;
        Ok(Self { topology, metric, off_road_cost: 0.0, direction: Direction::Forward }.going(travel))
    }

    /// The same roads for trips that run this way.
    pub fn going(self, travel: Travel) -> Self {
        Self { direction: if travel == Travel::ToFacility { Direction::Forward } else { Direction::Backward }, ..self }
    }

    /// Whether a row of turns turns round, or why it is left out of these roads.
    pub fn check_turn(&self, turn: TurnRow, directions: Directions, watch: &Watch) -> Result<TurnCheck> {
        metric::check_turn(&self.topology, directions, turn, watch)
    }

    /// Takes in `rows`, which are all that now have one of `ids`, or with `None` the whole table.
    /// The result is a patch over the same base, or `None` where the roads must be built again.
    pub fn update(
        &self,
        rows: &RoadRows,
        ids: Option<&[i64]>,
        options: RoadOptions,
        watch: &Watch,
    ) -> Result<Option<Update>> {
        metric::update((&self.topology, &self.metric), rows, ids, options, watch)
    }

    /// The edges whose costs or snap roles differ in another version of the same base, in order.
    pub fn edges_differing_from(&self, other: &Roads, watch: &Watch) -> Result<Vec<EdgeIx>> {
        self.metric.edges_differing_from(&other.metric, &self.topology.rows, watch)
    }

    /// The spot that costs `offset` from the source of the row with this id.
    #[inline]
    pub fn at_offset(&self, edge_id: i64, offset: f64) -> std::result::Result<Position, Misplaced> {
        let row = self.topology.ids.find_row(edge_id)?;
        let [cost, reverse_cost] = self.metric.row_costs(row);
        let length = if cost < 0.0 { reverse_cost } else { cost };
        if offset == 0.0 {
            self.topology.rows.on_row(row, 0.0)
        } else if length < 0.0 {
            Err(Misplaced::ClosedEdge)
        } else if (0.0..=length).contains(&offset) {
            self.topology.rows.on_row(row, offset / length)
        } else {
            Err(Misplaced::OffsetOutOfRange)
        }
    }

    /// Turns a position into a place: a vertex at either end, and an error inside a closed edge.
    #[inline(always)]
    pub fn place(&self, position: Position) -> std::result::Result<Place, Misplaced> {
        let (Position { edge, fraction }, Topology { rows, adjacency, .. }) = (position, &self.topology);
        let fraction = if rows.is_plain() { rows.nameable_fraction(position) } else { fraction };
        if fraction <= 0.0 || fraction >= 1.0 {
            Ok(Place::Vertex(adjacency.ends[edge.get()][usize::from(fraction >= 1.0)]))
        } else if self.metric.is_closed(edge) {
            Err(Misplaced::ClosedEdge)
        } else {
            Ok(Place::Edge(edge, fraction))
        }
    }

    /// A stop with its `delay`, and with the way to a point that is `snap_distance` from it. Neither is negative.
    #[inline(always)]
    pub fn charge(&self, mut stop: Stop, delay: f64, snap_distance: f64) -> Result<Stop> {
        let off_road = self.off_road_cost * snap_distance;
        if delay + off_road > 0.0 {
            stop.surcharge = self.metric.surcharge(delay, off_road)?;
        }
        Ok(stop)
    }

    /// Whether trips start at places in this role, so that their headings count.
    pub fn starts_trips(&self, role: SnapRole) -> bool {
        self.trip_end(role) == TripEnd::Origin
    }

    /// The cost of leaving each end of `edge` along it, on the way to a facility.
    #[inline]
    pub(crate) fn costs(&self, edge: EdgeIx) -> [Distance; 2] {
        self.metric.arcs.edge(edge).costs_going(self.direction)
    }

    /// Whether a point in this role may be put on `edge`.
    #[inline]
    pub(crate) fn takes(&self, edge: EdgeIx, role: SnapRole) -> bool {
        self.metric.takes(edge, self.trip_end(role))
    }

    /// Whether `min_component_size` alone keeps such points off `edge`.
    pub(crate) fn passes_over(&self, edge: EdgeIx, role: SnapRole) -> bool {
        self.metric.passes_over(edge, self.trip_end(role))
    }

    #[inline]
    fn trip_end(&self, role: SnapRole) -> TripEnd {
        match (role, self.direction) {
            (SnapRole::Waypoint, _) => TripEnd::Both,
            (SnapRole::Object, Direction::Forward) | (SnapRole::Facility, Direction::Backward) => TripEnd::Origin,
            _ => TripEnd::Destination,
        }
    }
}
