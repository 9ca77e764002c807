//! The files that options make PETSc write. It opens most of them only as it ends, too late to complain.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use super::ffi;
use super::launcher::Launch;
use super::options::Options;
use crate::error::{Result, invalid, require};

/// The options whose value is a file. Others give theirs as a viewer: `type:file:format:mode`.
const NAME_A_FILE: [&str; 8] = [
    "-citations",
    "-history",
    "-log",
    "-log_all",
    "-log_summary",
    "-log_trace",
    "-malloc_dump",
    "-malloc_view",
];
/// TAO's monitors, which take a plain file in the versions of PETSc before [`MONITORS_TAKE_VIEWERS`].
const TAO_MONITORS: [&str; 15] = [
    "-tao_cmonitor",
    "-tao_gmonitor",
    "-tao_ls_monitor",
    "-tao_monitor",
    "-tao_monitor_constraint_norm",
    "-tao_monitor_globalization",
    "-tao_monitor_gradient",
    "-tao_monitor_residual",
    "-tao_monitor_short",
    "-tao_monitor_solution",
    "-tao_smonitor",
    "-tao_view_gradient",
    "-tao_view_residual",
    "-tao_view_solution",
    "-tao_view_stepdirection",
];
const MONITORS_TAKE_VIEWERS: [i64; 2] = [3, 25];
/// The types of viewer that write no file.
const SHOW_ONLY: [&str; 3] = ["draw", "socket", "saws"];
/// Parts of the names of the options that take a viewer.
const TAKE_A_VIEWER: [&str; 3] = ["view", "monitor", "converged_reason"];
/// Values in the place of a file that are none.
const NOT_FILES: [&str; 13] =
    ["", "stdout", "stderr", "ascii", "draw", "true", "yes", "on", "1", "false", "no", "off", "0"];
/// The formats in which PETSc can write its log. For any other it writes nothing, and says nothing.
const LOG_FORMATS: [&str; 6] =
    ["default", "ascii_info", "ascii_info_detail", "ascii_csv", "ascii_xml", "ascii_flamegraph"];
/// The endings of results and of arrays, which no log may replace.
const DATA_ENDINGS: [&str; 3] = ["npz", "npy", "partial"];

/// The major, minor and patch numbers of the PETSc library in use.
pub fn version() -> [i64; 3] {
    let [mut major, mut minor, mut patch] = [0; 3];
    // SAFETY: it only writes constants, and may be called before PETSc starts.
    unsafe { ffi::PetscGetVersionNumber(&mut major, &mut minor, &mut patch, std::ptr::null_mut()) };
    [major, minor, patch].map(i64::from)
}

/// Where in `value` the option `name` gives a file to write, if it does.
fn file_in(name: &str, value: &str) -> Option<Range<usize>> {
    let mut parts = value.split(':');
    let first = parts.next().unwrap_or_default();
    let range = match parts.next() {
        _ if name == "-info" => 0..first.len(),
        _ if TAO_MONITORS.contains(&name) && !is_viewer(value) => 0..value.len(),
        Some(file) if TAKE_A_VIEWER.iter().any(|part| name.contains(part)) => {
            let start = first.len() + 1;
            (!SHOW_ONLY.contains(&first)).then_some(start..start + file.len())?
        }
        _ => NAME_A_FILE.contains(&name).then_some(0..value.len())?,
    };
    let file = &value[range.clone()];
    (!NOT_FILES.contains(&file)).then_some(range)
}

/// Whether a monitor's value is `:FILE` or `ascii:FILE`, rather than a plain file.
fn is_viewer(value: &str) -> bool {
    value.starts_with(':') || value.starts_with("ascii:")
}

/// The value of one of [`TAO_MONITORS`] as PETSc wants it. Each version would take the other's spelling, or a word such as
/// `true`, for something else.
fn spell_monitor(name: &str, value: &str, takes_viewers: bool) -> String {
    let file =
        file_in(name, value).map(|file| &value[file]).or(value.ends_with("stderr").then_some("stderr"));
    match file {
        _ if takes_viewers && is_viewer(value) => value.to_owned(),
        Some(file) if takes_viewers => format!(":{file}"),
        file => file.unwrap_or_default().to_owned(),
    }
}

fn takes_viewers(monitor: &str) -> bool {
    version()[..2] >= MONITORS_TAKE_VIEWERS[..] && monitor != "-tao_ls_monitor"
}

/// Each file that the options make PETSc write on this rank, with its option.
pub fn output_files(options: &Options, expand: fn(&str) -> Result<String>) -> Result<Vec<(String, PathBuf)>> {
    let mut files = Vec::new();
    for (name, value) in for_this_rank(options).iter() {
        let Some(file) = value.and_then(|value| Some(&value[file_in(name, value)?])) else { continue };
        let file = expand(file)?;
        // To these PETSc adds its own rank, which is 0.
        if ["-info", "-log", "-log_all", "-log_trace", "-malloc_view"].contains(&name) {
            files.push((name.to_owned(), format!("{file}.0").into()));
        }
        files.push((name.to_owned(), file.into()));
    }
    Ok(files)
}

/// The options as this process's PETSc is to get them. Each rank has a PETSc of its own. So that they do not write over
/// each other, rank n > 0 adds `.n` to each file.
pub fn for_this_rank(options: &Options) -> Options {
    static RANK: LazyLock<usize> = LazyLock::new(|| Launch::among_several().map_or(0, |launch| launch.rank));
    let mut renamed = Options::default();
    for (name, value) in options.iter() {
        let mut value = value.unwrap_or_default().to_owned();
        if TAO_MONITORS.contains(&name) {
            if !options.is_on(name) {
                continue;
            }
            value = spell_monitor(name, &value, takes_viewers(name));
        }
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
    for monitor in TAO_MONITORS.into_iter().filter(|monitor| !takes_viewers(monitor)) {
        let value = options.get(monitor).unwrap_or_default();
        require!(
            !is_viewer(value)
                || value.splitn(3, ':').nth(2).is_none_or(|rest| rest.trim_matches(':').is_empty()),
            "in this version of PETSc {monitor} takes no format and no mode; give it only the name of a file"
        );
    }
    for (name, value) in for_this_rank(options).iter() {
        let value = value.unwrap_or_default();
        // Only PETSc knows what `${NAME}` will stand for.
        let Some(file) = file_in(name, value).filter(|_| !value.contains("${")) else { continue };
        let file = Path::new(&value[file]);
        let is_named_as_data =
            file.extension().is_some_and(|ending| DATA_ENDINGS.iter().any(|data| ending == *data));
        require!(
            !is_named_as_data || !holds_data(file),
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

/// Why PETSc would write no log for this value of `-log_view`, if it would not.
pub fn fault_of_log_viewer(viewer: &str) -> Option<String> {
    let parts: Vec<&str> = viewer.split(':').collect();
    let part =
        |index: usize| parts.get(index).filter(|part| !part.is_empty()).map(|part| part.to_lowercase());
    if !["", "ascii"].contains(&parts[0]) {
        return Some(format!(
            "it cannot take `{viewer}`; write -log_view alone, or -log_view :FILE with the colon"
        ));
    }
    let format = part(2).filter(|format| !LOG_FORMATS.contains(&format.as_str()));
    let format =
        format.map(|format| format!("it has no format `{format}`; use one of {}", LOG_FORMATS.join(", ")));
    let mode = part(3).filter(|mode| mode != "write" && mode != "append");
    format.or(mode.map(|mode| format!("it has no mode `{mode}`; use write or append")))
}

/// Whether a file starts as an array, an archive or a journal does.
fn holds_data(file: &Path) -> bool {
    let mut start = [0; 9];
    let is_read = file.is_file() && File::open(file).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    is_read && [&b"PK"[..], b"\x93NUMPY", b"varifront"].iter().any(|magic| start.starts_with(magic))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_monitor_is_spelt_as_each_version_of_petsc_wants_it() {
        for (given, plain, viewer) in [
            ("log.txt", "log.txt", ":log.txt"),
            (":log.txt", "log.txt", ":log.txt"),
            ("ascii:log.txt", "log.txt", "ascii:log.txt"),
            ("at-12:30.txt", "at-12:30.txt", ":at-12:30.txt"),
            ("true", "", ""),
            (":stderr", "stderr", ":stderr"),
        ] {
            assert_eq!([false, true].map(|new| spell_monitor("-tao_monitor", given, new)), [plain, viewer]);
        }
    }
}
