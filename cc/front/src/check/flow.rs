//! Control flow within a function: labels, jumps, cases, and the regions that jumps must respect.

use std::collections::BTreeMap;

use doc_cpp::{Span, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::convert::Purpose;
use crate::tree::{
    BlockName, Expr, ExprKind, Initializer, Label, LabelId, ObjectId, Region, RegionId, RegionKind,
    Stmt,
};
use crate::types::{Integer, Ty};
use crate::{Failed, Result, warnings};

/// What is known in the body of a function.
pub(crate) struct Flow {
    pub function: ObjectId,
    pub is_variadic: bool,
    pub in_static_initializer: bool,
    pub region: Option<RegionId>,
    /// The enclosing loops and switches, innermost last.
    pub breakables: Vec<Breakable>,
    /// For each `__label__` in scope, what the name meant before.
    pub hidden_labels: Vec<(Symbol, Option<LabelId>)>,
    /// The [`Stmt::Name`]s of the declaration that is being read.
    pub pending_names: Vec<Stmt>,
    result: Ty,
    labels: FxHashMap<Symbol, LabelId>,
    named_labels: Vec<(Symbol, LabelId)>,
    /// The first use of each named label that has one.
    label_uses: FxHashMap<LabelId, Span>,
    /// Each `goto` with its region. A computed one has no label.
    jumps: Vec<(Option<LabelId>, Option<RegionId>, Span)>,
    computed_targets: Vec<LabelId>,
    address_taken: FxHashSet<LabelId>,
}

pub(crate) struct Breakable {
    pub exit: LabelId,
    /// Where `continue` goes, in a loop.
    pub next: Option<LabelId>,
    /// The type of the value, in a switch.
    pub selector: Option<Integer>,
    pub cases: BTreeMap<i128, (i128, LabelId)>,
    pub default: Option<LabelId>,
}

impl Flow {
    pub(crate) fn new(function: ObjectId, result: Ty, is_variadic: bool) -> Flow {
        Flow {
            function,
            is_variadic,
            in_static_initializer: false,
            region: None,
            breakables: Vec::new(),
            hidden_labels: Vec::new(),
            pending_names: Vec::new(),
            result,
            labels: FxHashMap::default(),
            named_labels: Vec::new(),
            label_uses: FxHashMap::default(),
            jumps: Vec::new(),
            computed_targets: Vec::new(),
            address_taken: FxHashSet::default(),
        }
    }

    /// Ends the scope of the local labels from the index `first` on.
    pub(crate) fn forget_local_labels(&mut self, first: usize) {
        for (name, outer) in self.hidden_labels.drain(first..).rev() {
            match outer {
                Some(outer) => self.labels.insert(name, outer),
                None => self.labels.remove(&name),
            };
        }
    }
}

impl Checker<'_> {
    pub(crate) fn flow(&mut self, span: Span) -> Result<&mut Flow> {
        if self.flow.is_none() {
            self.error(span, "this is allowed only inside a function");
        }
        self.flow.as_mut().ok_or(Failed)
    }

    fn region(&self) -> Option<RegionId> {
        self.flow.as_ref()?.region
    }

    /// A region and those around it, from the inside out.
    fn regions(&self, innermost: Option<RegionId>) -> impl Iterator<Item = RegionId> {
        std::iter::successors(innermost, |&region| self.program.regions[region].parent)
    }

    pub(crate) fn enter_region(&mut self, kind: RegionKind, span: Span) -> Result<Stmt> {
        let parent = self.region();
        let region = self.program.regions.push(Region { parent, span, kind });
        self.flow(span)?.region = Some(region);
        Ok(Stmt::Enter(region))
    }

    /// What `alloca` gives lasts to the end of the function, and so must the arrays above it.
    pub(super) fn keep_stack(&mut self) {
        for region in self.regions(self.region()).collect::<Vec<_>>() {
            if let RegionKind::VariableType { frees_stack } = &mut self.program.regions[region].kind
            {
                *frees_stack = false;
            }
        }
    }

    /// The statements with which the life of a local variable or a static one's name begins.
    pub(crate) fn begin_variable(
        &mut self,
        id: ObjectId,
        initializer: Option<Initializer>,
        out: &mut Vec<Stmt>,
    ) -> Result<()> {
        self.require_complete(id)?;
        let object = &self.program.objects[id];
        let (ty, span, cleanup) = (object.ty, object.span, object.attributes.cleanup);
        let frees_stack = self.types().has_variable_size(ty);
        if !self.types().variable_lengths(ty).is_empty() {
            out.push(self.enter_region(RegionKind::VariableType { frees_stack }, span)?);
        }
        out.push(match frees_stack {
            true => Stmt::Allocate(id, self.size_of_type(ty, span)?),
            false => Stmt::Declare(id, initializer.map(Box::new)),
        });
        if let Some(function) = cleanup {
            let address = self.address_of(self.object(id, span), span)?;
            let call = self.call(self.object(function, span), vec![address], span)?;
            out.push(self.enter_region(RegionKind::Cleanup(call), span)?);
        }
        Ok(())
    }

    /// Notes a name for the debugger, if it is declared within a function.
    pub(crate) fn note_block_name(&mut self, name: BlockName, span: Span) {
        if let Some(flow) = &mut self.flow {
            flow.pending_names.push(Stmt::Name(name, span));
        }
    }

    /// The names that were noted since the last call.
    pub(crate) fn take_block_names(&mut self) -> Vec<Stmt> {
        self.flow.as_mut().map(|flow| std::mem::take(&mut flow.pending_names)).unwrap_or_default()
    }

    fn label_here(&mut self, span: Option<Span>) -> LabelId {
        let region = self.region();
        self.program.labels.push(Label { name: None, region, span })
    }

    /// Opens a loop, or with a selector a switch.
    pub(crate) fn begin_breakable(&mut self, selector: Option<Integer>, span: Span) -> Result<()> {
        let (exit, next) =
            (self.label_here(None), selector.is_none().then(|| self.label_here(None)));
        let breakable = Breakable { exit, next, selector, cases: BTreeMap::new(), default: None };
        self.flow(span)?.breakables.push(breakable);
        Ok(())
    }

    pub(crate) fn break_or_continue(&mut self, is_break: bool, span: Span) -> Result<Stmt> {
        let mut outwards = self.flow(span)?.breakables.iter().rev();
        match outwards.find_map(|it| if is_break { Some(it.exit) } else { it.next }) {
            Some(label) => Ok(Stmt::Goto(label)),
            None if is_break => self.fail(span, "'break' is not in a loop or switch"),
            None => self.fail(span, "'continue' is not in a loop"),
        }
    }

    /// A `case` for a range of values, or without one `default`.
    pub(crate) fn case_label(&mut self, range: Option<(i128, i128)>, span: Span) -> Result<Stmt> {
        let label = self.label_here(Some(span));
        let mut outwards = self.flow(span)?.breakables.iter_mut().rev();
        let Some((selector, switch)) = outwards.find_map(|it| Some((it.selector?, it))) else {
            return self.fail(span, "this label is not in a switch");
        };
        let exit = switch.exit;
        let earlier = match range.map(|(low, high)| (selector.wrap(low), selector.wrap(high))) {
            None => switch
                .default
                .replace(label)
                .map(|it| (it, "the switch has a second 'default'".to_owned())),
            Some((low, high)) if low > high => None,
            Some((low, high)) => match switch.cases.range(..=high).next_back() {
                Some((&start, &(end, earlier))) if end >= low => {
                    Some((earlier, format!("duplicate case value {}", low.max(start))))
                }
                _ => switch.cases.insert(low, (high, label)).and(None),
            },
        };
        if let Some((earlier, message)) = earlier {
            return self.conflict(span, message, self.program.labels[earlier].span.unwrap_or(span));
        }
        self.check_jump(self.program.labels[exit].region, label, span);
        Ok(Stmt::Label(label))
    }

    fn new_named_label(&mut self, name: Symbol, span: Span) -> Result<(LabelId, Option<LabelId>)> {
        let label = self.label_here(None);
        let flow = self.flow(span)?;
        flow.named_labels.push((name, label));
        Ok((label, flow.labels.insert(name, label)))
    }

    fn named_label(&mut self, name: Symbol, span: Span) -> Result<LabelId> {
        match self.flow(span)?.labels.get(&name) {
            Some(&label) => Ok(label),
            None => Ok(self.new_named_label(name, span)?.0),
        }
    }

    /// `__label__ name`
    pub(crate) fn declare_local_label(&mut self, name: Symbol, span: Span) -> Result<()> {
        let (_, outer) = self.new_named_label(name, span)?;
        self.flow(span)?.hidden_labels.push((name, outer));
        Ok(())
    }

    pub(crate) fn define_label(
        &mut self,
        name: Symbol,
        may_be_unused: bool,
        span: Span,
    ) -> Result<Stmt> {
        let label =
            if may_be_unused { self.use_label(name, span)? } else { self.named_label(name, span)? };
        if let Some(earlier) = self.program.labels[label].span {
            return self.conflict(
                span,
                format!("redefinition of label '{}'", self.names.text(name)),
                earlier,
            );
        }
        self.program.labels[label] =
            Label { name: Some(name), region: self.region(), span: Some(span) };
        Ok(Stmt::Label(label))
    }

    fn use_label(&mut self, name: Symbol, span: Span) -> Result<LabelId> {
        let label = self.named_label(name, span)?;
        self.flow(span)?.label_uses.entry(label).or_insert(span);
        Ok(label)
    }

    pub(crate) fn goto(&mut self, name: Symbol, span: Span) -> Result<Stmt> {
        let label = self.use_label(name, span)?;
        let flow = self.flow(span)?;
        flow.jumps.push((Some(label), flow.region, span));
        Ok(Stmt::Goto(label))
    }

    pub(crate) fn computed_goto(&mut self, target: Expr) -> Result<Stmt> {
        let (span, target) = (target.span, self.rvalue(target)?);
        let flow = self.flow(span)?;
        flow.jumps.push((None, flow.region, span));
        Ok(Stmt::ComputedGoto(self.cast(target, Ty::VOID_POINTER, span)?))
    }

    pub(crate) fn label_address(&mut self, name: Symbol, span: Span) -> Result<Expr> {
        let label = self.use_label(name, span)?;
        let flow = self.flow(span)?;
        if flow.address_taken.insert(label) {
            flow.computed_targets.push(label);
        }
        Ok(Expr::new(ExprKind::LabelAddress(label), Ty::VOID_POINTER, span))
    }

    /// Checks a `return` against the function's type, and converts its value.
    pub(crate) fn return_statement(&mut self, value: Option<Expr>, span: Span) -> Result<Stmt> {
        let result = self.flow(span)?.result;
        let is_void = self.types().is_void(result);
        let Some(value) = value else {
            if !is_void && self.options.year >= 1999 {
                let message = format!(
                    "'return' has no value, but the function returns {}",
                    self.describe(result)
                );
                self.warn(warnings::RETURN_MISMATCH, span, message);
            }
            return Ok(Stmt::Return(None));
        };
        if is_void {
            if !self.types().is_void(value.ty) {
                self.warn(
                    warnings::RETURN_MISMATCH,
                    value.span,
                    "'return' has a value, but the function returns 'void'",
                );
            }
            let value = self.rvalue(value)?;
            return Ok(Stmt::Return(Some(self.discard(value))));
        }
        let value = self.convert_for(Purpose::Return, value, result)?;
        if let Some(name) = self.local_behind(&value) {
            let message =
                format!("the function returns the address of its local variable '{name}'");
            self.warn(warnings::RETURN_LOCAL_ADDRESS, value.span, message);
        }
        Ok(Stmt::Return(Some(value)))
    }

    /// Checks labels and jumps, and gives the labels whose address is taken.
    pub(crate) fn finish_flow(&mut self) -> Vec<LabelId> {
        let Some(flow) = self.flow.take() else { return Vec::new() };
        for &(name, label) in &flow.named_labels {
            let name = self.names.text(name);
            match (self.program.labels[label].span, flow.label_uses.get(&label)) {
                (None, Some(&span)) => self.error(span, format!("use of undefined label '{name}'")),
                (Some(span), None) => {
                    self.warn(warnings::UNUSED_LABEL, span, format!("unused label '{name}'"))
                }
                _ => {}
            }
        }
        let mut computed_from = FxHashSet::default();
        for &(label, from, span) in &flow.jumps {
            match label {
                Some(label) => self.check_jump(from, label, span),
                None if computed_from.insert(from) => flow
                    .computed_targets
                    .iter()
                    .for_each(|&label| self.check_jump(from, label, span)),
                None => {}
            }
        }
        flow.computed_targets
    }

    /// A jump may leave regions. Of those that it enters, only a cleanup's is allowed, as in gcc.
    fn check_jump(&mut self, from: Option<RegionId>, to: LabelId, span: Span) {
        let regions = &self.program.regions;
        let barrier = self
            .regions(self.program.labels[to].region)
            .find(|&it| !matches!(regions[it].kind, RegionKind::Cleanup(_)));
        let Some(barrier) = barrier.filter(|&it| self.regions(from).all(|around| around != it))
        else {
            return;
        };
        let message = match regions[barrier].kind {
            RegionKind::StatementExpression => "this jumps into a statement expression",
            _ => "this jumps into the scope of a variable-length array",
        };
        self.diagnostics.error(span, message).note(regions[barrier].span, "which begins here");
    }
}
