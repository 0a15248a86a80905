//! The relations that have a meaning without rules: those that are computed, and those that are refused by name.

use std::sync::Arc;

use super::program::{Program, Relation};
use crate::base::diagnostic::Diagnostic;
use crate::term::BuiltIn;

/// In Stanford's dialect, marks each relation that has a built-in's name and no rules. It may be run again.
pub(super) fn declare(program: &mut Program) {
    if program.scope.is_none() {
        return;
    }
    for relation in program.relations.iter_mut().filter(|relation| !relation.is_defined()) {
        relation.built_in =
            BuiltIn::named(&program.symbols.name(relation.name).to_lowercase(), relation.arity);
        if let Some(built_in) = relation.built_in {
            relation.required_inputs = (0..built_in.inputs(relation.arity)).collect();
        }
    }
}

/// Puts each refusal of a literal on the clauses that have it. `refused` is in the order of the file.
pub(super) fn mark_refused(program: &mut Program, refused: &[Diagnostic]) {
    for clause in program.clauses.iter_mut().filter(|clause| clause.fault.is_none()) {
        clause.fault = clause.body.iter().find_map(|literal| {
            let (relation, _) = literal.kind.call()?;
            let next = refused.partition_point(|refusal| refusal.range().start < literal.span.start as usize);
            let refusal =
                refused.get(next).filter(|refusal| refusal.range().end <= literal.span.end as usize)?;
            let name = program.symbols.name(program.relations[relation].name);
            program.source.text()[refusal.range()].starts_with(&**name).then(|| Arc::new(refusal.clone()))
        });
    }
}

/// GDL-III's `knows` would otherwise be an undefined relation, and so silently false.
pub(super) fn refuse_knowledge(program: &mut Program) {
    let Some(name) = program.symbols.get("knows") else { return };
    let Program { clauses, relations, source, .. } = program;
    let is_keyword = |relation: &Relation| {
        relation.name == name && matches!(relation.arity, 1 | 2) && !relation.is_defined()
    };
    for clause in clauses.iter_mut().filter(|clause| clause.fault.is_none()) {
        let mut body = clause.body.iter();
        let literal =
            body.find(|literal| literal.kind.call().is_some_and(|(id, _)| is_keyword(&relations[id])));
        clause.fault = literal.map(|literal| {
            let message = "`knows` is a keyword of GDL-III, which Hornet does not support";
            let hint = "if you mean a relation of your own, give it rules";
            Arc::new(Diagnostic::error("built-in", message, source, literal.span).with_hint(hint))
        });
    }
}
