//! Values on their way from PostgreSQL: a function's arguments, or a row of a query or table.

use std::ffi::CStr;

use brknn_engine::Grow;
use pgrx::pg_sys::{self, Datum, Oid, TupleDesc};
use pgrx::{PgTupleDesc, varatt_is_1b_e, varatt_is_4b_c, varlena_to_byte_slice};

use super::id::{Id, IdType, read_as, unpadded};
use super::text::{decoded_length, from_c, start_of};
use crate::pg::catalog::expressions::Tree;
use crate::pg::catalog::names::type_name;
use crate::pg::{Error, Result, room};

/// Far more than any id needs.
const MAX_TEXT_BYTES: usize = 1 << 20;
/// The most elements of an array, and the most items of any kind that one call keeps in memory.
pub const MAX_ITEMS: usize = 25_000_000;

/// The value of an argument that may have any type.
pub enum Polymorphic<'a> {
    Id(Id<'a>),
    Point([f64; 2]),
    /// Its type, or the one that its domain is over.
    Other(Oid),
}

/// A `tid` as it is stored: the halves of a page's number, and a line on that page.
pub type Tid = [u16; 3];

/// A row's `tableoid` and `ctid`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowAddress {
    pub table: u32,
    pub tid: Tid,
}

pub struct Row<'a> {
    datums: &'a [Datum],
    nulls: &'a [bool],
    types: &'a [Oid],
}

impl<'a> Row<'a> {
    /// # Safety
    ///
    /// Each datum that is not null must be a value of its type for as long as `'a`.
    #[inline]
    pub(in crate::pg) unsafe fn new(datums: &'a [Datum], nulls: &'a [bool], types: &'a [Oid]) -> Self {
        Self { datums, nulls, types }
    }

    #[inline]
    fn get(&self, column: usize) -> Option<(Datum, Oid)> {
        (!self.nulls[column]).then(|| (self.datums[column], self.types[column]))
    }

    pub fn last_column(&self) -> usize {
        self.types.len() - 1
    }

    /// A `smallint`, `integer` or `bigint`. `None` for NULL, and for a value of any other type.
    #[inline(always)]
    pub fn plain_integer(&self, column: usize) -> Option<i64> {
        match self.get(column)? {
            (datum, pg_sys::INT8OID) => Some(datum.value() as i64),
            (datum, pg_sys::INT4OID) => Some((datum.value() as i32).into()),
            (datum, pg_sys::INT2OID) => Some((datum.value() as i16).into()),
            _ => None,
        }
    }

    /// A value of an integer type. Ids are read by [`Self::id`].
    #[inline]
    pub fn integer(&self, column: usize) -> Result<Option<i64>> {
        self.get(column).map(|_| self.plain_integer(column).ok_or(Error::UnexpectedType)).transpose()
    }

    /// An id of any [`IdType`]. Long text may be unpacked into the current memory context.
    #[inline]
    pub fn id(&self, column: usize) -> Result<Option<Id<'a>>> {
        let Some((datum, kind)) = self.get(column) else { return Ok(None) };
        Ok(Some(match kind {
            // SAFETY: A uuid is a pointer to its 16 bytes.
            pg_sys::UUIDOID => Id::Uuid(unsafe { datum.cast_mut_ptr::<[u8; 16]>().read() }),
            pg_sys::TEXTOID | pg_sys::VARCHAROID | pg_sys::BPCHAROID => {
                // SAFETY: These types are of variable length, and the context outlives the row.
                let text = short(unsafe { contents(datum) })?;
                Id::Text(if kind == pg_sys::BPCHAROID { unpadded(text) } else { text })
            }
            pg_sys::FLOAT8OID => Id::Whole(whole_float(f64::from_bits(datum.value() as u64), f64::MANTISSA_DIGITS)?),
            pg_sys::FLOAT4OID => {
                Id::Whole(whole_float(f32::from_bits(datum.value() as u32).into(), f32::MANTISSA_DIGITS)?)
            }
            _ => Id::Whole(self.plain_integer(column).map_or_else(|| self.whole_numeric(column), Ok)?),
        }))
    }

    #[inline(never)]
    fn whole_numeric(&self, column: usize) -> Result<i64> {
        let digits = self.printed(column, pg_sys::NUMERICOID, pg_sys::F_NUMERIC_OUT)?;
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        let parsed = whole.parse().ok().filter(|_| fraction.bytes().all(|digit| digit == b'0'));
        parsed.ok_or_else(|| Error::NotWhole(start_of(digits.as_bytes())))
    }

    /// A number of any numeric type.
    #[inline(always)]
    pub fn number(&self, column: usize) -> Result<Option<f64>> {
        let Some((datum, kind)) = self.get(column) else { return Ok(None) };
        if kind == pg_sys::FLOAT8OID {
            return Ok(Some(f64::from_bits(datum.value() as u64)));
        }
        self.other_number(column, datum, kind)
    }

    #[inline(never)]
    fn other_number(&self, column: usize, datum: Datum, kind: Oid) -> Result<Option<f64>> {
        match kind {
            pg_sys::FLOAT4OID => Ok(Some(f32::from_bits(datum.value() as u32).into())),
            pg_sys::NUMERICOID => {
                let digits = self.printed(column, kind, pg_sys::F_NUMERIC_OUT)?;
                digits.parse().map(Some).map_err(|_| Error::UnexpectedType)
            }
            _ => Ok(self.integer(column)?.map(|whole| whole as f64)),
        }
    }

    pub fn is_real(&self, column: usize) -> bool {
        self.types[column] == pg_sys::FLOAT4OID
    }

    pub fn is_null(&self, column: usize) -> bool {
        self.nulls[column]
    }

    #[inline(always)]
    pub fn is_text(&self, column: usize) -> bool {
        self.types[column] == pg_sys::TEXTOID
    }

    /// The bits of a value that is passed by value, such as a `"char"` or a `timestamptz`.
    pub fn word(&self, column: usize) -> u64 {
        self.get(column).map_or(0, |(datum, _)| datum.value() as u64)
    }

    pub fn boolean(&self, column: usize) -> Option<bool> {
        self.get(column).map(|(datum, _)| datum.value() as u8 != 0)
    }

    pub fn oid(&self, column: usize) -> Option<Oid> {
        self.get(column).map(|(datum, _)| Oid::from(datum.value() as u32))
    }

    /// A `tableoid`, and the `ctid` in the next column.
    #[inline]
    pub fn address(&self, column: usize) -> Result<RowAddress> {
        let Some((datum, pg_sys::TIDOID)) = self.get(column + 1) else { return Err(Error::UnexpectedType) };
        // SAFETY: A `tid` is a pointer to its six bytes.
        let tid = unsafe { datum.cast_mut_ptr::<Tid>().read_unaligned() };
        Ok(RowAddress { table: self.word(column) as u32, tid })
    }

    /// A `text`, `name` or `jsonb` value.
    pub fn text(&self, column: usize) -> Result<Option<String>> {
        let Some((datum, kind)) = self.get(column) else { return Ok(None) };
        match kind {
            // SAFETY: A name is a C string.
            pg_sys::NAMEOID => Ok(unsafe { from_c(datum.cast_mut_ptr()) }),
            pg_sys::JSONBOID => self.printed(column, kind, pg_sys::F_JSONB_OUT).map(Some),
            _ => self.bytes(column)?.map(decode_short).transpose(),
        }
    }

    /// A `bytea` or `text` value, or a `jsonb` as it is stored. It may be unpacked into the current memory context.
    #[inline]
    pub fn bytes(&self, column: usize) -> Result<Option<&[u8]>> {
        match self.get(column) {
            None => Ok(None),
            Some((datum, pg_sys::BYTEAOID | pg_sys::TEXTOID | pg_sys::JSONBOID)) => {
                // SAFETY: These types are of variable length, and the context outlives the row.
                Ok(Some(unsafe { contents(datum) }))
            }
            Some(_) => Err(Error::UnexpectedType),
        }
    }

    /// The size of a `text` or `jsonb` value once it is unpacked, which this does not do. 0 for any other value.
    pub(in crate::pg) fn unpacked_size(&self, column: usize) -> usize {
        let Some((datum, pg_sys::TEXTOID | pg_sys::JSONBOID)) = self.get(column) else { return 0 };
        // SAFETY: These types are of variable length.
        unsafe { pg_sys::toast_raw_datum_size(datum) - pg_sys::VARHDRSZ }
    }

    /// A `pg_node_tree` of a system catalog.
    pub(in crate::pg) fn tree(&self, column: usize) -> Result<Option<Tree>> {
        match self.get(column) {
            None => Ok(None),
            // SAFETY: The type has been checked, and is of variable length.
            Some((datum, pg_sys::PG_NODE_TREEOID)) => Ok(Some(unsafe { Tree::parse(contents(datum)) })),
            Some(_) => Err(Error::UnexpectedType),
        }
    }

    /// The elements of an array of ids of any shape; none for NULL. It may be unpacked into the current memory context.
    pub fn ids(&self, column: usize, argument: &'static str) -> Result<Vec<Id<'a>>> {
        let mut ids = Vec::new();
        let Some((datum, kind)) = self.get(column) else { return Ok(ids) };
        // SAFETY: The datum is only read if its type is an array. The elements point into the unpacked array, whose
        // context outlives the row.
        unsafe {
            let element = pg_sys::get_base_element_type(kind);
            if element == Oid::INVALID {
                return Err(Error::UnexpectedType);
            }
            let types = [read_as(element)];
            if IdType::of(types[0]).is_none() {
                return Err(Error::NotAnIdArray { argument, element: type_name(element) });
            }
            let array = pg_sys::pg_detoast_datum(datum.cast_mut_ptr()).cast::<pg_sys::ArrayType>();
            // The lengths of the dimensions follow the header.
            let count = pg_sys::ArrayGetNItems((*array).ndim, array.add(1).cast()) as usize;
            if count > MAX_ITEMS {
                return Err(Error::ArrayTooLong(argument));
            }
            ids.make_room(count)?;
            let iterator = pg_sys::array_create_iterator(array, 0, std::ptr::null_mut());
            let (mut item, mut is_null) = (Datum::null(), false);
            while pg_sys::array_iterate(iterator, &raw mut item, &raw mut is_null) {
                crate::pg::backend::check_for_interrupts();
                let id = Row::new(&[item], &[is_null], &types).id(0)?.map(|id| std::mem::transmute::<Id, Id<'a>>(id));
                ids.try_push(id.ok_or(Error::NullElement { argument, position: ids.len() + 1 })?)?;
            }
        }
        Ok(ids)
    }

    /// The elements of an array of any shape, each as a row of one column; none for NULL. `check` sees their count first.
    pub fn elements<E: From<Error>>(
        &self,
        column: usize,
        check: &dyn Fn(usize) -> Result<(), E>,
    ) -> Result<impl Iterator<Item = Row<'a>> + use<'a, E>, E> {
        let (mut datums, mut nulls, mut types) = (&[][..], &[][..], &[][..]);
        if let Some((datum, kind)) = self.get(column) {
            // SAFETY: The datum is only read if its type is an array. All three slices are allocated in the current
            // memory context, which outlives the row.
            unsafe {
                let element = pg_sys::get_base_element_type(kind);
                if element == Oid::INVALID {
                    return Err(Error::UnexpectedType.into());
                }
                let array = pg_sys::pg_detoast_datum(datum.cast_mut_ptr()).cast::<pg_sys::ArrayType>();
                check(pg_sys::ArrayGetNItems((*array).ndim, array.add(1).cast()) as usize)?;
                let (mut size, mut is_by_value, mut alignment) = (0, false, 0);
                pg_sys::get_typlenbyvalalign(element, &raw mut size, &raw mut is_by_value, &raw mut alignment);
                let (mut items, mut are_null, mut count) = (std::ptr::null_mut(), std::ptr::null_mut(), 0);
                let (items_at, nulls_at, count_at) = (&raw mut items, &raw mut are_null, &raw mut count);
                pg_sys::deconstruct_array(
                    array,
                    element,
                    size.into(),
                    is_by_value,
                    alignment,
                    items_at,
                    nulls_at,
                    count_at,
                );
                let kept_type = pg_sys::palloc(size_of::<Oid>()).cast::<Oid>();
                kept_type.write(element);
                datums = std::slice::from_raw_parts(items, count as usize);
                (nulls, types) =
                    (std::slice::from_raw_parts(are_null, count as usize), std::slice::from_raw_parts(kept_type, 1));
            }
        }
        Ok(datums.chunks(1).zip(nulls.chunks(1)).map(move |(datums, nulls)| Row { datums, nulls, types }))
    }

    /// A value of any type. Long text may be unpacked into the current memory context.
    pub fn polymorphic(&self, column: usize) -> Result<Option<Polymorphic<'a>>> {
        let Some((datum, declared)) = self.get(column) else { return Ok(None) };
        let types = [read_as(declared)];
        // SAFETY: The datum is a value of the type that it is read as, for as long as this row's. A `point` is a pointer
        // to two floats.
        unsafe {
            Ok(if IdType::of(types[0]).is_some() {
                let id = Row::new(&[datum], &[false], &types).id(0)?.map(|id| std::mem::transmute::<Id, Id<'a>>(id));
                id.map(Polymorphic::Id)
            } else if types[0] == pg_sys::POINTOID {
                Some(Polymorphic::Point(datum.cast_mut_ptr::<[f64; 2]>().read_unaligned()))
            } else {
                Some(Polymorphic::Other(pg_sys::getBaseType(declared)))
            })
        }
    }

    /// A value as its type sends it to a client in binary. It is made in the current memory context.
    pub fn binary(&self, column: usize) -> Option<&'a [u8]> {
        let ((datum, kind), mut function, mut is_varlena) = (self.get(column)?, Oid::INVALID, false);
        // SAFETY: The function is that of the datum's own type, and returns a `bytea`. The context outlives the row.
        unsafe {
            pg_sys::getTypeBinaryOutputInfo(kind, &raw mut function, &raw mut is_varlena);
            Some(contents(pg_sys::OidSendFunctionCall(function, datum).into()))
        }
    }

    fn printed(&self, column: usize, expected: Oid, output_function: u32) -> Result<String> {
        let (datum, _) = self.get(column).filter(|&(_, kind)| kind == expected).ok_or(Error::UnexpectedType)?;
        // SAFETY: The callers name the output function of the type that was just checked.
        let printed = unsafe { CStr::from_ptr(pg_sys::OidOutputFunctionCall(output_function.into(), datum)) };
        decode_short(printed.to_bytes())
    }
}

fn decode_short(bytes: &[u8]) -> Result<String> {
    let mut text = room::string(decoded_length(short(bytes)?))?;
    text.extend(bytes.iter().copied().map(char::from));
    Ok(text)
}

#[inline]
fn short(bytes: &[u8]) -> Result<&[u8]> {
    if bytes.len() > MAX_TEXT_BYTES { Err(Error::TextTooLong(bytes.len())) } else { Ok(bytes) }
}

/// The bytes of a value of variable length. Few need unpacking, and only those pay for a call to PostgreSQL.
///
/// # Safety
///
/// `datum` must be such a value, and it and the current memory context must last for `'a`.
#[inline]
unsafe fn contents<'a>(datum: Datum) -> &'a [u8] {
    let value = datum.cast_mut_ptr();
    // SAFETY: The caller's promise.
    unsafe {
        let is_packed = varatt_is_1b_e(value) || varatt_is_4b_c(value);
        varlena_to_byte_slice(if is_packed { pg_sys::pg_detoast_datum_packed(value) } else { value })
    }
}

/// A float that can stand for only one whole number, given the `digits` of its mantissa.
fn whole_float(value: f64, digits: u32) -> Result<i64> {
    if value.fract() != 0.0 {
        Err(Error::NotWhole(value.to_string()))
    } else if value.abs() >= (1u64 << digits) as f64 {
        Err(Error::InexactFloat(value.to_string()))
    } else {
        Ok(value as i64)
    }
}

/// The type of each column, as it is declared.
///
/// # Safety
///
/// `description` must be valid.
pub(in crate::pg) unsafe fn column_types(description: TupleDesc) -> Vec<Oid> {
    // SAFETY: The caller's promise; this wrapper frees nothing.
    unsafe { PgTupleDesc::from_pg_unchecked(description) }.iter().map(|column| column.atttypid).collect()
}
