//! What there is to say about a finished run, in words and as JSON.

use std::fmt;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::error::Error;
use crate::geometry::{Conclusion, Setup};
use crate::history::Step;
use crate::output::Cell;
use crate::simulation::Simulation;
use crate::solver::Work;
use crate::store::{FORMAT_VERSION, Header};

/// Two fronts differ if a point of theirs is this far apart, in units of d, or of the field's features if
/// they are smaller.
const SAME_FRONT: f64 = 1e-3;

#[derive(Default)]
pub struct Report {
    /// Only the last has its front.
    pub steps: Vec<Step>,
    /// Why the run stopped early, if it did.
    pub stop: Option<Error>,
    pub warnings: Vec<String>,
    /// Those about the case, which were given before the run.
    earlier_warnings: Vec<String>,
    pub files: Vec<PathBuf>,
    pub seconds: f64,
    work: Work,
    /// Gc0.
    toughness: f64,
    pub conclusion: Conclusion,
    /// With `check_barriers`, the steps on which the flow ends elsewhere.
    differing_steps: Option<Vec<usize>>,
}

impl Report {
    pub fn finish(
        &mut self,
        simulation: &Simulation,
        steps: Vec<Step>,
        mut conclusion: Conclusion,
        stop: Option<Error>,
    ) {
        let setup = simulation.setup();
        let units = &setup.specimen.units;
        let same_front = SAME_FRONT * setup.settings.length.min(1.0) * units.length;
        self.warnings.append(&mut conclusion.warnings);
        let unused = simulation.unused_options().unwrap_or_default();
        if !unused.is_empty() {
            self.warnings.push(format!("unused PETSc options; check their spelling: {}", unused.join(" ")));
        }
        let differs = |&index: &usize| steps[index].flow_distance.is_some_and(|gap| gap > same_front);
        self.differing_steps = setup.case.check_barriers.then(|| (0..steps.len()).filter(differs).collect());
        for &index in self.differing_steps.iter().flatten() {
            let [loading, _] = setup.problem.tracked(setup);
            self.warnings.push(format!(
                "step {index} ({} {}) differs from the overdamped flow by {}",
                loading.key.replace('_', " "),
                Cell::from((loading.get)(&steps[index])),
                Cell::from(steps[index].flow_distance.unwrap_or_default())
            ));
        }
        if self.differing_steps.as_ref().is_some_and(|steps| !steps.is_empty()) {
            self.warnings.push("`-varifront_flow true` takes every step by the flow".into());
        }
        self.earlier_warnings = simulation.warnings().to_vec();
        self.steps = steps;
        self.stop = stop;
        self.conclusion = conclusion;
        self.toughness = units.toughness;
        self.work = simulation.work();
    }

    fn largest(&self, value: impl Fn(&Step) -> Option<f64>) -> Option<f64> {
        self.steps.iter().filter_map(value).reduce(f64::max)
    }

    fn unstable_steps(&self) -> Option<usize> {
        self.steps.iter().filter_map(|step| step.unstable).map(usize::from).reduce(|a, b| a + b)
    }

    fn events(&self) -> usize {
        self.steps.iter().map(|step| step.events.len()).sum()
    }

    pub(super) fn to_json(&self, header: &Header, setup: &Setup) -> Value {
        let warnings = [&self.earlier_warnings[..], &self.warnings].concat();
        let mut summary = json!({
            "format_version": FORMAT_VERSION,
            "geometry": setup.geometry.name(),
            "completed": self.stop.is_none(),
            "stop_reason": self.stop.as_ref().map(Error::to_string),
            "runaway_load": self.stop.as_ref().and_then(Error::runaway_load),
            "steps": self.steps.len(),
        });
        for (key, _, value) in &self.conclusion.headline {
            summary[key] = json!(value);
        }
        let rest = json!({
            "maximum_error": self.largest(|step| Some(step.maximum_error)),
            "unstable_steps": self.unstable_steps(),
            "events": header.case.events.then(|| self.events()),
            "steps_differing_from_flow": self.differing_steps,
            "largest_flow_distance": self.largest(|step| step.flow_distance),
            "seconds": self.seconds,
            "work": self.work,
            "warnings": warnings,
            "inputs": setup.readings,
            "case": header.case_file(),
        });
        rest.as_object().into_iter().flatten().for_each(|(key, value)| summary[key] = value.clone());
        summary
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let outcome = if self.stop.is_none() { "Completed" } else { "Stopped after" };
        writeln!(f, "{outcome} {} load steps in {:.2} s", self.steps.len(), self.seconds)?;
        if !self.steps.is_empty() {
            let printed = self.conclusion.headline.iter().filter(|(_, words, _)| !words.is_empty());
            let known = printed.filter_map(|(_, words, value)| Some((words, (*value)?)));
            let values: Vec<String> =
                known.map(|(words, value)| format!("{words} {}", Cell::from(value))).collect();
            writeln!(f, "  {}", values.join(", "))?;
            let error = self.largest(|step| Some(step.maximum_error / self.toughness)).unwrap_or_default();
            let iterations: u64 = self.steps.iter().map(|step| step.iterations).sum();
            writeln!(f, "  Griffith residual at most {error:.1e} Gc0, after {iterations} BNTR iterations")?;
        }
        if let Some(load) = self.stop.as_ref().and_then(Error::runaway_load) {
            writeln!(f, "  strength {load:.7e}: the crack runs away at this load")?;
        }
        if let Some(unstable) = self.unstable_steps() {
            let events =
                if self.events() > 0 { format!(", with {} events", self.events()) } else { String::new() };
            writeln!(f, "  {unstable} unstable steps{events}")?;
        }
        if let (Some(differing), Some(gap)) = (&self.differing_steps, self.largest(|step| step.flow_distance))
        {
            writeln!(
                f,
                "  {} steps differ from the overdamped flow; the largest distance is {gap:.1e}",
                differing.len()
            )?;
        }
        let files: Vec<String> = self.files.iter().map(|path| path.display().to_string()).collect();
        write!(f, "  wrote {}", files.join(", "))
    }
}
