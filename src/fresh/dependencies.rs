//! Everything that some relations read from, through views and partitions.

use std::collections::{HashSet, VecDeque};

use crate::error::{Result, Untrackable};
use crate::extension::Extension;
use crate::pg::Oid;
use crate::pg::catalogs::{self, Trigger};
use crate::pg::heap::RowVersion;
use crate::pg::relation::{Kind, Relation};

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

pub struct Dependencies {
    /// Parents come before their children. All are locked.
    pub sources: Vec<Source>,
    /// The catalog rows that decide what is read and what is noticed.
    pub definitions: Vec<RowVersion>,
    /// What no trigger can mend.
    pub untrackable: Option<Untrackable>,
    pub has_mutable_view: bool,
}

impl Dependencies {
    pub fn of(extension: &Extension, roots: impl IntoIterator<Item = Oid>) -> Result<Self> {
        let function = extension.trigger_function()?;
        let mut dependencies =
            Self { sources: Vec::new(), definitions: Vec::new(), untrackable: None, has_mutable_view: false };
        let mut waiting: VecDeque<(Oid, bool)> = roots.into_iter().map(|root| (root, false)).collect();
        let (mut visited, mut known_triggers) = (HashSet::new(), HashSet::new());
        while let Some((oid, is_partition)) = waiting.pop_front() {
            let Some(relation) = visited.insert((oid, is_partition)).then(|| Relation::lock(oid)).flatten() else {
                continue;
            };
            let view = relation.view_sources();
            let is_mutable = view.as_ref().is_some_and(|view| view.is_mutable);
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
            waiting.extend(view.iter().flat_map(|view| &view.relations).map(|&read| (read, false)));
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

    /// Why a change to the sources could pass unseen now.
    pub fn gap(&self) -> Option<Untrackable> {
        let unwatched = || self.sources.iter().find(|source| !source.is_watched());
        self.untrackable
            .clone()
            .or_else(|| unwatched().map(|source| Untrackable::NoTrigger(source.relation.name.clone())))
    }
}
