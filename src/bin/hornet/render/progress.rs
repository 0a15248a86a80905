//! The progress bar: on standard error, only on a terminal, and gone when it is dropped.

use std::fmt::Write;
use std::time::Duration;

use hornet::PropnetBuild;
use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

/// A bar for a known number of matches.
pub(crate) fn matches(count: u64, build: Option<PropnetBuild>) -> ProgressBar {
    bar(count, "{bar:30} {human_pos} of {human_len} matches, {eta} left", build)
}

/// While `build` runs, a second line says so.
pub(crate) fn bar(length: u64, template: &str, build: Option<PropnetBuild>) -> ProgressBar {
    let template = format!("{template}\n{{engine}}");
    let engine = move |_: &ProgressState, out: &mut dyn Write| {
        if build.as_ref().is_some_and(PropnetBuild::is_running) {
            let _ = out.write_str("playing on the prover while the propnet is built");
        }
    };
    let style = ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(length)
        .with_style(style.with_key("engine", engine))
        .with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}
