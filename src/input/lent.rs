//! Files in memory. The Python package lends its arrays so, and every reader then takes them as it does any file.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

pub struct LentFile {
    pub name: PathBuf,
    pub bytes: Box<dyn AsRef<[u8]>>,
}

thread_local! {
    static LENT: RefCell<Vec<LentFile>> = const { RefCell::new(Vec::new()) };
}

/// Runs `work`, for which these files come before any on a disk.
#[cfg(feature = "python")]
pub fn lend<T>(files: Vec<LentFile>, work: impl FnOnce() -> T) -> T {
    let outer = LENT.replace(files);
    let outcome = work();
    LENT.set(outer);
    outcome
}

/// Applies `read` to the file of this name, if one is lent.
pub(super) fn read_lent<T>(path: &Path, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
    LENT.with_borrow(|files| {
        files.iter().find(|file| file.name == path).map(|file| read((*file.bytes).as_ref()))
    })
}

/// Whether there is anything to read at `path`.
pub fn exists(path: &Path) -> bool {
    read_lent(path, |_| ()).is_some() || path.exists()
}

/// Whether a name stands for something that was in memory, such as `<field>`, and so has no folder.
pub fn is_placeholder(name: &str) -> bool {
    name.starts_with('<') && name.ends_with('>')
}
