//! `hornet why`.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, BufWriter, Write};

use crate::base::source::Span;
use crate::cli::commands::query::{QuestionArgs, write_answers};
use crate::cli::exit::{Exit, Outcome, VerdictOutput, write_json};
use crate::cli::render::text::printable;
use crate::prover::{Explanation, Line, Origin, Reason};
use crate::{Answer, Source, Syntax};

/// Lines deeper than this show their depth as a number, or the indentation would outgrow the proof.
const MAX_INDENTED: usize = 24;

/// Reasons start in one column, unless a claim is wider than this.
const MAX_ALIGNED: usize = 64;

/// Show the proof of a query, or where each rule for it fails
///
/// The exit code is 0 if the query holds and 1 if it does not.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    question: QuestionArgs,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    answers: &'a [Answer],
    steps: Vec<Step>,
}

#[derive(serde::Serialize)]
struct Step {
    depth: usize,
    literal: String,
    reason: Reason,
    line: Option<usize>,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let mut subject = self.question.load()?;
        let explanation = subject.inquiry(&self.question.query, &crate::CancelToken::new())?.explain()?;
        let mut out = BufWriter::new(VerdictOutput);
        if self.question.json {
            let steps = explanation.lines.iter().map(|line| Step {
                depth: line.depth,
                literal: line.claim.written(Syntax::Kif),
                reason: line.reason,
                line: written(line).map(|(source, span)| source.position(span).0),
            });
            write_json(&mut out, &Report { answers: explanation.answer.as_slice(), steps: steps.collect() })?;
        } else {
            write_explanation(&mut out, &explanation, subject.syntax())?;
        }
        out.flush()?;
        Ok(if explanation.answer.is_some() { Exit::Done } else { Exit::No })
    }
}

/// The answer, the tree, and then the text of each rule that the tree cites.
pub(crate) fn write_explanation(
    out: &mut impl Write,
    explanation: &Explanation,
    syntax: Syntax,
) -> io::Result<()> {
    let lines = &explanation.lines;
    write_answers(out, explanation.answer.as_slice(), syntax)?;
    let mut cited: Vec<Cited> = Vec::new();
    let mut by_name = HashMap::new();
    for (line, (source, span)) in lines.iter().filter_map(|line| Some((line, written(line)?))) {
        let at = *by_name.entry(source.name()).or_insert(cited.len());
        cited.extend((at == cited.len()).then(|| Cited { source, spans: BTreeSet::new() }));
        if line.reason != Reason::Fact {
            cited[at].spans.insert(span);
        }
    }
    let claims = lines
        .iter()
        .zip(branches(lines))
        .map(|(line, branch)| branch + &printable(&line.claim.written(syntax)));
    let claims: Vec<String> = claims.collect();
    let widths = claims.iter().map(|claim| claim.chars().count());
    let width = widths.filter(|&width| width <= MAX_ALIGNED).max().unwrap_or(0);
    if !lines.is_empty() {
        writeln!(out)?;
    }
    for (line, claim) in lines.iter().zip(claims) {
        writeln!(out, "{claim:width$}  {}", reason(line, cited.len() > 1))?;
    }
    cited.iter().try_for_each(|cited| cited.write(out))
}

fn written(line: &Line) -> Option<(&Source, Span)> {
    if let Origin::Written(source, span) = &line.origin { Some((source, *span)) } else { None }
}

fn reason(line: &Line, names_source: bool) -> String {
    let place = written(line).map(|(source, span)| match source.position(span).0 {
        number if names_source => format!("{}:{number}", printable(source.name())),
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
    }
}

/// The drawing that goes before each line.
fn branches(lines: &[Line]) -> Vec<String> {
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
    source: &'a Source,
    spans: BTreeSet<Span>,
}

impl Cited<'_> {
    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        if !self.spans.is_empty() {
            writeln!(out, "\n{}", printable(self.source.name()))?;
        }
        for &span in &self.spans {
            for (text, number) in self.source.text()[span.range()].lines().zip(self.source.position(span).0..)
            {
                writeln!(out, "{number:>5} | {}", printable(text.replace('\t', "    ").trim_end()))?;
            }
        }
        Ok(())
    }
}
