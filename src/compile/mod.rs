//! Rules to Horn clauses: [`lower`] interns, [`flatten`] removes `or` and nested `not`, [`modes`] orders
//! literals, and [`stratify`] checks negation and classifies relations.

mod arithmetic_hint;
mod built_ins;
mod dependencies;
mod dnf;
mod finite;
mod flatten;
mod hints;
mod literal;
mod lower;
mod modes;
mod print;
mod program;
mod query;
mod stratify;

use std::sync::Arc;

pub(crate) use finite::has_infinite_answers;
pub(crate) use hints::Hints;
pub(crate) use literal::SourceLiteral;
pub(crate) use modes::needed_variables;
pub(crate) use program::{
    Clause, ClauseId, Dependency, Keywords, Literal, LiteralKind, Program, Relation, RelationId, RuleId,
};
pub(crate) use query::{Query, compile_query};

use crate::base::diagnostic::{Diagnostic, Rank, Severity};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::hash::IdSet;
use crate::base::limits::Limits;
use crate::base::sort::DynSort;
use crate::base::source::{Source, Span};
use crate::syntax::ast;
use crate::term::{Order, Syntax};

/// Compiles the rules of a game.
pub(crate) fn compile_game(
    source: &Source,
    description: &ast::Description,
    limits: &Limits,
) -> Result<Program> {
    without_errors(compile(source, description, true, limits)?)
}

/// Compiles rules that need not be a game.
pub(crate) fn compile_knowledge(
    source: &Source,
    description: &ast::Description,
    limits: &Limits,
) -> Result<Program> {
    without_errors(compile(source, description, false, limits)?)
}

fn without_errors((program, mut problems): (Program, Vec<Diagnostic>)) -> Result<Program> {
    problems.retain(|problem| problem.severity == Severity::Error);
    if problems.is_empty() { Ok(program) } else { Err(Error::diagnosed(ErrorKind::Rules, problems)) }
}

/// Compiles as much as has a meaning, and lists the problems. A clause at fault that no question about a game
/// reaches is only a warning; it keeps its `fault` for any other query that does reach it.
///
/// # Errors
/// Only if the rules pass a limit.
pub(crate) fn compile(
    source: &Source,
    description: &ast::Description,
    is_game: bool,
    limits: &Limits,
) -> Result<(Program, Vec<Diagnostic>)> {
    let _stage = tracing::info_span!("compile").entered();
    let mut program = Program {
        source: source.clone(),
        syntax: description.syntax,
        is_game,
        symbols: Default::default(),
        terms: Default::default(),
        order: Default::default(),
        rules: Default::default(),
        clauses: Default::default(),
        relations: Default::default(),
        by_functor: Default::default(),
        fact_rules: Default::default(),
        keywords: Default::default(),
        fluents: Default::default(),
        start: None,
        renamed: description.translation.renamed.clone(),
        scope: description.translation.scope.clone(),
        roles: Vec::new(),
    };
    let mut problems = Vec::new();
    for (number, rule) in description.rules.iter().chain(&description.translation.implied).enumerate() {
        let lowered = lower::lower(&mut program, rule);
        program.rules[lowered.rule].is_implied = number >= description.rules.len();
        match reserved_head(&program, &rule.head) {
            Some(problem) => problems.push(problem),
            None => flatten::flatten(&mut program, &lowered, limits)?,
        }
    }
    // After the rules, so that their spelling of a keyword is the one that prints.
    program.keywords = declare_keywords(&mut program);
    for (name, arity) in &description.dynamic {
        let name = program.symbols.intern(name);
        let relation = program.declare(name, *arity);
        program.relations[relation].is_declared = true;
    }
    for rule in program.rules.iter() {
        program.relations[rule.relation].is_declared = true;
        if [program.keywords.init, program.keywords.next].contains(&rule.relation) {
            program.fluents.extend(program.terms.functor(program.terms.arguments(rule.head)[0]));
        }
    }
    program.symbols.quotes_capitals =
        program.syntax == Syntax::Infix && source.declared_variables().is_none();
    program.order = Order::new(&program.symbols);
    if program.scope.is_some() {
        program.symbols.admit_integers();
    }
    analyse(&mut program);
    built_ins::mark_refused(&mut program, &description.translation.refused);
    if is_game {
        built_ins::refuse_knowledge(&mut program);
    }

    problems.extend(faults(&program));
    let roles = &program.relations[program.keywords.role];
    if is_game && !roles.is_defined() {
        problems.push(no_role(source));
    }
    problems.dyn_sort_by_key(|problem| problem.range().start);
    Ok((program, problems))
}

/// Runs the passes that look at the whole program. They may be run again after clauses are added.
fn analyse(program: &mut Program) {
    built_ins::declare(program);
    modes::analyse(program);
    finite::analyse(program);
    stratify::stratify(program);
}

pub(crate) fn no_role(source: &Source) -> Diagnostic {
    Diagnostic::error("no-role", "the game has no role", source, Span::default())
        .with_hint("declare each player with a `role` fact")
}

fn declare_keywords(program: &mut Program) -> Keywords {
    let mut declare = |name, arity| {
        let name = program.symbols.intern(name);
        program.declare(name, arity)
    };
    Keywords {
        role: declare("role", 1),
        init: declare("init", 1),
        true_: declare("true", 1),
        does: declare("does", 2),
        next: declare("next", 1),
        legal: declare("legal", 2),
        goal: declare("goal", 2),
        terminal: declare("terminal", 0),
        sees: declare("sees", 2),
    }
}

fn reserved_head(program: &Program, head: &ast::Term) -> Option<Diagnostic> {
    let hint = match (head.name.to_ascii_lowercase().as_str(), head.arguments().len()) {
        ("true", 1) if program.is_game => "use `init` for the first state and `next` for later ones",
        ("does", 2) if program.is_game => "players choose the moves; use `legal` to say which they may",
        ("not", 1) | ("or" | "and", 1..) => "a head is one sentence; what no rule derives is false",
        ("distinct", 2) => "`distinct` is built in; give this relation another name",
        _ => return None,
    };
    let message = format!("`{}` cannot be the head of a rule", head.name);
    Some(Diagnostic::error("reserved-head", message, &program.source, head.span).with_hint(hint))
}

/// Each distinct fault of a clause, once.
fn faults(program: &Program) -> impl Iterator<Item = Diagnostic> {
    let mut reported = IdSet::default();
    program.clauses.iter().filter_map(move |clause| {
        let fault = clause.fault.as_ref()?;
        if !reported.insert((fault.range(), fault.code().as_ptr())) {
            return None;
        }
        let mut problem = Arc::unwrap_or_clone(fault.clone());
        if program.is_game && !clause.reachable {
            problem.severity = Severity::Warning;
            problem.rank = Rank::Suspect;
        }
        Some(problem)
    })
}
