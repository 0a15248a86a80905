//! The built-in `plus(A,B,...,Sum)` as a table of facts for other reasoners, where a finite table is exact.
//!
//! Argument positions that share a variable in some sentence can pass values to each other, so they form one
//! class. A summand can only be a constant of its class, unless a sum can reach that class too. Then there may be
//! no largest number, and the file cannot be converted.

use std::collections::{HashMap, HashSet};

use super::build::variable;
use crate::base::graph::{component_numbers, components};
use crate::base::sort::DynSort;
use crate::syntax::ast::{Formula, Functor, Term};
use crate::syntax::parsed_file::{ParsedFile, Sentence};

const MAX_ROWS: usize = 100_000;

/// The pairs to add so that every literal that `is_sum` accepts can run from left to right.
pub(super) fn pairs(file: &ParsedFile, is_sum: impl Fn(&Term) -> bool) -> Option<Vec<(i32, i32)>> {
    // These pass values on in ways that the classes do not show.
    let is_opaque = |atom: &Term| ["member", "exists", "evaluate"].iter().any(|name| atom.is(name, 2));
    if file.sentences().flat_map(Sentence::atoms).any(is_opaque) {
        return None;
    }
    let mut flow = Flow::default();
    let mut sums = Vec::new();
    for sentence in file.sentences() {
        let mut variables = HashMap::new();
        for term in sentence.atoms().flat_map(Term::subterms).filter(|term| !term.arguments().is_empty()) {
            let functor = term.functor();
            let mut positions = Vec::new();
            // A comparison links its own two sides, but not those of every other comparison.
            let is_comparison = term.is("distinct", 2) || term.is("same", 2);
            let compared = if is_comparison { Some(flow.node()) } else { None };
            for (index, argument) in term.arguments().iter().enumerate() {
                let position = match compared {
                    Some(both_sides) => both_sides,
                    None if is_sum(term) => flow.node(),
                    None => flow.position(&functor, index),
                };
                match argument.key() {
                    Some(key) => flow.link(position, *variables.entry(key).or_insert(position)),
                    None => flow.constants.push((position, &argument.name)),
                }
                positions.push(position);
            }
            if is_sum(term) {
                sums.push(positions);
            }
        }
    }
    flow.tabulate(&sums)
}

#[derive(Default)]
struct Flow<'a> {
    links: Vec<Vec<u32>>,
    positions: HashMap<(Functor, usize), u32>,
    constants: Vec<(u32, &'a str)>,
}

impl Flow<'_> {
    fn node(&mut self) -> u32 {
        self.links.push(Vec::new());
        self.links.len() as u32 - 1
    }

    fn position(&mut self, functor: &Functor, index: usize) -> u32 {
        let key = (functor.clone(), index);
        if let Some(&node) = self.positions.get(&key) {
            return node;
        }
        let node = self.node();
        self.positions.insert(key, node);
        node
    }

    fn link(&mut self, one: u32, other: u32) {
        self.links[one as usize].push(other);
        self.links[other as usize].push(one);
    }

    /// Each of `sums` lists the positions of one literal: its summands, then its result.
    fn tabulate(&self, sums: &[Vec<u32>]) -> Option<Vec<(i32, i32)>> {
        let classes = component_numbers(&components(&self.links));
        let class = |position: &u32| classes[*position as usize];
        let results: HashSet<u32> = sums.iter().filter_map(|sum| sum.last()).map(class).collect();
        let mut numbers: HashMap<u32, Vec<&str>> = HashMap::new();
        for (position, name) in self.constants.iter().filter(|(_, name)| name.parse::<f64>().is_ok()) {
            numbers.entry(class(position)).or_default().push(name);
        }
        let values = |position: &u32| -> Option<Vec<i32>> {
            let names = numbers.get(&class(position)).into_iter().flatten();
            // `1.5` and `01` are numbers too, but the table would not spell them so.
            let integers =
                names.map(|name| name.parse().ok().filter(|value: &i32| value.to_string() == *name));
            integers.collect::<Option<_>>().map(sorted_set).filter(|_| !results.contains(&class(position)))
        };
        let mut pairs = Vec::new();
        let mut work = 0;
        for sum in sums {
            let mut so_far = values(&sum[0])?;
            for summand in &sum[1..sum.len() - 1] {
                let values = values(summand)?;
                work += so_far.len().max(1) * values.len().max(1);
                if work > MAX_ROWS {
                    return None;
                }
                let mut totals = Vec::new();
                for &a in &so_far {
                    for &b in &values {
                        pairs.push((a, b));
                        totals.push(a.checked_add(b)?);
                    }
                }
                so_far = sorted_set(totals);
            }
        }
        Some(sorted_set(pairs))
    }
}

fn sorted_set<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.dyn_sort_by(T::cmp);
    items.dedup();
    items
}

/// `plus(A,B,C,D)` as `table(A,B,Part) & table(Part,C,D)`.
pub(super) fn added_in_pairs(table: &str, plus: &Term) -> Formula {
    let arguments = plus.arguments();
    let span = plus.span;
    let last = arguments.len() - 2;
    let up_to = |summand: usize| match summand {
        0 => arguments[0].clone(),
        _ if summand == last => arguments[last + 1].clone(),
        _ => Term { name: "Part".into(), ..variable(&format!("{}+{summand}", span.start), span) },
    };
    let step = |n: usize| {
        Formula::Atom(Term::apply(table, vec![up_to(n - 1), arguments[n].clone(), up_to(n)], span))
    };
    Formula::And((1..=last).map(step).collect(), span)
}
