//! What the upgrade script calls. It declares this function for one call, and drops it again.

use crate::cache;
use crate::error::Result;
use crate::pg::call::{Call, Reply, sql_functions};

sql_functions! {
    brknn_free_released_layers => free_released_layers,
}

fn free_released_layers(call: &Call) -> Result<Reply> {
    cache::legacy::free_layers_of_1_0();
    Ok(call.done())
}
