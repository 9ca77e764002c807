//! What TAO asks of a problem, and what it answers.

use crate::error::Result;

/// A minimisation, on full-length vectors whatever the active set.
pub trait Problem {
    /// The objective at `x`. TAO often asks twice for one point, so remember the last.
    fn objective(&mut self, x: &[f64]) -> Result<f64>;
    /// The gradient at the point of the last `objective`.
    fn gradient(&self, out: &mut [f64]);
    /// Fixes the Hessian and the preconditioner at the point of the last `objective`.
    fn linearize(&mut self);
    fn multiply(&mut self, direction: &[f64], out: &mut [f64]);
    fn precondition(&mut self, residual: &[f64], out: &mut [f64]);
    /// Judges the point of the last `objective`, which is TAO's iterate.
    fn judge(&mut self, iteration: usize) -> Verdict;
}

/// What a problem makes of an iterate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Continue,
    Converged,
    Abandon,
}

/// How a solve ended.
#[derive(Debug)]
pub struct Outcome {
    /// `Continue` if TAO gave up by itself.
    pub verdict: Verdict,
    /// TAO's name for it.
    pub reason: String,
    pub iterations: usize,
}
