//! One match, and a server for matches.

use std::sync::Mutex;

use hornet::protocol::RemotePlayer;
use hornet::{CancelToken, Match, Player};
use pyo3::prelude::*;

use crate::compiled::Game;
use crate::error::{Error, Result};
use crate::interrupt::interruptible;
use crate::lock;
use crate::player::{Entrant, seconds};

#[derive(FromPyObject)]
pub(crate) enum Seat {
    Url(String),
    Local(Entrant),
}

/// Plays a match, and returns its record as JSON.
#[pyfunction]
pub(crate) fn play_match(
    py: Python<'_>,
    game: &Game,
    seats: Vec<(String, Seat)>,
    seed: u64,
    clocks: Option<(f64, f64)>,
    dialect: &str,
) -> Result<String> {
    let rules = &game.0.game;
    let mut names = Vec::new();
    let mut players = Vec::<Box<dyn Player>>::new();
    for (name, seat) in seats {
        names.push(name);
        players.push(match seat {
            Seat::Url(url) => {
                Box::new(RemotePlayer::new(url.parse()?, rules)?.with_dialect(dialect.parse()?)?)
            }
            Seat::Local(entrant) => entrant.factory(Some(&game.0))?(),
        });
    }
    let mut host = Match::new(rules).with_seed(seed);
    if let Some((start, play)) = clocks {
        host = host.with_clocks(seconds(start)?, seconds(play)?);
    }
    interruptible(py, None, |job| {
        let host = host.with_cancel_token(job.cancel.clone());
        let report = host.play(&mut Vec::from_iter(players.iter_mut().map(|player| player as _)))?;
        report.check_ending(rules)?;
        Ok(serde_json::to_string(&host.record(&report, &names)?)?)
    })
}

#[pyclass(frozen, module = "hornet_gdl._core")]
pub(crate) struct Server {
    /// Until it runs.
    waiting: Mutex<Option<(hornet::Server, Entrant)>>,
    cancel: CancelToken,
    #[pyo3(get)]
    url: String,
}

#[pymethods]
impl Server {
    #[new]
    fn new(
        entrant: Entrant,
        host: &str,
        port: u16,
        name: &str,
        dialect: &str,
        log: Py<PyAny>,
    ) -> Result<Self> {
        let server = hornet::Server::bind((host, port))?;
        let cancel = CancelToken::new();
        let url = format!("http://{}", server.local_addr());
        let log = move |line: &str| drop(Python::try_attach(|py| log.call1(py, (line,)).map(drop)));
        let server = server
            .with_name(name)
            .with_dialect(dialect.parse()?)
            .with_log(log)
            .with_cancel_token(cancel.clone());
        Ok(Self { waiting: Mutex::new(Some((server, entrant))), cancel, url })
    }

    /// Serves until `stop`.
    fn run(&self, py: Python<'_>) -> Result<()> {
        let (server, entrant) =
            lock(&self.waiting).take().ok_or_else(|| Error::input("this server has run already"))?;
        let new_player = entrant.factory(None)?;
        Ok(py.detach(|| server.run(new_player))?)
    }

    fn stop(&self) {
        self.cancel.cancel();
    }
}
