//! The files that options make PETSc write. It opens most of them only as it ends, too late to complain.

use std::fs::{self, File};
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::sync::LazyLock;

use super::launcher::Launch;
use super::options::Options;
use crate::error::{Result, invalid, require};

/// The options whose value is a file. Others give theirs as a viewer: `type:file:format:mode`.
const NAME_A_FILE: [&str; 17] = [
    "-citations",
    "-history",
    "-log",
    "-log_all",
    "-log_summary",
    "-log_trace",
    "-malloc_dump",
    "-malloc_view",
    "-tao_cmonitor",
    "-tao_gmonitor",
    "-tao_ls_monitor",
    "-tao_monitor",
    "-tao_smonitor",
    "-tao_view_gradient",
    "-tao_view_residual",
    "-tao_view_solution",
    "-tao_view_stepdirection",
];
/// Parts of the names of the options that take a viewer.
const TAKE_A_VIEWER: [&str; 3] = ["view", "monitor", "converged_reason"];
/// Values in the place of a file that are none.
const NOT_FILES: [&str; 9] = ["", "stdout", "stderr", "ascii", "draw", "true", "false", "0", "1"];
/// The formats in which PETSc can write its log. For any other it writes nothing, and says nothing.
const LOG_FORMATS: [&str; 6] =
    ["default", "ascii_info", "ascii_info_detail", "ascii_csv", "ascii_xml", "ascii_flamegraph"];
/// The endings of results and of arrays, which no log may replace.
const DATA_ENDINGS: [&str; 3] = ["npz", "npy", "partial"];

/// Where in `value` the option `name` gives a file to write, if it does.
fn file_in(name: &str, value: &str) -> Option<Range<usize>> {
    let mut parts = value.split(':');
    let first = parts.next().unwrap_or_default();
    let range = match parts.next() {
        _ if name == "-info" => 0..first.len(),
        Some(file) if TAKE_A_VIEWER.iter().any(|part| name.contains(part)) => {
            let start = first.len() + 1;
            ["", "ascii", "binary"].contains(&first).then_some(start..start + file.len())?
        }
        _ => NAME_A_FILE.contains(&name).then_some(0..value.len())?,
    };
    let file = &value[range.clone()];
    (!NOT_FILES.contains(&file)).then_some(range)
}

/// Each rank has a PETSc of its own. So that they do not write over each other, rank n > 0 adds `.n` to each file.
pub fn for_this_rank(options: &Options) -> Options {
    static RANK: LazyLock<usize> = LazyLock::new(|| Launch::among_several().map_or(0, |launch| launch.rank));
    let mut renamed = Options::default();
    for (name, value) in options.iter() {
        let mut value = value.unwrap_or_default().to_owned();
        let is_device =
            |file: &Range<usize>| value[file.clone()].starts_with("/dev/") && !value.contains("/dev/shm/");
        if let Some(file) = file_in(name, &value).filter(|file| *RANK > 0 && !is_device(file)) {
            value.insert_str(file.end, &format!(".{}", *RANK));
        }
        renamed.set(name, Some(value));
    }
    renamed
}

/// Fails unless PETSc will be able to write what the options ask for.
pub fn require_writable(options: &Options) -> Result<()> {
    options.get("-log_view").map_or(Ok(()), check_log_viewer)?;
    for (name, value) in for_this_rank(options).iter() {
        let value = value.unwrap_or_default();
        // Only PETSc knows what `${NAME}` will stand for.
        let Some(file) = file_in(name, value).filter(|_| !value.contains("${")) else { continue };
        let file = Path::new(&value[file]);
        require!(
            !file.extension().is_some_and(|ending| DATA_ENDINGS.iter().any(|data| ending == *data)),
            "{name} would write text over {}; give it a file of its own",
            file.display()
        );
        probe(file).map_err(|error| {
            invalid!("{name} cannot write {}: {error}; name another file, or make its folder", file.display())
        })?;
    }
    Ok(())
}

/// Fails if the file of `-log_view`, which PETSc has just written, is empty. PETSc does not notice a full disk.
pub fn require_log(options: &Options) -> Result<()> {
    let options = for_this_rank(options);
    let viewer = options.get("-log_view").unwrap_or_default();
    let Some(file) = file_in("-log_view", viewer).map(|file| &viewer[file]) else { return Ok(()) };
    require!(
        !fs::metadata(file).is_ok_and(|found| found.is_file() && found.len() == 0),
        "{file} is empty; is its disk full?"
    );
    Ok(())
}

fn check_log_viewer(viewer: &str) -> Result<()> {
    let parts: Vec<&str> = viewer.split(':').collect();
    require!(
        ["", "ascii"].contains(&parts[0]),
        "-log_view cannot take `{viewer}`; write -log_view alone, or -log_view :FILE with the colon"
    );
    let part =
        |index: usize| parts.get(index).filter(|part| !part.is_empty()).map(|part| part.to_lowercase());
    require!(
        part(2).is_none_or(|format| LOG_FORMATS.contains(&format.as_str())),
        "-log_view has no format `{}`; use one of {}",
        parts[2],
        LOG_FORMATS.join(", ")
    );
    require!(
        part(3).is_none_or(|mode| mode == "write" || mode == "append"),
        "-log_view has no mode `{}`; use write or append",
        parts[3]
    );
    Ok(())
}

/// Opens `file` for writing, and leaves it as it was.
fn probe(file: &Path) -> std::io::Result<()> {
    match file.metadata() {
        // Writing nothing is enough to find a device that takes nothing.
        Ok(found) if found.file_type().is_char_device() => {
            File::options().write(true).open(file)?.write(&[]).map(drop)
        }
        // Opening a pipe would wait for its reader, and closing it would send that reader away.
        Ok(found) if !found.is_file() && !found.is_dir() => Ok(()),
        Ok(_) => File::options().append(true).open(file).map(drop),
        Err(_) if file.is_symlink() => File::create(file).map(drop),
        Err(_) => {
            File::options().append(true).create(true).open(file)?;
            // Another process that makes the same check may have removed it.
            let _ = fs::remove_file(file);
            Ok(())
        }
    }
}
