//! Stratification by clause: a clause depends only on the clauses whose heads unify with its literals.
//!
//! The same graph tells what each clause depends on (nothing, the state or the moves) and which clauses a
//! question about the game can reach.

use std::sync::Arc;

use super::dependencies::ClauseGraph;
use super::program::{ClauseId, Dependency, Literal, LiteralKind, Program};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::graph::{component_numbers, components};

/// Only this many rules that depend on `does` are shown how, since each search may cover the whole program.
const MAX_TRACED: usize = 50;

/// Fills in `stratum`, `reachable`, `fault` and `dependency`. It may be run again.
pub(super) fn stratify(program: &mut Program) {
    let mut graph = ClauseGraph::new(program);
    let components = components(&graph.successors);
    let numbers = component_numbers(&components);
    let mut strata = vec![0; numbers.len()];
    for component in &components {
        let mut stratum = 0;
        let mut dependency = Dependency::Static;
        let mut cycle = None;
        for &node in component {
            dependency = dependency.max(graph.dependency[node as usize]);
            for (target, literal) in graph.edges(program, node) {
                let negated = matches!(literal, Some(Literal { kind: LiteralKind::Negative(..), .. }));
                dependency = dependency.max(graph.dependency[target as usize]);
                stratum = stratum.max(strata[target as usize] + u32::from(negated));
                if negated && numbers[target as usize] == numbers[node as usize] {
                    cycle = cycle.or(literal.map(|literal| (node, target, literal.clone())));
                }
            }
        }
        let is_inside = |node: u32| numbers[node as usize] == numbers[component[0] as usize];
        let fault = cycle.map(|(clause, call, literal)| {
            let diagnostic = negative_cycle(program, ClauseId(clause), &literal);
            Arc::new(graph.trace(program, diagnostic, call, is_inside, |node| node == clause))
        });
        for &node in component {
            strata[node as usize] = stratum;
            graph.dependency[node as usize] = dependency;
            if let Some(clause) = program.clauses.get_mut(node as usize) {
                clause.stratum = stratum;
                clause.fault = fault.clone().or(clause.fault.take());
                let relation = &mut program.relations[clause.relation];
                relation.dependency = relation.dependency.max(dependency);
            }
        }
    }
    graph.mark_reachable(program);
    if program.is_game {
        graph.forbid_moves(program);
    }
}

fn negative_cycle(program: &Program, clause: ClauseId, literal: &Literal) -> Diagnostic {
    let message = format!("{} depends on its own negation", quoted(program.defined_by(clause)));
    Diagnostic::error("negative-cycle", message, &program.source, literal.span)
        .with_hint("a rule may negate only what does not depend on that rule; break the cycle")
}

impl ClauseGraph {
    fn mark_reachable(&self, program: &mut Program) {
        let roots = program.keywords.queried().map(|relation| &program.relations[relation].clauses);
        let mut pending: Vec<u32> = roots.into_iter().flatten().map(|clause| clause.0).collect();
        let mut reached = vec![false; self.successors.len()];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut reached[node as usize], true) {
                pending.extend(&self.successors[node as usize]);
            }
        }
        for (clause, reached) in program.clauses.iter_mut().zip(reached) {
            clause.reachable = reached;
        }
    }

    /// Marks the clauses that are asked about a state alone, yet depend on the moves.
    fn forbid_moves(&self, program: &mut Program) {
        let keywords = program.keywords;
        let on_moves = |node: u32| self.dependency[node as usize] == Dependency::Moves;
        let is_does = |node: u32| on_moves(node) && self.successors[node as usize].is_empty();
        let asked = [keywords.legal, keywords.goal, keywords.terminal];
        let clauses = asked.into_iter().flat_map(|relation| &program.relations[relation].clauses);
        let at_fault: Vec<ClauseId> = clauses.copied().filter(|clause| on_moves(clause.0)).collect();
        for (number, clause) in at_fault.into_iter().enumerate() {
            let name = program.defined_by(clause);
            let message = format!("`{name}` depends on `does`");
            let span = program.span_of(clause);
            let hint =
                format!("`{name}` is asked of a state alone; record the move with `next` and test that");
            let mut diagnostic =
                Diagnostic::error("depends-on-does", message, &program.source, span).with_hint(hint);
            if number < MAX_TRACED {
                diagnostic = self.trace(program, diagnostic, clause.0, on_moves, is_does);
            }
            program.clauses[clause].fault.get_or_insert(Arc::new(diagnostic));
        }
    }
}
