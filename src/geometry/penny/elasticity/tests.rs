use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde::Deserialize;

use super::loading::Shape;
use super::*;
use crate::case::StressProfile;
use crate::geometry::penny::setup::profile::Gaussian;
use crate::lanes::{max_distance, max_norm};

#[derive(Deserialize)]
struct Reference {
    nu: f64,
    #[serde(rename = "P")]
    normal: f64,
    #[serde(rename = "Q")]
    shear: f64,
    front: Vec<f64>,
    direction: Vec<f64>,
    energy: f64,
    gradient: Vec<f64>,
    hessian_times_direction: Vec<f64>,
}

#[test]
fn matches_the_papers_formula_evaluated_term_by_term() {
    let cases: Vec<Reference> =
        serde_json::from_str(include_str!("../../../../tests/data/potential_energy.json")).unwrap();
    assert_eq!(cases.len(), 6);
    for case in cases {
        let points = case.front.len();
        let loading = Loading::point_forces(case.nu, case.normal, case.shear);
        let model = Arc::new(FirstOrderPenny::new(Arc::new(loading), points).without_dealiased_dissipation());
        let (mut gradient, mut product) = (vec![0.0; points], vec![0.0; points]);
        let (energy, state) = model.evaluate(&case.front, 1.0, &mut gradient);
        let energy = TAU * energy;
        state.multiply(&case.direction, &mut product);
        assert!((energy / case.energy - 1.0).abs() < 1e-12);
        for (found, expected) in [(gradient, case.gradient), (product, case.hessian_times_direction)] {
            let found: Vec<f64> = found.iter().map(|value| value * TAU / points as f64).collect();
            assert!(max_distance(&found, &expected) < 1e-12 * max_norm(&expected));
        }
    }
}

/// The stiffness of a wave is the integral operator with the numerator f(θ) − f(θ′); the paper prints its opposite.
#[test]
fn the_nonlocal_stiffness_is_the_integral_with_a_positive_symbol() {
    let points = 32;
    let model = FirstOrderPenny::new(
        Arc::new(Loading::point_forces(0.0, std::f64::consts::PI.powf(1.5), 0.0)),
        points,
    );
    let (_, state) = Arc::new(model).evaluate(&vec![1.0; points], 1.0, &mut vec![0.0; points]);
    let wave: Vec<f64> = (0..points).map(|i| (5.0 * TAU * i as f64 / points as f64).cos()).collect();
    let angles = (0..1000).map(|i| TAU * (f64::from(i) + 0.5) / 1000.0);
    let integral =
        angles.map(|angle| (1.0 - (5.0 * angle).cos()) / (angle / 2.0).sin().powi(2)).sum::<f64>() / 2000.0;
    // With G = 1, the local part −(a G)′ is 2.
    assert!((product(&*state, &wave)[0] - 2.0 - integral).abs() < 1e-10 && integral > 0.0);
}

#[derive(Clone, Debug)]
struct Sample {
    nu: f64,
    amplitudes: [f64; 2],
    shape: u8,
    front: Vec<f64>,
    u: Vec<f64>,
    v: Vec<f64>,
}

impl Sample {
    fn model(&self) -> FirstOrderPenny {
        let shape = || match self.shape {
            0 => Shape::Point,
            1 => Shape::Uniform,
            _ => Shape::from_stress(&|r| Gaussian(1.5).stress(r), &[], [1.0, 3.0]).unwrap(),
        };
        let scale = if self.shape == 1 { 0.05 } else { 1.0 };
        let [normal, shear] = self.amplitudes.map(|amplitude| (scale * amplitude, shape()));
        FirstOrderPenny::new(Arc::new(Loading::new(self.nu, normal, shear)), self.front.len())
    }

    /// The energy and gradient at the front moved by `step` times u.
    fn moved(&self, step: f64) -> (f64, Vec<f64>, Arc<dyn ElasticState>) {
        let front: Vec<f64> = self.front.iter().zip(&self.u).map(|(a, u)| a + step * u).collect();
        let mut gradient = vec![0.0; front.len()];
        let (energy, state) = Arc::new(self.model()).evaluate(&front, 1.0, &mut gradient);
        (energy, gradient, state)
    }
}

fn product(state: &dyn ElasticState, direction: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; direction.len()];
    state.multiply(direction, &mut out);
    out
}

fn samples() -> impl Strategy<Value = Sample> {
    (8_usize..40).prop_flat_map(|points| {
        let values = |range| prop::collection::vec(range, points);
        (-0.5..0.49, [0.0..15.0, 0.0..15.0], 0_u8..3, values(1.8..2.2), values(-1.0..1.0), values(-1.0..1.0))
            .prop_map(|(nu, amplitudes, shape, front, u, v)| Sample { nu, amplitudes, shape, front, u, v })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn derivatives_match_differences(sample in samples()) {
        let h = 1e-5;
        let [(behind, gradient_behind, _), (ahead, gradient_ahead, _), (_, gradient, state)] =
            [-h, h, 0.0].map(|step| sample.moved(step));
        let slope = dot(&gradient, &sample.u) / sample.u.len() as f64;
        prop_assert!(((ahead - behind) / (2.0 * h) - slope).abs() < 1e-7 * max_norm(&gradient));
        let difference: Vec<f64> = gradient_ahead.iter().zip(&gradient_behind).map(|(a, b)| (a - b) / (2.0 * h)).collect();
        prop_assert!(max_distance(&product(&*state, &sample.u), &difference) < 1e-6 * max_norm(&difference));
    }

    #[test]
    fn the_hessian_is_symmetric(sample in samples()) {
        let (_, _, state) = sample.moved(0.0);
        let (hu, hv) = (product(&*state, &sample.u), product(&*state, &sample.v));
        prop_assert!((dot(&sample.v, &hu) - dot(&sample.u, &hv)).abs() < 1e-12 * max_norm(&hu));
    }

    #[test]
    fn the_inverse_is_exact_at_any_poisson_ratio(sample in samples(), shift in 0.0..5.0) {
        let (_, _, state) = sample.moved(0.0);
        let mut inverse = state.clone().inverse(shift);
        let mut residual: Vec<f32> = sample.u.iter().map(|&u| u as f32).collect();
        let mut solution = residual.clone();
        inverse.apply(&mut residual, &mut solution);
        let solution: Vec<f64> = solution.into_iter().map(f64::from).collect();
        let mut restored = product(&*state, &solution);
        add_scaled(&mut restored, inverse.shift(), &solution);
        prop_assert!(max_distance(&restored, &sample.u) < 2e-5);
        prop_assert!(dot(&solution, &sample.u) > 0.0);
    }
}
