//! Locating a fold of the equilibrium path, where an instability starts.
//!
//! Newton's method solves two conditions for the front and the control together: no force, and no stiffness in the
//! softest mode.

use super::eigen::{softest_mode, solve_across};
use super::stability::State;
use crate::error::Result;
use crate::lanes::{add_scaled, dot, max_norm};
use crate::solver::Energy;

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
    pub state: State,
    /// The mode that has no stiffness left, as a unit vector.
    pub mode: Vec<f64>,
    /// How fast that stiffness falls along the mode.
    pub softening: f64,
}

/// The fold near `state` whose mode is about `shape`, if Newton's method finds it. `length` is the feature, and
/// `scale` the control's.
pub fn find_fold(
    energy: &mut Energy,
    mut state: State,
    mut shape: Vec<f64>,
    length: f64,
    scale: f64,
) -> Result<Option<Fold>> {
    let probe = CONTROL_PROBE * scale;
    energy.evaluate_at(&state.front, state.control + probe)?;
    let mut push = energy.gradient.to_vec();
    state.restore(energy)?;
    energy.factor();
    add_scaled(&mut push, -1.0, &energy.gradient);
    let stiffness =
        energy.shift().max(energy.paths().weight(energy.elasticity.size()) / energy.elasticity.size());
    for round in 0..MOST_ROUNDS {
        let mut gradient = energy.gradient.to_vec();

        let free = energy.free_points();
        let accuracy = ACCURACIES[round.min(ACCURACIES.len() - 1)] * stiffness;
        let mode = softest_mode(energy, free.as_deref(), shape, accuracy)?;
        if !mode.value.is_finite() {
            return Ok(None);
        }
        let bend = second_derivative(energy, &state.front, &gradient, &mode.shape, length)?;
        let softening = -dot(&bend, &mode.shape);
        let slide = mode.value / softening;
        if !(softening > 0.0 && slide.abs() * max_norm(&mode.shape) < MOST_MOVE * length) {
            return Ok(None);
        }

        // The change in the control, in probes, that leaves no force on the mode after that slide.
        add_scaled(&mut gradient, slide * slide / 2.0, &bend);
        let force = dot(&mode.shape, &gradient) + mode.value * slide;
        let probes = -force / dot(&mode.shape, &push);
        add_scaled(&mut gradient, probes, &push);
        let is_near = probes.abs() * CONTROL_PROBE < MOST_CHANGE;
        let correction = is_near.then(|| solve_across(energy, free.as_deref(), &mode, gradient));
        let Some(correction) = correction.flatten() else { return Ok(None) };

        // The correction changes the mode's stiffness too.
        let slide = slide - dot(&bend, &correction) / softening;
        let moved = (slide.abs() * max_norm(&mode.shape)).max(max_norm(&correction));
        if moved > MOST_MOVE * length {
            return Ok(None);
        }
        add_scaled(&mut state.front, slide, &mode.shape);
        add_scaled(&mut state.front, -1.0, &correction);
        state.front.iter_mut().zip(&*energy.lower).for_each(|(a, lower)| *a = a.max(*lower));
        state.control += probes * probe;
        shape = mode.shape;
        if round > 0 && moved < FOUND * length {
            return Ok(Some(Fold { state, mode: shape, softening }));
        }
        state.restore(energy)?;
    }
    Ok(None)
}

/// Of the gradient along `shape`, given the `gradient` at `front`. The energy is left within a probe of it.
fn second_derivative(
    energy: &mut Energy,
    front: &[f64],
    gradient: &[f64],
    shape: &[f64],
    length: f64,
) -> Result<Vec<f64>> {
    let probe = MODE_PROBE * length / max_norm(shape);
    let weight = 1.0 / (probe * probe);
    let mut difference = vec![0.0; front.len()];
    add_scaled(&mut difference, -2.0 * weight, gradient);
    for side in [-probe, probe] {
        energy.front.copy_from_slice(front);
        add_scaled(&mut energy.front, side, shape);
        energy.evaluate()?;
        add_scaled(&mut difference, weight, &energy.gradient);
    }
    Ok(difference)
}
