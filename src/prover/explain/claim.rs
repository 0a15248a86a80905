//! A literal of a clause, put back into the words of its rule.

use std::sync::Arc;

use super::Explainer;
use crate::base::error::{Error, Result};
use crate::base::limits::Limit;
use crate::base::source::Span;
use crate::compile::{ClauseId, Literal, LiteralKind, RelationId, RuleId};
use crate::term::{Bindings, Node, Syntax, Term, TermId, Variable};

#[derive(Debug)]
pub(crate) enum Claim {
    Atom(Term),
    Not(Term),
    Distinct(Term, Term),
    /// Part of a rule as written, with the values of its variables.
    Text(String, Vec<(Arc<str>, Term)>),
}

impl Claim {
    pub(crate) fn written(&self, syntax: Syntax) -> String {
        let is_kif = syntax == Syntax::Kif;
        match self {
            Self::Atom(atom) => atom.display(syntax).to_string(),
            Self::Not(atom) if is_kif => format!("(not {atom})"),
            Self::Not(atom) => format!("~{}", atom.display(syntax)),
            Self::Distinct(left, right) if is_kif => format!("(distinct {left} {right})"),
            Self::Distinct(left, right) => {
                format!("distinct({},{})", left.display(syntax), right.display(syntax))
            }
            Self::Text(text, values) if values.is_empty() => text.clone(),
            Self::Text(text, values) => {
                let values = values.iter().map(|(name, value)| format!("{name} = {}", value.display(syntax)));
                format!("{text} with {}", values.collect::<Vec<_>>().join(", "))
            }
        }
    }
}

impl Explainer<'_> {
    /// A literal of a clause under some bindings.
    pub(super) fn claim(&mut self, clause: ClauseId, position: usize, bindings: &Bindings) -> Result<Claim> {
        let (program, rule) = (self.program, self.program.clauses[clause].rule);
        let Literal { kind: mut test, span } = program.clauses[clause].body[position];
        if let LiteralKind::Negative(relation, atom) = test
            && let Some((relation, atom)) = self.only_atom(relation, atom)
        {
            test = LiteralKind::Negative(relation, atom);
        }
        let instance = test.map_terms(|term| bindings.resolve(self.terms, term));
        Ok(match (test, instance) {
            (LiteralKind::Positive(relation, atom) | LiteralKind::Negative(relation, atom), _)
                if self.is_helper(relation) =>
            {
                let mut values = Vec::new();
                for &argument in program.terms.arguments(atom) {
                    let value = bindings.resolve(self.terms, argument);
                    if let Node::Variable(variable) = program.terms.node(argument)
                        && self.terms.functor(value).is_some()
                    {
                        values.push((
                            program.rules[rule].variables[variable].clone(),
                            self.export(Some(rule), value)?,
                        ));
                    }
                }
                Claim::Text(self.text(span), values)
            }
            // This is how the compiler writes an equality that can never hold.
            (LiteralKind::Distinct(left, right), _) if left == right => {
                Claim::Text(self.text(span), Vec::new())
            }
            (_, LiteralKind::Positive(_, atom)) => Claim::Atom(self.export_atom(Some(rule), atom)?),
            (_, LiteralKind::Negative(_, atom)) => Claim::Not(self.export_atom(Some(rule), atom)?),
            (_, LiteralKind::Distinct(left, right)) => {
                Claim::Distinct(self.export(Some(rule), left)?, self.export(Some(rule), right)?)
            }
        })
    }

    /// If this is a call of a helper that only hides the local variables of one atom, that atom.
    fn only_atom(&self, relation: RelationId, call: TermId) -> Option<(RelationId, TermId)> {
        let helper = &self.program.relations[relation];
        let (true, [], &[clause]) = (self.is_helper(relation), &helper.facts[..], &helper.clauses[..]) else {
            return None;
        };
        match self.program.clauses[clause].body[..] {
            [Literal { kind: LiteralKind::Positive(relation, atom), .. }]
                if self.program.clauses[clause].head == call =>
            {
                Some((relation, atom))
            }
            _ => None,
        }
    }

    /// An atom as its author would write it, which differs in Stanford's dialect.
    pub(super) fn untranslated(&mut self, atom: TermId) -> TermId {
        let (program, arguments) = (self.program, self.terms.arguments(atom).to_vec());
        let Some(functor) = self.terms.functor(atom).filter(|_| !program.renamed.is_empty()) else {
            return atom;
        };
        if program.by_functor.get(&functor) == Some(&program.keywords.true_) {
            return arguments[0];
        }
        let written = program.symbols.get(program.renamed.written(program.symbols.name(functor.0)));
        written.map_or(atom, |name| self.terms.apply(name, &arguments))
    }

    pub(super) fn export_atom(&mut self, rule: Option<RuleId>, atom: TermId) -> Result<Term> {
        let atom = self.untranslated(atom);
        self.export(rule, atom)
    }

    /// Names variables as a rule does. Any others are `_`.
    fn export(&mut self, rule: Option<RuleId>, term: TermId) -> Result<Term> {
        let size = u64::from(self.terms.size(term));
        let too_large = || Error::limit(Limit::QueryMemory, "the explanation is too large to write out");
        self.symbols_left = self.symbols_left.checked_sub(size).ok_or_else(too_large)?;
        let name = |variable: Variable| {
            let name = rule.and_then(|rule| self.program.rules[rule].variables.get(variable.0 as usize));
            name.map_or("_", |name| name.trim_start_matches('?')).into()
        };
        Ok(Term::from_store_named(self.terms, &self.program.symbols, term, name))
    }

    /// Source text on one line.
    pub(super) fn text(&self, span: Span) -> String {
        self.program.source.text()[span.range()].split_whitespace().collect::<Vec<_>>().join(" ")
    }
}
