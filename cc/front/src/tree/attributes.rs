//! The attributes of declarations.

use doc_ir::{Effects, Inlining, StackProtector};

use super::ObjectId;

/// What attributes and specifiers say about a declaration.
#[derive(Clone, Default)]
pub(crate) struct Attributes {
    pub aligned: Option<u32>,
    pub packed: bool,
    pub may_alias: bool,
    /// The size that `mode` asks for.
    pub mode: Option<u32>,
    pub inlining: Option<Inlining>,
    pub gnu_inline: bool,
    pub no_return: bool,
    pub returns_twice: bool,
    pub effects: Option<Effects>,
    pub format: Option<Format>,
    pub weak: bool,
    pub common: Option<bool>,
    pub used: bool,
    pub maybe_unused: bool,
    pub deprecated: bool,
    pub must_use: bool,
    pub register: bool,
    pub thread_local: bool,
    /// Whether the level that `optimize` names is above 0.
    pub optimized: Option<bool>,
    pub strict_float: bool,
    /// What takes the place of the command line's choice.
    pub protector: Option<StackProtector>,
    pub stack_protect: bool,
    pub constructor: Option<u16>,
    pub destructor: Option<u16>,
    pub cleanup: Option<ObjectId>,
    pub section: Option<Box<str>>,
    pub alias: Option<Box<str>>,
    /// The name or register that `asm` gives it.
    pub assembly_name: Option<Box<str>>,
}

/// The attribute `format`. Arguments are counted from 0.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    pub scans: bool,
    pub template: u16,
    pub first_value: u16,
}

impl Attributes {
    /// Adds what another declaration or list says.
    pub(crate) fn merge(&mut self, other: Attributes) {
        self.aligned = self.aligned.max(other.aligned);
        self.packed |= other.packed;
        self.may_alias |= other.may_alias;
        self.mode = other.mode.or(self.mode);
        self.inlining = other.inlining.or(self.inlining);
        self.gnu_inline |= other.gnu_inline;
        self.no_return |= other.no_return;
        self.returns_twice |= other.returns_twice;
        self.effects = other.effects.or(self.effects);
        self.format = other.format.or(self.format);
        self.weak |= other.weak;
        self.common = other.common.or(self.common);
        self.used |= other.used;
        self.maybe_unused |= other.maybe_unused;
        self.deprecated |= other.deprecated;
        self.must_use |= other.must_use;
        self.register |= other.register;
        self.thread_local |= other.thread_local;
        self.optimized = other.optimized.or(self.optimized);
        self.strict_float |= other.strict_float;
        self.protector = other.protector.or(self.protector);
        self.stack_protect |= other.stack_protect;
        self.constructor = other.constructor.or(self.constructor);
        self.destructor = other.destructor.or(self.destructor);
        self.cleanup = other.cleanup.or(self.cleanup);
        self.section = other.section.or(self.section.take());
        self.alias = other.alias.or(self.alias.take());
        self.assembly_name = other.assembly_name.or(self.assembly_name.take());
    }
}
