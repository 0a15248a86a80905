//! A role's legal moves as bits in canonical order: counting them, indexing them and listing them.
#![allow(unsafe_code, reason = "loops without checks of bounds, and vector instructions")]

use std::ops::Range;

use crate::base::bits;
use crate::base::index::Id;
use crate::circuit::{Circuit, MoveId, Wire};
use crate::codegen::cpu::Isa;
use crate::primitives::{GameId, Move};
use crate::term::TermId;

/// The listing loops read and write this many moves at a time.
const CHUNK: usize = 8;

/// Where one role's legal moves are in an evaluator's memory, in one phase.
#[derive(Clone, Copy, Debug)]
pub(super) struct LegalRow {
    first_word: u32,
    /// The move of the first bit. Those that are impossible in the phase are left out at both ends.
    first_move: MoveId,
    moves: u32,
    /// Whether there is one move, which is always legal. It then has no bit.
    is_forced: bool,
}

impl LegalRow {
    /// Appends the wires of a role's bits to `wires`, as whole words. The row's start counts from the first of `wires`.
    pub(super) fn append(circuit: &Circuit, role: usize, wires: &mut Vec<Wire>) -> Self {
        let first_move = circuit.possible_moves(role).next().unwrap_or_default();
        let moves = circuit.possible_moves(role).next_back().map_or(0, |last| last.0 + 1 - first_move.0);
        let is_forced = moves == 1 && circuit.outputs.legal[first_move] == Wire::TRUE;
        let row = Self {
            first_word: (wires.len() / 64) as u32,
            first_move,
            moves: moves - u32::from(is_forced),
            is_forced,
        };
        wires.extend(&(*circuit.outputs.legal)[first_move.index()..][..row.moves as usize]);
        wires.resize(row.words().end * 64, Wire::FALSE);
        row
    }

    pub(super) fn moved_by(self, words: usize) -> Self {
        Self { first_word: self.first_word + words as u32, ..self }
    }

    #[inline(always)]
    fn words(&self) -> Range<usize> {
        self.first_word as usize..(self.first_word + self.moves.div_ceil(64)) as usize
    }

    #[inline(always)]
    pub(super) fn contains(&self, memory: &[u64], mv: MoveId) -> bool {
        match mv.0.wrapping_sub(self.first_move.0) {
            bit if bit < self.moves => bits::contains(memory, self.first_word as usize * 64 + bit as usize),
            bit => bit == 0 && self.is_forced,
        }
    }
}

/// The loops over a [`LegalRow`], compiled for the processor at hand.
#[derive(Clone, Copy, Debug)]
pub(super) struct RowLoops {
    isa: Isa,
    /// Rows with more moves than this are mostly zeros, and are listed by their set bits.
    max_dense: u32,
}

impl RowLoops {
    pub(super) const PORTABLE: Self = Self { isa: Isa::Portable, max_dense: 0 };

    /// The best that `isa` allows, if the processor has it.
    pub(super) fn new(isa: Isa, typical_moves: f64) -> Self {
        let (isa, bits_per_move) = match isa {
            _ if !isa.is_available() => return Self::PORTABLE,
            Isa::Avx2 => (Isa::Avx2, 8.0),
            Isa::Avx512 | Isa::Avx512Vbmi2 => (Isa::Avx512, 16.0),
            Isa::Neon => (Isa::Neon, 3.0),
            _ => return Self::PORTABLE,
        };
        Self { isa, max_dense: 64 + (bits_per_move * typical_moves) as u32 }
    }

    #[inline]
    pub(super) fn count(self, row: &LegalRow, memory: &[u64]) -> usize {
        let words = &memory[row.words()];
        match self.isa {
            _ if row.is_forced => 1,
            // SAFETY: `new` has found the instructions.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 | Isa::Avx512 => unsafe { x86::count(words) },
            _ => count(words),
        }
    }

    /// The legal move that has `index` others before it.
    #[inline]
    pub(super) fn nth(self, row: &LegalRow, memory: &[u64], index: usize) -> Option<MoveId> {
        let words = &memory[row.words()];
        let bit = match self.isa {
            _ if row.is_forced => (index == 0).then_some(0),
            // SAFETY: `new` has found the instructions.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 | Isa::Avx512 => unsafe { x86::nth(words, index) },
            _ => bits::nth(words, index),
        };
        bit.map(|bit| MoveId::new(row.first_move.index() + bit))
    }

    fn lister(self, row: &LegalRow) -> ListKernel {
        let is_sparse = row.moves > self.max_dense;
        match (self.isa, is_sparse) {
            #[cfg(target_arch = "x86_64")]
            (Isa::Avx2 | Isa::Avx512, true) => x86::list_sparse,
            #[cfg(target_arch = "x86_64")]
            (Isa::Avx2, false) => x86::list_by_fours,
            #[cfg(target_arch = "x86_64")]
            (Isa::Avx512, false) => x86::list_by_eights,
            #[cfg(target_arch = "aarch64")]
            (Isa::Neon, false) => neon::list_by_fours,
            _ => list_sparse,
        }
    }
}

/// Copies the moves whose bits are set to the start of the list, and returns their number.
///
/// # Safety
/// The processor has the kernel's instructions. There are bits for all the moves, and the list has room for a chunk
/// more than them.
type ListKernel = unsafe fn(bits: *const u64, moves: &[[Move; CHUNK]], list: *mut Move) -> usize;

/// Lists rows. It checks their bounds once, since a short list takes fewer instructions than those checks.
#[derive(Debug)]
pub(super) struct Lister {
    rows: Vec<(LegalRow, ListKernel)>,
    memory_words: usize,
    /// Every move by its id, and room for any list; each with two chunks to spare.
    moves: Vec<Move>,
    list: Vec<Move>,
}

impl Lister {
    pub(super) fn new(rows: &[LegalRow], loops: RowLoops, moves: &[Move], memory_words: usize) -> Self {
        let fits = |row: &LegalRow| {
            row.words().end <= memory_words && row.first_move.index() + row.moves as usize <= moves.len()
        };
        assert!(rows.iter().all(fits));
        let mut moves = moves.to_vec();
        moves.resize(moves.len() + 2 * CHUNK, Move { game: GameId::NONE, term: TermId(0) });
        Self {
            rows: rows.iter().map(|row| (*row, loops.lister(row))).collect(),
            memory_words,
            list: moves.clone(),
            moves,
        }
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &LegalRow {
        let (row, _) = &self.rows[row];
        row
    }

    #[inline(always)]
    pub(super) fn list(&mut self, row: usize, memory: &[u64]) -> &[Move] {
        let (row, kernel) = &self.rows[row];
        assert!(memory.len() == self.memory_words);
        // SAFETY: `new` has checked that the row's words lie in a memory of this length and its moves among all, after
        // which there are two chunks more, as in the list. `RowLoops::new` has found the kernel's instructions, and
        // a kernel lists no more moves than it is given.
        unsafe {
            let first = self.moves.as_ptr().add(row.first_move.index());
            if row.is_forced {
                return std::slice::from_raw_parts(first, 1);
            }
            let moves = std::slice::from_raw_parts(first.cast(), (row.moves as usize).div_ceil(CHUNK));
            let count = kernel(memory.as_ptr().add(row.first_word as usize), moves, self.list.as_mut_ptr());
            self.list.get_unchecked(..count)
        }
    }
}

#[inline(always)]
fn count(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

/// Visits only the words that have bits, and takes four bits at a time whether or not there are that many, since the
/// length of a loop over one word's bits cannot be predicted.
///
/// # Safety
/// As for [`ListKernel`].
#[inline(always)]
unsafe fn list_sparse(bits: *const u64, moves: &[[Move; CHUNK]], list: *mut Move) -> usize {
    let moves = moves.as_flattened();
    // SAFETY: the caller vouches for the length.
    let words = unsafe { std::slice::from_raw_parts(bits, moves.len().div_ceil(64)) };
    // SAFETY: likewise.
    let listed = unsafe { std::slice::from_raw_parts_mut(list, moves.len() + CHUNK) };
    let mut count = 0;
    let last = moves.len().wrapping_sub(1);
    for (group, words) in words.chunks(64).enumerate() {
        for index in bits::ones_in(bits::non_zero(words)) {
            let mut word = words[index];
            let first = (group * 64 + index) * 64;
            let end = count + word.count_ones() as usize;
            while count < end {
                for place in &mut listed[count..count + 4] {
                    *place = moves[last.min(first + word.trailing_zeros() as usize)];
                    word &= word.wrapping_sub(1);
                }
                count += 4;
            }
            count = end;
        }
    }
    count
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use crate::primitives::Move;

    const _: () = assert!(size_of::<Move>() == 8);

    /// For each four bits, the positions of the halves of the moves that they pick.
    static PICKS: [[u32; 8]; 16] = {
        let mut picks = [[0; 8]; 16];
        let mut at = 0;
        while at < 64 {
            let [bits, mv] = [at / 4, at % 4];
            let place = 2 * (bits & ((1_usize << mv) - 1)).count_ones() as usize;
            (picks[bits][place], picks[bits][place + 1]) = (2 * mv as u32, 2 * mv as u32 + 1);
            at += 1;
        }
        picks
    };

    #[target_feature(enable = "popcnt")]
    pub(super) fn count(words: &[u64]) -> usize {
        super::count(words)
    }

    #[target_feature(enable = "popcnt,bmi1")]
    pub(super) fn nth(words: &[u64], index: usize) -> Option<usize> {
        crate::base::bits::nth(words, index)
    }

    /// # Safety
    /// As for [`ListKernel`](super::ListKernel), like the next two.
    #[target_feature(enable = "avx2,popcnt,bmi1")]
    pub(super) unsafe fn list_sparse(bits: *const u64, moves: &[[Move; 8]], list: *mut Move) -> usize {
        // SAFETY: the conditions are the same.
        unsafe { super::list_sparse(bits, moves, list) }
    }

    #[target_feature(enable = "avx2,popcnt")]
    pub(super) unsafe fn list_by_fours(bits: *const u64, moves: &[[Move; 8]], list: *mut Move) -> usize {
        let mut count = 0;
        for (index, eight) in moves.iter().enumerate() {
            // SAFETY: there is a byte of bits for each eight moves. Four moves are 32 bytes, and whole moves are
            // copied. No more have been listed than were read before these, so there is room for them.
            unsafe {
                let byte = *bits.cast::<u8>().add(index);
                for (first, bits) in [(0, byte & 15), (4, byte >> 4)] {
                    let picks = _mm256_loadu_si256(PICKS[usize::from(bits)].as_ptr().cast());
                    let four = _mm256_loadu_si256(eight.as_ptr().add(first).cast());
                    _mm256_storeu_si256(list.add(count).cast(), _mm256_permutevar8x32_epi32(four, picks));
                    count += bits.count_ones() as usize;
                }
            }
        }
        count
    }

    #[target_feature(enable = "avx512f,popcnt")]
    pub(super) unsafe fn list_by_eights(bits: *const u64, moves: &[[Move; 8]], list: *mut Move) -> usize {
        let mut count = 0;
        for (index, eight) in moves.iter().enumerate() {
            // SAFETY: as in `list_by_fours`, for 64 bytes.
            unsafe {
                let byte = *bits.cast::<u8>().add(index);
                let all = _mm512_loadu_si512(eight.as_ptr().cast());
                _mm512_storeu_si512(list.add(count).cast(), _mm512_mask_compress_epi64(all, byte, all));
                count += byte.count_ones() as usize;
            }
        }
        count
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    use crate::primitives::Move;

    const _: () = assert!(size_of::<Move>() == 8);

    /// What some four bits pick. The count is looked up too, since only the vector unit can count bits.
    #[derive(Clone, Copy)]
    struct Pick {
        /// Where the bytes of the picked moves are, among those of all four.
        bytes: [u8; 32],
        count: usize,
    }

    static PICKS: [Pick; 16] = {
        let mut picks = [Pick { bytes: [0; 32], count: 0 }; 16];
        let mut at = 0_usize;
        while at < 16 * 32 {
            let [bits, byte] = [at / 32, at % 32];
            let earlier_moves = (bits % (1 << (byte / 8))).count_ones() as usize;
            picks[bits].bytes[8 * earlier_moves + byte % 8] = byte as u8;
            picks[bits].count = bits.count_ones() as usize;
            at += 1;
        }
        picks
    };

    /// # Safety
    /// As for [`ListKernel`](super::ListKernel).
    #[target_feature(enable = "neon")]
    pub(super) unsafe fn list_by_fours(bits: *const u64, moves: &[[Move; 8]], list: *mut Move) -> usize {
        let mut count = 0;
        for (index, eight) in moves.iter().enumerate() {
            // SAFETY: there is a byte of bits for each eight moves. Four moves are 32 bytes, and whole moves are
            // copied. No more have been listed than were read before these, so there is room for them.
            unsafe {
                let byte = *bits.cast::<u8>().add(index);
                for (first, bits) in [(0, byte & 15), (4, byte >> 4)] {
                    let pick = &PICKS[usize::from(bits)];
                    let four = vld1q_u8_x2(eight.as_ptr().add(first).cast());
                    for half in 0..2 {
                        let two = vqtbl2q_u8(four, vld1q_u8(pick.bytes.as_ptr().add(16 * half)));
                        vst1q_u8(list.add(count + 2 * half).cast(), two);
                    }
                    count += pick.count;
                }
            }
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    #[test]
    fn every_kernel_agrees_with_a_walk_over_the_bits() {
        let game = GameId::unique();
        let mut random = Random::for_match(0, 0);
        let moves: Vec<Move> = (0..5000).map(|term| Move { game, term: TermId(term) }).collect();
        let kernels = Isa::ALL.map(|isa| [0.0, 1e6].map(|typical| RowLoops::new(isa, typical))).concat();
        for (size, one_in) in [(0, 1), (1, 1), (7, 2), (64, 1), (65, 3), (300, 2), (4500, 100)] {
            let members: Vec<usize> = (0..size).filter(|_| random.below(one_in) == 0).collect();
            let memory = [vec![u64::MAX], bits::collect(size, members.iter().copied())].concat();
            let row = LegalRow { first_word: 1, first_move: MoveId(3), moves: size as u32, is_forced: false };
            let expected: Vec<Move> = members.iter().map(|member| moves[3 + member]).collect();
            for kernel in &kernels {
                assert_eq!(
                    Lister::new(&[row], *kernel, &moves, memory.len()).list(0, &memory),
                    expected,
                    "{kernel:?}"
                );
                assert_eq!(kernel.count(&row, &memory), expected.len(), "{kernel:?}");
                let indexed =
                    (0..).map_while(|index| kernel.nth(&row, &memory, index)).map(|mv| moves[mv.index()]);
                assert!(indexed.eq(expected.iter().copied()), "{kernel:?}");
            }
            assert!(
                (0..5000)
                    .filter(|&mv| row.contains(&memory, MoveId(mv)))
                    .eq(expected.iter().map(|mv| mv.term.0))
            );
        }
    }
}
