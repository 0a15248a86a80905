//! Match files: JSON Lines with one match a line, under the field names of ggp-base's match files.
//!
//! Both directions stream, so a file may be of any size. Fields are only ever added; a reader ignores those
//! that it does not know.

mod decode;
mod reader;
pub(crate) mod replay;
mod writer;

use serde::{Deserialize, Serialize};

pub(crate) use reader::{Entry, RecordReader};
pub(crate) use writer::RecordWriter;

use crate::base::error::Result;
use crate::game::{Game, Move};

/// Goes up only if a field changes its meaning.
const VERSION: u32 = 1;

/// One match. `Moves` is anything that serialises as a list of joint moves, each a list of KIF strings.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Record<Moves = Vec<Vec<String>>> {
    pub(crate) version: Version,
    /// Its number in the run, which with the seed determines a random match.
    pub(crate) number: u64,
    pub(crate) seed: u64,
    /// Who played each role; empty if all played at random.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) player_names_from_host: Vec<String>,
    pub(crate) moves: Moves,
    /// Whether the match reached a terminal state.
    pub(crate) is_completed: bool,
    /// Empty unless the match is completed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) goal_values: Vec<Option<i32>>,
    /// For a hosted match: a row for the start and one for each step, with `""`, `TO`, `CE` or `IL <move>`
    /// for each role.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) errors: Vec<Vec<String>>,
}

/// The version of the format; by default, this one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Version(u32);

impl Default for Version {
    fn default() -> Self {
        Self(VERSION)
    }
}

/// A joint move as a record holds it.
pub(crate) fn spell(game: &Game, joint_move: &[Move]) -> Result<Vec<String>> {
    joint_move.iter().map(|&mv| Ok(game.move_term(mv)?.to_string())).collect()
}
