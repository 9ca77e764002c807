//! PETSc options: a list on the Rust side, and a private database for each solver.

use std::ffi::{CStr, CString, c_char};
use std::ptr;

use super::{call, ffi};
use crate::error::{Result, invalid, require};

/// PETSc 3.18 holds 512 options.
const MOST_OPTIONS: usize = 256;

/// Options in order, each with its dash and perhaps a value. A later one replaces an earlier one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options(Vec<(String, Option<String>)>);

impl Options {
    /// Whether `word` names an option, rather than being a value such as `-1e-3` or a flag such as `--out`.
    pub fn is_name(word: &str) -> bool {
        let mut letters = word.chars();
        letters.next() == Some('-')
            && letters.next().is_some_and(|c| c.is_ascii_alphabetic())
            && word.parse::<f64>().is_err()
    }

    /// Reads words as on a command line.
    pub fn from_words(words: impl IntoIterator<Item = String>) -> Result<Self> {
        let mut options = Self::default();
        let mut words = words.into_iter().peekable();
        while let Some(name) = words.next() {
            require!(
                Self::is_name(&name),
                "`{name}` is not a PETSc option; write one as `-name` or `-name value`"
            );
            require!(
                name.len() < 200 && name[1..].chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)),
                "`{name}` is not a PETSc option; put a space between the name and its value"
            );
            options.set(&name, words.next_if(|word| !Self::is_name(word)));
            require!(options.0.len() <= MOST_OPTIONS, "more than {MOST_OPTIONS} PETSc options; give fewer");
        }
        Ok(options)
    }

    pub fn set(&mut self, name: &str, value: Option<String>) {
        self.retain(|other| !other.eq_ignore_ascii_case(name));
        self.0.push((name.to_owned(), value));
    }

    /// Lays `other` over these options.
    pub fn extend(&mut self, other: &Self) {
        other.0.iter().for_each(|(name, value)| self.set(name, value.clone()));
    }

    pub fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        self.0.retain(|(name, _)| keep(name));
    }

    pub fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// The value of `name`, which is empty if the option stands alone.
    pub fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self.0.iter().find(|(other, _)| other.eq_ignore_ascii_case(name))?;
        Some(value.as_deref().unwrap_or_default())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// The options as a command line.
    pub fn words(&self) -> impl Iterator<Item = String> {
        self.0.iter().flat_map(|(name, value)| [Some(name.clone()), value.clone()]).flatten()
    }

    /// The same as one line, quoted where needed.
    pub fn to_line(&self) -> Result<String> {
        let words: Vec<String> = self.words().collect();
        shlex::try_join(words.iter().map(String::as_str))
            .map_err(|error| invalid!("in the PETSc options: {error}"))
    }

    /// Those that PETSc took from `PETSC_OPTIONS` and `.petscrc` files as it started.
    pub fn ambient() -> Self {
        super::runtime::lock().as_ref().map(|runtime| runtime.ambient.clone()).unwrap_or_default()
    }
}

pub(super) fn c_string(text: &str) -> Result<CString> {
    CString::new(text).map_err(|_| invalid!("a PETSc option holds a NUL character; remove it"))
}

/// The options of `database` (null for the global one) that nothing has read. The caller holds the lock.
pub(super) fn unread(database: ffi::PetscOptions) -> Result<Options> {
    let (mut count, mut names, mut values) = (0, ptr::null_mut(), ptr::null_mut());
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
/// All its methods, and its drop, need the lock.
pub(super) struct Database {
    raw: ffi::PetscOptions,
    options: Options,
}

impl Database {
    pub fn new(options: &Options) -> Result<Self> {
        let mut database = Self { raw: ptr::null_mut(), options: options.clone() };
        // SAFETY: a plain constructor.
        unsafe { call!(PetscOptionsCreate(&mut database.raw))? };
        for (name, value) in &options.0 {
            let (name, value) = (c_string(name)?, value.as_deref().map(c_string).transpose()?);
            let value = value.as_deref().map_or(ptr::null(), CStr::as_ptr);
            // SAFETY: PETSc copies both strings.
            unsafe { call!(PetscOptionsSetValue(database.raw, name.as_ptr(), value))? };
        }
        Ok(database)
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

    /// The options that nothing has read. The others are marked as read in the global database too, where
    /// `-options_left` looks.
    pub fn unread(&self) -> Result<Options> {
        let unread = unread(self.raw)?;
        for name in self.options.names().filter(|name| !unread.contains(name)) {
            let (name, mut found) = (c_string(name)?, Default::default());
            // SAFETY: null stands for the global database and for no prefix.
            unsafe { call!(PetscOptionsHasName(ptr::null_mut(), ptr::null(), name.as_ptr(), &mut found))? };
        }
        Ok(unread)
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, or null.
        unsafe { ffi::PetscOptionsDestroy(&mut self.raw) };
    }
}
