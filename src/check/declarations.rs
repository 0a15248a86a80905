//! The fluents and moves of sample matches that `base` and `input` leave out.

use super::report::Report;
use crate::base::clock::Deadline;
use crate::base::diagnostic::{Rank, quoted};
use crate::base::error::Result;
use crate::base::hash::IdSet;
use crate::base::limits::Limits;
use crate::compile::{Dependency, Program, RelationId};
use crate::game::{Game, Move, State};
use crate::prover::{Fallback, Resolver};
use crate::term::{SymbolId, Term, TermId};

/// Play does not depend on these relations, so a question about them is given up early.
const MAX_WORK: u64 = 5_000_000;

/// What a game may declare: its fluents by `base`, and its moves by `input`.
#[derive(Clone, Copy)]
pub(super) enum Declared {
    Fluents,
    Moves,
}

impl Declared {
    pub(super) const BOTH: [Self; 2] = [Self::Fluents, Self::Moves];

    /// `None` if the rules do not define it.
    pub(super) fn relation(self, program: &Program) -> Option<RelationId> {
        let (name, arity) = match self {
            Self::Fluents => ("base", 1),
            Self::Moves => ("input", 2),
        };
        let relation = program.relation_named(name, arity)?;
        program.relations[relation].is_defined().then_some(relation)
    }
}

pub(super) struct Declarations<'a> {
    game: &'a Game,
    deadline: Deadline,
    resolver: Resolver,
    /// `base` and `input`, for as long as they can be asked.
    relations: [Option<RelationId>; 2],
    asked: IdSet<TermId>,
    /// The kinds of fluent and move that have been reported.
    missing: IdSet<(RelationId, Option<(SymbolId, usize)>)>,
    report: &'a mut Report,
}

impl<'a> Declarations<'a> {
    pub(super) fn new(game: &'a Game, deadline: Deadline, report: &'a mut Report) -> Self {
        let program = game.program();
        let limits = Limits { query_work: game.limits().query_work.min(MAX_WORK), ..game.limits().clone() };
        // One that depends on the state has a warning of its own.
        let is_static = |&relation: &RelationId| program.relations[relation].dependency == Dependency::Static;
        Self {
            game,
            deadline,
            resolver: Resolver::new(program.clone(), &limits),
            relations: Declared::BOTH.map(|declared| declared.relation(program).filter(is_static)),
            asked: IdSet::default(),
            missing: IdSet::default(),
            report,
        }
    }

    /// Looks up the fluents of a state, and the legal moves of each role in it.
    pub(super) fn inspect(&mut self, state: &State, legal: &[Vec<Move>]) -> Result<()> {
        if self.relations == [None, None] {
            return Ok(());
        }
        for fluent in self.game.fluent_ids(state, self.resolver.terms_mut())? {
            self.try_declared(Declared::Fluents, &[fluent]);
        }
        for (moves, &role) in legal.iter().zip(&self.game.program().roles) {
            for &mv in moves {
                let mv = self.game.move_id(mv, self.resolver.terms_mut())?;
                self.try_declared(Declared::Moves, &[role, mv]);
            }
        }
        Ok(())
    }

    /// Asks one of `relations` about a fluent, or about a role and its move.
    fn try_declared(&mut self, declared: Declared, arguments: &[TermId]) {
        let Some(relation) = self.relations[declared as usize] else { return };
        let goal = self.resolver.terms_mut().apply(self.game.program().relations[relation].name, arguments);
        if !self.asked.insert(goal) || self.deadline.has_passed() {
            return;
        }
        let procedure = self.resolver.procedure(relation, |_| true);
        match self.resolver.ask(procedure, arguments, Fallback::Always, &mut Vec::new()) {
            Ok(0) => self.report_missing(relation, arguments),
            Ok(_) => {}
            // The fault in its rules has a warning of its own.
            Err(_) => self.relations[declared as usize] = None,
        }
    }

    /// Reports one example for each kind of fluent or move, at the first rule that declares that kind.
    fn report_missing(&mut self, relation: RelationId, arguments: &[TermId]) {
        let program = self.game.program();
        let terms = self.resolver.terms();
        let kind_of = |arguments: &[TermId]| terms.functor(arguments[arguments.len() - 1]);
        let kind = kind_of(arguments);
        if !self.missing.insert((relation, kind)) {
            return;
        }
        let declared = &program.relations[relation];
        let facts = declared.facts.iter().map(|fact| (*fact, program.fact_rules[fact]));
        let clauses = declared.clauses.iter().map(|&id| (program.clauses[id].head, program.clauses[id].rule));
        let places = facts
            .chain(clauses)
            .map(|(head, rule)| (kind_of(terms.arguments(head)) != kind, program.rules[rule].span));
        let span = places.min().map(|(_, span)| span).unwrap_or_default();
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
        self.report.warn(code, format!("{kind:?}"), span, message, hint).rank(Rank::Style);
    }
}
