//! x
#![allow(dead_code, unused_imports)]
mod error;
mod lanes;
mod petsc;
mod spectral;
mod field;
mod elasticity;
mod solver;
mod input;
mod analysis;
mod case;
mod history;
mod simulation;
pub use case::{Case, Mode, Values};
pub use simulation::*;
pub use history::*;
pub use field::{Field, Correlation};
pub use elasticity::StressProfile;
pub fn work(s:&Simulation){eprintln!("{:?}",s.work());}
pub use error::*;

/// TEMP
pub fn tune(name: &'static str, default: f64) -> f64 {
    use std::sync::OnceLock;
    static V: OnceLock<Vec<(String, f64)>> = OnceLock::new();
    V.get_or_init(|| std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_owned(), v.parse().ok()?))).collect())
        .iter().find(|(k, _)| k == name).map_or(default, |x| x.1)
}
