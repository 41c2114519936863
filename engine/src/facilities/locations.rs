//! The facilities' entrances by vertex, by edge and in the plane. No cost is stored here, so these
//! outlive any change of costs. A patch has the whole list of each vertex and edge that it touches.

use std::cmp::Ordering;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::base::buffer::{collect, sort_by};
use crate::base::dijkstra::Queue;
use crate::base::image::Reader;
use crate::base::overlay::ListOverlay;
use crate::base::{Distance, EdgeIx, FacilityIx, Grow, Image, Result, Watch};
use crate::geo::counted::{Bound, CountedTree, bound_nodes};
use crate::geo::tree::{self, Node};
use crate::search::RoutingGraph;
use crate::topology::{Place, Topology};

/// An entrance that a vertex may reach without passing another vertex.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Adjacent {
    /// 0 for an entrance at the vertex itself.
    fraction: f64,
    pub facility: FacilityIx,
    /// Twice the entrance's edge, plus one if the vertex is that edge's target.
    edge_and_end: u32,
}

impl Adjacent {
    /// The cost from the vertex to the entrance, unless that way is closed.
    #[inline]
    pub fn offset(&self, graph: &RoutingGraph) -> Option<Distance> {
        if self.fraction == 0.0 {
            return Some(0);
        }
        let entries = graph.entries(Place::Edge(EdgeIx(self.edge_and_end / 2), self.fraction));
        entries[self.edge_and_end as usize % 2].map(|(_, offset)| offset)
    }
}

/// An entrance strictly inside an edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Inside {
    pub fraction: f64,
    pub facility: FacilityIx,
    /// The entrances of an edge double as a binary tree: item i has the lowest facility below nodes 2i and 2i + 1,
    /// and the nodes from the list's length on are the entrances themselves.
    lowest: FacilityIx,
}

/// Calls `take` with the facilities of `entrances[range]`, lowest first, until it returns false. `entrances` are all
/// those of an edge. The time follows the number taken, and not the length of the range.
pub fn lowest_first(
    entrances: &[Inside],
    range: Range<usize>,
    mut take: impl FnMut(FacilityIx) -> Result<bool>,
) -> Result<()> {
    let (len, mut queue) = (entrances.len(), Queue::default());
    let push = |queue: &mut Queue, node: usize| {
        let lowest = if node < len { entrances[node].lowest } else { entrances[node - len].facility };
        // Among equals the later node goes first, so that the search descends.
        queue.push(lowest.0.into(), !(node as u32))
    };
    let (mut start, mut end) = (len + range.start, len + range.end);
    while start < end {
        if start % 2 == 1 {
            push(&mut queue, start)?;
        }
        if end % 2 == 1 {
            push(&mut queue, end - 1)?;
        }
        (start, end) = (start.div_ceil(2), end / 2);
    }
    while let Some(node) = queue.pop().map(|(_, node)| !node as usize) {
        if node < len {
            push(&mut queue, 2 * node)?;
            push(&mut queue, 2 * node + 1)?;
        } else if !take(entrances[node - len].facility)? {
            break;
        }
    }
    Ok(())
}

/// Fills in the tree of each edge's list.
fn link_lowest(entries: &mut [(u32, Option<Inside>)]) {
    for list in entries.chunk_by_mut(|a, b| a.0 == b.0 && a.1.is_some() == b.1.is_some()) {
        for node in (1..list.len()).rev() {
            let lowest = |child: usize| match child.checked_sub(list.len()) {
                None => list[child].1.map(|inner| inner.lowest),
                Some(leaf) => list[leaf].1.map(|entrance| entrance.facility),
            };
            if let Some(lowest) = lowest(2 * node).min(lowest(2 * node + 1))
                && let Some(entrance) = &mut list[node].1
            {
                entrance.lowest = lowest;
            }
        }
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
        removed: &[(FacilityIx, Place)],
        mut added: Vec<(FacilityIx, Place)>,
        image: &mut Image,
        watch: &Watch,
    ) -> Result<()> {
        // This is the spatial order that the tree wants its leaves in.
        sort_by(&mut added, &|a, b| curve_order(a.1).cmp(&curve_order(b.1)), watch)?;
        let (mut by_vertex, mut by_edge) = (Vec::new(), Vec::new());
        for (entrances, is_added) in [(removed, false), (&added, true)] {
            for &(facility, place) in entrances {
                watch.spend(2)?;
                let adjacent =
                    |fraction, edge_and_end| is_added.then_some(Adjacent { fraction, facility, edge_and_end });
                match place {
                    Place::Vertex(vertex) => by_vertex.try_push((vertex.0, adjacent(0.0, 0)))?,
                    Place::Edge(edge, fraction) => {
                        for (end, vertex) in (0..).zip(topology.adjacency.ends[edge.get()]) {
                            by_vertex.try_push((vertex.0, adjacent(fraction, 2 * edge.0 + end)))?;
                        }
                        by_edge
                            .try_push((edge.0, is_added.then_some(Inside { fraction, facility, lowest: facility })))?;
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
        link_lowest(&mut by_edge);
        ListOverlay::write(&by_edge, image, watch)?;

        // Where a vertex has no point, straight lines bound nothing and the tree is never asked.
        let points = added
            .iter()
            .filter(|_| topology.lines.coordinates().is_some())
            .map(|&(_, place)| topology.lines.plan_point(place));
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
