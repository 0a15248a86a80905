//! The GGP match protocol over HTTP: [`Server`] is the player's side, and [`RemotePlayer`] the host's.
//!
//! ```
//! use std::time::Duration;
//!
//! use hornet::protocol::{RemotePlayer, Server};
//! use hornet::{Game, LegalPlayer, Match, RandomPlayer};
//!
//! let server = Server::bind("127.0.0.1:0")?;
//! let address = server.local_addr().to_string().parse()?;
//! std::thread::spawn(|| server.run(LegalPlayer::new));
//!
//! let (game, clock) = (Game::bundled("nim")?, Duration::from_secs(30));
//! let mut remote = RemotePlayer::new(address, &game)?;
//! let report = Match::new(&game).with_clocks(clock, clock).play(&mut [&mut remote, &mut RandomPlayer::new()])?;
//! assert_eq!(report.replaced_moves(game.roles()[0]), 0);
//! # Ok::<(), hornet::Error>(())
//! ```

// `http`, `kif` and `message` serve both sides. On the player's side, `server` takes connections, `dispatcher` answers
// each message in time, `match_thread` follows one match with a `tracker`, and `player_thread` runs its player.
mod dialect;
mod dispatcher;
mod http;
mod kif;
mod match_thread;
mod message;
mod player_thread;
mod remote;
mod server;
mod tracker;

pub use dialect::Dialect;
pub use remote::{Address, DEFAULT_PORT, RemotePlayer};
pub use server::Server;

/// Reads a message, for a fuzzer to look for panics.
#[cfg(fuzzing)]
pub(crate) fn read_message(text: &str) {
    let _ = message::Message::parse(text);
}
