//! New names that collide with none in use.

use std::collections::HashMap;

/// Names are compared without regard to letter case, which is safe in every syntax.
#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    /// Each name in use, with the last number that was tried after it.
    taken: HashMap<String, usize>,
}

impl Names {
    pub(super) fn reserve(&mut self, name: &str) {
        self.taken.entry(name.to_lowercase()).or_insert(1);
    }

    /// `wish` if it is free, and otherwise `wish_2`, `wish_3` and so on.
    pub(super) fn fresh(&mut self, wish: &str) -> String {
        let folded = wish.to_lowercase();
        let mut name = wish.to_owned();
        while self.taken.contains_key(&name.to_lowercase()) {
            let number = self.taken.entry(folded.clone()).or_insert(1);
            *number += 1;
            name = format!("{wish}{}{number}", if wish.ends_with('_') { "" } else { "_" });
        }
        self.reserve(&name);
        name
    }
}
