//! Turns a faulty match into a [`Fault`]: says what went wrong for whom, and finds the rules concerned.

use super::clause_coverage::ClauseCoverage;
use super::report::Fault;
use crate::analysis::trace::{FaultKind, MatchTrace};
use crate::base::error::Result;
use crate::base::location::Location;
use crate::base::sort::DynSort;
use crate::compile::{ClauseId, RelationId, RuleId};
use crate::game::{Game, Reasoner, Role, State};
use crate::record::Record;
use crate::term::Bindings;

pub(crate) fn diagnose(reasoner: &mut Reasoner, kind: FaultKind, trace: &MatchTrace) -> Result<Fault> {
    let game = reasoner.game().clone();
    let role = trace.faults.iter().find(|&&(shown, _)| shown == kind).and_then(|&(_, role)| role);
    let keywords = game.program().keywords;
    let candidates = |relation, role| Candidates::new(&game, relation, role);
    let (holding, failing) = match kind {
        FaultKind::NoLegalMove => (Vec::new(), candidates(keywords.legal, role).all()),
        FaultKind::NoGoal => {
            (candidates(keywords.terminal, None).holding(&trace.last)?, candidates(keywords.goal, role).all())
        }
        FaultKind::ManyGoals | FaultKind::BadGoal => {
            (candidates(keywords.goal, role).holding(&trace.last)?, Vec::new())
        }
        FaultKind::Endless => (Vec::new(), candidates(keywords.terminal, None).all()),
    };
    Ok(Fault {
        kind,
        role: role.map(|role| game.role_term(role)).transpose()?,
        message: describe(reasoner, kind, role, trace)?,
        moves: Record::new(&game, &trace.moves)?.moves,
        holding,
        failing,
    })
}

fn describe(
    reasoner: &mut Reasoner,
    kind: FaultKind,
    role: Option<Role>,
    trace: &MatchTrace,
) -> Result<String> {
    let game = reasoner.game().clone();
    let step = trace.moves.len();
    let Some(role) = role else {
        return Ok(match trace.repeats {
            Some(earlier) => {
                format!("the state at step {step} is that of step {earlier}, so play can go on for ever")
            }
            None => format!("the match has not ended after {step} steps"),
        });
    };
    let mut goals = || -> Result<String> {
        let values = reasoner.goal_values(&trace.last, role)?;
        Ok(values.iter().map(|value| game.quote(value)).collect::<Vec<_>>().join(", "))
    };
    let problem = match kind {
        FaultKind::ManyGoals => format!("several goals: {}", goals()?),
        FaultKind::BadGoal => format!("the goal {}, which is not an integer from 0 to 100", goals()?),
        FaultKind::NoGoal => "no goal, though the game is over".to_owned(),
        FaultKind::NoLegalMove | FaultKind::Endless => {
            "no legal move, though the game is not over".to_owned()
        }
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
        let relation = &program.relations[relation];
        let name = role.map(|role| program.roles[role.index()]);
        let fits = |head| {
            name.is_none_or(|name| {
                Bindings::default().unify(&program.terms, program.terms.arguments(head)[0], name).is_ok()
            })
        };
        let facts =
            relation.facts.iter().filter(|&&fact| fits(fact)).filter_map(|fact| program.fact_rules.get(fact));
        let clauses = relation.clauses.iter().filter(|&&clause| fits(program.clauses[clause].head));
        Self { game, role, facts: facts.copied().collect(), clauses: clauses.copied().collect() }
    }

    /// The places of their rules, in the order of the file.
    fn all(self) -> Vec<Location> {
        let program = self.game.program();
        let rules = self.clauses.iter().map(|&clause| program.clauses[clause].rule).chain(self.facts);
        let written = rules.map(|rule| &program.rules[rule]).filter(|rule| !rule.is_implied);
        let mut spans: Vec<_> = written.map(|rule| rule.span).collect();
        spans.dyn_sort_by(Ord::cmp);
        spans.dedup();
        spans.iter().map(|&span| Location::new(&program.source, span)).collect()
    }

    /// Those that hold in a state, or may.
    fn holding(mut self, state: &State) -> Result<Vec<Location>> {
        let mut coverage = ClauseCoverage::new(self.game, &self.clauses, self.role);
        coverage.enter(state, &[])?;
        let holding =
            self.clauses.iter().enumerate().filter(|&(position, _)| coverage.fires(position) != Some(false));
        self.clauses = holding.map(|(_, &clause)| clause).collect();
        Ok(self.all())
    }
}
