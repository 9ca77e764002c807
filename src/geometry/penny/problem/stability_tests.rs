use nalgebra::DMatrix;

use crate::analysis::stability::lowest_eigenvalue;
use crate::case::{Case, Mode, Overrides};
use crate::geometry::Setup;
use crate::solver::{Direction, Goal, Relaxation};

/// The Hessian comes from differences of the gradient, and its spectrum from a dense solver.
#[test]
fn the_lowest_eigenvalue_is_that_of_the_dense_hessian_on_the_free_points() {
    let points = 96;
    let mut pinned_cases = 0;
    for (seed, a_ini) in [(1, 0.5), (2, 0.5), (3, 0.5), (4, 5.9), (5, 6.1)] {
        let case = Case {
            mode: Mode::Mixed,
            mixity: 0.8 / 0.6,
            nu: 0.25,
            sigma: Some(0.5),
            seed,
            a_ini: Some(a_ini),
            points: Some(points),
            ..Case::default()
        };
        let mut energy = Setup::new(&case, &Overrides::default()).unwrap().energy();
        let start = energy.evaluate(&vec![a_ini; points][..], 48.0).unwrap();
        let settled = Relaxation::new(points, 1.0)
            .settle(&mut energy, start, Goal::new(Direction::Forward, 1e-9))
            .unwrap();
        let found = lowest_eigenvalue(&mut energy, &settled).unwrap();

        let front = settled.position;
        let free: Vec<usize> = (0..points).filter(|&i| front[i] > a_ini).collect();
        pinned_cases += usize::from(free.len() < points);
        let mut gradient = |i: usize, j: usize, step: f64| {
            let mut moved = front.clone();
            moved[free[j]] += step;
            energy.evaluate(moved, 48.0).unwrap().gradient[free[i]]
        };
        let hessian = DMatrix::from_fn(free.len(), free.len(), |i, j| {
            (gradient(i, j, 1e-5) - gradient(i, j, -1e-5)) / 2e-5
        });
        let dense = hessian.symmetric_eigenvalues().min();
        assert!((found - dense).abs() < 1e-6, "seed {seed}: {found} against {dense}");
    }
    assert!(pinned_cases > 0);
}
