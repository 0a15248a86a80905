//! The fast path of the prover: tabled resolution on ground terms.
//!
//! Each relation is compiled, once for each pattern of bound arguments that calls it, into instructions over
//! registers ([`plan`]). [`run`] executes them, and [`fixpoint`] completes recursive tables. Whatever does not
//! fit (an answer with a variable, a very deep derivation, a spent budget) is a [`GaveUp`], never a wrong answer.

mod budget;
mod code;
mod edb;
mod fixpoint;
mod join_order;
mod plan;
mod run;

use std::sync::Arc;

use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::hash::IdMap;
use crate::base::index::{IdVec, id_type};
use crate::base::limits::Limits;
use crate::compile::{Dependency, Program, RelationId};
use crate::term::{TermId, Terms, TupleMap, Variable};
use code::{Adornment, Code, Plan};

id_type! {
    /// A relation under one pattern of call.
    ProcedureId
}

id_type! {
    /// The answers of one procedure for one tuple of inputs.
    TableId
}

/// The VM cannot answer this call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GaveUp {
    /// It needs general unification, or a depth that the native stack does not have.
    Unsupported,
    /// The budget is spent, or its token was cancelled.
    BudgetExceeded,
}

/// What makes a table out of date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TableScope {
    Game,
    State,
    Moves,
    /// Follows the state by small changes, and is dropped at a large one.
    FluentIndex,
}

#[derive(Debug)]
struct Procedure {
    adornment: Adornment,
    inputs: usize,
    outputs: usize,
    scope: TableScope,
    /// From inputs to their table.
    tables: TupleMap,
    /// For a derived procedure, from a table and an answer to the table's `stamp` when it got that answer. For
    /// a stored one, from a fluent or a move to its place in `Vm::row_cache`.
    seen: TupleMap,
    /// When a stored procedure's tables were last filled.
    filled: u32,
    /// Made at the first call.
    plans: Option<code::Span32>,
}

/// Tables are never freed: one whose `stamp` is old counts as empty, and its room is used again.
#[derive(Debug, Default)]
struct Table {
    stamp: u32,
    status: fixpoint::Status,
    count: u32,
    /// `count` tuples of outputs.
    rows: Vec<TermId>,
    /// The part of `Vm::selected` with the plans whose heads can match these inputs.
    plans: code::Span32,
}

/// One thread's tables and scratch space.
#[derive(Debug)]
pub(crate) struct Vm {
    program: Arc<Program>,
    /// Starts as a clone of the program's.
    pub(crate) terms: Terms,
    fluents: edb::Fluents,
    /// Pairs of a role and its move.
    moves: Vec<TermId>,
    /// Indexed by [`TableScope`]: the stamp of the tables that are current.
    generations: [u32; 4],

    procedures: IdVec<ProcedureId, Procedure>,
    by_adornment: IdMap<Adornment, ProcedureId>,
    code: Code,
    plans: Vec<Plan>,
    selected: Vec<u32>,
    tables: IdVec<TableId, Table>,
    row_cache: Vec<TermId>,

    registers: Vec<TermId>,
    completion: fixpoint::CompletionStack,
    choices: Vec<run::ChoicePoint>,
    table_memory: usize,
    reset_memory: usize,
    budget: Budget,
    /// The memory that has been counted as work so far.
    charged_memory: usize,
    /// The address of the native stack when the question began.
    stack_base: usize,
}

/// The tables are reset at this many bytes, plus some for the size of the rules. A low limit on memory lowers it.
const RESET_MEMORY: u64 = 32 << 20;

/// Stands for every call that a stored procedure has no rows for.
const EMPTY: TableId = TableId(0);

impl Vm {
    pub(crate) fn new(program: Arc<Program>, limits: &Limits) -> Self {
        Self {
            terms: program.terms.clone(),
            program,
            fluents: Default::default(),
            moves: Vec::new(),
            generations: [1; 4],
            procedures: IdVec::default(),
            by_adornment: IdMap::default(),
            code: Code::default(),
            plans: Vec::new(),
            selected: Vec::new(),
            tables: vec![Table::default()].into(),
            row_cache: Vec::new(),
            registers: Vec::new(),
            completion: Default::default(),
            choices: Vec::new(),
            table_memory: 0,
            reset_memory: RESET_MEMORY.min(limits.query_memory / 8) as usize,
            budget: Budget::for_query(limits, &CancelToken::new()),
            charged_memory: 0,
            stack_base: 0,
        }
    }

    pub(crate) fn fluents(&self) -> &[TermId] {
        &self.fluents.list
    }

    /// Pairs of a role and its move.
    pub(crate) fn moves(&self) -> &[TermId] {
        &self.moves
    }

    /// Sets the moves, in the order of the roles.
    pub(crate) fn set_moves(&mut self, moves: &[TermId]) {
        self.moves.clear();
        self.moves.extend(self.program.roles.iter().zip(moves).flat_map(|(&role, &mv)| [role, mv]));
        self.generations[TableScope::Moves as usize] += 1;
    }

    /// About how many bytes the tables and terms take.
    pub(crate) fn memory(&self) -> usize {
        self.table_memory + self.terms.memory()
    }

    /// Whether so much has piled up, or the stamps are so near overflowing, that it should be replaced.
    pub(crate) fn needs_reset(&self) -> bool {
        self.memory() > self.reset_memory + 16 * self.program.terms.memory()
            || self.generations[TableScope::Moves as usize] > 1 << 31
    }

    /// The procedure that finds a relation's other arguments from those for which `is_input` holds.
    pub(crate) fn procedure(
        &mut self,
        relation: RelationId,
        is_input: impl Fn(usize) -> bool,
    ) -> ProcedureId {
        let (name, arity) = (self.program.relations[relation].name, self.program.relations[relation].arity);
        let mut slots = code::Slots::default();
        let arguments: Vec<Variable> = (0..arity).map(|position| slots.next(is_input(position))).collect();
        let arguments: Vec<TermId> = arguments.into_iter().map(|slot| self.terms.variable(slot)).collect();
        let pattern = self.terms.apply(name, &arguments);
        self.declare(Adornment::of(&self.program, relation, pattern, false))
    }

    /// All answers, each once: their number, and their outputs one after another.
    pub(crate) fn answers(
        &mut self,
        procedure: ProcedureId,
        inputs: &[TermId],
    ) -> Result<(usize, &[TermId]), GaveUp> {
        self.reserve_registers(inputs.len());
        self.registers[..inputs.len()].copy_from_slice(inputs);
        self.begin_question();
        match self.call(procedure, 0, inputs.len()) {
            Ok(table) => Ok((self.tables[table].count as usize, &self.tables[table].rows)),
            Err(reason) => {
                self.abandon();
                Err(reason)
            }
        }
    }

    fn declare(&mut self, adornment: Adornment) -> ProcedureId {
        *self.by_adornment.entry(adornment).or_insert_with(|| {
            let slots = self.terms.variables(adornment.pattern);
            let inputs = slots.iter().filter(|&&slot| code::is_input(slot)).count();
            let outputs = if adornment.only_existence { 0 } else { slots.len() - inputs };
            let relation = &self.program.relations[adornment.relation];
            let scope = match relation.dependency {
                _ if adornment.stored && !self.program.is_input(adornment.relation) => TableScope::Game,
                Dependency::Static => TableScope::Game,
                Dependency::State if adornment.stored => TableScope::FluentIndex,
                Dependency::State => TableScope::State,
                Dependency::Moves => TableScope::Moves,
            };
            self.procedures.push(Procedure {
                adornment,
                inputs,
                outputs: outputs + usize::from(scope == TableScope::FluentIndex),
                scope,
                tables: TupleMap::new(inputs),
                seen: TupleMap::new(if adornment.stored { relation.arity } else { outputs + 1 }),
                filled: 0,
                plans: None,
            })
        })
    }

    #[inline]
    fn reserve_registers(&mut self, count: usize) {
        if self.registers.len() < count {
            self.registers.resize(count, TermId(0));
        }
    }
}
