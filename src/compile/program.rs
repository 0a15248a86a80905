//! Compiled rules: Horn clauses with negation, grouped by relation.

use std::sync::Arc;

use crate::base::diagnostic::Diagnostic;
use crate::base::hash::{IdMap, IdSet};
use crate::base::index::{IdVec, id_type};
use crate::base::sort::DynSort;
use crate::base::source::{Source, Span};
use crate::syntax::ast::{Renamed, Scope};
use crate::term::{
    ArithmeticError, BuiltIn, Order, PatternIndex, SymbolId, Symbols, Syntax, Term, TermId, Terms, Variable,
};

id_type! {
    /// A relation, which is a name at one arity.
    RelationId
}

id_type! {
    /// A Horn clause.
    ClauseId
}

id_type! {
    /// A rule of the source, by its position.
    RuleId
}

const MAX_SHOWN_SYMBOLS: usize = 10_000;

/// Immutable once compiled, and shared by every thread and both engines.
#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub(crate) source: Source,
    pub(crate) syntax: Syntax,
    /// A game, rather than a knowledge base, which may state `true` and `does` and needs no role.
    pub(crate) is_game: bool,
    pub(crate) symbols: Symbols,
    pub(crate) terms: Terms,
    pub(crate) order: Order,
    pub(crate) rules: IdVec<RuleId, SourceRule>,
    pub(crate) clauses: IdVec<ClauseId, Clause>,
    pub(crate) relations: IdVec<RelationId, Relation>,
    pub(crate) by_functor: IdMap<(SymbolId, usize), RelationId>,
    /// Every ground fact, with the first rule that states it.
    pub(crate) fact_rules: IdMap<TermId, RuleId>,
    pub(crate) keywords: Keywords,
    /// The functors of the fluents that `init` and `next` name.
    pub(crate) fluents: IdSet<(SymbolId, usize)>,
    /// Empty unless the rules are in Stanford's dialect.
    pub(crate) renamed: Renamed,
    /// In that dialect, what the built-ins of a query are resolved in.
    pub(crate) scope: Option<Arc<Scope>>,
    /// In the order declared. Rules may derive them, so they are filled in when a game is loaded.
    pub(crate) roles: Vec<TermId>,
    /// The fluents that matches start with, if those are not the ones of `init`.
    pub(crate) start: Option<Vec<TermId>>,
}

/// The relations to which GDL gives a meaning. They exist whether or not the rules mention them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Keywords {
    pub(crate) role: RelationId,
    pub(crate) init: RelationId,
    pub(crate) true_: RelationId,
    pub(crate) does: RelationId,
    pub(crate) next: RelationId,
    pub(crate) legal: RelationId,
    pub(crate) goal: RelationId,
    pub(crate) terminal: RelationId,
    pub(crate) sees: RelationId,
}

impl Keywords {
    /// The relations that a game is asked about.
    pub(crate) fn queried(&self) -> [RelationId; 7] {
        [self.role, self.init, self.next, self.legal, self.goal, self.terminal, self.sees]
    }
}

#[derive(Clone, Debug)]
pub(crate) struct SourceRule {
    pub(crate) span: Span,
    /// The relation in its head.
    pub(crate) relation: RelationId,
    /// Its clauses have instances of this, since they have its equalities built in.
    pub(crate) head: TermId,
    /// As written. All clauses made from the rule share this numbering.
    pub(crate) variables: IdVec<Variable, Arc<str>>,
    /// Whether Stanford's dialect takes this rule for granted, so that nobody wrote it.
    pub(crate) is_implied: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Relation {
    pub(crate) name: SymbolId,
    pub(crate) arity: usize,
    /// Whether it is the head of a rule as written, or a directive declares it `dynamic`.
    pub(crate) is_declared: bool,
    /// Its ground facts, without repeats.
    pub(crate) facts: Vec<TermId>,
    /// Its other clauses.
    pub(crate) clauses: Vec<ClauseId>,
    /// `clauses`, by head.
    pub(crate) heads: PatternIndex<ClauseId>,
    pub(crate) dependency: Dependency,
    /// Arguments that its clauses leave for the caller to bind. With these bound, every answer is ground.
    pub(crate) required_inputs: Vec<usize>,
    /// Whether its search ends however it is called, so that its literals may run in any order.
    pub(crate) is_finite: bool,
    /// Whether its clauses call it, directly or not.
    pub(crate) is_recursive: bool,
    /// If the compiler made this relation, the part of a rule that it stands for.
    pub(crate) helper_for: Option<Span>,
    /// If it is computed. It then has no facts and no clauses.
    pub(crate) built_in: Option<BuiltIn>,
}

impl Relation {
    /// Whether its atoms are only looked up: among the facts, or in the state or the moves.
    pub(crate) fn is_stored(&self) -> bool {
        self.clauses.is_empty() && self.built_in.is_none()
    }

    /// Whether it has a fact or a clause.
    pub(crate) fn is_defined(&self) -> bool {
        !self.facts.is_empty() || !self.clauses.is_empty()
    }
}

/// What an answer can change with, and so how long it may be remembered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Dependency {
    #[default]
    Static,
    State,
    Moves,
}

#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub(crate) rule: RuleId,
    pub(crate) relation: RelationId,
    pub(crate) head: TermId,
    /// In an order that can run when the caller binds only what the relation needs.
    pub(crate) body: Vec<Literal>,
    /// Greater than the stratum of every clause that it negates.
    pub(crate) stratum: u32,
    /// Whether a question about the game can lead to this clause.
    pub(crate) reachable: bool,
    /// Why the clause has no meaning. A query that reaches it must fail with this.
    pub(crate) fault: Option<Arc<Diagnostic>>,
}

impl Clause {
    /// The relation and the atom of each literal that is no `distinct`.
    pub(crate) fn calls(&self) -> impl Iterator<Item = (RelationId, TermId)> {
        self.body.iter().filter_map(|literal| literal.kind.call())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Literal {
    pub(crate) kind: LiteralKind,
    pub(crate) span: Span,
}

/// What a literal demands. Only `Positive` binds variables; the others need all of theirs bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LiteralKind {
    Positive(RelationId, TermId),
    Negative(RelationId, TermId),
    Distinct(TermId, TermId),
}

impl LiteralKind {
    /// The relation and the atom, unless this is a `distinct`.
    pub(crate) fn call(self) -> Option<(RelationId, TermId)> {
        match self {
            Self::Positive(relation, atom) | Self::Negative(relation, atom) => Some((relation, atom)),
            Self::Distinct(..) => None,
        }
    }

    pub(crate) fn map_terms(self, mut change: impl FnMut(TermId) -> TermId) -> Self {
        match self {
            Self::Positive(relation, atom) => Self::Positive(relation, change(atom)),
            Self::Negative(relation, atom) => Self::Negative(relation, change(atom)),
            Self::Distinct(left, right) => Self::Distinct(change(left), change(right)),
        }
    }

    /// Its variables, each once.
    pub(crate) fn variables(self, terms: &Terms) -> Vec<Variable> {
        match self {
            Self::Positive(_, atom) | Self::Negative(_, atom) => terms.variables(atom),
            Self::Distinct(left, right) => {
                let mut all = [terms.variables(left), terms.variables(right)].concat();
                all.dyn_sort_by(Ord::cmp);
                all.dedup();
                all
            }
        }
    }
}

impl Program {
    /// The relation with this name and arity, which is made if it is new.
    pub(crate) fn declare(&mut self, name: SymbolId, arity: usize) -> RelationId {
        let new = || Relation { name, arity, is_finite: true, ..Relation::default() };
        *self.by_functor.entry((name, arity)).or_insert_with(|| self.relations.push(new()))
    }

    /// The relation with this name and arity, if the rules mention it.
    pub(crate) fn relation_named(&self, name: &str, arity: usize) -> Option<RelationId> {
        self.by_functor.get(&(self.symbols.get(name)?, arity)).copied()
    }

    /// The relation of an atom in a store that extends the program's.
    pub(crate) fn relation_of(&self, terms: &Terms, atom: TermId) -> Option<RelationId> {
        self.by_functor.get(&terms.functor(atom)?).copied()
    }

    /// Whether the rules can make integers that they do not spell.
    pub(crate) fn has_arithmetic(&self) -> bool {
        self.relations.iter().any(|relation| relation.built_in.is_some_and(BuiltIn::is_function))
    }

    /// The last argument of a built-in for these ground inputs, if it holds of them.
    pub(crate) fn compute(
        &self,
        terms: &mut Terms,
        built_in: BuiltIn,
        inputs: &[TermId],
    ) -> Result<Option<TermId>, ArithmeticError> {
        built_in.evaluate(&self.symbols, &self.order, terms, inputs)
    }

    /// The ground atom that holds for the inputs of a built-in's atom, if one does. `None` if the relation is no
    /// built-in, or an input is not ground.
    pub(crate) fn computed_fact(
        &self,
        terms: &mut Terms,
        relation: RelationId,
        atom: TermId,
    ) -> Option<Result<Option<TermId>, ArithmeticError>> {
        let Relation { name, arity, built_in: Some(built_in), .. } = self.relations[relation] else {
            return None;
        };
        let mut arguments = smallvec::SmallVec::<[TermId; 4]>::from_slice(terms.arguments(atom));
        let inputs = &arguments[..built_in.inputs(arity)];
        if !inputs.iter().all(|&input| terms.is_ground(input)) {
            return None;
        }
        Some(match self.compute(terms, built_in, inputs) {
            Ok(Some(last)) => {
                arguments[arity - 1] = last;
                Ok(Some(terms.apply(name, &arguments)))
            }
            no_fact => no_fact,
        })
    }

    /// Whether a relation is `true` or `does`, whose facts come from the match.
    pub(crate) fn is_input(&self, relation: RelationId) -> bool {
        relation == self.keywords.true_ || relation == self.keywords.does
    }

    /// For each relation, those that its clauses call.
    pub(crate) fn call_graph(&self) -> Vec<Vec<u32>> {
        let calls = |clauses: &[ClauseId]| {
            let calls = clauses.iter().flat_map(|&clause| self.clauses[clause].calls());
            calls.map(|(callee, _)| callee.0).collect()
        };
        self.relations.iter().map(|relation| calls(&relation.clauses)).collect()
    }

    /// As the author wrote it.
    pub(crate) fn relation_name(&self, relation: RelationId) -> &str {
        self.renamed.written(self.symbols.name(self.relations[relation].name))
    }

    /// The name in the head of the rule that a clause came from; never a helper's.
    pub(crate) fn defined_by(&self, clause: ClauseId) -> &str {
        self.relation_name(self.rules[self.clauses[clause].rule].relation)
    }

    /// The value of a term that is an integer.
    pub(crate) fn integer(&self, terms: &Terms, term: TermId) -> Option<i32> {
        let (symbol, 0) = terms.functor(term)? else { return None };
        symbol.computed_integer().or_else(|| self.symbols.name(symbol).parse().ok())
    }

    /// The integers that the heads of `goal` rules spell out.
    pub(crate) fn written_goals(&self) -> impl Iterator<Item = i32> {
        let goal_rules = self.rules.iter().filter(|rule| rule.relation == self.keywords.goal);
        goal_rules.filter_map(|rule| self.integer(&self.terms, self.terms.arguments(rule.head)[1]))
    }

    /// Greater than every variable of a clause.
    pub(crate) fn variable_count(&self, clause: ClauseId) -> u32 {
        self.rules[self.clauses[clause].rule].variables.len() as u32
    }

    /// Greater than every variable of every rule.
    pub(crate) fn max_variable_count(&self) -> u32 {
        self.rules.iter().map(|rule| rule.variables.len() as u32).max().unwrap_or(0)
    }

    /// The place of the rule that a clause came from.
    pub(crate) fn span_of(&self, clause: ClauseId) -> Span {
        self.rules[self.clauses[clause].rule].span
    }

    /// A term of a clause, with its variables named as in the rule. Equalities can make one exponentially larger than
    /// the whole source, and that is abbreviated.
    pub(crate) fn clause_term(&self, clause: ClauseId, term: TermId) -> Term {
        if let Some((name, _)) = self.terms.functor(term)
            && self.terms.size(term) as usize > self.source.text().len().min(MAX_SHOWN_SYMBOLS)
        {
            return Term::abbreviation(self.symbols.name(name));
        }
        let names = &self.rules[self.clauses[clause].rule].variables;
        Term::from_store_named(&self.terms, &self.symbols, term, |variable| {
            names[variable].trim_start_matches('?').into()
        })
    }
}
