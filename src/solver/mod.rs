//! Finding the first equilibrium that a front meets when its load changes.
//!
//! The solver sees positions along a front, an [`Elasticity`], and the resistance of the material at each point. It knows
//! nothing of the front's shape. `docs/solver.md` explains the method. To read the code, start with [`Front`] and
//! [`Energy`], then `relax.rs`, and then `stepper.rs`.
//!
//! Where an advance in one place only ever pulls the rest of the front along, a front cannot overtake an equilibrium
//! that lies ahead of it (Middleton's no-passing rule, 1992). The first one is then the same for every method that
//! never overshoots, which is what Rosso and Krauth (2002) built their solver on, and what this one rests on too.

mod convergence;
mod correction;
mod elasticity;
mod energy;
mod flow;
mod front;
mod goal;
mod majorant;
mod newton;
mod race;
mod relax;
mod sites;
mod stepper;
mod thresholds;
mod window;

pub use elasticity::{
    ElasticModel, ElasticState, Elasticity, Inverse, IterativeElasticity, Line, LocalTerms, NearField,
    Response,
};
pub use energy::{Energy, Work, confine};
pub use flow::overdamped_flow;
pub use front::Front;
pub use goal::{Direction, Goal};
pub use relax::Relaxation;
pub use stepper::{Settings, Stepper};

/// The options that every solver starts from.
pub const DEFAULT_OPTIONS: &str = include_str!("../../petsc-options/default.opts");
