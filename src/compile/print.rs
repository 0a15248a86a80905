//! Compiled rules as text, for people who want to see what the compiler made.

use super::program::{ClauseId, Dependency, LiteralKind, Program, RelationId};
use crate::base::sort::DynSort;
use crate::term::{Syntax, TermId};

impl Program {
    /// A clause on one line, in the rules' syntax, with its literals in their compiled order.
    pub(crate) fn clause_text(&self, id: ClauseId) -> String {
        let clause = &self.clauses[id];
        let is_kif = self.syntax == Syntax::Kif;
        let show = |term: TermId| self.clause_term(id, term).display(self.syntax).to_string();
        let literals = clause.body.iter().map(|literal| match literal.kind {
            LiteralKind::Positive(_, atom) => show(atom),
            LiteralKind::Negative(_, atom) if is_kif => format!("(not {})", show(atom)),
            LiteralKind::Negative(_, atom) => format!("~{}", show(atom)),
            LiteralKind::Distinct(left, right) if is_kif => {
                format!("(distinct {} {})", show(left), show(right))
            }
            LiteralKind::Distinct(left, right) => format!("distinct({},{})", show(left), show(right)),
        });
        match literals.collect::<Vec<_>>() {
            body if body.is_empty() => show(clause.head),
            body if is_kif => format!("(<= {} {})", show(clause.head), body.join(" ")),
            body => format!("{} :- {}", show(clause.head), body.join(" & ")),
        }
    }

    /// `name/arity`.
    pub(crate) fn relation_text(&self, relation: RelationId) -> String {
        format!("{}/{}", self.relation_name(relation), self.relations[relation].arity)
    }

    /// Each relation with one that its clauses call, and whether under a negation; in order, without repeats.
    pub(crate) fn dependencies(&self) -> Vec<(RelationId, RelationId, bool)> {
        let mut edges = Vec::new();
        for clause in self.clauses.iter() {
            for literal in &clause.body {
                let negated = matches!(literal.kind, LiteralKind::Negative(..));
                edges.extend(literal.kind.call().map(|(callee, _)| (clause.relation, callee, negated)));
            }
        }
        edges.dyn_sort_by(Ord::cmp);
        edges.dedup();
        edges
    }
}

impl Dependency {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Static => "nothing",
            Self::State => "the state",
            Self::Moves => "the moves",
        }
    }
}
