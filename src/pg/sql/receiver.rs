//! Takes rows from the executor, and hands them to a closure.
//!
//! Crossing into Rust safely costs as much as reading a row. So rows are set aside, with copies
//! of their values that are passed by reference, and are handed over many at a time.

use pgrx::pg_sys::{self, Datum, DestReceiver, Oid, TupleDesc, TupleTableSlot};
use pgrx::{varatt_is_1b_e, varsize_any};

use crate::pg::Result;
use crate::pg::guard::guard;
use crate::pg::output::tuple::small_context;
use crate::pg::value::id::read_as;
use crate::pg::value::row::{Row, column_types};

unsafe extern "C-unwind" {
    // Without pgrx's wrapper, for a frame that has nothing to drop.
    fn slot_getsomeattrs_int(slot: *mut TupleTableSlot, count: i32);
}

const VALUES_AT_ONCE: usize = 768;
const WORDS_AT_ONCE: usize = 2048;
/// What `pg_type` has for the length of a type such as `text`.
const VARIABLE_LENGTH: i16 = -1;

#[repr(C)]
pub(in crate::pg) struct Receiver<F, E> {
    methods: DestReceiver,
    each: F,
    types: Vec<Oid>,
    /// The columns that are passed by reference, each with the length of its type.
    by_reference: Vec<(usize, i16)>,
    /// Copies of their values. It never grows past its first capacity, so they stay where they are.
    copies: Vec<u64>,
    scratch: pg_sys::MemoryContext,
    outcome: Result<(), E>,
    /// How many values are set aside.
    waiting: usize,
    datums: [Datum; VALUES_AT_ONCE],
    nulls: [bool; VALUES_AT_ONCE],
}

impl<E, F: FnMut(&Row) -> Result<(), E>> Receiver<F, E> {
    /// A pointer to it is a `DestReceiver`, for a query with a few columns.
    pub fn new(each: F) -> Self {
        let methods = DestReceiver {
            receiveSlot: Some(Self::receive),
            rStartup: Some(Self::start),
            rShutdown: Some(nothing),
            rDestroy: Some(nothing),
            mydest: pg_sys::CommandDest::DestTuplestore,
        };
        let (datums, nulls) = ([Datum::null(); VALUES_AT_ONCE], [true; VALUES_AT_ONCE]);
        Self {
            methods,
            each,
            types: Vec::new(),
            by_reference: Vec::new(),
            copies: Vec::new(),
            scratch: small_context(),
            outcome: Ok(()),
            waiting: 0,
            datums,
            nulls,
        }
    }

    pub fn finish(mut self) -> Result<(), E> {
        if self.waiting > 0 {
            self.hand_over();
        }
        self.outcome
    }

    unsafe extern "C-unwind" fn start(this: *mut DestReceiver, _operation: i32, description: TupleDesc) {
        // SAFETY: The executor passes back this receiver, with the result's description.
        unsafe {
            guard(|| {
                let this = &mut *this.cast::<Self>();
                this.types = column_types(description).into_iter().map(read_as).collect();
                let by_reference = this.types.iter().enumerate().filter(|&(_, &kind)| !pg_sys::get_typbyval(kind));
                this.by_reference = by_reference.map(|(column, &kind)| (column, pg_sys::get_typlen(kind))).collect();
                this.copies = Vec::with_capacity(if this.by_reference.is_empty() { 0 } else { WORDS_AT_ONCE });
                Ok(())
            });
        }
    }

    unsafe extern "C-unwind" fn receive(slot: *mut TupleTableSlot, this: *mut DestReceiver) -> bool {
        // SAFETY: As above. The slot has the columns of that description, and holds them until the
        // next row. There is always room for one row, so nothing outside the guard can panic.
        unsafe {
            let this = &mut *this.cast::<Self>();
            let count = this.types.len();
            if ((*slot).tts_nvalid as usize) < count {
                slot_getsomeattrs_int(slot, count as i32);
            }
            let (first, values, nulls) = (this.waiting, (*slot).tts_values, (*slot).tts_isnull);
            for column in 0..count {
                (this.datums[first + column], this.nulls[first + column]) = (*values.add(column), *nulls.add(column));
            }
            this.waiting += count;
            let can_wait =
                this.waiting + count <= VALUES_AT_ONCE && (this.by_reference.is_empty() || this.copy_values(first));
            can_wait || guard(|| Ok(this.hand_over()))
        }
    }

    /// Makes the row at `first` point to copies of its values. Returns false if one is too large, or stored elsewhere.
    ///
    /// # Safety
    ///
    /// The slot must still hold that row.
    #[inline(never)]
    unsafe fn copy_values(&mut self, first: usize) -> bool {
        for &(column, type_length) in self.by_reference.iter().filter(|(column, _)| !self.nulls[first + column]) {
            let value = self.datums[first + column].cast_mut_ptr::<pg_sys::varlena>();
            // SAFETY: The value has the size that its type or its header gives. The copy is made within the capacity,
            // and its last word is filled first, so that no byte is left undefined.
            unsafe {
                let size = match type_length {
                    1.. => type_length as usize,
                    VARIABLE_LENGTH if !varatt_is_1b_e(value) => varsize_any(value),
                    _ => return false,
                };
                let (start, end) = (self.copies.len(), self.copies.len() + size.div_ceil(size_of::<u64>()));
                if end > self.copies.capacity() {
                    return false;
                }
                let copy = self.copies.as_mut_ptr().add(start);
                copy.add(end - start - 1).write(0);
                copy.cast::<u8>().copy_from_nonoverlapping(value.cast(), size);
                self.copies.set_len(end);
                self.datums[first + column] = copy.into();
            }
        }
        true
    }

    /// Returns whether to go on.
    #[inline(never)]
    fn hand_over(&mut self) -> bool {
        let (count, waiting) = (self.types.len(), std::mem::take(&mut self.waiting));
        let mut rows = self.datums[..waiting].chunks_exact(count).zip(self.nulls.chunks_exact(count));
        // SAFETY: Values that are passed by reference are copies, or belong to the row that the slot holds now.
        // Nothing that a row allocates outlives `each`.
        unsafe {
            let previous = pg_sys::MemoryContextSwitchTo(self.scratch);
            if let Err(error) = rows.try_for_each(|(datums, nulls)| (self.each)(&Row::new(datums, nulls, &self.types)))
            {
                self.outcome = Err(error);
            }
            pg_sys::MemoryContextSwitchTo(previous);
            if !(*self.scratch).isReset || !(*self.scratch).firstchild.is_null() {
                pg_sys::MemoryContextReset(self.scratch);
            }
        }
        self.copies.clear();
        self.outcome.is_ok()
    }
}

unsafe extern "C-unwind" fn nothing(_: *mut DestReceiver) {}
