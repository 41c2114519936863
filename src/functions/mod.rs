//! The functions that SQL calls, a module each. A query and its `_text` twin are one function.

mod areas;
mod arguments;
mod batch;
mod check;
mod choose_sites;
mod count;
mod distance;
mod estimate;
mod facilities_near;
mod load;
mod matrix;
mod nearest;
mod objects_near;
mod pairs;
mod place;
mod road_near;
mod route;
mod routes;
mod run;
mod run_often;
mod sites;
mod snap;
mod status;
mod sync;
mod triggers;
mod zone;

use crate::pg::call::{name_types, sql_functions};

sql_functions! {
    brknn_load => load::load,
    brknn_load_like => load::load_like,
    brknn_refresh => load::refresh,
    brknn_alter => load::alter,
    brknn_drop => load::drop,

    brknn_batch => batch::batch,
    brknn_batch_text => batch::batch,
    brknn_sync => sync::sync,
    brknn_sync_text => sync::sync,
    brknn_count => count::count,
    brknn_count_text => count::count,
    brknn_nearest => nearest::nearest,
    brknn_nearest_text => nearest::nearest,
    brknn_facilities_near => facilities_near::facilities_near,
    brknn_facilities_near_text => facilities_near::facilities_near,
    brknn_objects_near => objects_near::objects_near,
    brknn_objects_near_text => objects_near::objects_near,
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
    brknn_pairs => pairs::pairs,
    brknn_pairs_text => pairs::pairs,
    brknn_assign => pairs::assign,
    brknn_assign_text => pairs::assign,
    brknn_snap => snap::snap,
    brknn_snap_text => snap::snap,

    brknn_distance => distance::distance,
    brknn_route => route::route,
    brknn_route_text => route::route,
    brknn_matrix => matrix::matrix,
    brknn_isochrones => areas::isochrones,
    brknn_road_near => road_near::road_near,
    brknn_road_near_text => road_near::road_near,

    brknn_check => check::check,
    brknn_list_networks => estimate::rows_or_networks,
    brknn_list_progress => status::progress,
    brknn_stats => status::stats,

    brknn_note_write => triggers::note_write,
    brknn_track => triggers::track,
    brknn_note_drop => triggers::note_drop,
    brknn_relation_in => name_types::relation_input,
    brknn_relation_out => name_types::relation_output,
    brknn_role_in => name_types::role_input,
    brknn_role_out => name_types::role_output,
}
