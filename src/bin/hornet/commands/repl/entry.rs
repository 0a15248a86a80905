//! What one entry at the prompt asks for.

use hornet::Limits;
use hornet::query::{is_incomplete_query, is_incomplete_rules};

pub(crate) const HELP: &str = "\
tell SENTENCES  add facts and rules; the word `tell` may be left out
forget          take back what was told last
list            show what has been told
load FILE       take the rules from a file; what was told and played is kept
reload          read that file again
ask QUERY       list the answers; `QUERY?` and `?- QUERY` do the same
one QUERY       give one answer, even of infinitely many
why QUERY       show a proof, or where each rule fails
state           in a game: list what is true
legal           in a game: list the legal moves
play MOVES      in a game: make moves; forced moves may be left out
does MOVES      in a game: let queries ask about this step; `does` ends that
undo            take back one step, or a fact that was meant as a question
quit            leave; so does Ctrl-D

Either syntax works. An unfinished entry goes on over the next line. Ctrl-C stops a query.";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entry<'a> {
    Tell(&'a str),
    /// Sentences without the word `tell`.
    Sentences(&'a str),
    Forget,
    List,
    Load(&'a str),
    Reload,
    Does(&'a str),
    Ask(&'a str),
    AskOne(&'a str),
    Why(&'a str),
    State,
    Legal,
    Play(&'a str),
    Undo,
    Help,
    Quit,
    /// More likely a mistyped command than a fact.
    Unknown(&'a str),
}

impl<'a> Entry<'a> {
    /// A command is a word of its own, so `legal(x,noop)` is a fact. It may have a colon before it.
    pub(crate) fn parse(text: &'a str) -> Self {
        let text = text.trim();
        let (word, rest) =
            as_call(text).or_else(|| text.split_once(char::is_whitespace)).unwrap_or((text, ""));
        let rest = rest.trim_start();
        let query = |text: &'a str| text.strip_suffix('?').unwrap_or(text);
        match (word.strip_prefix(':').unwrap_or(word), rest) {
            ("tell", _) => Self::Tell(rest),
            ("ask" | "query", _) => Self::Ask(query(rest)),
            ("one", _) => Self::AskOne(query(rest)),
            ("why", _) => Self::Why(query(rest)),
            ("play", _) => Self::Play(rest),
            ("does", _) => Self::Does(rest),
            ("load", _) => Self::Load(rest),
            ("reload", "") => Self::Reload,
            ("list" | "listing", "") => Self::List,
            ("forget", "") => Self::Forget,
            ("state", "") => Self::State,
            ("legal", "") => Self::Legal,
            ("undo", "") => Self::Undo,
            ("help" | "?", "") => Self::Help,
            ("quit" | "exit", "") => Self::Quit,
            _ if text.starts_with("?-") => Self::Ask(query(&text[2..])),
            _ if text.ends_with('?') && !word.starts_with(['%', ';']) => Self::Ask(query(text)),
            (name, _)
                if is_word(name) && rest.chars().next().is_none_or(|c| c == '(' || c.is_alphanumeric()) =>
            {
                Self::Unknown(word)
            }
            _ => Self::Sentences(text),
        }
    }
}

/// Splits `tell(likes(c,d))` and its like, as textbooks write them, into the command and its argument.
fn as_call(text: &str) -> Option<(&str, &str)> {
    let (word, rest) = text.trim_end_matches(['.', '?']).strip_suffix(')')?.split_once('(')?;
    let mut depths = rest.chars().scan(0, |depth, c| {
        *depth += i32::from(c == '(') - i32::from(c == ')');
        Some(*depth)
    });
    (["tell", "ask", "why"].contains(&word) && depths.all(|depth| depth >= 0)).then_some((word, rest))
}

/// Whether sentences that were typed without `tell` may be a question that lacks its `?`: they have no rule and no
/// full stop, and either have a variable or would change a game.
pub(crate) fn may_be_question(text: &str, is_game: bool) -> bool {
    let mut arguments = text.split(['(', ',', ' ']).skip(1);
    let has_variable = arguments.any(|word| word.starts_with(|c: char| c == '?' || c.is_uppercase()));
    let has_rule = [":-", "<=", "⇐", "::"].iter().any(|sign| text.contains(sign));
    (is_game || has_variable) && !has_rule && !text.ends_with('.')
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(char::is_alphabetic)
}

/// Whether more lines could complete an entry. A blank line ends it in any case.
pub(crate) fn is_unfinished(text: &str, limits: &Limits) -> bool {
    match Entry::parse(text) {
        _ if text.rsplit('\n').next().is_none_or(|line| line.trim().is_empty()) => false,
        Entry::Tell(rules) | Entry::Sentences(rules) => is_incomplete_rules(rules, limits),
        Entry::Ask(query) | Entry::AskOne(query) | Entry::Why(query) => {
            !query.is_empty() && !text.trim_end().ends_with('?') && is_incomplete_query(query, limits)
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_is_a_word_of_its_own() {
        for (text, entry) in [
            ("legal", Entry::Legal),
            (":legal", Entry::Legal),
            ("legal(x,noop)", Entry::Sentences("legal(x,noop)")),
            ("legal(x,M)?", Entry::Ask("legal(x,M)")),
            ("?-p(X).", Entry::Ask("p(X).")),
            ("why  (p a)", Entry::Why("(p a)")),
            ("wet :- rain", Entry::Sentences("wet :- rain")),
            ("rain.", Entry::Sentences("rain.")),
            ("% is it so?", Entry::Sentences("% is it so?")),
            ("tell(likes(c, d)).", Entry::Tell("likes(c, d)")),
            ("ask(likes(a,X))", Entry::Ask("likes(a,X)")),
            ("ask(a) ask(b)", Entry::Sentences("ask(a) ask(b)")),
            ("does(x,noop)?", Entry::Ask("does(x,noop)")),
            ("lgeal", Entry::Unknown("lgeal")),
            ("aks p(X)", Entry::Unknown("aks")),
        ] {
            assert_eq!(Entry::parse(text), entry, "{text}");
        }
    }

    #[test]
    fn an_entry_goes_on_after_an_operator_or_an_open_parenthesis() {
        let is_unfinished = |text| is_unfinished(text, &Limits::default());
        for text in ["p(X) :-", "p(X) :- q(X) &  % more", "(<= (p ?x)", "ask p(a,", "why p(X) |"] {
            assert!(is_unfinished(text), "{text}");
        }
        for text in ["p(X) :- q(X)", "(p a))", "p(X) :-\n", "ask", "p(a?", "% (", "play (mark"] {
            assert!(!is_unfinished(text), "{text}");
        }
    }
}
