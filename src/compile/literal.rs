//! A literal as it is shown to people, in a clause or in a proof.

use std::sync::Arc;

use crate::term::{Syntax, Term};

#[derive(Clone, Debug)]
pub(crate) enum SourceLiteral {
    Atom(Term),
    Not(Term),
    Distinct(Term, Term),
    /// Part of a rule as written, with the values of its variables.
    Text(String, Vec<(Arc<str>, Term)>),
}

impl SourceLiteral {
    pub(crate) fn to_text(&self, syntax: Syntax) -> String {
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
