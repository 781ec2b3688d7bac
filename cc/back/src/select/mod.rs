//! Instruction selection: from the IR to machine code with virtual registers.
//!
//! 32-bit and floating-point operations are grouped into trees, which the BURS tables made from
//! `sparc.burs` cover at least cost. The rest has no choices to make and is expanded directly.

mod actions;
mod assembly;
mod call;
mod control;
mod memory;
mod software;
mod tree;
mod wide;

#[expect(unreachable_pub, reason = "the generator does not know where its code goes")]
mod tables {
    include!(concat!(env!("OUT_DIR"), "/tables.rs"));
}

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use doc_ir::{Constant, Edges, Event, EventKind, Function, Op, Type, UnaryOp, Value};

use crate::frame::FrameLayout;
use crate::machine::*;
use crate::marks::{Half, Memory, Risk, Word};

pub(crate) fn run(function: &Function, frame: &FrameLayout, for_size: bool) -> Code {
    let mut code = Code::default();
    code.blocks = vec![Block::default(); function.blocks().len()];
    code.calls_setjmp = function.attributes.calls_setjmp;
    code.for_size = for_size;
    code.processor = function.requests().processor;
    let mut selector = Selector {
        function,
        edges: Edges::new(function),
        frame,
        code,
        block: 0,
        out: Stream::default(),
        registers: SecondaryMap::new(),
        interior: tree::interior_values(function),
        anchors: Vec::new(),
        tables: 0,
    };
    selector.receive_parameters();
    for block in function.blocks() {
        if block == function.entry() || !function.block(block).predecessors.is_empty() {
            selector.select_block(block);
        }
    }
    selector.code
}

struct Selector<'a> {
    function: &'a Function,
    edges: Edges<'a>,
    frame: &'a FrameLayout,
    /// A block of the IR starts in the machine block with its number.
    code: Code,
    block: BlockId,
    out: Stream,
    /// By `Half`. A `double` has one register, under `Low`.
    registers: SecondaryMap<Value, [Option<Reg>; 2]>,
    /// The values that are computed as part of the trees that use them.
    interior: EntitySet<Value>,
    /// The places in globals from which this block reaches several others by small offsets.
    anchors: Vec<(Label, i32)>,
    tables: u32,
}

impl Selector<'_> {
    /// Selects a block's instructions in order, with a mark for each debug event and each possible
    /// fault.
    fn select_block(&mut self, block: doc_ir::Block) {
        let function = self.function;
        let data = function.block(block);
        self.block = block.index();
        self.anchors = anchors(function, block);
        for &phi in &data.phis {
            for (half, register) in self.parts(phi) {
                self.code.blocks[block.index()].phis.push((Word { value: phi, half }, register));
            }
        }
        for &value in &data.instructions {
            self.mark_events(function.events_before(value));
            if function.can_fault(value) && !function.is_displaced(value) {
                self.out.mark(Mark::Risk(Risk { operation: value, guard: None }));
            }
            self.out.origin = function.node(value).origin;
            if !self.interior.contains(value) {
                let first = self.out.instructions.len();
                self.select(value);
                self.name_risk(value, first);
            }
        }
        self.mark_events(&data.closing_events);
        self.out.origin = data.origin;
        self.terminate(block);
    }

    fn mark_events(&mut self, events: &[Event]) {
        for event in events {
            let sentinel = self.function.sentinel(event);
            let store = if let EventKind::Write(store) = event.kind { Some(store) } else { None };
            if let Some(operation) = sentinel.or(store).filter(|&it| self.function.can_fault(it)) {
                self.out.mark(Mark::Risk(Risk { operation, guard: event.guard }));
            }
            if sentinel.is_none() {
                self.out.mark(Mark::Source(*event));
            }
        }
    }

    /// Notes which of the instructions from `first` on can fault in carrying out an operation.
    fn name_risk(&mut self, operation: Value, first: usize) {
        if !self.function.can_fault(operation) {
            return;
        }
        for instruction in self.out.instructions.iter_mut().skip(first) {
            let can_fault = matches!(instruction.memory, Some(Memory::Source(_)))
                || matches!(
                    instruction.kind,
                    Kind::Call(_) | Kind::Alu { op: AluOp::SDiv | AluOp::UDiv, .. }
                );
            instruction.risk = instruction.risk.or(can_fault.then_some(operation));
        }
    }

    fn select(&mut self, value: Value) {
        let node = self.function.node(value);
        match &node.op {
            _ if tree::operator(self.function, value).is_some() => self.select_tree(value),
            _ if software::is_needed(self.function, value) => self.select_software(value),
            Op::Select => self.select_choice(value),
            Op::Load(access) | Op::Store(access) if self.is_indivisible(value, *access) => {
                self.select_doubleword(value)
            }
            Op::Load(access) => self.load_in_parts(value, *access),
            Op::Store(access) => self.store_in_parts(value, *access),
            Op::CopyBytes(extent) => self.fill_bytes(node.args[0], Some(node.args[1]), *extent),
            Op::ZeroBytes(extent) => self.fill_bytes(node.args[0], None, *extent),
            Op::Call(call) => self.select_call(value, *call),
            Op::Assembly(assembly) => self.select_assembly(value, assembly),
            Op::Materialize => {
                let moves = self.moves(value, node.args[0]);
                self.out.push(Kind::Copy(moves));
            }
            Op::Unary(_) | Op::Binary(..) | Op::Compare(_) => self.select_wide(value),
            _ => self.select_stack_operation(value),
        }
    }

    /// Selects `c ? a : b` as a copy of one value, and a conditional move of the other over it.
    fn select_choice(&mut self, value: Value) {
        let args = &self.function.node(value).args;
        let (mut kept, mut moved) = (args[2], args[1]);
        // A φ's next value best starts from the φ, and a constant is best an immediate.
        let is_phi = |value| self.function.node(value).op == Op::Phi;
        let is_constant = |value| self.function.constant_of(value).is_some();
        let flip = is_phi(moved) && !is_phi(kept) || is_constant(kept) && !is_constant(moved);
        if flip {
            (kept, moved) = (moved, kept);
        }
        if self.code.processor.fixes_gr712rc && self.type_of(value).is_float() {
            return self.choose_by_words(value);
        }
        let parts = self.parts(value);
        let sources: Vec<Operand> = match self.type_of(value) {
            Type::I32 => vec![self.operand(moved)],
            Type::I64 => Half::all(8).iter().map(|&half| self.half_operand(moved, half)).collect(),
            Type::F32 | Type::F64 => vec![Operand::Reg(self.register(moved))],
        };
        let moves = self.moves(value, kept);
        let test = self.condition(args[0]);
        let test = if flip { test.negated() } else { test };
        self.out.push(Kind::Copy(moves));
        for ((half, to), from) in parts.into_iter().zip(sources) {
            let size = self.code.class_of(to).size();
            self.out.push(Kind::MoveIf { test, to, from, size });
            self.name_part(value, half);
        }
    }

    /// Chooses between floating-point values in integer registers, for a chip on which an integer
    /// branch must not annul a floating-point move.
    fn choose_by_words(&mut self, value: Value) {
        let args = &self.function.node(value).args;
        let (moved, kept) = (self.words_of(args[1]), self.words_of(args[2]));
        let moved: Vec<Reg> =
            moved.into_iter().map(|it| self.load_source(it, Class::Int)).collect();
        let words: Vec<Reg> = moved.iter().map(|_| self.temporary()).collect();
        let test = self.condition(args[0]);
        self.out.push(Kind::Copy(words.iter().copied().zip(kept).collect()));
        for (&to, from) in words.iter().zip(moved) {
            self.out.push(Kind::MoveIf { test, to, from: Operand::Reg(from), size: 4 });
        }
        self.set_from_words(value, words.into_iter().map(CopySource::Register).collect());
    }

    /// The type as which a value is held in registers.
    fn type_of(&self, value: Value) -> Type {
        software::held_as(self.function, self.source_type(value))
    }

    fn source_type(&self, value: Value) -> Type {
        self.function.node(value).ty.expect("an operand has a type")
    }

    fn temporary(&mut self) -> Reg {
        self.code.new_register(Class::Int)
    }

    /// The virtual register of a value that is not a constant, or of one half of an `I64`.
    fn home(&mut self, value: Value, half: Half) -> Reg {
        let class = Class::of(self.type_of(value));
        let half = if class == Class::Double { Half::Low } else { half };
        *self.registers[value][half as usize].get_or_insert_with(|| self.code.new_register(class))
    }

    /// The halves by which a value's registers are known.
    fn halves(&self, value: Value) -> &'static [Half] {
        match self.type_of(value) {
            Type::F64 => &[Half::High],
            ty => Half::all(ty.size()),
        }
    }

    fn parts(&mut self, value: Value) -> Vec<(Half, Reg)> {
        self.halves(value).iter().map(|&half| (half, self.home(value, half))).collect()
    }

    /// The moves that give `to` the value of `from`.
    fn moves(&mut self, to: Value, from: Value) -> Vec<(Reg, CopySource)> {
        self.parts(to)
            .into_iter()
            .map(|(half, register)| (register, self.source(from, half)))
            .collect()
    }

    /// Where one register's worth of a value comes from. Makes no instruction.
    fn source(&mut self, value: Value, half: Half) -> CopySource {
        let (ty, node) = (self.type_of(value), self.function.node(value));
        let literal = match (&node.op, half) {
            (Op::Constant(Constant::Undefined), _) => return CopySource::Undefined,
            (&Op::Constant(Constant::Bits(bits)), _) if ty.is_float() => {
                Literal::Float { bits, size: ty.size() as u8 }
            }
            (&Op::Constant(Constant::Bits(bits)), Half::High) => Literal::Int((bits >> 32) as i32),
            (&Op::Constant(Constant::Bits(bits)), Half::Low) => Literal::Int(bits as i32),
            (&Op::Constant(Constant::Symbol(symbol, offset)), _) => {
                Literal::Address(Label::Symbol(symbol), offset)
            }
            (&Op::Constant(Constant::Slot(slot, offset)), _) => {
                let start = self.frame.slot_offset(slot).expect("a slot in use is in the frame");
                Literal::Frame(start.wrapping_add(offset))
            }
            (Op::Unary(UnaryOp::ConvertUnsigned), Half::High)
                if node.ty == Some(Type::I64) && self.source_type(node.args[0]) == Type::I32 =>
            {
                Literal::Int(0)
            }
            _ => return CopySource::Register(self.home(value, half)),
        };
        CopySource::Literal(literal)
    }

    /// A register that holds the source.
    fn load_source(&mut self, source: CopySource, class: Class) -> Reg {
        match source {
            CopySource::Register(register) => register,
            CopySource::Literal(Literal::Int(0)) | CopySource::Undefined if class == Class::Int => {
                Reg::ZERO
            }
            CopySource::Literal(literal) => {
                let to = self.code.new_register(class);
                self.out.push(Kind::Set { to, literal });
                to
            }
            CopySource::Undefined => {
                let to = self.code.new_register(class);
                self.out.push(Kind::Copy(vec![(to, source)]));
                to
            }
        }
    }

    fn set(&mut self, literal: Literal) -> Reg {
        self.load_source(CopySource::Literal(literal), Class::Int)
    }

    fn immediate(&mut self, number: i32) -> Operand {
        if fits_immediate(number) {
            Operand::Immediate(number)
        } else {
            Operand::Reg(self.set(Literal::Int(number)))
        }
    }

    fn half_register(&mut self, value: Value, half: Half) -> Reg {
        let source = self.source(value, half);
        self.load_source(source, Class::of(self.type_of(value)))
    }

    fn half_operand(&mut self, value: Value, half: Half) -> Operand {
        match self.source(value, half) {
            CopySource::Literal(Literal::Int(number)) => self.immediate(number),
            source => Operand::Reg(self.load_source(source, Class::Int)),
        }
    }

    /// Requires that the value is not interior.
    fn register(&mut self, value: Value) -> Reg {
        self.half_register(value, Half::Low)
    }

    fn operand(&mut self, value: Value) -> Operand {
        self.half_operand(value, Half::Low)
    }

    fn alu_into(&mut self, to: Reg, op: AluOp, left: Reg, right: Operand) {
        self.out.push(Kind::Alu { op, to, left, right });
    }

    fn alu(&mut self, op: AluOp, left: Reg, right: Operand) -> Reg {
        let to = self.temporary();
        self.alu_into(to, op, left, right);
        to
    }

    /// Notes that the last instruction computes the register of `value` known by `half`.
    fn name_part(&mut self, value: Value, half: Half) {
        let is_double = self.type_of(value) == Type::F64;
        let halves = if is_double { Half::all(8) } else { &[half][..] };
        self.name_words(value, halves);
    }

    /// Notes that the last instruction's destination holds these halves, one after the other.
    fn name_words(&mut self, value: Value, halves: &[Half]) {
        let words = halves.iter().map(|&half| Word::of(self.function, value, half));
        if let Some(last) = self.out.instructions.last_mut() {
            last.defines.extend(words.zip(0..));
        }
    }

    /// Ends the current machine block.
    fn finish_block(&mut self, exit: Exit, edges: Vec<Edge>) {
        let block = &mut self.code.blocks[self.block];
        let origin = self.out.origin;
        block.refill(std::mem::replace(&mut self.out, Stream::new(origin)));
        (block.exit, block.edges, block.origin) = (exit, edges, origin);
    }
}

/// The offset from which an immediate reaches this one.
fn anchor_of(offset: i32) -> i32 {
    offset & !0xfff
}

/// One register for a whole address is no dearer than two for the upper bits of two addresses.
fn anchors(function: &Function, block: doc_ir::Block) -> Vec<(Label, i32)> {
    let accessed = |&value: &Value| match function.node(value) {
        node if !matches!(node.op, Op::Load(_) | Op::Store(_)) => None,
        node => match function.constant_of(node.args[0])? {
            Constant::Symbol(symbol, offset) => Some((symbol, offset)),
            _ => None,
        },
    };
    let mut places: Vec<_> =
        function.block(block).instructions.iter().filter_map(accessed).collect();
    places.sort_unstable();
    places.dedup();
    let groups = places.chunk_by(|a, b| a.0 == b.0 && anchor_of(a.1) == anchor_of(b.1));
    groups
        .filter(|group| group.len() > 1)
        .map(|group| (Label::Symbol(group[0].0), anchor_of(group[0].1)))
        .collect()
}
