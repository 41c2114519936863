//! Reads the id and the position of each row of a table of facilities, objects, sites or vertices.

use std::cell::{Ref, RefCell};

use brknn_engine::wkb::Geometry;
use brknn_engine::{Coordinates, Misplaced, Point, Watch};

use super::chunk::{Chunk, Extras};
use crate::columns::{Field, Role};
use crate::error::{Error, Result, Twin};
use crate::input::ids::codes::in_table;
use crate::input::postgis::{LON_LAT, POSTGIS_FAILURE, PostGis, Target};
use crate::input::{Filter, Handles, Locator, PlaceRow, Probe, RawPosition, RoadIds, id_type, numbers};
use crate::network::spatial::{declared_srid, is_declared_a_point};
use crate::network::table::Table;
use crate::pg::guard::explain;
use crate::pg::sql::plan::PlanEstimate;
use crate::pg::sql::spi::Select;
use crate::pg::value::id::IdType;
use crate::pg::value::row::Row;

/// A chunk of this many rows stays in the processor's cache.
const ROWS_AT_ONCE: usize = 512;
/// Snapping sorts its points, and gains from having many.
const POINTS_AT_ONCE: usize = 1 << 16;

/// What follows the id in a selected row.
#[derive(Clone, Copy)]
enum Form {
    Fraction,
    Offset,
    Vertex,
    Numbers,
    Ewkb {
        srid: i32,
    },
    /// A column of points in the network's SRID, read as it is stored.
    StoredPoint {
        srid: i32,
    },
    /// There are no roads to put a point on.
    Nothing,
}

pub struct Places<'a> {
    pub table: &'a Table,
    form: Form,
    /// The select list.
    columns: String,
    road_ids: RoadIds<'a>,
    handles: RefCell<Handles>,
    /// The fields of [`Extras`] that follow the position in a selected row.
    extras: Vec<Field>,
    /// Whether a selected row ends with its weight.
    is_weighed: bool,
}

impl<'a> Places<'a> {
    pub fn new(table: &'a Table, locator: &Locator<'a>) -> Result<Self> {
        let form = match table.position {
            [Field::EdgeId, ..] if !locator.roads.topology.ids.has_edge_ids() => {
                return Err(Error::NoEdgeIds(table.name()));
            }
            [Field::EdgeId, Field::Fraction] => Form::Fraction,
            [Field::EdgeId, _] => Form::Offset,
            [Field::VertexId] if locator.roads.topology.rows.is_plain() => {
                return Err(Error::NoVertexIds(table.name()));
            }
            [Field::VertexId] => Form::Vertex,
            _ => match locator.roads.topology.lines.coordinates() {
                Some(coordinates) => {
                    return Self::points(table, coordinates, Some(locator.roads.topology.lines.extent()));
                }
                None if locator.roads.topology.adjacency.edge_count() == 0 => {
                    return Ok(Self::selecting(table, Form::Nothing, "0"));
                }
                None => return Err(Error::NoCoordinates(table.name())),
            },
        };
        Ok(Self { road_ids: locator.ids, ..Self::of_columns(table, form) })
    }

    /// Makes an id that is no whole number an error that names `twin`.
    pub fn require_whole_ids(&mut self, twin: Twin) -> Result<()> {
        // A probe would read no row at all, and so hide the mistake.
        if id_type(self.table, Field::Id) == IdType::Uuid {
            return Err(Error::NeedsTwin { twin, role: self.table.role, id: None });
        }
        self.handles.get_mut().require_whole(twin, self.table.role);
        Ok(())
    }

    /// Reads each row's weight or capacity too, if the table has one; see [`Handles::weight`].
    pub fn weigh(&mut self) {
        let field = self.table.role.amount();
        if self.table.column(field).is_some() {
            (self.columns, self.is_weighed) = (format!("{}, {}", self.columns, self.table.sql(field)), true);
            self.handles.get_mut().expect_weights();
        }
    }

    /// The ids of the rows that have been read, by the handles that those have. Drop it before more are read.
    pub fn ids(&self) -> Ref<'_, Handles> {
        self.handles.borrow()
    }

    /// Frees the ids of the rows that have been passed on. Their handles must not be used again.
    pub fn forget_ids(&self) {
        self.handles.borrow_mut().clear();
    }

    /// A table of points, to be given in `coordinates`. `extent` is the network's, once that is known.
    pub fn points(table: &'a Table, coordinates: Coordinates, extent: Option<(Point, f64)>) -> Result<Self> {
        let (srid, target) = (coordinates.srid, Target::new(coordinates, extent));
        let bytes = if let Some(column) = table.column(Field::Geom) {
            if is_declared_a_point(column) && declared_srid(column) == Some(srid) {
                return Ok(Self::of_columns(table, Form::StoredPoint { srid }));
            }
            PostGis::find()?.point_bytes(column, target)
        } else if table.column(Field::Lon).is_none() || coordinates == LON_LAT {
            return Ok(Self::of_columns(table, Form::Numbers));
        } else if srid == 0 {
            return Err(Error::MissingSrid { table: table.name(), theirs: LON_LAT.srid, ours: 0 });
        } else {
            let postgis = PostGis::find()?;
            numbers::lon_lat_in_sql(table, |lon, lat| postgis.lon_lat_bytes(lon, lat, target))
        };
        Ok(Self::selecting(table, Form::Ewkb { srid }, &bytes))
    }

    fn of_columns(table: &'a Table, form: Form) -> Self {
        let columns: Vec<String> = table.position.iter().map(|&field| table.sql(field)).collect();
        Self::selecting(table, form, &columns.join(", "))
    }

    fn selecting(table: &'a Table, form: Form, position: &str) -> Self {
        let mut extras = vec![Field::Delay, Field::Heading, Field::SnapDistance];
        extras.retain(|&field| table.column(field).is_some());
        let mut columns = vec![table.sql(Field::Id), position.into()];
        columns.extend(extras.iter().map(|&field| table.sql(field)));
        let handles = RefCell::new(Handles::new(id_type(table, Field::Id)));
        Self {
            table,
            form,
            columns: columns.join(", "),
            road_ids: RoadIds::default(),
            handles,
            extras,
            is_weighed: false,
        }
    }

    /// What the planner expects of reading by `probe`, or of reading everything.
    pub fn estimate(&self, probe: Option<&Probe>) -> PlanEstimate {
        self.query(probe).estimate()
    }

    /// Whether an index serves `probe`.
    pub fn has_index_for(&self, probe: &Probe, scan: &PlanEstimate) -> bool {
        self.estimate(Some(probe)).is_indexed_beside(scan)
    }

    fn query(&self, probe: Option<&Probe>) -> Select {
        Probe::select(probe, &format!("SELECT {} FROM {}", self.columns, self.table.name()))
    }

    /// Passes the rows to `each` in chunks.
    pub fn read(&self, filter: &Filter, watch: &Watch, mut each: impl FnMut(&mut Chunk) -> Result<()>) -> Result<()> {
        let at_once = if self.table.has_points() { POINTS_AT_ONCE } else { ROWS_AT_ONCE };
        let mut chunk = Chunk::new(self.table.role);
        let mut read = || {
            self.query(filter.probe()).read(&filter.parameters(), |row| {
                watch.advance(1)?;
                let id = match row.plain_integer(0) {
                    Some(number) if !self.is_weighed => Some(number),
                    _ => self.handles.borrow_mut().in_row(row, 0)?,
                };
                let mut raw = self.position(id, row, &mut chunk)?;
                if self.is_weighed && !self.add_weight(id, row)? {
                    raw = RawPosition::Nothing(Misplaced::NotANumber);
                }
                if self.extras.is_empty() {
                    chunk.try_push(PlaceRow { id, raw })?;
                } else {
                    self.add_with_extras(PlaceRow { id, raw }, row, &mut chunk)?;
                }
                if chunk.is_full(at_once) {
                    each(&mut chunk)?;
                    chunk.reset();
                }
                Ok(())
            })
        };
        let outcome = if matches!(self.form, Form::Ewkb { .. } | Form::StoredPoint { .. }) {
            explain(&POSTGIS_FAILURE, read)
        } else {
            read()
        };
        outcome.map_err(|error| in_table(self.table, error))?;
        each(&mut chunk)
    }

    /// Keeps a row's weight with its id, and says whether it is a number.
    #[inline(never)]
    fn add_weight(&self, id: Option<i64>, row: &Row) -> Result<bool> {
        let Some(id) = id else { return Ok(true) };
        let (table, column) = (self.table, row.last_column());
        let noun = if table.role == Role::Places { Role::Objects } else { table.role }.singular();
        let name = || Some(format!("{noun} {}", self.ids().get(id)));
        let weight = match table.role.amount() {
            // NULL is no limit.
            Field::Capacity
                if matches!(
                    numbers::optional(table, Field::Capacity, row, column, &name)?,
                    Ok(None | Some(f64::INFINITY))
                ) =>
            {
                Ok(f64::INFINITY)
            }
            field => numbers::amount(table, field, row, column, &name)?,
        };
        let mut amount = weight.unwrap_or(0.0);
        // An assignment adds up decimals, so a `real` counts as it prints.
        if matches!(table.role, Role::Origins | Role::Destinations) && row.is_real(column) {
            amount = (amount as f32).to_string().parse().unwrap_or(amount);
        }
        self.handles.borrow_mut().add_weight(amount)?;
        Ok(weight.is_ok())
    }

    /// Adds a row with its delay and the like. Text there that is no number leaves it out, with all its entrances.
    #[inline(never)]
    fn add_with_extras(&self, place: PlaceRow, row: &Row, chunk: &mut Chunk) -> Result<()> {
        let name = || Some(format!("{} {}", self.table.role.singular(), self.ids().get(place.id?)));
        let (first, mut extras) =
            (row.last_column() + 1 - usize::from(self.is_weighed) - self.extras.len(), Extras::default());
        for (column, &field) in (first..).zip(&self.extras) {
            let amount = || numbers::amount(self.table, field, row, column, &name);
            let outcome = match field {
                Field::Delay => amount()?.map(|delay| extras.delay = delay),
                Field::SnapDistance => amount()?.map(|distance| extras.snap_distance = distance),
                _ => numbers::optional(self.table, field, row, column, &name)?.map(|degrees| extras.heading = degrees),
            };
            if let Err(reason) = outcome {
                chunk.drop_rows_without_extras();
                chunk.try_push(PlaceRow { raw: RawPosition::Nothing(reason), ..place })?;
                return chunk.add_extras(Extras::default());
            }
        }
        chunk.try_push(place)?;
        chunk.add_extras(extras)
    }

    #[inline(always)]
    fn position(&self, id: Option<i64>, row: &Row, chunk: &mut Chunk) -> Result<RawPosition> {
        let position = match self.form {
            Form::Fraction => self.on_edge(row, RawPosition::Fraction)?,
            Form::Offset => self.on_edge(row, RawPosition::Offset)?,
            Form::Vertex => (self.road_ids.vertices.in_row(row, 1).unwrap_or(Some(None)))
                .map(|code| code.map_or(RawPosition::Nothing(Misplaced::NoSuchVertex), RawPosition::Vertex)),
            Form::Nothing => Some(RawPosition::Nothing(Misplaced::TooFar)),
            Form::Numbers => {
                Some(numbers::point(self.table, row, 1)?.map_or_else(RawPosition::Nothing, RawPosition::Point))
            }
            Form::StoredPoint { srid } => row.bytes(1)?.map(|bytes| self.stored_point(bytes, srid)).transpose()?,
            Form::Ewkb { srid } => Some(match row.bytes(1)? {
                Some(bytes) => self.shape(id, bytes, srid, chunk)?,
                None => RawPosition::Nothing(numbers::why_no_point(self.table, row, 2)?),
            }),
        };
        Ok(position.unwrap_or(RawPosition::Nothing(Misplaced::NullPosition)))
    }

    #[inline]
    fn shape(&self, id: Option<i64>, bytes: &[u8], ours: i32, chunk: &mut Chunk) -> Result<RawPosition> {
        let (position, theirs) = chunk.add_geometry(id, bytes)?;
        self.in_srid(position, theirs, ours)
    }

    #[inline]
    fn stored_point(&self, bytes: &[u8], ours: i32) -> Result<RawPosition> {
        let Some(Geometry { srid, shape }) = brknn_formats::stored_point(bytes) else {
            return Err(Error::MalformedGeometry);
        };
        self.in_srid(RawPosition::of_shape(shape), srid, ours)
    }

    #[inline]
    fn in_srid(&self, position: RawPosition, theirs: i32, ours: i32) -> Result<RawPosition> {
        if theirs != ours && position.point().is_some() {
            return Err(Error::MissingSrid { table: self.table.name(), theirs, ours });
        }
        Ok(position)
    }

    /// A number that is not whole is no error here: it merely names nothing.
    #[inline(always)]
    fn on_edge(&self, row: &Row, position: fn(i64, f64) -> RawPosition) -> Result<Option<RawPosition>> {
        let no_edge = RawPosition::Nothing(Misplaced::NoSuchEdge);
        let Ok(edge) = self.road_ids.edges.in_row(row, 1) else { return Ok(Some(no_edge)) };
        let along = numbers::of_place(self.table, 1, row, 2)?;
        Ok(edge.map(|code| {
            along.map_or_else(RawPosition::Nothing, |along| code.map_or(no_edge, |code| position(code, along)))
        }))
    }
}
