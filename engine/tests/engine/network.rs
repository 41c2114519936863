//! Builds the layers from the oracle's rows, and asks them questions in the user's ids.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use brknn_engine::*;
use brknn_oracle::{At, Edge, Located, Row, sorted};

use crate::turning::Extras;

pub const ALL_ON: Ablations = Ablations { quick_verify: true, cache: true, circle_bounds: true };

pub const PLANAR: RoadOptions = RoadOptions {
    directions: Directions::Directed,
    coordinates: Coordinates { srid: 0, geographic: false },
    min_component_size: 0,
    u_turn_cost: 0.0,
};

thread_local! {
    // All cases share one scratch, as a backend shares it between queries and networks.
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

/// So many threads, which are halted at every poll.
pub struct Cores(pub usize);

impl Threads for Cores {
    fn count(&self) -> usize {
        self.0
    }

    fn without_signals(&self, spawn: &mut dyn FnMut()) {
        spawn();
    }

    fn glance(&self, _: Progress) -> bool {
        true
    }
}

pub fn stored(image: Image) -> Buffer {
    image.into_buffer(&Watch::never()).unwrap()
}

pub fn row(&Edge { id, source, target, cost, reverse_cost }: &Edge) -> EdgeRow {
    EdgeRow { id, source, target, cost, reverse_cost }
}

pub fn edge(id: i64, source: i64, target: i64, cost: f64, reverse_cost: f64) -> Edge {
    Edge { id, source, target, cost, reverse_cost }
}

pub fn road_rows(edges: &[Edge], points: &[(i64, Point)]) -> RoadRows {
    let mut rows = RoadRows::new(true);
    edges.iter().for_each(|edge| rows.add_edge(row(edge), &[]).unwrap());
    points.iter().for_each(|&(id, point)| rows.add_vertex(id, point).unwrap());
    rows
}

pub fn question(k: usize) -> Question {
    Question { k, max_distance: None, ablations: ALL_ON }
}

/// One version of a layer.
#[derive(Clone)]
pub struct Version {
    pub base: Rc<Buffer>,
    pub patch: Option<Rc<Buffer>>,
}

impl From<Buffer> for Version {
    fn from(base: Buffer) -> Self {
        Self { base: Rc::new(base), patch: None }
    }
}

impl Version {
    pub fn index(&self) -> Index<'_> {
        Index::open(self.base.bytes(), self.patch.as_deref().map(Buffer::bytes)).unwrap()
    }
}

#[derive(Clone)]
pub struct Network {
    pub topology: Rc<Buffer>,
    metric: Version,
    pub travel: Travel,
    pub facilities: Version,
    pub extras: Extras,
    pub off_road_cost: f64,
}

impl Network {
    pub fn new(rows: RoadRows, options: RoadOptions, facilities: &[Located]) -> Self {
        Self::going(Travel::ToFacility, rows, options, facilities)
    }

    pub fn going(travel: Travel, rows: RoadRows, options: RoadOptions, facilities: &[Located]) -> Self {
        let RoadImages { topology, metric, .. } = Roads::build(rows, options, &Watch::never()).unwrap();
        let (topology, metric) = (Rc::new(stored(topology)), stored(metric).into());
        let mut network = Self {
            topology,
            metric,
            travel,
            facilities: Buffer::new(0).unwrap().into(),
            extras: Extras::default(),
            off_road_cost: 0.0,
        };
        network.set_facilities(facilities);
        network
    }

    pub fn set_facilities(&mut self, facilities: &[Located]) {
        let rows = self.facility_rows(facilities);
        self.facilities = stored(Facilities::build(&self.roads().topology, rows, &Watch::never()).unwrap()).into();
    }

    /// An id that repeats is a facility with several entrances.
    pub fn facility_rows(&self, facilities: &[Located]) -> Vec<FacilityRow> {
        let mut counts = HashMap::new();
        let row = |&(id, at): &Located| {
            let entrance = *counts.entry(id).and_modify(|count| *count += 1).or_insert(0);
            FacilityRow { id, entrance, place: self.entrance((id, at)), footprint: Footprint::default() }
        };
        facilities.iter().map(row).collect()
    }

    pub fn roads(&self) -> Roads<'_> {
        let Version { base, patch } = &self.metric;
        let mut roads =
            Roads::open(self.topology.bytes(), base.bytes(), patch.as_deref().map(Buffer::bytes), self.travel).unwrap();
        roads.off_road_cost = self.off_road_cost;
        roads
    }

    /// Takes in rows that were read again. Returns false if the roads must be built anew.
    pub fn update_roads(&mut self, rows: &RoadRows, ids: Option<&[i64]>, options: RoadOptions) -> bool {
        match self.roads().update(rows, ids, options, &Watch::never()).unwrap() {
            Some(Update::Patch(patch)) => self.metric.patch = Some(Rc::new(stored(patch))),
            other => return other.is_some(),
        }
        true
    }

    pub fn facilities(&self) -> Facilities<'_> {
        let base = Facilities::open(self.facilities.base.bytes()).unwrap();
        self.facilities.patch.as_ref().map_or(base, |patch| base.patched(patch.bytes()).unwrap())
    }

    pub fn place(&self, at: At) -> std::result::Result<Stop, Misplaced> {
        let roads = self.roads();
        let place = match at {
            At::Vertex(id) => roads.topology.find_vertex(id).map(Place::Vertex),
            At::Edge(id, fraction) => roads.place(roads.topology.at_fraction(id, fraction)?),
        };
        place.map(Stop::from)
    }

    /// The engine's form of one of the brute force's stops.
    pub fn stop(&self, stop: brknn_oracle::Stop) -> std::result::Result<Stop, Misplaced> {
        let charged = self.roads().charge(self.place(stop.at)?, stop.surcharge, 0.0).unwrap();
        Ok(stop.heads_forward.map_or(charged, |is_forward| charged.heading_for(is_forward.into())))
    }

    /// A facility or a site, with its delay.
    pub fn entrance(&self, row: Located) -> std::result::Result<Stop, Misplaced> {
        self.stop(self.extras.stop(row, false))
    }

    /// The ids and places of the objects that are on the network, with their delays and headings.
    pub fn placed(&self, rows: &[Located]) -> (Vec<i64>, Vec<Stop>) {
        let stop = |row: Located| self.stop(self.extras.stop(row, self.travel == Travel::ToFacility));
        rows.iter().filter_map(|&row| Some((row.0, stop(row).ok()?))).unzip()
    }

    pub fn shape(&self, k: usize) -> IndexShape {
        IndexShape::new(&self.roads(), &self.facilities(), k)
    }

    /// An index, and whether it was repaired from `earlier`.
    pub fn try_index(&self, shape: IndexShape, earlier: Option<&Index>, watch: &Watch) -> Result<(Buffer, bool)> {
        let mut destination = Buffer::new(shape.size()).unwrap();
        let repaired = Index::build(&self.roads(), &self.facilities(), shape, earlier, destination.bytes_mut(), watch)?;
        Ok((destination, repaired))
    }

    pub fn index(&self, shape: IndexShape) -> Buffer {
        self.try_index(shape, None, &Watch::never()).unwrap().0
    }

    pub fn solve<T>(&self, index: Option<&Buffer>, question: Question, ask: impl FnOnce(&mut Solver) -> T) -> T {
        self.solve_with(index.map(|index| Index::open(index.bytes(), None).unwrap()), question, ask)
    }

    pub fn solve_with<T>(&self, index: Option<Index>, question: Question, ask: impl FnOnce(&mut Solver) -> T) -> T {
        let watch = Watch::never();
        SCRATCH.with_borrow_mut(|scratch| {
            ask(&mut Solver::new(&self.roads(), self.facilities(), index, question, scratch, &watch).unwrap())
        })
    }

    /// Adds facilities to the batch, and returns their ids by slot.
    pub fn ask_about(&self, solver: &mut Solver, batch: &[i64]) -> Vec<i64> {
        let is_new =
            |&id: &i64| matches!(self.facilities().find(id), Lookup::Placed(found) if solver.ask_about(found).unwrap());
        batch.iter().copied().filter(is_new).collect()
    }

    pub fn reverse_rows(&self, solver: &mut Solver, slots: &[i64], objects: &[Located]) -> Vec<Row> {
        let ((ids, places), roads) = (self.placed(objects), self.roads());
        let mut rows = Vec::new();
        let mut add = |matches: &[Match]| {
            rows.extend(
                matches.iter().map(|found| (slots[found.slot], found.object, roads.metric.report(found.distance))),
            );
            Result::Ok(())
        };
        solver.add_objects(&ids, &places, &mut add).unwrap();
        solver.finish_objects(&mut add).unwrap();
        sorted(rows)
    }

    /// The k nearest facilities that `index` lists for each end of `edges`.
    pub fn lists(&self, index: &Buffer, edges: &[Edge], k: usize) -> Vec<Row> {
        let ends: Vec<Located> =
            edges.iter().flat_map(|edge| [edge.source, edge.target]).map(|id| (id, At::Vertex(id))).collect();
        self.solve(Some(index), question(k), |solver| self.nearest_rows(solver, &ends))
    }

    pub fn nearest_rows(&self, solver: &mut Solver, objects: &[Located]) -> Vec<Row> {
        let ((ids, places), roads, facilities) = (self.placed(objects), self.roads(), self.facilities());
        let mut rows = Vec::new();
        let mut add = |object: usize, nearest: &[Neighbour]| {
            assert!(nearest.is_sorted());
            rows.extend(
                nearest
                    .iter()
                    .map(|near| (facilities.id(near.facility), ids[object], roads.metric.report(near.distance))),
            );
        };
        solver.nearest(&places, &mut add).unwrap();
        sorted(rows)
    }
}
