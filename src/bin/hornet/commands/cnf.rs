//! `hornet cnf`.

use std::io::{self, BufWriter, Write};

use serde_json::json;

use crate::args::LimitArgs;
use crate::args::notation::{NotationArgs, unreadable, warned};
use crate::exit::{Exit, Outcome, write_json};
use crate::render::text::write_table;

/// Turn a first-order formula into clauses
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A formula in Unicode or ASCII, such as `forall x (P(x) => exists y R(x,y))`
    formula: String,

    #[command(flatten)]
    notation: NotationArgs,

    /// Show the formula after each step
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
        let formula = warned(self.notation.reader(&limits), |reader| reader.formula(&self.formula));
        let formula = formula.map_err(unreadable)?;
        let mut trace = self.trace.then(|| vec![("read".to_owned(), formula.to_string())]);
        let clauses = match &mut trace {
            Some(trace) => {
                formula.clauses_traced(&limits, |step, text| trace.push((step.into(), text.into())))
            }
            None => formula.clauses(&limits),
        };

        let mut out = BufWriter::new(io::stdout().lock());
        if self.json {
            let mut report = json!({"clauses": clauses?});
            if let Some(trace) = trace {
                report["trace"] =
                    trace.iter().map(|(step, text)| json!({"step": step, "text": text})).collect();
            }
            write_json(&mut out, &report)?;
        } else {
            if let Some(trace) = trace {
                let rows: Vec<_> = trace.into_iter().map(|(step, text)| vec![step, text]).collect();
                write_table(&mut out, "<<", &rows)?;
                writeln!(out)?;
            }
            let clauses = clauses?;
            clauses.iter().try_for_each(|clause| writeln!(out, "{clause}"))?;
            if clauses.is_empty() {
                writeln!(out, "no clauses: the formula is always true")?;
            }
        }
        out.flush()?;
        Ok(Exit::Done)
    }
}
