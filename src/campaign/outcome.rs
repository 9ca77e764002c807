//! What a campaign keeps of one run, and the computing of it.

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::time::Instant;

use super::plan::{Campaign, Task};
use crate::columns::{Column, values_of};
use crate::error::{Error, Result};
use crate::geometry::{Kept, Run, Scalars, Setup};
use crate::history::Step;
use crate::job::{Destination, Job};
use crate::simulation::Simulation;
use crate::store::{put, take};

/// What comes before a run's scalars. No text begins with this byte.
const SCALARS: u8 = 0xff;

/// As bytes: the seconds, the runaway load or NaN, the numbers of steps and of events, and the values of each, all
/// as little-endian `f64`; then, if there are scalars, [`SCALARS`], their number and their values; then why the run
/// failed, in UTF-8, if it did.
pub struct Outcome {
    pub seconds: f64,
    pub run: Run,
    /// Whether it failed for a full disk or the like, which says nothing about the run. It is then not recorded.
    pub is_storage_failure: bool,
}

impl Outcome {
    /// Runs a task, and calls `between_steps` after each step. With `fronts`, it writes a result into that folder.
    pub fn compute(
        campaign: &Campaign,
        task: Task,
        fronts: Option<&Path>,
        between_steps: &mut dyn FnMut(),
    ) -> Self {
        let started = Instant::now();
        let geometry = campaign.setups[task.mode].geometry;
        let kept = geometry.pooling().kept();
        let step_columns = named(geometry.columns().own_steps, kept.steps);
        let event_columns = named(geometry.columns().events, kept.events);
        let mut run = Run::new(kept);
        let mut observe = |step: &Step| {
            for event in &step.events {
                run.events.push(run.step_count() as f64);
                run.events.extend(values_of(event, event_columns.iter().copied()));
            }
            run.steps.extend(values_of(step, step_columns.iter().copied()));
            between_steps();
        };
        let ended = panic::catch_unwind(AssertUnwindSafe(|| solve(campaign, task, fronts, &mut observe)));
        let is_storage_failure = matches!(ended, Ok(Err(Error::Io { .. })));
        match ended {
            Ok(Ok(scalars)) => run.scalars = kept.scalars_among(&scalars),
            Ok(Err(Error::Runaway { load })) => run.runaway_load = Some(load),
            Ok(Err(error)) => run.failure = Some(error.to_string()),
            Err(_) => run.failure = Some("varifront panicked; please report it, with this command".into()),
        }
        Self { seconds: started.elapsed().as_secs_f64(), run, is_storage_failure }
    }

    pub fn encode(&self, record: &mut Vec<u8>) {
        let run = &self.run;
        put(record, &[self.seconds, run.runaway_load.unwrap_or(f64::NAN)]);
        put(record, &[run.step_count() as f64, run.event_count() as f64]);
        put(record, &run.steps);
        put(record, &run.events);
        if !run.scalars.is_empty() {
            record.push(SCALARS);
            put(record, &[run.scalars.len() as f64]);
            put(record, &run.scalars);
        }
        record.extend(run.failure.as_deref().unwrap_or_default().bytes());
    }

    pub fn decode(mut record: &[u8], kept: &'static Kept) -> Option<Self> {
        let [seconds, runaway_load, steps, events] = take(&mut record, 4)?.try_into().ok()?;
        let mut run = Run::new(kept);
        run.runaway_load = Some(runaway_load).filter(|load| !load.is_nan());
        run.steps = take(&mut record, (steps as usize).checked_mul(kept.steps.len())?)?;
        run.events = take(&mut record, (events as usize).checked_mul(kept.event_keys().count())?)?;
        if let [SCALARS, rest @ ..] = record {
            record = rest;
            let count = take(&mut record, 1)?[0];
            run.scalars = take(&mut record, count as usize)?;
        }
        run.failure = (!record.is_empty()).then(|| String::from_utf8_lossy(record).into_owned());
        Some(Self { seconds, run, is_storage_failure: false })
    }
}

fn named<T>(columns: &'static [Column<T>], keys: &[&str]) -> Vec<&'static Column<T>> {
    let find =
        |key: &&str| columns.iter().find(|column| column.name == *key).expect("a column of this geometry");
    keys.iter().map(find).collect()
}

fn solve(
    campaign: &Campaign,
    task: Task,
    fronts: Option<&Path>,
    observe: &mut dyn FnMut(&Step),
) -> Result<Scalars> {
    let setup = campaign.setup(task)?;
    let field = (task.seed - campaign.plan.first_seed) as usize;
    let pooling = setup.geometry.pooling();
    if let Some(folder) = fronts {
        let Task { mode, sigma, seed, .. } = task;
        let sign = setup.case.sign;
        let name = format!("case{}_sigma{sigma}_seed{seed}_sign{sign:+}.npz", campaign.plan.modes[mode].id);
        let scalars = solve_to_file(setup.clone(), &folder.join(name), campaign.plan.keep_every, observe)?;
        return Ok(pooling.sum_up(&setup, field, &mut || scalars.clone()));
    }
    let mut simulation = Simulation::from_setup(setup.clone())?;
    let mut steps = Vec::new();
    simulation.run_into(&mut steps, observe)?;
    Ok(pooling.sum_up(&setup, field, &mut || simulation.conclude(&steps).scalars))
}

fn solve_to_file(
    setup: Setup,
    out: &Path,
    keep_every: usize,
    observe: &mut dyn FnMut(&Step),
) -> Result<Scalars> {
    // What a killed or failed attempt left is of no use: the log does not have this run.
    for stale in [&out.with_extension("partial"), out] {
        let _ = std::fs::remove_file(stale);
    }
    let destination = Destination::new(out, None, keep_every, &setup.case.field_name(), &[])?;
    let report = Job::new(setup, destination, false)?.run(observe)?;
    report.stop.map_or(Ok(report.conclusion.scalars), Err)
}
