//! The small values that stand for a game's roles, moves and states. Each carries its game's id.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

use smallvec::SmallVec;

use crate::base::bits;
use crate::base::error::{Error, ErrorKind, Result};
use crate::term::TermId;

/// Tells one loaded game from every other in the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct GameId(u32);

impl GameId {
    /// That of no game.
    pub(crate) const NONE: Self = Self(0);

    pub(crate) fn unique() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(1);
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
#[repr(align(8))]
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
#[derive(Debug)]
pub struct State {
    pub(crate) game: GameId,
    /// The fluents as bits or as terms, whichever its game has settled on.
    words: SmallVec<[u64; 7]>,
    version: Version,
}

/// Names one value of a [`State`], uniquely in the process. A clone keeps it and a change replaces it, so a reasoner
/// knows the state that it stands in by one comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Version(u64);

impl Version {
    /// That of no state.
    pub(crate) const NONE: Self = Self(0);

    #[inline(always)]
    fn unique() -> Self {
        const BLOCK: u64 = 1 << 20;
        static BLOCKS_TAKEN: AtomicU64 = AtomicU64::new(1);
        thread_local!(static NEXT: Cell<u64> = const { Cell::new(0) });
        NEXT.with(|next| {
            let version = match next.get() {
                spent if spent.is_multiple_of(BLOCK) => BLOCKS_TAKEN.fetch_add(1, Ordering::Relaxed) * BLOCK,
                version => version,
            };
            next.set(version + 1);
            Self(version)
        })
    }
}

impl State {
    pub(crate) fn new(game: GameId, words: &[u64]) -> Self {
        Self { game, words: SmallVec::from_slice(words), version: Version::unique() }
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> &[u64] {
        &self.words
    }

    #[inline(always)]
    pub(crate) fn version(&self) -> Version {
        self.version
    }

    #[inline(always)]
    pub(crate) fn set_words(&mut self, words: &[u64]) {
        self.copy_words(words);
        self.version = Version::unique();
    }

    #[inline(always)]
    fn copy_words(&mut self, words: &[u64]) {
        #[inline(never)]
        fn resize(state: &mut State, words: &[u64]) {
            state.words.clear();
            state.words.extend_from_slice(words);
        }
        let own = &mut self.words[..];
        if own.len() == words.len() { bits::copy(own, words) } else { resize(self, words) }
    }
}

impl Clone for State {
    #[inline]
    fn clone(&self) -> Self {
        Self { game: self.game, words: SmallVec::from_slice(&self.words), version: self.version }
    }

    /// Reuses this state's memory.
    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.copy_words(&source.words);
        self.game = source.game;
        self.version = source.version;
    }
}

impl PartialEq for State {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.game == other.game && self.words == other.words
    }
}

impl Eq for State {}

impl Hash for State {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.game, self.words()).hash(hasher);
    }
}
