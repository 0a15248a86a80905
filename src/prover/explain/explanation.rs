//! An explanation as users see it.

use serde::{Serialize, Serializer};

use crate::base::location::Location;
use crate::compile::SourceLiteral;
use crate::prover::answer::Answer;
use crate::term::{Syntax, Term};

/// Why a query holds, or why it does not. It serialises to the JSON of `hornet why`.
///
/// ```
/// use hornet::query::Reason;
///
/// let mut knowledge = hornet::KnowledgeBase::new();
/// knowledge.tell("rain  wet :- rain & ~roof")?;
/// let reasons: Vec<_> = knowledge.explain("wet")?.lines.iter().map(|line| (line.depth, line.reason)).collect();
/// assert_eq!(reasons, [(0, Reason::Rule), (1, Reason::Fact), (1, Reason::Unprovable)]);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The answer that is proved; `None` if the query fails.
    pub answer: Option<Answer>,
    /// The tree of reasons, in reading order.
    pub lines: Vec<ProofLine>,
    /// If the query tests one fluent in a [`Session`](crate::query::Session)'s game, how that came to be so.
    pub history: Option<FluentHistory>,
}

/// When a fluent last changed in a match, and why.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FluentHistory {
    /// The fluent. It has the query's variables if no instance was ever true.
    pub fluent: Term,
    /// What happened to it.
    pub change: Change,
    /// The step that `lines` are about, counted from 1; 0 for the initial state.
    pub step: usize,
    /// The joint move of that step.
    pub moves: Vec<Term>,
    /// Why `next` of the fluent held or failed in that step; or `init`, for the initial state.
    #[serde(rename = "steps")]
    pub lines: Vec<ProofLine>,
}

/// What last happened to the fluent of a [`FluentHistory`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Change {
    /// It has been true since the start.
    Initial,
    /// The step made it true.
    Added,
    /// The step made it false.
    Lost,
    /// It has been false since the start. The step is the last.
    NeverTrue,
}

/// One literal of an [`Explanation`], and why it holds or fails.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProofLine {
    /// The line bears on the last one before it that is one less deep.
    pub depth: usize,
    pub(super) literal: SourceLiteral,
    /// Why the literal holds or fails.
    pub reason: Reason,
    /// The rule or fact that proves the literal, or that fails at it.
    pub origin: Origin,
}

impl ProofLine {
    /// The literal with its variables' values. A part of a rule that is no single literal stays as it was written.
    pub fn literal(&self, syntax: Syntax) -> String {
        self.literal.to_text(syntax)
    }

    /// The literal, if it is an atom.
    pub(crate) fn atom(&self) -> Option<&Term> {
        if let SourceLiteral::Atom(atom) = &self.literal { Some(atom) } else { None }
    }
}

/// The rule or fact behind a [`ProofLine`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Origin {
    /// One that is written here.
    Written(Location),
    /// A rule that Stanford's dialect takes for granted.
    Implied,
    /// The query itself, or nothing.
    None,
}

/// Why the literal of a [`ProofLine`] holds or fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Reason {
    /// It is a fact of the rules.
    Fact,
    /// It is true in the state.
    State,
    /// The lines under it are the rule's conditions.
    Rule,
    /// It is proved on an earlier line.
    Above,
    /// A negation that holds, as nothing proves what it denies.
    Unprovable,
    /// A `distinct` that holds.
    Differ,
    /// The first literal of a rule that cannot be satisfied. The lines under it say why.
    Fails,
    /// An atom that fails since no rule or fact has a head that matches it.
    NoMatch,
    /// A fluent that is not true in the state.
    NotInState,
    /// A `does` that fails, as all do in a question about a state.
    NoMove,
    /// A `does` that is part of the joint move.
    Move,
    /// A `does` that is not.
    OtherMove,
    /// A built-in of Stanford's dialect that holds.
    BuiltIn,
}

impl Serialize for Explanation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<'a> {
            answers: &'a [Answer],
            steps: &'a [ProofLine],
            #[serde(skip_serializing_if = "Option::is_none")]
            history: Option<&'a FluentHistory>,
        }

        Fields { answers: self.answer.as_slice(), steps: &self.lines, history: self.history.as_ref() }
            .serialize(serializer)
    }
}

impl Serialize for ProofLine {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields {
            depth: usize,
            literal: String,
            reason: Reason,
            line: Option<usize>,
        }

        let line = if let Origin::Written(location) = &self.origin { Some(location.line()) } else { None };
        Fields { depth: self.depth, literal: self.literal(Syntax::Kif), reason: self.reason, line }
            .serialize(serializer)
    }
}
