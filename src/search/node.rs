//! One state on the path of a [`Minimax`](super::Minimax) search, with what is known of its successors.
//!
//! The role picks its move, the other players answer together, and chance moves last. So the successors are numbered
//! `(own * answers + answer) * chances + chance`, and a state's value is a maximum of minima of means.

use super::choices::Choices;
use super::table::Fingerprint;
use crate::game::State;

/// What is known of a value. Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Bounds {
    pub(crate) fn exactly(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    pub(crate) fn exact(self) -> Option<f64> {
        (self.lower >= self.upper).then_some(self.lower)
    }

    /// Whether the value is known, or else on which side of a threshold it is.
    #[inline]
    pub(super) fn settles(self, threshold: Option<f64>) -> bool {
        self.lower >= self.upper
            || threshold.is_some_and(|at_least| self.lower >= at_least || self.upper < at_least)
    }

    #[inline]
    pub(super) fn meet(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper) }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Child {
    pub(super) state: State,
    pub(super) key: Fingerprint,
    pub(super) bounds: Bounds,
    /// Its move's place in the table of the history heuristic.
    pub(super) history: usize,
}

#[derive(Debug)]
pub(super) struct Node {
    pub(super) state: State,
    pub(super) key: Fingerprint,
    /// What the table knew on entry.
    pub(super) known: Bounds,
    pub(super) choices: Choices,
    pub(super) own: usize,
    pub(super) answers: usize,
    pub(super) chances: usize,
    /// Those past the number of joint moves are kept for their memory.
    pub(super) children: Vec<Child>,
    /// The children to search, the most promising first; how many have had their turn; and the steps before that.
    pub(super) order: Vec<usize>,
    pub(super) tried: usize,
    pub(super) steps_on_entry: u64,
}

impl Node {
    pub(super) fn new(state: &State) -> Self {
        Self {
            state: state.clone(),
            key: Fingerprint::default(),
            known: Bounds::exactly(0.0),
            choices: Choices::default(),
            own: 0,
            answers: 0,
            chances: 0,
            children: Vec::new(),
            order: Vec::new(),
            tried: 0,
            steps_on_entry: 0,
        }
    }

    /// Whether it is the role that chooses, if exactly one side does and there is no chance.
    #[inline]
    pub(super) fn is_maximising(&self) -> Option<bool> {
        (self.chances == 1 && (self.own == 1 || self.answers == 1)).then_some(self.answers == 1)
    }

    /// The mean over chance for one move of the role and one answer.
    #[inline]
    fn outcome(&self, number: usize) -> Bounds {
        if self.chances == 1 {
            return self.children[number].bounds;
        }
        let all = &self.children[number * self.chances..][..self.chances];
        let mean =
            |end: fn(Bounds) -> f64| all.iter().map(|it| end(it.bounds)).sum::<f64>() / all.len() as f64;
        Bounds { lower: mean(|it| it.lower), upper: mean(|it| it.upper) }
    }

    /// The value of one move of the role, and the answer with the least upper bound.
    #[inline]
    fn after(&self, own: usize) -> (Bounds, usize) {
        let (mut worst, mut best_answer) = (self.outcome(own * self.answers), 0);
        for answer in 1..self.answers {
            let Bounds { lower, upper } = self.outcome(own * self.answers + answer);
            best_answer = if upper < worst.upper { answer } else { best_answer };
            worst = Bounds { lower: worst.lower.min(lower), upper: worst.upper.min(upper) };
        }
        (worst, best_answer)
    }

    /// The state's value. With it comes the role's move with the best lower bound or, if it has no choice, the best answer.
    #[inline]
    pub(super) fn back_up(&self) -> (Bounds, usize) {
        let (mut best, answer) = self.after(0);
        let mut choice = if self.own == 1 { answer } else { 0 };
        for own in 1..self.own {
            let (Bounds { lower, upper }, _) = self.after(own);
            choice = if lower > best.lower { own } else { choice };
            best = Bounds { lower: best.lower.max(lower), upper: best.upper.max(upper) };
        }
        (best.meet(self.known), choice)
    }

    /// The next child that could change the state's value, which is within `bounds`.
    #[inline]
    pub(super) fn next_child(&mut self, bounds: Bounds, threshold: Option<f64>) -> Option<usize> {
        while let Some(&child) = self.order.get(self.tried).filter(|_| !bounds.settles(threshold)) {
            self.tried += 1;
            if self.children[child].bounds.settles(threshold) {
                continue;
            } else if threshold.is_some() && self.is_maximising().is_some() {
                return Some(child);
            }
            let outcome = child / self.chances;
            let (own, _) = self.after(outcome / self.answers);
            if !own.settles(threshold) && own.upper > bounds.lower && self.outcome(outcome).lower < own.upper
            {
                return Some(child);
            }
        }
        None
    }
}
