//! What is learnt from equilibria: stability, avalanches and statistics.

pub mod avalanches;
pub mod correlation;
mod eigen;
pub mod ensemble;
pub mod estimate;
pub mod events;
mod fold;
mod hessian;
pub mod histogram;
pub mod roots;
pub mod roughness;
pub mod scaling;
pub mod stability;
pub mod steady;
pub mod waiting;
mod walk;

#[cfg(test)]
mod unconverged_tests;
