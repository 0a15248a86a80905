//! Moves the spans of sentences, for a text that is read by itself and then joined to others.

use super::ParsedFile;
use super::ast::{Formula, Rule, Term, TermKind};
use crate::base::source::Span;

fn shift(span: &mut Span, by: u32) {
    *span = Span { start: span.start + by, end: span.end + by };
}

impl ParsedFile {
    pub(crate) fn shift(&mut self, by: u32) {
        self.rules.iter_mut().for_each(|rule| rule.shift(by));
        for operation in &mut self.operations {
            shift(&mut operation.span, by);
            operation.action.shift(by);
            operation.condition.iter_mut().for_each(|formula| formula.shift(by));
            operation.effects.iter_mut().for_each(|effect| effect.atom.shift(by));
        }
        for definition in &mut self.definitions {
            shift(&mut definition.span, by);
            definition.head.shift(by);
            definition.value.shift(by);
        }
    }
}

impl Rule {
    pub(crate) fn shift(&mut self, by: u32) {
        shift(&mut self.span, by);
        self.head.shift(by);
        self.body.iter_mut().for_each(|formula| formula.shift(by));
    }
}

impl Formula {
    fn shift(&mut self, by: u32) {
        let (parts, span) = match self {
            Self::Atom(atom) => return atom.shift(by),
            Self::Not(inner, span) => (std::slice::from_mut(&mut **inner), span),
            Self::And(parts, span) | Self::Or(parts, span) => (&mut parts[..], span),
        };
        shift(span, by);
        for part in parts {
            part.shift(by);
        }
    }
}

impl Term {
    fn shift(&mut self, by: u32) {
        shift(&mut self.span, by);
        if let TermKind::Compound(arguments) = &mut self.kind {
            for argument in arguments {
                argument.shift(by);
            }
        }
    }
}
