//! Telling whether the avalanches of one step raced each other.
//!
//! In tension an advance pulls the rest of the front along, so the order in which avalanches run does not matter.
//! In shear at ν ≠ 0 an avalanche can also shield a distant arc, and one that was about to start may then never
//! start. The relaxation does not keep the flow's timing, so it may pick the other winner. Two signs give a race
//! away: an avalanche that does not run again once the others are done, and an arc that set off and was turned
//! back. The flow itself then decides.

use std::collections::BTreeSet;
use std::ops::Range;

use super::energy::Energy;
use super::flow::overdamped_flow;
use super::front::Front;
use super::goal::{Direction, Goal};
use super::relax::Relaxation;
use super::thresholds::correction::FIRST_ACCURACY;
use super::thresholds::race::{
    APART, AVALANCHE, DECIDED, HELP, LAG, MOST_ARCS, MOST_OF_THE_WAY, RETREAT, UNDER_WAY,
};
use crate::error::Result;
use crate::lanes::{dot, mean};

/// A part of the front with an avalanche in it. Its indices may run past the last point, and wrap around.
struct Arc {
    span: Range<usize>,
    /// The advance by which the avalanche is under way.
    under_way: f64,
}

impl Arc {
    fn points(&self, count: usize) -> impl Iterator<Item = usize> + use<> {
        (self.span.start..self.span.end.min(count)).chain(0..self.span.end.saturating_sub(count))
    }
}

/// Whether avalanches can race at a front.
pub fn is_possible(energy: &Energy, front: &Front) -> bool {
    front.elastic_state.can_shield() && energy.resistance.feature_size().is_finite()
}

/// A step whose avalanches may have raced.
pub struct Race<'a> {
    /// The last equilibrium under the new control, and the equilibrium that the relaxation found from there.
    pub start: &'a Front,
    pub end: &'a Front,
    /// The farthest that each point has been on the way.
    pub farthest: &'a [f64],
    pub tolerance: f64,
}

impl Race<'_> {
    /// `None` if the relaxation's end stands. Else it is a front on the flow's way to another equilibrium.
    pub fn overrule(&self, energy: &mut Energy, relaxation: &mut Relaxation) -> Result<Option<Front>> {
        let Self { start, end, farthest, tolerance } = *self;
        let (before, after, length) = (&start.position, &end.position, end.length);
        let advance: Vec<f64> = after.iter().zip(&**before).map(|(to, from)| to - from).collect();
        let was_turned_back =
            |i: usize| farthest[i] - after[i] > RETREAT * length && advance[i] < AVALANCHE * length;
        if (0..after.len()).any(was_turned_back) {
            return self.flow(energy, &|_| false).map(Some);
        }
        let arcs = find_arcs(&advance, length);
        if arcs.len() < 2 {
            return Ok(None);
        }
        let has_jumped = |arc: usize, position: &[f64]| {
            let points = || arcs[arc].points(position.len());
            points().any(|i| position[i] - before[i] > arcs[arc].under_way)
                && points().all(|i| after[i] - position[i] < LAG * length)
        };

        // An avalanche that runs again in its worst order is taken to run in any. That rests on tests, not on a proof.
        let mut contested = BTreeSet::new();
        for put_back in worst_orders(energy, end, &advance, &arcs) {
            let mut position = after.clone();
            put_back
                .iter()
                .flat_map(|&arc| arcs[arc].points(after.len()))
                .for_each(|i| position[i] = before[i]);
            let front = energy.evaluate_within(position, end.control, FIRST_ACCURACY)?;
            let have_jumped = |position: &[f64]| put_back.iter().all(|&arc| has_jumped(arc, position));
            let front = relaxation.settle(
                energy,
                front,
                Goal::new(Direction::Forward, tolerance).or_until(&have_jumped),
            )?;
            contested.extend(put_back.iter().filter(|&&arc| !has_jumped(arc, &front.position)));
        }
        if contested.is_empty() {
            return Ok(None);
        }
        let agrees = |position: &[f64]| contested.iter().all(|&arc| has_jumped(arc, position));
        Ok(Some(self.flow(energy, &agrees)?).filter(|front| !agrees(&front.position)))
    }

    /// Follows the flow until the race is decided, or until the front `is_far_enough`.
    fn flow(&self, energy: &mut Energy, is_far_enough: &dyn Fn(&[f64]) -> bool) -> Result<Front> {
        energy.work.races += 1;
        let tolerance = self.tolerance.max(DECIDED * energy.residual(self.start).largest);
        overdamped_flow(
            energy,
            self.start.clone(),
            Goal::new(Direction::Forward, tolerance).or_until(is_far_enough),
        )
    }
}

/// An arc's worst order is to come before those that help it, and after the others. For each arc, this lists those
/// to put back to try that: itself and its helpers. Since a helper may shield it too, it is also put back alone.
fn worst_orders(energy: &mut Energy, end: &Front, advance: &[f64], arcs: &[Arc]) -> BTreeSet<Vec<usize>> {
    let points = advance.len();
    let background = AVALANCHE * end.length / 2.0;
    let jump = |arc: &Arc| {
        let mut jump = vec![0.0; points];
        arc.points(points).for_each(|i| jump[i] = (advance[i] - background).max(0.0));
        jump
    };
    let jumps: Vec<Vec<f64>> = arcs.iter().map(jump).collect();
    let mut orders = BTreeSet::new();
    let mut force = vec![0.0; points];
    for (arc, jump) in jumps.iter().enumerate() {
        energy.multiply(end, jump, &mut force);
        let coupling = |other: &[f64]| -dot(&force, other) / (mean(jump) * mean(other) * points as f64);
        orders.insert(
            (0..arcs.len())
                .filter(|&other| other == arc || coupling(&jumps[other]) > HELP)
                .collect::<Vec<_>>(),
        );
        orders.insert(vec![arc]);
    }
    orders.retain(|order| order.len() < arcs.len());
    orders
}

/// Cuts the front at the least advance of each of the longest quiet stretches between avalanches.
fn find_arcs(advance: &[f64], length: f64) -> Vec<Arc> {
    let points = advance.len();
    let moving: Vec<usize> = (0..points).filter(|&i| advance[i] > AVALANCHE * length).collect();
    let following = moving.iter().skip(1).copied().chain(moving.first().map(|first| first + points));
    let mut gaps: Vec<Range<usize>> = moving
        .iter()
        .zip(following)
        .map(|(last, next)| last + 1..next)
        .filter(|gap| gap.len() > points / APART)
        .collect();
    gaps.sort_by_key(|gap| std::cmp::Reverse(gap.len()));
    let quietest =
        |gap: Range<usize>| gap.map(|i| i % points).min_by(|&i, &j| advance[i].total_cmp(&advance[j]));
    let mut cuts: Vec<usize> = gaps.into_iter().take(MOST_ARCS).filter_map(quietest).collect();
    cuts.sort_unstable();
    cuts.extend(cuts.first().map(|first| first + points));
    let arc = |ends: &[usize]| {
        let farthest = (ends[0]..ends[1]).map(|i| advance[i % points]).fold(0.0, f64::max);
        Arc { span: ends[0]..ends[1], under_way: (UNDER_WAY * length).min(MOST_OF_THE_WAY * farthest) }
    };
    cuts.windows(2).map(arc).collect()
}
