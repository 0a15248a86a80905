//! Roles, moves and states to and from text and terms. Text may be in either syntax and any letter case.

use super::loaded::Game;
use crate::base::diagnostic::Diagnostic;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::sort::DynSort;
use crate::base::source::{Source, Span};
use crate::base::stack;
use crate::primitives::{Move, Role, State};
use crate::syntax::{self, ast};
use crate::term::{Term, TermId, Terms};

impl Game {
    /// A role's name, spelled as in the rules.
    ///
    /// # Errors
    /// If the role belongs to another game.
    pub fn role_term(&self, role: Role) -> Result<Term> {
        self.id().check_owns(role.game, "role")?;
        Ok(self.export(&self.program().terms, self.program().roles[role.index()]))
    }

    /// A move, spelled as in the rules.
    ///
    /// # Errors
    /// If the move belongs to another game.
    pub fn move_term(&self, mv: Move) -> Result<Term> {
        self.id().check_owns(mv.game, "move")?;
        Ok(self.shared_term(mv.term))
    }

    /// Puts moves of this game in canonical order.
    pub(crate) fn sort_moves(&self, moves: &mut [Move]) {
        let terms = self.context().shared_terms();
        moves.dyn_sort_by(|a, b| self.program().order.compare(&terms, a.term, b.term));
    }

    /// The fluents that are true in a state, in canonical order.
    ///
    /// # Errors
    /// If the state belongs to another game.
    pub fn fluents(&self, state: &State) -> Result<Vec<Term>> {
        let mut fluents = self.shared_fluents(state)?;
        Ok(self.context().export_sorted(&self.context().shared_terms(), &mut fluents))
    }

    /// A state as its fluents in KIF, separated by spaces. [`parse_state`](Self::parse_state) reads it back.
    ///
    /// # Errors
    /// If the state belongs to another game.
    pub fn state_text(&self, state: &State) -> Result<String> {
        Ok(self.fluents(state)?.iter().map(Term::to_string).collect::<Vec<_>>().join(" "))
    }

    /// The role with this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn parse_role(&self, text: &str) -> Result<Role> {
        let term = self.parse_one("role", text).ok();
        if let Some(index) = self.program().roles.iter().position(|&role| Some(role) == term) {
            return Ok(self.roles()[index]);
        }
        let roles = self.roles().iter().map(|&role| self.quote_role(role)).collect::<Result<Vec<_>>>()?;
        let message = format!("`{text}` is not a role; the roles are {}", roles.join(", "));
        Err(Error::new(ErrorKind::Input, message))
    }

    /// Reads a move. Whether it is legal is checked when it is played.
    ///
    /// # Errors
    /// If the text is not one ground term made of this game's symbols.
    pub fn parse_move(&self, text: &str) -> Result<Move> {
        Ok(Move { game: self.id(), term: self.parse_one("move", text)? })
    }

    /// Reads any number of moves.
    pub(crate) fn parse_moves(&self, text: &str) -> Result<Vec<Move>> {
        let terms = self.parse_terms(&Source::new("<moves>", text))?;
        Ok(terms.into_iter().map(|term| Move { game: self.id(), term }).collect())
    }

    /// Reads a state from its fluents, in any order.
    ///
    /// # Errors
    /// If the text is not ground terms made of this game's symbols. A game that was loaded with
    /// [`Engine::Propnet`](crate::Engine::Propnet) also refuses a fluent that no match can reach.
    pub fn parse_state(&self, text: &str) -> Result<State> {
        self.state_of(self.parse_terms(&Source::new("<state>", text))?)
    }

    /// The move that a term spells, in any letter case. Whether it is legal is checked when it is played.
    ///
    /// # Errors
    /// If the term is not a ground term made of this game's symbols.
    pub fn move_from_term(&self, term: &Term) -> Result<Move> {
        Ok(Move { game: self.id(), term: self.import(term)? })
    }

    /// The state with these fluents, in any order.
    ///
    /// # Errors
    /// As for [`parse_state`](Self::parse_state).
    pub fn state_from_fluents(&self, fluents: &[Term]) -> Result<State> {
        self.state_of(fluents.iter().map(|fluent| self.import(fluent)).collect::<Result<_>>()?)
    }

    /// Copies a ground term into the shared store.
    pub(super) fn import(&self, term: &Term) -> Result<TermId> {
        let mut terms = self.context().shared_terms_mut();
        let mut stack = Vec::new();
        for (name, arity) in term.nodes().rev() {
            let (Some(symbol), Some(arity)) = (self.program().symbols.get(name), arity) else {
                return Err(Error::new(ErrorKind::Input, unknown(name, arity.is_none())));
            };
            let first = stack.len() - arity;
            stack[first..].reverse();
            let built = terms.apply(symbol, &stack[first..]);
            stack.truncate(first);
            stack.push(built);
        }
        Ok(stack[0])
    }

    /// A term for a message, in the rules' syntax.
    pub(crate) fn quote(&self, term: &Term) -> String {
        format!("`{}`", term.display(self.syntax()))
    }

    pub(crate) fn quote_role(&self, role: Role) -> Result<String> {
        Ok(self.quote(&self.role_term(role)?))
    }

    pub(crate) fn quote_move(&self, mv: Move) -> Result<String> {
        Ok(self.quote(&self.move_term(mv)?))
    }

    #[cold]
    pub(super) fn check_one_move_each(&self, moves: usize) -> Result<()> {
        let roles = self.roles().len();
        if moves == roles {
            return Ok(());
        }
        let message = format!("a joint move needs one move for each role: {roles}, not {moves}");
        Err(Error::new(ErrorKind::IllegalMove, message))
    }

    fn parse_one(&self, what: &str, text: &str) -> Result<TermId> {
        // A KIF name such as `a,b` would read as two infix terms.
        if let Some(symbol) = self.program().symbols.get(text.trim()) {
            return Ok(self.context().shared_terms_mut().apply(symbol, &[]));
        }
        let source = Source::new(format!("<{what}>"), text);
        match self.parse_terms(&source)?[..] {
            [term] => Ok(term),
            _ => Err(bad_input(format!("expected one {what}"), &source, Span::new(0, source.text().len()))),
        }
    }

    /// Reads ground terms into the shared store.
    fn parse_terms(&self, source: &Source) -> Result<Vec<TermId>> {
        // In every syntax, each level of nesting takes at least one punctuation mark.
        let levels = source.text().bytes().filter(u8::is_ascii_punctuation).count();
        stack::with_room(levels.min(self.limits().nesting), || {
            let terms = syntax::parse_terms(source, self.limits())?;
            let mut shared = self.context().shared_terms_mut();
            terms.iter().map(|term| self.intern(term, source, &mut shared)).collect()
        })
    }

    fn intern(&self, term: &ast::Term, source: &Source, shared: &mut Terms) -> Result<TermId> {
        let Some(symbol) = self.program().symbols.get(&term.name).filter(|_| !term.is_variable()) else {
            return Err(bad_input(unknown(&term.name, term.is_variable()), source, term.span));
        };
        let mut arguments = Vec::new();
        for argument in term.arguments() {
            arguments.push(self.intern(argument, source, shared)?);
        }
        Ok(shared.apply(symbol, &arguments))
    }
}

fn unknown(name: &str, is_variable: bool) -> String {
    format!("`{name}` {}", if is_variable { "is a variable" } else { "does not occur in the rules" })
}

fn bad_input(message: String, source: &Source, span: Span) -> Error {
    Error::diagnosed(ErrorKind::Input, vec![Diagnostic::error("bad-term", message, source, span)])
}
