//! The `__builtin_` functions whose arguments are all expressions.

use doc_cpp::Span;

use super::Checker;
use super::atomic::Atomic;
use super::library::{is_library_function, split_float_suffix};
use crate::Result;
use crate::constant::Real;
use crate::tree::{Binary, Expr, ExprKind, Intrinsic, Relation, Stmt};
use crate::types::{Kind, Ty};

#[derive(Clone, Copy)]
enum Builtin<'a> {
    Library(&'a str),
    Atomic(Atomic),
    Expect,
    ConstantP,
    ClassifyType,
    ObjectSize,
    /// Gives its first argument.
    Identity,
    /// Evaluates its arguments and does nothing.
    Hint,
    Stops(Intrinsic),
    Frame(Intrinsic),
    VaStart,
    VaCopy,
    Complex,
    Infinity(Ty),
    NotANumber {
        ty: Ty,
        quiet: bool,
    },
    Classify(&'a str),
    FpClassify,
    /// Without a relation, `islessgreater`.
    QuietCompare(Option<Relation>),
    Unordered,
    /// An operation of the run-time library, and the bits of its operand.
    Bits(&'a str, u32),
    Overflow(Binary),
    OverflowPredicate(Binary),
}

pub(crate) fn is_builtin(name: &str) -> bool {
    builtin(name).is_some()
}

/// What the compiler does for a builtin of this name, if it knows it.
fn builtin(name: &str) -> Option<Builtin<'_>> {
    use Builtin::*;
    let Some(name) = name.strip_prefix("__builtin_") else {
        return super::atomic::Atomic::named(name).map(Atomic);
    };
    Some(match name {
        "expect" | "expect_with_probability" => Expect,
        "constant_p" => ConstantP,
        "classify_type" => ClassifyType,
        "object_size" | "dynamic_object_size" => ObjectSize,
        "assume_aligned" | "extract_return_addr" => Identity,
        "prefetch" | "va_end" => Hint,
        "unreachable" => Stops(Intrinsic::Unreachable),
        "trap" => Stops(Intrinsic::Trap),
        "frame_address" => Frame(Intrinsic::FrameAddress),
        "return_address" => Frame(Intrinsic::ReturnAddress),
        "va_start" | "c23_va_start" => VaStart,
        "va_copy" => VaCopy,
        "complex" => Complex,
        "fpclassify" => FpClassify,
        "isgreater" => QuietCompare(Some(Relation::Greater)),
        "isgreaterequal" => QuietCompare(Some(Relation::GreaterEqual)),
        "isless" => QuietCompare(Some(Relation::Less)),
        "islessequal" => QuietCompare(Some(Relation::LessEqual)),
        "islessgreater" => QuietCompare(None),
        "isunordered" => Unordered,
        "bswap16" => Bits("bswap", 16),
        "bswap32" => Bits("bswap", 32),
        "bswap64" => Bits("bswap", 64),
        _ if is_library_function(name) => Library(name),
        _ => return floating_builtin(name).or(bit_builtin(name)).or(overflow_builtin(name)),
    })
}

fn floating_builtin(name: &str) -> Option<Builtin<'_>> {
    const STEMS: [&str; 11] = [
        "inf",
        "huge_val",
        "nan",
        "nans",
        "isnan",
        "isinf",
        "isinf_sign",
        "isfinite",
        "finite",
        "isnormal",
        "signbit",
    ];
    let (stem, ty) = split_float_suffix(name, |stem| STEMS.contains(&stem))?;
    Some(match stem {
        "inf" | "huge_val" => Builtin::Infinity(ty),
        "nan" | "nans" => Builtin::NotANumber { ty, quiet: stem == "nan" },
        _ => Builtin::Classify(stem),
    })
}

fn bit_builtin(name: &str) -> Option<Builtin<'_>> {
    let stem = name.trim_end_matches('l');
    let bits = *[32, 32, 64].get(name.len() - stem.len())?;
    matches!(stem, "clz" | "ctz" | "clrsb" | "ffs" | "popcount" | "parity")
        .then_some(Builtin::Bits(stem, bits))
}

/// `add_overflow`, `uaddll_overflow`, `mul_overflow_p` and so on.
fn overflow_builtin(name: &str) -> Option<Builtin<'_>> {
    let (operation, suffix) = name.split_once("_overflow")?;
    let operators = [("add", Binary::Add), ("sub", Binary::Subtract), ("mul", Binary::Multiply)];
    operators.into_iter().find_map(|(stem, operator)| match (operation.split_once(stem)?, suffix) {
        (("", ""), "_p") => Some(Builtin::OverflowPredicate(operator)),
        (("", "") | ("s" | "u", "" | "l" | "ll"), "") => Some(Builtin::Overflow(operator)),
        _ => None,
    })
}

impl Checker<'_> {
    /// Checks a builtin's arguments, and gives the expression that it stands for.
    pub(crate) fn builtin_call(
        &mut self,
        name: &str,
        arguments: Vec<Expr>,
        span: Span,
    ) -> Result<Expr> {
        let Some(builtin) = builtin(name) else {
            return self.fail(span, format!("the builtin '{name}' is not supported"));
        };
        let arguments = match builtin {
            Builtin::VaStart | Builtin::VaCopy | Builtin::OverflowPredicate(_) => arguments,
            _ => arguments.into_iter().map(|it| self.rvalue(it)).collect::<Result<_>>()?,
        };
        let int = |value: i128| Expr::integer(value, Ty::INT, span);
        let value = match builtin {
            Builtin::Library(name) => self.library_builtin(name, arguments, span)?,
            Builtin::Atomic(atomic) => self.atomic(atomic, arguments, span)?,
            Builtin::Expect => {
                let [value, expected] = self.leading(arguments, span)?;
                self.expect(value, expected)?
            }
            Builtin::ConstantP => {
                let [value] = self.exactly(arguments, span)?;
                int((value.is_constant() || self.string_behind(&value).is_some()).into())
            }
            Builtin::ClassifyType => {
                let [value] = self.exactly(arguments, span)?;
                int(self.type_class(value.ty))
            }
            Builtin::ObjectSize => {
                let [_, kind] = self.exactly(arguments, span)?;
                let wants_maximum = self.constant_integer(kind, "the kind of size")? < 2;
                Expr::integer(if wants_maximum { u32::MAX.into() } else { 0 }, Ty::SIZE, span)
            }
            Builtin::Identity => {
                let [pointer] = self.leading(arguments, span)?;
                self.cast(pointer, Ty::VOID_POINTER, span)?
            }
            Builtin::Hint => self.evaluate_all(arguments, span),
            Builtin::Stops(intrinsic) => {
                let [] = self.exactly(arguments, span)?;
                Expr::new(ExprKind::Intrinsic(intrinsic, Vec::new()), Ty::VOID, span)
            }
            Builtin::Frame(intrinsic) => {
                let [level] = self.exactly(arguments, span)?;
                if self.constant_integer(level, "the level")? != 0 {
                    return self.fail(span, format!("'{name}' is supported only for level 0"));
                }
                Expr::new(ExprKind::Intrinsic(intrinsic, Vec::new()), Ty::VOID_POINTER, span)
            }
            Builtin::VaStart => {
                let [list] = self.leading(arguments, span)?;
                if !self.flow.as_ref().is_some_and(|flow| flow.is_variadic) {
                    return self.fail(span, "'va_start' is used in a function without '...'");
                }
                let first = ExprKind::Intrinsic(Intrinsic::VariadicArguments, Vec::new());
                let start = self.assign(list, Expr::new(first, Ty::VOID_POINTER, span))?;
                self.discard(start)
            }
            Builtin::VaCopy => {
                let [to, from] = self.exactly(arguments, span)?;
                let copy = self.assign(to, from)?;
                self.discard(copy)
            }
            Builtin::Complex => {
                let [real, imaginary] = self.exactly(arguments, span)?;
                self.floating(&real)?;
                self.floating(&imaginary)?;
                let part = self.types_mut().common_real(real.ty, imaginary.ty);
                self.make_complex(real, imaginary, part)?
            }
            Builtin::Infinity(ty) => self.real_constant(ty, Real::infinity, span),
            Builtin::NotANumber { ty, quiet } => {
                let [payload] = self.exactly(arguments, span)?;
                let Some(payload) = self.string_behind(&payload).map(nan_payload) else {
                    return self
                        .fail(span, format!("the argument of '{name}' must be a string literal"));
                };
                self.real_constant(
                    ty,
                    |precision| Real::not_a_number(precision, payload, quiet),
                    span,
                )
            }
            Builtin::Classify(test) => {
                let [value] = self.exactly(arguments, span)?;
                self.floating(&value)?;
                self.share(value, |this, value| this.classify(test, value, span))?
            }
            Builtin::FpClassify => self.fpclassify(arguments, span)?,
            Builtin::QuietCompare(relation) => {
                let [left, right] = self.exactly(arguments, span)?;
                self.share_both(left, right, |this, left, right| {
                    this.quiet_compare(relation, left, right, span)
                })?
            }
            Builtin::Unordered => {
                let [left, right] = self.exactly(arguments, span)?;
                self.share_both(left, right, |this, left, right| this.unordered(left, right, span))?
            }
            Builtin::Bits(operation, bits) => {
                let [value] = self.exactly(arguments, span)?;
                self.bit_operation(operation, bits, value, span)?
            }
            Builtin::Overflow(operator) => {
                let [left, right, result] = self.exactly(arguments, span)?;
                let place = self.dereference(result, span)?;
                self.check_modifiable(&place)?;
                let is_typed =
                    !matches!(&name["__builtin_".len()..][..4], "add_" | "sub_" | "mul_");
                let [left, right] = [left, right]
                    .map(|it| if is_typed { self.cast(it, place.ty, span) } else { Ok(it) });
                self.overflows(operator, place.ty, vec![left?, right?, place], span)?
            }
            Builtin::OverflowPredicate(operator) => {
                let [left, right, model] = self.exactly(arguments, span)?;
                let (operands, model) =
                    (vec![self.rvalue(left)?, self.rvalue(right)?], self.rvalue(model)?);
                let overflows = self.overflows(operator, model.ty, operands, span)?;
                if model.has_effects { model.then(overflows) } else { overflows }
            }
        };
        Ok(Expr { span, ..value })
    }

    pub(super) fn exactly<const N: usize>(
        &mut self,
        arguments: Vec<Expr>,
        span: Span,
    ) -> Result<[Expr; N]> {
        arguments.try_into().or_else(|given: Vec<Expr>| {
            self.fail(
                span,
                format!(
                    "wrong number of arguments for the builtin: expected {N}, have {}",
                    given.len()
                ),
            )
        })
    }

    /// The first arguments. The rest are constants that only advise.
    pub(super) fn leading<const N: usize>(
        &mut self,
        mut arguments: Vec<Expr>,
        span: Span,
    ) -> Result<[Expr; N]> {
        if let Some(advice) = arguments.iter().skip(N).find(|argument| argument.has_effects) {
            return self
                .fail(advice.span, "this argument of the builtin must have no side effects");
        }
        arguments.truncate(N);
        self.exactly(arguments, span)
    }

    pub(super) fn evaluate_all(&self, arguments: Vec<Expr>, span: Span) -> Expr {
        let statements = arguments.into_iter().map(Stmt::Evaluate).collect::<Vec<_>>();
        let depth = statements
            .iter()
            .map(|it| if let Stmt::Evaluate(it) = it { it.depth } else { 0 })
            .max();
        Expr {
            depth: depth.unwrap_or(0) + 1,
            ..Expr::new(ExprKind::Statements(statements, None), Ty::VOID, span)
        }
    }

    fn library_builtin(&mut self, name: &str, arguments: Vec<Expr>, span: Span) -> Result<Expr> {
        let ty = self.library_type(name).unwrap_or(Ty::VOID);
        let callee = self.library_callee(name, ty, span);
        let call = self.call(callee, arguments, span)?;
        // Unlike the plain name, the builtin is expanded whatever the flags and declarations say.
        let ExprKind::Call(callee, arguments) = &call.kind else { return Ok(call) };
        Ok(self.expand_known(name, callee, arguments, span)?.unwrap_or(call))
    }

    fn expect(&mut self, value: Expr, expected: Expr) -> Result<Expr> {
        let (span, value) = (value.span, self.cast(value, Ty::LONG, expected.span)?);
        Ok(match expected.as_integer() {
            Some(expected) => {
                self.node(ExprKind::Expect(value.into(), expected != 0), Ty::LONG, span)
            }
            None if expected.has_effects => expected.then(value),
            None => value,
        })
    }

    /// gcc's number for the class of an argument's type.
    fn type_class(&self, ty: Ty) -> i128 {
        match self.types().kind(ty) {
            Kind::Void => 0,
            Kind::Integer(_) | Kind::Enum(_) => 1,
            Kind::Pointer(_) | Kind::Array(..) | Kind::Function(_) => 5,
            Kind::Float(_) => 8,
            Kind::Complex(_) => 9,
            Kind::Record(id) => 12 + i128::from(self.types().records[id].is_union),
        }
    }

    /// `va_arg`. A list points at the next argument, which is aligned to only 4 bytes.
    pub(crate) fn next_argument(&mut self, list: Expr, ty: Ty, span: Span) -> Result<Expr> {
        if self.types().pointee(list.ty).is_none_or(|target| !self.types().is_void(target)) {
            return self.fail_type(list.span, "'va_arg' needs a 'va_list', not {}", list.ty);
        }
        if self.types().size(ty).is_none() || self.types().element(ty).is_some() {
            return self.fail_type(span, "an argument cannot have type {}", ty);
        }
        let types = self.types_mut();
        let by_address = types.is_passed_by_address(ty);
        let passed = if by_address { types.pointer_to(ty) } else { types.promoted_argument(ty) };
        let (stored, size) =
            (types.variant(passed, Some(4), true), types.size(passed).unwrap_or(4));
        let size = Expr::integer(size.into(), Ty::INT, span);
        let address =
            self.update(list, true, span, |this, old| this.binary(Binary::Add, old, size, span))?;
        let mut place = Expr::new(ExprKind::Dereference(address.into()), stored, span);
        if by_address {
            place = self.dereference(place, span)?;
        }
        let value = self.rvalue(place)?;
        self.convert(value, ty)
    }
}

fn nan_payload(text: &[u8]) -> Option<u128> {
    let text = std::str::from_utf8(text).ok()?;
    text.strip_prefix("0x")
        .map_or(text.parse().ok(), |digits| u128::from_str_radix(digits, 16).ok())
}
