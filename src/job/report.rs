//! What there is to say about a finished run, in words and as JSON.

use std::fmt;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::geometry::{Conclusion, Setup};
use crate::history::Step;
use crate::output::Cell;
use crate::simulation::Simulation;
use crate::solver::Work;
use crate::store::{FORMAT_VERSION, Header};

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
    /// Gc0.
    toughness: f64,
    pub conclusion: Conclusion,
    /// With `check_barriers`, the steps on which the flow ends elsewhere.
    differing_steps: Option<Vec<usize>>,
}

impl Report {
    /// `has_solved` says whether this process has taken any of the steps.
    pub fn new(
        simulation: &Simulation,
        steps: Vec<Step>,
        conclusion: Conclusion,
        stop: Option<Error>,
        has_solved: bool,
    ) -> Self {
        let setup = simulation.setup();
        let mut warnings: Vec<String> = conclusion.warnings.iter().map(ToString::to_string).collect();
        let mut unused = simulation.unused_options().unwrap_or_default();
        // These are read in a solve.
        unused.retain(|name| {
            has_solved || !["view", "reason", "_test_"].iter().any(|part| name.contains(part))
        });
        if !unused.is_empty() {
            warnings.push(format!("unused PETSc options; check their spelling: {}", unused.join(" ")));
        }
        Self {
            differing_steps: setup.case.check_barriers.then(|| setup.steps_differing_from_flow(&steps)),
            steps,
            stop,
            warnings,
            earlier_warnings: simulation.warnings().to_vec(),
            files: Vec::new(),
            seconds: 0.0,
            toughness: setup.specimen.units.toughness,
            conclusion,
        }
    }

    pub(super) fn note_written(&mut self, path: &Path, outcome: Result<()>) {
        match outcome {
            Ok(()) => self.files.push(path.to_owned()),
            Err(error) => self.warnings.push(format!("the result is saved, but not all beside it: {error}")),
        }
    }

    fn work(&self) -> Work {
        let of = |step: &Step| Work { newton_steps: step.iterations, ..step.work };
        self.steps.iter().map(of).fold(Work::default(), |sum, work| sum.combined(work, u64::saturating_add))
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
            "geometry": setup.geometry.name,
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
            "work": self.work(),
            "warnings": warnings,
            "inputs": header.inputs,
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
