//! Room on the stack for a raised `--max-nesting`. Ordinary stacks hold the default limit.
//!
//! The library finds a stack for each deep stage by itself, but goes on without one if the system refuses, and may then
//! overflow. Taking the room at the start turns that into the exit code for a limit.
#![allow(unsafe_code, reason = "it sets a variable of the environment")]

use hornet::{Error, ErrorKind, Limit, Limits};

use crate::exit::Outcome;

/// The highest `--max-nesting`, which takes a stack of 2 GiB. Only the part in use takes memory.
pub(crate) const MAX_LEVELS: u64 = 1_000_000;

/// What the stages that recurse over a rule take for one level, with a margin.
const BYTES_PER_LEVEL: usize = 2048;

/// Runs a command with enough stack for its `--max-nesting`, if it has that option. Call it before any other
/// thread exists.
pub(crate) fn run_with_stack(
    matches: &clap::ArgMatches,
    command: Box<dyn FnOnce() -> Outcome + Send>,
) -> Outcome {
    let nesting = matches.subcommand().and_then(|(_, args)| args.try_get_one::<usize>("max_nesting").ok()?);
    let Some(levels) = nesting.filter(|&&levels| levels > Limits::default().nesting) else {
        return command();
    };
    let bytes = (8 << 20) + levels * BYTES_PER_LEVEL;
    // This gives the same room to every thread that the command starts, such as one that builds the propnet.
    // SAFETY: no other thread exists yet, so none can be reading the environment.
    unsafe { std::env::set_var("RUST_MIN_STACK", bytes.to_string()) };
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, command) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => {
                let message =
                    format!("the system has no room for the stack of `--max-nesting {levels}`: {error}");
                Err(Error::new(ErrorKind::Limit(Limit::SystemMemory), message).into())
            }
        }
    })
}
