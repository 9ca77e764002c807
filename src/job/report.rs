//! What there is to say about a finished run, in words and as JSON.

use std::f64::consts::TAU;
use std::fmt;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::case::Setup;
use crate::error::Error;
use crate::history::Step;
use crate::lanes::{extremes, mean};
use crate::simulation::Simulation;
use crate::solver::Work;
use crate::store::{Cell, FORMAT_VERSION, Header};

/// Two fronts differ if a point of theirs is this far apart, in units of d.
const SAME_FRONT: f64 = 1e-3;
/// First-order theory is in doubt past these departures from the mean radius: at the last step, and at any. A
/// crack smaller than the disorder is always somewhat lopsided.
const MOST_DISTORTION: [f64; 2] = [0.2, 0.5];
/// And past this root-mean-square slope of the last front against the circle.
const MOST_SLOPE: f64 = 1.0;

#[derive(Default)]
pub struct Report {
    /// Only the last has its front.
    pub steps: Vec<Step>,
    /// Why the run stopped early, if it did.
    pub stop: Option<Error>,
    pub warnings: Vec<String>,
    pub files: Vec<PathBuf>,
    pub seconds: f64,
    work: Work,
    /// Gc0.
    toughness: f64,
    /// The largest |a − a0| / a0 of the last front, and of any.
    distortion: [f64; 2],
    /// With `check_barriers`, the steps on which the flow ends elsewhere.
    differing_steps: Option<Vec<usize>>,
}

impl Report {
    pub(super) fn watch(&mut self, front: &[f64]) {
        let ([low, high], radius) = (extremes(front), mean(front));
        let distortion = (high - radius).max(radius - low) / radius;
        self.distortion = [distortion, distortion.max(self.distortion[1])];
    }

    pub(super) fn finish(&mut self, simulation: &Simulation, steps: Vec<Step>, stop: Option<Error>) {
        let setup = simulation.setup();
        self.toughness = setup.units.toughness;
        let slope = steps.last().map_or(0.0, |step| root_mean_square_slope(&step.front));
        if self.distortion.iter().zip(MOST_DISTORTION).any(|(found, most)| *found > most)
            || slope > MOST_SLOPE
        {
            self.warnings.push(format!(
                "the front is too distorted for first-order theory to be quantitative: it departs from a circle by up to \
                 {:.0}% of its radius, and ends with a slope of {slope:.2}; lower σ or ν to trust the numbers",
                100.0 * self.distortion[1]
            ));
        }
        let unused = simulation.unused_options().unwrap_or_default();
        if !unused.is_empty() {
            self.warnings.push(format!("unused PETSc options; check their spelling: {}", unused.join(" ")));
        }
        let differs = |&index: &usize| {
            steps[index].flow_distance.is_some_and(|gap| gap > SAME_FRONT * setup.units.length)
        };
        self.differing_steps = setup.case.check_barriers.then(|| (0..steps.len()).filter(differs).collect());
        for &index in self.differing_steps.iter().flatten() {
            let [radius, gap] =
                [steps[index].reference_radius, steps[index].flow_distance.unwrap_or_default()]
                    .map(Cell::from);
            self.warnings.push(format!(
                "step {index} (reference radius {radius}) differs from the overdamped flow by {gap}"
            ));
        }
        if self.differing_steps.as_ref().is_some_and(|steps| !steps.is_empty()) {
            self.warnings.push("`-varifront_flow true` takes every step by the flow".into());
        }
        (self.steps, self.stop, self.work) = (steps, stop, simulation.work());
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
        let (last, warnings) = (self.steps.last(), [&setup.warnings[..], &self.warnings].concat());
        json!({
            "format_version": FORMAT_VERSION,
            "completed": self.stop.is_none(),
            "stop_reason": self.stop.as_ref().map(Error::to_string),
            "runaway_load": self.stop.as_ref().and_then(Error::runaway_load),
            "steps": self.steps.len(),
            "force": last.map(|step| step.force),
            "mean_radius": last.map(|step| mean(&step.front)),
            "area": last.map(|step| step.area),
            "delta_area": last.map(|step| step.delta_area),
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
        })
    }
}

fn root_mean_square_slope(front: &[f64]) -> f64 {
    let spacing = TAU / front.len() as f64;
    let squares =
        front.iter().zip(front.iter().cycle().skip(1)).map(|(a, next)| ((next - a) / (a * spacing)).powi(2));
    (squares.sum::<f64>() / front.len() as f64).sqrt()
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let outcome = if self.stop.is_none() { "Completed" } else { "Stopped after" };
        writeln!(f, "{outcome} {} load steps in {:.2} s", self.steps.len(), self.seconds)?;
        if let Some(last) = self.steps.last() {
            let [load, radius, area, change] =
                [last.force, mean(&last.front), last.area, last.delta_area].map(Cell::from);
            writeln!(f, "  load {load}, mean radius {radius}, area {area}, ΔS {change}")?;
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
