//! Swarm testing: biased move policies, which reach states that uniform play almost never does.
//!
//! Each match draws its own policies from the seed and its number. A policy ranks moves by one of their features, so
//! a role may always head the same way, never make one kind of move, or fill one column first. Some matches also
//! stall: they avoid a terminal state for as long as they can.

use crate::analysis::trace::JointTurn;
use crate::base::error::Result;
use crate::base::hash::{IdMap, hash_text};
use crate::base::random::{Random, mix};
use crate::game::{Game, Move, Reasoner};

/// A move's features: its name, each of its first arguments, and the whole of it.
type MoveFeatures = [u64; 7];

/// How many joint moves a match that stalls tries at each step.
const MAX_STALL_TRIES: usize = 6;

#[derive(Clone, Copy, Debug)]
enum MovePolicy {
    Uniform,
    /// In canonical order.
    First,
    Last,
    /// Those whose feature ranks highest, in an order that `salt` picks.
    Prefer {
        feature: usize,
        salt: u64,
    },
    /// Any but those whose feature falls in a third that `salt` picks.
    Avoid {
        feature: usize,
        salt: u64,
    },
}

/// The policies of one match at a time.
#[derive(Debug)]
pub(super) struct SwarmPolicy {
    random: Random,
    policies: Vec<MovePolicy>,
    /// One choice in this many is uniform after all.
    uniform_one_in: usize,
    /// How many times it draws again if a joint move would end the match.
    stall_tries: usize,
    features: IdMap<Move, MoveFeatures>,
}

impl SwarmPolicy {
    pub(super) fn new() -> Self {
        Self {
            random: Random::for_match(0, 0),
            policies: Vec::new(),
            uniform_one_in: 1,
            stall_tries: 0,
            features: IdMap::default(),
        }
    }

    pub(super) fn start_match(&mut self, game: &Game, seed: u64, number: u64) {
        // Another stream than that of the uniform match with this number.
        let mut random = Random::for_match(!seed, number);
        self.policies = game.roles().iter().map(|_| draw_policy(&mut random)).collect();
        if random.below(3) == 0 {
            let shared = self.policies[0];
            self.policies.fill(shared);
        }
        self.uniform_one_in = [2, 4, 10, 50][random.below(4)];
        self.stall_tries = if random.below(3) == 0 { MAX_STALL_TRIES } else { 0 };
        self.random = random;
    }

    pub(super) fn choose(&mut self, reasoner: &mut Reasoner, turn: &JointTurn) -> Result<Vec<Move>> {
        let choices =
            turn.legal.iter().enumerate().map(|(role, legal)| self.pick(reasoner.game(), role, legal));
        let mut joint_move = choices.collect::<Result<Vec<Move>>>()?;
        for _ in 0..self.stall_tries {
            let next = reasoner.next_state(turn.state, &joint_move)?;
            if !reasoner.is_terminal(&next)? {
                break;
            }
            joint_move = self.random.pick_each(turn.legal);
        }
        Ok(joint_move)
    }

    fn pick(&mut self, game: &Game, role: usize, legal: &[Move]) -> Result<Move> {
        let is_uniform = legal.len() == 1 || self.random.below(self.uniform_one_in) == 0;
        let policy = if is_uniform { MovePolicy::Uniform } else { self.policies[role] };
        match policy {
            MovePolicy::Uniform => Ok(legal[self.random.below(legal.len())]),
            MovePolicy::First => Ok(legal[0]),
            MovePolicy::Last => Ok(legal[legal.len() - 1]),
            MovePolicy::Prefer { feature, salt } => self.highest(game, legal, |of| mix(of[feature] ^ salt)),
            MovePolicy::Avoid { feature, salt } => {
                self.highest(game, legal, |of| u64::from(!mix(of[feature] ^ salt).is_multiple_of(3)))
            }
        }
    }

    /// The move of the highest rank. Ties are broken at random.
    fn highest(&mut self, game: &Game, legal: &[Move], rank: impl Fn(MoveFeatures) -> u64) -> Result<Move> {
        let mut best = legal[0];
        let mut best_key = (0, 0);
        for &mv in legal {
            let key = (rank(self.features_of(game, mv)?), self.random.next());
            if key > best_key {
                best = mv;
                best_key = key;
            }
        }
        Ok(best)
    }

    /// They come from the move's text, so that they are the same on either engine, on every thread and on every machine.
    fn features_of(&mut self, game: &Game, mv: Move) -> Result<MoveFeatures> {
        if let Some(&known) = self.features.get(&mv) {
            return Ok(known);
        }
        let term = game.move_term(mv)?;
        let mut features: MoveFeatures = [hash_text(&term.to_string()); 7];
        features[0] = hash_text(term.name());
        for (feature, argument) in features[1..6].iter_mut().zip(term.arguments()) {
            *feature = hash_text(&argument.to_string());
        }
        self.features.insert(mv, features);
        Ok(features)
    }
}

fn draw_policy(random: &mut Random) -> MovePolicy {
    // The name counts twice, since the kinds of move matter most.
    let feature = random.below(8) % 7;
    let salt = random.next();
    match random.below(8) {
        0 | 1 => MovePolicy::Uniform,
        2 if salt.is_multiple_of(2) => MovePolicy::Last,
        2 => MovePolicy::First,
        3 | 4 => MovePolicy::Avoid { feature, salt },
        _ => MovePolicy::Prefer { feature, salt },
    }
}
