//! Safe wrappers over the few PETSc calls that the solver needs, and the start of MPI under any launcher. Nothing
//! here knows of cracks.
//!
//! PETSc is not thread-safe, so every entry point holds the process-wide [`lock`], which also gives its thread the
//! C [`locale`].

// A module uses only those above it.
mod errors;
mod host;
mod launcher;
mod locale;
mod lock;
mod options;
mod problem;

mod database;
mod outputs;
mod vector;
mod world;

mod runtime;

mod event;
mod parsing;

mod callbacks;

mod tao;

pub use event::Event;
pub use launcher::Launch;
pub use options::Options;
pub use outputs::{fault_of_log_viewer, output_files};
pub use parsing::{expand_variables, parse_yaml};
pub use problem::{Outcome, Problem, Verdict};
pub use runtime::{finalize, mark_as_read, petsc_version, start, unread_options};
pub use tao::Tao;
pub use world::{declare_program, join_ranks, mpi_version};
#[cfg(feature = "python")]
pub use {lock::is_locked_here, world::stay_alone};

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks)]
mod ffi {
    include!(concat!(env!("OUT_DIR"), "/petsc.rs"));
}

/// Calls a PETSc function and turns its code into a `Result`. The caller vouches for the arguments.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        $crate::petsc::errors::check($crate::petsc::ffi::$function($($argument),*))
    };
}
use call;
