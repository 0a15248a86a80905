//! Full first-order logic without equality: clause form, and entailment by refutation.
//!
//! Atoms are terms of one [`Vocabulary`]. A variable that no quantifier binds is universal. Passes recurse over
//! formulas, whose depth the parser has limited, but never over derived terms, which may have any depth.

mod active;
mod budget;
mod clause;
mod definitions;
mod entail;
mod normal;
mod ordering;
mod quantifiers;
mod saturate;
mod store;
mod subsume;
mod textbook;
mod vocabulary;

pub(crate) use clause::{Input, Literal, Origin};
pub(crate) use entail::{Refutation, refute};
pub(crate) use textbook::{Stage, clause_form};
pub(crate) use vocabulary::Vocabulary;

use crate::term::{TermId, Variable};

pub(crate) type Formula = crate::syntax::first_order::Formula<TermId, Variable>;
