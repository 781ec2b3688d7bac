//! The words of `#pragma GCC optimize` and of the attribute `optimize`.

use crate::{Warning, WarningGroup};

/// For a flag, attribute or pragma that has an effect in gcc and is not carried out.
pub const IGNORED_REQUEST: Warning = Warning::new("ignored-request", WarningGroup::Default);

/// The beginnings of the names that only tune gcc's optimizer, or allow it more.
const TUNING: &str = "align- associative-math code-hoisting conserve-stack crossjumping cse- \
    defer-pop delayed-branch delete-null-pointer-checks expensive-optimizations fast-math \
    finite-math-only float-store fp-contract gcse if-conversion inline ipa- ivopts jump-tables \
    math-errno move-loop-invariants omit-frame-pointer optimize- peel-loops prefetch-loop-arrays \
    reciprocal-math rename-registers reorder- schedule-insns signed-zeros split- tracer tree- \
    unroll- unsafe-math-optimizations unswitch-loops vect-cost-model";

/// What one word of such a request asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OptimizeFlag {
    /// `O0`, or with `true` any other level.
    Optimize(bool),
    /// `wrapv`, `no-strict-overflow`
    Wrap,
    /// `no-strict-aliasing`
    AnyAliasing,
    /// `rounding-math`, `trapping-math`, `signaling-nans`
    StrictFloat,
    /// `no-stack-protector`, or with `true` one of the protectors.
    Protector(bool),
    /// What no correct program can observe.
    Harmless,
    /// Anything else.
    Unknown,
}

impl OptimizeFlag {
    /// The words of a request such as `O2,-fwrapv`, each with its meaning.
    pub fn all_in(request: &str) -> impl Iterator<Item = (&str, Self)> {
        let words = request.split([',', ' ', '(', ')']).filter(|word| !word.is_empty());
        words.map(|word| (word, Self::named(word)))
    }

    fn named(word: &str) -> Self {
        match word.strip_prefix("-f").or(word.strip_prefix('-')).unwrap_or(word) {
            "0" | "O0" => Self::Optimize(false),
            name if name.starts_with('O') || name.parse::<u32>().is_ok() => Self::Optimize(true),
            "wrapv" | "no-strict-overflow" => Self::Wrap,
            "no-strict-aliasing" => Self::AnyAliasing,
            "rounding-math" | "trapping-math" | "signaling-nans" => Self::StrictFloat,
            "no-stack-protector" => Self::Protector(false),
            name if name.starts_with("stack-protector") => Self::Protector(true),
            "no-wrapv" | "strict-overflow" | "strict-aliasing" | "no-rounding-math"
            | "no-trapping-math" | "no-signaling-nans" | "no-trapv" => Self::Harmless,
            name => {
                let name = name.strip_prefix("no-").unwrap_or(name);
                let is_tuning = TUNING.split(' ').any(|prefix| name.starts_with(prefix));
                if is_tuning { Self::Harmless } else { Self::Unknown }
            }
        }
    }
}
