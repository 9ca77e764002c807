//! Loadings, and the potential energy of a front with its derivatives.
//!
//! Everything is scaled: E = Gc0 = d = 1.

mod band;
mod jet;
mod loading;
mod penny;
mod profile;

pub use loading::{Loading, Shape};
pub use penny::Penny;
pub use profile::{Disc, Gaussian, StressProfile, Tabulated};

/// An elastic model, as the solver sees it: an energy of N positions along a front.
///
/// The energy is a mean over the front's points, and the gradient is N times its derivative, so that neither
/// depends on N. The potential energy is proportional to the square of the load.
pub trait Elasticity {
    fn set_load(&mut self, load: f64);

    /// The energy at `front`, with its gradient.
    fn evaluate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64;

    /// The Hessian at the front of the last `evaluate`, times `direction`.
    fn multiply(&mut self, direction: &[f64], out: &mut [f64]);

    /// Prepares to invert that Hessian plus a multiple of the identity. Returns the multiple: `shift`, or more if
    /// the sum would not be positive definite.
    fn factor(&mut self, shift: f64) -> f64;

    /// Applies that inverse, in single precision. `residual` is overwritten.
    fn invert(&mut self, residual: &mut [f32], out: &mut [f32]);

    /// The area that a point at `position` sweeps per unit advance, in the gradient's units. Dividing the
    /// gradient by it gives Gc − G.
    fn sweep(position: f64) -> f64;

    /// Whether, at the last evaluated front, an advance in one place can hold back another.
    fn can_shield(&self) -> bool;

    /// The length over which the elastic response of the last evaluated front changes.
    fn size(&self) -> f64;
}
