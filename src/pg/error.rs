//! What can go wrong as values cross between PostgreSQL and Rust. The `error` module has the words.

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Error {
    /// A copy did not fit in memory.
    Engine(brknn_engine::Error),
    NullElement {
        argument: &'static str,
        position: usize,
    },
    TextTooLong(usize),
    /// The argument has more than [`MAX_ITEMS`](super::value::row::MAX_ITEMS) elements.
    ArrayTooLong(&'static str),
    NotWhole(String),
    /// A float so large that other whole numbers round to it.
    InexactFloat(String),
    NotAnIdArray {
        argument: &'static str,
        element: String,
    },
    NotFromTrigger,
    /// A value or an argument is not what the extension's SQL declares.
    UnexpectedType,
}

impl From<brknn_engine::Error> for Error {
    fn from(error: brknn_engine::Error) -> Self {
        Self::Engine(error)
    }
}
