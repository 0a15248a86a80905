//! The small values that stand for a game's roles, moves and states. Each carries its game's stamp.

use smallvec::SmallVec;

use crate::base::bits;
use crate::term::TermId;

/// A player of a game. [`Game::role_term`](super::Game::role_term) gives its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Role {
    pub(super) game: u32,
    pub(super) index: u32,
}

impl Role {
    /// Its position among the game's roles, and so in a joint move or a list of goals.
    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }
}

/// A move, whichever role makes it. [`Game::move_term`](super::Game::move_term) spells it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Move {
    pub(super) game: u32,
    pub(super) term: TermId,
}

/// A position: the set of fluents that are true. [`Game::fluents`](super::Game::fluents) lists them.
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
    pub(super) game: u32,
    /// On the propnet, a bit for each fluent. On the prover, the fluents as the codec writes them.
    pub(super) words: SmallVec<[u64; 7]>,
}

impl State {
    /// The memory that it holds outside itself.
    pub(crate) fn heap_bytes(&self) -> usize {
        if self.words.spilled() { self.words.capacity() * size_of::<u64>() } else { 0 }
    }

    #[inline(always)]
    pub(super) fn set_words(&mut self, words: &[u64]) {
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
