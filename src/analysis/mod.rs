//! What is learnt from equilibria: stability, avalanches and statistics.

pub mod correlation;
mod eigen;
pub mod ensemble;
pub mod estimate;
pub mod events;
mod fold;
pub mod histogram;
pub mod roots;
pub mod stability;
mod walk;

#[cfg(test)]
mod unconverged_tests;
