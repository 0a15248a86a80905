//! Where Stanford's own interpreter would play a file in its dialect differently.

use std::collections::{HashMap, HashSet};

use super::report::Report;
use crate::base::diagnostic::quoted;
use crate::syntax::ast::{Formula, Functor, Term, atoms};
use crate::syntax::{ParsedFile, Part, Sentence, is_built_in, parts};

/// What the interpreter asks with a variable, at this argument.
const ASKED_OPEN: [(&str, usize, usize); 5] =
    [("role", 1, 0), ("init", 1, 0), ("legal", 1, 0), ("control", 1, 0), ("goal", 2, 1)];

pub(super) fn check(file: &ParsedFile, report: &mut Report) {
    hidden_facts(file, report);
    literal_order(file, report);
}

/// The interpreter finds a relation by its name alone: among the built-ins, then the rules, and only then the state.
fn hidden_facts(file: &ParsedFile, report: &mut Report) {
    let name_of = |term: &Term| term.name.to_lowercase();
    // In reverse, so that the first head of each name stays.
    let heads: HashMap<String, &Term> =
        file.rules.iter().rev().map(|it| (name_of(&it.head), &it.head)).collect();
    let operations: HashSet<Functor> = file.operations.iter().map(|it| it.action.functor()).collect();
    let initial =
        file.rules.iter().filter(|rule| rule.head.is("init", 1)).map(|rule| &rule.head.arguments()[0]);
    let effects = file.operations.iter().flat_map(|operation| &operation.effects);
    let added =
        effects.filter(|it| !it.deletes && !operations.contains(&it.atom.functor())).map(|it| &it.atom);
    let facts = Vec::from_iter(initial.chain(added).filter(|fact| !fact.is_variable()));
    let asked = file.sentences().flat_map(|sentence| atoms(sentence.body)).flat_map(|(atom, _)| parts(atom));
    let mut asked: HashSet<Functor> =
        asked.filter(|&(part, _)| part == Part::Goal).map(|(_, goal)| goal.functor()).collect();
    let by_the_interpreter = [("control", 1), ("legal", 1), ("goal", 2), ("terminal", 0)];
    asked.extend(by_the_interpreter.map(|(name, arity)| (name.to_owned(), arity)));
    for fact in facts.iter().filter(|fact| asked.contains(&fact.functor())) {
        if let Some(head) = heads.get(&name_of(fact)) {
            let message = format!("{} has both rules and facts in the state", quoted(&head.name));
            let hint =
                "Hornet uses both, but Stanford's interpreter then ignores the state; rename one of them";
            report.warn("hidden-state", name_of(fact), head.span, message, hint);
        }
    }
    let all = file.rules.iter().map(|rule| &rule.head).chain(facts);
    for atom in all.filter(|atom| is_built_in(&atom.name) && asked.contains(&atom.functor())) {
        let message = format!("{} is also the name of a built-in", quoted(&atom.name));
        let hint =
            "Hornet uses this file's relation, but Stanford's interpreter uses the built-in; rename it";
        report.warn("hidden-by-built-in", name_of(atom), atom.span, message, hint);
    }
}

/// The interpreter runs literals from left to right, and does not put off one whose variables are still unbound.
fn literal_order(file: &ParsedFile, report: &mut Report) {
    let mut rules: HashMap<Functor, Vec<Sentence>> = HashMap::new();
    for sentence in file.sentences().filter(|sentence| sentence.effects.is_none()) {
        rules.entry(sentence.head.functor()).or_default().push(sentence);
    }
    let pending = ASKED_OPEN.map(|(name, arity, position)| ((name.to_owned(), arity), position));
    let mut order =
        LiteralOrder { own: &rules, open: HashSet::from(pending.clone()), pending: pending.into(), report };
    for sentence in file.sentences() {
        order.sentence(sentence, None);
    }
    while let Some((relation, position)) = order.pending.pop() {
        for &rule in rules.get(&relation).into_iter().flatten() {
            order.sentence(rule, Some(position));
        }
    }
}

struct LiteralOrder<'a> {
    own: &'a HashMap<Functor, Vec<Sentence<'a>>>,
    /// The arguments at which some call has an unbound variable.
    open: HashSet<(Functor, usize)>,
    /// Those whose rules have yet to be looked at.
    pending: Vec<(Functor, usize)>,
    report: &'a mut Report,
}

fn variables(terms: &[Term]) -> impl Iterator<Item = &Term> {
    terms.iter().flat_map(Term::subterms).filter(|term| term.is_variable())
}

impl LiteralOrder<'_> {
    /// `open` is an argument of the head that the caller leaves unbound. The others are taken to be bound.
    fn sentence(&mut self, sentence: Sentence, open: Option<usize>) {
        let given = sentence.head.arguments().chunks(1).enumerate().filter(|(at, _)| Some(*at) != open);
        let mut bound: HashSet<&str> =
            given.flat_map(|(_, it)| variables(it)).filter_map(Term::key).collect();
        let mut literals = Vec::new();
        let mut pending = Vec::from_iter(sentence.body.iter().rev());
        while let Some(formula) = pending.pop() {
            match formula {
                Formula::And(parts, _) | Formula::Or(parts, _) => pending.extend(parts.iter().rev()),
                _ => literals.push((formula, self.arguments(formula))),
            }
        }
        let binders = literals.iter().flat_map(|(_, (_, outputs))| variables(outputs));
        let bound_at_last: HashSet<&str> = binders.filter_map(Term::key).collect();
        let has_branches = sentence.body.iter().any(|formula| matches!(formula, Formula::Or(..)));
        for (formula, (inputs, outputs)) in literals {
            let is_late = |variable: &&Term| {
                variable.key().is_some_and(|key| !bound.contains(key) && bound_at_last.contains(key))
            };
            // What a later branch of a disjunction binds is nothing to this one.
            let is_in_branch = has_branches && !sentence.body.iter().any(|top| std::ptr::eq(top, formula));
            if let Some(late) = inputs.into_iter().flat_map(variables).find(is_late).filter(|_| !is_in_branch)
            {
                let message = format!("this literal comes before the one that binds {}", quoted(&late.name));
                let hint = "Hornet waits for it, but Stanford's interpreter goes from left to right; move this one on";
                self.report.warn("literal-order", formula.span().start, formula.span(), message, hint);
            }
            if let Formula::Atom(atom) = formula {
                for (position, argument) in atom.arguments().iter().enumerate() {
                    let call = (atom.functor(), position);
                    if argument.key().is_some_and(|key| !bound.contains(key))
                        && self.open.insert(call.clone())
                    {
                        self.pending.push(call);
                    }
                }
            }
            bound.extend(variables(outputs).filter_map(Term::key));
        }
    }

    /// The arguments of a literal that must be bound when it runs, and those that it binds.
    fn arguments<'t>(&self, literal: &'t Formula) -> (Vec<&'t [Term]>, &'t [Term]) {
        let mut all = atoms(std::slice::from_ref(literal)).map(|(atom, _)| atom.arguments());
        let Formula::Atom(atom) = literal else {
            return if literal.is_equality() {
                (Vec::new(), all.next().unwrap_or(&[]))
            } else {
                (all.collect(), &[])
            };
        };
        let arguments = atom.arguments();
        let (name, arity) = atom.functor();
        let is_built_in = is_built_in(&name) && !self.own.contains_key(&atom.functor()) && arity > 1;
        let (inputs, outputs) = match &*name {
            "distinct" => arguments.split_at(arity),
            _ if !is_built_in || name == "same" => arguments.split_at(0),
            "member" => (&arguments[1..], &arguments[..1]),
            "mutex" | "leq" | "less" | "symleq" | "symless" | "exists" => arguments.split_at(arity),
            _ => arguments.split_at(arity - 1),
        };
        (vec![inputs], outputs)
    }
}
