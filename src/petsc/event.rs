//! Our own rows in the table of `-log_view`.

use std::ffi::CStr;

use super::errors::check;
use super::runtime::Running;
use super::{call, ffi};
use crate::error::Result;

/// A named span in the table of `-log_view`.
#[derive(Clone, Copy)]
pub struct Event(ffi::PetscLogEvent);

impl Event {
    /// Registers `name`, or finds it again.
    pub fn new(name: &CStr) -> Result<Self> {
        let _petsc = Running::enter()?;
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
        let _petsc = Running::enter()?;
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
