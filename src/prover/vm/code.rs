//! The VM's instructions, and the patterns of call that they are compiled for.

use crate::base::index::{IdVec, id_type};
use crate::compile::{Program, RelationId};
use crate::term::{BuiltIn, SymbolId, TermId, Variable};

id_type! {
    /// A relation under one pattern of call.
    ProcedureId
}

id_type! {
    /// A clause, compiled for one procedure.
    PlanId
}

/// What identifies a procedure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Adornment {
    pub(super) relation: RelationId,
    /// An atom with no constants, each of whose variables occurs once and was numbered by [`Slots`].
    pub(super) pattern: TermId,
    /// Whether the caller asks only if there is an answer.
    pub(super) only_existence: bool,
    /// Whether it looks up facts, fluents or moves, rather than running clauses.
    pub(super) stored: bool,
}

impl Adornment {
    pub(super) fn of(program: &Program, relation: RelationId, pattern: TermId, only_existence: bool) -> Self {
        let stored = program.relations[relation].clauses.is_empty();
        Self { relation, pattern, only_existence: only_existence && !stored, stored }
    }
}

/// Numbers the variables of a pattern: even for inputs, odd for outputs.
#[derive(Default)]
pub(super) struct Slots {
    inputs: u32,
    outputs: u32,
}

impl Slots {
    pub(super) fn next(&mut self, is_input: bool) -> Variable {
        let count = if is_input { &mut self.inputs } else { &mut self.outputs };
        let slot = Variable(2 * *count + u32::from(!is_input));
        *count += 1;
        slot
    }
}

pub(super) fn is_input(slot: Variable) -> bool {
    slot.0.is_multiple_of(2)
}

/// The position of a slot among the inputs, or among the outputs.
pub(super) fn rank(slot: Variable) -> usize {
    slot.0 as usize / 2
}

/// A part of one of the VM's flat arrays.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span32 {
    pub(super) start: u32,
    pub(super) end: u32,
}

impl Span32 {
    /// Appends to an array, and returns where the items went.
    pub(super) fn append<T>(array: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Self {
        let start = array.len() as u32;
        array.extend(items);
        Self { start, end: array.len() as u32 }
    }

    #[inline]
    pub(super) fn len(self) -> usize {
        (self.end - self.start) as usize
    }

    #[inline]
    pub(super) fn indices(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A register of the running clause, or a ground term. Reading one takes no branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Operand {
    register: u32,
    constant: TermId,
}

impl Operand {
    const NO_REGISTER: u32 = u32::MAX;

    pub(super) fn register(register: u32) -> Self {
        Self { register, constant: TermId(0) }
    }

    pub(super) fn constant(constant: TermId) -> Self {
        Self { register: Self::NO_REGISTER, constant }
    }

    #[inline(always)]
    pub(super) fn value(&self, registers: &[TermId]) -> TermId {
        *registers.get(self.register as usize).unwrap_or(&self.constant)
    }
}

/// No store has a term with this id.
pub(super) const NO_RESULT: TermId = TermId(u32::MAX);

/// Registers are written once. `top` is the first free one, where an instruction puts what it produces.
#[derive(Clone, Copy, Debug)]
pub(super) enum Op {
    /// Goes on if the operands' being equal is `equal`.
    Compare {
        left: Operand,
        right: Operand,
        equal: bool,
    },
    /// Goes on if the term has this functor, and loads its arguments.
    Unpack {
        term: Operand,
        symbol: SymbolId,
        arity: u32,
        top: u32,
    },
    Build {
        symbol: SymbolId,
        arguments: Span32,
        top: u32,
    },
    /// Loads the last argument of a built-in for these inputs, or [`NO_RESULT`] if it does not hold of them.
    Compute {
        built_in: BuiltIn,
        inputs: Span32,
        top: u32,
    },
    /// Goes on if the call's having an answer is `holds`.
    Exists {
        call: Call,
        holds: bool,
    },
    /// Goes on once for each answer, with its `width` outputs in the registers from the call's `top`.
    Scan {
        call: Call,
        width: u32,
    },
    Answer {
        outputs: Span32,
        top: u32,
    },
    GiveUp,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Call {
    pub(super) procedure: ProcedureId,
    pub(super) inputs: Span32,
    pub(super) top: u32,
    /// Whether the clause's answer is already fixed, so that one proof will do.
    pub(super) once: bool,
    /// Whether the result is the same in every state and sure to be found, so that it can be computed in advance.
    pub(super) is_static: bool,
}

#[derive(Debug, Default)]
pub(super) struct Code {
    pub(super) plans: IdVec<PlanId, ClausePlan>,
    pub(super) ops: Vec<Op>,
    pub(super) operands: Vec<Operand>,
}

/// One clause, compiled for one procedure. Its inputs arrive in the first registers.
#[derive(Clone, Copy, Debug)]
pub(super) struct ClausePlan {
    /// Tests of inputs against the head's constants. They are run once for each table, to select its plans.
    pub(super) guards: Span32,
    pub(super) registers: u32,
}

impl ClausePlan {
    /// The first instruction of the body, which follows the guards.
    pub(super) fn entry(&self) -> usize {
        self.guards.end as usize
    }
}
