//! Safe wrappers over the few PETSc calls that the solver needs. Nothing here knows of cracks.
//!
//! PETSc is not thread-safe, so every entry point holds the process-wide lock of [`runtime`].

mod callbacks;
mod options;
mod runtime;
mod tao;
mod vector;

pub use options::Options;
pub use runtime::{Event, finalize, mpi_version, petsc_version, start};
pub use tao::{Outcome, Problem, Tao, Verdict};

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks)]
mod ffi {
    include!(concat!(env!("OUT_DIR"), "/petsc.rs"));
}

/// Calls a PETSc function and turns its code into a `Result`. The caller vouches for the arguments.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        $crate::petsc::runtime::check($crate::petsc::ffi::$function($($argument),*))
    };
}
use call;
