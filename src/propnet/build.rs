//! The stages of building a propnet, and the choice of its evaluator for one state at a time.

use std::sync::Arc;

use super::bitboard::{self, Compiler, Mover, Planes};
use super::evaluator::{Evaluator, Plan};
use super::incremental::Nets;
use super::layout::Layout;
use super::legal::RowLoops;
use super::phases::Phases;
use super::sample::Sample;
use super::{BuildStage, Catalog, CircuitStats, Evaluation, Settings};
use crate::base::budget::Budget;
use crate::base::error::{Error, ErrorKind, Result};
use crate::circuit::Circuit;
use crate::circuit::optimise::{self, Pass};
use crate::codegen::cpu::{self, Isa};

// What things cost, in ops of bitboard code on the general registers of x86-64. `benches/costs.py` fits them.
/// An incremental step: once, for each count that it adjusts, and for each word of outputs that it reads.
const INCREMENTAL_COST: usize = 160;
const COUNT_COST: usize = 9;
const SCAN_COST: usize = 32;
/// Compiling bitboards, for each input of a gate.
const COMPILE_COST: u64 = 11_000;

/// The work of a budget that the optimiser takes, for each unit of a circuit's [weight](Circuit::weight).
const OPTIMISER_WORK: u64 = 12;

/// What an op of bitboard code costs as machine code, or interpreted.
pub(super) fn op_cost(isa: Option<Isa>) -> f64 {
    match isa {
        None | Some(Isa::Portable) => 8.0,
        Some(Isa::Bmi | Isa::Avx2) => 1.0,
        // By its count of instructions. It has not been timed.
        Some(Isa::Neon) => 1.1,
        Some(Isa::Avx512 | Isa::Avx512Vbmi2) => 0.5,
    }
}

/// A way to run the circuit for one state at a time.
pub(super) struct Candidate {
    pub(super) plan: Plan,
    pub(super) evaluation: Evaluation,
    /// Of a step.
    pub(super) cost: usize,
    /// Of states, if it needs one of its own.
    pub(super) layout: Option<Layout>,
}

/// A game's circuit in each of its forms, and what sample matches showed of it.
pub(super) struct Circuits {
    grounded: Circuit,
    pub(super) optimised: Circuit,
    pub(super) phases: Phases,
    /// An optimised circuit for each phase, or none.
    pub(super) by_phase: Vec<Circuit>,
    pub(super) sample: Sample,
    pub(super) stats: Vec<CircuitStats>,
}

impl Circuits {
    /// Also returns incremental evaluation, which plays the sample.
    pub(super) fn new(
        grounded: Circuit,
        catalog: &Arc<Catalog>,
        passes: &[Pass],
        budget: &mut Budget,
    ) -> Result<(Self, Candidate)> {
        let mut stats = vec![CircuitStats::of(&grounded, BuildStage::Grounded)];
        let mut note =
            |name, circuit: &Circuit| stats.push(CircuitStats::of(circuit, BuildStage::Pass(name)));
        let optimised = tracing::info_span!("optimise")
            .in_scope(|| run_passes(grounded.clone(), passes, budget, &mut note))?;

        let _stage = tracing::info_span!("lay out").entered();
        budget.check()?;
        let nets = Arc::new(Nets::new(&optimised));
        let sample = Sample::play(incremental_evaluator(catalog, &nets), budget)?;
        let phases = Phases::find(&optimised, &sample.transitions());
        let by_phase = specialise(&optimised, &phases, passes, budget)?;
        for (phase, circuit) in by_phase.iter().enumerate() {
            let fluents = phases.values(phase).filter(|&(_, value)| value);
            let fluents = fluents.map(|(fluent, _)| catalog.propositions.fluents[fluent]);
            stats.push(CircuitStats::of(circuit, BuildStage::Phase(fluents.collect())));
        }
        let circuits = Self { grounded, optimised, phases, by_phase, sample, stats };
        let incremental = circuits.incremental(catalog, nets)?;
        Ok((circuits, incremental))
    }

    /// With a net for each phase, if that is the cheaper.
    fn incremental(&self, catalog: &Arc<Catalog>, nets: Arc<Nets>) -> Result<Candidate> {
        let candidate = |nets: Arc<Nets>| -> Result<Candidate> {
            let work = self.sample.work(incremental_evaluator(catalog, &nets))?;
            tracing::debug!(counts = work, scanned_words = nets.scanned_words(), "an incremental step");
            let cost = INCREMENTAL_COST + COUNT_COST * work + SCAN_COST * nets.scanned_words();
            Ok(Candidate {
                plan: Plan::Incremental(nets),
                evaluation: Evaluation::Incremental,
                cost,
                layout: None,
            })
        };
        let general = candidate(nets.clone())?;
        if self.by_phase.is_empty() {
            return Ok(general);
        }
        let phased = candidate(Arc::new(nets.with_phases(&self.optimised, &self.phases, &self.by_phase)))?;
        Ok(if phased.cost <= general.cost { phased } else { general })
    }

    /// Bitboards, if they are asked for or are worth having; otherwise `incremental`. `isa` is what machine code can be
    /// generated for.
    pub(super) fn choose(
        &self,
        incremental: Candidate,
        settings: Settings,
        isa: Option<Isa>,
        planes: impl FnOnce() -> Planes,
        budget: &mut Budget,
    ) -> Result<Candidate> {
        let _stage = tracing::info_span!("compile bitboards").entered();
        tracing::debug!(inputs = self.stats[0].inputs, "as grounded");
        let job_cost = settings.single_steps.saturating_mul(incremental.cost as u64);
        let is_worth_compiling = job_cost > COMPILE_COST * self.stats[0].inputs as u64;
        let forced = match settings.evaluation {
            Evaluation::Auto if is_worth_compiling => {
                let max_ops = (incremental.cost as f64 / op_cost(isa)) as usize;
                tracing::info!(incremental = incremental.cost, "ops a step");
                return match self.bitboards(planes(), isa, max_ops, budget) {
                    // Bitboards are only faster, so a game that has no memory left for them does without.
                    Err(spent) if spent.kind() != ErrorKind::Cancelled => Ok(incremental),
                    bitboards => Ok(bitboards?.unwrap_or(incremental)),
                };
            }
            Evaluation::Auto | Evaluation::Incremental => return Ok(incremental),
            Evaluation::Interpreted => self.bitboards(planes(), None, usize::MAX, budget)?,
            Evaluation::Native if isa.is_none() => None,
            Evaluation::Native => self.bitboards(planes(), isa, usize::MAX, budget)?,
        };
        forced.ok_or_else(|| {
            Error::new(ErrorKind::Unsupported, "this circuit cannot be run as such bitboard code")
        })
    }

    /// Returns `None` unless a step takes fewer than `max_ops`.
    fn bitboards(
        &self,
        planes: Planes,
        isa: Option<Isa>,
        max_ops: usize,
        budget: &mut Budget,
    ) -> Result<Option<Candidate>> {
        let mover = match isa {
            Some(Isa::Neon) => Mover::Tables,
            Some(_) if cpu::has_fast_shuffle() => Mover::Shuffles,
            _ => Mover::None,
        };
        let Some(compiled) = self.compiler(planes, isa, mover).compile(max_ops, budget)? else {
            return Ok(None);
        };
        let cost = (compiled.cost as f64 * op_cost(isa)) as usize;
        tracing::info!(bitboards = cost, ops = compiled.cost, "ops a step");
        Ok((compiled.cost < max_ops).then(|| Candidate {
            plan: Plan::Bitboards(Arc::new(compiled.code)),
            evaluation: if isa.is_some() { Evaluation::Native } else { Evaluation::Interpreted },
            cost,
            layout: Some(compiled.layout),
        }))
    }

    pub(super) fn compiler(&self, planes: Planes, isa: Option<Isa>, mover: Mover) -> Compiler<'_> {
        Compiler {
            grounded: &self.grounded,
            optimised: &self.optimised,
            optimised_inputs: bitboard::inputs(&self.optimised),
            phases: &self.phases,
            by_phase: &self.by_phase,
            planes,
            typical_moves: self.sample.typical_moves(),
            typical_length: self.sample.typical_length(),
            isa,
            mover,
        }
    }
}

fn run_passes(
    mut circuit: Circuit,
    passes: &[Pass],
    budget: &mut Budget,
    after_pass: &mut dyn FnMut(&'static str, &Circuit),
) -> Result<Circuit> {
    for &(name, pass) in passes {
        budget.check()?;
        circuit = pass(&circuit);
        after_pass(name, &circuit);
    }
    Ok(circuit)
}

fn incremental_evaluator(catalog: &Arc<Catalog>, nets: &Arc<Nets>) -> Evaluator {
    Evaluator::new(catalog, &Plan::Incremental(nets.clone()), RowLoops::PORTABLE)
}

/// A circuit for each phase. They are optional, so there are none if they would take more than the whole budget again.
fn specialise(
    circuit: &Circuit,
    phases: &Phases,
    passes: &[Pass],
    budget: &mut Budget,
) -> Result<Vec<Circuit>> {
    if (phases.len() * circuit.weight()) as u64 * OPTIMISER_WORK > budget.max_work() {
        return Ok(Vec::new());
    }
    let mut playing_only = circuit.clone();
    playing_only.outputs.goals.clear();
    playing_only.outputs.sees.clear();
    let for_phase = |phase| {
        let assumed = optimise::assume(&playing_only, &phases.values(phase).collect::<Vec<_>>());
        run_passes(assumed, passes, budget, &mut |_, _| {})
    };
    (0..phases.len()).map(for_phase).collect()
}
