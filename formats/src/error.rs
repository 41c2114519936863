//! What can be wrong with an argument that is parsed here. The extension has the words.

use crate::columns::{Field, Role};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug)]
pub enum Error {
    UnknownTravel(String),
    /// JSON has more values than this limit.
    TooManyValues(usize),
    MappingShape {
        key: String,
        expected: &'static str,
    },
    /// The object or number of a key of the edges has this `fault`.
    WrongForm {
        field: Field,
        fault: String,
        example: &'static str,
    },
    UnknownKey {
        key: String,
        within: Option<Role>,
        known: Vec<&'static str>,
    },
    OptionsShape,
    UnknownOption {
        key: String,
        known: &'static [&'static str],
    },
    NullOption(&'static str),
    OptionOutOfRange {
        option: &'static str,
        value: String,
        range: &'static str,
    },
}
