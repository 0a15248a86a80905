//! Compiles a clause for one pattern of call.

use super::code::{
    Adornment, Call, ClausePlan, Code, NO_RESULT, Op, Operand, ProcedureId, Slots, Span32, is_input,
};
use super::join_order::{PendingLiteral, join_order};
use super::statistics::Statistics;
use super::tables::{Procedure, Tables};
use crate::base::hash::IdMap;
use crate::compile::{ClauseId, Literal, LiteralKind, Program, RelationId, needed_variables};
use crate::term::{Bindings, BuiltIn, Node, TermId, Terms, Variable};

/// Patterns are cut at this depth, or recursion that wraps its argument would make new ones for ever.
const PATTERN_DEPTH: usize = 4;

/// Planning takes time quadratic in the length of a body, so a longer one is left to the Earley solver.
const MAX_LITERALS: usize = 20_000;

/// No clause has a variable with a number this high.
const FRESH: u32 = 1 << 30;

/// Compiles every clause of a derived procedure, and returns the ids of the plans.
#[cold]
pub(super) fn compile(
    program: &Program,
    statistics: &Statistics,
    terms: &mut Terms,
    tables: &mut Tables,
    code: &mut Code,
    procedure: ProcedureId,
) -> Span32 {
    let Procedure { adornment, inputs, .. } = tables.procedures[procedure];
    let relation = &program.relations[adornment.relation];
    let start = code.plans.len() as u32;
    // `None` stands for the relation's facts.
    let facts = (!relation.facts.is_empty()).then_some(None);
    let clauses = relation.heads.candidates(terms, adornment.pattern).into_iter().map(Some);
    for clause in facts.into_iter().chain(clauses) {
        let planner = Planner {
            program,
            statistics,
            terms,
            tables,
            code,
            ops: Vec::new(),
            bound: IdMap::default(),
            compounds: IdMap::default(),
            top: inputs as u32,
            scratch: 0,
        };
        match clause {
            Some(clause) => planner.clause(adornment, clause),
            None => planner.facts(adornment),
        }
    }
    let plans = Span32 { start, end: code.plans.len() as u32 };
    tables.procedures[procedure].plans = Some(plans);
    plans
}

/// A call, split into its pattern and the subterms that fill the pattern's slots.
#[derive(Default)]
struct Split {
    slots: Slots,
    inputs: Vec<TermId>,
    outputs: Vec<TermId>,
}

impl Split {
    /// Whether nothing looks at the outputs, so that only their existence matters.
    fn is_check(&self, terms: &Terms, is_used: &dyn Fn(&Variable) -> bool) -> bool {
        self.outputs.iter().enumerate().all(|(n, output)| {
            matches!(terms.node(*output), Node::Variable(v) if !is_used(&v))
                && !self.outputs[..n].contains(output)
        })
    }
}

struct Planner<'a> {
    program: &'a Program,
    statistics: &'a Statistics,
    terms: &'a mut Terms,
    tables: &'a mut Tables,
    code: &'a mut Code,
    ops: Vec<Op>,
    bound: IdMap<Variable, Operand>,
    /// The compound terms that a register holds already.
    compounds: IdMap<TermId, Operand>,
    top: u32,
    /// The most registers that any instruction uses above `top` for passing arguments.
    scratch: u32,
}

impl Planner<'_> {
    /// A relation that has rules reads its facts through a stored procedure with the same pattern.
    fn facts(mut self, adornment: Adornment) {
        let stored = Adornment { stored: true, only_existence: false, ..adornment };
        let procedure = self.tables.declare(self.program, self.terms, stored);
        let top = self.top;
        let width = self.tables.procedures[procedure].outputs as u32;
        let inputs = self.operands((0..top).map(Operand::register).collect());
        let call = Call { procedure, inputs, top, once: adornment.only_existence, is_static: true };
        self.ops.push(Op::Scan { call, width });
        self.top += width;
        let outputs = (top..self.top).filter(|_| !adornment.only_existence).map(Operand::register).collect();
        self.finish(Vec::new(), outputs);
    }

    /// Makes no plan if the head can never match.
    fn clause(mut self, adornment: Adornment, id: ClauseId) {
        let clause = &self.program.clauses[id];
        let terms = &mut *self.terms;
        let offset = self.program.variable_count(id);
        let pattern = terms.shift(adornment.pattern, offset);
        let mut unifier = Bindings::default();
        if unifier.unify(terms, pattern, clause.head).is_err() {
            return;
        }

        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for slot in terms.variables(adornment.pattern) {
            let variable = terms.variable(Variable(slot.0 + offset));
            let value = unifier.resolve(terms, variable);
            if is_input(slot) {
                inputs.push(value);
            } else if !adornment.only_existence {
                outputs.push(value);
            }
        }
        let wanted: Vec<Variable> = outputs.iter().flat_map(|&output| terms.variables(output)).collect();
        let body = clause.body.iter().map(|literal| {
            let kind = literal.kind.map_terms(|term| unifier.resolve(terms, term));
            PendingLiteral::new(self.program, terms, kind)
        });
        let mut literals: Vec<PendingLiteral> = body.collect();

        let mut guards = Vec::new();
        for (left, input) in (0..).map(Operand::register).zip(inputs) {
            if self.terms.is_ground(input) {
                guards.push(Op::Compare { left, right: Operand::constant(input), equal: true });
            } else {
                self.match_term(left, input);
            }
        }
        if clause.fault.is_some() || literals.len() > MAX_LITERALS {
            self.ops.push(Op::GiveUp);
            literals.clear();
        }
        if !self.body(&literals, &wanted) {
            self.ops.push(Op::GiveUp);
            outputs.clear();
        }
        let outputs = outputs.into_iter().map(|output| self.build(output)).collect();
        self.finish(guards, outputs);
    }

    /// Emits the literals that can run, in a good order. Returns whether that is all of them, and they bind `wanted`.
    fn body(&mut self, literals: &[PendingLiteral], wanted: &[Variable]) -> bool {
        let inputs = self.bound.keys().copied().collect();
        let order = join_order(self.program, self.statistics, self.terms, literals, inputs);
        let all_run = order.len() == literals.len();
        // For each variable, the last step that reads it.
        let mut last_use: IdMap<Variable, usize> = IdMap::default();
        for (step, &position) in order.iter().enumerate() {
            last_use.extend(literals[position].variables.iter().map(|&variable| (variable, step)));
        }
        if !all_run {
            last_use
                .extend(literals.iter().flat_map(|it| &it.variables).map(|&variable| (variable, usize::MAX)));
        }
        for (step, &position) in order.iter().enumerate() {
            let is_used =
                |v: &Variable| wanted.contains(v) || last_use.get(v).is_some_and(|&last| last > step);
            self.literal(literals[position].kind, &is_used, self.all_bound(wanted));
        }
        all_run && self.all_bound(wanted)
    }

    fn finish(mut self, guards: Vec<Op>, outputs: Vec<Operand>) {
        let outputs = self.operands(outputs);
        self.ops.push(Op::Answer { outputs, top: self.top });
        let guards = Span32::append(&mut self.code.ops, guards);
        self.code.ops.append(&mut self.ops);
        self.code.plans.push(ClausePlan { guards, registers: self.top + self.scratch + 1 });
    }

    fn all_bound(&self, variables: &[Variable]) -> bool {
        variables.iter().all(|variable| self.bound.contains_key(variable))
    }

    /// The lookup that a test stands for, if its relation is only another name for one. That is cheaper than a table.
    fn unfold(&mut self, relation: RelationId, atom: TermId) -> Option<(RelationId, TermId)> {
        let relation = &self.program.relations[relation];
        let [only] = relation.clauses[..] else { return None };
        if !relation.facts.is_empty()
            || !relation.required_inputs.is_empty()
            || !self.all_bound(&self.terms.variables(atom))
        {
            return None;
        }
        let terms = &mut *self.terms;
        let clause = &self.program.clauses[only];
        let [Literal { kind: LiteralKind::Positive(stored, body), .. }] = clause.body[..] else {
            return None;
        };
        let parameters = terms.variables(clause.head);
        let is_plain =
            parameters.len() == relation.arity && terms.size(clause.head) as usize == relation.arity + 1;
        if !is_plain || clause.fault.is_some() || !self.program.relations[stored].is_stored() {
            return None;
        }
        let unfolded =
            terms.substitute(body, |terms, variable| match parameters.iter().position(|&p| p == variable) {
                Some(position) => terms.arguments(atom)[position],
                None => terms.variable(Variable(FRESH + variable.0)),
            });
        let mut split = Split::default();
        self.split(unfolded, 0, &mut split);
        split.is_check(self.terms, &|_| false).then_some((stored, unfolded))
    }

    fn literal(&mut self, kind: LiteralKind, is_used: &dyn Fn(&Variable) -> bool, once: bool) {
        match kind {
            LiteralKind::Distinct(left, right) => {
                let (left, right) = (self.build(left), self.build(right));
                self.ops.push(Op::Compare { left, right, equal: false });
            }
            LiteralKind::Negative(relation, atom) | LiteralKind::Positive(relation, atom) => {
                let holds = matches!(kind, LiteralKind::Positive(..));
                if let Some(built_in) = self.program.relations[relation].built_in {
                    return self.compute(built_in, atom, holds);
                }
                let (relation, atom) = self.unfold(relation, atom).unwrap_or((relation, atom));
                self.call(relation, atom, holds, is_used, once);
            }
        }
    }

    fn compute(&mut self, built_in: BuiltIn, atom: TermId, holds: bool) {
        let arguments = self.terms.arguments(atom).to_vec();
        let inputs = arguments[..built_in.inputs(arguments.len())].iter().map(|&it| self.build(it)).collect();
        let inputs = self.operands(inputs);
        let top = self.top;
        let last = arguments[arguments.len() - 1];
        self.ops.push(Op::Compute { built_in, inputs, top });
        self.top += 1;
        let right = if holds { Operand::constant(NO_RESULT) } else { self.build(last) };
        self.ops.push(Op::Compare { left: Operand::register(top), right, equal: false });
        if holds {
            self.match_term(Operand::register(top), last);
        }
    }

    fn call(
        &mut self,
        relation: RelationId,
        atom: TermId,
        holds: bool,
        is_used: &dyn Fn(&Variable) -> bool,
        once: bool,
    ) {
        let mut split = Split::default();
        let pattern = self.split(atom, 0, &mut split);
        let is_check = split.is_check(self.terms, is_used);
        let required = needed_variables(self.program, self.terms, LiteralKind::Positive(relation, atom));
        let is_static = self.statistics.is_constant(relation) && self.all_bound(&required);
        let only_existence = is_check && !split.outputs.is_empty();
        let adornment = Adornment::of(self.program, relation, pattern, only_existence);
        let procedure = self.tables.declare(self.program, self.terms, adornment);
        let inputs = split.inputs.into_iter().map(|input| self.build(input)).collect();
        let inputs = self.operands(inputs);
        let top = self.top;
        let call = Call { procedure, inputs, top, once, is_static };
        if is_check {
            return self.ops.push(Op::Exists { call, holds });
        }
        let width = self.tables.procedures[procedure].outputs as u32;
        self.ops.push(Op::Scan { call, width });
        self.top += width;
        if relation == self.program.keywords.true_ {
            self.compounds.insert(self.terms.arguments(atom)[0], Operand::register(self.top - 1));
        }
        for (register, output) in (top..).zip(split.outputs) {
            self.match_term(Operand::register(register), output);
        }
    }

    /// The pattern of a call. It keeps compound terms, so that tables are indexed inside them too.
    fn split(&mut self, term: TermId, depth: usize, split: &mut Split) -> TermId {
        if let Node::Apply(symbol, arguments) = self.terms.node(term)
            && (depth == 0 || depth < PATTERN_DEPTH && !arguments.is_empty())
        {
            let mut arguments = arguments.to_vec();
            for argument in &mut arguments {
                *argument = self.split(*argument, depth + 1, split);
            }
            return self.terms.apply(symbol, &arguments);
        }
        let is_input = self.all_bound(&self.terms.variables(term));
        let side = if is_input { &mut split.inputs } else { &mut split.outputs };
        side.push(term);
        self.terms.variable(split.slots.next(is_input))
    }

    /// Emits what matches a value against a term, binding its variables.
    fn match_term(&mut self, value: Operand, term: TermId) {
        let mut pending = vec![(value, term)];
        while let Some((value, term)) = pending.pop() {
            let expected = match self.terms.node(term) {
                _ if self.terms.is_ground(term) => Operand::constant(term),
                Node::Variable(variable) => *self.bound.entry(variable).or_insert(value),
                // Equalities can make a term share its parts exponentially often.
                _ if self.compounds.contains_key(&term) => self.compounds[&term],
                Node::Apply(symbol, arguments) => {
                    let arity = arguments.len() as u32;
                    let top = self.top;
                    self.ops.push(Op::Unpack { term: value, symbol, arity, top });
                    self.top += arity;
                    self.compounds.insert(term, value);
                    pending.extend((top..).map(Operand::register).zip(arguments.iter().copied()));
                    continue;
                }
            };
            if expected != value {
                self.ops.push(Op::Compare { left: value, right: expected, equal: true });
            }
        }
    }

    /// Emits what builds a term whose variables are all bound, from the inside out.
    fn build(&mut self, term: TermId) -> Operand {
        let mut pending = vec![term];
        while let Some(&next) = pending.last() {
            let (None, Node::Apply(symbol, arguments)) = (self.held(next), self.terms.node(next)) else {
                pending.pop();
                continue;
            };
            let Some(operands) = arguments.iter().map(|&argument| self.held(argument)).collect() else {
                pending.extend(arguments.iter().rev());
                continue;
            };
            let arguments = self.operands(operands);
            self.ops.push(Op::Build { symbol, arguments, top: self.top });
            self.compounds.insert(next, Operand::register(self.top));
            self.top += 1;
        }
        self.held(term).expect("it has been built")
    }

    /// The operand for a term whose variables are all bound, unless it has yet to be built.
    fn held(&self, term: TermId) -> Option<Operand> {
        match self.terms.node(term) {
            _ if self.terms.is_ground(term) => Some(Operand::constant(term)),
            Node::Variable(variable) => Some(self.bound[&variable]),
            Node::Apply(..) => self.compounds.get(&term).copied(),
        }
    }

    fn operands(&mut self, operands: Vec<Operand>) -> Span32 {
        self.scratch = self.scratch.max(operands.len() as u32);
        Span32::append(&mut self.code.operands, operands)
    }
}
