//! Branches, calls and returns.
//!
//! A guest call is a host call, so the host predicts its return. That is only a guess at the
//! program's structure: the callee returns wherever it got to, and a caller that expected another
//! address passes it on. All state is in the [`Cpu`](crate::cpu::Cpu), so either is correct.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{BlockArg, InstBuilder, Value};
use doc_sparc::{Instruction, Reg};

use super::integer::Word;
use super::{Emitter, Path, TRUSTED, arguments, block_with, first, stretch_bytes};
use crate::translate::native::Entry;
use crate::translate::region::{annuls, fixed_outcome};

impl Emitter<'_> {
    /// Emits a control transfer with its delay slot. Returns the step that the block goes on with.
    pub(super) fn transfer(
        &mut self,
        at: u32,
        instruction: Instruction,
        slot: Option<Instruction>,
    ) -> Option<u32> {
        if matches!(instruction, Instruction::FloatBranch { .. }) {
            self.require_fpu();
        }
        let target = instruction.target(at).unwrap_or_default();
        let is_taken = match (instruction, fixed_outcome(instruction)) {
            (Instruction::Branch { condition, .. }, None) => self.test(condition),
            (Instruction::FloatBranch { condition, .. }, None) => self.test_floats(condition),
            (Instruction::Jmpl { rd, rs1, operand }, _) => {
                let target = self.sum(rs1, operand);
                let value = self.value(target);
                let misalignment = self.ins().band_imm_u(value, 3);
                self.retreat_if(misalignment);
                return self.jump_and_link(at, instruction, rd, target, slot);
            }
            (_, None) => {
                return self.jump_and_link(at, instruction, Reg::O7, Word::Constant(target), slot);
            }
            (_, Some(is_taken)) => {
                self.count(at);
                self.fill_slot(at, slot);
                return self.go_to(at, if is_taken { target } else { at + 8 });
            }
        };
        self.count(at);
        if !annuls(instruction) {
            self.fill_slot(at, slot);
        }
        let [taken, untaken] = [(); 2].map(|()| self.builder.create_block());
        self.ins().brif(is_taken, taken, &[], untaken, &[]);
        let path = self.path.clone();
        for (block, next) in [(taken, target), (untaken, at + 8)] {
            if !self.region.steps.contains_key(&next) {
                self.builder.set_cold_block(block);
            }
        }
        self.builder.switch_to_block(taken);
        if annuls(instruction) {
            self.fill_slot(at, slot);
        }
        if let Some(next) = self.go_to(at, target) {
            let later = self.builder.create_block();
            self.ins().jump(later, &[]);
            self.waiting.push((later, next, self.path.clone()));
        }
        self.builder.switch_to_block(untaken);
        self.path = path;
        self.go_to(at, at + 8)
    }

    /// Follows the edge from the step at `from`. Returns `to` if the block can go on with it.
    pub(super) fn go_to(&mut self, from: u32, to: u32) -> Option<u32> {
        if !self.region.steps.contains_key(&to) {
            self.depart(Word::Constant(to));
            return None;
        }
        let stretch = stretch_bytes(self.tables.is_bare);
        if to <= from || to / stretch != from / stretch {
            self.check_fuel(to);
        }
        if !self.joins.contains_key(&to) {
            return Some(to);
        }
        self.jump_to_join(to);
        None
    }

    pub(super) fn jump_to_join(&mut self, address: u32) {
        let (block, carried) = self.joins[&address].clone();
        self.settle();
        let mut values = vec![self.path.fuel, self.window()];
        values.extend(carried.into_iter().map(|register| self.register(register)));
        let values: Vec<BlockArg> = values.into_iter().map(BlockArg::Value).collect();
        self.ins().jump(block, &values);
    }

    fn fill_slot(&mut self, branch: u32, slot: Option<Instruction>) {
        if let Some(slot) = slot {
            self.probe(branch + 4);
            self.instruction(branch + 4, slot);
        }
    }

    fn check_fuel(&mut self, next_pc: u32) {
        self.settle();
        self.path.begin_step(next_pc);
        let is_spent = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, self.path.fuel, 0);
        self.retreat_if(is_spent);
    }

    fn jump_and_link(
        &mut self,
        at: u32,
        jump: Instruction,
        link: Reg,
        target: Word,
        slot: Option<Instruction>,
    ) -> Option<u32> {
        self.set(link, Word::Constant(at));
        self.count(at);
        self.fill_slot(at, slot);
        if jump.is_return() {
            self.settle();
            let results = [self.path.fuel, self.outcome(target)];
            self.ins().return_(&results);
        } else if link == Reg::O7 && self.region.steps.contains_key(&(at + 8)) {
            self.call(target, at + 8);
        } else {
            self.depart(target);
        }
        None
    }

    fn call(&mut self, target: Word, return_address: u32) {
        let nesting = self.builder.ins().iadd_imm_s(self.nesting, -1);
        let (code, number, _) = self.find_entry(target, Some(nesting));
        let parameters = [self.cpu, self.memory, self.path.fuel, number, nesting];
        let call = self.builder.ins().call_indirect(self.signature, code, &parameters);
        let [fuel, outcome] = first(self.builder.inst_results(call));
        self.path = Path::new(fuel);
        // Once the fuel is negative, its sign spoils the comparison.
        let sign = self.ins().sshr_imm_u(fuel, 63);
        let arrival = self.ins().bor(outcome, sign);
        let is_back = self.ins().icmp_imm_u(IntCC::Equal, arrival, i64::from(return_address));
        let (leave, back) = (self.leave, self.builder.create_block());
        self.ins().brif(is_back, back, &[], leave, &arguments([fuel, outcome]));
        self.builder.switch_to_block(back);
        self.jump_to_join(return_address);
    }

    fn depart(&mut self, target: Word) {
        self.settle();
        let (depart, target) = (self.depart, self.value(target));
        self.builder.ins().jump(depart, &arguments([self.path.fuel, target]));
    }

    /// A `switch` finds an entry of its own region. Departures to others are counted, to show
    /// when the pieces of a function should be merged.
    pub(super) fn fill_departure(&mut self) {
        self.builder.switch_to_block(self.depart);
        let [fuel, target] = first(self.builder.block_params(self.depart));
        self.path = Path::new(fuel);
        let (code, number, entry) = self.find_entry(Word::Value(target), None);
        let region = self.ins().uload16(I32, TRUSTED, entry, offset_of!(Entry, region) as i32);
        let own = i64::from(self.tables.region);
        let is_own = self.ins().icmp_imm_u(IntCC::Equal, region, own);
        let (dispatch, other) = (self.dispatch, self.builder.create_block());
        self.ins().brif(is_own, dispatch, &arguments([fuel, number]), other, &[]);

        self.builder.switch_to_block(other);
        let counter = self.entry_at(self.region.addresses.start);
        let count = self.ins().load(I32, TRUSTED, counter, offset_of!(Entry, departures) as i32);
        let count = self.ins().iadd_imm_u(count, 1);
        self.ins().store(TRUSTED, count, counter, offset_of!(Entry, departures) as i32);
        let parameters = [self.cpu, self.memory, fuel, number, self.nesting];
        self.builder.ins().return_call_indirect(self.signature, code, &parameters);
    }

    /// The code, number and host address of the entry for `target`. Leaves instead if there is
    /// none, or if the fuel or `allowance` is negative.
    fn find_entry(&mut self, target: Word, allowance: Option<Value>) -> (Value, Value, Value) {
        self.settle();
        let fuel = self.path.fuel;
        let least = allowance.map_or(fuel, |allowance| self.ins().bor(fuel, allowance));
        let has_fuel = self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, least, 0);
        self.leave_unless(has_fuel, target);
        let entry = match target {
            Word::Constant(address) if self.tables.text.area_of(address).is_some() => {
                self.entry_at(address)
            }
            _ => self.search_entry(target),
        };
        let code = self.ins().load(I64, TRUSTED, entry, offset_of!(Entry, code) as i32);
        self.leave_unless(code, target);
        (code, self.ins().uload16(I32, TRUSTED, entry, offset_of!(Entry, number) as i32), entry)
    }

    /// The host address of the entry for a computed `target`. It tries each area of the text, the
    /// region's own first, and leaves if none holds the target.
    fn search_entry(&mut self, target: Word) -> Value {
        let mut areas = self.tables.text.areas().to_vec();
        areas.sort_by_key(|area| !area.addresses().contains(&self.region.addresses.start));
        let address = self.value(target);
        let found = block_with(&mut self.builder, [I64]);
        for (number, area) in areas.iter().enumerate() {
            let start = self.constant(area.start);
            let offset = self.ins().isub(address, start);
            let size = 4 * i64::from(area.words);
            let is_inside = self.ins().icmp_imm_u(IntCC::UnsignedLessThan, offset, size);
            let next_area = (number + 1 < areas.len()).then(|| self.builder.create_block());
            if let Some(next_area) = next_area {
                let inside = self.builder.create_block();
                self.ins().brif(is_inside, inside, &[], next_area, &[]);
                self.builder.switch_to_block(inside);
            } else {
                self.leave_unless(is_inside, target);
            }
            let offset = self.ins().uextend(I64, offset);
            let offset = self.ins().ishl_imm_u(offset, i64::from((size_of::<Entry>() / 4).ilog2()));
            let table = self.entry_at(area.start);
            let entry = self.ins().iadd(table, offset);
            self.ins().jump(found, &arguments([entry]));
            self.builder.switch_to_block(next_area.unwrap_or(found));
        }
        self.builder.block_params(found)[0]
    }

    fn entry_at(&mut self, address: u32) -> Value {
        let index = self.tables.text.index(address);
        self.builder.ins().iconst(I64, (self.tables.entries + index * size_of::<Entry>()) as i64)
    }

    fn leave_unless(&mut self, condition: Value, next_pc: Word) {
        if let Word::Constant(next_pc) = next_pc {
            self.path.begin_step(next_pc);
            return self.retreat_unless(condition);
        }
        let results = arguments([self.path.fuel, self.outcome(next_pc)]);
        let (leave, next) = (self.leave, self.builder.create_block());
        self.ins().brif(condition, next, &[], leave, &results);
        self.builder.switch_to_block(next);
    }

    fn outcome(&mut self, next_pc: Word) -> Value {
        match next_pc {
            Word::Constant(next_pc) => self.ins().iconst(I64, i64::from(next_pc)),
            Word::Value(next_pc) => self.ins().uextend(I64, next_pc),
        }
    }
}
