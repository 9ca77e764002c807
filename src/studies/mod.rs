//! What is done with whole runs, in any geometry: checks, convergence, analysis and figures.

pub mod converge;
pub mod release_rate;
pub mod run_figure;
pub mod stored;
pub mod validate;
