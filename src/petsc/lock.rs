//! The right to call PETSc and to start MPI, which one thread has at a time, and which survives a fork.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, Once, PoisonError, TryLockError};
use std::time::{Duration, Instant};

use super::locale::LocaleSwitch;
use crate::error::{Result, require};

/// How long a fork waits for another thread to leave PETSc. That thread may itself be waiting for the one that forks.
const FORK_PATIENCE: Duration = Duration::from_secs(5);

static MUTEX: Mutex<()> = Mutex::new(());
/// Set in a child that was forked while another thread was inside PETSc, whose state is then half changed.
static IS_TORN: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_HELD_HERE: Cell<bool> = const { Cell::new(false) };
    static HELD_FOR_FORK: Cell<Option<Lock>> = const { Cell::new(None) };
}

/// Its holder has the C locale, in which PETSc's numbers have a decimal point.
pub struct Lock {
    _locale: LocaleSwitch,
    _guard: MutexGuard<'static, ()>,
}

impl Lock {
    /// Waits for the lock, or fails where that would be for ever.
    pub fn take() -> Result<Self> {
        static WATCH_FORKS: Once = Once::new();
        // SAFETY: the three are plain functions that live as long as the process.
        WATCH_FORKS.call_once(|| unsafe {
            libc::pthread_atfork(Some(before_fork), Some(after_fork_in_parent), Some(after_fork_in_child));
        });
        require!(
            !IS_HELD_HERE.get(),
            "a field or a stress cannot run a simulation while it is being called by one; run that beforehand"
        );
        require!(
            !IS_TORN.load(Ordering::Relaxed),
            "this process was forked while another thread was inside PETSc; fork between runs, or spawn it"
        );
        Ok(Self::holding(MUTEX.lock().unwrap_or_else(PoisonError::into_inner)))
    }

    /// The lock, if it is free.
    pub fn try_take() -> Option<Self> {
        match MUTEX.try_lock() {
            Ok(guard) => Some(Self::holding(guard)),
            Err(TryLockError::Poisoned(poisoned)) => Some(Self::holding(poisoned.into_inner())),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    fn holding(guard: MutexGuard<'static, ()>) -> Self {
        IS_HELD_HERE.set(true);
        Self { _locale: LocaleSwitch::to_c(), _guard: guard }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        IS_HELD_HERE.set(false);
    }
}

/// Whether this thread is inside PETSc.
#[cfg(feature = "python")]
pub fn is_locked_here() -> bool {
    IS_HELD_HERE.get()
}

/// A child has only the thread that forked, so no other may hold the lock then.
extern "C" fn before_fork() {
    let started = Instant::now();
    while !IS_HELD_HERE.get() && started.elapsed() < FORK_PATIENCE {
        match Lock::try_take() {
            Some(lock) => drop(HELD_FOR_FORK.try_with(|held| held.set(Some(lock)))),
            None => std::thread::yield_now(),
        }
    }
}

extern "C" fn after_fork_in_parent() {
    drop(HELD_FOR_FORK.try_with(Cell::take));
}

extern "C" fn after_fork_in_child() {
    if !IS_HELD_HERE.get() {
        IS_TORN.store(true, Ordering::Relaxed);
    }
    drop(HELD_FOR_FORK.try_with(Cell::take));
}
