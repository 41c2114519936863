//! Takes rows from the executor, and hands them to a closure.
//!
//! Crossing into Rust safely costs as much as reading a row. So rows whose values are all passed by
//! value are set aside, and handed over many at a time.

use pgrx::pg_sys::{self, Datum, DestReceiver, Oid, TupleDesc, TupleTableSlot};

use super::Result;
use super::guard::guard;
use super::output::small_context;
use super::row::{Row, column_types};

unsafe extern "C-unwind" {
    // Without pgrx's wrapper, for a frame that has nothing to drop.
    fn slot_getsomeattrs_int(slot: *mut TupleTableSlot, count: i32);
}

const VALUES_AT_ONCE: usize = 768;

#[repr(C)]
pub(super) struct Receiver<F, E> {
    methods: DestReceiver,
    each: F,
    types: Vec<Oid>,
    is_by_value: bool,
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
            is_by_value: false,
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
                this.types = column_types(description).into_iter().map(|kind| pg_sys::getBaseType(kind)).collect();
                this.is_by_value = this.types.iter().all(|&kind| pg_sys::get_typbyval(kind));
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
            (this.is_by_value && this.waiting + count <= VALUES_AT_ONCE) || guard(|| Ok(this.hand_over()))
        }
    }

    /// Returns whether to go on.
    #[inline(never)]
    fn hand_over(&mut self) -> bool {
        let (count, waiting) = (self.types.len(), std::mem::take(&mut self.waiting));
        let mut rows = self.datums[..waiting].chunks_exact(count).zip(self.nulls.chunks_exact(count));
        // SAFETY: Values that are passed by reference belong to the row that the slot holds now.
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
        self.outcome.is_ok()
    }
}

unsafe extern "C-unwind" fn nothing(_: *mut DestReceiver) {}
