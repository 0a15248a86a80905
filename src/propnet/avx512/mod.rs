//! A small compiler back end for AVX-512, shared by the lanes and the bitboards.
//!
//! A [`Block`] holds the instructions, [`registers`] places their values, and [`encode`] writes the bytes.

mod block;
mod encode;
mod registers;

pub(super) use block::{Block, Cut, Instruction};
pub(super) use encode::{Address, Encoder, ROW_REGISTERS, SlotSize, Unary};
pub(super) use registers::encode_block;
