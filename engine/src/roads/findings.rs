//! Looks for the usual misunderstandings in a table of edges.

use super::RoadRows;
use super::numbering::Numbering;
use crate::geo::frame::plane_distance;

/// Signs that the rows may not mean what the options say.
#[derive(Debug, Clone, Copy, Default)]
pub struct RoadFindings {
    /// Most rows have an opposite row, as in an arc list.
    pub mostly_opposed: bool,
    /// Most costs are the length of their line in degrees.
    pub costs_in_degrees: bool,
}

impl RoadFindings {
    pub(super) fn of(rows: &RoadRows, numbering: &Numbering, opposed_rows: usize) -> Self {
        Self {
            mostly_opposed: 2 * opposed_rows > rows.edges.len(),
            costs_in_degrees: numbering.frame.is_geographic() && costs_are_line_lengths(rows),
        }
    }
}

fn costs_are_line_lengths(rows: &RoadRows) -> bool {
    const SAMPLE: usize = 1000;
    let (mut sampled, mut alike) = (0, 0);
    for row in (0..rows.edges.len()).step_by(rows.edges.len() / SAMPLE + 1) {
        let length: f64 = rows.line(row).windows(2).map(|pair| plane_distance(pair[0], pair[1])).sum();
        if let Some(cost) = rows.edges[row].open_costs()[0].filter(|_| length > 0.0) {
            sampled += 1;
            alike += usize::from((cost / length - 1.0).abs() < 0.01);
        }
    }
    2 * alike > sampled
}
