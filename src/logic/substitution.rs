//! Substitutions: their application and composition.

use std::collections::{HashMap, HashSet};
use std::fmt;

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::hash::IdMap;
use crate::logic::fol::Signature;
use crate::term::{Term, TermId};

/// Terms to put in the place of variables. No variable is bound twice, or to itself.
///
/// The bindings keep their order, which equality ignores. `Display` writes them in KIF.
///
/// ```
/// use hornet::logic::{Reader, Substitution};
///
/// let mut reader = Reader::new();
/// let mut term = |text| reader.term(text);
/// let substitution = Substitution::new([(term("X")?, term("Y")?), (term("Y")?, term("f(b)")?)])?;
/// assert_eq!(substitution.apply(&term("R(X,Y)")?), term("R(Y,f(b))")?);
/// assert_eq!([substitution.get("X"), substitution.get("?X")], [Some(&term("Y")?); 2]);
/// assert_eq!(substitution.compose(&substitution).to_string(), "{?X = (f b), ?Y = (f b)}");
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Substitution {
    bindings: Vec<(Term, Term)>,
}

impl Substitution {
    /// A substitution from pairs of a variable and its value. [`default`](Self::default) is the empty one.
    ///
    /// # Errors
    /// If the first of a pair is no variable, or a variable has two pairs.
    pub fn new(bindings: impl IntoIterator<Item = (Term, Term)>) -> Result<Self> {
        let bindings: Vec<_> = bindings.into_iter().collect();
        let mut bound = HashSet::new();
        for (variable, _) in &bindings {
            if !variable.is_variable() || !bound.insert(variable) {
                let fault = if variable.is_variable() { "is bound twice" } else { "is not a variable" };
                return Err(Error::new(ErrorKind::Input, format!("`{variable}` {fault}")));
            }
        }
        Ok(Self::of_distinct(bindings))
    }

    pub(super) fn of_distinct(bindings: impl IntoIterator<Item = (Term, Term)>) -> Self {
        Self { bindings: bindings.into_iter().filter(|(variable, value)| variable != value).collect() }
    }

    /// The value of the variable with this [name](Term::name), if it is bound. The name may have a `?` before it.
    pub fn get(&self, variable: &str) -> Option<&Term> {
        let named = |name| self.iter().find(|(bound, _)| bound.name() == name).map(|(_, value)| value);
        named(variable).or_else(|| named(variable.strip_prefix('?')?))
    }

    /// Each variable with its value.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Term, &Term)> {
        self.bindings.iter().map(|(variable, value)| (variable, value))
    }

    /// Replaces all variables at once: a value that has been put in is not looked at again.
    #[must_use]
    pub fn apply(&self, term: &Term) -> Term {
        self.applier()(term)
    }

    /// The substitution that does what this one does, followed by `next`.
    #[must_use]
    pub fn compose(&self, next: &Self) -> Self {
        let mut apply = next.applier();
        let bound: HashSet<&Term> = self.iter().map(|(variable, _)| variable).collect();
        let own = self.iter().map(|(variable, value)| (variable.clone(), apply(value)));
        Self::of_distinct(
            own.chain(next.bindings.iter().filter(|(variable, _)| !bound.contains(variable)).cloned()),
        )
    }

    fn applier(&self) -> impl FnMut(&Term) -> Term {
        let mut signature = Signature::new();
        let import = |(variable, value)| (signature.import(variable), signature.import(value));
        let values: IdMap<TermId, TermId> = self.iter().map(import).collect();
        move |term| {
            let term = signature.import(term);
            let replaced = signature.terms.substitute(term, |terms, variable| {
                let itself = terms.variable(variable);
                values.get(&itself).copied().unwrap_or(itself)
            });
            signature.export(replaced)
        }
    }
}

impl PartialEq for Substitution {
    fn eq(&self, other: &Self) -> bool {
        self.iter().collect::<HashMap<_, _>>() == other.iter().collect()
    }
}

impl Eq for Substitution {}

impl fmt::Display for Substitution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bindings: Vec<String> =
            self.iter().map(|(variable, value)| format!("{variable} = {value}")).collect();
        write!(f, "{{{}}}", bindings.join(", "))
    }
}
