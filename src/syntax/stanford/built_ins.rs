//! The names that Stanford's interpreter reserves, and which arguments of a built-in are formulas or expressions.

use crate::syntax::ast::Term;
use crate::term::BuiltIn;

/// Their arguments may be formulas.
pub(in crate::syntax) const QUANTIFIERS: [&str; 5] = ["countofall", "setofall", "exists", "if", "choose"];

const TESTS: &str = "same mutex leq less symleq symless exists member evaluate";

/// Those that `evaluate` applies, where the last argument is left out.
const FUNCTIONS: &str = "plus minus times quotient remainder countofall setofall map \
    abs acos acosh asin asinh atan atan2 atanh cbrt ceil clz32 cos cosh exp expm1 floor fround hypot imul log log10 \
    log1p log2 max min pow random round sign sin sinh sqrt tan tanh trunc \
    maximum minimum range midrange sum median mean variance stddev \
    first last rest append reverse revappend length sort bitand bitior bitnot bitlsh hastype \
    symbolize newsymbolize readstring readstringall stringify stringifyall stringappend stringmin stringjoin matches \
    submatches listify delistify timestamp maketimestamp getyear getmonth getdate gethour getminute getsecond";

/// Whether a name, in lower case, is that of a built-in, whether or not Hornet has it.
pub(crate) fn is_built_in(name: &str) -> bool {
    TESTS.split(' ').chain(FUNCTIONS.split(' ')).any(|known| known == name)
}

/// Whether `evaluate` gives a term a meaning of the interpreter's own.
pub(super) fn is_function(term: &Term) -> bool {
    let mut names = FUNCTIONS.split(' ').chain(["if", "choose"]);
    !term.arguments().is_empty() && names.any(|known| term.name.eq_ignore_ascii_case(known))
}

/// Whether both engines compute this atom.
pub(super) fn is_computed(atom: &Term) -> bool {
    BuiltIn::named(&atom.name.to_lowercase(), atom.arguments().len()).is_some()
}

/// What a term within a literal stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// An atom, or a connective over atoms.
    Goal,
    /// A term for `evaluate`.
    Expression,
    /// An ordinary term.
    Data,
}

/// An atom and every term inside it, left to right.
pub(crate) fn parts(atom: &Term) -> impl Iterator<Item = (Part, &Term)> {
    let mut pending = vec![(Part::Goal, atom)];
    std::iter::from_fn(move || {
        let (part, term) = pending.pop()?;
        let arguments = term.arguments();
        let part_of = |at: usize| match (part, &*term.name, at) {
            (Part::Data, ..) => Part::Data,
            (_, "countofall" | "setofall" | "exists" | "choose", 1)
            | (Part::Goal, "and" | "or" | "not", _) => Part::Goal,
            (Part::Expression, "if", _) if at.is_multiple_of(2) && at + 1 < arguments.len() => Part::Goal,
            (Part::Expression, "countofall" | "setofall" | "choose", _) => Part::Data,
            (Part::Goal, "evaluate", 0) | (Part::Expression, ..) => Part::Expression,
            (Part::Goal, ..) => Part::Data,
        };
        pending.extend(arguments.iter().enumerate().rev().map(|(at, argument)| (part_of(at), argument)));
        Some((part, term))
    })
}
