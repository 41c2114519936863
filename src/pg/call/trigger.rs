//! What a trigger is told of the write that fired it.

use brknn_engine::Grow;
use pgrx::pg_sys::{self, NodeTag, Oid, TriggerData, TupleTableSlot};
use pgrx::{PgTupleDesc, varsize_any};

use super::Call;
use crate::pg::catalog::expressions::Tree;
use crate::pg::value::id::{IdType, read_as};
use crate::pg::value::row::Row;
use crate::pg::{Error, Result};

pub struct Firing<'a>(&'a TriggerData);

/// One row that was inserted, updated or deleted. Its columns are numbered as in `table`.
pub struct RowWrite<'a> {
    data: &'a TriggerData,
    /// The table that the trigger's condition names. The row may be in one of its partitions.
    pub table: Oid,
}

impl<'a> Firing<'a> {
    pub fn of(call: &'a Call) -> Result<Self> {
        // SAFETY: The tag is checked before the node is read as trigger data, which outlives the call.
        unsafe {
            let context = (*call.info).context.as_ref().filter(|context| context.type_ == NodeTag::T_TriggerData);
            context.map(|_| Self(&*(*call.info).context.cast())).ok_or(Error::NotFromTrigger)
        }
    }

    /// The table that the trigger is on.
    pub fn table(&self) -> Oid {
        // SAFETY: A trigger's relation is open.
        unsafe { (*self.0.tg_relation).rd_id }
    }

    /// The row, if this is an AFTER row trigger whose condition is a call with a constant table.
    pub fn row_write(&self) -> Option<RowWrite<'a>> {
        let event = self.0.tg_event;
        let is_after_row = event & pg_sys::TRIGGER_EVENT_ROW != 0
            && event & pg_sys::TRIGGER_EVENT_TIMINGMASK == pg_sys::TRIGGER_EVENT_AFTER;
        // SAFETY: The condition is null or a printed expression.
        let condition = unsafe {
            let printed = Some((*self.0.tg_trigger).tgqual).filter(|printed| is_after_row && !printed.is_null())?;
            Tree::new(pg_sys::stringToNode(printed).cast())
        };
        condition.table_argument().map(|table| RowWrite { data: self.0, table })
    }
}

impl RowWrite<'_> {
    /// The row's versions: two for an update, and otherwise one.
    fn versions(&self) -> Vec<&TupleTableSlot> {
        let is_update = self.data.tg_event & pg_sys::TRIGGER_EVENT_OPMASK == pg_sys::TRIGGER_EVENT_UPDATE;
        let slots = [self.data.tg_trigslot, self.data.tg_newslot];
        // SAFETY: A row trigger has those slots, and they hold the row for the whole call.
        let with_all_columns = |&slot: &*mut TupleTableSlot| unsafe {
            let count = (*(*slot).tts_tupleDescriptor).natts;
            if i32::from((*slot).tts_nvalid) < count {
                pg_sys::slot_getsomeattrs_int(slot, count);
            }
            &*slot
        };
        slots[..1 + usize::from(is_update)].iter().map(with_all_columns).collect()
    }

    /// The columns that an update may have changed. `None` for an insert or a delete.
    pub fn changed_columns(&self) -> Option<Vec<i16>> {
        let [old, new] = self.versions()[..] else { return None };
        // SAFETY: The description is that of both slots, whose values have been fetched.
        unsafe {
            let description = PgTupleDesc::from_pg_unchecked(old.tts_tupleDescriptor);
            // A virtual generated column has no stored value to compare.
            let differs = |column: &pg_sys::FormData_pg_attribute| {
                column.attgenerated as u8 == b'v' || stored(old, column) != stored(new, column)
            };
            let changed = description.iter().filter(|column| !column.attisdropped && differs(column));
            Some(changed.map(|column| renumber(column.attnum, self.partition(), self.table)).collect())
        }
    }

    /// The column's value in each version of the row, as ids are printed. `None` if one is no id, or does not fit in memory.
    pub fn ids(&self, column: i16) -> Option<Vec<Vec<u8>>> {
        let position = usize::try_from(renumber(column, self.table, self.partition()) - 1).ok()?;
        // SAFETY: The position is checked against the slot's description, and the row has the column's type.
        let id_in = |slot: &TupleTableSlot| unsafe {
            let description = PgTupleDesc::from_pg_unchecked(slot.tts_tupleDescriptor);
            let types = [read_as(description.get(position).filter(|column| !column.attisdropped)?.atttypid)];
            IdType::of(types[0])?;
            let (datums, nulls) = ([*slot.tts_values.add(position)], [*slot.tts_isnull.add(position)]);
            let mut copy = Vec::new();
            Row::new(&datums, &nulls, &types).id(0).ok()??.printed(|text| copy.try_extend(text)).ok()?;
            Some(copy)
        };
        self.versions().into_iter().map(id_in).collect()
    }

    fn partition(&self) -> Oid {
        Firing(self.data).table()
    }
}

/// The number in `to` of a column of `from`, or 0 if there is none. Partitions share names, but not numbers.
fn renumber(column: i16, from: Oid, to: Oid) -> i16 {
    if from == to {
        return column;
    }
    // SAFETY: They return null and 0 for a missing column.
    unsafe { pg_sys::get_attname(from, column, true).as_ref().map_or(0, |name| pg_sys::get_attnum(to, name)) }
}

/// A value as it is stored. Equal values may be stored differently, but unequal ones always are.
///
/// # Safety
///
/// The slot must have fetched this column.
unsafe fn stored<'a>(slot: &'a TupleTableSlot, column: &pg_sys::FormData_pg_attribute) -> Option<&'a [u8]> {
    let position = column.attnum as usize - 1;
    // SAFETY: The caller's promise. A value that is passed by reference has its type's length.
    unsafe {
        let datum = slot.tts_values.add(position);
        (!*slot.tts_isnull.add(position)).then(|| match column.attlen {
            _ if column.attbyval => std::slice::from_raw_parts(datum.cast(), size_of::<pg_sys::Datum>()),
            len @ 0.. => std::slice::from_raw_parts((*datum).cast_mut_ptr(), len as usize),
            _ => std::slice::from_raw_parts((*datum).cast_mut_ptr(), varsize_any((*datum).cast_mut_ptr())),
        })
    }
}
