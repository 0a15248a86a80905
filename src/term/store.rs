//! The hash-consed term store.

use hashbrown::HashTable;
use smallvec::SmallVec;

use super::symbols::SymbolId;
use crate::base::hash::{IdMap, IdSet, hash_ids};
use crate::base::index::{IdVec, id_type};

id_type! {
    /// A term in a [`Terms`] store. Two ids from one store are equal exactly when their terms are.
    TermId
}

id_type! {
    /// A variable, numbered within its clause or query.
    Variable
}

/// The top of a term. A constant is a symbol applied to nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Node<'a> {
    Variable(Variable),
    Apply(SymbolId, &'a [TermId]),
}

/// An append-only store: a clone agrees with its original on every id that existed when it was made.
#[derive(Clone, Debug, Default)]
pub(crate) struct Terms {
    entries: IdVec<TermId, StoredTerm>,
    arguments: Vec<TermId>,
    table: HashTable<TermId>,
}

#[derive(Clone, Copy, Debug)]
struct StoredTerm {
    /// A symbol, or a variable with `VARIABLE` set.
    top: u32,
    first_argument: u32,
    arity: u32,
    size: u32,
    fingerprint: u32,
    open_size: u32,
}

const VARIABLE: u32 = 1 << 31;

impl StoredTerm {
    #[inline]
    fn arguments<'a>(&self, all: &'a [TermId]) -> &'a [TermId] {
        &all[self.first_argument as usize..][..self.arity as usize]
    }
}

#[inline]
fn hash(top: u32, arguments: &[TermId]) -> u64 {
    hash_ids(std::iter::once(top).chain(arguments.iter().map(|argument| argument.0)))
}

impl Terms {
    #[inline(always)]
    pub(crate) fn apply(&mut self, symbol: SymbolId, arguments: &[TermId]) -> TermId {
        self.intern(symbol.0, arguments)
    }

    pub(crate) fn variable(&mut self, variable: Variable) -> TermId {
        self.intern(variable.0 | VARIABLE, &[])
    }

    /// Like [`apply`](Self::apply), if that term is in the store already.
    #[inline]
    pub(crate) fn find(&self, symbol: SymbolId, arguments: &[TermId]) -> Option<TermId> {
        self.look_up(symbol.0, arguments)
    }

    #[inline]
    fn intern(&mut self, top: u32, arguments: &[TermId]) -> TermId {
        self.look_up(top, arguments).unwrap_or_else(|| self.insert(top, arguments))
    }

    #[inline(always)]
    fn look_up(&self, top: u32, arguments: &[TermId]) -> Option<TermId> {
        let is_same = |&id: &TermId| {
            let entry = &self.entries[id];
            // Comparing by element beats a call to `memcmp` on slices this short.
            (entry.top, entry.arity) == (top, arguments.len() as u32)
                && entry.arguments(&self.arguments).iter().zip(arguments).all(|(a, b)| a == b)
        };
        self.table.find(hash(top, arguments), is_same).copied()
    }

    #[cold]
    fn insert(&mut self, top: u32, arguments: &[TermId]) -> TermId {
        let open_below =
            arguments.iter().fold(0, |size, &argument| self.open_size(argument).saturating_add(size));
        let fingerprints = arguments.iter().map(|&argument| self.fingerprint(argument));
        let id = self.entries.push(StoredTerm {
            top,
            first_argument: self.arguments.len() as u32,
            arity: arguments.len() as u32,
            size: arguments.iter().fold(1, |size, &argument| self.size(argument).saturating_add(size)),
            fingerprint: hash_ids(fingerprints.chain([top])) as u32,
            open_size: open_below.saturating_add(u32::from(open_below > 0 || top & VARIABLE != 0)),
        });
        self.arguments.extend_from_slice(arguments);
        let rehash = |&id: &TermId| hash(self.entries[id].top, self.entries[id].arguments(&self.arguments));
        if self.table.len() == self.table.capacity() {
            // Growing by itself, the table would read the entries in random order.
            self.table = HashTable::with_capacity(2 * self.table.len());
            for old in (0..id.0).map(TermId) {
                self.table.insert_unique(rehash(&old), old, rehash);
            }
        }
        self.table.insert_unique(hash(top, arguments), id, rehash);
        id
    }

    #[inline]
    pub(crate) fn node(&self, term: TermId) -> Node<'_> {
        let entry = &self.entries[term];
        match entry.top & VARIABLE {
            0 => Node::Apply(SymbolId(entry.top), entry.arguments(&self.arguments)),
            _ => Node::Variable(Variable(entry.top & !VARIABLE)),
        }
    }

    /// The arguments of a term; none for a constant or a variable.
    #[inline]
    pub(crate) fn arguments(&self, term: TermId) -> &[TermId] {
        self.entries[term].arguments(&self.arguments)
    }

    /// The name and arity of a term; `None` for a variable.
    #[inline]
    pub(crate) fn functor(&self, term: TermId) -> Option<(SymbolId, usize)> {
        match self.node(term) {
            Node::Apply(symbol, arguments) => Some((symbol, arguments.len())),
            Node::Variable(_) => None,
        }
    }

    #[inline]
    pub(crate) fn is_ground(&self, term: TermId) -> bool {
        self.open_size(term) == 0
    }

    /// Like [`size`](Self::size), leaving out ground subterms. It bounds the cost of a substitution.
    #[inline]
    pub(crate) fn open_size(&self, term: TermId) -> u32 {
        self.entries[term].open_size
    }

    /// The number of symbols in the term when written out, which sharing can make exponential. Saturates.
    #[inline]
    pub(crate) fn size(&self, term: TermId) -> u32 {
        self.entries[term].size
    }

    /// A hash of the term's structure, equal in every store.
    #[inline]
    pub(crate) fn fingerprint(&self, term: TermId) -> u32 {
        self.entries[term].fingerprint
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// About how many bytes the store takes.
    pub(crate) fn memory(&self) -> usize {
        self.entries.len() * size_of::<StoredTerm>() + self.arguments.len() * 4 + self.table.capacity() * 5
    }

    /// Every subterm as it would be written, left to right, starting with the term itself.
    pub(crate) fn preorder(&self, term: TermId) -> impl Iterator<Item = TermId> {
        let mut pending: SmallVec<[TermId; 16]> = SmallVec::from_slice(&[term]);
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(self.arguments(next).iter().rev().copied());
            Some(next)
        })
    }

    /// The distinct variables of a term, in order of first occurrence.
    pub(crate) fn variables(&self, term: TermId) -> Vec<Variable> {
        let mut found = Vec::new();
        let mut seen = IdSet::default();
        let mut pending = vec![term];
        while let Some(next) = pending.pop() {
            if !self.is_ground(next) && seen.insert(next) {
                match self.node(next) {
                    Node::Variable(variable) => found.push(variable),
                    Node::Apply(_, arguments) => pending.extend(arguments.iter().rev()),
                }
            }
        }
        found
    }

    /// Whether a variable lies more than this many levels deep in a term.
    pub(crate) fn has_variable_below(&self, term: TermId, levels: usize) -> bool {
        let mut level = vec![term];
        for _ in 0..=levels {
            level = level.iter().flat_map(|&term| self.arguments(term)).copied().collect();
            level.retain(|&term| !self.is_ground(term));
            level.sort_unstable();
            level.dedup();
            if level.is_empty() {
                return false;
            }
        }
        true
    }

    /// Replaces all variables at once. `replace` is asked once for each, in order of first occurrence.
    pub(crate) fn substitute(
        &mut self,
        term: TermId,
        mut replace: impl FnMut(&mut Self, Variable) -> TermId,
    ) -> TermId {
        self.rewrite(term, &mut |terms, variable| Rewrite::To(replace(terms, variable)))
    }

    /// Renumbers variables from 0 in order of first occurrence, so that variants become equal.
    pub(crate) fn canonical(&mut self, term: TermId) -> TermId {
        let mut count = 0;
        self.substitute(term, |terms, _| {
            count += 1;
            terms.variable(Variable(count - 1))
        })
    }

    /// Adds `offset` to every variable, to keep them apart from another term's.
    pub(crate) fn shift(&mut self, term: TermId, offset: u32) -> TermId {
        self.substitute(term, |terms, variable| terms.variable(Variable(variable.0 + offset)))
    }

    /// Rebuilds a term bottom-up, visiting each distinct subterm once.
    pub(super) fn rewrite(
        &mut self,
        term: TermId,
        replace: &mut dyn FnMut(&mut Self, Variable) -> Rewrite,
    ) -> TermId {
        enum Task {
            Visit(TermId),
            Rebuild(TermId, SymbolId, usize),
            Remember(TermId),
        }
        if self.is_ground(term) {
            return term;
        }
        let mut done = Rewritten::default();
        let mut results: SmallVec<[TermId; 16]> = SmallVec::new();
        let mut tasks: SmallVec<[Task; 16]> = SmallVec::new();
        tasks.push(Task::Visit(term));
        while let Some(task) = tasks.pop() {
            match task {
                Task::Visit(next) if self.is_ground(next) => results.push(next),
                Task::Visit(next) => match (done.get(next), self.node(next)) {
                    (Some(new), _) => results.push(new),
                    (None, Node::Apply(symbol, arguments)) => {
                        tasks.push(Task::Rebuild(next, symbol, results.len()));
                        tasks.extend(arguments.iter().rev().map(|&argument| Task::Visit(argument)));
                    }
                    (None, Node::Variable(variable)) => {
                        tasks.push(Task::Remember(next));
                        match replace(self, variable) {
                            Rewrite::To(replacement) => results.push(replacement),
                            Rewrite::Through(replacement) => tasks.push(Task::Visit(replacement)),
                        }
                    }
                },
                Task::Rebuild(old, symbol, first) => {
                    let new = self.apply(symbol, &results[first..]);
                    results.truncate(first);
                    results.push(new);
                    done.insert(old, new);
                }
                Task::Remember(old) => done.insert(old, results[results.len() - 1]),
            }
        }
        results[0]
    }
}

/// The subterms that [`Terms::rewrite`] has finished. Most terms have so few that a map would only cost time.
#[derive(Default)]
struct Rewritten {
    first: SmallVec<[(TermId, TermId); 8]>,
    others: IdMap<TermId, TermId>,
}

impl Rewritten {
    fn get(&self, old: TermId) -> Option<TermId> {
        let found = self.first.iter().find(|&&(known, _)| known == old);
        found.map(|&(_, new)| new).or_else(|| self.others.get(&old).copied())
    }

    fn insert(&mut self, old: TermId, new: TermId) {
        if self.first.len() < self.first.inline_size() {
            self.first.push((old, new));
        } else {
            self.others.insert(old, new);
        }
    }
}

/// What becomes of a variable in [`Terms::rewrite`].
pub(super) enum Rewrite {
    /// This term, as it is.
    To(TermId),
    /// This term, itself rewritten.
    Through(TermId),
}
