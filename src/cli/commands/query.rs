//! `hornet query`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use crate::cli::args::after::AfterArgs;
use crate::cli::args::{LimitArgs, read_rules};
use crate::cli::exit::{Exit, Failure, Outcome, VerdictOutput, write_json};
use crate::cli::render::text::printable;
use crate::prover::AnswerMode;
use crate::query::Session;
use crate::{Answer, Syntax};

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

/// What `query` and `why` share.
#[derive(Debug, clap::Args)]
pub(crate) struct QuestionArgs {
    /// A game or a knowledge base: a rule file, `-` for standard input, or the name of a bundled game
    file: PathBuf,

    /// A formula in either syntax, such as `legal(R,M) & ~terminal` or `(legal ?r ?m)`
    pub(crate) query: String,

    #[command(flatten)]
    after: AfterArgs,

    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,

    #[command(flatten)]
    limits: LimitArgs,
}

impl QuestionArgs {
    pub(crate) fn load(&self) -> Result<Session, Failure> {
        let limits = self.limits.limits();
        after_moves(Session::new(&read_rules(&self.file, &limits)?, &limits)?, &self.after)
    }
}

pub(crate) fn after_moves(mut subject: Session, after: &AfterArgs) -> Result<Session, Failure> {
    if !after.after.is_empty() {
        let Session::Game(playthrough) = &mut subject else {
            return Err(Failure::Usage(
                "`--after` needs a game, and these rules are a knowledge base".into(),
            ));
        };
        playthrough.play(after.play(playthrough.reasoner.game())?.0)?;
    }
    Ok(subject)
}

#[derive(serde::Serialize)]
struct Report<'a> {
    answers: &'a [Answer],
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let mut subject = self.question.load()?;
        let wanted = if self.one { AnswerMode::One } else { AnswerMode::All };
        let answers = subject.inquiry(&self.question.query, &crate::CancelToken::new())?.answers(wanted)?;
        let mut out = BufWriter::new(VerdictOutput);
        if self.question.json {
            write_json(&mut out, &Report { answers: &answers })?;
        } else {
            write_answers(&mut out, &answers, subject.syntax())?;
        }
        out.flush()?;
        Ok(if answers.is_empty() { Exit::No } else { Exit::Done })
    }
}

/// One answer a line, or `no`.
pub(crate) fn write_answers(out: &mut impl Write, answers: &[Answer], syntax: Syntax) -> std::io::Result<()> {
    if answers.is_empty() {
        return writeln!(out, "no");
    }
    answers.iter().try_for_each(|answer| writeln!(out, "{}", printable(&answer.display(syntax).to_string())))
}
