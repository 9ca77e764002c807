//! What `validate` leaves out: loads with a length of their own, the slip's integrals, and the Hessians.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use super::{Crack, ExactPenny, Refinement, first_order_rate};
use crate::case::StressProfile;
use crate::geometry::penny::elasticity::loading::{Loading, Shape};
use crate::geometry::penny::setup::profile::{Disc, Gaussian};
use crate::geometry::penny::validate::closed_forms::{ellipse, ellipse_energy, off_centre_circle, sampled};
use crate::lanes::{add_scaled, dot, max_distance, max_norm};
use crate::solver::IterativeElasticity;

const NU: f64 = 0.3;

fn integrated(profile: &dyn StressProfile) -> Shape {
    Shape::from_stress(&|r| profile.stress(r), &profile.breakpoints(), [0.2, 5.0]).unwrap()
}

fn loading(normal: f64, shear: f64, shape: impl Fn() -> Shape) -> Arc<Loading> {
    Arc::new(Loading::new(NU, (normal, shape()), (shear, shape())))
}

fn rates(loading: &Arc<Loading>, front: &[f64], refinement: Refinement) -> Vec<f64> {
    Crack::new(loading, front.len(), refinement).release_rate(front, 0.0).unwrap()
}

fn relative(found: &[f64], known: &[f64]) -> f64 {
    max_distance(found, known) / max_norm(known)
}

fn lumpy(points: usize, size: f64) -> Vec<f64> {
    let lumps =
        |theta: f64| 0.2 * (2.0 * theta + 0.4).cos() + 0.1 * (3.0 * theta).sin() + 0.04 * (7.0 * theta).cos();
    sampled(points, |theta| 1.3 * (1.0 + size * lumps(theta)))
}

fn moved(front: &[f64], step: f64, direction: &[f64]) -> Vec<f64> {
    let mut moved = front.to_vec();
    add_scaled(&mut moved, step, direction);
    moved
}

/// K_I at `point` of the unit circle about (`offset`, 0), by the circle's weight function. Chords from the point, and
/// sin² along each, take its singularities away.
fn weighted_stress(profile: &dyn StressProfile, offset: f64, point: [f64; 2]) -> f64 {
    const NODES: usize = 300;
    let inward = (-point[1]).atan2(offset - point[0]);
    let middles = || (0..NODES).map(|i| (i as f64 + 0.5) / NODES as f64);
    let mut sum = 0.0;
    for tilt in middles().map(|share| PI * share - FRAC_PI_2) {
        let (sin, cos) = (inward + tilt).sin_cos();
        let chord = 2.0 * tilt.cos();
        for along in middles().map(|share| (FRAC_PI_2 * share).sin().powi(2)) {
            let radius = (point[0] + along * chord * cos).hypot(point[1] + along * chord * sin);
            sum += profile.stress(radius) * 2.0 * chord * (1.0 - along);
        }
    }
    sum * PI * FRAC_PI_2 / (NODES * NODES) as f64 / PI.powf(1.5)
}

#[test]
fn patches_off_centre_have_the_weight_functions_intensity() {
    // The front crosses the edge of the wide disc, where the sum above is itself only good to 1e-3.
    let profiles: [(&dyn StressProfile, f64); 4] =
        [(&Gaussian(0.05), 1e-4), (&Gaussian(0.8), 1e-4), (&Disc(0.45), 1e-3), (&Disc(1.0), 3e-3)];
    for (profile, tolerance) in profiles {
        let front = sampled(256, |theta| off_centre_circle(0.4, theta));
        let found = rates(&loading(1.0, 0.0, || integrated(profile)), &front, Refinement::USUAL);
        for i in [0, 37, 100, 128] {
            let (sin, cos) = (TAU * i as f64 / 256.0).sin_cos();
            let known = weighted_stress(profile, 0.4, [front[i] * cos, front[i] * sin]);
            let error = (found[i] / (1.0 - NU * NU)).sqrt() / known - 1.0;
            assert!(error.abs() < tolerance, "{error:e} at point {i}, against {tolerance:e}");
        }
    }
}

#[test]
fn tables_in_shear_have_the_point_force_and_the_uniform_stress_as_limits() {
    let front = lumpy(96, 1.0);
    let under = |shape: &dyn Fn() -> Shape| rates(&loading(0.0, 1.0, shape), &front, Refinement::FINE);
    assert!(relative(&under(&|| integrated(&Disc(1e-3))), &under(&|| Shape::Point)) < 1e-5);
    let even = || Shape::from_stress(&|_| 1.0, &[], [0.2, 5.0]).unwrap();
    assert!(relative(&under(&even), &under(&|| Shape::Uniform)) < 1e-4);
}

#[test]
fn first_order_errs_by_the_square_of_the_distortion() {
    let loading = loading(0.5, 1.0, || integrated(&Gaussian(0.9)));
    let error = |size: f64| {
        let front = lumpy(65, size);
        relative(&rates(&loading, &front, Refinement::FINE), &first_order_rate(&loading, &front))
    };
    assert!(error(0.0) < 1e-10);
    assert!((error(0.04) / error(0.02) - 4.0).abs() < 0.15);
}

#[test]
fn the_gradient_is_the_energys_derivative_under_a_disc_at_any_number_of_points() {
    for points in [8, 33, 50] {
        let mut crack = Crack::new(&loading(1.0, 0.7, || integrated(&Disc(0.8))), points, Refinement::USUAL);
        let front = lumpy(points, 1.0);
        let direction: Vec<f64> = (0..points).map(|i| ((i * i) as f64).sin()).collect();
        let mut gradient = vec![0.0; points];
        let [ahead, behind] = [1e-5, -1e-5]
            .map(|step| crack.solve(&moved(&front, step, &direction), 0.0, &mut gradient).unwrap());
        crack.solve(&front, 0.0, &mut gradient).unwrap();
        let error = (ahead - behind) / 2e-5 - dot(&gradient, &direction) / points as f64;
        assert!(error.abs() < 1e-7 * max_norm(&gradient), "{error:e} on {points} points");
    }
}

#[test]
fn the_volume_and_the_moment_obey_clapeyron_and_betti() {
    let shear_modulus = 0.5 / (1.0 + NU);
    let integrals = |loading: Arc<Loading>, front: &[f64]| {
        let mut crack = Crack::new(&loading, front.len(), Refinement::FINE);
        crack.release_rate(front, 0.0).unwrap();
        crack.volume_and_moment()
    };
    let oval = sampled(128, |theta| ellipse(2.0, 1.0, theta));
    let [volume, moment] = integrals(loading(1.0, 1.0, || Shape::Uniform), &oval);
    let [opening, sliding] = [false, true].map(|is_shear| -2.0 * ellipse_energy(2.0, 1.0, NU, is_shear));
    assert!((volume / opening - 1.0).abs() < 1e-5);
    assert!((moment / (shear_modulus * sliding) - 1.0).abs() < 1e-5);

    // A force at the centre gives as much as a uniform stress moves the centre, which is 3/2 of its mean slip.
    let area = 2.0 * PI;
    for shape in [&(|| Shape::Point) as &dyn Fn() -> Shape, &|| integrated(&Disc(1e-3))] {
        let [volume, moment] = integrals(loading(1.0, 1.0, shape), &oval);
        assert!((volume / (1.5 * opening / area) - 1.0).abs() < 1e-5);
        assert!((moment / (1.5 * shear_modulus * sliding / area) - 1.0).abs() < 1e-5);
    }
}

#[test]
fn the_exact_product_is_the_gradients_derivative_and_the_approximate_one_is_near_it() {
    let mut model =
        ExactPenny::new(&loading(1.0, 1.0, || Shape::Point), 128, Refinement::USUAL, f64::INFINITY);
    let front = lumpy(128, 1.0);
    let bump = sampled(128, |theta| (-30.0 * (theta - 2.0).powi(2)).exp());
    let mut gradient_at = |front: &[f64]| {
        let mut gradient = vec![0.0; 128];
        model.solve(front, 7.0, 0.0).unwrap().evaluate(front, 7.0, &mut gradient);
        gradient
    };
    let [ahead, behind] = [1e-5, -1e-5].map(|step| gradient_at(&moved(&front, step, &bump)));
    let known: Vec<f64> = ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / 2e-5).collect();

    // A fresh model has learnt nothing from those moves.
    let mut model =
        ExactPenny::new(&loading(1.0, 1.0, || Shape::Point), 128, Refinement::USUAL, f64::INFINITY);
    let mut product = vec![0.0; 128];
    let (_, state) = model.solve(&front, 7.0, 1e-6).unwrap().evaluate(&front, 7.0, &mut product);
    state.multiply(&bump, &mut product);
    assert!(relative(&product, &known) < 0.2);
    model.multiply(&front, 7.0, &bump, &mut product).unwrap();
    assert!(relative(&product, &known) < 2e-4);
}

#[test]
fn a_front_whose_curve_reaches_the_centre_is_an_error() {
    let mut front = vec![0.01; 16];
    front[3] = 5.0;
    let error =
        Crack::new(&loading(1.0, 0.0, || Shape::Point), 16, Refinement::USUAL).release_rate(&front, 1e-6);
    assert!(error.is_err_and(|error| error.to_string().contains("--points")));
}
