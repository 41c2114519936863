//! What serves earlier releases.

mod legacy;
mod upgrade;
