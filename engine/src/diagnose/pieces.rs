//! Roads that no road joins, whichever way it is open, and the places where they nearly touch.
//!
//! Every real extract has stray pieces, and a bridge may end right above one. So pieces are a fault
//! only where they make up much of the network, and gaps only where they are too narrow to be meant
//! or cut much of it off.

use super::units::median_length;
use crate::base::buffer::{collect, group, members, sort_by};
use crate::base::union_find::UnionFind;
use crate::base::{EdgeIx, Error, Grow, Result, VertexIx, Watch, zeroed};
use crate::geo::Point;
use crate::geo::near::PointTree;
use crate::topology::Topology;

/// No wider gap is looked for, in metres or in the coordinates' unit.
const MAX_GAP: f64 = 5.0;
/// Nor one that is more than this part of the median edge, which says what a length means where no unit does.
const MAX_GAP_PER_EDGE: f64 = 0.05;
/// A gap that is this part of the widest is a fault however little it cuts off,
const HAIRLINE: f64 = 0.02;
/// unless there are this many pieces for each such gap. Then some stray piece may touch a road by chance.
const PIECES_PER_CHANCE: usize = 20;
/// Wider gaps are a fault if together they cut off this part of the edges.
const MUCH: f64 = 0.03;

/// The weakly connected components of a network, numbered from the largest down.
pub struct Pieces {
    piece_of: Vec<u32>,
    edge_counts: Vec<u32>,
}

/// A vertex that lies very near an edge of another piece.
#[derive(Debug, Clone, Copy)]
pub struct Gap {
    /// Where the vertex is.
    pub point: Point,
    /// In metres for longitude and latitude, else in the coordinates' unit.
    pub width: f64,
    /// An edge at the vertex, and the edge that it misses.
    pub edges: [EdgeIx; 2],
    pieces: [u32; 2],
}

impl Pieces {
    /// Finds the pieces.
    pub fn find(topology: &Topology, watch: &Watch) -> Result<Self> {
        watch.begin("looking for separate pieces", 0)?;
        let mut sets = UnionFind::new(topology.adjacency.vertex_count(), watch)?;
        let ends = || topology.adjacency.ends.iter().map(|ends| ends.map(VertexIx::get));
        for [source, target] in ends() {
            watch.spend(2)?;
            sets.unite(source, target);
        }
        let mut piece_of =
            collect((0..topology.adjacency.vertex_count()).map(|vertex| sets.find(vertex) as u32), watch)?;
        let mut by_root: Vec<u32> = zeroed(topology.adjacency.vertex_count())?;
        ends().for_each(|[source, _]| by_root[piece_of[source] as usize] += 1);
        let mut roots = collect(by_root.iter().copied().zip(0u32..).filter(|&(edges, _)| edges > 0), watch)?;
        sort_by(&mut roots, &|a, b| b.0.cmp(&a.0).then(a.1.cmp(&b.1)), watch)?;
        (0..).zip(&roots).for_each(|(piece, &(_, root))| by_root[root as usize] = piece);
        piece_of.iter_mut().for_each(|root| *root = by_root[*root as usize]);
        Ok(Self { piece_of, edge_counts: collect(roots.iter().map(|&(edges, _)| edges), watch)? })
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.edge_counts.len()
    }

    /// The part of all edges that the largest piece has.
    pub fn largest_share(&self) -> f64 {
        largest_share(&self.edge_counts)
    }

    /// Whether they are more than a mainland and its islands.
    pub fn are_many(&self) -> bool {
        are_many(&self.edge_counts)
    }

    /// Whether they would still be many if these gaps were closed.
    pub fn stay_many(&self, gaps: &[Gap], watch: &Watch) -> Result<bool> {
        let (mut sets, mut joined) = (UnionFind::new(self.count(), watch)?, zeroed::<u32>(self.count())?);
        for gap in gaps {
            watch.spend(2)?;
            sets.unite(gap.pieces[0] as usize, gap.pieces[1] as usize);
        }
        self.edge_counts.iter().enumerate().for_each(|(piece, edges)| joined[sets.find(piece)] += edges);
        joined.retain(|&edges| edges > 0);
        Ok(are_many(&joined))
    }

    /// Calls `each` with the edges of every piece but the largest.
    pub fn visit_minor<E: From<Error>>(
        &self,
        topology: &Topology,
        watch: &Watch,
        mut each: impl FnMut(&[EdgeIx]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let keyed = || topology.adjacency.edges().map(|edge| (self.of_edge(topology, edge) as usize, edge));
        let (starts, edges) = group(self.count(), || keyed().filter(|&(piece, _)| piece > 0), watch)?;
        (1..self.count()).try_for_each(|piece| each(members(&starts, &edges, piece)))
    }

    /// The gaps that are a fault, narrowest first, and one for each two pieces.
    pub fn gaps(&self, topology: &Topology, watch: &Watch) -> Result<Vec<Gap>> {
        if self.count() < 2 || topology.lines.coordinates().is_none() {
            return Ok(Vec::new());
        }
        let widest = MAX_GAP.min(MAX_GAP_PER_EDGE * median_length(topology, watch)?);
        // Two searches, so that the many lines of the largest piece meet only the few vertices of the others.
        let is_minor = |vertex: VertexIx| self.piece_of[vertex.get()] > 0;
        let mut gaps = self.nearest_others(topology, widest, is_minor, 0, watch)?;
        let is_dead_end = |vertex: VertexIx| {
            let links = topology.adjacency.links(vertex);
            !is_minor(vertex) && links.iter().all(|link| link.neighbour == links[0].neighbour)
        };
        gaps.try_extend(&self.nearest_others(topology, widest, is_dead_end, 1, watch)?)?;

        let by_width = |a: &Gap, b: &Gap| {
            a.width
                .total_cmp(&b.width)
                .then_with(|| topology.edge_name(a.edges[0]).cmp(&topology.edge_name(b.edges[0])))
        };
        sort_by(&mut gaps, &|a, b| a.pieces.cmp(&b.pieces).then_with(|| by_width(a, b)), watch)?;
        gaps.dedup_by_key(|gap| gap.pieces);
        let smaller_pieces = gaps.chunk_by(|a, b| a.pieces[0] == b.pieces[0]).map(|same| same[0].pieces[0] as usize);
        let cut_off: f64 = smaller_pieces.map(|piece| f64::from(self.edge_counts[piece])).sum();
        if cut_off < MUCH * topology.adjacency.edge_count() as f64 {
            gaps.retain(|gap| gap.width <= HAIRLINE * widest);
            if gaps.len() * PIECES_PER_CHANCE < self.count() {
                gaps.clear();
            }
        }
        sort_by(&mut gaps, &by_width, watch)?;
        Ok(gaps)
    }

    /// For each chosen vertex, its gap to the nearest line of another piece, from `first_piece` on, within `radius`.
    fn nearest_others(
        &self,
        topology: &Topology,
        radius: f64,
        is_chosen: impl Fn(VertexIx) -> bool,
        first_piece: u32,
        watch: &Watch,
    ) -> Result<Vec<Gap>> {
        let point = |vertex: VertexIx| topology.lines.vertex_points[vertex.get()];
        let vertices =
            collect(topology.adjacency.vertices().filter(|&at| is_chosen(at) && !point(at)[0].is_nan()), watch)?;
        let tree = PointTree::new(
            &collect(vertices.iter().copied().map(point), watch)?,
            topology.lines.frame(),
            radius,
            watch,
        )?;
        let mut nearest = collect(vertices.iter().map(|_| None::<(f64, EdgeIx)>), watch)?;
        for edge in topology.adjacency.edges() {
            let piece = self.of_edge(topology, edge);
            watch.spend(1)?;
            for pair in topology.lines.line(edge).windows(2).take_while(|_| piece >= first_piece) {
                tree.near_segment(pair[0], pair[1], watch, |near| {
                    let known = &mut nearest[near.index];
                    if self.piece_of[vertices[near.index].get()] != piece && known.is_none_or(|(gap, _)| near.gap < gap)
                    {
                        *known = Some((near.gap, edge));
                    }
                    Ok(())
                })?;
            }
        }
        let gaps = vertices.iter().zip(nearest).filter_map(|(&vertex, nearest)| {
            let (width, missed) = nearest?;
            let [own, other] = [self.piece_of[vertex.get()], self.of_edge(topology, missed)];
            let edges = [topology.at_vertex(vertex)?.edge, missed];
            Some(Gap { point: point(vertex), width, edges, pieces: [own.max(other), own.min(other)] })
        });
        collect(gaps, watch)
    }

    fn of_edge(&self, topology: &Topology, edge: EdgeIx) -> u32 {
        self.piece_of[topology.adjacency.ends[edge.get()][0].get()]
    }
}

fn largest_share(edge_counts: &[u32]) -> f64 {
    let total: u32 = edge_counts.iter().sum();
    edge_counts.iter().max().map_or(1.0, |&largest| f64::from(largest) / f64::from(total))
}

fn are_many(edge_counts: &[u32]) -> bool {
    let share = largest_share(edge_counts);
    (edge_counts.len() >= 3 && share <= 0.5) || (edge_counts.len() >= 10 && share < 0.75)
}
