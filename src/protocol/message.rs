//! What a host says to a player. Terms stay text, since only the match's game can read them.

use std::fmt;
use std::time::Duration;

use super::kif;
use crate::play::player::{Clocks, MAX_CLOCK};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Message {
    Info,
    Ping,
    Preview,
    Start { id: String, start: StartMessage },
    Play { id: String, last_step: LastStep },
    Stop { id: String, last_step: LastStep },
    Abort { id: String },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct StartMessage {
    pub(super) role: String,
    /// One sentence a line.
    pub(super) rules: String,
    pub(super) clocks: Clocks,
}

/// What a host tells of the last step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum LastStep {
    /// There has been none.
    Nil,
    /// The joint move, or in Dresden's form of 2011 the percepts.
    List(Vec<String>),
    /// That of 2013: the steps so far, and the role's own move and percepts in the last. Both are `NIL` at step 0.
    Numbered { step: u32, own: String, percepts: Vec<String> },
}

impl Message {
    /// Reads a message, or says what is wrong with it.
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        if text.trim().is_empty() {
            return Ok(Self::Info);
        }
        let items = kif::first(text).and_then(|(list, _)| kif::items(list));
        // No message has more parts that matter.
        let items: Vec<&str> = items.ok_or("a message is one list in parentheses")?.take(6).collect();
        let (keyword, arguments) = items.split_first().ok_or("the message is an empty list")?;
        Ok(match (keyword.to_ascii_uppercase().as_str(), arguments) {
            ("INFO", _) => Self::Info,
            ("PING", _) => Self::Ping,
            ("PREVIEW", _) => Self::Preview,
            ("START", &[id, role, rules, start, play]) => {
                let clocks = Clocks { start: clock(start)?, play: clock(play)? };
                Self::Start {
                    id: id.into(),
                    start: StartMessage { role: role.into(), rules: sentences(rules)?, clocks },
                }
            }
            ("PLAY", &[id, ref last_step @ ..]) => {
                Self::Play { id: id.into(), last_step: LastStep::parse(last_step)? }
            }
            // The match is over, whatever the host says of its last step.
            ("STOP", &[id, ref last_step @ ..]) => {
                Self::Stop { id: id.into(), last_step: LastStep::parse(last_step).unwrap_or(LastStep::Nil) }
            }
            ("ABORT", &[id, ..]) => Self::Abort { id: id.into() },
            ("START", _) => return Err("START needs a match id, a role, the rules and two clocks".into()),
            ("PLAY" | "STOP" | "ABORT", _) => return Err(format!("{keyword} needs a match id")),
            _ => return Err(format!("`{}` is not a message of the protocol", kif::excerpt(keyword, 40))),
        })
    }
}

/// Bare atoms go last, since KIF is known by its first parenthesis. The order of rules means nothing.
fn sentences(rules: &str) -> Result<String, String> {
    let sentences = kif::items(rules).ok_or("the rules must be a list")?;
    let (lists, atoms): (Vec<&str>, Vec<&str>) = sentences.partition(|sentence| sentence.starts_with('('));
    Ok([lists, atoms].concat().join("\n"))
}

fn clock(text: &str) -> Result<Duration, String> {
    let clock = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let clock =
        clock.ok_or_else(|| format!("the clock `{}` is not a number of seconds", kif::excerpt(text, 40)))?;
    Ok(clock.min(MAX_CLOCK))
}

impl LastStep {
    fn parse(arguments: &[&str]) -> Result<Self, String> {
        let terms = |text: &str| match kif::items(text) {
            Some(items) => items.map(str::to_owned).collect(),
            None if text.eq_ignore_ascii_case("nil") => Vec::new(),
            None => vec![text.to_owned()],
        };
        match *arguments {
            [step, own, percepts] if step.bytes().all(|byte| byte.is_ascii_digit()) => {
                let step = step.parse().map_err(|_| "the turn number is too large")?;
                Ok(Self::Numbered { step, own: own.to_owned(), percepts: terms(percepts) })
            }
            [nil] if nil.eq_ignore_ascii_case("nil") => Ok(Self::Nil),
            [list] => Ok(Self::List(terms(list))),
            _ => {
                Err("PLAY needs a joint move or NIL; or in GDL-II a turn number, a move and percepts".into())
            }
        }
    }
}

impl fmt::Display for LastStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nil => f.write_str("NIL"),
            Self::List(terms) => write!(f, "({})", terms.join(" ")),
            Self::Numbered { step: 0, .. } => f.write_str("0 NIL NIL"),
            Self::Numbered { step, own, percepts } => write!(f, "{step} {own} ({})", percepts.join(" ")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_step(text: &str) -> String {
        match Message::parse(text) {
            Ok(Message::Play { last_step, .. } | Message::Stop { last_step, .. }) => last_step.to_string(),
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn the_last_step_reads_in_every_form() {
        assert_eq!(last_step("( play m.1 nil )"), "NIL");
        assert_eq!(last_step("(PLAY m (nil))"), "(nil)");
        assert_eq!(last_step("( PLAY m ((mark 1 1) noop ) )"), "((mark 1 1) noop)");
        assert_eq!(last_step("(STOP m noop)"), "(noop)");
        assert_eq!(last_step("(PLAY m 0 NIL NIL)"), "0 NIL NIL");
        assert_eq!(last_step("(PLAY m 2 (pick 1) ((opened 2) hint))"), "2 (pick 1) ((opened 2) hint)");
        assert_eq!(last_step("(PLAY m 2 noop NIL)"), "2 noop ()");
        assert_eq!(last_step("(PLAY m ())"), "()");
    }

    #[test]
    fn nonsense_is_refused() {
        for text in [
            "x",
            "()",
            "(PLAY",
            "(PLAY m)",
            "(START m r () 1)",
            "(START m r () -1 1)",
            "(START m r () 1 NaN)",
        ] {
            assert!(Message::parse(text).is_err(), "{text}");
        }
    }
}
