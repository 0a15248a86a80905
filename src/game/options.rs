//! The choices made when a game is loaded.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind};
use crate::base::limits::Limits;
use crate::propnet::Evaluation;

/// How to load a game.
///
/// ```
/// use hornet::{Engine, Game, Options, Source};
///
/// let options = Options::default().with_engine(Engine::Prover);
/// let game = Game::new(&Source::bundled("nim").unwrap(), &options)?;
/// assert_eq!(game.engine(), Engine::Prover);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Options {
    /// The engine to use.
    pub engine: Engine,
    /// The job ahead, from which [`Engine::Auto`] judges how long a propnet is worth waiting for.
    pub workload: Workload,
    /// What the players of a match are told.
    pub information: Information,
    /// The budgets.
    pub limits: Limits,
    /// Stops the load, and so the build of a propnet. It has no effect on the game once that is loaded.
    pub cancel: Option<CancelToken>,
    /// Runs the circuit as it was grounded, to test the optimiser. Not a stable option.
    #[doc(hidden)]
    pub skips_optimiser: bool,
    #[doc(hidden)]
    pub evaluation: Evaluation,
}

impl Options {
    /// Sets the [`engine`](Self::engine).
    #[must_use]
    pub fn with_engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Sets the [`workload`](Self::workload).
    #[must_use]
    pub fn with_workload(self, workload: Workload) -> Self {
        Self { workload, ..self }
    }

    /// Sets the [`information`](Self::information).
    #[must_use]
    pub fn with_information(self, information: Information) -> Self {
        Self { information, ..self }
    }

    /// Sets the [`limits`](Self::limits).
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Sets the token that can [`cancel`](Self::cancel) the load.
    #[must_use]
    pub fn with_cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: Some(token), ..self }
    }

    pub(crate) fn on_prover(limits: &Limits) -> Self {
        Self::default().with_engine(Engine::Prover).with_limits(limits.clone())
    }

    /// These options for a game that has had others. It keeps what its players are told, unless these say.
    pub(super) fn over(&self, old: &Self) -> Self {
        match self.information {
            Information::Auto => self.clone().with_information(old.information),
            _ => self.clone(),
        }
    }

    pub(super) fn cancel_token(&self) -> CancelToken {
        self.cancel.clone().unwrap_or_default()
    }
}

/// What answers the questions. Both engines give the same answers, and the same matches for a seed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// For each question, whichever costs less. The propnet is built at the load if the [`Workload`] repays that, and
    /// otherwise when something needs it, or on another thread once a reasoner has worked longer than that job would take.
    #[default]
    Auto,
    /// Resolution on the rules. It starts at once and runs every game.
    Prover,
    /// A Boolean circuit. It is much faster, but takes time to build and declines some games. A later release may
    /// accept a game that this one declines.
    Propnet,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Prover => "prover",
            Self::Propnet => "propnet",
        })
    }
}

impl FromStr for Engine {
    type Err = Error;

    /// Reads what `Display` writes.
    fn from_str(name: &str) -> Result<Self, Error> {
        let known = [Self::Auto, Self::Prover, Self::Propnet].into_iter().find(|it| it.to_string() == name);
        known.ok_or_else(|| Error::new(ErrorKind::Input, "the engines are auto, prover and propnet"))
    }
}

/// What the players of a match are told. Hosts differ on a game with `random` but no `sees`: ggp-base shows all its
/// moves, and Dresden's controller none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Information {
    /// Only their percepts if the rules define `sees`, and otherwise everything. In
    /// [`Game::with_options`](crate::Game::with_options), this keeps the game's setting.
    #[default]
    Auto,
    /// Only their own moves and their percepts, of which there are none without `sees`.
    Hidden,
    /// The state and every move, whatever `sees` says.
    Open,
}

/// A rough size for the job ahead. It affects speed only.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Workload {
    /// Not known. A propnet is given two seconds to build.
    #[default]
    Unknown,
    /// About this many states, one at a time.
    States(u64),
    /// About this many random playouts, in batches.
    Playouts(u64),
    /// As much work as fits in this time.
    Time(Duration),
    /// As many random playouts, in batches, as fit in this time.
    PlayoutTime(Duration),
}

impl Workload {
    /// How many states of this job can be played together.
    pub(super) fn playouts_at_once(self) -> u64 {
        match self {
            Self::Playouts(playouts) => playouts,
            Self::PlayoutTime(_) => u64::MAX,
            Self::Unknown | Self::States(_) | Self::Time(_) => 1,
        }
    }
}
