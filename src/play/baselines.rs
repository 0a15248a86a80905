//! The two players that do not think. They need only the legal moves, so they play every game.

use crate::base::error::Result;
use crate::game::Move;
use crate::play::player::{Player, Turn};

/// Picks uniformly among the legal moves, by the match's seed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RandomPlayer;

impl RandomPlayer {
    /// The player.
    pub fn new() -> Self {
        Self
    }
}

impl Player for RandomPlayer {
    fn choose(&mut self, turn: &Turn) -> Result<Move> {
        Ok(turn.random_move())
    }
}

/// Picks the first legal move, in canonical order.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LegalPlayer;

impl LegalPlayer {
    /// The player.
    pub fn new() -> Self {
        Self
    }
}

impl Player for LegalPlayer {
    fn choose(&mut self, turn: &Turn) -> Result<Move> {
        Ok(turn.legal_moves()[0])
    }
}
