//! The least model of the relaxed rules, found one question at a time.
//!
//! The rules that a question needs are activated in order of rank. Each is joined once in full, and from then on by
//! semi-naive evaluation: a new atom is joined, once for each literal that it matches, with all that is known.
//!
//! That is wasteful for a frame rule, where each of many moves leads to the same few heads. So when a rule's
//! triggers have wasted more work than its last full join took, the rule is deferred: it ignores new atoms until
//! the others have run out, and is then joined in full again. This at most doubles the work of a rule that gains
//! nothing by it.
//!
//! Every `next` atom becomes a fluent and every `legal` atom a move, with no regard to the step at which it holds.
//! Only arithmetic needs more care, since a score that can rise at all then rises for ever. Fluents with computed
//! integers are admitted in *generations*, and those of the last are the [frontier](super::frontier).

use std::collections::VecDeque;

use super::atoms::{Atoms, Values};
use super::demand::Demand;
use super::final_fluents::FinalFluents;
use super::join::{ConditionKind, none_bound};
use super::relax::{RelaxedRule, relax};
use super::rule_plan::RulePlan;
use super::view::ViewId;
use crate::base::error::Result;
use crate::base::index::IdVec;
use crate::compile::{Program, RelationId};
use crate::term::{TermId, Terms};

/// The work that a new atom is worth. What a join spends beyond that is waste.
const WORK_PER_ATOM: u64 = 128;

/// A rule is not deferred for less waste than this, since a full join has to be planned.
const MIN_WASTE: u64 = 4096;

pub(super) struct Reachability<'a> {
    atoms: Atoms<'a>,
    rules: Vec<RelaxedRule>,
    /// For each rule; `None` while it is not active.
    progress: Vec<Option<ActiveRule>>,
    deferred: VecDeque<usize>,
    /// For each view, the literals of active rules that read it.
    triggers: IdVec<ViewId, Vec<Trigger>>,
    values: Values,
    /// The fluents of the initial state.
    initial: Vec<TermId>,
    /// The fluents with a computed integer that wait for the next generation. Those left in the end lead to nothing.
    frontier: Vec<TermId>,
    /// `None` once all fluents and moves are known.
    feedback: Option<Feedback<'a>>,
}

struct ActiveRule {
    /// The rule's dynamic views.
    views: Vec<ViewId>,
    /// The work that its triggers may still waste. The rule is deferred while this is 0.
    credit: u64,
}

/// A rule, joined from one of its literals.
struct Trigger {
    rule: usize,
    literal: usize,
    plan: RulePlan,
    /// How many rows the rule's dynamic views had when the plan was made.
    planned_for: usize,
}

/// What turns `next` into `true`, and `legal` into `does`.
struct Feedback<'a> {
    next: ViewId,
    legal: ViewId,
    final_fluents: FinalFluents<'a>,
    /// The final fluents. They are added last, so that no fluent or move is derived from them.
    withheld: Vec<TermId>,
}

impl<'a> Reachability<'a> {
    /// Finds all fluents and moves, and the atoms that `next`, `legal` and `terminal` depend on.
    pub(super) fn of_transitions(mut atoms: Atoms<'a>, demand: &Demand, generations: usize) -> Result<Self> {
        let keywords = atoms.program.keywords;
        let rules = relax(&mut atoms, demand)?;
        let next = atoms.whole_view(keywords.next);
        let legal = atoms.whole_view(keywords.legal);
        // A view sees only the atoms that are added after it is made.
        for relation in [keywords.true_, keywords.does, keywords.goal, keywords.sees, keywords.terminal] {
            atoms.whole_view(relation);
        }
        let variables = rules.iter().map(|rule| none_bound(&rule.body, &rule.head_variables).len());
        let final_fluents = FinalFluents::new(atoms.program, atoms.limits);
        let mut this = Self {
            values: vec![TermId(0); variables.max().unwrap_or(0)].into(),
            progress: rules.iter().map(|_| None).collect(),
            deferred: VecDeque::new(),
            triggers: atoms.views.iter().map(|_| Vec::new()).collect(),
            initial: Vec::new(),
            frontier: Vec::new(),
            feedback: Some(Feedback { next, legal, final_fluents, withheld: Vec::new() }),
            rules,
            atoms,
        };
        this.initial = match &this.atoms.program.start {
            Some(start) => start.clone(),
            None => {
                // Whatever `init` may mention, it is asked of the empty state.
                let atoms = this.atoms.list_whole(keywords.init)?;
                atoms.into_iter().map(|atom| this.atoms.terms().arguments(atom)[0]).collect()
            }
        };
        for fluent in this.initial.clone() {
            this.add_fluent(fluent)?;
        }
        this.reach(&[keywords.next, keywords.legal, keywords.terminal])?;
        for _ in 0..generations {
            this.atoms.budget.spend(1)?;
            let generation = std::mem::take(&mut this.frontier);
            this.admit(&generation)?;
        }
        let withheld = this.feedback.take().map_or(Vec::new(), |feedback| feedback.withheld);
        this.admit(&[withheld, this.frontier.clone()].concat())?;
        Ok(this)
    }

    fn admit(&mut self, fluents: &[TermId]) -> Result<()> {
        for &fluent in fluents {
            let atom = self.atoms.atom(self.atoms.program.keywords.true_, &[fluent]);
            self.atoms.add(atom)?;
        }
        self.saturate()
    }

    pub(super) fn frontier(&self) -> &[TermId] {
        &self.frontier
    }

    pub(super) fn atoms(&mut self) -> &mut Atoms<'a> {
        &mut self.atoms
    }

    pub(super) fn initial_fluents(&self) -> &[TermId] {
        &self.initial
    }

    /// Finds the atoms that these relations depend on. After a failure, another question may still be asked.
    pub(super) fn reach(&mut self, questions: &[RelationId]) -> Result<()> {
        let result = self.activate(questions);
        if result.is_err() {
            self.atoms.log_costs();
            // A join was cut short, so every rule must be joined in full before it is relied on again.
            self.progress.fill_with(|| None);
            self.deferred.clear();
            self.triggers.fill_with(Vec::new);
            self.atoms.delta.clear();
        }
        result
    }

    fn activate(&mut self, questions: &[RelationId]) -> Result<()> {
        let program = self.atoms.program;
        for &question in questions {
            let view = self.atoms.whole_view(question);
            self.atoms.list_static(view)?;
            if self.atoms.views[view].on_demand.is_some() {
                self.atoms.list_whole(question)?;
            }
        }
        let is_needed = callees(program, questions);
        let mut rank = None;
        for number in 0..self.rules.len() {
            let rule = &self.rules[number];
            if self.progress[number].is_none() && is_needed[program.clauses[rule.clause].relation] {
                if rank != Some(rule.rank) {
                    rank = Some(rule.rank);
                    self.saturate()?;
                }
                self.activate_rule(number)?;
            }
        }
        self.saturate()
    }

    fn activate_rule(&mut self, number: usize) -> Result<()> {
        let atoms = &mut self.atoms;
        let rule = &self.rules[number];
        let mut views = Vec::new();
        for (literal, condition) in rule.body.iter().enumerate() {
            atoms.budget.spend(4)?;
            if let ConditionKind::Positive { view, .. } | ConditionKind::NegatedStatic(view) = condition.kind
            {
                atoms.list_static(view)?;
            }
            if !rule.is_skipped
                && let Some(view) = condition.dynamic_view()
            {
                atoms.budget.charge_memory(2 * size_of::<Trigger>());
                let plan = RulePlan::default();
                self.triggers[view].push(Trigger { rule: number, literal, plan, planned_for: 0 });
                views.push(view);
            }
        }
        self.progress[number] = Some(ActiveRule { views, credit: 0 });
        if rule.is_skipped { Ok(()) } else { self.join_in_full(number) }
    }

    fn join_in_full(&mut self, number: usize) -> Result<()> {
        let atoms = &mut self.atoms;
        let rule = &self.rules[number];
        let Some(progress) = &mut self.progress[number] else { return Ok(()) };
        let start = atoms.budget.spent();
        let mut result = Ok(());
        if can_fire(atoms, &progress.views) {
            result = RulePlan::new(atoms, rule, None)?.run(atoms, rule, &mut self.values);
        }
        progress.credit = MIN_WASTE + atoms.attribute_work(rule.clause, start);
        result
    }

    /// Runs the active rules to their fixpoint.
    fn saturate(&mut self) -> Result<()> {
        loop {
            if let Some((view, row)) = self.atoms.delta.pop_front() {
                self.feed_back(view, row)?;
                self.fire_triggers(view, row)?;
            } else if let Some(rule) = self.deferred.pop_front() {
                self.join_in_full(rule)?;
            } else {
                return Ok(());
            }
        }
    }

    fn fire_triggers(&mut self, view: ViewId, row: u32) -> Result<()> {
        let atoms = &mut self.atoms;
        atoms.budget.spend(1 + self.triggers[view].len() / 4)?;
        for trigger in &mut self.triggers[view] {
            let Some(progress) = self.progress[trigger.rule].as_mut().filter(|rule| rule.credit > 0) else {
                continue;
            };
            let rule = &self.rules[trigger.rule];
            let start = atoms.budget.spent();
            let known = atoms.len();
            atoms.budget.count(1 + progress.views.len() as u64 / 4);
            if !can_fire(atoms, &progress.views) {
                continue;
            }
            let rows = atoms.count_rows(&progress.views);
            if rows > 2 * trigger.planned_for {
                trigger.plan = RulePlan::new(atoms, rule, Some(trigger.literal))?;
                trigger.planned_for = rows;
            }
            let cells = rule.body[trigger.literal].variables.iter().zip(atoms.views[view].row(row));
            for (&variable, &value) in cells {
                self.values[variable] = value;
            }
            let result = trigger.plan.run(atoms, rule, &mut self.values);
            let work = atoms.attribute_work(rule.clause, start);
            let worth = (atoms.len() - known) as u64 * WORK_PER_ATOM;
            result?;
            progress.credit = progress.credit.saturating_sub(work.saturating_sub(worth));
            if progress.credit == 0 {
                self.deferred.push_back(trigger.rule);
            }
        }
        Ok(())
    }

    fn feed_back(&mut self, view: ViewId, row: u32) -> Result<()> {
        let row = self.atoms.views[view].row(row);
        match &self.feedback {
            Some(feedback) if view == feedback.next => self.add_fluent(row[0]),
            Some(feedback) if view == feedback.legal => {
                let does = self.atoms.atom(self.atoms.program.keywords.does, &[row[0], row[1]]);
                self.atoms.add(does)
            }
            _ => Ok(()),
        }
    }

    fn add_fluent(&mut self, fluent: TermId) -> Result<()> {
        let atom = self.atoms.atom(self.atoms.program.keywords.true_, &[fluent]);
        let (terms, budget) = self.atoms.terms_and_budget();
        if let Some(feedback) = &mut self.feedback
            && feedback.final_fluents.is_final(terms, fluent, budget)?
        {
            feedback.withheld.push(fluent);
        } else if self.feedback.is_some() && has_computed_integer(terms, fluent) {
            self.frontier.push(fluent);
        } else {
            self.atoms.add(atom)?;
        }
        Ok(())
    }
}

/// It looks only at the first symbols, since sharing can make a term huge. A fluent whose integer comes later is simply
/// admitted at once.
fn has_computed_integer(terms: &Terms, term: TermId) -> bool {
    const MAX_SYMBOLS: usize = 256;
    let mut functors = terms.preorder(term).take(MAX_SYMBOLS).filter_map(|part| terms.functor(part));
    functors.any(|(symbol, _)| symbol.computed_integer().is_some())
}

fn can_fire(atoms: &Atoms, views: &[ViewId]) -> bool {
    views.iter().all(|&view| atoms.views[view].len() > 0)
}

/// Whether each relation is one of these, or is called from one at any depth.
fn callees(program: &Program, roots: &[RelationId]) -> IdVec<RelationId, bool> {
    let mut is_called: IdVec<RelationId, bool> = vec![false; program.relations.len()].into();
    let mut pending = roots.to_vec();
    while let Some(relation) = pending.pop() {
        if !is_called[relation] {
            is_called[relation] = true;
            for &clause in &program.relations[relation].clauses {
                let body = program.clauses[clause].body.iter();
                pending.extend(body.filter_map(|literal| literal.kind.call()).map(|(callee, _)| callee));
            }
        }
    }
    is_called
}
