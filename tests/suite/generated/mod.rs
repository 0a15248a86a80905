//! Generated games against a naive evaluator. The fuzz targets use this module too.

mod compare;
mod generator;
mod naive;
mod rules;

pub use compare::{Coverage, Effort, compare};

/// The text of the game that these bytes steer to.
pub fn rules(bytes: &[u8]) -> String {
    generator::Generator::new(bytes).game().iter().map(ToString::to_string).collect::<Vec<_>>().join("\n")
}
