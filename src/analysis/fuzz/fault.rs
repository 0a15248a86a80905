//! A fault of a game, explained: what went wrong for whom, and which rules are concerned.

use std::collections::BTreeSet;

use super::clause_coverage::ClauseCoverage;
use super::trial::Trial;
use crate::base::error::Result;
use crate::base::source::Span;
use crate::compile::{ClauseId, RelationId, RuleId};
use crate::game::{Game, Move, Reasoner, Role, State};
use crate::record::{Record, spell};
use crate::term::Bindings;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    NoLegalMove,
    NoGoal,
    ManyGoals,
    /// One that is not an integer from 0 to 100.
    BadGoal,
    /// A state comes round again, or the match passes the limit on steps.
    Endless,
}

impl Kind {
    /// Scripts rely on these.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::NoLegalMove => "no-legal-move",
            Self::NoGoal => "no-goal",
            Self::ManyGoals => "many-goals",
            Self::BadGoal => "bad-goal",
            Self::Endless => "endless",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub(crate) kind: Kind,
    pub(crate) role: Option<Role>,
    pub(crate) message: String,
    /// They lead from the initial state to the one at fault.
    pub(crate) moves: Vec<Vec<Move>>,
    /// The rules concerned that hold in that state.
    pub(crate) holding: Vec<Span>,
    /// The rules that would have prevented the fault, had one of them held.
    pub(crate) failing: Vec<Span>,
}

impl Fault {
    pub(super) fn explain(reasoner: &mut Reasoner, kind: Kind, trial: Trial) -> Result<Self> {
        let game = reasoner.game().clone();
        let role = trial.faults.iter().find(|fault| fault.0 == kind).and_then(|fault| fault.1);
        let keywords = game.program().keywords;
        let candidates = |relation, role| Candidates::new(&game, relation, role);
        let (holding, failing) = match kind {
            Kind::NoLegalMove => (Vec::new(), candidates(keywords.legal, role).all()),
            Kind::NoGoal => (
                candidates(keywords.terminal, None).holding(&trial.last)?,
                candidates(keywords.goal, role).all(),
            ),
            Kind::ManyGoals | Kind::BadGoal => {
                (candidates(keywords.goal, role).holding(&trial.last)?, Vec::new())
            }
            Kind::Endless => (Vec::new(), candidates(keywords.terminal, None).all()),
        };
        let message = describe(reasoner, kind, role, &trial)?;
        Ok(Self { kind, role, message, moves: trial.moves, holding, failing })
    }

    pub(crate) fn spell_moves(&self, game: &Game) -> Result<Vec<Vec<String>>> {
        self.moves.iter().map(|joint_move| spell(game, joint_move)).collect()
    }

    /// The match that shows this fault, as a file holds it.
    pub(crate) fn record(&self, game: &Game, number: u64, seed: u64) -> Result<Record> {
        let is_completed = !matches!(self.kind, Kind::NoLegalMove | Kind::Endless);
        Ok(Record { number, seed, moves: self.spell_moves(game)?, is_completed, ..Record::default() })
    }
}

fn describe(reasoner: &mut Reasoner, kind: Kind, role: Option<Role>, trial: &Trial) -> Result<String> {
    let (game, step) = (reasoner.game().clone(), trial.moves.len());
    let Some(role) = role else {
        return Ok(match trial.repeats {
            Some(earlier) => {
                format!("the state at step {step} is that of step {earlier}, so play can go on for ever")
            }
            None => format!("the match has not ended after {step} steps"),
        });
    };
    let mut goals = || -> Result<String> {
        let values = reasoner.goal_values(&trial.last, role)?;
        Ok(values.iter().map(|value| game.quote(value)).collect::<Vec<_>>().join(", "))
    };
    let problem = match kind {
        Kind::ManyGoals => format!("several goals: {}", goals()?),
        Kind::BadGoal => format!("the goal {}, which is not an integer from 0 to 100", goals()?),
        Kind::NoGoal => "no goal, though the game is over".to_owned(),
        Kind::NoLegalMove | Kind::Endless => "no legal move, though the game is not over".to_owned(),
    };
    Ok(format!("at step {step}, {} has {problem}", game.quote_role(role)?))
}

/// The facts and clauses of a relation, or those of them whose head can be about one role.
struct Candidates<'a> {
    game: &'a Game,
    role: Option<Role>,
    facts: Vec<RuleId>,
    clauses: Vec<ClauseId>,
}

impl<'a> Candidates<'a> {
    fn new(game: &'a Game, relation: RelationId, role: Option<Role>) -> Self {
        let program = game.program();
        let (relation, name) = (&program.relations[relation], role.map(|role| program.roles[role.index()]));
        let fits = |head| {
            name.is_none_or(|name| {
                Bindings::default().unify(&program.terms, program.terms.arguments(head)[0], name).is_ok()
            })
        };
        let facts =
            relation.facts.iter().filter(|&&fact| fits(fact)).filter_map(|fact| program.fact_rules.get(fact));
        Self {
            game,
            role,
            facts: facts.copied().collect(),
            clauses: relation
                .clauses
                .iter()
                .copied()
                .filter(|&clause| fits(program.clauses[clause].head))
                .collect(),
        }
    }

    /// The places of their rules, in the order of the file.
    fn all(self) -> Vec<Span> {
        let program = self.game.program();
        let rules = self.clauses.iter().map(|&clause| program.clauses[clause].rule).chain(self.facts);
        let written = rules.map(|rule| &program.rules[rule]).filter(|rule| !rule.is_implied);
        written.map(|rule| rule.span).collect::<BTreeSet<Span>>().into_iter().collect()
    }

    /// Those that hold in a state, or may.
    fn holding(mut self, state: &State) -> Result<Vec<Span>> {
        let mut probe = ClauseCoverage::new(self.game, &self.clauses, self.role);
        probe.enter(state, &[])?;
        let holding =
            self.clauses.iter().enumerate().filter(|&(position, _)| probe.fires(position) != Some(false));
        self.clauses = holding.map(|(_, &clause)| clause).collect();
        Ok(self.all())
    }
}
