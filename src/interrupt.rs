//! Stopping cleanly on a signal. Only the program asks for this; a library user's signals are left alone.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};

use crate::error::{Error, Result};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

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

pub fn check() -> Result<()> {
    if REQUESTED.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
}
