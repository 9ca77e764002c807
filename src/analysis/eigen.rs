//! The softest mode of the Hessian on the free points, and solves across it. Both are matrix-free.

use crate::error::{Error, Result};
use crate::lanes::{add_scaled, dot, vectorised};
use crate::solver::{Energy, confine};

const MOST_ITERATIONS: usize = 2000;
/// How many times the search for the softest mode may start again from where it got to.
const MOST_RESTARTS: usize = 10;
/// A solve across the softest mode ends when the squared residual has fallen by this factor.
const SOLVED: f64 = 1e-3;

/// For a costly elastic model, the accuracy of its likeness's eigenvalue, and the most that its own products allow.
const ROUGH_ACCURACY: f64 = 1e-5;
const COSTLY_ACCURACY: f64 = 1e-7;

/// An eigenvalue with its unit eigenvector.
pub struct Mode {
    pub value: f64,
    pub shape: Vec<f64>,
}

/// Minimises the Rayleigh quotient at the evaluated front by preconditioned conjugate gradients, from `shape`.
/// `accuracy` is about the eigenvalue's error. With no free point the eigenvalue is infinite.
pub fn softest_mode(
    energy: &mut Energy,
    free: Option<&[f64]>,
    mut shape: Vec<f64>,
    mut accuracy: f64,
) -> Result<Mode> {
    confine(&mut shape, free);
    if dot(&shape, &shape) == 0.0 {
        return Ok(Mode { value: f64::INFINITY, shape });
    }
    energy.factor();
    if energy.is_costly() && energy.multiplies_exactly {
        // The cheap likeness of the Hessian does most of the work.
        energy.multiplies_exactly = false;
        soften(energy, free, &mut shape, ROUGH_ACCURACY);
        energy.multiplies_exactly = true;
        accuracy = accuracy.max(COSTLY_ACCURACY);
    }
    for _ in 0..=MOST_RESTARTS {
        if let Some(value) = soften(energy, free, &mut shape, accuracy) {
            return Ok(Mode { value, shape });
        }
        crate::interrupt::check()?;
    }
    Err(Error::NoEquilibrium(
        "the search for the lowest eigenvalue did not converge; smooth the field".into(),
    ))
}

/// Turns `shape` towards the softest mode. Returns the eigenvalue if it got there.
fn soften(energy: &mut Energy, free: Option<&[f64]>, shape: &mut [f64], accuracy: f64) -> Option<f64> {
    let norm = dot(shape, shape).sqrt();
    shape.iter_mut().for_each(|value| *value /= norm);
    let [mut image, mut residual, mut z, mut hz, mut direction, mut response] =
        [(); 6].map(|()| vec![0.0; shape.len()]);
    energy.multiply(shape, &mut image);
    confine(&mut image, free);
    let mut value = dot(shape, &image);
    let mut last = f64::INFINITY;
    for _ in 0..MOST_ITERATIONS {
        combine(&mut residual, 0.0, 1.0, &image);
        add_scaled(&mut residual, -value, shape);
        let overlap = dot(&residual, &z);
        energy.precondition_and_multiply(&residual, free, &mut z, &mut hz);
        let norm = dot(&residual, &z);
        if norm.is_nan() {
            return None;
        } else if norm < accuracy {
            // The products so far were in single precision.
            energy.multiply(shape, &mut image);
            return Some(dot(shape, &image) / dot(shape, shape));
        }
        let memory = ((norm - overlap) / last).max(0.0);
        last = norm;
        combine(&mut direction, memory, -1.0, &z);
        combine(&mut response, memory, -1.0, &hz);
        let along = dot(&direction, shape);
        add_scaled(&mut direction, -along, shape);
        add_scaled(&mut response, -along, &image);

        // The lower eigenvector of the Hessian in the plane of the shape and the direction.
        let length = dot(&direction, &direction).sqrt();
        let coupling = dot(&direction, &image) / length;
        let stiffness = dot(&direction, &response) / (length * length);
        let (sin, cos) = ((-2.0 * coupling).atan2(stiffness - value) / 2.0).sin_cos();
        combine(shape, cos, sin / length, &direction);
        combine(&mut image, cos, sin / length, &response);
        value = cos * cos * value + 2.0 * sin * cos * coupling + sin * sin * stiffness;
    }
    None
}

/// Solves H y = `force` among the free fronts orthogonal to `mode`, where H is positive definite even at a fold.
/// It follows [`softest_mode`], whose preconditioner it uses. Returns `None` if it does not converge.
pub fn solve_across(
    energy: &mut Energy,
    free: Option<&[f64]>,
    mode: &Mode,
    mut force: Vec<f64>,
) -> Option<Vec<f64>> {
    let [mut solution, mut z, mut hz, mut direction, mut response] = [(); 5].map(|()| vec![0.0; force.len()]);
    confine(&mut force, free);
    let along = dot(&force, &mode.shape);
    add_scaled(&mut force, -along, &mode.shape);
    let mut first = None;
    let mut last = f64::INFINITY;
    for _ in 0..MOST_ITERATIONS {
        energy.precondition_and_multiply(&force, free, &mut z, &mut hz);
        let along = dot(&z, &mode.shape);
        add_scaled(&mut z, -along, &mode.shape);
        add_scaled(&mut hz, -along * mode.value, &mode.shape);
        let norm = dot(&force, &z);
        if norm <= SOLVED * *first.get_or_insert(norm) {
            return Some(solution);
        }
        combine(&mut direction, norm / last, 1.0, &z);
        combine(&mut response, norm / last, 1.0, &hz);
        last = norm;
        let curvature = dot(&direction, &response);
        if curvature.is_nan() || curvature <= 0.0 {
            return None;
        }
        add_scaled(&mut solution, norm / curvature, &direction);
        add_scaled(&mut force, -norm / curvature, &response);
    }
    None
}

/// y = a y + b x.
fn combine(y: &mut [f64], a: f64, b: f64, x: &[f64]) {
    vectorised!({
        y.iter_mut().zip(x).for_each(|(y, x)| *y = a * *y + b * x);
    })
}
