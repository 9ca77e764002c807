//! One run, from a checked case to its files, so that nothing computed is lost.

mod destination;
mod earlier;
mod report;

pub use destination::{DRAW_A_RUN, Destination, Wanted, summary_at};
pub use earlier::Earlier;
pub use report::Report;

use std::path::{Path, PathBuf};
use std::time::Instant;

use self::earlier::{diverted_results, fingerprint, require_same_settings};
use crate::error::{Error, Result};
use crate::geometry::Setup;
use crate::history::Step;
use crate::output::write_text;
use crate::simulation::Simulation;
use crate::store::{
    Header, Journal, Lease, Log, StoredJournal, StoredRun, beside, events_sheet, second_writer, unused_name,
    write_result,
};
use crate::studies::run_figure::{DEFAULT_FRONTS, run_figure};

pub struct Job {
    simulation: Simulation,
    destination: Destination,
    header: Header,
    journal: Journal,
    _lease: Lease,
    resumes: bool,
    started: Instant,
    /// What has become of the files that were there. Unlike the run's warnings, these are not in its summary.
    notes: Vec<String>,
}

impl Job {
    /// Finds every fault that can be found before the work starts. If it fails, it has written nothing.
    pub fn new(setup: Setup, destination: Destination, resumes: bool) -> Result<Self> {
        let started = Instant::now();
        let lease = Lease::on(&destination.journal)?;
        if Log::read(&destination.journal).is_ok_and(|log| log.is_locked()) {
            return Err(second_writer(&destination.journal));
        }
        let mut header =
            Header::of(&setup, destination.wanted.keep_every, destination.wanted.field_name.clone())?;
        let mut notes = Vec::from_iter(destination.figure.note.clone());
        let earlier = if resumes { Earlier::find(&destination.out)? } else { None };
        if let Some(earlier) = &earlier {
            earlier.require_same_run(&setup, &header)?;
            header.take_inputs_from(&earlier.header);
        } else if resumes {
            notes.push(format!(
                "there is no {} to resume, so the run starts afresh",
                destination.out.display()
            ));
        }
        let analysis = beside(&destination.out, "analysis");
        if analysis.is_dir() {
            notes.push(format!(
                "{} is of an earlier result; run `varifront analyze` again",
                analysis.display()
            ));
        }
        let mut simulation = Simulation::from_setup(setup)?;
        let journal = match earlier {
            Some(earlier) => take_over(earlier, &mut simulation, &destination, &header, &mut notes)?,
            None => start_afresh(&destination, &header, &mut notes)?,
        };
        if lease.follows_a_kill {
            destination.files.remove_leftovers();
        }
        Ok(Self { simulation, destination, header, journal, _lease: lease, resumes, started, notes })
    }

    /// What the user should hear before the work starts.
    pub fn warnings(&self) -> Vec<String> {
        [self.simulation.warnings(), &self.notes].concat()
    }

    /// The steps already done, and all of them.
    pub fn progress(&self) -> [usize; 2] {
        [self.journal.steps.len(), self.journal.steps.len() + self.simulation.remaining_steps()]
    }

    /// Runs to the end or to the first failure, and saves what there is. It fails only if that cannot be saved.
    pub fn run(mut self, mut observe: impl FnMut(&Step)) -> Result<Report> {
        let steps_before = self.journal.steps.len();
        let mut grow = || {
            while let Some(step) = self.simulation.step()? {
                observe(&step);
                let index = self.journal.steps.len();
                let is_most_distorted =
                    self.simulation.most_distorted().is_some_and(|found| found.step == index);
                self.journal.append(step, self.header.keeps(index) || is_most_distorted)?;
            }
            Ok(())
        };
        let stop: Option<Error> = grow().err();
        let mut warnings = Vec::new();
        if stop.as_ref().is_some_and(|error| error.runaway_load().is_none()) && self.would_lose_a_result() {
            warnings.push(format!(
                "{} holds an earlier result, and was left as it is",
                self.destination.out.display()
            ));
            self.header.spared = fingerprint(&self.destination.out);
            self.destination = self.destination.diverted();
        }
        let absorbed: Vec<PathBuf> =
            diverted_results(&self.destination.out).filter(|path| self.contains(path)).collect();
        let Self { simulation, destination, header, mut journal, started, .. } = self;
        let conclusion = simulation.conclude(&journal.steps);
        write_result(
            &destination.out,
            &simulation,
            &header,
            &mut journal,
            &conclusion.scalars,
            stop.as_ref(),
        )?;
        let is_clear = (destination.files.check())
            .and_then(|()| destination.remove_outdated())
            .and_then(|()| absorbed.iter().try_for_each(|result| destination.remove_diverted(result)));
        journal.remove()?;

        let has_solved = journal.steps.len() > steps_before;
        let mut report =
            Report::new(&simulation, std::mem::take(&mut journal.steps), conclusion, stop, has_solved);
        report.warnings.splice(0..0, warnings);
        report.files.push(destination.out.clone());
        match is_clear {
            Ok(()) => write_beside(&destination, &header, simulation.setup(), &mut report, started),
            Err(error) => report.note_written(&destination.out, Err(error)),
        }
        Ok(report)
    }

    /// Whether the destination holds anything that this unfinished run does not.
    fn would_lose_a_result(&self) -> bool {
        self.destination.out.exists() && !self.contains(&self.destination.out)
    }

    /// Whether this run was resumed, and has all the steps of a `result`.
    fn contains(&self, result: &Path) -> bool {
        let is_contained = |stored: StoredRun| {
            require_same_settings(&stored.header, &self.header).is_ok()
                && stored.steps.len() <= self.journal.steps.len()
                && stored.steps.iter().zip(&self.journal.steps).all(|(old, new)| old.area == new.area)
        };
        self.resumes && StoredRun::open(result).is_ok_and(is_contained)
    }
}

/// A new journal. One that holds anything is set aside.
fn start_afresh(destination: &Destination, header: &Header, notes: &mut Vec<String>) -> Result<Journal> {
    let Destination { out, journal: path, .. } = destination;
    let aside = match path.exists().then(|| StoredJournal::read(path)).transpose()? {
        Some(stored) if !stored.steps.is_empty() => {
            let aside = unused_name(out, "abandoned", "partial");
            notes.push(format!(
                "an unfinished run was here, and is set aside as {}; `--resume --out {}` continues it",
                aside.display(),
                aside.with_extension("npz").display()
            ));
            Some(aside)
        }
        Some(stored) if stored.is_damaged() => {
            let aside = unused_name(out, "damaged", "partial");
            notes.push(format!("{} is damaged, and is set aside as {}", path.display(), aside.display()));
            Some(aside)
        }
        _ => None,
    };
    Journal::create(path, header, aside.as_deref(), |_| Ok(()))
}

/// Makes the simulation go on after an earlier run, and returns a new journal with that run's steps.
fn take_over(
    earlier: Earlier,
    simulation: &mut Simulation,
    destination: &Destination,
    header: &Header,
    notes: &mut Vec<String>,
) -> Result<Journal> {
    simulation.resume_after(&earlier.steps)?;
    if simulation.setup().specimen.controls.len() - simulation.remaining_steps() > earlier.steps.len() {
        notes.push(
            "the new loading has steps that the stored run passed over, so the result's `case` would repeat it with more steps"
                .into(),
        );
    }
    let aside = earlier.is_damaged.then(|| unused_name(&destination.out, "damaged", "partial"));
    notes.extend(aside.iter().map(|aside| {
        format!(
            "{} is damaged, and is set aside as {}; the run goes on after its {} sound steps",
            destination.journal.display(),
            aside.display(),
            earlier.steps.len()
        )
    }));
    Journal::create(&destination.journal, header, aside.as_deref(), |journal| {
        earlier.for_each_step(|step| {
            let has_front = !step.front.is_empty();
            if has_front {
                simulation.note_front(journal.steps.len(), &step.front);
            }
            journal.append(step, has_front)
        })
    })
}

/// The catalogue, the figure and the summary. One that fails does not keep the others from being written.
fn write_beside(
    destination: &Destination,
    header: &Header,
    setup: &Setup,
    report: &mut Report,
    started: Instant,
) {
    if setup.case.events {
        let path = destination.events();
        report.note_written(&path, events_sheet(&report.steps, setup.geometry.columns).save(&path));
    }
    if let Some(path) = &destination.figure.path {
        let figure = StoredRun::open(&destination.out)
            .and_then(|mut stored| run_figure(&mut stored, &report.steps, setup, DEFAULT_FRONTS));
        report.note_written(path, figure.and_then(|figure| figure.save(path, DRAW_A_RUN[0])));
    }
    report.seconds = started.elapsed().as_secs_f64();
    let summary = format!("{:#}\n", report.to_json(header, setup));
    report.note_written(&destination.summary, write_text(&destination.summary, &summary));
}
