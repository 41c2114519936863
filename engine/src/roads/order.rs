//! An order of places that follows the map, and that the order of the roads' rows does not change.

use super::{Place, Roads};
use crate::base::EdgeName;

impl Roads<'_> {
    /// A key that sorts places along the curve, and keeps those of one edge or vertex together.
    pub(crate) fn map_order(&self, place: Place) -> (i64, EdgeName) {
        let vertex = self.ends(place)[0];
        let id = self.vertex_id(vertex);
        let position =
            self.vertex_points.get(vertex.get()).map_or(id, |&point| self.frame().curve_position(point) as i64);
        match place {
            Place::Vertex(_) => (position, EdgeName { id: None, source: id, target: id, is_plain: false }),
            Place::Edge(edge, _) => (position, self.edge_name(edge)),
        }
    }
}
