//! A busy or starved server: many transactions, refused memory, and input that grows.

mod refused_memory;
mod transactions;
mod work;
