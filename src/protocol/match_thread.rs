//! The thread that follows one match for a server: it compiles the rules, keeps the position, and has another
//! thread build the propnet.
//!
//! It never waits for the player. Before the player is asked, a legal move is already in the reply slot.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::dialect::Dialect;
use super::message::{LastStep, StartMessage};
use super::player_thread::{self, NewPlayer, PlayerCommand, Reply, ReplySlot};
use super::tracker::Tracker;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::source::Source;
use crate::base::threads::spawn;
use crate::game::{Engine, Game, Information, Options, PropnetBuild, Workload};
use crate::play::player::Clocks;

/// What every match of a server shares.
pub(super) struct ServerConfig {
    pub(super) name: String,
    pub(super) options: Options,
    pub(super) dialect: Dialect,
    pub(super) log: Box<dyn Fn(&str) + Send + Sync>,
    /// How long a client may take over a request, and a host over its next message once the clock has run out.
    pub(super) idle_timeout: Duration,
    /// Held during a build. One that is cancelled takes a moment to free its memory, so the next waits for it.
    pub(super) building: Arc<Mutex<()>>,
}

impl ServerConfig {
    pub(super) fn log(&self, id: &str, event: &str) {
        (self.log)(&format!("match {id}: {event}"));
    }
}

/// What the dispatcher asks for. A closed channel aborts the match.
pub(super) enum Job {
    /// With the move that answered the last one, if any did.
    Play(LastStep, Option<String>, ReplySlot),
    Stop(LastStep),
}

/// Logs an event of one match.
type Log = Arc<dyn Fn(&str) + Send + Sync>;

struct MatchThread {
    log: Log,
    clocks: Clocks,
    tracker: Tracker,
    /// `None` once it has ended.
    build: Option<PropnetBuild>,
    commands: Sender<PlayerCommand>,
}

/// Starts the threads of a match. `slot` gets the answer to START.
pub(super) fn begin(
    config: &Arc<ServerConfig>,
    new_player: &NewPlayer,
    id: &str,
    start: StartMessage,
    slot: ReplySlot,
    jobs: Receiver<Job>,
) {
    let shared = config.clone();
    let id = id.to_owned();
    let log: Log = Arc::new(move |event| shared.log(&id, event));
    let config = config.clone();
    let new_player = new_player.clone();
    let thread_slot = slot.clone();
    let thread_log = log.clone();
    let refuse = move |error: Error| {
        log(&format!("refused: {error}"));
        slot.put(Reply::Fatal(error));
    };
    let refuse_later = refuse.clone();
    let run = move || match MatchThread::new(&config, new_player, thread_log, &start, thread_slot) {
        Ok(thread) => thread.follow(&jobs),
        Err(error) if error.kind() == ErrorKind::Cancelled => {}
        Err(error) => refuse_later(error),
    };
    spawn(Box::new(run)).unwrap_or_else(refuse);
}

impl MatchThread {
    fn new(
        config: &Arc<ServerConfig>,
        new_player: NewPlayer,
        log: Log,
        StartMessage { role, rules, clocks }: &StartMessage,
        slot: ReplySlot,
    ) -> Result<Self> {
        let mut options = config.options.clone().with_cancel_token(slot.deadline.cancel_token().clone());
        if matches!(config.dialect, Dialect::Dresden2011 | Dialect::Dresden2013) {
            options.information = Information::Hidden;
        }
        if options.workload == Workload::Unknown {
            options.workload = Workload::for_clocks(clocks.start, clocks.play);
        }
        let on_prover =
            Game::new(&Source::new("<rules>", rules), &options.clone().with_engine(Engine::Prover))?;
        let own_role = on_prover.parse_role(role)?;
        log(&format!("playing {role}, with clocks of {:?} and {:?}", clocks.start, clocks.play));
        let build = match options.engine {
            Engine::Prover => None,
            _ => Some(PropnetBuild::start_in_turn(&on_prover, &options, config.building.clone())?),
        };
        if let Some(build) = &build {
            // A propnet that is there before the first state need not translate any.
            build.wait(slot.deadline.time_left() / 2);
        }
        let tracker =
            Tracker::new(build.as_ref().map_or(&on_prover, PropnetBuild::game), own_role, config.dialect);
        let (commands, inbox) = channel();
        let player_log = log.clone();
        spawn(Box::new(move || player_thread::run_player(&new_player, &inbox, &*player_log)))?;
        let mut match_thread = Self { log, clocks: *clocks, tracker, build, commands };
        match_thread.follow_build();
        let start = match_thread.tracker.start(*clocks, slot.deadline.clone());
        match_thread.tell_player(PlayerCommand::Start(start, slot));
        Ok(match_thread)
    }

    fn follow(mut self, jobs: &Receiver<Job>) {
        for job in jobs {
            match job {
                Job::Play(last_step, sent, slot) => self.play(&last_step, sent.as_deref(), slot),
                Job::Stop(last_step) => {
                    let finish = self.tracker.finish(&last_step);
                    let goal = finish.goal().map(|goal| format!(", with a goal of {goal}"));
                    (self.log)(&format!("over{}", goal.unwrap_or_default()));
                    return self.tell_player(PlayerCommand::Finish(finish));
                }
            }
        }
    }

    fn play(&mut self, last_step: &LastStep, sent: Option<&str>, slot: ReplySlot) {
        if self.follow_build() {
            self.tell_player(PlayerCommand::Switch(
                self.tracker.start(self.clocks, slot.deadline.within(Duration::ZERO)),
            ));
        }
        // A step that makes no sense changes nothing, so the host may try again.
        if let Err(error) = self.tracker.observe(last_step, sent, &slot.deadline) {
            (self.log)(&format!("refused a PLAY: {error}"));
            return slot.put(Reply::BadRequest(error));
        }
        let turn = self.tracker.turn(&slot.deadline).and_then(|turn| {
            slot.put(Reply::Fallback(turn.game().move_term(turn.random_move())?.to_string()));
            Ok(turn)
        });
        if self.tracker.is_lost() {
            (self.log)("found no match that gives these percepts, so the legal moves are a guess");
        }
        match turn {
            Ok(turn) => self.tell_player(PlayerCommand::Turn(turn, slot)),
            Err(error) => {
                (self.log)(&format!("given up: {error}"));
                slot.put(Reply::Fatal(error));
            }
        }
    }

    /// If the build has just ended, logs how. Returns whether it has given a propnet.
    fn follow_build(&mut self) -> bool {
        let Some(built) = self.build.as_ref().and_then(|build| build.wait(Duration::ZERO)) else {
            return false;
        };
        self.build = None;
        match built {
            Ok(game) if game.engine() == Engine::Propnet => {
                (self.log)("changed to the propnet");
                return true;
            }
            Ok(_) => (self.log)("staying on the prover"),
            Err(error) if error.kind() == ErrorKind::Cancelled => {}
            Err(error) => (self.log)(&format!("staying on the prover: {error}")),
        }
        false
    }

    fn tell_player(&self, command: PlayerCommand) {
        // If the player has panicked, the fallback moves finish the match.
        let _ = self.commands.send(command);
    }
}
