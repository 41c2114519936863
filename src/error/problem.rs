//! The kinds of problem that may make answers wrong without stopping a call.

use strum::IntoStaticStr;

/// The column `problem` of `brknn_check`. A row that is left out has its status there instead.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, IntoStaticStr)]
pub enum Problem {
    #[strum(serialize = "no roads")]
    NoRoads,
    #[strum(serialize = "separate piece")]
    SeparatePiece,
    #[strum(serialize = "gap between pieces")]
    Gap,
    #[strum(serialize = "coordinates in degrees")]
    DegreeCoordinates,
    #[strum(serialize = "costs in degrees")]
    DegreeCosts,
    #[strum(serialize = "marker cost")]
    MarkerCost,
    #[strum(serialize = "null cost")]
    NullCost,
    #[strum(serialize = "no line")]
    NoLine,
    #[strum(serialize = "opposite rows")]
    OppositeRows,
    #[strum(serialize = "costs from unlike columns")]
    UnlikeCosts,
    #[strum(serialize = "direction not read")]
    UnreadDirection,
    #[strum(serialize = "direction in doubt")]
    DoubtfulDirection,
    #[strum(serialize = "levels not read")]
    UnreadLevels,
    #[strum(serialize = "step in height")]
    StepInHeight,
    #[strum(serialize = "probable bridge")]
    ProbableBridge,
    #[strum(serialize = "zero speed")]
    ZeroSpeed,
    #[strum(serialize = "speed in miles")]
    SpeedInMiles,
    #[strum(serialize = "piece near a larger one")]
    NearPiece,
    #[strum(serialize = "dead end near a road")]
    NearDeadEnd,
    #[strum(serialize = "rebuilt at each call")]
    RebuiltAtEachCall,
    #[strum(serialize = "nearer road passed over")]
    PassedOver,
    #[strum(serialize = "large polygon")]
    LargePolygon,
    #[strum(serialize = "position always null")]
    EmptyPosition,
    #[strum(serialize = "repeated id")]
    RepeatedId,
    #[strum(serialize = "writers lack a privilege")]
    WritersLackExecute,
    #[strum(serialize = "index unused under row security")]
    IndexUnderRowSecurity,
    #[strum(serialize = "turn left out")]
    TurnLeftOut,
}
