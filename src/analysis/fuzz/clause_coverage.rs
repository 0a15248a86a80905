//! Which clauses fire in a state: what play-testing needs in order to name rules.
//!
//! The answers to a game's questions do not show that, since the prover stops at a first proof and two clauses
//! may give the same head. So each clause is copied under a head of its own, in a copy of the program.

use std::sync::Arc;

use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::compile::{ClauseId, Program, RelationId};
use crate::game::{Game, Move, Role, State};
use crate::prover::{Fallback, ProcedureId, Resolver};
use crate::term::{Bindings, Term, TermId};

/// Clauses are tried very often, so one is given up long before a query would be.
const MAX_WORK: u64 = 2_000_000;

/// Tells which clause bodies hold in one state at a time, whichever engine the state is from.
#[derive(Debug)]
pub(super) struct ClauseCoverage {
    game: Game,
    program: Arc<Program>,
    machine: Resolver,
    /// For each clause, the relation of its copy.
    copies: Vec<RelationId>,
    /// The machine's procedure for each copy that has been asked about.
    procedures: Vec<Option<ProcedureId>>,
}

impl ClauseCoverage {
    /// For these clauses, with `role` as the first argument of each head if one is given.
    pub(super) fn new(game: &Game, clauses: &[ClauseId], role: Option<Role>) -> Self {
        let mut program = Program::clone(game.program());
        let role = role.map(|role| program.roles[role.index()]);
        let copies = clauses.iter().map(|&clause| copy(&mut program, clause, role)).collect();
        let program = Arc::new(program);
        let procedures = vec![None; clauses.len()];
        Self { game: game.clone(), machine: machine(&program, game.limits()), program, copies, procedures }
    }

    /// Goes to a state, with a joint move or none.
    pub(super) fn enter(&mut self, state: &State, joint_move: &[Move]) -> Result<()> {
        if self.machine.needs_reset() {
            self.machine = machine(&self.program, self.game.limits());
            self.procedures.fill(None);
        }
        let fluents = self.game.fluent_ids(state, self.machine.terms_mut())?;
        let moves = joint_move.iter().map(|&mv| self.game.move_id(mv, self.machine.terms_mut()));
        let moves = moves.collect::<Result<Vec<TermId>>>()?;
        self.machine.set_fluents(&fluents);
        self.machine.set_moves(&moves);
        Ok(())
    }

    /// Whether the body of a clause, given by its position in the list, has a solution. `None` if that cannot
    /// be told: the clause needs a caller to bind its variables, or takes too long.
    pub(super) fn fires(&mut self, position: usize) -> Option<bool> {
        let relation = self.copies[position];
        let procedure =
            *self.procedures[position].get_or_insert_with(|| self.machine.procedure(relation, |_| false));
        self.machine.ask(procedure, &[], Fallback::Never, &mut Vec::new()).ok().map(|count| count > 0)
    }

    /// What a relation of two arguments pairs with a role, or `None` as for [`fires`](Self::fires).
    pub(super) fn paired_with(&mut self, relation: RelationId, role: Role) -> Option<Vec<Term>> {
        let procedure = self.machine.procedure(relation, |position| position == 0);
        let mut answers = Vec::new();
        let name = self.program.roles[role.index()];
        self.machine.ask(procedure, &[name], Fallback::Never, &mut answers).ok()?;
        let terms = self.machine.terms();
        let fits = |answer| terms.size(answer) <= self.game.limits().term_size;
        answers.into_iter().map(|answer| fits(answer).then(|| self.game.export(terms, answer))).collect()
    }
}

fn machine(program: &Arc<Program>, limits: &Limits) -> Resolver {
    Resolver::new(program.clone(), &Limits { query_work: limits.query_work.min(MAX_WORK), ..limits.clone() })
}

/// Adds a relation that holds when a clause's body does. It never holds if the head does not fit `role`.
fn copy(program: &mut Program, original: ClauseId, role: Option<TermId>) -> RelationId {
    let mut clause = program.clauses[original].clone();
    // No syntax allows `;` in a name, so this one is not the user's.
    let name = program.symbols.intern(&format!("fires;{}", program.relations.len()));
    let relation = program.declare(name, 0);
    program.relations[relation].dependency = program.relations[clause.relation].dependency;
    if let Some((role, &argument)) = role.zip(program.terms.arguments(clause.head).first()) {
        let mut bindings = Bindings::default();
        if bindings.unify(&program.terms, argument, role).is_err() {
            return relation;
        }
        for literal in &mut clause.body {
            literal.kind = literal.kind.map_terms(|term| bindings.resolve(&mut program.terms, term));
        }
    }
    let head = program.terms.apply(name, &[]);
    clause.relation = relation;
    clause.head = head;
    let id = program.clauses.push(clause);
    program.relations[relation].clauses.push(id);
    program.relations[relation].heads.insert(&program.terms, head, id);
    relation
}
