//! What the solver asks of an elastic model.

use std::any::Any;

use crate::error::Result;

/// The elastic energy of N positions along a front, under one **control**: a load, a drive or a penetration.
///
/// Lengths are in units of d and toughnesses in units of Gc0; only the control is in the user's units. The energy is
/// a mean over the front's points, and the gradient is N times its derivative, so that neither depends on N.
///
/// The energy has a part that couples the points, whose Hessian K can be inverted by transforms, and it may have a
/// local part, which is a sum over the points.
pub trait Elasticity: Any + Send + Sync {
    fn set_control(&mut self, control: f64);

    /// The coupling energy at `front`, with its gradient.
    fn evaluate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64;

    /// K at the front of the last `evaluate`, times `direction`.
    fn multiply(&mut self, direction: &[f64], out: &mut [f64]);

    /// Prepares to invert K plus a multiple of the identity. Returns the multiple: `shift`, or more if the sum would
    /// not be positive definite.
    fn factor(&mut self, shift: f64) -> f64;

    /// Applies that inverse, in single precision. `residual` is overwritten.
    ///
    /// Unless the model is [`Costly`], it must be the exact inverse: the solver takes K z to be r − shift · z.
    fn invert(&mut self, residual: &mut [f32], out: &mut [f32]);

    /// Adds the derivatives of the local energy at `front` to `terms`, and returns that energy.
    fn add_local_terms(&self, _front: &[f64], _terms: LocalTerms) -> f64 {
        0.0
    }

    /// The second derivative of the local energy at the mean of the last evaluated front.
    fn local_stiffness(&self) -> f64 {
        0.0
    }

    /// A bound on the local energy's fourth derivative over 6, within reach of the last evaluated front. It keeps the
    /// solver from skipping a barrier of that energy.
    fn local_bound(&self) -> f64 {
        0.0
    }

    /// The length over which the elastic response of the last evaluated front changes. On rays it is the mean radius.
    fn size(&self) -> f64;

    /// The change in the control that would move that front by about its size.
    fn control_scale(&self) -> f64;

    /// The largest change in the control that the last evaluated front can take at once.
    fn largest_increment(&self) -> f64 {
        f64::INFINITY
    }

    /// Whether, at the last evaluated front, an advance in one place can hold back another.
    fn can_shield(&self) -> bool {
        false
    }

    /// K between nearby points of the last evaluated front. A model that gives it has its avalanches run on windows.
    fn near_field(&mut self) -> Option<NearField> {
        None
    }

    /// No point may recede behind this position.
    fn floor(&self) -> f64 {
        f64::NEG_INFINITY
    }

    /// Fails if there is no way back from `front`, the last evaluated: with
    /// [`Error::Runaway`](crate::Error::Runaway) if nothing will stop it.
    fn check(&self, _front: &[f64]) -> Result<()> {
        Ok(())
    }

    /// What a run records of `front`, the last evaluated, that only the model knows.
    fn response(&self, _front: &[f64]) -> Response {
        Response::default()
    }

    /// The model itself, if an evaluation costs far more than a few transforms.
    fn as_costly(&mut self) -> Option<&mut dyn Costly> {
        None
    }
}

/// What an elastic model knows of a front besides its energy. A model leaves out what means nothing for it.
#[derive(Default)]
pub struct Response {
    /// The derivative of the energy with respect to a control that is a displacement.
    pub force: f64,
    /// What the model's energy holds beyond the true one.
    pub surplus_energy: f64,
    /// The opening volume and the seismic moment, under a unit load.
    pub volume_and_moment: [f64; 2],
    /// Whether the model holds back the front's slope.
    pub is_slope_limited: bool,
}

/// An elastic model that is solved by iteration, and that the solver therefore [evaluates seldom](super::defect).
///
/// Its [`multiply`](Elasticity::multiply) is a cheap likeness of K, and its [`invert`](Elasticity::invert) only a
/// preconditioner.
pub trait Costly {
    /// Prepares to evaluate `front` with an error under `accuracy` in G / Gc0. Zero asks for all that rounding allows.
    fn solve(&mut self, front: &[f64], accuracy: f64) -> Result<()>;

    /// The energy at `front` with its gradient, extrapolated from the last solved front by the likeness of K.
    fn estimate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64;

    /// K itself times `direction`, which costs about as much as a solve. It is NaN if that fails.
    fn multiply_exactly(&mut self, direction: &[f64], out: &mut [f64]);
}

/// From nearby, a crack front is a straight line: K = √tension |q| √tension + spring, with the wavenumber q in radians
/// for each point.
#[derive(Clone, Copy)]
pub struct Line {
    pub tension: f64,
    pub spring: f64,
}

/// K between nearby points.
pub struct NearField {
    /// At each point.
    pub line: Box<dyn Fn(usize) -> Line>,
    /// How much the smooth terms that this leaves out may add to an entry of K.
    pub slack: f64,
}

/// The first derivative of the energy at each point, the second, and half the third.
pub struct LocalTerms<'a> {
    pub gradient: &'a mut [f64],
    pub stiffness: &'a mut [f64],
    pub curvature: &'a mut [f32],
}
