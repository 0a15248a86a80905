//! The most that one role can guarantee: alpha-beta search with a transposition table of bounds.
//!
//! Without chance, the value is found by tests of the form "is it at least this?" (MTD). With chance it is expectimax,
//! pruned by the bounds alone. Every stored bound is true, so a search can be stopped and resumed at any time.
//!
//! A match that never ends counts as 0. A state that is met again on its own path gives the bounds that it has so far,
//! and the search is repeated until no lower bound rises. That is value iteration towards the least fixpoint.

use super::choices::Choices;
use super::node::{Bounds, Child, Node};
use super::ordering::MoveOrder;
use super::step_work;
use super::table::{Fingerprint, StateTable};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::hash::IdSet;
use crate::base::limits::Limit;
use crate::game::{Game, Move, Reasoner, Role, State};

/// A lower bound that rises by less than this, in a cycle through chance, has converged.
const PRECISION: f64 = 1e-12;

/// With its key it takes 32 bytes.
#[derive(Clone, Copy, Debug)]
struct Entry {
    bounds: Bounds,
    /// The choice that last improved the chooser's bound. It leads to states that had their bounds earlier, so following
    /// it makes progress even in a game with cycles.
    best: u16,
    /// The pass in which the state is on the path, or has been searched without being settled; otherwise 0.
    pass: u16,
}

impl Entry {
    #[inline]
    fn read(bytes: &[u8]) -> Self {
        let [lower, upper] =
            [4, 12].map(|start| f64::from_ne_bytes(std::array::from_fn(|at| bytes[start + at])));
        let [best, pass] = [0, 2].map(|start| u16::from_ne_bytes([bytes[start], bytes[start + 1]]));
        Self { bounds: Bounds { lower, upper }, best, pass }
    }

    #[inline]
    fn write(self, bytes: &mut [u8]) {
        bytes[..2].copy_from_slice(&self.best.to_ne_bytes());
        bytes[2..4].copy_from_slice(&self.pass.to_ne_bytes());
        bytes[4..12].copy_from_slice(&self.bounds.lower.to_ne_bytes());
        bytes[12..].copy_from_slice(&self.bounds.upper.to_ne_bytes());
    }
}

/// What the states that have been searched have in common.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shape {
    /// The least and the greatest sum of the players' goals.
    sums: Option<(i64, i64)>,
    /// Whether the role and another player have had a choice at once.
    pub(crate) is_simultaneous: bool,
    /// Whether a role has had no legal move or no score, which counts as 0.
    pub(crate) is_faulty: bool,
    pub(crate) has_cycles: bool,
    /// Whether a value rests on a match that never ends.
    pub(crate) counts_endless_play: bool,
}

impl Shape {
    /// The sum of the goals, if the game looks like one of turns with a constant sum.
    pub(crate) fn constant_sum(&self) -> Option<i64> {
        let (least, greatest) = self.sums?;
        (least == greatest && !self.is_simultaneous && !self.counts_endless_play).then_some(least)
    }
}

#[derive(Debug)]
pub(crate) struct Minimax {
    reasoner: Reasoner,
    role: Role,
    /// The roles as digits of a successor's number: chance, the other players, and this one.
    digits: Vec<usize>,
    /// The goals that there can be.
    range: Bounds,
    table: StateTable<32>,
    order: MoveOrder,
    /// The path from the root. The nodes past its end are kept for their memory.
    nodes: Vec<Node>,
    node_bytes: usize,
    pass: u16,
    has_risen: bool,
    joint_move: Vec<Move>,
    /// How many joint moves have been played.
    pub(crate) steps: u64,
    /// The search stops, as if out of time, when `steps` gets here.
    pub(crate) max_steps: u64,
    pub(crate) shape: Shape,
}

impl Minimax {
    /// Unless `may_use_lanes`, the search takes the same steps on either engine.
    pub(crate) fn new(reasoner: Reasoner, role: Role, may_use_lanes: bool) -> Self {
        let game = reasoner.game();
        let others = game.player_roles().into_iter().filter(|&other| other != role);
        Self {
            digits: game.random_role().into_iter().chain(others).chain([role]).map(Role::index).collect(),
            range: goal_range(game),
            order: MoveOrder::new(game, role, may_use_lanes),
            reasoner,
            role,
            table: StateTable::new(),
            nodes: Vec::new(),
            node_bytes: 0,
            pass: 0,
            has_risen: false,
            joint_move: Vec::new(),
            steps: 0,
            max_steps: u64::MAX,
            shape: Shape::default(),
        }
    }

    pub(crate) fn game(&self) -> &Game {
        self.reasoner.game()
    }

    pub(crate) fn reasoner(&mut self) -> &mut Reasoner {
        &mut self.reasoner
    }

    pub(crate) fn role(&self) -> Role {
        self.role
    }

    pub(crate) fn range(&self) -> Bounds {
        self.range
    }

    /// Narrows what is known of a state's value until it is exact. If that fails, `bounds` has what was found.
    pub(crate) fn solve(&mut self, state: &State, bounds: &mut Bounds, budget: &mut Budget) -> Result<()> {
        let has_chance = self.game().random_role().is_some();
        while bounds.exact().is_none() {
            // A win is tried first, since it is often the quickest to prove or to rule out.
            let halfway = ((bounds.lower + bounds.upper) / 2.0).ceil();
            let threshold = if bounds.upper == self.range.upper { bounds.upper } else { halfway };
            self.test(state, (!has_chance).then_some(threshold), bounds, budget)?;
        }
        Ok(())
    }

    /// Narrows `bounds` until they settle a threshold.
    pub(crate) fn test(
        &mut self,
        state: &State,
        threshold: Option<f64>,
        bounds: &mut Bounds,
        budget: &mut Budget,
    ) -> Result<()> {
        if self.reasoner.is_terminal(state)? {
            *bounds = self.score(state)?;
        }
        while !bounds.settles(threshold) {
            let searched = self.search(state, threshold, budget);
            *bounds = self
                .table
                .get(Fingerprint::of(state))
                .map(Entry::read)
                .map_or(*bounds, |entry| bounds.meet(entry.bounds));
            if !bounds.settles(threshold) && searched.map(|()| !self.has_risen)? {
                debug_assert!(self.shape.has_cycles);
                bounds.upper = threshold.map_or(bounds.lower, |at_least| at_least - 1.0);
                self.shape.counts_endless_play = true;
            }
        }
        Ok(())
    }

    /// The role's move that guarantees the lower bound of a state which has been searched.
    pub(crate) fn best_move(&mut self, state: &State) -> Result<Option<Move>> {
        let best = self.table.get(Fingerprint::of(state)).map(Entry::read).map_or(0, |entry| entry.best);
        let legal = self.reasoner.legal_moves(state, self.role)?;
        Ok(legal.get(if legal.len() > 1 { usize::from(best) } else { 0 }).copied())
    }

    /// Best play to the end from a state with this value, in a game of turns without chance. `None` if it has no end.
    ///
    /// A side that has lost anyway `resists`: it takes the move after which the rest is longest.
    pub(crate) fn best_play(
        &mut self,
        start: &State,
        value: f64,
        resists: bool,
        budget: &mut Budget,
    ) -> Result<Option<Vec<Vec<Move>>>> {
        let (mut state, mut choices) = (start.clone(), Choices::default());
        let (mut moves, mut seen, mut joint_move) = (Vec::new(), IdSet::default(), Vec::new());
        while !self.reasoner.is_terminal(&state)? {
            choices.load(&mut self.reasoner, &state)?;
            let (key, own) = (Fingerprint::of(&state), choices.0[self.role.index()].len());
            if choices.len() == 0 || own > 1 && own != choices.len() || !seen.insert(key) {
                return Ok(None);
            }
            let threshold = Some(if own == choices.len() { value } else { value + 1.0 });
            self.test(&state, threshold, &mut self.range.clone(), budget)?;
            let (mut best, mut longest) =
                (self.table.get(key).map(Entry::read).map_or(0, |entry| entry.best.into()), 0);
            let has_lost = resists && choices.len() > 1 && self.range.settles(threshold);
            for number in 0..if has_lost { choices.len() } else { 0 } {
                choices.get(number, &self.digits, &mut joint_move);
                let next = self.reasoner.next_state(&state, &joint_move)?;
                let length = self.best_play(&next, value, false, budget)?.map_or(0, |rest| rest.len());
                (best, longest) = if length > longest { (number, length) } else { (best, longest) };
            }
            choices.get(best, &self.digits, &mut joint_move);
            self.reasoner.advance(&mut state, &joint_move)?;
            moves.push(joint_move.clone());
        }
        Ok((self.score(&state)?.lower == value).then_some(moves))
    }

    /// One pass from a state that is not terminal. Even if it fails, it stores what it has found.
    fn search(&mut self, root: &State, threshold: Option<f64>, budget: &mut Budget) -> Result<()> {
        (self.pass, self.has_risen) = (self.pass.wrapping_add(1), false);
        if self.pass == 0 {
            self.table.values_mut().for_each(|slot| Entry { pass: 0, ..Entry::read(slot) }.write(slot));
            self.pass = 1;
        }
        self.nodes.extend(self.nodes.is_empty().then(|| Node::new(root)));
        self.nodes[0].state.clone_from(root);
        if self.enter(0, Fingerprint::of(root), threshold, budget)?.is_some() {
            return Ok(());
        }
        let (mut depth, mut outcome) = (0, Ok(()));
        loop {
            let node = &mut self.nodes[depth];
            let (bounds, best) = node.back_up();
            let known = if let Some(child) =
                outcome.as_ref().ok().and_then(|()| node.next_child(bounds, threshold))
            {
                self.nodes.extend((self.nodes.len() == depth + 1).then(|| Node::new(root)));
                let [parent, next] = &mut self.nodes[depth..depth + 2] else { unreachable!() };
                let Child { state, key, bounds, .. } = &mut parent.children[child];
                std::mem::swap(state, &mut next.state);
                let (key, bounds) = (*key, *bounds);
                match self.enter(depth + 1, key, threshold, budget) {
                    Ok(Some(known)) => known,
                    Ok(None) => {
                        depth += 1;
                        continue;
                    }
                    Err(error) => {
                        outcome = Err(error);
                        bounds
                    }
                }
            } else {
                self.leave(depth, bounds, best, threshold)?;
                let Some(above) = depth.checked_sub(1) else { return outcome };
                depth = above;
                bounds
            };
            let node = &mut self.nodes[depth];
            node.children[node.order[node.tried - 1]].bounds = known;
        }
    }

    /// Starts the search of the state in a node. Returns its bounds instead if there is nothing to search.
    #[inline]
    fn enter(
        &mut self,
        depth: usize,
        key: Fingerprint,
        threshold: Option<f64>,
        budget: &mut Budget,
    ) -> Result<Option<Bounds>> {
        let (slot, is_new) = self.table.entry(key)?;
        let entry = if is_new { Entry { bounds: self.range, best: 0, pass: 0 } } else { Entry::read(slot) };
        entry.write(slot);
        let known = entry.bounds;
        if known.settles(threshold) || entry.pass == self.pass {
            self.shape.has_cycles |= !known.settles(threshold);
            return Ok(Some(known));
        }
        let node = &mut self.nodes[depth];
        node.choices.load(&mut self.reasoner, &node.state)?;
        let count = node.choices.len();
        if count == 0 {
            Entry { bounds: Bounds::exactly(0.0), ..entry }.write(slot);
            self.shape.is_faulty = true;
            self.note_sum(0);
            return Ok(Some(Bounds::exactly(0.0)));
        } else if count > usize::from(u16::MAX) {
            return Err(Error::limit(
                Limit::SearchMemory,
                format!("a state has over {} joint moves", u16::MAX),
            ));
        } else if self.steps >= self.max_steps {
            return Err(Error::limit(Limit::SearchTime, "it has run out"));
        }
        Entry { pass: self.pass, ..entry }.write(slot);
        let choices_of = |role: Role| node.choices.0[role.index()].len();
        (node.own, node.chances) =
            (choices_of(self.role), self.reasoner.game().random_role().map_or(1, choices_of));
        node.answers = if count == node.own { 1 } else { count / (node.own * node.chances) };
        (node.key, node.known, node.tried, node.steps_on_entry) = (key, known, 0, self.steps);
        self.shape.is_simultaneous |= node.own > 1 && node.answers > 1;
        if node.children.len() < count {
            let bytes = 2 * size_of::<Child>() + size_of_val(node.state.words());
            self.node_bytes += (count - node.children.len()) * bytes;
            self.node_bytes +=
                if node.children.is_empty() { 2 * size_of::<Node>() + node.choices.memory() } else { 0 };
            node.children.resize(count, Child { state: node.state.clone(), key, bounds: known, history: 0 });
        }
        budget.set_memory(self.table.memory() + self.node_bytes);
        self.expand(depth, count, threshold, budget).map(|()| None)
    }

    /// Makes a node's children, and puts those that are open in order.
    #[inline]
    fn expand(
        &mut self,
        depth: usize,
        count: usize,
        threshold: Option<f64>,
        budget: &mut Budget,
    ) -> Result<()> {
        let node = &mut self.nodes[depth];
        let (side, work) = (node.is_maximising(), step_work(self.reasoner.game()));
        let chooser = node.choices.0.iter().position(|moves| moves.len() > 1).unwrap_or(0);
        node.order.clear();
        node.children[..count].iter_mut().for_each(|child| child.bounds = self.range);
        for number in 0..count {
            let Node { state, choices, children, order, .. } = &mut self.nodes[depth];
            let child = &mut children[number];
            choices.get(number, &self.digits, &mut self.joint_move);
            child.state.clone_from(state);
            self.reasoner.advance(&mut child.state, &self.joint_move)?;
            self.steps += 1;
            budget.spend(work)?;
            if !self.reasoner.is_terminal(&child.state)? {
                child.key = Fingerprint::of(&child.state);
                self.table.prefetch(child.key);
                child.history =
                    self.order.place(state, &child.state, self.joint_move[chooser], side == Some(true));
                order.push(number);
                continue;
            }
            let state = child.state.clone();
            let bounds = self.score(&state)?;
            self.nodes[depth].children[number].bounds = bounds;
            if side.is_some() && side == threshold.map(|at_least| bounds.lower >= at_least) {
                return Ok(());
            }
        }
        let Node { order, children, .. } = &mut self.nodes[depth];
        for &number in order.iter() {
            children[number].bounds = self
                .table
                .get(children[number].key)
                .map(Entry::read)
                .map_or(self.range, |entry| entry.bounds);
        }
        order.retain(|&number| !children[number].bounds.settles(threshold));
        let node = &mut self.nodes[depth];
        match side {
            Some(side) if node.order.len() > 1 && !node.back_up().0.settles(threshold) => {
                self.order.sort(node, depth, side)
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn leave(&mut self, depth: usize, bounds: Bounds, best: usize, threshold: Option<f64>) -> Result<()> {
        let node = &self.nodes[depth];
        let (slot, _) = self.table.entry(node.key)?;
        let is_better =
            if node.own > 1 { bounds.lower > node.known.lower } else { bounds.upper < node.known.upper };
        let best = if is_better { best as u16 } else { Entry::read(slot).best };
        Entry { bounds, best, pass: if bounds.settles(threshold) { 0 } else { self.pass } }.write(slot);
        self.has_risen |= bounds.lower > node.known.lower + PRECISION;
        let has_won = threshold.map(|at_least| bounds.lower >= at_least);
        let is_cut_off = bounds.settles(threshold) && has_won.is_some() && has_won == node.is_maximising();
        self.order.learn(node, depth, self.steps - node.steps_on_entry, is_cut_off);
        Ok(())
    }

    /// The value of a terminal state.
    #[inline]
    fn score(&mut self, state: &State) -> Result<Bounds> {
        let chance = self.game().random_role().map(Role::index);
        let (goals, mut sum) = (self.reasoner.goals(state)?, 0);
        for (_, goal) in goals.iter().enumerate().filter(|(role, _)| Some(*role) != chance) {
            sum += i64::from(goal.unwrap_or(0));
            self.shape.is_faulty |= goal.is_none_or(|goal| !(0..=100).contains(&goal));
        }
        let own = f64::from(goals[self.role.index()].unwrap_or(0)).clamp(self.range.lower, self.range.upper);
        self.note_sum(sum);
        Ok(Bounds::exactly(own))
    }

    #[inline]
    fn note_sum(&mut self, sum: i64) {
        self.shape.sums =
            Some(self.shape.sums.map_or((sum, sum), |(least, most)| (least.min(sum), most.max(sum))));
    }
}

/// GDL's goals are from 0 to 100. A game that writes a higher one in the head of a rule may have that too.
fn goal_range(game: &Game) -> Bounds {
    let program = game.program();
    let heads = program.rules.iter().filter(|rule| rule.relation == program.keywords.goal);
    let written =
        heads.filter_map(|rule| program.integer(&program.terms, program.terms.arguments(rule.head)[1]));
    Bounds { lower: 0.0, upper: f64::from(written.fold(100, i32::max)) }
}
