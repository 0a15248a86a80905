//! Full first-order logic without equality: clause form, and entailment by refutation.
//!
//! Atoms are terms of one [`Signature`]. A variable that no quantifier binds is universal. Passes recurse over
//! formulas, whose depth the parser has limited, but never over derived terms, which may have any depth.

mod active_set;
mod clause;
mod cnf;
mod definitions;
mod entail;
mod nnf;
mod ordering;
mod passive_set;
mod quantifiers;
mod saturate;
mod signature;
mod subsume;

pub(crate) use clause::{ClauseSource, Literal, Origin};
pub(crate) use cnf::{Stage, clause_form};
pub(crate) use entail::{Refutation, refute};
pub(crate) use signature::Signature;

use crate::term::{TermId, Variable};

pub(crate) type Formula = crate::syntax::first_order::Formula<TermId, Variable>;
