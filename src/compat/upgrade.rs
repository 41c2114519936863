//! What the update scripts call. They declare each function for one call, and drop it again.

use super::legacy;
use crate::error::Result;
use crate::pg::call::{Call, Reply, sql_functions};

sql_functions! {
    brknn_free_released_layers => free_released_layers,
    brknn_free_layers_of_1_1 => free_layers_of_1_1,
}

fn free_released_layers(call: &Call) -> Result<Reply> {
    legacy::free_layers_of_1_0();
    Ok(call.done())
}

fn free_layers_of_1_1(call: &Call) -> Result<Reply> {
    legacy::free_layers_of_1_1();
    Ok(call.done())
}
