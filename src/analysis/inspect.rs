//! What the compiler made of a game's rules, as plain data for people to read.

use crate::base::sort::DynSort;
use crate::compile::{Dependency, Program};
use crate::game::Game;
use crate::propnet::{BuildStage, Propnet, Width};

/// A game's clauses, relations and circuit.
///
/// It is for people: which clauses and circuits a game gets, and how they are described, changes between versions.
///
/// ```
/// use hornet::analysis::{ChangesWith, Inspection};
///
/// let inspection = Inspection::new(&hornet::Game::bundled("nim")?);
/// let next = inspection.relations.iter().find(|relation| relation.name == "next/1").unwrap();
/// assert_eq!(next.changes_with, ChangesWith::Moves);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inspection {
    /// The Horn clauses, by stratum.
    pub clauses: Vec<ClauseInfo>,
    /// Every relation, also those that nothing defines.
    pub relations: Vec<RelationInfo>,
    /// The circuit at each stage of its build; empty if the game has no propnet.
    pub circuits: Vec<CircuitInfo>,
    /// The vector instructions that play batches of matches; `None` without a propnet.
    pub lanes: Option<String>,
    /// How the circuit is run for one state at a time, in words for people; `None` without a propnet.
    pub evaluator: Option<String>,
    /// Why the game runs on its [engine](Game::engine).
    pub engine_reason: String,
}

/// One Horn clause of an [`Inspection`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClauseInfo {
    /// It negates only what clauses of lower strata define.
    pub stratum: usize,
    /// The line of the rule that it comes from.
    pub line: usize,
    /// The clause in the syntax of the rules, with its literals in their compiled order.
    pub text: String,
}

/// One relation of an [`Inspection`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RelationInfo {
    /// `name/arity`.
    pub name: String,
    /// How many facts it has.
    pub facts: usize,
    /// How many clauses it has.
    pub clauses: usize,
    /// What its answers depend on.
    pub changes_with: ChangesWith,
    /// The position in [`Inspection::relations`] of each relation that it calls, and whether under a negation.
    pub calls: Vec<(usize, bool)>,
}

/// What the answers of a relation depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ChangesWith {
    /// It is a static relation.
    Nothing,
    /// It reads `true`, but not `does`.
    State,
    /// It reads `does`.
    Moves,
}

/// The size of a circuit at one stage of its build.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CircuitInfo {
    /// The stage, in words, such as `as grounded`.
    pub stage: String,
    /// The fluents that can be true in a next state.
    pub fluents: usize,
    /// The moves that can be legal.
    pub moves: usize,
    /// The gates.
    pub gates: usize,
    /// The inputs of all gates together.
    pub inputs: usize,
}

impl Inspection {
    /// Describes a game.
    pub fn new(game: &Game) -> Self {
        Self {
            clauses: clauses(game.program()),
            relations: relations(game.program()),
            circuits: game.propnet().map(|propnet| circuits(game, propnet)).unwrap_or_default(),
            lanes: game.propnet().map(|_| Width::widest().name().to_owned()),
            evaluator: game.propnet().map(|propnet| propnet.evaluation.description().to_owned()),
            engine_reason: game.reason_for_engine(),
        }
    }
}

fn clauses(program: &Program) -> Vec<ClauseInfo> {
    let mut clauses = Vec::new();
    for (id, clause) in program.clauses.entries() {
        let (line, _) = program.source.position(program.span_of(id));
        clauses.push(ClauseInfo { stratum: clause.stratum as usize, line, text: program.clause_text(id) });
    }
    clauses.dyn_sort_by_key(|clause| clause.stratum);
    clauses
}

fn relations(program: &Program) -> Vec<RelationInfo> {
    let mut relations = Vec::new();
    for (id, relation) in program.relations.entries() {
        relations.push(RelationInfo {
            name: program.relation_text(id),
            facts: relation.facts.len(),
            clauses: relation.clauses.len(),
            changes_with: match relation.dependency {
                Dependency::Static => ChangesWith::Nothing,
                Dependency::State => ChangesWith::State,
                Dependency::Moves => ChangesWith::Moves,
            },
            calls: Vec::new(),
        });
    }
    for (caller, callee, is_negated) in program.dependencies() {
        relations[caller.0 as usize].calls.push((callee.0 as usize, is_negated));
    }
    relations
}

fn circuits(game: &Game, propnet: &Propnet) -> Vec<CircuitInfo> {
    let mut circuits = Vec::new();
    for stats in &propnet.stats {
        let stage = match &stats.stage {
            BuildStage::Grounded => "as grounded".to_owned(),
            BuildStage::Pass(name) => format!("after {name}"),
            BuildStage::Phase(fluents) if fluents.is_empty() => "for the remaining turn".to_owned(),
            BuildStage::Phase(fluents) => {
                let text = |&fluent| game.shared_term(fluent).display(game.syntax()).to_string();
                format!("for {}", Vec::from_iter(fluents.iter().map(text)).join(" "))
            }
        };
        circuits.push(CircuitInfo {
            stage,
            fluents: stats.fluents,
            moves: stats.moves,
            gates: stats.gates,
            inputs: stats.inputs,
        });
    }
    circuits
}
