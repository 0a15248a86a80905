//! What play-testing reports.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::analysis::trace::FaultKind;
use crate::base::location::Location;
use crate::game::Engine;
use crate::record::Record;
use crate::term::Term;

/// What a [`Fuzzer`](super::Fuzzer) found. It serialises to the JSON of `hornet fuzz`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FuzzReport {
    /// The engine that played the last batch of matches.
    pub engine: Engine,
    /// The seed of the run.
    pub seed: u64,
    /// How many matches were played.
    pub matches: u64,
    /// How many joint moves were played.
    pub states: u64,
    /// At most one fault of each kind.
    pub faults: Vec<Fault>,
    /// In how many of the matches every state was watched, for the next two fields.
    pub watched: u64,
    /// The rules whose body held in no state, in the order of the file.
    pub never_fired: Vec<Location>,
    /// The moves that the rules name, and that no role could ever make.
    pub never_legal: Vec<Term>,
    /// Whether the run was cancelled.
    pub interrupted: bool,
}

impl FuzzReport {
    /// Whether no fault was found, but in too few matches for that to mean much.
    pub fn is_inconclusive(&self) -> bool {
        const ENOUGH_MATCHES: u64 = 100;
        self.faults.is_empty() && self.matches < ENOUGH_MATCHES
    }

    /// The match that shows each fault, numbered from 0.
    pub fn records(&self) -> Vec<Record> {
        let record = |(number, fault): (u64, &Fault)| Record {
            number: Some(number),
            seed: Some(self.seed),
            moves: fault.moves.clone(),
            is_completed: !matches!(fault.kind, FaultKind::NoLegalMove | FaultKind::Endless),
            ..Record::default()
        };
        (0..).zip(&self.faults).map(record).collect()
    }
}

/// How far a [`Fuzzer`](super::Fuzzer) has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FuzzProgress {
    /// How many matches have been played.
    pub matches: u64,
    /// The kinds of fault that they have shown.
    pub faults: Vec<FaultKind>,
}

/// A fault of a game: what went wrong for whom, how to get there, and which rules are concerned.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fault {
    /// What went wrong.
    pub kind: FaultKind,
    /// The affected role, if any.
    pub role: Option<Term>,
    /// The fault in words.
    pub message: String,
    /// The joint moves from the initial state to the one at fault, as in a [`Record`].
    pub moves: Vec<Vec<String>>,
    /// The rules concerned that hold in that state.
    pub holding: Vec<Location>,
    /// The rules that would have prevented the fault, had one of them held.
    pub failing: Vec<Location>,
}

impl Serialize for FuzzReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("FuzzReport", 10)?;
        fields.serialize_field("engine", &self.engine.to_string())?;
        fields.serialize_field("faults", &self.faults)?;
        fields.serialize_field("inconclusive", &self.is_inconclusive())?;
        fields.serialize_field("interrupted", &self.interrupted)?;
        fields.serialize_field("matches", &self.matches)?;
        fields.serialize_field("never_fired", &self.never_fired)?;
        fields.serialize_field("never_legal", &self.never_legal)?;
        fields.serialize_field("seed", &self.seed)?;
        fields.serialize_field("states", &self.states)?;
        fields.serialize_field("watched", &self.watched)?;
        fields.end()
    }
}

impl Serialize for Fault {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(serde::Serialize)]
        struct Rule<'a> {
            column: usize,
            holds: bool,
            line: usize,
            text: &'a str,
        }

        let mut rules = Vec::new();
        for (locations, holds) in [(&self.holding, true), (&self.failing, false)] {
            for at in locations {
                rules.push(Rule { column: at.column(), holds, line: at.line(), text: at.text() });
            }
        }
        let mut fields = serializer.serialize_struct("Fault", 5)?;
        fields.serialize_field("kind", &self.kind)?;
        fields.serialize_field("message", &self.message)?;
        fields.serialize_field("moves", &self.moves)?;
        fields.serialize_field("role", &self.role)?;
        fields.serialize_field("rules", &rules)?;
        fields.end()
    }
}
