//! Answers every message within its clock. The desk itself never reasons and never calls the player: it hands
//! that to the match's threads, and replies with the best that they have offered by the deadline.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::engagement::{self, Job, Setup};
use super::http::Response;
use super::message::{Invitation, Message, News};
use super::performer::{NewPlayer, Offer, Order};
use crate::base::cancel::CancelToken;
use crate::play::player::Deadline;

/// A clock of zero still gets an answer.
const SHORTEST_CLOCK: Duration = Duration::from_millis(200);

/// The most that is set aside for the network, and again for the player to wind up.
const WIDEST_MARGIN: Duration = Duration::from_secs(1);

pub(super) struct Desk {
    pub(super) setup: Arc<Setup>,
    new_player: NewPlayer,
    current: Mutex<Option<Booking>>,
}

/// The match in progress. Dropping it calls the match off, and its threads then end.
struct Booking {
    id: String,
    play_clock: Duration,
    jobs: Sender<Job>,
    cancel: CancelToken,
    /// If the host has sent nothing by then, another match may take this one's place.
    idle_from: Instant,
}

impl Drop for Booking {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

/// A reply that is being worked on.
struct Pending {
    offers: Receiver<Offer>,
    due: Instant,
    cancel: CancelToken,
}

impl Booking {
    fn order(&mut self, arrived: Instant, clock: Duration, patience: Duration) -> (Order, Pending) {
        let clock = clock.max(SHORTEST_CLOCK);
        let margin = (clock / 8).min(WIDEST_MARGIN);
        let due = arrived + clock - margin;
        self.idle_from = arrived + clock + patience;
        let (offer, offers) = mpsc::channel();
        let cancel = self.cancel.clone();
        (
            Order { deadline: Deadline::new(Some(due - margin), &cancel), offer },
            Pending { offers, due, cancel },
        )
    }
}

impl Pending {
    /// The last offer made in time.
    fn wait(self) -> Option<Offer> {
        const POLL: Duration = Duration::from_millis(50);
        let (mut best, deadline) = (None, Deadline::new(Some(self.due), &self.cancel));
        loop {
            match self.offers.recv_timeout(self.due.saturating_duration_since(Instant::now()).min(POLL)) {
                Ok(offer @ Offer::Stopgap(_)) => best = Some(offer),
                Ok(offer) => return Some(offer),
                Err(mpsc::RecvTimeoutError::Timeout) if !deadline.has_passed() => {}
                Err(_) => return best,
            }
        }
    }
}

impl Desk {
    pub(super) fn new(setup: Setup, new_player: NewPlayer) -> Self {
        Self { setup: Arc::new(setup), new_player, current: Mutex::new(None) }
    }

    pub(super) fn answer(&self, message: Message, arrived: Instant) -> Response {
        let status = || if is_busy(&self.current()) { "busy" } else { "available" };
        let answer = match message {
            Message::Info => {
                Some(Response::ok(format!("((name {}) (status {}))", self.setup.name, status())))
            }
            Message::Ping => Some(Response::ok(status())),
            Message::Preview => Some(Response::ok("ready")),
            Message::Start { id, invitation } => self.start(&id, invitation, arrived),
            Message::Play { id, news } => self.play(&id, news, arrived),
            Message::Stop { id, news } => self.release(&id).map(|booking| {
                let _ = booking.jobs.send(Job::Stop(news));
                Response::ok("done")
            }),
            Message::Abort { id } => self.release(&id).map(|_| {
                self.setup.note(&id, "aborted");
                Response::ok("aborted")
            }),
        };
        answer.unwrap_or_else(|| Response::ok("busy"))
    }

    fn start(&self, id: &str, invitation: Invitation, arrived: Instant) -> Option<Response> {
        let mut current = self.current();
        if is_busy(&current) {
            self.setup.note(id, "turned down, since another match is on");
            return None;
        } else if let Some(idle) = current.take() {
            self.setup.note(&idle.id, "dropped, since its host has gone quiet");
        }
        let (jobs, inbox) = mpsc::channel();
        let (clocks, cancel) = (invitation.clocks, CancelToken::new());
        let booking =
            Booking { id: id.to_owned(), play_clock: clocks.play, jobs, cancel, idle_from: arrived };
        let (order, pending) = current.insert(booking).order(arrived, clocks.start, self.setup.patience);
        drop(current);
        engagement::begin(&self.setup, &self.new_player, id, invitation, order, inbox);
        // A player that is still getting ready can catch up during the first move.
        Some(match pending.wait() {
            Some(Offer::Failure(error)) => {
                self.release(id);
                Response::bad_request(&error.to_string())
            }
            _ => Response::ok("ready"),
        })
    }

    fn play(&self, id: &str, news: News, arrived: Instant) -> Option<Response> {
        let mut current = self.current();
        let booking = current.as_mut().filter(|booking| booking.id == id)?;
        let (order, pending) = booking.order(arrived, booking.play_clock, self.setup.patience);
        let is_alive = booking.jobs.send(Job::Play(news, order)).is_ok();
        drop(current);
        Some(match pending.wait() {
            Some(Offer::Answer(mv)) => Response::ok(mv),
            Some(Offer::Stopgap(mv)) => {
                self.setup.note(id, &format!("sent {mv}, for want of a move from the player"));
                Response::ok(mv)
            }
            Some(Offer::Refusal(error)) => Response::bad_request(&error.to_string()),
            Some(Offer::Failure(error)) => {
                self.release(id);
                Response::bad_request(&error.to_string())
            }
            None if is_alive => {
                self.setup.note(id, "found no legal move in time");
                Response::unavailable("no legal move was found in time")
            }
            None => {
                self.release(id);
                Response::unavailable("the match has failed")
            }
        })
    }

    /// Ends the booking, if it is for this match.
    fn release(&self, id: &str) -> Option<Booking> {
        self.current().take_if(|booking| booking.id == id)
    }

    fn current(&self) -> MutexGuard<'_, Option<Booking>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_busy(current: &Option<Booking>) -> bool {
    current.as_ref().is_some_and(|booking| Instant::now() < booking.idle_from)
}
