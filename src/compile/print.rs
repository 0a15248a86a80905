//! Compiled rules as text, for people who want to see what the compiler made.

use super::literal::SourceLiteral;
use super::program::{ClauseId, LiteralKind, Program, RelationId};
use crate::base::sort::DynSort;
use crate::term::{Syntax, TermId};

impl Program {
    /// A clause on one line, in the rules' syntax, with its literals in their compiled order.
    pub(crate) fn clause_text(&self, id: ClauseId) -> String {
        let clause = &self.clauses[id];
        let is_kif = self.syntax == Syntax::Kif;
        let export = |term: TermId| self.clause_term(id, term);
        let literals = clause.body.iter().map(|literal| match literal.kind {
            LiteralKind::Positive(_, atom) => SourceLiteral::Atom(export(atom)),
            LiteralKind::Negative(_, atom) => SourceLiteral::Not(export(atom)),
            LiteralKind::Distinct(left, right) => SourceLiteral::Distinct(export(left), export(right)),
        });
        let head = export(clause.head).display(self.syntax);
        match literals.map(|literal| literal.to_text(self.syntax)).collect::<Vec<_>>() {
            body if body.is_empty() => head.to_string(),
            body if is_kif => format!("(<= {head} {})", body.join(" ")),
            body => format!("{head} :- {}", body.join(" & ")),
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
