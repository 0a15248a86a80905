//! The progress bar: on standard error, only on a terminal, and gone when it is dropped.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar for a known number of matches.
pub(crate) fn matches(count: u64) -> ProgressBar {
    bar(count, "{bar:30} {human_pos} of {human_len} matches, {eta} left")
}

pub(crate) fn bar(length: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}
