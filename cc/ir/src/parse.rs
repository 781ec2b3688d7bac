//! Reads the text form, so that a pass can be tested on a function that is written by hand.
//!
//! Values, blocks and statements keep their numbers. What the text leaves out gets a default:
//! accesses may alias anything, calls may write, and an instruction works for the last stop above it.

use cranelift_entity::EntityRef;

use crate::*;

type Parsed<T> = Result<T, String>;

/// No number in a name is larger, so that a slip cannot ask for a huge table.
const LARGEST_NUMBER: usize = 9999;
const TYPES: [Type; 4] = [Type::I32, Type::I64, Type::F32, Type::F64];

/// Parses the functions in `text`, and checks them with [`verify`].
///
/// ```
/// let module = doc_ir::parse("function same(v0: i32) {\nb0:\n    return v0\n}")?;
/// assert_eq!(module.symbols[module.functions[0].symbol].name, "same");
/// # Ok::<(), String>(())
/// ```
pub fn parse(text: &str) -> Parsed<Module> {
    let mut module = Module::default();
    let lines: Vec<(usize, Vec<&str>)> = (1..).zip(text.lines().map(tokens)).collect();
    let lines: Vec<_> = lines.into_iter().filter(|(_, tokens)| !tokens.is_empty()).collect();
    for lines in lines.split_inclusive(|(_, tokens)| tokens[..] == ["}"]) {
        let signature =
            Signature { parameters: Vec::new(), returns: Returns::Nothing, variadic: false };
        let function = Builder::new(SymbolId::new(0), signature).function;
        let block = function.entry();
        let mut parser = Parser { module: &mut module, function, block, origin: None, rest: &[] };
        for step in [Parser::declarations, Parser::line] {
            for (number, tokens) in lines {
                parser.rest = tokens;
                step(&mut parser).map_err(|error| format!("line {number}: {error}"))?;
            }
        }
        let function = parser.function;
        verify(&function)?;
        module.functions.push(function);
    }
    Ok(module)
}

/// Words and single marks of punctuation, up to a `#`.
fn tokens(line: &str) -> Vec<&str> {
    let line = line.split('#').next().unwrap_or_default();
    let pieces = line.split_whitespace().flat_map(|word| word.split_inclusive(is_mark));
    let parts = pieces.flat_map(|piece| {
        let word = piece.strip_suffix(is_mark).unwrap_or(piece);
        [word, &piece[word.len()..]]
    });
    parts.filter(|part| !part.is_empty()).collect()
}

fn nowhere() -> Location {
    Location { file: FileId::new(0), line: 0, column: 0 }
}

fn is_mark(character: char) -> bool {
    ",:(){}[]|".contains(character)
}

fn numbered(word: &str, prefix: &str) -> Option<usize> {
    word.strip_prefix(prefix)?.parse().ok().filter(|&number| number <= LARGEST_NUMBER)
}

/// The one of `all` that the printer calls `word`.
fn named<T: Copy + std::fmt::Debug>(word: &str, all: &[T]) -> Option<T> {
    all.iter().copied().find(|item| format!("{item:?}").eq_ignore_ascii_case(word))
}

struct Parser<'a> {
    module: &'a mut Module,
    function: Function,
    block: Block,
    origin: Option<StatementId>,
    rest: &'a [&'a str],
}

impl<'a> Parser<'a> {
    /// Notes the type of what a line defines, since a φ may use it earlier.
    fn declarations(&mut self) -> Parsed<()> {
        if self.eat("function") {
            return self.header();
        }
        if let Some(&[name, _, ty]) = self.rest.windows(3).find(|words| words[1] == ":")
            && let (Some(index), Some(ty)) = (numbered(name, "v"), named(ty, &TYPES))
        {
            if index <= self.function.result_address().index() {
                return Err(format!("{name} is a parameter or the result's address"));
            }
            while self.function.nodes.len() <= index {
                self.function.nodes.push(Node {
                    op: Op::Phi,
                    args: Arguments::new(),
                    ty: None,
                    origin: None,
                });
            }
            self.function.nodes[Value::new(index)].ty = Some(ty);
        }
        Ok(())
    }

    /// `name(v0: type, ...) {`
    fn header(&mut self) -> Parsed<()> {
        let symbol = self.next().map(|name| self.module.library_function(name))?;
        let parameters = self.rest.iter().filter_map(|word| named(word, &TYPES)).collect();
        let signature = Signature { parameters, returns: Returns::Nothing, variadic: false };
        self.function = Builder::new(symbol, signature).function;
        self.function.scopes.push(Scope { parent: None, routine: None });
        Ok(())
    }

    fn line(&mut self) -> Parsed<()> {
        match *self.rest {
            ["function", ..] | ["}"] => return Ok(()),
            ["|", _, ":", ..] => self.expect("|").and_then(|()| self.instruction(false))?,
            ["|", ..] => self.event()?,
            [name, ":", ..] if name.starts_with("slot") => self.slot()?,
            [name, ":", ..] if name.starts_with('b') => self.label()?,
            ["jump" | "branch" | "switch" | "return" | "unreachable", ..] => self.terminator()?,
            _ => self.instruction(true)?,
        }
        self.rest.first().map_or(Ok(()), |word| Err(format!("unexpected `{word}`")))
    }

    /// `slot0: size bytes [variable]`
    fn slot(&mut self) -> Parsed<()> {
        self.expect(&format!("slot{}", self.function.slots.len()))?;
        self.expect(":")?;
        let size = self.number()?;
        self.expect("bytes")?;
        let variable = self.next().ok().map(|name| self.variable(name, size));
        self.function.slots.push(Slot { size, align: 8, variable, promoted: false });
        Ok(())
    }

    /// `b1: [from b0, ...]`
    fn label(&mut self) -> Parsed<()> {
        self.block = self.target()?;
        self.expect(":")?;
        while self.eat("from") || self.eat(",") {
            let before = self.target()?;
            self.function.blocks[self.block].predecessors.push(before);
        }
        Ok(())
    }

    fn instruction(&mut self, is_real: bool) -> Parsed<()> {
        let value = self.definition()?;
        let is_phi = self.function.node(value).op == Op::Phi;
        let data = &mut self.function.blocks[self.block];
        match (is_phi, is_real) {
            (true, true) => data.phis.push(value),
            (true, false) => data.ghost_phis.push(value),
            (false, true) => self.function.append(self.block, value),
            (false, false) => return Err("only a φ can be a ghost".into()),
        }
        self.function.places[value] = is_real.then_some(self.block);
        Ok(())
    }

    /// `[v1: type =] operation`
    fn definition(&mut self) -> Parsed<Value> {
        let [_, ":", _, "=", ..] = self.rest else {
            let node = self.operation(None)?;
            return Ok(self.function.nodes.push(node));
        };
        let value = self.value(Type::I32)?;
        self.rest = self.rest.get(3..).unwrap_or_default();
        self.function.nodes[value] = self.operation(self.function.node(value).ty)?;
        Ok(value)
    }

    /// `name[.flag...] value, ...`
    fn operation(&mut self, ty: Option<Type>) -> Parsed<Node> {
        let op = self
            .next()
            .and_then(|word| op(word, ty).ok_or(format!("unknown operation `{word}`")))?;
        let mut args = Arguments::new();
        while !matches!(self.rest, [] | ["}" | "if", ..]) && (args.is_empty() || self.eat(",")) {
            let expected = match (&op, args.len()) {
                (Op::Compare(_), 1) => self.function.node(args[0]).ty,
                (Op::Store(Access { size: 8, .. }), 1) => Some(Type::I64),
                (Op::Binary(BinaryOp::Shl | BinaryOp::Shr | BinaryOp::ShrUnsigned, _), 1) => None,
                (Op::Binary(BinaryOp::Pair, _), _) | (Op::Select, 0) => None,
                (Op::Phi | Op::Binary(..) | Op::Select | Op::Materialize, _) => ty,
                _ => None,
            };
            args.push(self.value(expected.unwrap_or(Type::I32))?);
        }
        let ty = ty.filter(|_| !matches!(op, Op::Store(_) | Op::CopyBytes(_) | Op::ZeroBytes(_)));
        Ok(Node { op, args, ty, origin: self.origin })
    }

    /// `v1`, `{operation}`, `undefined`, `&name[+offset]` or a number
    fn value(&mut self, ty: Type) -> Parsed<Value> {
        let word = self.next()?;
        if word == "{" {
            let node = self.operation(Some(ty))?;
            self.expect("}")?;
            return Ok(self.function.nodes.push(node));
        }
        if let Some(index) = numbered(word, "v").filter(|&index| index < self.function.nodes.len())
        {
            return Ok(Value::new(index));
        }
        let bad = || format!("`{word}` is not a value");
        let (ty, constant) =
            match (word.strip_prefix('&'), word.parse::<i64>(), word.parse::<f64>()) {
                _ if word == "undefined" => (ty, Constant::Undefined),
                (Some(place), ..) => (Type::I32, self.address(place).ok_or_else(bad)?),
                (_, Ok(integer), _) => (ty, Constant::Bits(ty.truncate(integer as u64))),
                (.., Ok(real)) if ty == Type::F32 => {
                    (ty, Constant::Bits((real as f32).to_bits().into()))
                }
                (.., Ok(real)) => (Type::F64, Constant::Bits(real.to_bits())),
                _ => return Err(bad()),
            };
        Ok(self.function.constant(ty, constant))
    }

    fn address(&mut self, place: &str) -> Option<Constant> {
        let (name, offset) = place.split_at(place.find(['+', '-']).unwrap_or(place.len()));
        let offset = if offset.is_empty() { 0 } else { offset.parse().ok()? };
        match numbered(name, "slot") {
            Some(index) => (index < self.function.slots.len())
                .then(|| Constant::Slot(SlotId::new(index), offset)),
            None => Some(Constant::Symbol(self.module.library_function(name), offset)),
        }
    }

    /// `| kind ... [if value]`
    fn event(&mut self) -> Parsed<()> {
        self.expect("|")?;
        let kind = match self.next()? {
            "stop" => EventKind::Stop(self.statement()?),
            "declare" => EventKind::Declare(self.next().map(|name| self.variable(name, 4))?),
            "read" => EventKind::Read(self.definition()?),
            "write" => EventKind::Write(self.value(Type::I32)?),
            "holds" if self.rest.first() == Some(&"{") => {
                EventKind::MemoryHolds(self.value(Type::I32)?)
            }
            "holds" => self.assignment().map(|(piece, value)| EventKind::Holds(piece, value))?,
            "assign" => self.assignment().map(|(piece, value)| EventKind::Assign(piece, value))?,
            other => return Err(format!("unknown event `{other}`")),
        };
        let guard = self.eat("if").then(|| self.value(Type::I32)).transpose()?;
        self.function.blocks[self.block].closing_events.push(Event { kind, guard });
        Ok(())
    }

    /// `s1 (line 7)`
    fn statement(&mut self) -> Parsed<StatementId> {
        let index = self
            .next()
            .and_then(|word| numbered(word, "s").ok_or(format!("`{word}` is not a statement")))?;
        while self.function.statements.len() <= index {
            let (scope, kind) = (ScopeId::OUTERMOST, StatementKind::Ordinary);
            self.function.statements.push(Statement {
                location: nowhere(),
                scope,
                kind,
                eliminated: false,
            });
        }
        ["(", "line"].into_iter().try_for_each(|word| self.expect(word))?;
        self.function.statements[StatementId::new(index)].location.line = self.number()?;
        self.origin = Some(StatementId::new(index));
        self.expect(")").map(|()| StatementId::new(index))
    }

    /// `variable = value`
    fn assignment(&mut self) -> Parsed<(Piece, Value)> {
        let name = self.next()?;
        self.expect("=")?;
        let value = self.value(Type::I32)?;
        let size = self.function.node(value).ty.map_or(4, Type::size);
        Ok((Piece { variable: self.variable(name, size), offset: 0, size }, value))
    }

    fn variable(&mut self, name: &str, size: u32) -> VariableId {
        let known = self.function.variables.iter().find(|(_, variable)| variable.name == name);
        known.map(|(id, _)| id).unwrap_or_else(|| {
            self.function.variables.push(Variable {
                name: name.into(),
                kind: VariableKind::Local,
                location: nowhere(),
                scope: ScopeId::OUTERMOST,
                visible_from: StatementId::new(0),
                ty: 0,
                size,
                home: Home::Nowhere,
                indirect: false,
                lengths: Vec::new(),
            })
        })
    }

    fn terminator(&mut self) -> Parsed<()> {
        let terminator = match self.next()? {
            "jump" => Terminator::Jump(self.target()?),
            "branch" => Terminator::Branch(
                self.value(Type::I32)?,
                [self.listed_target()?, self.listed_target()?],
            ),
            "switch" => self.switch()?,
            "return" => Terminator::Return(
                (!self.rest.is_empty()).then(|| self.value(Type::I32)).transpose()?,
            ),
            _ => Terminator::Unreachable,
        };
        if let Terminator::Return(Some(result)) = terminator {
            self.function.signature.returns =
                self.function.node(result).ty.map_or(Returns::Nothing, Returns::Value);
        }
        let data = &mut self.function.blocks[self.block];
        (data.terminator, data.origin) = (terminator, self.origin);
        Ok(())
    }

    /// `value, low..=high: target, ..., default`
    fn switch(&mut self) -> Parsed<Terminator> {
        let (value, mut cases) = (self.value(Type::I32)?, Vec::new());
        while let [",", range, ":", rest @ ..] = self.rest {
            let bounds = range
                .split_once("..=")
                .and_then(|(low, high)| low.parse().ok().zip(high.parse().ok()));
            let (low, high) = bounds.ok_or(format!("`{range}` is not a range"))?;
            self.rest = rest;
            cases.push(Case { low, high, target: self.target()? });
        }
        Ok(Terminator::Switch { value, cases, default: self.listed_target()? })
    }

    fn listed_target(&mut self) -> Parsed<Block> {
        self.expect(",")?;
        self.target()
    }

    fn target(&mut self) -> Parsed<Block> {
        let index = self
            .next()
            .and_then(|word| numbered(word, "b").ok_or(format!("`{word}` is not a block")))?;
        while self.function.blocks.len() <= index {
            self.function.new_block();
        }
        Ok(Block::new(index))
    }

    fn number(&mut self) -> Parsed<u32> {
        self.next().and_then(|word| word.parse().map_err(|_| format!("`{word}` is not a number")))
    }

    fn next(&mut self) -> Parsed<&'a str> {
        Ok(self.rest.split_off_first().ok_or("the line ends too soon")?)
    }

    fn eat(&mut self, word: &str) -> bool {
        self.rest.first() == Some(&word) && self.next().is_ok()
    }

    fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.eat(word) { Ok(()) } else { Err(format!("expected `{word}`")) }
    }
}

/// The operation that a word such as `load2.signed` names.
fn op(word: &str, ty: Option<Type>) -> Option<Op> {
    let (name, flags) = word.split_once('.').unwrap_or((word, ""));
    let has = |flag| flags.split('.').any(|own| own == flag);
    let access = |prefix| {
        let size = numbered(name, prefix).filter(|size| [1, 2, 4, 8].contains(size))? as u8;
        let align = if has("unaligned") { 1 } else { size };
        Some(Access {
            signed: has("signed"),
            volatile: has("volatile"),
            align,
            ..Access::plain(size)
        })
    };
    let extent = |prefix| {
        Some(Extent { size: numbered(name, prefix)? as u32, align: 4, volatile: has("volatile") })
    };
    let overflow = if has("nsw") { Overflow::Undefined } else { Overflow::Wraps };
    match name {
        "phi" => Some(Op::Phi),
        "select" => Some(Op::Select),
        "materialize" => Some(Op::Materialize),
        "call" => Some(Op::Call(Call {
            returns: ty.map_or(Returns::Nothing, Returns::Value),
            effects: Effects::Writes,
        })),
        _ => (named(name, &UnaryOp::ALL).map(Op::Unary))
            .or(named(name, &BinaryOp::ALL).map(|op| Op::Binary(op, overflow)))
            .or(named(name, &Comparison::ALL).map(Op::Compare))
            .or(access("load").map(Op::Load))
            .or(access("store").map(Op::Store))
            .or(extent("copy").map(Op::CopyBytes))
            .or(extent("zero").map(Op::ZeroBytes)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "\
function sample(v0: i32, v1: f64) {
    slot0: 8 bytes pair
b0:
  | stop s0 (line 3)
  | declare i
    v3: f64 = mul v1, 0.5
    store8 &slot0, v3
    jump b1
b1: from b0, b1
    v4: i32 = phi 0, v6
  | v9: i32 = phi undefined, {add v9, v5}
  | holds i = v4
  | read v5: i32 = load2.signed {add &table-4, v4}
  | write {store4 v0, v9} if {ltu v5, 7}
    v6: i32 = add.nsw v4, -1
    switch v6, -3..=2: b1, b2
b2: from b1
    v7: i32 = call &report, v6
    return v7
}
";

    #[test]
    fn prints_what_it_read() {
        let module = parse(SAMPLE).unwrap();
        let text = Text { function: &module.functions[0], symbols: &module.symbols };
        assert_eq!(text.to_string(), SAMPLE);
    }

    #[test]
    fn names_what_is_wrong() {
        let error = |old, new| parse(&SAMPLE.replace(old, new)).unwrap_err();
        assert_eq!(error("mul", "times"), "line 6: unknown operation `times`");
        assert_eq!(error("jump b1", "jump"), "line 8: the line ends too soon");
        assert_eq!(
            error("&slot0, v3", "&slot0, v6"),
            "in b0: the operands of v12 have the wrong types"
        );
        assert_eq!(error("store4 v0, v9", "store4 v0, v7"), "in b1: v7 does not dominate its use");
        assert_eq!(
            error("add.nsw v4", "add.nsw v5"),
            "in b1: an instruction uses v5, which has none"
        );
    }
}
