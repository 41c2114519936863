//! Everything that can go wrong. `report` has the words for errors, and `warning` for the rest.

mod alter;
mod areas;
mod causes;
mod choice;
mod columns;
mod formats;
mod ids;
mod limits;
mod members;
mod once;
mod oneway;
mod place;
mod preamble;
mod problem;
mod report;
mod statements;
mod values;
mod warning;

use brknn_engine::Point;

pub use self::alter::{AlterError, warn_of_reset_options};
pub use self::areas::AreaError;
pub use self::causes::{Shortage, Untrackable};
pub use self::choice::{ChoiceError, warn_of_unreached};
pub use self::columns::{ColumnError, ColumnProblem, Conclusion, Missing, in_quotes, tell_guesses};
pub use self::ids::Twin;
pub use self::limits::{Limited, MAX_ITEMS};
pub use self::members::{MembersError, MembersProblem};
pub use self::once::{Topic, about_network};
pub use self::oneway::{Doubts, UnclearOneway, sort_into_lists};
pub use self::place::{PlaceError, place_left_out};
pub use self::preamble::Preamble;
pub use self::problem::Problem;
pub use self::statements::{alter_statement, function, refresh_statement};
pub use self::values::{ValueError, ValueProblem, View};
pub use self::warning::Warning;
use crate::columns::{Field, Role};
use crate::pg;

pub type Result<T> = std::result::Result<T, Error>;

/// Fields named `table` hold a quoted name with its schema.
#[derive(Debug)]
pub enum Error {
    Engine(brknn_engine::Error),
    /// The remedy is statements that end the cause's hint.
    WithRemedy {
        cause: Box<Error>,
        remedy: String,
    },
    Alter(AlterError),
    Area(AreaError),

    NullArgument(&'static str),
    NullElement {
        argument: &'static str,
        position: usize,
    },
    NullInPair {
        argument: &'static str,
        position: usize,
    },
    UnequalArrays {
        facilities: usize,
        objects: usize,
    },
    OutOfRange {
        argument: &'static str,
        value: String,
        range: &'static str,
    },
    Place(PlaceError),
    Format(brknn_formats::Error),
    Choice(ChoiceError),
    TextTooLong(usize),
    OverLimit(Limited),
    MixedPositions {
        role: Role,
        fields: Vec<Field>,
    },

    UnknownNetwork {
        name: String,
        known: Vec<String>,
    },
    UnknownFacility {
        id: String,
        network: String,
    },
    NotNetworkOwner {
        network: String,
        /// `None` if that role no longer exists.
        owner: Option<String>,
        /// The owners of its roads and facilities, who then count in its place.
        heirs: Vec<String>,
    },
    NewerThanSnapshot(String),
    UnreadableDefinition {
        network: String,
        cause: String,
    },
    NoObjectsTable(String),
    /// It names what the installed SQL is too old for.
    NeedsUpdate(&'static str),

    UnknownTable {
        role: Role,
        name: String,
        known: Vec<String>,
    },
    NotATable {
        role: Role,
        table: String,
    },
    TableGone {
        role: Role,
        table: String,
        network: String,
    },
    TableReplaced {
        role: Role,
        table: String,
        network: String,
    },
    NotTableOwner(String),
    ReaderLacksUsage {
        reader: String,
        schema: String,
        table: String,
    },
    RowsDependOnRole {
        role: Role,
        table: String,
        network: String,
        own_load: String,
    },
    Columns(Box<ColumnError>),
    Members(Box<MembersError>),

    Value(Box<ValueError>),
    NotWhole {
        value: String,
        table: Option<String>,
    },
    InexactFloat {
        value: String,
        table: Option<String>,
    },
    NotAnIdArray {
        argument: &'static str,
        element: String,
    },
    NeedsTwin {
        twin: Twin,
        role: Role,
        /// `None` for a column of uuids.
        id: Option<String>,
    },
    UnsteadyIds,
    /// An error of the engine's, whose message has `code` where the user knows `id`.
    Renamed {
        cause: brknn_engine::Error,
        code: String,
        id: String,
    },
    NullInEdge {
        field: Field,
        row: String,
        table: String,
    },
    RepeatedFacility {
        id: String,
        /// They load the table with each id's rows as its entrances.
        statements: Vec<String>,
    },
    NullFacilityId {
        row: String,
        table: String,
    },
    NoEdgeIds(String),
    NoVertexIds(String),
    NoCoordinates(String),
    NotALine {
        edge: String,
        parts: Option<u32>,
    },
    VertexNotAPoint(String),
    VertexNotANumber(String),
    CoordinatesOutOfRange {
        owner: String,
        point: Point,
    },
    MixedSrids {
        table: String,
        first: i32,
        other: i32,
    },
    MissingSrid {
        table: String,
        theirs: i32,
        ours: i32,
    },
    MalformedGeometry,
    NoPostGis,
    NotInDegrees(i32),

    NoRoom(Shortage),
    NotInstalled,
    VersionMismatch {
        library: &'static str,
        installed: String,
    },
    NotFromTrigger,
    /// A value does not have the type that the extension's SQL declares.
    UnexpectedType,
}

impl From<AlterError> for Error {
    fn from(error: AlterError) -> Self {
        Self::Alter(error)
    }
}

impl From<AreaError> for Error {
    fn from(error: AreaError) -> Self {
        Self::Area(error)
    }
}

impl From<Limited> for Error {
    fn from(limited: Limited) -> Self {
        Self::OverLimit(limited)
    }
}

impl From<brknn_engine::Error> for Error {
    fn from(error: brknn_engine::Error) -> Self {
        Self::Engine(error)
    }
}

impl From<brknn_formats::Error> for Error {
    fn from(error: brknn_formats::Error) -> Self {
        Self::Format(error)
    }
}

impl From<pg::Error> for Error {
    #[cold]
    fn from(error: pg::Error) -> Self {
        match error {
            pg::Error::Engine(error) => Self::Engine(error),
            pg::Error::NullElement { argument, position } => Self::NullElement { argument, position },
            pg::Error::TextTooLong(bytes) => Self::TextTooLong(bytes),
            pg::Error::ArrayTooLong(argument) => Self::OverLimit(Limited::Elements(argument)),
            pg::Error::NotWhole(value) => Self::NotWhole { value, table: None },
            pg::Error::InexactFloat(value) => Self::InexactFloat { value, table: None },
            pg::Error::NotAnIdArray { argument, element } => Self::NotAnIdArray { argument, element },
            pg::Error::NotFromTrigger => Self::NotFromTrigger,
            pg::Error::UnexpectedType => Self::UnexpectedType,
        }
    }
}
