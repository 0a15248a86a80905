//! What a verification reports.

use std::fmt;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::analysis::fuzz::Fault;
use crate::record::Record;

/// Something that may hold of every match of a game. It displays as its name in JSON, such as `turn_taking`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Property {
    /// Every role has a legal move in every reachable state that is not terminal.
    Playable,
    /// Every role but chance has exactly one goal, an integer from 0 to 100, in every reachable terminal state.
    Goals,
    /// No match goes on for ever.
    Terminates,
    /// At most one role has a choice in any reachable state. Chance counts as a role.
    TurnTaking,
    /// The goals of the roles other than chance have a sum, and the same, in every reachable terminal state.
    ConstantSum,
}

impl Property {
    pub(super) const ALL: [Self; 5] =
        [Self::Playable, Self::Goals, Self::Terminates, Self::TurnTaking, Self::ConstantSum];

    /// Whether a game needs this property to be sound.
    pub fn is_required(self) -> bool {
        matches!(self, Self::Playable | Self::Goals | Self::Terminates)
    }
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Playable => "playable",
            Self::Goals => "goals",
            Self::Terminates => "terminates",
            Self::TurnTaking => "turn_taking",
            Self::ConstantSum => "constant_sum",
        })
    }
}

/// Whether a [`Property`] holds.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// It does.
    Proved(ProofMethod),
    /// It does not.
    Refuted(Box<Counterexample>),
    /// It is not known. The text says what stopped each method.
    Unknown(String),
}

/// How a [`Property`] was proved. It displays as a phrase for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProofMethod {
    /// Every reachable state was looked at.
    #[non_exhaustive]
    Search {
        /// How many there are.
        states: u64,
    },
    /// It holds in all matches up to some length, and none is longer.
    #[non_exhaustive]
    BoundedSearch {
        /// That length.
        steps: usize,
    },
    /// It holds at first, and every step keeps it.
    #[non_exhaustive]
    Induction {
        /// How many steps before a state were taken into account.
        depth: usize,
        /// How many invariants were proved to help it.
        invariants: usize,
    },
    /// Some measures of a state can change in only one direction, and play cannot go on for long without changing one.
    #[non_exhaustive]
    Ranking {
        /// How many there are. Each is a fluent, or the number of true fluents in a set.
        measures: usize,
    },
}

impl fmt::Display for ProofMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: u64| if count == 1 { "" } else { "s" };
        match *self {
            Self::Search { states } => {
                write!(f, "by a search of all {states} reachable state{}", plural(states))
            }
            Self::BoundedSearch { steps } => {
                write!(f, "by a bounded search, since no match has over {steps} step{}", plural(steps as u64))
            }
            Self::Induction { depth, invariants } => {
                let [steps, more] = [depth, invariants].map(|count| plural(count as u64));
                write!(f, "by induction over {depth} step{steps}, with {invariants} invariant{more}")
            }
            Self::Ranking { measures } => {
                write!(f, "by a ranking with {measures} measure{}", plural(measures as u64))
            }
        }
    }
}

/// A match that refutes a [`Property`]. The prover has replayed it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// What it shows, in words.
    pub message: String,
    /// The joint moves from the initial state, as in a [`Record`].
    pub moves: Vec<Vec<String>>,
    /// If it shows a second sum of the goals, a match with the first.
    pub other_moves: Option<Vec<Vec<String>>>,
    /// For a [required](Property::is_required) property, the fault with its rules.
    pub fault: Option<Fault>,
}

/// What a [`Verifier`](super::Verifier) has found. It serialises to the JSON of `hornet verify`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// Each property, with its verdict.
    #[serde(serialize_with = "by_name")]
    pub properties: Vec<(Property, Verdict)>,
    /// Whether the job was cancelled.
    pub interrupted: bool,
    /// Whether the system's memory stopped some method, so that more time may not help. It is not in the JSON.
    #[serde(skip)]
    pub lacked_memory: bool,
}

impl Verification {
    /// The verdict on one property.
    pub fn verdict(&self, property: Property) -> Option<&Verdict> {
        self.properties.iter().find(|(known, _)| *known == property).map(|(_, verdict)| verdict)
    }

    /// The matches that refute properties, in the order of those, numbered from 0.
    pub fn records(&self) -> Vec<Record> {
        let mut records = Vec::new();
        for (property, verdict) in &self.properties {
            let Verdict::Refuted(counterexample) = verdict else { continue };
            for moves in [&counterexample.moves].into_iter().chain(&counterexample.other_moves) {
                let is_completed = matches!(property, Property::Goals | Property::ConstantSum);
                records.push(Record {
                    number: Some(records.len() as u64),
                    moves: moves.clone(),
                    is_completed,
                    ..Record::default()
                });
            }
        }
        records
    }

    /// Whether the [required](Property::is_required) properties hold; `None` if that is not known.
    pub fn is_sound(&self) -> Option<bool> {
        let mut required = self.properties.iter().filter(|(property, _)| property.is_required());
        if required.clone().any(|(_, verdict)| matches!(verdict, Verdict::Refuted(_))) {
            return Some(false);
        }
        required.all(|(_, verdict)| matches!(verdict, Verdict::Proved(_))).then_some(true)
    }
}

fn by_name<S: Serializer>(properties: &[(Property, Verdict)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(properties.iter().map(|(property, verdict)| (property.to_string(), verdict)))
}

impl Serialize for Verdict {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (result, message) = match self {
            Self::Proved(method) => ("proved", method.to_string()),
            Self::Refuted(counterexample) => ("refuted", counterexample.message.clone()),
            Self::Unknown(reason) => ("unknown", reason.clone()),
        };
        let mut fields = serializer.serialize_map(None)?;
        fields.serialize_entry("result", result)?;
        fields.serialize_entry("message", &message)?;
        match self {
            Self::Proved(ProofMethod::Search { .. }) => fields.serialize_entry("method", "search")?,
            Self::Proved(ProofMethod::BoundedSearch { .. }) => {
                fields.serialize_entry("method", "bounded-search")?
            }
            Self::Proved(ProofMethod::Induction { .. }) => fields.serialize_entry("method", "induction")?,
            Self::Proved(ProofMethod::Ranking { .. }) => fields.serialize_entry("method", "ranking")?,
            Self::Refuted(counterexample) => {
                fields.serialize_entry("moves", &counterexample.moves)?;
                if let Some(moves) = &counterexample.other_moves {
                    fields.serialize_entry("other_moves", moves)?;
                }
            }
            Self::Unknown(_) => {}
        }
        fields.end()
    }
}
