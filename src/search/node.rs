//! One state on the path of a [`Minimax`](super::Minimax) search, with what is known of its successors.

use std::ops::Range;

use super::bounds::{Bounds, Question};
use super::table::Fingerprint;
use crate::game::{Choices, State};

/// Pruning looks at every child, which costs about one step for this many.
const CHILDREN_PER_STEP: usize = 64;

/// How many choices each side has in a state.
///
/// The role picks its move, the other players answer together, and chance moves last. So the successors are numbered
/// `(move * answers + answer) * chances + chance`, and a state's value is a maximum of minima of means.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Branching {
    pub(super) moves: usize,
    pub(super) answers: usize,
    pub(super) chances: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    /// The role that the search is for.
    Maximiser,
    /// All other players.
    Minimiser,
}

impl Branching {
    #[inline]
    pub(super) fn successors(self) -> usize {
        self.moves * self.answers * self.chances
    }

    /// The successors among which chance picks, after a move and an answer.
    #[inline]
    pub(super) fn outcomes(self, own_move: usize, answer: usize) -> Range<usize> {
        let first = (own_move * self.answers + answer) * self.chances;
        first..first + self.chances
    }

    /// The side that chooses, unless both do or chance does.
    #[inline]
    pub(super) fn sole_chooser(self) -> Option<Side> {
        match self {
            Self { answers: 1, chances: 1, .. } => Some(Side::Maximiser),
            Self { moves: 1, chances: 1, .. } => Some(Side::Minimiser),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Child {
    pub(super) state: State,
    /// Not set for a terminal state.
    pub(super) key: Fingerprint,
    pub(super) bounds: Bounds,
    /// Its move's place in the table of the history heuristic.
    pub(super) history: usize,
}

/// A value, with the choice that gives the chooser its bound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Evaluation {
    pub(super) bounds: Bounds,
    pub(super) choice: usize,
}

#[derive(Debug)]
pub(super) struct Node {
    pub(super) state: State,
    pub(super) key: Fingerprint,
    /// What the table knew on entry.
    pub(super) known: Bounds,
    pub(super) choices: Choices,
    pub(super) branching: Branching,
    /// Those past the number of joint moves are kept for their memory.
    pub(super) children: Vec<Child>,
    /// The children to search, the most promising first.
    pub(super) order: Vec<usize>,
    /// How many of `order` have had their turn.
    pub(super) tried: usize,
    /// The search's count of steps when it came here.
    pub(super) steps_on_entry: u64,
    /// The node is pruned again when the search's steps and `tried` add up to this.
    pub(super) next_pruning: u64,
}

impl Node {
    pub(super) fn new(state: &State) -> Self {
        Self {
            state: state.clone(),
            key: Fingerprint::default(),
            known: Bounds::exactly(0.0),
            choices: Choices::default(),
            branching: Branching::default(),
            children: Vec::new(),
            order: Vec::new(),
            tried: 0,
            steps_on_entry: 0,
            next_pruning: 0,
        }
    }

    /// The child whose turn it is.
    #[inline]
    pub(super) fn current_child(&mut self) -> &mut Child {
        &mut self.children[self.order[self.tried - 1]]
    }

    /// Whether one side chooses, and a child with these bounds settles the question in its favour.
    #[inline]
    pub(super) fn is_cut_off_by(&self, child: Bounds, question: Question) -> bool {
        match (self.branching.sole_chooser(), question) {
            (Some(Side::Maximiser), Question::AtLeast(threshold)) => child.lower >= threshold,
            (Some(Side::Minimiser), Question::AtLeast(threshold)) => child.upper < threshold,
            _ => false,
        }
    }

    /// Whether the child that was tried last has made the others needless.
    #[inline]
    pub(super) fn is_cut_off(&self, question: Question) -> bool {
        let last = self.order[..self.tried].last();
        last.is_some_and(|&child| self.is_cut_off_by(self.children[child].bounds, question))
    }

    /// Goes on to the next child that could change the answer, if there is one. `steps` is the search's count.
    #[inline]
    pub(super) fn advance(&mut self, question: Question, steps: u64) -> bool {
        if self.is_cut_off(question) {
            return false;
        }
        // Where one side chooses and the question is yes or no, every child matters until one cuts off.
        let is_plain = question != Question::Value && self.branching.sole_chooser().is_some();
        let now = steps + self.tried as u64;
        if !is_plain && now >= self.next_pruning {
            self.prune(question);
            self.next_pruning = now + (self.branching.successors() / CHILDREN_PER_STEP) as u64;
        }
        let has_next = self.tried < self.order.len();
        self.tried += usize::from(has_next);
        has_next
    }

    /// Drops the untried children that cannot change the answer.
    fn prune(&mut self, question: Question) {
        let Branching { answers, chances, .. } = self.branching;
        let value = self.back_up().bounds;
        if value.answer(question) {
            return self.order.truncate(self.tried);
        }
        let mut kept = self.tried;
        // The children of one move and one answer stand together in the order.
        let mut start = self.tried;
        let mut move_value = (usize::MAX, value);
        while let Some(&first) = self.order.get(start) {
            let group = first / chances;
            let length = self.order[start..].iter().take_while(|&&child| child / chances == group).count();
            let own_move = group / answers;
            if move_value.0 != own_move {
                move_value = (own_move, self.after_move(own_move).bounds);
            }
            let (_, after_move) = move_value;
            let may_be_best_move = !after_move.answer(question) && after_move.upper > value.lower;
            if may_be_best_move && self.after_answer(own_move, group % answers).lower < after_move.upper {
                self.order.copy_within(start..start + length, kept);
                kept += length;
            }
            start += length;
        }
        self.order.truncate(kept);
    }

    /// The mean over chance.
    #[inline]
    fn after_answer(&self, own_move: usize, answer: usize) -> Bounds {
        match &self.children[self.branching.outcomes(own_move, answer)] {
            [only] => only.bounds,
            outcomes => Bounds::mean(outcomes.iter().map(|child| child.bounds)),
        }
    }

    /// The value of one move of the role, and the answer with the least upper bound.
    #[inline]
    fn after_move(&self, own_move: usize) -> Evaluation {
        let mut worst = Evaluation { bounds: self.after_answer(own_move, 0), choice: 0 };
        for answer in 1..self.branching.answers {
            let bounds = self.after_answer(own_move, answer);
            if bounds.upper < worst.bounds.upper {
                worst.bounds.upper = bounds.upper;
                worst.choice = answer;
            }
            worst.bounds.lower = worst.bounds.lower.min(bounds.lower);
        }
        worst
    }

    /// The state's value. With it comes the role's move with the best lower bound or, if it has no choice, the best answer.
    #[inline]
    pub(super) fn back_up(&self) -> Evaluation {
        let mut best = self.after_move(0);
        if self.branching.moves > 1 {
            best.choice = 0;
        }
        for own_move in 1..self.branching.moves {
            let bounds = self.after_move(own_move).bounds;
            if bounds.lower > best.bounds.lower {
                best.bounds.lower = bounds.lower;
                best.choice = own_move;
            }
            best.bounds.upper = best.bounds.upper.max(bounds.upper);
        }
        Evaluation { bounds: best.bounds.meet(self.known), ..best }
    }
}
