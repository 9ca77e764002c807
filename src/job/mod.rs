//! One run, from a checked case to its files, so that nothing computed is lost.

mod destination;
mod report;

pub use destination::Destination;
pub use report::Report;

use std::time::Instant;

use crate::case::ENDS;
use crate::error::{Error, IoContext, Result, require};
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
        let header = Header {
            case: setup.repeatable_case()?,
            keep_every: destination.keep_every,
            field_name: destination.field_name.clone(),
        };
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
            require_same_run(header, &self.header)?;
            return self.simulation.resume_after(&self.journal.steps);
        }
        let Some(path) = Destination::latest_result(&self.destination.out) else {
            self.warnings.push(format!(
                "there is no {} to resume, so the run starts afresh",
                self.destination.out.display()
            ));
            return self.journal.restart(&self.header);
        };
        let mut stored = StoredRun::open(&path)?;
        require_same_run(&stored.header, &self.header)?;
        let steps = std::mem::take(&mut stored.steps);
        self.simulation.resume_after(&steps)?;

        self.journal.restart(&self.header)?;
        let count = steps.len();
        let mut steps = steps.into_iter().enumerate();
        stored.for_each_front(&mut |index, front| {
            while self.journal.steps.len() <= index {
                let Some((at, step)) = steps.next() else { break };
                let step = if at == index { Step { front: front.to_vec(), ..step } } else { step };
                self.journal.append(step, at == index)?;
            }
            Ok(())
        })?;
        steps.try_for_each(|(at, step)| self.journal.append(step, at + 1 == count))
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
                let keep = self.header.keeps(self.journal.steps.len());
                self.journal.append(step, keep)?;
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
        write_result(&destination.out, setup, &header, &mut journal, &conclusion.scalars, stop.as_ref())?;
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

fn require_same_run(stored: &Header, asked: &Header) -> Result<()> {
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
