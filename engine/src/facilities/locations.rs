//! The facilities' entrances by vertex, by edge and in the plane. No cost is stored here, so these
//! outlive any change of costs. A patch has the whole list of each vertex and edge that it touches.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};

use super::inside::{Inside, link_trees};
use crate::base::buffer::{collect, sort_by};
use crate::base::image::Reader;
use crate::base::overlay::ListOverlay;
use crate::base::{Distance, FacilityIx, Grow, Image, NodeIx, Result, Watch};
use crate::geo::counted::{Bound, CountedTree, bound_nodes};
use crate::geo::tree::{self, Node};
use crate::search::RoutingGraph;
use crate::topology::{Place, Stop, Topology};

/// An entrance that a vertex may reach without passing another vertex.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Adjacent {
    stop: Stop,
    pub facility: FacilityIx,
    /// Which end of the entrance's edge the vertex is.
    end: u32,
}

impl Adjacent {
    /// The cost from a node of the vertex to the entrance, unless that way is closed.
    #[inline]
    pub fn offset(&self, graph: &RoutingGraph, node: NodeIx) -> Option<Distance> {
        graph.entry(node, self.end as usize, self.stop)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Locations<'a> {
    pub by_vertex: ListOverlay<'a, Adjacent>,
    /// Each edge's entrances, from its source to its target.
    pub by_edge: ListOverlay<'a, Inside>,
    nodes: &'a [Node],
    bounds: &'a [Bound],
}

impl<'a> Locations<'a> {
    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        let (by_vertex, by_edge) = (ListOverlay::read(reader)?, ListOverlay::read(reader)?);
        Ok(Self { by_vertex, by_edge, nodes: reader.section()?, bounds: reader.section()? })
    }

    /// The counted R-tree of the entrances that were added here, if there are any.
    pub fn tree(&self) -> Option<CountedTree<'a>> {
        (!self.nodes.is_empty()).then_some(CountedTree { nodes: self.nodes, bounds: self.bounds })
    }

    /// Appends to `image` what differs from these locations once some facilities are `removed` with
    /// all their entrances, in the order of their numbers, and others are `added`.
    pub fn write_changed(
        &self,
        topology: &Topology,
        removed: &[(FacilityIx, Stop)],
        mut added: Vec<(FacilityIx, Stop)>,
        image: &mut Image,
        watch: &Watch,
    ) -> Result<()> {
        // This is the spatial order that the tree wants its leaves in.
        sort_by(&mut added, &|a, b| curve_order(a.1.place()).cmp(&curve_order(b.1.place())), watch)?;
        let (mut by_vertex, mut by_edge) = (Vec::new(), Vec::new());
        for (entrances, is_added) in [(removed, false), (&added, true)] {
            for &(facility, stop) in entrances {
                watch.spend(2)?;
                let adjacent = |end| is_added.then_some(Adjacent { stop, facility, end });
                match stop.place() {
                    Place::Vertex(vertex) => by_vertex.try_push((vertex.0, adjacent(0)))?,
                    Place::Edge(edge, fraction) => {
                        for (end, vertex) in (0..).zip(topology.adjacency.ends[edge.get()]) {
                            by_vertex.try_push((vertex.0, adjacent(end)))?;
                        }
                        by_edge
                            .try_push((edge.0, is_added.then_some(Inside::new(facility, fraction, stop.surcharge))))?;
                    }
                }
            }
        }
        let stays = |facility: FacilityIx| removed.binary_search_by_key(&facility, |entrance| entrance.0).is_err();
        let by_vertex =
            whole_lists(by_vertex, self.by_vertex, |item| stays(item.facility), |_, _| Ordering::Equal, watch)?;
        ListOverlay::write(&by_vertex, image, watch)?;
        let along_edge = |a: &Inside, b: &Inside| a.fraction.total_cmp(&b.fraction);
        let mut by_edge = whole_lists(by_edge, self.by_edge, |item| stays(item.facility), along_edge, watch)?;
        link_trees(&mut by_edge);
        ListOverlay::write(&by_edge, image, watch)?;

        // Where a vertex has no point, straight lines bound nothing and the tree is never asked.
        let points = added
            .iter()
            .filter(|_| topology.lines.coordinates().is_some())
            .map(|&(_, stop)| topology.lines.plan_point(stop.place()));
        let nodes = tree::build(collect(points.filter(|point| !point[0].is_nan()).map(Node::point), watch)?, watch)?;
        let bounds = bound_nodes(&nodes, watch)?;
        image.push(nodes);
        image.push(bounds);
        Ok(())
    }
}

fn curve_order(place: Place) -> (bool, u32) {
    match place {
        Place::Vertex(vertex) => (false, vertex.0),
        Place::Edge(edge, _) => (true, edge.0),
    }
}

/// A sorted list for each key of `entries`: their items, and those of `base` that stay.
fn whole_lists<T: Pod>(
    mut entries: Vec<(u32, Option<T>)>,
    base: ListOverlay<T>,
    stays: impl Fn(&T) -> bool,
    compare: impl Fn(&T, &T) -> Ordering,
    watch: &Watch,
) -> Result<Vec<(u32, Option<T>)>> {
    let order = |a: &(u32, Option<T>), b: &(u32, Option<T>)| {
        a.0.cmp(&b.0).then_with(|| match (&a.1, &b.1) {
            (Some(a), Some(b)) => compare(a, b),
            (a, b) => a.is_some().cmp(&b.is_some()),
        })
    };
    sort_by(&mut entries, &order, watch)?;
    let keys = entries.chunk_by(|a, b| a.0 == b.0).map(|list| list[0].0);
    let of_base = keys.flat_map(|key| base.get(key as usize).into_iter().flatten().map(move |item| (key, item)));
    let staying = collect(of_base.filter(|(_, item)| stays(item)).map(|(key, &item)| (key, Some(item))), watch)?;
    if !staying.is_empty() {
        entries.try_extend(&staying)?;
        sort_by(&mut entries, &order, watch)?;
    }
    Ok(entries)
}
