//! One recorded match, and its line of JSON.

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

use crate::base::error::{Error, ErrorKind, Result};
use crate::game::{Game, Move};

/// Goes up only if a field changes its meaning.
const VERSION: u32 = 1;

/// One match. It serialises to its line in a match file.
///
/// Only `moves` is required of a file. Other programs may use the other names for something else, so a value that
/// does not fit is read as absent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// Its number in the run, which with the seed determines a random match.
    pub number: Option<u64>,
    /// The seed of the run.
    pub seed: Option<u64>,
    /// Who played each role; empty if all played at random.
    pub player_names: Vec<String>,
    /// The joint moves, each a KIF string for every role.
    pub moves: Vec<Vec<String>>,
    /// Whether the match reached a terminal state.
    pub is_completed: bool,
    /// Each role's score; empty unless the match is completed.
    pub goals: Vec<Option<i32>>,
    /// For a match under clocks, a row for the start and one for each step. Each role has `""` or the
    /// [code](crate::PlayerError::code) of its error.
    pub errors: Vec<Vec<String>>,
    /// Where the rules are, in a match from ggp-base or from ggp.org's archive.
    pub game_url: Option<String>,
    pub(crate) place: FilePosition,
}

impl Record {
    /// A record of these joint moves, and nothing else.
    ///
    /// # Errors
    /// If a move belongs to another game.
    pub fn new(game: &Game, moves: &[Vec<Move>]) -> Result<Self> {
        let moves = moves.iter().map(|joint_move| to_kif(game, joint_move)).collect::<Result<_>>()?;
        Ok(Self { moves, ..Self::default() })
    }

    /// The game's name in [`game_url`](Self::game_url): `ticTacToe` in `http://games.ggp.org/base/games/ticTacToe/v0/`.
    pub fn game_name(&self) -> Option<&str> {
        let is_version =
            |part: &str| part.strip_prefix('v').is_some_and(|number| number.parse::<u32>().is_ok());
        self.game_url.as_deref()?.rsplit('/').find(|part| !part.is_empty() && !is_version(part))
    }

    pub(crate) fn line(&self) -> Line<'_, &[Vec<String>]> {
        Line {
            player_names_from_host: &self.player_names,
            errors: &self.errors,
            game_url: self.game_url.as_deref(),
            ..Line::new(self.number, self.seed, &self.moves[..], self.is_completed, &self.goals)
        }
    }
}

impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.line().serialize(serializer)
    }
}

fn to_kif(game: &Game, joint_move: &[Move]) -> Result<Vec<String>> {
    joint_move.iter().map(|&mv| Ok(game.move_term(mv)?.to_string())).collect()
}

/// A record as it is written, borrowed so that a simulation need not allocate one for each match. `Moves` serialises
/// as a list of joint moves.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Line<'a, Moves> {
    version: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    number: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    player_names_from_host: &'a [String],
    moves: Moves,
    is_completed: bool,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    goal_values: &'a [Option<i32>],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    errors: &'a [Vec<String>],
    #[serde(rename = "gameMetaURL", skip_serializing_if = "Option::is_none")]
    game_url: Option<&'a str>,
}

impl<'a, Moves: Serialize> Line<'a, Moves> {
    pub(crate) fn new(
        number: Option<u64>,
        seed: Option<u64>,
        moves: Moves,
        is_completed: bool,
        goal_values: &'a [Option<i32>],
    ) -> Self {
        Self {
            version: VERSION,
            number,
            seed,
            player_names_from_host: &[],
            moves,
            is_completed,
            goal_values,
            errors: &[],
            game_url: None,
        }
    }

    pub(crate) fn append_to(&self, text: &mut Vec<u8>) {
        serde_json::to_writer(&mut *text, self).expect("numbers and strings can be written to memory");
        text.push(b'\n');
    }
}

/// A record as it is read, before the optional fields are checked.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a match, which is an object with `moves`")]
pub(super) struct RawRecord {
    moves: Vec<Vec<String>>,
    #[serde(default)]
    version: Value,
    #[serde(default)]
    number: Value,
    #[serde(default)]
    seed: Value,
    #[serde(default)]
    player_names_from_host: Value,
    #[serde(default)]
    is_completed: Value,
    #[serde(default)]
    goal_values: Value,
    #[serde(default)]
    errors: Value,
    #[serde(default, rename = "gameMetaURL")]
    game_url: Value,
}

impl RawRecord {
    /// Reads a match, or a line of ggp.org's archive, which has one as its `data`.
    pub(super) fn parse(text: &str) -> serde_json::Result<Self> {
        #[derive(Deserialize)]
        struct Archived {
            data: RawRecord,
        }
        serde_json::from_str(text).or_else(|error| {
            serde_json::from_str(text).map(|archived: Archived| archived.data).map_err(|_| error)
        })
    }

    pub(super) fn into_record(self, place: FilePosition) -> Result<Record> {
        if self.version.as_u64().and_then(|version| u32::try_from(version).ok()) > Some(VERSION) {
            let message = format!("{place}: this record is in a newer format; upgrade Hornet to read it");
            return Err(Error::new(ErrorKind::Input, message));
        }
        let strings = |list: &Value| list_of(list, |text| text.as_str().map(str::to_owned));
        let goal = |goal: &Value| match goal {
            Value::Null => Some(None),
            _ => i32::try_from(goal.as_i64()?).ok().map(Some),
        };
        Ok(Record {
            number: self.number.as_u64(),
            seed: self.seed.as_u64(),
            player_names: strings(&self.player_names_from_host).unwrap_or_default(),
            moves: self.moves,
            is_completed: self.is_completed == true,
            goals: list_of(&self.goal_values, goal).unwrap_or_default(),
            errors: list_of(&self.errors, strings).unwrap_or_default(),
            game_url: self.game_url.as_str().map(str::to_owned),
            place,
        })
    }
}

fn list_of<T>(list: &Value, read: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    list.as_array()?.iter().map(read).collect()
}

/// Where a match was read from, for messages. It plays no part in comparing records.
#[derive(Clone, Debug, Default)]
pub(crate) struct FilePosition {
    pub(super) file: String,
    /// Where the match starts, from 1; 0 if it was not read from a file.
    pub(super) line: usize,
    /// Its position among the file's matches, from 0.
    pub(super) index: u64,
}

impl PartialEq for FilePosition {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for FilePosition {}

impl fmt::Display for FilePosition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => f.write_str("the match"),
            line => write!(f, "{}:{line}: match {}", self.file, self.index),
        }
    }
}
