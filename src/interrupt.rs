//! Stopping cleanly: on a signal, or when Python wants to. Only the program catches signals; a library user's are left
//! alone.

use std::ffi::{CString, c_char, c_int};
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXCPU, SIGXFSZ};

use crate::error::{Error, Result};

/// The signals on which a run stops and saves its steps.
const POLITE: [c_int; 3] = [SIGINT, SIGTERM, SIGXCPU];

static IS_CATCHING: AtomicBool = AtomicBool::new(false);
static REQUESTED: AtomicBool = AtomicBool::new(false);
/// The names of the [`Transient`] files, where a signal's handler can reach them.
static TRANSIENTS: [AtomicPtr<c_char>; 8] = [const { AtomicPtr::new(ptr::null_mut()) }; 8];
static HOST: OnceLock<fn() -> bool> = OnceLock::new();

/// A file that is removed when this is dropped, or when a signal ends the program.
pub struct Transient {
    path: PathBuf,
    slot: Option<&'static AtomicPtr<c_char>>,
    is_disowned: bool,
}

impl Transient {
    pub fn new(path: PathBuf) -> Self {
        let name = CString::new(path.as_os_str().as_encoded_bytes()).unwrap_or_default().into_raw();
        let takes = |slot: &&AtomicPtr<c_char>| {
            slot.compare_exchange(ptr::null_mut(), name, Ordering::AcqRel, Ordering::Relaxed).is_ok()
        };
        let slot = TRANSIENTS.iter().find(takes);
        if slot.is_none() {
            // SAFETY: it came from `into_raw`, and nothing else has it.
            drop(unsafe { CString::from_raw(name) });
        }
        Self { path, slot, is_disowned: false }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Leaves the file where it is.
    pub fn disown(&mut self) {
        self.is_disowned = true;
    }
}

impl Drop for Transient {
    fn drop(&mut self) {
        let name = self.slot.map_or(ptr::null_mut(), |slot| slot.swap(ptr::null_mut(), Ordering::AcqRel));
        if !name.is_null() {
            // SAFETY: it came from `into_raw`, and the swap has taken it from the handler.
            drop(unsafe { CString::from_raw(name) });
        }
        if !self.is_disowned {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

fn on_signal(signal: c_int) {
    if IS_CATCHING.load(Ordering::Relaxed) && POLITE.contains(&signal) {
        return REQUESTED.store(true, Ordering::Relaxed);
    }
    for name in TRANSIENTS.iter().map(|slot| slot.swap(ptr::null_mut(), Ordering::AcqRel)) {
        if !name.is_null() {
            // SAFETY: the swap has made this C string ours, and a handler may call `unlink`.
            unsafe { libc::unlink(name) };
        }
    }
    let _ = signal_hook::low_level::emulate_default_handler(signal);
}

fn handle(signal: c_int) {
    // SAFETY: `on_signal` uses only atomics, `unlink` and `raise`. It only fails for a signal that cannot be caught.
    let _ = unsafe { signal_hook::low_level::register(signal, move || on_signal(signal)) };
}

/// From now on a signal that ends the program first removes its [`Transient`] files. Like any Unix tool, it also ends
/// quietly when the reader of a pipe goes away.
pub fn tidy_up_on_signals() {
    // `nohup` makes a program ignore some.
    let is_ignored = |signal: c_int| {
        // SAFETY: zeros are a valid action, and with no new one the call only reads the current one.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
        }
    };
    POLITE
        .into_iter()
        .chain([SIGHUP])
        .filter(|&signal| !is_ignored(signal))
        .chain([SIGPIPE])
        .for_each(handle);
}

/// From now on Ctrl-C, SIGTERM and a CPU limit make [`check`] fail.
pub fn catch_signals() {
    IS_CATCHING.store(true, Ordering::Relaxed);
    POLITE.into_iter().for_each(handle);
}

/// Whether a process of this id runs on this machine, or has yet to be waited for.
pub fn process_exists(process: u32) -> bool {
    // SAFETY: the signal 0 is not sent; the call only checks that it could be.
    let is_reachable = i32::try_from(process).is_ok_and(|id| id > 0 && unsafe { libc::kill(id, 0) } == 0);
    is_reachable || std::io::Error::last_os_error().raw_os_error() == Some(libc::EPERM)
}

/// Makes a file size limit an error of the write, like a full disk, rather than the end of the process.
pub fn survive_file_limits() {
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
}

/// From now on [`check`] also fails if `wants_to_stop`, which answers for the work of the thread that calls it.
#[cfg(feature = "python")]
pub fn also_ask(wants_to_stop: fn() -> bool) {
    HOST.get_or_init(|| wants_to_stop);
}

pub fn check() -> Result<()> {
    let must_stop =
        REQUESTED.load(Ordering::Relaxed) || HOST.get().is_some_and(|wants_to_stop| wants_to_stop());
    if must_stop { Err(Error::Interrupted) } else { Ok(()) }
}
