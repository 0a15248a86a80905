//! A small compiler back end for the vector unit. The bitboards use it with AVX-512, and the lanes also with AVX2.
//!
//! A [`Block`] holds the instructions, [`registers`] places their values, and [`encode`] writes the bytes.

mod avx2;
mod block;
mod encode;
mod operand;
mod registers;

pub(super) use block::{Block, Cut, Instruction};
pub(super) use encode::Encoder;
pub(super) use operand::{Address, ROW_REGISTERS, SlotSize, Unary};
pub(super) use registers::encode_block;
