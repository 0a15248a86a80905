//! The term that users see: self-contained, and printable in either syntax.

use std::borrow::Cow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::identifiers::{TUPLE_NAME, infix_name, is_plain_name, is_symbol, looks_like_variable};
use super::store::{Node, TermId, Terms, Variable};
use super::symbols::Symbols;
use crate::base::diagnostic::quoted;
use crate::base::error::{Error, ErrorKind, Result};

/// A way of writing terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Syntax {
    /// Prefix KIF: `(mark ?x 1)`.
    #[default]
    Kif,
    /// Infix: `mark(X,1)`.
    Infix,
}

/// A fluent, move, percept or answer: a name with zero or more arguments, or a variable.
///
/// It belongs to no game and is cheap to clone. `Display` writes KIF.
///
/// ```
/// let game = hornet::Game::bundled("tic-tac-toe")?;
/// let term = game.move_term(game.parse_move("(mark 1 2)")?)?;
/// assert_eq!((term.name(), term.arguments().len()), ("mark", 2));
/// assert_eq!(term.display(hornet::Syntax::Infix).to_string(), "mark(1,2)");
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone)]
pub struct Term {
    /// The whole term that this one is part of, in prefix order.
    cells: Arc<[Cell]>,
    at: usize,
    /// As in the [`Symbols`] that it came from.
    quotes_capitals: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Cell {
    name: Arc<str>,
    shape: CellShape,
    /// The number of cells in the subterm that starts here.
    size: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum CellShape {
    Variable,
    Bare,
    /// Written with parentheses, around this many arguments.
    List(u32),
}

impl Term {
    /// The memory that each symbol takes.
    pub(crate) const BYTES_PER_SYMBOL: u64 = size_of::<Cell>() as u64;

    /// A constant, such as `noop` or `3`.
    ///
    /// # Errors
    /// If the name is empty, starts with `?`, or has white space, a parenthesis or `;` in it. KIF could not spell it.
    pub fn constant(name: &str) -> Result<Self> {
        Self::from_parts(name, &mut std::iter::empty())
    }

    /// A name applied to arguments. With none, it is a [`constant`](Self::constant).
    ///
    /// ```
    /// use hornet::Term;
    ///
    /// let mark = Term::compound("mark", [Term::constant("1")?, Term::variable("row")?])?;
    /// assert_eq!(mark.to_string(), "(mark 1 ?row)");
    /// assert!(Term::constant("two words").is_err());
    /// # Ok::<(), hornet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`constant`](Self::constant), or if the term would have 2^32 symbols or more.
    pub fn compound(name: &str, arguments: impl IntoIterator<Item = Term>) -> Result<Self> {
        Self::from_parts(name, &mut arguments.into_iter())
    }

    /// A variable. The name is given as [`name`](Self::name) returns it, without a question mark.
    ///
    /// # Errors
    /// Unless the name is letters, digits and `_`, which both syntaxes can spell.
    pub fn variable(name: &str) -> Result<Self> {
        if !is_plain_name(name) || name.contains(['-', '.']) {
            let message = format!("{} cannot name a variable: use letters, digits and `_`", quoted(name));
            return Err(Error::new(ErrorKind::Input, message));
        }
        Ok(Self::from_cells(vec![Cell { name: name.into(), shape: CellShape::Variable, size: 1 }]))
    }

    fn from_cells(cells: Vec<Cell>) -> Self {
        Self { cells: cells.into(), at: 0, quotes_capitals: false }
    }

    fn from_parts(name: &str, arguments: &mut dyn Iterator<Item = Term>) -> Result<Self> {
        if !is_symbol(name) {
            let rule = "a name is not empty, does not start with `?`, and has no space, parenthesis or `;`";
            return Err(Error::new(ErrorKind::Input, format!("{} cannot be a name: {rule}", quoted(name))));
        }
        let mut cells = vec![Cell { name: name.into(), shape: CellShape::Bare, size: 1 }];
        let mut arity = 0;
        for argument in arguments {
            let too_large = || Error::new(ErrorKind::Input, "a term must have fewer than 2^32 symbols");
            cells[0].size = cells[0].size.checked_add(argument.own_cells()[0].size).ok_or_else(too_large)?;
            arity += 1;
            cells[0].shape = CellShape::List(arity);
            cells.extend_from_slice(argument.own_cells());
        }
        Ok(Self::from_cells(cells))
    }

    /// Copies a term out of its store. The caller has checked [`Terms::size`]. Variable names have no `?`.
    pub(crate) fn from_store_named(
        terms: &Terms,
        symbols: &Symbols,
        term: TermId,
        mut variable_name: impl FnMut(Variable) -> Arc<str>,
    ) -> Self {
        let cells = terms.preorder(term).map(|subterm| {
            let (name, shape) = match terms.node(subterm) {
                Node::Variable(variable) => (variable_name(variable), CellShape::Variable),
                Node::Apply(symbol, []) if !symbols.is_parenthesised(symbol) => {
                    (symbols.spelling(symbol), CellShape::Bare)
                }
                Node::Apply(symbol, arguments) => {
                    (symbols.spelling(symbol), CellShape::List(arguments.len() as u32))
                }
            };
            Cell { name, shape, size: terms.size(subterm) }
        });
        Self { cells: cells.collect(), at: 0, quotes_capitals: symbols.quotes_capitals }
    }

    /// Only the top of a term, as `(name ...)`, for one that is too large to write out.
    pub(crate) fn abbreviation(name: &Arc<str>) -> Self {
        let cell = |name, shape, size| Cell { name, shape, size };
        Self::from_cells(vec![
            cell(name.clone(), CellShape::List(1), 2),
            cell("...".into(), CellShape::Bare, 1),
        ])
    }

    /// Like [`from_store_named`](Self::from_store_named), with variables named `_0`, `_1` and so on.
    pub(crate) fn from_store(terms: &Terms, symbols: &Symbols, term: TermId) -> Self {
        Self::from_store_named(terms, symbols, term, |variable| format!("_{}", variable.0).into())
    }

    /// The name at the top: `mark` for `(mark 1 2)`, and `x` for the variable `?x`.
    pub fn name(&self) -> &str {
        &self.cells[self.at].name
    }

    /// Whether this term is a variable.
    pub fn is_variable(&self) -> bool {
        self.cells[self.at].shape == CellShape::Variable
    }

    /// The arguments, left to right.
    pub fn arguments(&self) -> impl ExactSizeIterator<Item = Term> {
        let arity = if let CellShape::List(arity) = self.cells[self.at].shape { arity } else { 0 };
        let mut next = self.at + 1;
        (0..arity).map(move |_| {
            let at = next;
            next += self.cells[at].size as usize;
            Self { at, ..self.clone() }
        })
    }

    /// Something that prints the term in the given syntax.
    pub fn display(&self, syntax: Syntax) -> impl fmt::Display + use<> {
        Written { term: self.clone(), syntax }
    }

    fn own_cells(&self) -> &[Cell] {
        &self.cells[self.at..][..self.cells[self.at].size as usize]
    }

    /// Each name in prefix order, with its number of arguments; `None` for a variable.
    pub(crate) fn nodes(&self) -> impl DoubleEndedIterator<Item = (&str, Option<usize>)> {
        self.own_cells().iter().map(|cell| match cell.shape {
            CellShape::Variable => (&*cell.name, None),
            CellShape::Bare => (&*cell.name, Some(0)),
            CellShape::List(arity) => (&*cell.name, Some(arity as usize)),
        })
    }

    /// The term with no name quoted, and each variable spelled as the caller says.
    pub(crate) fn verbatim(&self, syntax: Syntax, variable: impl Fn(&str) -> String) -> String {
        self.write(syntax, &|name, is_variable| if is_variable { variable(name).into() } else { name.into() })
    }

    /// Infix text that reads back as this term, whatever the rule for variables is.
    pub(crate) fn to_quoted_infix(&self) -> String {
        self.write(Syntax::Infix, &|name, is_variable| match name {
            "_" if is_variable => name.into(),
            _ if is_variable => format!("?{name}").into(),
            _ => infix_name(name, true),
        })
    }

    /// `spell` is given each name, and whether it is a variable's.
    fn write(&self, syntax: Syntax, spell: &dyn Fn(&str, bool) -> Cow<'_, str>) -> String {
        let infix = syntax == Syntax::Infix;
        let mut text = String::new();
        // For each open parenthesis, the number of arguments still to come.
        let mut open: Vec<u32> = Vec::new();
        for Cell { name, shape, .. } in self.own_cells() {
            // At the top, parentheses would read as a joint move.
            let is_tuple =
                infix && &**name == TUPLE_NAME && matches!(shape, CellShape::List(2..)) && !open.is_empty();
            let mut name = if is_tuple { "".into() } else { spell(name, *shape == CellShape::Variable) };
            let is_constant = matches!(shape, CellShape::Bare | CellShape::List(0));
            if infix && is_constant && self.quotes_capitals && looks_like_variable(&name) {
                name = infix_name(&name, true).into_owned().into();
            }
            let name = &name;
            match *shape {
                CellShape::List(0) if !infix => text.extend(["(", name, ")"]),
                CellShape::List(arity @ 1..) => {
                    text.extend(if infix { ["", name, "("] } else { ["(", name, " "] });
                    open.push(arity);
                    continue;
                }
                _ => text.push_str(name),
            }
            while let Some(remaining) = open.last_mut() {
                *remaining -= 1;
                if *remaining > 0 {
                    text.push(if infix { ',' } else { ' ' });
                    break;
                }
                text.push(')');
                open.pop();
            }
        }
        text
    }
}

struct Written {
    term: Term,
    syntax: Syntax,
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let infix = self.syntax == Syntax::Infix;
        f.pad(&self.term.write(self.syntax, &|name, is_variable| match is_variable {
            true if !(infix && looks_like_variable(name)) => format!("?{name}").into(),
            false if infix => infix_name(name, false),
            _ => name.into(),
        }))
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.display(Syntax::Kif).fmt(f)
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        self.own_cells() == other.own_cells()
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.own_cells().hash(state);
    }
}

/// A KIF string.
impl serde::Serialize for Term {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
