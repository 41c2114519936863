//! The tags of one node, way or relation.

#[derive(Clone, Copy)]
pub struct Tags<'a>(pub &'a [(&'a str, &'a str)]);

impl<'a> Tags<'a> {
    pub fn get(self, key: &str) -> Option<&'a str> {
        self.0.iter().find(|(found, _)| *found == key).map(|&(_, value)| value)
    }

    /// The value of the key that has these parts between colons, such as `oneway:bicycle`.
    pub fn get_joined(self, parts: &[&str]) -> Option<&'a str> {
        let has_parts = |key: &str| {
            let rest = key.strip_prefix(parts[0]);
            rest.and_then(|rest| {
                parts[1..].iter().try_fold(rest, |rest, part| rest.strip_prefix(':')?.strip_prefix(part))
            }) == Some("")
        };
        self.0.iter().find(|(key, _)| has_parts(key)).map(|&(_, value)| value)
    }

    pub fn has(self, key: &str, value: &str) -> bool {
        self.get(key) == Some(value)
    }

    pub fn is_ferry(self) -> bool {
        self.has("route", "ferry")
    }
}

/// The items of a value such as `bus;bicycle`. Mappers also use commas.
pub fn items(value: &str) -> impl Iterator<Item = &str> {
    value.split([';', ',']).map(str::trim)
}

/// Tags that outlive their block of the file.
pub struct OwnedTags(Vec<(String, String)>);

impl OwnedTags {
    pub fn new<'a>(pairs: impl Iterator<Item = &'a (&'a str, &'a str)>) -> Self {
        Self(pairs.map(|&(key, value)| (key.into(), value.into())).collect())
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }
}
