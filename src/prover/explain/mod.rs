//! Why a query holds, or why not, as a tree of lines in terms of the source.
//!
//! The tree is a list in reading order, built from a stack, since a proof can be of any depth. A helper relation
//! never shows: its proof takes its place, and where it fails the line has the text that it stands for.

mod claim;
mod failure;
mod proof;

use super::answer::Answer;
use super::earley::EarleySolver;
use crate::base::error::Result;
use crate::base::hash::IdSet;
use crate::base::source::{Source, Span};
use crate::compile::{ClauseId, Program, Query, RelationId, RuleId};
use crate::term::{Bindings, Term, TermId, Terms};
use claim::Claim;

#[derive(Debug)]
pub(crate) struct Explanation {
    /// The one that is proved; `None` if the query fails.
    pub(crate) answer: Option<Answer>,
    pub(crate) lines: Vec<Line>,
}

#[derive(Debug)]
pub(crate) struct Line {
    /// The line bears on the last one before it that is one less deep.
    pub(crate) depth: usize,
    pub(crate) claim: Claim,
    pub(crate) reason: Reason,
    pub(crate) origin: Origin,
}

/// The rule or fact that proves a claim, or that fails at it.
#[derive(Debug)]
pub(crate) enum Origin {
    Written(Source, Span),
    /// A rule that Stanford's dialect takes for granted.
    Implied,
    /// The query itself, or nothing.
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Reason {
    Fact,
    /// It is true in the state.
    State,
    /// The lines under it are the rule's conditions.
    Rule,
    /// It is proved on an earlier line.
    Above,
    /// A negation that holds, as nothing proves what it denies.
    Unprovable,
    /// A `distinct` that holds.
    Differ,
    /// The first literal of a rule that cannot be satisfied. The lines under it say why.
    Fails,
    /// An atom that fails since no rule or fact has a head that matches it.
    NoMatch,
    NotInState,
    /// A `does` that fails, as all do in a question about a state.
    NoMove,
}

/// A line, or lines, still to be written.
enum Pending {
    Line(Line),
    /// The proof of `instance`, which is an instance of `answer`, under the line `claim`.
    Proof {
        depth: usize,
        claim: Option<Claim>,
        answer: TermId,
        instance: TermId,
    },
    /// Where each rule for a goal stops, and the same for those literals, `levels` deep in all.
    Failure {
        depth: usize,
        relation: RelationId,
        goal: TermId,
        levels: u32,
    },
}

pub(super) struct Explainer<'a> {
    program: &'a Program,
    terms: &'a mut Terms,
    solver: &'a mut EarleySolver,
    /// A second solver, since keeping derivations rules out forwarding tail calls.
    recorder: EarleySolver,
    /// The atoms that have had their explanation.
    explained: IdSet<TermId>,
    symbols_left: u64,
}

impl<'a> Explainer<'a> {
    pub(super) fn new(program: &'a Program, terms: &'a mut Terms, solver: &'a mut EarleySolver) -> Self {
        let symbols_left = solver.limits().query_memory / Term::BYTES_PER_SYMBOL;
        Self {
            recorder: solver.recorder(),
            program,
            terms,
            solver,
            explained: IdSet::default(),
            symbols_left,
        }
    }

    /// Proves `answer`, or else explains why the query has none.
    pub(super) fn explain(mut self, query: &Query, answer: Option<TermId>) -> Result<Vec<Line>> {
        let mut pending = match answer {
            Some(answer) => Vec::from_iter(self.prove(0, query.relation, answer)?),
            None => vec![Pending::Failure {
                depth: 0,
                relation: query.relation,
                goal: query.goal,
                levels: failure::LEVELS,
            }],
        };
        let mut lines = Vec::new();
        while let Some(next) = pending.pop() {
            let parts = match next {
                Pending::Line(line) => {
                    lines.push(line);
                    continue;
                }
                Pending::Proof { depth, claim, answer, instance } => {
                    self.proof(depth, claim, answer, instance)?
                }
                Pending::Failure { depth, relation, goal, levels } => {
                    self.failure(depth, relation, goal, levels)?
                }
            };
            pending.extend(parts.into_iter().rev());
        }
        Ok(lines)
    }

    /// Binds a clause's variables so that each of its terms equals the value beside it. Those that stay unbound
    /// keep their names.
    fn bind(&mut self, clause: ClauseId, pairs: impl IntoIterator<Item = (TermId, TermId)>) -> Bindings {
        let mut apart = self.program.variable_count(clause);
        let mut bindings = Bindings::default();
        for (term, value) in pairs {
            let value = self.terms.canonical(value);
            let value = self.terms.shift(value, apart);
            apart += self.terms.open_size(value);
            let unified = bindings.unify(self.terms, value, term);
            debug_assert!(unified.is_ok(), "the solver has unified these");
        }
        bindings
    }

    fn origin(&self, rule: RuleId) -> Origin {
        let rule = &self.program.rules[rule];
        let (source, span) = self.program.source.locate(rule.span);
        match rule.is_implied {
            _ if self.is_helper(rule.relation) => Origin::None,
            true => Origin::Implied,
            false => Origin::Written(source.clone(), span),
        }
    }

    fn is_helper(&self, relation: RelationId) -> bool {
        self.program.relations[relation].helper_for.is_some()
    }
}
