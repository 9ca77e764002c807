//! From one equilibrium to the next: a guarded relaxation finds the right valley, and BNTR finishes.
//!
//! The solver sees positions along a front, an [`Elasticity`], and the resistance of each point. It knows nothing of
//! the front's shape.
//!
//! Where an advance in one place only ever pulls the rest of the front along, a front cannot overtake an equilibrium
//! that lies ahead of it (Middleton's no-passing rule, 1992). The first one is then the same for every method that
//! never overshoots, which is what Rosso and Krauth (2002) built their solver on, and what this one rests on too.

mod defect;
mod elasticity;
mod energy;
mod flow;
mod guarded_model;
mod newton;
mod race;
mod relax;
mod sites;
mod stepper;
mod thresholds;
mod window;

pub use elasticity::{Costly, Elasticity, Line, LocalTerms, NearField, Response};
pub use energy::{Energy, Heading, Work, confine};
pub use flow::overdamped_flow;
pub use relax::{Pace, Relaxation};
pub use stepper::{Settings, Stepper};

/// The options that every solver starts from.
pub const DEFAULT_OPTIONS: &str = include_str!("../../petsc-options/default.opts");
