//! The way between the ids of facilities, edges and vertices, and the integer codes that the engine knows them by.
//!
//! A number is its own code. Text and uuids have a dictionary, which is stored behind its layer.
//! Codes are in the order of their ids, so they may be compared, but they must never be shown.

use brknn_engine::{
    Buffer, Dictionary, DictionaryBuilder, EdgeName, Error as Engine, FacilityRow, Image, Watch, appendix,
};

use crate::columns::Field;
use crate::error::{Error, Result};
use crate::input::Handles;
use crate::network::table::Table;
use crate::pg::sql::spi::Select;
use crate::pg::value::id::{Id, IdType};
use crate::pg::value::row::Row;
use crate::store::Lease;

// The tags by which a layer's dictionaries are found.
const EDGES: u64 = 1;
const VERTICES: u64 = 2;
const FACILITIES: u64 = 3;

/// What kind of ids a column holds. One that is absent is read as NULL numbers.
pub fn id_type(table: &Table, field: Field) -> IdType {
    table.column(field).map_or(IdType::Whole, |column| IdType::of(column.base_type).unwrap_or(IdType::Text))
}

/// The id of an edge or a vertex. A CSV import leaves empty text for NULL, which must not join all roads that lack an end.
#[inline]
fn road_id<'a>(row: &Row<'a>, column: usize) -> Result<Option<Id<'a>>> {
    Ok(row.id(column)?.filter(|id| !id.is_blank()))
}

/// The codes of one kind of thing. By default they are numbers.
#[derive(Clone, Copy, Default)]
pub struct Codes<'a>(Option<Dictionary<'a>>);

impl<'a> Codes<'a> {
    /// `dictionary` has no bytes where the ids are numbers.
    fn open(dictionary: &'a [u8]) -> Result<Self> {
        Ok(Self((!dictionary.is_empty()).then(|| Dictionary::open(dictionary)).transpose()?))
    }

    /// The codes of the facilities in a version of their layer.
    pub fn of_facilities(facilities: &'a Lease) -> Result<Self> {
        Self::open(FacilityDictionary::bytes_of(facilities)?)
    }

    pub fn has_dictionary(&self) -> bool {
        self.0.is_some()
    }

    /// `None` for an id that is sure to name nothing.
    #[inline]
    pub fn code(&self, id: Id) -> Option<i64> {
        match &self.0 {
            None => id.whole(),
            Some(dictionary) => id.printed(|text| dictionary.code(text)),
        }
    }

    #[inline]
    pub fn id(&self, code: i64) -> Id<'a> {
        match &self.0 {
            None => Id::Whole(code),
            Some(dictionary) => Id::Text(dictionary.text(code).expect("a code is used with its own dictionary")),
        }
    }

    /// The lowest id that a `bigint` cannot hold.
    pub fn first_not_whole(&self) -> Option<Id<'a>> {
        self.0?.first_not_whole().map(Id::Text)
    }

    /// The code of the edge or vertex that a column names: `None` for NULL, and `Some(None)` for an id that has none.
    #[inline(always)]
    pub fn in_row(&self, row: &Row, column: usize) -> Result<Option<Option<i64>>> {
        match row.plain_integer(column) {
            Some(number) if self.0.is_none() => Ok(Some(Some(number))),
            _ => self.of_other_id(row, column),
        }
    }

    #[inline(never)]
    fn of_other_id(&self, row: &Row, column: usize) -> Result<Option<Option<i64>>> {
        Ok(road_id(row, column)?.map(|id| self.code(id)))
    }

    /// Puts the user's id in an error of the engine's about a repeated code.
    fn name_in(&self, cause: Engine) -> Error {
        match cause {
            Engine::RepeatedVertex(code) => {
                Error::Renamed { cause, code: code.to_string(), id: self.id(code).to_string() }
            }
            _ => cause.into(),
        }
    }
}

/// The dictionary that goes behind a layer of facilities.
pub struct FacilityDictionary(pub Buffer);

impl FacilityDictionary {
    /// The dictionary of the ids of `rows`, which have handles, and of `others`. Ids that `earlier` has keep their
    /// codes if they can, so that the index needs only a repair.
    pub fn new<'a>(
        rows: &[FacilityRow],
        handles: &'a Handles,
        others: impl Iterator<Item = Id<'a>>,
        earlier: Codes,
        watch: &Watch,
    ) -> Result<Self> {
        if handles.are_ids() {
            return Ok(Self(Buffer::new(0)?));
        }
        let mut builder = DictionaryBuilder::default();
        for id in rows.iter().map(|row| handles.get(row.id)).chain(others) {
            id.printed(|text| builder.add(text, watch))?;
        }
        Ok(Self(builder.finish_after(earlier.0.as_ref(), watch)?))
    }

    /// A copy of the dictionary of a version of the facilities.
    pub fn of(facilities: &Lease) -> Result<Self> {
        let bytes = Self::bytes_of(facilities)?;
        let mut copy = Buffer::new(bytes.len())?;
        copy.bytes_mut()[..bytes.len()].copy_from_slice(bytes);
        Ok(Self(copy))
    }

    pub fn is_that_of(&self, facilities: &Lease) -> Result<bool> {
        Ok(self.0.bytes() == Self::bytes_of(facilities)?)
    }

    /// A patch has a whole dictionary of its own.
    fn bytes_of(facilities: &Lease) -> Result<&[u8]> {
        Ok(appendix(facilities.patch().unwrap_or(facilities.bytes()), FACILITIES)?)
    }

    pub fn codes(&self) -> Result<Codes<'_>> {
        Codes::open(self.0.bytes())
    }

    /// Replaces the rows' handles by codes.
    pub fn encode(&self, rows: &mut [FacilityRow], handles: &Handles, watch: &Watch) -> Result<()> {
        let codes = self.codes()?;
        for row in rows.iter_mut().filter(|_| !handles.are_ids()) {
            watch.spend(4)?;
            row.id = codes.code(handles.get(row.id)).expect("the dictionary has the ids of these rows");
        }
        Ok(())
    }

    pub fn append_to(self, layer: &mut Image) {
        layer.append(FACILITIES, self.0);
    }
}

#[derive(Clone, Copy, Default)]
pub struct RoadIds<'a> {
    pub edges: Codes<'a>,
    pub vertices: Codes<'a>,
}

impl<'a> RoadIds<'a> {
    /// The codes of the edges and vertices in a layer.
    pub fn open(layer: &'a [u8]) -> Result<Self> {
        Ok(Self { edges: Codes::open(appendix(layer, EDGES)?)?, vertices: Codes::open(appendix(layer, VERTICES)?)? })
    }

    /// An edge by the user's ids, for a result or a message.
    pub fn name(&self, EdgeName { id, source, target, is_plain }: EdgeName) -> EdgeName<Id<'a>> {
        EdgeName {
            id: id.map(|code| self.edges.id(code)),
            source: self.vertices.id(source),
            target: self.vertices.id(target),
            is_plain,
        }
    }

    /// The code of an edge's own id, in a row of the table that the codes were drawn from.
    #[inline(always)]
    pub fn edge(&self, row: &Row, column: usize) -> Result<Option<i64>> {
        known(self.edges.in_row(row, column)?)
    }

    /// The same for its source or target.
    #[inline(always)]
    pub fn vertex(&self, row: &Row, column: usize) -> Result<Option<i64>> {
        known(self.vertices.in_row(row, column)?)
    }

    /// Puts the user's ids in an error that the engine raised about the roads.
    pub fn name_in(&self, cause: Engine) -> Error {
        match cause {
            Engine::CostTooLarge { edge, .. } => {
                Error::Renamed { cause, code: edge.to_string(), id: self.name(edge).to_string() }
            }
            _ => self.vertices.name_in(cause),
        }
    }
}

#[inline(always)]
fn known(code: Option<Option<i64>>) -> Result<Option<i64>> {
    match code {
        Some(None) => Err(Error::UnsteadyIds),
        code => Ok(code.flatten()),
    }
}

/// The dictionaries that go behind a layer of roads.
pub struct RoadDictionaries {
    edges: Buffer,
    vertices: Buffer,
}

impl RoadDictionaries {
    /// Reads the ids that are text in a pass of their own. All that reads the edges afterwards has their final codes.
    pub fn read(edges: &Table, watch: &Watch) -> Result<Self> {
        let is_text = |field: Field| id_type(edges, field) != IdType::Whole;
        let mut builders = [is_text(Field::Id), is_text(Field::Source) || is_text(Field::Target)]
            .map(|is_needed| is_needed.then(DictionaryBuilder::default));
        if builders.iter().any(Option::is_some) {
            let columns = [Field::Id, Field::Source, Field::Target].map(|field| edges.sql(field)).join(", ");
            let select = Select::new(&format!("SELECT {columns} FROM {}", edges.name()), &[]);
            watch.begin("reading ids", select.estimate().rows as usize)?;
            let outcome = select.read(&[], |row| {
                for column in 0..3 {
                    if let Some(builder) = &mut builders[column.min(1)]
                        && let Some(id) = road_id(row, column)?
                    {
                        id.printed(|text| builder.add(text, watch))?;
                    }
                }
                Ok(watch.advance(1)?)
            });
            outcome.map_err(|error| in_table(edges, error))?;
        }
        let [edges, vertices] = builders.map(|builder| builder.map_or(Buffer::new(0), |builder| builder.finish(watch)));
        Ok(Self { edges: edges?, vertices: vertices? })
    }

    pub fn ids(&self) -> Result<RoadIds<'_>> {
        Ok(RoadIds { edges: Codes::open(self.edges.bytes())?, vertices: Codes::open(self.vertices.bytes())? })
    }

    pub fn append_to(self, layer: &mut Image) {
        layer.append(EDGES, self.edges);
        layer.append(VERTICES, self.vertices);
    }
}

/// Says which table a value came from, in the errors that are raised without knowing it.
pub fn in_table(table: &Table, error: Error) -> Error {
    match error {
        Error::NotWhole { value, table: None } => Error::NotWhole { value, table: Some(table.name()) },
        Error::InexactFloat { value, table: None } => Error::InexactFloat { value, table: Some(table.name()) },
        other => other,
    }
}
