//! Everything that some relations read from, through views and partitions.

use std::collections::{HashSet, VecDeque};
use std::fmt;

use crate::error::Result;
use crate::extension::Extension;
use crate::pg::Oid;
use crate::pg::catalogs::{self, Trigger};
use crate::pg::heap::RowVersion;
use crate::pg::relation::{Kind, Relation};

/// Why changes could pass unseen. Each holds the name of the relation.
#[derive(Debug, Clone)]
pub enum Obstacle {
    Foreign(String),
    Materialized(String),
    MutableView(String),
    System(String),
    NoTrigger(String),
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Foreign(name) => write!(f, "{name} is a foreign table."),
            Self::Materialized(name) => write!(f, "{name} is a materialized view."),
            Self::MutableView(name) => write!(f, "View {name} uses a function that is not immutable."),
            Self::System(name) => write!(f, "{name} is a system relation or a sequence."),
            Self::NoTrigger(name) => write!(f, "The tracking trigger on {name} is missing or is not ENABLE ALWAYS."),
        }
    }
}

pub struct Source {
    pub relation: Relation,
    /// It was reached as a partition, so its parent's row trigger is cloned to it.
    pub is_partition: bool,
    /// Ours, bar clones of a trigger outside the survey, which leave their tokens elsewhere.
    pub triggers: Vec<Trigger>,
    pub class: Option<RowVersion>,
}

impl Source {
    pub fn can_have_triggers(&self) -> bool {
        matches!(self.relation.kind, Kind::Table | Kind::Partitioned)
    }

    pub fn has_trigger(&self, for_each_row: bool) -> bool {
        self.triggers.iter().any(|trigger| trigger.is_for_each_row == for_each_row && trigger.fires_always)
    }

    /// Truncating gives a table a new file, which its version covers, unless the file is new
    /// already. So a partition that was added after the load needs no trigger for that.
    fn is_watched(&self) -> bool {
        let may_have_new_file = self.class.is_some_and(|class| class.is_own);
        self.relation.kind != Kind::Table || (self.has_trigger(true) && (self.has_trigger(false) || !may_have_new_file))
    }
}

pub struct Survey {
    /// Parents come before their children. All are locked.
    pub sources: Vec<Source>,
    /// The catalog rows that decide what is read and what is noticed.
    pub definitions: Vec<RowVersion>,
    /// What no trigger can mend.
    pub obstacle: Option<Obstacle>,
    pub has_mutable_view: bool,
}

impl Survey {
    pub fn of(extension: &Extension, roots: impl IntoIterator<Item = Oid>) -> Result<Self> {
        let function = extension.trigger_function()?;
        let mut survey = Self { sources: Vec::new(), definitions: Vec::new(), obstacle: None, has_mutable_view: false };
        let mut waiting: VecDeque<(Oid, bool)> = roots.into_iter().map(|root| (root, false)).collect();
        let (mut visited, mut known_triggers) = (HashSet::new(), HashSet::new());
        while let Some((oid, is_partition)) = waiting.pop_front() {
            let Some(relation) = visited.insert((oid, is_partition)).then(|| Relation::lock(oid)).flatten() else {
                continue;
            };
            let view = relation.view_sources();
            let is_mutable = view.as_ref().is_some_and(|view| view.is_mutable);
            survey.has_mutable_view |= is_mutable;
            let obstacle: Option<fn(String) -> Obstacle> = match relation.kind {
                _ if catalogs::is_built_in(oid) => Some(Obstacle::System),
                Kind::Other => Some(Obstacle::System),
                Kind::Foreign => Some(Obstacle::Foreign),
                Kind::Materialized => Some(Obstacle::Materialized),
                _ => is_mutable.then_some(Obstacle::MutableView),
            };
            survey.obstacle = survey.obstacle.or(obstacle.map(|obstacle| obstacle(relation.name.clone())));
            waiting.extend(view.iter().flat_map(|view| &view.relations).map(|&read| (read, false)));
            if relation.may_have_children {
                for (child, link) in catalogs::children(oid)? {
                    waiting.push_back((child, relation.kind == Kind::Partitioned));
                    survey.definitions.push(link);
                }
            }

            let mut triggers = catalogs::triggers(function, Some(oid))?;
            triggers.retain(|trigger| trigger.parent.is_none_or(|parent| known_triggers.contains(&parent)));
            known_triggers.extend(triggers.iter().map(|trigger| trigger.oid));
            survey.definitions.extend(triggers.iter().map(|trigger| trigger.version));
            survey.definitions.extend(catalogs::definition_versions(oid)?);
            survey.sources.push(Source { relation, is_partition, triggers, class: catalogs::class_version(oid)? });
        }
        Ok(survey)
    }

    /// Why a change to the sources could pass unseen now.
    pub fn gap(&self) -> Option<Obstacle> {
        let unwatched = || self.sources.iter().find(|source| !source.is_watched());
        self.obstacle.clone().or_else(|| unwatched().map(|source| Obstacle::NoTrigger(source.relation.name.clone())))
    }
}
