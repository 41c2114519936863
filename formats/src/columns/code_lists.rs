//! A user's own codes for the column `oneway`.

use serde_json::{Map, Value as Json};

use super::flags::{Oneway, bare};

/// The key of each list, and what its codes mean.
pub const LISTS: [(&str, Oneway); 4] = [
    ("forward", Oneway::AlongLine),
    ("backward", Oneway::AgainstLine),
    ("both", Oneway::Both),
    ("closed", Oneway::Closed),
];

#[derive(Debug, Clone)]
struct Code {
    written: Json,
    /// `None` for NULL.
    text: Option<Vec<u8>>,
    number: Option<f64>,
    meaning: Oneway,
}

#[derive(Debug, Clone, Default)]
pub struct CodeLists(Vec<Code>);

/// Why a code cannot be added.
pub enum Refusal {
    NotAScalar,
    InAnotherList,
}

impl Code {
    fn matches(&self, value: Option<&[u8]>) -> bool {
        match (value, &self.text, self.number) {
            (Some(value), _, Some(number)) => {
                str::from_utf8(value.trim_ascii()).is_ok_and(|value| value.parse() == Ok(number))
            }
            (Some(value), Some(text), None) => is_same_text(bare(value), bare(text)),
            (value, text, _) => value.is_none() && text.is_none(),
        }
    }
}

/// Letters outside ASCII have a case only in UTF-8.
fn is_same_text(a: &[u8], b: &[u8]) -> bool {
    if a.is_ascii() || b.is_ascii() {
        return a.eq_ignore_ascii_case(b);
    }
    match (str::from_utf8(a), str::from_utf8(b)) {
        (Ok(a), Ok(b)) => a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase)),
        _ => a.eq_ignore_ascii_case(b),
    }
}

impl CodeLists {
    pub fn add(&mut self, written: Json, meaning: Oneway) -> Result<(), Refusal> {
        let text = match &written {
            Json::Null => None,
            // The server's text is held byte by byte.
            Json::String(text) => Some(text.chars().map(|letter| u8::try_from(letter).unwrap_or(b'?')).collect()),
            Json::Number(_) | Json::Bool(_) => Some(written.to_string().into_bytes()),
            Json::Array(_) | Json::Object(_) => return Err(Refusal::NotAScalar),
        };
        let code = Code { number: written.as_f64(), written, text, meaning };
        let overlaps = |other: &Code| other.matches(code.text.as_deref()) || code.matches(other.text.as_deref());
        if self.0.iter().any(|other| other.meaning != meaning && overlaps(other)) {
            return Err(Refusal::InAnotherList);
        }
        self.0.push(code);
        Ok(())
    }

    /// What a row's value means. NULL and blank stand in for each other, since importers write either.
    pub fn meaning(&self, value: Option<&[u8]>) -> Option<Oneway> {
        let find = |value| self.0.iter().find(|code| code.matches(value)).map(|code| code.meaning);
        find(value).or_else(|| match value {
            None => find(Some(b"")),
            Some(value) if value.trim_ascii().is_empty() => find(None),
            Some(_) => None,
        })
    }

    /// All four lists, the empty ones too.
    pub fn to_json(&self) -> Map<String, Json> {
        let list = |meaning| self.0.iter().filter(move |code| code.meaning == meaning).map(|code| code.written.clone());
        LISTS.into_iter().map(|(key, meaning)| (key.into(), list(meaning).collect())).collect()
    }
}
