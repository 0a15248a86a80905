//! The traits that the public types promise. A private field can take one away unnoticed, and then this file
//! does not compile.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use hornet::logic::{Clause, Entailment, Formula, Literal, Proof, Reader, Step, Substitution, Unification};
use hornet::logic::{Disagreement, UnificationTrace};
use hornet::{analysis::*, board::*, protocol::*, query::*, *};

macro_rules! promise {
    ($($type:ty),+: $($bound:tt)+) => {
        const _: () = {
            const fn holds<T: $($bound)+>() {}
            $(holds::<$type>();)+
        };
    };
}

promise!(Role, Move, Playouts, Playout<'static>, Ending, Engine, Workload: Copy + Eq + Hash + Debug + Send + Sync);
promise!(ErrorKind, Limit, Severity, Syntax: Copy + Eq + Hash + Debug + Send + Sync);
promise!(State, Term, Answer, Options, Limits, Literal: Clone + Eq + Hash + Debug + Send + Sync);
promise!(MatchReport, Substitution, Unification: Clone + Eq + Debug + Send + Sync);
promise!(Game, Source, Diagnostic, Match, Start, Turn, Finish: Clone + Debug + Send + Sync);
promise!(Reader, Formula, Clause, Entailment, Proof, Step: Clone + Debug + Send + Sync);
promise!(Role, Move: Ord);
promise!(CancelToken: Clone + Default + Eq + Hash + Debug + Send + Sync);
promise!(Reasoner, Batch, Encoding, JointMoves: Clone + Debug + Send + Sync);
promise!(KnowledgeBase, Server: Debug + Send + Sync);
promise!(RandomPlayer, LegalPlayer, MctsPlayer: Player + Default + Debug + Sync);
promise!(Box<dyn Player>: Player);
promise!(Error: std::error::Error + Clone + Send + Sync + 'static);
promise!(Term, Answer, Diagnostic, Severity, Engine, Limit, Formula, Clause, Proof, Substitution: Display);
promise!(Term, Answer, Clause: serde::Serialize);

promise!(Shard, FaultKind, ChangesWith, Reason, BuiltinPlayer: Copy + Eq + Hash + Debug + Send + Sync);
promise!(Shard, BuiltinPlayer, Address: std::str::FromStr<Err = Error>);
promise!(PlayerError, MctsConfig, Address: Clone + Eq + Hash + Debug + Send + Sync);
promise!(Summary, Scores, FaultCount, PathCounts, record::Record: Clone + Eq + Debug + Send + Sync);
promise!(Picture, Grid, Layer, UnificationTrace, Disagreement: Clone + Eq + Debug + Send + Sync);
promise!(Fuzzer, FuzzReport, FuzzProgress, Fault, Perft, Benchmark, BenchReport: Clone + Debug + Send + Sync);
promise!(Inspection, Board, Location, Explanation, ProofLine, record::Step: Clone + Debug + Send + Sync);
promise!(learn::Transition: Clone + Eq + Debug + Send + Sync);
promise!(learn::Environment: Clone + Debug + Send);
promise!(record::Page: Debug + Send);
promise!(PropnetBuild: Clone + Debug + Send + Sync);
promise!(Session, RemotePlayer: Debug + Send + Sync);
promise!(Simulation<'static>, InteractiveMatch: Debug + Send);
promise!(record::RecordReader<'static>, record::RecordWriter<'static>, record::Replay<'static>: Debug + Send);
promise!(RemotePlayer: Player);
promise!(PlayerError, MatchError: std::error::Error + Into<Error> + Clone + Send + Sync + 'static);
promise!(FaultKind, BuiltinPlayer, Address: Display);
promise!(FuzzReport, PathCounts, BenchReport, Explanation, record::Record, record::Step: serde::Serialize);
promise!(Summary: serde::Serialize + serde::de::DeserializeOwned);
promise!(Game, Error, Match, MatchReport, Start, Turn, Finish, KnowledgeBase: std::panic::UnwindSafe + std::panic::RefUnwindSafe);
promise!(record::Page: Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe);
