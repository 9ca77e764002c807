//! Whether a step held an instability, and how near the next one is.

use super::eigen::softest_mode;
use super::hessian::Hessian;
use crate::error::Result;
use crate::lanes::max_distance;
use crate::solver::{Energy, Front, Goal, Relaxation};

/// A front that comes back this near, as a fraction of the material's feature, has retraced its path.
const RETRACED: f64 = 0.02;
/// It may recede this many times as far behind where it came from. Else it would converge onto its bound.
const ROOM: f64 = 5.0;
/// A point at which Gc exceeds G by this much is pinned.
const PINNED: f64 = 1e-5;
/// The way back is followed to each of these Griffith residuals, while each closes the gap by `CLOSING` or better.
const TOLERANCES: [f64; 3] = [1e-4, 1e-6, 1e-8];
const CLOSING: f64 = 0.9;
const EIGENVALUE_ACCURACY: f64 = 1e-9;

/// The first equilibrium under `control` that `settle` finds from the equilibrium `start`, in as many increments as the elastic
/// model needs.
pub fn follow(
    energy: &mut Energy,
    start: &Front,
    control: f64,
    mut settle: impl FnMut(&mut Energy, Front) -> Result<Front>,
) -> Result<Front> {
    let mut front = start.clone();
    loop {
        let next = front.toward(control);
        let pushed = energy.evaluate(front.position, next)?;
        front = settle(energy, pushed)?;
        if next == control {
            return Ok(front);
        }
    }
}

/// The lowest eigenvalue of the Hessian on the free points of a front.
pub fn lowest_eigenvalue(energy: &mut Energy, front: &Front) -> Result<f64> {
    // The softest mode has one sign, so a constant overlaps it. The ripple breaks any symmetry of the field.
    let start = (0..front.position.len()).map(|i| 1.0 + 0.1 * ((i * i % 97) as f64 / 97.0)).collect();
    Ok(softest_mode(&mut Hessian::at(energy, front), start, EIGENVALUE_ACCURACY)?.value)
}

/// The paper's backward continuation: from `after`, the control is taken back to that of `before` and the front may
/// recede. If it does not return to `before`, the step held an instability.
///
/// Returns the energy radiated in that case, estimated as the drop between the two fronts, averaged over the two controls.
pub fn backward_continuation(
    energy: &mut Energy,
    relaxation: &mut Relaxation,
    before: &Front,
    after: &Front,
) -> Result<Option<f64>> {
    let mut lower = energy.lower.clone();
    if !energy.paths().are_two_way {
        for (i, &position) in before.position.iter().enumerate() {
            let is_pinned = before.gradient[i] > PINNED * energy.paths().weight(position);
            let room = (ROOM * RETRACED * before.length).min((position - energy.floor()) / 2.0);
            lower[i] = if is_pinned { position } else { position - room };
        }
    }
    if energy.with_lower_bound(lower, |energy| retraces(energy, relaxation, before, after))? {
        return Ok(None);
    }
    let under_new_control = energy.evaluate(before.position.clone(), after.control)?.total() - after.total();
    let under_old_control = before.total() - energy.evaluate(after.position.clone(), before.control)?.total();
    Ok(Some(((under_new_control + under_old_control) / 2.0).max(0.0)))
}

fn retraces(energy: &mut Energy, relaxation: &mut Relaxation, before: &Front, after: &Front) -> Result<bool> {
    let back =
        |tolerance: f64| Goal::new(energy.direction(before.control, after.control).reversed(), tolerance);
    let goals = TOLERANCES.map(back);
    let mut front =
        follow(energy, after, before.control, |energy, front| relaxation.settle(energy, front, goals[0]))?;
    let mut gap = f64::INFINITY;
    for goal in goals {
        front = relaxation.settle(energy, front, goal)?;
        let last = std::mem::replace(&mut gap, max_distance(&front.position, &before.position));
        if gap < RETRACED * before.length {
            return Ok(true);
        } else if gap > CLOSING * last {
            break;
        }
    }
    Ok(false)
}
