//! The built-in relations that are computed: arithmetic and comparison, as Stanford's dialect has them.
//!
//! That dialect computes with doubles, and so does this. A result must be an integer that has a symbol.

use std::cmp::Ordering;
use std::fmt;

use super::order::Order;
use super::store::{TermId, Terms};
use super::symbols::{MAX_INTEGER, Symbols};

/// A function, whose last argument is its result, or a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BuiltIn {
    Plus,
    Minus,
    Times,
    Quotient,
    Remainder,
    Min,
    Max,
    Abs,
    Leq,
    Less,
    Symleq,
    Symless,
    /// The canonical order of terms, which serves to count them.
    Precedes,
}

/// A result that no symbol stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ArithmeticError(f64);

impl fmt::Display for ArithmeticError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            value if !value.is_finite() => f.write_str("is not a number"),
            value if value.abs() > MAX_INTEGER.into() => write!(f, "overflows: it is {value:e}"),
            value => write!(f, "is the fraction {value}"),
        }
    }
}

impl BuiltIn {
    /// No syntax allows this in a name. After a built-in's, it names the built-in even where a file has its own.
    pub(crate) const RESERVED: char = ';';

    /// `name` is in lower case.
    pub(crate) fn named(name: &str, arity: usize) -> Option<Self> {
        Some(match (name.trim_end_matches(Self::RESERVED), arity) {
            ("plus", 2..) => Self::Plus,
            ("minus", 2..) => Self::Minus,
            ("times", 2..) => Self::Times,
            ("quotient", 2..) => Self::Quotient,
            ("remainder", 2..) => Self::Remainder,
            ("min", 2..) => Self::Min,
            ("max", 2..) => Self::Max,
            ("abs", 2) => Self::Abs,
            ("leq", 2) => Self::Leq,
            ("less", 2) => Self::Less,
            ("symleq", 2) => Self::Symleq,
            ("symless", 2) => Self::Symless,
            ("precedes", 2) if name.ends_with(Self::RESERVED) => Self::Precedes,
            _ => return None,
        })
    }

    pub(crate) fn is_function(self) -> bool {
        !matches!(self, Self::Leq | Self::Less | Self::Symleq | Self::Symless | Self::Precedes)
    }

    /// Whether small integers can make it an error.
    pub(crate) fn divides(self) -> bool {
        matches!(self, Self::Quotient | Self::Remainder)
    }

    /// How many of its first arguments must be bound.
    pub(crate) fn inputs(self, arity: usize) -> usize {
        arity - usize::from(self.is_function())
    }

    /// The last argument for these ground inputs, if the relation holds of them.
    pub(crate) fn evaluate(
        self,
        symbols: &Symbols,
        order: &Order,
        terms: &mut Terms,
        inputs: &[TermId],
    ) -> Result<Option<TermId>, ArithmeticError> {
        let constant =
            |at: usize| terms.functor(inputs[at]).and_then(|(symbol, arity)| (arity == 0).then_some(symbol));
        let text = |at: usize| constant(at).map(|symbol| symbols.spelling(symbol));
        let number = |at: usize| {
            let symbol = constant(at)?;
            symbol.computed_integer().map(f64::from).or_else(|| read_number(symbols.name(symbol)))
        };
        let test = |ordering: Option<Ordering>, passes: fn(Ordering) -> bool| {
            Ok(ordering.is_some_and(passes).then(|| inputs[1]))
        };
        let by_value = || number(0)?.partial_cmp(&number(1)?);
        let by_text = || Some(text(0)?.cmp(&text(1)?));
        let (first, combine): (Option<f64>, fn(f64, f64) -> f64) = match self {
            Self::Leq => return test(by_value(), Ordering::is_le),
            Self::Less => return test(by_value(), Ordering::is_lt),
            Self::Symleq => return test(by_text(), Ordering::is_le),
            Self::Symless => return test(by_text(), Ordering::is_lt),
            Self::Precedes => return test(Some(order.compare(terms, inputs[0], inputs[1])), Ordering::is_lt),
            Self::Plus => (number(0), |a, b| a + b),
            Self::Times => (number(0), |a, b| a * b),
            Self::Min => (number(0), f64::min),
            Self::Max => (number(0), f64::max),
            Self::Abs => (number(0).map(f64::abs), |a, _| a),
            // For these three, a first argument that is no number is an error. For the others, the literal fails.
            Self::Minus => (number(0).or(Some(f64::NAN)), |a, b| a - b),
            Self::Quotient => (number(0).or(Some(f64::NAN)), |a, b| a / b),
            Self::Remainder => (number(0).or(Some(f64::NAN)), |a, b| a % b),
        };
        let fold = |first| (1..inputs.len()).try_fold(first, |so_far, at| Some(combine(so_far, number(at)?)));
        match first.and_then(fold) {
            Some(value) if value.abs() <= MAX_INTEGER.into() && f64::from(value as i32) == value => {
                Ok(Some(terms.apply(symbols.integer(value as i32), &[])))
            }
            Some(value) => Err(ArithmeticError(value)),
            None => Ok(None),
        }
    }
}

/// The longest numeric prefix of a name, as in JavaScript's `parseFloat`, or one of the dialect's words for a number.
fn read_number(name: &str) -> Option<f64> {
    /// No double needs more characters, and trying each prefix takes quadratic time.
    const MAX_LENGTH: usize = 400;
    match name {
        "blank" | "false" => Some(0.0),
        "true" => Some(1.0),
        "infinity" => Some(f64::INFINITY),
        "neginfinity" => Some(f64::NEG_INFINITY),
        _ => name.parse::<i32>().map(f64::from).ok().or_else(|| {
            let numeric = name.bytes().take(MAX_LENGTH).take_while(|byte| b"0123456789+-.eE".contains(byte));
            (1..=numeric.count()).rev().find_map(|end| name[..end].parse().ok())
        }),
    }
}
