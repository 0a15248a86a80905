//! A game with `sees` that hides nothing.
//!
//! Every player knows the first state. It knows the next one too, unless another joint move with the same move of its own
//! gives it the same percepts and leads elsewhere. Random matches look for one such pair, among all the joint moves of
//! each state that they pass through.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::report::Report;
use crate::analysis::trace::{JointTurn, MatchTrace};
use crate::base::clock::Deadline;
use crate::base::diagnostic::{Rank, quoted};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::base::source::Span;
use crate::game::{Move, Reasoner, Role, State};
use crate::prover::Origin;
use crate::term::Term;

/// Fewer whole matches than this say too little.
const MIN_MATCHES: u64 = 5;
const MAX_MATCHES: u64 = 500;

/// Of those that are compared, in all states together.
const MAX_JOINT_MOVES: u64 = 20_000;
const MAX_TIME: Duration = Duration::from_secs(1);

pub(super) fn check(reasoner: &mut Reasoner, report: &mut Report) -> Result<()> {
    let mut search = LeakSearch {
        compared: HashSet::new(),
        joint_moves_left: MAX_JOINT_MOVES,
        deadline: Deadline::after(MAX_TIME),
        clue: None,
    };
    let mut matches = 0;
    for number in 0..MAX_MATCHES {
        let (verdict, trace) = search.play(reasoner, Random::for_match(0, number))?;
        match verdict {
            // A match that a fault cuts short may stop before the secrets begin.
            Verdict::Known => matches += u64::from(reasoner.is_terminal(&trace.last)?),
            Verdict::Hidden => return Ok(()),
            Verdict::OutOfBudget => break,
        }
    }
    // Without a clue, no player ever had anything to learn.
    let Some(clue) = search.clue.filter(|_| matches >= MIN_MATCHES) else { return Ok(()) };
    let game = reasoner.game().clone();
    let message =
        format!("this game has `sees`, but hid nothing from any player in {matches} random matches");
    let hint = format!(
        "this rule tells {} of {}; if that is meant to be secret, narrow who sees it",
        game.quote_role(clue.role)?,
        quoted(clue.percept.display(game.syntax()))
    );
    report.warn("nothing-hidden", "", clue.rule(reasoner)?, message, hint).rank(Rank::Suspect);
    Ok(())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    /// Every player can tell the next state.
    Known,
    Hidden,
    OutOfBudget,
}

struct LeakSearch {
    compared: HashSet<State>,
    joint_moves_left: u64,
    deadline: Deadline,
    /// The likeliest leak so far.
    clue: Option<Clue>,
}

/// A percept that tells a player something about the others' moves.
struct Clue {
    state: State,
    joint_move: Vec<Move>,
    role: Role,
    percept: Term,
    innocence: Innocence,
}

/// The less of this a percept has, the more it looks like a leak. The fields are compared in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Innocence {
    /// Secrets mostly come from chance.
    is_without_chance: bool,
    /// Secrets are mostly dealt first.
    step: usize,
    /// How many joint moves give the player this percept.
    joint_moves: usize,
    names_the_player: bool,
}

/// What a player learns from a joint move: its own move, and its percepts.
type View = (Move, Vec<Term>);

impl LeakSearch {
    fn play(&mut self, reasoner: &mut Reasoner, mut random: Random) -> Result<(Verdict, MatchTrace)> {
        let mut verdict = Verdict::Known;
        let trace = MatchTrace::play(reasoner, &mut |reasoner, turn| {
            verdict = self.compare(reasoner, &turn)?;
            let joint_move = random.pick_each(turn.legal);
            Ok((verdict == Verdict::Known).then_some(joint_move))
        })?;
        Ok((verdict, trace))
    }

    fn compare(&mut self, reasoner: &mut Reasoner, turn: &JointTurn) -> Result<Verdict> {
        if self.deadline.has_passed() {
            return Ok(Verdict::OutOfBudget);
        }
        if !self.compared.insert(turn.state.clone()) {
            return Ok(Verdict::Known);
        }
        let joint_moves = reasoner.joint_moves(turn.state)?;
        let Some(left) = joint_moves.total().and_then(|total| self.joint_moves_left.checked_sub(total))
        else {
            return Ok(Verdict::OutOfBudget);
        };
        self.joint_moves_left = left;
        let joint_moves: Vec<Vec<Move>> = joint_moves.collect();
        for role in reasoner.game().player_roles() {
            let mut views = Vec::new();
            let mut first_with_view = HashMap::new();
            for joint_move in &joint_moves {
                if self.deadline.has_passed() {
                    return Ok(Verdict::OutOfBudget);
                }
                let view = (joint_move[role.index()], reasoner.percepts(turn.state, joint_move, role)?);
                views.push(view.clone());
                let first = *first_with_view.entry(view).or_insert(joint_move);
                if first != joint_move {
                    let next = reasoner.next_state(turn.state, joint_move)?;
                    if next != reasoner.next_state(turn.state, first)? {
                        return Ok(Verdict::Hidden);
                    }
                }
            }
            self.note_clues(reasoner, turn, role, &joint_moves, &views)?;
        }
        Ok(Verdict::Known)
    }

    /// `views` has the player's view of each joint move.
    fn note_clues(
        &mut self,
        reasoner: &Reasoner,
        turn: &JointTurn,
        role: Role,
        joint_moves: &[Vec<Move>],
        views: &[View],
    ) -> Result<()> {
        let game = reasoner.game();
        let player = game.role_term(role)?;
        let is_without_chance = game.random_role().is_none_or(|chance| turn.legal[chance.index()].len() == 1);
        let choices_of_others = joint_moves.len() / turn.legal[role.index()].len();
        let mut counts: HashMap<(Move, &Term), usize> = HashMap::new();
        for (own, percepts) in views {
            for percept in percepts {
                *counts.entry((*own, percept)).or_default() += 1;
            }
        }
        for (joint_move, (own, percepts)) in joint_moves.iter().zip(views) {
            for percept in percepts {
                let innocence = Innocence {
                    is_without_chance,
                    step: turn.step,
                    joint_moves: counts[&(*own, percept)],
                    names_the_player: percept.nodes().any(|(name, _)| name == player.name()),
                };
                let tells_something = innocence.joint_moves < choices_of_others;
                if tells_something && self.clue.as_ref().is_none_or(|best| innocence < best.innocence) {
                    let state = turn.state.clone();
                    let joint_move = joint_move.clone();
                    self.clue = Some(Clue { state, joint_move, role, percept: percept.clone(), innocence });
                }
            }
        }
        Ok(())
    }
}

impl Clue {
    /// The rule that gives the percept.
    fn rule(&self, reasoner: &mut Reasoner) -> Result<Span> {
        let player = reasoner.game().role_term(self.role)?;
        let query = format!("sees({},{})", player.to_quoted_infix(), self.percept.to_quoted_infix());
        let proof = reasoner.inquiry(&self.state, &self.joint_move, &query)?.explain()?;
        Ok(match proof.lines.first().map(|line| &line.origin) {
            Some(Origin::Written(rule)) => rule.span(),
            _ => Span::default(),
        })
    }
}
