//! The names under which importers and people leave a column.

use super::Field;

/// Source and target, best first. OSMnx's undirected graphs have both `from` and `u`, and their lines follow `from`.
pub const END_NAMES: [[&str; 2]; 6] = [
    ["source", "target"],
    ["from", "to"],
    ["u", "v"],
    ["from_node", "to_node"],
    ["start_node", "end_node"],
    ["startnode", "endnode"],
];

impl Field {
    /// The field's other names, best first. The names of one group are equally good.
    pub fn other_names(self) -> &'static [&'static [&'static str]] {
        match self {
            Self::Id => &[&["gid"], &["fid"], &["ogc_fid"], &["objectid"], &["osm_id"]],
            Self::Lon => &[&["longitude", "lng", "long"]],
            Self::Lat => &[&["latitude"]],
            // A shapefile cuts names to ten letters.
            Self::ReverseCost => &[&["reverse_co"]],
            _ => &[],
        }
    }
}

/// Whether a column has this name, in any letter case. A CSV's header may leave blanks or a byte order mark.
pub fn is_spelled(column: &str, name: &str) -> bool {
    // Names are held byte by byte, so these are the three bytes of that mark in UTF-8.
    column.trim_start_matches("\u{ef}\u{bb}\u{bf}").trim_ascii().eq_ignore_ascii_case(name)
}
