//! Keeps a library that installs its own signal handlers, as METIS does, from taking over SIGTERM.
//!
//! METIS's handler jumps into the stack of the thread that called METIS, and METIS then restores the earlier
//! handler without its flags.

use libc::{SIGABRT, SIGTERM, c_int, sigaction, sigset_t};
use std::ptr::{null, null_mut};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Held while a library's handlers are installed.
static FOREIGN_HANDLERS: Mutex<()> = Mutex::new(());

fn lock() -> MutexGuard<'static, ()> {
    FOREIGN_HANDLERS
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
}

fn action_of(signal: c_int) -> sigaction {
    // SAFETY: all zeros is a valid `sigaction`, and a null new action only reads the present one.
    unsafe {
        let mut action = std::mem::zeroed();
        libc::sigaction(signal, null(), &mut action);
        action
    }
}

/// Whether the process was told to ignore this signal, as `nohup` does for SIGHUP.
pub fn is_ignored(signal: c_int) -> bool {
    action_of(signal).sa_sigaction == libc::SIG_IGN
}

/// Runs `call`, which may replace the handlers of SIGTERM and SIGABRT, and restores them. Calls do not overlap.
pub fn with_handlers_restored<T>(call: impl FnOnce() -> T) -> T {
    let _guard = lock();
    let saved = [SIGTERM, SIGABRT].map(|signal| (signal, action_of(signal)));
    let result = call();
    for (signal, action) in saved {
        // SAFETY: the action is the one that was installed before.
        unsafe { libc::sigaction(signal, &action, null_mut()) };
    }
    result
}

/// Blocks or unblocks SIGTERM in this thread, and returns the set of that signal.
fn mask_termination(how: c_int) -> sigset_t {
    // SAFETY: `sigemptyset` initialises the set, and a null pointer asks for no copy of the old mask.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, SIGTERM);
        libc::pthread_sigmask(how, &set, null_mut());
        set
    }
}

/// From now on, SIGTERM is delivered only outside [`with_handlers_restored`]. All threads block it, and one
/// waits for it and raises it again. Call this before any other thread starts, since threads inherit the mask.
pub fn defer_termination() {
    let set = mask_termination(libc::SIG_BLOCK);
    let forward = move || {
        // SAFETY: both pointers are valid for the call.
        while unsafe { libc::sigwait(&set, &mut 0) } == 0 {
            let _guard = lock();
            mask_termination(libc::SIG_UNBLOCK);
            let _ = signal_hook::low_level::raise(SIGTERM);
            mask_termination(libc::SIG_BLOCK);
        }
    };
    if std::thread::Builder::new()
        .stack_size(64 << 10)
        .spawn(forward)
        .is_err()
    {
        mask_termination(libc::SIG_UNBLOCK);
    }
}
