//! Locating a fold of the equilibrium path, where an instability starts.
//!
//! Newton's method solves two conditions for the front and the control together: no force, and no stiffness in the
//! softest mode.

use super::eigen::{Mode, softest_mode, solve_across};
use super::stability::State;
use crate::error::Result;
use crate::lanes::{add_scaled, dot, max_norm};
use crate::solver::Energy;

// Lengths are fractions of the material's feature, and changes in the control are fractions of its scale.

const MOST_ROUNDS: usize = 12;
/// The accuracy of the lowest eigenvalue in the first rounds, and then in the others.
const ACCURACIES: [f64; 4] = [1e-6, 1e-8, 1e-10, 1e-12];
/// The differences that stand for derivatives: by the control, and along the softest mode.
const CONTROL_PROBE: f64 = 1e-5;
const MODE_PROBE: f64 = 1e-3;
/// A round that would move the control or the front by more than these has lost the fold.
const MOST_CHANGE: f64 = 0.05;
const MOST_MOVE: f64 = 0.2;
/// One that moves the front by less than this has found it.
const FOUND: f64 = 1e-6;

/// The fold near `here` from which the front jumps towards `next`, with its softest mode, if Newton's method finds it.
pub fn find_fold(
    energy: &mut Energy,
    here: &State,
    next: &State,
    length: f64,
) -> Result<Option<(State, Vec<f64>)>> {
    let mut state = here.clone();
    let mut shape: Vec<f64> = next.front.iter().zip(&here.front).map(|(to, from)| to - from).collect();
    next.restore(energy)?;
    let scale = energy.elasticity.control_scale();
    for round in 0..MOST_ROUNDS {
        let probe = CONTROL_PROBE * scale;
        energy.evaluate_at(&state.front, state.control + probe)?;
        let mut push = energy.gradient.to_vec();
        state.restore(energy)?;
        let mut gradient = energy.gradient.to_vec();
        add_scaled(&mut push, -1.0, &gradient);

        let free = energy.free_points();
        let mode = softest_mode(energy, free.as_deref(), shape, ACCURACIES[round.min(ACCURACIES.len() - 1)])?;
        // The change in the control, in probes, that leaves no force on the mode.
        let force = dot(&mode.shape, &gradient);
        let probes = -force / dot(&mode.shape, &push);
        if !(mode.value.is_finite() && probes.abs() * CONTROL_PROBE < MOST_CHANGE) {
            return Ok(None);
        }
        add_scaled(&mut gradient, probes, &push);
        let Some(correction) = solve_across(energy, free.as_deref(), &mode, gradient) else {
            return Ok(None);
        };

        let softening = -third_derivative(energy, &state.front, &mode, force, length)?;
        let slide = mode.value / softening;
        let moved = (slide.abs() * max_norm(&mode.shape)).max(max_norm(&correction));
        if !(softening > 0.0 && moved < MOST_MOVE * length) {
            return Ok(None);
        }
        add_scaled(&mut state.front, slide, &mode.shape);
        add_scaled(&mut state.front, -1.0, &correction);
        state.front.iter_mut().zip(&*energy.lower).for_each(|(a, lower)| *a = a.max(*lower));
        state.control += probes * probe;
        shape = mode.shape;
        if moved < FOUND * length {
            return Ok(Some((state, shape)));
        }
    }
    Ok(None)
}

/// Of the energy along `mode`, given the first derivative at `front`.
fn third_derivative(energy: &mut Energy, front: &[f64], mode: &Mode, first: f64, length: f64) -> Result<f64> {
    let probe = MODE_PROBE * length / max_norm(&mode.shape);
    let mut difference = -2.0 * first;
    for side in [-probe, probe] {
        energy.front.copy_from_slice(front);
        add_scaled(&mut energy.front, side, &mode.shape);
        energy.evaluate()?;
        difference += dot(&mode.shape, &energy.gradient);
    }
    Ok(difference / (probe * probe))
}
