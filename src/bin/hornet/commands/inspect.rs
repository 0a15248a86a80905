//! `hornet inspect`.

use std::io::{BufWriter, Write};

use hornet::Workload;
use hornet::analysis::{ChangesWith, Inspection};

use crate::args::GameArgs;
use crate::exit::{Exit, Outcome};
use crate::render::text::{counted, grouped, printable, write_table};

/// Show what the compiler made of the rules, and which engine runs them
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Print only the relations' dependencies, as a Graphviz graph
    #[arg(long)]
    dot: bool,

    #[command(flatten)]
    game: GameArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let mut out = BufWriter::new(std::io::stdout().lock());
        if self.dot {
            write_graph(&mut out, &Inspection::new(&self.game.load_on_prover()?))?;
        } else {
            // As for a long simulation, so that a propnet is shown if there can be one.
            let game = self.game.load(Workload::Playouts(u64::MAX))?;
            let inspection = Inspection::new(&game);
            write_clauses(&mut out, &inspection)?;
            write_relations(&mut out, &inspection)?;
            write_circuits(&mut out, &inspection)?;
            writeln!(out, "Engine: {}, since {}", game.engine(), printable(&inspection.engine_reason))?;
        }
        out.flush()?;
        Ok(Exit::Done)
    }
}

fn write_clauses(out: &mut dyn Write, inspection: &Inspection) -> std::io::Result<()> {
    for stratum in inspection.clauses.chunk_by(|a, b| a.stratum == b.stratum) {
        let clauses = counted(stratum.len() as u64, "clause", "clauses");
        writeln!(out, "Stratum {}: {clauses}", stratum[0].stratum)?;
        for clause in stratum {
            writeln!(out, "{:>6}  {}", clause.line, printable(&clause.text))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn write_relations(out: &mut dyn Write, inspection: &Inspection) -> std::io::Result<()> {
    let mut rows = vec![["relation", "facts", "clauses", "changes with"].map(String::from).to_vec()];
    for relation in inspection.relations.iter().filter(|relation| relation.facts + relation.clauses > 0) {
        let changes_with = match relation.changes_with {
            ChangesWith::Nothing => "nothing",
            ChangesWith::State => "the state",
            ChangesWith::Moves => "the moves",
        };
        let [facts, clauses] = [relation.facts, relation.clauses].map(|count| grouped(count as u64));
        rows.push(vec![printable(&relation.name), facts, clauses, changes_with.into()]);
    }
    write_table(out, "<>><", &rows)?;
    writeln!(out)
}

fn write_circuits(out: &mut dyn Write, inspection: &Inspection) -> std::io::Result<()> {
    let (Some(evaluator), Some(lanes)) = (&inspection.evaluator, &inspection.lanes) else { return Ok(()) };
    let mut rows = vec![["circuit", "fluents", "moves", "gates", "inputs"].map(String::from).to_vec()];
    for circuit in &inspection.circuits {
        let counts = [circuit.fluents, circuit.moves, circuit.gates, circuit.inputs];
        let mut row = vec![printable(&circuit.stage)];
        row.extend(counts.map(|count| grouped(count as u64)));
        rows.push(row);
    }
    write_table(out, "<>>>>", &rows)?;
    writeln!(out, "\nEvaluator: {evaluator}\nLanes: {lanes}")
}

/// An arrow leads from a relation to one that it calls, and is dashed under a negation.
fn write_graph(out: &mut dyn Write, inspection: &Inspection) -> std::io::Result<()> {
    writeln!(out, "digraph rules {{\n  rankdir=LR;\n  node [shape=box, style=filled];")?;
    let relations = &inspection.relations;
    let mut is_called = vec![false; relations.len()];
    for &(callee, _) in relations.iter().flat_map(|relation| &relation.calls) {
        is_called[callee] = true;
    }
    for (id, relation) in relations.iter().enumerate() {
        if !is_called[id] && relation.calls.is_empty() {
            continue;
        }
        let label =
            printable(&relation.name).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
        let colour = match relation.changes_with {
            ChangesWith::Nothing => "white",
            ChangesWith::State => "lightblue",
            ChangesWith::Moves => "wheat",
        };
        writeln!(out, "  r{id} [label=\"{label}\", fillcolor={colour}];")?;
    }
    for (caller, relation) in relations.iter().enumerate() {
        for &(callee, is_negated) in &relation.calls {
            writeln!(out, "  r{caller} -> r{callee}{};", if is_negated { " [style=dashed]" } else { "" })?;
        }
    }
    writeln!(out, "}}")
}
