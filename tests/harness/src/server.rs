//! An installation of PostgreSQL, from which tests make their clusters.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::{Cluster, not_applicable, run, skipped};

/// An installation of PostgreSQL with brknn, from `scripts/with-server`.
#[derive(Clone)]
pub struct Server {
    pub bin: PathBuf,
}

fn from_environment(name: &str) -> PathBuf {
    std::env::var_os(name).unwrap_or_else(|| panic!("{name} is not set; run this through make")).into()
}

pub(crate) fn new_folder() -> PathBuf {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    from_environment("BRKNN_SCRATCH").join(format!("{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed)))
}

/// Runs as the owner of the scratch folder, who is not root.
fn as_server(program: &Path) -> Command {
    let scratch = from_environment("BRKNN_SCRATCH");
    let (owner, mut command) = (fs::metadata(&scratch).unwrap(), Command::new(program));
    command.uid(owner.uid()).gid(owner.gid()).current_dir(scratch).env("LC_ALL", "C");
    command
}

impl Server {
    pub fn current() -> Self {
        Self { bin: from_environment("BRKNN_BIN") }
    }

    /// The server to upgrade from, if there is one.
    pub fn older() -> Option<Self> {
        let bin = Some(from_environment("BRKNN_OLDER_BIN")).filter(|bin| !bin.as_os_str().is_empty());
        bin.map(|bin| Self { bin })
            .or_else(|| not_applicable("it needs two versions of PostgreSQL, as in make test-versions"))
    }

    pub fn tool(&self, name: &str) -> Command {
        as_server(&self.bin.join(name))
    }

    /// The folder that `pg_config` gives for this option.
    fn folder(&self, option: &str) -> PathBuf {
        run(Command::new(self.bin.join("pg_config")).arg(option)).trim().into()
    }

    fn extension_folder(&self) -> PathBuf {
        self.folder("--sharedir").join("extension")
    }

    /// The path of brknn's library.
    pub fn library(&self) -> PathBuf {
        self.folder("--pkglibdir").join("brknn.so")
    }

    /// A server of its own for a test that calls [`Self::install`].
    pub fn copy(&self) -> Self {
        let root = new_folder();
        let moved = |folder: &Path| root.join(folder.strip_prefix("/").unwrap());
        for folder in [self.bin.clone(), self.folder("--pkglibdir"), self.folder("--sharedir")] {
            fs::create_dir_all(moved(&folder)).unwrap();
            run(Command::new("cp").arg("-alT").arg(&folder).arg(moved(&folder)));
        }
        run(Command::new("chmod").args(["-R", "a+rX"]).arg(&root));
        Self { bin: moved(&self.bin) }
    }

    /// Installs a library and a source tree's SQL as a package does: in new files, so that running
    /// backends keep the library that they have.
    pub fn install(&self, library: &Path, tree: &Path) {
        run(Command::new("install").arg(library).arg(self.library()));
        let script = r#"rm "$0"/brknn* && install -m 644 -t "$0" brknn.control sql/brknn--*.sql"#;
        run(Command::new("sh").args(["-c", script]).arg(self.extension_folder()).current_dir(tree));
    }

    /// Whether the server has these extensions. If not, the test says that it is skipped.
    pub fn has(&self, extensions: &[&str]) -> Option<()> {
        let folder = self.extension_folder();
        let missing = extensions.iter().find(|name| !folder.join(format!("{name}.control")).exists());
        missing.map_or(Some(()), |name| skipped(&format!("this server has no {name}")))
    }

    /// A new cluster that has not been started. Copying one is quicker than `initdb`.
    pub fn create(&self) -> Cluster {
        static TEMPLATES: Mutex<Vec<(PathBuf, PathBuf)>> = Mutex::new(Vec::new());
        let mut templates = TEMPLATES.lock().unwrap_or_else(PoisonError::into_inner);
        if templates.iter().all(|(bin, _)| *bin != self.bin) {
            let template = new_folder();
            let options =
                ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--data-checksums", "--no-sync"];
            run(self.tool("initdb").args(options).arg(&template));
            templates.push((self.bin.clone(), template));
        }
        let (template, folder) = (&templates.iter().find(|(bin, _)| *bin == self.bin).unwrap().1, new_folder());
        run(as_server(Path::new("cp")).arg("-a").arg(template).arg(&folder));
        Cluster::at(self.clone(), folder)
    }
}
