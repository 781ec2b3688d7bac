//! Finds the values of a loop that are linear in one of its variables, and groups them by scale.
//!
//! For `sum += a[i] + a[i + 1]`, with `i` as the variable:
//!
//! ```text
//! member          scale  terms  constant   used by
//! v1 = i * 4        4             0        v2
//! v2 = a + v1       4     a       0        v3, and a load      a root
//! v3 = v2 + 4       4     a       4        a load              a root
//! ```
//!
//! The family of scale 4 gets the form `i * 4 + a`, which its roots have in common. One new variable `p`
//! then gives them as `p` and `p + 4`, and `v1` is left unused.

use cranelift_entity::SecondaryMap;
use doc_ir::{BinaryOp, Editor, Op, Value};

use super::{SimpleLoop, WORD};

/// A value with more invariant terms is not followed.
const MOST_TERMS: usize = 5;
/// The guessed share of the rounds that run a block under a condition.
const CONDITIONAL_WEIGHT: f32 = 0.4;
/// A new variable costs one addition in each round.
const STEP_COST: f32 = 1.0;

/// `variable * scale + Σ coefficient * term + constant`, where the terms are invariant.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Linear {
    pub scale: i32,
    pub terms: Vec<(Value, i32)>,
    pub constant: i32,
}

impl Linear {
    fn times(mut self, factor: i32) -> Linear {
        (self.scale, self.constant) =
            (self.scale.wrapping_mul(factor), self.constant.wrapping_mul(factor));
        self.terms
            .iter_mut()
            .for_each(|(_, coefficient)| *coefficient = coefficient.wrapping_mul(factor));
        self
    }

    fn plus(mut self, other: Linear) -> Linear {
        (self.scale, self.constant) =
            (self.scale.wrapping_add(other.scale), self.constant.wrapping_add(other.constant));
        self.terms.extend(other.terms);
        self.terms.sort_unstable();
        self
    }

    /// What must be added to `other` to get this form, which has its scale and all its terms.
    pub(crate) fn minus(&self, other: &Linear) -> Linear {
        let terms = self.terms.iter().filter(|term| !other.terms.contains(term)).copied().collect();
        Linear { scale: 0, terms, constant: self.constant.wrapping_sub(other.constant) }
    }
}

/// A linear value, and how the loop uses it.
pub(crate) struct Member {
    pub value: Value,
    pub form: Linear,
    /// How often it is computed in one round.
    pub weight: f32,
    /// How many of its uses are by other members.
    pub by_members: u32,
    /// How many are as the address of a load or a store.
    pub as_address: u32,
    /// An access through it happens in every round.
    pub is_always_accessed: bool,
}

/// The members with one scale, which one new variable can serve.
pub(crate) struct Family {
    pub form: Linear,
    /// The members that something besides other members uses.
    pub roots: Vec<(Value, Linear)>,
    /// The instructions saved in each round.
    pub gain: f32,
    /// It moves within one object, so it cannot wrap around.
    pub stays_in_object: bool,
}

impl SimpleLoop<'_> {
    /// The φ first, then the instructions that are linear in it.
    pub(super) fn members(&self, editor: &Editor, phi: Value) -> Vec<Member> {
        let member = |value, form, weight| Member {
            value,
            form,
            weight,
            by_members: 0,
            as_address: 0,
            is_always_accessed: false,
        };
        let mut members = vec![member(phi, Linear { scale: 1, ..Linear::default() }, 0.0)];
        for &block in &self.loops.all[self.index].blocks {
            let is_in_every_round = self.dominators.dominates(block, self.latch);
            for &value in &editor.block(block).instructions {
                let node = editor.node(value);
                if let Some(form) = self
                    .linear(editor, value, &members)
                    .filter(|form| form.scale != 0 && form.terms.len() <= MOST_TERMS)
                {
                    members.iter_mut().for_each(|member| {
                        member.by_members +=
                            node.args.iter().filter(|&&it| it == member.value).count() as u32
                    });
                    members.push(member(
                        value,
                        form,
                        if is_in_every_round { 1.0 } else { CONDITIONAL_WEIGHT },
                    ));
                } else if let Op::Load(_) | Op::Store(_) = node.op
                    && let Some(member) =
                        members.iter_mut().find(|member| member.value == node.args[0])
                {
                    member.as_address += 1;
                    member.is_always_accessed |= is_in_every_round;
                }
            }
        }
        members
    }

    /// An instruction's value as a linear form of the loop's variable, if its operands have such
    /// forms.
    fn linear(&self, editor: &Editor, value: Value, members: &[Member]) -> Option<Linear> {
        let node = editor.node(value);
        let (Op::Binary(op, _), WORD) = (&node.op, node.ty) else { return None };
        let operand = |index: usize| {
            let operand = editor.resolve(node.args[index]);
            match editor.bits_of(operand) {
                Some(bits) => Some(Linear { constant: bits as i32, ..Linear::default() }),
                None if self.is_invariant(editor, operand) => {
                    Some(Linear { terms: vec![(operand, 1)], ..Linear::default() })
                }
                None => members
                    .iter()
                    .find(|member| member.value == operand)
                    .map(|member| member.form.clone()),
            }
        };
        let form = match op {
            BinaryOp::Add => operand(0)?.plus(operand(1)?),
            BinaryOp::Sub => operand(0)?.plus(operand(1)?.times(-1)),
            BinaryOp::Mul => operand(0)?.times(editor.bits_of(node.args[1])? as i32),
            BinaryOp::Shl => {
                operand(0)?.times(1i32.wrapping_shl(editor.bits_of(node.args[1])? as u32))
            }
            _ => return None,
        };
        let repeats_a_term = form.terms.windows(2).any(|pair| pair[0].0 == pair[1].0);
        (!repeats_a_term).then_some(form)
    }
}

/// Groups the members by scale, and weighs for each group what a variable of its own would save.
pub(crate) fn families(
    editor: &Editor,
    members: &[Member],
    uses: &SecondaryMap<Value, u32>,
) -> Vec<Family> {
    let mut scales: Vec<i32> =
        members.iter().map(|member| member.form.scale).filter(|&scale| scale != 1).collect();
    scales.sort_unstable();
    scales.dedup();
    let family = |scale| {
        let own = || members.iter().filter(move |member| member.form.scale == scale);
        let roots = || own().filter(|member| uses[member.value] > member.by_members);
        let mut form = roots().next()?.form.clone();
        form.terms.retain(|term| roots().all(|root| root.form.terms.contains(term)));
        if roots().any(|root| root.form.terms != form.terms) {
            form.constant = 0;
        }
        // A sum that only loads and stores use is part of their address.
        let is_free = |member: &Member| uses[member.value] == member.as_address;
        let is_sum =
            |member: &Member| matches!(editor.node(member.value).op, Op::Binary(BinaryOp::Add, _));
        let before: f32 = own()
            .filter(|member| !(is_free(member) && is_sum(member)))
            .map(|member| member.weight)
            .sum();
        let is_added = |root: &&Member| {
            root.form != form && uses[root.value] > root.by_members + root.as_address
        };
        let after: f32 = roots().filter(is_added).map(|root| root.weight).sum();
        Some(Family {
            roots: roots().map(|root| (root.value, root.form.clone())).collect(),
            gain: before - after - STEP_COST,
            stays_in_object: own().any(|member| member.is_always_accessed),
            form,
        })
    };
    scales.into_iter().filter_map(family).collect()
}
