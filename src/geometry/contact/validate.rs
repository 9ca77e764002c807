//! The contact against its exact solutions. They are written out here in physical units, apart from the solver's.

use std::f64::consts::{PI, TAU};

use ndarray::Array2;

use super::cycle::unit_of_depth;
use super::roughness::{elastic_energy, rough_material};
use crate::analysis::roots::next_root;
use crate::case::{Case, Map, Overrides, Units, Values};
use crate::error::Result;
use crate::field::{Material, direction};
use crate::geometry::checks::{Checks, worst};
use crate::geometry::findings::{Conclusion, Findings};
use crate::lanes::mean;
use crate::quadrature::GaussLegendre;

// A rubber lens, in SI units.
const RADIUS: f64 = 2e-3;
const YOUNG: f64 = 1.5e6;
const NU: f64 = 0.5;
const MODULUS: f64 = YOUNG / (1.0 - NU * NU);
const ADHESION: f64 = 0.04;
const LENGTH: f64 = 5e-6;

pub fn validate(checks: &mut Checks) -> Result<Findings> {
    uniform(checks)?;
    rings(checks)?;
    concentric_waves(checks)?;
    mean_of_the_equivalent_field(checks)?;
    Ok(Findings::default())
}

fn lens(field: &str) -> Case {
    Case {
        geometry: "contact".into(),
        field: field.into(),
        sphere_radius: Some(RADIUS),
        young: YOUNG,
        nu: NU,
        gc0: Some(ADHESION),
        length: LENGTH,
        points: Some(16),
        ..Case::default()
    }
}

/// JKR's penetration for a circle of radius `a` whose edge has the work of adhesion `w`.
fn penetration(a: f64, w: f64) -> f64 {
    a * a / RADIUS - (TAU * w * a / MODULUS).sqrt()
}

fn scalar(conclusion: &Conclusion, key: &str) -> f64 {
    conclusion.scalars.iter().find(|(known, _)| *known == key).map_or(f64::NAN, |(_, value)| *value)
}

fn uniform(checks: &mut Checks) -> Result<()> {
    let (steps, conclusion) = checks.run_and_conclude(&lens("homogeneous"))?;
    let depth = (PI * PI * ADHESION * ADHESION * RADIUS / (MODULUS * MODULUS)).cbrt();
    let pull_off = -1.5 * PI * ADHESION * RADIUS;
    let errors = steps.iter().flat_map(|step| {
        let a = step.front[0];
        let force =
            4.0 * MODULUS * a.powi(3) / (3.0 * RADIUS) - (8.0 * PI * ADHESION * MODULUS * a.powi(3)).sqrt();
        [(penetration(a, ADHESION) - step.control) / depth, (force - step.force) / pull_off]
    });
    checks.record("contact: JKR's penetration and force", worst(errors), 1e-8);
    // The least force falls between two steps, a hundredth of the depth apart.
    let error = scalar(&conclusion, "pull_off_force") / pull_off - 1.0;
    checks.record("contact: JKR's pull-off force", error.abs(), 1e-4);
    let error = scalar(&conclusion, "last_penetration") / (-0.75 * depth) - 1.0;
    checks.record("contact: JKR's last penetration", error.abs(), 1e-6);
    let error = scalar(&conclusion, "hysteresis") / (pull_off * depth);
    checks.record("contact: no hysteresis on a uniform surface", error.abs(), 1e-8);
    Ok(())
}

/// On w = w0 (1 + σ cos 2πr/λ) the edge stays a circle, at the first root of G_J = w on its way.
fn rings(checks: &mut Checks) -> Result<()> {
    let sigma = 0.4;
    let wavelength = 2.0 * LENGTH;
    let steps = checks.run(&Case { sigma: Some(sigma), ..lens(&format!("rings:{wavelength}")) })?;
    let holding = |a: f64| penetration(a, ADHESION * (1.0 + sigma * (TAU * a / wavelength).cos()));
    let mut radius = (TAU * ADHESION * RADIUS * RADIUS / MODULUS).cbrt();
    let errors = steps.iter().flat_map(|step| {
        let heading = (step.control - holding(radius)).signum();
        radius = next_root(|a| holding(a) - step.control, radius, heading * wavelength / 2e4);
        step.front.iter().map(move |a| a / radius - 1.0)
    });
    checks.record("contact: rings, the first root of G = w both ways", worst(errors), 1e-6);
    Ok(())
}

/// The material of a square map of `side` pixels, from its heights against z and x.
fn rough(side: usize, pixel: f64, height: impl Fn(f64, f64) -> f64) -> Result<Material> {
    let case = Case { pixel_size: Some(pixel), ..lens("homogeneous") };
    let place = |index: usize| (index as f64 - (side - 1) as f64 / 2.0) * pixel;
    let heights = Array2::from_shape_fn((side, side), |(i, j)| height(place(i), place(j)));
    let map = Map::of_array(heights.into_dyn(), "heights", &case)?;
    Ok(rough_material(map, &case, unit_of_depth(&case, ADHESION))?.0)
}

/// On the heights A cos qr, Guduru (2007) adds (π/2) A qa H0(qa) to JKR's penetration, with H0 Struve's function. This
/// gives what a run misses of that at each step, over the size of that term.
fn error_on_waves(checks: &Checks, amplitude: f64, wavelength: f64) -> Result<Vec<f64>> {
    const MAP_SIDE: f64 = 240e-6;
    const PIXELS_TO_A_WAVE: f64 = 8.0;
    let q = TAU / wavelength;
    let pixel = wavelength / PIXELS_TO_A_WAVE;
    let material = rough((MAP_SIDE / pixel) as usize, pixel, |z, x| amplitude * (q * z.hypot(x)).cos())?;
    let penetrations = Values::List((0..60).map(|i| f64::from(i) * 15e-9).collect());
    let case = Case { penetrations: Some(penetrations), ..lens("homogeneous") };
    let overrides = Overrides { material: Some((material, ADHESION)), ..Overrides::default() };
    let (steps, _) = checks.run_with(&case, &overrides)?;

    let rule = GaussLegendre::new(200);
    let errors = steps.iter().map(|step| {
        let a = mean(&step.front);
        let waves = amplitude * q * a * rule.integrate(0.0, PI / 2.0, |t| (q * a * t.sin()).sin());
        // His penetration starts from the central crest, and ours from the mean plane.
        let guduru = penetration(a, ADHESION) + waves - amplitude;
        (step.control - guduru) / (amplitude * (PI * q * a / 2.0).sqrt())
    });
    Ok(errors.collect())
}

/// Turning the waves upside down tells the odd orders of the error from the even. The first order is Guduru's in the
/// limit of a straight edge, which is approached as 0.4/√(qa).
fn concentric_waves(checks: &mut Checks) -> Result<()> {
    const AMPLITUDE: f64 = 2e-9;
    const WAVELENGTH: f64 = 8e-6;
    let odd_and_even = |amplitude: f64, wavelength: f64| -> Result<[f64; 2]> {
        let crests = error_on_waves(checks, amplitude, wavelength)?;
        let troughs = error_on_waves(checks, -amplitude, wavelength)?;
        Ok([1.0, -1.0].map(|sign| worst(crests.iter().zip(&troughs).map(|(a, b)| (a + sign * b) / 2.0))))
    };
    let [first_order, rest] = odd_and_even(AMPLITUDE, WAVELENGTH)?;
    let [_, rest_when_lower] = odd_and_even(AMPLITUDE / 2.0, WAVELENGTH)?;
    let when_shorter = worst(error_on_waves(checks, AMPLITUDE / 10.0, WAVELENGTH / 2.0)?);
    let name = "contact: Guduru's waves to first order in amplitude, against λ/a";
    checks.record_order(name, first_order, 0.06, when_shorter, 0.5);
    // These two are relative to terms of first order, so the lower one counts for half.
    let name = "contact: Guduru's waves, the rest against the amplitude";
    checks.record_order(name, rest, 0.02, rest_when_lower / 2.0, 2.0);
    Ok(())
}

/// Roughness lowers the mean w by the energy of full contact, E*/4 Σ |q| |h_q|² (Persson and Tosatti 2001).
fn mean_of_the_equivalent_field(checks: &mut Checks) -> Result<()> {
    const SIDE: usize = 256;
    const AMPLITUDE: f64 = 20e-9;
    let period = SIDE as f64 * LENGTH / 4.0;
    // Whole numbers of waves over the map, in all directions.
    let waves = (0..12).map(|i| direction(i, 23).map(|c| ((20 + 2 * i) as f64 * c).round() * TAU / period));
    let waves: Vec<[f64; 2]> = waves.collect();
    let height = |z: f64, x: f64| -> f64 {
        waves.iter().enumerate().map(|(i, [q_z, q_x])| AMPLITUDE * (q_z * z + q_x * x + i as f64).cos()).sum()
    };
    let energy: f64 =
        waves.iter().map(|[q_z, q_x]| MODULUS / 8.0 * q_z.hypot(*q_x) * AMPLITUDE.powi(2)).sum();

    let surface = |sign: f64| rough(SIDE, period / SIDE as f64, |z, x| sign * height(z, x));
    let surfaces = [surface(1.0)?, surface(-1.0)?];
    let units = Units { young: YOUNG, toughness: ADHESION, length: LENGTH };
    let error = elastic_energy(&surfaces[0], &units) / energy - 1.0;
    checks.record("contact: Persson and Tosatti's energy", error.abs(), 1e-10);
    // Over a finite map the linear term does not quite average out, but over a surface and its mould it does.
    let changes = surfaces.map(|material| {
        material.amplitude * material.sample_square(0.49 * period / LENGTH, 400).mean().unwrap_or(f64::NAN)
    });
    let error = -ADHESION * mean(&changes) / energy - 1.0;
    checks.record("contact: roughness lowers the mean w by that energy", error.abs(), 0.02);
    Ok(())
}
