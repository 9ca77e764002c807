//! Telling whether the avalanches of one step raced each other.
//!
//! In tension an advance pulls the rest of the front along, so the order in which avalanches run does not matter.
//! In shear at ν ≠ 0 an avalanche can also shield a distant arc, and one that was about to start may then never
//! start. The relaxation does not keep the flow's timing, so it may let both run.

use std::collections::BTreeSet;
use std::ops::Range;

use super::energy::Energy;
use super::flow::overdamped_flow;
use super::relax::{Heading, Relaxation};
use crate::elasticity::Elasticity;
use crate::error::Result;
use crate::lanes::{dot, max_distance};

/// The front is cut at its least advance in each of this many sectors.
const SECTORS: usize = 8;
/// An arc that advanced this far, as a fraction of the material's feature, may hold an avalanche.
const AVALANCHE: f64 = 0.25;
/// An arc that comes back this near has repeated its avalanche.
const REPEATED: f64 = 0.1;
/// Once the flow's forces are down to this fraction of those that started it, the race is run.
const DECIDED: f64 = 0.1;

/// Checks the evaluated end of a step from `before` against the flow, if its avalanches may have raced.
///
/// Returns whether it stands. If not, the front is left on the flow's way to another equilibrium.
pub fn confirm<M: Elasticity>(energy: &mut Energy<M>, relaxation: &mut Relaxation, before: &[f64], tolerance: f64) -> Result<bool> {
    let (points, length) = (before.len(), energy.length());
    let arcs = active_arcs(|i| energy.front[i % points] - before[i % points], points, AVALANCHE * length);
    let trials = worst_orders(energy, before, &arcs, AVALANCHE * length);
    if trials.is_empty() {
        return Ok(true);
    }
    // An arc that jumps again in its worst order would jump in any. If one does not, the flow has to pass a mark
    // between the two ends.
    let (after, load) = (energy.front.to_vec(), energy.load());
    let is_back = |front: &[f64]| max_distance(front, &after) < REPEATED * length;
    let mut marks = Vec::new();
    for put_back in trials {
        energy.front.copy_from_slice(&after);
        put_back.iter().flat_map(|&arc| arcs[arc].clone()).for_each(|i| energy.front[i % points] = before[i % points]);
        energy.evaluate()?;
        relaxation.run_until(energy, Heading::Forward, tolerance, &is_back)?;
        let lag = |i: &usize| after[*i] - energy.front[*i];
        let lagging = (0..points).max_by(|i, j| lag(i).total_cmp(&lag(j))).filter(|_| !is_back(&energy.front));
        marks.extend(lagging.map(|i| (i, after[i] - lag(&i) / 2.0)));
    }
    if !marks.is_empty() {
        energy.work.races += 1;
        let has_passed = |front: &[f64]| marks.iter().all(|&(i, mark)| front[i] > mark);
        energy.visit(before, load)?;
        overdamped_flow(energy, tolerance.max(DECIDED * energy.residual().largest), &has_passed)?;
        if !has_passed(&energy.front) {
            return Ok(false);
        }
    }
    energy.visit(&after, load)?;
    Ok(true)
}

/// An arc's worst order is to come after those that shield it, and before those that help it. For each arc that
/// has a rival, this lists the arcs to put back to try that: itself and its helpers.
fn worst_orders<M: Elasticity>(energy: &mut Energy<M>, before: &[f64], arcs: &[Range<usize>], threshold: f64) -> BTreeSet<Vec<usize>> {
    let points = before.len();
    let jump = |arc: &Range<usize>| {
        let mut jump = vec![0.0; points];
        arc.clone().map(|i| i % points).for_each(|i| jump[i] = (energy.front[i] - before[i] - threshold / 2.0).max(0.0));
        jump
    };
    let jumps: Vec<Vec<f64>> = if arcs.len() > 1 { arcs.iter().map(jump).collect() } else { Vec::new() };
    let (mut rivals, mut force) = (BTreeSet::new(), vec![0.0; points]);
    for (first, jump) in jumps.iter().enumerate().skip(1) {
        // Two jumps shield each other if their elastic interaction costs energy.
        energy.multiply(jump, &mut force);
        let shielded = (0..first).filter(|&second| dot(&force, &jumps[second]) > crate::tune("SCR", 0.0));
        rivals.extend(shielded.flat_map(|second| [(first, second), (second, first)]));
        if crate::tune("DBG", 0.0) > 0.0 && ((energy.load().powf(2.0/3.0)/std::f64::consts::PI) - crate::tune("DBG", 0.0)).abs() < 0.01 { eprintln!("{:?} {} {:?}", arcs[first], crate::lanes::max_norm(jump), (0..first).map(|s| (arcs[s].clone(), dot(&force, &jumps[s]))).collect::<Vec<_>>()); }
    }
    let helpers = |arc: usize| (0..arcs.len()).filter(|&other| !rivals.contains(&(arc, other))).collect();
    rivals.iter().map(|&(arc, _)| helpers(arc)).collect()
}

/// The arcs in which the advance exceeds `threshold`, between points where it does not. They may wrap around.
fn active_arcs(advance: impl Fn(usize) -> f64, points: usize, threshold: f64) -> Vec<Range<usize>> {
    let least = |sector: usize| (sector * points / SECTORS..(sector + 1) * points / SECTORS).min_by(|&i, &j| advance(i).total_cmp(&advance(j)));
    let mut cuts: Vec<usize> = (0..SECTORS).filter_map(least).filter(|&i| advance(i) < threshold).collect();
    cuts.extend(cuts.first().map(|first| first + points));
    cuts.windows(2).map(|ends| ends[0]..ends[1]).filter(|arc| arc.clone().any(|i| advance(i) > threshold)).collect()
}
