//! The parts of the crate's inside that the targets under `fuzz/` call. It exists only under `cfg(fuzzing)`.

use std::collections::HashMap;
use std::time::Duration;

use crate::query::Session;

use crate::syntax::ast::{self, Formula};
use crate::{Limits, Result, Source, Syntax, protocol, syntax};

/// Small enough that a runaway costs a fuzzer milliseconds.
pub fn limits() -> Limits {
    Limits {
        nesting: 100,
        match_steps: 8,
        query_work: 50_000,
        term_size: 2000,
        propnet_time: Duration::from_millis(50),
        proof_time: Duration::from_millis(5),
        ..Limits::default()
    }
}

/// Whether a query holds, and the literals that `why` shows for it.
pub fn explain(rules: &str, query: &str) -> Result<(bool, Vec<String>)> {
    let limits = Limits { query_work: 1_000_000, ..limits() };
    let explanation = Session::new(&Source::new("rules", rules), &limits)?.explain(query)?;
    Ok((
        explanation.answer.is_some(),
        explanation.lines.iter().map(|line| line.literal(Syntax::Kif)).collect(),
    ))
}

/// Reads a message of the match protocol.
pub fn read_message(text: &str) {
    protocol::read_message(text);
}

/// What a file's rules say, with nothing of how they are written: variables are numbered, letter case is folded,
/// and nested connectives of one kind are merged. `None` for Stanford's dialect, which prints as other rules.
pub fn outline(source: &Source) -> Result<Option<Vec<String>>> {
    // Printing may add a level, as with `(<= head body)`.
    let reading = syntax::read(source, &Limits::default())?.whole()?;
    let rules = reading.rules.iter().map(|rule| {
        let mut variables = HashMap::new();
        format!("{} {:?}", term(&rule.head, &mut variables), operands(&rule.body, true, &mut variables))
    });
    Ok((!reading.is_stanford).then(|| rules.collect()))
}

fn term<'a>(term: &'a ast::Term, variables: &mut HashMap<&'a str, usize>) -> String {
    let parts = term.subterms().map(|subterm| match (subterm.key(), variables.len()) {
        (Some(key), next) => variables.entry(key).or_insert(next).to_string(),
        (None, _) => format!("{}/{}", subterm.name.to_lowercase(), subterm.arguments().len()),
    });
    parts.collect::<Vec<_>>().join(" ")
}

fn operands<'a>(parts: &'a [Formula], of_and: bool, variables: &mut HashMap<&'a str, usize>) -> Vec<String> {
    let mut found = Vec::new();
    for part in parts {
        match part {
            Formula::Atom(atom) => found.push(term(atom, variables)),
            Formula::Not(inner, _) => found
                .push(format!("not({})", operands(std::slice::from_ref(inner), true, variables).join(", "))),
            Formula::And(inner, _) | Formula::Or(inner, _) => {
                let is_and = matches!(part, Formula::And(..));
                match inner.len() {
                    _ if is_and == of_and => found.extend(operands(inner, of_and, variables)),
                    1 => found.extend(operands(inner, of_and, variables)),
                    _ => found.push(format!("{is_and}({})", operands(inner, is_and, variables).join(", "))),
                }
            }
        }
    }
    found
}
