//! The term that users see: self-contained, and printable in either syntax.

use std::borrow::Cow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Node, Symbols, TermId, Terms, Variable, infix_name, looks_like_variable};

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
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Cell {
    name: Arc<str>,
    shape: Shape,
    /// The number of cells in the subterm that starts here.
    size: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Shape {
    Variable,
    Bare,
    /// Written with parentheses, around this many arguments.
    List(u32),
}

impl Term {
    /// The memory that each symbol takes.
    pub(crate) const BYTES_PER_SYMBOL: u64 = size_of::<Cell>() as u64;

    /// Copies a term out of its store. The caller has checked [`Terms::size`]. Variable names have no `?`.
    pub(crate) fn from_store_named(
        terms: &Terms,
        symbols: &Symbols,
        term: TermId,
        mut variable_name: impl FnMut(Variable) -> Arc<str>,
    ) -> Self {
        let cells = terms.preorder(term).map(|subterm| {
            let (name, shape) = match terms.node(subterm) {
                Node::Variable(variable) => (variable_name(variable), Shape::Variable),
                Node::Apply(symbol, []) if !symbols.is_parenthesised(symbol) => {
                    (symbols.name(symbol).clone(), Shape::Bare)
                }
                Node::Apply(symbol, arguments) => {
                    (symbols.name(symbol).clone(), Shape::List(arguments.len() as u32))
                }
            };
            Cell { name, shape, size: terms.size(subterm) }
        });
        Self { cells: cells.collect(), at: 0 }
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
        self.cells[self.at].shape == Shape::Variable
    }

    /// The arguments, left to right.
    pub fn arguments(&self) -> impl ExactSizeIterator<Item = Term> {
        let arity = if let Shape::List(arity) = self.cells[self.at].shape { arity } else { 0 };
        let mut next = self.at + 1;
        (0..arity).map(move |_| {
            let at = next;
            next += self.cells[at].size as usize;
            Self { cells: self.cells.clone(), at }
        })
    }

    /// Something that prints the term in the given syntax.
    pub fn display(&self, syntax: Syntax) -> impl fmt::Display + use<> {
        Written(self.clone(), syntax)
    }

    fn own_cells(&self) -> &[Cell] {
        &self.cells[self.at..][..self.cells[self.at].size as usize]
    }

    /// Each name in prefix order, with its number of arguments; `None` for a variable.
    pub(crate) fn nodes(&self) -> impl DoubleEndedIterator<Item = (&str, Option<usize>)> {
        self.own_cells().iter().map(|cell| match cell.shape {
            Shape::Variable => (&*cell.name, None),
            Shape::Bare => (&*cell.name, Some(0)),
            Shape::List(arity) => (&*cell.name, Some(arity as usize)),
        })
    }

    /// The term with no name quoted, and each variable spelled as the caller says.
    pub(crate) fn verbatim(&self, syntax: Syntax, variable: impl Fn(&str) -> String) -> String {
        self.write(syntax, |name, is_variable| if is_variable { variable(name).into() } else { name.into() })
    }

    /// `spell` is given each name, and whether it is a variable's.
    fn write(&self, syntax: Syntax, spell: impl Fn(&str, bool) -> Cow<'_, str>) -> String {
        let infix = syntax == Syntax::Infix;
        let mut text = String::new();
        // For each open parenthesis, the number of arguments still to come.
        let mut open: Vec<u32> = Vec::new();
        for Cell { name, shape, .. } in self.own_cells() {
            let name = &spell(name, *shape == Shape::Variable);
            match *shape {
                Shape::List(0) if !infix => text.extend(["(", name, ")"]),
                Shape::List(arity @ 1..) => {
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

struct Written(Term, Syntax);

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let infix = self.1 == Syntax::Infix;
        f.pad(&self.0.write(self.1, |name, is_variable| match is_variable {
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
