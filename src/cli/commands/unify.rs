//! `hornet unify`.

use std::io::{self, BufWriter, Write};

use serde_json::{Value, json};

use crate::cli::args::LimitArgs;
use crate::cli::args::notation::{NotationArgs, unreadable};
use crate::cli::exit::{Exit, Outcome, VerdictOutput, write_json};
use crate::cli::render::diagnostics;
use crate::cli::render::text::printable;
use crate::logic::{Trace, Unification, unify_traced};
use crate::syntax::first_order::syntax_of_term;
use crate::{Result, Syntax, Term};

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
        let mut trace = self.trace.then(Trace::default);
        let found = unify_traced(&terms, trace.as_mut(), &limits)?;

        let mut out = BufWriter::new(VerdictOutput);
        if self.json {
            write_json(&mut out, &report(&found, trace.as_ref()))?;
        } else {
            let any_kif = self.terms.iter().any(|text| syntax_of_term(text) == Syntax::Kif);
            let syntax = if any_kif { Syntax::Kif } else { Syntax::Infix };
            let writer = Writer(&|term| printable(&reader.write(term, syntax)));
            trace.iter().try_for_each(|trace| writer.trace(&mut out, trace))?;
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
        Unification::Clash(_) | Unification::Occurs { .. } => None,
    }
}

fn report(found: &Unification, trace: Option<&Trace>) -> Value {
    let mut report = match found {
        Unification::Clash(members) => json!({"result": "no", "reason": "clash", "disagreement": members}),
        Unification::Occurs { variable, value } => {
            json!({"result": "no", "reason": "occurs", "disagreement": [variable, value]})
        }
        Unification::Unifier(_) | Unification::Shared(_) => {
            let pairs = bindings(found)
                .into_iter()
                .flatten()
                .map(|(variable, value)| (variable.to_string(), json!(value)));
            let resolved = matches!(found, Unification::Unifier(_));
            json!({"result": "yes", "unifier": Value::Object(pairs.collect()), "resolved": resolved})
        }
    };
    if let Some(trace) = trace {
        report["trace"] = json!(trace.steps);
    }
    report
}

/// Writes text for people, given how to write a term.
struct Writer<'a>(&'a dyn Fn(&Term) -> String);

impl Writer<'_> {
    fn list(&self, terms: &[Term], separator: &str) -> String {
        terms.iter().map(self.0).collect::<Vec<_>>().join(separator)
    }

    fn trace(&self, out: &mut impl Write, trace: &Trace) -> io::Result<()> {
        for (step, number) in trace.steps.iter().zip(1..) {
            write!(out, "{number}. disagreement {{{}}}", self.list(&step.members, ", "))?;
            match &step.binding {
                Some((variable, value)) => writeln!(out, ": bind {} = {}", self.0(variable), self.0(value))?,
                None => writeln!(out)?,
            }
        }
        if trace.left_out > 0 {
            writeln!(out, "and {} more, past the limit on size", trace.left_out)?;
        }
        if trace.steps.is_empty() { Ok(()) } else { writeln!(out) }
    }

    fn result(&self, out: &mut impl Write, found: &Unification) -> io::Result<()> {
        let text = self.0;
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
            Unification::Unifier(_) => {}
            Unification::Shared(_) => {
                writeln!(
                    out,
                    "the terms unify, but the unifier is too large to resolve; in shared form it is"
                )?;
            }
        }
        let mut pairs = bindings(found).into_iter().flatten();
        pairs.try_for_each(|(variable, value)| writeln!(out, "{} = {}", text(variable), text(value)))
    }
}
