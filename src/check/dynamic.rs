//! Dynamic checks: a few random matches on the prover find the errors that only show in play, and the fluents and
//! moves that `base` and `input` leave out.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::report::Report;
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::error::{ErrorKind, Result};
use crate::base::hash::IdSet;
use crate::base::limits::Limits;
use crate::base::random::Random;
use crate::base::source::Span;
use crate::compile::{Program, RelationId};
use crate::game::{Game, Move, Options, Reasoner, State};
use crate::prover::{AnswerMode, EarleySolver};
use crate::term::{SymbolId, Term, TermId, Terms};

const MATCHES: u64 = 20;
const MAX_STEPS: u32 = 200;

/// A slow game gets fewer steps.
const MAX_TIME: Duration = Duration::from_millis(500);

/// Checking is meant to be quick, so it gives up on a question long before play would.
const MAX_WORK: u64 = 5_000_000;

/// Returns the error that stopped play, if the rules are to blame for it.
pub(super) fn check(program: Program, limits: &Limits, report: &mut Report) -> Vec<Diagnostic> {
    let limits =
        Limits { query_work: limits.query_work.min(MAX_WORK), match_steps: MAX_STEPS, ..limits.clone() };
    let game = match Game::from_program(program, &Options::on_prover(&limits)) {
        Ok(game) => game,
        Err(error) if error.kind() == ErrorKind::Rules => return blame(error.diagnostics(), None, report),
        Err(_) => return Vec::new(),
    };
    let (mut run, mut player) = (SampleRun::new(&game, report), game.reasoner());
    match (0..MATCHES).try_for_each(|number| run.play(&mut player, Random::for_match(0, number))) {
        Err(error) if error.kind() == ErrorKind::Rules => blame(error.diagnostics(), Some(&game), report),
        _ => Vec::new(),
    }
}

/// An error that was met in play replaces the warning that foresaw it.
fn blame(errors: &[Diagnostic], game: Option<&Game>, report: &mut Report) -> Vec<Diagnostic> {
    for error in errors {
        let span = Span::new(error.range().start, error.range().end);
        let mut rules = game.into_iter().flat_map(|game| game.program().rules.iter()).map(|rule| rule.span);
        report.withdraw(
            error.code(),
            rules.find(|rule| rule.start <= span.start && span.end <= rule.end).unwrap_or(span),
        );
    }
    errors.to_vec()
}

struct SampleRun<'a> {
    game: &'a Game,
    /// Inspects the states that another reasoner plays through.
    reasoner: Reasoner,
    deadline: Instant,
    solver: EarleySolver,
    terms: Terms,
    /// `base` and `input`, if the rules define them and for as long as they can be asked.
    declarations: [Option<RelationId>; 2],
    asked: IdSet<TermId>,
    /// The kinds of fluent and move that have been reported.
    missing: IdSet<(RelationId, Option<(SymbolId, usize)>)>,
    report: &'a mut Report,
}

impl<'a> SampleRun<'a> {
    fn new(game: &'a Game, report: &'a mut Report) -> Self {
        let program = game.program();
        let declarations = [("base", 1), ("input", 2)].map(|(name, arity)| {
            let relation = *program.by_functor.get(&(program.symbols.get(name)?, arity))?;
            program.rules.iter().any(|rule| rule.relation == relation).then_some(relation)
        });
        Self {
            game,
            reasoner: game.reasoner(),
            solver: EarleySolver::new(program.clone(), game.limits()),
            terms: program.terms.clone(),
            declarations,
            asked: IdSet::default(),
            missing: IdSet::default(),
            report,
            deadline: Instant::now() + MAX_TIME,
        }
    }

    fn play(&mut self, player: &mut Reasoner, random: Random) -> Result<()> {
        if Instant::now() > self.deadline {
            return Ok(());
        }
        let start = self.game.initial_state();
        let (last, _) = player.follow_playout(&start, random, &mut |state, joint_move| {
            self.inspect(state, joint_move)?;
            Ok(if Instant::now() > self.deadline {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
        self.inspect(&last, &[])
    }

    /// Asks every question that play could ask in a state. The last state of a match has no joint move.
    fn inspect(&mut self, state: &State, joint_move: &[Move]) -> Result<()> {
        let game = self.game;
        for fluent in game.fluent_ids(state, &mut self.terms)? {
            self.try_declared(0, &[fluent]);
        }
        if self.reasoner.is_terminal(state)? {
            return self.reasoner.goals(state).map(drop);
        }
        for (&role, &name) in game.roles().iter().zip(&game.program().roles) {
            for mv in self.reasoner.legal_moves(state, role)?.to_vec() {
                let mv = game.move_id(mv, &mut self.terms)?;
                self.try_declared(1, &[name, mv]);
            }
            if !joint_move.is_empty() {
                self.reasoner.percepts(state, joint_move, role)?;
            }
        }
        Ok(())
    }

    /// Asks one of `declarations` about a fluent, or about a role and its move.
    fn try_declared(&mut self, which: usize, arguments: &[TermId]) {
        let (program, Some(relation)) = (self.game.program(), self.declarations[which]) else { return };
        let goal = self.terms.apply(program.relations[relation].name, arguments);
        if !self.asked.insert(goal) || Instant::now() > self.deadline {
            return;
        }
        match self.solver.solve(&mut self.terms, relation, goal, AnswerMode::One) {
            Ok(answers) if answers.is_empty() => self.report_missing(which, relation, arguments),
            Ok(_) => {}
            // The fault in its rules has a warning of its own.
            Err(_) => self.declarations[which] = None,
        }
    }

    /// Reports one example for each kind of fluent or move, at the first rule that declares that kind.
    fn report_missing(&mut self, which: usize, relation: RelationId, arguments: &[TermId]) {
        let (program, terms) = (self.game.program(), &self.terms);
        let kind = terms.functor(arguments[which]);
        if !self.missing.insert((relation, kind)) {
            return;
        }
        let declared = &program.relations[relation];
        let facts = declared.facts.iter().map(|fact| (*fact, program.fact_rules[fact]));
        let clauses = declared.clauses.iter().map(|&id| (program.clauses[id].head, program.clauses[id].rule));
        let places = facts.chain(clauses).map(|(head, rule)| {
            (terms.functor(terms.arguments(head)[which]) != kind, program.rules[rule].span)
        });
        let span = places.min().map(|place| place.1).unwrap_or_default();
        let shown = |term| quoted(Term::from_store(terms, &program.symbols, term).display(program.syntax));
        let (code, message) = match *arguments {
            [_, mv] if self.report.is_stanford => {
                ("incomplete-input", format!("`action` leaves out {}, which is legal in play", shown(mv)))
            }
            [role, mv] => (
                "incomplete-input",
                format!("`input` leaves out {}, which is legal for {} in play", shown(mv), shown(role)),
            ),
            _ => (
                "incomplete-base",
                format!("`base` leaves out {}, which is true in play", shown(arguments[0])),
            ),
        };
        let hint =
            "Hornet does not rely on it, but reasoners that do will misplay the game; add what is missing";
        self.report.warn(code, format!("{kind:?}"), span, message, hint);
    }
}
