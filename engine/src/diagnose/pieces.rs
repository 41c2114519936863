//! Roads that no road joins, whichever way it is open, and the places where they nearly touch.
//!
//! Every real extract has stray pieces, and a bridge may end right above one. So pieces are a fault
//! only where they make up much of the network, and gaps only where they are too narrow to be meant
//! or cut much of it off.

use std::cmp::Reverse;

use super::proximity::{self, Gap, is_dead_end};
use super::units::median_length;
use crate::base::buffer::{collect, group, members, sort_by};
use crate::base::union_find::UnionFind;
use crate::base::{EdgeIx, Error, Grow, Result, VertexIx, Watch, zeroed};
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
    pub fn stay_many(&self, topology: &Topology, gaps: &[Gap], watch: &Watch) -> Result<bool> {
        let (mut sets, mut joined) = (UnionFind::new(self.count(), watch)?, zeroed::<u32>(self.count())?);
        for gap in gaps {
            watch.spend(2)?;
            let [own, other] = self.of_gap(topology, gap);
            sets.unite(own as usize, other as usize);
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
        let mut gaps = self.nearest_others(topology, widest, |own, other| own != other, watch)?;
        let pieces = |gap: &Gap| self.of_gap(topology, gap);
        let by_width = |a: &Gap, b: &Gap| a.order(b, topology);
        sort_by(&mut gaps, &|a, b| pieces(a).cmp(&pieces(b)).then_with(|| by_width(a, b)), watch)?;
        gaps.dedup_by_key(|gap| pieces(gap));
        let smaller_pieces =
            gaps.chunk_by(|a, b| pieces(a)[0] == pieces(b)[0]).map(|same| pieces(&same[0])[0] as usize);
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

    /// The gaps within `radius` between pieces and larger ones. The first edge of each is that of the smaller piece.
    pub(super) fn near_larger(&self, topology: &Topology, radius: f64, watch: &Watch) -> Result<Vec<Gap>> {
        if self.count() < 2 {
            return Ok(Vec::new());
        }
        let mut gaps = self.nearest_others(topology, radius, |own, other| other < own, watch)?;
        gaps.try_extend(&self.nearest_others(topology, radius, |own, other| other > own, watch)?)?;
        gaps.iter_mut().for_each(|gap| gap.edges.sort_unstable_by_key(|&edge| Reverse(self.of_edge(topology, edge))));
        Ok(gaps)
    }

    /// The gap from each vertex to the nearest line within `radius` whose piece `counts` beside its own. Of the largest
    /// piece, only dead ends are looked at.
    fn nearest_others(
        &self,
        topology: &Topology,
        radius: f64,
        counts: fn(u32, u32) -> bool,
        watch: &Watch,
    ) -> Result<Vec<Gap>> {
        let is_minor = |vertex: VertexIx| self.piece_of[vertex.get()] > 0;
        let misses = |vertex: VertexIx, edge| counts(self.piece_of[vertex.get()], self.of_edge(topology, edge));
        // Two searches, so that the many lines of the largest piece meet only the few vertices of the others.
        let edges = |first_piece: u32| {
            topology.adjacency.edges().filter(move |&edge| self.of_edge(topology, edge) >= first_piece)
        };
        let mut gaps = proximity::gaps(topology, radius, is_minor, edges(0), misses, watch)?;
        let is_loose = |vertex| !is_minor(vertex) && is_dead_end(topology, vertex);
        gaps.try_extend(&proximity::gaps(topology, radius, is_loose, edges(1), misses, watch)?)?;
        Ok(gaps)
    }

    /// The smaller and the larger piece at a gap.
    fn of_gap(&self, topology: &Topology, gap: &Gap) -> [u32; 2] {
        let [own, other] = gap.edges.map(|edge| self.of_edge(topology, edge));
        [own.max(other), own.min(other)]
    }

    pub(super) fn of_edge(&self, topology: &Topology, edge: EdgeIx) -> u32 {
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
