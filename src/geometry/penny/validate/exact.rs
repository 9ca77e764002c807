//! Exact elasticity against the cracks that are known in closed form, far from a circle.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::closed_forms::{
    ellipse, ellipse_energy, ellipse_intensities, off_centre_circle, off_centre_intensity, sampled,
};
use crate::error::Result;
use crate::geometry::checks::{Checks, worst};
use crate::geometry::penny::elasticity::loading::{Loading, Shape};
use crate::geometry::penny::exact::{Crack, Refinement};
use crate::lanes::{add_scaled, dot, max_distance, max_norm};

const POINTS: usize = 128;
const NU: f64 = 0.3;
/// Relative errors: of an energy, and of G or a stress intensity factor anywhere on the front.
const ENERGY: f64 = 1e-5;
const RATE: f64 = 2e-3;

pub fn validate_exact(checks: &mut Checks) -> Result<()> {
    for long in [1.5, 2.0, 3.0] {
        on_ellipse(checks, long, false)?;
        on_ellipse(checks, long, true)?;
    }
    off_centre(checks)?;
    differences(checks)
}

fn crack(normal: (f64, Shape), shear: (f64, Shape)) -> Crack {
    Crack::new(&Arc::new(Loading::new(NU, normal, shear)), POINTS, Refinement::FINE)
}

fn on_ellipse(checks: &mut Checks, long: f64, is_shear: bool) -> Result<()> {
    let mut crack = crack((f64::from(!is_shear), Shape::Uniform), (f64::from(is_shear), Shape::Uniform));
    let front = sampled(POINTS, |theta| ellipse(long, 1.0, theta));
    let mut gradient = vec![0.0; POINTS];
    let energy = TAU * crack.solve(&front, 0.0, &mut gradient)?;
    let known =
        |mode: usize| sampled(POINTS, |theta| ellipse_intensities(long, 1.0, NU, is_shear, theta)[mode]);
    let known = [0, 1, 2].map(known);
    let known_rate = |i: usize| {
        (1.0 - NU * NU) * (known[0][i].powi(2) + known[1][i].powi(2)) + (1.0 + NU) * known[2][i].powi(2)
    };

    let name = format!(
        "exact: ellipse {long}:1, {}",
        if is_shear { "shear (Kassir and Sih)" } else { "tension (Irwin)" }
    );
    let error = energy / ellipse_energy(long, 1.0, NU, is_shear) - 1.0;
    checks.record(format!("{name}, energy"), error.abs(), ENERGY);
    checks.record(
        format!("{name}, G"),
        worst((0..POINTS).map(|i| -gradient[i] / front[i] / known_rate(i) - 1.0)),
        RATE,
    );
    if is_shear {
        let found = crack.intensities(&front);
        for (mode, symbol) in [(1, "K_II"), (2, "K_III")] {
            let error = max_distance(&found[mode], &known[mode]) / max_norm(&known[mode]);
            checks.record(format!("{name}, {symbol}"), error, RATE);
        }
    }
    Ok(())
}

fn off_centre(checks: &mut Checks) -> Result<()> {
    const OFFSET: f64 = 0.5;
    let front = sampled(POINTS, |theta| off_centre_circle(OFFSET, theta));
    let rates = crack((1.0, Shape::Point), (0.0, Shape::Point)).release_rate(&front, 0.0)?;
    let known =
        front.iter().map(|&distance| (1.0 - NU * NU) * off_centre_intensity(OFFSET, distance).powi(2));
    let error = worst(rates.iter().zip(known).map(|(found, known)| found / known - 1.0));
    checks.record("exact: a point force half a radius off centre, G", error, RATE / 10.0);
    Ok(())
}

fn differences(checks: &mut Checks) -> Result<()> {
    const STEP: f64 = 1e-5;
    let mut crack = crack((2.0, Shape::Point), (0.3, Shape::Uniform));
    let front = sampled(POINTS, |theta| 1.0 + 0.25 * (2.0 * theta + 0.4).cos() + 0.08 * (7.0 * theta).sin());
    let direction = sampled(POINTS, |theta| 1.0 + (2.0 * theta).cos() + (9.0 * theta + 1.0).sin());
    let mut gradient = vec![0.0; POINTS];
    let mut difference = 0.0;
    for step in [STEP, -STEP] {
        let mut moved = front.clone();
        add_scaled(&mut moved, step, &direction);
        difference += crack.solve(&moved, 0.0, &mut gradient)? / (2.0 * step);
    }
    crack.solve(&front, 0.0, &mut gradient)?;
    let error = difference / (dot(&gradient, &direction) / POINTS as f64) - 1.0;
    checks.record("exact: the gradient against differences of the energy, mixed mode", error.abs(), 1e-7);
    Ok(())
}
