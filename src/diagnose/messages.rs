//! The words for what may make answers wrong without stopping a call. `brknn_check` lists the same by [`Problem`](crate::error::Problem).
//!
//! A `remedy` is one or more statements, each on a line of its own.

use brknn_engine::Misplaced;
use brknn_engine::units::DegreeCosts;
use pgrx::PgSqlErrorCode::ERRCODE_WARNING;

use crate::columns::Role;
use crate::pg::report::Report;

pub fn warning(message: impl Into<String>) -> Report {
    Report::new(ERRCODE_WARNING, message)
}

/// "1 edge has" or "2 edges have", from the two forms of a verb.
pub fn counted(role: Role, count: u64, [one, many]: [&str; 2]) -> String {
    format!("{} {}", role.counted(count), if count == 1 { one } else { many })
}

pub fn no_roads(table: &str, refresh: Option<String>) -> Report {
    let report = warning(format!("edges table {table} has no rows, so nothing can be reached"));
    match refresh {
        Some(remedy) => report.hint(format!("Fill the table, and then read it again:\n{remedy}")),
        None => report.hint("Fill the table; the next query will see its rows."),
    }
}

/// How to join separate pieces.
pub enum Joining {
    /// Take a table with a topology as plain lines.
    AsPlainLines(String),
    Farther(String),
    AtCrossings(String),
    /// No option helps. The statement lists the places.
    ByHand(String),
}

/// `gaps` has their count and the widest, in words.
pub fn pieces(
    table: &str,
    count: usize,
    largest_share: f64,
    gaps: Option<(usize, String)>,
    joining: Joining,
) -> Report {
    let mut detail = format!(
        "The largest has {:.0}% of the edges, and no trip leads out of a piece.",
        (100.0 * largest_share).floor()
    );
    let mut message = format!("the roads in {table} are in {count} separate pieces");
    if let Some((places, widest)) = gaps {
        message += &format!(", which nearly touch in {places} place{}", if places == 1 { "" } else { "s" });
        detail += &format!(" The widest gap is {widest}.");
    }
    let report = warning(message).detail(detail);
    match joining {
        Joining::AsPlainLines(remedy) => {
            report.hint(format!("Join the lines where they meet, whatever their source and target say:\n{remedy}"))
        }
        Joining::Farther(remedy) => report.hint(format!("Join the ends that stop short of a line:\n{remedy}")),
        Joining::AtCrossings(remedy) => {
            report.hint(format!("Join the lines where they cross, unless those are bridges and tunnels:\n{remedy}"))
        }
        Joining::ByHand(remedy) => report.hint(format!(
            "Add the roads that are missing, or give ends that meet one id. This shows where:\n{remedy}"
        )),
    }
}

pub fn degree_coordinates(table: &str, srid: i32, remedy: String) -> Report {
    let taken = if srid == 0 { "they have no SRID".into() } else { format!("they have SRID {srid}") };
    warning(format!("the coordinates in {table} look like degrees, but {taken}"))
        .detail("They are taken as a plane, so points may snap to the wrong road, and max_snap_distance is in degrees.")
        .hint(format!("If they are longitude and latitude, say so:\n{remedy}"))
}

/// How to name other columns of a table.
pub enum Renaming {
    Load(String),
    /// The `columns` argument, for a table that one call reads.
    Argument(String),
}

impl Renaming {
    fn in_words(&self) -> String {
        match self {
            Self::Load(remedy) => format!(":\n{remedy}"),
            Self::Argument(argument) => format!(", by passing {argument}."),
        }
    }
}

pub fn degree_points(role: Role, count: u64, table: &str, first: &str, renaming: Renaming) -> Report {
    warning(format!("{} an x and a y that look like degrees", counted(role, count, ["has", "have"])))
        .detail(format!("The first is {first} in {table}. An x and a y are in the network's own coordinates."))
        .hint(format!("Name the columns as longitude and latitude{}", renaming.in_words()))
}

/// Where better costs than degrees come from.
pub enum BetterCosts {
    Seconds(String),
    Metres(String),
}

pub fn degree_costs(kind: DegreeCosts, table: &str, column: &str, better: BetterCosts) -> Report {
    let fact = match kind {
        DegreeCosts::Lengths => "are lengths in degrees",
        DegreeCosts::Scaled => "look like lengths in degrees over a speed",
    };
    let report = warning(format!("edge costs {fact}, which are shorter east to west than north to south"))
        .detail(format!("They are read from column \"{column}\" of {table}."));
    match better {
        BetterCosts::Seconds(remedy) => report.hint(format!("Use osm2pgrouting's costs in seconds:\n{remedy}")),
        BetterCosts::Metres(remedy) => report.hint(format!(
            "Use lengths in metres. For times, name a speed in km/h in columns instead of a cost.\n{remedy}"
        )),
    }
}

pub fn marker_costs(count: u64, first: &str, cost: f64, remedy: String) -> Report {
    warning(format!("{} a cost so large that it looks like a marker", counted(Role::Edges, count, ["has", "have"])))
        .detail(format!(
            "The first is {first}, with {cost}. Such a direction is open, so trips may go against one-way streets."
        ))
        .hint(format!("Close those directions with a negative cost:\n{remedy}"))
}

pub fn opposite_rows(remedy: String) -> Report {
    warning("edges are taken as two-way, but most rows have an opposite row")
        .hint(format!("One-way streets are now open both ways. If each row is one direction:\n{remedy}"))
}

pub fn unlike_costs(cost: &str, reverse_cost: &str, remedy: String) -> Report {
    warning(format!("cost is read from \"{cost}\", but the reverse cost from \"{reverse_cost}\""))
        .hint(format!("Name the reverse cost too, or say that there is none:\n{remedy}"))
}

/// `limit` is `max_snap_distance` in words, with the statement that lifts it, if some row is too far.
pub fn left_out(
    counts: &[(Role, u64)],
    first: &str,
    reason: Misplaced,
    list: String,
    limit: Option<(String, String)>,
) -> Report {
    let counts: Vec<String> = counts.iter().map(|&(role, count)| role.counted(count)).collect();
    let report = warning(format!("left out {} that cannot be put on the network", counts.join(" and ")));
    let detail = format!("The first is {first}: {reason}.");
    match limit {
        Some((limit, remedy)) => report
            .detail(format!("{detail} The limit, max_snap_distance, is {limit}."))
            .hint(format!("List the rows, and if the far ones are right, lift the limit:\n{list}\n{remedy}")),
        None => report.detail(detail).hint(format!("Mend the rows that this lists:\n{list}")),
    }
}

pub fn passed_over(count: u64, first: &str, why: &str, remedy: String) -> Report {
    let points = if count == 1 { "1 point was".into() } else { format!("{count} points were") };
    warning(format!("{points} kept off a much nearer road by min_component_size"))
        .detail(format!("The first is {first}. {why}"))
        .hint(format!("If such small pieces are real, as on an island, let points snap to them:\n{remedy}"))
}

pub fn large_polygons(count: u64, first: &str, why: &str, remedy: String) -> Report {
    let polygons = counted(Role::Facilities, count, ["is a polygon", "are polygons"]);
    warning(format!("{polygons} so large that one point inside says little"))
        .detail(format!("The first is {first}. {why}"))
        .hint(format!(
            "Give such a facility its gates as a multipoint, or let it be entered all along its outline:\n{remedy}"
        ))
}

pub fn empty_position(role: Role, table: &str, empty: &str, filled: &str, renaming: Renaming) -> Report {
    warning(format!("the position of the {} in {table} is null in every row", role.key()))
        .detail(format!("It is read from {empty}, while {filled} would give one."))
        .hint(format!("Name the position that is filled{}", renaming.in_words()))
}

/// `time` is the column that says which row is the latest. `view` is named if the network's own objects are others.
pub fn repeated_ids(
    count: u64,
    table: &str,
    first: &str,
    time: Option<&str>,
    remedy: String,
    view: Option<String>,
) -> Report {
    let ids = if count == 1 { "1 object id repeats".into() } else { format!("{count} object ids repeat") };
    let which = time.map_or("one row".into(), |time| format!("the last row by \"{time}\""));
    let usage = view.map(|view| format!(", and pass objects => {view}")).unwrap_or_default();
    warning(format!("at least {ids} in {table}"))
        .detail(format!("The first is {first}. Each row counts as an object, also where the rows are past positions."))
        .hint(format!("Keep {which} of each in a view{usage}:\n{remedy}"))
}

/// `function` is the signature of the function in the triggers' condition.
pub fn writers_lack_execute(function: &str) -> Report {
    warning("writes to tracked tables fail for roles without EXECUTE on brknn_note_write")
        .detail("The tracking triggers call it as the writer. It reads and reveals no rows.")
        .hint(format!("Have a superuser give it back to everyone:\nGRANT EXECUTE ON FUNCTION {function} TO PUBLIC;"))
}

/// `function` is the signature of the function behind the operator `&&`.
pub fn index_under_row_security(table: &str, function: &str) -> Report {
    warning(format!("row security keeps queries from using the spatial index on {table}"))
        .detail("Its operator && is not leakproof, so a role that the policies bind reads all objects at each call.")
        .hint(format!(
            "If you trust that operator to reveal nothing of a hidden row, have a superuser say so:\n\
             ALTER FUNCTION {function} LEAKPROOF;"
        ))
}
