//! The functions that SQL calls. Their arguments come in the order of the script in `sql/`.

mod analytics;
mod arguments;
mod define;
mod hooks;
mod manage;
mod queries;
mod status;

use crate::pg::call::sql_functions;
use crate::pg::names;

sql_functions! {
    brknn_load => manage::load,
    brknn_refresh => manage::refresh,
    brknn_drop => manage::drop,

    brknn_batch => queries::batch,
    brknn_count => queries::count,
    brknn_nearest => queries::nearest,
    brknn_sites => analytics::sites,
    brknn_zone => analytics::zone,
    brknn_snap => analytics::snap,

    brknn_list_networks => status::networks,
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
