//! Reads moves and whole matches from what searches have proved.

use std::collections::VecDeque;

use super::effort::{Effort, Halt};
use super::minimax::{Minimax, value_of_goal};
use super::step_work;
use super::table::Fingerprint;
use crate::base::error::Result;
use crate::base::hash::{IdMap, IdSet};
use crate::game::{Choices, Move, Reasoner, Role, State};

pub(crate) type JointMove = Vec<Move>;

/// The most steps for finding out how a role that has lost can hold out.
const STEPS_TO_RESIST: u64 = 1 << 18;

impl Minimax {
    /// The move with which the role, or its [rival](Self::rival), makes sure of its bound in a state. There is none if the
    /// game is over.
    pub(crate) fn best_move(&mut self, state: &State, role: Role) -> Result<Option<Move>> {
        let choice = self.table.choice(Fingerprint::of(state));
        let legal = self.reasoner.legal_moves(state, role)?;
        Ok(legal.get(if legal.len() > 1 { choice } else { 0 }).copied())
    }

    /// Makes the role take the quickest way that the table has from a state to its lower bound.
    ///
    /// Where there are cycles, a depth-first search may pass through most of the game's states on its way to a goal that
    /// is a few steps off. This is retrograde analysis of the states with the same bound, in a game without chance.
    pub(crate) fn hasten(&mut self, start: &State, effort: &mut Effort) -> Result<(), Halt> {
        let bound = self.known(start).lower;
        if !self.seen().has_cycles || self.game().random_role().is_some() || bound == self.range().lower {
            return Ok(());
        }
        let mut proof = Proof::default();
        proof.position_of(start);
        while let Some((position, state)) = proof.unexplored.pop_front() {
            self.add_safe_moves(&mut proof, position, &state, bound, effort)?;
            effort.budget.set_memory(self.memory() + proof.bytes);
        }

        let Proof { mut states, mut moves, .. } = proof;
        let mut ready: VecDeque<usize> = (0..moves.len()).filter(|&number| moves[number].open == 0).collect();
        while let Some(number) = ready.pop_front() {
            let SafeMove { from, own_move, .. } = moves[number];
            let Some(ProofState { key, entrances }) = states[from].take() else { continue };
            // Where the role has no choice, the table has the rival's.
            self.table.store(key, self.table.bounds(key), own_move);
            for entrance in entrances {
                moves[entrance].open -= 1;
                if moves[entrance].open == 0 {
                    ready.push_back(entrance);
                }
            }
        }
        Ok(())
    }

    /// Adds the moves of a state after which, whatever the answer, the role is known to get at least `bound`.
    fn add_safe_moves(
        &mut self,
        proof: &mut Proof,
        from: usize,
        state: &State,
        bound: f64,
        effort: &mut Effort,
    ) -> Result<(), Halt> {
        let mut choices = Choices::default();
        let mut joint_move = Vec::new();
        self.reasoner.load_choices(state, &mut choices)?;
        let moves = choices.of(self.role()).len();
        'moves: for own_move in 0..moves {
            let answers = choices.len() / moves;
            // A successor with a higher bound keeps the way that it has.
            let mut equals = Vec::new();
            for answer in 0..answers {
                effort.spend(1, step_work(self.game()))?;
                choices.get((own_move * answers + answer) as u64, &self.digits, &mut joint_move);
                let next = self.reasoner.next_state(state, &joint_move)?;
                let is_over = self.reasoner.is_terminal(&next)?;
                let guarantee =
                    if is_over { self.goal(&next, self.role())? } else { self.known(&next).lower };
                if guarantee < bound {
                    continue 'moves;
                }
                if guarantee == bound && !is_over {
                    equals.push(next);
                }
            }
            proof.add(
                SafeMove { from, own_move: (moves > 1).then_some(own_move), open: equals.len() },
                &equals,
            );
        }
        Ok(())
    }

    fn goal(&mut self, end: &State, role: Role) -> Result<f64> {
        let goal = self.reasoner.goals(end)?[role.index()];
        Ok(value_of_goal(goal, self.range()))
    }
}

/// The states with one lower bound, and the moves that keep it.
#[derive(Default)]
struct Proof {
    /// A state is taken out once it has its quickest move.
    states: Vec<Option<ProofState>>,
    positions: IdMap<Fingerprint, usize>,
    unexplored: VecDeque<(usize, State)>,
    moves: Vec<SafeMove>,
    bytes: usize,
}

struct ProofState {
    key: Fingerprint,
    /// The moves that can lead here.
    entrances: Vec<usize>,
}

#[derive(Clone, Copy)]
struct SafeMove {
    from: usize,
    /// `None` if it is the role's only one.
    own_move: Option<usize>,
    /// How many of its successors have no quickest move yet.
    open: usize,
}

impl Proof {
    /// About what a state takes, beside its words, and what a move or a successor takes. Lists may be half empty.
    const STATE_BYTES: usize = 320;
    const MOVE_BYTES: usize = 2 * size_of::<SafeMove>();

    fn position_of(&mut self, state: &State) -> usize {
        let key = Fingerprint::of(state);
        *self.positions.entry(key).or_insert_with(|| {
            self.unexplored.push_back((self.states.len(), state.clone()));
            self.states.push(Some(ProofState { key, entrances: Vec::new() }));
            self.bytes += Self::STATE_BYTES + size_of_val(state.words());
            self.states.len() - 1
        })
    }

    fn add(&mut self, safe_move: SafeMove, successors: &[State]) {
        for successor in successors {
            let position = self.position_of(successor);
            self.states[position].iter_mut().for_each(|state| state.entrances.push(self.moves.len()));
        }
        self.moves.push(safe_move);
        self.bytes += (1 + successors.len()) * Self::MOVE_BYTES;
    }
}

/// A match without chance in which each role makes sure of its bound.
pub(crate) struct BestPlay<'a> {
    /// One for each role; or just one, if the other role is its rival.
    searches: &'a mut [Minimax],
    /// What each role makes sure of.
    goals: &'a [f64],
    steps: u64,
}

impl<'a> BestPlay<'a> {
    pub(crate) fn new(searches: &'a mut [Minimax], goals: &'a [f64]) -> Self {
        Self { searches, goals, steps: 0 }
    }

    /// The match from a state. There is none if roles choose at once, or if it does not end in just those goals, as
    /// where two roles would both gain by not playing safe.
    ///
    /// A role that gets nothing anyway holds out against another: it takes the move after which the rest is longest.
    pub(crate) fn from(mut self, start: &State) -> Result<Option<Vec<JointMove>>> {
        let may_resist =
            self.goals.len() == 2 && !self.searches.iter().any(|search| search.seen().has_cycles);
        self.play(start, may_resist)
    }

    fn reasoner(&mut self) -> &mut Reasoner {
        &mut self.searches[0].reasoner
    }

    fn play(&mut self, start: &State, may_resist: bool) -> Result<Option<Vec<JointMove>>> {
        // A role with something to make sure of stays within its table. Others may go on for ever.
        let stored = self.searches.iter().map(|search| search.table.len()).max().unwrap_or(0);
        let max_steps = stored.max(self.reasoner().game().limits().match_steps.into());
        let mut state = start.clone();
        let mut visited = IdSet::default();
        let mut moves = Vec::new();
        while !self.reasoner().is_terminal(&state)? {
            if moves.len() as u64 >= max_steps || !visited.insert(Fingerprint::of(&state)) {
                return Ok(None);
            }
            let Some(joint_move) = self.joint_move(&state, may_resist)? else { return Ok(None) };
            self.reasoner().advance(&mut state, &joint_move)?;
            self.steps += 1;
            moves.push(joint_move);
        }
        for (role, &goal) in self.reasoner().game().player_roles().into_iter().zip(self.goals) {
            if self.searches[0].goal(&state, role)? != goal {
                return Ok(None);
            }
        }
        Ok(Some(moves))
    }

    /// `None` if a role has no legal move, or if several have a choice.
    fn joint_move(&mut self, state: &State, may_resist: bool) -> Result<Option<JointMove>> {
        let legal = self.reasoner().all_legal_moves(state)?;
        let first_moves: Option<JointMove> = legal.iter().map(|moves| moves.first().copied()).collect();
        let Some(mut joint_move) = first_moves else { return Ok(None) };
        let mut choosers = self.reasoner().game().player_roles();
        choosers.retain(|role| legal[role.index()].len() > 1);
        let chooser = match choosers[..] {
            [] => return Ok(Some(joint_move)),
            [chooser] => chooser,
            _ => return Ok(None),
        };

        let search = self.searches.iter().position(|search| search.role() == chooser).unwrap_or(0);
        let Some(mut best) = self.searches[search].best_move(state, chooser)? else { return Ok(None) };
        if may_resist && self.goals[chooser.index()] == 0.0 {
            let mut longest = None;
            for &candidate in &legal[chooser.index()] {
                if self.steps > STEPS_TO_RESIST {
                    break;
                }
                joint_move[chooser.index()] = candidate;
                let next = self.reasoner().next_state(state, &joint_move)?;
                let length = self.play(&next, false)?.map(|rest| rest.len());
                if length > longest {
                    best = candidate;
                    longest = length;
                }
            }
        }
        joint_move[chooser.index()] = best;
        Ok(Some(joint_move))
    }
}
