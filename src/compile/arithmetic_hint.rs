//! GDL has no arithmetic. For a relation such as `plus` or `less` that nothing defines, this writes the rules.
//!
//! They count along a table of successors, so they are finite, run with any arguments bound, and suit every reasoner.

use super::program::{Program, Relation};
use crate::base::diagnostic::quoted;
use crate::base::hash::IdSet;
use crate::term::{Syntax, TermId, infix_name};

/// A new table goes up to twice the largest number of the rules, within these bounds.
const MIN_TABLE_END: i32 = 100;
const MAX_TABLE_END: i32 = 200;
const FACTS_PER_LINE: usize = 8;

struct Operation {
    arity: usize,
    /// Its usual names, without `_` and `-` between words.
    names: &'static str,
    /// Each is a head and its literals. `R` is the relation, `S` the table, and `H` a helper that adds.
    rules: &'static [&'static str],
}

const SUM: Operation = Operation {
    arity: 3,
    names: "plus add sum addition added adds +",
    rules: &["R 0 0 0", "R y 0 y, S x y, R x 0 x", "R x y2 z2, S y y2, R x y z, S z z2"],
};

const OPERATIONS: [Operation; 9] = [
    SUM,
    Operation {
        arity: 3,
        names: "minus sub subtract subtraction diff difference -",
        rules: &["R 0 0 0", "R y 0 y, S x y, R x 0 x", "R x2 y2 z, S x x2, S y y2, R x y z"],
    },
    Operation {
        arity: 3,
        names: "times mul mult multiply multiplication product prod *",
        rules: &["R 0 0 0", "R y 0 0, S x y, R x 0 0", "R x y2 z2, S y y2, R x y z, H z x z2"],
    },
    Operation {
        arity: 2,
        names: "less lessthan lt lesser lesserthan smaller smallerthan lower lowerthan <",
        rules: &["R x y, S x y", "R x z, S x y, R y z"],
    },
    Operation {
        arity: 2,
        names: "greater greaterthan gt more morethan larger largerthan bigger biggerthan higher higherthan >",
        rules: &["R y x, S x y", "R z x, S y z, R y x"],
    },
    Operation {
        arity: 2,
        names: "leq le lte lteq lesseq lessequal lessorequal lessthanequal lessthanorequal atmost =< ≤",
        rules: &["R 0 0", "R y y, S x y, R x x", "R x z, S x y, R y z"],
    },
    Operation {
        arity: 2,
        names: "geq ge gte gteq greatereq greaterequal greaterorequal greaterthanequal greaterthanorequal \
            atleast >= ≥",
        rules: &["R 0 0", "R y y, S x y, R x x", "R z x, S y z, R y x"],
    },
    Operation {
        arity: 2,
        names: "succ successor inc incr increment plusone plus1 addone add1 nextnum nextnumber ++ 1+",
        rules: &["R x y, S x y"],
    },
    Operation {
        arity: 2,
        names: "pred predecessor dec decr decrement minusone minus1 subone sub1 -- 1-",
        rules: &["R y x, S x y"],
    },
];

/// Arithmetic for which there are no rules to offer.
const OTHER_NAMES: &str = "div divide quotient / mod modulo rem remainder abs min max";

fn is_among(name: &str, names: &str) -> bool {
    let name = name.to_lowercase();
    let joined = name.replace(['_', '-'], "");
    names.split(' ').any(|known| known == name || known == joined)
}

fn operation(name: &str, arity: usize) -> Option<&'static Operation> {
    OPERATIONS.iter().find(|operation| operation.arity == arity && is_among(name, operation.names))
}

pub(super) fn is_arithmetic(name: &str, arity: usize) -> bool {
    operation(name, arity).is_some() || arity >= 2 && is_among(name, OTHER_NAMES)
}

/// The table of successors that the hints for one program share.
pub(super) struct Successors {
    name: String,
    last: i32,
    place: TablePlace,
}

enum TablePlace {
    InRules,
    /// No hint has listed the table yet.
    Nowhere,
    /// In the hint for this relation.
    InHint(String),
}

impl Successors {
    /// The program's own table if that runs from 0 to its largest number, and else a new one.
    pub(super) fn new(program: &Program) -> Self {
        let largest = largest_number(program);
        let own = program.relations.iter().find_map(|relation| {
            let last = last_of_table(program, relation).filter(|&last| last >= largest)?;
            Some(Self {
                name: program.symbols.name(relation.name).to_string(),
                last,
                place: TablePlace::InRules,
            })
        });
        own.unwrap_or_else(|| {
            let is_wanted = |it: &Relation| it.arity == 2 && !it.is_defined();
            let succ = program.symbols.get("succ");
            let is_free = program.relations.iter().filter(|it| Some(it.name) == succ).all(is_wanted);
            Self {
                name: if is_free { "succ".into() } else { unused_name(program, "next_number") },
                last: largest.saturating_mul(2).clamp(MIN_TABLE_END, MAX_TABLE_END),
                place: TablePlace::Nowhere,
            }
        })
    }

    /// The hint for a name that [`is_arithmetic`]. Its lines after the first are the rules.
    pub(super) fn hint(&mut self, program: &Program, name: &str, arity: usize) -> String {
        let Some(operation) = operation(name, arity) else {
            return "GDL has no arithmetic, so it is always false; list its results as facts".into();
        };
        let helper = unused_name(program, &format!("{}_sum", if name == "*" { "times" } else { name }));
        let mut lines = Vec::new();
        if !name.eq_ignore_ascii_case(&self.name) {
            lines.extend(operation.rules.iter().map(|rule| self.rule(program, rule, name, &helper)));
        }
        if operation.rules.iter().any(|rule| rule.contains('H')) {
            lines.extend(SUM.rules.iter().map(|rule| self.rule(program, rule, &helper, &helper)));
        }
        let table = quoted(&self.name);
        let advice = match &self.place {
            TablePlace::InHint(other) if lines.is_empty() => {
                format!("paste its table from the hint for {other}")
            }
            TablePlace::InHint(other) => {
                format!("paste these rules, with the table of {table} from the hint for {other}:")
            }
            TablePlace::InRules => format!("paste these rules, which count along your {table}:"),
            TablePlace::Nowhere => {
                let facts = (0..self.last).map(|number| format!("S {number} {}", number + 1));
                let facts: Vec<String> = facts.map(|fact| self.rule(program, &fact, name, &helper)).collect();
                lines.extend(facts.chunks(FACTS_PER_LINE).map(|line| line.join(" ")));
                self.place = TablePlace::InHint(quoted(name));
                format!("paste these rules, and extend {table} if you need more:")
            }
        };
        let opening =
            format!("GDL has no arithmetic, so it is always false. For the numbers 0 to {}", self.last);
        lines.insert(0, format!("{opening}, {advice}"));
        lines.join("\n")
    }

    /// One of [`Operation::rules`], in the program's syntax.
    fn rule(&self, program: &Program, template: &str, relation: &str, helper: &str) -> String {
        let has_capitals = program.symbols.quotes_capitals;
        let argument = |word: &str| match word {
            number if number.starts_with(|c: char| c.is_ascii_digit()) => number.to_owned(),
            variable if has_capitals => variable.to_uppercase(),
            variable => format!("?{variable}"),
        };
        let atom = |atom: &str| {
            let name = match &atom[..1] {
                "R" => relation,
                "H" => helper,
                _ => &self.name,
            };
            let arguments: Vec<String> = atom.split(' ').skip(1).map(argument).collect();
            match program.syntax {
                Syntax::Kif => format!("({name} {})", arguments.join(" ")),
                Syntax::Infix => format!("{}({})", infix_name(name, false), arguments.join(",")),
            }
        };
        let atoms: Vec<String> = template.split(", ").map(atom).collect();
        match (program.syntax, &atoms[0], &atoms[1..]) {
            (Syntax::Kif, fact, []) => fact.clone(),
            (Syntax::Kif, head, body) => format!("(<= {head} {})", body.join(" ")),
            (Syntax::Infix, fact, []) => format!("{fact}."),
            (Syntax::Infix, head, body) => format!("{head} :- {}.", body.join(", ")),
        }
    }
}

fn unused_name(program: &Program, wish: &str) -> String {
    let mut name = wish.to_owned();
    let mut number = 1;
    while program.symbols.get(&name).is_some() {
        number += 1;
        name = format!("{wish}{number}");
    }
    name
}

/// The largest integer of the rules that is not a goal's value.
fn largest_number(program: &Program) -> i32 {
    let values: IdSet<i32> = program.written_goals().collect();
    let numbers = program.symbols.ids().filter_map(|symbol| program.symbols.name(symbol).parse().ok());
    numbers.filter(|number| !values.contains(number)).max().unwrap_or(0)
}

/// If a relation is just the facts that count from 0, where it ends.
fn last_of_table(program: &Program, relation: &Relation) -> Option<i32> {
    let last = i32::try_from(relation.facts.len()).ok()?;
    let is_step = |&fact: &TermId| {
        let number = |at: usize| program.integer(&program.terms, program.terms.arguments(fact)[at]);
        number(0).is_some_and(|from| (0..last).contains(&from) && number(1) == Some(from + 1))
    };
    let is_table = relation.arity == 2 && relation.clauses.is_empty() && relation.facts.iter().all(is_step);
    (is_table && last > 1).then_some(last)
}
