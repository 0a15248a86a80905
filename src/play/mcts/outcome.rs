//! Exact results, and how much of a move is proved.

use smallvec::SmallVec;

use crate::base::hash::IdMap;

/// A goal for each role.
pub(super) type Values = SmallVec<[f64; 4]>;

/// An interned goal for each role: equal goals are the same outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Outcome(u32);

#[derive(Debug, Default)]
pub(super) struct Outcomes {
    values: Vec<Values>,
    names: IdMap<SmallVec<[u64; 4]>, Outcome>,
}

impl Outcomes {
    pub(super) fn intern(&mut self, values: &Values) -> Outcome {
        *self.names.entry(values.iter().map(|value| value.to_bits()).collect()).or_insert_with(|| {
            self.values.push(values.clone());
            Outcome(self.values.len() as u32 - 1)
        })
    }

    #[inline]
    pub(super) fn values(&self, outcome: Outcome) -> &[f64] {
        &self.values[outcome.0 as usize]
    }
}

/// What is proved of the joint moves that contain an arm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ProofStatus {
    Unknown,
    /// This many have this outcome, and the rest are open.
    Partial(Outcome, u32),
    Settled(Outcome),
    Mixed,
}

impl ProofStatus {
    #[inline]
    pub(super) fn settled(self) -> Option<Outcome> {
        if let Self::Settled(outcome) = self { Some(outcome) } else { None }
    }

    pub(super) fn with(self, outcome: Outcome, joint_moves: u64) -> Self {
        let proved = match self {
            Self::Unknown => 1,
            Self::Partial(known, count) if known == outcome => count + 1,
            _ => return Self::Mixed,
        };
        if u64::from(proved) == joint_moves { Self::Settled(outcome) } else { Self::Partial(outcome, proved) }
    }
}
