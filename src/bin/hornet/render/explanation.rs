//! Answers, and the tree that explains one.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};

use hornet::query::{Change, Explanation, FluentHistory, Origin, ProofLine, Reason};
use hornet::{Answer, Location, Syntax};

use crate::render::text::printable;

/// Lines deeper than this show their depth as a number, or the indentation would outgrow the proof.
const MAX_INDENTED: usize = 24;

/// Reasons start in one column, unless a literal is wider than this.
const MAX_ALIGNED: usize = 64;

/// One answer a line, or `no`.
pub(crate) fn write_answers(out: &mut dyn Write, answers: &[Answer], syntax: Syntax) -> io::Result<()> {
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
    write_answers(out, explanation.answer.as_slice(), syntax)?;
    let cited = cited_texts(explanation);
    write_tree(out, &explanation.lines, syntax, &cited)?;
    if let Some(history) = &explanation.history {
        writeln!(out, "\n{}", printable(&heading(history, syntax)))?;
        write_tree(out, &history.lines, syntax, &cited)?;
    }
    cited.iter().try_for_each(|cited| cited.write(out))
}

/// In the order in which they are first cited.
fn cited_texts(explanation: &Explanation) -> Vec<Cited<'_>> {
    let mut cited = Vec::new();
    let mut by_name = HashMap::new();
    let earlier = explanation.history.iter().flat_map(|history| &history.lines);
    for line in explanation.lines.iter().chain(earlier) {
        let Origin::Written(rule) = &line.origin else { continue };
        let name = rule.source().name();
        let at = *by_name.entry(name).or_insert(cited.len());
        if at == cited.len() {
            cited.push(Cited { name, rules: BTreeMap::new() });
        }
        if line.reason != Reason::Fact {
            cited[at].rules.entry(rule.range().start).or_insert(rule);
        }
    }
    cited
}

fn heading(history: &FluentHistory, syntax: Syntax) -> String {
    let moves: Vec<String> = history.moves.iter().map(|mv| mv.display(syntax).to_string()).collect();
    let fluent = history.fluent.display(syntax);
    let step = history.step;
    let moves = moves.join(" ");
    match history.change {
        Change::Initial if history.lines.is_empty() => {
            format!("{fluent} has been true since the given start.")
        }
        Change::NeverTrue if step == 0 && history.lines.is_empty() => {
            format!("{fluent} is not in the given start.")
        }
        Change::Initial => format!("{fluent} has been true since the start:"),
        Change::Added => format!("{fluent} was added at step {step}, by {moves}:"),
        Change::Lost => format!("{fluent} was lost at step {step}, by {moves}:"),
        Change::NeverTrue if step == 0 => format!("{fluent} is not true at the start:"),
        Change::NeverTrue => {
            format!("{fluent} has never been true. Step {step}, by {moves}, did not add it:")
        }
    }
}

fn write_tree(out: &mut dyn Write, lines: &[ProofLine], syntax: Syntax, cited: &[Cited]) -> io::Result<()> {
    let literals =
        lines.iter().zip(branches(lines)).map(|(line, branch)| branch + &printable(&line.literal(syntax)));
    let literals: Vec<String> = literals.collect();
    let widths = literals.iter().map(|literal| literal.chars().count());
    let width = widths.filter(|&width| width <= MAX_ALIGNED).max().unwrap_or(0);
    if !lines.is_empty() {
        writeln!(out)?;
    }
    for (line, literal) in lines.iter().zip(literals) {
        writeln!(out, "{literal:width$}  {}", reason(line, cited))?;
    }
    Ok(())
}

/// A place has the name of its text only if several are `cited`.
fn reason(line: &ProofLine, cited: &[Cited]) -> String {
    let place = match &line.origin {
        Origin::Written(rule) if cited.len() > 1 => {
            Some(format!("{}:{}", printable(rule.source().name()), rule.line()))
        }
        Origin::Written(rule) => Some(format!("line {}", rule.line())),
        _ => None,
    };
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

/// The rules of one text that an explanation cites.
struct Cited<'a> {
    name: &'a str,
    /// By where they start.
    rules: BTreeMap<usize, &'a Location>,
}

impl Cited<'_> {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        if !self.rules.is_empty() {
            writeln!(out, "\n{}", printable(self.name))?;
        }
        for rule in self.rules.values() {
            for (text, number) in rule.text().lines().zip(rule.line()..) {
                writeln!(out, "{number:>5} | {}", printable(text.replace('\t', "    ").trim_end()))?;
            }
        }
        Ok(())
    }
}
