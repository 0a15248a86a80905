//! Runs straight-line code over an array of slots, as machine code where that can be had. It knows nothing of games.
//!
//! ```text
//! ir ── verify ─┬─ interpret
//!               └─ cuts ── regalloc, with a target ── exec
//! ```
//!
//! A front end writes a [`Module`](ir::Module), and [`verify`] checks its bounds. Nothing after that does.

mod aarch64;
pub(crate) mod cpu;
mod cuts;
mod exec;
mod interpret;
pub(crate) mod ir;
mod regalloc;
mod registers;
#[cfg(test)]
pub(crate) mod tests;
mod verify;
mod x86;

pub(crate) use exec::{MachineCode, jit_isa};
pub(crate) use interpret::Interpreter;
pub(crate) use verify::Verified;

use cpu::Isa;
use ir::Routine;
use regalloc::Function;

/// A module's machine code, as bytes. Each routine is a function that takes the addresses of the slots and of the table.
struct Assembly {
    bytes: Vec<u8>,
    /// Where each routine starts.
    entries: Vec<usize>,
    /// The module's own, and those that values are spilled to.
    slots: usize,
}

fn compile(module: &Verified, routine: &Routine, isa: Isa) -> Option<Function> {
    match isa {
        Isa::Portable => None,
        Isa::Bmi | Isa::Avx2 | Isa::Avx512 | Isa::Avx512Vbmi2 => x86::compile(module, routine, isa),
        Isa::Neon => aarch64::compile(module, routine),
    }
}

/// Works on any processor. Returns `None` if `isa` has no instructions for the module, or an offset would not fit them.
fn assemble(module: &Verified, isa: Isa) -> Option<Assembly> {
    let mut assembly = Assembly { bytes: Vec::new(), entries: Vec::new(), slots: module.slots };
    for routine in &module.routines {
        let function = compile(module, routine, isa)?;
        #[cfg(test)]
        tests::decode(&function.bytes, isa);
        // A function starts where the processor starts to fetch.
        assembly.bytes.resize(assembly.bytes.len().next_multiple_of(32), 0);
        assembly.entries.push(assembly.bytes.len());
        assembly.bytes.extend(function.bytes);
        assembly.slots = assembly.slots.max(function.slots);
    }
    let memory_bytes = assembly.slots * module.slot_size.bytes();
    let furthest = memory_bytes.max(size_of_val(&module.table[..])).max(assembly.bytes.len());
    i32::try_from(furthest).is_ok().then_some(assembly)
}
