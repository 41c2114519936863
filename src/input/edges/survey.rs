//! Looks at the rows of a table of edges, where the names of its columns leave a doubt.

use brknn_engine::wkb::{self, Part};
use brknn_engine::{Coordinates, EndCounts, EndSurvey, Point, Watch};

use crate::columns::Field;
use crate::error::Result;
use crate::input::postgis::{POSTGIS_FAILURE, PostGis};
use crate::network::types::{is_text, suits_strictly};
use crate::pg::catalog::relation::{Column, Relation};
use crate::pg::guard::explain;
use crate::pg::sql::spi::Select;
use crate::pg::value::text::quote_identifier;

/// What two columns look like as the source and the target.
pub struct Ends {
    /// Of the rows that have both.
    pub counts: EndCounts,
    /// The rows that lack one.
    pub incomplete: usize,
    pub lines: usize,
}

impl Ends {
    pub fn of(relation: &Relation, ends: [&Column; 2], geom: Option<&Column>, watch: &Watch) -> Result<Self> {
        let postgis = geom.map(|_| PostGis::find()).transpose()?;
        let line = postgis.as_ref().zip(geom).map_or_else(|| "NULL::int".into(), |(gis, geom)| gis.line_bytes(geom));
        let [source, target] = ends.map(key);
        let select = Select::new(&format!("SELECT {source}, {target}, {line} FROM {}", relation.name), &[]);
        let (mut survey, mut incomplete, mut lines, mut srid) = (EndSurvey::default(), 0, 0, None);
        watch.begin("checking the ends of edges", select.estimate().rows as usize)?;
        explain(&POSTGIS_FAILURE, || {
            select.read(&[], |row| -> Result<()> {
                watch.advance(1)?;
                let Some(names) = row.integer(0)?.zip(row.integer(1)?) else {
                    incomplete += 1;
                    return Ok(());
                };
                let bytes = row.bytes(2)?;
                let tips = bytes.and_then(tips);
                lines += usize::from(tips.is_some());
                srid = srid.or_else(|| Some(wkb::parse(bytes?).filter(|_| tips.is_some())?.srid));
                Ok(survey.add(names.into(), tips)?)
            })
        })?;
        let coordinates = postgis.zip(srid).map(|(gis, srid)| gis.coordinates(srid)).transpose()?;
        Ok(Self { counts: survey.count(coordinates.unwrap_or_default().geographic, watch)?, incomplete, lines })
    }

    pub fn are_mostly_opposed(&self) -> bool {
        2 * self.counts.opposed_rows > self.counts.rows
    }
}

/// A `bigint` that is equal where the column is, and NULL where that is blank. A hash will do, since the rows are only
/// counted.
fn key(column: &Column) -> String {
    let name = quote_identifier(&column.name);
    let text = if is_text(column) {
        format!("NULLIF(pg_catalog.btrim({name}::text), '')")
    } else if suits_strictly(Field::Cost, column) {
        format!("pg_catalog.trim_scale({name}::numeric)::text")
    } else {
        format!("{name}::text")
    };
    format!("pg_catalog.hashtextextended({text} COLLATE \"C\", 0)")
}

/// The first and the last point of a geometry's lines.
fn tips(bytes: &[u8]) -> Option<[Point; 2]> {
    let lines = wkb::parts(bytes).filter_map(|part| if let Part::Line(points) = part { Some(points) } else { None });
    let mut points = lines.flatten();
    let tips = [points.next()?, points.last()?];
    tips.iter().all(|&tip| Coordinates::default().admit(tip)).then_some(tips)
}

/// Whether the table has rows, and none of them has both ends.
pub fn are_empty(relation: &Relation, ends: [&Column; 2]) -> Result<bool> {
    let [source, target] = ends.map(key);
    has_rows_but_none(relation, &format!("{source} IS NOT NULL AND {target} IS NOT NULL"))
}

/// Whether the table has rows, and none of them has two different ends.
pub fn are_all_loops(relation: &Relation, ends: [&Column; 2]) -> Result<bool> {
    let [source, target] = ends.map(key);
    has_rows_but_none(relation, &format!("{source} OPERATOR(pg_catalog.<>) {target}"))
}

/// Whether the table has rows, and the column is NULL or blank in all of them. QGIS gives each new shapefile such an `id`.
pub fn is_unfilled(relation: &Relation, column: &Column) -> Result<bool> {
    has_rows_but_none(relation, &format!("{} IS NOT NULL", key(column)))
}

fn has_rows_but_none(relation: &Relation, condition: &str) -> Result<bool> {
    Ok(!has_row(relation, &format!("WHERE {condition}"))? && has_row(relation, "")?)
}

/// Whether each row has a value of its own.
pub fn is_unique(relation: &Relation, column: &Column) -> Result<bool> {
    let name = quote_identifier(&column.name);
    let clauses =
        format!("GROUP BY {name} HAVING {} IS NULL OR pg_catalog.count(*) OPERATOR(pg_catalog.>) 1", key(column));
    Ok(!has_row(relation, &clauses)?)
}

fn has_row(relation: &Relation, clauses: &str) -> Result<bool> {
    Ok(!Select::collect(&format!("SELECT 1 FROM {} {clauses} LIMIT 1", relation.name), &[], |_| Ok(()))?.is_empty())
}
