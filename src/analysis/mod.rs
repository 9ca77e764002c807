//! What is learnt from equilibria: stability, avalanches, statistics, and the solutions to compare with.

mod eigen;
pub mod events;
pub mod homogeneous;
pub mod stability;
