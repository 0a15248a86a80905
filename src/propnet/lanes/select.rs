//! Picks one legal move in every lane, without leaving the bit-sliced form.
//!
//! A number is a list of vectors, one for each binary digit. Moves come in blocks: adders count each block, the
//! drawn index is walked down the blocks to find its own, and that block alone is searched move by move. It all
//! costs about six vector operations a move.

use super::vector::{MAX_LANES, PerLane, Vector};
use crate::base::random::{GAMMA, mix, scale};

/// The most moves that a four-digit number can count.
pub(super) const BLOCK: usize = 15;

/// The binary digits that a count of moves can have.
pub(super) const MAX_DIGITS: usize = 28;

type Number<V> = [V; MAX_DIGITS];

/// Where each lane is in its match's random stream.
#[derive(Clone, Debug)]
pub(super) struct Streams {
    /// The counter at which each stream starts.
    pub(super) starts: PerLane<u64>,
    /// The steps that each match has taken. Every role takes one number a step.
    pub(super) steps: PerLane<u32>,
    roles: u64,
    /// Room for each lane's count of legal moves, and then for its drawn index.
    numbers: PerLane<u32>,
}

impl Streams {
    pub(super) fn new(roles: usize) -> Self {
        let zeros = PerLane([0; MAX_LANES]);
        Self { starts: PerLane([0; MAX_LANES]), steps: zeros.clone(), roles: roles as u64, numbers: zeros }
    }

    /// Replaces each lane's `number` with the role's random number below it.
    #[inline(always)]
    fn draw<V: Vector>(&mut self, role: usize, number: &mut [V]) {
        V::unslice(number, &mut self.numbers);
        let per_step = self.roles.wrapping_mul(GAMMA);
        let within_step = (role as u64 + 1).wrapping_mul(GAMMA);
        for lane in 0..V::LANES {
            let taken = u64::from(self.steps.0[lane]).wrapping_mul(per_step).wrapping_add(within_step);
            self.numbers.0[lane] = scale(mix(self.starts.0[lane].wrapping_add(taken)), self.numbers.0[lane]);
        }
        V::slice(&self.numbers, number);
    }
}

/// Leaves one of a role's legal moves in each active lane, and returns the lanes that had one. `scratch` has
/// [`MAX_DIGITS`] vectors, and four more for each block.
#[inline(always)]
pub(super) fn choose<V: Vector>(
    blocks: &mut [[V; BLOCK]],
    scratch: &mut [V],
    streams: &mut Streams,
    role: usize,
    active: V,
) -> V {
    let (number, counts) = scratch.split_first_chunk_mut().expect("the scratch space holds a number");
    let counts = counts.as_chunks_mut().0;
    // A number of a constant length stays in registers, so a few lengths each get a copy of the loops.
    let max_digits = (blocks.len() * BLOCK).ilog2() as usize + 1;
    match max_digits {
        ..=4 => count::<V, 4>(blocks, counts, number),
        5..=8 => count::<V, 8>(blocks, counts, number),
        9..=12 => count::<V, 12>(blocks, counts, number),
        _ => count::<V, MAX_DIGITS>(blocks, counts, number),
    }
    let mut can_move = V::zero();
    let mut digits = 0;
    for (place, digit) in number[..max_digits].iter().enumerate() {
        if digit.and(active).any() {
            can_move = can_move.or(*digit);
            digits = place + 1;
        }
    }
    if digits > 1 {
        streams.draw(role, &mut number[..digits]);
        match digits {
            ..=4 => keep::<V, 4>(blocks, counts, number),
            5..=8 => keep::<V, 8>(blocks, counts, number),
            9..=12 => keep::<V, 12>(blocks, counts, number),
            _ => keep::<V, MAX_DIGITS>(blocks, counts, number),
        }
    }
    can_move
}

/// The sum of three digits, and its carry.
#[inline(always)]
fn add<V: Vector>(a: V, b: V, c: V) -> (V, V) {
    (a.xor(b).xor(c), a.and(b).or(c.and(a.or(b))))
}

#[inline(always)]
fn count_seven<V: Vector>(wires: &[V]) -> [V; 3] {
    let (left_ones, left_twos) = add(wires[0], wires[1], wires[2]);
    let (right_ones, right_twos) = add(wires[3], wires[4], wires[5]);
    let (ones, carry) = add(left_ones, right_ones, wires[6]);
    let (twos, fours) = add(left_twos, right_twos, carry);
    [ones, twos, fours]
}

#[inline(always)]
fn count_block<V: Vector>(wires: &[V; BLOCK]) -> [V; 4] {
    let (left, right) = (count_seven(&wires[..7]), count_seven(&wires[7..14]));
    let (ones, carry) = add(left[0], right[0], wires[14]);
    let (twos, carry) = add(left[1], right[1], carry);
    let (fours, eights) = add(left[2], right[2], carry);
    [ones, twos, fours, eights]
}

/// Counts the legal moves of each lane, and leaves each block's count in `counts`.
#[inline(always)]
fn count<V: Vector, const DIGITS: usize>(
    blocks: &[[V; BLOCK]],
    counts: &mut [[V; 4]],
    number: &mut Number<V>,
) {
    let mut total = [V::zero(); DIGITS];
    for (index, block) in blocks.iter().enumerate() {
        let count = count_block(block);
        let mut carry = V::zero();
        counts[index] = count;
        for (place, digit) in total.iter_mut().enumerate() {
            (*digit, carry) = add(*digit, if place < 4 { count[place] } else { V::zero() }, carry);
        }
    }
    for (place, &digit) in total.iter().enumerate() {
        number[place] = digit;
    }
}

/// Keeps, in each lane, only the legal move that has `number` others before it. Overwrites `counts`.
#[inline(always)]
fn keep<V: Vector, const DIGITS: usize>(
    blocks: &mut [[V; BLOCK]],
    counts: &mut [[V; 4]],
    number: &Number<V>,
) {
    let mut rest = [V::zero(); DIGITS];
    for (place, digit) in rest.iter_mut().enumerate() {
        *digit = number[place];
    }
    // Three `let`s would compile to more stores than this one does.
    let (mut offset, mut chosen, mut searching) = ([V::zero(); 4], [V::zero(); BLOCK], V::ones());
    for (index, block) in blocks.iter().enumerate() {
        let before = rest;
        let here = subtract(&mut rest, &counts[index]).and(searching);
        searching = searching.and_not(here);
        for place in 0..4 {
            offset[place] = offset[place].or(before[place].and(here));
        }
        for mv in 0..BLOCK {
            chosen[mv] = chosen[mv].or(block[mv].and(here));
        }
        // The count is spent, so its room keeps the lanes that chose this block.
        counts[index][0] = here;
    }
    // The subtraction borrows at the chosen move. The 4-bit offset then wraps to 15, and at most 14 moves remain, so
    // it cannot borrow again.
    for wire in &mut chosen {
        *wire = subtract(&mut offset, &[*wire]);
    }
    for (index, block) in blocks.iter_mut().enumerate() {
        let here = counts[index][0];
        for mv in 0..BLOCK {
            block[mv] = chosen[mv].and(here);
        }
    }
}

/// Returns the lanes that went below zero.
#[inline(always)]
fn subtract<V: Vector>(number: &mut [V], amount: &[V]) -> V {
    let mut borrow = V::zero();
    for (place, digit) in number.iter_mut().enumerate() {
        let taken = amount.get(place).copied().unwrap_or(V::zero());
        let difference = digit.xor(taken).xor(borrow);
        (*digit, borrow) = (difference, taken.and(borrow).or(taken.or(borrow).and_not(*digit)));
    }
    borrow
}
