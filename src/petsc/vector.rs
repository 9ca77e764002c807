//! PETSc vectors, and their values as slices. Everything here needs the lock.

use std::ops::{Deref, DerefMut};
use std::{ptr, slice};

use super::{call, ffi};
use crate::error::Result;

/// A sequential vector, freed on drop.
pub struct Vector(pub ffi::Vec);

impl Vector {
    pub fn zeros(len: usize) -> Result<Self> {
        let mut vector = Self(ptr::null_mut());
        // SAFETY: a plain constructor.
        unsafe { call!(VecCreateSeq(ffi::varifront_comm_self(), len as ffi::PetscInt, &mut vector.0))? };
        Ok(vector)
    }

    pub fn values(&mut self) -> Result<impl DerefMut<Target = [f64]> + '_> {
        // SAFETY: the vector is alive and borrowed for as long as the guard.
        unsafe { Values::<true>::of(self.0) }
    }
}

impl Drop for Vector {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, or null.
        unsafe { ffi::VecDestroy(&mut self.0) };
    }
}

/// The values of a vector, which go back to PETSc on drop.
pub struct Values<const WRITABLE: bool> {
    vector: ffi::Vec,
    data: *mut f64,
    len: usize,
}

impl<const WRITABLE: bool> Values<WRITABLE> {
    /// # Safety
    /// `vector` is a non-empty vector that outlives the guard, and nothing else writes to it meanwhile.
    pub unsafe fn of(vector: ffi::Vec) -> Result<Self> {
        let mut len = 0;
        let mut data = ptr::null_mut();
        // SAFETY: by this function's contract.
        unsafe {
            call!(VecGetLocalSize(vector, &mut len))?;
            if WRITABLE {
                call!(VecGetArray(vector, &mut data))?;
            } else {
                call!(VecGetArrayRead(vector, (&raw mut data).cast()))?;
            }
        }
        Ok(Self { vector, data, len: len as usize })
    }
}

impl<const WRITABLE: bool> Deref for Values<WRITABLE> {
    type Target = [f64];
    fn deref(&self) -> &[f64] {
        // SAFETY: PETSc lent `len` values at `data`.
        unsafe { slice::from_raw_parts(self.data, self.len) }
    }
}

impl DerefMut for Values<true> {
    fn deref_mut(&mut self) -> &mut [f64] {
        // SAFETY: PETSc lent `len` values at `data`, for writing.
        unsafe { slice::from_raw_parts_mut(self.data, self.len) }
    }
}

impl<const WRITABLE: bool> Drop for Values<WRITABLE> {
    fn drop(&mut self) {
        // SAFETY: it returns what `of` borrowed.
        unsafe {
            if WRITABLE {
                ffi::VecRestoreArray(self.vector, &mut self.data);
            } else {
                ffi::VecRestoreArrayRead(self.vector, (&raw mut self.data).cast());
            }
        }
    }
}
