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
//! | Ask any question of a state | [`Reasoner::findall`] |
//! | Step thousands of states at once | [`Batch`] |
//! | Tell and ask without a game | [`KnowledgeBase`] |
//! | List the problems of a rule file | [`check()`] |
//! | Write a player, and try it out | [`Player`], [`Match`] |
//! | Enter a match over the GGP protocol | [`Server`] |
//! | Unify terms, or prove a first-order formula | [`logic`] |
//!
//! The default feature `cli` builds the `hornet` command. A program that only uses the library can turn it off.

// Much of the crate's inside serves only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// Public only so that the binary can call it; not part of the API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;

pub mod logic;

mod analysis;
mod base;
mod board;
mod check;
mod circuit;
mod compile;
mod game;
mod ground;
mod play;
mod primitives;
mod propnet;
mod protocol;
mod prover;
mod query;
mod record;
mod syntax;
mod term;

pub use base::cancel::CancelToken;
pub use base::diagnostic::{Diagnostic, Severity};
pub use base::error::{Error, ErrorKind, Result};
pub use base::limits::{Limit, Limits};
pub use base::source::Source;
pub use check::check;
pub use game::{
    Batch, Encoding, Ending, Engine, Game, JointMoves, Move, Options, Playout, Playouts, Reasoner, Role,
    State, Workload,
};
pub use play::baselines::{LegalPlayer, RandomPlayer};
pub use play::host::{Match, MatchReport};
pub use play::mcts::{MctsPlayer, SearchResult};
pub use play::player::{Finish, Player, Start, Turn};
pub use protocol::Server;
pub use prover::Answer;
pub use query::KnowledgeBase;
pub use term::{Syntax, Term};

/// Runs the README's program as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
