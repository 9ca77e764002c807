//! From one equilibrium to the next: a guarded relaxation finds the right valley, and BNTR finishes.
//!
//! The solver sees positions along a front, an [`Elasticity`](crate::elasticity::Elasticity), and the resistance
//! of each point. It knows nothing of the front's shape.

mod energy;
mod flow;
mod model;
mod newton;
mod race;
mod relax;
mod stepper;

pub use energy::{Energy, Work, confine};
pub use flow::overdamped_flow;
pub use relax::{Heading, Relaxation};
pub use stepper::{Settings, Stepper};

/// The options that every solver starts from.
pub const DEFAULT_OPTIONS: &str = include_str!("../../petsc-options/default.opts");
