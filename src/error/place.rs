//! The words for a `place` argument that cannot be used.

use brknn_engine::Misplaced;
use pgrx::PgSqlErrorCode::{
    ERRCODE_DATA_EXCEPTION, ERRCODE_DATATYPE_MISMATCH, ERRCODE_INVALID_PARAMETER_VALUE,
    ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, ERRCODE_WARNING,
};

use crate::pg::report::Report;

const CAST_TEXT: &str = "If the text is a geometry, cast it with ::geometry.";

#[derive(Debug)]
pub enum PlaceError {
    /// The name of its type.
    WrongType(String),
    /// Text that no vertex of the network could have as its id.
    NotAnId(String),
    NoVertexIds,
    NoCoordinates,
    /// One of the two is 0.
    MissingSrid {
        theirs: i32,
        ours: i32,
    },
}

impl PlaceError {
    pub(super) fn report(&self) -> Report {
        let unready = |message: &str| Report::new(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, message);
        let bad_data = |message: String| Report::new(ERRCODE_DATA_EXCEPTION, message);
        match self {
            Self::WrongType(found) => Report::new(ERRCODE_DATATYPE_MISMATCH, format!("place is of type {found}"))
                .detail("A place is a geometry, a geography, a point or the id of a vertex."),
            Self::NotAnId(text) => {
                Report::new(ERRCODE_INVALID_PARAMETER_VALUE, format!("place \"{text}\" is not the id of a vertex"))
                    .hint(CAST_TEXT)
            }
            Self::NoVertexIds => unready("place names a vertex, but the network is of plain lines")
                .detail("Their junctions have no ids. A place on them is a geometry, a geography or a point."),
            Self::NoCoordinates => unready("place has coordinates, but the network has none")
                .detail("It was loaded with no lines and no table of vertices, so a place is the id of a vertex."),
            Self::MissingSrid { theirs: 0, ours } => {
                bad_data(format!("place has no SRID, but the network has SRID {ours}"))
                    .hint(format!("If it is in the network's coordinates, write ST_SetSRID(place, {ours})."))
            }
            Self::MissingSrid { theirs, .. } => {
                bad_data(format!("place has SRID {theirs}, but the network has no SRID"))
                    .hint("If it is in the network's coordinates, write ST_SetSRID(place, 0).")
            }
        }
    }
}

/// `first` names the first of `count` places. `limit` is `max_snap_distance` in words, with the statement that lifts it, if
/// that place is too far.
pub fn place_left_out(
    count: u64,
    (first, reason): (&str, Misplaced),
    is_text: bool,
    limit: Option<(String, String)>,
) -> Report {
    let (places, it) = if count == 1 { ("place", "It") } else { ("places", "The first") };
    let report = Report::new(ERRCODE_WARNING, format!("left out {count} {places} that cannot be put on the network"));
    let detail = format!("{it} is {first}: {reason}.");
    match limit {
        Some((limit, remedy)) => report
            .detail(format!("{detail} The limit, max_snap_distance, is {limit}."))
            .hint(format!("If the place is right, lift the limit:\n{remedy}")),
        None if is_text => report.detail(detail).hint(CAST_TEXT),
        None => report.detail(detail),
    }
}
