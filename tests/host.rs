//! The library as a guest in another program: beside its threads, its signals, its forks, its MPI and its PETSc.
//!
//! MPI starts once a process, so each test runs itself again in a process of its own.

mod common;

use std::env;
use std::ffi::{c_char, c_int, c_void};
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use common::{Ran, Scratch};
use mpi::traits::Communicator;
use varifront::{Case, Simulation};

unsafe extern "C" {
    static PETSC_COMM_WORLD: mpi::ffi::MPI_Comm;
    fn PetscInitializeNoArguments() -> c_int;
    fn PetscFinalize() -> c_int;
    fn PetscOptionsHasName(_: *mut c_void, _: *const c_char, name: *const c_char, found: *mut c_int)
    -> c_int;
}

/// Runs `body` in a new process, behind the words of `launcher`.
fn in_new_process(launcher: &[&str], body: fn()) {
    if env::var_os("VARIFRONT_TEST_IS_HOST").is_some() {
        return body();
    }
    let scratch = Scratch::new();
    let template = scratch.command(launcher, "");
    let mut command = Command::new(launcher[0]);
    command.args(&launcher[1..]).arg(env::current_exe().unwrap());
    command.args(["--exact", std::thread::current().name().unwrap()]);
    command.envs(template.get_envs().filter_map(|(name, value)| Some((name, value?))));
    Ran::from(command.env("VARIFRONT_TEST_IS_HOST", "1").output().unwrap()).exits(0).says("1 passed");
}

/// Whether a crack in a uniform material ends on its reference radius.
fn grows_a_crack() -> varifront::Result<bool> {
    let mut case = Case::default();
    case.field = "homogeneous".into();
    case.a_max = Some(2.0);
    case.petsc_args = "-tao_bnk_ksp_type gltr -on_error_abort".into();
    let steps = Simulation::new(&case)?.run()?;
    Ok(steps.last().is_some_and(|step| step.front.iter().all(|radius| (radius - 2.0).abs() < 1e-6)))
}

fn signal_handlers() -> Vec<usize> {
    // SAFETY: all zeros is a valid action, and the call only writes to it.
    let handler = |signal| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction
    };
    (1..32).map(handler).collect()
}

#[test]
fn in_a_step_of_slurms_it_runs_and_leaves_the_environment_and_the_signals_as_they_were() {
    in_new_process(&["env", "SLURM_JOBID=1", "SLURM_NODELIST=localhost", "SLURM_STEP_ID=0"], || {
        let variables: Vec<_> = env::vars_os().collect();
        let handlers = signal_handlers();
        std::thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| assert!(grows_a_crack().unwrap()));
            }
        });
        assert!(env::vars_os().eq(variables));
        assert_eq!(signal_handlers(), handlers);
    });
}

#[test]
fn a_child_that_is_forked_while_another_thread_solves_can_run() {
    in_new_process(&["env"], || {
        assert!(grows_a_crack().unwrap());
        let is_done = AtomicBool::new(false);
        // SAFETY: the child runs one crack and exits, or is ended by its alarm.
        let fork_and_run = |_| unsafe {
            let child = libc::fork();
            if child == 0 {
                libc::alarm(30);
                libc::exit(c_int::from(!grows_a_crack().unwrap_or(false)));
            }
            let mut status = -1;
            libc::waitpid(child, &mut status, 0);
            status
        };
        let statuses: Vec<c_int> = std::thread::scope(|scope| {
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    assert!(grows_a_crack().unwrap());
                }
            });
            let statuses = (0..10).map(fork_and_run).collect();
            is_done.store(true, Ordering::Relaxed);
            statuses
        });
        assert_eq!(statuses, [0; 10]);
    });
}

#[test]
fn it_uses_the_mpi_and_the_petsc_that_its_host_started_and_fails_once_they_have_ended() {
    in_new_process(&["mpirun", "-n", "2"], || {
        let universe = mpi::initialize().unwrap();
        // SAFETY: MPI runs, and no other thread uses PETSc.
        assert_eq!(unsafe { PetscInitializeNoArguments() }, 0);
        // One rank alone may run, since a run waits for no other.
        if universe.world().rank() == 1 {
            assert!(grows_a_crack().unwrap());
        }
        // SAFETY: as above. PETSc's world must still be the host's.
        unsafe {
            assert!(PETSC_COMM_WORLD == mpi::ffi::RSMPI_COMM_WORLD);
            assert_eq!(PetscFinalize(), 0);
        }
        drop(universe);
        assert!(grows_a_crack().unwrap_err().to_string().contains("finalized"));
    });
}

#[test]
fn a_host_that_turns_to_mpi_and_petsc_later_finds_all_its_ranks_and_none_of_our_options() {
    in_new_process(&["mpirun", "-n", "2"], || {
        assert!(grows_a_crack().unwrap());
        assert_eq!(mpi::topology::SimpleCommunicator::world().size(), 2);
        let mut found = 0;
        // SAFETY: no other thread uses PETSc, and null stands for its global options and for no prefix.
        unsafe {
            assert_eq!(PetscInitializeNoArguments(), 0);
            assert!(PETSC_COMM_WORLD == mpi::ffi::RSMPI_COMM_WORLD);
            PetscOptionsHasName(
                std::ptr::null_mut(),
                std::ptr::null(),
                c"-tao_bnk_ksp_type".as_ptr(),
                &mut found,
            );
        }
        assert_eq!(found, 0);
    });
}
