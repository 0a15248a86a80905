//! Ctrl-C, for the commands that can stop early with something to show.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::cli::exit::Exit;

/// A second press this soon is taken for part of the first, so that it cannot cut a record short.
const GRACE: Duration = Duration::from_secs(1);

static PRESSED: AtomicBool = AtomicBool::new(false);

/// From now on Ctrl-C sets this flag. Pressed again, it ends the process.
pub(crate) fn catch() -> &'static AtomicBool {
    let mut first = None;
    // If there can be no handler, Ctrl-C ends the process as usual.
    let _ = ctrlc::set_handler(move || {
        PRESSED.store(true, Ordering::Relaxed);
        if first.get_or_insert_with(Instant::now).elapsed() > GRACE {
            std::process::exit(Exit::Interrupted as i32);
        }
    });
    &PRESSED
}

/// From now on Ctrl-C sets this flag and never ends the process, for a session that has unsaved work.
pub(crate) fn catch_every() -> &'static AtomicBool {
    let _ = ctrlc::set_handler(|| PRESSED.store(true, Ordering::Relaxed));
    &PRESSED
}
