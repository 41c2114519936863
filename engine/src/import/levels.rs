//! Levels tell a bridge from the road below it.

/// The levels of one row. All are 0 where the table has none.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Levels {
    /// Of the whole line.
    pub line: f64,
    /// Of its first and its last point, as it is drawn.
    pub ends: [f64; 2],
}

/// What a spot of a line may be joined to.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Spot {
    /// An end, on this level.
    End(f64),
    /// Any other spot of a line with these levels.
    Inner(Levels),
}

impl Levels {
    /// Whether the inside of the line can be on the level of another line's end.
    pub(crate) fn reach(&self, level: f64) -> bool {
        let [first, last] = self.ends;
        (first.min(last)..=first.max(last)).contains(&level) || level == self.line && self.line != 0.0
    }
}

impl Spot {
    /// With `ends_only`, two inner spots never join.
    pub fn joins(self, other: Self, ends_only: bool) -> bool {
        match (self, other) {
            (Self::End(level), Self::End(other)) => level == other,
            (Self::End(level), Self::Inner(levels)) | (Self::Inner(levels), Self::End(level)) => levels.reach(level),
            (Self::Inner(levels), Self::Inner(others)) => !ends_only && levels.line == others.line,
        }
    }
}
