//! Working with the GIL released, and turning back to Python meanwhile: for Ctrl-C, progress, warnings and a field.
//!
//! Python may be called under PETSc's lock. So no thread may wait for that lock while it holds the GIL, and all that
//! can reach PETSc goes through [`detached`].

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::petsc;

/// How often Python may act on its signals.
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// The same from inside PETSc, where waiting for the GIL holds up other runs, and any fork.
const LOOK_FROM_PETSC_EVERY: Duration = Duration::from_millis(400);
/// The module that words our errors and warnings for Python.
const MESSAGES: &str = "varifront._messages";

/// One call from Python.
struct Call {
    /// It hears the progress now and then, and may raise to stop the work.
    watcher: Option<Py<PyAny>>,
    progress: Cell<[usize; 2]>,
    looked: Cell<Instant>,
    /// What Python has raised meanwhile.
    exception: RefCell<Option<PyErr>>,
}

thread_local! {
    static CALL: RefCell<Option<Rc<Call>>> = const { RefCell::new(None) };
}

fn current() -> Option<Rc<Call>> {
    CALL.with_borrow(Clone::clone)
}

/// Runs `work` without the GIL. If Python raises an exception meanwhile, the work stops and that is the outcome.
pub fn detached<T: Send>(
    py: Python,
    watcher: Option<Py<PyAny>>,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    let call = Rc::new(Call {
        watcher,
        progress: Cell::default(),
        looked: Cell::new(Instant::now()),
        exception: RefCell::default(),
    });
    let outer = CALL.replace(Some(call.clone()));
    let outcome = py.detach(work);
    CALL.set(outer);
    match call.exception.take() {
        Some(exception) => Err(exception),
        None => outcome.map_err(|error| exception_of(py, &error)),
    }
}

/// Calls Python from detached work. Once it has raised, it is not called again.
pub fn attached<T>(work: impl FnOnce(Python) -> PyResult<T>) -> Result<T> {
    let call = current().filter(|call| call.exception.borrow().is_none()).ok_or(Error::Interrupted)?;
    Python::attach(work).map_err(|exception| {
        call.exception.replace(Some(exception));
        Error::Interrupted
    })
}

pub fn has_raised() -> bool {
    current().is_some_and(|call| call.exception.borrow().is_some())
}

/// The steps that are done, and all of them.
pub fn set_progress(progress: [usize; 2]) {
    current().inspect(|call| call.progress.set(progress));
}

/// The solver asks this at each evaluation.
pub fn wants_to_stop() -> bool {
    let Some(call) = current() else { return false };
    let interval = if petsc::is_locked_here() { LOOK_FROM_PETSC_EVERY } else { LOOK_EVERY };
    if call.looked.get().elapsed() < interval {
        return call.exception.borrow().is_some();
    }
    let [done, total] = call.progress.get();
    let looked = attached(|py| {
        py.check_signals()?;
        call.watcher.iter().try_for_each(|watcher| watcher.call1(py, (done, total)).map(drop))
    });
    call.looked.set(Instant::now());
    looked.is_err()
}

/// Fails if the user has turned warnings into errors.
pub fn warn(warnings: &[impl ToString]) -> Result<()> {
    let warn = |warning| attached(|py| py.import(MESSAGES)?.call_method1("warn", (warning,)).map(drop));
    warnings.iter().map(ToString::to_string).try_for_each(warn)
}

fn exception_of(py: Python, error: &Error) -> PyErr {
    let (kind, number) = match error {
        Error::Input(_) | Error::Petsc { .. } => ("input", None),
        Error::Io { source, .. } => ("file", source.raw_os_error()),
        _ => ("solver", None),
    };
    let made = py
        .import(MESSAGES)
        .and_then(|module| module.call_method1("error", (kind, error.to_string(), number)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}
