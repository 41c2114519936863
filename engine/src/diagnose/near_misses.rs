//! Roads that stop just short of another. Some are meant to, so they are listed but never warned of.

use super::pieces::Pieces;
use super::proximity::{self, Gap, is_dead_end};
use super::units::median_length;
use crate::base::buffer::{collect, sort, sort_by};
use crate::base::{EdgeIx, Result, VertexIx, Watch};
use crate::geo::near::Stroke;
use crate::topology::Topology;

const PIECE_METRES: f64 = 5.0;
const DEAD_END_METRES: f64 = 1.0;
/// Where the unit of the coordinates is not known, the median edge is taken to be at least this many metres long.
const METRES_PER_EDGE: f64 = 100.0;
/// How many vertices around a dead end are looked at, and how many edges of each.
const MAX_AROUND: usize = 16;

/// The near misses of a network, narrowest first.
#[derive(Default)]
pub struct NearMisses {
    /// One for each piece within 5 m of a larger one. Its first edge is that of the smaller piece.
    pub pieces: Vec<Gap>,
    /// One for each dead end within 1 m of a road that it does not join.
    pub dead_ends: Vec<Gap>,
}

impl NearMisses {
    /// Finds all that the `faults` of [`Pieces::gaps`] do not show. `metres_per_unit` is that of the coordinates, if it is
    /// known, and 1 for longitude and latitude.
    pub fn find(
        topology: &Topology,
        pieces: &Pieces,
        faults: &[Gap],
        metres_per_unit: Option<f64>,
        watch: &Watch,
    ) -> Result<Self> {
        let lines = &topology.lines;
        if lines.coordinates().is_none() {
            return Ok(Self::default());
        }
        watch.begin("looking for near misses", 0)?;
        let metre = match metres_per_unit {
            Some(metres) => 1.0 / metres,
            None => (median_length(topology, watch)? / METRES_PER_EDGE).min(1.0),
        };
        // The search goes by the scale where the map is most stretched, and each find by its own.
        let ([_, y], half_side) = lines.extent();
        let widest_metre = metre / proximity::ground_scale(topology, y.abs() + half_side);
        let is_within = |gap: &Gap, metres: f64| gap.ground_width(topology) <= metres * metre;

        let piece = |edge: EdgeIx| pieces.of_edge(topology, edge);
        let mut told = collect(faults.iter().map(|gap| piece(gap.edges[0]).max(piece(gap.edges[1]))), watch)?;
        sort(&mut told, watch)?;
        let mut cut_off = pieces.near_larger(topology, PIECE_METRES * widest_metre, watch)?;
        cut_off.retain(|gap| is_within(gap, PIECE_METRES) && told.binary_search(&piece(gap.edges[0])).is_err());
        sort_by(&mut cut_off, &|a, b| piece(a.edges[0]).cmp(&piece(b.edges[0])).then(a.order(b, topology)), watch)?;
        cut_off.dedup_by_key(|gap| piece(gap.edges[0]));

        let both = |&Gap { edges: [a, b], .. }: &Gap| [a.min(b), a.max(b)];
        let mut told = collect(faults.iter().map(both), watch)?;
        sort(&mut told, watch)?;
        let (radius, edges) = (DEAD_END_METRES * widest_metre, topology.adjacency.edges());
        let misses = |end, edge| !joins_nearby(topology, end, edge, 2.0 * radius);
        let mut dead_ends = proximity::gaps(topology, radius, |at| is_dead_end(topology, at), edges, misses, watch)?;
        dead_ends.retain(|gap| is_within(gap, DEAD_END_METRES) && told.binary_search(&both(gap)).is_err());

        for gaps in [&mut cut_off, &mut dead_ends] {
            sort_by(gaps, &|a, b| a.order(b, topology), watch)?;
        }
        Ok(Self { pieces: cut_off, dead_ends })
    }
}

/// Whether a dead end's own road joins `edge`, or does so by way of vertices within `radius` of it.
fn joins_nearby(topology: &Topology, end: VertexIx, edge: EdgeIx, radius: f64) -> bool {
    let (adjacency, lines) = (&topology.adjacency, &topology.lines);
    let is_near = |vertex| {
        lines
            .point(end)
            .zip(lines.point(vertex))
            .is_some_and(|(a, b)| Stroke::new(lines.frame(), a, b).length() <= radius)
    };
    let (mut reached, mut count) = ([end; MAX_AROUND], 1);
    for position in 0..MAX_AROUND {
        let Some(&vertex) = reached[..count].get(position) else { break };
        if adjacency.ends[edge.get()].contains(&vertex) {
            return true;
        }
        for next in adjacency.links(vertex).iter().take(MAX_AROUND).map(|link| link.neighbour) {
            if count < MAX_AROUND && !reached[..count].contains(&next) && (vertex == end || is_near(next)) {
                reached[count] = next;
                count += 1;
            }
        }
    }
    false
}
