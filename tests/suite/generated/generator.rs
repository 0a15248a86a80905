//! Makes a game out of any bytes. Zeros, and running out of bytes, pick the simplest choice.
//!
//! The games have recursion (through the state too), nested negation and disjunction, function terms,
//! `distinct`, equality, variables that only callers bind, and up to three roles that move at once.

use super::rules::Sort::{self, Compound, Constant, Fluent, Move};
use super::rules::{Conjunction, Formula, Rule, Term};

/// The level of `true`, the level of `does`, and the end of the levels. Each rule reads up to its own level.
pub const STATE: u8 = 2;
pub const MOVES: u8 = 7;
pub const TOP: u8 = 10;

#[derive(Clone)]
struct Relation {
    name: &'static str,
    sorts: Vec<Sort>,
    level: u8,
    /// Its rules may leave variables for the caller to bind.
    is_test: bool,
}

pub struct Generator<'a> {
    bytes: std::slice::Iter<'a, u8>,
    relations: Vec<Relation>,
    pub roles: Vec<&'static str>,
    /// The variables in scope, and how many the current rule has had.
    bound: Vec<(usize, Sort)>,
    variables: usize,
}

fn apply<const N: usize>(name: &'static str, arguments: [Term; N]) -> Term {
    Term::Apply(name, arguments.into())
}

impl<'a> Generator<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes: bytes.iter(),
            relations: Vec::new(),
            roles: Vec::new(),
            bound: Vec::new(),
            variables: 0,
        }
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.bytes.next().map_or(0, |&byte| usize::from(byte) % count)
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub fn game(&mut self) -> Vec<Rule> {
        self.roles = ["a", "b", "1"][..=self.below(3)].to_vec();
        self.declare("role", vec![Constant], 0, false);
        self.declare("true", vec![Fluent], STATE, false);
        self.declare("does", vec![Constant, Move], MOVES, false);
        let fact = |head| Rule { level: 0, head, body: Conjunction::default() };
        let mut rules: Vec<Rule> =
            self.roles.iter().map(|&role| fact(apply("role", [apply(role, [])]))).collect();
        rules.push(fact(apply("init", [apply("on", [])])));

        let names = [
            ("s0", 0),
            ("s1", 0),
            ("t0", 1),
            ("t1", 1),
            ("d0", 3),
            ("d1", 3),
            ("d2", 4),
            ("d3", 4),
            ("e0", 8),
        ];
        for (name, level) in names {
            let sorts = (0..self.pick(&[1, 2, 2, 0, 3]))
                .map(|_| self.pick(&[Constant, Constant, Constant, Compound]))
                .collect();
            let is_test = level > 0 && self.one_in(5);
            self.declare(name, sorts, level, is_test);
        }
        for Relation { name, sorts, level, is_test } in self.relations.clone().split_off(3) {
            self.start();
            for _ in 0..self.below(if level == 0 { 8 } else { 3 }) {
                rules.push(fact(self.atom(name, &sorts, false)));
            }
            for _ in 0..if level == 0 { 0 } else { 1 + self.below(2) } {
                let mut body = self.start();
                let given = is_test.then(|| self.atom(name, &sorts, true));
                body.parts.push((self.bound.clone(), Formula::Unwritten(None)));
                self.extend(&mut body, level, usize::from(!is_test));
                rules.push(Rule {
                    level,
                    head: given.unwrap_or_else(|| self.atom(name, &sorts, false)),
                    body,
                });
            }
        }
        self.keywords(&mut rules);
        // The roles stay first, since their order matters.
        let rest = &mut rules[self.roles.len()..];
        let turn = self.below(rest.len());
        rest.rotate_left(turn);
        rules
    }

    fn keywords(&mut self, rules: &mut Vec<Rule>) {
        for _ in 0..self.below(8) {
            let mut body = self.start();
            if self.one_in(4) {
                self.extend(&mut body, 1, 1);
            }
            rules.push(Rule { level: 1, head: self.atom("init", &[Fluent], false), body });
        }
        for number in 0..2 + self.below(4) {
            let (mut body, role) = self.start_for_role();
            // Most games give every role a move in every state.
            if number > 1 || self.one_in(8) {
                self.extend(&mut body, 5, 1);
            }
            rules.push(Rule { level: 5, head: apply("legal", [role, self.term(Move, false)]), body });
        }
        for _ in 0..self.below(3) {
            let mut body = self.start();
            self.extend(&mut body, 5, 2);
            body.parts.push((Vec::new(), negation(apply("true", [apply("on", [])]))));
            rules.push(Rule { level: 5, head: apply("terminal", []), body });
        }
        for (score, level) in [("100", 5), ("50", 5), ("0", 6)] {
            let (mut body, role) = self.start_for_role();
            match score {
                "0" => {
                    body.parts.push((Vec::new(), negation(apply("goal", [role.clone(), apply("100", [])]))))
                }
                _ => self.extend(&mut body, level, 2),
            }
            rules.push(Rule { level, head: apply("goal", [role, apply(score, [])]), body });
        }
        self.declare("terminal", Vec::new(), 5, false);
        for _ in 0..2 + self.below(5) {
            let mut body = self.start();
            let (source, sorts) =
                self.pick(&[("does", &[Constant, Move][..]), ("true", &[Fluent]), ("true", &[Fluent])]);
            self.add(&mut body, |this| Formula::Atom(this.atom(source, sorts, true)));
            let head = match &body.parts[0].1 {
                Formula::Atom(Term::Apply("true", kept)) if !self.one_in(3) => {
                    Term::Apply("next", kept.clone())
                }
                _ => self.atom("next", &[Fluent], false),
            };
            self.extend(&mut body, TOP - 1, 0);
            rules.push(Rule { level: TOP - 1, head, body });
        }
        // Random rules soon reach a fixed point, so a twisted ring counter keeps some fluents changing.
        self.start();
        let ring: Vec<Term> = (0..self.below(5)).map(|_| self.term(Fluent, false)).collect();
        for (position, fluent) in ring.iter().enumerate() {
            let before = apply("true", [ring[(position + ring.len() - 1) % ring.len()].clone()]);
            let body = only(if position == 0 { negation(before) } else { Formula::Atom(before) });
            rules.push(Rule { level: TOP - 1, head: apply("next", [fluent.clone()]), body });
        }
        for _ in 0..self.below(3) {
            let (mut body, role) = self.start_for_role();
            self.extend(&mut body, TOP - 1, 1);
            let sort = self.pick(&[Move, Fluent]);
            rules.push(Rule { level: TOP - 1, head: apply("sees", [role, self.term(sort, false)]), body });
        }
    }

    /// A query that may read what the levels below `level` derive, with the variables that it asks for.
    pub fn query(&mut self, level: u8) -> (Conjunction, Vec<usize>) {
        let mut body = self.start();
        self.extend(&mut body, level - 1, 1);
        (body, self.bound.iter().map(|&(variable, _)| variable).collect())
    }

    fn declare(&mut self, name: &'static str, sorts: Vec<Sort>, level: u8, is_test: bool) {
        self.relations.push(Relation { name, sorts, level, is_test });
    }

    fn start(&mut self) -> Conjunction {
        (self.bound, self.variables) = (Vec::new(), 0);
        Conjunction::default()
    }

    /// Starts a rule about one role, or about each, which it may leave unsaid.
    fn start_for_role(&mut self) -> (Conjunction, Term) {
        let mut body = self.start();
        if self.one_in(4) {
            return (body, apply(self.pick(&self.roles.clone()), []));
        }
        self.add(&mut body, |this| {
            let is_role = apply("role", [this.fresh(Constant)]);
            if this.one_in(2) { Formula::Unwritten(Some(is_role)) } else { Formula::Atom(is_role) }
        });
        (body, Term::Variable(0))
    }

    fn add(&mut self, body: &mut Conjunction, make: impl FnOnce(&mut Self) -> Formula) {
        let known = self.bound.len();
        let formula = make(self);
        body.parts.push((self.bound[known..].to_vec(), formula));
    }

    /// Adds at least `least` literals, and now and then more disjunctions than are ever multiplied out.
    fn extend(&mut self, body: &mut Conjunction, level: u8, least: usize) {
        for _ in 0..least + self.below(3) {
            self.add(body, |this| this.literal(level, true, 2));
        }
        for _ in 0..if self.one_in(24) { 6 } else { 0 } {
            self.add(body, |this| this.disjunction(level, true, 0));
        }
        body.shuffle = self.below(256);
    }

    /// It reads the levels up to `level`. Unless `may_recurse`, that is below the rule's own already.
    fn literal(&mut self, level: u8, may_recurse: bool, depth: u8) -> Formula {
        match self.below(10) {
            5 | 6 if depth > 0 => {
                Formula::Not(self.nested(level - u8::from(may_recurse), false, depth - 1, None))
            }
            7 if depth > 0 => self.disjunction(level, may_recurse, depth - 1),
            8 | 9 if !self.bound.is_empty() => {
                let (variable, sort) = self.pick(&self.bound.clone());
                let distinct = Formula::Distinct(Term::Variable(variable), self.term(sort, false));
                if self.one_in(4) { Formula::Not(only(distinct)) } else { distinct }
            }
            _ => {
                let readable: Vec<Relation> =
                    self.relations.iter().filter(|it| it.level <= level).cloned().collect();
                let inputs = readable.iter().filter(|it| ["true", "does"].contains(&it.name));
                let own = readable.iter().filter(|it| it.level == level);
                let relation = self.pick(
                    &readable.iter().chain(inputs.clone()).chain(inputs).chain(own).collect::<Vec<_>>(),
                );
                Formula::Atom(self.atom(relation.name, &relation.sorts, !relation.is_test))
            }
        }
    }

    /// Its branches may all bind one new variable.
    fn disjunction(&mut self, level: u8, may_recurse: bool, depth: u8) -> Formula {
        let shared = (self.bound.len() < 4 && self.one_in(3)).then(|| self.fresh(Constant));
        let count = if shared.is_none() && self.one_in(32) { 0 } else { 2 + self.below(2) };
        Formula::Or((0..count).map(|_| self.nested(level, may_recurse, depth, shared.clone())).collect())
    }

    /// A conjunction whose new variables are its own.
    fn nested(&mut self, level: u8, may_recurse: bool, depth: u8, to_bind: Option<Term>) -> Conjunction {
        let (known, mut inner) = (self.bound.len(), Conjunction::default());
        if let Some(variable) = to_bind {
            let binder = match level >= STATE && !self.one_in(3) {
                true => apply("true", [apply("p", [variable])]),
                false => apply("role", [variable]),
            };
            inner.parts.push((Vec::new(), Formula::Atom(binder)));
        }
        for _ in inner.parts.len()..=self.below(5) / 3 {
            self.add(&mut inner, |this| this.literal(level, may_recurse, depth));
        }
        inner.shuffle = self.below(2);
        self.bound.truncate(known);
        inner
    }

    fn atom(&mut self, name: &'static str, sorts: &[Sort], may_bind: bool) -> Term {
        Term::Apply(name, sorts.iter().map(|&sort| self.term(sort, may_bind)).collect())
    }

    fn term(&mut self, sort: Sort, may_bind: bool) -> Term {
        let known: Vec<usize> = self.bound.iter().filter(|it| it.1 == sort).map(|it| it.0).collect();
        let choice = self.below(if sort == Constant { 5 } else { 8 });
        match choice {
            1 | 2 if may_bind && self.bound.len() < 4 => self.fresh(sort),
            1..=4 if !known.is_empty() => Term::Variable(self.pick(&known)),
            _ => {
                let (name, sorts) = self.pick(sort.functors());
                self.atom(name, sorts, may_bind)
            }
        }
    }

    fn fresh(&mut self, sort: Sort) -> Term {
        self.bound.push((self.variables, sort));
        self.variables += 1;
        Term::Variable(self.variables - 1)
    }
}

fn only(formula: Formula) -> Conjunction {
    Conjunction { parts: vec![(Vec::new(), formula)], shuffle: 0 }
}

fn negation(atom: Term) -> Formula {
    Formula::Not(only(Formula::Atom(atom)))
}
