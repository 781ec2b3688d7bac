//! Strength reduction, and elimination of the loop variable.
//!
//! What a loop computes as `i * scale + invariant` gets a variable of its own that moves by
//! additions. If only the loop's test still needs `i`, that takes the new variable too, and `i`
//! becomes a recipe over it.

mod families;

use cranelift_entity::SecondaryMap;
use doc_ir::{
    BinaryOp, Block, Comparison, Dominators, Editor, Fate, Loops, Op, Overflow, Terminator, Type,
    Value,
};
use rustc_hash::FxHashMap;

use crate::facts::{Facts, Operand};
use crate::unit::Unit;
use crate::{loops, uses};
use families::{Family, Linear, Member, families};

const WORD: Option<Type> = Some(Type::I32);
const LARGEST_LOOP: usize = 400;

pub fn run(editor: &mut Editor, _: &Unit) {
    let (dominators, loops) = loops::with_preheaders(editor);
    if loops.all.is_empty() {
        return;
    }
    let facts = Facts::of(editor, &dominators);
    let mut uses = uses::count(editor);
    for (index, nest) in loops.all.iter().enumerate() {
        let size: usize =
            nest.blocks.iter().map(|&block| editor.block(block).instructions.len()).sum();
        let (Some(preheader), &[latch], ..=LARGEST_LOOP) =
            (loops.preheader(editor, index), &nest.latches[..], size)
        else {
            continue;
        };
        let bottom = loops::last_to_act(editor, latch);
        for phi in editor.block(nest.header).phis.clone() {
            let shape = Shape {
                loops: &loops,
                dominators: &dominators,
                facts: &facts,
                index,
                preheader,
                latch,
                bottom,
            };
            let first_new = editor.values().len();
            if shape.reduce(editor, phi, &uses).is_some() {
                // Counting too many uses only keeps a variable that could have gone.
                editor
                    .values()
                    .skip(first_new)
                    .flat_map(|new| &editor.node(new).args)
                    .for_each(|&used| uses[used] += 1);
                nest.blocks.iter().for_each(|&block| editor.edit_block(block, |_, _| Fate::Keep));
            }
        }
    }
}

/// The loop ends when `variable + offset` fails a comparison with `limit`.
struct Test {
    condition: Value,
    comparison: Comparison,
    offset: i32,
    limit: Value,
}

struct Shape<'a> {
    loops: &'a Loops,
    dominators: &'a Dominators,
    facts: &'a Facts,
    index: usize,
    preheader: Block,
    latch: Block,
    /// The last block of a round that does anything.
    bottom: Block,
}

impl Shape<'_> {
    fn reduce(
        &self,
        editor: &mut Editor,
        phi: Value,
        uses: &SecondaryMap<Value, u32>,
    ) -> Option<()> {
        let header = self.loops.all[self.index].header;
        let input = |from| editor.resolve(editor.node(phi).args[editor.edge_index(from, header)]);
        let (first, next) = (input(self.preheader), input(self.latch));
        let members = self.members(editor, Some(phi).filter(|&phi| editor.node(phi).ty == WORD)?);
        let form_of =
            |value| members.iter().find(|member| member.value == value).map(|member| &member.form);
        let step = form_of(next)
            .filter(|form| form.scale == 1 && form.terms.is_empty() && form.constant != 0)?
            .constant;

        let mut families = families(editor, &members, uses);
        let test = self.test(editor, &members, uses);
        let tested = test.as_ref().and_then(|test| {
            editor.node(test.condition).args.iter().copied().find(|&operand| operand != test.limit)
        });
        let unscaled = || members.iter().filter(|member| member.form.scale == 1);
        let is_only_counted = unscaled().all(|member| {
            uses[member.value]
                == member.by_members
                    + u32::from(member.value == next)
                    + u32::from(tested == Some(member.value))
        });
        let gain = families.iter().map(|family| family.gain).sum::<f32>()
            + unscaled().skip(1).map(|member| member.weight).sum::<f32>();
        editor.origin = editor.node(next).origin;
        let ending = test.filter(|_| is_only_counted && gain > 0.0).and_then(|test| {
            let bound = self.constant_travel(editor, &test, first);
            let is_short = |family: &Family| {
                bound.is_some_and(|travel| {
                    (travel.abs() + i64::from(step).abs()) * i64::from(family.form.scale).abs()
                        < 1 << 30
                })
            };
            let counter = families.iter().position(|family| {
                is_short(family) || family.stays_in_object && self.runs_to_its_end(editor)
            })?;
            self.can_count(editor, &test, first, next, step).then_some((test, counter))
        });
        if ending.is_none() {
            families.retain(|family| family.gain > 0.0);
        }
        let what = if ending.is_some() {
            "the loop's variable was replaced by an address"
        } else {
            "a multiple of the loop's variable is kept by additions"
        };
        (!families.is_empty() && editor.attempt(editor.origin, what)).then_some(())?;

        let variables: Vec<[Value; 3]> =
            families.iter().map(|family| self.add_variable(editor, family, first, step)).collect();
        let mut fates: FxHashMap<Value, Option<[Value; 2]>> = FxHashMap::default();
        if let Some((test, counter)) = &ending {
            fates.extend(
                members
                    .iter()
                    .map(|member| member.value)
                    .chain([test.condition])
                    .map(|value| (value, None)),
            );
            self.retest(
                editor,
                test,
                variables[*counter],
                families[*counter].form.scale,
                first,
                step,
            );
        }
        for (family, [_, variable, _]) in families.iter().zip(&variables) {
            for (root, form) in &family.roots {
                fates.insert(
                    *root,
                    Some([*variable, self.invariant_part(editor, &form.minus(&family.form))]),
                );
            }
        }
        for &block in &self.loops.all[self.index].blocks {
            editor.edit_block(block, |editor, value| match fates.get(&value) {
                None => Fate::Keep,
                Some(None) => Fate::Remove,
                Some(Some(terms)) => {
                    Fate::Replace(editor.append(block, wrapping(BinaryOp::Add), terms, WORD))
                }
            });
        }
        if let Some((_, counter)) = ending {
            let recipe = recreate(editor, variables[counter], families[counter].form.scale, first);
            editor.edit_phis(
                header,
                |_, other| if other == phi { Fate::Replace(recipe) } else { Fate::Keep },
            );
        }
        Some(())
    }

    fn is_invariant(&self, editor: &Editor, value: Value) -> bool {
        editor.place(value).is_none_or(|block| !self.loops.contains(self.index, block))
    }

    fn test(
        &self,
        editor: &Editor,
        members: &[Member],
        uses: &SecondaryMap<Value, u32>,
    ) -> Option<Test> {
        let Terminator::Branch(condition, targets) = editor.block(self.bottom).terminator else {
            return None;
        };
        let node = editor.node(condition);
        let [stays, stays_otherwise] =
            targets.map(|target| self.loops.contains(self.index, target));
        let (Op::Compare(comparison), true) =
            (&node.op, stays != stays_otherwise && uses[condition] == 1)
        else {
            return None;
        };
        let comparison = if stays { *comparison } else { comparison.negated(Type::I32) };
        [
            (comparison, node.args[0], node.args[1]),
            (comparison.swapped(), node.args[1], node.args[0]),
        ]
        .into_iter()
        .find_map(|(comparison, tested, limit)| {
            let form = &members.iter().find(|member| member.value == tested)?.form;
            let fits = form.scale == 1 && form.terms.is_empty() && self.is_invariant(editor, limit);
            fits.then_some(Test { condition, comparison, offset: form.constant, limit })
        })
    }

    fn constant_travel(&self, editor: &Editor, test: &Test, first: Value) -> Option<i64> {
        Some(
            i64::from(editor.bits_of(test.limit)? as i32)
                - i64::from(editor.bits_of(first)? as i32)
                - i64::from(test.offset),
        )
    }

    /// Nothing but its test ends the loop, so the variable really goes as far as the limit.
    fn runs_to_its_end(&self, editor: &Editor) -> bool {
        let mut instructions = self.loops.all[self.index]
            .blocks
            .iter()
            .flat_map(|&block| &editor.block(block).instructions);
        self.loops.exits(editor, self.index).len() == 1
            && !instructions
                .any(|&value| matches!(editor.node(value).op, Op::Call(_) | Op::Assembly(_)))
    }

    /// Whether the number of rounds follows from the distance to the limit.
    fn can_count(
        &self,
        editor: &Editor,
        test: &Test,
        first: Value,
        next: Value,
        step: i32,
    ) -> bool {
        use Comparison::*;
        let approaches = match test.comparison {
            Ne => return true,
            Eq => false,
            Lt | Le | LtU | LeU => step > 0,
            Gt | Ge | GtU | GeU => step < 0,
        };
        let is_signed = matches!(test.comparison, Lt | Le | Gt | Ge);
        let cannot_skip = step.unsigned_abs() == 1
            || is_signed && matches!(editor.node(next).op, Op::Binary(_, Overflow::Undefined));
        let entered = (test.comparison, first, Operand::of(editor, test.limit));
        approaches
            && cannot_skip
            && test.offset == step
            && self.facts.decide(editor, self.dominators, self.preheader, entered) == Some(true)
    }

    fn before_loop(&self, editor: &mut Editor, op: BinaryOp, left: Value, right: Value) -> Value {
        editor.append(self.preheader, wrapping(op), &[left, right], WORD)
    }

    fn with_number(&self, editor: &mut Editor, op: BinaryOp, left: Value, right: i32) -> Value {
        let right = editor.integer(Type::I32, right.into());
        self.before_loop(editor, op, left, right)
    }

    fn invariant_part(&self, editor: &mut Editor, form: &Linear) -> Value {
        let constant = editor.integer(Type::I32, form.constant.into());
        form.terms.iter().fold(constant, |sum, &(term, coefficient)| {
            let product = self.with_number(editor, BinaryOp::Mul, term, coefficient);
            self.before_loop(editor, BinaryOp::Add, product, sum)
        })
    }

    /// Its first value, its φ and its next value.
    fn add_variable(
        &self,
        editor: &mut Editor,
        family: &Family,
        first: Value,
        step: i32,
    ) -> [Value; 3] {
        let header = self.loops.all[self.index].header;
        let (scaled, rest) = (
            self.with_number(editor, BinaryOp::Mul, first, family.form.scale),
            self.invariant_part(editor, &family.form),
        );
        let start = self.before_loop(editor, BinaryOp::Add, scaled, rest);
        let variable = editor.add_phi(header, &[start, start], Type::I32);
        let stride = editor.integer(Type::I32, step.wrapping_mul(family.form.scale).into());
        let next = editor.append(self.bottom, wrapping(BinaryOp::Add), &[variable, stride], WORD);
        editor.set_argument(variable, editor.edge_index(self.latch, header), next);
        [start, variable, next]
    }

    /// Ends the loop when the new variable has gone as far as the old one would.
    fn retest(
        &self,
        editor: &mut Editor,
        test: &Test,
        [start, _, next]: [Value; 3],
        scale: i32,
        first: Value,
        step: i32,
    ) {
        use Comparison::*;
        let counting = editor.origin;
        editor.origin = editor.node(test.condition).origin;
        let (from, to) = if step > 0 || test.comparison == Ne {
            (first, test.limit)
        } else {
            (test.limit, first)
        };
        let distance = self.before_loop(editor, BinaryOp::Sub, to, from);
        let travel = if test.comparison == Ne {
            self.with_number(editor, BinaryOp::Add, distance, step.wrapping_sub(test.offset))
        } else {
            let is_strict = matches!(test.comparison, Lt | Gt | LtU | GtU);
            let padded = self.with_number(
                editor,
                BinaryOp::Add,
                distance,
                step.wrapping_abs() - i32::from(is_strict),
            );
            let rounds =
                self.with_number(editor, BinaryOp::DivUnsigned, padded, step.wrapping_abs());
            self.with_number(editor, BinaryOp::Mul, rounds, step)
        };
        let length = self.with_number(editor, BinaryOp::Mul, travel, scale);
        let end = self.before_loop(editor, BinaryOp::Add, start, length);
        let stays =
            self.loops.contains(self.index, editor.block(self.bottom).terminator.targets()[0]);
        let condition = editor.append(
            self.bottom,
            Op::Compare(if stays { Ne } else { Eq }),
            &[next, end],
            WORD,
        );
        editor.set_condition(self.bottom, condition);
        editor.origin = counting;
    }
}

fn wrapping(op: BinaryOp) -> Op {
    Op::Binary(op, Overflow::Wraps)
}

/// The old variable as a recipe: `first + (variable - start) / scale`.
fn recreate(
    editor: &mut Editor,
    [start, variable, _]: [Value; 3],
    scale: i32,
    first: Value,
) -> Value {
    let scale = editor.integer(Type::I32, scale.into());
    let moved = editor.recipe(wrapping(BinaryOp::Sub), &[variable, start], WORD);
    let steps = editor.recipe(wrapping(BinaryOp::Div), &[moved, scale], WORD);
    if editor.bits_of(first) == Some(0) {
        steps
    } else {
        editor.recipe(wrapping(BinaryOp::Add), &[steps, first], WORD)
    }
}
