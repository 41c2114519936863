//! The functions that SQL calls. They read their arguments by name, and write the rows of a query.

mod alter;
mod areas;
mod arguments;
mod check;
mod choose_sites;
mod define;
mod estimate;
mod find_columns;
mod hooks;
mod manage;
mod near;
mod queries;
mod routes;
mod sites;
mod snap;
mod status;
mod store;
mod sync;
mod twins;
mod upgrade;
mod zone;

use crate::pg::call::sql_functions;
use crate::pg::names;

sql_functions! {
    brknn_load => manage::load,
    brknn_refresh => manage::refresh,
    brknn_alter => alter::alter,
    brknn_drop => manage::drop,

    brknn_batch => queries::batch,
    brknn_batch_text => queries::batch,
    brknn_sync => sync::sync,
    brknn_sync_text => sync::sync,
    brknn_count => queries::count,
    brknn_count_text => queries::count,
    brknn_nearest => queries::nearest,
    brknn_nearest_text => queries::nearest,
    brknn_facilities_near => near::facilities,
    brknn_facilities_near_text => near::facilities,
    brknn_objects_near => near::objects,
    brknn_objects_near_text => near::objects,
    brknn_sites => sites::sites,
    brknn_sites_text => sites::sites,
    brknn_choose_sites => choose_sites::choose_sites,
    brknn_choose_sites_text => choose_sites::choose_sites,
    brknn_zone => zone::zone,
    brknn_zone_text => zone::zone,
    brknn_routes => routes::routes,
    brknn_routes_text => routes::routes,
    brknn_areas => areas::areas,
    brknn_areas_text => areas::areas,
    brknn_snap => snap::snap,
    brknn_snap_text => snap::snap,

    brknn_check => check::check,
    brknn_list_networks => estimate::rows_or_networks,
    brknn_list_progress => status::progress,
    brknn_stats => status::stats,

    brknn_note_write => hooks::note_write,
    brknn_track => hooks::track,
    brknn_note_drop => hooks::note_drop,
    brknn_relation_in => names::relation_input,
    brknn_relation_out => names::relation_output,
    brknn_role_in => names::role_input,
    brknn_role_out => names::role_output,
}
