//! The apparent work of adhesion: what JKR's formula makes of a measured force and area.

use std::f64::consts::PI;
use std::ops::Range;

use crate::case::Units;
use crate::geometry::contact::setup::Indenter;
use crate::history::Step;
use crate::lanes::mean;

/// Neighbouring steps are correlated, so the error of a fit comes from leaving out each of this many runs of them.
const BLOCKS: usize = 8;

/// One step, as JKR's formula sees it: F_Hertz − F = √(8π E* a³) √w, with πa² the area.
#[derive(Clone, Copy)]
pub struct Measurement {
    /// F_Hertz − F.
    pull: f64,
    /// The pull that w = 1 would give, in the user's units.
    unit_pull: f64,
}

impl Measurement {
    pub fn of(step: &Step, indenter: &Indenter, units: &Units) -> Self {
        let a = (step.area / units.area() / PI).sqrt();
        let hertz = 4.0 * a.powi(3) / (3.0 * indenter.sphere.radius);
        Self {
            pull: hertz * indenter.force - step.force,
            unit_pull: (8.0 * PI * a.powi(3) / units.toughness).sqrt() * indenter.force,
        }
    }

    pub fn work_of_adhesion(&self) -> f64 {
        (self.pull / self.unit_pull).powi(2)
    }
}

/// A part of a run over which the penetration goes one way, with JKR's curve fitted to it.
pub struct Branch {
    pub is_approach: bool,
    pub steps: Range<usize>,
    /// The first step of the fit.
    pub fitted_from: usize,
    pub work_of_adhesion: f64,
    /// Its standard error, or NaN if the fit has one step.
    pub error: f64,
}

impl Branch {
    pub fn name(&self) -> &'static str {
        if self.is_approach { "approach" } else { "retraction" }
    }

    fn fit(is_approach: bool, steps: Range<usize>, all: &[Measurement]) -> Self {
        let fitted_from = steps.start + transient(is_approach, &all[steps.clone()]);
        let fitted = &all[fitted_from..steps.end];
        let blocks = BLOCKS.min(fitted.len());
        let without = |block: usize| {
            let [start, end] = [block, block + 1].map(|edge| edge * fitted.len() / blocks);
            least_squares(fitted[..start].iter().chain(&fitted[end..]))
        };
        // The jackknife.
        let estimates: Vec<f64> = (0..blocks).map(without).collect();
        let middle = mean(&estimates);
        let scatter: f64 = estimates.iter().map(|estimate| (estimate - middle).powi(2)).sum();
        let error = (scatter * (blocks - 1) as f64 / blocks as f64).sqrt();
        Self { is_approach, steps, fitted_from, work_of_adhesion: least_squares(fitted.iter()), error }
    }
}

/// The branches of a run, in order. There is a measurement for each step.
pub fn branches(steps: &[Step], measurements: &[Measurement]) -> Vec<Branch> {
    let mut parts: Vec<(bool, Range<usize>)> = Vec::new();
    for (index, pair) in (1..).zip(steps.windows(2)) {
        let change = pair[1].control - pair[0].control;
        match parts.last_mut() {
            Some((rises, part)) if change == 0.0 || *rises == (change > 0.0) => part.end = index + 1,
            Some(_) => parts.push((change > 0.0, index..index + 1)),
            None if change != 0.0 => parts.push((change > 0.0, 0..index + 1)),
            None => {}
        }
    }
    parts.into_iter().map(|(rises, part)| Branch::fit(rises, part, measurements)).collect()
}

/// After a turn the edge stays pinned while the apparent w crosses over from the other branch's. This counts the steps
/// before it first reaches its median.
fn transient(is_approach: bool, branch: &[Measurement]) -> usize {
    let values = || branch.iter().map(Measurement::work_of_adhesion);
    let mut sorted: Vec<f64> = values().collect();
    sorted.sort_by(f64::total_cmp);
    let median = sorted[sorted.len() / 2];
    values().position(|w| if is_approach { w <= median } else { w >= median }).unwrap_or_default()
}

/// The w whose JKR forces, at the measured areas, are nearest to the measured forces.
fn least_squares<'a>(measurements: impl Iterator<Item = &'a Measurement> + Clone) -> f64 {
    let projection: f64 = measurements.clone().map(|each| each.pull * each.unit_pull).sum();
    let norm: f64 = measurements.map(|each| each.unit_pull.powi(2)).sum();
    (projection / norm).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From the penetration and √w of each step.
    fn of(points: &[[f64; 2]]) -> Vec<Branch> {
        let steps: Vec<Step> =
            points.iter().map(|&[control, _]| Step { control, ..Step::default() }).collect();
        let measurements: Vec<_> =
            points.iter().map(|&[_, pull]| Measurement { pull, unit_pull: 1.0 }).collect();
        branches(&steps, &measurements)
    }

    #[test]
    fn a_run_is_cut_at_its_turns_and_the_crossing_over_is_left_out() {
        let approach = [[0.0, 1.0], [0.0, 1.0], [1.0, 1.0], [4.0, 1.0]];
        let retraction = [[3.0, 1.5], [2.0, 2.0], [2.0, 2.0], [0.0, 2.0]];
        let found = of(&[&approach[..], &retraction, &[[1.0, 3.0]]].concat());
        let summary = |b: &Branch| (b.name(), b.steps.clone(), b.fitted_from, b.work_of_adhesion);
        assert_eq!(
            found.iter().map(summary).collect::<Vec<_>>(),
            [("approach", 0..4, 0, 1.0), ("retraction", 4..8, 5, 4.0), ("approach", 8..9, 8, 9.0)]
        );
        assert!(found[1].error == 0.0 && found[2].error.is_nan());
        assert!(of(&[[1.0, 1.0], [1.0, 1.0]]).is_empty());
    }

    #[test]
    fn the_error_of_few_steps_is_that_of_their_mean() {
        let points: Vec<[f64; 2]> = (0..8).map(|i| [f64::from(i), 1.0 - 1e-6 * (-1_f64).powi(i)]).collect();
        // √w scatters by 1e-6, so w by twice that, over seven degrees of freedom.
        assert!((of(&points)[0].error / (2e-6 / 7_f64.sqrt()) - 1.0).abs() < 1e-6);
    }
}
