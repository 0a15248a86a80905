//! The host's side: a player at a URL, as a [`Player`] that the referee can ask like any other.
//!
//! It reports a failed exchange as an `Io` error, and an illegal reply as an `IllegalMove` error whose message is
//! that reply. All that it sends is ASCII, with each name spelled one way, since some players mind the case.

use std::collections::HashMap;
use std::fmt;
use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::str::FromStr;
use std::time::{Duration, Instant, SystemTime};

use super::http::Connection;
use super::message::News;
use super::{DEFAULT_PORT, kif};
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::game::{Game, Move};
use crate::play::player::{Clocks, Deadline, Finish, Player, Start, Turn, View};
use crate::play::player_error::GRACE;
use crate::syntax;

const MAX_REPLY_SIZE: u64 = 1 << 20;

/// The longest wait for the reply to STOP or ABORT, which changes nothing.
const FAREWELL: Duration = Duration::from_secs(2);

/// Where a player listens.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    /// With the port.
    authority: String,
    path: String,
}

/// Reads `http://HOST[:PORT][/PATH]`, or `HOST:PORT`.
impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let rest = match text.split_once("://") {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("http") => rest,
            Some(_) => return Err("GGP players speak plain `http://`".to_owned()),
            None => text,
        };
        let (authority, path) = rest.find('/').map_or((rest, "/"), |at| rest.split_at(at));
        let (host, port) = match authority.rsplit_once(':').filter(|_| !authority.ends_with(']')) {
            Some((host, port)) => (host, port.parse().map_err(|_| format!("`{port}` is not a port"))?),
            None => (authority, DEFAULT_PORT),
        };
        if host.is_empty() || host.contains('@') || !rest.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err("expected a URL such as http://127.0.0.1:9147".to_owned());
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
    fn connect(&self, deadline: Instant) -> io::Result<TcpStream> {
        let mut outcome = Err(io::Error::other("the name has no address"));
        for address in self.authority.to_socket_addrs()? {
            let left = deadline.saturating_duration_since(Instant::now()).max(Duration::from_millis(1));
            outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, left));
        }
        outcome
    }
}

/// An id that no other match is likely to have.
pub(crate) fn new_match_id() -> String {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    format!("hornet.{}.{}", now.as_millis(), std::process::id())
}

#[derive(Debug)]
pub(crate) struct Remote {
    address: Address,
    id: String,
    game: Game,
    clocks: Clocks,
    rules: String,
    /// How the rules first spell each name, by its lower case.
    spellings: HashMap<String, String>,
}

impl Remote {
    /// The clocks must be whole seconds.
    pub(crate) fn new(address: &Address, id: &str, game: &Game, clocks: Clocks) -> Result<Self> {
        let mut spellings = HashMap::new();
        let rules = kif::rewrite(&syntax::to_kif_line(game.source(), game.limits())?, |word| {
            spellings.entry(word.to_lowercase()).or_insert_with(|| in_ascii(word)).clone()
        });
        Ok(Self { address: address.clone(), id: id.to_owned(), game: game.clone(), clocks, rules, spellings })
    }

    fn spell(&self, term: impl fmt::Display) -> String {
        let known = |word: &str| self.spellings.get(&word.to_lowercase()).cloned();
        kif::rewrite(&term.to_string(), |word| known(word).unwrap_or_else(|| in_ascii(word)))
    }

    fn spell_move(&self, mv: Move) -> Result<String> {
        Ok(self.spell(self.game.move_term(mv)?))
    }

    fn news(&self, view: &View) -> Result<News> {
        if !self.game.has_percepts() {
            let moves = view.last_joint_move.iter().flatten().map(|&mv| self.spell_move(mv));
            return Ok(News::Moves(moves.collect::<Result<_>>()?));
        }
        let own = view.last_move.map_or(Ok("NIL".to_owned()), |mv| self.spell_move(mv))?;
        let percepts = view.percepts.iter().map(|percept| self.spell(percept)).collect();
        Ok(News::Percepts { step: view.step, own, percepts })
    }

    fn exchange(&self, message: &str, clock: Duration, cancel: &CancelToken) -> Result<String> {
        let deadline = Instant::now() + clock + GRACE;
        let reply = self.address.connect(deadline).and_then(|stream| {
            let connection = Connection::new(stream, Deadline::new(Some(deadline), cancel))?;
            connection.post(&self.address.authority, &self.address.path, message, MAX_REPLY_SIZE)
        });
        tracing::debug!(to = %self.address, sent = kif::excerpt(message, 200), ?reply);
        reply.map_err(|error| Error::new(ErrorKind::Io, error.to_string()))
    }
}

impl Player for Remote {
    fn start(&mut self, start: &Start) -> Result<()> {
        let role = self.spell(self.game.role_term(start.role())?);
        let (id, rules, Clocks { start: clock, play }) = (&self.id, &self.rules, self.clocks);
        let message = format!("(START {id} {role} ({rules}) {} {})", clock.as_secs(), play.as_secs());
        let reply = self.exchange(&message, clock, &start.deadline.cancel)?;
        // Hosts take any reply for `ready`, so only a plain refusal counts against a player.
        let plain = kif::rewrite(&reply, str::to_lowercase);
        if plain == "busy" || plain.starts_with("(error ") {
            return Err(Error::new(ErrorKind::Io, format!("it answered {}", kif::excerpt(&reply, 400))));
        }
        Ok(())
    }

    fn choose(&mut self, turn: &Turn) -> Result<Move> {
        let message = format!("(PLAY {} {})", self.id, self.news(&turn.view)?);
        let reply = self.exchange(&message, self.clocks.play, &turn.deadline.cancel)?;
        let mv = kif::first(&reply).map_or(reply.as_str(), |(mv, _explanation)| mv);
        let spelled = self.spell(mv);
        for &legal in turn.legal_moves() {
            if self.spell_move(legal)?.eq_ignore_ascii_case(&spelled) {
                return Ok(legal);
            }
        }
        Err(Error::new(ErrorKind::IllegalMove, kif::excerpt(mv, 200)))
    }

    fn finish(&mut self, finish: &Finish) {
        let message = match self.news(&finish.view) {
            Ok(news) if finish.is_completed() => format!("(STOP {} {news})", self.id),
            _ => format!("(ABORT {})", self.id),
        };
        // The result stands whether or not the player hears of it.
        let _ = self.exchange(&message, self.clocks.play.min(FAREWELL), &CancelToken::new());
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
