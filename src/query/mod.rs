//! Free queries: knowledge bases, sessions that tell and ask, and explanations.
//!
//! ```
//! use hornet::query::{Reason, Session};
//! use hornet::{Limits, Source, Syntax};
//!
//! let mut session = Session::new(&Source::bundled("tic-tac-toe").unwrap(), &Limits::default())?;
//! session.play("mark(2,2)")?;
//! session.tell(&Source::new("mine", "(<= (centre ?who) (true (cell 2 2 ?who)))"))?;
//! assert_eq!(session.findall("centre(Who)")?[0].to_string(), "Who = x");
//!
//! let why = session.explain("centre(o)")?;
//! let cause = why.lines.last().unwrap();
//! assert_eq!((cause.literal(Syntax::Infix).as_str(), cause.reason), ("true(cell(2,2,o))", Reason::NotInState));
//! # Ok::<(), hornet::Error>(())
//! ```

mod game_session;
mod incomplete;
mod knowledge;
mod rule_set;
mod session;
mod warnings;

pub use incomplete::{is_incomplete_query, is_incomplete_rules};
pub use knowledge::KnowledgeBase;
pub use session::Session;

pub use crate::prover::{Answer, Change, Explanation, FluentHistory, Origin, ProofLine, Reason};
