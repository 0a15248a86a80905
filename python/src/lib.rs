//! `hornet_gdl._core`: Hornet's library for Python. It converts values and errors, and holds no game logic.

mod batch;
mod compiled;
mod error;
mod exclusive;
mod game;
mod interrupt;
mod jobs;
mod matches;
mod player;
mod records;
mod state;

use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::pymodule;

/// Nothing under these locks is left half changed by a panic.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn strings<T: ToString>(items: impl IntoIterator<Item = T>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use crate::batch::Batch;
    #[pymodule_export]
    use crate::compiled::Game;
    #[pymodule_export]
    use crate::game::{games, restore_game};
    #[pymodule_export]
    use crate::jobs::{check, cores, fuzz, merge_summaries, simulate, solve, summary_svg, verify};
    #[pymodule_export]
    use crate::matches::{Server, play_match};
    #[pymodule_export]
    use crate::player::Turn;
    #[pymodule_export]
    use crate::records::{RecordReader, record_html, replay};
    #[pymodule_export]
    use crate::state::State;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
