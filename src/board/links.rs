//! Which arguments hold the same coordinates, by the variables that the rules pass between them.
//!
//! Values cannot tell: `(succ 1 2)` and `(wall 1 2)` look alike. But only `wall` is asked about the `?x` and `?y` of a
//! piece.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::layout::Fluent;
use crate::compile::{Clause, Dependency, Program, RelationId};
use crate::term::{SymbolId, TermId};

/// Larger atoms and clauses are passed over, which keeps the work linear in the size of the rules.
const MAX_ATOM_SIZE: u32 = 32;
const MAX_PAIRS: usize = 64;

/// One argument of a relation or a function, or two neighbouring ones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct ArgumentSlot {
    name: SymbolId,
    arity: usize,
    arguments: Range<usize>,
}

impl ArgumentSlot {
    /// Where a fluent has these parts.
    pub(super) fn of(program: &Program, fluent: &Fluent, run: &Range<usize>) -> Option<Self> {
        let name = program.symbols.get(&fluent.relation.name)?;
        let arity = fluent.arguments.last()? + 1;
        let arguments = fluent.arguments[run.start]..fluent.arguments[run.end - 1] + 1;
        Some(Self { name, arity, arguments })
    }

    pub(super) fn relation(&self, program: &Program) -> Option<RelationId> {
        program.by_functor.get(&(self.name, self.arity)).copied()
    }
}

/// The variables that one clause has in a slot.
struct Use {
    slot: ArgumentSlot,
    variables: Vec<TermId>,
    is_in_fluent: bool,
}

pub(super) struct Links {
    neighbours: HashMap<ArgumentSlot, HashSet<ArgumentSlot>>,
    /// The relations that play depends on, and not just `init`, `base` or `input`.
    pub(super) in_play: HashSet<RelationId>,
}

impl Links {
    pub(super) fn new(program: &Program) -> Self {
        let keywords = program.keywords;
        let mut waiting =
            vec![keywords.next, keywords.legal, keywords.goal, keywords.terminal, keywords.sees];
        let mut links = Self { neighbours: HashMap::new(), in_play: HashSet::new() };
        while let Some(relation) = waiting.pop() {
            if !links.in_play.insert(relation) {
                continue;
            }
            for &clause in &program.relations[relation].clauses {
                let clause = &program.clauses[clause];
                waiting.extend(calls(clause).map(|(called, _)| called));
                links.add_clause(program, clause);
            }
        }
        links
    }

    /// The slots that are linked to this one, directly or not, and itself.
    pub(super) fn reach(&self, slot: ArgumentSlot) -> HashSet<ArgumentSlot> {
        let mut reached = HashSet::new();
        let mut waiting = vec![&slot];
        while let Some(slot) = waiting.pop() {
            if reached.insert(slot.clone()) {
                waiting.extend(self.neighbours.get(slot).into_iter().flatten());
            }
        }
        reached
    }

    fn join(&mut self, one: &ArgumentSlot, other: &ArgumentSlot) {
        self.neighbours.entry(one.clone()).or_default().insert(other.clone());
        self.neighbours.entry(other.clone()).or_default().insert(one.clone());
    }

    fn add_clause(&mut self, program: &Program, clause: &Clause) {
        let uses = uses(program, clause);
        let mut first_slots: HashMap<&[TermId], &ArgumentSlot> = HashMap::new();
        for used in &uses {
            let first = *first_slots.entry(&used.variables).or_insert(&used.slot);
            self.join(first, &used.slot);
        }

        // The cell beside a piece: `(true (at ?x ?y)) (succ ?x ?z) (wall ?z ?y)`.
        let pairs = Vec::from_iter(uses.iter().filter(|used| used.variables.len() == 2).take(MAX_PAIRS));
        let tables =
            calls(clause).filter(|&(called, _)| program.relations[called].dependency == Dependency::Static);
        let tables = Vec::from_iter(tables.map(|(_, atom)| program.terms.arguments(atom)).take(MAX_PAIRS));
        let is_step = |from, to| tables.iter().any(|table| table.contains(from) && table.contains(to));
        for piece in pairs.iter().filter(|used| used.is_in_fluent) {
            for other in pairs.iter().filter(|used| !used.is_in_fluent && used.slot.arity == 2) {
                let (here, there) = (&piece.variables, &other.variables);
                let is_beside = |kept: usize, moved: usize| {
                    here[kept] == there[kept] && is_step(&here[moved], &there[moved])
                };
                if is_beside(0, 1) || is_beside(1, 0) {
                    self.join(&piece.slot, &other.slot);
                }
            }
        }
    }
}

fn calls(clause: &Clause) -> impl Iterator<Item = (RelationId, TermId)> {
    clause.body.iter().filter_map(|literal| literal.kind.call())
}

fn uses(program: &Program, clause: &Clause) -> Vec<Use> {
    let Program { terms, keywords, .. } = program;
    let mut uses = Vec::new();
    let atoms = calls(clause).chain([(clause.relation, clause.head)]);
    for (relation, atom) in atoms.filter(|&(_, atom)| terms.size(atom) <= MAX_ATOM_SIZE) {
        // All fluents pass through `true`, and all moves through `does`, which does not make them alike.
        let is_keyword = program.is_input(relation) || keywords.queried().contains(&relation);
        let is_in_fluent = relation == keywords.true_;
        for term in terms.preorder(atom).skip(usize::from(is_keyword)) {
            let Some((name, arity)) = terms.functor(term) else { continue };
            let mut note = |arguments: Range<usize>, variables: &[TermId]| {
                if variables.iter().all(|&variable| terms.functor(variable).is_none()) {
                    let slot = ArgumentSlot { name, arity, arguments };
                    uses.push(Use { slot, variables: variables.to_vec(), is_in_fluent });
                }
            };
            let arguments = terms.arguments(term);
            for (at, pair) in arguments.windows(2).enumerate() {
                note(at..at + 2, pair);
            }
            for (at, &argument) in arguments.iter().enumerate() {
                match terms.functor(argument) {
                    Some((_, 2)) => note(at..at + 1, terms.arguments(argument)),
                    _ => note(at..at + 1, &[argument]),
                }
            }
        }
    }
    uses
}
