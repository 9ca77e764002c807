//! What a campaign keeps of one run, and the computing of it.

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::time::Instant;

use super::plan::{Campaign, Task};
use crate::error::{Error, Result};
use crate::history::Step;
use crate::job::{Destination, Job};
use crate::simulation::Simulation;
use crate::store::{put, take};

/// The values kept for each step.
pub const STEP_VALUES: [&str; 3] = ["delta_area", "potential_energy", "dissipated_energy"];
/// The values kept for each event.
pub const EVENT_VALUES: [&str; 4] = ["step", "area", "radiated_energy", "seismic_moment"];

/// As bytes: the seconds, the runaway load or NaN, the numbers of steps and of events, and the values of each, all
/// as little-endian `f64`; then why the run failed, in UTF-8, if it did.
#[derive(Default)]
pub struct Outcome {
    pub seconds: f64,
    pub runaway_load: Option<f64>,
    pub steps: Vec<[f64; 3]>,
    pub events: Vec<[f64; 4]>,
    pub failure: Option<String>,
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
        let (mut outcome, started) = (Self::default(), Instant::now());
        let mut observe = |step: &Step| {
            let index = outcome.steps.len() as f64;
            outcome.steps.push([step.delta_area, step.potential_energy, step.dissipated_energy]);
            outcome.events.extend(
                step.events
                    .iter()
                    .map(|event| [index, event.area, event.radiated_energy, event.seismic_moment]),
            );
            between_steps();
        };
        match panic::catch_unwind(AssertUnwindSafe(|| run(campaign, task, fronts, &mut observe))) {
            Ok(Ok(())) => {}
            Ok(Err(Error::Runaway { load })) => outcome.runaway_load = Some(load),
            Ok(Err(error)) => {
                (outcome.is_storage_failure, outcome.failure) =
                    (matches!(error, Error::Io { .. }), Some(error.to_string()))
            }
            Err(_) => {
                outcome.failure = Some("varifront panicked; please report it, with this command".into())
            }
        }
        outcome.seconds = started.elapsed().as_secs_f64();
        outcome
    }

    pub fn encode(&self, record: &mut Vec<u8>) {
        put(
            record,
            &[
                self.seconds,
                self.runaway_load.unwrap_or(f64::NAN),
                self.steps.len() as f64,
                self.events.len() as f64,
            ],
        );
        put(record, self.steps.as_flattened());
        put(record, self.events.as_flattened());
        record.extend(self.failure.as_deref().unwrap_or_default().bytes());
    }

    pub fn decode(mut record: &[u8]) -> Option<Self> {
        let [seconds, runaway_load, steps, events] = take(&mut record, 4)?.try_into().ok()?;
        Some(Self {
            seconds,
            runaway_load: Some(runaway_load).filter(|load| !load.is_nan()),
            steps: take(&mut record, (steps as usize).checked_mul(3)?)?.as_chunks().0.to_vec(),
            events: take(&mut record, (events as usize).checked_mul(4)?)?.as_chunks().0.to_vec(),
            failure: (!record.is_empty()).then(|| String::from_utf8_lossy(record).into_owned()),
            is_storage_failure: false,
        })
    }

    pub fn delta_area(&self) -> Vec<f64> {
        self.steps.iter().map(|values| values[0]).collect()
    }
}

fn run(campaign: &Campaign, task: Task, fronts: Option<&Path>, observe: &mut dyn FnMut(&Step)) -> Result<()> {
    let setup = campaign.setup(task)?;
    let Some(folder) = fronts else {
        let mut simulation = Simulation::from_setup(setup)?;
        while let Some(step) = simulation.step()? {
            observe(&step);
        }
        return Ok(());
    };
    let Task { mode, sigma, seed, sign } = task;
    let out =
        folder.join(format!("case{}_sigma{sigma}_seed{seed}_sign{sign:+}.npz", campaign.plan.modes[mode].id));
    // What a killed or failed attempt left is of no use: the log does not have this run.
    for stale in [out.with_extension("partial"), out.clone()] {
        let _ = std::fs::remove_file(stale);
    }
    let destination = Destination::new(&out, None, campaign.plan.keep_every, &setup.case.field_name(), &[])?;
    Job::new(setup, destination, false)?.run(observe)?.stop.map_or(Ok(()), Err)
}
