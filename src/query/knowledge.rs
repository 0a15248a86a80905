//! Tell and ask, with no game around the rules.

use std::sync::Arc;

use super::rule_set::RuleSet;
use crate::base::cancel::CancelToken;
use crate::base::diagnostic::Diagnostic;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::base::stack;
use crate::compile::{self, Hints, Program};
use crate::prover::{Answer, AnswerMode, Explanation, PreparedQuery, QueryCache};
use crate::syntax::{Deep, ParsedFile};

/// Facts and rules that can be added to and asked about.
///
/// They need not make a game. Facts may contain variables, and `true` and `does` may be stated like any other.
/// Rules and queries may be in either syntax.
///
/// ```
/// let mut knowledge = hornet::KnowledgeBase::new();
/// knowledge.tell("likes(X, chocolate)  likes(kathy, cars)")?;
/// knowledge.tell("drives(X) :- likes(X, cars)")?;
/// assert!(knowledge.prove("drives(kathy) & ~drives(maisie)")?);
/// let answers = knowledge.findall("likes(kathy, What)")?;
/// assert_eq!(answers[1].to_string(), "What = chocolate");
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct KnowledgeBase {
    pub(super) rule_set: RuleSet,
    limits: Limits,
    /// `None` until a query needs it.
    program: Option<Arc<Program>>,
    queries: QueryCache,
    cancel: CancelToken,
}

impl KnowledgeBase {
    /// An empty knowledge base, with the default limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads and answers within these limits.
    #[must_use]
    pub fn with_limits(mut self, limits: Limits) -> Self {
        // A prepared query keeps the limits that it was given.
        self.queries.clear();
        Self { limits, ..self }
    }

    /// Lets a token stop queries. They then fail with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled), until
    /// another token is set.
    pub fn set_cancel_token(&mut self, token: CancelToken) {
        self.cancel = token;
    }

    /// Adds any number of facts and rules.
    ///
    /// # Errors
    /// If the text cannot be read, or would make a relation depend on its own negation. None of it is then added.
    pub fn tell(&mut self, rules: &str) -> Result<()> {
        self.tell_source(&Source::new("<told>", rules))
    }

    /// Like [`tell`](Self::tell), for text with a name, such as a file's.
    ///
    /// # Errors
    /// As for `tell`.
    pub fn tell_source(&mut self, source: &Source) -> Result<()> {
        self.add(self.rule_set.read(source, &self.limits)?)
    }

    /// Whether a query, which may be any formula, has an answer.
    ///
    /// # Errors
    /// If the query cannot be read, reaches a limit, or tests a variable that nothing binds.
    pub fn prove(&mut self, query: &str) -> Result<bool> {
        Ok(self.findone(query)?.is_some())
    }

    /// One answer to a query. It is found even if there are infinitely many.
    ///
    /// # Errors
    /// As for [`prove`](Self::prove).
    #[doc(alias("query", "ask"))]
    pub fn findone(&mut self, query: &str) -> Result<Option<Answer>> {
        Ok(self.prepare(query)?.answers(AnswerMode::One)?.pop())
    }

    /// All answers to a query, in canonical order. Each comes once, and none is an instance of another.
    ///
    /// # Errors
    /// As for [`prove`](Self::prove). Infinitely many answers reach a limit.
    #[doc(alias("query", "ask"))]
    pub fn findall(&mut self, query: &str) -> Result<Vec<Answer>> {
        self.prepare(query)?.answers(AnswerMode::All)
    }

    /// A proof of one answer to a query, or else where each rule for it fails.
    ///
    /// # Errors
    /// As for [`prove`](Self::prove).
    #[doc(alias = "why")]
    pub fn explain(&mut self, query: &str) -> Result<Explanation> {
        self.prepare(query)?.explain()
    }

    /// Starts from rules that have been read, and checks them.
    pub(super) fn from_rule_set(rule_set: RuleSet, limits: &Limits) -> Result<Self> {
        Ok(Self {
            program: Some(compile(&rule_set, limits)?),
            rule_set,
            limits: limits.clone(),
            ..Self::default()
        })
    }

    /// Adds a text that its [`RuleSet`] has read, unless the rules would then be at fault.
    pub(super) fn add(&mut self, file: Deep<ParsedFile>) -> Result<()> {
        if file.operations.is_empty() && file.rules.iter().all(|rule| rule.body.is_empty()) {
            // Facts cannot close a cycle, so they are checked alone. Telling many, one by one, takes linear time.
            stack::with_room(file.levels(), || {
                compile::compile_knowledge(&file.source, &file.clone().into_description(), &self.limits)
            })?;
            self.rule_set.push(file)?;
            self.program = None;
        } else {
            self.rule_set.push(file)?;
            let program = compile(&self.rule_set, &self.limits).inspect_err(|_| self.rule_set.pop())?;
            self.program = Some(program);
        }
        self.queries.clear();
        Ok(())
    }

    /// Takes back what was told last.
    pub(super) fn forget(&mut self) {
        self.rule_set.pop();
        self.program = None;
        self.queries.clear();
    }

    pub(super) fn program(&mut self) -> Result<Arc<Program>> {
        let program = match self.program.take() {
            Some(program) => program,
            None => compile(&self.rule_set, &self.limits)?,
        };
        Ok(self.program.insert(program).clone())
    }

    /// The first use of each relation that has no rules.
    pub(super) fn warnings(&self) -> Vec<Diagnostic> {
        // What has been told is known to compile.
        let program = self.program.clone().or_else(|| compile(&self.rule_set, &self.limits).ok());
        program.map_or_else(Vec::new, |program| Hints::new(&program).undefined_relations())
    }

    pub(super) fn prepare(&mut self, query: &str) -> Result<&mut PreparedQuery> {
        let program = self.program()?;
        let prepared = self.queries.prepare(&program, &self.limits, query)?;
        prepared.set_cancel_token(&self.cancel);
        Ok(prepared)
    }
}

fn compile(rule_set: &RuleSet, limits: &Limits) -> Result<Arc<Program>> {
    stack::with_room(rule_set.max_levels(limits), || {
        let (source, description) = rule_set.whole();
        compile::compile_knowledge(&source, &description, limits).map(Arc::new)
    })
}
