//! The circuit in a SAT solver, once for each state of a path.
//!
//! A loop node only has to equal its definition (Clark's completion). That allows every fixpoint and not just the least,
//! so the formula has every real path, and perhaps more. A proof is therefore sound, and a solution must be replayed.

use super::report::Property;
use super::sat::{BYTES_PER_LITERAL, Lit, Sat};
use crate::base::bits;
use crate::base::cancel::CancelToken;
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec};
use crate::base::memory;
use crate::circuit::{Circuit, FluentId, MoveId, Node, NodeId, Wire};
use crate::game::{Game, Move, Role, State};
use crate::propnet::Catalog;

const MAX_PARTIAL_SUMS: usize = 2000;

/// What all proofs about one game share.
#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub(super) game: &'a Game,
    pub(super) circuit: &'a Circuit,
    pub(super) catalog: &'a Catalog,
    pub(super) cancel: &'a CancelToken,
    /// The most bytes for one solver.
    pub(super) memory: u64,
}

impl Model<'_> {
    pub(super) fn fluents(&self) -> usize {
        self.circuit.outputs.next.len()
    }

    pub(super) fn arity(&self, fluent: FluentId) -> usize {
        self.game.shared_term(self.catalog.propositions.fluents[fluent]).arguments().count()
    }
}

/// One state of a path, with the joint move that is made in it.
struct TimeFrame {
    fluents: IdVec<FluentId, Lit>,
    /// Empty in the last frame.
    moves: IdVec<MoveId, Lit>,
    /// The nodes that have been needed so far.
    nodes: IdVec<NodeId, Option<Lit>>,
}

impl TimeFrame {
    /// `None` if the wire has not been needed yet.
    fn literal(&self, wire: Wire) -> Option<Lit> {
        self.nodes[wire.node()].map(|literal| if wire.is_inverted() { !literal } else { literal })
    }

    /// A literal for a node whose inputs have theirs.
    fn encode(&self, circuit: &Circuit, node: NodeId, sat: &mut Sat) -> Lit {
        match circuit.nodes[node] {
            Node::False => sat.constant(false),
            Node::Fluent(fluent) => self.fluents[fluent],
            // A loose step has no moves of its own.
            Node::Move(mv) => self.moves.get(mv.index()).copied().unwrap_or_else(|| sat.fresh()),
            Node::Loop(_) => sat.fresh(),
            Node::And(..) => sat.and(&self.literals(circuit.inputs(node))),
        }
    }

    fn literals(&self, wires: &[Wire]) -> Vec<Lit> {
        wires.iter().filter_map(|&wire| self.literal(wire)).collect()
    }
}

pub(super) struct Path<'a> {
    model: Model<'a>,
    pub(super) sat: Sat,
    frames: Vec<TimeFrame>,
}

impl<'a> Path<'a> {
    pub(super) fn bytes_for_one_step(model: Model) -> u64 {
        let (gates, inputs) = model.circuit.size(model.circuit.outputs.roots());
        (gates + 3 * inputs) as u64 * BYTES_PER_LITERAL
    }

    /// A path of one state, which may be any.
    pub(super) fn from_anywhere(model: Model<'a>) -> Self {
        let mut path = Self { model, sat: Sat::new(model.cancel), frames: Vec::new() };
        let fluents = (0..model.fluents()).map(|_| path.sat.fresh()).collect();
        path.push(fluents);
        path
    }

    pub(super) fn from_start(model: Model<'a>) -> Self {
        let mut path = Self { model, sat: Sat::new(model.cancel), frames: Vec::new() };
        let initial =
            bits::collect(model.fluents(), model.catalog.propositions.initial.iter().map(|it| it.index()));
        let fluents = (0..model.fluents()).map(|fluent| path.sat.constant(bits::contains(&initial, fluent)));
        path.push(fluents.collect());
        path
    }

    fn push(&mut self, fluents: IdVec<FluentId, Lit>) {
        let nodes = vec![None; self.model.circuit.nodes.len()].into();
        self.frames.push(TimeFrame { fluents, moves: IdVec::default(), nodes });
    }

    /// The number of steps, which is also that of the last state.
    pub(super) fn steps(&self) -> usize {
        self.frames.len() - 1
    }

    /// Whether another step would stay within the limit on memory, and within what the system gives.
    pub(super) fn can_extend(&self) -> bool {
        let frames = self.frames.len() as u64;
        let bytes = self.sat.memory() + frames * size_of_val(&*self.frames[0].nodes) as u64;
        let step_bytes = bytes / frames;
        // The solver's arrays may double on the way.
        bytes + step_bytes <= self.model.memory && memory::check_room(step_bytes + bytes / 2).is_ok()
    }

    /// Adds a step. The state that was the last is then not terminal, and each role makes one legal move in it.
    pub(super) fn extend(&mut self) {
        let step = self.steps();
        let circuit = self.model.circuit;
        let terminal = self.terminal(step);
        self.sat.require(&[!terminal]);
        for role in &circuit.roles {
            let legal = self.wires(step, &(*circuit.outputs.legal)[role.clone()]);
            let never = self.sat.constant(false);
            let mut possible = Vec::new();
            for is_legal in legal {
                let is_made = if is_legal == never { never } else { self.sat.fresh() };
                self.sat.require(&[!is_made, is_legal]);
                self.frames[step].moves.push(is_made);
                possible.push(is_made);
            }
            possible.retain(|&is_made| is_made != never);
            self.sat.require(&possible);
            self.sat.require_at_most_one(&possible, never);
        }
        let next = self.wires(step, &circuit.outputs.next);
        self.push(next.into());
    }

    /// Adds a step in which some fluents follow their rules, and nothing else is known. The formula is then far smaller.
    pub(super) fn extend_loosely(&mut self, followed: &[FluentId]) {
        let mut next: IdVec<FluentId, Lit> = (0..self.model.fluents()).map(|_| self.sat.fresh()).collect();
        for &fluent in followed {
            next[fluent] = self.wires(self.steps(), &[self.model.circuit.outputs.next[fluent]])[0];
        }
        self.push(next);
    }

    pub(super) fn fluent(&self, step: usize, fluent: FluentId) -> Lit {
        self.frames[step].fluents[fluent]
    }

    pub(super) fn fluents(&self, step: usize, fluents: &[FluentId]) -> Vec<Lit> {
        fluents.iter().map(|&fluent| self.fluent(step, fluent)).collect()
    }

    pub(super) fn terminal(&mut self, step: usize) -> Lit {
        self.wires(step, &[self.model.circuit.outputs.terminal])[0]
    }

    /// The literals of some wires in a state. It encodes the gates that they need.
    fn wires(&mut self, step: usize, wires: &[Wire]) -> Vec<Lit> {
        let circuit = self.model.circuit;
        let frame = &mut self.frames[step];
        let mut roots = wires.to_vec();
        let mut loops = Vec::new();
        let mut pending = Vec::new();
        while let Some(root) = roots.pop() {
            pending.push(root.node());
            while let Some(&node) = pending.last() {
                if frame.nodes[node].is_some() {
                    pending.pop();
                    continue;
                }
                let before = pending.len();
                let inputs = circuit.inputs(node).iter().map(|input| input.node());
                pending.extend(inputs.filter(|&input| frame.nodes[input].is_none()));
                if pending.len() > before {
                    continue;
                }
                let literal = frame.encode(circuit, node, &mut self.sat);
                frame.nodes[node] = Some(literal);
                // A loop node's definition waits until the gates above it are done, since it may be one of them.
                if let Node::Loop(number) = circuit.nodes[node] {
                    let definition = circuit.outputs.loops[number as usize];
                    roots.push(definition);
                    loops.push((literal, definition));
                }
            }
        }
        for (node, definition) in loops {
            let definition = frame.literal(definition).expect("it has been a root");
            self.sat.require(&[!node, definition]);
            self.sat.require(&[node, !definition]);
        }
        frame.literals(wires)
    }

    /// Whether a state violates a property of single states. `sum` is the sum of the goals, if any match has one.
    pub(super) fn violates(&mut self, step: usize, property: Property, sum: Option<i64>) -> Lit {
        let terminal = self.terminal(step);
        let parts = match property {
            Property::Playable => {
                let can_move = Vec::from_iter(self.legal(step).iter().map(|legal| self.sat.or(legal)));
                [!terminal, !self.sat.and(&can_move)]
            }
            Property::TurnTaking => {
                let has_choice = Vec::from_iter(self.legal(step).iter().map(|legal| self.several(legal)));
                [!terminal, self.several(&has_choice)]
            }
            Property::Goals => [terminal, !self.has_scores(step, &|score| (0..=100).contains(&score))],
            Property::ConstantSum => {
                let is_right = [self.has_scores(step, &|_| true), self.has_sum(step, sum)];
                [terminal, !self.sat.and(&is_right)]
            }
            Property::Terminates => unreachable!("it is no property of single states"),
        };
        self.sat.and(&parts)
    }

    /// Whether at least two are true.
    fn several(&mut self, literals: &[Lit]) -> Lit {
        let (_any, several) = self.sat.count(literals);
        several
    }

    /// For each role, whether each of its moves is legal.
    fn legal(&mut self, step: usize) -> Vec<Vec<Lit>> {
        let Circuit { roles, outputs, .. } = self.model.circuit;
        roles.iter().map(|moves| self.wires(step, &(*outputs.legal)[moves.clone()])).collect()
    }

    /// For each player, each of its goals with its score.
    fn goals(&mut self, step: usize) -> Vec<Vec<(Lit, Option<i32>)>> {
        let Model { game, circuit, catalog, .. } = self.model;
        let of_role = |role: Role| {
            let own = catalog.propositions.goals.roles[role.index()].clone();
            let holds = self.wires(step, &circuit.outputs.goals[own.clone()]);
            holds.into_iter().zip(catalog.scores[own].to_vec()).collect()
        };
        game.player_roles().into_iter().map(of_role).collect()
    }

    /// Whether each player has exactly one goal, and that is an integer which passes a test.
    fn has_scores(&mut self, step: usize, is_allowed: &dyn Fn(i32) -> bool) -> Lit {
        let mut conditions = Vec::new();
        for goals in self.goals(step) {
            let (any, several) = self.sat.count(&Vec::from_iter(goals.iter().map(|&(holds, _)| holds)));
            conditions.extend([any, !several]);
            let forbidden = goals.iter().filter(|(_, score)| !score.is_some_and(is_allowed));
            conditions.extend(forbidden.map(|&(holds, _)| !holds));
        }
        self.sat.and(&conditions)
    }

    /// Whether the players' scores add up to `sum`, given that each has one. Partial sums are counted in unary.
    fn has_sum(&mut self, step: usize, sum: Option<i64>) -> Lit {
        let mut totals = vec![(0, self.sat.constant(true))];
        for goals in self.goals(step) {
            let mut ways: IdMap<i64, Vec<Lit>> = IdMap::default();
            for &(total, so_far) in &totals {
                for &(holds, score) in &goals {
                    let Some(score) = score else { continue };
                    ways.entry(total + i64::from(score)).or_default().push(self.sat.and(&[so_far, holds]));
                }
            }
            totals = ways.into_iter().map(|(total, ways)| (total, self.sat.or(&ways))).collect();
            // Leaving some out can only add violations.
            totals.truncate(if self.sat.memory() < self.model.memory { MAX_PARTIAL_SUMS } else { 0 });
        }
        let wanted = totals.iter().find(|&&(total, _)| Some(total) == sum);
        wanted.map_or(self.sat.constant(false), |&(_, holds)| holds)
    }

    /// A state of the last solution.
    pub(super) fn state(&self, step: usize) -> State {
        let fluents = self.frames[step].fluents.entries().filter(|&(_, &literal)| self.sat.value(literal));
        self.model.game.state_from_bits(&self.model.catalog.state(fluents.map(|(fluent, _)| fluent)))
    }

    /// The joint moves of the last solution.
    pub(super) fn moves(&self) -> Vec<Vec<Move>> {
        let joint_move = |frame: &TimeFrame| {
            let made = frame.moves.entries().filter(|&(_, &literal)| self.sat.value(literal));
            made.map(|(mv, _)| self.model.catalog.moves[mv]).collect()
        };
        self.frames[..self.steps()].iter().map(joint_move).collect()
    }
}
