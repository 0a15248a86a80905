//! Answers, and the tree that explains one.

use std::collections::HashMap;
use std::io::{self, Write};

use hornet::query::{Change, Explanation, FluentHistory, Origin, ProofLine, Reason};
use hornet::{Answer, Location, Syntax};

use crate::render::text::printable;

/// Lines deeper than this show their depth as a number, or the indentation would outgrow the proof.
const MAX_INDENTED: usize = 24;

/// Reasons start in one column, unless a literal is wider than this.
const MAX_ALIGNED: usize = 64;

/// One answer a line, or `no`.
pub(crate) fn write_answers(out: &mut dyn Write, answers: &[Answer], syntax: Syntax) -> std::io::Result<()> {
    if answers.is_empty() {
        return writeln!(out, "no");
    }
    answers.iter().try_for_each(|answer| writeln!(out, "{}", printable(&answer.display(syntax).to_string())))
}

/// The answer, the tree, a fluent's history, and then the text of each rule that the tree cites.
pub(crate) fn write_explanation(
    out: &mut dyn Write,
    explanation: &Explanation,
    syntax: Syntax,
) -> io::Result<()> {
    let earlier = explanation.history.iter().flat_map(|history| &history.lines);
    write_answers(out, explanation.answer.as_slice(), syntax)?;
    let mut cited: Vec<Cited> = Vec::new();
    let mut by_name = HashMap::new();
    for (line, rule) in
        explanation.lines.iter().chain(earlier).filter_map(|line| Some((line, written(line)?)))
    {
        let name = rule.source().name();
        let at = *by_name.entry(name).or_insert(cited.len());
        cited.extend((at == cited.len()).then(|| Cited { name, rules: Vec::new() }));
        let rules = &mut cited[at].rules;
        if line.reason != Reason::Fact
            && let Err(at) = rules.binary_search_by_key(&rule.range().start, |known| known.range().start)
        {
            rules.insert(at, rule);
        }
    }
    write_tree(out, &explanation.lines, syntax, cited.len() > 1)?;
    if let Some(history) = &explanation.history {
        writeln!(out, "\n{}", printable(&heading(history, syntax)))?;
        write_tree(out, &history.lines, syntax, cited.len() > 1)?;
    }
    cited.iter().try_for_each(|cited| cited.write(out))
}

fn heading(history: &FluentHistory, syntax: Syntax) -> String {
    let moves: Vec<String> = history.moves.iter().map(|mv| mv.display(syntax).to_string()).collect();
    let (fluent, step, moves) = (history.fluent.display(syntax), history.step, moves.join(" "));
    match history.change {
        Change::Initial => format!("{fluent} has been true since the start:"),
        Change::Added => format!("{fluent} was added at step {step}, by {moves}:"),
        Change::Lost => format!("{fluent} was lost at step {step}, by {moves}:"),
        Change::NeverTrue if step == 0 => format!("{fluent} is not true at the start:"),
        Change::NeverTrue => {
            format!("{fluent} has never been true. Step {step}, by {moves}, did not add it:")
        }
    }
}

fn write_tree(
    out: &mut dyn Write,
    lines: &[ProofLine],
    syntax: Syntax,
    names_source: bool,
) -> io::Result<()> {
    let literals =
        lines.iter().zip(branches(lines)).map(|(line, branch)| branch + &printable(&line.literal(syntax)));
    let literals: Vec<String> = literals.collect();
    let widths = literals.iter().map(|literal| literal.chars().count());
    let width = widths.filter(|&width| width <= MAX_ALIGNED).max().unwrap_or(0);
    if !lines.is_empty() {
        writeln!(out)?;
    }
    for (line, literal) in lines.iter().zip(literals) {
        writeln!(out, "{literal:width$}  {}", reason(line, names_source))?;
    }
    Ok(())
}

fn written(line: &ProofLine) -> Option<&Location> {
    if let Origin::Written(rule) = &line.origin { Some(rule) } else { None }
}

fn reason(line: &ProofLine, names_source: bool) -> String {
    let place = written(line).map(|rule| match rule.line() {
        number if names_source => format!("{}:{number}", printable(rule.source().name())),
        number => format!("line {number}"),
    });
    let rule = match (&line.origin, &place) {
        (_, Some(place)) => format!("the rule at {place}"),
        (Origin::Implied, _) => "a rule that the dialect implies".to_owned(),
        _ => "the query".to_owned(),
    };
    match line.reason {
        Reason::Fact => place.map_or("a fact".to_owned(), |place| format!("the fact at {place}")),
        Reason::State => "in the state".to_owned(),
        Reason::Rule => format!("by {rule}"),
        Reason::Above => "shown above".to_owned(),
        Reason::Unprovable => "nothing proves otherwise".to_owned(),
        Reason::Differ => "they differ".to_owned(),
        Reason::Fails => format!("fails in {rule}"),
        Reason::NoMatch => format!("fails in {rule}: no fact or rule matches"),
        Reason::NotInState => format!("fails in {rule}: not in the state"),
        Reason::NoMove => format!("fails in {rule}: no move is being made"),
        Reason::Move => "in the joint move".to_owned(),
        Reason::OtherMove => format!("fails in {rule}: not in the joint move"),
        Reason::BuiltIn => "built in".to_owned(),
        other => format!("{other:?}"),
    }
}

/// The drawing that goes before each line.
fn branches(lines: &[ProofLine]) -> Vec<String> {
    // Going up from the last line: for each depth, whether its branch continues below.
    let mut continues = [false; MAX_INDENTED + 1];
    let mut drawn = Vec::with_capacity(lines.len());
    for line in lines.iter().rev() {
        let depth = line.depth.min(MAX_INDENTED);
        let mut branch: String =
            (1..depth).map(|above| if continues[above] { "│  " } else { "   " }).collect();
        match line.depth {
            0 => {}
            1..MAX_INDENTED => branch += if continues[depth] { "├─ " } else { "└─ " },
            deep => branch += &format!("[{deep}] "),
        }
        continues[depth] = true;
        continues[depth + 1..].fill(false);
        drawn.push(branch);
    }
    drawn.reverse();
    drawn
}

/// The rules of one text that an explanation cites, in order.
struct Cited<'a> {
    name: &'a str,
    rules: Vec<&'a Location>,
}

impl Cited<'_> {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        if !self.rules.is_empty() {
            writeln!(out, "\n{}", printable(self.name))?;
        }
        for rule in &self.rules {
            for (text, number) in rule.text().lines().zip(rule.line()..) {
                writeln!(out, "{number:>5} | {}", printable(text.replace('\t', "    ").trim_end()))?;
            }
        }
        Ok(())
    }
}
