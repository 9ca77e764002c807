//! Whether a step held an instability, and how near the next one is.

use super::eigen::softest_mode;
use crate::error::Result;
use crate::lanes::max_distance;
use crate::solver::{Energy, Relaxation};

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

/// An equilibrium.
#[derive(Clone)]
pub struct State {
    pub front: Vec<f64>,
    pub control: f64,
}

impl State {
    pub fn of(energy: &Energy) -> Self {
        Self { front: energy.front.to_vec(), control: energy.control() }
    }

    /// Evaluates the energy here.
    pub fn restore(&self, energy: &mut Energy) -> Result<()> {
        energy.evaluate_at(&self.front, self.control)
    }

    /// Brings the front from here to its first equilibrium under `control`, by `settle`, in as many increments as
    /// the elastic model needs.
    pub fn follow(
        &self,
        energy: &mut Energy,
        control: f64,
        mut settle: impl FnMut(&mut Energy) -> Result<()>,
    ) -> Result<()> {
        self.restore(energy)?;
        loop {
            energy.set_control(energy.toward(control));
            energy.evaluate()?;
            settle(energy)?;
            if energy.control() == control {
                return Ok(());
            }
        }
    }
}

/// The lowest eigenvalue of the Hessian on the free points of the evaluated front.
pub fn lowest_eigenvalue(energy: &mut Energy) -> Result<f64> {
    // The softest mode has one sign, so a constant overlaps it. The ripple breaks any symmetry of the field.
    let start = (0..energy.front.len()).map(|i| 1.0 + 0.1 * ((i * i % 97) as f64 / 97.0)).collect();
    let free = energy.free_points();
    Ok(energy.exactly(|energy| softest_mode(energy, free.as_deref(), start, EIGENVALUE_ACCURACY))?.value)
}

/// The paper's backward continuation: from `after`, the control is taken back to that of `before` and the front may
/// recede. If it does not return to `before`, the step held an instability.
///
/// Returns the energy radiated in that case, estimated as the drop between the two fronts, averaged over the two
/// controls. The energy is left at some other front and lower bound.
pub fn backward_continuation(
    energy: &mut Energy,
    relaxation: &mut Relaxation,
    before: &State,
    after: &State,
) -> Result<Option<f64>> {
    before.restore(energy)?;
    let threshold = RETRACED * energy.length();
    if !energy.paths().are_two_way {
        let floor = energy.elasticity.floor();
        for (i, &position) in before.front.iter().enumerate() {
            let is_pinned = energy.gradient[i] > PINNED * energy.paths().weight(position);
            let room = if is_pinned { 0.0 } else { (ROOM * threshold).min((position - floor) / 2.0) };
            energy.lower[i] = position - room;
        }
    }
    let way_back = energy.heading(before.control, after.control).reversed();
    after.follow(energy, before.control, |energy| relaxation.settle(energy, way_back, TOLERANCES[0]))?;
    let mut gap = f64::INFINITY;
    for tolerance in TOLERANCES {
        relaxation.settle(energy, way_back, tolerance)?;
        let last = std::mem::replace(&mut gap, max_distance(&energy.front, &before.front));
        if gap < threshold {
            return Ok(None);
        } else if gap > CLOSING * last {
            break;
        }
    }
    let mut drop = 0.0;
    for control in [before.control, after.control] {
        for (state, sign) in [(before, 1.0), (after, -1.0)] {
            energy.evaluate_at(&state.front, control)?;
            drop += sign * energy.total() / 2.0;
        }
    }
    Ok(Some(drop.max(0.0)))
}
