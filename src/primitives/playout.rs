//! What goes into a batch of random playouts, and what comes out.

use super::handles::{Move, Role};

/// A batch of matches in which every role picks uniformly among its legal moves.
///
/// A match depends only on the seed, its number and the state that it starts from: not on the engine, the
/// processor, or the rest of the batch. So a run can be split between threads or machines by number.
///
/// ```
/// use hornet::{Game, Playouts};
///
/// let game = Game::bundled("nim")?;
/// let odd_matches = Playouts::new(3, 7).numbered(1, 2).with_moves();
/// let mut numbers = Vec::new();
/// game.reasoner().playouts(&game.initial_state(), odd_matches, |playout| {
///     assert_eq!(playout.moves().len(), playout.steps() as usize);
///     numbers.push(playout.number());
/// })?;
/// numbers.sort();
/// assert_eq!(numbers, [1, 3, 5]);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use = "nothing is played until the batch is given to `Reasoner::playouts`"]
pub struct Playouts {
    pub(crate) seed: u64,
    pub(crate) count: u64,
    pub(crate) first: u64,
    pub(crate) stride: u64,
    pub(crate) with_moves: bool,
}

impl Playouts {
    /// `count` matches, numbered from 0.
    pub fn new(count: u64, seed: u64) -> Self {
        Self { seed, count, first: 0, stride: 1, with_moves: false }
    }

    /// Numbers the matches `first`, `first + stride`, and so on.
    pub fn numbered(self, first: u64, stride: u64) -> Self {
        Self { first, stride, ..self }
    }

    /// Keeps the moves of each match, for [`Playout::moves`]. This is slower.
    pub fn with_moves(self) -> Self {
        Self { with_moves: true, ..self }
    }

    pub(crate) fn numbers(self) -> impl Iterator<Item = u64> {
        (0..self.count).map(move |n| self.first.wrapping_add(n.wrapping_mul(self.stride)))
    }
}

/// One finished match of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Playout<'a> {
    pub(crate) number: u64,
    pub(crate) steps: u32,
    pub(crate) ending: Ending,
    pub(crate) goals: &'a [Option<i32>],
    pub(crate) moves: &'a [Move],
}

impl<'a> Playout<'a> {
    /// The match's number.
    #[inline]
    pub fn number(&self) -> u64 {
        self.number
    }

    /// How many joint moves were played.
    #[inline]
    pub fn steps(&self) -> u32 {
        self.steps
    }

    /// Why the match stopped.
    #[inline]
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// Each role's score. It is `None` if the role has not exactly one integer goal, or if the match did not
    /// reach a terminal state.
    #[inline]
    pub fn goals(&self) -> &'a [Option<i32>] {
        self.goals
    }

    /// The joint moves; none unless the batch was made [`with_moves`](Playouts::with_moves).
    pub fn moves(&self) -> impl ExactSizeIterator<Item = &'a [Move]> + use<'a> {
        self.moves.chunks_exact(self.goals.len())
    }
}

/// Why a match stopped. All but `Terminal` are faults of the game.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ending {
    /// It reached a terminal state.
    Terminal,
    /// This role, the first such, had no legal move.
    NoLegalMove(Role),
    /// It had not ended after [`Limits::match_steps`](crate::Limits::match_steps) steps.
    TooLong,
}
