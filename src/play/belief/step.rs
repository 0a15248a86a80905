//! One step of a match as a role saw it, and the joint moves that could explain it.

use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Game, Move, Reasoner, Role, State};
use crate::play::history::Observation;
use crate::term::Term;

#[derive(Clone, Debug)]
pub(super) struct SeenStep {
    pub(super) role: Role,
    pub(super) own_move: Option<Move>,
    pub(super) percepts: Option<Vec<Term>>,
}

impl SeenStep {
    pub(super) fn new(game: &Game, role: Role, seen: Observation) -> Result<Self> {
        let own_move = seen.own_move.map(|mv| game.move_from_term(&mv)).transpose()?;
        Ok(Self { role, own_move, percepts: seen.percepts })
    }

    /// The legal joint moves of a state in which the role makes its own move.
    pub(super) fn candidates(&self, reasoner: &mut Reasoner, state: &State) -> Result<Candidates> {
        let mut legal = reasoner.all_legal_moves(state)?;
        legal[self.role.index()].retain(|&mv| self.own_move.is_none_or(|own| own == mv));
        Ok(Candidates(legal))
    }

    /// The next state, if the joint move gives the role its percepts and the match goes on. A host asks for no move
    /// in a terminal state.
    pub(super) fn follow(
        &self,
        reasoner: &mut Reasoner,
        state: &State,
        joint_move: &[Move],
    ) -> Result<Option<State>> {
        if let Some(seen) = &self.percepts {
            let given = reasoner.percepts(state, joint_move, self.role)?;
            let is_within = |some: &[Term], all: &[Term]| some.iter().all(|percept| all.contains(percept));
            if given != *seen && !(is_within(&given, seen) && is_within(seen, &given)) {
                return Ok(None);
            }
        }
        let next = reasoner.next_state(state, joint_move)?;
        Ok((!reasoner.is_terminal(&next)?).then_some(next))
    }
}

/// The moves that each role may have made.
#[derive(Debug)]
pub(super) struct Candidates(Vec<Vec<Move>>);

impl Candidates {
    pub(super) fn len(&self) -> u64 {
        self.0.iter().fold(1, |count, moves| count.saturating_mul(moves.len() as u64))
    }

    /// One of the joint moves, in an order that `order` seeds. `index` is below their number.
    pub(super) fn get(&self, mut index: u64, mut order: Random) -> Vec<Move> {
        let pick = |moves: &Vec<Move>| {
            let count = moves.len() as u64;
            let digit = index % moves.len() as u64;
            index /= count;
            moves[((digit + order.below(moves.len()) as u64) % count) as usize]
        };
        self.0.iter().map(pick).collect()
    }

    /// All of the joint moves, or else `max` random ones.
    pub(super) fn sample(&self, max: u64, random: &mut Random) -> impl Iterator<Item = Vec<Move>> + use<'_> {
        let seed = random.next();
        let is_whole = self.len() <= max;
        (0..self.len().min(max))
            .map(move |n| self.get(n, Random::for_match(seed, if is_whole { 0 } else { n })))
    }
}
