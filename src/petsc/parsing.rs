//! The parts of options that PETSc reads for us: YAML, and variables in the names of files.

use std::ffi::CStr;

use super::database::{Database, c_string};
use super::options::Options;
use super::{call, ffi, runtime};
use crate::error::{Error, Result, invalid};

/// PETSc's limit on the length of a path.
const LONGEST_PATH: usize = 4096;

/// The options in a YAML text.
pub fn parse_yaml(yaml: &str) -> Result<Options> {
    let parsed = runtime::borrow(|| {
        let database = Database::new(&Options::default())?;
        database.insert_yaml(yaml)?;
        database.unread()
    });
    parsed.map_err(|error| match error {
        Error::Petsc { message, .. } => {
            invalid!("PETSc cannot read this YAML ({message}); write options as `tao_max_it: 50`")
        }
        other => other,
    })
}

/// The name of a file with `${HOME}`, `${PETSC_DIR}` and the like replaced by their values.
pub fn expand_variables(name: &str) -> Result<String> {
    if !name.contains("${") {
        return Ok(name.to_owned());
    }
    let name = c_string(name)?;
    let mut expanded = [0_u8; LONGEST_PATH + 1];
    let buffer = expanded.as_mut_ptr().cast();
    // SAFETY: PETSc runs, the lock is held, and it writes no more than `LONGEST_PATH` bytes.
    runtime::borrow(|| unsafe {
        call!(PetscStrreplace(ffi::varifront_comm_self(), name.as_ptr(), buffer, LONGEST_PATH))
    })?;
    Ok(CStr::from_bytes_until_nul(&expanded).unwrap_or_default().to_string_lossy().into_owned())
}
