//! The softest mode of the Hessian on the free points, and solves across it. Both are matrix-free.

use super::hessian::Hessian;
use crate::error::{Error, Result};
use crate::lanes::{add_scaled, dot, vectorised};

const MOST_ITERATIONS: usize = 2000;
/// How many times the search for the softest mode may start again from where it got to.
const MOST_RESTARTS: usize = 10;
/// A solve across the softest mode ends when the squared residual has fallen by this factor.
const SOLVED: f64 = 1e-3;

/// For an iterative elastic model, the accuracy of the approximate Hessian's eigenvalue, and the most that its own products allow.
const ROUGH_ACCURACY: f64 = 1e-5;
const COSTLY_ACCURACY: f64 = 1e-7;

/// An eigenvalue with its unit eigenvector.
pub struct Mode {
    pub value: f64,
    pub shape: Vec<f64>,
}

/// Minimises the Rayleigh quotient by preconditioned conjugate gradients, from `shape`. `accuracy` is about the eigenvalue's
/// error. With no free point the eigenvalue is infinite.
pub fn softest_mode(hessian: &mut Hessian, mut shape: Vec<f64>, mut accuracy: f64) -> Result<Mode> {
    hessian.confine(&mut shape);
    if dot(&shape, &shape) == 0.0 {
        return Ok(Mode { value: f64::INFINITY, shape });
    }
    if let Some(mut approximation) = hessian.approximation() {
        // It does most of the work.
        soften(&mut approximation, &mut shape, ROUGH_ACCURACY)?;
        accuracy = accuracy.max(COSTLY_ACCURACY);
    }
    for _ in 0..=MOST_RESTARTS {
        if let Some(value) = soften(hessian, &mut shape, accuracy)? {
            return Ok(Mode { value, shape });
        }
        crate::interrupt::check()?;
    }
    Err(Error::NoEquilibrium(
        "the search for the lowest eigenvalue did not converge; smooth the field".into(),
    ))
}

/// Turns `shape` towards the softest mode. Returns the eigenvalue if it got there.
fn soften(hessian: &mut Hessian, shape: &mut [f64], accuracy: f64) -> Result<Option<f64>> {
    let norm = dot(shape, shape).sqrt();
    shape.iter_mut().for_each(|value| *value /= norm);
    let [mut image, mut residual, mut z, mut hz, mut direction, mut response] =
        [(); 6].map(|()| vec![0.0; shape.len()]);
    hessian.multiply(shape, &mut image)?;
    let mut value = dot(shape, &image);
    let mut last = f64::INFINITY;
    for _ in 0..MOST_ITERATIONS {
        combine(&mut residual, 0.0, 1.0, &image);
        add_scaled(&mut residual, -value, shape);
        let overlap = dot(&residual, &z);
        hessian.precondition_and_multiply(&residual, &mut z, &mut hz)?;
        let norm = dot(&residual, &z);
        if norm.is_nan() {
            return Ok(None);
        } else if norm < accuracy {
            // The products so far were in single precision.
            hessian.multiply(shape, &mut image)?;
            return Ok(Some(dot(shape, &image) / dot(shape, shape)));
        }
        let beta = ((norm - overlap) / last).max(0.0);
        last = norm;
        combine(&mut direction, beta, -1.0, &z);
        combine(&mut response, beta, -1.0, &hz);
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
    Ok(None)
}

/// Solves H y = `force` among the free fronts orthogonal to `mode`, where H is positive definite even at a fold.
/// Returns `None` if it does not converge.
pub fn solve_across(hessian: &mut Hessian, mode: &Mode, mut force: Vec<f64>) -> Result<Option<Vec<f64>>> {
    let [mut solution, mut z, mut hz, mut direction, mut response] = [(); 5].map(|()| vec![0.0; force.len()]);
    hessian.confine(&mut force);
    let along = dot(&force, &mode.shape);
    add_scaled(&mut force, -along, &mode.shape);
    let mut first = None;
    let mut last = f64::INFINITY;
    for _ in 0..MOST_ITERATIONS {
        hessian.precondition_and_multiply(&force, &mut z, &mut hz)?;
        let along = dot(&z, &mode.shape);
        add_scaled(&mut z, -along, &mode.shape);
        add_scaled(&mut hz, -along * mode.value, &mode.shape);
        let norm = dot(&force, &z);
        if norm <= SOLVED * *first.get_or_insert(norm) {
            return Ok(Some(solution));
        }
        combine(&mut direction, norm / last, 1.0, &z);
        combine(&mut response, norm / last, 1.0, &hz);
        last = norm;
        let curvature = dot(&direction, &response);
        if curvature.is_nan() || curvature <= 0.0 {
            return Ok(None);
        }
        add_scaled(&mut solution, norm / curvature, &direction);
        add_scaled(&mut force, -norm / curvature, &response);
    }
    Ok(None)
}

/// y = a y + b x.
fn combine(y: &mut [f64], a: f64, b: f64, x: &[f64]) {
    vectorised!({
        y.iter_mut().zip(x).for_each(|(y, x)| *y = a * *y + b * x);
    })
}
