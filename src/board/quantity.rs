//! Tells quantities from coordinates. Both are runs of numbers, so only their behaviour in play sets them apart.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::axis::{self, Axis};
use super::sample::{Sample, Samples, determines};

/// That something never happens is believed only after this many different states.
const MANY_STATES: usize = 8;

/// One relation in the sample states, with some of its parts proposed as coordinates.
pub(super) struct Proposal<'a> {
    pub(super) sample: &'a Sample,
    pub(super) states: &'a Samples<'a>,
    /// For each part, the axis that its values lie on, if any.
    pub(super) axes: &'a [Option<Axis>],
    pub(super) run: Range<usize>,
}

impl Proposal<'_> {
    /// Whether one of the proposed coordinates is something else.
    pub(super) fn has_quantity(&self) -> bool {
        let first = self.run.start;
        let second = first + 1;
        let is_flat = self.run.len() == 2;
        self.is_counters()
            || (is_flat && (self.is_table(first, second) || self.is_table(second, first)))
            || (is_flat && (self.is_name(first, second) || self.is_name(second, first)))
    }

    fn parts_but(&self, left_out: &[usize]) -> Vec<usize> {
        (0..self.axes.len()).filter(|part| !left_out.contains(part)).collect()
    }

    fn is_key(&self, parts: &[usize]) -> bool {
        determines(self.states, parts)
    }

    /// How many different values these parts have in all the states.
    fn variety(&self, parts: &[usize]) -> usize {
        let values = |fluent: &&[String]| Vec::from_iter(parts.iter().map(|&part| fluent[part].clone()));
        self.states.iter().flatten().map(values).collect::<HashSet<_>>().len()
    }

    fn has_many_states(&self) -> bool {
        self.states.iter().filter(|state| state.len() > 1).collect::<HashSet<_>>().len() >= MANY_STATES
    }

    fn length(&self, part: usize) -> usize {
        self.axes[part].as_ref().map_or(0, Axis::len)
    }

    fn has_zero(&self, part: usize) -> bool {
        self.axes[part].as_ref().is_some_and(|axis| axis.places().contains(&0))
    }

    /// Whether the relation has one `value` for each `key` and owner, as in `(pit south 2 7)`.
    fn is_table(&self, key: usize, value: usize) -> bool {
        let owner = self.parts_but(&[key, value]);
        let entry = self.parts_but(&[value]);
        let most_at_once = self.states.iter().map(Vec::len).max().unwrap_or(0);
        // A piece that wanders has been in many columns, but a table has nearly all of its entries at once.
        let is_complete = most_at_once * 4 >= self.variety(&entry) * 3;
        if !is_complete || !self.is_key(&entry) || self.is_key(&owner) {
            return false;
        }
        if self.is_key(&self.parts_but(&[key])) {
            // Queens and Latin squares treat both directions alike. Hands share their slots, but never a card.
            return self.is_key(&[value]) && !self.is_key(&[key]) && self.has_many_states();
        }
        if self.variety(&owner) > 1 {
            // Pieces that keep to their lanes block each other, but two counts can be equal.
            return !self.is_key(&[key, value]);
        }
        self.has_zero(value) || (self.length(key) != self.length(value) && self.has_many_states())
    }

    /// Whether a part names a thing whose place the others give, as `u1` in `(unit u1 3 4)`.
    fn is_name(&self, part: usize, beside: usize) -> bool {
        let has_spare_axis = self.axes.iter().flatten().count() > 2;
        has_spare_axis && self.is_key(&[part]) && !self.is_key(&[beside]) && self.has_many_states()
    }

    /// Whether each owner has one fluent, whose numbers do not behave like a place, as in `(stock alice 0 3)`.
    fn is_counters(&self) -> bool {
        let owner = Vec::from_iter((0..self.axes.len()).filter(|&part| self.axes[part].is_none()));
        if !self.is_key(&owner) {
            return false;
        }
        let motion = Motion::new(&self.sample.matches, self.states, &owner, &self.run);
        if motion.longest_step() == 0 || self.states[0].is_empty() {
            return self.is_dealt(&owner);
        }
        let start = &self.states[0];
        let all_start_alike =
            start.len() > 1 && start.iter().all(|it| it[self.run.clone()] == start[0][self.run.clone()]);
        self.run.clone().any(|part| self.has_zero(part)) && (all_start_alike || motion.axes_both_ways() == 0)
    }

    /// Whether these are the cards or dice of roles, which vary, but never move from one step to the next.
    fn is_dealt(&self, owner: &[usize]) -> bool {
        let is_role = |fluent: &&[String]| owner.iter().all(|&at| self.sample.roles.contains(&fluent[at]));
        let varies = self.variety(&self.parts_but(&[])) > 2 * self.variety(owner);
        // Only the first match is sampled at every step.
        let first_match = self.sample.matches.first().cloned().unwrap_or_default();
        let steps = Vec::from_iter(first_match.skip(1).map(|state| state - 1..state + 1));
        let is_still = Motion::new(&steps, self.states, owner, &self.run).longest_step() == 0;
        varies && is_still && self.states.iter().flatten().all(is_role)
    }
}

/// How the coordinates of things change within matches.
pub(super) struct Motion {
    /// For each axis, the least and the greatest change from one sample state to the next.
    changes: Vec<(i32, i32)>,
}

impl Motion {
    /// The parts in `owner` tell the things apart.
    pub(super) fn new(
        matches: &[Range<usize>],
        states: &Samples,
        owner: &[usize],
        run: &Range<usize>,
    ) -> Self {
        let mut changes = vec![(0, 0); run.len()];
        for played in matches {
            let mut latest: HashMap<Vec<&String>, &[String]> = HashMap::new();
            for &fluent in states[played.clone()].iter().flatten() {
                let name = owner.iter().map(|&part| &fluent[part]).collect();
                let Some(before) = latest.insert(name, fluent) else { continue };
                for (part, (least, greatest)) in run.clone().zip(&mut changes) {
                    let change = axis::distance(&before[part], &fluent[part]).unwrap_or(0);
                    *least = change.min(*least);
                    *greatest = change.max(*greatest);
                }
            }
        }
        Self { changes }
    }

    pub(super) fn longest_step(&self) -> i32 {
        self.changes.iter().map(|&(least, greatest)| greatest.max(-least)).max().unwrap_or(0)
    }

    pub(super) fn axes_both_ways(&self) -> usize {
        self.changes.iter().filter(|&&(least, greatest)| least < 0 && greatest > 0).count()
    }
}
