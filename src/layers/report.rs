//! What a call noticed while it built layers.

use crate::input::LeftOut;
use crate::store::Layer;

/// The layers that one call built, and the rows that it left out.
#[derive(Default)]
pub struct BuildReport {
    pub built: Vec<Layer>,
    /// The built layers that are only patches.
    pub patched: Vec<Layer>,
    pub left_out: LeftOut,
    pub has_turns_left_out: bool,
    /// How many lines were turned round, and the lowest of their edges in words.
    pub turned_lines: usize,
    pub first_turned_line: Option<String>,
}

impl BuildReport {
    pub fn note_built(&mut self, layer: Layer, is_patch: bool) {
        self.built.push(layer);
        self.patched.extend(is_patch.then_some(layer));
    }
}
