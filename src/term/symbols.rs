//! Interned names. Each rule set has its own table.

use std::collections::HashMap;
use std::sync::Arc;

use crate::base::index::{IdVec, id_type};

id_type! {
    /// A name in a [`Symbols`] table.
    SymbolId
}

/// Names that differ only in letter case are one symbol, which keeps its first spelling, unless the table
/// is [`case_sensitive`](Self::case_sensitive).
#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols {
    spellings: IdVec<SymbolId, Spelling>,
    by_key: HashMap<String, SymbolId>,
    case_sensitive: bool,
}

#[derive(Clone, Debug)]
struct Spelling {
    name: Arc<str>,
    /// Whether its first use without arguments was `(name)`; `None` before any such use.
    parenthesised: Option<bool>,
}

impl Symbols {
    /// A table in which `P` and `p` differ, as they do in logic textbooks.
    pub(crate) fn case_sensitive() -> Self {
        Self { case_sensitive: true, ..Self::default() }
    }

    fn key(&self, name: &str) -> String {
        if self.case_sensitive { name.to_owned() } else { name.to_lowercase() }
    }

    pub(crate) fn intern(&mut self, name: &str) -> SymbolId {
        let entry = self.by_key.entry(self.key(name));
        *entry.or_insert_with(|| self.spellings.push(Spelling { name: name.into(), parenthesised: None }))
    }

    pub(crate) fn get(&self, name: &str) -> Option<SymbolId> {
        self.by_key.get(&self.key(name)).copied()
    }

    pub(crate) fn name(&self, symbol: SymbolId) -> &Arc<str> {
        &self.spellings[symbol].name
    }

    /// Records how a use without arguments was written. The first such use decides how it prints.
    pub(crate) fn spell_constant(&mut self, symbol: SymbolId, parenthesised: bool) {
        self.spellings[symbol].parenthesised.get_or_insert(parenthesised);
    }

    pub(crate) fn is_parenthesised(&self, symbol: SymbolId) -> bool {
        self.spellings[symbol].parenthesised == Some(true)
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = SymbolId> + use<> {
        self.spellings.ids()
    }
}
