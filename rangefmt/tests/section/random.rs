//! Makes valid units that use every form of every record.

use cranelift_entity::EntityRef;
use doc_rangefmt::*;
use proptest::prelude::*;
use proptest::test_runner::TestRng;

/// The length of each table that others refer to.
const ROWS: u32 = 6;
pub(crate) const CODE_SIZE: u32 = 400;

pub(crate) fn units() -> impl Strategy<Value = Unit> {
    Just(()).prop_perturb(|(), random| Dice(random).unit())
}

struct Dice(TestRng);

impl Dice {
    fn unit(&mut self) -> Unit {
        Unit {
            debug_info: self.number(),
            directory: self.name(),
            files: self.table(|dice, _| File { path: dice.name(), checksum: dice.0.next_u64() }),
            symbols: self.table(|dice, _| Symbol { name: dice.name(), address: dice.number() }),
            functions: (0..self.below(3)).map(|_| self.function()).collect(),
        }
    }

    fn function(&mut self) -> Function {
        let mut offsets = self.several(|dice| dice.position().offset, |offset| *offset);
        offsets.retain(|&offset| offset != 0);
        Function {
            symbol: self.index(),
            size: CODE_SIZE,
            scopes: self.table(Self::scope),
            statements: self.table(Self::statement),
            variables: self.table(|dice, _| dice.variable()),
            recipes: self.table(Self::node),
            stops: self.several(Self::stop, |stop| stop.position),
            code: [0].into_iter().chain(offsets).map(|offset| self.span(offset)).collect(),
            ranges: self
                .several(Self::piece, |it| *it)
                .iter()
                .flat_map(|&it| self.ranges(it))
                .collect(),
            memory: self.several(Self::memory, |range| range.low),
            remarks: self.several(Self::remark, |remark| remark.statement),
            actions: self.several(Self::action, |action| action.position),
        }
    }

    /// Statement 0, in scope 0, makes all inlined calls.
    fn scope(&mut self, index: u32) -> Scope {
        let call = (index > 0).then(|| StatementId::new(0));
        let routine =
            Routine { name: self.name(), location: self.location(), ty: self.number(), call };
        Scope {
            parent: (index > 0).then(|| ScopeId::from_u32(self.below(index))),
            routine: index.is_multiple_of(2).then_some(routine),
        }
    }

    fn statement(&mut self, index: u32) -> Statement {
        let result = self.maybe(Self::index);
        let returned = StatementKind::Returned { callee: ScopeId::new(2), result };
        Statement {
            location: self.location(),
            scope: ScopeId::from_u32(self.below(index + 1)),
            kind: self.pick([StatementKind::Ordinary, StatementKind::Entry, returned]),
            eliminated: self.pick([false, true]),
        }
    }

    fn variable(&mut self) -> Variable {
        let (offset, symbol) = (self.number() as i32, self.index());
        let homes =
            [Home::Nowhere, Home::Frame(offset), Home::Reserved(offset), Home::Static(symbol)];
        Variable {
            name: self.name(),
            kind: self.pick([
                VariableKind::Parameter,
                VariableKind::Local,
                VariableKind::Artificial,
            ]),
            location: self.location(),
            scope: self.index(),
            visible_from: self.index(),
            ty: self.number(),
            size: 4,
            home: self.pick(homes),
            indirect: self.pick([false, true]),
            lengths: self.several(Self::index, |variable| *variable),
        }
    }

    fn node(&mut self, index: u32) -> RecipeNode {
        use RecipeNode::*;
        let ty = self.pick([Type::I32, Type::I64, Type::F32, Type::F64]);
        let [a, b, c] = [(); 3].map(|()| Recipe::from_u32(self.below(index.max(1))));
        match self.below(if index == 0 { 5 } else { 11 }) {
            0 => Constant(ty, ty.truncate(self.0.next_u64())),
            1 => Address(self.index(), self.number() as i32),
            2 => Frame(self.number() as i32),
            3 => Register(ty, self.below(63) as u8),
            4 => Lost(ty),
            5 => Load { ty, size: self.pick([1, 2, 4]), address: a },
            6 => Unary(ty, self.pick([UnaryOp::Neg, UnaryOp::Convert, UnaryOp::High]), a),
            7 => Binary(ty, self.pick([BinaryOp::Add, BinaryOp::Rem, BinaryOp::Pair]), a, b),
            8 => Compare(self.pick([Comparison::Eq, Comparison::GeU]), a, b),
            9 => Select(a, b, c),
            _ => Cell(self.index()),
        }
    }

    fn stop(&mut self) -> Stop {
        let guard = Guard::When(self.index());
        Stop {
            position: Position { view: self.below(9), ..self.position() },
            statement: self.index(),
            from: self.maybe(|dice| dice.position().offset),
            guard: self.pick([Guard::Always, guard, Guard::Unknown]),
        }
    }

    fn span(&mut self, offset: u32) -> CodeSpan {
        let size = self.number();
        let frame = self.pick([Frame::Window, Frame::Flat { size }]);
        CodeSpan { offset, owner: self.maybe(Self::index), current: self.maybe(Self::index), frame }
    }

    fn piece(&mut self) -> Piece {
        Piece { variable: self.index(), offset: self.pick([0, 2]), size: 2 }
    }

    fn ranges(&mut self, piece: Piece) -> Vec<Range> {
        let bounds = self.several(Self::position, |position| *position);
        let ranges = bounds.windows(2).filter_map(|pair| {
            let (value, update) = (self.source(), self.maybe(Self::update));
            self.maybe(|_| Range { piece, low: pair[0], high: pair[1], value, update })
        });
        ranges.collect()
    }

    fn memory(&mut self) -> MemoryRange {
        let (low, symbol, local) = (self.position(), self.index(), self.index());
        let named = [Target::Global(symbol), Target::Local(local), Target::Through(local)];
        MemoryRange {
            low,
            high: Position { offset: low.offset + 1 + self.below(CODE_SIZE - low.offset), view: 0 },
            address: self.maybe(Self::index),
            size: self.pick([1, 8]),
            value: self.source(),
            update: self.update(),
            target: self.maybe(|dice| dice.pick(named)).unwrap_or(Target::Unnamed),
        }
    }

    fn source(&mut self) -> Source {
        use {How::*, Missing::*};
        let how = self.pick([Register, Memory, Constant, Induction, Computed, Gated]);
        let missing = self.pick([Unset, Overwritten, NeverComputed, PathDependent]);
        self.maybe(|dice| Source::Known(how, dice.index())).unwrap_or(Source::Missing(missing))
    }

    fn update(&mut self) -> Update {
        let timing = self.pick([Timing::Early, Timing::Late]);
        Update { timing, statement: self.index(), ahead: self.maybe(Self::index) }
    }

    fn action(&mut self) -> Action {
        let (cell, address, value, size) =
            (self.index(), self.index(), self.index(), self.number());
        let effect = match self.below(8) {
            0 => Effect::Set(
                self.several(|dice| Setting { cell: dice.index(), value }, |it| it.cell),
            ),
            1 => Effect::Read { cell, address, size: self.pick([1, 2, 4]) },
            2 => Effect::Assign(self.piece(), value, Some(StatementId::from_u32(0))),
            3 => Effect::Declare(self.index()),
            4 => Effect::Write { address, size, value },
            5 => Effect::Copy { address, size, from: value },
            6 => Effect::Settle { address, size },
            _ => Effect::Decide(value),
        };
        let from = self.maybe(|dice| dice.pick([8, Stop::FROM_CALLER]));
        Action { position: self.position(), from, guard: self.maybe(Self::index), effect }
    }

    fn remark(&mut self) -> Remark {
        Remark { statement: self.index(), pass: self.name(), what: self.name() }
    }

    fn position(&mut self) -> Position {
        let view = self.pick([0, 1, 4, 5, 300, Position::RUNNING, Position::CALLING]);
        Position { offset: 4 * self.below(CODE_SIZE / 4), view }
    }

    fn location(&mut self) -> Location {
        Location { file: self.index(), line: self.number(), column: self.number() }
    }

    fn name(&mut self) -> String {
        self.pick(["", "i", "total", "größe.c"]).into()
    }

    fn table<T, C: FromIterator<T>>(&mut self, row: impl Fn(&mut Self, u32) -> T) -> C {
        (0..ROWS).map(|index| row(self, index)).collect()
    }

    /// Some rows, sorted by a key that differs between them.
    fn several<T, K: Ord>(
        &mut self,
        row: impl Fn(&mut Self) -> T,
        key: impl Fn(&T) -> K,
    ) -> Vec<T> {
        let mut rows: Vec<_> = (0..self.below(10)).map(|_| row(self)).collect();
        rows.sort_by_key(&key);
        rows.dedup_by_key(|row| key(row));
        rows
    }

    fn maybe<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        (self.below(3) > 0).then(|| make(self))
    }

    fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.below(N as u32) as usize]
    }

    fn index<K: EntityRef>(&mut self) -> K {
        K::new(self.below(ROWS) as usize)
    }

    /// Of any magnitude.
    fn number(&mut self) -> u32 {
        self.0.next_u32() >> self.below(32)
    }

    fn below(&mut self, limit: u32) -> u32 {
        self.0.next_u32() % limit
    }
}
