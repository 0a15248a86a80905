//! The parts of a join that both passes of the grounder use: conditions, their cost, and single steps.

use std::rc::Rc;

use super::atoms::{Atoms, INLINE_TUPLE, IndexId, Tuple, Values};
use super::view::ViewId;
use crate::base::diagnostic::Diagnostic;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::index::{Id, IdVec};
use crate::base::sort::DynSort;
use crate::compile::{
    ClauseId, Dependency, LiteralKind, Program, RelationId, has_infinite_answers, needed_variables,
};
use crate::term::{BuiltIn, Node, TermId, Variable};

/// Whether each of a clause's variables is bound.
pub(super) type Bound = IdVec<Variable, bool>;

pub(super) fn bind_all(bound: &mut Bound, variables: &[Variable]) {
    for &variable in variables {
        bound[variable] = true;
    }
}

/// Guesses at the values of each unbound variable of a relation that was not listed. One that may be infinite
/// is asked as late as can be.
const UNKNOWN_FANOUT: f64 = 1000.0;
const NARROWED_FANOUT: f64 = 8.0;

/// Fanouts that put a literal last: the most for one that is ready, then one that lacks an input, then an endless one.
const MAX_FANOUT: f64 = 1e15;
const UNREADY_FANOUT: f64 = 1e30;
const ENDLESS_FANOUT: f64 = 1e40;

/// An index of more rows than this does not stay in the cache.
const LARGE_VIEW: usize = 100_000;

/// The join recurses once for each literal that binds variables.
pub(super) const MAX_LOOKUPS: usize = 256;

pub(super) fn too_long() -> Error {
    let message = format!("the propnet cannot ground a rule that chains over {MAX_LOOKUPS} literals");
    Error::new(ErrorKind::Unsupported, message)
}

/// The refusal of a clause that may be reached with a variable unbound. The prover can tell if it ever is.
pub(super) fn unbound(program: &Program, clause: ClauseId) -> Error {
    let message = "the propnet cannot ground this rule, since nothing binds one of its variables";
    let diagnostic = Diagnostic::error("unbound-variable", message, &program.source, program.span_of(clause));
    Error::diagnosed(ErrorKind::Unsupported, vec![diagnostic])
}

/// A literal, ready for joining.
#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub(super) kind: ConditionKind,
    /// In the order of its view's columns.
    pub(super) variables: Rc<[Variable]>,
    /// The atom, if this is a literal of a clause.
    atom: Option<TermId>,
    /// What must be bound before it can run.
    needs: Rc<[Variable]>,
    built_in: Option<BuiltIn>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum ConditionKind {
    /// A row of this view. If `is_dynamic`, its atom holds only in some states.
    Positive {
        view: ViewId,
        is_dynamic: bool,
    },
    /// No row of this static view.
    NegatedStatic(ViewId),
    /// The negation of a dynamic atom.
    NegatedDynamic(RelationId, TermId),
    Distinct(TermId, TermId),
}

impl Condition {
    pub(super) fn new(atoms: &mut Atoms, test: LiteralKind) -> Self {
        let program = atoms.program;
        let is_dynamic = |relation| program.relations[relation].dependency != Dependency::Static;
        let mut needs = needed_variables(program, atoms.terms(), test);
        let kind = match test {
            LiteralKind::Positive(relation, atom) => {
                // The atoms of a dynamic relation are all found ahead, for whatever its callers bind.
                if is_dynamic(relation) {
                    needs.clear();
                }
                ConditionKind::Positive { view: atoms.view(atom), is_dynamic: is_dynamic(relation) }
            }
            LiteralKind::Negative(relation, atom) if is_dynamic(relation) => {
                ConditionKind::NegatedDynamic(relation, atom)
            }
            LiteralKind::Negative(_, atom) => ConditionKind::NegatedStatic(atoms.view(atom)),
            LiteralKind::Distinct(left, right) => ConditionKind::Distinct(left, right),
        };
        Self {
            kind,
            variables: test.variables(atoms.terms()).into(),
            needs: needs.into(),
            atom: test.call().map(|(_, atom)| atom),
            built_in: test.call().and_then(|(relation, _)| program.relations[relation].built_in),
        }
    }

    /// A condition that is no literal of a clause.
    pub(super) fn without_atom(kind: ConditionKind, variables: &[Variable]) -> Self {
        Self { kind, variables: variables.into(), needs: Rc::default(), atom: None, built_in: None }
    }

    pub(super) fn positive_view(&self) -> Option<ViewId> {
        if let ConditionKind::Positive { view, .. } = self.kind { Some(view) } else { None }
    }

    /// The view of a positive literal that is dynamic, and so grows while the relaxed rules run.
    pub(super) fn dynamic_view(&self) -> Option<ViewId> {
        if let ConditionKind::Positive { view, is_dynamic: true } = self.kind { Some(view) } else { None }
    }

    pub(super) fn is_bound(&self, bound: &Bound) -> bool {
        self.variables.iter().all(|&variable| bound[variable])
    }

    /// About how many rows agree with one choice of the bound variables, if columns were independent. `None` if
    /// it cannot run yet.
    pub(super) fn fanout(&self, atoms: &mut Atoms, bound: &Bound) -> Result<Option<f64>> {
        let Some(view) = self.positive_view() else {
            return Ok(self.is_bound(bound).then_some(1.0));
        };
        if let Some(relation) = atoms.views[view].on_demand {
            let terms = atoms.terms();
            let is_free = |position: usize| {
                let argument = self.atom.map(|atom| terms.node(terms.arguments(atom)[position]));
                matches!(argument, Some(Node::Variable(variable)) if !bound[variable])
            };
            if has_infinite_answers(atoms.program, relation, is_free) {
                return Ok(Some(ENDLESS_FANOUT));
            }
            let free = self.variables.iter().filter(|&&variable| !bound[variable]).count();
            let is_narrowed = atoms.program.relations[relation].is_finite && free < self.variables.len();
            let each = match self.built_in {
                Some(built_in) if !built_in.divides() => 1.0,
                _ if is_narrowed => NARROWED_FANOUT,
                _ => UNKNOWN_FANOUT,
            };
            // The prover may bind what a relation is said to need, so that is tried when nothing else can run.
            let is_ready = self.needs.iter().all(|&variable| bound[variable]);
            return Ok(Some(if is_ready { each.powi(free as i32).min(MAX_FANOUT) } else { UNREADY_FANOUT }));
        }
        let mut rows = atoms.views[view].len() as f64;
        for column in (0..self.variables.len()).filter(|&column| bound[self.variables[column]]) {
            rows /= atoms.distinct_values(view, column)?.max(1) as f64;
        }
        Ok(Some(rows))
    }
}

/// Finds the rows of a view that agree with the bound variables, and binds the others.
#[derive(Debug)]
pub(super) struct Lookup {
    view: ViewId,
    index: IndexId,
    key: Vec<Variable>,
    binds: Vec<(usize, Variable)>,
}

impl Lookup {
    /// Also marks the variables that it binds.
    pub(super) fn new(atoms: &mut Atoms, view: ViewId, variables: &[Variable], bound: &mut Bound) -> Self {
        let (given, binds): (Vec<_>, Vec<_>) =
            variables.iter().copied().enumerate().partition(|&(_, v)| bound[v]);
        let (columns, key): (Vec<_>, _) = given.into_iter().unzip();
        bind_all(bound, variables);
        Self { view, index: atoms.index(view, &columns), key, binds }
    }

    #[inline]
    pub(super) fn first(&self, atoms: &mut Atoms, values: &Values) -> Result<Option<u32>> {
        atoms.budget.spend(1)?;
        atoms.first_row(self.index, &tuple(&self.key, values))
    }

    #[inline]
    pub(super) fn next(&self, atoms: &mut Atoms, row: u32) -> Result<Option<u32>> {
        atoms.budget.spend(1)?;
        Ok(atoms.next_row(self.index, row))
    }

    /// Binds variables from a row, and returns its atom.
    #[inline]
    pub(super) fn bind(&self, atoms: &Atoms, row: u32, values: &mut Values) -> TermId {
        let row = atoms.views[self.view].row(row);
        for &(column, variable) in &self.binds {
            values[variable] = row[column];
        }
        row[row.len() - 1]
    }
}

/// Finds an atom of a view that agrees with the bound variables, and binds nothing.
#[derive(Debug)]
pub(super) enum Probe {
    Index(Lookup),
    /// A bound atom of a large view is looked for in the term store, which spares an index as large as the view.
    Store(TermId),
}

impl Probe {
    pub(super) fn new(atoms: &mut Atoms, view: ViewId, condition: &Condition, bound: &Bound) -> Self {
        let is_large = atoms.views[view].len() > LARGE_VIEW && atoms.views[view].on_demand.is_none();
        match condition.atom {
            Some(atom) if is_large && condition.is_bound(bound) => Self::Store(atom),
            _ => Self::Index(Lookup::new(atoms, view, &condition.variables, &mut bound.clone())),
        }
    }

    #[inline]
    pub(super) fn find(&self, atoms: &mut Atoms, values: &Values) -> Result<Option<TermId>> {
        Ok(match self {
            Self::Index(lookup) => lookup.first(atoms, values)?.map(|row| atoms.views[lookup.view].atom(row)),
            Self::Store(atom) => {
                atoms.budget.spend(2)?;
                atoms.find_instance(*atom, values).filter(|&atom| atoms.is_known(atom))
            }
        })
    }
}

/// A test that binds nothing: whether some row agrees with the bound variables, whether a built-in holds, or whether
/// two terms differ.
#[derive(Debug)]
pub(super) enum Filter {
    Row { probe: Probe, exists: bool },
    BuiltIn { built_in: BuiltIn, atom: TermId, holds: bool },
    Distinct(TermId, TermId),
}

impl Filter {
    /// Takes a dynamic atom to hold if it ever can. Returns `None` for the negation of one.
    pub(super) fn new(atoms: &mut Atoms, condition: &Condition, bound: &Bound) -> Option<Self> {
        let (view, exists) = match condition.kind {
            ConditionKind::Positive { view, .. } => (view, true),
            ConditionKind::NegatedStatic(view) => (view, false),
            ConditionKind::Distinct(left, right) => return Some(Self::Distinct(left, right)),
            ConditionKind::NegatedDynamic(..) => return None,
        };
        Some(match (condition.built_in, condition.atom) {
            (Some(built_in), Some(atom)) if condition.is_bound(bound) => {
                Self::BuiltIn { built_in, atom, holds: exists }
            }
            _ => Self::Row { probe: Probe::new(atoms, view, condition, bound), exists },
        })
    }

    #[inline]
    pub(super) fn passes(&self, atoms: &mut Atoms, values: &Values) -> Result<bool> {
        Ok(match *self {
            Self::Row { ref probe, exists } => probe.find(atoms, values)?.is_some() == exists,
            Self::BuiltIn { built_in, atom, holds } => atoms.holds_built_in(built_in, atom, values)? == holds,
            Self::Distinct(left, right) => {
                atoms.instantiate(left, values) != atoms.instantiate(right, values)
            }
        })
    }
}

#[inline]
pub(super) fn tuple(variables: &[Variable], values: &Values) -> Tuple {
    if variables.len() > INLINE_TUPLE {
        return variables.iter().map(|&variable| values[variable]).collect();
    }
    // Collecting would check the capacity for each value, in the innermost loop of every join.
    let mut tuple = [TermId(0); INLINE_TUPLE];
    for (value, &variable) in tuple.iter_mut().zip(variables) {
        *value = values[variable];
    }
    Tuple::from_buf_and_len(tuple, variables.len())
}

/// Room for the variables of these conditions and of a head.
pub(super) fn none_bound(conditions: &[Condition], head: &[Variable]) -> Bound {
    let all = conditions.iter().flat_map(|condition| &*condition.variables).chain(head);
    vec![false; all.map(|variable| variable.index() + 1).max().unwrap_or(0)].into()
}

/// The conditions that are bound, and the others grouped by the unbound variables that connect them.
pub(super) fn split(
    atoms: &mut Atoms,
    conditions: Vec<Condition>,
    bound: &Bound,
) -> Result<(Vec<Condition>, Vec<Vec<Condition>>)> {
    let (mut tests, mut open): (Vec<_>, Vec<_>) =
        conditions.into_iter().partition(|condition| condition.is_bound(bound));
    // Another test may be what makes a division exact.
    tests.dyn_sort_by_key(|test| test.built_in.is_some_and(BuiltIn::divides));
    atoms.budget.spend(16 + 4 * tests.len() + open.len() * (16 + open.len() / 4))?;
    let mut components = Vec::new();
    while !open.is_empty() {
        let mut component = vec![open.remove(0)];
        let mut visited = 0;
        while let Some(member) = component.get(visited).cloned() {
            let is_linked = |other: &mut Condition| {
                other.variables.iter().any(|v| !bound[*v] && member.variables.contains(v))
            };
            component.extend(open.extract_if(.., is_linked));
            visited += 1;
        }
        components.push(component);
    }
    Ok((tests, components))
}

/// The bound variables that a component mentions.
pub(super) fn context(component: &[Condition], bound: &Bound) -> Vec<Variable> {
    let mut context: Vec<_> =
        component.iter().flat_map(|c| &*c.variables).copied().filter(|&v| bound[v]).collect();
    context.sort_unstable();
    context.dedup();
    context
}
