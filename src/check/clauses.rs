//! Lints on compiled clauses: unsafe variables and unbounded recursion.

use std::cmp::Ordering;
use std::collections::HashSet;

use super::declarations::Declared;
use super::report::Report;
use crate::base::diagnostic::{Rank, quoted};
use crate::base::graph::{component_numbers, components};
use crate::base::hash::{IdMap, IdSet};
use crate::base::index::Id;
use crate::base::source::Span;
use crate::compile::{Clause, Dependency, Literal, LiteralKind, Program, RuleId};
use crate::syntax::ast::{Description, Term, atoms};
use crate::term::{Bindings, Node, TermId, Terms, Variable};

pub(super) fn check(program: &Program, terms: &mut Terms, description: &Description, report: &mut Report) {
    let groups = component_numbers(&components(&program.call_graph()));
    let mut lints = ClauseLints { program, description, groups, places: IdMap::default(), report };
    let written = || program.clauses.iter().filter(|clause| !program.rules[clause.rule].is_implied);
    for clause in written() {
        lints.unbound_variables(clause);
    }
    for clause in written() {
        lints.state_before_the_start(clause);
    }
    lints.self_negation();
    lints.growing_recursion(terms);
}

struct ClauseLints<'a> {
    program: &'a Program,
    description: &'a Description,
    /// For each relation, a number that it shares with those that it is mutually recursive with.
    groups: Vec<u32>,
    /// Where each variable of a rule first occurs.
    places: IdMap<RuleId, Vec<Span>>,
    report: &'a mut Report,
}

impl ClauseLints<'_> {
    /// The name and the first place of a variable. Variables are numbered in order of first occurrence.
    fn variable(&mut self, rule: RuleId, variable: Variable) -> (String, Span) {
        let places = self.places.entry(rule).or_insert_with(|| {
            let written = &self.description.rules[rule.index()];
            let mut seen = HashSet::new();
            let atoms = [&written.head].into_iter().chain(atoms(&written.body).map(|(atom, _)| atom));
            let firsts =
                atoms.flat_map(Term::subterms).filter(|term| term.key().is_some_and(|key| seen.insert(key)));
            firsts.map(|term| term.span).collect()
        });
        (quoted(&self.program.rules[rule].variables[variable]), places[variable.index()])
    }

    fn unbound_variables(&mut self, clause: &Clause) {
        let program = self.program;
        let terms = &self.program.terms;
        let (calls, tests): (Vec<&Literal>, Vec<_>) =
            clause.body.iter().partition(|literal| matches!(literal.kind, LiteralKind::Positive(..)));
        let mut bound: IdSet<Variable> = calls.iter().flat_map(|call| call.kind.variables(terms)).collect();
        let ranges_over_roles = |call: &&&Literal| call.span == program.rules[clause.rule].span;
        for variable in calls.iter().filter(ranges_over_roles).flat_map(|call| call.kind.variables(terms)) {
            let (name, span) = self.variable(clause.rule, variable);
            let hint = format!("it stands for every role; say so by adding `role` for {name} to the body");
            self.report
                .warn("unbound-role", "", span, format!("nothing binds the role {name}"), hint)
                .rank(Rank::Suspect);
        }

        let is_helper = program.relations[clause.relation].helper_for.is_some();
        let relation = program.relation_name(clause.relation);
        for variable in terms.variables(clause.head) {
            if bound.insert(variable) && !is_helper {
                let (name, span) = self.variable(clause.rule, variable);
                if program.keywords.queried().contains(&clause.relation) {
                    self.never_bound(&name, span, &format!("the head of this `{relation}` rule"));
                } else if !name.starts_with("`_") && !name.starts_with("`?_") {
                    let message = format!("only a caller of {} can bind {name}", quoted(relation));
                    let hint = format!("some reasoners refuse this; bind {name} with a positive literal");
                    self.report.warn("unbound-head", clause.relation.index(), span, message, hint);
                }
            }
        }
        for variable in tests.iter().flat_map(|test| test.kind.variables(terms)) {
            if bound.insert(variable) {
                let (name, span) = self.variable(clause.rule, variable);
                self.never_bound(&name, span, "a test");
            }
        }
    }

    fn never_bound(&mut self, name: &str, span: Span, place: &str) {
        let message = format!("nothing binds {name} in {place}");
        let hint = format!("it is an error if play gets here; bind {name} with a positive literal");
        self.report.warn("unbound-variable", span.start, span, message, hint);
    }

    fn state_before_the_start(&mut self, clause: &Clause) {
        let program = self.program;
        let is_declaration = Declared::BOTH.iter().any(|it| it.relation(program) == Some(clause.relation));
        if !is_declaration && ![program.keywords.role, program.keywords.init].contains(&clause.relation) {
            return;
        }
        for literal in &clause.body {
            // A relation of its own group would be blamed for this very clause.
            if let Some((callee, _)) = literal.kind.call()
                && program.relations[callee].dependency > Dependency::Static
                && !self.is_recursive(clause, literal)
            {
                let name = program.relation_name(clause.relation);
                let message = format!("`{name}` depends on the state or the moves");
                let hint =
                    format!("`{name}` is asked before there is a state, so no fluent or move is true yet");
                let warning = self.report.warn("depends-on-state", name, literal.span, message, hint);
                warning.rank(if is_declaration { Rank::Style } else { Rank::Gap });
            }
        }
    }

    fn group(&self, clause: &Clause) -> u32 {
        self.groups[clause.relation.index()]
    }

    fn is_recursive(&self, clause: &Clause, literal: &Literal) -> bool {
        literal.kind.call().is_some_and(|(callee, _)| self.groups[callee.index()] == self.group(clause))
    }

    fn self_negation(&mut self) {
        let program = self.program;
        let faulty: IdSet<u32> =
            program.clauses.iter().filter(|it| it.fault.is_some()).map(|it| self.group(it)).collect();
        for (id, clause) in program.clauses.entries() {
            for literal in
                clause.body.iter().filter(|literal| matches!(literal.kind, LiteralKind::Negative(..)))
            {
                if self.is_recursive(clause, literal) && !faulty.contains(&self.group(clause)) {
                    let name = quoted(program.defined_by(id));
                    let message = format!("{name} depends on its own negation, at other arguments");
                    let hint =
                        "no rule depends on its own, but some reasoners refuse this; use a second relation";
                    self.report
                        .warn("self-negation", self.group(clause), literal.span, message, hint)
                        .rank(Rank::Style);
                }
            }
        }
    }

    /// Terms grow if a rule that feeds itself wraps or unwraps a variable that nothing else confines. Where
    /// several relations are recursive together, one rule may undo what another does.
    fn growing_recursion(&mut self, terms: &mut Terms) {
        let program = self.program;
        let mut steps = Vec::new();
        let mut directions = IdSet::default();
        for (id, clause) in program.clauses.entries() {
            let calls =
                clause.body.iter().filter(|literal| matches!(literal.kind, LiteralKind::Positive(..)));
            let (recursive, others): (Vec<&Literal>, Vec<_>) =
                calls.partition(|it| self.is_recursive(clause, it));
            if recursive.is_empty() || program.rules[clause.rule].is_implied {
                continue;
            }
            let confined: IdSet<Variable> =
                others.iter().flat_map(|other| other.kind.variables(terms)).collect();
            let in_head = depths(terms, clause.head);
            for literal in recursive {
                let Some((callee, atom)) = literal.kind.call() else { continue };
                let free =
                    depths(terms, atom).into_iter().filter(|(variable, _)| !confined.contains(variable));
                let changes = free.filter_map(|(variable, depth)| Some(in_head.get(&variable)?.cmp(&depth)));
                let Some(direction) = changes.filter(|change| change.is_ne()).max() else { continue };
                directions.insert((self.group(clause), direction));
                let apart = terms.shift(atom, program.variable_count(id));
                let is_direct = callee == clause.relation;
                if !is_direct || Bindings::default().unify(terms, apart, clause.head).is_ok() {
                    steps.push((id, literal.span, direction, is_direct));
                }
            }
        }
        for (id, span, direction, is_direct) in steps {
            let group = self.group(&program.clauses[id]);
            if is_direct || !directions.contains(&(group, Ordering::reverse(direction))) {
                let name = quoted(program.defined_by(id));
                let message = format!("the recursion of {name} may build ever larger terms");
                let hint =
                    "it may run into a limit; confine the variable with a literal that is not recursive";
                self.report.warn("growing-recursion", group, span, message, hint).rank(Rank::Suspect);
            }
        }
    }
}

/// The greatest depth of each variable in a term.
fn depths(terms: &Terms, term: TermId) -> IdMap<Variable, usize> {
    let mut found = IdMap::default();
    let mut seen = IdSet::default();
    let mut pending = vec![(term, 0)];
    while let Some((next, depth)) = pending.pop() {
        match terms.node(next) {
            _ if terms.is_ground(next) || !seen.insert((next, depth)) => {}
            Node::Variable(variable) => {
                let deepest = found.entry(variable).or_default();
                *deepest = depth.max(*deepest);
            }
            Node::Apply(_, arguments) => {
                pending.extend(arguments.iter().map(|&argument| (argument, depth + 1)))
            }
        }
    }
    found
}
