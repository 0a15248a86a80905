//! Traces a match that cannot go on, end or be scored to a fluent that it lost.
//!
//! The rules that would have helped stop at some fluents. A move usually replaces a fluent by another of its kind, so a
//! loss is suspect only if the step left fewer of that kind, and most of all if it left none.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::time::Duration;

use crate::analysis::FaultKind;
use crate::analysis::trace::MatchTrace;
use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::diagnostic::quoted;
use crate::base::error::Result;
use crate::base::hash::IdSet;
use crate::base::source::Span;
use crate::compile::{Dependency, LiteralKind, Program, RelationId};
use crate::game::Reasoner;
use crate::prover::{Obstacle, Resolver};
use crate::term::{Bindings, Term, TermId, Variable};

/// How many failing goals are looked into, and the work and time that they may take.
const MAX_GOALS: usize = 30;
const MAX_WORK: u64 = 1_000_000;
const MAX_TIME: Duration = Duration::from_secs(1);

pub(super) struct LostFluent {
    /// Where the nearest `next` rule fails; if there is none, `needed_at`.
    pub(super) span: Span,
    /// The literal that tests the fluent.
    pub(super) needed_at: Span,
    pub(super) hint: String,
}

/// A step that took a fluent away. The fields are in the order in which they make it a better suspect.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Loss {
    is_last_of_kind: bool,
    /// Counted from 1. An early loss may have caused the later ones.
    step: Reverse<usize>,
    needed_at: Reverse<Span>,
    fluent: TermId,
}

pub(super) fn trace(
    reasoner: &mut Reasoner,
    kind: FaultKind,
    trace: &MatchTrace,
) -> Result<Option<LostFluent>> {
    let game = reasoner.game().clone();
    let program = game.program();
    let mut resolver = Resolver::new(program.clone(), game.limits());
    let terms = resolver.terms_mut();
    let relation = match kind {
        FaultKind::NoLegalMove => program.keywords.legal,
        FaultKind::NoGoal => program.keywords.goal,
        FaultKind::Endless => program.keywords.terminal,
        FaultKind::ManyGoals | FaultKind::BadGoal => return Ok(None),
    };
    let role = trace.faults.iter().find(|&&(found, _)| found == kind).and_then(|&(_, role)| role);
    let arguments =
        role.map_or(Vec::new(), |role| vec![program.roles[role.index()], terms.variable(Variable(0))]);
    let goal = terms.apply(program.relations[relation].name, &arguments);

    let mut state = game.initial_state();
    let mut states = vec![game.fluent_ids(&state, terms)?];
    for joint_move in &trace.moves {
        reasoner.advance(&mut state, joint_move)?;
        states.push(game.fluent_ids(&state, terms)?);
    }
    let budget = Budget::for_query(game.limits(), &CancelToken::new());
    resolver.set_budget(budget.with_work(MAX_WORK).with_time(MAX_TIME));
    let mut tracer = Tracer { program, resolver, states };
    let mut losses = tracer.losses(relation, goal)?;
    if kind == FaultKind::NoLegalMove {
        // The moves may have run out only because the match did not end when it should have.
        let terminal =
            tracer.resolver.terms_mut().apply(program.relations[program.keywords.terminal].name, &[]);
        let before_the_end = tracer.losses(program.keywords.terminal, terminal)?;
        losses.extend(before_the_end.into_iter().filter(|it| it.is_last_of_kind));
    } else {
        // An end or a goal often waits for a fluent that is meant to come and go, such as a check in chess.
        losses.retain(|loss| tracer.of_kind(0, loss.fluent).next().is_some());
    }
    let Some(loss) = losses.into_iter().max() else { return Ok(None) };
    let mut moves = Vec::new();
    for &mv in &trace.moves[loss.step.0 - 1] {
        moves.push(game.move_id(mv, tracer.resolver.terms_mut())?);
    }
    tracer.explain(loss, &moves)
}

struct Tracer<'a> {
    program: &'a Program,
    resolver: Resolver,
    /// The fluents before each step, and after the last.
    states: Vec<Vec<TermId>>,
}

impl Tracer<'_> {
    fn span(&self, obstacle: &Obstacle) -> Span {
        self.program.clauses[obstacle.clause].body[obstacle.position].span
    }

    /// The losses of the fluents for lack of which a goal fails in the last state.
    fn losses(&mut self, relation: RelationId, goal: TermId) -> Result<Vec<Loss>> {
        self.resolver.set_fluents(&self.states[self.states.len() - 1]);
        let mut pending = VecDeque::from([(relation, goal)]);
        let mut seen = IdSet::default();
        let mut losses = Vec::new();
        while let Some((relation, goal)) = pending.pop_front() {
            for obstacle in self.resolver.obstacles(relation, goal)? {
                let LiteralKind::Positive(relation, atom) = obstacle.kind else { continue };
                let atom = self.resolver.terms_mut().canonical(atom);
                if relation == self.program.keywords.true_ {
                    losses.extend(
                        self.last_loss(self.resolver.terms().arguments(atom)[0], self.span(&obstacle)),
                    );
                } else if self.program.relations[relation].dependency > Dependency::Static
                    && seen.len() < MAX_GOALS
                    && seen.insert(atom)
                {
                    pending.push_back((relation, atom));
                }
            }
        }
        Ok(losses)
    }

    /// The fluents of a state that have the same functor as this one.
    fn of_kind(&self, step: usize, fluent: TermId) -> impl Iterator<Item = TermId> {
        let functor = self.resolver.terms().functor(fluent);
        self.states[step]
            .iter()
            .copied()
            .filter(move |&other| self.resolver.terms().functor(other) == functor)
    }

    /// The last step that took away an instance of `pattern`, or the last fluent of its kind, with no replacement.
    fn last_loss(&self, pattern: TermId, needed_at: Span) -> Option<Loss> {
        let is_last_of_kind = self.of_kind(self.states.len() - 1, pattern).next().is_none();
        let instance = |step| {
            self.of_kind(step, pattern)
                .find(|&fluent| Bindings::default().unify(self.resolver.terms(), pattern, fluent).is_ok())
        };
        let lost =
            |step| instance(step).or_else(|| self.of_kind(step, pattern).next().filter(|_| is_last_of_kind));
        let mut steps = (0..self.states.len() - 1).rev();
        let (before, fluent) = steps.find_map(|step| lost(step).map(|fluent| (step, fluent)))?;
        let is_fewer = self.of_kind(before + 1, pattern).count() < self.of_kind(before, pattern).count();
        is_fewer.then_some(Loss {
            is_last_of_kind,
            step: Reverse(before + 1),
            needed_at: Reverse(needed_at),
            fluent,
        })
    }

    /// Finds the rule for `next` that came nearest to keeping the fluent.
    fn explain(&mut self, loss: Loss, moves: &[TermId]) -> Result<Option<LostFluent>> {
        let program = self.program;
        let Loss { step: Reverse(step), fluent, needed_at: Reverse(needed_at), .. } = loss;
        // A counter or a turn marker is meant to change, so any successor would have done.
        let is_single = loss.is_last_of_kind && self.of_kind(step - 1, fluent).count() == 1;
        let (wanted, verb) = match self.resolver.terms().functor(fluent) {
            Some((name, arity)) if is_single && arity > 0 => {
                let any: Vec<_> = (0..arity as u32)
                    .map(|number| self.resolver.terms_mut().variable(Variable(number)))
                    .collect();
                (self.resolver.terms_mut().apply(name, &any), "keeps or replaces")
            }
            _ => (fluent, "keeps"),
        };
        let goal = self.resolver.terms_mut().apply(program.relations[program.keywords.next].name, &[wanted]);
        self.resolver.set_fluents(&self.states[step - 1]);
        self.resolver.set_moves(moves);
        let mut obstacles = self.resolver.obstacles(program.keywords.next, goal)?;
        obstacles.retain(|it| !program.rules[program.clauses[it.clause].rule].is_implied);
        let literals_left = |it: &Obstacle| program.clauses[it.clause].body.len() - it.position;
        let nearest =
            obstacles.iter().min_by_key(|it| (it.position == 0, literals_left(it), Reverse(it.position)));
        // A rule that tests the move under a negation means to take the fluent away.
        if let Some(LiteralKind::Negative(relation, _)) = nearest.map(|it| it.kind)
            && relation == program.keywords.does
        {
            return Ok(None);
        }
        let fluent =
            quoted(Term::from_store(self.resolver.terms(), &program.symbols, fluent).display(program.syntax));
        let lost = format!("{fluent} vanished at step {step}");
        Ok(Some(match nearest {
            Some(obstacle) => {
                let literal = quoted(obstacle.literal.to_text(program.syntax));
                let hint = format!("{lost}; this rule nearly {verb} it, but {literal} was false");
                LostFluent { span: self.span(obstacle), needed_at, hint }
            }
            None => {
                let hint = format!(
                    "{lost}, since no rule for `next` {verb} it; a fluent lasts only by such a frame rule"
                );
                LostFluent { span: needed_at, needed_at, hint }
            }
        }))
    }
}
