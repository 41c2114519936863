//! The `brknn.*` settings.

use std::sync::LazyLock;

use brknn_engine::Ablations;
use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, PostgresGucEnum};

use crate::pg::guc;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PostgresGucEnum)]
pub enum Method {
    #[name = c"auto"]
    Auto,
    #[name = c"light"]
    Light,
    #[name = c"index"]
    Index,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PostgresGucEnum)]
pub enum ObjectAccess {
    #[name = c"auto"]
    Auto,
    #[name = c"scan"]
    Scan,
    #[name = c"probe"]
    Probe,
}

const DEFAULT_MAX_MEMORY_KB: i32 = 4 << 20;

pub static METHOD: GucSetting<Method> = GucSetting::<Method>::new(Method::Auto);
pub static OBJECT_ACCESS: GucSetting<ObjectAccess> = GucSetting::<ObjectAccess>::new(ObjectAccess::Auto);
static QUICK_VERIFY: GucSetting<bool> = GucSetting::<bool>::new(true);
static CACHE: GucSetting<bool> = GucSetting::<bool>::new(true);
static CIRCLE_BOUNDS: GucSetting<bool> = GucSetting::<bool>::new(true);
static MAX_THREADS: GucSetting<i32> = GucSetting::<i32>::new(2);
static MAX_MEMORY_KB: GucSetting<i32> = GucSetting::<i32>::new(DEFAULT_MAX_MEMORY_KB);

pub fn ablations() -> Ablations {
    Ablations { quick_verify: QUICK_VERIFY.get(), cache: CACHE.get(), circle_bounds: CIRCLE_BOUNDS.get() }
}

pub fn max_memory() -> u64 {
    MAX_MEMORY_KB.get() as u64 * 1024
}

pub fn max_threads() -> usize {
    static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    (MAX_THREADS.get() as usize).min(*CORES)
}

pub fn define() {
    let plain = GucFlags::default();
    GucRegistry::define_enum_guc(
        c"brknn.method",
        c"Chooses how nearest facilities and routes are found.",
        c"light searches the roads, index uses what it has prepared, and auto chooses for each call.",
        &METHOD,
        GucContext::Userset,
        plain,
    );
    GucRegistry::define_enum_guc(
        c"brknn.object_access",
        c"Chooses how the objects table is read.",
        c"scan reads every row, probe asks for those that can matter, and auto chooses for each call.",
        &OBJECT_ACCESS,
        GucContext::Userset,
        plain,
    );
    for (name, description, setting) in [
        (c"brknn.enable_quick_verify", c"Counts facilities in the R-tree before searching for them.", &QUICK_VERIFY),
        (c"brknn.enable_cache", c"Shares searches among the facilities of a batch.", &CACHE),
        (c"brknn.enable_circle_bounds", c"Tests the R-tree's circles as well as its rectangles.", &CIRCLE_BOUNDS),
    ] {
        GucRegistry::define_bool_guc(
            name,
            description,
            c"Only the light method heeds it.",
            setting,
            GucContext::Userset,
            plain,
        );
    }
    GucRegistry::define_int_guc(
        c"brknn.max_threads",
        c"Caps the threads that one call uses.",
        c"A call never uses more than the machine has cores. No answer depends on it.",
        &MAX_THREADS,
        1,
        1024,
        GucContext::Userset,
        plain,
    );
    guc::ServerSetting {
        name: c"brknn.max_memory",
        description: c"Caps the shared memory of all networks in all databases.",
        details: c"Indexes are dropped first, then tracked networks that are not in use.",
        value: &MAX_MEMORY_KB,
        least: 64,
    }
    .define();
    guc::reserve_settings(c"brknn");
}
