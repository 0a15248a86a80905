//! Match files: JSON Lines with one match a line, under the field names of ggp-base's match files.
//!
//! Both directions stream, so a file may be of any size. Fields are only ever added; a reader ignores those
//! that it does not know.
//!
//! ```
//! use hornet::analysis::Simulation;
//! use hornet::record::{RecordReader, RecordWriter};
//!
//! let (game, mut file) = (hornet::Game::bundled("nim")?, Vec::new());
//! Simulation::new(&game, 0..3).with_records(RecordWriter::new("memory", &mut file)).run()?;
//!
//! let mut reasoner = game.reasoner();
//! for record in RecordReader::new("memory", &file[..], game.limits())? {
//!     let record = record?;
//!     let last = record.replay(&mut reasoner).last().unwrap()?;
//!     assert_eq!(last.goals, Some(record.goals));
//! }
//! # Ok::<(), hornet::Error>(())
//! ```

mod decode;
mod edits;
mod format;
mod page;
mod reader;
mod replay;
mod sections;
mod writer;

pub(crate) use format::Line;
pub use format::Record;
pub use page::Page;
pub use reader::RecordReader;
pub use replay::{Replay, Step};
pub use writer::RecordWriter;
