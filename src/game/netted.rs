//! The propnet as a [`Stepper`], and its playouts.

use std::sync::Arc;

use super::reasoner::Stepper;
use super::{Ending, Game, Move, Playout, Playouts};
use crate::base::bits;
use crate::base::error::Result;
use crate::base::index::Id;
use crate::base::random::Random;
use crate::circuit::ByRole;
use crate::propnet::{Batch, Finished, Lanes, Propnet, Stepwise, Stop};
use crate::term::Term;

#[derive(Debug)]
pub(super) struct Netted {
    game: Game,
    propnet: Arc<Propnet>,
    stepwise: Stepwise,
    lanes: Lanes,
    /// By their numbers in the legend.
    moves: Vec<Move>,
    /// For each role, from a move's term to its number; `u32::MAX` if the role never has it.
    numbers: Vec<Vec<u32>>,
    /// Room for listing legal moves, and the moves of a playout.
    legal: Vec<Move>,
    played: Vec<Move>,
    chosen: Vec<u32>,
}

impl Netted {
    pub(super) fn new(game: Game, propnet: Arc<Propnet>) -> Self {
        let all = &propnet.legend.moves;
        let numbers = all.roles.iter().map(|own| {
            let size = all.terms[own.clone()].iter().map(|term| term.index() + 1).max().unwrap_or(0);
            let mut numbers = vec![u32::MAX; size];
            own.clone().for_each(|number| numbers[all.terms[number].index()] = number as u32);
            numbers
        });
        let moves: Vec<Move> = all.terms.iter().map(|&term| Move { game: game.0.id, term }).collect();
        Self {
            numbers: numbers.collect(),
            legal: moves.clone(),
            played: Vec::new(),
            chosen: vec![0; all.roles.len()],
            stepwise: propnet.stepwise(),
            lanes: Lanes::default(),
            moves,
            propnet,
            game,
        }
    }

    pub(super) fn lanes_pay_for(&self, playouts: u64) -> bool {
        self.propnet.gain_of_lanes(playouts) > 1.0
    }

    pub(super) fn play_on_lanes(
        &mut self,
        state: &[u64],
        batch: Playouts,
        mut each: impl FnMut(Playout<'_>),
    ) {
        let Playouts { seed, count, first, stride, with_moves } = batch;
        let batch = Batch {
            state,
            seed,
            count,
            first,
            stride,
            with_moves,
            max_steps: self.game.limits().match_steps,
        };
        self.lanes.play(&self.propnet, batch, &mut |Finished { number, steps, stop, goals, moves }| {
            let ending = match stop {
                Stop::Terminal => Ending::Terminal,
                Stop::NoLegalMove(role) => Ending::NoLegalMove(self.game.roles()[role]),
                Stop::TooLong => Ending::TooLong,
            };
            self.played.clear();
            self.played.extend(moves.iter().map(|&number| self.moves[number as usize]));
            each(Playout { number, steps, ending, goals, moves: &self.played });
        });
    }
}

fn export(game: &Game, list: &ByRole, role: usize, own: impl Iterator<Item = usize>) -> Vec<Term> {
    own.map(|own| game.shared_term(list.terms[list.roles[role].start + own])).collect()
}

impl Stepper for Netted {
    #[inline(always)]
    fn load(&mut self, words: &[u64]) {
        self.stepwise.load(words);
    }

    #[inline(always)]
    fn words(&self) -> &[u64] {
        self.stepwise.state()
    }

    #[inline(always)]
    fn is_terminal(&mut self) -> Result<bool> {
        Ok(self.stepwise.playing().is_terminal())
    }

    #[inline(always)]
    fn legal_moves(&mut self, role: usize) -> Result<&[Move]> {
        let (legal, first) = self.stepwise.playing().legal(role);
        let (moves, listed, mut count) = (&self.moves[first..], &mut self.legal[..], 0);
        for (index, word) in legal.enumerate() {
            for bit in bits::ones_in(word) {
                listed[count] = moves[index * 64 + bit];
                count += 1;
            }
        }
        Ok(&listed[..count])
    }

    #[inline(always)]
    fn choose(&mut self, moves: &[Move]) -> Result<Option<usize>> {
        let playing = self.stepwise.playing();
        for (role, (mv, chosen)) in moves.iter().zip(&mut self.chosen).enumerate() {
            *chosen = self.numbers[role].get(mv.term.index()).copied().unwrap_or(u32::MAX);
            if !playing.is_legal(role, *chosen) {
                return Ok(Some(role));
            }
        }
        Ok(None)
    }

    fn choose_randomly(
        &mut self,
        random: &mut Random,
        record: Option<&mut Vec<Move>>,
    ) -> Result<Option<usize>> {
        let stuck = self.stepwise.playing().choose_randomly(random, &mut self.chosen);
        if let (None, Some(record)) = (stuck, record) {
            record.extend(self.chosen.iter().map(|&number| self.moves[number as usize]));
        }
        Ok(stuck)
    }

    #[inline(always)]
    fn advance(&mut self) -> Result<()> {
        self.stepwise.advance(&self.chosen);
        Ok(())
    }

    fn score(&mut self, role: usize) -> Result<Option<i32>> {
        let mut goals = self.stepwise.goals(role);
        let (Some(only), None) = (goals.next(), goals.next()) else { return Ok(None) };
        Ok(self.propnet.scores[self.propnet.legend.goals.roles[role].start + only])
    }

    fn goal_values(&mut self, role: usize) -> Result<Vec<Term>> {
        Ok(export(&self.game, &self.propnet.legend.goals, role, self.stepwise.goals(role)))
    }

    fn percepts(&mut self, role: usize) -> Result<Vec<Term>> {
        Ok(export(
            &self.game,
            &self.propnet.legend.percepts,
            role,
            self.stepwise.percepts(&self.chosen, role),
        ))
    }
}
