//! The options of all stages, and the macros through which a program learns of them.

use doc_cpp::{MacroFlag, Standard, WarningOptions};
use doc_ir::Level;

/// What a file holds once it is preprocessed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// C.
    C,
    /// Assembly.
    Assembly,
}

/// How files are compiled.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Folders and macros. What follows from the other fields is filled in for each file.
    pub preprocessor: doc_cpp::Options,
    /// The dialect of C.
    pub dialect: doc_front::Options,
    /// Optimization and debug information.
    pub code: doc_ir::Options,
    /// Which warnings are on.
    pub warnings: WarningOptions,
    /// `-ffreestanding`.
    pub freestanding: bool,
    /// Whether messages are coloured.
    pub color: bool,
    /// Prefixes of paths, and what debug information calls them. The last that fits applies.
    pub debug_prefixes: Vec<(String, String)>,
}

impl Settings {
    /// The preprocessor's options, with the macros that the other stages' options imply.
    pub(crate) fn for_preprocessor(&self, language: Language) -> doc_cpp::Options {
        let implied = [
            ("__OPTIMIZE__", Some("1").filter(|_| self.code.level != Level::None)),
            ("__OPTIMIZE_SIZE__", Some("1").filter(|_| self.code.level == Level::Size)),
            ("__NO_INLINE__", Some("1").filter(|_| !self.code.enables("inline"))),
            ("__CHAR_UNSIGNED__", Some("1").filter(|_| self.dialect.unsigned_char)),
            ("__STDC_HOSTED__", Some(if self.freestanding { "0" } else { "1" })),
            ("__GNUC_GNU_INLINE__", Some("1").filter(|_| self.has_gnu_inline())),
            ("__GNUC_STDC_INLINE__", Some("1").filter(|_| !self.has_gnu_inline())),
        ];
        let implied = implied
            .into_iter()
            .filter_map(|(name, value)| Some(MacroFlag::Define(format!("{name}={}", value?))));
        let assembly = language == Language::Assembly;
        doc_cpp::Options {
            standard: Standard { year: self.dialect.year as u16, gnu: self.dialect.gnu },
            assembly,
            keep_strays: self.preprocessor.keep_strays || assembly,
            trigraphs: self.preprocessor.trigraphs
                || (!self.dialect.gnu && self.dialect.year < 2023),
            macros: implied.chain(self.preprocessor.macros.iter().cloned()).collect(),
            has_attribute: doc_front::has_attribute,
            has_builtin: doc_front::has_builtin,
            ..self.preprocessor.clone()
        }
    }

    pub(crate) fn debug_path(&self, path: &str) -> String {
        let mut prefixes = self.debug_prefixes.iter().rev();
        let mapped =
            prefixes.find_map(|(old, new)| Some(format!("{new}{}", path.strip_prefix(old)?)));
        mapped.unwrap_or_else(|| path.to_owned())
    }

    fn has_gnu_inline(&self) -> bool {
        self.dialect.gnu89_inline || self.dialect.year < 1999
    }
}
