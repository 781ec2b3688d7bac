//! Both sides of a call, and the operations on the stack.

use doc_ir::{Constant, Effects, Op, Returns, Type, Value};

use super::Selector;
use crate::convention::{self, REGISTER_WORDS, RESULT_ADDRESS};
use crate::machine::*;
use crate::marks::{Half, Memory, Span, StackWord};
use crate::protector;

impl Selector<'_> {
    /// Moves the parameters from where the ABI puts them into virtual registers. A variadic
    /// function also stores its unnamed register arguments.
    pub(super) fn receive_parameters(&mut self) {
        let function = self.function;
        let count: usize =
            function.signature.parameters.iter().map(|ty| ty.size() as usize / 4).sum();
        let words: Vec<Reg> = (0..count).map(|_| self.temporary()).collect();
        let incoming = (0..).map_while(convention::incoming_register).map(CopySource::Register);
        let moves = words.iter().copied().zip(incoming).collect();
        if function.signature.variadic {
            for index in count..REGISTER_WORDS {
                let address = Address::at(Reg::FP, convention::argument_offset(index));
                self.out.push(Kind::Store { from: Reg::I0.plus(index as u8), address, size: 4 });
            }
        }
        self.out.push(Kind::Copy(moves));
        for (index, &to) in words.iter().enumerate().skip(REGISTER_WORDS) {
            self.load_incoming(to, convention::incoming_word(index));
        }
        let mut words = words.into_iter().map(CopySource::Register);
        for (index, ty) in function.signature.parameters.iter().enumerate() {
            self.set_from_words(
                function.parameter(index),
                words.by_ref().take(ty.size() as usize / 4).collect(),
            );
        }
        if let Returns::Memory { .. } = function.signature.returns {
            let to = self.home(function.result_address(), Half::Low);
            self.load_incoming(to, StackWord { base: Reg::FP, offset: RESULT_ADDRESS });
            self.name_words(function.result_address(), &[Half::Low]);
        }
        if self.frame.has_canary {
            self.out.push(protector::set_canary());
        }
    }

    fn load_incoming(&mut self, to: Reg, word: StackWord) {
        let address = Address { base: word.base, offset: self.immediate(word.offset) };
        self.out.push(Kind::Load { to, address, size: 4, signed: false }).memory =
            Some(Memory::Stack(word));
    }

    pub(super) fn select_return(&mut self, value: Option<Value>) {
        let returns = self.function.signature.returns;
        if self.frame.has_canary {
            self.out.push(protector::check_canary());
        }
        let results = match (returns, value) {
            (Returns::Memory { .. }, _) => {
                self.give_result(value.unwrap_or(self.function.result_address()))
            }
            (Returns::FloatRegisters { size }, Some(bytes)) => {
                let registers = self.complex_results(size, Reg::I0);
                for (&to, offset) in registers.iter().zip((0..).step_by(4)) {
                    let address = self.address(bytes, offset);
                    self.out.push(Kind::Load { to, address, size: 4, signed: false });
                }
                registers
            }
            (_, Some(value)) => self.give_result(value),
            (_, None) => Vec::new(),
        };
        self.finish_block(
            Exit::Return { results, skip: matches!(returns, Returns::Memory { size: 1.. }) },
            Vec::new(),
        );
    }

    fn give_result(&mut self, value: Value) -> Vec<Reg> {
        let registers = result_registers(self.type_of(value), Reg::I0);
        let sources =
            self.halves(value).iter().map(|&half| self.source(value, half)).collect::<Vec<_>>();
        self.out.push(Kind::Copy(registers.iter().copied().zip(sources).collect()));
        registers
    }

    /// Passes the arguments, calls, and takes the result in whichever way its type returns.
    pub(super) fn select_call(&mut self, value: Value, call: doc_ir::Call) {
        let node = self.function.node(value);
        let has_address =
            matches!(call.returns, Returns::Memory { .. } | Returns::FloatRegisters { .. });
        let arguments = &node.args[1 + usize::from(has_address)..];
        let words = arguments.iter().flat_map(|&argument| self.words_of(argument)).collect();
        let callee = match self.function.constant_of(node.args[0]) {
            Some(Constant::Symbol(symbol, 0)) => Callee::Direct(Label::Symbol(symbol)),
            _ => Callee::Indirect(self.register(node.args[0])),
        };
        let mut machine = Call {
            callee,
            arguments: Vec::new(),
            results: Vec::new(),
            effects: call.effects,
            result_size: None,
        };
        match call.returns {
            Returns::Nothing => self.call(machine, words),
            Returns::Value(ty) => {
                let ty = super::software::held_as(self.function, ty);
                machine.results = result_registers(ty, Reg::O0);
                self.call(machine, words);
                self.take_result(value, ty);
            }
            Returns::Memory { size } => {
                let from = self.register(node.args[1]);
                self.store_outgoing(from, RESULT_ADDRESS);
                // As with gcc, no `unimp` announces an empty result.
                (machine.result_size, machine.effects) =
                    ((size > 0).then_some(size), Effects::Writes);
                self.call(machine, words);
            }
            Returns::FloatRegisters { size } => {
                let results = self.complex_results(size, Reg::O0);
                (machine.results, machine.effects) = (results.clone(), Effects::Writes);
                self.call(machine, words);
                for (from, offset) in results.into_iter().zip((0..).step_by(4)) {
                    let address = self.address(node.args[1], offset);
                    self.out.push(Kind::Store { from, address, size: 4 });
                }
            }
        }
    }

    /// The registers in which a complex number is returned. `first` is as for an integer.
    fn complex_results(&self, size: u32, first: Reg) -> Vec<Reg> {
        let first = if self.code.processor.soft_float { first } else { Reg::F0 };
        (0..size as u8 / 4).map(|word| first.plus(word)).collect()
    }

    /// Makes `value` by a helper that returns a `ty`, of which it may be just the lower half.
    pub(super) fn call_with(
        &mut self,
        name: &'static str,
        arguments: &[Value],
        value: Value,
        ty: Type,
    ) {
        let words = arguments.iter().flat_map(|&argument| self.words_of(argument)).collect();
        self.call_library(name, words, Some(ty), None);
        self.take_result(value, ty);
    }

    /// Calls a helper that writes no memory but `written`. A result is left in the ABI's registers.
    pub(super) fn call_library(
        &mut self,
        name: &'static str,
        words: Vec<CopySource>,
        result: Option<Type>,
        written: Option<Span>,
    ) {
        let results = result.map_or(Vec::new(), |ty| result_registers(ty, Reg::O0));
        let callee = Callee::Direct(Label::Library(name));
        self.call(
            Call {
                callee,
                arguments: Vec::new(),
                results,
                effects: Effects::Reads,
                result_size: None,
            },
            words,
        );
        if let Some(call) = self.out.instructions.last_mut() {
            call.memory = written.map(Memory::Source);
        }
    }

    fn call(&mut self, mut call: Call, words: Vec<CopySource>) {
        let mut moves = Vec::new();
        for (index, word) in words.into_iter().enumerate() {
            if let Some(register) = convention::outgoing_register(index) {
                call.arguments.push(register);
                moves.push((register, word));
            } else {
                let from = self.load_source(word, Class::Int);
                self.store_outgoing(from, convention::argument_offset(index));
            }
        }
        self.out.push(Kind::Copy(moves));
        self.out.push(Kind::Call(Box::new(call)));
    }

    fn store_outgoing(&mut self, from: Reg, offset: i32) {
        let address = Address { base: Reg::SP, offset: self.immediate(offset) };
        self.out.push(Kind::Store { from, address, size: 4 }).memory = Some(Memory::Scratch);
    }

    /// Follows a call that returns a `ty`, of which `value` may be just the lower half.
    fn take_result(&mut self, value: Value, ty: Type) {
        let skipped = (ty.size() - self.type_of(value).size()) as usize / 4;
        if skipped == 0 {
            self.name_words(value, Half::all(ty.size()));
        }
        let results =
            result_registers(ty, Reg::O0).into_iter().skip(skipped).map(CopySource::Register);
        let moves = self.parts(value).into_iter().map(|(_, to)| to).zip(results).collect();
        self.out.push(Kind::Copy(moves));
    }

    /// Selects what moves or reads the stack and frame pointers, as for `alloca` and `va_start`.
    pub(super) fn select_stack_operation(&mut self, value: Value) {
        let node = self.function.node(value);
        if node.op == Op::RestoreStack {
            let left = self.register(node.args[0]);
            return self.alu_into(Reg::SP, AluOp::Add, left, Operand::Immediate(0));
        }
        let (base, offset) = match node.op {
            Op::Allocate => {
                let size = self.register(node.args[0]);
                let padded = self.alu(AluOp::Add, size, Operand::Immediate(7));
                let aligned = self.alu(AluOp::And, padded, Operand::Immediate(-8));
                self.alu_into(Reg::SP, AluOp::Sub, Reg::SP, Operand::Reg(aligned));
                (Reg::SP, self.frame.outgoing as i32)
            }
            Op::VariadicArguments => {
                let named = self
                    .function
                    .signature
                    .parameters
                    .iter()
                    .map(|ty| ty.size() as usize / 4)
                    .sum();
                (Reg::FP, convention::argument_offset(named))
            }
            Op::StackPointer => (Reg::SP, 0),
            Op::FrameAddress => (Reg::FP, 0),
            Op::ReturnAddress => (Reg::I7, 0),
            ref other => unreachable!("{other:?} is not an instruction"),
        };
        let (to, offset) = (self.home(value, Half::Low), self.immediate(offset));
        self.alu_into(to, AluOp::Add, base, offset);
        self.name_words(value, &[Half::Low]);
    }
}

/// `first` is where an integer result starts, as the caller or as the callee sees it.
fn result_registers(ty: Type, first: Reg) -> Vec<Reg> {
    let first = if ty.is_float() { Reg::F0 } else { first };
    (0..ty.size() as u8 / 4).map(|word| first.plus(word)).collect()
}
