//! Starting and ending PETSc, once a process, unless the program that uses this library does so itself.
//!
//! Each rank has a PETSc of its own, so no PETSc call of ours ever waits for another rank.

use std::ffi::{CString, c_char, c_int};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{process, ptr};

use super::database::{self, GLOBAL, c_string};
use super::errors::Handler;
use super::host::{keeping_signal_handlers, with_environment};
use super::lock::Lock;
use super::options::Options;
use super::{call, ffi, outputs, world};
use crate::error::{Result, require};

/// How the names start of the options that PETSc reads only as it ends.
const READ_AT_EXIT: [&str; 10] = [
    "-options_left",
    "-options_view",
    "-log_view",
    "-malloc_",
    "-memory_view",
    "-citations",
    "-objects_dump",
    "-get_total_flops",
    "-mpidump",
    "-nox",
];

/// The options that PETSc took as it started, or will as it ends. There are none if the host started it.
static TAKEN: OnceLock<Options> = OnceLock::new();
/// False when the program that uses this library started PETSc itself.
static OWNS_PETSC: AtomicBool = AtomicBool::new(false);
/// The process that started MPI. A forked child must leave the ending to it.
static STARTER: OnceLock<u32> = OnceLock::new();

/// The right to call a PETSc that runs.
pub(super) struct Running {
    // Dropped in this order.
    _handler: Handler,
    _lock: Lock,
}

impl Running {
    pub fn enter() -> Result<Self> {
        let lock = Lock::take()?;
        require!(
            is_running(&lock),
            "PETSc has been finalized in this process; finalize it after the last run"
        );
        Ok(Self { _handler: Handler::push()?, _lock: lock })
    }

    /// Whether PETSc acts on the option `name` as it starts or ends.
    pub fn has_taken(&self, name: &str) -> bool {
        TAKEN.get().is_some_and(|taken| taken.contains(name))
    }

    /// Marks options as read in the global database, where `-options_left` looks.
    pub fn mark_as_read(&self, options: &Options) -> Result<()> {
        for name in options.names().filter(|_| OWNS_PETSC.load(Ordering::Relaxed)) {
            let name = c_string(name)?;
            let mut found = Default::default();
            // SAFETY: the lock is held; null stands for no prefix.
            unsafe { call!(PetscOptionsHasName(GLOBAL, ptr::null(), name.as_ptr(), &mut found))? };
        }
        Ok(())
    }
}

fn is_running(_: &Lock) -> bool {
    // SAFETY: it reads two flags, under the lock.
    unsafe { ffi::varifront_petsc_runs() != 0 && !mpi::environment::is_finalized() }
}

/// Starts MPI and PETSc unless they run already, with the options that are `given` over the `ambient` ones of the
/// environment. Only the first call's options reach PETSc's start-up, where those like `-log_view` act.
pub fn start(ambient: &Options, given: &Options) -> Result<()> {
    let mut options = ambient.clone();
    options.extend(given);
    outputs::require_writable(&options)?;
    let lock = Lock::take()?;
    if TAKEN.get().is_some() {
        return Ok(());
    }
    start_mpi(&lock)?;
    if is_running(&lock) {
        TAKEN.get_or_init(Options::default);
        return Ok(());
    }
    if !world::is_program() {
        // The host's own solvers would find ours in the global database.
        options.retain(|name| !name.starts_with("-tao_") || !given.contains(name));
    }
    // An error comes back to the caller, and never ends the process.
    options.retain(|name| !name.starts_with("-on_error_"));
    initialize(&lock, &outputs::for_this_rank(&options))?;
    OWNS_PETSC.store(true, Ordering::Relaxed);
    if !world::is_program() {
        // SAFETY: the lock is held. A host that turns to PETSc later expects its world to be MPI's.
        unsafe { ffi::varifront_span_all_ranks() };
    }
    let unread = database::unread(GLOBAL)?;
    options.retain(|name| !unread.contains(name) || READ_AT_EXIT.iter().any(|late| name.starts_with(late)));
    TAKEN.get_or_init(|| options);
    Ok(())
}

fn start_mpi(lock: &Lock) -> Result<()> {
    extern "C" fn at_exit() {
        // There is no caller left to tell of an error.
        let _ = finalize();
    }
    world::start(lock)?;
    STARTER.get_or_init(|| {
        // SAFETY: `at_exit` is a plain function that lives as long as the process.
        unsafe { libc::atexit(at_exit) };
        process::id()
    });
    Ok(())
}

/// Starts PETSc on this rank with `options` and no others: those of the environment are among them already.
fn initialize(_: &Lock, options: &Options) -> Result<()> {
    let mut options = options.clone();
    options.set("-no_signal_handler", None);
    options.set("-skip_petscrc", None);
    // PETSc keeps the pointers until the process ends.
    let words = std::iter::once("varifront").chain(options.words());
    let mut pointers: Vec<*mut c_char> =
        words.map(|word| c_string(word).map(CString::into_raw)).collect::<Result<_>>()?;
    let mut count = pointers.len() as c_int;
    pointers.push(ptr::null_mut());
    let mut arguments = pointers.leak().as_mut_ptr();
    // SAFETY: the lock is held, and `arguments` is a leaked, null-terminated array of `count` C strings.
    let initialize = || unsafe {
        ffi::varifront_keep_to_own_rank();
        call!(PetscInitialize(&mut count, &mut arguments, ptr::null(), ptr::null()))
    };
    with_environment(|name| name.starts_with("PETSC_OPTIONS"), &[], || keeping_signal_handlers(initialize))
}

/// Runs `work`, which needs PETSc, before the options are known with which to [`start`] it. If PETSc does not run
/// yet, it runs for that time only.
pub(super) fn borrow<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let lock = Lock::take()?;
    start_mpi(&lock)?;
    let was_running = is_running(&lock);
    if !was_running {
        initialize(&lock, &Options::default())?;
    }
    let result = Handler::push().and_then(|_handler| work());
    if !was_running {
        // SAFETY: the lock is held, and `work` has left no object behind. MPI goes on, so PETSc can start again.
        unsafe {
            call!(PetscFinalize())?;
            ffi::varifront_span_all_ranks();
        }
    }
    result
}

/// Tells `-options_left` that these options have been read, although not by PETSc.
pub fn mark_as_read(options: &Options) -> Result<()> {
    Running::enter()?.mark_as_read(options)
}

/// The options that PETSc started with, and that no solver had read by the time it was dropped.
pub fn unread_options() -> Result<Options> {
    let petsc = Running::enter()?;
    let mut unread = database::unread(GLOBAL)?;
    unread.retain(|name| !petsc.has_taken(name));
    Ok(unread)
}

/// Ends PETSc, which writes `-log_view`, and then MPI, each if we started it. Neither can be started again.
pub fn finalize() -> Result<()> {
    // Another thread may be inside PETSc when the process exits; then there is nothing safe to do.
    let Some(lock) = Lock::try_take() else { return Ok(()) };
    if STARTER.get().is_some_and(|&starter| starter != process::id()) {
        return Ok(());
    }
    let mut result = Ok(());
    if OWNS_PETSC.swap(false, Ordering::Relaxed) && is_running(&lock) {
        // SAFETY: the lock is held, and PETSc runs. It ends on the communicator that it started on.
        result = unsafe {
            ffi::varifront_keep_to_own_rank();
            call!(PetscFinalize())
        };
        result = result.and_then(|()| TAKEN.get().map_or(Ok(()), outputs::require_log));
    }
    world::finalize(&lock);
    result
}

/// The version of the PETSc library in use.
pub fn petsc_version() -> String {
    let [major, minor, patch] = outputs::version();
    format!("{major}.{minor}.{patch}")
}
