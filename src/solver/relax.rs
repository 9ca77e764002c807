//! The guarded relaxation: from one minimum of the [`GuardedModel`] to the next, up to the first equilibrium.

use super::defect::Corrector;
use super::energy::{Energy, Heading, Residual};
use super::flow::flow_within;
use super::guarded_model::GuardedModel;
use super::sites::{Site, find_sites};
use super::thresholds::flow::RESCUE_STRIDES;
use super::thresholds::relaxation::{
    AIM, BACKTRACK, CLOSE_ENOUGH, MOST_AGE, MOST_BACKTRACKS, MOST_DRIFT, PATIENCE, REACH_OF_SIZE, ROUNDING,
};
use super::thresholds::window::{CALM, MOST_STEPS, SPENT};
use super::window::Window;
use crate::error::Result;
use crate::lanes::{Packed, dot_single, max_distance, vectorised};

/// How an attempt ended. Only the stepper, which has BNTR judge every front, ever sees a stalled one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub(super) enum Ending {
    Converged,
    Stalled,
}

/// How the avalanches of one attempt run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    /// Each on a window of its own.
    Apart,
    /// All with the whole front. The loser of a race then has the time to set off, and is seen to. With windows, even
    /// on every site that moves, about two more steps in 10,000 end on the wrong side of a race.
    Together,
}

pub struct Relaxation {
    model: GuardedModel,
    before: Packed<f64>,
    /// The farthest that each point has been since this was last set, at [`Pace::Together`].
    pub(super) farthest: Packed<f64>,
    /// The bound on the root-mean-square advance of one step.
    trust: f64,
    /// One of each width that has been needed, with its own relaxation.
    windows: Vec<(Window, Relaxation)>,
}

impl Relaxation {
    pub fn new(points: usize, trust: f64) -> Self {
        let zeros = Packed::zeros(points);
        Self {
            model: GuardedModel::new(points),
            before: zeros.clone(),
            farthest: zeros,
            trust,
            windows: Vec::new(),
        }
    }

    /// Moves the evaluated front until Griffith's criterion holds to `tolerance`, or fails.
    pub fn settle(&mut self, energy: &mut Energy, heading: Heading, tolerance: f64) -> Result<()> {
        self.settle_until(energy, heading, tolerance, Pace::Apart, &|_| false)
    }

    /// The same, but it also stops at a front that `suffices`. If the relaxation stalls short of
    /// [`CLOSE_ENOUGH`], the flow takes over.
    pub fn settle_until(
        &mut self,
        energy: &mut Energy,
        heading: Heading,
        tolerance: f64,
        pace: Pace,
        suffices: &dyn Fn(&[f64]) -> bool,
    ) -> Result<()> {
        match self.attempt(energy, heading, tolerance, pace, suffices)? {
            Ending::Converged => Ok(()),
            Ending::Stalled if energy.residual().largest <= CLOSE_ENOUGH => Ok(()),
            Ending::Stalled => flow_within(RESCUE_STRIDES, energy, tolerance, suffices),
        }
    }

    pub(super) fn attempt(
        &mut self,
        energy: &mut Energy,
        heading: Heading,
        tolerance: f64,
        pace: Pace,
        suffices: &dyn Fn(&[f64]) -> bool,
    ) -> Result<Ending> {
        let start = energy.front.clone();
        let mut corrector =
            (energy.is_costly() && energy.estimating.is_none()).then(|| Corrector::new(tolerance));
        let mut least_residual = f64::INFINITY;
        let mut steps_without_progress = 0;
        let mut ground_gained = 0.0;
        let mut factored_size = 0.0;
        let mut age = 0;
        loop {
            energy.check()?;
            corrector.iter().try_for_each(|corrector| corrector.sharpen(energy))?;
            let residual = energy.residual();
            if residual.largest <= tolerance || suffices(&energy.front) {
                return Ok(Ending::Converged);
            }
            let size = energy.elasticity.size();

            // Progress is a smaller residual, or ground gained.
            steps_without_progress += 1;
            if residual.largest < least_residual / 2.0 {
                least_residual = residual.largest;
                steps_without_progress = 0;
            } else if steps_without_progress == PATIENCE {
                let gained: f64 = energy.front.iter().zip(&*start).map(|(a, b)| (a - b).abs()).sum();
                if gained < ground_gained + reach(energy).min(self.trust) {
                    return Ok(Ending::Stalled);
                }
                least_residual = f64::INFINITY;
                steps_without_progress = 0;
                ground_gained = gained;
            }

            if let Some(corrector) = &mut corrector {
                corrector.relax(energy, suffices, &mut |energy, goal, stops| {
                    self.attempt(energy, heading, goal, Pace::Apart, stops).map(drop)
                })?;
                keep_greater(&mut self.farthest, &energy.front);
                continue;
            }
            age += 1;
            if age == MOST_AGE || (size - factored_size).abs() > MOST_DRIFT * factored_size {
                energy.factor();
                factored_size = size;
                age = 0;
            }
            energy.work.relaxation_steps += 1;
            self.step(energy, residual, heading, tolerance)?;
            if pace == Pace::Together {
                keep_greater(&mut self.farthest, &energy.front);
            } else if !suffices(&energy.front) {
                self.run_avalanches(energy, heading, tolerance)?;
            }
        }
    }

    /// Moves the factored front to the minimum of its guarded model.
    fn step(
        &mut self,
        energy: &mut Energy,
        residual: Residual,
        heading: Heading,
        tolerance: f64,
    ) -> Result<()> {
        let enough = AIM * tolerance / residual.largest;
        let (advance, factor) = self.model.minimise(energy, residual, heading, reach(energy), enough);
        let spread = (f64::from(dot_single(advance, advance)) / advance.len() as f64).sqrt();
        descend(energy, &mut self.before, advance, factor.min(self.trust / spread))
    }

    /// Lets each avalanche of the last step run on, on a window of its own. All start from the same front, and where
    /// they overlap the farther one counts.
    fn run_avalanches(&mut self, energy: &mut Energy, heading: Heading, tolerance: f64) -> Result<()> {
        let sites = find_sites(energy, &self.before, heading);
        let near_field = if sites.is_empty() { None } else { energy.elasticity.near_field() };
        let Some(near_field) = near_field else { return Ok(()) };
        let ahead = &mut self.before;
        ahead.copy_from_slice(&energy.front);
        for Site { first_group, groups } in sites {
            let known =
                self.windows.iter().position(|(window, _)| window.energy.front.groups().len() == groups);
            let index = known.unwrap_or_else(|| {
                let window = Window::new(energy, groups);
                let relaxation = Self::new(window.energy.front.len(), self.trust);
                self.windows.push((window, relaxation));
                self.windows.len() - 1
            });
            let (window, relaxation) = &mut self.windows[index];
            let steps = window
                .open(energy, &near_field, first_group)
                .and_then(|()| relaxation.run_out(&mut window.energy, heading, tolerance));
            window.close(energy, heading, ahead);
            energy.work.window_steps += steps?;
        }
        energy.front.copy_from_slice(ahead);
        energy.evaluate()
    }

    /// Relaxes a window until its avalanche has all but stopped. Returns the steps.
    fn run_out(&mut self, window: &mut Energy, heading: Heading, tolerance: f64) -> Result<u64> {
        let length = window.length();
        let least = |[most, share]: [f64; 2], travelled: f64| (most * length).min(share * travelled);
        let mut steps = 0;
        let mut travelled = 0.0;
        while steps < MOST_STEPS {
            let residual = window.residual();
            if residual.force <= least(SPENT, travelled) * window.shift() || residual.largest <= tolerance {
                break;
            }
            steps += 1;
            self.step(window, residual, heading, tolerance)?;
            let moved = max_distance(&window.front, &self.before);
            travelled += moved;
            if moved <= least(CALM, travelled) {
                break;
            }
        }
        Ok(steps)
    }
}

/// How far a point may move on one guarded model.
fn reach(energy: &Energy) -> f64 {
    energy.resistance.reach().min(REACH_OF_SIZE * energy.elasticity.size())
}

/// Moves the front by `factor` times `advance`. The bounds and the frozen elasticity can spoil a step; a shorter one
/// then lowers the energy.
fn descend(energy: &mut Energy, before: &mut [f64], advance: &[f32], mut factor: f64) -> Result<()> {
    before.copy_from_slice(&energy.front);
    let allowed = energy.total() + ROUNDING * (energy.elastic.abs() + energy.dissipated.abs());
    for _ in 0..MOST_BACKTRACKS {
        displace(&mut energy.front, before, factor, advance, &energy.lower);
        energy.evaluate()?;
        if energy.total() <= allowed {
            break;
        }
        factor *= BACKTRACK;
    }
    Ok(())
}

fn displace(front: &mut [f64], from: &[f64], factor: f64, advance: &[f32], lower: &[f64]) {
    vectorised!({
        for (((front, from), advance), &lower) in front.iter_mut().zip(from).zip(advance).zip(lower) {
            let position = from + factor * f64::from(*advance);
            *front = if position > lower { position } else { lower };
        }
    })
}

fn keep_greater(kept: &mut [f64], values: &[f64]) {
    vectorised!(
        kept.iter_mut()
            .zip(values)
            .for_each(|(kept, &value)| *kept = if value > *kept { value } else { *kept })
    );
}
