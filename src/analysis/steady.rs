//! The steady state of a driven front: where its transient ends, and the effective toughness past that.
//!
//! Fronts never pass each other (Middleton's rule), so a front has forgotten how it started once all of it lies beyond
//! all of that first front. Only the steps at which the drive goes farther than before count: on the others a crack
//! stands still, and a front that heals retraces ground that is counted already.

use crate::analysis::estimate::{Estimate, correlated_mean};
use crate::history::Step;
use crate::lanes::mean;
use crate::solver::Direction;

/// The effective toughness is averaged over at most this many equal parts of the drive.
const MOST_PARTS: usize = 2048;
/// As a fraction of the mean.
const MOST_DRIFT: f64 = 0.2;

/// What the steady state needs of a step.
#[derive(Clone, Copy)]
pub struct Sample {
    pub drive: f64,
    pub toughness: f64,
    pub rearmost: f64,
    pub foremost: f64,
}

pub fn effective_toughness(step: &Step) -> f64 {
    step.get("effective_toughness").unwrap_or(f64::NAN)
}

impl Sample {
    pub fn of(step: &Step) -> Self {
        Self {
            drive: step.control,
            toughness: effective_toughness(step),
            rearmost: step.get("rearmost_position").unwrap_or(f64::NAN),
            foremost: step.get("foremost_position").unwrap_or(f64::NAN),
        }
    }
}

/// The longest way that the drive goes in one direction.
pub struct Sweep {
    pub direction: Direction,
    /// Its first step, and each at which the drive goes farther than before.
    pub steps: Vec<usize>,
    /// How many of those belong to the transient.
    pub transient: usize,
}

impl Sweep {
    /// The advance, and the retreat if the front `heals`; of those, the ones that the drive makes.
    pub fn all(samples: &[Sample], heals: bool) -> Vec<Self> {
        let directions = [Direction::Forward].into_iter().chain(heals.then_some(Direction::Backward));
        directions
            .map(|direction| Self::new(samples, direction, heals))
            .filter(|sweep| sweep.steps.len() > 1)
            .collect()
    }

    fn new(samples: &[Sample], direction: Direction, heals: bool) -> Self {
        let onward = |index: usize| direction.sign() * samples[index].drive;
        let mut first = 0;
        let mut last = 0;
        let mut turn = 0;
        for index in 1..samples.len() {
            // A crack remembers its greatest drive, so it cannot start afresh from a lower one.
            if heals && onward(index) < onward(turn) {
                turn = index;
            }
            if onward(index) - onward(turn) > onward(last) - onward(first) {
                first = turn;
                last = index;
            }
        }
        let mut steps = vec![first];
        for index in first + 1..=last {
            if onward(index) > onward(steps[steps.len() - 1]) {
                steps.push(index);
            }
        }
        let has_passed = |&index: &usize| match direction {
            Direction::Forward => samples[index].rearmost > samples[first].foremost,
            Direction::Backward => samples[index].foremost < samples[first].rearmost,
        };
        let transient = steps.iter().skip(1).position(has_passed).map_or(steps.len(), |before| before + 1);
        Self { direction, steps, transient }
    }

    pub fn name(&self) -> &'static str {
        if self.direction == Direction::Forward { "advancing" } else { "receding" }
    }

    /// The steps past the transient: two or more, or none.
    pub fn steady(&self) -> &[usize] {
        let steady = &self.steps[self.transient..];
        if steady.len() > 1 { steady } else { &[] }
    }

    /// Whether the effective toughness changes much from the first half of the steady steps to the second.
    pub fn drifts(&self, samples: &[Sample]) -> bool {
        let values: Vec<f64> = self.steady().iter().map(|&index| samples[index].toughness).collect();
        let (first, second) = values.split_at(values.len() / 2);
        (mean(second) - mean(first)).abs() > MOST_DRIFT * mean(&values)
    }

    /// The mean of the effective toughness over the drive, past the transient.
    pub fn toughness(&self, samples: &[Sample]) -> Estimate {
        let curve: Vec<[f64; 2]> = (self.steady().iter())
            .map(|&index| [self.direction.sign() * samples[index].drive, samples[index].toughness])
            .collect();
        if curve.is_empty() { Estimate::NONE } else { correlated_mean(&even_parts(&curve)) }
    }
}

/// The means of a curve `[x, y]` over equal parts of x, which rises, so that crowded steps weigh no more than others.
fn even_parts(curve: &[[f64; 2]]) -> Vec<f64> {
    let count = (curve.len() - 1).min(MOST_PARTS);
    let origin = curve[0][0];
    let part = (curve[curve.len() - 1][0] - origin) / count as f64;
    let mut means = vec![0.0; count];
    for pair in curve.windows(2) {
        let span = [0, 1].map(|end| (pair[end][0] - origin) / part);
        spread(&mut means, span, (span[1] - span[0]) * (pair[0][1] + pair[1][1]) / 2.0);
    }
    means
}

/// Adds an `amount` to `cells` of unit length, evenly between two places along them. What falls outside is lost.
pub fn spread(cells: &mut [f64], [from, to]: [f64; 2], amount: f64) {
    let low = from.min(to);
    let high = from.max(to);
    if high < 0.0 {
        return;
    }
    for (index, cell) in cells.iter_mut().enumerate().take(high as usize + 1).skip(low as usize) {
        let overlap = high.min(index as f64 + 1.0) - low.max(index as f64);
        *cell += if high > low { amount * overlap / (high - low) } else { amount };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A front 2.5 deep that follows its drive after a play of `lag`, under ℓ = 10.
    fn follow(drives: impl IntoIterator<Item = f64>, lag: f64, heals: bool) -> Vec<Sample> {
        let mut position = 0.0_f64;
        let sample = |drive: f64| {
            position = position.max(drive - lag).min(if heals { drive + lag } else { f64::INFINITY });
            let toughness = 1.0 + (drive - position) / 10.0;
            Sample { drive, toughness, rearmost: position, foremost: position + 2.5 }
        };
        drives.into_iter().map(sample).collect()
    }

    fn there_and_back() -> impl Iterator<Item = f64> {
        (0..=40).chain((-9..40).rev()).chain(-8..20).map(f64::from)
    }

    #[test]
    fn each_direction_has_its_own_transient_and_toughness() {
        let samples = follow(there_and_back(), 2.0, true);
        let [advance, retreat] = &Sweep::all(&samples, true)[..] else { panic!("there are two sweeps") };
        let drives = |sweep: &Sweep| [0, sweep.steady().len() - 1].map(|i| samples[sweep.steady()[i]].drive);
        assert_eq!([drives(advance), drives(retreat)], [[5.0, 40.0], [33.0, -9.0]]);
        assert!((advance.toughness(&samples).value - 1.2).abs() < 1e-12);
        assert!((retreat.toughness(&samples).value - 0.8).abs() < 1e-12);
    }

    #[test]
    fn a_crack_that_is_unloaded_and_reloaded_counts_only_new_ground() {
        let samples = follow(there_and_back().chain((20..60).map(f64::from)), 2.0, false);
        let [advance] = &Sweep::all(&samples, false)[..] else { panic!("there is one sweep") };
        assert_eq!(advance.steady().len(), 55);
        assert!((advance.toughness(&samples).value - 1.2).abs() < 1e-12);
    }

    #[test]
    fn a_short_run_has_no_steady_state() {
        let samples = follow((0..5).map(f64::from), 2.0, false);
        assert!(Sweep::all(&samples, false)[0].toughness(&samples).value.is_nan());
        assert!(Sweep::all(&[], true).is_empty());
    }

    #[test]
    fn crowded_steps_weigh_no_more_than_sparse_ones() {
        let curve = [0.0, 0.1, 0.2, 0.3, 4.0].map(|x| [x, x]);
        assert!((even_parts(&curve).iter().sum::<f64>() / 4.0 - 2.0).abs() < 1e-12);
    }
}
