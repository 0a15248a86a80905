//! The logic underneath the reasoner: substitutions, unification, clause form and entailment.
//!
//! A [`Reader`] turns text into [`Term`](crate::Term)s and [`Formula`]s. Letter case matters here, unlike in
//! GDL, and there is no equality.
//!
//! ```
//! use hornet::Limits;
//! use hornet::logic::{Entailment, Reader, entails};
//!
//! let mut reader = Reader::new();
//! let premises = [reader.formula("∀x (man(x) ⇒ mortal(x))")?, reader.formula("man(socrates)")?];
//! let goal = reader.formula("∃y mortal(y)")?;
//! let Entailment::Yes(proof) = entails(&premises, &goal, &Limits::default()) else { panic!() };
//! assert_eq!(proof.witness().unwrap().to_string(), "{?y = socrates}");
//! # Ok::<(), hornet::Error>(())
//! ```

mod fol;
mod formula;
mod proof;
mod reader;
mod substitution;
mod unification;

pub use formula::{Clause, Formula, Literal};
pub use proof::{Entailment, Proof, Step, entails, entails_cancellable};
pub use reader::Reader;
pub use substitution::Substitution;
pub use unification::{Disagreement, Unification, UnificationTrace, unify, unify_traced};
