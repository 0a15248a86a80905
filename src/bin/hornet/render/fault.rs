//! A match that shows something, and the rules concerned, as `fuzz` and `verify` print them.

use std::io::Write;

use hornet::Location;
use hornet::analysis::Fault;
use serde_json::json;

use crate::render::text::{cut_short, grouped, printable};

/// The most rules or moves in one list, and the longest match.
pub(crate) const MAX_LISTED: usize = 20;
const MAX_PRINTED_STEPS: usize = 300;
/// The most characters of a rule in a list.
const MAX_RULE_WIDTH: usize = 90;

pub(crate) fn write_fault_rules(out: &mut dyn Write, fault: &Fault) -> std::io::Result<()> {
    write_rules(out, "  These rules hold there:", &fault.holding)?;
    write_rules(out, "  None of these holds there:", &fault.failing)
}

pub(crate) fn write_match(out: &mut dyn Write, title: &str, moves: &[Vec<String>]) -> std::io::Result<()> {
    if moves.len() > MAX_PRINTED_STEPS {
        return writeln!(out, "{title} is long; `--record FILE` saves it for `hornet replay`.");
    }
    writeln!(out, "{title}, for `hornet replay`:\n    {}", printable(&json!({"moves": moves}).to_string()))
}

/// Each rule on a line, after its place in the form that editors follow.
pub(crate) fn write_rules(out: &mut dyn Write, heading: &str, rules: &[Location]) -> std::io::Result<()> {
    if !rules.is_empty() {
        writeln!(out, "{heading}")?;
    }
    for rule in rules.iter().take(MAX_LISTED) {
        let text = cut_short(&rule.text().split_whitespace().collect::<Vec<_>>().join(" "), MAX_RULE_WIDTH);
        writeln!(out, "    {}", printable(&format!("{}:{}: {text}", rule.source().name(), rule.line())))?;
    }
    write_omitted(out, rules.len())
}

pub(crate) fn write_omitted(out: &mut dyn Write, items: usize) -> std::io::Result<()> {
    match items.saturating_sub(MAX_LISTED) {
        0 => Ok(()),
        more => writeln!(out, "    and {} more, which `--json` lists", grouped(more as u64)),
    }
}
