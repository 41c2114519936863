//! Finds the [snap roles](super::roles) that change when edges close or open, without looking far.
//!
//! Whether a vertex leads to a large component can be settled near it: a depth-first search stops as soon
//! as the cycles that it has closed hold enough vertices. And a vertex whose answer changes is connected,
//! through vertices whose answers change too, to an end of a switched edge. So a flood from those ends
//! asks each vertex in both versions, and goes on only where they disagree. The same holds for being
//! reached from a large component, with the arcs turned round.

use std::collections::HashMap;

use super::arcs::{Arcs, Direction};
use super::cost::CLOSED;
use super::layer::Metric;
use super::roles::{self, EdgeRoles};
use crate::base::buffer::{collect, fallibly, out_of_memory, sort};
use crate::base::sets::BitSet;
use crate::base::{EdgeIx, Grow, Result, VertexIx, Watch};
use crate::topology::Link;

/// A search gives up at this share of the vertices, where assigning all roles anew takes no longer.
const MAX_SHARE: usize = 16;
const MIN_BUDGET: usize = 1024;

pub struct RoleChanges {
    /// The edges whose roles differ, in order.
    pub roles: Vec<(u32, EdgeRoles)>,
    pub has_large_component: bool,
}

/// `later` has the new costs. The `switched` edges have opened or closed a direction.
pub fn find(
    earlier: &Metric,
    later: &Arcs,
    switched: &[EdgeIx],
    min_component_size: u32,
    watch: &Watch,
) -> Result<RoleChanges> {
    let differs = |&(edge, roles): &(u32, EdgeRoles)| roles != earlier.roles(EdgeIx(edge));
    // Without a large component every component counts as one, and a change anywhere can end that.
    if earlier.header.has_large_component != 0
        && let Some(mut roles) = nearby_roles(earlier, later, switched, min_component_size, watch)?
    {
        roles.retain(differs);
        return Ok(RoleChanges { roles, has_large_component: true });
    }
    let is_snappable = |edge: EdgeIx| earlier.roles(edge).is_snappable();
    let (all, has_large_component) = roles::assign(later, min_component_size, is_snappable, watch)?;
    Ok(RoleChanges { roles: collect((0..).zip(all).filter(differs), watch)?, has_large_component })
}

/// The new roles of every edge that may have changed. `None` if that is too much to find out nearby, or if
/// the last large component may be gone.
fn nearby_roles(
    earlier: &Metric,
    later: &Arcs,
    switched: &[EdgeIx],
    min_size: u32,
    watch: &Watch,
) -> Result<Option<Vec<(u32, EdgeRoles)>>> {
    let mut edges = collect(switched.iter().copied(), watch)?;
    let mut searches = Direction::BOTH.map(|direction| LinkSearch::new(later, direction, min_size, watch));
    for after in &mut searches {
        let (mut before, mut flood) =
            (LinkSearch::new(&earlier.arcs, after.direction, min_size, watch), BitSet::default());
        flood.reset(later.adjacency.vertex_count())?;
        for end in switched.iter().flat_map(|&edge| later.edge(edge).ends) {
            flood.insert(end.get())?;
        }
        let (mut next, mut has_lost, mut has_large) = (0, false, false);
        while let Some(vertex) = flood.members().get(next).map(|&index| VertexIx(index)) {
            next += 1;
            let Some((was, is)) = before.is_linked(vertex)?.zip(after.is_linked(vertex)?) else { return Ok(None) };
            (has_lost, has_large) = (has_lost || (was && !is), has_large || is);
            if was != is {
                for link in later.adjacency.links(vertex) {
                    watch.spend(2)?;
                    edges.try_push(link.edge())?;
                    flood.insert(link.neighbour.get())?;
                }
            }
        }
        if has_lost && !has_large {
            return Ok(None);
        }
    }
    sort(&mut edges, watch)?;
    edges.dedup();
    let mut roles = Vec::new();
    for index in edges {
        let (edge, mut linked) = (later.edge(index), [[false; 2]; 2]);
        for (search, linked) in searches.iter_mut().zip(&mut linked) {
            let [source, target] = edge.ends.map(|end| search.is_linked(end));
            let Some(ends) = source?.zip(target?) else { return Ok(None) };
            *linked = ends.into();
        }
        roles.try_push((index.0, EdgeRoles::of(edge, earlier.roles(index).is_snappable(), linked[0], linked[1])))?;
    }
    Ok(Some(roles))
}

#[derive(Clone, Copy)]
enum State {
    /// In the running search, at this height of its stack.
    Open(usize),
    Linked(bool),
}

/// Tells whether a way runs from a vertex to a large component; going backward, from one to it. It is Gabow's
/// path-based search for strong components, which knows their sizes while they are still growing.
struct LinkSearch<'a> {
    arcs: &'a Arcs<'a>,
    direction: Direction,
    min_size: usize,
    watch: &'a Watch<'a>,
    states: HashMap<VertexIx, State>,
}

impl<'a> LinkSearch<'a> {
    fn new(arcs: &'a Arcs<'a>, direction: Direction, min_size: u32, watch: &'a Watch<'a>) -> Self {
        Self { arcs, direction, min_size: min_size as usize, watch, states: HashMap::new() }
    }

    /// `None` once the searches have seen too many vertices.
    fn is_linked(&mut self, start: VertexIx) -> Result<Option<bool>> {
        let budget = MIN_BUDGET.max(self.arcs.adjacency.vertex_count() / MAX_SHARE);
        // `roots` are the heights in `open` at which each unfinished component starts.
        let (mut open, mut roots, mut path) = (Vec::new(), Vec::<usize>::new(), Vec::<(usize, &[Link])>::new());
        let mut entering = match self.states.get(&start) {
            Some(&State::Linked(is_linked)) => return Ok(Some(is_linked)),
            _ => Some(start),
        };
        'search: loop {
            if let Some(vertex) = entering {
                if self.states.len() >= budget {
                    return Ok(None);
                }
                self.watch.spend(16 * self.arcs.degree(vertex))?;
                fallibly(|| self.states.try_reserve(1)).map_err(|_| out_of_memory::<State>(2 * self.states.len()))?;
                self.states.insert(vertex, State::Open(open.len()));
                roots.try_push(open.len())?;
                path.try_push((open.len(), self.arcs.adjacency.links(vertex)))?;
                open.try_push(vertex)?;
                // Arcs back come first, or the search could run down a whole street before it closed a cycle.
                for (head, _) in self.arcs.at(vertex, self.direction) {
                    match self.states.get(&head) {
                        Some(State::Linked(true)) => break 'search,
                        Some(State::Open(height)) => roots.truncate(roots.partition_point(|root| root <= height)),
                        _ => {}
                    }
                }
            }
            let (Some((height, links)), Some(&root)) = (path.last_mut(), roots.last()) else { return Ok(Some(false)) };
            if open.len() - root >= self.min_size {
                break;
            }
            let is_open = |link: &&Link| self.arcs.cost(**link, self.direction) != CLOSED;
            let mut heads = std::iter::from_fn(|| links.split_off_first()).filter(is_open).map(|link| link.neighbour);
            entering = heads.find(|head| !self.states.contains_key(head));
            if entering.is_none() {
                if *height == root {
                    roots.pop();
                    self.settle(open.drain(root..), false);
                }
                path.pop();
            }
        }
        // Every open vertex has a way to the end of the path.
        self.settle(open.into_iter(), true);
        Ok(Some(true))
    }

    fn settle(&mut self, vertices: impl Iterator<Item = VertexIx>, is_linked: bool) {
        vertices.for_each(|vertex| _ = self.states.insert(vertex, State::Linked(is_linked)));
    }
}
