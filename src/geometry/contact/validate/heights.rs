//! The contact on maps of heights, against exact solutions. They are written out in physical units, apart from the solver's.

use std::f64::consts::{PI, TAU};

use ndarray::Array2;

use super::{ADHESION, LENGTH, MODULUS, RADIUS, first_radius, lens, penetration};
use crate::case::{Case, Map, Overrides};
use crate::error::Result;
use crate::field::{Material, direction};
use crate::geometry::checks::{Checks, worst};
use crate::geometry::contact::roughness::rough_material;
use crate::geometry::contact::setup::unit_of_depth;
use crate::geometry::findings::Conclusion;
use crate::history::Step;
use crate::lanes::mean;
use crate::quadrature::GaussLegendre;

/// The side of most maps here. The first contact has a radius of 80 µm.
const MAP_SIDE: f64 = 300e-6;
const PULL_OFF: f64 = -1.5 * PI * ADHESION * RADIUS;

pub fn validate(checks: &mut Checks) -> Result<()> {
    dome(checks)?;
    long_waves(checks)?;
    concentric_waves(checks)?;
    mean_of_the_equivalent_field(checks)
}

/// The material of a square map of `side` pixels, from its heights against z and x.
fn rough(side: usize, pixel: f64, height: impl Fn(f64, f64) -> f64) -> Result<Material> {
    let case = Case { pixel_size: Some(pixel), ..lens("homogeneous") };
    let place = |index: usize| (index as f64 - (side - 1) as f64 / 2.0) * pixel;
    let heights = Array2::from_shape_fn((side, side), |(i, j)| height(place(i), place(j)));
    let map = Map::of_array(heights.into_dyn(), "heights", &case)?;
    Ok(rough_material(map, &case, unit_of_depth(&case, ADHESION), first_radius() / LENGTH)?.0)
}

/// The lens's default cycle on these heights.
fn cycle(checks: &Checks, side: usize, height: impl Fn(f64, f64) -> f64) -> Result<(Vec<Step>, Conclusion)> {
    let material = rough(side, MAP_SIDE / side as f64, height)?;
    let overrides = Overrides { material: Some((material, ADHESION)), ..Overrides::default() };
    checks.run_with(&lens("homogeneous"), &overrides)
}

/// The curvatures of the sphere and of a dome add up, and JKR's pull-off force goes as the inverse of their sum.
fn dome(checks: &mut Checks) -> Result<()> {
    let (_, conclusion) = cycle(checks, 64, |z, x| -(z * z + x * x) / (10.0 * RADIUS))?;
    let error = conclusion.scalar("pull_off_force") / (5.0 / 6.0 * PULL_OFF) - 1.0;
    checks.record("contact: JKR's pull-off force on a dome", error.abs(), 1e-4);
    Ok(())
}

/// The heights A cos qz give a circle the profile g = a²/R − A cos qa, and so the force 2E* (aΔ − ∫ g dr). The edge is
/// not quite a circle, which changes the force at second order in A.
fn long_waves(checks: &mut Checks) -> Result<()> {
    let q = TAU / 230e-6;
    let mut errors = Vec::new();
    for amplitude in [80e-9, -80e-9] {
        let force = |a: f64| {
            let depth = penetration(a, ADHESION) - amplitude * (q * a).cos();
            2.0 * MODULUS * (a * depth - a.powi(3) / (3.0 * RADIUS) + amplitude * (q * a).sin() / q)
        };
        let least = (1..1000).map(|i| force(f64::from(i) * 1e-7)).fold(0.0, f64::min);
        let (_, conclusion) = cycle(checks, 64, |z, _| amplitude * (q * z).cos())?;
        errors.push(conclusion.scalar("pull_off_force") / least - 1.0);
    }
    checks.record("contact: pull-off on the crest and in the trough of a long wave", worst(errors), 7e-3);
    Ok(())
}

/// On the heights A cos qr, Guduru (2007) adds A (π/2) qa H0(qa) to JKR's penetration, with H0 Struve's function. At this
/// amplitude the edge jumps from wave to wave. The error is relative to the size of that term.
fn concentric_waves(checks: &mut Checks) -> Result<()> {
    const AMPLITUDE: f64 = 60e-9;
    const SIDE: usize = 240;
    let q = TAU / 15e-6;
    let height = |z: f64, x: f64| AMPLITUDE * (q * z.hypot(x)).cos();
    let (steps, _) = cycle(checks, SIDE, height)?;
    let place = |index: usize| (index as f64 - (SIDE - 1) as f64 / 2.0) * MAP_SIDE / SIDE as f64;
    let level = mean(&(0..SIDE * SIDE).map(|i| height(place(i / SIDE), place(i % SIDE))).collect::<Vec<_>>());

    let rule = GaussLegendre::new(200);
    let errors = steps.iter().map(|step| {
        let a = mean(&step.front);
        let waves = AMPLITUDE * q * a * rule.integrate(0.0, PI / 2.0, |t| (q * a * t.sin()).sin());
        // His penetration starts from the central crest, and ours from the mean plane.
        let guduru = penetration(a, ADHESION) + waves - (AMPLITUDE - level);
        (step.control - guduru) / (AMPLITUDE * (PI * q * a / 2.0).sqrt())
    });
    checks.record("contact: Guduru's concentric waves, through their jumps", worst(errors), 2e-3);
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
    let error =
        surfaces[0].pattern.surface().map_or(f64::NAN, |surface| surface.energy) * ADHESION / energy - 1.0;
    checks.record("contact: Persson and Tosatti's energy", error.abs(), 1e-10);
    // Over a finite map the linear term does not quite average out, but over a surface and its mould it does.
    let changes = surfaces.map(|material| {
        material.amplitude * material.sample_square(0.35 * period / LENGTH, 400).mean().unwrap_or(f64::NAN)
    });
    let error = -ADHESION * mean(&changes) / energy - 1.0;
    checks.record("contact: roughness lowers the mean w by that energy", error.abs(), 0.02);
    Ok(())
}
