//! The view of a facility set, and the building of its base.

use super::directory::{Directory, Header, base_number};
use super::inside::Inside;
use super::locations::Locations;
use super::records::{FacilityRow, Record, RecordParts};
use crate::base::buffer::collect;
use crate::base::image::Reader;
use crate::base::{Distance, EdgeIx, FacilityIx, Image, NodeIx, Result, Watch};
use crate::geo::counted::CountedTree;
use crate::search::RoutingGraph;
use crate::topology::{Misplaced, Stop, Topology};

/// What became of the row with some id.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lookup {
    /// Some entrance of the facility is on the network.
    Placed(FacilityIx),
    /// The facility was left out, for its first entrance's reason.
    LeftOut(Misplaced),
    /// There is no such row.
    Unknown,
}

/// The facilities of a road network.
#[derive(Clone, Copy)]
pub struct Facilities<'a> {
    pub(super) directory: Directory<'a>,
    pub(super) base: Locations<'a>,
    patch: Locations<'a>,
    pub(super) base_size: usize,
    pub(super) patch_size: usize,
}

impl<'a> Facilities<'a> {
    /// Builds a base.
    pub fn build(topology: &Topology, rows: Vec<FacilityRow>, watch: &Watch) -> Result<Image> {
        watch.begin("placing facilities", 0)?;
        write_base(topology, RecordParts::from_rows(rows, watch)?, watch)
    }

    /// Views the bytes of a base's [`Image`].
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut reader = Reader(bytes);
        let (directory, base) = (Directory::read(&mut reader)?, Locations::read(&mut reader)?);
        Ok(Self { directory, base, patch: Locations::default(), base_size: bytes.len(), patch_size: 0 })
    }

    /// Views the same base under the bytes of an [`Update::Patch`](crate::Update::Patch).
    pub fn patched(self, bytes: &'a [u8]) -> Result<Self> {
        let mut reader = Reader(bytes);
        let (directory, patch) = (self.directory.patched(&mut reader)?, Locations::read(&mut reader)?);
        Ok(Self { directory, patch, patch_size: bytes.len(), ..self })
    }

    /// The facilities that are on the network.
    pub fn count(&self) -> usize {
        self.directory.header.placed_count
    }

    /// The id of a facility.
    #[inline]
    pub fn id(&self, facility: FacilityIx) -> i64 {
        self.directory.id(facility)
    }

    /// Looks up an id.
    pub fn find(&self, id: i64) -> Lookup {
        let Some((facility, record)) = self.directory.find(id) else { return Lookup::Unknown };
        match record.entrances[0].place() {
            Err(reason) if !record.is_placed() => Lookup::LeftOut(reason),
            _ => Lookup::Placed(facility),
        }
    }

    /// Every entrance, left out or not, in the order of the ids.
    pub fn rows(&self) -> impl Iterator<Item = FacilityRow> + use<'a> {
        self.directory.iter().flat_map(|(_, record)| record.rows())
    }

    pub(crate) fn belong_to(&self, graph: &RoutingGraph) -> bool {
        self.directory.header.edge_count == graph.edge_count()
    }

    /// No entrance has a higher surcharge.
    pub(crate) fn highest_surcharge(&self) -> Distance {
        self.directory.header.highest_surcharge
    }

    pub(crate) fn directory(&self) -> &Directory<'a> {
        &self.directory
    }

    /// The length of an array with a slot for each [`FacilityIx`], some of which are free.
    pub(crate) fn number_bound(&self) -> usize {
        self.directory.number_bound()
    }

    /// The entrances of `facility` that are on the network.
    pub fn places(&self, facility: FacilityIx) -> impl Iterator<Item = Stop> + use<'a> {
        self.directory.get(facility).into_iter().flat_map(Record::places)
    }

    /// The entrances that `node` reaches without passing another node, each with its cost.
    #[inline]
    pub(crate) fn entered_from(
        &self,
        graph: &RoutingGraph,
        node: NodeIx,
    ) -> impl Iterator<Item = (FacilityIx, Distance)> {
        let vertex = graph.vertex_of(node);
        let adjacent = self.patch.by_vertex.get(vertex.get()).or_else(|| self.base.by_vertex.get(vertex.get()));
        adjacent
            .unwrap_or_default()
            .iter()
            .filter_map(move |entrance| Some((entrance.facility, entrance.offset(graph, node)?)))
    }

    /// The entrances strictly inside `edge`, from its source to its target.
    #[inline]
    pub(crate) fn inside(&self, edge: EdgeIx) -> &'a [Inside] {
        self.patch.by_edge.get(edge.get()).or_else(|| self.base.by_edge.get(edge.get())).unwrap_or_default()
    }

    /// False if no edge has an entrance strictly inside, which spares a look-up for each object.
    pub(crate) fn any_inside(&self) -> bool {
        !(self.base.by_edge.is_empty() && self.patch.by_edge.is_empty())
    }

    /// Trees that hold every entrance between them. They also hold those that a patch has removed,
    /// so that their counts are upper bounds on the number of facilities.
    pub(crate) fn trees(&self) -> impl Iterator<Item = CountedTree<'a>> + use<'a> {
        self.base.tree().into_iter().chain(self.patch.tree())
    }
}

pub fn write_base(topology: &Topology, parts: RecordParts, watch: &Watch) -> Result<Image> {
    let records = parts.view();
    let added = entrances((0..).map(base_number).zip(records.iter()), watch)?;
    let header = Header {
        edge_count: topology.adjacency.edge_count(),
        placed_count: added.chunk_by(|a, b| a.0 == b.0).count(),
        highest_surcharge: highest_surcharge(&added, 0),
        base_fingerprint: records.fingerprint(watch)?,
        patch_bytes_written: 0,
    };
    let mut image = Image::default();
    image.push(vec![header]);
    parts.write(&mut image);
    Locations::default().write_changed(topology, &[], added, &mut image, watch)?;
    Ok(image)
}

/// The entrances of `records` that are on the network, each with its facility's number.
pub fn entrances<'r>(
    records: impl Iterator<Item = (FacilityIx, Record<'r>)>,
    watch: &Watch,
) -> Result<Vec<(FacilityIx, Stop)>> {
    collect(records.flat_map(|(facility, record)| record.places().map(move |place| (facility, place))), watch)
}

/// The highest surcharge among `entrances`, or `at_least`.
pub fn highest_surcharge(entrances: &[(FacilityIx, Stop)], at_least: Distance) -> Distance {
    entrances.iter().map(|(_, stop)| stop.surcharge).fold(at_least, Distance::max)
}
