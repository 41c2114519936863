//! Everything that some relations read from, through views and partitions.

use std::collections::HashSet;

use crate::error::{Result, Untrackable};
use crate::extension::Extension;
use crate::pg::catalog::heap::RowVersion;
use crate::pg::catalog::oids::is_built_in;
use crate::pg::catalog::relation::{Kind, Relation};
use crate::pg::catalog::system::{self, Level, Trigger};
use crate::pg::catalog::view::View;
use crate::pg::{Oid, room};

pub struct Source {
    pub relation: Relation,
    /// The relation was reached as a partition, so its parent's row trigger is cloned to it.
    pub is_partition: bool,
    /// brknn's triggers, without those cloned from a parent that the network does not read, or copied from another table.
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
        !(self.is_watched_at(Level::Row) && (self.is_watched_at(Level::Statement) || self.is_covered_by_parent()))
    }

    /// Whether it is a partition that was added after the load, and that its cloned row trigger watches well enough.
    /// Adding a trigger for truncating would keep its writers out.
    fn is_covered_by_parent(&self) -> bool {
        let is_cloned = self.trigger(Level::Row).is_some_and(|trigger| trigger.parent.is_some());
        is_cloned && self.trigger(Level::Statement).is_none() && self.is_watched()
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
        let mut waiting: Vec<(Oid, bool)> = roots.iter().map(|&root| (root, false)).collect();
        let (mut visited, mut known_triggers) = (HashSet::new(), HashSet::new());
        for next in 0.. {
            let Some(&(oid, is_partition)) = waiting.get(next) else { break };
            let is_new = room::insert(&mut visited, (oid, is_partition))?;
            let Some(relation) = is_new.then(|| Relation::lock(oid)).flatten() else { continue };
            let view = View::of(&relation);
            let mutable = view.as_ref().and_then(|view| view.expressions().first_mutable());
            dependencies.has_mutable_view |= mutable.is_some();
            let name = || relation.name.clone();
            let untrackable = match relation.kind {
                _ if is_built_in(oid) => Some(Untrackable::System(name())),
                Kind::Other => Some(Untrackable::System(name())),
                Kind::Foreign => Some(Untrackable::Foreign(name())),
                Kind::Materialized => Some(Untrackable::Materialized(name())),
                _ => mutable.map(|culprit| Untrackable::MutableView(name(), culprit)),
            };
            dependencies.untrackable = dependencies.untrackable.or(untrackable);
            room::extend(&mut waiting, view.iter().flat_map(View::relations).map(|read| (read, false)))?;
            if relation.may_have_children {
                for (child, link) in system::children(oid)? {
                    room::push(&mut waiting, (child, relation.kind == Kind::Partitioned))?;
                    room::push(&mut dependencies.definitions, link)?;
                }
            }

            let mut triggers = system::triggers(function, Some(oid))?;
            triggers
                .retain(|trigger| trigger.parent.map_or(!trigger.is_copied, |parent| known_triggers.contains(&parent)));
            for trigger in &triggers {
                room::insert(&mut known_triggers, trigger.oid)?;
                room::push(&mut dependencies.definitions, trigger.version)?;
            }
            room::extend(&mut dependencies.definitions, system::definition_versions(oid)?)?;
            let source = Source { relation, is_partition, triggers, class: system::class_version(oid)? };
            room::push(&mut dependencies.sources, source)?;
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
