//! PETSc's errors as ours. Everything here needs the lock.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr;

use super::ffi;
use crate::error::{Error, Result};

thread_local! {
    static LAST_MESSAGE: Cell<Option<String>> = const { Cell::new(None) };
}

pub fn check(code: ffi::PetscErrorCode) -> Result<()> {
    if code == 0 {
        return Ok(());
    }
    let message = LAST_MESSAGE.try_with(Cell::take).ok().flatten();
    let message = message.unwrap_or_else(|| "see the lines above".to_owned());
    Err(Error::Petsc { code: code.into(), message })
}

/// While this lives, PETSc hands its errors to [`check`] and prints no traceback. Afterwards, a program that uses
/// PETSc itself has its own handler back.
pub struct Handler(());

impl Handler {
    pub fn push() -> Result<Self> {
        // SAFETY: the handler is a plain function, and needs no context.
        check(unsafe { ffi::PetscPushErrorHandler(Some(remember_message), ptr::null_mut()) })?;
        Ok(Self(()))
    }
}

impl Drop for Handler {
    fn drop(&mut self) {
        // SAFETY: it undoes the push.
        unsafe { ffi::PetscPopErrorHandler() };
    }
}

/// Keeps the words of the place where an error arose.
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
        // The thread's storage is gone if this happens as the process exits.
        let _ = LAST_MESSAGE.try_with(|last| last.set(Some(message.trim().to_owned())));
    }
    code
}
