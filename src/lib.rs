//! A rules reasoner for General Game Playing. It reads a game written in GDL, and answers what is legal, what
//! follows, whether the game is over and who won.
//!
//! Load a [`Game`] once and share it. Each thread asks through its own [`Reasoner`]:
//!
//! ```
//! use hornet::{Game, Playouts};
//!
//! let game = Game::bundled("tic-tac-toe")?; // or Game::load("rules.kif")
//! let mut reasoner = game.reasoner();
//! let start = game.initial_state();
//! assert_eq!(reasoner.legal_moves(&start, game.roles()[0])?.len(), 9);
//!
//! let joint_move = [game.parse_move("(mark 2 2)")?, game.parse_move("noop")?];
//! let state = reasoner.next_state(&start, &joint_move)?;
//! assert!(!reasoner.is_terminal(&state)?);
//!
//! let mut wins = 0;
//! reasoner.playouts(&state, Playouts::new(10_000, 1), |playout| {
//!     wins += u32::from(playout.goals()[0] == Some(100));
//! })?;
//! assert!(wins > 6500);
//! # Ok::<(), hornet::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Choose an engine or raise a limit | [`Game::new`] with [`Options`] |
//! | Start work before the propnet is built | [`PropnetBuild`] |
//! | Ask any question of a state | [`Reasoner::findall`] |
//! | Step thousands of states at once | [`Batch`] |
//! | Train a learner on them | [`learn`] |
//! | Tell and ask without a game, or see why a query holds | [`KnowledgeBase`], [`query`] |
//! | List the problems of a rule file, or change its syntax | [`check()`], [`convert`] |
//! | Simulate, hold a tournament, play-test, prove or solve | [`analysis`] |
//! | Write a player, and try it out | [`Player`], [`Match`] |
//! | Let a person play | [`InteractiveMatch`], [`board`] |
//! | Write, read and replay matches | [`record`] |
//! | Enter or host a match over the GGP protocol | [`protocol`] |
//! | Stop long work | [`CancelToken`] |
//! | Unify terms, or prove a first-order formula | [`logic`] |
//!
//! The default feature `cli` builds the `hornet` command, which uses nothing but this API. A program that only uses the
//! library can turn it off.

// Each exception is an `allow` with its reason.
#![deny(unsafe_code)]

#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;

pub mod analysis;
pub mod board;
pub mod learn;
pub mod logic;
pub mod protocol;
pub mod query;
pub mod record;

mod base;
mod check;
mod circuit;
mod codegen;
mod compile;
mod game;
mod ground;
mod play;
mod primitives;
mod propnet;
mod prover;
mod search;
mod syntax;
mod term;

pub use base::cancel::CancelToken;
pub use base::diagnostic::{Diagnostic, Severity};
pub use base::error::{Error, ErrorKind, Result};
pub use base::limits::{Limit, Limits};
pub use base::location::Location;
#[doc(hidden)]
pub use base::memory::{limit_arenas, try_vec};
pub use base::source::Source;
pub use check::{check, sort_by_cause, try_check};
pub use game::{
    Batch, Encoding, Ending, Engine, Game, Information, JointMoves, LegalSet, Move, Options, Playout,
    Playouts, PropnetBuild, Reasoner, Role, State, Workload,
};
pub use play::baselines::{LegalPlayer, RandomPlayer};
pub use play::builtin::BuiltinPlayer;
pub use play::host::{Match, MatchError, MatchReport};
pub use play::interactive::InteractiveMatch;
pub use play::mcts::{MctsConfig, MctsPlayer, SearchResult};
pub use play::player::{Finish, Player, Start, Turn};
pub use play::player_error::PlayerError;
#[doc(hidden)]
pub use propnet::Evaluation;
pub use protocol::Server;
pub use prover::Answer;
pub use query::KnowledgeBase;
pub use syntax::convert;
pub use term::{Syntax, Term};

/// Runs the README's program as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

/// Runs the manual's program as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
