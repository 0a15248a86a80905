//! A game as a vector environment for reinforcement learning.
//!
//! ```
//! use hornet::learn::Environment;
//!
//! let mut environment = Environment::new(&hornet::Game::bundled("tic-tac-toe")?, 100, 7)?;
//! let mut actions = [0; 200];
//! let mut finished = 0;
//! for _ in 0..9 {
//!     environment.sample_actions(&mut actions)?;
//!     finished += environment.step(&actions)?.terminated.iter().filter(|&&is_over| is_over).count();
//! }
//! assert!(finished >= 100);
//! # Ok::<(), hornet::Error>(())
//! ```

mod environment;
mod recall;

pub use environment::{Environment, Transition};
