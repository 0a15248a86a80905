//! A query as one more rule on top of a compiled program.

use std::collections::HashSet;
use std::sync::Arc;

use super::program::{Program, RelationId};
use super::{analyse, flatten, lower};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::source::{Source, Span};
use crate::syntax::{self, ast};
use crate::term::{Order, TermId};

/// No syntax allows `;` in a name, so this one is not the user's.
const NAME: &str = "query;";

/// The store and the symbols of `program` extend those of the program that it was made from.
#[derive(Debug)]
pub(crate) struct Query {
    pub(crate) program: Arc<Program>,
    /// A helper relation that holds of the values that answer the query.
    pub(crate) relation: RelationId,
    /// That relation over the variables below.
    pub(crate) goal: TermId,
    /// As written, in order of first occurrence. Those that are `_`, or occur only in negations, have no value.
    pub(crate) variables: Arc<[Arc<str>]>,
}

/// The query that all of `formulas`, which were read from `source`, hold.
pub(crate) fn compile_query(
    base: &Program,
    source: &Source,
    formulas: Vec<ast::Formula>,
    limits: &Limits,
) -> Result<Query> {
    let mut program = base.clone();
    let span = Span::new(0, source.text().len());
    let head = ast::Term { name: NAME.into(), kind: ast::TermKind::Constant, span };
    let mut rule = ast::Rule { head, body: formulas, span };
    rule.shift(base.source.next_start());
    program.source = Source::joined(&[base.source.clone(), source.clone()]);
    let mut helpers = Vec::new();
    let mut written = None;
    if let Some(scope) = &base.scope {
        let names = ast::body_terms(&rule.body).filter(|term| term.is_variable());
        written = Some(HashSet::<Box<str>>::from_iter(names.map(|variable| variable.name.clone())));
        (rule.body, helpers) = syntax::expand_query(scope, &rule.body, &program.source)?;
    }
    for rule in helpers.iter_mut().chain([&mut rule]) {
        rule.body.iter_mut().for_each(|formula| rename(base, formula));
    }
    for helper in &helpers {
        let lowered = lower::lower(&mut program, helper);
        program.rules[lowered.rule].is_implied = true;
        flatten::flatten(&mut program, &lowered, limits)?;
    }

    let name = program.symbols.intern(NAME);
    let mut lowered = lower::lower(&mut program, &rule);
    if program.symbols.ids().count() > base.symbols.ids().count() + 1 {
        // The query has new symbols. Its own name does not count, since no answer has that as a value.
        program.order = Order::new(&program.symbols);
    }
    let names = program.rules[lowered.rule].variables.clone();
    let mut asked = lowered.body.occurrences(&program.terms);
    let is_named = |name: &str| name != "_" && written.as_ref().is_none_or(|written| written.contains(name));
    asked.retain(|it| it.is_positive && is_named(&names[it.variable]));
    let arguments: Vec<_> = asked.iter().map(|it| program.terms.variable(it.variable)).collect();
    let relation = program.declare(name, asked.len());
    let goal = program.terms.apply(name, &arguments);
    program.relations[relation].helper_for = Some(rule.span);
    lowered.relation = relation;
    lowered.head = goal;
    program.rules[lowered.rule].relation = relation;
    program.rules[lowered.rule].head = goal;

    flatten::flatten(&mut program, &lowered, limits)?;
    analyse(&mut program);
    let variables = asked.iter().map(|it| names[it.variable].clone()).collect();
    Ok(Query { program: Arc::new(program), relation, goal, variables })
}

/// Follows the relations that a translation has renamed. `goal` is to include the default score, so it stays.
fn rename(program: &Program, formula: &mut ast::Formula) {
    match formula {
        ast::Formula::Atom(atom) if atom.is("goal", 2) => {}
        ast::Formula::Atom(atom) => {
            let new = program.renamed.translated(atom);
            if program.symbols.get(new).is_some() {
                atom.name = new.into();
            }
        }
        ast::Formula::Not(inner, _) => rename(program, inner),
        ast::Formula::And(parts, _) | ast::Formula::Or(parts, _) => {
            for part in parts {
                rename(program, part);
            }
        }
    }
}
