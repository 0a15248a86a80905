//! What play has not reached: rules whose body has never held, and moves that have never been legal.
//!
//! It never reports a rule that may have fired. A rule counts as fired if its body holds in any watched state, needed there
//! or not, and also if that cannot be told from the body alone.
//!
//! Trying the rules costs far more than playing. So in most matches it is done only where something new happens:
//! a move is made for the first time, or the match ends.

use super::clause_coverage::ClauseCoverage;
use crate::base::error::Result;
use crate::base::hash::{IdMap, IdSet};
use crate::base::location::Location;
use crate::base::sort::DynSort;
use crate::base::source::Span;
use crate::compile::{ClauseId, Dependency, Program};
use crate::game::{Game, Move, State};
use crate::term::Term;

/// Bounds the memory of a [`CoverageTracker`].
const MAX_KNOWN_MOVES: usize = 1 << 20;

#[derive(Clone, Debug)]
pub(super) struct Unreached {
    /// By place, since a dialect may make several rules of one sentence.
    rules: IdSet<Span>,
    moves: IdSet<Move>,
}

impl Unreached {
    pub(super) fn everything(game: &Game) -> Self {
        let program = game.program();
        let mut rules: IdSet<Span> = own_clauses(program).map(|clause| program.span_of(clause)).collect();
        for &rule in program.fact_rules.values() {
            rules.remove(&program.rules[rule].span);
        }
        let moves = named_moves(game).into_iter().filter_map(|term| game.parse_move(&term.to_string()).ok());
        Self { rules, moves: moves.collect() }
    }

    pub(super) fn rules_left(&self) -> usize {
        self.rules.len()
    }

    pub(super) fn intersect(&mut self, other: &Self) {
        self.rules.retain(|rule| other.rules.contains(rule));
        self.moves.retain(|mv| other.moves.contains(mv));
    }

    /// The rules in the order of the file, and the moves in that of their text.
    pub(super) fn list(&self, game: &Game) -> Result<(Vec<Location>, Vec<Term>)> {
        let mut moves = self.moves.iter().map(|&mv| game.move_term(mv)).collect::<Result<Vec<Term>>>()?;
        moves.dyn_sort_by_cached_key(Term::to_string);
        let mut rules: Vec<Location> =
            self.rules.iter().map(|&span| Location::new(game.source(), span)).collect();
        rules.dyn_sort_by_key(|rule| (rule.range().start, rule.range().end));
        Ok((rules, moves))
    }
}

/// The clauses whose head is that of a rule which somebody wrote.
fn own_clauses(program: &Program) -> impl Iterator<Item = ClauseId> {
    let relations = program.relations.iter().filter(|relation| relation.helper_for.is_none());
    let clauses = relations.flat_map(|relation| relation.clauses.iter().copied());
    clauses.filter(|&clause| !program.rules[program.clauses[clause].rule].is_implied)
}

/// The moves that `input` lists, and those that the head of a rule for `legal` spells out in full.
fn named_moves(game: &Game) -> Vec<Term> {
    let program = game.program();
    let legal = own_clauses(program)
        .map(|clause| &program.clauses[clause])
        .filter(|clause| clause.relation == program.keywords.legal);
    let spelled =
        legal.map(|clause| program.terms.arguments(clause.head)[1]).filter(|&mv| program.terms.is_ground(mv));
    let mut moves: Vec<Term> =
        spelled.map(|mv| Term::from_store(&program.terms, &program.symbols, mv)).collect();
    if let Some(input) = program.relation_named("input", 2) {
        let mut clauses = ClauseCoverage::new(game, &[], None);
        moves.extend(game.roles().iter().filter_map(|&role| clauses.paired_with(input, role)).flatten());
    }
    moves
}

/// One thread's view of what is unreached. Its cost falls as that shrinks.
#[derive(Debug)]
pub(super) struct CoverageTracker {
    game: Game,
    pub(super) unreached: Unreached,
    clauses: ClauseCoverage,
    /// The clauses whose rules may not have fired, each after its position in `clauses`.
    pending: Vec<(usize, ClauseId)>,
    /// Each move that has been legal, and whether it has been made.
    known: IdMap<Move, bool>,
    /// Whether the last joint move had a new move, since a rule may fire only on what follows from that.
    was_new: bool,
}

impl CoverageTracker {
    pub(super) fn new(game: &Game, unreached: Unreached) -> Self {
        let ids: Vec<ClauseId> = own_clauses(game.program()).collect();
        let clauses = ClauseCoverage::new(game, &ids, None);
        let pending = ids.into_iter().enumerate().collect();
        Self { game: game.clone(), unreached, clauses, pending, known: IdMap::default(), was_new: false }
    }

    /// Notes the legal moves of a state. Gives a role and a move of it that has never been made, if there is one.
    pub(super) fn observe_legal(&mut self, legal: &[Vec<Move>]) -> Option<(usize, Move)> {
        let mut untried = None;
        for (role, moves) in legal.iter().enumerate() {
            for &mv in moves {
                let is_made = self.known.get(&mv).copied();
                if is_made.is_none() {
                    self.unreached.moves.remove(&mv);
                    // A game may make up new moves without end.
                    if self.known.len() >= MAX_KNOWN_MOVES {
                        continue;
                    }
                    self.known.insert(mv, false);
                }
                if is_made != Some(true) {
                    untried = Some((role, mv));
                }
            }
        }
        untried
    }

    /// Notes a joint move. Returns whether a move is made for the first time in it or in the one before.
    pub(super) fn observe_made(&mut self, joint_move: &[Move]) -> bool {
        let follows_new = std::mem::take(&mut self.was_new);
        for mv in joint_move {
            if let Some(is_made @ false) = self.known.get_mut(mv) {
                *is_made = true;
                self.was_new = true;
            }
        }
        self.was_new || follows_new
    }

    /// `joint_move` is empty in the last state of a match.
    pub(super) fn try_rules(&mut self, state: &State, joint_move: &[Move]) -> Result<()> {
        let Self { game, unreached, clauses, pending, .. } = self;
        if pending.is_empty() {
            return Ok(());
        }
        clauses.enter(state, joint_move)?;
        let program = game.program();
        pending.retain(|&(position, clause)| {
            let rule = program.span_of(clause);
            let depends = program.relations[program.clauses[clause].relation].dependency;
            if !unreached.rules.contains(&rule) {
                return false;
            }
            let can_fire = depends != Dependency::Moves || !joint_move.is_empty();
            if can_fire && clauses.fires(position) != Some(false) {
                unreached.rules.remove(&rule);
            }
            depends != Dependency::Static
        });
        Ok(())
    }
}
