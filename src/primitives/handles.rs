//! The small values that stand for a game's roles, moves and states. Each carries its game's id.

use std::sync::atomic::{AtomicU32, Ordering};

use smallvec::SmallVec;

use crate::base::bits;
use crate::base::error::{Error, ErrorKind, Result};
use crate::term::TermId;

/// Tells one loaded game from every other in the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct GameId(u32);

impl GameId {
    pub(crate) fn unique() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    /// Fails if a state, move or role with the id `owner` is not this game's.
    #[inline]
    pub(crate) fn check_owns(self, owner: Self, what: &str) -> Result<()> {
        #[cold]
        fn foreign(what: &str) -> Error {
            Error::new(ErrorKind::OtherGame, format!("this {what} belongs to another game"))
        }
        if owner == self { Ok(()) } else { Err(foreign(what)) }
    }

    pub(crate) fn role(self, index: usize) -> Role {
        Role { game: self, index: index as u32 }
    }
}

/// A player of a game. [`Game::role_term`](crate::Game::role_term) gives its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Role {
    pub(crate) game: GameId,
    pub(crate) index: u32,
}

impl Role {
    /// Its position among the game's roles, and so in a joint move or a list of goals.
    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }
}

/// A move, whichever role makes it. [`Game::move_term`](crate::Game::move_term) spells it out.
///
/// Its `Ord` serves sorted collections. It is fixed while the game is loaded, but it is not the canonical order and
/// may differ between runs; [`Encoding`](crate::Encoding) numbers moves in a way that does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Move {
    pub(crate) game: GameId,
    pub(crate) term: TermId,
}

/// A position: the set of fluents that are true. [`Game::fluents`](crate::Game::fluents) lists them.
///
/// States are equal when their fluents are, however they were reached and on whichever thread.
///
/// ```
/// let game = hornet::Game::bundled("nim")?;
/// let text = game.state_text(&game.initial_state())?;
/// assert_eq!(game.parse_state(&text)?, game.initial_state());
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub(crate) game: GameId,
    /// On the propnet, a bit for each fluent. On the prover, the fluents as the codec writes them.
    pub(crate) words: SmallVec<[u64; 7]>,
}

impl State {
    pub(crate) fn new(game: GameId, words: &[u64]) -> Self {
        Self { game, words: words.into() }
    }

    #[inline(always)]
    pub(crate) fn set_words(&mut self, words: &[u64]) {
        if self.words.len() == words.len() {
            bits::copy(&mut self.words, words);
        } else {
            self.words.clear();
            self.words.extend_from_slice(words);
        }
    }
}

impl Clone for State {
    #[inline]
    fn clone(&self) -> Self {
        Self { game: self.game, words: SmallVec::from_slice(&self.words) }
    }

    /// Reuses this state's memory.
    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.game = source.game;
        self.set_words(&source.words);
    }
}
