use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use num_complex::Complex64;

use super::*;
use crate::field::direction;
use crate::quadrature::GaussLegendre;

/// Heights as a function of z and x, on pixels of side 1 about the map's middle.
fn sampled(shape: [usize; 2], height: impl Fn(f64, f64) -> f64) -> (Array2<f64>, Grid) {
    let grid = Grid { origin: shape.map(|side| -((side - 1) as f64) / 2.0), pixel: [1.0; 2] };
    let on_pixel = |(i, j)| {
        let [z, x] = grid.point([i, j]);
        height(z, x)
    };
    (Array2::from_shape_fn(shape, on_pixel), grid)
}

/// With E* = w0 = 1.
fn rough(shape: [usize; 2], height: impl Fn(f64, f64) -> f64) -> (Material, String) {
    let case = Case { pixel_size: Some(1.0), ..Case::default() };
    let map = Map::of_array(sampled(shape, height).0.into_dyn(), "heights", &case).unwrap();
    let (material, reading) = rough_material(map, &case, 1.0, 20.0).unwrap();
    (material, reading.to_string())
}

/// χ on the circle of radius `a`, at the angles 2πi/37.
fn lift_on(a: f64, side: usize, height: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let (heights, grid) = sampled([side; 2], height);
    let lift = Lift::new(&Spline::through(heights, grid), 1.1 * a);
    (0..37).map(|ray| lift.at(direction(ray, 37).map(|c| c * a)).iter().sum()).collect()
}

/// The equivalent w on a ray, at `count` radii a tenth of a pixel apart.
fn on_ray(material: &Material, direction: [f64; 2], start: f64, count: usize) -> Vec<f64> {
    let mut values = vec![0.0; count];
    material.pattern.ray(direction, start, 0.1, &mut values);
    values.iter().map(|f| 1.0 + material.amplitude * f).collect()
}

/// χ_n for n = 0, 1, … on the heights exp(iqz): iⁿ qa j_(n−1)(qa), where j_(−1)(x) = cos x / x. Each spherical Bessel
/// function is ½ (−i)ⁿ ∫ exp(ixt) P_n(t) dt, which is integrated here.
fn modes_of_a_plane_wave(qa: f64) -> Vec<Complex64> {
    let mut modes = vec![Complex64::ZERO; (1.3 * qa) as usize + 15];
    modes[0] = qa.cos().into();
    for &(t, weight) in GaussLegendre::new(modes.len() + 20).as_node_weight_pairs() {
        let [mut before, mut legendre] = [0.0, 1.0];
        for (n, mode) in (1..).map(f64::from).zip(&mut modes[1..]) {
            *mode += Complex64::i() * Complex64::cis(qa * t) * (qa / 2.0 * weight * legendre);
            [before, legendre] = [legendre, ((2.0 * n - 1.0) * t * legendre - (n - 1.0) * before) / n];
        }
    }
    modes
}

/// Their sum at an angle from the wave vector.
fn sum_of(modes: &[Complex64], angle: f64) -> Complex64 {
    modes[0]
        + (1..).zip(&modes[1..]).map(|(n, mode)| mode * 2.0 * (f64::from(n) * angle).cos()).sum::<Complex64>()
}

fn angle(ray: usize) -> f64 {
    TAU * ray as f64 / 37.0
}

#[test]
fn a_plane_wave_of_any_length_lifts_the_edge_by_its_series_of_bessel_functions() {
    // The last two have eight and four pixels to a wave.
    for (qa, a, tolerance) in
        [(0.1, 3.3, 1e-5), (1.0, 30.0, 1e-5), (10.0, 60.0, 1e-4), (50.0, 64.0, 3e-3), (100.0, 64.0, 0.04)]
    {
        let modes = modes_of_a_plane_wave(qa);
        let found = lift_on(a, 170, |z, x| (qa / a * (0.6 * z + 0.8 * x) + 1.0).cos());
        for (ray, found) in found.into_iter().enumerate() {
            let expected = (Complex64::cis(1.0) * sum_of(&modes, angle(ray) - 0.8_f64.atan2(0.6))).re;
            let error = (found - expected).abs() / (1.0 + PI * qa / 2.0).sqrt();
            assert!(error < tolerance, "qa = {qa}, ray {ray}: {error}");
        }
    }
}

/// On a straight edge a wave has K_R = −√((|q_along| + i q_out)/2) h_q.
#[test]
fn short_waves_act_as_on_a_straight_edge() {
    for (qa, most) in [(10.0, 0.06), (100.0, 0.015)] {
        let a = 200.0;
        let [cosine, sine] = [0.0, FRAC_PI_2].map(|lag| lift_on(a, 460, |z, _| (qa / a * z - lag).cos()));
        let squares = (0..37).map(|ray| {
            let (sin, cos) = angle(ray).sin_cos();
            let straight = (Complex64::new(sin.abs(), cos) * PI * qa / 2.0).sqrt() * Complex64::cis(qa * cos);
            (Complex64::new(cosine[ray], sine[ray]) / straight - 1.0).norm_sqr()
        });
        let difference = (squares.sum::<f64>() / 37.0).sqrt();
        assert!((most / 3.0..most).contains(&difference), "qa = {qa}: {difference}");
    }
}

#[test]
fn a_tilt_and_a_saddle_have_their_closed_forms() {
    let a = 20.0;
    let [tilt, saddle] = [lift_on(a, 70, |z, _| 0.3 * z), lift_on(a, 70, |z, x| z * z - x * x)];
    for ray in 0..37 {
        assert!((tilt[ray] / (0.6 * a) - angle(ray).cos()).abs() < 1e-5);
        assert!((saddle[ray] / (8.0 / 3.0 * a * a) - (2.0 * angle(ray)).cos()).abs() < 1e-5);
    }
}

/// The largest error of w between the radii 10 and 30, for the heights 0.1 cos(q·x + 1).
fn error_on_a_plane_wave(material: &Material, [q_z, q_x]: [f64; 2]) -> f64 {
    let errors = (10..30).map(f64::from).flat_map(|a| {
        let modes = modes_of_a_plane_wave(q_z.hypot(q_x) * a);
        (0..37).map(move |ray| {
            let ripple = Complex64::cis(1.0) * (sum_of(&modes, angle(ray) - q_x.atan2(q_z)) - modes[0]);
            let k = -0.1 * ripple.re / (PI * a).sqrt();
            (on_ray(material, direction(ray, 37), a, 1)[0] - (1.0 - SQRT_2 * k - k * k / 2.0)).abs()
        })
    });
    errors.fold(0.0, f64::max) / (0.1 * q_z.hypot(q_x).sqrt())
}

#[test]
fn a_plane_wave_has_its_closed_form_on_every_ray() {
    for shape in [[96, 80], [75, 81]] {
        let q = [TAU * 5.0 / shape[0] as f64, -TAU * 7.0 / shape[1] as f64];
        let (material, account) = rough(shape, |z, x| 3.0 + 0.1 * (q[0] * z + q[1] * x + 1.0).cos());
        assert!(account.contains("taken as periodic; its mean height, 3,"), "{account}");
        let error = error_on_a_plane_wave(&material, q);
        assert!(error < 2e-3, "{error}");
        let energy = material.amplitude.powi(2) / 4.0;
        assert!((energy / (q[0].hypot(q[1]) * 0.01 / 8.0) - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_tilt_open_edges_and_a_hole_far_away_change_little() {
    let q = [0.37, -0.51];
    let (material, account) = rough([150, 131], |z, x| match (z - 55.0).hypot(x + 40.0) < 4.0 {
        true => f64::NAN,
        false => 0.1 * (q[0] * z + q[1] * x + 1.0).cos() + 1e3 + 0.5 * z - 2.0 * x,
    });
    assert!(account.contains("0.5 along z and -2 along x") && account.contains("bridged"), "{account}");
    let error = error_on_a_plane_wave(&material, q);
    assert!(error < 5e-3, "{error}");
    let energy = material.amplitude.powi(2) / 4.0;
    assert!((energy / (q[0].hypot(q[1]) * 0.01 / 8.0) - 1.0).abs() < 0.02, "{energy}");
    let towards_the_hole = [55.0, -40.0].map(|c| c / 55_f64.hypot(40.0));
    assert!((58.0..64.0).contains(&material.pattern.extent([0.0; 2], towards_the_hole)));
}

#[test]
fn concentric_waves_lift_the_edge_least_three_eighths_of_a_wavelength_outside_each_crest() {
    let (material, _) = rough([200, 200], |z, x| 0.01 * (TAU * z.hypot(x) / 16.0).cos());
    let Surface { mean_lift, spacing, .. } = material.pattern.surface().unwrap();
    let [crest, next] = [64.0, 80.0].map(|radius: f64| (radius / spacing).round() as usize);
    let least = (crest..next).min_by(|&a, &b| mean_lift[a].total_cmp(&mean_lift[b])).unwrap();
    assert!(((least - crest) as f64 * spacing / 16.0 * TAU - 3.0 * FRAC_PI_4).abs() < 0.1, "{least}");
    // None of that is left in the field.
    assert!(on_ray(&material, direction(1, 7), 64.0, 160).iter().all(|w| (w - 1.0).abs() < 1e-5));
}

#[test]
fn a_flat_map_is_a_uniform_material_even_if_it_is_tilted() {
    for slope in [0.0, 0.3] {
        let (material, _) = rough([4, 5], |z, _| 2.0 + slope * z);
        assert!(on_ray(&material, [1.0, 0.0], 0.0, 10).iter().all(|w| (w - 1.0).abs() < 1e-12));
    }
}

#[test]
fn a_gap_in_a_plane_is_bridged_by_that_plane() {
    let plane = Array2::from_shape_fn((40, 37), |(i, j)| i as f64 - 0.5 * j as f64);
    let mut bridged = plane.clone();
    bridged.slice_mut(ndarray::s![9..22, 14..29]).fill(f64::NAN);
    levelling::bridge_gaps(&mut bridged);
    assert!(bridged.iter().zip(&plane).all(|(a, b)| (a - b).abs() < 0.2));
}
