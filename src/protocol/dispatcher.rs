//! Answers every message within its clock. The dispatcher never reasons and never calls the player: it hands that to
//! the match's threads, and sends the best reply that they have made by the deadline.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use super::http::Response;
use super::match_thread::{self, Job, ServerConfig};
use super::message::{LastStep, Message, StartMessage};
use super::player_thread::{NewPlayer, Reply, ReplySlot};
use crate::base::cancel::CancelToken;
use crate::base::clock::{Deadline, Instant};
use crate::base::threads::lock;

/// A clock of zero still gets an answer.
const MIN_CLOCK: Duration = Duration::from_millis(200);

/// The most that is set aside for the network, and again for the player to wind up.
const MAX_MARGIN: Duration = Duration::from_secs(1);

pub(super) struct Dispatcher {
    pub(super) config: Arc<ServerConfig>,
    new_player: NewPlayer,
    /// The parent of every match's token.
    cancel: CancelToken,
    current: Mutex<Option<ActiveMatch>>,
}

/// The match in progress. Dropping it aborts the match, and its threads then end.
struct ActiveMatch {
    id: String,
    play_clock: Duration,
    jobs: Sender<Job>,
    cancel: CancelToken,
    /// If the host has sent nothing by then, another match may take this one's place.
    idle_from: Instant,
    /// The move that answered the last PLAY. Dresden's form of 2011 does not say which move was taken.
    sent: Option<String>,
}

impl Drop for ActiveMatch {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

/// A reply that is being worked on.
struct PendingReply {
    replies: Receiver<Reply>,
    due: Deadline,
}

impl ActiveMatch {
    fn new_slot(
        &mut self,
        arrived: Instant,
        clock: Duration,
        idle_timeout: Duration,
    ) -> (ReplySlot, PendingReply) {
        let clock = clock.max(MIN_CLOCK);
        let margin = (clock / 8).min(MAX_MARGIN);
        let due = arrived + clock - margin;
        self.idle_from = arrived + clock + idle_timeout;
        let (reply, replies) = channel();
        let deadline_at = |time| Deadline::at(time).with_cancel_token(&self.cancel);
        let slot = ReplySlot { deadline: deadline_at(due - margin), sender: reply };
        (slot, PendingReply { replies, due: deadline_at(due) })
    }
}

impl PendingReply {
    /// The final reply, or else the last fallback that came in time.
    fn wait(self) -> Option<Reply> {
        const POLL: Duration = Duration::from_millis(50);
        let mut best = None;
        loop {
            match self.replies.recv_timeout(self.due.time_left().min(POLL)) {
                Ok(reply @ Reply::Fallback(_)) => best = Some(reply),
                Ok(reply) => return Some(reply),
                Err(RecvTimeoutError::Timeout) if !self.due.has_passed() => {}
                Err(_) => return best,
            }
        }
    }
}

impl Dispatcher {
    pub(super) fn new(config: ServerConfig, new_player: NewPlayer, cancel: CancelToken) -> Self {
        Self { config: Arc::new(config), new_player, cancel, current: Mutex::new(None) }
    }

    pub(super) fn answer(&self, message: Message, arrived: Instant) -> Response {
        let is_busy = || self.current().as_ref().is_some_and(|active| arrived < active.idle_from);
        let status = || if is_busy() { "busy" } else { "available" };
        let answer = match message {
            Message::Info => {
                Some(Response::ok(format!("((name {}) (status {}))", self.config.name, status())))
            }
            Message::Ping => Some(Response::ok(status())),
            Message::Preview => Some(Response::ok("ready")),
            Message::Start { id, start } => self.start(&id, start, arrived),
            Message::Play { id, last_step } => self.play(&id, last_step, arrived),
            Message::Stop { id, last_step } => self.stop(&id, last_step),
            Message::Abort { id } => self.abort(&id),
        };
        // The message is about another match than the one in progress.
        answer.unwrap_or_else(|| Response::ok("busy"))
    }

    fn stop(&self, id: &str, last_step: LastStep) -> Option<Response> {
        let active = self.release(|active| active.id == id)?;
        let _ = active.jobs.send(Job::Stop(last_step));
        Some(Response::ok("done"))
    }

    fn abort(&self, id: &str) -> Option<Response> {
        let _active = self.release(|active| active.id == id)?;
        self.config.log(id, "aborted");
        Some(Response::ok("aborted"))
    }

    fn start(&self, id: &str, start: StartMessage, arrived: Instant) -> Option<Response> {
        let mut current = self.current();
        match current.take_if(|active| active.id == id || arrived >= active.idle_from) {
            Some(old) if old.id == id => self.config.log(id, "started again"),
            Some(idle) => self.config.log(&idle.id, "dropped, since its host has gone quiet"),
            None if current.is_some() => {
                self.config.log(id, "turned down, since another match is on");
                return None;
            }
            None => {}
        }
        let (jobs, inbox) = channel();
        let clocks = start.clocks;
        let cancel = self.cancel.child();
        let active = ActiveMatch {
            id: id.to_owned(),
            play_clock: clocks.play,
            jobs,
            cancel: cancel.clone(),
            idle_from: arrived,
            sent: None,
        };
        let (slot, pending) =
            current.insert(active).new_slot(arrived, clocks.start, self.config.idle_timeout);
        drop(current);
        match_thread::begin(&self.config, &self.new_player, id, start, slot, inbox);
        // A player that is still getting ready can catch up during the first move.
        Some(match pending.wait() {
            Some(Reply::Fatal(error)) => {
                self.release(|active| active.cancel == cancel);
                Response::bad_request(&error.to_string())
            }
            // Dresden ignores a refusal and asks for moves. It gets random ones, unless another match comes first.
            Some(Reply::BadRequest(error)) => {
                self.update(&cancel, |active| active.idle_from = arrived);
                Response::bad_request(&error.to_string())
            }
            _ => Response::ok("ready"),
        })
    }

    fn play(&self, id: &str, last_step: LastStep, arrived: Instant) -> Option<Response> {
        let mut current = self.current();
        let active = current.as_mut().filter(|active| active.id == id)?;
        let (slot, pending) = active.new_slot(arrived, active.play_clock, self.config.idle_timeout);
        let is_alive = active.jobs.send(Job::Play(last_step, active.sent.clone(), slot)).is_ok();
        let cancel = active.cancel.clone();
        drop(current);
        let reply = pending.wait();
        match &reply {
            Some(Reply::Final(mv) | Reply::Fallback(mv)) => {
                self.update(&cancel, |active| active.sent = Some(mv.clone()))
            }
            Some(_) => {}
            None => self.update(&cancel, |active| active.sent = None),
        }
        Some(match reply {
            Some(Reply::Final(mv)) => Response::ok(mv),
            Some(Reply::Fallback(mv)) => {
                self.config.log(id, &format!("sent {mv}, for want of a move from the player"));
                Response::ok(mv)
            }
            Some(Reply::BadRequest(error)) => Response::bad_request(&error.to_string()),
            Some(Reply::Fatal(error)) => {
                self.release(|active| active.cancel == cancel);
                Response::bad_request(&error.to_string())
            }
            None if is_alive => {
                self.config.log(id, "found no legal move in time");
                Response::unavailable("no legal move was found in time")
            }
            None => {
                self.release(|active| active.cancel == cancel);
                Response::unavailable("the match has failed")
            }
        })
    }

    /// Ends the match in progress, if it is the one that is meant.
    fn release(&self, is_meant: impl FnOnce(&mut ActiveMatch) -> bool) -> Option<ActiveMatch> {
        self.current().take_if(is_meant)
    }

    /// Changes the match with this token, if it is still on. Its id would not tell it from one that has started again.
    fn update(&self, cancel: &CancelToken, change: impl FnOnce(&mut ActiveMatch)) {
        if let Some(active) = self.current().as_mut().filter(|active| active.cancel == *cancel) {
            change(active);
        }
    }

    fn current(&self) -> MutexGuard<'_, Option<ActiveMatch>> {
        lock(&self.current)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fallback_goes_out_when_the_reply_is_due() {
        let (sender, replies) = channel();
        sender.send(Reply::Fallback("noop".to_owned())).unwrap();
        let pending = PendingReply { replies, due: Deadline::after(Duration::ZERO) };
        assert!(matches!(pending.wait(), Some(Reply::Fallback(mv)) if mv == "noop"));
    }
}
