//! What a campaign keeps of one run, and the computing of it.

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::plan::{Campaign, Task};
use crate::columns::{Column, values_of};
use crate::error::{Error, Result};
use crate::geometry::{Conclusion, Kept, Run, Scalars, Setup};
use crate::history::Step;
use crate::job::{Destination, Job, Wanted};
use crate::simulation::Simulation;
use crate::store::{put, take};
use crate::warning::Warning;

/// What come before a run's scalars, and before its warnings. No text begins with these bytes.
const SCALARS: u8 = 0xff;
const WARNINGS: u8 = 0xfe;

#[derive(Default, Serialize, Deserialize)]
pub struct Warnings {
    /// Whether the run made the costly measurements, and so could have had any warning.
    pub are_complete: bool,
    /// The first of each kind.
    pub list: Vec<Warning>,
}

/// As bytes: the seconds, the runaway load or NaN, the numbers of steps and of events, and the values of each, all
/// as little-endian `f64`; then, if there are scalars, [`SCALARS`], their number and their values; then from format
/// version 2 on [`WARNINGS`], their length and their JSON; then why the run failed, in UTF-8, if it did.
pub struct Outcome {
    pub seconds: f64,
    pub run: Run,
    /// A run of format version 1 did not keep them.
    pub warnings: Option<Warnings>,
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
        let kept = &geometry.pooling.kept;
        let step_columns = named(geometry.columns.own_steps, kept.steps);
        let event_columns = named(geometry.columns.events, kept.events);
        let mut run = Run::new(kept);
        let mut observe = |step: &Step| {
            for event in &step.events {
                run.events.push(run.step_count() as f64);
                run.events.extend(values_of(event, event_columns.iter().copied()));
            }
            run.steps.extend(values_of(step, step_columns.iter().copied()));
            between_steps();
        };
        let mut warnings = Warnings::default();
        let ended = panic::catch_unwind(AssertUnwindSafe(|| {
            solve(campaign, task, fronts, &mut observe, &mut warnings)
        }));
        let is_storage_failure = matches!(ended, Ok(Err(Error::Io { .. })));
        match ended {
            Ok(Ok(scalars)) => run.scalars = kept.scalars_among(&scalars),
            Ok(Err(Error::Runaway { load })) => run.runaway_load = Some(load),
            Ok(Err(error)) => run.failure = Some(error.to_string()),
            Err(_) => run.failure = Some("varifront panicked; please report it, with this command".into()),
        }
        Self { seconds: started.elapsed().as_secs_f64(), run, warnings: Some(warnings), is_storage_failure }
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
        if let Some(json) = self.warnings.as_ref().and_then(|warnings| serde_json::to_vec(warnings).ok()) {
            record.push(WARNINGS);
            put(record, &[json.len() as f64]);
            record.extend(json);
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
        let mut warnings = None;
        if let [WARNINGS, rest @ ..] = record {
            record = rest;
            let length = take(&mut record, 1)?[0];
            warnings = Some(serde_json::from_slice(record.split_off(..length as usize)?).ok()?);
        }
        run.failure = (!record.is_empty()).then(|| String::from_utf8_lossy(record).into_owned());
        Some(Self { seconds, run, warnings, is_storage_failure: false })
    }
}

fn named<T>(columns: &'static [Column<T>], keys: &[&str]) -> Vec<&'static Column<T>> {
    let find =
        |key: &&str| columns.iter().find(|column| column.name == *key).expect("a column of this geometry");
    keys.iter().map(find).collect()
}

/// The `warnings` are there even if the run then fails.
fn solve(
    campaign: &Campaign,
    task: Task,
    fronts: Option<&Path>,
    observe: &mut dyn FnMut(&Step),
    warnings: &mut Warnings,
) -> Result<Scalars> {
    let setup = campaign.setup(task)?;
    let pooling = setup.geometry.pooling;
    let measures_errors = ((task.seed - campaign.plan.first_seed) as usize) < pooling.fields_with_errors;
    let (conclusion, stop) = if let Some(folder) = fronts {
        let Task { mode, sigma, seed, .. } = task;
        let sign = setup.case.sign;
        let name = format!("case{}_sigma{sigma}_seed{seed}_sign{sign:+}.npz", campaign.plan.modes[mode].id);
        solve_to_file(setup.clone(), &folder.join(name), campaign.plan.keep_every, observe)?
    } else {
        let mut simulation = Simulation::from_setup(setup.clone())?;
        let mut steps = Vec::new();
        let stop = simulation.run_into(&mut steps, observe).err();
        (simulation.conclude_measuring(&steps, measures_errors), stop)
    };
    warnings.are_complete = measures_errors || fronts.is_some();
    for warning in setup.warnings().into_iter().chain(conclusion.warnings) {
        // Where σ = 0 is one of several, the settings of the field are there for the others.
        let is_news =
            warning.kind != Warning::NO_EFFECT || task.sigma != 0.0 || campaign.plan.sigma_count() == 1;
        if is_news && warnings.list.iter().all(|known| known.kind != warning.kind) {
            warnings.list.push(warning);
        }
    }
    let scalars = if measures_errors { conclusion.scalars } else { Vec::new() };
    stop.map_or_else(
        || {
            Ok([
                scalars,
                vec![("fracture_energy", setup.specimen.units.toughness)],
                (pooling.more_scalars)(&setup),
            ]
            .concat())
        },
        Err,
    )
}

/// Returns the run's conclusion, and why it stopped early if it did.
fn solve_to_file(
    setup: Setup,
    out: &Path,
    keep_every: usize,
    observe: &mut dyn FnMut(&Step),
) -> Result<(Conclusion, Option<Error>)> {
    let destination = Destination::new(Wanted {
        out: Some(out.to_owned()),
        figure: None,
        named_figure: None,
        has_events: setup.case.events,
        keep_every,
        field_name: setup.case.field_name(),
        files: setup.files()?,
    })?;
    // What a killed or failed attempt left is of no use: the log does not have this run.
    for stale in [&destination.journal, out] {
        let _ = std::fs::remove_file(stale);
    }
    let report = Job::new(setup, destination, false)?.run(observe)?;
    Ok((report.conclusion, report.stop))
}
