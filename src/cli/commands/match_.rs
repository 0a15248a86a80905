//! `hornet match`.

use std::io::Write;
use std::str::FromStr;
use std::time::Duration;

use crate::board::Board;
use crate::cli::args::players::{EffortArgs, check_lineup};
use crate::cli::args::record::RecordArgs;
use crate::cli::args::{GameArgs, SeedArgs, ThreadArgs, seconds};
use crate::cli::exit::{Exit, Failure, Outcome, write_json};
use crate::cli::interrupt;
use crate::cli::render::board::write_state;
use crate::cli::render::diagnostics::print_warning;
use crate::cli::render::step::write_goals;
use crate::cli::render::text::{self, printable};
use crate::play::builtin::{Builtin, search_under};
use crate::play::match_state::{MatchState, check_ending, seats};
use crate::play::player::Clocks;
use crate::play::player_error::Foul;
use crate::protocol::{Address, Remote, new_match_id};
use crate::{Ending, Match, MatchReport, Player, Result};

/// Host a match among remote and built-in players
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Who plays each role, in order: a URL such as http://127.0.0.1:9147, or mcts, random or legal
    #[arg(long, value_name = "PLAYER,...", value_delimiter = ',', required = true)]
    players: Vec<Entrant>,

    /// The time to get ready
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "10")]
    start_clock: Duration,

    /// The time for each move
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "5")]
    play_clock: Duration,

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
    effort: EffortArgs,
}

#[derive(Clone, Debug, PartialEq)]
enum Entrant {
    Builtin(Builtin),
    Remote(Address),
}

impl FromStr for Entrant {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.contains(':') {
            text.trim().parse().map(Self::Remote)
        } else {
            text.parse().map(Self::Builtin).map_err(|players| format!("{players}, and URLs"))
        }
    }
}

impl Entrant {
    fn name(&self) -> String {
        match self {
            Self::Builtin(player) => player.to_string(),
            Self::Remote(address) => address.to_string(),
        }
    }
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let clocks = Clocks { start: self.start_clock, play: self.play_clock };
        let built_in = self.check_entrants()?;
        let effort = self.effort.effort(None, self.threads.threads());
        let game = self.game.load(if built_in.contains(&Builtin::Mcts) {
            search_under(clocks)
        } else {
            effort.workload(&built_in, 1)
        })?;
        check_lineup(&game, self.players.len(), &built_in)?;
        let (id, mut players) = (new_match_id(), Vec::<Box<dyn Player>>::new());
        for entrant in &self.players {
            players.push(match entrant {
                Entrant::Builtin(player) => player.player(&effort),
                Entrant::Remote(address) => Box::new(Remote::new(address, &id, &game, clocks)?),
            });
        }
        let mut contest =
            Match::new(&game).with_seed(self.seed.seed()).with_clocks(clocks.start, clocks.play);
        contest.cancel = interrupt::catch();
        let file = self.record.create(&self.game)?;

        let names: Vec<String> = self.players.iter().map(Entrant::name).collect();
        let (mut out, mut report) = (anstream::stdout().lock(), contest.blank_report());
        if !self.json {
            for (&role, name) in seats(&game).iter().zip(&names) {
                writeln!(out, "{}: {name}", text::role(&game, role)?)?;
            }
        }
        let mut players: Vec<&mut dyn Player> = players.iter_mut().map(|player| player as _).collect();
        let played = contest.referee(&mut game.reasoner(), &mut players, &mut report, |position, report| {
            warn_of_fouls(position, report)?;
            if self.json { Ok(()) } else { write_step(&mut out, position, report) }
        });

        // Whatever stopped the match, what was played is kept.
        let record = contest.record(&report, &names)?;
        file.map(|mut file| file.write(&record)).transpose()?;
        if self.json {
            write_json(&mut out, &record)?;
        }
        played?;
        let Some(ending) = report.ending else { return Ok(Exit::Interrupted) };
        check_ending(&game, ending, report.moves().len(), report.goals())?;
        Ok(Exit::Done)
    }

    /// Returns the built-in players.
    fn check_entrants(&self) -> Result<Vec<Builtin>, Failure> {
        let mut built_in = Vec::new();
        for (at, entrant) in self.players.iter().enumerate() {
            let problem = match entrant {
                Entrant::Builtin(player) => {
                    built_in.push(*player);
                    continue;
                }
                Entrant::Remote(address) if self.players[..at].contains(entrant) => {
                    format!("{address} is listed twice, but a player takes one role at a time")
                }
                _ if self.start_clock.subsec_nanos() + self.play_clock.subsec_nanos() > 0 => {
                    "remote players need clocks in whole seconds".to_owned()
                }
                _ => continue,
            };
            return Err(Failure::Usage(problem));
        }
        Ok(built_in)
    }
}

fn write_step(out: &mut impl Write, position: &MatchState, report: &MatchReport) -> Result<(), Failure> {
    let game = &position.game;
    if position.step > 0 {
        let moves = text::moves(game, &position.last_joint_move)?;
        writeln!(out, "{:3}. {}", position.step, moves.join(" "))?;
    }
    if report.ending.is_some() {
        write_state(out, game, &mut Board::new(game)?, &position.state)?;
    }
    if report.ending == Some(Ending::Terminal) {
        write_goals(out, game, report.goals())?;
    }
    Ok(())
}

fn warn_of_fouls(position: &MatchState, report: &MatchReport) -> Result<()> {
    let game = &position.game;
    for (&role, foul) in game.roles().iter().zip(report.fouls.last().into_iter().flatten()) {
        let what = match foul {
            None => continue,
            Some(Foul::Late) => "was late".to_owned(),
            Some(Foul::Connection(reason)) => format!("is not playing: {reason}"),
            Some(Foul::Illegal(mv)) => format!("sent the illegal move `{mv}`"),
        };
        let role = game.quote_role(role)?;
        print_warning(&printable(&match position.step {
            0 => format!("at the start, {role} {what}"),
            step => format!("at step {step}, {role} {what}; a random move was played"),
        }));
    }
    Ok(())
}
