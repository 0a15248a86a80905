//! Answers: how they enter a table, and what becomes of the tables when a query ends.

use super::cache::Derivation;
use super::search::{AnswerMode, Deduction, ROOT, Resolvent, Status, StuckLiteral, Table, TableId};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limit;
use crate::base::memory;
use crate::base::source::Span;
use crate::compile::{ClauseId, LiteralKind};
use crate::term::{ArithmeticError, BuiltIn, PatternIndex, Term, TermId};

/// Remembered answers of one kind are dropped when they pass this many bytes.
const MAX_MEMO_BYTES: usize = 64 << 20;

impl Deduction<'_> {
    /// Takes the answer of a clause that has no literal left.
    pub(super) fn conclude(
        &mut self,
        table: TableId,
        clause: ClauseId,
        instance: TermId,
        premises: Vec<(usize, TermId)>,
    ) -> Result<()> {
        let program = self.program;
        if table == ROOT && self.mode == AnswerMode::AllGround && !self.terms.is_ground(instance) {
            let head = program.clause_term(clause, program.clauses[clause].head);
            let what = format!("derives {}", quoted(head.display(program.syntax)));
            return Err(self.unbound(clause, instance, &what, program.span_of(clause)));
        }
        let Table { relation, goal, .. } = self.tables[table];
        if let Some(derivations) = &mut self.cache.derivations
            && self.by_goal.get(&goal) == Some(&table)
            && !self.cache.facts.contains(program, relation, instance)
        {
            derivations.entry(self.terms.canonical(instance)).or_insert_with(|| {
                self.heap_bytes += 64 + size_of_val(&premises[..]);
                Derivation { clause, premises }
            });
        }
        self.add_answer(table, instance)
    }

    pub(super) fn add_answer(&mut self, id: TableId, instance: TermId) -> Result<()> {
        self.spend_on(instance)?;
        let answer = self.terms.canonical(instance);
        let table = &mut self.tables[id];
        if table.status == Status::Complete {
            return Ok(());
        } else if answer == table.goal {
            // Any other answer would be an instance of this one. So a ground goal stops at its first proof.
            table.status = Status::Complete;
            table.floundering = None;
        } else if !self.answered.insert((id, answer)) {
            return Ok(());
        }
        let known = table.answers.len() as u32;
        table.answers.push(answer);
        self.heap_bytes += size_of::<TermId>();
        let mut consumers = std::mem::take(&mut table.consumers);
        consumers.retain(|&mut consumer| {
            self.tables[self.consumers[consumer].resolvent.table].status != Status::Complete
        });
        for &consumer in &consumers {
            if self.consumers[consumer].read == known {
                self.schedule(consumer);
            }
        }
        self.cache.budget.count(consumers.len() as u64 / 4);
        self.tables[id].consumers = consumers;
        if id == ROOT { self.admit(answer) } else { Ok(()) }
    }

    /// Checks that the user can be given one more answer. Sharing lets a term be far larger than its cost so far.
    fn admit(&mut self, answer: TermId) -> Result<()> {
        let size = self.terms.size(answer);
        let limits = &self.cache.limits;
        self.exported += u64::from(size) * Term::BYTES_PER_SYMBOL;
        if size > limits.term_size {
            let subject = self.describe(self.tables[ROOT].relation);
            let what = format!("an answer to {subject} has more than {} symbols", limits.term_size);
            Err(Error::limit(Limit::TermSize, what))
        } else if self.exported > limits.query_memory {
            Err(self.spent(Limit::QueryMemory))
        } else {
            Ok(())
        }
    }

    /// Ends a search that has run, and returns the answers of the root.
    pub(super) fn finish(mut self) -> Result<Vec<TermId>> {
        // Sorting and printing the answers takes about as much again as their terms.
        memory::check_room(2 * self.exported)?;
        let mut answers = self.tables[ROOT].answers.to_vec();
        match (self.mode, self.tables[ROOT].floundering) {
            (AnswerMode::One, _) if !answers.is_empty() => answers.truncate(1),
            (_, Some(floundering)) => return Err(self.stuck_error(floundering.cause)),
            (AnswerMode::All, None) => answers = self.most_general(answers)?,
            _ => {}
        }
        self.remember_complete_tables();
        Ok(answers)
    }

    fn remember_complete_tables(&mut self) {
        for memo in self.cache.memos.iter_mut().filter(|memo| memo.bytes > MAX_MEMO_BYTES) {
            *memo = Default::default();
        }
        for (&goal, &id) in &self.by_goal {
            let table = &self.tables[id];
            // An answer with a variable must be found again, so that a later query can blame its rule.
            let is_ground = table.answers.iter().all(|&answer| self.terms.is_ground(answer));
            if table.status == Status::Complete && table.floundering.is_none() && is_ground {
                let memo = &mut self.cache.memos[self.program.relations[table.relation].dependency as usize];
                memo.answers.entry(goal).or_insert_with(|| {
                    memo.bytes += 64 + size_of_val(&table.answers[..]);
                    table.answers[..].into()
                });
            }
        }
    }

    /// Drops each answer that is an instance of another. Whether it was found depends on the order of the rules.
    fn most_general(&mut self, answers: Vec<TermId>) -> Result<Vec<TermId>> {
        let mut general = PatternIndex::default();
        for &answer in answers.iter().filter(|&&answer| !self.terms.is_ground(answer)) {
            general.insert(self.terms, answer, answer);
        }
        let mut kept = Vec::new();
        'answers: for answer in answers {
            for other in general.candidates(self.terms, answer).into_iter().filter(|&other| other != answer) {
                let renamed = self.terms.shift(other, self.terms.open_size(answer));
                if self.unify(renamed, answer)? {
                    let common = self.bindings.resolve(self.terms, answer);
                    if self.terms.canonical(common) == answer {
                        continue 'answers;
                    }
                }
            }
            kept.push(answer);
        }
        Ok(kept)
    }

    /// What is wrong with the result of a resolvent's literal, if that is a built-in that has yet to run.
    pub(super) fn arithmetic_error(
        &mut self,
        resolvent: Resolvent,
        position: usize,
    ) -> Option<ArithmeticError> {
        let (relation, _) = self.program.clauses[resolvent.clause].body[position].kind.call()?;
        let atom = self.literal(resolvent, position);
        if atom == self.proved {
            return None;
        }
        self.program.computed_fact(self.terms, relation, atom)?.err()
    }

    fn stuck_error(&mut self, stuck: StuckLiteral) -> Error {
        let program = self.program;
        let position = stuck.position as usize;
        let literal = &program.clauses[stuck.resolvent.clause].body[position];
        let atom = self.literal(stuck.resolvent, position);
        let name = |relation| program.relation_name(relation).trim_end_matches(BuiltIn::RESERVED);
        if let Some((relation, _)) = literal.kind.call()
            && let Some(error) = self.arithmetic_error(stuck.resolvent, position)
        {
            let spell = |&input: &TermId| match self.terms.functor(input) {
                Some((symbol, 0)) => program.symbols.spelling(symbol),
                _ => "...".into(),
            };
            let arguments = self.terms.arguments(atom);
            let inputs: Vec<_> = arguments[..arguments.len() - 1].iter().map(spell).collect();
            let message = format!("{} {error}", quoted(format!("{}({})", name(relation), inputs.join(","))));
            let diagnostic = Diagnostic::error("arithmetic", message, &program.source, literal.span)
                .with_hint("a result must be an integer of up to nine digits");
            return Error::diagnosed(ErrorKind::Rules, vec![diagnostic]);
        }
        let what = match literal.kind {
            LiteralKind::Positive(relation, _) => format!("reaches `{}`", name(relation)),
            LiteralKind::Negative(..) => "reaches a negation".to_owned(),
            LiteralKind::Distinct(..) => "reaches `distinct`".to_owned(),
        };
        self.unbound(stuck.resolvent.clause, atom, &what, literal.span)
    }

    /// The error for a term of a clause that had to be ground.
    fn unbound(&self, clause: ClauseId, term: TermId, what: &str, span: Span) -> Error {
        let rule = &self.program.rules[self.program.clauses[clause].rule];
        let name =
            self.terms.variables(term).iter().find_map(|variable| rule.variables.get(variable.0 as usize));
        let variable = name.map_or("a variable".to_owned(), |name| format!("`{name}`"));
        let is_query = self.program.relations[rule.relation].helper_for.is_some();
        let subject =
            format!("{}{}", if is_query { "" } else { "a rule for " }, self.describe(rule.relation));
        let message = format!("{subject} {what} with {variable} unbound");
        let is_in_fact = self.program.clauses[clause].body.is_empty();
        let hint = match name.filter(|name| is_in_fact && name.starts_with(char::is_uppercase)) {
            Some(name) => format!(
                "a capital makes {variable} a variable; for a constant, write `{}`",
                name.to_lowercase()
            ),
            None => format!("add a positive condition that binds {variable}"),
        };
        let diagnostic =
            Diagnostic::error("unbound-variable", message, &self.program.source, span).with_hint(hint);
        Error::diagnosed(if is_query { ErrorKind::Input } else { ErrorKind::Rules }, vec![diagnostic])
    }
}
