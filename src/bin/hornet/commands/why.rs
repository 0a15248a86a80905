//! `hornet why`.

use std::io::{BufWriter, Write};

use crate::args::question::QuestionArgs;
use crate::exit::{Exit, Outcome, PipeTolerantStdout, write_json};
use crate::render::explanation::write_explanation;
use crate::render::warnings::Warnings;

/// Show the proof of a query, or where each rule for it fails
///
/// A fluent is followed back to the step that added or lost it. The exit code is 0 if the query holds and 1 if it does not.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    question: QuestionArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let mut session = self.question.load()?;
        let query = &self.question.query;
        let mut warnings = Warnings::default();
        warnings.about_rules(&session);
        let explanation = session.explain(query)?;
        let mut out = BufWriter::new(PipeTolerantStdout);
        if self.question.json {
            write_json(&mut out, &explanation)?;
        } else {
            write_explanation(&mut out, &explanation, session.syntax())?;
        }
        out.flush()?;
        warnings.about_explained(&mut session, query, &explanation)?;
        Ok(if explanation.answer.is_some() { Exit::Done } else { Exit::No })
    }
}
