//! `evaluate` and `:=`. An expression becomes a literal for each function in it, from the inside out:
//!
//! ```text
//! evaluate(plus(1,twice(X)),N)      twice_value(X,V) & plus(1,V,N)
//! twice(X) := times(2,X)            twice_value(X,V) :- times(2,X,V)
//! ```

use std::collections::HashMap;

use super::build::{equal, extended, most_general, not};
use super::built_ins::is_function;
use super::expand::Expander;
use crate::syntax::ast::{Definition, Formula, Functor, Rule, Term};
use crate::term::BuiltIn;

impl Expander {
    /// `atom` is the whole literal.
    pub(super) fn evaluation(&mut self, atom: &Term, expression: &Term, value: &Term) -> Formula {
        if self.scope.has_quoted_expression && expression.subterms().any(Term::is_variable) {
            let message = "`evaluate` is not supported on a variable, in rules that pass expressions around";
            return self.refuse(atom, message.into());
        }
        let mut literals = Vec::new();
        self.assign(expression, value, &mut literals);
        Formula::And(literals, atom.span)
    }

    /// The first definition whose head matches a call gives its value. If none does, the call stays a term.
    pub(super) fn define(&mut self, definitions: &[Definition]) {
        // For each function, the relation that holds of the arguments that the definitions so far match.
        let mut matched: HashMap<Functor, String> = HashMap::new();
        for Definition { head, value, span } in definitions {
            let arguments = head.arguments();
            let any = most_general(&head.name, head);
            let name = self.scope.names.fresh("matched");
            let result = self.fresh_variable(*span);
            let mut body = Vec::new();
            self.helpers.push(Rule::new(extended(&name, arguments, &[], *span), []));
            if let Some(earlier) = matched.insert(head.functor(), name.clone()) {
                let earlier = |arguments| Formula::Atom(extended(&earlier, arguments, &[], *span));
                let head = extended(&name, any.arguments(), &[], *span);
                self.helpers.push(Rule::new(head, [earlier(any.arguments())]));
                body.push(not(earlier(arguments)));
            }
            self.assign(value, &result, &mut body);
            let head = extended(&self.scope.functions[&head.functor()], arguments, &[&result], *span);
            let body = self.expand_counts(&[&head], body);
            self.helpers.push(Rule::new(head, body));
        }
        for Definition { head, span, .. } in definitions {
            let Some(matched) = matched.remove(&head.functor()) else { continue };
            let any = most_general(&head.name, head);
            let body = vec![not(Formula::Atom(extended(&matched, any.arguments(), &[], *span)))];
            let head = extended(&self.scope.functions[&head.functor()], any.arguments(), &[&any], *span);
            self.helpers.push(Rule::new(head, body));
        }
    }

    fn is_applied(&self, term: &Term) -> bool {
        !term.is_variable() && (is_function(term) || self.scope.functions.contains_key(&term.functor()))
    }

    /// Adds the literals that make `target` the value of an expression.
    fn assign(&mut self, expression: &Term, target: &Term, literals: &mut Vec<Formula>) {
        if expression.name.eq_ignore_ascii_case("if") && expression.arguments().len() > 1 {
            return literals.push(self.conditional(expression, target));
        }
        let mut values = Vec::new();
        for argument in expression.arguments() {
            if expression.is("countofall", 2) || !argument.subterms().any(|part| self.is_applied(part)) {
                values.push(argument.clone());
            } else {
                values.push(self.fresh_variable(argument.span));
                self.assign(argument, &values[values.len() - 1], literals);
            }
        }
        literals.push(self.application(expression, values, target));
    }

    /// The literal for the function at the top of an expression, once its arguments have these values.
    #[inline(never)]
    fn application(&mut self, expression: &Term, mut values: Vec<Term>, target: &Term) -> Formula {
        let name = expression.name.to_lowercase();
        let span = expression.span;
        if expression.is_variable() {
            return equal(expression, target, span);
        } else if !self.is_applied(expression) {
            return equal(&Term::apply(&expression.name, values, span), target, span);
        }
        values.push(target.clone());
        if let Some(relation) = self.scope.functions.get(&expression.functor()) {
            Formula::Atom(Term::apply(relation, values, span))
        } else if expression.is("countofall", 2) || BuiltIn::named(&name, values.len()).is_some() {
            Formula::Atom(self.computed(&name, values, span))
        } else {
            Formula::And(vec![self.refuse_built_in(expression), equal(target, expression, span)], span)
        }
    }

    /// `if(Condition,Value,...,Default)`. Each case repeats the negations of those before it.
    fn conditional(&mut self, expression: &Term, target: &Term) -> Formula {
        const MAX_ARGUMENTS: usize = 200;
        if expression.arguments().len() > MAX_ARGUMENTS {
            return self.refuse_built_in(expression);
        }
        let mut cases = Vec::new();
        let mut failed = Vec::new();
        let span = expression.span;
        for case in expression.arguments().chunks(2) {
            let mut literals = failed.clone();
            if let [condition, _] = case {
                let condition = self.goal(condition);
                failed.push(not(condition.clone()));
                literals.push(condition);
            }
            self.assign(&case[case.len() - 1], target, &mut literals);
            cases.push(Formula::And(literals, span));
        }
        Formula::Or(cases, span)
    }
}
