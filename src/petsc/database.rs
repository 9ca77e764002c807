//! PETSc's databases of options. Everything here needs the lock.

use std::ffi::{CStr, CString, c_char};
use std::ptr;

use super::options::Options;
use super::{call, ffi};
use crate::error::{Result, invalid};

/// What stands for PETSc's global database.
pub const GLOBAL: ffi::PetscOptions = ptr::null_mut();

pub fn c_string(text: &str) -> Result<CString> {
    CString::new(text).map_err(|_| invalid!("a PETSc option holds a NUL character; remove it"))
}

/// The options of `database` that nothing has read.
pub fn unread(database: ffi::PetscOptions) -> Result<Options> {
    let mut count = 0;
    let mut names = ptr::null_mut();
    let mut values = ptr::null_mut();
    let mut options = Options::default();
    // SAFETY: PETSc lends two arrays of `count` C strings, of which the values may be null, until the restore.
    unsafe {
        let text = |pointer: *mut c_char| {
            (!pointer.is_null()).then(|| CStr::from_ptr(pointer).to_string_lossy().into_owned())
        };
        call!(PetscOptionsLeftGet(database, &mut count, &mut names, &mut values))?;
        for i in 0..count as usize {
            options.set(&format!("-{}", text(*names.add(i)).unwrap_or_default()), text(*values.add(i)));
        }
        call!(PetscOptionsLeftRestore(database, &mut count, &mut names, &mut values))?;
    }
    Ok(options)
}

/// A database of one solver's own, so that solvers in one process do not share options.
pub struct Database {
    raw: ffi::PetscOptions,
    options: Options,
}

impl Database {
    pub fn new(options: &Options) -> Result<Self> {
        let mut database = Self { raw: ptr::null_mut(), options: options.clone() };
        // SAFETY: a plain constructor.
        unsafe { call!(PetscOptionsCreate(&mut database.raw))? };
        for (name, value) in options.iter() {
            let name = c_string(name)?;
            let value = value.map(c_string).transpose()?;
            let value = value.as_deref().map_or(ptr::null(), CStr::as_ptr);
            // SAFETY: PETSc copies both strings.
            unsafe { call!(PetscOptionsSetValue(database.raw, name.as_ptr(), value))? };
        }
        Ok(database)
    }

    pub fn insert_yaml(&self, yaml: &str) -> Result<()> {
        let yaml = c_string(yaml)?;
        // SAFETY: PETSc only reads the string.
        unsafe { call!(PetscOptionsInsertStringYAML(self.raw, yaml.as_ptr())) }
    }

    /// Runs `work` with this database as PETSc's default.
    pub fn apply<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        // SAFETY: the database is alive until after the pop.
        unsafe { call!(PetscOptionsPush(self.raw))? };
        let result = work();
        // SAFETY: it undoes the push.
        unsafe { call!(PetscOptionsPop())? };
        result
    }

    /// The options that nothing has read.
    pub fn unread(&self) -> Result<Options> {
        unread(self.raw)
    }

    /// The others.
    pub fn read(&self) -> Result<Options> {
        let unread = self.unread()?;
        let mut read = self.options.clone();
        read.retain(|name| !unread.contains(name));
        Ok(read)
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, or null.
        unsafe { ffi::PetscOptionsDestroy(&mut self.raw) };
    }
}
