//! The fewest vertices that part the two ends of a piece along one axis: inertial flow, after Schild and Sommer.
//!
//! Each vertex carries one unit of flow. So its way in has one way on, and a search need only visit the ways out. A phase
//! sends as many paths as it finds without visiting a vertex twice, each heading along the axis, and few phases are needed.

use super::graph::{Graph, refill};
use crate::base::{Grow, Result, Watch};

/// The part of the vertices at each end of the axis that a cut must part, in hundredths.
const END_SHARE: usize = 30;
/// A road network needs under 20.
const MAX_PHASES: u32 = 100;

/// What `from` holds for a vertex without flow, and for one where a path starts.
const FREE: u32 = u32::MAX;
const START: u32 = u32::MAX - 1;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Source,
    Middle,
    Sink,
}

pub struct Cut {
    pub separator: Vec<u32>,
    /// The product of the sizes of the two sides.
    pairs_parted: u64,
}

impl Cut {
    /// Whether it parts more pairs for each of its vertices.
    pub fn is_better_than(&self, other: &Self) -> bool {
        let worth = |one: &Self, another: &Self| u128::from(one.pairs_parted) * another.separator.len() as u128;
        worth(self, other) > worth(other, self)
    }
}

#[derive(Clone, Copy)]
struct Vertex {
    position: i32,
    /// The vertex that its flow comes from.
    from: u32,
    /// The last phase that reached its way out.
    phase: u32,
    part: Part,
}

/// Leaving the vertex `tail`, entering `entered`, and so coming to the way out of `head`.
#[derive(Clone, Copy, Default)]
struct Step {
    tail: u32,
    entered: u32,
    head: u32,
}

#[derive(Default)]
pub struct CutScratch {
    vertices: Vec<Vertex>,
    counts: Vec<u32>,
    /// The sources that have a neighbour which is none.
    rim: Vec<u32>,
    pending: Vec<Step>,
    /// The step by which the current phase reached each vertex.
    steps: Vec<Step>,
}

impl CutScratch {
    /// The best cut across the axis on which the vertices have these `positions`. `None` if it is too large for roads.
    pub fn cut(&mut self, graph: &Graph, positions: impl Iterator<Item = i32>, watch: &Watch) -> Result<Option<Cut>> {
        let at_each_end = self.choose_ends(graph, positions, watch)?;
        // A planar graph has a separator of 2.83 √n.
        let (max_flow, mut flow) = (64 + 6 * graph.len().isqrt(), 0);
        for phase in 1..=MAX_PHASES {
            let (before, mut reached) = (flow, 0);
            for position in 0..self.rim.len() {
                let source = self.rim[position];
                if self.vertices[source as usize].from == FREE {
                    flow += usize::from(self.send(source, phase, &mut reached, graph, watch)?);
                }
            }
            if flow > max_flow {
                break;
            } else if flow == before {
                let near_side = at_each_end - self.rim.len() + reached;
                let pairs_parted = (near_side as u64 + 1) * ((graph.len() - near_side - flow) as u64 + 1);
                return Ok(Some(Cut { separator: self.saturated(phase, graph, watch)?, pairs_parted }));
            }
        }
        Ok(None)
    }

    /// Marks the sources and the sinks, and returns how many there are of each.
    fn choose_ends(&mut self, graph: &Graph, positions: impl Iterator<Item = i32>, watch: &Watch) -> Result<usize> {
        let Self { vertices, counts, rim, steps, .. } = self;
        let (count, at_each_end) = (graph.len(), graph.len() * END_SHARE / 100);
        vertices.clear();
        vertices.make_room(count)?;
        vertices.extend(positions.map(|position| Vertex { position, from: FREE, phase: 0, part: Part::Middle }));
        watch.spend(4 * count)?;
        if steps.len() < count {
            refill(steps, Step::default(), count)?;
        }

        // A counting sort gives each vertex its turn along the axis.
        let span = |(low, high): (i32, i32), vertex: &Vertex| (low.min(vertex.position), high.max(vertex.position));
        let (low, high) = vertices.iter().fold((i32::MAX, i32::MIN), span);
        refill(counts, 0, high.abs_diff(low) as usize + 1)?;
        vertices.iter().for_each(|vertex| counts[vertex.position.abs_diff(low) as usize] += 1);
        counts.iter_mut().fold(0, |before, count| before + std::mem::replace(count, before));
        for vertex in vertices.iter_mut() {
            let turn = &mut counts[vertex.position.abs_diff(low) as usize];
            let past = usize::from(*turn as usize >= at_each_end) + usize::from(*turn as usize >= count - at_each_end);
            vertex.part = [Part::Source, Part::Middle, Part::Sink][past];
            *turn += 1;
        }

        rim.clear();
        for (source, _) in (0..).zip(vertices.iter()).filter(|(_, vertex)| vertex.part == Part::Source) {
            watch.spend(graph.neighbours(source).len())?;
            if graph.neighbours(source).iter().any(|&other| vertices[other as usize].part != Part::Source) {
                rim.try_push(source)?;
            }
        }
        Ok(at_each_end)
    }

    /// Looks for a path from a free `source` through what `phase` has not reached, and sends flow along it.
    fn send(&mut self, source: u32, phase: u32, reached: &mut usize, graph: &Graph, watch: &Watch) -> Result<bool> {
        let Self { vertices, pending, steps, .. } = self;
        pending.clear();
        pending.try_push(Step { tail: START, entered: source, head: source })?;
        while let Some(step) = pending.pop() {
            let (tail, vertex) = (step.head, &mut vertices[step.head as usize]);
            if std::mem::replace(&mut vertex.phase, phase) == phase {
                continue;
            }
            let Vertex { part, from, .. } = *vertex;
            steps[tail as usize] = step;
            *reached += 1;
            if part == Part::Sink {
                let path = std::iter::successors(Some(step), |step| steps.get(step.tail as usize).copied());
                for Step { tail, entered, .. } in path {
                    vertices[entered as usize].from = if entered == tail { FREE } else { tail };
                }
                return Ok(true);
            }
            let neighbours = graph.neighbours(tail);
            watch.spend(neighbours.len())?;
            pending.make_room(neighbours.len() + 1)?;
            if from < START {
                pending.push(Step { tail, entered: tail, head: from });
            }
            let (mut best, mut farthest) = (pending.len(), i32::MIN);
            for &entered in neighbours {
                let Vertex { from, part, .. } = vertices[entered as usize];
                let head = if from < START { from } else { entered };
                let Vertex { position, phase: seen, .. } = vertices[head as usize];
                if part != Part::Source && seen != phase {
                    if position > farthest {
                        (best, farthest) = (pending.len(), position);
                    }
                    pending.push(Step { tail, entered, head });
                }
            }
            if let Some(last) = pending.len().checked_sub(1).filter(|&last| best < last) {
                pending.swap(best, last);
            }
        }
        Ok(false)
    }

    /// The vertices whose way in the last `phase` has reached, and whose way out it has not.
    fn saturated(&self, phase: u32, graph: &Graph, watch: &Watch) -> Result<Vec<u32>> {
        let (is_reached, mut separator) = (|&vertex: &u32| self.vertices[vertex as usize].phase == phase, Vec::new());
        watch.spend(graph.len())?;
        for (index, vertex) in
            (0..).zip(&self.vertices).filter(|(_, vertex)| vertex.from != FREE && vertex.phase != phase)
        {
            if vertex.part == Part::Source || graph.neighbours(index).iter().any(is_reached) {
                separator.try_push(index)?;
            }
        }
        Ok(separator)
    }
}
