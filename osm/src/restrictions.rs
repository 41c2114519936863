//! Relations that restrict turns, and whom they bind.

use std::fmt;

use osmpbf::{RelMemberType, Relation};

use crate::profile::Profile;
use crate::tags::{OwnedTags, Tags, items};

const MANOEUVRES: [&str; 6] = ["left_turn", "right_turn", "straight_on", "u_turn", "entry", "exit"];
/// The older way to say when a restriction holds.
const TIME_KEYS: [&str; 4] = ["day_on", "hour_on", "date_on", "time"];

pub struct Restriction {
    pub id: i64,
    tags: OwnedTags,
    pub from: Vec<i64>,
    pub via_nodes: Vec<i64>,
    pub via_ways: Vec<i64>,
    pub to: Vec<i64>,
}

#[derive(Clone, Copy)]
pub struct Rule {
    /// The turn is the only one allowed, instead of banned.
    pub is_only: bool,
    pub is_u_turn: bool,
}

/// Why a restriction gives no rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Skip {
    ForOthers,
    Conditional,
    UnknownKind,
    Broken,
    Ambiguous,
    Impossible,
}

impl fmt::Display for Skip {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::ForOthers => "meant for other traffic",
            Self::Conditional => "conditional",
            Self::UnknownKind => "of an unknown kind",
            Self::Broken => "broken (members are lacking or do not meet)",
            Self::Ambiguous => "ambiguous (a road runs on through the junction)",
            Self::Impossible => "impossible anyway (a road is one-way, closed or not in the file)",
        })
    }
}

impl Restriction {
    pub fn new(relation: &Relation, tags: Tags) -> Option<Self> {
        tags.get("type").filter(|kind| kind.split(':').next() == Some("restriction"))?;
        let members = |role: &str, kind: RelMemberType| {
            let found =
                relation.members().filter(|member| member.member_type == kind && member.role().ok() == Some(role));
            found.map(|member| member.member_id).collect()
        };
        Some(Self {
            id: relation.id(),
            tags: OwnedTags::new(tags.0.iter()),
            from: members("from", RelMemberType::Way),
            via_nodes: members("via", RelMemberType::Node),
            via_ways: members("via", RelMemberType::Way),
            to: members("to", RelMemberType::Way),
        })
    }

    /// What it asks of this profile. The tag of a mode, such as `restriction:bicycle`, comes before `restriction`.
    pub fn rule(&self, profile: &Profile) -> Result<Rule, Skip> {
        let pairs: Vec<_> = self.tags.pairs().collect();
        let (tags, modes) = (Tags(&pairs), &profile.modes);
        let is_mode = |name: &str| modes.iter().any(|mode| mode == name);
        let binds_all = match tags.get("type").and_then(|kind| kind.split_once(':')) {
            Some((_, mode)) => is_mode(mode),
            None => profile.obeys_restrictions,
        };
        let binds_all = binds_all && !tags.get("except").is_some_and(|value| items(value).any(is_mode));
        let of_mode = modes.iter().find_map(|mode| tags.get_joined(&["restriction", mode]));

        let Some(value) = of_mode.or_else(|| tags.get("restriction").filter(|_| binds_all)) else {
            let is_conditional = (binds_all && tags.get("restriction:conditional").is_some())
                || modes.iter().any(|mode| tags.get_joined(&["restriction", mode, "conditional"]).is_some());
            let says_nothing = binds_all && !pairs.iter().any(|(key, _)| key.starts_with("restriction"));
            return Err(match (is_conditional, says_nothing) {
                (true, _) => Skip::Conditional,
                (_, true) => Skip::UnknownKind,
                _ => Skip::ForOthers,
            });
        };
        if TIME_KEYS.iter().any(|key| tags.get(key).is_some()) {
            return Err(Skip::Conditional);
        }
        match value.split_once('_') {
            Some((word @ ("no" | "only"), manoeuvre)) if MANOEUVRES.contains(&manoeuvre) => {
                Ok(Rule { is_only: word == "only", is_u_turn: manoeuvre == "u_turn" })
            }
            _ if value == "none" => Err(Skip::ForOthers),
            _ if value.ends_with("_on_red") => Err(Skip::Conditional),
            _ => Err(Skip::UnknownKind),
        }
    }
}
