//! Locating a fold of the equilibrium path, where an instability starts.
//!
//! Newton's method solves two conditions for the front and the control together: no force, and no stiffness in the
//! softest mode.

use super::eigen::{softest_mode, solve_across};
use super::hessian::Hessian;
use crate::error::Result;
use crate::lanes::{Packed, add_scaled, dot, max_norm};
use crate::solver::{Energy, Front};

// Lengths are fractions of the material's feature, and changes in the control are fractions of its scale.

const MOST_ROUNDS: usize = 12;
/// The accuracy of the lowest eigenvalue in the first rounds, and then in the others, as a fraction of the
/// front's own stiffness.
const ACCURACIES: [f64; 4] = [1e-3, 1e-5, 1e-7, 1e-8];
/// The differences that stand for derivatives: by the control, and along the softest mode.
const CONTROL_PROBE: f64 = 1e-5;
const MODE_PROBE: f64 = 1e-3;
/// A round that would move the control or the front by more than these has lost the fold.
const MOST_CHANGE: f64 = 0.05;
const MOST_MOVE: f64 = 0.3;
/// Any but the first that moves the front by less than this has found it, since the next would move it far less.
const FOUND: f64 = 3e-4;

/// An equilibrium that is about to vanish.
pub struct Fold {
    pub position: Packed<f64>,
    pub control: f64,
    /// The mode that has no stiffness left, as a unit vector.
    pub mode: Vec<f64>,
    /// How fast that stiffness falls along the mode.
    pub softening: f64,
}

/// The fold near `start` whose mode is about `shape`, if Newton's method finds it. `length` is the feature, and
/// `scale` the control's. It takes differences of the gradient, so it asks for all the accuracy that the model has.
pub fn find_fold(
    energy: &mut Energy,
    start: &Front,
    mut shape: Vec<f64>,
    length: f64,
    scale: f64,
) -> Result<Option<Fold>> {
    let probe = CONTROL_PROBE * scale;
    // What a probe of the control adds to the gradient.
    let mut push = energy.evaluate_within(start.position.clone(), start.control + probe, 0.0)?.gradient;
    let mut front = energy.evaluate_within(start.position.clone(), start.control, 0.0)?;
    add_scaled(&mut push, -1.0, &front.gradient);
    let stiffness =
        energy.preconditioner(&front).shift().max(energy.paths().weight(front.size()) / front.size());
    for round in 0..MOST_ROUNDS {
        let accuracy = ACCURACIES[round.min(ACCURACIES.len() - 1)] * stiffness;
        let mode = softest_mode(&mut Hessian::at(energy, &front), shape, accuracy)?;
        if !mode.value.is_finite() {
            return Ok(None);
        }
        // The front slides along the mode to where the mode's stiffness is zero.
        let bend = second_derivative(energy, &front, &mode.shape, length)?;
        let softening = -dot(&bend, &mode.shape);
        let slide = mode.value / softening;
        if !(softening > 0.0 && slide.abs() * max_norm(&mode.shape) < MOST_MOVE * length) {
            return Ok(None);
        }

        // The change in the control, in probes, that leaves no force on the mode after that slide.
        let mut gradient = front.gradient.to_vec();
        add_scaled(&mut gradient, slide * slide / 2.0, &bend);
        let force = dot(&mode.shape, &gradient) + mode.value * slide;
        let probes = -force / dot(&mode.shape, &push);
        add_scaled(&mut gradient, probes, &push);
        let is_near = probes.abs() * CONTROL_PROBE < MOST_CHANGE;
        let correction = is_near.then(|| solve_across(&mut Hessian::at(energy, &front), &mode, gradient));
        let Some(correction) = correction.transpose()?.flatten() else { return Ok(None) };

        // The correction changes the mode's stiffness too.
        let slide = slide - dot(&bend, &correction) / softening;
        let moved = (slide.abs() * max_norm(&mode.shape)).max(max_norm(&correction));
        if moved > MOST_MOVE * length {
            return Ok(None);
        }
        let (mut position, control) = (front.position, front.control + probes * probe);
        add_scaled(&mut position, slide, &mode.shape);
        add_scaled(&mut position, -1.0, &correction);
        energy.keep_within_bounds(&mut position);
        shape = mode.shape;
        if round > 0 && moved < FOUND * length {
            return Ok(Some(Fold { position, control, mode: shape, softening }));
        }
        front = energy.evaluate_within(position, control, 0.0)?;
    }
    Ok(None)
}

/// The second derivative of the gradient along `shape`, by central differences.
fn second_derivative(energy: &mut Energy, front: &Front, shape: &[f64], length: f64) -> Result<Vec<f64>> {
    let probe = MODE_PROBE * length / max_norm(shape);
    let weight = 1.0 / (probe * probe);
    let mut difference = vec![0.0; shape.len()];
    add_scaled(&mut difference, -2.0 * weight, &front.gradient);
    for side in [-probe, probe] {
        let mut position = front.position.clone();
        add_scaled(&mut position, side, shape);
        add_scaled(&mut difference, weight, &energy.evaluate_within(position, front.control, 0.0)?.gradient);
    }
    Ok(difference)
}
