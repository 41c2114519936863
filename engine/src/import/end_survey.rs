//! Tells whether two columns hold the vertices of lines, or something else, such as street names.

use super::junctions::{Junctions, gap};
use crate::base::buffer::{collect, members, sort};
use crate::base::ix::MAX_ROWS;
use crate::base::{Error, Grow, Result, Watch, zeroed};
use crate::geo::Point;

/// Lines meet if their ends are closer than this share of the median line, since topologies have a tolerance.
const MEETING_SHARE: f64 = 0.02;
/// A vertex is looked for at the ends of this many of its lines.
const MAX_CANDIDATE_LINES: usize = 4;

/// Collects the supposed source and target of each row, with the ends of its line.
#[derive(Default)]
pub struct EndSurvey {
    names: Vec<[i64; 2]>,
    tips: Vec<Option<[Point; 2]>>,
}

/// What an [`EndSurvey`] found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct EndCounts {
    /// All rows.
    pub rows: usize,
    /// Rows for which another row runs between the same vertices the other way.
    pub opposed_rows: usize,
    /// Ends of lines that name the same vertex as another line.
    pub shared_ends: usize,
    /// The shared ends that lie where most of those lines do.
    pub meeting_ends: usize,
}

impl EndSurvey {
    /// Adds a row. `tips` are the first and last point of its line, if it has one.
    pub fn add(&mut self, names: [i64; 2], tips: Option<[Point; 2]>) -> Result<()> {
        if self.names.len() == MAX_ROWS {
            return Err(Error::TooMany("edges"));
        }
        self.names.try_push(names)?;
        self.tips.try_push(tips)
    }

    /// Counts the rows. `geographic` says whether the points are longitudes and latitudes.
    pub fn count(&self, geographic: bool, watch: &Watch) -> Result<EndCounts> {
        watch.begin("checking where lines meet", self.names.len())?;
        let junctions = Junctions::of(self.names.iter().copied(), watch)?;
        let (starts, rows) = junctions.rows_by_vertex(|row| self.tips[row].is_some(), watch)?;
        let tolerance = MEETING_SHARE * self.median_chord(geographic, watch)?;
        let tips = |row: u32| self.tips[row as usize].unwrap_or_default();
        let touches = |row: u32, point: Point| tips(row).map(|tip| gap(tip, point, geographic) <= tolerance);

        let mut counts =
            EndCounts { rows: self.names.len(), opposed_rows: self.opposed_rows(watch)?, ..Default::default() };
        // For each row and each of its vertices, which tips of its line lie at that vertex.
        let mut at_vertex: Vec<[[bool; 2]; 2]> = zeroed(self.names.len())?;
        for vertex in 0..junctions.ids.len() {
            let lines = members(&starts, &rows, vertex);
            watch.spend(1 + 4 * MAX_CANDIDATE_LINES * lines.len())?;
            if lines.len() < 2 {
                continue;
            }
            counts.shared_ends += lines.len();
            let near = |point: Point| lines.iter().copied().filter(move |&row| touches(row, point).contains(&true));
            let candidates = lines.iter().take(MAX_CANDIDATE_LINES).map(|&row| tips(row));
            let both_ways = candidates.flat_map(|[first, last]| [[first, last], [last, first]]);
            let [place, other_tip] = both_ways.max_by_key(|&[tip, _]| near(tip).count()).unwrap_or_default();
            // Lines that share both their tips leave open which of the two is the vertex.
            let is_open = near(place).all(|row| touches(row, other_tip).contains(&true));
            for row in near(place) {
                let end = usize::from(junctions.row_ends[row as usize][0].get() != vertex);
                at_vertex[row as usize][end] = if is_open { [true; 2] } else { touches(row, place) };
            }
        }
        // A line may be drawn either way, but one tip cannot stand for both its vertices.
        let meeting = |(names, &[source, target]): (&[i64; 2], &[[bool; 2]; 2])| match names[0] == names[1] {
            true => usize::from(source == [true; 2]),
            false => [0, 1]
                .map(|tip| usize::from(source[tip]) + usize::from(target[1 - tip]))
                .into_iter()
                .fold(0, usize::max),
        };
        counts.meeting_ends = self.names.iter().zip(&at_vertex).map(meeting).sum();
        Ok(counts)
    }

    fn median_chord(&self, geographic: bool, watch: &Watch) -> Result<f64> {
        let chords = self.tips.iter().flatten().map(|&[first, last]| gap(first, last, geographic));
        let mut chords = collect(chords, watch)?;
        let middle = chords.len() / 2;
        Ok(if chords.is_empty() { 0.0 } else { *chords.select_nth_unstable_by(middle, f64::total_cmp).1 })
    }

    fn opposed_rows(&self, watch: &Watch) -> Result<usize> {
        let mut pairs = collect(self.names.iter().map(|&[a, b]| ([a.min(b), a.max(b)], a < b)), watch)?;
        sort(&mut pairs, watch)?;
        let both_ways = pairs.chunk_by(|a, b| a.0 == b.0).filter(|rows| rows.first() != rows.last());
        Ok(both_ways.map(<[_]>::len).sum())
    }
}
