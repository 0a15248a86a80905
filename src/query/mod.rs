//! Free queries: knowledge bases, and sessions that tell and ask.

mod knowledge;
mod rule_set;
mod session;

pub use knowledge::KnowledgeBase;
pub(crate) use session::{GameSession, Session};
