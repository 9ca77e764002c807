//! Starting and ending MPI and PETSc, once a process; their errors, versions and log events.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{env, ptr};

use mpi::Threading;

use super::options::{self, Options};
use super::{call, ffi};
use crate::error::{Error, Result};

/// What is known once PETSc runs.
pub(super) struct Runtime {
    /// Options from the environment and from `.petscrc` files.
    pub ambient: Options,
    /// The names of the options that PETSc consumed as it started.
    pub consumed: Vec<String>,
    /// False when the program that uses this library started MPI itself.
    owns_mpi: bool,
}

static RUNTIME: Mutex<Option<Runtime>> = Mutex::new(None);
static LAST_MESSAGE: Mutex<String> = Mutex::new(String::new());

/// Variables of which a launcher (`mpirun`, `srun`, `aprun`, …) sets at least one.
const LAUNCHER_VARIABLES: [&str; 6] =
    ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "SLURM_STEP_ID", "ALPS_APP_PE"];

/// A lone process needs no daemon, network or map of the hardware, and starts several times faster without.
/// Nor does it need a session folder: lone processes would share one, and delete it under each other.
const LONE_PROCESS: [(&str, &str); 5] = [
    ("OMPI_MCA_orte_create_session_dirs", "0"),
    ("OMPI_MCA_ess_singleton_isolated", "1"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self"),
    ("HWLOC_PLUGINS_PATH", "/dev/null"),
];

/// The right to call PETSc.
pub(super) fn lock() -> MutexGuard<'static, Option<Runtime>> {
    RUNTIME.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts MPI and PETSc unless they run already. Only the first call's options reach PETSc's start-up, where
/// those like `-log_view` act. Each rank has a PETSc of its own, so no PETSc call ever waits for another rank.
pub fn start(options: &Options) -> Result<()> {
    let mut runtime = lock();
    if runtime.is_some() {
        return Ok(());
    }
    let owns_mpi = start_mpi();
    // PETSc keeps the pointers until the process ends.
    let words = ["varifront", "-no_signal_handler"].map(str::to_owned).into_iter().chain(options.words());
    let mut pointers: Vec<*mut c_char> =
        words.map(|word| options::c_string(&word).map(CString::into_raw)).collect::<Result<_>>()?;
    let mut count = pointers.len() as c_int;
    pointers.push(ptr::null_mut());
    let mut arguments = pointers.leak().as_mut_ptr();
    // SAFETY: the lock is held, and `arguments` is a leaked, null-terminated array of `count` C strings.
    unsafe {
        ffi::varifront_keep_to_own_rank();
        call!(PetscInitialize(&mut count, &mut arguments, ptr::null(), ptr::null()))?;
        call!(PetscPushErrorHandler(Some(remember_message), ptr::null_mut()))?;
    }
    let mut ambient = options::unread(ptr::null_mut())?;
    let consumed = options.names().filter(|name| !ambient.contains(name)).map(str::to_owned).collect();
    ambient.retain(|name| !options.contains(name));
    *runtime = Some(Runtime { ambient, consumed, owns_mpi });

    extern "C" fn at_exit() {
        finalize();
    }
    // SAFETY: `at_exit` is a plain function that lives as long as the process.
    unsafe { libc::atexit(at_exit) };
    Ok(())
}

fn start_mpi() -> bool {
    let launched = LAUNCHER_VARIABLES.iter().any(|name| env::var_os(name).is_some());
    let hints: Vec<_> =
        LONE_PROCESS.iter().filter(|(name, _)| !launched && env::var_os(name).is_none()).collect();
    for (name, value) in &hints {
        // SAFETY: no riskier than MPI_Init below, which itself writes to the environment.
        unsafe { env::set_var(name, value) };
    }
    let universe = mpi::initialize_with_threading(Threading::Serialized);
    for (name, _) in &hints {
        // SAFETY: as above. A child process must not inherit them.
        unsafe { env::remove_var(name) };
    }
    // `finalize` ends MPI, after PETSc.
    universe.map(std::mem::forget).is_some()
}

/// Ends PETSc, which prints `-log_view`, and then MPI. Neither can be started again.
pub fn finalize() {
    // Another thread may be inside PETSc when the process exits; then there is nothing safe to do.
    let Ok(mut guard) = RUNTIME.try_lock() else { return };
    let Some(runtime) = guard.take() else { return };
    if mpi::environment::is_finalized() {
        return;
    }
    // SAFETY: the lock is held, and both libraries are running.
    unsafe {
        ffi::PetscFinalize();
        if runtime.owns_mpi {
            mpi::ffi::MPI_Finalize();
        }
    }
}

/// Keeps the words of the place where an error arose, in place of PETSc's printed traceback.
unsafe extern "C" fn remember_message(
    _: ffi::MPI_Comm,
    _line: c_int,
    _function: *const c_char,
    _file: *const c_char,
    code: ffi::PetscErrorCode,
    kind: ffi::PetscErrorType,
    message: *const c_char,
    _: *mut c_void,
) -> ffi::PetscErrorCode {
    if kind == ffi::PETSC_ERROR_INITIAL && !message.is_null() {
        // SAFETY: PETSc passes a C string.
        let message = unsafe { CStr::from_ptr(message) }.to_string_lossy();
        *LAST_MESSAGE.lock().unwrap_or_else(PoisonError::into_inner) = message.trim().to_owned();
    }
    code
}

pub(super) fn check(code: ffi::PetscErrorCode) -> Result<()> {
    if code == 0 {
        return Ok(());
    }
    let mut message = std::mem::take(&mut *LAST_MESSAGE.lock().unwrap_or_else(PoisonError::into_inner));
    if message.is_empty() {
        message = "see the lines above".to_owned();
    }
    Err(Error::Petsc { code: code.into(), message })
}

/// The version of the PETSc library in use.
pub fn petsc_version() -> String {
    let (mut major, mut minor, mut patch) = (0, 0, 0);
    // SAFETY: it only writes constants, and may be called before PETSc starts.
    unsafe { ffi::PetscGetVersionNumber(&mut major, &mut minor, &mut patch, ptr::null_mut()) };
    format!("{major}.{minor}.{patch}")
}

/// The name and version of the MPI library in use.
pub fn mpi_version() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    let first = text.split([',', '\n', '\0']).next().unwrap_or_default();
    first.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A named span in the table of `-log_view`.
#[derive(Clone, Copy)]
pub struct Event(ffi::PetscLogEvent);

impl Event {
    /// Registers `name`, or finds it again.
    pub fn new(name: &CStr) -> Result<Self> {
        let _lock = lock();
        Self::register(name)
    }

    pub(super) fn register(name: &CStr) -> Result<Self> {
        let mut event = 0;
        // SAFETY: the caller holds the lock; PETSc copies the name.
        unsafe { call!(varifront_event_register(name.as_ptr(), &mut event))? };
        Ok(Self(event))
    }

    /// Runs `work` as this event. The lock is free meanwhile.
    pub fn span<T>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.mark(ffi::varifront_event_begin)?;
        let result = work();
        self.mark(ffi::varifront_event_end)?;
        result
    }

    fn mark(self, edge: unsafe extern "C" fn(ffi::PetscLogEvent) -> ffi::PetscErrorCode) -> Result<()> {
        let _lock = lock();
        // SAFETY: the lock is held and the event is registered.
        check(unsafe { edge(self.0) })
    }

    /// The same inside a callback, where the lock is held already.
    pub(super) fn span_locked<T>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        // SAFETY: the lock is held and the event is registered.
        unsafe { call!(varifront_event_begin(self.0))? };
        let result = work();
        // SAFETY: as above.
        unsafe { call!(varifront_event_end(self.0))? };
        result
    }
}
