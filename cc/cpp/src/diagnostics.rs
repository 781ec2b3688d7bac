//! Collects the errors and warnings of one translation unit, and decides which warnings count.

use rustc_hash::FxHashMap;

use crate::{Span, limits};

/// A kind of warning, which `-WNAME` turns on and `-Wno-NAME` off.
#[derive(Clone, Copy, Debug)]
pub struct Warning {
    /// Its name, as gcc has it.
    pub name: &'static str,
    /// What turns it on besides its name.
    pub group: WarningGroup,
}

impl Warning {
    /// Declares a kind of warning.
    pub const fn new(name: &'static str, group: WarningGroup) -> Self {
        Self { name, group }
    }
}

/// The flag that turns a warning on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WarningGroup {
    /// On unless turned off.
    Default,
    /// `-Wall`.
    All,
    /// `-Wextra`.
    Extra,
    /// Only its own name.
    Named,
}

/// The `-W` flags in force.
#[derive(Clone, Debug, Default)]
pub struct WarningOptions {
    /// `-w`: no warnings at all.
    pub silent: bool,
    enabled: FxHashMap<String, bool>,
    fatal: FxHashMap<String, bool>,
}

impl WarningOptions {
    /// Applies a flag, given without its `-W`: `all`, `no-unused`, `error`, `error=undef`.
    pub fn apply(&mut self, flag: &str) {
        let (name, on) = flag.strip_prefix("no-").map_or((flag, true), |name| (name, false));
        match name.strip_prefix("error=") {
            Some(name) => {
                self.fatal.insert(name.to_owned(), on);
                if on {
                    self.enabled.insert(name.to_owned(), true);
                }
            }
            None => drop(self.enabled.insert(name.to_owned(), on)),
        }
    }

    /// Whether a warning is shown.
    pub fn is_on(&self, warning: Warning) -> bool {
        self.severity(warning).is_some()
    }

    fn severity(&self, warning: Warning) -> Option<Severity> {
        let flag = |name: &str| self.enabled.get(name).copied();
        let by_group = match warning.group {
            WarningGroup::Default => Some(true),
            WarningGroup::All => flag("all"),
            WarningGroup::Extra => flag("extra"),
            WarningGroup::Named => None,
        };
        let by_family = match warning.name {
            "maybe-uninitialized" => flag("uninitialized"),
            name => flag("unused").filter(|&on| !on && name.starts_with("unused-")),
        };
        if self.silent || !flag(warning.name).or(by_family).or(by_group)? {
            return None;
        }
        let fatal = self.fatal.get(warning.name).copied().or(flag("error")).unwrap_or(false);
        Some(if fatal { Severity::Error } else { Severity::Warning })
    }
}

/// Whether a diagnostic stops the compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// It does not.
    Warning,
    /// It does.
    Error,
}

/// One error or warning.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// Error or warning.
    pub severity: Severity,
    /// The text at fault.
    pub span: Span,
    /// What is wrong.
    pub message: String,
    /// The name of the warning, if it is or was one.
    pub warning: Option<&'static str>,
    /// Related places, and advice whose span is nowhere.
    pub notes: Vec<(Span, String)>,
}

/// A diagnostic just reported, to which notes can be added. It may have been suppressed.
pub struct Reported<'a>(Option<&'a mut Diagnostic>);

impl Reported<'_> {
    /// Points at a related place, such as an earlier declaration.
    pub fn note(mut self, span: Span, message: impl Into<String>) -> Self {
        if let Some(diagnostic) = &mut self.0 {
            diagnostic.notes.push((span, message.into()));
        }
        self
    }

    /// Adds advice, such as "did you mean ...?".
    pub fn help(self, message: impl Into<String>) -> Self {
        self.note(Span::default(), message)
    }
}

/// The `warnings` of spans in system headers.
pub(crate) const SILENCED: u16 = 1;

/// The errors and warnings of one translation unit.
pub struct Diagnostics {
    reported: Vec<Diagnostic>,
    errors: usize,
    /// The command line's, those of system headers, then one for each diagnostic pragma.
    settings: Vec<WarningOptions>,
}

impl Default for Diagnostics {
    fn default() -> Self {
        Self::new(WarningOptions::default())
    }
}

impl Diagnostics {
    /// An empty collection that obeys the given flags.
    pub fn new(options: WarningOptions) -> Self {
        let silenced = WarningOptions { silent: true, ..WarningOptions::default() };
        Self { reported: Vec::new(), errors: 0, settings: vec![options, silenced] }
    }

    /// Reports an error.
    pub fn error(&mut self, span: Span, message: impl Into<String>) -> Reported<'_> {
        self.report(Severity::Error, None, span, message.into())
    }

    /// Reports a warning, unless flags, pragmas or a system header silence it.
    pub fn warning(
        &mut self,
        warning: Warning,
        span: Span,
        message: impl Into<String>,
    ) -> Reported<'_> {
        match self.settings(span.warnings).severity(warning) {
            Some(severity) => self.report(severity, Some(warning.name), span, message.into()),
            None => Reported(None),
        }
    }

    /// Reports a warning that only `-Werror=NAME` makes an error. It suits a guess, and a remark on
    /// this compiler rather than on the program.
    pub fn caution(&mut self, warning: Warning, span: Span, message: impl Into<String>) {
        let settings = self.settings(span.warnings);
        if let Some(severity) = settings.severity(warning) {
            let is_named = settings.fatal.contains_key(warning.name);
            let severity = if is_named { severity } else { Severity::Warning };
            self.report(severity, Some(warning.name), span, message.into());
        }
    }

    /// Whether a warning is on anywhere in the unit, so that it is worth looking for.
    pub fn is_wanted(&self, warning: Warning) -> bool {
        self.settings.iter().any(|settings| settings.is_on(warning))
    }

    /// Whether the compilation has failed.
    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Whether further errors would go unreported, so that there is no use in carrying on.
    pub fn is_full(&self) -> bool {
        self.errors >= limits::ERRORS
    }

    /// All that was reported, in order.
    pub fn reported(&self) -> &[Diagnostic] {
        &self.reported
    }

    /// Derives new settings from those with index `base`, and returns their index.
    pub(crate) fn derive_settings(&mut self, base: u16, flags: &[String]) -> u16 {
        let Ok(index) = u16::try_from(self.settings.len()) else { return base };
        let mut settings = self.settings(base).clone();
        flags.iter().for_each(|flag| settings.apply(flag));
        self.settings.push(settings);
        index
    }

    fn settings(&self, index: u16) -> &WarningOptions {
        self.settings.get(usize::from(index)).unwrap_or(&self.settings[0])
    }

    fn report(
        &mut self,
        severity: Severity,
        warning: Option<&'static str>,
        span: Span,
        message: String,
    ) -> Reported<'_> {
        let warnings = self.reported.len() - self.errors;
        if self.is_full() || (severity == Severity::Warning && warnings >= limits::WARNINGS) {
            return Reported(None);
        }
        self.errors += usize::from(severity == Severity::Error);
        self.reported.push(Diagnostic { severity, span, message, warning, notes: Vec::new() });
        Reported(self.reported.last_mut())
    }
}
