//! `hornet unify`.

use std::io::{self, BufWriter, Write};

use hornet::logic::{Reader, Unification, UnificationTrace, unify, unify_traced};
use hornet::{Result, Syntax, Term};
use serde_json::{Value, json};

use crate::args::LimitArgs;
use crate::args::notation::{NotationArgs, unreadable};
use crate::exit::{Exit, Outcome, PipeTolerantStdout, write_json};
use crate::render::diagnostics;
use crate::render::text::printable;

/// Find the most general unifier of two or more terms
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Terms in infix, such as `P(X,f(a))`, or in KIF, such as `(P ?x (f a))`
    #[arg(required = true, num_args = 2.., value_name = "TERM")]
    terms: Vec<String>,

    #[command(flatten)]
    notation: NotationArgs,

    /// Show each disagreement and binding
    #[arg(long)]
    trace: bool,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    limits: LimitArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let limits = self.limits.limits();
        let mut reader = self.notation.reader(&limits);
        let terms = self.terms.iter().map(|text| reader.term(text));
        let terms = terms.collect::<Result<Vec<_>>>().map_err(unreadable)?;
        reader.warnings().iter().for_each(diagnostics::print_briefly);
        let (found, trace) = if self.trace {
            let (found, trace) = unify_traced(&terms, &limits)?;
            (found, Some(trace))
        } else {
            (unify(&terms, &limits)?, None)
        };

        let mut out = BufWriter::new(PipeTolerantStdout);
        if self.json {
            write_json(&mut out, &report(&found, trace.as_ref()))?;
        } else {
            let any_kif = self.terms.iter().any(|text| text.trim_start().starts_with('('));
            let syntax = if any_kif { Syntax::Kif } else { Syntax::Infix };
            let writer = TextWriter { reader: &reader, syntax };
            if let Some(trace) = &trace {
                writer.trace(&mut out, trace)?;
            }
            writer.result(&mut out, &found)?;
        }
        out.flush()?;
        if let Unification::Clash(members) = &found
            && let Some(name) = members.iter().find(|member| reader.may_be_meant_as_variable(member))
        {
            diagnostics::print_warning(&format!(
                "`{name}` is a constant; `--vars {name}` makes it a variable"
            ));
        }
        Ok(if bindings(&found).is_some() { Exit::Done } else { Exit::No })
    }
}

fn bindings(found: &Unification) -> Option<Vec<(&Term, &Term)>> {
    match found {
        Unification::Unifier(unifier) => Some(unifier.iter().collect()),
        Unification::Shared(pairs) => Some(pairs.iter().map(|(variable, value)| (variable, value)).collect()),
        _ => None,
    }
}

fn report(found: &Unification, trace: Option<&UnificationTrace>) -> Value {
    let mut report = match found {
        Unification::Clash(members) => json!({"result": "no", "reason": "clash", "disagreement": members}),
        Unification::Occurs { variable, value } => {
            json!({"result": "no", "reason": "occurs", "disagreement": [variable, value]})
        }
        _ => {
            let pairs = bindings(found).unwrap_or_default();
            let pairs = pairs.into_iter().map(|(variable, value)| (variable.to_string(), json!(value)));
            let resolved = matches!(found, Unification::Unifier(_));
            json!({"result": "yes", "unifier": Value::Object(pairs.collect()), "resolved": resolved})
        }
    };
    if let Some(trace) = trace {
        report["trace"] = json!(trace.steps);
    }
    report
}

/// Writes text for people, with each term spelt as it was read.
struct TextWriter<'a> {
    reader: &'a Reader,
    syntax: Syntax,
}

impl TextWriter<'_> {
    fn term(&self, term: &Term) -> String {
        printable(&self.reader.write(term, self.syntax))
    }

    fn list(&self, terms: &[Term], separator: &str) -> String {
        terms.iter().map(|term| self.term(term)).collect::<Vec<_>>().join(separator)
    }

    fn trace(&self, out: &mut dyn Write, trace: &UnificationTrace) -> io::Result<()> {
        for (step, number) in trace.steps.iter().zip(1..) {
            write!(out, "{number}. disagreement {{{}}}", self.list(&step.members, ", "))?;
            match &step.binding {
                Some((variable, value)) => {
                    writeln!(out, ": bind {} = {}", self.term(variable), self.term(value))?
                }
                None => writeln!(out)?,
            }
        }
        if trace.left_out > 0 {
            writeln!(out, "and {} more, past the limit on size", trace.left_out)?;
        }
        if trace.steps.is_empty() { Ok(()) } else { writeln!(out) }
    }

    fn result(&self, out: &mut dyn Write, found: &Unification) -> io::Result<()> {
        let text = |term| self.term(term);
        match found {
            Unification::Clash(members) => {
                writeln!(out, "no unifier: clash between {}", self.list(members, " and "))?
            }
            Unification::Occurs { variable, value } => {
                writeln!(out, "no unifier: occurs check, {} occurs in {}", text(variable), text(value))?;
            }
            Unification::Unifier(unifier) if unifier.iter().len() == 0 => {
                writeln!(out, "the terms are equal, so the unifier is empty")?;
            }
            Unification::Shared(_) => {
                let remark = "the terms unify, but the unifier is too large to resolve; in shared form it is";
                writeln!(out, "{remark}")?;
            }
            _ => {}
        }
        let mut pairs = bindings(found).into_iter().flatten();
        pairs.try_for_each(|(variable, value)| writeln!(out, "{} = {}", text(variable), text(value)))
    }
}
