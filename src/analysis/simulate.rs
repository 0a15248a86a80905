//! Many matches on many threads: uniformly random ones in batches, or a tournament among players.

use std::collections::hash_map::Entry;
use std::fmt;
use std::ops::Range;

use serde::{Serialize, Serializer};

use super::parallel::OrderedPool;
use super::shard::Shard;
use super::stats::MatchStats;
use super::summary::Summary;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, Result};
use crate::base::hash::IdMap;
use crate::base::sort::DynSort;
use crate::base::threads::cores;
use crate::game::{Ending, Game, Move, Playout, Playouts, PropnetBuild, Reasoner};
use crate::play::host::Match;
use crate::play::match_state::too_long;
use crate::play::player::Player;
use crate::record::{Line, RecordWriter};

/// Bounds the text that waits to be written.
const MAX_RECORDED_AT_ONCE: u64 = 2048;

/// Plays many matches and summarises them. Every role moves at random, unless it is given [a player](Self::with_player).
///
/// A match depends only on the seed and its number: not on the engine, the threads or the other matches. So a run can
/// be split by ranges of numbers or by [`Shard`]s, and its summaries [merged](Summary::merge).
///
/// ```
/// use hornet::analysis::Simulation;
/// use hornet::{Game, LegalPlayer, RandomPlayer};
///
/// let game = Game::bundled("tic-tac-toe")?;
/// let summary = Simulation::new(&game, 0..1000).with_seed(7).run()?;
/// assert!(summary.roles[0].wins > summary.roles[1].wins);
///
/// let tournament = Simulation::new(&game, 0..20)
///     .with_player("first", LegalPlayer::new)
///     .with_player("any", RandomPlayer::new)
///     .with_rotation()
///     .run()?;
/// assert_eq!(tournament.players[0].wins + tournament.players[1].wins + tournament.draws, 20);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Debug)]
#[doc(alias = "tournament")]
#[must_use = "nothing is played until `run` is called"]
pub struct Simulation<'a> {
    game: Game,
    settings: MatchSettings<'a>,
    threads: usize,
    records: Option<RecordWriter<'a>>,
    build: Option<PropnetBuild>,
    cancel: CancelToken,
}

/// What the threads of a simulation share.
#[derive(Debug)]
struct MatchSettings<'a> {
    numbers: Range<u64>,
    seed: u64,
    shard: Shard,
    entrants: Vec<Entrant<'a>>,
    rotates: bool,
    is_recorded: bool,
}

struct Entrant<'a> {
    name: String,
    new_player: Box<dyn Fn() -> Box<dyn Player + 'a> + Send + Sync + 'a>,
}

impl fmt::Debug for Entrant<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

impl<'a> Simulation<'a> {
    /// The matches with these numbers, with the seed 0, on all cores.
    pub fn new(game: &Game, numbers: Range<u64>) -> Self {
        let settings = MatchSettings {
            numbers,
            seed: 0,
            shard: Shard::default(),
            entrants: Vec::new(),
            rotates: false,
            is_recorded: false,
        };
        Self {
            game: game.clone(),
            settings,
            threads: cores(),
            records: None,
            build: None,
            cancel: CancelToken::new(),
        }
    }

    /// Sets the seed, from which all random choices follow.
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Plays only those of the matches that fall to a shard.
    pub fn with_shard(mut self, shard: Shard) -> Self {
        self.settings.shard = shard;
        self
    }

    /// Plays on this many threads, and at least one.
    pub fn with_threads(self, count: usize) -> Self {
        Self { threads: count.max(1), ..self }
    }

    /// Gives the next of the game's [`player_roles`](Game::player_roles) a player; then each needs one.
    ///
    /// Every thread calls `new_player` once, and that player plays many matches, without clocks. The results repeat for
    /// a seed if its moves depend only on the match that it is in.
    pub fn with_player<P: Player + 'a>(
        mut self,
        name: &str,
        new_player: impl Fn() -> P + Send + Sync + 'a,
    ) -> Self {
        let entrant = Entrant { name: name.to_owned(), new_player: Box::new(move || Box::new(new_player())) };
        self.settings.entrants.push(entrant);
        self
    }

    /// Moves every player on by one role after each match.
    pub fn with_rotation(mut self) -> Self {
        self.settings.rotates = true;
        self
    }

    /// Writes every match, in the order of their numbers, and then [finishes](RecordWriter::finish) the writer.
    pub fn with_records(mut self, writer: RecordWriter<'a>) -> Self {
        self.records = Some(writer);
        self.settings.is_recorded = true;
        self
    }

    /// Changes to the propnet when a build, started from this job's game, has ended.
    pub fn with_build(self, build: PropnetBuild) -> Self {
        Self { build: Some(build), ..self }
    }

    /// Lets a token end the run early. The summary and the records then have the first matches, with no gap, and the
    /// summary is marked [`interrupted`](Summary::interrupted).
    pub fn with_cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: token, ..self }
    }

    /// Plays the matches.
    ///
    /// # Errors
    /// If the number of players is wrong, a player fails, the rules reach a limit, or a record cannot be written. A
    /// match that passes [`Limits::match_steps`](crate::Limits::match_steps) is such an error, and the last to be recorded.
    pub fn run(self) -> Result<Summary> {
        self.run_with_progress(|_| {})
    }

    /// Like [`run`](Self::run), and shows `on_progress` the summary so far after each batch of matches.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_with_progress(self, mut on_progress: impl FnMut(&Summary)) -> Result<Summary> {
        self.simulate(&mut on_progress)
    }

    fn simulate(self, on_progress: &mut dyn FnMut(&Summary)) -> Result<Summary> {
        let Self { game, settings, threads, mut records, build, cancel } = self;
        let count = settings.shard.share_of(settings.numbers.clone());
        if !settings.entrants.is_empty() {
            Match::new(&game).check_player_count(settings.entrants.len())?;
        }
        let game = game.following(build.as_ref())?;
        let mut total = Summary::new(&game, settings.seed, &settings.names())?;
        let mut pool = OrderedPool::new(0..count, threads, &cancel);
        let is_random = settings.entrants.is_empty();
        if is_random {
            pool = pool.of_playouts(&game);
        }
        if settings.is_recorded {
            pool.max_batch = MAX_RECORDED_AT_ONCE;
        }
        pool.run(
            &|| {
                let mut worker = Simulator::new(&game, &settings, &cancel);
                Box::new(move |indices| worker.play(indices))
            },
            &mut |batch: BatchResult| {
                total.merge(&batch.summary)?;
                total.engine = game.engine_for(if is_random { count } else { 1 });
                if let Some(records) = &mut records {
                    records.write_lines(&batch.lines)?;
                }
                on_progress(&total);
                batch.error.map_or(Ok(()), Err)
            },
        )?;
        records.map_or(Ok(()), RecordWriter::finish)?;
        total.interrupted = total.matches < count;
        Ok(total)
    }
}

impl MatchSettings<'_> {
    fn number(&self, index: u64) -> u64 {
        self.shard.number(self.numbers.start, index)
    }

    fn names(&self) -> Vec<String> {
        self.entrants.iter().map(|entrant| entrant.name.clone()).collect()
    }
}

/// The results of some consecutive matches.
struct BatchResult {
    summary: Summary,
    /// Their lines of the record.
    lines: Vec<u8>,
    /// What ends the run after these matches.
    error: Option<Error>,
}

/// One thread of a simulation.
struct Simulator<'s, 'a> {
    settings: &'s MatchSettings<'a>,
    reasoner: Reasoner,
    players: Vec<Box<dyn Player + 'a>>,
    /// Each move's KIF, made once.
    move_names: IdMap<Move, String>,
    /// A child of the job's, since every turn clones it and threads would contend for one reference count.
    cancel: CancelToken,
}

impl<'s, 'a> Simulator<'s, 'a> {
    fn new(game: &Game, settings: &'s MatchSettings<'a>, cancel: &CancelToken) -> Self {
        let cancel = cancel.child();
        let mut reasoner = game.reasoner();
        reasoner.set_cancel_token(cancel.clone());
        let players = settings.entrants.iter().map(|entrant| (entrant.new_player)()).collect();
        Self { settings, reasoner, players, move_names: IdMap::default(), cancel }
    }

    fn play(&mut self, indices: Range<u64>) -> Result<BatchResult> {
        let game = self.reasoner.game().clone();
        let summary = Summary::new(&game, self.settings.seed, &self.settings.names())?;
        let mut batch = BatchResult { summary, lines: Vec::new(), error: None };
        let mut stats = MatchStats::new(&game);
        if self.players.is_empty() {
            batch.lines = self.play_randomly(&game, indices, &mut stats)?;
        } else {
            self.play_tournament(&game, indices, &mut stats, &mut batch)?;
        }
        stats.summarise(&mut batch.summary);
        batch.error = batch.error.or(stats.too_long.first.map(|number| too_long(&game, number)));
        Ok(batch)
    }

    /// Returns the lines of the record.
    fn play_randomly(&mut self, game: &Game, indices: Range<u64>, stats: &mut MatchStats) -> Result<Vec<u8>> {
        let MatchSettings { seed, shard, is_recorded, .. } = *self.settings;
        let playouts = Playouts::new(indices.end - indices.start, seed)
            .numbered(self.settings.number(indices.start), shard.stride());
        let mut count = |one: Playout| stats.add(one.number(), one.steps(), one.ending(), one.goals());
        if !is_recorded {
            self.reasoner.playouts(&game.initial_state(), playouts, count)?;
            return Ok(Vec::new());
        }
        let mut text = Vec::new();
        // Each match's number and its place in the text. Matches end in any order, so these are sorted afterwards.
        let mut lines = Vec::new();
        let mut written = Ok(());
        self.reasoner.playouts(&game.initial_state(), playouts.with_moves(), |playout| {
            count(playout);
            let start = text.len();
            if written.is_ok() {
                written = append_record(game, seed, playout, &mut self.move_names, &mut text);
            }
            lines.push((playout.number(), start..text.len()));
        })?;
        written?;
        lines.dyn_sort_by_key(|&(number, _)| number);
        let mut sorted = Vec::with_capacity(text.len());
        for (number, range) in lines {
            if stats.too_long.first.is_none_or(|last| number <= last) {
                sorted.extend_from_slice(&text[range]);
            }
        }
        Ok(sorted)
    }

    /// A match draws the same random numbers as the random one with its number, so `random` players repeat that.
    fn play_tournament(
        &mut self,
        game: &Game,
        indices: Range<u64>,
        stats: &mut MatchStats,
        batch: &mut BatchResult,
    ) -> Result<()> {
        let roles = game.player_roles();
        // The counts as they would be if each player had kept its first role.
        let mut by_player = MatchStats::new(game);
        let host = Match::new(game).with_seed(self.settings.seed).with_cancel_token(self.cancel.clone());
        for number in indices.map(|index| self.settings.number(index)) {
            let shift = if self.settings.rotates { (number % roles.len() as u64) as usize } else { 0 };
            let mut players: Vec<&mut dyn Player> =
                self.players.iter_mut().map(|player| player as _).collect();
            players.rotate_right(shift);
            let host = host.clone().with_number(number);
            let report = match host.host(&mut self.reasoner, &mut players, &mut |_, _| {}) {
                Ok(report) => report,
                Err(failure) => {
                    batch.error = Some(failure.error);
                    break;
                }
            };
            let Some(ending) = report.ending() else {
                batch.error = Some(Error::cancelled());
                break;
            };
            let steps = report.moves().len() as u32;
            let mut goals = report.goals().to_vec();
            for (player, first) in roles.iter().enumerate() {
                goals[first.index()] = report.goals()[roles[(player + shift) % roles.len()].index()];
            }
            stats.add(number, steps, ending, report.goals());
            by_player.add(number, steps, ending, &goals);
            if self.settings.is_recorded {
                let mut names = self.settings.names();
                names.rotate_right(shift);
                host.record(&report, &names)?.line().append_to(&mut batch.lines);
            }
            if ending == Ending::TooLong {
                break;
            }
        }
        for (role, scores) in roles.iter().zip(&mut batch.summary.players) {
            by_player.score(role.index(), scores);
        }
        Ok(())
    }
}

fn append_record(
    game: &Game,
    seed: u64,
    playout: Playout,
    move_names: &mut IdMap<Move, String>,
    text: &mut Vec<u8>,
) -> Result<()> {
    for &mv in playout.moves().flatten() {
        if let Entry::Vacant(new) = move_names.entry(mv) {
            new.insert(game.move_term(mv)?.to_string());
        }
    }
    let is_completed = playout.ending() == Ending::Terminal;
    let goals = if is_completed { playout.goals() } else { &[] };
    let moves = AsKif { moves: playout, names: move_names };
    Line::new(Some(playout.number()), Some(seed), moves, is_completed, goals).append_to(text);
    Ok(())
}

/// Moves that serialise as their names, without a copy.
struct AsKif<'a, Moves> {
    moves: Moves,
    names: &'a IdMap<Move, String>,
}

impl Serialize for AsKif<'_, Playout<'_>> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.moves.moves().map(|moves| AsKif { moves, names: self.names }))
    }
}

impl Serialize for AsKif<'_, &[Move]> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.moves.iter().map(|mv| &self.names[mv]))
    }
}
