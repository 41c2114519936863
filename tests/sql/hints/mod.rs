//! Each hint, followed as it is written, cures what it is about. Those of one feature are among its own tests.

mod calls;
mod coverage;
mod rows;
mod server;
