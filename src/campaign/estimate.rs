//! What a campaign would cost, from a few of its runs.

use std::time::Instant;

use super::plan::{Campaign, Task};
use crate::error::Result;
use crate::simulation::Simulation;

/// A sample run is cut short after this many seconds, and the rest extrapolated.
const PATIENCE: f64 = 20.0;

pub struct Estimate {
    pub sampled_runs: usize,
    pub core_hours: f64,
    pub bytes: f64,
}

/// Times each loading case at its least, middle and greatest σ, and interpolates between them.
pub fn estimate(campaign: &Campaign) -> Result<Estimate> {
    let plan = &campaign.plan;
    let mut sampled_runs = 0;
    let mut seconds = 0.0;
    let mut bytes = 0.0;
    for mode in 0..plan.modes.len() {
        let mut sigmas = plan.sigmas_of(mode).to_vec();
        sigmas.sort_by(f64::total_cmp);
        let mut tried = vec![sigmas[0], sigmas[sigmas.len() / 2], sigmas[sigmas.len() - 1]];
        tried.dedup();
        sampled_runs += tried.len();
        let sample = |&sigma: &f64| cost(campaign, Task { mode, sigma, seed: plan.first_seed, sign: 1 });
        let costs: Vec<[f64; 2]> = tried.iter().map(sample).collect::<Result<_>>()?;
        for &sigma in &sigmas {
            let above = tried.partition_point(|&known| known < sigma);
            let below = above.saturating_sub(1);
            let share =
                if above == below { 1.0 } else { (sigma - tried[below]) / (tried[above] - tried[below]) };
            seconds += costs[below][0] + share * (costs[above][0] - costs[below][0]);
            bytes += costs[below][1] + share * (costs[above][1] - costs[below][1]);
        }
    }
    let each = (plan.fields * plan.signs().len()) as f64;
    let statistics: usize =
        plan.modes.iter().map(|mode| 130 * mode.schedule.len() * (plan.sigma_count() + 1)).sum();
    Ok(Estimate {
        sampled_runs,
        core_hours: each * seconds / 3600.0,
        bytes: each * bytes + statistics as f64,
    })
}

/// The seconds and the bytes of one run.
fn cost(campaign: &Campaign, task: Task) -> Result<[f64; 2]> {
    let started = Instant::now();
    let mut simulation = Simulation::from_setup(campaign.setup(task)?)?;
    let planned = simulation.remaining_steps();
    let points = simulation.setup().specimen.paths.count;
    let mut steps = 0_usize;
    let mut events = 0;
    let mut scale = 1.0;
    while let Ok(Some(step)) = simulation.step() {
        steps += 1;
        events += step.events.len();
        if started.elapsed().as_secs_f64() > PATIENCE {
            scale = planned as f64 / steps as f64;
            break;
        }
    }
    let result = steps
        .checked_div(campaign.plan.keep_every)
        .map_or(0, |fronts| 8 * (fronts + 2) * points + 120 * steps + 10_000);
    let kept = &campaign.plan.pooling().kept;
    let values = kept.steps.len() * steps + kept.event_keys().count() * events + kept.scalars.len();
    Ok([started.elapsed().as_secs_f64(), (72 + 8 * values + result) as f64].map(|cost| cost * scale))
}
