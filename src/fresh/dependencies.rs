//! Everything that some relations read from, through views and partitions.

use std::collections::{HashSet, VecDeque};

use crate::error::{Result, Untrackable};
use crate::extension::Extension;
use crate::pg::Oid;
use crate::pg::catalogs::{self, Level, Trigger};
use crate::pg::heap::RowVersion;
use crate::pg::relation::{Kind, Relation};
use crate::pg::view::View;

pub struct Source {
    pub relation: Relation,
    /// The relation was reached as a partition, so its parent's row trigger is cloned to it.
    pub is_partition: bool,
    /// brknn's triggers, without those cloned from a parent that the network does not read.
    pub triggers: Vec<Trigger>,
    pub class: Option<RowVersion>,
}

impl Source {
    pub fn can_have_triggers(&self) -> bool {
        matches!(self.relation.kind, Kind::Table | Kind::Partitioned)
    }

    pub fn trigger(&self, level: Level) -> Option<&Trigger> {
        self.triggers.iter().find(|trigger| trigger.level == level)
    }

    pub fn is_watched_at(&self, level: Level) -> bool {
        self.triggers.iter().any(|trigger| trigger.level == level && trigger.fires_always)
    }

    pub fn lacks_a_trigger(&self) -> bool {
        !(self.is_watched_at(Level::Row) && self.is_watched_at(Level::Statement))
    }

    /// Truncating gives a table a new file, which its version covers, unless the file is new
    /// already. So a partition that was added after the load needs no trigger for that.
    fn is_watched(&self) -> bool {
        let may_have_new_file = self.class.is_some_and(|class| class.is_own);
        self.relation.kind != Kind::Table
            || (self.is_watched_at(Level::Row) && (self.is_watched_at(Level::Statement) || !may_have_new_file))
    }
}

pub struct Dependencies {
    /// Parents come before their children. All are locked.
    pub sources: Vec<Source>,
    /// The catalog rows that decide what is read and what is noticed.
    pub definitions: Vec<RowVersion>,
    /// Why no trigger could track these sources.
    pub untrackable: Option<Untrackable>,
    pub has_mutable_view: bool,
}

impl Dependencies {
    pub fn of(extension: &Extension, roots: &[Oid]) -> Result<Self> {
        let function = extension.trigger_function()?;
        let mut dependencies =
            Self { sources: Vec::new(), definitions: Vec::new(), untrackable: None, has_mutable_view: false };
        let mut waiting: VecDeque<(Oid, bool)> = roots.iter().map(|&root| (root, false)).collect();
        let (mut visited, mut known_triggers) = (HashSet::new(), HashSet::new());
        while let Some((oid, is_partition)) = waiting.pop_front() {
            let Some(relation) = visited.insert((oid, is_partition)).then(|| Relation::lock(oid)).flatten() else {
                continue;
            };
            let view = View::of(&relation);
            let is_mutable = view.as_ref().is_some_and(View::is_mutable);
            dependencies.has_mutable_view |= is_mutable;
            let untrackable: Option<fn(String) -> Untrackable> = match relation.kind {
                _ if catalogs::is_built_in(oid) => Some(Untrackable::System),
                Kind::Other => Some(Untrackable::System),
                Kind::Foreign => Some(Untrackable::Foreign),
                Kind::Materialized => Some(Untrackable::Materialized),
                _ => is_mutable.then_some(Untrackable::MutableView),
            };
            dependencies.untrackable =
                dependencies.untrackable.or(untrackable.map(|untrackable| untrackable(relation.name.clone())));
            waiting.extend(view.iter().flat_map(View::relations).map(|read| (read, false)));
            if relation.may_have_children {
                for (child, link) in catalogs::children(oid)? {
                    waiting.push_back((child, relation.kind == Kind::Partitioned));
                    dependencies.definitions.push(link);
                }
            }

            let mut triggers = catalogs::triggers(function, Some(oid))?;
            triggers.retain(|trigger| trigger.parent.is_none_or(|parent| known_triggers.contains(&parent)));
            known_triggers.extend(triggers.iter().map(|trigger| trigger.oid));
            dependencies.definitions.extend(triggers.iter().map(|trigger| trigger.version));
            dependencies.definitions.extend(catalogs::definition_versions(oid)?);
            dependencies.sources.push(Source {
                relation,
                is_partition,
                triggers,
                class: catalogs::class_version(oid)?,
            });
        }
        Ok(dependencies)
    }

    /// The sources that can have triggers.
    pub fn tables(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().filter(|source| source.can_have_triggers())
    }

    /// Why a change to the sources could pass unseen now.
    pub fn blind_spot(&self) -> Option<Untrackable> {
        let unwatched = || self.sources.iter().find(|source| !source.is_watched());
        self.untrackable
            .clone()
            .or_else(|| unwatched().map(|source| Untrackable::NoTrigger(source.relation.name.clone())))
    }
}
