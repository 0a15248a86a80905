//! Fluents that are tested but never produced, and moves that are tested but never legal.
//!
//! What can be produced is over-estimated from the heads of rules, so a warning is always true.

use super::report::{Report, did_you_mean};
use crate::base::diagnostic::{arguments, quoted};
use crate::base::hash::{IdMap, IdSet};
use crate::compile::{Clause, LiteralKind, Program, RelationId};
use crate::term::{Bindings, PatternIndex, SymbolId, TermId, Terms, Variable};

/// After this many comparisons, the tests that are left are taken to be sound.
const MAX_COMPARISONS: usize = 5_000_000;

type Functor = (SymbolId, usize);

pub(super) fn check(program: &Program, terms: &mut Terms, report: &mut Report) {
    let keywords = program.keywords;
    let mut derivable = Derivable::new(program, terms);
    derivable.add(keywords.init, keywords.true_);
    derivable.add(keywords.next, keywords.true_);
    derivable.add(keywords.legal, keywords.does);

    let mut verdicts: IdMap<TermId, Option<(Functor, String)>> = IdMap::default();
    for (id, clause) in program.clauses.entries().filter(|(_, clause)| !program.rules[clause.rule].is_implied)
    {
        for literal in &clause.body {
            let Some((relation, atom)) = literal.kind.call().filter(|&(called, _)| program.is_input(called))
            else {
                continue;
            };
            let test = derivable.terms.canonical(atom);
            let verdict = verdicts.entry(test).or_insert_with(|| derivable.why_not(relation, test, report));
            let Some((cause, hint)) = verdict else { continue };
            let shown = |term| quoted(program.clause_term(id, term).display(program.syntax));
            let (code, message) = match *program.terms.arguments(atom) {
                [role, mv] if program.terms.is_ground(role) => {
                    ("move-never-legal", format!("{} is never legal for {}", shown(mv), shown(role)))
                }
                [_, mv] => ("move-never-legal", format!("{} is never a legal move", shown(mv))),
                [fluent] => ("fluent-never-true", format!("{} is tested but never made true", shown(fluent))),
                _ => continue,
            };
            report.warn(code, format!("{cause:?}"), literal.span, message, hint.clone());
        }
    }
}

struct Derivable<'a> {
    program: &'a Program,
    terms: &'a mut Terms,
    /// Atoms of `true` and `does` that may hold, with their variables apart from any test's.
    possible: PatternIndex<TermId>,
    /// The relation and the functor of the fluent or move, for each of `possible`.
    kinds: IdSet<(RelationId, Functor)>,
    /// The functors that any derived term can be made of.
    parts: IdSet<Functor>,
    /// More than the number of any variable in the program.
    apart: u32,
    comparisons: usize,
}

impl<'a> Derivable<'a> {
    fn new(program: &'a Program, terms: &'a mut Terms) -> Self {
        let mut pending: Vec<TermId> = program.fact_rules.keys().copied().collect();
        for clause in program.clauses.iter() {
            if !is_frame(program, clause) {
                pending.push(clause.head);
            }
            // A relation that leaves an argument to its caller may hand that back in another.
            let calls = clause.body.iter().filter_map(|literal| literal.kind.call());
            let open = calls.filter(|&(called, _)| !program.relations[called].required_inputs.is_empty());
            pending.extend(open.map(|(_, atom)| atom));
        }
        let mut parts = IdSet::default();
        let mut seen = IdSet::default();
        if program.has_arithmetic() {
            let is_integer = |&symbol: &_| program.symbols.name(symbol).parse::<i32>().is_ok();
            parts.extend(program.symbols.ids().filter(is_integer).map(|symbol| (symbol, 0)));
        }
        while let Some(next) = pending.pop() {
            for &argument in terms.arguments(next).iter().filter(|&&argument| seen.insert(argument)) {
                parts.extend(terms.functor(argument));
                pending.push(argument);
            }
        }
        let apart = program.max_variable_count();
        Self {
            program,
            terms,
            possible: PatternIndex::default(),
            kinds: IdSet::default(),
            parts,
            apart,
            comparisons: 0,
        }
    }

    /// Adds what the last argument of `producer` can be as atoms of `input`. Where a rule only passes on the
    /// argument of another relation, as in `init(F) :- start(F)`, that relation's heads are taken instead.
    fn add(&mut self, producer: RelationId, input: RelationId) {
        let program = self.program;
        let terms = &mut *self.terms;
        let anyone = terms.variable(Variable(self.apart));
        let start = (producer, program.relations[producer].arity - 1);
        let mut pending = vec![start];
        let mut seen = IdSet::from_iter([start]);
        let mut atoms = IdSet::default();
        while let Some((relation, position)) = pending.pop() {
            let mut heads = program.relations[relation].facts.clone();
            for clause in program.relations[relation].clauses.iter().map(|&id| &program.clauses[id]) {
                match passed_on(program, clause, position) {
                    _ if is_frame(program, clause) => {}
                    Some(source) if seen.insert(source) => pending.push(source),
                    Some(_) => {}
                    None => heads.push(clause.head),
                }
            }
            for head in heads {
                let mut arguments = vec![program.terms.arguments(head)[position]];
                self.kinds.extend(terms.functor(arguments[0]).map(|functor| (input, functor)));
                if input == program.keywords.does {
                    let role = if (relation, position) == start { terms.arguments(head)[0] } else { anyone };
                    arguments.insert(0, role);
                }
                let atom = terms.apply(program.relations[input].name, &arguments);
                let atom = terms.shift(atom, self.apart);
                if atoms.insert(atom) {
                    self.possible.insert(terms, atom, atom);
                }
            }
        }
    }

    /// If the test can never hold, the functor to blame and a hint.
    fn why_not(&mut self, input: RelationId, test: TermId, report: &mut Report) -> Option<(Functor, String)> {
        let program = self.program;
        let terms = &*self.terms;
        let name = |functor| name_of(program, functor);
        if self.comparisons > MAX_COMPARISONS || terms.size(test) as usize > MAX_COMPARISONS {
            return None;
        }
        let tested = terms.functor(*terms.arguments(test).last()?)?;
        let functors = || terms.preorder(test).skip(1).filter_map(|term| terms.functor(term));
        let unknown = functors().find(|functor| !self.parts.contains(functor));
        let candidates = self.possible.candidates(terms, test);
        self.comparisons += candidates.len();
        let is_possible =
            candidates.into_iter().any(|atom| Bindings::default().unify(terms, test, atom).is_ok());
        let is_unread =
            report.may_be_unread(name(tested)) || unknown.is_some_and(|it| report.may_be_unread(name(it)));
        if is_possible && unknown.is_none() || is_unread {
            return None;
        }
        let hint = self.guess(input, tested, unknown, report).unwrap_or_else(|| {
            let cause = if input == program.keywords.does {
                "no rule for `legal` gives it"
            } else if report.is_stanford {
                "no `init` or effect adds it"
            } else {
                "no rule for `init` or `next` starts it"
            };
            format!("{cause}; check its name and arguments")
        });
        Some((unknown.unwrap_or(tested), hint))
    }

    /// What may have been meant by a test of this fluent or move. `unknown` is a part of it that nothing derives.
    fn guess(
        &mut self,
        input: RelationId,
        tested: Functor,
        unknown: Option<Functor>,
        report: &mut Report,
    ) -> Option<String> {
        let program = self.program;
        let name = |functor| name_of(program, functor);
        if self.kinds.contains(&(input, tested)) {
            let mut parts = self.parts.iter().copied().map(name);
            return report.nearest(name(unknown?), &mut parts).map(did_you_mean);
        }
        let is_relation =
            program.by_functor.get(&tested).is_some_and(|&it| program.relations[it].is_defined());
        if is_relation && input == program.keywords.true_ {
            return Some(format!(
                "{} is a relation, not a fluent; test it without `true`",
                quoted(name(tested))
            ));
        }
        self.comparisons += self.kinds.len();
        let (symbol, arity) = tested;
        let kinds = self.kinds.iter().filter(|&&(of, _)| of == input).map(|&(_, kind)| kind);
        match kinds.clone().filter(|&(other, _)| other == symbol).min() {
            Some((_, usual)) => {
                Some(format!("{} has {}, not {arity}", quoted(name(tested)), arguments(usual)))
            }
            None => report.nearest(name(tested), &mut kinds.map(name)).map(did_you_mean),
        }
    }
}

fn name_of(program: &Program, (symbol, _): Functor) -> &str {
    program.symbols.name(symbol)
}

/// Whether a clause only keeps a fluent that is true already.
fn is_frame(program: &Program, clause: &Clause) -> bool {
    let Program { keywords, terms, .. } = program;
    clause.relation == keywords.next
        && clause.body.iter().any(|literal| {
            matches!(literal.kind, LiteralKind::Positive(relation, atom)
                if relation == keywords.true_ && terms.arguments(atom) == terms.arguments(clause.head))
        })
}

/// The relation and the position that supply an argument of the head, if that is a bare variable.
fn passed_on(program: &Program, clause: &Clause, position: usize) -> Option<(RelationId, usize)> {
    let variable = program.terms.arguments(clause.head)[position];
    if program.terms.functor(variable).is_some() {
        return None;
    }
    clause.body.iter().find_map(|literal| match literal.kind {
        LiteralKind::Positive(relation, atom) if !program.is_input(relation) => {
            Some((relation, program.terms.arguments(atom).iter().position(|&argument| argument == variable)?))
        }
        _ => None,
    })
}
