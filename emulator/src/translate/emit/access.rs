//! Loads and stores.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Type, Value};
use doc_sparc::{FReg, FloatMemoryOp, MemoryOp, Operand, Reg};

use super::integer::Word;
use super::{Emitter, TRUSTED};
use crate::memory::{CONTENTS, DATA_TABLE, PAGE_SIZE, READ_TABLE, WRITE_TABLE, byte_right};

impl Emitter<'_> {
    /// Emits an integer load or store.
    pub(super) fn access(&mut self, op: MemoryOp, rd: Reg, base: Reg, operand: Operand) {
        use MemoryOp::*;
        let address = self.sum(base, operand);
        let kind = match op {
            Ldub | Ldsb | Stb => I8,
            Lduh | Ldsh | Sth => I16,
            Ldd | Std => I64,
            _ => I32,
        };
        if op.is_store() {
            let mut value = self.register(rd);
            if op == Std {
                let low = self.register(Reg(rd.0 + 1));
                value = self.pair(value, low);
            } else if op != St {
                value = self.ins().ireduce(kind, value);
            }
            return self.store(kind, address, value);
        }
        let loaded = self.load(kind, address);
        let value = match op {
            Ldub | Lduh => self.ins().uextend(I32, loaded),
            Ldsb | Ldsh => self.ins().sextend(I32, loaded),
            Ldd => {
                let (high, low) = self.halves(loaded);
                self.set(Reg(rd.0 + 1), Word::Value(low));
                high
            }
            _ => loaded,
        };
        self.set(rd, Word::Value(value));
    }

    pub(super) fn access_float(
        &mut self,
        op: FloatMemoryOp,
        rd: FReg,
        base: Reg,
        operand: Operand,
    ) {
        let address = self.sum(base, operand);
        let kind = if matches!(op, FloatMemoryOp::Lddf | FloatMemoryOp::Stdf) { I64 } else { I32 };
        if matches!(op, FloatMemoryOp::Stf | FloatMemoryOp::Stdf) {
            let value = self.float(rd, kind);
            self.store(kind, address, value);
        } else {
            let value = self.load(kind, address);
            self.set_float(rd, value);
        }
    }

    pub(super) fn load(&mut self, kind: Type, address: Word) -> Value {
        let place = self.locate(READ_TABLE, kind, address);
        let value = self.ins().load(kind, TRUSTED, place, CONTENTS as i32);
        self.swap_bytes(kind, value)
    }

    fn store(&mut self, kind: Type, address: Word, value: Value) {
        let place = self.locate(WRITE_TABLE, kind, address);
        let value = self.swap_bytes(kind, value);
        self.ins().store(TRUSTED, value, place, CONTENTS as i32);
        self.forbid_retreat();
    }

    fn swap_bytes(&mut self, kind: Type, value: Value) -> Value {
        if kind == I8 || cfg!(target_endian = "big") { value } else { self.ins().bswap(value) }
    }

    /// The host address for an access, less `CONTENTS`. The page's byte in `table` is 1 or 0, so
    /// one comparison with the address's low bits tests both permission and alignment.
    pub(super) fn locate(&mut self, table: usize, kind: Type, address: Word) -> Value {
        let low_bits = kind.bytes() - 1;
        let (wide, page, is_aligned) = match address {
            Word::Constant(address) => (
                self.ins().iconst(I64, i64::from(address)),
                self.ins().iconst(I64, i64::from(address / PAGE_SIZE)),
                address & low_bits == 0,
            ),
            Word::Value(address) => {
                let wide = self.ins().uextend(I64, address);
                (wide, self.ins().ushr_imm_u(wide, i64::from(PAGE_SIZE.ilog2())), low_bits == 0)
            }
        };
        let row = self.builder.ins().iadd(self.memory, page);
        let mut is_allowed = self.ins().load(I8, TRUSTED, row, table as i32);
        if !is_aligned {
            let misalignment = self.ins().band_imm_u(wide, i64::from(low_bits));
            let misalignment = self.ins().ireduce(I8, misalignment);
            is_allowed = self.ins().icmp(IntCC::UnsignedLessThan, misalignment, is_allowed);
        }
        if let Some(byte_rights) = self.tables.byte_rights.filter(|_| self.is_near_watch) {
            let done = self.builder.create_block();
            self.pass_if_unwatched(done, byte_rights, byte_right(table), kind, wide);
            self.require_allowed(is_allowed, table, wide, low_bits);
            self.ins().jump(done, &[]);
            self.builder.switch_to_block(done);
        } else {
            self.require_allowed(is_allowed, table, wide, low_bits);
        }
        self.builder.ins().iadd(self.memory, wide)
    }

    /// Jumps to `done` if the access is aligned, and each of its bytes has `right` in the table at
    /// `byte_rights`, as those beside a watchpoint do.
    fn pass_if_unwatched(
        &mut self,
        done: Block,
        byte_rights: usize,
        right: u8,
        kind: Type,
        address: Value,
    ) {
        let [aligned, other] = [(); 2].map(|()| self.builder.create_block());
        let misalignment = self.ins().band_imm_u(address, i64::from(kind.bytes() - 1));
        self.ins().brif(misalignment, other, &[], aligned, &[]);
        self.builder.switch_to_block(aligned);
        let table = self.ins().iconst(I64, byte_rights as i64);
        let place = self.ins().iadd(table, address);
        let rights = self.ins().load(kind, TRUSTED, place, 0);
        let lacking = self.ins().bnot(rights);
        let in_each_byte = u64::from_ne_bytes([right; 8]) >> (64 - kind.bits());
        let lacking = self.ins().band_imm_u(lacking, in_each_byte as i64);
        self.ins().brif(lacking, other, &[], done, &[]);
        self.builder.switch_to_block(other);
    }

    fn require_allowed(&mut self, is_allowed: Value, table: usize, wide: Value, low_bits: u32) {
        if table == WRITE_TABLE && self.tables.is_bare {
            self.require_allowed_or_after_code(is_allowed, wide, low_bits);
        } else {
            self.retreat_unless(is_allowed);
        }
    }

    /// Gives a store a second chance, if it goes to data that shares a page with code.
    fn require_allowed_or_after_code(&mut self, is_allowed: Value, address: Value, low_bits: u32) {
        let [mixed, done] = [(); 2].map(|()| self.builder.create_block());
        self.ins().brif(is_allowed, done, &[], mixed, &[]);
        self.builder.switch_to_block(mixed);
        self.builder.set_cold_block(mixed);
        let page = self.ins().ushr_imm_u(address, i64::from(PAGE_SIZE.ilog2()));
        let offset = self.ins().iadd(page, page);
        let row = self.builder.ins().iadd(self.memory, offset);
        let data_bytes = self.ins().uload16(I64, TRUSTED, row, DATA_TABLE as i32);
        let in_page = self.ins().band_imm_u(address, i64::from(PAGE_SIZE - 1));
        let reach = self.ins().iadd(in_page, data_bytes);
        let is_data =
            self.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, reach, i64::from(PAGE_SIZE));
        let misalignment = self.ins().band_imm_u(address, i64::from(low_bits));
        let is_aligned = self.ins().icmp_imm_u(IntCC::Equal, misalignment, 0);
        let is_fine = self.ins().band(is_data, is_aligned);
        let retreat = self.retreat_block();
        self.ins().brif(is_fine, done, &[], retreat, &[]);
        self.builder.switch_to_block(done);
    }
}
