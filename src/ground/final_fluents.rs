//! Finds *final* fluents: those that make a state terminal whatever else is true in it.
//!
//! A state with a final fluent has no successor, so nothing needs to be derived from one. That bounds a counter
//! such as `(step (s (s z)))` which the rules would otherwise raise for ever.

use std::sync::Arc;

use super::prover::GroundProver;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::compile::{Dependency, LiteralKind, Program};
use crate::term::{Codec, TermId, Terms};

pub(super) struct FinalFluents<'a> {
    program: &'a Program,
    limits: &'a Limits,
    /// Runs the [`monotone`] rules. It is made on first use, since most games never need it.
    prover: Option<GroundProver>,
    has_arithmetic: bool,
}

impl<'a> FinalFluents<'a> {
    pub(super) fn new(program: &'a Program, limits: &'a Limits) -> Self {
        Self { program, limits, prover: None, has_arithmetic: program.has_arithmetic() }
    }

    /// Without arithmetic, tries only a fluent with a compound argument, since there are finitely many others.
    pub(super) fn is_final(&mut self, terms: &Terms, fluent: TermId, budget: &mut Budget) -> Result<bool> {
        if !self.has_arithmetic
            && terms.arguments(fluent).iter().all(|&argument| terms.arguments(argument).is_empty())
        {
            return Ok(false);
        }
        budget.spend(terms.size(fluent) as usize)?;
        let program = self.program;
        let prover = self.prover.get_or_insert_with(|| GroundProver::new(&monotone(program), self.limits));
        let fluent = Codec::new(&program.terms).transfer(terms, fluent, prover.terms_mut());
        prover.set_state(&[fluent]);
        Ok(!prover.answers(program.keywords.terminal, &[], budget)?.is_empty())
    }
}

/// The rules with every negation of a dynamic atom made false. What they prove in a state, the real rules prove in
/// every state that contains it.
fn monotone(program: &Program) -> Arc<Program> {
    let mut monotone = program.clone();
    let never = LiteralKind::Distinct(program.roles[0], program.roles[0]);
    for clause in monotone.clauses.iter_mut() {
        for literal in &mut clause.body {
            if let LiteralKind::Negative(relation, _) = literal.kind
                && program.relations[relation].dependency != Dependency::Static
            {
                literal.kind = never;
            }
        }
    }
    Arc::new(monotone)
}
