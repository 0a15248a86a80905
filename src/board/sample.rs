//! States from a few random matches, which are the evidence for a game's boards.

use std::collections::{BTreeMap, HashSet};
use std::ops::{ControlFlow, Range};
use std::time::Duration;

use super::layout::{Fluent, Relation, Squares};
use crate::base::clock::Deadline;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::Game;
use crate::term::Term;

const MATCHES: u64 = 12;
const STEPS: u64 = 150;
/// A slow game makes do with fewer samples.
const TIME: Duration = Duration::from_secs(1);

/// The first and last state of each match, and some between. Of the first match it has every step.
#[derive(Debug)]
pub(super) struct Sample {
    pub(super) states: Vec<Vec<Term>>,
    /// Which states belong to each match.
    pub(super) matches: Vec<Range<usize>>,
    pub(super) roles: Vec<String>,
}

impl Sample {
    pub(super) fn new(game: &Game) -> Self {
        let roles = game.roles().iter().flat_map(|&role| game.role_term(role));
        let roles = roles.map(|role| role.to_string()).collect();
        let mut sample = Self { states: Vec::new(), matches: Vec::new(), roles };
        // A fault of the rules is for the real match to report, if it gets that far.
        let _ = sample.play(game);
        sample
    }

    fn play(&mut self, game: &Game) -> Result<()> {
        let mut reasoner = game.reasoner();
        let deadline = Deadline::after(TIME);
        for number in 0..MATCHES {
            let first = self.states.len();
            let mut step = 0;
            let random = Random::for_match(0, number);
            let (last, _) = reasoner.follow_playout(&game.initial_state(), random, &mut |state, _| {
                if step == 0 || number == 0 || step % 4 == number % 4 {
                    self.states.push(game.fluents(state)?);
                }
                step += 1;
                let is_enough = step >= STEPS || deadline.has_passed();
                Ok(if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            })?;
            self.states.push(game.fluents(&last)?);
            self.matches.push(first..self.states.len());
            if deadline.has_passed() {
                break;
            }
        }
        Ok(())
    }

    /// The states, with each fluent cut into its parts.
    pub(super) fn fluents(&self, squares: Squares) -> Vec<Vec<Fluent>> {
        let read = |state: &Vec<Term>| state.iter().map(|term| Fluent::new(term, squares)).collect();
        self.states.iter().map(read).collect()
    }
}

/// One relation's fluents in each sample state, as their parts.
pub(super) type Samples<'a> = Vec<Vec<&'a [String]>>;

pub(super) fn by_relation(states: &[Vec<Fluent>]) -> BTreeMap<&Relation, Samples<'_>> {
    let mut relations = BTreeMap::new();
    for (number, state) in states.iter().enumerate() {
        for fluent in state {
            let samples = relations.entry(&fluent.relation).or_insert_with(|| vec![Vec::new(); states.len()]);
            samples[number].push(&fluent.parts[..]);
        }
    }
    relations
}

/// Whether no state has two fluents that agree in these parts.
pub(super) fn determines(samples: &Samples, parts: &[usize]) -> bool {
    samples.iter().all(|state| {
        let mut seen = HashSet::new();
        state.iter().all(|fluent| seen.insert(Vec::from_iter(parts.iter().map(|&part| &fluent[part]))))
    })
}
