//! Studies that take whole runs: each yields tables, from which `plot::studies` draws.

pub mod converge;
pub mod examine;
pub mod validate;
