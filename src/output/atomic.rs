//! Writing a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::error::{IoContext, Result, invalid, require};

/// As many symbolic links in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// The file that `path` stands for, which need not exist yet. Renaming onto a symbolic link would replace the link.
fn follow_links(path: &Path) -> Result<PathBuf> {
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

fn temporary(path: &Path) -> PathBuf {
    path.with_file_name(format!(
        ".varifront-{:08x}-{}.tmp",
        crc32fast::hash(path.as_os_str().as_encoded_bytes()),
        std::process::id()
    ))
}

/// Fails unless a file can be made at `path`. Leaves nothing behind.
pub fn require_writable(path: &Path) -> Result<()> {
    let file = follow_links(path)?;
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    require!(
        folder.is_dir(),
        "cannot write {}: there is no folder {}; create it first",
        path.display(),
        folder.display()
    );
    let probe = temporary(&file);
    let written = fs::write(&probe, b"probe");
    let _ = fs::remove_file(&probe);
    written.doing("write", path)
}

/// Lets `fill` write a temporary file, which takes the place of `path` once it is safely on the disk.
/// A symbolic link stays, and the file that it leads to is replaced.
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    let file = follow_links(path)?;
    let temporary = temporary(&file);
    let write = || {
        let mut writer = BufWriter::with_capacity(1 << 16, File::create(&temporary)?);
        fill(&mut writer)?;
        writer.flush()?;
        writer.get_ref().sync_data()?;
        fs::rename(&temporary, &file)
    };
    write().inspect_err(|_| _ = fs::remove_file(&temporary)).doing("write", path)
}

pub fn write_text(path: &Path, text: &str) -> Result<()> {
    write_atomically(path, |file| file.write_all(text.as_bytes()))
}
