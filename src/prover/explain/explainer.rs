//! Builds the lines of an explanation.
//!
//! A proof follows the derivations that the solver recorded. A failure is shown by where each rule for the goal stops:
//! at the first literal that cannot be satisfied together with those before it. Either way, the literals are put back
//! into the words of their rules.

use super::explanation::{Origin, ProofLine, Reason};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::hash::IdSet;
use crate::base::limits::Limit;
use crate::base::location::Location;
use crate::base::memory::Allowance;
use crate::base::sort::DynSort;
use crate::base::source::Span;
use crate::compile::{
    Clause, ClauseId, Literal, LiteralKind, Program, Query, RelationId, RuleId, SourceLiteral,
};
use crate::prover::earley::{AnswerMode, Derivation, EarleySolver};
use crate::term::{Bindings, Node, Term, TermId, Terms, Variable};

/// The query, the rules for its failing literal, and the rules for theirs. More would bury the first.
const MAX_FAILURE_DEPTH: u32 = 3;

/// A line, or lines, still to be written.
enum Pending {
    Line(ProofLine),
    /// The proof of `instance`, which is an instance of `answer`, under a line with `literal`.
    Proof {
        depth: usize,
        literal: Option<SourceLiteral>,
        answer: TermId,
        instance: TermId,
    },
    /// Where each rule for a goal stops, and the same for those literals, `levels` deep in all.
    Failure {
        depth: usize,
        relation: RelationId,
        goal: TermId,
        levels: u32,
    },
}

impl Pending {
    fn line(depth: usize, literal: SourceLiteral, reason: Reason, origin: Origin) -> Self {
        Self::Line(ProofLine { depth, literal, reason, origin })
    }
}

/// The literal at which a clause for a goal stops.
pub(crate) struct Obstacle {
    pub(crate) clause: ClauseId,
    /// In the clause's body. The literals before it can all be satisfied.
    pub(crate) position: usize,
    /// With the values that those literals give to its variables.
    pub(crate) kind: LiteralKind,
    pub(crate) literal: SourceLiteral,
}

pub(crate) struct Explainer<'a> {
    program: &'a Program,
    terms: &'a mut Terms,
    solver: &'a mut EarleySolver,
    /// A second solver, since keeping derivations rules out forwarding tail calls.
    recorder: EarleySolver,
    /// The atoms that have had their explanation.
    explained: IdSet<TermId>,
    /// What the terms of the lines take.
    bytes: u64,
    allowance: Allowance,
}

impl<'a> Explainer<'a> {
    pub(crate) fn new(program: &'a Program, terms: &'a mut Terms, solver: &'a mut EarleySolver) -> Self {
        Self {
            recorder: solver.recorder(),
            program,
            terms,
            solver,
            explained: IdSet::default(),
            bytes: 0,
            allowance: Allowance::new(),
        }
    }

    /// Proves `answer`, or else explains why the query has none.
    pub(crate) fn explain(mut self, query: &Query, answer: Option<TermId>) -> Result<Vec<ProofLine>> {
        let mut pending = match answer {
            Some(answer) => Vec::from_iter(self.prove(0, query.relation, answer)?),
            None => vec![Pending::Failure {
                depth: 0,
                relation: query.relation,
                goal: query.goal,
                levels: MAX_FAILURE_DEPTH,
            }],
        };
        let mut lines = Vec::new();
        while let Some(next) = pending.pop() {
            let parts = match next {
                Pending::Line(line) => {
                    lines.push(line);
                    continue;
                }
                Pending::Proof { depth, literal, answer, instance } => {
                    self.proof(depth, literal, answer, instance)?
                }
                Pending::Failure { depth, relation, goal, levels } => {
                    self.failure(depth, relation, goal, levels)?
                }
            };
            pending.extend(parts.into_iter().rev());
        }
        Ok(lines)
    }

    /// Binds a clause's variables so that each of its terms equals the value beside it. Those that stay unbound
    /// keep their names.
    fn bind(&mut self, clause: ClauseId, pairs: impl IntoIterator<Item = (TermId, TermId)>) -> Bindings {
        let mut apart = self.program.variable_count(clause);
        let mut bindings = Bindings::default();
        for (term, value) in pairs {
            let value = self.terms.canonical(value);
            let value = self.terms.shift(value, apart);
            apart += self.terms.open_size(value);
            let unified = bindings.unify(self.terms, value, term);
            debug_assert!(unified.is_ok(), "the solver has unified these");
        }
        bindings
    }

    fn origin(&self, rule: RuleId) -> Origin {
        let rule = &self.program.rules[rule];
        if self.is_helper(rule.relation) {
            Origin::None
        } else if rule.is_implied {
            Origin::Implied
        } else {
            Origin::Written(Location::new(&self.program.source, rule.span))
        }
    }

    fn is_helper(&self, relation: RelationId) -> bool {
        self.program.relations[relation].helper_for.is_some()
    }

    fn is_computed(&self, atom: TermId) -> bool {
        let relation = self.program.relation_of(self.terms, atom);
        relation.is_some_and(|relation| self.program.relations[relation].built_in.is_some())
    }

    /// Finds a proof of some instance of a goal, if there is one.
    fn prove(&mut self, depth: usize, relation: RelationId, goal: TermId) -> Result<Option<Pending>> {
        let Some(answer) = self.recorder.solve(self.terms, relation, goal, AnswerMode::One)?.pop() else {
            return Ok(None);
        };
        let literal = if self.is_helper(relation) {
            None
        } else {
            Some(SourceLiteral::Atom(self.export_atom(None, answer)?))
        };
        Ok(Some(Pending::Proof { depth, literal, answer, instance: answer }))
    }

    /// One step of a proof. A helper has no literal of its own, and its conditions stand where it would.
    fn proof(
        &mut self,
        depth: usize,
        literal: Option<SourceLiteral>,
        answer: TermId,
        instance: TermId,
    ) -> Result<Vec<Pending>> {
        let line = |literal: Option<SourceLiteral>, reason, origin| {
            Vec::from_iter(literal.map(|literal| Pending::line(depth, literal, reason, origin)))
        };
        let Some(derivation) = self.recorder.derivation(answer).cloned() else {
            let is_move = self.program.relation_of(self.terms, answer) == Some(self.program.keywords.does);
            return Ok(match self.program.fact_rules.get(&answer) {
                Some(&rule) => line(literal, Reason::Fact, self.origin(rule)),
                None if is_move => line(literal, Reason::Move, Origin::None),
                None if self.is_computed(answer) => line(literal, Reason::BuiltIn, Origin::None),
                None => line(literal, Reason::State, Origin::None),
            });
        };
        let clause = &self.program.clauses[derivation.clause];
        let origin = self.origin(clause.rule);
        let said = self.untranslated(answer);
        if let Some(&(_, answer)) =
            derivation.premises.iter().find(|&&(_, premise)| self.untranslated(premise) == said)
        {
            // This step only renames the atom for the translation of Stanford's dialect, so it gets no line.
            return Ok(vec![Pending::Proof { depth, literal, answer, instance: answer }]);
        }
        if clause.body.is_empty() {
            return Ok(line(literal, Reason::Fact, origin));
        }
        if literal.is_some() && !self.explained.insert(self.terms.canonical(instance)) {
            return Ok(line(literal, Reason::Above, Origin::None));
        }
        let mut parts = line(literal, Reason::Rule, origin);
        parts.extend(self.conditions(depth + parts.len(), &derivation, instance)?);
        Ok(parts)
    }

    /// The literals of the clause that derived `instance`, in the order written.
    fn conditions(
        &mut self,
        depth: usize,
        derivation: &Derivation,
        instance: TermId,
    ) -> Result<Vec<Pending>> {
        let id = derivation.clause;
        let clause = &self.program.clauses[id];
        let atom_at = |position: usize| clause.body[position].kind.call().map(|(_, atom)| atom);
        let premises =
            derivation.premises.iter().filter_map(|&(position, premise)| Some((atom_at(position)?, premise)));
        let bindings = self.bind(id, premises.chain([(clause.head, instance)]));
        let mut as_written: Vec<usize> = (0..clause.body.len()).collect();
        as_written.dyn_sort_by_key(|&position| clause.body[position].span);
        let mut parts = Vec::new();
        for position in as_written {
            let literal = self.source_literal(id, position, &bindings)?;
            let premise = derivation.premises.iter().find(|&&(at, _)| at == position);
            parts.push(match (clause.body[position].kind, premise) {
                (LiteralKind::Positive(relation, atom), Some(&(_, answer))) => {
                    let literal = Some(literal).filter(|_| !self.is_helper(relation));
                    Pending::Proof { depth, literal, answer, instance: bindings.resolve(self.terms, atom) }
                }
                (LiteralKind::Distinct(..), _) => Pending::line(depth, literal, Reason::Differ, Origin::None),
                _ => Pending::line(depth, literal, Reason::Unprovable, Origin::None),
            });
        }
        Ok(parts)
    }

    /// A line for each way in which a rule for the goal, which has no answer, fails.
    fn failure(
        &mut self,
        depth: usize,
        relation: RelationId,
        goal: TermId,
        levels: u32,
    ) -> Result<Vec<Pending>> {
        let mut parts = Vec::new();
        let mut shown = std::collections::HashSet::new();
        for Obstacle { clause, kind, literal, .. } in self.obstacles(relation, goal)? {
            let clause = &self.program.clauses[clause];
            // The clauses of a rule with a disjunction may all stop at a literal that they share.
            if !shown.insert((clause.rule, literal.to_text(self.program.syntax))) {
                continue;
            }
            if let LiteralKind::Positive(relation, atom) = kind
                && self.program.rules[clause.rule].is_implied
                && self.says_the_same(atom, goal)
            {
                // This step only renames the atom for the translation of Stanford's dialect, so it gets no line.
                parts.push(Pending::Failure { depth, relation, goal: atom, levels });
                continue;
            }
            let reason = self.reason(kind);
            parts.push(Pending::line(depth, literal, reason, self.origin(clause.rule)));
            let depth = depth + 1;
            let levels = levels - 1;
            match kind {
                LiteralKind::Negative(relation, atom) => parts.extend(self.prove(depth, relation, atom)?),
                LiteralKind::Positive(relation, goal)
                    if levels > 0 && self.explained.insert(self.terms.canonical(goal)) =>
                {
                    parts.push(Pending::Failure { depth, relation, goal, levels });
                }
                _ => {}
            }
        }
        // Equalities are compiled into a clause's head, so a rule can match although none of its clauses does.
        let clauses = self.clauses_for(relation, goal);
        let tried: IdSet<RuleId> = clauses.iter().map(|&clause| self.program.clauses[clause].rule).collect();
        for rule in self.rules_for(relation, goal).into_iter().filter(|rule| !tried.contains(rule)) {
            let literal = SourceLiteral::Text(self.text(self.program.rules[rule].span), Vec::new());
            parts.push(Pending::line(depth, literal, Reason::Fails, self.origin(rule)));
        }
        Ok(parts)
    }

    /// The clauses whose heads unify with a goal.
    fn clauses_for(&mut self, relation: RelationId, goal: TermId) -> Vec<ClauseId> {
        let program = self.program;
        let mut clauses = program.relations[relation].heads.candidates(self.terms, goal).into_vec();
        clauses.retain(|&id| self.unifies(program.clauses[id].rule, program.clauses[id].head, goal));
        clauses
    }

    /// Where each clause for a goal stops, if it does.
    pub(crate) fn obstacles(&mut self, relation: RelationId, goal: TermId) -> Result<Vec<Obstacle>> {
        let mut found = Vec::new();
        for clause in self.clauses_for(relation, goal) {
            let Some((position, bindings)) = self.stop(clause, goal)? else { continue };
            let literal = self.source_literal(clause, position, &bindings)?;
            let kind = self.program.clauses[clause].body[position].kind;
            let kind = kind.map_terms(|term| bindings.resolve(self.terms, term));
            found.push(Obstacle { clause, position, kind, literal });
        }
        Ok(found)
    }

    /// The position of the literal at which a clause stops, with one way to get there. `None` if it does not stop.
    fn stop(&mut self, id: ClauseId, goal: TermId) -> Result<Option<(usize, Bindings)>> {
        let clause = &self.program.clauses[id];
        let mut reached = None;
        for count in 0..=clause.body.len() {
            // Showing only the next literal lets the solver merge all proofs that agree on it.
            let variables =
                clause.body.get(count).map(|next| next.kind.variables(self.terms)).unwrap_or_default();
            let variables: Vec<TermId> =
                variables.into_iter().map(|variable| self.terms.variable(variable)).collect();
            let shown = self.terms.apply(self.program.relations[clause.relation].name, &variables);
            match self.solver.witness(self.terms, id, goal, count, shown) {
                Ok(Some(values)) => reached = Some((count, vec![(shown, values)])),
                Ok(None) => {
                    let Some((position, values)) = reached else { return Ok(None) };
                    let bindings = self.bind(id, values.into_iter().chain([(clause.head, goal)]));
                    return Ok(Some((position, bindings)));
                }
                Err(interrupted) if interrupted.kind() == ErrorKind::Cancelled => return Err(interrupted),
                // These literals rely on later ones to bind their variables or to bound their search.
                Err(_) => reached = Some((count, Vec::new())),
            }
        }
        Ok(None)
    }

    /// Why a literal fails, as far as that shows without looking into rules.
    fn reason(&mut self, kind: LiteralKind) -> Reason {
        let program = self.program;
        let keywords = self.program.keywords;
        let LiteralKind::Positive(relation, atom) = kind else { return Reason::Fails };
        // This is how Stanford's dialect reaches the state.
        let reads_state = |clause: &Clause| {
            program.rules[clause.rule].is_implied
                && matches!(clause.body[..], [Literal { kind: LiteralKind::Positive(read, _), .. }] if read == keywords.true_)
        };
        match program.relations[relation].clauses[..] {
            [] if self.is_computed(atom) => Reason::Fails,
            [] if program.is_game && relation == keywords.true_ => Reason::NotInState,
            [] if relation == keywords.does && self.solver.has_moves() => Reason::OtherMove,
            [] if program.is_game && relation == keywords.does => Reason::NoMove,
            [only] if reads_state(&program.clauses[only]) => Reason::NotInState,
            _ if !self.is_helper(relation) && self.rules_for(relation, atom).is_empty() => Reason::NoMatch,
            _ => Reason::Fails,
        }
    }

    fn says_the_same(&mut self, atom: TermId, other: TermId) -> bool {
        let (left, right) = (self.untranslated(atom), self.untranslated(other));
        self.terms.functor(atom) != self.terms.functor(other)
            && self.terms.functor(left) == self.terms.functor(right)
    }

    /// The source rules whose heads unify with a goal.
    fn rules_for(&mut self, relation: RelationId, goal: TermId) -> Vec<RuleId> {
        let rules = self.program.rules.entries().filter(|(_, rule)| rule.relation == relation);
        rules.filter(|&(id, rule)| self.unifies(id, rule.head, goal)).map(|(id, _)| id).collect()
    }

    fn unifies(&mut self, rule: RuleId, head: TermId, goal: TermId) -> bool {
        let goal = self.terms.shift(goal, self.program.rules[rule].variables.len() as u32);
        Bindings::default().unify_afresh(self.terms, goal, head)
    }

    /// A literal of a clause under some bindings.
    fn source_literal(
        &mut self,
        clause: ClauseId,
        position: usize,
        bindings: &Bindings,
    ) -> Result<SourceLiteral> {
        let program = self.program;
        let rule = self.program.clauses[clause].rule;
        let Literal { mut kind, span } = program.clauses[clause].body[position];
        if let LiteralKind::Negative(relation, atom) = kind
            && let Some((relation, atom)) = self.only_atom(relation, atom)
        {
            kind = LiteralKind::Negative(relation, atom);
        }
        let instance = kind.map_terms(|term| bindings.resolve(self.terms, term));
        Ok(match (kind, instance) {
            (LiteralKind::Positive(relation, atom) | LiteralKind::Negative(relation, atom), _)
                if self.is_helper(relation) =>
            {
                let mut values = Vec::new();
                for &argument in program.terms.arguments(atom) {
                    let value = bindings.resolve(self.terms, argument);
                    if let Node::Variable(variable) = program.terms.node(argument)
                        && self.terms.functor(value).is_some()
                    {
                        let name = program.rules[rule].variables[variable].clone();
                        values.push((name, self.export(Some(rule), value)?));
                    }
                }
                SourceLiteral::Text(self.text(span), values)
            }
            // This is how the compiler writes an equality that can never hold.
            (LiteralKind::Distinct(left, right), _) if left == right => {
                SourceLiteral::Text(self.text(span), Vec::new())
            }
            (_, LiteralKind::Positive(_, atom)) => SourceLiteral::Atom(self.export_atom(Some(rule), atom)?),
            (_, LiteralKind::Negative(_, atom)) => SourceLiteral::Not(self.export_atom(Some(rule), atom)?),
            (_, LiteralKind::Distinct(left, right)) => {
                SourceLiteral::Distinct(self.export(Some(rule), left)?, self.export(Some(rule), right)?)
            }
        })
    }

    /// If this is a call of a helper that only hides the local variables of one atom, that atom.
    fn only_atom(&self, relation: RelationId, call: TermId) -> Option<(RelationId, TermId)> {
        let helper = &self.program.relations[relation];
        let [clause] = helper.clauses[..] else { return None };
        if !self.is_helper(relation) || !helper.facts.is_empty() {
            return None;
        }
        match self.program.clauses[clause].body[..] {
            [Literal { kind: LiteralKind::Positive(relation, atom), .. }]
                if self.program.clauses[clause].head == call =>
            {
                Some((relation, atom))
            }
            _ => None,
        }
    }

    /// An atom as its author would write it, which differs in Stanford's dialect.
    fn untranslated(&mut self, atom: TermId) -> TermId {
        let program = self.program;
        let arguments = self.terms.arguments(atom).to_vec();
        let Some((name, _)) = self.terms.functor(atom).filter(|_| !program.renamed.is_empty()) else {
            return atom;
        };
        if program.relation_of(self.terms, atom) == Some(program.keywords.true_) {
            return arguments[0];
        }
        let written = program.symbols.get(program.renamed.written(program.symbols.name(name)));
        written.map_or(atom, |name| self.terms.apply(name, &arguments))
    }

    fn export_atom(&mut self, rule: Option<RuleId>, atom: TermId) -> Result<Term> {
        let atom = self.untranslated(atom);
        self.export(rule, atom)
    }

    /// Names variables as a rule does. Any others are `_`.
    fn export(&mut self, rule: Option<RuleId>, term: TermId) -> Result<Term> {
        self.bytes += u64::from(self.terms.size(term)) * Term::BYTES_PER_SYMBOL;
        if self.bytes > self.solver.limits().query_memory {
            return Err(Error::limit(Limit::QueryMemory, "the explanation is too large to write out"));
        }
        self.allowance.cover(self.bytes)?;
        let name = |variable: Variable| {
            let name = rule.and_then(|rule| self.program.rules[rule].variables.get(variable.0 as usize));
            name.map_or("_", |name| name.trim_start_matches('?')).into()
        };
        Ok(Term::from_store_named(self.terms, &self.program.symbols, term, name))
    }

    /// Source text on one line.
    fn text(&self, span: Span) -> String {
        self.program.source.text()[span.range()].split_whitespace().collect::<Vec<_>>().join(" ")
    }
}
