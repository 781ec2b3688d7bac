//! Strength reduction, and elimination of the loop variable.
//!
//! What a loop computes as `i * scale + invariant` gets a variable of its own that moves by
//! additions. If only the loop's test still needs `i`, that takes the new variable too, and `i`
//! becomes a recipe over it.
//!
//! ```text
//! for (i = 0; i < n; i++)        p = a; end = a + 4 * n;
//!     sum += a[i];          =>   do sum += *p; while ((p += 4) != end);      i = {(p - a) / 4}
//! ```
//!
//! `i`, `i + 1`, `4 * i` and `a + 4 * i` are the *members* of `i`. Those with one scale are a *family*,
//! which one new variable serves. The family that also takes over the test is the *counter*.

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
/// In instructions.
const LARGEST_LOOP: usize = 400;
/// A new variable that moves less than this in all cannot come round to a value that it has had.
const FARTHEST_TRAVEL: i64 = 1 << 30;

/// Tries each φ of each loop that has a preheader and one latch.
pub(crate) fn run(editor: &mut Editor, _: &Unit) {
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
            let simple = SimpleLoop {
                loops: &loops,
                dominators: &dominators,
                facts: &facts,
                index,
                preheader,
                latch,
                bottom,
            };
            let first_new = editor.values().len();
            if simple.reduce(editor, phi, &uses) {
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

/// A φ that starts at `first` and moves by `step` in each round.
struct BasicVariable {
    phi: Value,
    first: Value,
    /// Its value for the next round.
    next: Value,
    step: i32,
    members: Vec<Member>,
}

/// The new variable that serves a family.
#[derive(Clone, Copy)]
struct DerivedVariable {
    /// Its value in the first round.
    first: Value,
    phi: Value,
    /// Its value for the next round.
    next: Value,
}

/// A loop with one entry edge and one back edge.
struct SimpleLoop<'a> {
    loops: &'a Loops,
    dominators: &'a Dominators,
    facts: &'a Facts,
    index: usize,
    preheader: Block,
    latch: Block,
    /// The last block of a round that does anything.
    bottom: Block,
}

impl SimpleLoop<'_> {
    /// Gives new variables to the families of a φ that gain by it, and removes the φ if it can.
    /// Tells whether anything was changed.
    fn reduce(&self, editor: &mut Editor, phi: Value, uses: &SecondaryMap<Value, u32>) -> bool {
        let Some(basic) = self.basic_variable(editor, phi) else { return false };
        let mut families = families(editor, &basic.members, uses);
        editor.origin = editor.node(basic.next).origin;
        let new_test = self.choose_counter(editor, &basic, &families, uses);
        let what = if new_test.is_some() {
            "the loop's variable was replaced by an address"
        } else {
            families.retain(|family| family.gain > 0.0);
            "a multiple of the loop's variable is kept by additions"
        };
        let is_changed = !families.is_empty() && editor.attempt(editor.origin, what);
        if is_changed {
            self.rewrite(editor, &basic, &families, new_test);
        }
        is_changed
    }

    /// A φ of the header as a variable that moves by a constant in each round, if it is one.
    fn basic_variable(&self, editor: &Editor, phi: Value) -> Option<BasicVariable> {
        if editor.node(phi).ty != WORD {
            return None;
        }
        let header = self.loops.all[self.index].header;
        let input = |from| editor.resolve(editor.node(phi).args[editor.edge_index(from, header)]);
        let (first, next) = (input(self.preheader), input(self.latch));
        let members = self.members(editor, phi);
        let form = &members.iter().find(|member| member.value == next)?.form;
        let (step, is_basic) = (form.constant, form.scale == 1 && form.terms.is_empty());
        (is_basic && step != 0).then_some(BasicVariable { phi, first, next, step, members })
    }

    /// The loop's test and the index of the family that can take it over, if the old variable is then
    /// of no further use and the loop gains.
    fn choose_counter(
        &self,
        editor: &Editor,
        basic: &BasicVariable,
        families: &[Family],
        uses: &SecondaryMap<Value, u32>,
    ) -> Option<(Test, usize)> {
        let &BasicVariable { first, next, step, ref members, .. } = basic;
        let test = self.test(editor, members, uses)?;
        let tested = editor.node(test.condition).args.iter().copied().find(|&it| it != test.limit);
        let unscaled = || members.iter().filter(|member| member.form.scale == 1);
        let is_only_counted = unscaled().all(|member| {
            let by_loop = u32::from(member.value == next) + u32::from(tested == Some(member.value));
            uses[member.value] == member.by_members + by_loop
        });
        let gain = families.iter().map(|family| family.gain).sum::<f32>()
            + unscaled().skip(1).map(|member| member.weight).sum::<f32>();

        // The new variable must not wrap around before it reaches its end.
        let travel = self.constant_travel(editor, &test, first);
        let is_short = |family: &Family| {
            let scale = i64::from(family.form.scale).abs();
            let with_last_step = travel.map(|travel| travel.abs() + i64::from(step).abs());
            with_last_step.is_some_and(|travel| travel * scale < FARTHEST_TRAVEL)
        };
        let counter = families.iter().position(|family| {
            is_short(family) || family.stays_in_object && self.runs_to_its_end(editor)
        })?;
        let is_worthwhile = is_only_counted && gain > 0.0;
        (is_worthwhile && self.can_count(editor, &test, first, next, step))
            .then_some((test, counter))
    }

    /// Adds a variable for each family and computes its members from that. With a `new_test`, the
    /// counter takes over the test, and the old variable becomes a recipe.
    fn rewrite(
        &self,
        editor: &mut Editor,
        basic: &BasicVariable,
        families: &[Family],
        new_test: Option<(Test, usize)>,
    ) {
        let &BasicVariable { phi, first, step, ref members, .. } = basic;
        let variables: Vec<DerivedVariable> =
            families.iter().map(|family| self.add_variable(editor, family, first, step)).collect();
        let mut unused = Vec::new();
        if let Some((test, counter)) = &new_test {
            unused.extend(members.iter().map(|member| member.value).chain([test.condition]));
            let scale = families[*counter].form.scale;
            self.replace_test(editor, test, variables[*counter], scale, first, step);
        }
        // Each root is its family's variable plus an invariant.
        let mut sums: FxHashMap<Value, [Value; 2]> = FxHashMap::default();
        for (family, variable) in families.iter().zip(&variables) {
            for (root, form) in &family.roots {
                sums.insert(
                    *root,
                    [variable.phi, self.invariant_part(editor, &form.minus(&family.form))],
                );
            }
        }
        let nest = &self.loops.all[self.index];
        for &block in &nest.blocks {
            editor.edit_block(block, |editor, value| match sums.get(&value) {
                Some(terms) => {
                    Fate::Replace(editor.append(block, wrapping(BinaryOp::Add), terms, WORD))
                }
                None if unused.contains(&value) => Fate::Remove,
                None => Fate::Keep,
            });
        }
        if let Some((_, counter)) = new_test {
            let recipe = old_variable_recipe(
                editor,
                variables[counter],
                families[counter].form.scale,
                first,
            );
            editor.edit_phis(nest.header, |_, other| {
                if other == phi { Fate::Replace(recipe) } else { Fate::Keep }
            });
        }
    }

    fn is_invariant(&self, editor: &Editor, value: Value) -> bool {
        editor.place(value).is_none_or(|block| !self.loops.contains(self.index, block))
    }

    /// The loop's test, if it is at the bottom and compares the variable, plus a constant, with an
    /// invariant.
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

    /// How far the variable goes from its first value, if that and the limit are constants.
    fn constant_travel(&self, editor: &Editor, test: &Test, first: Value) -> Option<i64> {
        let number = |value| editor.bits_of(value).map(|bits| i64::from(bits as i32));
        Some(number(test.limit)? - number(first)? - i64::from(test.offset))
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

    /// Computes `left op right` in the preheader.
    fn before_loop(&self, editor: &mut Editor, op: BinaryOp, left: Value, right: Value) -> Value {
        editor.append(self.preheader, wrapping(op), &[left, right], WORD)
    }

    /// The same with a constant on the right.
    fn with_number(&self, editor: &mut Editor, op: BinaryOp, left: Value, right: i32) -> Value {
        let right = editor.integer(Type::I32, right.into());
        self.before_loop(editor, op, left, right)
    }

    /// Computes a form's terms and constant before the loop.
    fn invariant_part(&self, editor: &mut Editor, form: &Linear) -> Value {
        let constant = editor.integer(Type::I32, form.constant.into());
        form.terms.iter().fold(constant, |sum, &(term, coefficient)| {
            let product = self.with_number(editor, BinaryOp::Mul, term, coefficient);
            self.before_loop(editor, BinaryOp::Add, product, sum)
        })
    }

    /// Adds the variable for a family of the basic variable that starts at `first` and moves by `step`.
    fn add_variable(
        &self,
        editor: &mut Editor,
        family: &Family,
        first: Value,
        step: i32,
    ) -> DerivedVariable {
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
        DerivedVariable { first: start, phi: variable, next }
    }

    /// Linear-function test replacement: ends the loop when the counter has gone as far as the old
    /// variable would.
    ///
    /// In `for (i = 1; i < 8; i += 3)`, the `distance` is 7. That takes (7 + 2) / 3 = 3 `rounds`, so
    /// `i` would `travel` 9. A counter with the scale 4 ends 36 past its first value.
    fn replace_test(
        &self,
        editor: &mut Editor,
        test: &Test,
        counter: DerivedVariable,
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
            // `<` rounds the quotient up. `<=` also runs the round that lands on the limit.
            let padding = step.wrapping_abs() - i32::from(is_strict);
            let padded = self.with_number(editor, BinaryOp::Add, distance, padding);
            let rounds =
                self.with_number(editor, BinaryOp::DivUnsigned, padded, step.wrapping_abs());
            self.with_number(editor, BinaryOp::Mul, rounds, step)
        };
        let length = self.with_number(editor, BinaryOp::Mul, travel, scale);
        let end = self.before_loop(editor, BinaryOp::Add, counter.first, length);
        let stays =
            self.loops.contains(self.index, editor.block(self.bottom).terminator.targets()[0]);
        let condition = editor.append(
            self.bottom,
            Op::Compare(if stays { Ne } else { Eq }),
            &[counter.next, end],
            WORD,
        );
        editor.set_condition(self.bottom, condition);
        editor.origin = counting;
    }
}

fn wrapping(op: BinaryOp) -> Op {
    Op::Binary(op, Overflow::Wraps)
}

/// The old variable as a recipe: `first + (counter.phi - counter.first) / scale`.
fn old_variable_recipe(
    editor: &mut Editor,
    counter: DerivedVariable,
    scale: i32,
    first: Value,
) -> Value {
    let scale = editor.integer(Type::I32, scale.into());
    let moved = editor.recipe(wrapping(BinaryOp::Sub), &[counter.phi, counter.first], WORD);
    let steps = editor.recipe(wrapping(BinaryOp::Div), &[moved, scale], WORD);
    if editor.bits_of(first) == Some(0) {
        steps
    } else {
        editor.recipe(wrapping(BinaryOp::Add), &[steps, first], WORD)
    }
}
