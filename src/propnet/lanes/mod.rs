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
use std::sync::Arc;

pub(super) use code::LaneCode;
pub(crate) use vector::MAX_LANES;

use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::primitives::{Playout, Playouts};
use run::{Batch, Workspace};
use vector::{Portable, Vector};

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
    fn play(&mut self, code: &LaneCode, batch: Batch<'_>, on_playout: &mut dyn FnMut(Playout<'_>));
}

impl<const WORDS: usize> Runner for Workspace<Portable<WORDS>> {
    fn play(&mut self, code: &LaneCode, batch: Batch<'_>, on_playout: &mut dyn FnMut(Playout<'_>)) {
        const { assert!(Portable::<WORDS>::LANES <= MAX_LANES) };
        Workspace::play(self, code, batch, on_playout);
    }
}

/// One thread's evaluator, for one propnet. It takes no memory until it is used.
#[derive(Debug)]
pub(crate) struct Lanes {
    code: Arc<LaneCode>,
    runners: [Option<Box<dyn Runner>>; 4],
    /// Overrides the choice by the size of the batch.
    width: Option<Width>,
}

impl Lanes {
    pub(super) fn new(code: Arc<LaneCode>) -> Self {
        Self { code, runners: Default::default(), width: None }
    }

    #[cfg(test)]
    pub(super) fn with_width(self, width: Width) -> Self {
        Self { width: Some(width), ..self }
    }

    /// Plays a batch from a state, and hands each match to `on_playout` as it ends.
    pub(crate) fn play(
        &mut self,
        state: &[u64],
        playouts: Playouts,
        max_steps: u32,
        cancel: &CancelToken,
        on_playout: &mut dyn FnMut(Playout<'_>),
    ) -> Result<()> {
        let width = self.width.unwrap_or_else(|| Width::for_batch(playouts.count));
        let runner = self.runners[width as usize].get_or_insert_with(|| width.runner());
        runner.play(&self.code, Batch { state, playouts, max_steps, cancel }, on_playout);
        cancel.check()
    }
}
