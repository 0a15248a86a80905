//! Ctrl-C, for the commands that can stop early with something to show.

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use hornet::CancelToken;

use crate::exit::Exit;

/// A second press this soon is taken for part of the first, so that it cannot cut a record short.
const GRACE: Duration = Duration::from_secs(1);

/// A token that Ctrl-C cancels from now on. Pressed again, it ends the process.
pub(crate) fn catch() -> CancelToken {
    let token = CancelToken::new();
    let (pressed, mut first) = (token.clone(), None);
    // If there can be no handler, Ctrl-C ends the process as usual.
    let _ = ctrlc::set_handler(move || {
        pressed.cancel();
        if first.get_or_insert_with(Instant::now).elapsed() > GRACE {
            std::process::exit(Exit::Interrupted as i32);
        }
    });
    token
}

/// A token that the next Ctrl-C cancels. From now on Ctrl-C never ends the process, which suits a session that has
/// unsaved work.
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
