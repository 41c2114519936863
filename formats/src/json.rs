//! Parses an argument that is JSON.

use serde_json::Value as Json;

use crate::error::{Error, Result};

/// The parser cannot be refused memory, so no array of its may grow large.
const MAX_VALUES: usize = 2000;

/// `None` for text that is no JSON.
pub fn parse(text: &str) -> Result<Option<Json>> {
    if text.matches(',').count() >= MAX_VALUES {
        return Err(Error::TooManyValues(MAX_VALUES));
    }
    Ok(serde_json::from_str(text).ok())
}
