//! Ctrl-C and SIGTERM, for the commands that can stop early with something to show.
#![allow(unsafe_code, reason = "a handler for a signal")]

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use hornet::CancelToken;

use crate::exit::Exit;

/// A second press this soon is taken for part of the first, so that it cannot cut a record short.
const GRACE: Duration = Duration::from_secs(1);

/// A token that Ctrl-C or SIGTERM cancels from now on. A second signal ends the process.
pub(crate) fn catch() -> CancelToken {
    let token = CancelToken::new();
    let pressed = token.clone();
    let mut first = None;
    // If there can be no handler, Ctrl-C ends the process as usual.
    let handler = ctrlc::set_handler(move || {
        pressed.cancel();
        if first.get_or_insert_with(Instant::now).elapsed() > GRACE {
            std::process::exit(Exit::Interrupted as i32);
        }
    });
    if handler.is_ok() {
        treat_termination_as_ctrl_c();
    }
    token
}

/// `ctrlc` can catch SIGTERM too, but then for every command, and with SIGHUP, which `nohup` means to be ignored.
fn treat_termination_as_ctrl_c() {
    #[cfg(unix)]
    {
        extern "C" fn press_ctrl_c(_: libc::c_int) {
            // SAFETY: a signal handler may call `raise`.
            unsafe { libc::raise(libc::SIGINT) };
        }
        // SAFETY: the handler has the right type, and does only what a handler may.
        unsafe { libc::signal(libc::SIGTERM, press_ctrl_c as *const () as libc::sighandler_t) };
    }
}

/// A token that the next Ctrl-C cancels. From now on Ctrl-C never ends the process, which suits a session that has
/// unsaved work. SIGTERM still does.
pub(crate) fn catch_next() -> CancelToken {
    static CURRENT: LazyLock<Mutex<CancelToken>> = LazyLock::new(|| {
        let _ = ctrlc::set_handler(|| current().cancel());
        Mutex::default()
    });
    fn current() -> MutexGuard<'static, CancelToken> {
        CURRENT.lock().unwrap_or_else(PoisonError::into_inner)
    }
    let token = CancelToken::new();
    *current() = token.clone();
    token
}
