//! A profile, as its TOML file has it. `profiles/car.toml` and `bike.toml` explain the keys.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::tags::Tags;

pub const BUILT_IN: [(&str, &str); 3] = [
    ("car", include_str!("../profiles/car.toml")),
    ("bike", include_str!("../profiles/bike.toml")),
    ("foot", include_str!("../profiles/foot.toml")),
];

/// Keeps an extract that is named as a profile by mistake out of memory.
const MAX_BYTES: u64 = 1 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    #[serde(skip)]
    pub name: String,
    pub modes: Vec<String>,
    pub obeys_oneway: bool,
    pub obeys_restrictions: bool,
    pub uses_areas: bool,
    pub access: Access,
    #[serde(default)]
    pub size: Size,
    #[serde(default)]
    pub contraflow: TagSet,
    pub pushing: Option<Pushing>,
    pub speeds: TagTable,
    #[serde(default)]
    pub speeds_if_allowed: TagTable,
    #[serde(default)]
    pub allowed_by: TagSet,
    pub limits: Option<Limits>,
    #[serde(default)]
    pub top_speeds: TagTable,
    pub barriers: Barriers,
    #[serde(default)]
    pub delays: Delays,
    pub u_turns: Option<UTurns>,
    #[serde(default)]
    pub no_snapping: TagSet,
    pub network: NetworkOptions,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Access {
    pub allowed: BTreeSet<String>,
    pub denied: BTreeSet<String>,
    #[serde(default)]
    pub local: BTreeSet<String>,
    pub local_speed: Option<Amount>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Size {
    pub height: Amount,
    pub width: Amount,
    pub length: Amount,
    pub weight: Amount,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pushing {
    pub modes: Vec<String>,
    pub speed: Amount,
    #[serde(default)]
    pub barred_by: BTreeSet<String>,
    #[serde(default)]
    pub not_on: TagSet,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limits {
    pub share: Amount,
    pub can_raise: bool,
    pub top_speed: Option<Amount>,
    #[serde(default)]
    pub named: BTreeMap<String, Amount>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Barriers {
    pub others: Passing,
    #[serde(default)]
    pub open: BTreeSet<String>,
    #[serde(default)]
    pub closed: BTreeSet<String>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Passing {
    Open,
    Closed,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Delays {
    pub junction: Amount,
    pub nodes: TagTable,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UTurns {
    pub cost: Amount,
    pub within: Amount,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct NetworkOptions {
    off_road_cost: Amount,
    max_snap_distance: Amount,
    min_component_size: u16,
}

/// A number that is not negative, and is neither so large nor so small that a cost could overflow.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
#[serde(try_from = "f64")]
pub struct Amount(f64);

impl Amount {
    pub fn get(self) -> f32 {
        self.0 as f32
    }
}

impl TryFrom<f64> for Amount {
    type Error = String;

    fn try_from(number: f64) -> Result<Self, String> {
        let is_in_range = number == 0.0 || (1e-3..=1e6).contains(&number);
        is_in_range.then_some(Self(number)).ok_or_else(|| format!("{number} is not 0, or from 0.001 to 1000000"))
    }
}

/// Some tags: for each key, its values.
#[derive(Default, Deserialize)]
pub struct TagSet(BTreeMap<String, BTreeSet<String>>);

impl TagSet {
    /// The values of those of `tags` that are in the set.
    pub fn matches<'a>(&'a self, tags: Tags<'a>) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter_map(move |(key, values)| tags.get(key).filter(|&value| values.contains(value)))
    }

    pub fn has_any(&self, tags: Tags) -> bool {
        self.matches(tags).next().is_some()
    }
}

/// A number for each of some tags.
#[derive(Default, Deserialize)]
pub struct TagTable(BTreeMap<String, BTreeMap<String, Amount>>);

impl TagTable {
    /// The values and numbers of those of `tags` that are in the table.
    pub fn matches<'a>(&'a self, tags: Tags) -> impl Iterator<Item = (&'a str, f32)> {
        let found = self.0.iter().filter_map(move |(key, numbers)| numbers.get_key_value(tags.get(key)?));
        found.map(|(value, number)| (value.as_str(), number.get()))
    }

    pub fn lowest(&self, tags: Tags) -> Option<f32> {
        self.matches(tags).map(|(_, number)| number).reduce(f32::min)
    }
}

pub fn built_in(name: &str) -> Option<&'static str> {
    BUILT_IN.iter().find(|(known, _)| *known == name).map(|&(_, text)| text)
}

/// Each source is the name of a built-in profile, or a file.
pub fn read_all(sources: &[String]) -> Result<Vec<Profile>> {
    let mut profiles: Vec<Profile> = Vec::new();
    for source in sources {
        let profile = read(source).with_context(|| format!("cannot use the profile {source}"))?;
        ensure!(profiles.iter().all(|other| other.name != profile.name), "two profiles are called {}", profile.name);
        profiles.push(profile);
    }
    Ok(profiles)
}

fn read(source: &str) -> Result<Profile> {
    let text = built_in(source).map_or_else(|| read_file(source), |text| Ok(text.into()))?;
    let mut profile: Profile = toml::from_str(&text)?;
    profile.name = Path::new(source).file_stem().unwrap_or_default().to_string_lossy().into();

    let Profile { modes, access, barriers, limits, .. } = &profile;
    ensure!(!modes.is_empty(), "modes is empty");
    ensure!(limits.as_ref().is_none_or(|limits| limits.share.get() > 0.0), "limits.share is 0");
    let mut seen = BTreeSet::new();
    if let Some(value) =
        [&access.allowed, &access.denied, &access.local].into_iter().flatten().find(|v| !seen.insert(*v))
    {
        bail!("{value:?} is in two lists of [access]");
    }
    if let Some(barrier) = barriers.open.intersection(&barriers.closed).next() {
        bail!("the barrier {barrier:?} is both open and closed");
    }
    Ok(profile)
}

fn read_file(path: &str) -> Result<String> {
    let file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => bail!("it is not car, bike or foot, nor a file"),
        opened => opened?,
    };
    let mut bytes = Vec::new();
    file.take(MAX_BYTES).read_to_end(&mut bytes)?;
    ensure!((bytes.len() as u64) < MAX_BYTES, "it is too large for a profile");
    String::from_utf8(bytes).ok().context("it is not text in UTF-8")
}
