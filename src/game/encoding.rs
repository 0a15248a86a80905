//! Numbers for fluents and moves, and states as bits.

use super::loaded::Game;
use crate::base::bits;
use crate::base::clock::Deadline;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::hash::IdMap;
use crate::circuit::Propositions;
use crate::primitives::{Move, Role, State};
use crate::term::{Term, TermId};

/// A number for every fluent that can be true and for every move that a role can make: what a learner needs for
/// its inputs and actions, and a compact form in which states can pass between processes.
///
/// Both are numbered from 0 in canonical order. The numbers depend only on the rules and on the version of Hornet,
/// not on the engine, the process or the machine. The lists may include some that no match reaches, and a later
/// version may leave out more of those, so store the lists with anything that must outlive an upgrade.
///
/// ```
/// let game = hornet::Game::bundled("tic-tac-toe")?;
/// let (encoding, x) = (game.encoding()?, game.roles()[0]);
/// assert_eq!(encoding.move_index(x, game.parse_move("(mark 1 2)")?), Some(1));
/// let bits = encoding.encode(&game.initial_state())?;
/// assert_eq!(bits.len(), encoding.fluents().len().div_ceil(64));
/// assert_eq!(encoding.decode(&bits)?, game.initial_state());
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Encoding {
    game: Game,
    fluents: Vec<Term>,
    /// The same fluents, in the game's shared store.
    fluent_ids: Vec<TermId>,
    fluent_indices: IdMap<TermId, usize>,
    moves: Vec<Vec<Move>>,
    move_indices: IdMap<(Role, Move), usize>,
}

impl Game {
    /// Numbers this game's fluents and moves. That takes [building the propnet](Self::build_propnet), whatever the engine.
    ///
    /// # Errors
    /// If the propnet declines the rules, or would pass the game's limits.
    pub fn encoding(&self) -> Result<Encoding> {
        Ok(Encoding::new(self, &self.any_propnet(&Deadline::default())?.catalog.propositions))
    }
}

impl Encoding {
    fn new(game: &Game, propositions: &Propositions) -> Self {
        let fluent_ids = propositions.fluents.to_vec();
        let mut moves = Vec::new();
        let mut move_indices = IdMap::default();
        for &role in game.roles() {
            let own = propositions.moves.of(role.index()).iter();
            let own: Vec<Move> = own.map(|&term| Move { game: game.id(), term }).collect();
            move_indices.extend(own.iter().enumerate().map(|(index, &mv)| ((role, mv), index)));
            moves.push(own);
        }
        Self {
            game: game.clone(),
            fluents: fluent_ids.iter().map(|&fluent| game.shared_term(fluent)).collect(),
            fluent_indices: fluent_ids.iter().copied().zip(0..).collect(),
            fluent_ids,
            moves,
            move_indices,
        }
    }

    /// The fluents, each at its number.
    pub fn fluents(&self) -> &[Term] {
        &self.fluents
    }

    /// A fluent's number; `None` if it is never true.
    pub fn fluent_index(&self, fluent: &Term) -> Option<usize> {
        self.fluent_indices.get(&self.game.import(fluent).ok()?).copied()
    }

    /// A role's moves, each at its number.
    ///
    /// # Errors
    /// If the role belongs to another game.
    pub fn moves(&self, role: Role) -> Result<&[Move]> {
        self.game.id().check_owns(role.game, "role")?;
        Ok(&self.moves[role.index()])
    }

    /// A move's number among a role's; `None` if the role can never make it.
    pub fn move_index(&self, role: Role, mv: Move) -> Option<usize> {
        self.move_indices.get(&(role, mv)).copied()
    }

    /// A state as bits: fluent `n` is bit `n % 64` of word `n / 64`.
    ///
    /// # Errors
    /// If the state belongs to another game, or was made with a fluent that no match can reach.
    pub fn encode(&self, state: &State) -> Result<Vec<u64>> {
        let mut words = bits::collect(self.fluents.len(), []);
        for fluent in self.game.shared_fluents(state)? {
            let index =
                self.fluent_indices.get(&fluent).ok_or_else(|| self.game.unreachable_fluent(fluent))?;
            bits::insert(&mut words, *index);
        }
        Ok(words)
    }

    /// The state that [`encode`](Self::encode) gave these words for.
    ///
    /// # Errors
    /// If there are too many or too few words, or a bit is set past the last fluent.
    pub fn decode(&self, words: &[u64]) -> Result<State> {
        let count = self.fluents.len();
        let fluents: Option<Vec<TermId>> =
            bits::ones(words).map(|index| self.fluent_ids.get(index).copied()).collect();
        match fluents {
            Some(fluents) if words.len() == count.div_ceil(64) => self.game.state_of(fluents),
            _ => {
                let message = format!("a state of this game is {count} bits in {} words", count.div_ceil(64));
                Err(Error::new(ErrorKind::Input, message))
            }
        }
    }
}
