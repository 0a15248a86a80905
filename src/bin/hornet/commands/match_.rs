//! `hornet match`.

use std::io::Write;
use std::str::FromStr;
use std::time::Duration;

use hornet::board::Board;
use hornet::protocol::{Address, Dialect, RemotePlayer};
use hornet::{
    BuiltinPlayer, Ending, Game, Information, Match, MatchReport, MctsConfig, Player, PlayerError, Result,
    State, Workload,
};

use crate::args::numbers::seconds;
use crate::args::players::{InformationArgs, MctsArgs, check_players, note_open_chance};
use crate::args::record::RecordArgs;
use crate::args::{GameArgs, SeedArgs, ThreadArgs};
use crate::exit::{Exit, Failure, Outcome, write_json};
use crate::interrupt;
use crate::render::board::write_state;
use crate::render::diagnostics::print_warning;
use crate::render::step::write_goals;
use crate::render::text::{self, printable};

/// Host a match among remote and built-in players
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Who plays each role, in order: a URL such as http://127.0.0.1:9147, or mcts, random or legal
    #[arg(long, value_name = "PLAYER,...", value_delimiter = ',', required = true)]
    players: Vec<PlayerSpec>,

    /// The time to get ready
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "10")]
    start_clock: Duration,

    /// The time for each move
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "5")]
    play_clock: Duration,

    /// The form of PLAY: auto, joint-moves (which shows all moves, even in GDL-II), dresden-2011 or dresden-2013
    #[arg(long, default_value = "auto")]
    dialect: Dialect,

    #[command(flatten)]
    information: InformationArgs,

    #[command(flatten)]
    seed: SeedArgs,

    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    record: RecordArgs,

    /// Print the match's record as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    game: GameArgs,

    #[command(flatten)]
    mcts: MctsArgs,
}

#[derive(Clone, Debug, PartialEq)]
enum PlayerSpec {
    BuiltinPlayer(BuiltinPlayer),
    Remote(Address),
}

impl FromStr for PlayerSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.contains(':') {
            text.trim().parse().map(Self::Remote).map_err(|error| error.to_string())
        } else {
            text.parse().map(Self::BuiltinPlayer).map_err(|players| format!("{players}, and URLs"))
        }
    }
}

impl PlayerSpec {
    fn create(&self, game: &Game, mcts: &MctsConfig, dialect: Dialect) -> Result<Box<dyn Player>> {
        Ok(match self {
            Self::BuiltinPlayer(player) => player.create(mcts),
            Self::Remote(address) => {
                Box::new(RemotePlayer::new(address.clone(), game)?.with_dialect(dialect)?)
            }
        })
    }

    fn name(&self) -> String {
        match self {
            Self::BuiltinPlayer(player) => player.to_string(),
            Self::Remote(address) => address.to_string(),
        }
    }
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let built_in = self.check_specs()?;
        let mcts = self.mcts.config(None, self.threads.threads());
        let workload = match built_in.contains(&BuiltinPlayer::Mcts) {
            true => Workload::for_clocks(self.start_clock, self.play_clock),
            false => mcts.workload(&built_in, 1),
        };
        let mut options = self.information.options(&self.game, workload);
        match (self.dialect, self.information.hidden) {
            (Dialect::JointMoves, true) => {
                return Err(Failure::Usage("joint moves would show what `--hidden` hides".to_owned()));
            }
            (Dialect::JointMoves, false) => options.information = Information::Open,
            _ => {}
        }
        let game = self.game.load_with(&options)?;
        check_players(&game, self.players.len())?;
        if self.dialect != Dialect::JointMoves {
            note_open_chance(&game);
        }
        let players = self.players.iter().map(|spec| spec.create(&game, &mcts, self.dialect));
        let mut players = players.collect::<Result<Vec<_>>>()?;
        let cancel = interrupt::catch();
        let host = Match::new(&game)
            .with_seed(self.seed.seed())
            .with_clocks(self.start_clock, self.play_clock)
            .with_cancel_token(cancel.clone());
        let file = self.record.create(&self.game)?;

        let names: Vec<String> = self.players.iter().map(PlayerSpec::name).collect();
        let mut out = anstream::stdout().lock();
        if !self.json {
            for (&role, name) in game.player_roles().iter().zip(&names) {
                writeln!(out, "{}: {name}", text::role(&game, role)?)?;
            }
        }
        let mut players: Vec<&mut dyn Player> = players.iter_mut().map(|player| player as _).collect();
        let mut shown = Ok(());
        let played = host.play_with_progress(&mut players, |report, state| {
            shown = self.show_step(&mut out, &game, report, state);
            if shown.is_err() {
                cancel.cancel();
            }
        });

        // Whatever stopped the match, what was played is kept.
        let record = host.record(played.as_ref().unwrap_or_else(|failure| &failure.report), &names)?;
        if let Some(mut file) = file {
            file.write(&record)?;
            file.finish()?;
        }
        if self.json {
            write_json(&mut out, &record)?;
        }
        shown?;
        let report = played.map_err(|failure| failure.error)?;
        report.check_ending(&game)?;
        Ok(if report.ending().is_some() { Exit::Done } else { Exit::Interrupted })
    }

    fn show_step(
        &self,
        out: &mut dyn Write,
        game: &Game,
        report: &MatchReport,
        state: &State,
    ) -> Result<(), Failure> {
        warn_of_errors(game, report)?;
        if self.json { Ok(()) } else { write_step(out, game, report, state) }
    }

    /// Returns the built-in players.
    fn check_specs(&self) -> Result<Vec<BuiltinPlayer>, Failure> {
        let mut built_in = Vec::new();
        for (at, spec) in self.players.iter().enumerate() {
            match spec {
                PlayerSpec::BuiltinPlayer(player) => built_in.push(*player),
                PlayerSpec::Remote(address) if self.players[..at].contains(spec) => {
                    let problem = format!("{address} is listed twice, but a player takes one role at a time");
                    return Err(Failure::Usage(problem));
                }
                _ if self.start_clock.subsec_nanos() + self.play_clock.subsec_nanos() > 0 => {
                    return Err(Failure::Usage("remote players need clocks in whole seconds".to_owned()));
                }
                _ => {}
            }
        }
        Ok(built_in)
    }
}

fn write_step(out: &mut dyn Write, game: &Game, report: &MatchReport, state: &State) -> Result<(), Failure> {
    if let Some(joint_move) = report.moves().last() {
        writeln!(out, "{:3}. {}", report.moves().len(), text::moves(game, joint_move)?.join(" "))?;
    }
    if report.ending().is_some() {
        write_state(out, game, &mut Board::new(game), state)?;
    }
    if report.ending() == Some(Ending::Terminal) {
        write_goals(out, game, report.goals())?;
    }
    Ok(())
}

/// Tells of the answers in the last step that did not count.
fn warn_of_errors(game: &Game, report: &MatchReport) -> Result<()> {
    for (&role, error) in game.roles().iter().zip(report.errors().last().into_iter().flatten()) {
        let what = match error {
            None => continue,
            Some(PlayerError::Timeout) => "was late".to_owned(),
            Some(PlayerError::Connection(reason)) => format!("is not playing: {reason}"),
            Some(PlayerError::IllegalMove(mv)) => format!("sent the illegal move `{mv}`"),
            Some(other) => format!("did not move: {other}"),
        };
        let role = text::role(game, role)?;
        print_warning(&printable(&match report.moves().len() {
            0 => format!("at the start, `{role}` {what}"),
            step => format!("at step {step}, `{role}` {what}; a random move was played"),
        }));
    }
    Ok(())
}
