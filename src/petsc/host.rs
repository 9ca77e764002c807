//! Starting a C library without leaving a trace on the process: its environment and its signal handlers.

use std::ffi::{CStr, c_char, c_int};
use std::sync::atomic::{AtomicPtr, Ordering};
use std::{mem, ptr};

/// The signals below the real-time ones.
const SIGNALS: std::ops::Range<c_int> = 1..32;

unsafe extern "C" {
    static mut environ: *mut *mut c_char;
}

/// Runs `work` in an environment without the variables that are `hidden`, and with the `added` ones (`NAME=value`).
///
/// MPI and PETSc take these settings from the environment alone. `setenv` would free memory that another thread may
/// be reading. So nothing is changed in place: `environ` is pointed at a new list, as POSIX allows, and no list is
/// ever freed. A reader sees one whole list or the other.
pub fn with_environment<T>(
    hidden: impl Fn(&str) -> bool,
    added: &[&'static CStr],
    work: impl FnOnce() -> T,
) -> T {
    let original = variables();
    let is_shown = |variable: &&CStr| {
        let text = variable.to_string_lossy();
        !hidden(text.split('=').next().unwrap_or_default())
    };
    // Of two variables with one name, the first counts.
    publish(added.iter().copied().chain(original.iter().copied().filter(is_shown)));
    let result = work();
    // This also drops what Open MPI added for itself, which would mislead a child process.
    publish(original.into_iter());
    result
}

fn environment() -> &'static AtomicPtr<*mut c_char> {
    // SAFETY: `environ` is an aligned pointer that lives as long as the process.
    unsafe { AtomicPtr::from_ptr(&raw mut environ) }
}

fn variables() -> Vec<&'static CStr> {
    let mut variables = Vec::new();
    let mut entry = environment().load(Ordering::Acquire);
    // SAFETY: the list is null, or ends with a null, and the C library never frees its strings.
    unsafe {
        while !entry.is_null() && !(*entry).is_null() {
            variables.push(CStr::from_ptr(*entry));
            entry = entry.add(1);
        }
    }
    variables
}

fn publish(variables: impl Iterator<Item = &'static CStr>) {
    let mut list: Vec<*mut c_char> = variables.map(|variable| variable.as_ptr().cast_mut()).collect();
    list.push(ptr::null_mut());
    environment().store(list.leak().as_mut_ptr(), Ordering::Release);
}

/// Runs `work`, and puts back each signal handler that it replaced. Open MPI and its network drivers install some.
pub fn keeping_signal_handlers<T>(work: impl FnOnce() -> T) -> T {
    let before: Vec<libc::sigaction> = SIGNALS.map(action_on).collect();
    let result = work();
    for (signal, action) in SIGNALS.zip(&before) {
        if action_on(signal).sa_sigaction != action.sa_sigaction {
            // SAFETY: the action is the one that was installed before.
            unsafe { libc::sigaction(signal, action, ptr::null_mut()) };
        }
    }
    result
}

fn action_on(signal: c_int) -> libc::sigaction {
    // SAFETY: all zeros is a valid action, and the call only writes to it.
    unsafe {
        let mut action = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action);
        action
    }
}
