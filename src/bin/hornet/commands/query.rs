//! `hornet query`.

use std::io::{BufWriter, Write};

use hornet::Answer;

use crate::args::question::QuestionArgs;
use crate::exit::{Exit, Outcome, PipeTolerantStdout, write_json};
use crate::render::explanation::write_answers;
use crate::render::warnings::Warnings;

/// Ask a question about a game or a knowledge base
///
/// The exit code is 0 if there is an answer and 1 if there is none.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Stop at the first answer; this works even if there are infinitely many
    #[arg(long)]
    one: bool,

    #[command(flatten)]
    question: QuestionArgs,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    answers: &'a [Answer],
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let mut session = self.question.load()?;
        let query = &self.question.query;
        let mut warnings = Warnings::default();
        warnings.about_rules(&session);
        let answers =
            if self.one { Vec::from_iter(session.findone(query)?) } else { session.findall(query)? };
        let mut out = BufWriter::new(PipeTolerantStdout);
        if self.question.json {
            write_json(&mut out, &Report { answers: &answers })?;
        } else {
            write_answers(&mut out, &answers, session.syntax())?;
        }
        out.flush()?;
        warnings.about_query(&mut session, query)?;
        Ok(if answers.is_empty() { Exit::No } else { Exit::Done })
    }
}
