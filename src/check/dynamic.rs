//! Dynamic checks: random matches on the prover find the errors and the faults that only show in play.

use std::collections::BTreeMap;
use std::time::Duration;

use super::dead_end::{self, LostFluent};
use super::declarations::Declarations;
use super::report::Report;
use super::secrets;
use crate::analysis::FaultKind;
use crate::analysis::fuzz::diagnose;
use crate::analysis::trace::{JointTurn, MatchTrace};
use crate::base::clock::Deadline;
use crate::base::diagnostic::{Diagnostic, Rank};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::{Limit, Limits};
use crate::base::random::Random;
use crate::base::source::{Source, Span};
use crate::compile::Program;
use crate::game::{Game, Options, Reasoner};

/// These matches are inspected closely. More are played only while no fault has shown.
const FIRST_MATCHES: u64 = 20;
const MAX_MATCHES: u64 = 1000;

/// A slow game gets fewer matches. The first may take longer, since without it nothing is known about the game's end.
const MAX_TIME: Duration = Duration::from_millis(500);
const FIRST_MATCH_TIME: Duration = Duration::from_secs(5);

/// A fault's warning shows this many of the rules concerned.
const MAX_NOTES: usize = 3;

pub(super) fn check(program: Program, limits: &Limits, report: &mut Report) -> Vec<Diagnostic> {
    let source = program.source.clone();
    let game = match Game::from_program(program, &Options::on_prover(limits)) {
        Ok(game) => game,
        Err(error) => return blame(&error, &source, &[], report),
    };
    let mut reasoner = game.reasoner();
    let mut faults = BTreeMap::new();
    let played = play(&mut reasoner, &mut faults, report);
    faults.retain(|&kind, _| !is_foreseen(kind, report));
    report.is_play_broken = !faults.is_empty();
    let described = faults.iter().filter_map(|(&kind, trace)| describe(&mut reasoner, kind, trace).ok());
    let mut found: Vec<Diagnostic> = described.collect();
    match played {
        // This tries moves that no sample match has made. If one fails, what the game hides is unknown, so nothing is said.
        Ok(Sampling::Done) if game.has_percepts() => {
            secrets::check(&mut reasoner, report).unwrap_or_default()
        }
        Ok(Sampling::Done) => {}
        Ok(Sampling::FirstMatchUnfinished { steps }) => {
            let seconds = FIRST_MATCH_TIME.as_secs();
            let message = format!("the first random match had not ended after {seconds} s, at step {steps}");
            let hint =
                "so its end is unchecked; the game is slow or endless, and `hornet fuzz` can tell which";
            found.push(in_play("unfinished", message, &source, Span::default()).with_hint(hint));
        }
        Err(error) => {
            let rules = Vec::from_iter(game.program().rules.iter().map(|rule| rule.span));
            found.extend(blame(&error, &source, &rules, report));
        }
    }
    found
}

enum Sampling {
    Done,
    FirstMatchUnfinished { steps: usize },
}

/// Keeps the shortest match with each kind of fault.
fn play(
    reasoner: &mut Reasoner,
    faults: &mut BTreeMap<FaultKind, MatchTrace>,
    report: &mut Report,
) -> Result<Sampling> {
    let game = reasoner.game().clone();
    let deadline = Deadline::after(MAX_TIME);
    let first_deadline = Deadline::after(FIRST_MATCH_TIME);
    let mut declarations = Declarations::new(&game, deadline.clone(), report);
    let has_percepts = game.has_percepts();
    for number in 0..MAX_MATCHES {
        let mut random = Random::for_match(0, number);
        let deadline = if number == 0 { &first_deadline } else { &deadline };
        let mut is_late = false;
        let trace = MatchTrace::play(reasoner, &mut |reasoner, JointTurn { state, legal, .. }| {
            is_late = deadline.has_passed();
            let joint_move = random.pick_each(legal);
            if number < FIRST_MATCHES {
                declarations.inspect(state, legal)?;
                for &role in game.roles().iter().filter(|_| has_percepts) {
                    reasoner.percepts(state, &joint_move, role)?;
                }
            }
            Ok((!is_late).then_some(joint_move))
        })?;
        declarations.inspect(&trace.last, &[])?;
        for &(kind, _) in &trace.faults {
            if faults.get(&kind).is_none_or(|known| trace.moves.len() < known.moves.len()) {
                faults.insert(kind, trace.clone());
            }
        }
        if is_late && number == 0 {
            return Ok(Sampling::FirstMatchUnfinished { steps: trace.moves.len() });
        } else if is_late || number >= FIRST_MATCHES && !faults.is_empty() {
            break;
        }
    }
    Ok(Sampling::Done)
}

/// Whether a warning about the text has said the same.
fn is_foreseen(kind: FaultKind, report: &Report) -> bool {
    let lacks = |keyword: &str| report.has("missing-keyword", |subject| subject == keyword);
    match kind {
        FaultKind::NoLegalMove => lacks("legal") || lacks("terminal"),
        FaultKind::Endless => lacks("terminal"),
        FaultKind::NoGoal => lacks("goal"),
        FaultKind::BadGoal => report.has("goal-range", |_| true),
        FaultKind::ManyGoals => false,
    }
}

fn in_play(code: &'static str, message: String, source: &Source, span: Span) -> Diagnostic {
    let mut warning = Diagnostic::warning(code, message, source, span);
    warning.rank = Rank::PlayFault;
    warning
}

/// The warning stands at the likely cause, or else at the first rule concerned.
fn describe(reasoner: &mut Reasoner, kind: FaultKind, trace: &MatchTrace) -> Result<Diagnostic> {
    let fault = diagnose(reasoner, kind, trace)?;
    let source = reasoner.game().source().clone();
    let warning = |span| in_play(kind.name(), format!("in a random match, {}", fault.message), &source, span);
    if let Ok(Some(LostFluent { span, hint, needed_at })) = dead_end::trace(reasoner, kind, trace) {
        let warning = warning(span).with_hint(hint);
        return Ok(if needed_at == span { warning } else { warning.with_note(needed_at, "this needs it") });
    }
    let (rules, hint) = match kind {
        FaultKind::NoLegalMove => (&fault.failing, "no rule for `legal` holds there"),
        FaultKind::NoGoal => (&fault.failing, "no rule for `goal` holds there"),
        FaultKind::Endless => (&fault.failing, "no rule for `terminal` holds there"),
        FaultKind::ManyGoals | FaultKind::BadGoal => (&fault.holding, "this rule holds there"),
    };
    let first = warning(rules.first().map(|rule| rule.span()).unwrap_or_default());
    let first = first.with_hint(format!("{hint}; `hornet fuzz` gives the moves"));
    let others = rules.iter().skip(1).take(if fault.failing.is_empty() { MAX_NOTES } else { 0 });
    Ok(others.fold(first, |warning, rule| warning.with_note(rule.span(), "so does this")))
}

/// An error that was met in play replaces the warning that foresaw it, in the same rule.
fn blame(error: &Error, source: &Source, rules: &[Span], report: &mut Report) -> Vec<Diagnostic> {
    if error.kind() == ErrorKind::Limit(Limit::SystemMemory) {
        let message = format!("a random match {}", error.message());
        return vec![in_play("limit", message, source, Span::default())];
    }
    if error.kind() != ErrorKind::Rules {
        let message = format!("a random match reached a limit: {}", error.message());
        let hint = "look for a recursion that never ends, or a state that keeps growing";
        return vec![in_play("limit", message, source, Span::default()).with_hint(hint)];
    }
    let mut errors = error.diagnostics().to_vec();
    for error in &mut errors {
        let span = Span::new(error.range().start, error.range().end);
        let rule = rules.iter().find(|rule| rule.contains(span));
        report.withdraw(error.code(), *rule.unwrap_or(&span));
        error.rank = Rank::PlayError;
    }
    errors
}
