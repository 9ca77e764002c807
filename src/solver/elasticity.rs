//! What the solver asks of an elastic model.
//!
//! The elastic energy depends on the positions of N points along a front, and on one **control**: a load, a drive or a
//! penetration. Lengths are in units of d and toughnesses in units of Gc0; only the control is in the user's units. The
//! energy is a mean over the front's points, and the gradient is N times its derivative, so that neither depends on N.
//!
//! The energy has a part that couples the points, whose Hessian is called K. It may also have a local part, which is a
//! sum over the points.

use std::sync::Arc;

use crate::error::Result;

/// An elastic energy in closed form.
pub trait Elasticity: Send + Sync {
    /// Returns the coupling energy of a front and all else that is known there, and writes that energy's `gradient`.
    fn evaluate(
        self: Arc<Self>,
        position: &[f64],
        control: f64,
        gradient: &mut [f64],
    ) -> (f64, Arc<dyn ElasticState>);

    /// No point may recede behind this position.
    fn floor(&self) -> f64 {
        f64::NEG_INFINITY
    }
}

/// An elastic model at one front, under one control.
pub trait ElasticState: Send + Sync {
    /// Sets `out` = K `displacement`.
    fn multiply(&self, displacement: &[f64], out: &mut [f64]);

    /// The inverse of K + μ. The shift μ is the one that is asked for, or more if the sum would not be positive definite.
    fn inverse(self: Arc<Self>, shift: f64) -> Box<dyn Inverse>;

    /// The length over which the elastic response changes. For a round front it is the mean radius.
    fn size(&self) -> f64;

    /// The change in the control that would move the front by about its size.
    fn control_scale(&self) -> f64;

    /// The largest change in the control that the front can take at once.
    fn largest_increment(&self) -> f64 {
        f64::INFINITY
    }

    /// Adds the derivatives of the local energy to `terms`, and returns that energy. The `position` may be near this front
    /// rather than on it.
    fn add_local_terms(&self, _position: &[f64], _terms: LocalTerms) -> f64 {
        0.0
    }

    /// The second derivative of the local energy at the front's mean position.
    fn local_stiffness(&self) -> f64 {
        0.0
    }

    /// A bound on a sixth of the local energy's fourth derivative near the front. It keeps the solver from skipping a
    /// barrier of that energy.
    fn local_bound(&self) -> f64 {
        0.0
    }

    /// Whether an advance in one place can hold back another place.
    fn can_shield(&self) -> bool {
        false
    }

    /// K between nearby points. If a model gives it, the solver runs its avalanches on windows.
    fn near_field(&self) -> Option<NearField> {
        None
    }

    /// Fails if the model does not describe this front, whose `position` is given again. The error is
    /// [`Error::Runaway`](crate::Error::Runaway) if nothing will stop the front.
    fn check(&self, _position: &[f64]) -> Result<()> {
        Ok(())
    }

    /// What a run records of this front that only the model knows.
    fn response(&self, _position: &[f64]) -> Response {
        Response::default()
    }
}

/// The operator (K + μ)⁻¹, in single precision.
pub trait Inverse {
    /// μ.
    fn shift(&self) -> f64;

    /// Sets `out` = (K + μ)⁻¹ `force`, and overwrites `force`.
    fn apply(&mut self, force: &mut [f32], out: &mut [f32]);

    /// Whether this is the true inverse. The solver then gets K z = force − μ z without a transform.
    fn is_exact(&self) -> bool {
        true
    }
}

/// An elastic energy that takes an iterative solve for each front, so that the solver evaluates it as seldom as it can.
pub trait IterativeElasticity: Send + Sync {
    /// Solves for a front, with an error under `accuracy` in G / Gc0; zero asks for all that rounding allows.
    ///
    /// Returns a quadratic model of the energy, which has the right value and gradient at this front, and an
    /// approximate Hessian.
    fn solve(&mut self, position: &[f64], control: f64, accuracy: f64) -> Result<Arc<dyn Elasticity>>;

    /// Sets `out` to the true K at a front times `displacement`, which costs about as much as a solve.
    fn multiply(
        &mut self,
        position: &[f64],
        control: f64,
        displacement: &[f64],
        out: &mut [f64],
    ) -> Result<()>;

    /// No point may recede behind this position.
    fn floor(&self) -> f64;
}

/// Either kind of elastic energy.
pub enum ElasticModel {
    ClosedForm(Arc<dyn Elasticity>),
    Iterative(Box<dyn IterativeElasticity>),
}

impl ElasticModel {
    pub fn closed_form(elasticity: impl Elasticity + 'static) -> Self {
        Self::ClosedForm(Arc::new(elasticity))
    }

    /// An energy in closed form that is right at this front.
    pub fn at(&mut self, position: &[f64], control: f64, accuracy: f64) -> Result<Arc<dyn Elasticity>> {
        match self {
            Self::ClosedForm(elasticity) => Ok(elasticity.clone()),
            Self::Iterative(elasticity) => elasticity.solve(position, control, accuracy),
        }
    }

    pub(super) fn floor(&self) -> f64 {
        match self {
            Self::ClosedForm(elasticity) => elasticity.floor(),
            Self::Iterative(elasticity) => elasticity.floor(),
        }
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

/// From nearby, a crack front is a straight line: K = √tension |q| √tension + spring, with the wavenumber q in radians
/// for each point.
#[derive(Clone, Copy)]
pub struct Line {
    pub tension: f64,
    pub spring: f64,
}

/// K between nearby points.
pub struct NearField {
    /// The line at each point.
    pub line: Box<dyn Fn(usize) -> Line>,
    /// A bound on what the smooth terms, which the line leaves out, add to an entry of K.
    pub slack: f64,
}

/// The first derivative of the energy at each point, the second, and half the third.
pub struct LocalTerms<'a> {
    pub gradient: &'a mut [f64],
    pub stiffness: &'a mut [f64],
    pub curvature: &'a mut [f32],
}
