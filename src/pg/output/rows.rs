//! Result rows. They go to a tuplestore, which spills to disk beyond `work_mem`.

use pgrx::PgMemoryContexts;
use pgrx::pg_sys::{self, Datum, Oid, TupleDesc, Tuplestorestate};

use super::pairs::Pairs;
use super::queue::Queue;
use super::tuple::{form, small_context};
use crate::pg::Result;
use crate::pg::backend::check_for_interrupts;
use crate::pg::call::{Call, Reply};
use crate::pg::value::Value;
use crate::pg::value::id::Id;
use crate::pg::value::row::column_types;

pub struct Rows {
    store: *mut Tuplestorestate,
    description: TupleDesc,
    types: Vec<Oid>,
    /// Holds one row's values. The function's own context frees it.
    scratch: pg_sys::MemoryContext,
    pairs: Pairs,
    queue: Queue,
}

impl Rows {
    /// Starts the result of a function that returns a set of rows.
    pub fn of(call: &Call) -> Self {
        // SAFETY: The first call raises an error unless the caller takes a set of rows, and
        // otherwise fills in the result's store and description.
        unsafe {
            pg_sys::InitMaterializedSRF(call.info, 0);
            let result = &*(*call.info).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            let (store, description) = (result.setResult, result.setDesc);
            let types = column_types(description);
            Self {
                store,
                description,
                pairs: Pairs::new(&types),
                queue: Queue::default(),
                types,
                scratch: small_context(),
            }
        }
    }

    /// Whether the function is a `_text` twin. Every query that has one returns an id first, or an array of ids.
    pub fn has_text_ids(&self) -> bool {
        self.types.first() == Some(&pg_sys::TEXTOID) || self.types.contains(&pg_sys::TEXTARRAYOID)
    }

    #[inline]
    pub fn push(&mut self, values: &[Value]) -> Result<()> {
        if !self.queue.add(values, &self.types) {
            return self.push_large(values);
        } else if self.queue.is_full() {
            self.flush();
        }
        Ok(())
    }

    #[inline(never)]
    fn push_large(&mut self, values: &[Value]) -> Result<()> {
        // The rows keep their order.
        self.flush();
        // SAFETY: The store copies the tuple before the context that holds it is reset.
        unsafe {
            let tuple =
                PgMemoryContexts::For(self.scratch).switch_to(|_| form(self.description, &self.types, values))?;
            pg_sys::tuplestore_puttuple(self.store, tuple);
            pg_sys::MemoryContextReset(self.scratch);
        }
        Ok(())
    }

    /// Adds a row of two ids and a `float8`, without forming a tuple for each.
    #[inline]
    pub fn push_pair(&mut self, first: Id, second: Id, distance: f64) {
        self.push_ranked_pair(first, second, distance, 0);
    }

    /// Adds such a row for a function that also returns an `integer`.
    #[inline]
    pub fn push_ranked_pair(&mut self, first: Id, second: Id, distance: f64, rank: i32) {
        if !self.pairs.add(first, second, distance, rank) {
            self.push_long_pair(first, second, distance, rank);
        } else if self.pairs.is_full() {
            self.flush();
        }
    }

    /// Adds a row of a matrix: two `integer`s and two `float8`s. Such rows keep their order.
    #[inline]
    pub fn push_cell(&mut self, position: [i32; 2], values: [Option<f64>; 2]) -> Result<()> {
        let ([Some(distance), Some(length)], true) = (values, self.pairs.is_matrix) else {
            if !self.pairs.is_empty() {
                self.flush();
            }
            let ([origin, destination], [distance, length]) =
                (position.map(Value::Integer), values.map(|value| Value::or_null(value, Value::Float)));
            return self.push(&[origin, destination, distance, length]);
        };
        if !self.queue.is_empty() || self.pairs.is_full() {
            self.flush();
        }
        self.pairs.add_cell(position, distance, length);
        Ok(())
    }

    #[cold]
    fn push_long_pair(&mut self, first: Id, second: Id, distance: f64, rank: i32) {
        let values = [Value::Id(first), Value::Id(second), Value::Float(distance), Value::Integer(rank)];
        self.push(&values[..self.types.len().min(values.len())]).expect("the ids fit the function's columns");
    }

    #[inline(never)]
    fn flush(&mut self) {
        check_for_interrupts();
        // SAFETY: The store, its description and the types are those of the function's result.
        unsafe {
            self.pairs.flush(self.store, self.description, &self.types);
            self.queue.flush(self.store, self.description, self.types.len());
        }
    }

    pub fn finish(mut self) -> Reply {
        self.flush();
        Reply(Datum::null())
    }
}
