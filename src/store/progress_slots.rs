//! The list of running builds that all backends share.

use bytemuck::{Pod, Zeroable};

/// Builds beyond this many at once go unreported.
const MAX_BUILDS: usize = 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Build {
    /// 0 marks a free slot.
    pub process: i32,
    pub database: u32,
    pub network: [u8; 64],
    pub layer: [u8; 16],
    pub phase: [u8; 32],
    pub done: u64,
    pub total: u64,
    pub started_at: i64,
}

pub type ProgressSlots = [Build; MAX_BUILDS];
