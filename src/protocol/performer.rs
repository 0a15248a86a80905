//! The thread that runs a server's player for one match. Nothing waits for it past a deadline, so a player that
//! overruns, hangs or panics costs only its own moves. It gets every turn, in order, even when it is behind.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};

use crate::base::error::{Error, ErrorKind, Result};
use crate::play::player::{Deadline, Finish, Player, Start, Turn};

pub(super) type NewPlayer = Arc<dyn Fn() -> Box<dyn Player> + Send + Sync>;

/// A request for the reply to one message.
#[derive(Clone, Debug)]
pub(super) struct Order {
    pub(super) deadline: Deadline,
    pub(super) offer: Sender<Offer>,
}

#[derive(Debug)]
pub(super) enum Offer {
    /// A legal move, to send if nothing better comes in time.
    Stopgap(String),
    Answer(String),
    /// The message makes no sense, and the match goes on.
    Refusal(Error),
    /// The match cannot go on.
    Failure(Error),
}

impl Order {
    pub(super) fn offer(&self, offer: Offer) {
        // It is too late if the reply has gone out.
        let _ = self.offer.send(offer);
    }
}

#[derive(Debug)]
pub(super) enum Cue {
    Start(Start, Order),
    Switch(Start),
    Turn(Turn, Order),
    Finish(Finish),
}

/// Runs a new player until the match is over. A closed channel aborts it.
pub(super) fn perform(new_player: &NewPlayer, cues: &Receiver<Cue>, note: &dyn Fn(&str)) {
    let mut player = new_player();
    for cue in cues {
        match cue {
            Cue::Start(start, order) => {
                if let Err(error) = player.start(&start) {
                    note(&format!("refused: {error}"));
                    return order.offer(Offer::Failure(error));
                }
                order.offer(Offer::Answer("ready".to_owned()));
            }
            Cue::Switch(start) => {
                player
                    .switch_game(&start)
                    .unwrap_or_else(|error| note(&format!("the player failed: {error}")));
            }
            Cue::Turn(turn, order) => match choose(&mut player, &turn) {
                Ok(mv) => {
                    order.offer(Offer::Answer(mv.clone()));
                    note(&format!("step {}: chose {mv}", turn.step()));
                }
                Err(error) => note(&format!("step {}: the player failed: {error}", turn.step())),
            },
            Cue::Finish(finish) => return player.finish(&finish),
        }
    }
    player.finish(&Finish::aborted());
}

fn choose(player: &mut dyn Player, turn: &Turn) -> Result<String> {
    let mv = player.choose(turn)?;
    let text = turn.game().move_term(mv)?.to_string();
    if turn.legal_moves().contains(&mv) {
        Ok(text)
    } else {
        Err(Error::new(ErrorKind::IllegalMove, format!("`{text}` is not a legal move")))
    }
}
