//! The softest mode of the Hessian on the free points, and solves across it. Both are matrix-free.

use crate::elasticity::Elasticity;
use crate::lanes::{add_scaled, dot, vectorised};
use crate::solver::{Energy, confine};

const MOST_ITERATIONS: usize = 2000;

/// An eigenvalue with its unit eigenvector.
pub struct Mode {
    pub value: f64,
    pub shape: Vec<f64>,
}

/// Minimises the Rayleigh quotient at the evaluated front by preconditioned conjugate gradients, from `shape`.
/// `accuracy` is about the eigenvalue's error. With no free point the eigenvalue is infinite.
pub fn softest_mode<M: Elasticity>(
    energy: &mut Energy<M>,
    free: Option<&[f64]>,
    mut shape: Vec<f64>,
    accuracy: f64,
) -> Mode {
    confine(&mut shape, free);
    let norm = dot(&shape, &shape).sqrt();
    if norm == 0.0 {
        return Mode { value: f64::INFINITY, shape };
    }
    shape.iter_mut().for_each(|value| *value /= norm);
    energy.factor();
    let [mut image, mut residual, mut z, mut hz, mut direction, mut response] =
        [(); 6].map(|()| vec![0.0; shape.len()]);
    energy.multiply(&shape, &mut image);
    confine(&mut image, free);
    let (mut value, mut last) = (dot(&shape, &image), f64::INFINITY);
    for _ in 0..MOST_ITERATIONS {
        combine(&mut residual, 0.0, 1.0, &image);
        add_scaled(&mut residual, -value, &shape);
        let overlap = dot(&residual, &z);
        energy.precondition_and_multiply(&residual, free, &mut z, &mut hz);
        let norm = dot(&residual, &z);
        if norm.is_nan() || norm < accuracy {
            break;
        }
        let memory = ((norm - overlap) / last).max(0.0);
        last = norm;
        combine(&mut direction, memory, -1.0, &z);
        combine(&mut response, memory, -1.0, &hz);
        let along = dot(&direction, &shape);
        add_scaled(&mut direction, -along, &shape);
        add_scaled(&mut response, -along, &image);

        // The lower eigenvector of the Hessian in the plane of the shape and the direction.
        let length = dot(&direction, &direction).sqrt();
        let (coupling, stiffness) =
            (dot(&direction, &image) / length, dot(&direction, &response) / (length * length));
        let (sin, cos) = ((-2.0 * coupling).atan2(stiffness - value) / 2.0).sin_cos();
        combine(&mut shape, cos, sin / length, &direction);
        combine(&mut image, cos, sin / length, &response);
        value = cos * cos * value + 2.0 * sin * cos * coupling + sin * sin * stiffness;
    }
    // The products above were in single precision.
    energy.multiply(&shape, &mut image);
    Mode { value: dot(&shape, &image) / dot(&shape, &shape), shape }
}

/// Solves H y = `force` among the free fronts orthogonal to `mode`, where H is positive definite even at a fold.
/// It follows [`softest_mode`], whose preconditioner it uses.
pub fn solve_across<M: Elasticity>(
    energy: &mut Energy<M>,
    free: Option<&[f64]>,
    mode: &Mode,
    mut force: Vec<f64>,
) -> Vec<f64> {
    let [mut solution, mut z, mut hz, mut direction, mut response] = [(); 5].map(|()| vec![0.0; force.len()]);
    confine(&mut force, free);
    let along = dot(&force, &mode.shape);
    add_scaled(&mut force, -along, &mode.shape);
    let (mut first, mut last) = (None, f64::INFINITY);
    for _ in 0..MOST_ITERATIONS {
        energy.precondition_and_multiply(&force, free, &mut z, &mut hz);
        let along = dot(&z, &mode.shape);
        add_scaled(&mut z, -along, &mode.shape);
        add_scaled(&mut hz, -along * mode.value, &mode.shape);
        let norm = dot(&force, &z);
        if norm.is_nan() || norm <= 1e-6 * *first.get_or_insert(norm) {
            break;
        }
        combine(&mut direction, norm / last, 1.0, &z);
        combine(&mut response, norm / last, 1.0, &hz);
        last = norm;
        let curvature = dot(&direction, &response);
        if curvature <= 0.0 {
            break;
        }
        add_scaled(&mut solution, norm / curvature, &direction);
        add_scaled(&mut force, -norm / curvature, &response);
    }
    solution
}

/// y = a y + b x.
fn combine(y: &mut [f64], a: f64, b: f64, x: &[f64]) {
    vectorised!({
        y.iter_mut().zip(x).for_each(|(y, x)| *y = a * *y + b * x);
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use nalgebra::DMatrix;

    use super::super::homogeneous::circular_crack;
    use super::super::stability::lowest_eigenvalue;
    use crate::elasticity::Loading;
    use crate::field::{Correlation, Material, Random};
    use crate::solver::{Heading, Relaxation};

    /// The Hessian comes from differences of the gradient, and its spectrum from a dense solver.
    #[test]
    fn the_lowest_eigenvalue_is_that_of_the_dense_hessian_on_the_free_points() {
        let (points, mut pinned_cases) = (96, 0);
        for (seed, a_ini) in [(1, 0.5), (2, 0.5), (3, 0.5), (4, 5.9), (5, 6.1)] {
            let material =
                Material { pattern: Arc::new(Random::new(seed, Correlation::Gaussian)), amplitude: 0.5 };
            let mut energy =
                circular_crack(&Arc::new(Loading::point_forces(0.25, 0.6, 0.8)), &material, points, a_ini);
            energy.set_load(80.0);
            energy.evaluate().unwrap();
            assert!(Relaxation::new(points, 1.0, 100.0).run(&mut energy, Heading::Forward, 1e-9).unwrap());
            let found = lowest_eigenvalue(&mut energy);

            let (front, free): (_, Vec<usize>) =
                (energy.front.to_vec(), (0..points).filter(|&i| energy.front[i] > a_ini).collect());
            pinned_cases += usize::from(free.len() < points);
            let mut gradient = |i: usize, j: usize, step: f64| {
                energy.front.copy_from_slice(&front);
                energy.front[free[j]] += step;
                energy.evaluate().unwrap();
                energy.gradient[free[i]]
            };
            let hessian = DMatrix::from_fn(free.len(), free.len(), |i, j| {
                (gradient(i, j, 1e-5) - gradient(i, j, -1e-5)) / 2e-5
            });
            let dense = hessian.symmetric_eigenvalues().min();
            assert!((found - dense).abs() < 1e-6, "seed {seed}: {found} against {dense}");
        }
        assert!(pinned_cases > 0);
    }
}
