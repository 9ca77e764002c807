//! Writing a file whole or not at all.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};

use crate::error::{IoContext, Result, invalid, require};
use crate::interrupt::{Transient, process_exists};

/// As many symbolic links in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// The file that `path` stands for, which need not exist yet. Renaming onto a symbolic link would replace the link.
pub(super) fn follow_links(path: &Path) -> Result<PathBuf> {
    require!(
        path.file_name().is_some() && (path.is_file() || !path.exists()),
        "cannot write {}: it is a folder or a device; name a file",
        path.display()
    );
    let mut file = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&file) else { return Ok(file) };
        file = file.parent().unwrap_or(Path::new("")).join(target);
    }
    Err(invalid!("cannot write {}: its symbolic links go round in a loop; remove it", path.display()))
}

/// How the names of the temporary files of `file` start. The id of their process follows.
fn temporary_prefix(file: &Path) -> String {
    format!(".varifront-{:08x}-", crc32fast::hash(file.file_name().unwrap_or_default().as_encoded_bytes()))
}

/// A file that is to take the place of another. Unless it does, it is removed, even if a signal ends the program.
pub struct Temporary {
    path: Transient,
    target: PathBuf,
}

impl Temporary {
    /// If `path` is a symbolic link it stays, and the file that it leads to is replaced.
    pub fn create(path: &Path) -> Result<(Self, File)> {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let target = follow_links(path)?;
        let count = COUNT.fetch_add(1, Ordering::Relaxed);
        let name = format!("{}{}-{count}.tmp", temporary_prefix(&target), std::process::id());
        let temporary = Transient::new(target.with_file_name(name));
        let mut options = File::options();
        let file = options.read(true).write(true).create(true).truncate(true).open(temporary.path());
        Ok((Self { path: temporary, target }, file.doing("write", path)?))
    }

    pub fn put_in_place(self) -> io::Result<()> {
        fs::rename(self.path.path(), &self.target)
    }
}

/// Removes the temporary files of these `outputs` whose processes have been killed.
pub(super) fn remove_leftovers<'a>(outputs: impl Iterator<Item = &'a Path>) {
    let mut prefixes: HashMap<PathBuf, Vec<String>> = HashMap::new();
    for file in outputs.filter_map(|path| follow_links(path).ok()) {
        prefixes.entry(folder_of(&file).to_owned()).or_default().push(temporary_prefix(&file));
    }
    for (folder, prefixes) in prefixes {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let rest = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix));
            let process = rest.and_then(|rest| rest.split(['-', '.']).next()?.parse().ok());
            if process.is_some_and(|process| !process_exists(process)) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Fails unless a file can be made at `path`. Leaves nothing behind.
pub(super) fn require_writable(path: &Path) -> Result<()> {
    let file = follow_links(path)?;
    let folder = folder_of(&file);
    require!(
        folder.is_dir(),
        "cannot write {}: there is no folder {}; create it first",
        path.display(),
        folder.display()
    );
    let (_temporary, mut probe) = Temporary::create(path)?;
    probe.write_all(b"probe").doing("write", path)
}

/// Lets `fill` write a temporary file, which takes the place of `path` once it is safely on the disk.
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    let (temporary, file) = Temporary::create(path)?;
    let write = || {
        let mut writer = BufWriter::with_capacity(1 << 16, file);
        fill(&mut writer)?;
        writer.flush()?;
        writer.get_ref().sync_data()?;
        temporary.put_in_place()
    };
    write().doing("write", path)
}

pub fn write_text(path: &Path, text: &str) -> Result<()> {
    write_atomically(path, |file| file.write_all(text.as_bytes()))
}
