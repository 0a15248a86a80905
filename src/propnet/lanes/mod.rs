//! The evaluator for random playouts. A wire is a vector whose bit *i* belongs to match *i*, so one AND advances
//! hundreds of matches.

mod code;
mod program;
mod run;
mod schedule;
mod select;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt::Debug;

pub(super) use code::LaneCode;
pub(crate) use vector::MAX_LANES;

use super::Propnet;
use run::Workspace;
use vector::{Portable, Vector};

/// Matches to play from one state. They are numbered `first`, `first + stride` and so on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Batch<'a> {
    pub(crate) state: &'a [u64],
    pub(crate) seed: u64,
    pub(crate) count: u64,
    pub(crate) first: u64,
    pub(crate) stride: u64,
    pub(crate) max_steps: u32,
    pub(crate) with_moves: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Finished<'a> {
    pub(crate) number: u64,
    pub(crate) steps: u32,
    pub(crate) stop: Stop,
    pub(crate) goals: &'a [Option<i32>],
    /// One joint move after another, by their numbers in the legend.
    pub(crate) moves: &'a [u32],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Terminal,
    NoLegalMove(usize),
    TooLong,
}

/// A kind of vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    /// 64 lanes.
    Word,
    /// 256 lanes, in whatever registers the build's target always has.
    Portable,
    /// 256 lanes.
    Avx2,
    /// 512 lanes.
    Avx512,
}

impl Width {
    /// The widest that this processor has.
    pub(crate) fn widest() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(width) = x86::widest() {
            return width;
        }
        Self::Portable
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Word => "64, portable",
            Self::Portable => "256, portable",
            Self::Avx2 => "256, AVX2",
            Self::Avx512 => "512, AVX-512",
        }
    }

    /// Narrower vectors are cheaper to step, so a small batch takes the narrowest that suits it.
    fn for_batch(count: u64) -> Self {
        match Self::widest() {
            Self::Portable if count <= 64 => Self::Word,
            Self::Avx512 if count <= 256 => Self::Avx2,
            widest => widest,
        }
    }

    /// Falls back to the portable vector if the processor lacks this one.
    fn runner(self) -> Box<dyn Runner> {
        #[cfg(target_arch = "x86_64")]
        if let Some(runner) = x86::runner(self) {
            return runner;
        }
        match self {
            Self::Word => Box::new(Workspace::<Portable<1>>::new()),
            _ => Box::new(Workspace::<Portable<4>>::new()),
        }
    }
}

/// A workspace for some width.
trait Runner: Debug + Send + Sync {
    fn play(&mut self, propnet: &Propnet, batch: Batch<'_>, each: &mut dyn FnMut(Finished<'_>));
}

impl<const WORDS: usize> Runner for Workspace<Portable<WORDS>> {
    fn play(&mut self, propnet: &Propnet, batch: Batch<'_>, each: &mut dyn FnMut(Finished<'_>)) {
        const { assert!(Portable::<WORDS>::LANES <= MAX_LANES) };
        Workspace::play(self, propnet, batch, each);
    }
}

/// One thread's evaluator, for one propnet. It takes no memory until it is used.
#[derive(Debug, Default)]
pub(crate) struct Lanes {
    runners: [Option<Box<dyn Runner>>; 4],
}

impl Lanes {
    /// Plays a batch, and hands each match to `each` as it ends.
    pub(crate) fn play(&mut self, propnet: &Propnet, batch: Batch<'_>, each: &mut dyn FnMut(Finished<'_>)) {
        self.play_on(Width::for_batch(batch.count), propnet, batch, each);
    }

    pub(super) fn play_on(
        &mut self,
        width: Width,
        propnet: &Propnet,
        batch: Batch<'_>,
        each: &mut dyn FnMut(Finished<'_>),
    ) {
        self.runners[width as usize].get_or_insert_with(|| width.runner()).play(propnet, batch, each);
    }
}
