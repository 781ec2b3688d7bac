//! The `__atomic` and `__sync` builtins.
//!
//! An embedded processor uses its atomic instructions where they suffice. Any other update is a load
//! and a store, between which the library puts off signals or interrupts.

use doc_cpp::Span;

use super::Checker;
use crate::Result;
use crate::tree::{Binary, Expr, ExprKind, Intrinsic, Relation, Unary};
use crate::types::{Qualifiers, Rank, Ty};

#[derive(Clone, Copy)]
pub(crate) enum Atomic {
    Load,
    Store,
    Clear,
    Exchange,
    TestAndSet,
    Modify { operator: Binary, inverts: bool, yields_old: bool },
    CompareExchange,
    CompareAndSwap { yields_old: bool },
    Fence { is_between_processors: bool },
    LockFree,
}

impl Atomic {
    /// The builtin of this name, in either the `__atomic` or the `__sync` spelling.
    pub(crate) fn named(name: &str) -> Option<Atomic> {
        Some(match name {
            "__atomic_load_n" => Atomic::Load,
            "__atomic_store_n" => Atomic::Store,
            "__atomic_clear" | "__sync_lock_release" => Atomic::Clear,
            "__atomic_exchange_n" | "__sync_lock_test_and_set" => Atomic::Exchange,
            "__atomic_test_and_set" => Atomic::TestAndSet,
            "__atomic_compare_exchange_n" => Atomic::CompareExchange,
            "__sync_bool_compare_and_swap" => Atomic::CompareAndSwap { yields_old: false },
            "__sync_val_compare_and_swap" => Atomic::CompareAndSwap { yields_old: true },
            "__atomic_thread_fence" | "__atomic_signal_fence" | "__sync_synchronize" => {
                Atomic::Fence { is_between_processors: name != "__atomic_signal_fence" }
            }
            "__atomic_always_lock_free" | "__atomic_is_lock_free" => Atomic::LockFree,
            _ => {
                let words = match name.strip_prefix("__sync_") {
                    Some(words) => words.split_once("_and_"),
                    None => name.strip_prefix("__atomic_")?.split_once('_'),
                };
                let (operation, yields_old) = match words? {
                    ("fetch", operation) => (operation, true),
                    (operation, "fetch") => (operation, false),
                    _ => return None,
                };
                let operator = match operation {
                    "add" => Binary::Add,
                    "sub" => Binary::Subtract,
                    "and" | "nand" => Binary::And,
                    "or" => Binary::Or,
                    "xor" => Binary::Xor,
                    _ => return None,
                };
                Atomic::Modify { operator, inverts: operation == "nand", yields_old }
            }
        })
    }
}

impl Checker<'_> {
    /// Builds an atomic builtin from plain accesses and other atomic builtins.
    pub(super) fn atomic(
        &mut self,
        atomic: Atomic,
        arguments: Vec<Expr>,
        span: Span,
    ) -> Result<Expr> {
        let int = |value| Expr::integer(value, Ty::INT, span);
        let intrinsic =
            |which, arguments, ty| Expr::new(ExprKind::Intrinsic(which, arguments), ty, span);
        let processor = self.program.processor;
        match atomic {
            Atomic::Fence { is_between_processors } if processor.is_embedded => {
                let fence =
                    intrinsic(Intrinsic::Fence { is_between_processors }, Vec::new(), Ty::VOID);
                Ok(self.evaluate_all(arguments, span).then(fence))
            }
            Atomic::Fence { .. } => Ok(self.evaluate_all(arguments, span)),
            Atomic::LockFree => {
                let size = arguments.first().and_then(|size| self.try_integer(size));
                let is_free = !processor.is_embedded
                    || (processor.has_casa() && matches!(size, Some(1 | 2 | 4)));
                Ok(Expr::integer(is_free.into(), Ty::BOOL, span))
            }
            Atomic::Store if processor.is_embedded => {
                let [pointer, value] = self.leading(arguments, span)?;
                let place = self.atomic_place(pointer, span)?;
                let value = self.cast(value, place.ty, span)?;
                let stored = self.assign(place, value)?;
                Ok(self.discard(stored))
            }
            Atomic::Load => {
                let [pointer] = self.leading(arguments, span)?;
                let place = self.atomic_place(pointer, span)?;
                self.rvalue(place)
            }
            Atomic::Store => {
                let stored = self.atomic(Atomic::Exchange, arguments, span)?;
                Ok(self.discard(stored))
            }
            Atomic::Clear => {
                let [pointer] = self.leading(arguments, span)?;
                self.atomic(Atomic::Store, vec![pointer, int(0)], span)
            }
            Atomic::TestAndSet => {
                let [pointer] = self.leading(arguments, span)?;
                let byte = self.types_mut().pointer_to(Ty::CHAR);
                if processor.is_embedded {
                    let address = self.cast(pointer, byte, span)?;
                    return self.convert(
                        intrinsic(Intrinsic::TestAndSet, vec![address], Ty::INT),
                        Ty::BOOL,
                    );
                }
                let arguments = vec![self.cast(pointer, byte, span)?, int(1)];
                let old = self.atomic(Atomic::Exchange, arguments, span)?;
                self.convert(old, Ty::BOOL)
            }
            Atomic::Exchange => {
                let [pointer, value] = self.leading(arguments, span)?;
                let place = self.atomic_place(pointer, span)?;
                if processor.is_embedded && self.types().size(place.ty) == Some(4) {
                    self.check_modifiable(&place)?;
                    let (ty, value) = (place.ty.unqualified(), self.cast(value, place.ty, span)?);
                    return Ok(intrinsic(Intrinsic::Swap, vec![place, value], ty));
                }
                self.share(value, |this, value| this.update(place, true, span, |_, _| Ok(value)))
            }
            Atomic::Modify { operator, inverts, yields_old } => {
                let [pointer, operand] = self.leading(arguments, span)?;
                let place = self.atomic_place(pointer, span)?;
                // The arithmetic wraps, and on a pointer it counts bytes.
                let (ty, wrapping) = (place.ty, self.unsigned_like(place.ty));
                let operand = self.cast(operand, wrapping, span)?;
                self.share(operand, |this, operand| {
                    this.update(place, yields_old, span, |this, old| {
                        let old = this.convert(old, wrapping)?;
                        let new = this.binary(operator, old, operand, span)?;
                        this.convert(
                            if inverts { this.unary(Unary::Complement, new) } else { new },
                            ty,
                        )
                    })
                })
            }
            Atomic::CompareAndSwap { yields_old } => {
                let [pointer, expected, desired] = self.leading(arguments, span)?;
                let place = self.atomic_place(pointer, span)?;
                let expected = self.cast(expected, place.ty, span)?;
                self.share_both(expected, desired, |this, expected, desired| {
                    let old = this.swap_if_equal(place, expected.clone(), desired, span)?;
                    if yields_old {
                        return Ok(old);
                    }
                    let same = this.compare(Relation::Equal, old, expected, span)?;
                    this.convert(same, Ty::BOOL)
                })
            }
            Atomic::CompareExchange => {
                let [pointer, expected, desired] = self.leading(arguments, span)?;
                let place = self.atomic_place(pointer, span)?;
                self.share_both(expected, desired, |this, expected, desired| {
                    let expected = this.dereference(expected, span)?;
                    let wanted = this.rvalue(expected.clone())?;
                    this.share(wanted, |this, wanted| {
                        let old = this.swap_if_equal(place, wanted.clone(), desired, span)?;
                        this.share(old, |this, old| {
                            let same = this.compare(Relation::Equal, old.clone(), wanted, span)?;
                            let failure = this.assign(expected, old)?.then(int(0));
                            let has_swapped = this.conditional(same, int(1), failure)?;
                            this.convert(has_swapped, Ty::BOOL)
                        })
                    })
                })
            }
        }
    }

    /// Makes `update` of `place` between two calls of the library, so that no handler runs in it.
    pub(super) fn indivisibly(
        &mut self,
        place: Expr,
        span: Span,
        update: impl FnOnce(Expr) -> Expr,
    ) -> Result<Expr> {
        let pointer = self.types_mut().pointer_to(place.ty);
        let mask = self.types_mut().integer_of(Rank::LongLong, false);
        let begin = self.call_library("__atomic_begin", Vec::new(), mask, None, span);
        self.share_both(self.address(place, pointer), begin, |this, address, mask| {
            let updated = update(this.dereference(address, span)?);
            let end = this.call_library("__atomic_end", vec![mask], Ty::VOID, None, span);
            this.share(updated, |_, result| Ok(end.then(result)))
        })
    }

    /// Whether a place is atomic, and takes more than one instruction to read or write.
    pub(super) fn could_be_torn(&self, place: &Expr) -> bool {
        let is_atomic = |place: &Expr| place.ty.qualifiers.contains(Qualifiers::ATOMIC);
        let is_word = self.types().is_real(place.ty) || self.types().is_pointer(place.ty);
        let is_word = is_word && self.types().size(place.ty).is_some_and(|size| size <= 4);
        // A member of an atomic struct is not atomic itself.
        let is_part = matches!(&place.kind, ExprKind::Member(whole, ..) if is_atomic(whole));
        is_atomic(place) && !is_word && !is_part && self.flow.is_some()
    }

    fn unsigned_like(&mut self, ty: Ty) -> Ty {
        let rank = self.types().integer(ty).map_or(Rank::Int, |integer| integer.rank);
        self.types_mut().integer_of(rank.max(Rank::Int), false)
    }

    fn atomic_place(&mut self, pointer: Expr, span: Span) -> Result<Expr> {
        let place = self.dereference(pointer, span)?;
        if self.types().bits_of(place.ty).is_none() {
            return self.fail_type(
                span,
                "the atomic builtins work on integers and pointers, not {}",
                place.ty,
            );
        }
        Ok(Expr { ty: place.ty.with(Qualifiers::VOLATILE).with(Qualifiers::ATOMIC), ..place })
    }

    /// Gives what the place held.
    fn swap_if_equal(
        &mut self,
        place: Expr,
        expected: Expr,
        desired: Expr,
        span: Span,
    ) -> Result<Expr> {
        if self.program.updates_by_casa(place.ty) {
            self.check_modifiable(&place)?;
            let ty = place.ty.unqualified();
            let operands =
                vec![place, self.cast(expected, ty, span)?, self.cast(desired, ty, span)?];
            return Ok(Expr::new(
                ExprKind::Intrinsic(Intrinsic::CompareAndSwap, operands),
                ty,
                span,
            ));
        }
        self.update(place, true, span, |this, old| {
            let same = this.compare(Relation::Equal, old.clone(), expected, span)?;
            this.conditional(same, desired, old)
        })
    }
}
