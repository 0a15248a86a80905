//! States from a few random matches, which are the evidence for a game's boards.
//!
//! Trained networks depend on the boards, so the sample must follow from the rules alone. It is played on a prover of its
//! own, whatever engine the game has, and it is bounded by counted work, never by a clock.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use super::layout::{Fluent, Relation, Squares};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::base::sort::DynSort;
use crate::game::Game;
use crate::prover::{GameQuery, Prover};
use crate::term::{Term, TermId};

const MATCHES: usize = 12;
const STEPS: usize = 150;

/// In inference steps, which take a few seconds in all. A slower game makes do with fewer states.
const MAX_WORK: u64 = 100_000_000;

/// Keeping a fluent and inferring the boards from it takes about as long as this many inference steps.
const WORK_PER_FLUENT: u64 = 200;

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
        Self::within(game, MAX_WORK)
    }

    fn within(game: &Game, max_work: u64) -> Self {
        let roles = game.roles().iter().flat_map(|&role| game.role_term(role));
        let roles = roles.map(|role| role.to_string()).collect();
        let sample = Self { states: Vec::new(), matches: Vec::new(), roles };
        let prover = Prover::new(game.program().clone(), game.limits());
        let mut sampler = Sampler { game, prover, sample, work_left: max_work };
        for number in 0..MATCHES {
            // A fault of the rules is for the real match to report, if it gets that far.
            if sampler.play(number).is_err() || sampler.work_left == 0 {
                break;
            }
        }
        tracing::debug!(states = sampler.sample.states.len(), sampler.work_left, "sampled for the board");
        sampler.sample
    }

    /// The states, with each fluent cut into its parts.
    pub(super) fn fluents(&self, squares: Squares) -> Vec<Vec<Fluent>> {
        let read = |state: &Vec<Term>| state.iter().map(|term| Fluent::new(term, squares)).collect();
        self.states.iter().map(read).collect()
    }
}

struct Sampler<'a> {
    game: &'a Game,
    prover: Prover,
    sample: Sample,
    work_left: u64,
}

impl Sampler<'_> {
    /// Plays the match that has this number under the seed 0.
    fn play(&mut self, number: usize) -> Result<()> {
        let first = self.sample.states.len();
        let mut random = Random::for_match(0, number as u64);
        let mut fluents = self.ask(GameQuery::Initial)?;
        for step in 0..self.game.limits().match_steps as usize {
            self.prover.set_fluents(&fluents);
            let Some(joint_move) = self.random_joint_move(&mut random)? else { break };
            if step == 0 || number == 0 || step % 4 == number % 4 {
                self.keep(&fluents);
            }
            if step + 1 == STEPS || self.work_left == 0 {
                break;
            }
            self.prover.set_moves(&joint_move);
            fluents = self.ask(GameQuery::Next)?;
        }
        self.keep(&fluents);
        self.sample.matches.push(first..self.sample.states.len());
        Ok(())
    }

    /// `None` if the match is over, or a role has no legal move.
    fn random_joint_move(&mut self, random: &mut Random) -> Result<Option<Vec<TermId>>> {
        if !self.ask(GameQuery::Terminal)?.is_empty() {
            return Ok(None);
        }
        let legal = (0..self.game.roles().len()).map(|role| self.ask(GameQuery::Legal(role)));
        let legal = legal.collect::<Result<Vec<_>>>()?;
        Ok(if legal.iter().any(Vec::is_empty) { None } else { Some(random.pick_each(&legal)) })
    }

    /// The answers, in canonical order.
    fn ask(&mut self, question: GameQuery) -> Result<Vec<TermId>> {
        let work_before = self.prover.work();
        let mut answers = Vec::new();
        self.prover.ask(question, &mut answers)?;
        self.work_left =
            self.work_left.saturating_sub(self.prover.work() - work_before + answers.len() as u64);
        answers.dyn_sort_by(|&a, &b| self.game.program().order.compare(self.prover.terms(), a, b));
        Ok(answers)
    }

    fn keep(&mut self, fluents: &[TermId]) {
        self.work_left = self.work_left.saturating_sub(WORK_PER_FLUENT * fluents.len() as u64);
        let terms = self.prover.terms();
        self.sample.states.push(fluents.iter().map(|&fluent| self.game.export(terms, fluent)).collect());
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Engine, Options, Playouts, Source};

    fn tic_tac_toe(engine: Engine) -> Game {
        let rules = Source::new("rules", include_str!("../../games/tic-tac-toe.kif"));
        Game::new(&rules, &Options { engine, ..Options::default() }).unwrap()
    }

    #[test]
    fn the_sample_ends_each_seeded_match_where_a_playout_does() {
        let game = tic_tac_toe(Engine::Propnet);
        let sample = Sample::new(&game);
        assert_eq!(sample.matches.len(), MATCHES);
        let playouts = Playouts::new(MATCHES as u64, 0).with_moves();
        let checked = game.reasoner().playouts(&game.initial_state(), playouts, |playout| {
            let mut state = game.initial_state();
            for joint_move in playout.moves() {
                game.reasoner().advance(&mut state, joint_move).unwrap();
            }
            let last = sample.matches[playout.number() as usize].end - 1;
            assert_eq!(sample.states[last], game.fluents(&state).unwrap());
        });
        checked.unwrap();
    }

    #[test]
    fn work_cuts_the_sample_at_the_same_state_on_both_engines() {
        let [on_prover, on_propnet] =
            [Engine::Prover, Engine::Propnet].map(|engine| Sample::within(&tic_tac_toe(engine), 40_000));
        assert!((2..MATCHES).contains(&on_prover.matches.len()));
        assert_eq!(on_prover.states, on_propnet.states);
    }

    #[test]
    fn small_rules_that_take_long_to_prove_get_few_states() {
        let digits: String = (0..30).map(|digit| format!("(digit {digit})")).collect();
        let rules = |legal: &str| {
            let step = "(<= (next (at ?x)) (does me (go ?x)))";
            Game::parse(&format!("(role me) (init (at 0)) {digits} {step} {legal}")).unwrap()
        };
        let quick = rules("(<= (legal me (go ?x)) (digit ?x))");
        let slow = rules(
            "(<= (legal me (go ?x)) (triple ?x ?y ?z))
            (<= (triple ?x ?y ?z) (true (at ?w)) (digit ?x) (digit ?y) (digit ?z) (distinct (f ?x ?y ?z) (f ?w ?w ?w)))",
        );
        let [quick, slow] = [quick, slow].map(|game| Sample::within(&game, 100_000).states.len());
        assert!(quick > STEPS && slow < 10, "{quick} and {slow} states");
    }
}
