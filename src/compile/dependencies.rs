//! The graph of which clauses each clause can run: those whose heads unify with its literals.

use std::collections::VecDeque;

use super::program::{ClauseId, Dependency, Literal, Program, RelationId};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::hash::IdMap;
use crate::term::{Bindings, PatternIndex, TermId, Terms};

/// Thousands of different calls that each match thousands of different heads would take quadratic time. Once
/// this many pairs, and [`WIDE`] more for each clause, have been tried, such a call is taken to run every clause
/// of its relation. That can only add dependencies.
const MAX_PAIRS: usize = 1_000_000;

/// A call is wide if it may match more heads than this.
const WIDE: usize = 32;

/// The clauses are the first nodes. The others are calls and heads, one for all that are variants of each other.
pub(super) struct ClauseGraph {
    /// From a clause to its calls, in the order of its body; from a call to heads; from a head to its clauses.
    pub(super) successors: Vec<Vec<u32>>,
    pub(super) dependency: Vec<Dependency>,
}

/// The different heads of one relation.
#[derive(Default)]
struct Heads {
    index: PatternIndex<(TermId, u32)>,
    /// A node that leads to them all.
    all: u32,
    has_wide_call: bool,
}

impl ClauseGraph {
    pub(super) fn new(program: &mut Program) -> Self {
        let apart = program.max_variable_count();
        let Program { clauses, relations, terms, keywords, .. } = program;
        relations[keywords.true_].dependency = Dependency::State;
        relations[keywords.does].dependency = Dependency::Moves;
        let mut graph = Self {
            successors: vec![Vec::new(); clauses.len()],
            dependency: vec![Dependency::Static; clauses.len()],
        };
        let mut heads: IdMap<RelationId, Heads> = IdMap::default();
        let mut nodes = IdMap::default();
        for (id, clause) in clauses.entries() {
            let own = heads
                .entry(clause.relation)
                .or_insert_with(|| Heads { all: graph.add(Vec::new()), ..Heads::default() });
            let node = *nodes.entry(terms.canonical(clause.head)).or_insert_with_key(|&head| {
                let node = graph.add(Vec::new());
                own.index.insert(terms, head, (head, node));
                graph.successors[own.all as usize].push(node);
                node
            });
            graph.successors[node as usize].push(id.0);
        }

        let mut pairs_left = MAX_PAIRS + WIDE * clauses.len();
        nodes.clear();
        for (id, clause) in clauses.entries() {
            for (relation, atom) in clause.calls() {
                let call = *nodes.entry(terms.canonical(atom)).or_insert_with_key(|&atom| {
                    let callees = heads.get_mut(&relation).map(|heads| {
                        let atom = terms.shift(atom, apart);
                        heads.matching(terms, atom, &mut pairs_left)
                    });
                    let call = graph.add(callees.unwrap_or_default());
                    if relation == keywords.true_ || relation == keywords.does {
                        graph.dependency[call as usize] = relations[relation].dependency;
                    }
                    call
                });
                graph.successors[id.0 as usize].push(call);
            }
        }
        graph
    }

    fn add(&mut self, successors: Vec<u32>) -> u32 {
        self.successors.push(successors);
        self.dependency.push(Dependency::Static);
        self.dependency.len() as u32 - 1
    }

    /// A node's successors, each with its literal if the node is a clause.
    pub(super) fn edges<'a>(
        &'a self,
        program: &'a Program,
        node: u32,
    ) -> impl Iterator<Item = (u32, Option<&'a Literal>)> {
        let body = program.clauses.get(node as usize).map_or(&[][..], |clause| &clause.body);
        let mut literals = body.iter().filter(|literal| literal.kind.call().is_some());
        self.successors[node as usize].iter().map(move |&target| (target, literals.next()))
    }

    /// Notes each literal on a shortest path from `from` to a node that `is_end` accepts.
    pub(super) fn trace(
        &self,
        program: &Program,
        diagnostic: Diagnostic,
        from: u32,
        may_pass: impl Fn(u32) -> bool,
        is_end: impl Fn(u32) -> bool,
    ) -> Diagnostic {
        const MAX_NOTES: usize = 12;
        let mut came_from = IdMap::default();
        let mut queue = VecDeque::from([from]);
        let mut path = Vec::new();
        while let Some(mut node) = queue.pop_front() {
            if is_end(node) {
                while node != from {
                    let (previous, literal): (u32, Option<&Literal>) = came_from[&node];
                    path.extend(literal.map(|literal| (ClauseId(previous), literal)));
                    node = previous;
                }
                break;
            }
            for (target, literal) in self.edges(program, node).filter(|&(target, _)| may_pass(target)) {
                came_from.entry(target).or_insert_with(|| {
                    queue.push_back(target);
                    (node, literal)
                });
            }
        }
        let notes = path.into_iter().rev().filter_map(|(clause, literal)| {
            let (callee, _) = literal.kind.call()?;
            let note = format!(
                "{} depends on {}",
                quoted(program.defined_by(clause)),
                quoted(program.relation_name(callee))
            );
            program.relations[callee].helper_for.is_none().then_some((literal.span, note))
        });
        notes.take(MAX_NOTES).fold(diagnostic, |diagnostic, (span, note)| diagnostic.with_note(span, note))
    }
}

impl Heads {
    /// The nodes of the heads that unify with an atom, whose variables are apart from theirs.
    fn matching(&mut self, terms: &Terms, atom: TermId, pairs_left: &mut usize) -> Vec<u32> {
        if self.has_wide_call && *pairs_left == 0 {
            return vec![self.all];
        }
        let candidates = self.index.candidates(terms, atom);
        self.has_wide_call |= candidates.len() > WIDE;
        *pairs_left = pairs_left.saturating_sub(candidates.len().saturating_sub(WIDE));
        let unifies = |&(head, _): &(TermId, u32)| Bindings::default().unify(terms, atom, head).is_ok();
        candidates.into_iter().filter(unifies).map(|(_, node)| node).collect()
    }
}
