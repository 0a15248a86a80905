//! Formulas as text, with only the parentheses that reading them back needs.

use super::formula::{Formula, Junction, Quantifier};

/// One way of spelling the connectives.
#[derive(Debug)]
pub(crate) struct Notation {
    pub(crate) not: &'static str,
    pub(crate) and: &'static str,
    pub(crate) or: &'static str,
    pub(crate) implies: &'static str,
    pub(crate) iff: &'static str,
    pub(crate) all: &'static str,
    pub(crate) exists: &'static str,
    pub(crate) truth: &'static str,
    pub(crate) falsity: &'static str,
}

impl Notation {
    pub(crate) fn new(ascii: bool) -> &'static Self {
        const fn notation(
            [not, and, or, implies, iff, all, exists, truth, falsity]: [&'static str; 9],
        ) -> Notation {
            Notation { not, and, or, implies, iff, all, exists, truth, falsity }
        }
        static ASCII: Notation =
            notation(["~", "&", "|", "=>", "<=>", "forall ", "exists ", "true", "false"]);
        static UNICODE: Notation = notation(["¬", "∧", "∨", "⇒", "⇔", "∀", "∃", "⊤", "⊥"]);
        if ascii { &ASCII } else { &UNICODE }
    }
}

/// How tightly a formula holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Iff,
    Implies,
    Or,
    And,
    Unary,
}

pub(crate) struct Printer<'a, A, V> {
    pub(crate) notation: &'a Notation,
    pub(crate) atom: &'a dyn Fn(&A) -> String,
    pub(crate) variable: &'a dyn Fn(&V) -> String,
}

impl<A, V> Printer<'_, A, V> {
    pub(crate) fn print(&self, formula: &Formula<A, V>) -> String {
        let mut text = String::new();
        self.write(formula, Binding::Iff, &mut text);
        text
    }

    /// Writes a formula in a place that needs at least the binding `least`.
    fn write(&self, formula: &Formula<A, V>, least: Binding, text: &mut String) {
        let notation = self.notation;
        // The sign between the parts, the formula's binding, and the binding of the parts before the last.
        let (sign, binding, leading) = match formula {
            Formula::Atom(atom) => return text.push_str(&(self.atom)(atom)),
            Formula::Join(junction, parts) if parts.is_empty() => {
                let value = if *junction == Junction::And { notation.truth } else { notation.falsity };
                return text.push_str(value);
            }
            Formula::Not(inner) => {
                text.push_str(notation.not);
                return self.write(inner, Binding::Unary, text);
            }
            Formula::Quantified(quantifier, variable, inner) => {
                let sign = if *quantifier == Quantifier::All { notation.all } else { notation.exists };
                text.extend([sign, &(self.variable)(variable), " "]);
                return self.write(inner, Binding::Unary, text);
            }
            Formula::Join(Junction::And, _) => (notation.and, Binding::And, Binding::And),
            Formula::Join(Junction::Or, _) => (notation.or, Binding::Or, Binding::Or),
            Formula::Implies(_) => (notation.implies, Binding::Implies, Binding::Or),
            Formula::Iff(_) => (notation.iff, Binding::Iff, Binding::Implies),
        };
        let Some((last, before)) = formula.parts().split_last() else { return };
        text.push_str(if binding < least { "(" } else { "" });
        for part in before {
            self.write(part, leading, text);
            text.extend([" ", sign, " "]);
        }
        self.write(last, binding, text);
        text.push_str(if binding < least { ")" } else { "" });
    }
}
