//! Three-dimensional cracks in heterogeneous brittle materials.
//!
//! Only the crack's front is meshed. Each equilibrium minimises the elastic plus the dissipated energy, under any
//! mix of modes I, II and III, by the method of Egorov, Sanner, Sulem, Pastewka and Lebihain (arXiv:2605.12631).
//! PETSc TAO's BNTR finishes every load step.
//!
//! Describe a run with a [`Case`], and take its [`Step`]s from a [`Simulation`]:
//!
//! ```
//! use varifront::{Case, Mode, Simulation};
//!
//! let mut case = Case::default();
//! case.mode = Mode::Shear;
//! case.nu = 0.2;
//! case.sigma = Some(0.5);
//! case.a_max = Some(5.0);
//!
//! let steps = Simulation::new(&case)?.run()?;
//! let last = steps.last().unwrap();
//! println!("ΔS = {} under the force {}", last.delta_area, last.force);
//! assert!((last.force / (std::f64::consts::PI * 5.0).powf(1.5) - 1.0).abs() < 1e-12);
//! # Ok::<(), varifront::Error>(())
//! ```
//!
//! Implement [`Field`] for a material of your own, and [`StressProfile`] for a load of your own.

// A module uses only those above it.
mod error;

mod dimension;
mod interrupt;
mod lanes;
mod petsc;
mod quadrature;
mod warning;

mod input;
mod output;
mod spectral;

mod field;

mod solver;

mod history;

mod analysis;

mod case;

mod columns;

mod plot;

mod geometry;

mod simulation;

mod store;

mod studies;

mod job;

mod campaign;

mod cli;

#[cfg(feature = "python")]
mod python;

#[cfg(feature = "unstable-kernels")]
#[doc(hidden)]
pub mod kernels;

pub use case::{Case, Mode, StressProfile, Values};
#[doc(hidden)]
pub use cli::declarations;
#[doc(hidden)]
pub use cli::main as command_line;
pub use error::{Error, Result};
pub use field::{Correlation, Field};
pub use history::{Event, Step};
pub use simulation::{Builder, Simulation};
