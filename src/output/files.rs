//! The one check that no command destroys a file: all that it reads and will write is compared before its work starts.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::atomic::{follow_links, remove_leftovers, require_writable};
use crate::error::{IoContext, Result, invalid, require};

#[derive(Clone, Default)]
pub struct Files {
    read: Vec<PathBuf>,
    written: Vec<Written>,
}

#[derive(Clone)]
struct Written {
    path: PathBuf,
    /// The option that makes PETSc write it, if one does.
    petsc_option: Option<String>,
    /// Whether it holds something that the command did not write, under a name that the user did not give.
    is_foreign: bool,
}

/// What is the same for all the names of one file.
#[derive(PartialEq)]
enum Identity {
    Existing { device: u64, inode: u64 },
    Future(PathBuf),
}

impl Identity {
    /// A device or a pipe has none, since nothing is lost by writing to it.
    fn of(path: &Path) -> Option<Self> {
        if let Ok(found) = path.metadata() {
            return found.is_file().then(|| Self::Existing { device: found.dev(), inode: found.ino() });
        }
        let path = std::path::absolute(follow_links(path).ok()?).ok()?;
        let folder = path.parent()?;
        Some(Self::Future(
            folder.canonicalize().unwrap_or_else(|_| folder.to_owned()).join(path.file_name()?),
        ))
    }
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    Identity::of(a).is_some_and(|a| Identity::of(b) == Some(a))
}

impl Files {
    pub fn reading(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { read: paths.into_iter().collect(), written: Vec::new() }
    }

    pub fn read(&mut self, path: impl Into<PathBuf>) {
        self.read.push(path.into());
    }

    /// A file that the user has named as an output. It replaces anything but an input.
    pub fn write(&mut self, path: impl Into<PathBuf>) {
        self.write_own(path, |_| true);
    }

    /// A file that the command names itself. It replaces only what `is_ours`.
    pub fn write_own(&mut self, path: impl Into<PathBuf>, is_ours: impl FnOnce(&Path) -> bool) {
        let path = path.into();
        let is_foreign = path.is_file() && !is_ours(&path);
        self.written.push(Written { path, petsc_option: None, is_foreign });
    }

    pub fn let_petsc_write(&mut self, option: &str, path: PathBuf) {
        self.written.push(Written { path, petsc_option: Some(option.to_owned()), is_foreign: false });
    }

    pub fn extend(&mut self, other: Self) {
        self.read.extend(other.read);
        self.written.extend(other.written);
    }

    pub fn is_input(&self, path: &Path) -> bool {
        path.exists() && self.read.iter().any(|input| is_same_file(input, path))
    }

    /// Whether the command neither reads nor writes this file.
    pub fn is_unused(&self, path: &Path) -> bool {
        !self.is_input(path) && !self.written.iter().any(|written| is_same_file(&written.path, path))
    }

    /// Fails if an output would take the place of an input, of another output, or of a file that is not ours.
    pub fn check(&self) -> Result<()> {
        let identities: Vec<_> = self.written.iter().map(|written| Identity::of(&written.path)).collect();
        for (index, Written { path, petsc_option, is_foreign }) in self.written.iter().enumerate() {
            let name = path.display();
            let is_same =
                |other: &usize| identities[index].is_some() && identities[*other] == identities[index];
            let mut others = (0..identities.len()).filter(|&other| other != index).filter(is_same);
            let is_our_output = others.any(|other| self.written[other].petsc_option.is_none());
            if let Some(option) = petsc_option {
                require!(
                    !self.is_input(path) && !is_our_output,
                    "{option} would write over {name}, which is {} of this command; give it a file of its own",
                    if is_our_output { "an output" } else { "an input" }
                );
            } else if self.is_input(path) {
                return Err(invalid!(
                    "{name} is an input of this command, and would be replaced; choose another name for the output"
                ));
            } else {
                require!(
                    !is_our_output,
                    "{name} would be written twice, as two different outputs; choose another --out"
                );
                require!(
                    !is_foreign,
                    "{name} holds something else, which this command did not write; move it, or choose another --out"
                );
            }
        }
        Ok(())
    }

    /// The same, and it fails unless our outputs can be written. It leaves nothing behind.
    pub fn check_writable(&self) -> Result<()> {
        self.check()?;
        self.ours().try_for_each(require_writable)
    }

    /// The same, for a command that goes on to write them. It first makes their `folder`, if it is given one.
    pub fn prepare(&self, folder: Option<&Path>) -> Result<()> {
        self.check()?;
        folder.iter().try_for_each(|folder| fs::create_dir_all(folder).doing("create", folder))?;
        self.ours().try_for_each(require_writable)?;
        self.remove_leftovers();
        Ok(())
    }

    /// Removes the temporary files that a killed command left of these outputs.
    pub fn remove_leftovers(&self) {
        remove_leftovers(self.ours());
    }

    fn ours(&self) -> impl Iterator<Item = &Path> {
        self.written
            .iter()
            .filter(|written| written.petsc_option.is_none())
            .map(|written| written.path.as_path())
    }
}

/// The first few thousand bytes of a file as text, by which ours are known. It is empty if there is no such file.
pub fn start_of(path: &Path) -> String {
    let mut start = Vec::new();
    if path.is_file() {
        let _ = File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start));
    }
    String::from_utf8_lossy(&start).into_owned()
}

/// Removes an output that no longer goes with the others.
pub fn remove_outdated(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(error).doing("remove", path),
        _ => Ok(()),
    }
}
