//! Formulas, and the clauses that they turn into.

use std::fmt;
use std::sync::Arc;

use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::stack;
use crate::logic::fol::{self, Signature, Stage};
use crate::syntax::Deep;
use crate::syntax::first_order::{Notation, Sentence};
use crate::term::Term;

/// The name and the result of each step.
type Steps = Vec<(String, String)>;

/// A formula of first-order logic, from a [`Reader`](super::Reader). Cheap to clone.
///
/// `Display` writes it without needless parentheses: in ASCII if its connectives were, and otherwise in Unicode.
#[derive(Clone)]
pub struct Formula {
    pub(super) sentence: Arc<Deep<Sentence>>,
    reserved: Arc<[Box<str>]>,
}

impl Formula {
    pub(super) fn new(sentence: Sentence, reserved: Arc<[Box<str>]>, levels: usize) -> Self {
        Self { sentence: Arc::new(Deep::new(sentence, levels)), reserved }
    }

    pub(super) fn lower(&self, signature: &mut Signature) -> fol::Formula {
        self.reserved.iter().for_each(|name| signature.reserve(name));
        signature.lower(&self.sentence.formula)
    }

    /// Clauses that are satisfiable exactly when this formula is, with its free variables universal.
    ///
    /// No two clauses share a variable, and Skolem names differ from every name in the formula. Tautologies and
    /// repeats are left out.
    ///
    /// ```
    /// let formula = hornet::logic::Reader::new().formula("∀x ∃y (person(x) ⇒ mother(x,y))")?;
    /// let clauses = formula.clauses(&hornet::Limits::default())?;
    /// assert_eq!(clauses[0].to_string(), "{¬person(x), mother(x,f(x))}");
    /// # Ok::<(), hornet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the clauses would pass [`Limits::term_size`].
    pub fn clauses(&self, limits: &Limits) -> Result<Vec<Clause>> {
        stack::with_room(self.sentence.levels(), || self.clause_form(None, limits))
    }

    /// Like [`clauses`](Self::clauses), and shows `on_step` the name and the result of each step, as text for people.
    ///
    /// # Errors
    /// As for `clauses`; the steps before the error have been shown.
    pub fn clauses_traced(
        &self,
        limits: &Limits,
        mut on_step: impl FnMut(&str, &str),
    ) -> Result<Vec<Clause>> {
        // The work may be done on another thread, which the caller's function cannot be sent to.
        let mut steps = Vec::new();
        let clauses = stack::with_room(self.sentence.levels(), || self.clause_form(Some(&mut steps), limits));
        for (name, result) in steps {
            on_step(&name, &result);
        }
        clauses
    }

    fn clause_form(&self, mut steps: Option<&mut Steps>, limits: &Limits) -> Result<Vec<Clause>> {
        let mut signature = Signature::new();
        let notation = Notation::new(self.sentence.ascii);
        let formula = self.lower(&mut signature);
        let clauses =
            fol::clause_form(&mut signature, formula, notation, limits, |signature, step, stage| {
                let Some(steps) = &mut steps else { return };
                let result = match stage {
                    Stage::Formula(formula) => signature.formula_text(formula, notation),
                    Stage::Clauses(clauses) => {
                        let texts = clauses.iter().map(|clause| signature.clause_text(clause, notation));
                        texts.collect::<Vec<_>>().join(", ")
                    }
                };
                steps.push((step.to_owned(), result));
            })?;
        let signature = Arc::new(signature);
        let export = |literals| Clause { signature: signature.clone(), literals, notation };
        Ok(clauses.into_iter().map(export).collect())
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = stack::with_room(self.sentence.levels(), || {
            let mut signature = Signature::new();
            let formula = self.lower(&mut signature);
            signature.formula_text(&formula, Notation::new(self.sentence.ascii))
        });
        // Each `_` was read as `_#N`, which would not read back.
        let mut parts = text.split('#');
        let first = parts.next().unwrap_or_default();
        let rest: String = parts.map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit())).collect();
        f.pad(&[first, &rest].concat())
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A disjunction of literals, whose variables are universal. The empty clause is false.
///
/// `Display` writes it as a set, in the notation of the formulas that it comes from: `{¬P(x), Q(x)}`.
#[derive(Clone)]
pub struct Clause {
    pub(super) signature: Arc<Signature>,
    pub(super) literals: Vec<fol::Literal>,
    pub(super) notation: &'static Notation,
}

impl Clause {
    /// The literals, each once.
    pub fn literals(&self) -> impl ExactSizeIterator<Item = Literal> {
        let export = |l: &fol::Literal| Literal { atom: self.signature.export(l.atom), positive: l.positive };
        self.literals.iter().map(export)
    }
}

impl fmt::Display for Clause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.signature.clause_text(&self.literals, self.notation))
    }
}

impl fmt::Debug for Clause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// An array of KIF strings, one for each literal.
impl serde::Serialize for Clause {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.literals().map(|literal| literal.to_string()))
    }
}

/// An atom or its negation. `Display` writes KIF: `(not (P ?x))`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Literal {
    atom: Term,
    positive: bool,
}

impl Literal {
    /// The relation with its arguments.
    pub fn atom(&self) -> &Term {
        &self.atom
    }

    /// Whether the atom stands without negation.
    pub fn is_positive(&self) -> bool {
        self.positive
    }
}

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.positive { self.atom.fmt(f) } else { write!(f, "(not {})", self.atom) }
    }
}
