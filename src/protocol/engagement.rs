//! The thread that follows one match for a server: it compiles the rules, keeps the position, and changes to the
//! propnet when another thread has built it.
//!
//! It never waits for the player. Before the player is asked, a legal move is already on offer.

use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::message::{Invitation, News};
use super::performer::{self, Cue, NewPlayer, Offer, Order};
use super::tracker::Tracker;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::source::Source;
use crate::game::{Engine, Game, Options, Workload};
use crate::play::builtin::search_under;
use crate::play::player::Clocks;

/// What every match of a server shares.
pub(super) struct Setup {
    pub(super) name: String,
    pub(super) options: Options,
    pub(super) log: Box<dyn Fn(&str) + Send + Sync>,
    /// How long a client may take over a request, and a host over its next message once the clock has run out.
    pub(super) patience: Duration,
    /// Held during a build. One that is cancelled takes a moment to free its memory, so the next waits for it.
    pub(super) building: Arc<Mutex<()>>,
}

impl Setup {
    pub(super) fn note(&self, id: &str, event: &str) {
        (self.log)(&format!("match {id}: {event}"));
    }
}

/// What the desk asks for. A closed channel aborts the match.
pub(super) enum Job {
    Play(News, Order),
    Stop(News),
}

/// Logs an event of one match.
type Note = Arc<dyn Fn(&str) + Send + Sync>;

struct Engagement {
    note: Note,
    clocks: Clocks,
    tracker: Tracker,
    propnet: Receiver<Game>,
    cues: mpsc::Sender<Cue>,
}

/// Starts the threads of a match. `order` gets the answer to START.
pub(super) fn begin(
    setup: &Arc<Setup>,
    new_player: &NewPlayer,
    id: &str,
    invitation: Invitation,
    order: Order,
    jobs: Receiver<Job>,
) {
    let (shared, id) = (setup.clone(), id.to_owned());
    let note: Note = Arc::new(move |event| shared.note(&id, event));
    let (setup, new_player, refusal, log) = (setup.clone(), new_player.clone(), order.clone(), note.clone());
    let fail = move |error: Error| {
        log(&format!("refused: {error}"));
        refusal.offer(Offer::Failure(error));
    };
    let fail_later = fail.clone();
    let started = spawn(move || match Engagement::new(&setup, new_player, note, &invitation, order) {
        Ok(engagement) => engagement.follow(&jobs),
        Err(error) => fail_later(error),
    });
    started.unwrap_or_else(fail);
}

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<()> {
    let spawned = std::thread::Builder::new().spawn(work);
    spawned.map(drop).map_err(|error| Error::new(ErrorKind::Io, format!("cannot start a thread: {error}")))
}

impl Engagement {
    fn new(
        setup: &Arc<Setup>,
        new_player: NewPlayer,
        note: Note,
        Invitation { role, rules, clocks }: &Invitation,
        order: Order,
    ) -> Result<Self> {
        let on_prover = Options { engine: Engine::Prover, ..setup.options.clone() };
        let game = Game::new(&Source::new("<rules>", rules), &on_prover)?;
        let tracker = Tracker::new(&game, role)?;
        note(&format!("playing {role}, with clocks of {:?} and {:?}", clocks.start, clocks.play));
        let propnet = build(setup, &game, *clocks, order.deadline.cancel.clone(), note.clone())?;
        let (cues, inbox) = mpsc::channel();
        let log = note.clone();
        spawn(move || performer::perform(&new_player, &inbox, &*log))?;
        let mut engagement = Self { note, clocks: *clocks, tracker, propnet, cues };
        // What a player prepares on the prover is lost at the change, so the propnet is worth half of the wait.
        let left = order.deadline.time.map(|end| end.saturating_duration_since(Instant::now()));
        engagement.change_engine(left.unwrap_or_default() / 2);
        let start = engagement.tracker.start(*clocks, order.deadline.clone());
        engagement.cue(Cue::Start(start, order));
        Ok(engagement)
    }

    fn follow(mut self, jobs: &Receiver<Job>) {
        for job in jobs {
            match job {
                Job::Play(news, order) => self.play(&news, order),
                Job::Stop(news) => {
                    let finish = self.tracker.finish(&news);
                    let goal = finish.goal().map(|goal| format!(", with a goal of {goal}"));
                    (self.note)(&format!("over{}", goal.unwrap_or_default()));
                    return self.cue(Cue::Finish(finish));
                }
            }
        }
    }

    fn play(&mut self, news: &News, order: Order) {
        if self.change_engine(Duration::ZERO) {
            self.cue(Cue::Switch(
                self.tracker.start(self.clocks, order.deadline.until(Some(Instant::now()))),
            ));
        }
        // News that makes no sense changes nothing, so the host may try again.
        if let Err(error) = self.tracker.hear(news) {
            (self.note)(&format!("refused a PLAY: {error}"));
            return order.offer(Offer::Refusal(error));
        }
        let turn = self.tracker.turn(&order.deadline).and_then(|turn| {
            order.offer(Offer::Stopgap(turn.game().move_term(turn.random_move())?.to_string()));
            Ok(turn)
        });
        match turn {
            Ok(turn) => self.cue(Cue::Turn(turn, order)),
            Err(error) => {
                (self.note)(&format!("given up: {error}"));
                order.offer(Offer::Failure(error));
            }
        }
    }

    /// Changes to the propnet if it is ready within `wait`.
    fn change_engine(&mut self, wait: Duration) -> bool {
        let Ok(game) = self.propnet.recv_timeout(wait) else { return false };
        let changed = self.tracker.on(&game).map(|tracker| self.tracker = tracker);
        match &changed {
            Ok(()) => (self.note)("changed to the propnet"),
            Err(error) => (self.note)(&format!("staying on the prover: {error}")),
        }
        changed.is_ok()
    }

    fn cue(&self, cue: Cue) {
        // If the player has panicked, the stopgaps finish the match.
        let _ = self.cues.send(cue);
    }
}

/// Builds the propnet on a thread of its own. The channel closes if there will be none.
fn build(
    setup: &Arc<Setup>,
    game: &Game,
    clocks: Clocks,
    cancel: CancelToken,
    note: Note,
) -> Result<Receiver<Game>> {
    let (built, propnet) = mpsc::channel();
    let (setup, game) = (setup.clone(), game.clone());
    let workload = match setup.options.workload {
        Workload::Unknown => search_under(clocks),
        given => given,
    };
    if setup.options.engine != Engine::Prover {
        spawn(move || {
            let _alone = setup.building.lock().unwrap_or_else(PoisonError::into_inner);
            if cancel.is_cancelled() {
                return;
            }
            match game.with_options(&Options { workload, cancel: Some(cancel), ..setup.options.clone() }) {
                Ok(game) if game.engine() == Engine::Propnet => drop(built.send(game)),
                Ok(_) => note("staying on the prover"),
                Err(error) if error.kind() == ErrorKind::Cancelled => {}
                Err(error) => note(&format!("staying on the prover: {error}")),
            }
        })?;
    }
    Ok(propnet)
}
