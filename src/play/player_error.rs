//! What a host holds against a player, and the codes that ggp-base's match files have for it.

use std::fmt;
use std::time::{Duration, Instant};

use crate::base::error::{ErrorKind, Result};

/// How late a reply may be and still count.
pub(crate) const GRACE: Duration = Duration::from_millis(250);

/// Why the referee did not take a player's answer. `Display` gives ggp-base's code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Foul {
    Late,
    /// With the reason.
    Connection(String),
    /// With the move.
    Illegal(String),
}

impl fmt::Display for Foul {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Late => f.write_str("TO"),
            Self::Connection(_) => f.write_str("CE"),
            Self::Illegal(mv) => write!(f, "IL {mv}"),
        }
    }
}

impl Foul {
    /// Reads a code, which does not say why a connection failed.
    pub(crate) fn from_code(code: &str) -> Option<Self> {
        match code {
            "TO" => Some(Self::Late),
            "CE" => Some(Self::Connection(String::new())),
            _ => code.strip_prefix("IL ").map(|mv| Self::Illegal(mv.to_owned())),
        }
    }
}

/// Asks a player. Under a clock, an `Io` error is a failed connection, and the message of an `IllegalMove` error
/// is the move: that is how a remote player reports them.
pub(super) fn judge<T>(clock: Option<Duration>, ask: impl FnOnce() -> Result<T>) -> Result<Result<T, Foul>> {
    let asked = Instant::now();
    let answer = ask();
    let Some(clock) = clock else { return answer.map(Ok) };
    let foul = match answer {
        Err(error) if !matches!(error.kind(), ErrorKind::Io | ErrorKind::IllegalMove) => return Err(error),
        _ if asked.elapsed() >= clock + GRACE => Foul::Late,
        Ok(answer) => return Ok(Ok(answer)),
        Err(error) if error.kind() == ErrorKind::Io => Foul::Connection(error.message().to_owned()),
        Err(error) => Foul::Illegal(error.message().to_owned()),
    };
    Ok(Err(foul))
}
