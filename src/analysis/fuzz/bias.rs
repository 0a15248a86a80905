//! Play with a fixed habit, which reaches corners that uniform play averages away.
//!
//! This is swarm testing: each match draws its own habits from the seed and its number. A habit ranks moves by
//! one of their features, so a role may always head the same way, never make one kind of move, or fill one
//! column first. Some matches also put off the end for as long as they can.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::trial::JointTurn;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::random::{Random, mix};
use crate::game::{Game, Move, Reasoner};

/// A move's features: its name, each of its first arguments, and the whole of it.
type Features = [u64; 7];

/// How many joint moves a match that puts off its end tries at each step.
const ESCAPES: usize = 6;

#[derive(Clone, Copy, Debug)]
enum Taste {
    Uniform,
    /// The first or last in canonical order.
    Extreme {
        last: bool,
    },
    /// Those whose feature ranks highest, in an order that `salt` picks.
    Favours {
        feature: usize,
        salt: u64,
    },
    /// Any but those whose feature falls in a third that `salt` picks.
    Shuns {
        feature: usize,
        salt: u64,
    },
}

/// The habits of one match at a time.
#[derive(Debug)]
pub(super) struct Bias {
    random: Random,
    tastes: Vec<Taste>,
    /// One choice in this many is uniform after all.
    lapse: usize,
    stalls: bool,
    features: IdMap<Move, Features>,
}

impl Bias {
    pub(super) fn new() -> Self {
        Self {
            random: Random::for_match(0, 0),
            tastes: Vec::new(),
            lapse: 1,
            stalls: false,
            features: IdMap::default(),
        }
    }

    pub(super) fn start_match(&mut self, game: &Game, seed: u64, number: u64) {
        // Another stream than that of the uniform match with this number.
        let mut random = Random::for_match(!seed, number);
        self.tastes = game.roles().iter().map(|_| draw_taste(&mut random)).collect();
        if random.below(3) == 0 {
            let shared = self.tastes[0];
            self.tastes.fill(shared);
        }
        self.lapse = [2, 4, 10, 50][random.below(4)];
        self.stalls = random.below(3) == 0;
        self.random = random;
    }

    pub(super) fn choose(&mut self, reasoner: &mut Reasoner, turn: &JointTurn) -> Result<Vec<Move>> {
        let choices =
            turn.legal.iter().enumerate().map(|(role, legal)| self.pick(reasoner.game(), role, legal));
        let mut joint_move = choices.collect::<Result<Vec<Move>>>()?;
        for _ in 0..if self.stalls { ESCAPES } else { 0 } {
            let next = reasoner.next_state(turn.state, &joint_move)?;
            if !reasoner.is_terminal(&next)? {
                break;
            }
            joint_move = turn.legal.iter().map(|legal| legal[self.random.below(legal.len())]).collect();
        }
        Ok(joint_move)
    }

    fn pick(&mut self, game: &Game, role: usize, legal: &[Move]) -> Result<Move> {
        let lapses = legal.len() == 1 || self.random.below(self.lapse) == 0;
        let (feature, salt, shuns) = match if lapses { Taste::Uniform } else { self.tastes[role] } {
            Taste::Uniform => return Ok(legal[self.random.below(legal.len())]),
            Taste::Extreme { last } => return Ok(legal[if last { legal.len() - 1 } else { 0 }]),
            Taste::Favours { feature, salt } => (feature, salt, false),
            Taste::Shuns { feature, salt } => (feature, salt, true),
        };
        let mut best = ((0, 0), legal[0]);
        for &mv in legal {
            let rank = mix(self.features_of(game, mv)?[feature] ^ salt);
            // The second number breaks ties at random.
            let key = (if shuns { u64::from(!rank.is_multiple_of(3)) } else { rank }, self.random.next());
            if key > best.0 {
                best = (key, mv);
            }
        }
        Ok(best.1)
    }

    /// They come from the move's text, so that they are the same on either engine and on every thread.
    fn features_of(&mut self, game: &Game, mv: Move) -> Result<Features> {
        if let Some(&known) = self.features.get(&mv) {
            return Ok(known);
        }
        let (term, hasher) = (game.move_term(mv)?, BuildHasherDefault::<DefaultHasher>::default());
        let mut features: Features = [hasher.hash_one(&term); 7];
        features[0] = hasher.hash_one(term.name());
        for (feature, argument) in features[1..6].iter_mut().zip(term.arguments()) {
            *feature = hasher.hash_one(&argument);
        }
        self.features.insert(mv, features);
        Ok(features)
    }
}

fn draw_taste(random: &mut Random) -> Taste {
    // The name counts twice, since the kinds of move matter most.
    let (feature, salt) = (random.below(8) % 7, random.next());
    match random.below(8) {
        0 | 1 => Taste::Uniform,
        2 => Taste::Extreme { last: salt.is_multiple_of(2) },
        3 | 4 => Taste::Shuns { feature, salt },
        _ => Taste::Favours { feature, salt },
    }
}
