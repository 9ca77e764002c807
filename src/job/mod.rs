//! One run, from a checked case to its files, so that nothing computed is lost.

mod destination;
mod report;

pub use destination::Destination;
pub use report::Report;

use std::time::Instant;

use crate::case::ENDS;
use crate::error::{Error, IoContext, Result, invalid, require};
use crate::geometry::{Fronts, Setup};
use crate::history::Step;
use crate::output::write_text;
use crate::simulation::Simulation;
use crate::store::{Header, Journal, StoredRun, events_sheet, write_result};
use crate::studies::run_figure::{DEFAULT_FRONTS, run_figure};

/// What a resumed run may change, besides the end of its loading.
const MAY_CHANGE: [&str; 3] = ["trust", "petsc_options", "petsc_args"];

pub struct Job {
    simulation: Simulation,
    destination: Destination,
    header: Header,
    journal: Journal,
    resumes: bool,
    started: Instant,
    /// What the user should hear before the work starts.
    pub warnings: Vec<String>,
}

impl Job {
    /// Finds every fault that can be found before the work starts. If it fails, it leaves no new file.
    pub fn new(setup: Setup, destination: Destination, resumes: bool) -> Result<Self> {
        let started = Instant::now();
        destination.require_writable()?;
        let header =
            Header::new(setup.repeatable_case()?, destination.keep_every, destination.field_name.clone());
        let simulation = Simulation::from_setup(setup)?;
        let warnings = simulation.warnings().to_vec();
        let journal = Journal::open(&destination.journal(), simulation.setup().geometry.columns())?;
        let mut job = Self { simulation, destination, header, journal, resumes, started, warnings };
        let prepared = if resumes { job.resume() } else { job.start_afresh() };
        if prepared.is_err() && job.journal.steps.is_empty() {
            let _ = job.journal.remove();
        }
        prepared.map(|()| job)
    }

    fn start_afresh(&mut self) -> Result<()> {
        if !self.journal.steps.is_empty() {
            let aside = self.destination.unused_name("abandoned", "partial");
            std::fs::rename(self.journal.path(), &aside).doing("write", &aside)?;
            self.journal =
                Journal::open(&self.destination.journal(), self.simulation.setup().geometry.columns())?;
            self.warnings.push(format!(
                "an unfinished run was here, and is set aside as {}; `--resume --out {}` continues it",
                aside.display(),
                aside.with_extension("npz").display()
            ));
        }
        self.journal.restart(&self.header)
    }

    fn resume(&mut self) -> Result<()> {
        if let (Some(header), [_, ..]) = (&self.journal.header, &self.journal.steps[..]) {
            take_over(&mut self.simulation, &self.header, header, &self.journal.steps)?;
        } else if let Some(path) = Destination::latest_result(&self.destination.out) {
            let mut stored = StoredRun::open(&path)?;
            take_over(&mut self.simulation, &self.header, &stored.header, &stored.steps)?;
            self.copy_into_journal(&mut stored)?;
        } else {
            self.warnings.push(format!(
                "there is no {} to resume, so the run starts afresh",
                self.destination.out.display()
            ));
            return self.journal.restart(&self.header);
        }
        self.journal.for_each_front(|index, front| self.simulation.note_front(index, front))
    }

    fn copy_into_journal(&mut self, stored: &mut StoredRun) -> Result<()> {
        self.journal.restart(&self.header)?;
        let mut steps = std::mem::take(&mut stored.steps).into_iter().enumerate();
        let mut append = |step: Step| {
            let has_front = !step.front.is_empty();
            self.journal.append(step, has_front)
        };
        stored.for_each_front(&mut |index, front| {
            for (at, step) in steps.by_ref() {
                if at >= index {
                    return append(Step { front: front.to_vec(), ..step });
                }
                append(step)?;
            }
            Ok(())
        })?;
        steps.try_for_each(|(_, step)| append(step))
    }

    /// The steps already done, and all of them.
    pub fn progress(&self) -> [usize; 2] {
        [self.journal.steps.len(), self.journal.steps.len() + self.simulation.remaining_steps()]
    }

    /// Runs to the end or to the first failure, and saves what there is. It fails only if that cannot be saved.
    pub fn run(mut self, mut observe: impl FnMut(&Step)) -> Result<Report> {
        let mut report = Report::default();
        let mut grow = || {
            while let Some(step) = self.simulation.step()? {
                observe(&step);
                let index = self.journal.steps.len();
                let is_most_distorted = self
                    .simulation
                    .most_distorted()
                    .is_some_and(|most_distorted| most_distorted.step == index);
                self.journal.append(step, self.header.keeps(index) || is_most_distorted)?;
            }
            Ok(())
        };
        let stop: Option<Error> = grow().err();
        if stop.as_ref().is_some_and(|error| error.runaway_load().is_none()) && self.would_lose_a_result() {
            report.warnings.push(format!(
                "{} holds an earlier result, and was left as it is",
                self.destination.out.display()
            ));
            self.destination.divert();
        }
        let Self { mut simulation, destination, header, mut journal, started, .. } = self;
        let conclusion = simulation.conclude(&journal.steps);
        let setup = simulation.setup();
        write_result(
            &destination.out,
            &simulation,
            &header,
            &mut journal,
            &conclusion.scalars,
            stop.as_ref(),
        )?;
        journal.remove()?;

        report.finish(&simulation, std::mem::take(&mut journal.steps), conclusion, stop);
        report.files.push(destination.out.clone());
        let mut extras = || {
            if setup.case.events {
                events_sheet(&report.steps, setup.geometry.columns()).save(&destination.events())?;
                report.files.push(destination.events());
            }
            if let Some(figure) = &destination.figure {
                run_figure(&mut StoredRun::open(&destination.out)?, &report.steps, setup, DEFAULT_FRONTS)?
                    .save(figure)?;
                report.files.push(figure.clone());
            }
            report.seconds = started.elapsed().as_secs_f64();
            write_text(&destination.summary, &format!("{:#}\n", report.to_json(&header, setup)))?;
            report.files.push(destination.summary.clone());
            Ok(())
        };
        if let Err::<(), Error>(error) = extras() {
            report.warnings.push(format!("the result is saved, but not all beside it: {error}"));
        }
        Ok(report)
    }

    /// Whether the destination holds anything that this unfinished run does not.
    fn would_lose_a_result(&self) -> bool {
        let is_contained = |stored: StoredRun| {
            require_same_run(&stored.header, &self.header).is_ok()
                && stored.steps.len() <= self.journal.steps.len()
        };
        self.destination.out.exists()
            && !(self.resumes && StoredRun::open(&self.destination.out).is_ok_and(is_contained))
    }
}

/// Makes the simulation go on after the `steps` of a stored run, if that is the run which is `asked` for.
fn take_over(simulation: &mut Simulation, asked: &Header, stored: &Header, steps: &[Step]) -> Result<()> {
    require_same_run(stored, asked)?;
    simulation.resume_after(steps)
}

fn require_same_run(stored: &Header, asked: &Header) -> Result<()> {
    if let Some(reason) = stored.outdated_model() {
        return Err(invalid!(
            "{reason}. It cannot be extended under another model; run it afresh, with another --out"
        ));
    }
    let mut differences = stored
        .case
        .with_file_names_only()
        .differences(&asked.case.with_file_names_only(), &[ENDS, &MAY_CHANGE].concat());
    if stored.keep_every != asked.keep_every {
        differences.push(format!("`keep_every` was {} and is now {}", stored.keep_every, asked.keep_every));
    }
    require!(
        differences.is_empty(),
        "--resume needs the settings of the stored run, but {}; leave them out, or choose another --out",
        differences.join(", ")
    );
    Ok(())
}
