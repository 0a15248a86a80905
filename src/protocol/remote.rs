//! The host's side: a player at a URL, as a [`Player`] that a match can ask like any other.
//!
//! All that it sends is ASCII, with each name spelled one way, since some players mind the case.

use std::collections::HashMap;
use std::fmt;
use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::str::FromStr;
use std::time::Duration;

use super::dialect::Dialect;
use super::http::Connection;
use super::kif;
use super::message::LastStep;
use crate::base::cancel::CancelToken;
use crate::base::clock::{Deadline, SystemTime};
use crate::base::error::{Error, ErrorKind, Result};
use crate::game::{Game, Move};
use crate::play::player::{Finish, Player, Start, Turn, View};
use crate::play::player_error::{GRACE, PlayerError};
use crate::syntax;

/// Where GGP players listen by custom.
pub const DEFAULT_PORT: u16 = 9147;

const SEES_ALL: &str = "(<= (sees ?viewer (did ?mover ?move)) (role ?viewer) (does ?mover ?move))";

const MAX_REPLY_SIZE: u64 = 1 << 20;

/// The longest wait for the reply to STOP or ABORT, which changes nothing.
const MAX_FINISH_WAIT: Duration = Duration::from_secs(2);

/// Where a player listens. It is parsed from `http://HOST[:PORT][/PATH]` or `HOST:PORT`, and displays as a URL.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    /// With the port.
    authority: String,
    path: String,
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let invalid = |message: &str| Error::new(ErrorKind::Input, message);
        let rest = match text.split_once("://") {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("http") => rest,
            Some(_) => return Err(invalid("GGP players speak plain `http://`")),
            None => text,
        };
        let (authority, path) = rest.find('/').map_or((rest, "/"), |at| rest.split_at(at));
        let (host, port) = match authority.rsplit_once(':').filter(|_| !authority.ends_with(']')) {
            Some((host, port)) => {
                (host, port.parse().map_err(|_| invalid(&format!("`{port}` is not a port")))?)
            }
            None => (authority, DEFAULT_PORT),
        };
        if host.is_empty() || host.contains('@') || !rest.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(invalid("expected a URL such as http://127.0.0.1:9147"));
        }
        Ok(Self { authority: format!("{host}:{port}"), path: path.to_owned() })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "http://{}{}", self.authority, if self.path == "/" { "" } else { &self.path })
    }
}

impl Address {
    fn post(&self, message: &str, deadline: Deadline) -> io::Result<String> {
        let stream = self.connect(&deadline)?;
        Connection::new(stream, deadline)?.post(&self.authority, &self.path, message, MAX_REPLY_SIZE)
    }

    fn connect(&self, deadline: &Deadline) -> io::Result<TcpStream> {
        let mut outcome = Err(io::Error::other("the name has no address"));
        for address in self.authority.to_socket_addrs()? {
            let left = deadline.time_left().max(Duration::from_millis(1));
            outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, left));
        }
        outcome
    }
}

/// An id that no other match is likely to have.
fn match_id(began: SystemTime) -> String {
    let time = began.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    format!("hornet.{}.{}", time.as_millis(), std::process::id())
}

/// A player in another program, reached over HTTP. It plays in a [`Match`](crate::Match) whose clocks are whole
/// seconds, and reports a failed exchange or an illegal reply as a [`PlayerError`].
#[derive(Debug)]
pub struct RemotePlayer {
    address: Address,
    game: Game,
    rules: String,
    /// Never [`Dialect::Auto`].
    dialect: Dialect,
    /// How the rules first spell each name, by its lower case.
    spellings: HashMap<String, String>,
    /// The id and the play clock of the match in progress.
    current: Option<(String, Duration)>,
}

impl RemotePlayer {
    /// A player for matches of this game. Nothing is sent until one starts.
    ///
    /// # Errors
    /// If the rules cannot be written as plain KIF.
    pub fn new(address: Address, game: &Game) -> Result<Self> {
        let mut spellings = HashMap::new();
        let rules = kif::rewrite(&syntax::to_kif_line(game.source(), game.limits())?, |word| {
            spellings.entry(word.to_lowercase()).or_insert_with(|| in_ascii(word)).clone()
        });
        let dialect = if game.has_percepts() { Dialect::Dresden2013 } else { Dialect::JointMoves };
        Ok(Self { address, game: game.clone(), rules, dialect, spellings, current: None })
    }

    /// Sends PLAY and STOP in this form. In one of Dresden's, a game without percepts gains the rule that every role
    /// sees `(did role move)`, as it does from Dresden's controller.
    ///
    /// # Errors
    /// If the form does not fit what the game's players are told; see [`Options::information`](crate::Options::information).
    pub fn with_dialect(self, dialect: Dialect) -> Result<Self> {
        let problem = match (dialect, self.game.has_percepts()) {
            (Dialect::Auto, _) => return Self::new(self.address, &self.game),
            (Dialect::JointMoves, true) => "joint moves would show what this game hides",
            (Dialect::Dresden2011 | Dialect::Dresden2013, false) if self.game.defines_sees() => {
                "percepts cannot show all of a game that defines `sees`"
            }
            _ => return Ok(Self { dialect, ..self }),
        };
        Err(Error::new(ErrorKind::Input, problem))
    }

    /// Whether the moves go out as percepts.
    fn shows_moves(&self) -> bool {
        self.dialect != Dialect::JointMoves && !self.game.has_percepts()
    }

    fn spell(&self, term: impl fmt::Display) -> String {
        let known = |word: &str| self.spellings.get(&word.to_lowercase()).cloned();
        kif::rewrite(&term.to_string(), |word| known(word).unwrap_or_else(|| in_ascii(word)))
    }

    fn spell_move(&self, mv: Move) -> Result<String> {
        Ok(self.spell(self.game.move_term(mv)?))
    }

    fn last_step(&self, view: &View) -> Result<LastStep> {
        let mut list: Vec<String> =
            view.history.last_percepts().iter().map(|percept| self.spell(percept)).collect();
        for (&role, &mv) in self.game.roles().iter().zip(view.last_joint_move.iter().flatten()) {
            let role = self.game.role_term(role)?;
            let mv = self.game.move_term(mv)?;
            list.push(if self.shows_moves() {
                self.spell(format!("(did {role} {mv})"))
            } else {
                self.spell(mv)
            });
        }
        Ok(match self.dialect {
            Dialect::Dresden2013 => {
                let own = view.last_move.map_or(Ok("NIL".to_owned()), |mv| self.spell_move(mv))?;
                LastStep::Numbered { step: view.step, own, percepts: list }
            }
            _ if view.step == 0 => LastStep::Nil,
            _ => LastStep::List(list),
        })
    }

    fn exchange(&self, message: &str, clock: Duration, cancel: &CancelToken) -> Result<String> {
        let deadline = Deadline::on_cancel(cancel).within(clock + GRACE);
        let reply = self.address.post(message, deadline);
        tracing::debug!(to = %self.address, sent = kif::excerpt(message, 200), ?reply);
        reply.map_err(|error| PlayerError::Connection(error.to_string()).into())
    }
}

impl Player for RemotePlayer {
    fn start(&mut self, start: &Start) -> Result<()> {
        let role = self.spell(self.game.role_term(start.role())?);
        let clocks =
            start.clocks.filter(|clocks| clocks.start.subsec_nanos() + clocks.play.subsec_nanos() == 0);
        let clocks = clocks
            .ok_or_else(|| Error::new(ErrorKind::Input, "remote players need clocks in whole seconds"))?;
        let sees = if self.shows_moves() { format!(" {}", self.spell(SEES_ALL)) } else { String::new() };
        let (id, _) = self.current.insert((match_id(start.began), clocks.play));
        let message = format!(
            "(START {id} {role} ({}{sees}) {} {})",
            self.rules,
            clocks.start.as_secs(),
            clocks.play.as_secs()
        );
        let reply = self.exchange(&message, clocks.start, start.deadline.cancel_token())?;
        // Hosts take any reply for `ready`, so only a plain refusal counts against a player.
        let plain = kif::rewrite(&reply, str::to_lowercase);
        if plain == "busy" || plain.starts_with("(error ") {
            return Err(PlayerError::Connection(format!("it answered {}", kif::excerpt(&reply, 400))).into());
        }
        Ok(())
    }

    fn choose(&mut self, turn: &Turn) -> Result<Move> {
        let (id, clock) =
            self.current.as_ref().ok_or_else(|| Error::new(ErrorKind::Input, "the match has not started"))?;
        let message = format!("(PLAY {id} {})", self.last_step(&turn.view)?);
        let reply = self.exchange(&message, *clock, turn.deadline.cancel_token())?;
        let mv = kif::first(&reply).map_or(reply.as_str(), |(mv, _explanation)| mv);
        let spelled = self.spell(mv);
        for &legal in turn.legal_moves() {
            if self.spell_move(legal)?.eq_ignore_ascii_case(&spelled) {
                return Ok(legal);
            }
        }
        Err(PlayerError::IllegalMove(kif::excerpt(mv, 200)).into())
    }

    fn finish(&mut self, finish: &Finish) {
        let Some((id, clock)) = self.current.take() else { return };
        let send = |message: String| self.exchange(&message, clock.min(MAX_FINISH_WAIT), &CancelToken::new());
        if finish.is_completed()
            && let Ok(last_step) = self.last_step(&finish.view)
        {
            let reply = send(format!("(STOP {id} {last_step})"));
            if reply.is_ok_and(|reply| kif::rewrite(&reply, str::to_lowercase) == "done") {
                return;
            }
        }
        // A player that cannot read a STOP stays in the match. The result stands whether or not it hears of this.
        let _ = send(format!("(ABORT {id})"));
    }
}

/// Writes any other character as its code point: `é` becomes `_ue9_`.
fn in_ascii(word: &str) -> String {
    let spell = |c: char| if c.is_ascii_graphic() { c.to_string() } else { format!("_u{:x}_", u32::from(c)) };
    word.chars().map(spell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_read_with_or_without_their_parts() {
        for (text, expected) in [
            ("http://127.0.0.1", "http://127.0.0.1:9147"),
            ("localhost:4000/", "http://localhost:4000"),
            ("HTTP://[::1]/ggp", "http://[::1]:9147/ggp"),
            ("http://[::1]:80", "http://[::1]:80"),
        ] {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), expected);
        }
        for text in ["https://localhost", "http://", "http://localhost:x", "http://localhost/a\r\nb"] {
            assert!(text.parse::<Address>().is_err(), "{text}");
        }
    }
}
