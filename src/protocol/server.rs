//! The listening socket of a player. Each connection has its own thread, so none can hold up another.

use std::fmt;
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use super::dialect::Dialect;
use super::dispatcher::Dispatcher;
use super::http::{Connection, Request, Response};
use super::kif::excerpt;
use super::match_thread::ServerConfig;
use super::message::Message;
use super::player_thread::NewPlayer;
use crate::base::cancel::CancelToken;
use crate::base::clock::{Deadline, Instant};
use crate::base::error::{Error, Result};
use crate::base::threads::spawn;
use crate::game::Options;
use crate::play::player::Player;

/// Past this many, a new connection is closed at once. It stays well below the usual limit on open files.
const MAX_CONNECTIONS: usize = 200;

/// The pause after an `accept` that gave no connection.
const POLL: Duration = Duration::from_millis(10);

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
    config: ServerConfig,
    cancel: Option<CancelToken>,
}

impl Server {
    /// Starts to listen. With port 0 the system picks one.
    ///
    /// # Errors
    /// If the address is in use, or is not this machine's.
    pub fn bind(address: impl ToSocketAddrs) -> Result<Self> {
        let failed = |error| Error::io("cannot listen", error);
        let listener = TcpListener::bind(address).map_err(failed)?;
        let config = ServerConfig {
            name: "hornet".to_owned(),
            options: Options::default(),
            dialect: Dialect::Auto,
            log: sanitised(|line| tracing::info!("{line}")),
            idle_timeout: Duration::from_secs(10),
            building: Default::default(),
        };
        Ok(Self { address: listener.local_addr().map_err(failed)?, listener, config, cancel: None })
    }

    /// Where it listens.
    pub fn local_addr(&self) -> SocketAddr {
        self.address
    }

    /// Sets the name that it gives to hosts, in place of `hornet`. What cannot be in a KIF word becomes `_`.
    #[must_use]
    pub fn with_name(mut self, name: &str) -> Self {
        let name = name.replace(|c: char| !c.is_ascii_graphic() || "();".contains(c), "_");
        self.config.name = if name.is_empty() { "_".to_owned() } else { name };
        self
    }

    /// Sets the engine and the limits for every match. An unknown workload means playouts within the clocks, and
    /// [`Limits::file_size`](crate::Limits::file_size) bounds a message.
    #[must_use]
    pub fn with_options(mut self, options: Options) -> Self {
        self.config.options = options;
        self
    }

    /// Takes PLAY in this form only. That is needed only where a list of percepts can be a legal joint move.
    #[must_use]
    pub fn with_dialect(mut self, dialect: Dialect) -> Self {
        self.config.dialect = dialect;
        self
    }

    /// Sends a line of text to `log` for each event: a match, a move, an error. Otherwise they go to `tracing`.
    #[must_use]
    pub fn with_log(mut self, log: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.config.log = sanitised(log);
        self
    }

    /// Lets a token end [`run`](Self::run), and abort the match in progress.
    #[must_use]
    pub fn with_cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: Some(token), ..self }
    }

    /// Serves until it is cancelled or the process ends. Each match gets a new player from `new_player`, on its own
    /// thread.
    ///
    /// # Errors
    /// If the socket stops taking connections for good.
    pub fn run<P: Player + 'static>(self, new_player: impl Fn() -> P + Send + Sync + 'static) -> Result<()> {
        self.serve(Arc::new(move || Box::new(new_player())))
    }

    fn serve(self, new_player: NewPlayer) -> Result<()> {
        let failed = |error| Error::io("cannot accept connections", error);
        // Nothing can interrupt a blocking `accept`, so a server that can be cancelled polls.
        self.listener.set_nonblocking(self.cancel.is_some()).map_err(failed)?;
        let cancel = self.cancel.unwrap_or_default();
        let dispatcher = Arc::new(Dispatcher::new(self.config, new_player, cancel.clone()));
        let mut failing_since = None;
        while !cancel.is_cancelled() {
            match self.listener.accept() {
                // Each connection's thread holds one reference.
                Ok(_) if Arc::strong_count(&dispatcher) > MAX_CONNECTIONS => {}
                Ok((stream, _)) => {
                    let dispatcher = dispatcher.clone();
                    let arrived = Instant::now();
                    // There is nobody to tell if the client has gone, or if there is no thread to be had.
                    let _ = spawn(Box::new(move || drop(handle_connection(stream, arrived, &dispatcher))));
                    failing_since = None;
                }
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => std::thread::sleep(POLL),
                Err(error) => {
                    // Running out of file descriptors passes, as stalled clients time out.
                    let since = *failing_since.get_or_insert_with(Instant::now);
                    if since.elapsed() > 6 * dispatcher.config.idle_timeout {
                        return Err(failed(error));
                    }
                    std::thread::sleep(POLL);
                }
            }
        }
        Ok(())
    }
}

/// Events quote what clients send, so each is cut down to one harmless line.
fn sanitised(log: impl Fn(&str) + Send + Sync + 'static) -> Box<dyn Fn(&str) + Send + Sync> {
    Box::new(move |line| log(&excerpt(line, 1000)))
}

fn handle_connection(stream: TcpStream, arrived: Instant, dispatcher: &Dispatcher) -> io::Result<()> {
    let config = &dispatcher.config;
    // On some systems a stream inherits the mode of its listener.
    stream.set_nonblocking(false)?;
    let mut connection = Connection::new(stream, Deadline::at(arrived + config.idle_timeout))?;
    let response = match connection.read_request(config.options.limits.file_size) {
        Ok(Request::Preflight) => Response::ok(""),
        Ok(Request::Message(text)) => match Message::parse(&text) {
            Ok(message) => dispatcher.answer(message, arrived),
            Err(problem) => {
                (config.log)(&format!("refused a message: {problem}"));
                Response::bad_request(&problem)
            }
        },
        Err(error) => {
            (config.log)(&format!("refused a request: {error}"));
            Response::unreadable(&error)
        }
    };
    connection.respond(&response, config.idle_timeout / 5)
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
    fn a_stalled_client_times_out() {
        let server = Server::bind("127.0.0.1:0").unwrap();
        let (mut client, dispatcher) = (TcpStream::connect(server.local_addr()).unwrap(), idle_dispatcher());
        write!(client, "POST / HTTP/1.0\r\n\r\n(PLAY old").unwrap();
        let long_ago = Instant::now() - dispatcher.config.idle_timeout;
        let (stream, mut reply) = (server.listener.accept().unwrap().0, String::new());
        std::thread::spawn(move || handle_connection(stream, long_ago, &dispatcher));
        client.read_to_string(&mut reply).unwrap();
        assert!(reply.contains("stalled"), "{reply}");
    }

    fn idle_dispatcher() -> Dispatcher {
        let config = Server::bind("127.0.0.1:0").unwrap().config;
        Dispatcher::new(config, Arc::new(|| Box::new(LegalPlayer::new())), CancelToken::new())
    }

    #[test]
    fn a_quiet_host_loses_its_place() {
        let dispatcher = idle_dispatcher();
        let say = |text: &str, arrived| dispatcher.answer(Message::parse(text).unwrap(), arrived);
        let (now, [ready, busy]) = (Instant::now(), ["ready", "busy"].map(Response::ok));
        let start = |id: &str| format!("(START {id} thief ({LOCK}) 60 60)");
        let later = now + Duration::from_secs(60) + dispatcher.config.idle_timeout;
        assert_eq!(say(&start("old"), now), ready);
        assert_eq!(say(&start("new"), now), busy);
        assert_eq!(say("(PING)", later), Response::ok("available"));
        assert_eq!(say(&start("new"), later), ready);
        assert_eq!([say("(PLAY old NIL)", later), say("(PLAY new NIL)", later)], [busy, Response::ok("0")]);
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
        server.config.options.engine = Engine::Propnet;
        let (address, building, (engines, observed)) =
            (server.local_addr(), server.config.building.clone(), mpsc::channel());
        let held_up = building.lock().unwrap();
        std::thread::spawn(|| server.run(move || Counter(engines.clone())));
        assert_eq!(exchange(address, &format!("(START m thief ({LOCK}) 0 60)")), "ready");
        assert_eq!((exchange(address, "(PLAY m (2))").as_str(), observed.recv()), ("1", Ok(Engine::Prover)));
        drop(held_up);
        let changed = (0..3000).find_map(|_| {
            assert_eq!(exchange(address, "(PLAY m NIL)"), "1");
            observed.recv_timeout(Duration::from_millis(20)).ok()
        });
        assert_eq!((exchange(address, "(PLAY m (0))").as_str(), changed), ("2", Some(Engine::Propnet)));
    }
}
