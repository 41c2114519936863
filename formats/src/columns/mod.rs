//! The roles that tables play, and the fields that their columns fill.

pub mod code_lists;
pub mod flags;
pub mod lookalikes;
pub mod number;
pub mod speed;
pub mod spelling;

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

/// What a table is to brknn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Role {
    Edges,
    Vertices,
    Facilities,
    Objects,
    Turns,
    Sites,
    Places,
    Origins,
    Destinations,
}

/// What a column is to brknn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Field {
    Id,
    Source,
    Target,
    Cost,
    ReverseCost,
    EdgeId,
    Fraction,
    EdgeOffset,
    VertexId,
    Geom,
    Lon,
    Lat,
    X,
    Y,
    Oneway,
    Speed,
    Snappable,
    Weight,
    // The fields from here on are newer than 1.1.0.
    ReverseSpeed,
    Level,
    SourceLevel,
    TargetLevel,
    Length,
    Delay,
    Heading,
    /// Of a stored result of `brknn_snap`. It is no key of `columns`.
    SnapDistance,
    Path,
    Via,
    Capacity,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FieldKind {
    Id,
    /// An array of ids.
    Ids,
    Number,
    Geometry,
    /// A code, which is read as text whatever its type.
    Flag,
}

/// The ways to give a position, in order of preference. Vertices have only the last three.
pub const POSITIONS: [&[Field]; 6] = {
    use Field::*;
    [&[EdgeId, Fraction], &[EdgeId, EdgeOffset], &[VertexId], &[Geom], &[Lon, Lat], &[X, Y]]
};

impl Role {
    /// The tables that a network stores.
    pub const STORED: [Self; 5] = [Self::Edges, Self::Vertices, Self::Facilities, Self::Objects, Self::Turns];
    /// Those that a load names.
    pub const LOADED: [Self; 4] = [Self::Edges, Self::Vertices, Self::Facilities, Self::Objects];
    /// Those that the roads are built from.
    pub const ROADS: [Self; 3] = [Self::Edges, Self::Vertices, Self::Turns];
    /// The tables that a query can name.
    pub const PER_CALL: [Self; 3] = [Self::Objects, Self::Sites, Self::Places];

    pub fn key(self) -> &'static str {
        self.into()
    }

    /// Whether its rows go into shared memory, where every caller sees them.
    pub fn is_shared(self) -> bool {
        self == Self::Facilities || Self::ROADS.contains(&self)
    }

    /// Whether its rows may have several entrances. They are snapped as facilities are.
    pub fn has_entrances(self) -> bool {
        matches!(self, Self::Facilities | Self::Sites | Self::Destinations)
    }

    /// The field that says how much each row counts for.
    pub fn amount(self) -> Field {
        if self == Self::Destinations { Field::Capacity } else { Field::Weight }
    }

    pub fn singular(self) -> &'static str {
        match self {
            Self::Vertices => "vertex",
            Self::Facilities => "facility",
            _ => self.key().trim_end_matches('s'),
        }
    }

    pub fn counted(self, count: u64) -> String {
        format!("{count} {}", if count == 1 { self.singular() } else { self.key() })
    }

    pub fn positions(self) -> &'static [&'static [Field]] {
        match self {
            Self::Edges | Self::Turns => &[],
            Self::Vertices => &POSITIONS[3..],
            _ => &POSITIONS,
        }
    }

    pub fn positions_in_words(self) -> String {
        let in_words = |fields: &&[Field]| fields.iter().map(|field| field.key()).collect::<Vec<_>>().join(" and ");
        self.positions().iter().map(in_words).collect::<Vec<_>>().join("; ")
    }

    pub fn fields(self) -> Vec<Field> {
        use Field::*;
        let mut fields = match self {
            Self::Edges => vec![
                Id,
                Source,
                Target,
                Cost,
                ReverseCost,
                Geom,
                Oneway,
                Speed,
                ReverseSpeed,
                Snappable,
                Level,
                SourceLevel,
                TargetLevel,
                Length,
            ],
            Self::Vertices => vec![Id],
            Self::Turns => vec![Path, Cost, Via],
            Self::Objects | Self::Places | Self::Origins => vec![Id, Weight, Delay, Heading],
            Self::Destinations => vec![Id, Capacity, Delay],
            Self::Facilities | Self::Sites => vec![Id, Delay],
        };
        fields.extend(self.positions().concat());
        fields.sort_unstable();
        fields.dedup();
        fields
    }
}

impl Field {
    /// Each of these gives the two directions of an edge their own costs.
    pub const SECOND_COSTS: [Self; 3] = [Self::ReverseCost, Self::ReverseSpeed, Self::Oneway];

    /// The field's key in `columns`, which is also its column's usual name.
    pub fn key(self) -> &'static str {
        self.into()
    }

    /// Whether the library of 1.1.0 knows it.
    pub fn is_released(self) -> bool {
        self <= Self::Weight
    }

    pub fn gives_position(self) -> bool {
        POSITIONS.iter().any(|fields| fields.contains(&self))
    }

    pub fn kind(self) -> FieldKind {
        match self {
            Self::Id | Self::Source | Self::Target | Self::EdgeId | Self::VertexId | Self::Via => FieldKind::Id,
            Self::Path => FieldKind::Ids,
            Self::Geom => FieldKind::Geometry,
            Self::Oneway | Self::Snappable => FieldKind::Flag,
            _ => FieldKind::Number,
        }
    }
}

impl FieldKind {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Id => "bigint or another numeric type, uuid, text, varchar or char",
            Self::Ids => "an array of ids, such as bigint[]",
            Self::Number => "of a numeric type, or text",
            Self::Geometry => "PostGIS's geometry or geography, or for a place a point",
            Self::Flag => "a boolean, a number or text",
        }
    }
}
