//! The thread that runs a server's player for one match. Nothing waits for it past a deadline, so a player that
//! overruns, hangs or panics costs only its own moves. It gets every turn, in order, even when it is behind.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};

use crate::base::clock::Deadline;
use crate::base::error::{Error, ErrorKind, Result};
use crate::play::player::{Finish, Player, Start, Turn};

pub(super) type NewPlayer = Arc<dyn Fn() -> Box<dyn Player> + Send + Sync>;

/// Where the reply to one message goes, and by when.
#[derive(Clone)]
pub(super) struct ReplySlot {
    pub(super) deadline: Deadline,
    pub(super) sender: Sender<Reply>,
}

pub(super) enum Reply {
    /// A legal move, to send if nothing better comes in time.
    Fallback(String),
    Final(String),
    /// The message makes no sense, or the player refuses to start. The match goes on if its host does.
    BadRequest(Error),
    /// The match cannot go on.
    Fatal(Error),
}

impl ReplySlot {
    pub(super) fn put(&self, reply: Reply) {
        // Nothing is listening if a reply has gone out already.
        let _ = self.sender.send(reply);
    }
}

pub(super) enum PlayerCommand {
    Start(Start, ReplySlot),
    Switch(Start),
    Turn(Turn, ReplySlot),
    Finish(Finish),
}

/// Runs a new player until the match is over. A closed channel aborts it.
pub(super) fn run_player(new_player: &NewPlayer, commands: &Receiver<PlayerCommand>, log: &dyn Fn(&str)) {
    let mut player = new_player();
    for command in commands {
        match command {
            PlayerCommand::Start(start, slot) => {
                if let Err(error) = player.start(&start) {
                    log(&format!("refused: {error}"));
                    return slot.put(Reply::BadRequest(error));
                }
                slot.put(Reply::Final("ready".to_owned()));
            }
            PlayerCommand::Switch(start) => {
                if let Err(error) = player.switch_game(&start) {
                    log(&format!("the player failed: {error}"));
                }
            }
            PlayerCommand::Turn(turn, slot) => match choose(&mut player, &turn) {
                Ok(mv) => {
                    slot.put(Reply::Final(mv.clone()));
                    log(&format!("step {}: chose {mv}", turn.step()));
                }
                Err(error) => log(&format!("step {}: the player failed: {error}", turn.step())),
            },
            PlayerCommand::Finish(finish) => return player.finish(&finish),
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
