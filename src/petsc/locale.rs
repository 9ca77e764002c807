//! PETSc reads and prints numbers with the C library, so under a locale with a decimal comma it refuses `0.5`. A
//! thread therefore takes the C locale while it is inside PETSc. The process and its other threads keep their own.

use std::cell::Cell;
use std::ptr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicPtr, Ordering};

thread_local! {
    /// The locale that this thread had when it last entered PETSc.
    static HOST_LOCALE: Cell<libc::locale_t> = const { Cell::new(ptr::null_mut()) };
}

/// While this lives, the thread has another locale.
pub struct LocaleSwitch {
    previous: libc::locale_t,
}

impl LocaleSwitch {
    /// Gives this thread the C locale. The caller has just taken PETSc's lock.
    pub fn to_c() -> Self {
        static C_LOCALE: LazyLock<AtomicPtr<libc::c_void>> = LazyLock::new(|| {
            // SAFETY: the name is a C string, and null asks for a new locale, which is never freed.
            AtomicPtr::new(unsafe { libc::newlocale(libc::LC_ALL_MASK, c"C".as_ptr(), ptr::null_mut()) })
        });
        let switch = Self::to(C_LOCALE.load(Ordering::Relaxed));
        HOST_LOCALE.set(switch.previous);
        switch
    }

    fn to(locale: libc::locale_t) -> Self {
        // SAFETY: the locale is ours, or the one that the host is using further up this thread's stack, or null,
        // which changes nothing.
        Self { previous: unsafe { libc::uselocale(locale) } }
    }
}

impl Drop for LocaleSwitch {
    fn drop(&mut self) {
        // SAFETY: it undoes the switch, on the same thread, since a raw pointer is not `Send`.
        unsafe { libc::uselocale(self.previous) };
    }
}

/// Runs `work`, which PETSc has called back and which may reach a user's code, in the host's own locale.
pub fn in_host_locale<T>(work: impl FnOnce() -> T) -> T {
    let _switch = LocaleSwitch::to(HOST_LOCALE.get());
    work()
}
