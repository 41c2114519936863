//! The second layer: where the facilities are, by id, by vertex, by edge and in the plane.

use bytemuck::{Pod, Zeroable};

use crate::base::buffer::zeroed;
use crate::base::buffer::{collect, group, members, sort_by};
use crate::base::image::layer;
use crate::base::ix::MAX_ROWS;
use crate::base::sets::{bits, has_bit};
use crate::base::{Distance, EdgeIx, Error, FacilityIx, Image, Result, VertexIx, Watch};
use crate::geo::counted::{Bound, CountedTree, bound_nodes};
use crate::geo::tree::{self, Node};
use crate::roads::{Misplaced, Place, Roads};

/// One row of the facilities table.
#[derive(Debug, Clone, Copy)]
pub struct FacilityRow {
    /// The user's id.
    pub id: i64,
    /// Where it is, or why it is left out.
    pub place: std::result::Result<Place, Misplaced>,
}

/// What became of the row with some id.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lookup {
    /// It is on the network.
    Placed(FacilityIx),
    /// It was left out.
    LeftOut(Misplaced),
    /// There is no such row.
    Unknown,
}

/// A facility's id and [`Place`] as plain data. Fraction 0 means that `index` is a vertex.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Record {
    pub id: i64,
    fraction: f64,
    index: u64,
}

impl Record {
    fn new(id: i64, place: Place) -> Self {
        match place {
            Place::Vertex(vertex) => Self { id, fraction: 0.0, index: vertex.0.into() },
            Place::Edge(edge, fraction) => Self { id, fraction, index: edge.0.into() },
        }
    }

    fn place(&self) -> Place {
        let index = self.index as u32;
        if self.fraction == 0.0 { Place::Vertex(VertexIx(index)) } else { Place::Edge(EdgeIx(index), self.fraction) }
    }
}

/// A facility that a vertex reaches without passing another vertex.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    pub offset: Distance,
    pub facility: FacilityIx,
    padding: u32,
}

/// A facility strictly inside an edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Inside {
    pub fraction: f64,
    pub facility: FacilityIx,
    edge: EdgeIx,
}

layer! {
    /// The facilities of a road network.
    Facilities from FacilityParts {
        header: u64,
        /// In the order of their ids.
        records: [Record],
        /// Ids in order, each with its reason's number.
        left_out: [[i64; 2]],
        entry_starts: [u32],
        entries: [Entry],
        /// A bit for each edge that has a facility inside, which spares most objects a search.
        occupied_edges: [u64],
        /// By edge, then by fraction.
        inside: [Inside],
        /// Empty where straight lines say nothing about costs.
        nodes: [Node],
        bounds: [Bound],
    }
}

impl<'a> Facilities<'a> {
    /// Builds the layer.
    pub fn build(roads: &Roads, mut rows: Vec<FacilityRow>, watch: &Watch) -> Result<Image> {
        watch.begin("placing facilities", 0)?;
        if rows.len() > MAX_ROWS {
            return Err(Error::TooMany("facilities"));
        }
        sort_by(&mut rows, &|a, b| a.id.cmp(&b.id), watch)?;
        if let Some(pair) = rows.windows(2).find(|pair| pair[0].id == pair[1].id) {
            return Err(Error::RepeatedFacility(pair[0].id));
        }
        let records = collect(rows.iter().filter_map(|row| Some(Record::new(row.id, row.place.ok()?))), watch)?;
        let left_out = collect(rows.iter().filter_map(|row| Some([row.id, row.place.err()? as i64])), watch)?;
        let places = || records.iter().enumerate().map(|(n, record)| (FacilityIx::new(n), record.place()));

        let by_vertex = || {
            places().flat_map(|(facility, place)| {
                let ways = roads.entries(place).into_iter().flatten();
                ways.map(move |(vertex, offset)| (vertex.get(), Entry { offset, facility, padding: 0 }))
            })
        };
        let (entry_starts, entries) = group(roads.vertex_count(), by_vertex, watch)?;

        let on_edges = places().filter_map(|(facility, place)| match place {
            Place::Edge(edge, fraction) => Some(Inside { fraction, facility, edge }),
            Place::Vertex(_) => None,
        });
        let mut inside = collect(on_edges, watch)?;
        sort_by(&mut inside, &|a, b| a.edge.cmp(&b.edge).then(a.fraction.total_cmp(&b.fraction)), watch)?;
        let occupied_edges = bits(inside.iter().map(|facility| facility.edge.get()))?;

        let nodes = plant_tree(roads, &records, &entries, watch)?;
        let bounds = bound_nodes(&nodes, watch)?;
        let header = roads.vertex_count() as u64;
        let parts =
            FacilityParts { header, records, left_out, entry_starts, entries, occupied_edges, inside, nodes, bounds };
        Ok(parts.into())
    }

    /// The facilities that are on the network.
    pub fn count(&self) -> usize {
        self.records.len()
    }

    /// The user's id of a facility.
    #[inline]
    pub fn id(&self, facility: FacilityIx) -> i64 {
        self.records[facility.get()].id
    }

    /// Looks up a user's id.
    pub fn find(&self, id: i64) -> Lookup {
        if let Ok(found) = self.records.binary_search_by_key(&id, |record| record.id) {
            return Lookup::Placed(FacilityIx::new(found));
        }
        match self.left_out.binary_search_by_key(&id, |&[id, _]| id) {
            Ok(found) => Lookup::LeftOut(Misplaced::ALL[self.left_out[found][1] as usize]),
            Err(_) => Lookup::Unknown,
        }
    }

    pub(crate) fn belong_to(&self, roads: &Roads) -> bool {
        *self.header == roads.vertex_count() as u64
    }

    pub(crate) fn records(&self) -> &'a [Record] {
        self.records
    }

    pub(crate) fn place(&self, facility: FacilityIx) -> Place {
        self.records[facility.get()].place()
    }

    #[inline]
    pub(crate) fn entered_from(&self, vertex: VertexIx) -> &'a [Entry] {
        members(self.entry_starts, self.entries, vertex.get())
    }

    /// The facilities strictly inside `edge`, from its source to its target.
    #[inline]
    pub(crate) fn inside(&self, edge: EdgeIx) -> &'a [Inside] {
        if !self.any_inside(edge) {
            return &[];
        }
        let onward = &self.inside[self.inside.partition_point(|facility| facility.edge < edge)..];
        &onward[..onward.partition_point(|facility| facility.edge == edge)]
    }

    #[inline]
    pub(crate) fn any_inside(&self, edge: EdgeIx) -> bool {
        has_bit(self.occupied_edges, edge.get())
    }

    pub(crate) fn tree(&self) -> Option<CountedTree<'a>> {
        (!self.nodes.is_empty()).then_some(CountedTree { nodes: self.nodes, bounds: self.bounds })
    }
}

fn plant_tree(roads: &Roads, records: &[Record], entries: &[Entry], watch: &Watch) -> Result<Vec<Node>> {
    if roads.least_cost_per_chord() == 0.0 {
        return Ok(Vec::new());
    }
    // Entries are in vertex order, which is the spatial order that the tree wants its leaves in.
    let mut planted: Vec<bool> = zeroed(records.len())?;
    let facilities = entries.iter().map(|entry| entry.facility.get());
    let leaves = facilities
        .filter(|&facility| !std::mem::replace(&mut planted[facility], true))
        .map(|facility| Node::point(roads.plan_point(records[facility].place())));
    tree::build(collect(leaves, watch)?, watch)
}
