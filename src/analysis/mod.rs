//! What is learnt from equilibria: stability, avalanches, statistics, and the solutions to compare with.

pub mod correlation;
mod eigen;
pub mod ensemble;
pub mod events;
pub mod exact;
pub mod histogram;
pub mod homogeneous;
pub mod replay;
pub mod stability;
