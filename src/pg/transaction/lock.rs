//! Locks that can be waited for, cancelled and seen in `pg_locks`.

use pgrx::pg_sys::{self, LOCKTAG, Oid};

use crate::pg::backend::database;

/// What a lock is for. SQL's advisory locks have 1 or 2 in this place, so they never meet ours.
#[derive(Clone, Copy)]
pub enum Purpose {
    Definition = 0x6b01,
    Build = 0x6b02,
    Sync = 0x6b03,
}

const EXCLUSIVE: i32 = pg_sys::ExclusiveLock as i32;

/// Held until it is released or the transaction ends.
pub struct Lock(LOCKTAG);

impl Lock {
    pub fn acquire(purpose: Purpose, key: u64) -> Self {
        let tag = LOCKTAG {
            locktag_field1: database().into(),
            locktag_field2: (key >> 32) as u32,
            locktag_field3: key as u32,
            locktag_field4: purpose as u16,
            locktag_type: pg_sys::LockTagType::LOCKTAG_ADVISORY as u8,
            locktag_lockmethodid: pg_sys::USER_LOCKMETHOD as u8,
        };
        // SAFETY: The tag is complete. Advisory locks may be taken on a standby too.
        unsafe { pg_sys::LockAcquire(&raw const tag, EXCLUSIVE, false, false) };
        Self(tag)
    }

    pub fn release(self) {
        // SAFETY: `acquire` took this lock.
        unsafe { pg_sys::LockRelease(&raw const self.0, EXCLUSIVE, false) };
    }
}

/// Keeps writers out of a table until the transaction ends.
pub fn exclude_writers(table: Oid) {
    // SAFETY: Any OID can be locked.
    unsafe { pg_sys::LockRelationOid(table, pg_sys::ShareRowExclusiveLock as i32) }
}

/// Keeps everyone out of a table until the transaction ends, or returns false for not waiting.
pub fn exclude_everyone(table: Oid, wait: bool) -> bool {
    let mode = pg_sys::AccessExclusiveLock as i32;
    // SAFETY: Any OID can be locked.
    unsafe {
        if wait {
            pg_sys::LockRelationOid(table, mode);
        }
        wait || pg_sys::ConditionalLockRelationOid(table, mode)
    }
}

/// Whether this transaction holds a lock under which it could have changed the table's rows.
pub fn is_held_for_writing(table: Oid) -> bool {
    let tag = LOCKTAG {
        locktag_field1: database().into(),
        locktag_field2: table.into(),
        locktag_type: pg_sys::LockTagType::LOCKTAG_RELATION as u8,
        locktag_lockmethodid: pg_sys::DEFAULT_LOCKMETHOD as u8,
        ..Default::default()
    };
    // SAFETY: It only looks the tag up in this backend's own table.
    [pg_sys::RowExclusiveLock, pg_sys::ExclusiveLock, pg_sys::AccessExclusiveLock].into_iter().any(|mode| unsafe {
        #[cfg(any(feature = "pg15", feature = "pg16"))]
        return pg_sys::LockHeldByMe(&raw const tag, mode as i32);
        #[cfg(not(any(feature = "pg15", feature = "pg16")))]
        return pg_sys::LockHeldByMe(&raw const tag, mode as i32, false);
    })
}
