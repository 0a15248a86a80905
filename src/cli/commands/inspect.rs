//! `hornet inspect`.

use std::io::{BufWriter, Write};

use crate::cli::args::GameArgs;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::render::text::{self, counted, grouped, printable, write_table};
use crate::compile::{Dependency, Program};
use crate::propnet::{BuildStage, Propnet, Width};
use crate::{Game, Workload};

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
            write_graph(&mut out, self.game.load(Workload::States(0))?.program())?;
        } else {
            // As for a long simulation, so that a propnet is shown if there can be one.
            let game = self.game.load(Workload::Playouts(u64::MAX))?;
            write_clauses(&mut out, game.program())?;
            write_relations(&mut out, game.program())?;
            if let Some(propnet) = game.propnet() {
                write_circuit(&mut out, &game, propnet)?;
            }
            writeln!(out, "Engine: {}, since {}", game.engine(), printable(game.reason_for_engine()))?;
        }
        out.flush()?;
        Ok(Exit::Done)
    }
}

fn write_clauses(out: &mut impl Write, program: &Program) -> std::io::Result<()> {
    let mut clauses: Vec<_> = program.clauses.ids().collect();
    clauses.sort_by_key(|&clause| program.clauses[clause].stratum);
    for stratum in clauses.chunk_by(|&a, &b| program.clauses[a].stratum == program.clauses[b].stratum) {
        let count = counted(stratum.len() as u64, "clause", "clauses");
        writeln!(out, "Stratum {}: {count}", program.clauses[stratum[0]].stratum)?;
        for &clause in stratum {
            let (line, _) = program.source.position(program.span_of(clause));
            writeln!(out, "{line:>6}  {}", printable(&program.clause_text(clause)))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn write_relations(out: &mut impl Write, program: &Program) -> std::io::Result<()> {
    let mut rows = vec![["relation", "facts", "clauses", "changes with"].map(String::from).to_vec()];
    for (id, relation) in program.relations.entries() {
        let counts = [relation.facts.len(), relation.clauses.len()];
        if counts != [0, 0] {
            let [facts, clauses] = counts.map(|count| grouped(count as u64));
            rows.push(vec![
                printable(&program.relation_text(id)),
                facts,
                clauses,
                relation.dependency.name().into(),
            ]);
        }
    }
    write_table(out, "<>><", &rows)?;
    writeln!(out)
}

fn write_circuit(out: &mut impl Write, game: &Game, propnet: &Propnet) -> std::io::Result<()> {
    let mut rows = vec![["circuit", "fluents", "moves", "gates", "inputs"].map(String::from).to_vec()];
    for size in &propnet.stats {
        let stage = match &size.stage {
            BuildStage::Grounded => "as grounded".to_owned(),
            BuildStage::Pass(name) => format!("after {name}"),
            BuildStage::Phase(fluents) if fluents.is_empty() => "for the remaining turn".to_owned(),
            BuildStage::Phase(fluents) => {
                let fluents: Vec<_> = fluents.iter().map(|&fluent| game.shared_term(fluent)).collect();
                format!("for {}", text::terms(game, &fluents).join(" "))
            }
        };
        let counts = [size.fluents, size.moves, size.gates, size.inputs].map(|count| grouped(count as u64));
        rows.push(std::iter::once(stage).chain(counts).collect());
    }
    write_table(out, "<>>>>", &rows)?;
    writeln!(out, "\nLanes: {}", Width::widest().name())
}

/// An arrow leads from a relation to one that it calls, and is dashed under a negation.
fn write_graph(out: &mut impl Write, program: &Program) -> std::io::Result<()> {
    writeln!(out, "digraph rules {{\n  rankdir=LR;\n  node [shape=box, style=filled];")?;
    let edges = program.dependencies();
    let mut relations: Vec<_> = edges.iter().flat_map(|&(caller, callee, _)| [caller, callee]).collect();
    relations.sort_unstable();
    relations.dedup();
    for relation in relations {
        let label = printable(&program.relation_text(relation)).replace('\\', "\\\\").replace('"', "\\\"");
        let colour = match program.relations[relation].dependency {
            Dependency::Static => "white",
            Dependency::State => "lightblue",
            Dependency::Moves => "wheat",
        };
        writeln!(out, "  r{} [label=\"{}\", fillcolor={colour}];", relation.0, label.replace('&', "&amp;"))?;
    }
    for (caller, callee, negated) in edges {
        writeln!(out, "  r{} -> r{}{};", caller.0, callee.0, if negated { " [style=dashed]" } else { "" })?;
    }
    writeln!(out, "}}")
}
