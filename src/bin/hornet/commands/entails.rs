//! `hornet entails`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use hornet::logic::{Entailment, Proof, Step, entails};
use hornet::{ErrorKind, Limits, Result};
use serde_json::{Value, json};

use crate::args::notation::{NotationArgs, unreadable, warned};
use crate::args::{LimitArgs, read_file};
use crate::exit::{Exit, Outcome, PipeTolerantStdout, write_json};

/// Prove by resolution that a goal follows from first-order formulas
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The premises, one formula a line, or `-` for standard input
    file: PathBuf,

    /// The formula to prove; its free variables ask for a witness
    goal: String,

    #[command(flatten)]
    notation: NotationArgs,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    limits: LimitArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let answer = match self.decide(&self.limits.limits()) {
            Ok(answer) => answer,
            Err(error) if matches!(error.kind(), ErrorKind::Limit(_)) => Entailment::Unknown(error),
            Err(error) => return Err(unreadable(error)),
        };
        let (result, proof) = match &answer {
            Entailment::Yes(proof) => ("yes", Some(proof)),
            Entailment::No => ("no", None),
            _ => ("unknown", None),
        };
        let mut out = BufWriter::new(PipeTolerantStdout);
        if self.json {
            write_json(&mut out, &report(result, proof))?;
        } else {
            writeln!(out, "{result}")?;
            if let Some(proof) = proof {
                if let Some(remark) = proof.remark() {
                    writeln!(out, "{remark}")?;
                }
                write!(out, "\n{proof}")?;
            }
        }
        out.flush()?;
        match answer {
            Entailment::Yes(_) => Ok(Exit::Done),
            Entailment::No => Ok(Exit::No),
            Entailment::Unknown(error) => Err(error.into()),
            _ => Ok(Exit::Limit),
        }
    }

    fn decide(&self, limits: &Limits) -> Result<Entailment> {
        let source = read_file(&self.file, limits)?;
        let (premises, goal) = warned(self.notation.reader(limits), |reader| {
            Ok((reader.formulas(&source)?, reader.formula(&self.goal)?))
        })?;
        Ok(entails(&premises, &goal, limits))
    }
}

fn report(result: &str, proof: Option<&Proof>) -> Value {
    let mut report = json!({"result": result});
    let Some(proof) = proof else { return report };
    let step = |step: &Step| json!({"clause": step.clause(), "rule": step.rule(), "parents": step.parents()});
    report["proof"] = proof.steps().iter().map(step).collect();
    if let Some(witness) = proof.witness() {
        report["witness"] =
            witness.iter().map(|(variable, value)| (variable.to_string(), json!(value))).collect();
    }
    report
}
