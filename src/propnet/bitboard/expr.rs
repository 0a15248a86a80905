//! Expressions over 64-bit words: an and-inverter graph with rotations, shared by hash-consing.
//!
//! Each node knows which of its bits are constant, so a mask that would change nothing is never applied.

use crate::base::bits::funnel;
use crate::base::hash::IdMap;
use crate::base::index::{IdVec, id_type};
use crate::circuit::Signed;
use crate::codegen::ir::Slot;

id_type! {
    /// A node of [`Exprs`]. Its operands come before it.
    ExprId
}

/// A node's value, or its bitwise inverse.
pub(super) type Word = Signed<ExprId>;

impl Word {
    pub(super) const ZEROS: Self = Self::from_bits(0);
    pub(super) const ONES: Self = Self::from_bits(1);

    fn plain(self) -> Self {
        Self::of(self.id())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Expr {
    Constant(u64),
    /// A word of the state.
    Input(Slot),
    /// A word of the variables of this fixpoint, which is counted from 1.
    Variable {
        fixpoint: u32,
        index: u32,
    },
    /// A column of the move table, in the row of this role's move.
    Column {
        role: u32,
        column: u32,
    },
    And(Word, Word),
    /// To the right.
    Rotate(Word, u8),
    /// The 64 bits of `high:low` that start at this one.
    Funnel {
        low: Word,
        high: Word,
        start: u8,
    },
    /// One bit, copied to all.
    Bit(Word, u8),
    /// All ones if the word is, and otherwise zeros.
    All(Word),
    /// The bits under `from`, moved in order to those under `to`. The others are zero.
    Shuffle {
        word: Word,
        from: u64,
        to: u64,
    },
    /// The eight bits from `start` on, sent to their lanes by this one of `Exprs::byte_maps`.
    SpreadByte {
        word: Word,
        start: u8,
        map: u32,
    },
}

/// The lanes in which each of eight bits is a conjunct. A lane with none is true.
pub(super) type ByteMap = [u64; 8];

impl Expr {
    pub(super) fn operands(self) -> impl Iterator<Item = ExprId> {
        let words = match self {
            Self::Constant(_) | Self::Input(_) | Self::Variable { .. } | Self::Column { .. } => [None, None],
            Self::And(a, b) | Self::Funnel { low: a, high: b, .. } => [Some(a), Some(b)],
            Self::Rotate(word, _) | Self::Bit(word, _) | Self::All(word) => [Some(word), None],
            Self::Shuffle { word, .. } | Self::SpreadByte { word, .. } => [Some(word), None],
        };
        words.into_iter().flatten().map(Word::id)
    }
}

/// What holds of a word in every state.
#[derive(Clone, Copy, Debug)]
pub(super) struct KnownBits {
    pub(super) zeros: u64,
    pub(super) ones: u64,
    /// Whether all its bits are equal.
    pub(super) is_flag: bool,
}

impl KnownBits {
    const FLAG: Self = Self { zeros: 0, ones: 0, is_flag: true };

    fn new(zeros: u64, ones: u64) -> Self {
        Self { zeros, ones, is_flag: false }
    }
}

#[derive(Clone, Copy, Debug)]
struct ExprNode {
    expr: Expr,
    known: KnownBits,
    last_fixpoint: u32,
}

/// A word of loop nodes.
#[derive(Clone, Copy, Debug)]
pub(super) struct LoopWord {
    pub(super) variable: Word,
    pub(super) definition: Word,
}

#[derive(Debug, Default)]
pub(super) struct Exprs {
    nodes: IdVec<ExprId, ExprNode>,
    ids: IdMap<Expr, ExprId>,
    /// The words of each fixpoint. A definition reads no later fixpoint.
    pub(super) fixpoints: Vec<Vec<LoopWord>>,
    byte_maps: Vec<ByteMap>,
    byte_map_ids: IdMap<ByteMap, u32>,
}

impl Exprs {
    pub(super) fn new() -> Self {
        let mut exprs = Self::default();
        exprs.constant(0);
        exprs
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn expr(&self, node: ExprId) -> Expr {
        self.nodes[node].expr
    }

    pub(super) fn byte_maps(&self) -> &[ByteMap] {
        &self.byte_maps
    }

    /// The last fixpoint whose variables a node reads, or 0.
    pub(super) fn last_fixpoint(&self, node: ExprId) -> u32 {
        self.nodes[node].last_fixpoint
    }

    /// Whether all of a word's bits are always equal. A flag serves any lane without being moved.
    pub(super) fn is_flag(&self, word: Word) -> bool {
        self.known(word).is_flag
    }

    pub(super) fn known(&self, word: Word) -> KnownBits {
        let known = self.nodes[word.id()].known;
        if word.is_inverted() { KnownBits { zeros: known.ones, ones: known.zeros, ..known } } else { known }
    }

    pub(super) fn constant(&mut self, value: u64) -> Word {
        let inverted = value >> 63 == 1;
        let value = if inverted { !value } else { value };
        let known = KnownBits { zeros: !value, ones: value, is_flag: value == 0 };
        self.intern(Expr::Constant(value), known).invert_if(inverted)
    }

    /// An input or a variable, in which the bits outside `used` are always zero.
    pub(super) fn leaf(&mut self, expr: Expr, used: u64) -> Word {
        self.add(expr, KnownBits::new(!used, 0))
    }

    pub(super) fn and(&mut self, a: Word, b: Word) -> Word {
        let (left, right) = (self.known(a), self.known(b));
        if a == b || left.zeros | right.ones == u64::MAX {
            a
        } else if right.zeros | left.ones == u64::MAX {
            b
        } else if a == !b {
            Word::ZEROS
        } else {
            let is_flag = left.is_flag && right.is_flag;
            let known = KnownBits { zeros: left.zeros | right.zeros, ones: left.ones & right.ones, is_flag };
            self.add(Expr::And(a.min(b), a.max(b)), known)
        }
    }

    pub(super) fn or(&mut self, a: Word, b: Word) -> Word {
        !self.and(!a, !b)
    }

    /// A word with ones under `mask`. Its other bits are those of `word`.
    pub(super) fn set(&mut self, word: Word, mask: u64) -> Word {
        let mask = self.constant(mask);
        self.or(word, mask)
    }

    pub(super) fn clear(&mut self, word: Word, mask: u64) -> Word {
        !self.set(!word, mask)
    }

    pub(super) fn rotate(&mut self, word: Word, by: u8) -> Word {
        if by == 0 || self.is_flag(word) {
            return word;
        }
        let KnownBits { zeros, ones, .. } = self.known(word.plain());
        let known = KnownBits::new(zeros.rotate_right(by.into()), ones.rotate_right(by.into()));
        self.add(Expr::Rotate(word.plain(), by), known).invert_if(word.is_inverted())
    }

    /// `start` is from 1 to 63.
    pub(super) fn funnel(&mut self, low: Word, high: Word, start: u8) -> Word {
        let inverted = low.is_inverted();
        let (low, high) = (low.plain(), high.invert_if(inverted));
        let (below, above) = (self.known(low), self.known(high));
        let known =
            KnownBits::new(funnel(below.zeros, above.zeros, start), funnel(below.ones, above.ones, start));
        self.add(Expr::Funnel { low, high, start }, known).invert_if(inverted)
    }

    pub(super) fn bit(&mut self, word: Word, bit: u8) -> Word {
        if self.is_flag(word) {
            return word;
        }
        self.add(Expr::Bit(word.plain(), bit), KnownBits::FLAG).invert_if(word.is_inverted())
    }

    pub(super) fn all(&mut self, word: Word) -> Word {
        if self.is_flag(word) { word } else { self.add(Expr::All(word), KnownBits::FLAG) }
    }

    pub(super) fn shuffle(&mut self, word: Word, from: u64, to: u64) -> Word {
        self.add(Expr::Shuffle { word, from, to }, KnownBits::new(!to, 0))
    }

    pub(super) fn spread_byte(&mut self, word: Word, start: u8, lanes: ByteMap) -> Word {
        let map = *self.byte_map_ids.entry(lanes).or_insert_with(|| {
            self.byte_maps.push(lanes);
            self.byte_maps.len() as u32 - 1
        });
        let ones = !lanes.iter().fold(0, |all, lanes| all | lanes);
        self.add(Expr::SpreadByte { word, start, map }, KnownBits::new(0, ones))
    }

    pub(super) fn add(&mut self, expr: Expr, known: KnownBits) -> Word {
        if known.zeros | known.ones == u64::MAX {
            self.constant(known.ones)
        } else {
            self.intern(expr, known)
        }
    }

    fn intern(&mut self, expr: Expr, known: KnownBits) -> Word {
        let id = self.ids.entry(expr).or_insert_with(|| {
            let mut last_fixpoint = if let Expr::Variable { fixpoint, .. } = expr { fixpoint } else { 0 };
            for operand in expr.operands() {
                last_fixpoint = last_fixpoint.max(self.nodes[operand].last_fixpoint);
            }
            self.nodes.push(ExprNode { expr, known, last_fixpoint })
        });
        Word::of(*id)
    }
}
