//! The listening socket of a player. Each connection has its own thread, so none can hold up another.

use std::fmt;
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::desk::Desk;
use super::engagement::Setup;
use super::http::{Connection, Request, Response};
use super::kif::excerpt;
use super::message::Message;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::game::Options;
use crate::play::player::{Deadline, Player};

/// Past this many, a new connection is closed at once. It stays well below the usual limit on open files.
const MAX_CONNECTIONS: usize = 200;

/// Enters a [`Player`] in GGP matches, one at a time, as an HTTP server.
///
/// It replies within the clock even if the player does not: a random legal move then goes out. It starts each match
/// on the prover, and changes to the propnet when that is built; see [`Player::switch_game`].
///
/// ```no_run
/// use hornet::{MctsPlayer, Server};
///
/// Server::bind("127.0.0.1:9147")?.with_name("wasp").run(MctsPlayer::new)?;
/// # Ok::<(), hornet::Error>(())
/// ```
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    setup: Setup,
}

impl Server {
    /// Starts to listen. With port 0 the system picks one.
    ///
    /// # Errors
    /// If the address is in use, or is not this machine's.
    pub fn bind(address: impl ToSocketAddrs) -> Result<Self> {
        let failed = |error| Error::new(ErrorKind::Io, format!("cannot listen: {error}"));
        let listener = TcpListener::bind(address).map_err(failed)?;
        let setup = Setup {
            name: "hornet".to_owned(),
            options: Options::default(),
            log: tidied(|line| tracing::info!("{line}")),
            patience: Duration::from_secs(10),
            building: Default::default(),
        };
        Ok(Self { address: listener.local_addr().map_err(failed)?, listener, setup })
    }

    /// Where it listens.
    pub fn local_addr(&self) -> SocketAddr {
        self.address
    }

    /// Sets the name that it gives to hosts, in place of `hornet`. What cannot be in a KIF word becomes `_`.
    #[must_use]
    pub fn with_name(mut self, name: &str) -> Self {
        let name = name.replace(|c: char| !c.is_ascii_graphic() || "();".contains(c), "_");
        self.setup.name = if name.is_empty() { "_".to_owned() } else { name };
        self
    }

    /// Sets the engine and the limits for every match. An unknown workload means playouts within the clocks, and
    /// [`Limits::file_size`](crate::Limits::file_size) bounds a message.
    #[must_use]
    pub fn with_options(mut self, options: Options) -> Self {
        self.setup.options = options;
        self
    }

    /// Sends a line of text to `log` for each event: a match, a move, an error. Otherwise they go to `tracing`.
    #[must_use]
    pub fn with_log(mut self, log: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.setup.log = tidied(log);
        self
    }

    /// Serves until the process ends. Each match gets a new player from `new_player`, on its own thread.
    ///
    /// # Errors
    /// If the socket stops taking connections for good.
    pub fn run<P: Player + 'static>(self, new_player: impl Fn() -> P + Send + Sync + 'static) -> Result<()> {
        let desk = Arc::new(Desk::new(self.setup, Arc::new(move || Box::new(new_player()))));
        let mut failing_since = None;
        loop {
            match self.listener.accept() {
                // Each connection's thread holds one reference.
                Ok(_) if Arc::strong_count(&desk) > MAX_CONNECTIONS => {}
                Ok((stream, _)) => {
                    let (desk, arrived) = (desk.clone(), Instant::now());
                    // There is nobody to tell if the client has gone, or if there is no thread to be had.
                    let _ = std::thread::Builder::new().spawn(move || converse(stream, arrived, &desk));
                    failing_since = None;
                }
                // Running out of file descriptors passes, as stalled clients time out.
                Err(error)
                    if failing_since.get_or_insert_with(Instant::now).elapsed() > 6 * desk.setup.patience =>
                {
                    return Err(Error::new(ErrorKind::Io, format!("cannot accept connections: {error}")));
                }
                Err(_) => std::thread::sleep(Duration::from_millis(20)),
            }
        }
    }
}

/// Events quote what clients send, so each is cut down to one harmless line.
fn tidied(log: impl Fn(&str) + Send + Sync + 'static) -> Box<dyn Fn(&str) + Send + Sync> {
    Box::new(move |line| log(&excerpt(line, 1000)))
}

fn converse(stream: TcpStream, arrived: Instant, desk: &Desk) -> io::Result<()> {
    let setup = &desk.setup;
    let mut connection =
        Connection::new(stream, Deadline::new(Some(arrived + setup.patience), &CancelToken::new()))?;
    let response = match connection.read_request(setup.options.limits.file_size) {
        Ok(Request::Preflight) => Response::ok(""),
        Ok(Request::Message(text)) => match Message::parse(&text) {
            Ok(message) => desk.answer(message, arrived),
            Err(problem) => {
                (setup.log)(&format!("refused a message: {problem}"));
                Response::bad_request(&problem)
            }
        },
        Err(error) => {
            (setup.log)(&format!("refused a request: {error}"));
            Response::unreadable(&error)
        }
    };
    connection.respond(&response, setup.patience / 5)
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("address", &self.address).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::sync::mpsc;

    use super::*;
    use crate::{Engine, LegalPlayer, Move, Start, Turn};

    const LOCK: &str = include_str!("../../tests/data/players/lock.kif");

    fn exchange(address: SocketAddr, message: &str) -> String {
        let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
        write!(stream, "POST / HTTP/1.0\r\n\r\n{message}").unwrap();
        stream.read_to_string(&mut reply).unwrap();
        reply.rsplit('\n').next().unwrap().to_owned()
    }

    #[test]
    fn a_stalled_client_times_out_and_a_quiet_host_loses_its_place() {
        let mut server = Server::bind("127.0.0.1:0").unwrap();
        server.setup.patience = Duration::from_secs(1);
        let address = server.local_addr();
        std::thread::spawn(|| server.run(LegalPlayer::new));
        assert_eq!(exchange(address, &format!("(START old thief ({LOCK}) 0 30)")), "ready");
        for _ in 0..2 {
            assert!(exchange(address, "(PLAY old").contains("stalled"));
        }
        assert_eq!(exchange(address, "(PING)"), "available");
        assert_eq!(exchange(address, &format!("(START new thief ({LOCK}) 30 30)")), "ready");
        assert_eq!([exchange(address, "(PLAY old NIL)"), exchange(address, "(PLAY new NIL)")], ["busy", "0"]);
    }

    /// Plays the digit that is the number of the step, and tells of each game that it is given.
    struct Counter(mpsc::Sender<Engine>);

    impl Player for Counter {
        fn start(&mut self, start: &Start) -> Result<()> {
            self.0.send(start.game().engine()).unwrap();
            Ok(())
        }

        fn choose(&mut self, turn: &Turn) -> Result<Move> {
            turn.game().parse_move(&turn.step().to_string())
        }
    }

    #[test]
    fn a_match_begins_on_the_prover_and_changes_when_the_propnet_is_built() {
        let mut server = Server::bind("127.0.0.1:0").unwrap();
        server.setup.options.engine = Engine::Propnet;
        let (address, building, (engines, heard)) =
            (server.local_addr(), server.setup.building.clone(), mpsc::channel());
        let held_up = building.lock().unwrap();
        std::thread::spawn(|| server.run(move || Counter(engines.clone())));
        assert_eq!(exchange(address, &format!("(START m thief ({LOCK}) 1 30)")), "ready");
        assert_eq!((exchange(address, "(PLAY m (2))").as_str(), heard.recv()), ("1", Ok(Engine::Prover)));
        drop(held_up);
        let changed = (0..3000).find_map(|_| {
            assert_eq!(exchange(address, "(PLAY m NIL)"), "1");
            heard.recv_timeout(Duration::from_millis(20)).ok()
        });
        assert_eq!((exchange(address, "(PLAY m (0))").as_str(), changed), ("2", Some(Engine::Propnet)));
    }
}
