//! The SQL that calls PostGIS, in whatever schema that is. brknn does not link to it.

use brknn_engine::{Coordinates, Point, WEB_MERCATOR};
use pgrx::PgSqlErrorCode::{ERRCODE_DATA_EXCEPTION, ERRCODE_INTERNAL_ERROR};

use crate::error::{Error, Result};
use crate::network::spatial::{POSTGIS, SpatialType, declared_srid, is_declared_a_point, may_have_curves};
use crate::pg::catalog::relation::Column;
use crate::pg::catalog::{names, system};
use crate::pg::guard::Explanation;
use crate::pg::sql::spi::Select;
use crate::pg::value::Value;
use crate::pg::value::text::quote_identifier;

/// The condition that a row of `spatial_ref_sys` is in longitude and latitude.
const IS_GEOGRAPHIC: &str = "proj4text LIKE '%+proj=longlat%' OR srtext LIKE 'GEOG%'";
/// The condition that it is a cylindrical projection of the world. Their metres are far from those on the ground.
const IS_CYLINDRICAL: &str =
    "proj4text LIKE ANY ('{%+proj=merc%,%+proj=eqc%,%+proj=cea%,%+proj=mill%,%+proj=gall%}'::pg_catalog.text[])";
/// A collection with no parts, as well-known binary.
const EMPTY_BYTES: &str = "pg_catalog.decode('010700000000000000', 'hex')";
pub const LON_LAT: Coordinates = Coordinates { srid: 4326, geographic: true };

/// The corners of its bounding box at which a point, or any geometry, is checked before it is transformed.
const ONE_CORNER: &[&str] = &["Max"];
const BOTH_CORNERS: &[&str] = &["Min", "Max"];

/// PostGIS raises all its errors as internal ones. Any other in the same query is taken for one of them.
pub const POSTGIS_FAILURE: Explanation = Explanation {
    when: ERRCODE_INTERNAL_ERROR,
    code: ERRCODE_DATA_EXCEPTION,
    hint: c"Check that each geometry is valid and that its SRID fits its coordinates.",
};

/// The coordinate system that points are transformed to.
#[derive(Clone, Copy)]
pub struct Target {
    pub srid: i32,
    /// The middle of a projected network that is no wider than a continent.
    pub centre: Option<Point>,
}

impl Target {
    /// `extent` is the network's, once that is known.
    pub fn new(coordinates: Coordinates, extent: Option<(Point, f64)>) -> Self {
        let centre = extent.filter(|&(_, reach)| !coordinates.geographic && reach < 2e6).map(|(centre, _)| centre);
        Self { srid: coordinates.srid, centre }
    }
}

/// Writes SQL that calls PostGIS.
pub struct PostGis {
    /// PostGIS's schema, quoted.
    schema: String,
}

impl PostGis {
    pub fn find() -> Result<Self> {
        let schema = system::extension(POSTGIS)?.and_then(|installed| names::schema_name(installed.schema));
        Ok(Self { schema: quote_identifier(&schema.ok_or(Error::NoPostGis)?) })
    }

    /// For a hint that first installs PostGIS in the schema `public`.
    pub fn in_public() -> Self {
        Self { schema: "public".into() }
    }

    pub fn point(&self, x: &str, y: &str, srid: i32) -> String {
        format!("{0}.ST_SetSRID({0}.ST_MakePoint({x}, {y}), {srid})", self.schema)
    }

    pub fn geometry_of_bytes(&self, ewkb: &str) -> String {
        format!("{}.ST_GeomFromEWKB({ewkb})", self.schema)
    }

    /// An aggregate that makes one multipoint of points, or one multipolygon of polygons.
    pub fn collected(&self, geometry: &str) -> String {
        format!("{0}.ST_CollectionHomogenize({0}.ST_Collect({geometry}::{0}.geometry))", self.schema)
    }

    pub fn coordinates(&self, srid: i32) -> Result<Coordinates> {
        if srid == 0 || srid == LON_LAT.srid {
            return Ok(Coordinates { srid, geographic: srid != 0 });
        }
        let sql = format!(
            "SELECT {IS_GEOGRAPHIC}, srtext LIKE '%UNIT[\"grad%' \
             FROM {}.spatial_ref_sys WHERE srid = $1",
            self.schema
        );
        let answers =
            Select::collect(&sql, &[Value::Integer(srid)], |row| Ok([0, 1].map(|n| row.boolean(n) == Some(true))))?;
        match answers[..] {
            [[true, true]] => Err(Error::NotInDegrees(srid)),
            _ => Ok(Coordinates { srid, geographic: answers.iter().any(|answer| answer[0]) }),
        }
    }

    /// Up to two of the SRIDs that the column has.
    pub fn srids(&self, column: &Column, table: &str) -> Result<Vec<i32>> {
        if let Some(srid) = declared_srid(column) {
            return Ok(vec![srid]);
        }
        let (gis, geometry) = (&self.schema, self.geometry(column));
        let sql = format!(
            "SELECT DISTINCT {gis}.ST_SRID({geometry}) FROM {table} WHERE NOT {gis}.ST_IsEmpty({geometry}) ORDER BY 1 LIMIT 2"
        );
        Ok(Select::collect(&sql, &[], |row| Ok(row.integer(0)?.unwrap_or_default() as i32))?)
    }

    /// How many metres one unit of a projection is, if that is known.
    pub fn metres_per_unit(&self, srid: i32) -> Result<Option<f64>> {
        // A compound system has a second unit, for heights.
        let sql = format!(
            "SELECT COALESCE(substring(srtext FROM 'PROJECTION(?:[^U]|U[^N])*UNIT.\"[^\"]*\", *([0-9.]+)'), \
             substring(proj4text FROM '[+]to_meter=([0-9.]+)'), CASE substring(proj4text FROM '[+]units=([a-z-]+)') \
             WHEN 'm' THEN '1' WHEN 'km' THEN '1000' WHEN 'ft' THEN '0.3048' WHEN 'us-ft' THEN '0.3048006096012192' END) \
             FROM {}.spatial_ref_sys WHERE srid = $1",
            self.schema
        );
        let found = Select::collect(&sql, &[Value::Integer(srid)], |row| row.text(0))?.pop().flatten();
        Ok(found.and_then(|metres| metres.parse().ok()).filter(|&metres| metres > 0.0))
    }

    /// The column's value as EWKB, with curves drawn as lines.
    pub fn line_bytes(&self, column: &Column) -> String {
        self.bytes_of(&self.line(column))
    }

    fn line(&self, column: &Column) -> String {
        let (gis, geometry) = (&self.schema, self.geometry(column));
        // 32 segments for a quarter of a circle, the same whichever way it runs. PostGIS makes a point of an empty arc.
        let drawn =
            format!("CASE WHEN NOT {gis}.ST_IsEmpty({geometry}) THEN {gis}.ST_CurveToLine({geometry}, 32, 0, 1) END");
        if may_have_curves(column) { drawn } else { geometry }
    }

    fn cylindrical_srids(&self) -> String {
        format!("SELECT srid FROM {}.spatial_ref_sys WHERE {IS_CYLINDRICAL}", self.schema)
    }

    /// Whether a projection is a cylindrical one of the world.
    pub fn is_cylindrical(&self, srid: i32) -> Result<bool> {
        let sql = format!("{} AND srid = $1", self.cylindrical_srids());
        Ok(!Select::collect(&sql, &[Value::Integer(srid)], |_| Ok(()))?.is_empty())
    }

    /// The metres on the ground of a line that is in a cylindrical projection, and NULL for any other line. `None` if the
    /// column's type, or the `known` SRID of its lines, rules those projections out.
    pub fn ground_length(&self, column: &Column, known: Option<i32>) -> Result<Option<String>> {
        let (gis, geometry) = (&self.schema, self.geometry(column));
        let (srid, cylindrical) = (format!("{gis}.ST_SRID({geometry})"), self.cylindrical_srids());
        let others = [&[0, LON_LAT.srid][..], &WEB_MERCATOR].concat();
        let is_cylindrical = match declared_srid(column).or(known) {
            Some(known) => {
                if others.contains(&known) || !self.is_cylindrical(known)? {
                    return Ok(None);
                }
                format!("{srid} = {known}")
            }
            // The subquery reads the whole table, once, and only if some line has none of the usual SRIDs.
            None => format!("{srid} <> ALL (ARRAY{others:?}) AND {srid} IN ({cylindrical})"),
        };
        let length = format!("{gis}.ST_Length({gis}.ST_Transform({}, 4326)::{gis}.geography)", self.line(column));
        Ok(Some(format!("CASE WHEN {is_cylindrical} THEN {length} END")))
    }

    /// The column's value as EWKB in the target's SRID. A polygon gives two geometries, one after
    /// the other: a point on its surface, and itself with straight sides.
    pub fn point_bytes(&self, column: &Column, target: Target) -> String {
        let (gis, geometry, declared) = (&self.schema, self.geometry(column), declared_srid(column));
        let moved = |geometry: &str, corners: &[&str]| match declared == Some(target.srid) {
            true => geometry.to_owned(),
            false => self.transformed(geometry, corners, declared, target),
        };
        if is_declared_a_point(column) {
            return self.bytes_of(&moved(&geometry, ONE_CORNER));
        }
        // Geography takes the short way round, which a point on the flat surface must follow.
        let surface = match SpatialType::of(column) {
            Some(SpatialType::Geography) => format!(
                "CASE WHEN {gis}.ST_XMax({geometry}) - {gis}.ST_XMin({geometry}) > 180 \
                 THEN {gis}.ST_ShiftLongitude({geometry}) ELSE {geometry} END"
            ),
            _ => geometry.clone(),
        };
        let whole = moved(&geometry, BOTH_CORNERS);
        // Points come first, since most rows are. PostGIS fails on an empty curved polygon.
        format!(
            "CASE WHEN {gis}.ST_GeometryType({geometry}) = 'ST_Point' THEN {} \
             WHEN {gis}.ST_IsEmpty({geometry}) THEN {EMPTY_BYTES} WHEN {gis}.ST_GeometryType({geometry}) IN \
             ('ST_Polygon', 'ST_MultiPolygon', 'ST_CurvePolygon', 'ST_MultiSurface') THEN {} OPERATOR(pg_catalog.||) {} ELSE {} END",
            self.bytes_of(&moved(&geometry, ONE_CORNER)),
            self.bytes_of(&moved(&format!("{gis}.ST_PointOnSurface({surface})"), ONE_CORNER)),
            self.bytes_of(&format!("{gis}.ST_CurveToLine({whole})")),
            self.bytes_of(&whole)
        )
    }

    /// Two columns of longitude and latitude as EWKB in the target's SRID.
    pub fn lon_lat_bytes(&self, lon: &str, lat: &str, target: Target) -> String {
        let point = self.point(&format!("{lon}::float8"), &format!("{lat}::float8"), LON_LAT.srid);
        self.bytes_of(&self.transformed(&point, ONE_CORNER, Some(LON_LAT.srid), target))
    }

    /// A condition that the column overlaps one of the rectangles in four arrays: `$1` to `$4`.
    pub fn overlaps_any(&self, column: &Column, srid: i32) -> String {
        let (gis, name) = (&self.schema, quote_identifier(&column.name));
        let kind = if SpatialType::of(column) == Some(SpatialType::Geography) { "geography" } else { "geometry" };
        let sides = [1, 2, 3, 4].map(|n| format!("pg_catalog.unnest(${n})")).join(", ");
        format!(
            "{name} OPERATOR({gis}.&&) ANY (ARRAY(SELECT {gis}.ST_MakeEnvelope(w, s, e, n, {srid})::{gis}.{kind} \
             FROM ROWS FROM ({sides}) AS sides (w, s, e, n)))"
        )
    }

    fn geometry(&self, column: &Column) -> String {
        format!("{}::{}.geometry", quote_identifier(&column.name), self.schema)
    }

    fn bytes_of(&self, geometry: &str) -> String {
        format!("{}.ST_AsEWKB({geometry})", self.schema)
    }

    /// A projection fails the whole statement for one point that is outside its domain, such as a
    /// receiver's (0, 0) or one with swapped axes. So a point with such a longitude and latitude is sent to infinity.
    fn transformed(
        &self,
        geometry: &str,
        corners: &[&str],
        declared: Option<i32>,
        Target { srid, centre }: Target,
    ) -> String {
        let gis = &self.schema;
        if srid == 0 {
            return geometry.to_owned();
        }
        let is_in_degrees = match declared {
            Some(declared) => self.coordinates(declared).is_ok_and(|found| found.geographic).to_string(),
            // The subquery reads the whole table, once, and only if some point has another SRID.
            None => format!(
                "({gis}.ST_SRID({geometry}) = 4326 OR {gis}.ST_SRID({geometry}) IN (SELECT srid FROM {gis}.spatial_ref_sys WHERE {IS_GEOGRAPHIC}))"
            ),
        };
        let middle = centre.map(|[x, y]| {
            // As a subquery it is worked out once, and only if some point needs it.
            let point = self.point("x", &format!("{y:e}"), srid);
            format!(
                "(SELECT {gis}.ST_X({gis}.ST_Transform({point}, 4326)) FROM (SELECT {x:e}::float8 x OFFSET 0) centre)"
            )
        });
        let at_any_corner = |geometry: &str, condition: &dyn Fn([String; 2]) -> String| {
            let at = |corner: &&str| condition(["X", "Y"].map(|axis| format!("{gis}.ST_{axis}{corner}({geometry})")));
            corners.iter().map(at).collect::<Vec<_>>().join(" OR ")
        };
        let is_astray = |degrees: &str| {
            at_any_corner(degrees, &|[lon, lat]| {
                let is_far = middle
                    .as_ref()
                    .map(|middle| format!(" OR (abs({lat}) < 45 AND cosd({lon} - {middle}) < cosd(70))"));
                format!("abs({lon}) > 360 OR abs({lat}) > 90{}", is_far.unwrap_or_default())
            })
        };
        // A point in another projection is first turned into degrees, unless it is beyond the map of every projection.
        let is_off_any_map = at_any_corner(geometry, &|[x, y]| format!("abs({x}) > 1e9 OR abs({y}) > 1e9"));
        let is_astray_in_degrees = match middle {
            Some(_) => format!(
                "(SELECT {} FROM (SELECT {gis}.ST_Transform({geometry}, 4326) OFFSET 0) unprojected (degrees))",
                is_astray("unprojected.degrees")
            ),
            None => "false".into(),
        };
        let is_astray = is_astray(geometry);
        format!(
            "CASE WHEN {gis}.ST_SRID({geometry}) IN (0, {srid}) THEN {geometry} \
             WHEN CASE WHEN {is_in_degrees} THEN {is_astray} WHEN {is_off_any_map} THEN true ELSE {is_astray_in_degrees} END \
             THEN {gis}.ST_SetSRID({gis}.ST_MakePoint('Infinity', 'Infinity'), {srid}) \
             ELSE {gis}.ST_Transform({geometry}, {srid}) END"
        )
    }
}
