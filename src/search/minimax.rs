//! The most that one role can guarantee: alpha-beta search with a transposition table of bounds.
//!
//! Without chance, the value is found by questions of the form "is it at least this?" (MTD). With chance it is
//! expectimax, pruned by the bounds alone. Every stored bound is true, so a search can be stopped and resumed at any time.
//!
//! A match that never ends counts as 0. A *pass* visits each state once, and a state that it meets again gives the bounds
//! that it has so far. Without chance, passes are repeated until no lower bound rises: the states that are left are then
//! a trap which the role cannot leave. With chance, bounds may rise for ever, so the [`cycles`](super::cycles) are
//! solved as equations.

use super::bounds::{Bounds, Question};
use super::cycles::OpenStates;
use super::effort::{Effort, Halt};
use super::node::{Branching, Child, Node};
use super::ordering::{MoveOrder, Ordering};
use super::step_work;
use super::table::Fingerprint;
use super::transpositions::{Transpositions, Visit};
use crate::base::error::Result;
use crate::base::memory;
use crate::game::{Game, Move, Reasoner, Role, State};

/// The highest goal of GDL.
const WIN: i32 = 100;

/// What has been seen in the states that were searched. Nothing follows for the states that were pruned.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Observations {
    /// Whether the role and another player have had a choice at once.
    pub(crate) is_simultaneous: bool,
    /// Whether a role has had no legal move or no score, which counts as 0.
    pub(crate) is_faulty: bool,
    pub(crate) has_cycles: bool,
    /// Whether a value rests on a match that never ends.
    counts_endless_play: bool,
    /// Whether the players' goals have added up to anything but a win.
    has_other_sum: bool,
}

#[derive(Debug)]
pub(crate) struct Minimax {
    pub(super) reasoner: Reasoner,
    role: Role,
    /// The roles as digits of a successor's number: chance, the other players, and this one.
    pub(super) digits: Vec<Role>,
    /// The goals that there can be.
    range: Bounds,
    pub(super) table: Transpositions,
    order: MoveOrder,
    /// The first `depth` are the path from the root. The others are kept for their memory.
    nodes: Vec<Node>,
    depth: usize,
    /// The children of all the nodes, and the bytes of both.
    children: usize,
    node_bytes: usize,
    /// Bytes that the job holds besides this search.
    other_bytes: usize,
    /// Only a game with chance has this.
    open: Option<OpenStates>,
    /// Whether this pass has raised a lower bound.
    has_risen: bool,
    joint_move: Vec<Move>,
    steps: u64,
    seen: Observations,
}

impl Minimax {
    pub(crate) fn new(reasoner: Reasoner, role: Role, ordering: Ordering) -> Self {
        let game = reasoner.game();
        let others = game.player_roles().into_iter().filter(|&other| other != role);
        let range = goal_range(game);
        Self {
            digits: game.random_role().into_iter().chain(others).chain([role]).collect(),
            order: MoveOrder::new(game, role, ordering),
            open: game.random_role().map(|_| OpenStates::default()),
            reasoner,
            role,
            range,
            table: Transpositions::new(range),
            nodes: Vec::new(),
            depth: 0,
            children: 0,
            node_bytes: 0,
            other_bytes: 0,
            has_risen: false,
            joint_move: Vec::new(),
            steps: 0,
            seen: Observations::default(),
        }
    }

    /// Counts another search's memory against the budget too.
    pub(crate) fn beside(self, other: &Self) -> Self {
        Self { other_bytes: other.memory(), ..self }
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

    /// How many joint moves have been played.
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    /// About the most steps that it has taken to go down from the root, as a search that is resumed must do again.
    pub(crate) fn steps_to_resume(&self) -> u64 {
        self.children as u64
    }

    pub(crate) fn seen(&self) -> Observations {
        self.seen
    }

    pub(super) fn memory(&self) -> usize {
        let open_bytes = self.open.as_ref().map_or(0, OpenStates::memory);
        (self.table.memory() + open_bytes + self.other_bytes).saturating_add(self.node_bytes)
    }

    /// What has been proved of a state that is not terminal.
    pub(crate) fn known(&self, state: &State) -> Bounds {
        self.table.bounds(Fingerprint::of(state))
    }

    /// The other of two players, if what has been proved for the role is also a proof that the other gets the rest of
    /// a win.
    ///
    /// That is so if they take turns, and every end in the proof shares out a win. A pruned end may not, but all that
    /// the proof assumes of it is a goal between nothing and a win, which holds for both.
    pub(crate) fn rival(&self) -> Option<Role> {
        let Observations { is_simultaneous, is_faulty, counts_endless_play, has_other_sum, .. } = self.seen;
        if is_simultaneous
            || is_faulty
            || counts_endless_play
            || has_other_sum
            || self.range.upper > f64::from(WIN)
        {
            return None;
        }
        match self.game().player_roles()[..] {
            [first, second] => Some(if first == self.role { second } else { first }),
            _ => None,
        }
    }

    /// Narrows what is known of a state's value until it is exact. If that fails, `bounds` has what was found.
    pub(crate) fn solve(
        &mut self,
        state: &State,
        bounds: &mut Bounds,
        effort: &mut Effort,
    ) -> Result<(), Halt> {
        while !bounds.is_exact() {
            let question = if self.game().random_role().is_some() {
                Question::Value
            } else if bounds.upper == self.range.upper {
                // A win is often the quickest to prove or to rule out.
                Question::AtLeast(bounds.upper)
            } else {
                Question::AtLeast(bounds.lower.midpoint(bounds.upper).ceil())
            };
            self.ask(state, question, bounds, effort)?;
        }
        Ok(())
    }

    /// Narrows `bounds` until they answer a question.
    pub(crate) fn ask(
        &mut self,
        state: &State,
        question: Question,
        bounds: &mut Bounds,
        effort: &mut Effort,
    ) -> Result<(), Halt> {
        if self.reasoner.is_terminal(state)? {
            *bounds = Bounds::exactly(self.score(state)?);
        }
        while !bounds.answer(question) {
            let outcome = self.pass(state, question, effort);
            *bounds = bounds.meet(self.known(state));
            if bounds.answer(question) {
                break;
            }
            outcome?;
            if let (Question::AtLeast(threshold), false) = (question, self.has_risen) {
                self.table.close_trap(threshold);
                *bounds = bounds.meet(self.known(state));
                self.seen.counts_endless_play = true;
            }
        }
        Ok(())
    }

    /// One pass from a state that is not terminal. Even if it halts, it stores what it has found.
    fn pass(&mut self, root: &State, question: Question, effort: &mut Effort) -> Result<(), Halt> {
        self.table.start_pass();
        self.has_risen = false;
        let outcome = self.depth_first(root, question, effort);
        while self.depth > 0 {
            let bounds = self.leave(question);
            self.pass_up(bounds);
        }
        if let Some(open) = &mut self.open {
            *open = OpenStates::default();
        }
        outcome
    }

    fn depth_first(&mut self, root: &State, question: Question, effort: &mut Effort) -> Result<(), Halt> {
        if self.nodes.is_empty() {
            self.nodes.push(Node::new(root));
        }
        self.nodes[0].state.clone_from(root);
        self.enter(Fingerprint::of(root), question, effort)?;
        while self.depth > 0 {
            if self.nodes[self.depth - 1].advance(question, self.steps) {
                let key = self.move_child_down();
                self.enter(key, question, effort)?;
            } else {
                let bounds = self.leave(question);
                self.pass_up(bounds);
                self.solve_cycles(effort)?;
            }
        }
        Ok(())
    }

    /// Puts the state of the path's next child in the node below, and returns its key.
    #[inline]
    fn move_child_down(&mut self) -> Fingerprint {
        if self.nodes.len() == self.depth {
            self.nodes.push(Node::new(&self.nodes[0].state));
        }
        let (path, below) = self.nodes.split_at_mut(self.depth);
        let child = path[self.depth - 1].current_child();
        std::mem::swap(&mut child.state, &mut below[0].state);
        child.key
    }

    /// Tells the last node of the path the bounds of its current child.
    #[inline]
    fn pass_up(&mut self, bounds: Bounds) {
        if let Some(parent) = self.nodes[..self.depth].last_mut() {
            parent.current_child().bounds = bounds;
        }
    }

    /// Adds the node below the path to it. If there is nothing to search there, it passes up the bounds instead.
    #[inline]
    fn enter(&mut self, key: Fingerprint, question: Question, effort: &mut Effort) -> Result<(), Halt> {
        let (known, visit) = self.table.visit(key)?;
        if known.answer(question) {
            self.pass_up(known);
            return Ok(());
        }
        if let Visit::Again = visit {
            self.seen.has_cycles = true;
            self.open.iter_mut().for_each(|open| open.meet_again(key));
            self.pass_up(known);
            return Ok(());
        }
        let node = &mut self.nodes[self.depth];
        self.reasoner.load_choices(&node.state, &mut node.choices)?;
        if node.choices.len() == 0 {
            self.seen.is_faulty = true;
            self.table.store(key, Bounds::exactly(0.0), None);
            self.pass_up(Bounds::exactly(0.0));
            return Ok(());
        }
        node.key = key;
        node.known = known;
        node.tried = 0;
        node.steps_on_entry = self.steps;
        node.next_pruning = 0;
        self.make_room(effort)?;
        self.expand(question, effort)?;
        self.open.iter_mut().for_each(|open| open.enter(key));
        self.depth += 1;
        Ok(())
    }

    /// Gives the node below the path its branching, and a child for each joint move.
    #[inline]
    fn make_room(&mut self, effort: &mut Effort) -> Result<()> {
        let node = &self.nodes[self.depth];
        let count = node.choices.len();
        let missing = count.saturating_sub(node.children.len());
        if missing > 0 {
            let child_bytes = size_of::<Child>() + size_of::<usize>() + size_of_val(node.state.words());
            // The list of nodes may be half empty.
            let own_bytes =
                if node.children.is_empty() { 2 * size_of::<Node>() + node.choices.memory() } else { 0 };
            let bytes = missing.saturating_mul(child_bytes).saturating_add(own_bytes);
            effort.budget.check_memory(self.memory().saturating_add(bytes))?;
            memory::check_room(bytes as u64)?;
            self.children += missing;
            self.node_bytes += bytes;
        }
        effort.budget.set_memory(self.memory());

        let node = &mut self.nodes[self.depth];
        if missing > 0 {
            let blank = Child { state: node.state.clone(), key: node.key, bounds: self.range, history: 0 };
            node.children.reserve_exact(missing);
            node.children.resize(count, blank);
        }
        let moves = node.choices.of(self.role).len();
        let chances = self.reasoner.game().random_role().map_or(1, |chance| node.choices.of(chance).len());
        let answers = if count == moves { 1 } else { count / (moves * chances) };
        node.branching = Branching { moves, answers, chances };
        self.seen.is_simultaneous |= moves > 1 && answers > 1;
        Ok(())
    }

    /// Makes the children of the node below the path, and puts those that are open in order.
    #[inline]
    fn expand(&mut self, question: Question, effort: &mut Effort) -> Result<(), Halt> {
        let work = step_work(self.reasoner.game());
        let node = &mut self.nodes[self.depth];
        let count = node.branching.successors();
        effort.spend(count as u64, 0)?;
        node.order.clear();
        node.children[..count].iter_mut().for_each(|child| child.bounds = self.range);
        for number in 0..count {
            effort.budget.spend(work)?;
            self.steps += 1;
            node.choices.get(number as u64, &self.digits, &mut self.joint_move);
            let child = &mut node.children[number];
            child.state.clone_from(&node.state);
            self.reasoner.advance(&mut child.state, &self.joint_move)?;
            if !self.reasoner.is_terminal(&child.state)? {
                child.key = Fingerprint::of(&child.state);
                self.table.prefetch(child.key);
                node.order.push(number);
                continue;
            }
            let goal = self.seen.score(&mut self.reasoner, &child.state, self.role, self.range)?;
            child.bounds = Bounds::exactly(goal);
            if node.is_cut_off_by(Bounds::exactly(goal), question) {
                node.order.clear();
                return Ok(());
            }
        }

        // The lookups come last, so that their prefetches have had time.
        for &number in &node.order {
            let child = &mut node.children[number];
            child.bounds = self.table.bounds(child.key);
        }
        if node.order.iter().any(|&number| node.is_cut_off_by(node.children[number].bounds, question)) {
            node.order.clear();
        }
        node.order.retain(|&number| !node.children[number].bounds.answer(question));
        Ok(self.order.sort(node, self.depth)?)
    }

    /// Takes the last node off the path, and stores and returns its bounds.
    #[inline]
    fn leave(&mut self, question: Question) -> Bounds {
        self.depth -= 1;
        let node = &self.nodes[self.depth];
        let found = node.back_up();
        let has_risen = found.bounds.lower > node.known.lower;
        let has_fallen = found.bounds.upper < node.known.upper;
        let is_better_for_chooser = if node.branching.moves > 1 { has_risen } else { has_fallen };
        self.table.store(node.key, found.bounds, is_better_for_chooser.then_some(found.choice));
        self.has_risen |= has_risen;
        self.order.learn(node, self.depth, self.steps - node.steps_on_entry, question);
        found.bounds
    }

    /// In a game with chance, solves the cycles that the node which has just been left completes.
    #[inline]
    fn solve_cycles(&mut self, effort: &mut Effort) -> Result<(), Halt> {
        let Some(open) = &mut self.open else { return Ok(()) };
        let node = &self.nodes[self.depth];
        let Some(component) = open.leave(node, &self.table) else { return Ok(()) };
        let key = node.key;
        self.seen.counts_endless_play = true;
        effort.budget.check_memory(self.memory() + component.memory())?;
        let outcome = component.solve(&mut self.table, effort);
        self.pass_up(self.table.bounds(key));
        outcome
    }

    /// The value of a terminal state.
    pub(super) fn score(&mut self, state: &State) -> Result<f64> {
        self.seen.score(&mut self.reasoner, state, self.role, self.range)
    }
}

impl Observations {
    /// A role's goal in a terminal state, within a range.
    #[inline]
    fn score(&mut self, reasoner: &mut Reasoner, state: &State, role: Role, range: Bounds) -> Result<f64> {
        let chance = reasoner.game().random_role().map(Role::index);
        let goals = reasoner.goals(state)?;
        let mut sum = 0;
        for (index, goal) in goals.iter().enumerate() {
            if Some(index) != chance {
                sum += i64::from(goal.unwrap_or(0));
                self.is_faulty |= goal.is_none_or(|goal| !(0..=WIN).contains(&goal));
            }
        }
        self.has_other_sum |= sum != i64::from(WIN);
        Ok(value_of_goal(goals[role.index()], range))
    }
}

/// A missing goal counts as 0, and one outside the range as the nearest inside.
#[inline]
pub(super) fn value_of_goal(goal: Option<i32>, range: Bounds) -> f64 {
    f64::from(goal.unwrap_or(0)).clamp(range.lower, range.upper)
}

/// GDL's goals are from 0 to 100. A game that writes a higher one in the head of a rule may have that too.
pub(crate) fn goal_range(game: &Game) -> Bounds {
    let highest = game.program().written_goals().fold(WIN, i32::max);
    Bounds { lower: 0.0, upper: f64::from(highest) }
}
