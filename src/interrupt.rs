//! Stopping cleanly: on a signal, or when Python wants to. Only the program catches signals; a library user's are left
//! alone.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};

use signal_hook::consts::{SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};

use crate::error::{Error, Result};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static HOST: OnceLock<fn() -> bool> = OnceLock::new();

/// From now on Ctrl-C, SIGTERM and a CPU limit make [`check`] fail.
pub fn catch_signals() {
    for signal in [SIGINT, SIGTERM, SIGXCPU] {
        // It only fails for a signal that cannot be caught.
        let _ = signal_hook::flag::register(signal, REQUESTED.clone());
    }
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
