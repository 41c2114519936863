//! The words and the SQLSTATE of each error.

use brknn_engine::Error as Engine;
use pgrx::PgSqlErrorCode::{self, *};

use super::limits::SPLIT_THE_WORK;
use super::statements::{alter_statement, listed, mapping_example};
use super::{Error, Shortage, formats, function, ids, in_quotes, refresh_statement};
use crate::columns::{Field, Role};
use crate::pg;
use crate::pg::report::Report;
use crate::pg::shmem::segment::SHARED_MEMORY_HINT;
use crate::pg::value::text::{quote_identifier, quote_literal};

impl Report {
    /// Adds "`lead`: a, b, c." as the detail.
    pub(super) fn listing(self, lead: &str, items: &[impl AsRef<str>]) -> Self {
        self.detail(format!("{lead}: {}.", listed(items)))
    }
}

fn load_statement(network: &str) -> String {
    format!("SELECT {}(network => {});", function("brknn_load"), quote_literal(network))
}

impl From<Error> for Report {
    fn from(error: Error) -> Self {
        error.report()
    }
}

impl From<pg::Error> for Report {
    fn from(error: pg::Error) -> Self {
        Error::from(error).report()
    }
}

impl Error {
    pub(super) fn report(&self) -> Report {
        let invalid = |message: String| Report::new(ERRCODE_INVALID_PARAMETER_VALUE, message);
        let bad_data = |message: String| Report::new(ERRCODE_DATA_EXCEPTION, message);
        let null = |message: String| Report::new(ERRCODE_NULL_VALUE_NOT_ALLOWED, message);
        let unready = |message: String| Report::new(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, message);
        match self {
            Self::Engine(error) => engine_report(error),
            Self::WithRemedy { cause, remedy } => {
                let mut report = cause.report();
                report.hint = report.hint.map(|words| format!("{words}\n{remedy}"));
                report
            }
            Self::Alter(error) => error.report(),
            Self::Area(error) => error.report(),

            Self::NullArgument(argument) => formats::null_argument(argument),
            Self::NullElement { argument, position } => null(format!("element {position} of {argument} is null"))
                .hint(format!("Use array_remove({argument}, NULL) to leave nulls out.")),
            Self::NullInPair { argument, position } => ids::null_in_pair(argument, *position),
            Self::UnequalArrays { facilities, objects } => ids::unequal_arrays(*facilities, *objects),
            Self::OutOfRange { argument, value, range } => formats::out_of_range(argument, value, range),
            Self::Place(error) => error.report(),
            Self::Format(error) => formats::report(error),
            Self::Choice(error) => error.report(),
            Self::TextTooLong(bytes) => {
                Report::new(ERRCODE_PROGRAM_LIMIT_EXCEEDED, format!("value of {bytes} bytes is too long"))
                    .detail("An id may have up to 1 MB, and a name or a JSON argument up to 64 kB.")
            }
            Self::OverLimit(limited) => limited.report(),
            Self::MixedPositions { role, fields } => {
                invalid(format!("\"{}\" of columns names more than one kind of position", role.key()))
                    .listing("It names", &fields.iter().map(|field| field.key()).collect::<Vec<_>>())
                    .hint(format!("Name only one of these: {}.", role.positions_in_words()))
            }

            Self::UnknownNetwork { name, known } => {
                Report::new(ERRCODE_UNDEFINED_OBJECT, format!("network \"{name}\" does not exist"))
                    .listing("The networks in this database", known)
                    .hint(format!(
                        "Load it, naming its tables unless they have the usual names:\n{}",
                        load_statement(name)
                    ))
            }
            Self::UnknownFacility { id, network } => {
                invalid(format!("facility {id} does not exist in network \"{network}\""))
            }
            Self::NotNetworkOwner { network, owner, heirs } => {
                let report =
                    Report::new(ERRCODE_INSUFFICIENT_PRIVILEGE, format!("must be owner of network \"{network}\""));
                match (owner, &heirs[..]) {
                    (Some(owner), _) => report.hint(format!("Ask a superuser, or its owner \"{owner}\".")),
                    (None, []) => report.detail("Its owner no longer exists, so only a superuser can change it."),
                    (None, heirs) => report.detail("Its owner no longer exists.").hint(format!(
                        "Ask a role that has the rights of the owners of its tables: {}.",
                        in_quotes(heirs)
                    )),
                }
            }
            Self::NewerThanSnapshot(name) => Report::new(
                ERRCODE_T_R_SERIALIZATION_FAILURE,
                format!("network \"{name}\" was loaded after this transaction began"),
            )
            .hint("Retry the transaction."),
            Self::UnreadableDefinition { network, cause } => Report::new(
                ERRCODE_DATA_CORRUPTED,
                format!("stored definition of network \"{network}\" cannot be read"),
            )
            .detail(format!("The cause: {cause}."))
            .hint(format!("Load it again, with the arguments that it had:\n{}", load_statement(network))),
            Self::NoObjectsTable(name) => unready(format!("network \"{name}\" has no objects table"))
                .hint("Pass objects => 'your_table' to this call, or to brknn_load."),

            Self::UnknownTable { role, name, known } => {
                Report::new(ERRCODE_UNDEFINED_TABLE, format!("relation \"{name}\" does not exist"))
                    .listing("The tables and views on the search path", known)
                    .hint(format!("Name the table with {} => 'your_table'.", role.key()))
            }
            Self::NotATable { role, table } => {
                Report::new(ERRCODE_WRONG_OBJECT_TYPE, format!("{table} is not a table or view"))
                    .hint(format!("Name the table with {} => 'your_table'.", role.key()))
            }
            Self::TableGone { role, table, network } => {
                let message = format!("{} table {table} of network \"{network}\" has been dropped", role.key());
                let report = Report::new(ERRCODE_UNDEFINED_TABLE, message);
                match role {
                    Role::Turns => report.hint(format!(
                        "Create it again and refresh, or do without turns:\n{}",
                        alter_statement(network, r#"{"turns": null}"#)
                    )),
                    _ => report.hint(format!(
                        "Create it again and refresh, or load other tables with brknn_load:\n{}",
                        refresh_statement(network)
                    )),
                }
            }
            Self::TableReplaced { role, table, network } => {
                unready(format!("{} table {table} of network \"{network}\" has been replaced", role.key())).hint(
                    format!(
                        "To use the new table, refresh; for another, call brknn_load:\n{}",
                        refresh_statement(network)
                    ),
                )
            }
            Self::ReaderLacksUsage { reader, schema, table } => Report::new(
                ERRCODE_INSUFFICIENT_PRIVILEGE,
                format!("role \"{reader}\" has no permission for schema {schema}"),
            )
            .detail(format!("brknn reads {table} as that role."))
            .hint(format!(
                "Let it use the schema:\nGRANT USAGE ON SCHEMA {} TO {};",
                quote_identifier(schema),
                quote_identifier(reader)
            )),
            Self::RowsDependOnRole { role, table, network, own_load } => Report::new(
                ERRCODE_INSUFFICIENT_PRIVILEGE,
                format!("view {table} shows you other {} than network \"{network}\" has", role.key()),
            )
            .detail("A network is shared, and has the rows that its owner was shown at its last load or refresh.")
            .hint(format!("Load and query a network of your own, which takes EXECUTE on brknn_load:\n{own_load}")),
            Self::NotTableOwner(table) => Report::new(
                ERRCODE_INSUFFICIENT_PRIVILEGE,
                format!("must be owner of table {table} to track its changes"),
            )
            .hint("Load with track_changes => false, and call brknn_refresh after changes."),
            Self::Columns(error) => error.report(),
            Self::Members(error) => error.report(),

            Self::Value(error) => error.report(),
            Self::NotWhole { value, table } => ids::not_whole(value, table.as_deref()),
            Self::InexactFloat { value, table } => ids::inexact_float(value, table.as_deref()),
            Self::NotAnIdArray { argument, element } => ids::not_an_id_array(argument, element),
            Self::NeedsTwin { twin, role, id } => ids::needs_twin(*twin, *role, id.as_deref()),
            Self::UnsteadyIds => ids::unsteady(),
            Self::Renamed { cause, code, id } => {
                Report { message: cause.to_string().replacen(code, id, 1), ..engine_report(cause) }
            }
            Self::NullInEdge { field, row, table } => null(format!("{row} in {table} has a null {}", field.key()))
                .hint("Mend the row, or load a view that leaves it out."),
            Self::RepeatedFacility { id, statements } => {
                Report::new(ERRCODE_UNIQUE_VIOLATION, format!("facility id {id} is repeated")).hint(format!(
                    "Mend the rows, or name another id column with the columns argument. \
                     If such rows are the entrances of one facility, collect them:\n{}",
                    statements.join("\n")
                ))
            }
            Self::NullFacilityId { row, table } => null(format!("the facility {row} in {table} has a null id"))
                .hint("Mend the row, or load a view that leaves it out."),
            Self::NoVertexIds(table) => unready(format!("{table} names vertices, but the network is of plain lines"))
                .detail("Their junctions have no ids. A place on them is a point, or an edge_id with a fraction."),
            Self::NoEdgeIds(table) => unready(format!("{table} names edges, but the network's edges have no ids"))
                .hint(format!(
                    "Load with {}, naming the column that edge_id refers to.",
                    mapping_example(Role::Edges, Field::Id, "your_column")
                )),
            Self::NoCoordinates(table) => unready(format!("{table} has points, but the network has no coordinates"))
                .hint(format!(
                    "Load with vertices => 'your_table', or name the edges' lines with {}.",
                    mapping_example(Role::Edges, Field::Geom, "your_column")
                )),
            Self::NotALine { edge, parts: Some(parts) } => bad_data(format!("geometry of {edge} has {parts} parts"))
                .hint(
                    "Join the parts with ST_LineMerge, or load the table as plain lines. Each part is then a road, and \
                     cost is for the direction in which it is drawn.",
                ),
            Self::NotALine { edge, parts: None } => bad_data(format!("geometry of {edge} is not a line"))
                .hint("Load a view that leaves out the rows that are no lines."),
            Self::VertexNotAPoint(id) => bad_data(format!("geometry of vertex {id} is not a point")),
            Self::VertexNotANumber(id) => bad_data(format!("a coordinate of vertex {id} is not a number")),
            Self::CoordinatesOutOfRange { owner, point: [x, y] } => {
                bad_data(format!("{owner} has coordinates out of range: {x} {y}"))
                    .hint("Longitude comes before latitude; ST_FlipCoordinates mends swapped axes. Check the SRID too.")
            }
            Self::MixedSrids { table, first, other } => {
                bad_data(format!("{table} mixes SRID {first} and SRID {other}"))
                    .hint("Load a view that uses ST_Transform.")
            }
            Self::MissingSrid { table, theirs: 0, ours } => {
                bad_data(format!("points in {table} have no SRID, but the network has SRID {ours}"))
                    .hint(format!("Give them their SRID. If it is not {ours}, put the right one in its place."))
            }
            Self::MissingSrid { table, theirs, .. } => {
                bad_data(format!("points in {table} have SRID {theirs}, but the network has no SRID")).hint(format!(
                    "Give the network's geometry its SRID, which need not be {theirs}, or give the points as x and y."
                ))
            }
            Self::MalformedGeometry => {
                Report::new(ERRCODE_INVALID_BINARY_REPRESENTATION, "geometry is not well-known binary")
            }
            Self::NotInDegrees(srid) => bad_data(format!("SRID {srid} has longitudes that are not in degrees"))
                .hint("Load a view that uses ST_Transform."),
            Self::NoPostGis => unready("PostGIS is needed to transform these coordinates".into()),

            Self::NoRoom(shortage) => {
                shortage_report(ERRCODE_OUT_OF_MEMORY, "not enough shared memory for the network", shortage)
            }
            Self::NotInstalled => unready("extension brknn is not completely installed".into())
                .detail("It needs its tables brknn_catalog and brknn_changes, under those names.")
                .hint("If it is missing, create it:\nCREATE EXTENSION brknn;"),
            Self::VersionMismatch { library, installed } => unready(format!(
                "brknn library is version {library}, but the installed extension is version {installed}"
            ))
            .hint("Run ALTER EXTENSION brknn UPDATE. If that has been done, reconnect."),
            Self::NeedsUpdate(what) => unready(format!("{what} needs a later version of the extension"))
                .hint("Run ALTER EXTENSION brknn UPDATE."),
            Self::NotFromTrigger => Report::new(
                ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED,
                "this function may only be called by brknn's triggers",
            ),
            Self::UnexpectedType => {
                Report::new(ERRCODE_DATATYPE_MISMATCH, "a value does not have the type that brknn expects")
            }
        }
    }
}

fn engine_report(error: &Engine) -> Report {
    let report = |code: PgSqlErrorCode| Report::new(code, error.to_string());
    let close_it = "Close a direction with a negative cost, instead of a huge one.";
    match error {
        Engine::Cancelled => report(ERRCODE_QUERY_CANCELED),
        Engine::OutOfMemory(_) => report(ERRCODE_OUT_OF_MEMORY),
        Engine::TooMany(_) | Engine::TooNarrow | Engine::OverBudget => report(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
        Engine::RepeatedEdge(_) | Engine::RepeatedFacility(_) | Engine::RepeatedVertex(_) => {
            report(ERRCODE_UNIQUE_VIOLATION).hint("Mend the rows, or name another id column with the columns argument.")
        }
        Engine::CostTooLarge { limit, .. } => report(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE)
            .detail(format!("Costs up to {limit:e} can be added exactly in this network."))
            .hint(close_it),
        Engine::ExtraCostTooLarge { limit, .. } => report(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE)
            .detail(format!("Such costs up to {limit:e} can be added exactly in this network."))
            .hint("Give it in the unit of the edges' costs. To forbid a turn, give it a cost of -1."),
        Engine::TooManyTurns => report(ERRCODE_PROGRAM_LIMIT_EXCEEDED)
            .hint("Shorten the paths of the turns, or do without u_turn_cost where a vertex has thousands of edges."),
        Engine::PathTooLong(_) => report(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE).hint(close_it),
        Engine::ChoiceTooLarge { needed, limit } => super::choice::too_large(error.to_string(), *needed, *limit),
        Engine::TooManyJoins(..) => report(ERRCODE_PROGRAM_LIMIT_EXCEEDED)
            .hint("Turn join_crossings off or lower join_tolerance with brknn_alter, or load the roads in parts."),
        Engine::ZonesTooLarge(_) => report(ERRCODE_PROGRAM_LIMIT_EXCEEDED).hint(SPLIT_THE_WORK),
        Engine::OutlineTooLong => report(ERRCODE_PROGRAM_LIMIT_EXCEEDED)
            .hint("Pass a coarser resolution, or a margin so large that the land beside the roads joins up."),
        Engine::TooHeavy => report(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
        Engine::Layout => report(ERRCODE_DATA_CORRUPTED),
    }
}

pub(super) fn shortage_report(code: PgSqlErrorCode, message: &str, shortage: &Shortage) -> Report {
    let megabytes = |bytes: u64| bytes.div_ceil(1 << 20);
    let report = Report::new(code, message);
    match *shortage {
        Shortage::Setting { wanted, in_use } => report
            .detail(format!(
                "It needs {} MB, beside {} MB that cannot be freed now.",
                megabytes(wanted),
                megabytes(in_use)
            ))
            .hint(format!(
                "Raise brknn.max_memory to at least {}MB. This leaves room for the network's other layers:\n\
                 ALTER SYSTEM SET brknn.max_memory = '{}MB';\nSELECT pg_reload_conf();",
                megabytes(wanted + in_use),
                megabytes(4 * wanted + in_use)
            )),
        Shortage::Device { wanted, free } => report
            .detail(format!("It needs {} MB, and /dev/shm has {} MB free.", megabytes(wanted), free >> 20))
            .hint(SHARED_MEMORY_HINT.to_string_lossy()),
        Shortage::SpareRoom => report
            .detail("The server's spare shared memory is used up, as happens when its lock table overflows.")
            .hint("Restart the server."),
        Shortage::Slots => report
            .detail("Too many networks are in use at once.")
            .hint("Drop networks that are not needed, and end idle transactions."),
    }
}
