//! A run for Python: step by step in memory, or to its files as the program does it.

use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::inputs::Inputs;
use super::{convert, host};
use crate::cli::Request;
use crate::error::{Error, IoContext, Result, require};
use crate::geometry::Setup;
use crate::history::Step;
use crate::job::{Destination, Job, Report};
use crate::output::NpzWriter;
use crate::petsc;
use crate::simulation::Simulation;
use crate::store::{Header, write_fronts, write_values};

/// The positions that a run may keep in memory: 2 GB.
const MOST_KEPT: usize = 250_000_000;

/// A simulation with the steps that it has taken. One thread at a time may use it.
#[pyclass(frozen, module = "varifront._core")]
pub struct Run(Mutex<Option<Box<Growth>>>);

struct Growth {
    simulation: Simulation,
    header: Header,
    /// Those that are kept have their fronts, and so does the last.
    steps: Vec<Step>,
    stop: Option<Error>,
}

/// What [`run`] has made.
#[derive(IntoPyObject)]
pub enum Started {
    /// Its steps are still to be taken.
    InMemory(Run),
    /// The result's path, and how each input was read.
    Saved((PathBuf, Vec<String>)),
}

/// Prepares a run. If it has an `out` it also runs, provided that it `may_save`.
#[pyfunction]
pub fn run(
    py: Python,
    inputs: Inputs,
    resume: bool,
    may_save: bool,
    watcher: Py<PyAny>,
) -> PyResult<Started> {
    inputs.detached(py, Some(watcher), |keywords| {
        let request = keywords.request(resume)?;
        let is_saved = request.out.is_some();
        require!(is_saved || !resume, "--resume needs --out, the result to continue");
        require!(may_save || !is_saved, "a Simulation writes no file; remove --out, and save its result()");
        let setup = keywords.setup(&request.case)?;
        let destination = is_saved.then(|| request.destination(&setup)).transpose()?;
        start_petsc(&setup)?;
        host::warn(&request.warnings)?;
        if let Some(destination) = destination {
            return run_to_files(setup, destination, resume).map(Started::Saved);
        }
        host::warn(request.names_a_format.then_some("--figure has no effect without --out").as_slice())?;
        Growth::new(setup, &request).map(|growth| Started::InMemory(Run(Mutex::new(Some(growth.into())))))
    })
}

/// MPI and PETSc start in an environment of their own, which no other thread of Python's should see or change. So
/// they start with the GIL. That cannot deadlock, since no run is inside PETSc before it has started.
fn start_petsc(setup: &Setup) -> Result<()> {
    static HAS_STARTED: AtomicBool = AtomicBool::new(false);
    host::attached(|py| {
        if !py.import("multiprocessing")?.call_method0("parent_process")?.is_none() {
            petsc::stay_alone();
        }
        if HAS_STARTED.load(Ordering::Relaxed) {
            return Ok(Ok(()));
        }
        Ok(setup.start_petsc().map(|_| HAS_STARTED.store(true, Ordering::Relaxed)))
    })?
}

fn run_to_files(setup: Setup, destination: Destination, resume: bool) -> Result<(PathBuf, Vec<String>)> {
    let readings = readings(&setup);
    let job = Job::new(setup, destination, resume)?;
    host::warn(&job.warnings())?;
    let [mut done, total] = job.progress();
    host::set_progress([done, total]);
    let mut report = job.run(|_| {
        done += 1;
        host::set_progress([done, total]);
    })?;
    if let Some(error) = report.stop.take_if(|error| is_raised(error)) {
        return Err(error);
    }
    warn_at_the_end(&report.warnings, report.stop.as_ref())?;
    Ok((report.files.swap_remove(0), readings))
}

fn readings(setup: &Setup) -> Vec<String> {
    setup.readings.iter().map(ToString::to_string).collect()
}

/// Whether an error that stops a run becomes an exception. The others are how some runs end.
fn is_raised(error: &Error) -> bool {
    !matches!(error, Error::Runaway { .. } | Error::FieldEdge | Error::NoEquilibrium(_))
}

fn warn_at_the_end(warnings: &[String], stop: Option<&Error>) -> Result<()> {
    host::warn(warnings)?;
    let is_news = |error: &&Error| error.runaway_load().is_none() && !is_raised(error);
    host::warn(stop.filter(is_news).map(|error| format!("the run stopped early: {error}")).as_slice())
}

impl Growth {
    fn new(setup: Setup, request: &Request) -> Result<Self> {
        let fronts = setup.specimen.controls.len().checked_div(request.keep_every).unwrap_or(0);
        let kept = fronts * setup.specimen.paths.count;
        require!(
            kept <= MOST_KEPT,
            "its fronts would fill {:.1} GB of memory, over the limit of 2 GB; raise --keep-every, or keep none with \
             --keep-every 0",
            kept as f64 * 8e-9
        );
        let header = Header::of(&setup, request.keep_every, request.case.field_name())?;
        let simulation = Simulation::from_setup(setup)?;
        host::warn(simulation.warnings())?;
        Ok(Self { simulation, header, steps: Vec::new(), stop: None })
    }

    fn progress(&self) -> [usize; 2] {
        let remaining = match self.stop {
            Some(Error::Interrupted) => self.simulation.setup().specimen.controls.len() - self.steps.len(),
            _ => self.simulation.remaining_steps(),
        };
        [self.steps.len(), self.steps.len() + remaining]
    }

    /// Takes a step, if there is one. After an interruption it starts again from the last equilibrium.
    fn step(&mut self) -> Result<Option<&Step>> {
        if matches!(self.stop, Some(Error::Interrupted)) {
            let mut fresh = Simulation::from_setup(self.simulation.setup().clone())?;
            fresh.resume_after(&self.steps)?;
            self.simulation
                .most_distorted()
                .inspect(|most_distorted| fresh.note_front(most_distorted.step, &most_distorted.front));
            self.simulation = fresh;
            self.stop = None;
        }
        host::set_progress(self.progress());
        let step = match self.simulation.step() {
            Ok(Some(step)) => step,
            Ok(None) => return Ok(None),
            Err(error) => return self.stop_at(error).map(|()| None),
        };
        if let Some(index) = self.steps.len().checked_sub(1).filter(|&index| !self.header.keeps(index)) {
            self.steps[index].front = Vec::new();
        }
        self.steps.push(step);
        Ok(self.steps.last())
    }

    fn stop_at(&mut self, error: Error) -> Result<()> {
        let error = self.stop.insert(if host::has_raised() { Error::Interrupted } else { error });
        if is_raised(error) { Err(Error::Input(error.to_string())) } else { Ok(()) }
    }

    /// The `.npz` of the steps so far. If they are all there will be, it also says what is doubtful about them.
    fn result(&mut self, is_final: bool) -> Result<Vec<u8>> {
        let Self { simulation, header, steps, stop } = self;
        let conclusion = simulation.conclude(steps);
        let unfinished = (simulation.remaining_steps() > 0).then_some(Error::Interrupted);
        let stop = stop.as_ref().or(unfinished.as_ref());
        let setup = simulation.setup();
        let mut bytes = Cursor::new(Vec::new());
        let mut npz = NpzWriter::new(&mut bytes);
        write_values(&mut npz, simulation, header, steps, &conclusion.scalars, stop)
            .and_then(|()| write_fronts(&mut npz, setup, header, steps.len(), |i| Ok(steps[i].front.clone())))
            .and_then(|()| npz.finish())
            .doing("write", Path::new("the result"))?;
        if is_final {
            let report = Report::new(simulation, steps.clone(), conclusion, None, !steps.is_empty());
            warn_at_the_end(&report.warnings, stop)?;
        }
        Ok(bytes.into_inner())
    }
}

impl Run {
    fn lock(&self) -> PyResult<MutexGuard<'_, Option<Box<Growth>>>> {
        match self.0.try_lock() {
            Ok(guard) => Ok(guard),
            Err(TryLockError::Poisoned(_)) => Err(PyRuntimeError::new_err("this simulation has crashed")),
            Err(TryLockError::WouldBlock) => {
                Err(PyRuntimeError::new_err("this simulation is running already; give each thread its own"))
            }
        }
    }

    fn with<T>(&self, work: impl FnOnce(&mut Growth) -> PyResult<T>) -> PyResult<T> {
        work(self.lock()?.as_mut().expect("only dropping a run empties it"))
    }
}

#[pymethods]
impl Run {
    /// The next step, or `None` after the last.
    fn step<'py>(&self, py: Python<'py>, watcher: Py<PyAny>) -> PyResult<Option<Bound<'py, PyDict>>> {
        self.with(|growth| {
            let step = host::detached(py, Some(watcher), || Ok(growth.step()?.cloned()))?;
            step.map(|step| convert::step(py, step, growth.simulation.setup().geometry.columns)).transpose()
        })
    }

    /// Takes all the remaining steps.
    fn finish(&self, py: Python, watcher: Py<PyAny>) -> PyResult<()> {
        self.with(|growth| {
            host::detached(py, Some(watcher), || {
                while growth.step()?.is_some() {}
                Ok(())
            })
        })
    }

    fn result(&self, py: Python, is_final: bool) -> PyResult<Vec<u8>> {
        self.with(|growth| host::detached(py, None, || growth.result(is_final)))
    }

    /// The steps that are done, and all of them.
    fn progress(&self) -> PyResult<(usize, usize)> {
        self.with(|growth| Ok(growth.progress().into()))
    }

    /// How each input was read.
    fn readings(&self) -> PyResult<Vec<String>> {
        self.with(|growth| Ok(readings(growth.simulation.setup())))
    }
}

impl Drop for Run {
    /// Freeing a solver takes PETSc's lock, which must not be waited for with the GIL.
    fn drop(&mut self) {
        let growth = self.0.get_mut().unwrap_or_else(PoisonError::into_inner).take();
        Python::try_attach(|py| py.detach(|| drop(growth)));
    }
}
