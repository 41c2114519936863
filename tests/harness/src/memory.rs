//! A backend's memory, as the backend itself reads it from `/proc`.

use crate::Db;

/// A line of `/proc/self/status` in bytes, such as `RssAnon` (private) or `VmHWM` (the peak).
pub fn status(db: &mut Db, field: &str) -> i64 {
    db.one(&format!(r"SELECT substring(pg_read_file('/proc/self/status') FROM '{field}:\s*(\d+)')::bigint * 1024"))
}

/// The files of the dynamic shared memory that the backend has mapped.
pub fn segments(db: &mut Db) -> Vec<String> {
    db.lines(r"SELECT DISTINCT regexp_matches[1] FROM regexp_matches(pg_read_file('/proc/self/maps'), '/dev/shm/PostgreSQL\.\d+', 'g') ORDER BY 1")
}

/// The size of these segment files now, in bytes. One that has been removed counts as 0.
pub fn bytes_of(segments: &[String]) -> u64 {
    segments.iter().filter_map(|file| std::fs::metadata(file).ok()).map(|found| found.len()).sum()
}
