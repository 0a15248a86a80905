//! The traits that the public types promise. A private field can take one away unnoticed, and then this file
//! does not compile.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use hornet::logic::{Clause, Entailment, Formula, Literal, Proof, Reader, Step, Substitution, Unification};
use hornet::*;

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
