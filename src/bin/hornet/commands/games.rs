//! `hornet games`.

use std::io::Write;

use hornet::{Game, Options, Result, Source, Term};

use crate::exit::{Exit, Outcome, write_json};
use crate::render::text::{role_terms, write_table};

/// List the bundled games, or print the rules of one
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Print this game's rules
    #[arg(conflicts_with = "json", value_parser = Vec::from_iter(Source::bundled_names()))]
    name: Option<String>,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Listing {
    name: String,
    roles: Vec<Term>,
    description: String,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let mut out = std::io::stdout().lock();
        if let Some(source) = self.name.as_deref().and_then(Source::bundled) {
            out.write_all(source.text().as_bytes())?;
            return Ok(Exit::Done);
        }
        let games =
            Source::bundled_names().filter_map(Source::bundled).map(listing).collect::<Result<Vec<_>>>()?;
        if self.json {
            write_json(&mut out, &serde_json::json!({"games": games}))?;
        } else {
            let rows = games.into_iter().map(|game| vec![game.name, game.description]);
            write_table(&mut out, "<<", &rows.collect::<Vec<_>>())?;
        }
        Ok(Exit::Done)
    }
}

/// The first line of a bundled game is a comment that describes it.
fn listing(source: Source) -> Result<Listing> {
    let game = Game::new(&source, &Options::default().with_engine(hornet::Engine::Prover))?;
    let description = source.text().lines().next().unwrap_or_default().trim_start_matches([';', '%', ' ']);
    Ok(Listing { name: source.name().into(), roles: role_terms(&game)?, description: description.into() })
}
