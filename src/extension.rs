//! Where the extension's own objects are in this database.

use std::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;
use strum::EnumString;

use crate::error::{Error, Result};
use crate::pg::Oid;
use crate::pg::catalog::{names, system};

pub const NAME: &str = "brknn";
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The versions of the SQL that this library serves. It serves earlier ones so that installing a package causes no outage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, EnumString)]
pub enum Release {
    #[strum(serialize = "1.0.0")]
    V1_0,
    #[strum(serialize = "1.1.0")]
    V1_1,
    #[strum(serialize = "1.2.0")]
    V1_2,
}

#[derive(Debug, Clone)]
pub struct Extension {
    schema: Oid,
    version: String,
    /// The table of networks.
    pub catalog: Oid,
    /// The table of tokens.
    pub changes: Oid,
}

impl Extension {
    /// The extension, whose SQL objects must be of a version that this library serves.
    pub fn current() -> Result<Self> {
        let extension = Self::any_version()?.ok_or(Error::NotInstalled)?;
        if extension.version.parse::<Release>().is_ok() {
            Ok(extension)
        } else {
            Err(Error::VersionMismatch { library: VERSION, installed: extension.version })
        }
    }

    /// For the hooks that run in other people's statements, which an update must not break.
    pub fn any_version() -> Result<Option<Self>> {
        Ok(system::extension(NAME)?.and_then(|system::Installed { schema, version }| {
            let catalog = names::relation_in(schema, "brknn_catalog")?;
            Some(Self { schema, version, catalog, changes: names::relation_in(schema, "brknn_changes")? })
        }))
    }

    /// Whether its SQL is that of this release or of a later one. An unknown version is a later one.
    pub fn has(&self, release: Release) -> bool {
        self.version.parse().ok().is_none_or(|installed: Release| installed >= release)
    }

    /// Refuses `what`, which came with `release`, under the SQL of an earlier one.
    pub fn require(&self, release: Release, what: &'static str) -> Result<()> {
        if self.has(release) { Ok(()) } else { Err(Error::NeedsUpdate(what)) }
    }

    /// The name of one of its objects, for use in SQL.
    pub fn qualify(&self, name: &str) -> String {
        names::qualified(&names::schema_name(self.schema).unwrap_or_default(), name)
    }

    pub fn trigger_function(&self) -> Result<Oid> {
        names::function_in(self.schema, "brknn_track", &[]).ok_or(Error::NotInstalled)
    }

    /// The function in the row triggers' condition.
    pub fn condition_function(&self) -> Result<Oid> {
        names::function_in(self.schema, "brknn_note_write", &[pgrx::pg_sys::REGCLASSOID]).ok_or(Error::NotInstalled)
    }
}

/// A hasher that every backend and every release agrees on. The standard library's may change.
pub fn hasher() -> impl Hasher {
    SipHasher13::new()
}

pub fn fingerprint(value: impl Hash) -> u64 {
    let mut hasher = hasher();
    value.hash(&mut hasher);
    hasher.finish()
}
