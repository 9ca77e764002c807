use std::f64::consts::{FRAC_PI_4, TAU};

use ndarray::Array2;

use super::*;
use crate::field::direction;

/// From heights as a function of z and x, on pixels of side 1 about the map's middle, with E* = w0 = 1.
fn rough(shape: [usize; 2], height: impl Fn(f64, f64) -> f64) -> (Material, String) {
    let place = |index: usize, axis: usize| index as f64 - (shape[axis] - 1) as f64 / 2.0;
    let heights = Array2::from_shape_fn(shape, |(i, j)| height(place(i, 0), place(j, 1)));
    let case = Case { pixel_size: Some(1.0), ..Case::default() };
    let map = Map::of_array(heights.into_dyn(), "heights", &case).unwrap();
    let (material, reading) = rough_material(map, &case, 1.0).unwrap();
    (material, reading.to_string())
}

/// The equivalent w on a ray, at `count` radii a tenth of a pixel apart.
fn on_ray(material: &Material, direction: [f64; 2], start: f64, count: usize) -> Vec<f64> {
    let mut values = vec![0.0; count];
    material.pattern.ray(direction, start, 0.1, &mut values);
    values.iter().map(|f| 1.0 + material.amplitude * f).collect()
}

/// The largest error of w between the radii 10 and 30, for the heights 0.1 cos(q·x + 1).
fn error_on_a_plane_wave(material: &Material, [q_z, q_x]: [f64; 2]) -> f64 {
    let errors = (0..37).flat_map(|ray| {
        let [cos, sin] = direction(ray, 37);
        let out = q_z * cos + q_x * sin;
        let lead = out.atan2((q_x * cos - q_z * sin).abs()) / 2.0;
        (100..).zip(on_ray(material, [cos, sin], 10.0, 200)).map(move |(tenths, w)| {
            let k =
                -0.1 * (q_z.hypot(q_x) / 2.0).sqrt() * (out * f64::from(tenths) / 10.0 + 1.0 + lead).cos();
            (w - (1.0 - SQRT_2 * k - k * k / 2.0)).abs()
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
        // Between two directions, the kink of |q_along| is missed by up to a quarter of their angle.
        let error = error_on_a_plane_wave(&material, q);
        assert!(error < TAU / 64.0 / 4.0, "{error}");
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
    assert!(error < 0.04, "{error}");
    let energy = material.amplitude.powi(2) / 4.0;
    assert!((energy / (q[0].hypot(q[1]) * 0.01 / 8.0) - 1.0).abs() < 0.02, "{energy}");
    let towards_the_hole = [55.0, -40.0].map(|c| c / 55_f64.hypot(40.0));
    assert!((58.0..64.0).contains(&material.pattern.extent([0.0; 2], towards_the_hole)));
}

#[test]
fn on_concentric_waves_w_is_least_three_eighths_of_a_wavelength_outside_each_crest() {
    let wavelength = 8.0;
    let (material, _) = rough([200, 200], |z, x| 0.01 * (TAU * z.hypot(x) / wavelength).cos());
    for ray in 0..7 {
        let w = on_ray(&material, direction(ray, 7), 9.0 * wavelength, 80);
        let least = (0..80).min_by(|&a, &b| w[a].total_cmp(&w[b])).unwrap();
        assert!((least as f64 / 80.0 * TAU - 3.0 * FRAC_PI_4).abs() < 0.1, "{least} on ray {ray}");
    }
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
