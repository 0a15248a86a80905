//! One of several interleaved parts of a run.

use std::ops::Range;
use std::str::FromStr;

use crate::base::error::{Error, ErrorKind, Result};

/// The Kth of N parts of a run: the matches numbered K-1, K-1+N, and so on. The default is the whole run.
///
/// ```
/// use hornet::analysis::Shard;
///
/// let shard: Shard = "3/8".parse()?;
/// assert_eq!((shard, shard.share_of(0..20)), (Shard::new(3, 8)?, 3));
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shard {
    remainder: u64,
    parts: u64,
}

impl Default for Shard {
    fn default() -> Self {
        Self { remainder: 0, parts: 1 }
    }
}

impl Shard {
    /// Part `part` of `parts`, counted from 1.
    ///
    /// # Errors
    /// If `part` is not from 1 to `parts`.
    pub fn new(part: u64, parts: u64) -> Result<Self> {
        if !(1..=parts).contains(&part) {
            return Err(Error::new(ErrorKind::Input, "expected K/N with K from 1 to N, such as 3/8"));
        }
        Ok(Self { remainder: part - 1, parts })
    }

    /// How many of the matches with these numbers fall to this shard.
    pub fn share_of(self, numbers: Range<u64>) -> u64 {
        self.count_below(numbers.end).saturating_sub(self.count_below(numbers.start))
    }

    fn count_below(self, number: u64) -> u64 {
        number.saturating_sub(self.remainder).div_ceil(self.parts)
    }

    /// The number of this shard's `index`th match from the number `start` on. There must be one.
    pub(super) fn number(self, start: u64, index: u64) -> u64 {
        self.remainder + (self.count_below(start) + index) * self.parts
    }

    pub(super) fn stride(self) -> u64 {
        self.parts
    }
}

/// Reads `K/N`.
impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // Zero is refused in either place.
        let number = |text: &str| text.trim().parse().unwrap_or(0);
        let (part, parts) = text.split_once('/').unwrap_or_default();
        Self::new(number(part), number(parts))
    }
}
