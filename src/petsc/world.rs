//! Starting and ending MPI: alone, whatever launched the process, or together with the launcher's other tasks.

use std::env;
use std::ffi::CStr;
use std::sync::atomic::{AtomicBool, Ordering};

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use super::host::{keeping_signal_handlers, with_environment};
use super::launcher::{Launch, is_launcher_variable};
use super::lock::Lock;
use crate::error::{Result, require};

/// A lone process needs no daemon, network or map of the hardware, and starts several times faster without.
/// Nor does it need a session folder: lone processes would share one, and delete it under each other.
const LONE_PROCESS: [&CStr; 5] = [
    c"OMPI_MCA_orte_create_session_dirs=0",
    c"OMPI_MCA_ess_singleton_isolated=1",
    c"OMPI_MCA_pml=ob1",
    c"OMPI_MCA_btl=self",
    c"HWLOC_PLUGINS_PATH=/dev/null",
];

/// Without one of these Open MPI cannot reach the other tasks, and under Slurm it aborts the process for trying.
/// The last is set by a user whose Open MPI was built for Slurm's older interfaces.
const OPEN_MPI_CONTACTS: [&str; 4] = ["PMIX_RANK", "FLUX_PMI_LIBRARY_PATH", "ALPS_APP_PE", "OMPI_MCA_pmix"];

static IS_PROGRAM: AtomicBool = AtomicBool::new(false);
static STAYS_ALONE: AtomicBool = AtomicBool::new(false);
/// False when the program that uses this library started MPI itself.
static OWNS_MPI: AtomicBool = AtomicBool::new(false);

/// Says that this process is the `varifront` program, in which nothing else will use MPI or PETSc.
pub fn declare_program() {
    IS_PROGRAM.store(true, Ordering::Relaxed);
    stay_alone();
}

/// Says that a run must not join a launcher's tasks. The child of a task has its variables, but is no task itself.
pub fn stay_alone() {
    STAYS_ALONE.store(true, Ordering::Relaxed);
}

pub(super) fn is_program() -> bool {
    IS_PROGRAM.load(Ordering::Relaxed)
}

/// Starts MPI unless it runs already.
///
/// A run needs no other rank, and a launcher lets each task join only once, so the program stays alone. The library
/// joins if it can, since its host may want all the ranks later, and MPI cannot be started twice.
pub(super) fn start(_: &Lock) -> Result<()> {
    require!(
        !mpi::environment::is_finalized(),
        "MPI has been finalized in this process, and cannot start again; finalize it after the last run"
    );
    if !mpi::environment::is_initialized() {
        let may_join = !STAYS_ALONE.load(Ordering::Relaxed);
        initialize(may_join && Launch::among_several().is_some() && can_reach_other_tasks());
    }
    Ok(())
}

/// Starts MPI with all the launcher's tasks as its ranks, or fails if it cannot see them.
pub fn join_ranks() -> Result<()> {
    let _lock = Lock::take()?;
    let launch = Launch::among_several();
    if !mpi::environment::is_initialized() {
        initialize(launch.is_some() && can_reach_other_tasks());
    }
    let Some(launch) = launch else { return Ok(()) };
    let evidence = match launch.tasks {
        Some((tasks, variable)) if tasks > launch.rank => format!("{tasks} tasks ({variable}={tasks})"),
        _ => format!("several tasks (this is its task {})", launch.rank),
    };
    require!(
        launch.fewest_tasks() == 1 || SimpleCommunicator::world().size() > 1,
        "the launcher started {evidence}, but MPI sees only one, so each would do all the work alone. Use \
         `srun --mpi=pmix`, or the `mpirun` of {}, or start one task",
        mpi_version()
    );
    Ok(())
}

fn can_reach_other_tasks() -> bool {
    !mpi_version().starts_with("Open MPI") || OPEN_MPI_CONTACTS.iter().any(|name| env::var_os(name).is_some())
}

fn initialize(joins: bool) {
    // A campaign watches its ranks from a second thread, and mpi4py expects the same level.
    let initialize = || keeping_signal_handlers(|| mpi::initialize_with_threading(Threading::Multiple));
    let universe =
        if joins { initialize() } else { with_environment(is_launcher_variable, &LONE_PROCESS, initialize) };
    OWNS_MPI.store(universe.is_some(), Ordering::Relaxed);
    // `finalize` ends MPI, after PETSc.
    std::mem::forget(universe);
}

/// Ends MPI if we started it.
pub(super) fn finalize(_: &Lock) {
    if OWNS_MPI.swap(false, Ordering::Relaxed) && !mpi::environment::is_finalized() {
        // SAFETY: MPI runs, and the lock keeps our other threads out of it.
        unsafe { mpi::ffi::MPI_Finalize() };
    }
}

/// The name and version of the MPI library in use.
pub fn mpi_version() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    let first = text.split([',', '\n', '\0']).next().unwrap_or_default();
    first.split_whitespace().collect::<Vec<_>>().join(" ")
}
