//! Roles, moves and states to and from text. Text may be in either syntax and any letter case.

use super::{Game, Move, Role, State, proving};
use crate::base::bits;
use crate::base::diagnostic::Diagnostic;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::sort::DynSort;
use crate::base::source::{Source, Span};
use crate::syntax::{self, ast};
use crate::term::{Term, TermId, Terms};

impl Game {
    /// A role's name, spelled as in the rules.
    ///
    /// # Errors
    /// If the role belongs to another game.
    pub fn role_term(&self, role: Role) -> Result<Term> {
        self.check_owns(role.game, "role")?;
        Ok(self.export(&self.program().terms, self.program().roles[role.index()]))
    }

    /// A move, spelled as in the rules.
    ///
    /// # Errors
    /// If the move belongs to another game.
    pub fn move_term(&self, mv: Move) -> Result<Term> {
        self.check_owns(mv.game, "move")?;
        Ok(self.shared_term(mv.term))
    }

    /// The fluents that are true in a state, in canonical order.
    ///
    /// # Errors
    /// If the state belongs to another game.
    pub fn fluents(&self, state: &State) -> Result<Vec<Term>> {
        self.check_owns(state.game, "state")?;
        if let Some(propnet) = self.propnet() {
            let terms = self.vocabulary();
            return Ok(bits::ones(&state.words)
                .map(|n| self.export(&terms, propnet.legend.fluents[n]))
                .collect());
        }
        let mut terms = self.vocabulary_mut();
        let mut fluents = self.fluent_ids(state, &mut terms)?;
        Ok(self.export_sorted(&terms, &mut fluents))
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
        Err(Error::new(
            ErrorKind::Input,
            format!("`{text}` is not a role; the roles are {}", roles.join(", ")),
        ))
    }

    /// Reads a move. Whether it is legal is checked when it is played.
    ///
    /// # Errors
    /// If the text is not one ground term made of this game's symbols.
    pub fn parse_move(&self, text: &str) -> Result<Move> {
        Ok(Move { game: self.0.id, term: self.parse_one("move", text)? })
    }

    /// Reads any number of moves.
    pub(crate) fn parse_moves(&self, text: &str) -> Result<Vec<Move>> {
        let terms = self.parse_terms(&Source::new("<moves>", text))?;
        Ok(terms.into_iter().map(|term| Move { game: self.0.id, term }).collect())
    }

    /// Reads a state from its fluents, in any order.
    ///
    /// # Errors
    /// If the text is not ground terms made of this game's symbols. The propnet also refuses a fluent that no
    /// match can reach.
    pub fn parse_state(&self, text: &str) -> Result<State> {
        let mut fluents = self.parse_terms(&Source::new("<state>", text))?;
        fluents.sort_unstable();
        fluents.dedup();
        self.state_of(&fluents)
    }

    /// The state with these distinct terms of the vocabulary as its fluents.
    fn state_of(&self, fluents: &[TermId]) -> Result<State> {
        let (terms, order, mut words) = (self.vocabulary(), &self.program().order, Vec::new());
        if let Some(known) = self.propnet().map(|propnet| &propnet.legend.fluents) {
            words = bits::collect(known.len(), []);
            for &fluent in fluents {
                let number =
                    known.binary_search_by(|&other| order.compare(&terms, other, fluent)).map_err(|_| {
                        let fluent = self.quote(&self.export(&terms, fluent));
                        Error::new(
                            ErrorKind::Input,
                            format!("{fluent} is true in no state that a match can reach"),
                        )
                    })?;
                bits::insert(&mut words, number);
            }
        } else {
            proving::encode_state(self.program(), &terms, fluents, &mut Vec::new(), &mut words);
        }
        Ok(State { game: self.0.id, words: words.into() })
    }

    /// Puts a state's fluents in `terms`, which must have started as a clone of the program's store.
    pub(crate) fn fluent_ids(&self, state: &State, terms: &mut Terms) -> Result<Vec<TermId>> {
        self.check_owns(state.game, "state")?;
        if let Some(propnet) = self.propnet() {
            let (vocabulary, all) = (self.vocabulary(), &propnet.legend.fluents);
            return Ok(bits::ones(&state.words)
                .map(|n| self.codec().transfer(&vocabulary, all[n], terms))
                .collect());
        }
        let mut fluents = Vec::new();
        self.codec().decode(terms, &state.words, &mut fluents);
        Ok(fluents)
    }

    /// Puts a move in `terms`, which must have started as a clone of the program's store.
    pub(crate) fn move_id(&self, mv: Move, terms: &mut Terms) -> Result<TermId> {
        self.check_owns(mv.game, "move")?;
        Ok(self.codec().transfer(&self.vocabulary(), mv.term, terms))
    }

    /// A term of the vocabulary, which those of the propnet's legend are.
    pub(crate) fn shared_term(&self, term: TermId) -> Term {
        self.export(&self.vocabulary(), term)
    }

    pub(super) fn export_sorted(&self, terms: &Terms, ids: &mut [TermId]) -> Vec<Term> {
        ids.dyn_sort_by(|&a, &b| self.program().order.compare(terms, a, b));
        ids.iter().map(|&id| self.export(terms, id)).collect()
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

    #[inline]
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
            return Ok(self.vocabulary_mut().apply(symbol, &[]));
        }
        let source = Source::new(format!("<{what}>"), text);
        match self.parse_terms(&source)?[..] {
            [term] => Ok(term),
            _ => Err(bad_input(format!("expected one {what}"), &source, Span::new(0, source.text().len()))),
        }
    }

    /// Reads ground terms into the vocabulary.
    fn parse_terms(&self, source: &Source) -> Result<Vec<TermId>> {
        let terms = syntax::parse_terms(source, self.limits())?;
        let mut vocabulary = self.vocabulary_mut();
        terms.iter().map(|term| self.intern(term, source, &mut vocabulary)).collect()
    }

    fn intern(&self, term: &ast::Term, source: &Source, vocabulary: &mut Terms) -> Result<TermId> {
        let Some(symbol) = self.program().symbols.get(&term.name).filter(|_| !term.is_variable()) else {
            let problem = if term.is_variable() { "is a variable" } else { "does not occur in the rules" };
            return Err(bad_input(format!("`{}` {problem}", term.name), source, term.span));
        };
        let mut arguments = Vec::new();
        for argument in term.arguments() {
            arguments.push(self.intern(argument, source, vocabulary)?);
        }
        Ok(vocabulary.apply(symbol, &arguments))
    }
}

fn bad_input(message: String, source: &Source, span: Span) -> Error {
    Error::diagnosed(ErrorKind::Input, vec![Diagnostic::error("bad-term", message, source, span)])
}
