//! Many uniformly random matches, on many threads. The tally and the record depend on the seed alone.

use std::collections::hash_map::Entry;
use std::ops::{ControlFlow, Range};
use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::analysis::parallel::Batches;
use crate::analysis::stats::Tally;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::sort::DynSort;
use crate::game::{Ending, Game, Move, Playout, Playouts, Reasoner};
use crate::record::Record;

/// Bounds the text that waits to be written.
const MAX_RECORDED_AT_ONCE: u64 = 2048;

/// One of several parts of a run: the matches whose number leaves `remainder` on division by `parts`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shard {
    remainder: u64,
    parts: u64,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self { remainder: 0, parts: 1 };

    /// How many of a run's matches fall to this shard.
    pub(crate) fn share_of(self, matches: u64) -> u64 {
        matches.saturating_sub(self.remainder).div_ceil(self.parts)
    }

    /// The number of this shard's `index`th match.
    pub(crate) fn number(self, index: u64) -> u64 {
        self.remainder + index * self.parts
    }
}

/// Reads `K/N`, with K from 1 to N.
impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once('/').map(|(part, parts)| (part.trim().parse::<u64>(), parts.trim().parse())) {
            Some((Ok(part @ 1..), Ok(parts))) if part <= parts => Ok(Self { remainder: part - 1, parts }),
            _ => Err("expected K/N with K from 1 to N, such as 3/8"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Simulation {
    /// In the whole run, of which only the shard is played.
    pub(crate) matches: u64,
    pub(crate) seed: u64,
    pub(crate) shard: Shard,
    pub(crate) threads: usize,
    pub(crate) recorded: bool,
}

/// What a batch yields: its counts, and its lines of the record.
type Played = (Tally, Vec<u8>);

impl Simulation {
    /// Plays until done or stopped. After each batch, in order, `each` gets the tally so far and the batch's
    /// lines of the record. A match that passes the limit on steps is the last to be recorded, and an error.
    pub(crate) fn run(
        &self,
        game: &Game,
        stop: &CancelToken,
        mut each: impl FnMut(&Tally, &[u8]) -> Result<()>,
    ) -> Result<Tally> {
        let mut batches =
            Batches::new(self.shard.share_of(self.matches), self.threads, stop).of_playouts(game);
        if self.recorded {
            batches.most = MAX_RECORDED_AT_ONCE;
        }
        let empty = Tally::new(game);
        let worker = || {
            let (mut reasoner, mut spellings, empty) = (game.reasoner(), Spellings::default(), &empty);
            move |indices| self.play(&mut reasoner, &mut spellings, empty.clone(), indices)
        };
        let mut total = empty.clone();
        let flow = batches.run(worker, |(tally, lines): Played| {
            total.merge(&tally);
            match (each(&total, &lines), total.too_long.first) {
                (Err(error), _) => ControlFlow::Break(error),
                (_, Some(number)) => ControlFlow::Break(crate::play::too_long(game, number)),
                _ => ControlFlow::Continue(()),
            }
        })?;
        flow.break_value().map_or(Ok(total), Err)
    }

    fn play(
        &self,
        reasoner: &mut Reasoner,
        spellings: &mut Spellings,
        mut tally: Tally,
        indices: Range<u64>,
    ) -> Result<Played> {
        let game = reasoner.game().clone();
        let batch = Playouts::new(indices.end - indices.start, self.seed)
            .numbered(self.shard.number(indices.start), self.shard.parts);
        let mut count = |one: Playout| tally.add(one.number(), one.steps(), one.ending(), one.goals());
        if !self.recorded {
            reasoner.playouts(&game.initial_state(), batch, count)?;
            return Ok((tally, Vec::new()));
        }
        // Matches end in any order, so their lines are sorted afterwards.
        let (mut text, mut lines, mut written) = (Vec::new(), Vec::new(), Ok(()));
        reasoner.playouts(&game.initial_state(), batch.with_moves(), |playout| {
            count(playout);
            let start = text.len();
            if written.is_ok() {
                written = self.append_record(&game, playout, spellings, &mut text);
            }
            lines.push((playout.number(), start..text.len()));
        })?;
        written?;
        lines.dyn_sort_by_key(|line| line.0);
        lines.retain(|line| tally.too_long.first.is_none_or(|last| line.0 <= last));
        Ok((tally, lines.into_iter().map(|line| &text[line.1]).collect::<Vec<_>>().concat()))
    }

    fn append_record(
        &self,
        game: &Game,
        playout: Playout,
        spellings: &mut Spellings,
        text: &mut Vec<u8>,
    ) -> Result<()> {
        for &mv in playout.moves().flatten() {
            if let Entry::Vacant(new) = spellings.entry(mv) {
                new.insert(game.move_term(mv)?.to_string());
            }
        }
        let is_completed = playout.ending() == Ending::Terminal;
        let record = Record {
            number: playout.number(),
            seed: self.seed,
            moves: Spelled(playout, spellings),
            is_completed,
            goal_values: if is_completed { playout.goals().to_vec() } else { Vec::new() },
            version: Default::default(),
            player_names_from_host: Vec::new(),
            errors: Vec::new(),
        };
        record.append_to(text)
    }
}

/// Each move's KIF, made once for each thread.
type Spellings = IdMap<Move, String>;

/// A match's moves, which serialise as their spellings without a copy.
struct Spelled<'a, Moves>(Moves, &'a Spellings);

impl Serialize for Spelled<'_, Playout<'_>> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.moves().map(|joint_move| Spelled(joint_move, self.1)))
    }
}

impl Serialize for Spelled<'_, &[Move]> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|mv| &self.1[mv]))
    }
}
