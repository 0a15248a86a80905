//! The size of a circuit at each stage of its build, for `inspect`.

use crate::circuit::{Circuit, Wire};
use crate::term::TermId;

#[derive(Clone, Debug)]
pub(crate) struct CircuitStats {
    pub(crate) stage: BuildStage,
    /// Those that can be true in a next state.
    pub(crate) fluents: usize,
    /// Those that can be legal.
    pub(crate) moves: usize,
    pub(crate) gates: usize,
    pub(crate) inputs: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum BuildStage {
    Grounded,
    Pass(&'static str),
    /// The circuit for the states in which, of the fluents that define phases, just these are true.
    Phase(Vec<TermId>),
}

impl CircuitStats {
    pub(super) fn of(circuit: &Circuit, stage: BuildStage) -> Self {
        let possible = |wires: &[Wire]| wires.iter().filter(|&&wire| wire != Wire::FALSE).count();
        let (gates, inputs) = circuit.size(circuit.outputs.roots());
        Self {
            stage,
            fluents: possible(&circuit.outputs.next),
            moves: possible(&circuit.outputs.legal),
            gates,
            inputs,
        }
    }
}
