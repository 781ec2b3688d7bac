//! The settings of `set print`, which `print` also takes as options.

use crate::Result;
use crate::error::fail;

/// How values are printed. A limit of `None` is gdb's `unlimited`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PrintOptions {
    /// Each member of a struct or union gets a line.
    pub pretty: bool,
    /// Each element of an array gets a line.
    pub array: bool,
    pub array_indexes: bool,
    /// An array of characters ends at its first zero.
    pub null_stop: bool,
    /// A pointer to a string or to a symbol shows its address too.
    pub address: bool,
    /// An address is followed by the symbol that it lies in.
    pub symbol: bool,
    /// How many elements of one array or string are shown.
    pub elements: Option<u32>,
    /// More equal elements than this in a row are shown once.
    pub repeats: Option<u32>,
    /// How many levels of aggregates are shown.
    pub max_depth: Option<u32>,
    /// That of integers: 8, 10 or 16.
    pub radix: u32,
}

enum Setting<'a> {
    Switch(&'a mut bool),
    /// With whether 0 stands for `unlimited`.
    Limit(&'a mut Option<u32>, bool),
}

impl Default for PrintOptions {
    fn default() -> Self {
        PrintOptions {
            pretty: false,
            array: false,
            array_indexes: false,
            null_stop: false,
            address: true,
            symbol: true,
            elements: Some(200),
            repeats: Some(9),
            max_depth: None,
            radix: 10,
        }
    }
}

impl PrintOptions {
    /// Changes the setting whose name is or starts with `name`. No value means `on`.
    pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<()> {
        match self.setting(name)? {
            Setting::Switch(switch) => {
                *switch = match value {
                    "" | "on" | "1" | "yes" | "enable" => true,
                    "off" | "0" | "no" | "disable" => false,
                    _ => fail!("expected `on` or `off`, not `{value}`"),
                }
            }
            Setting::Limit(limit, is_zero_unlimited) => {
                *limit = match value.parse() {
                    Ok(0) if is_zero_unlimited => None,
                    Ok(number) => Some(number),
                    Err(_) if value == "unlimited" || value == "-1" => None,
                    Err(_) => fail!("expected a number or `unlimited`, not `{value}`"),
                }
            }
        }
        Ok(())
    }

    /// The name and value of each setting.
    pub(crate) fn rows(&self) -> Vec<(&'static str, String)> {
        let text = |setting| match setting {
            Setting::Switch(is_on) => if *is_on { "on" } else { "off" }.to_owned(),
            Setting::Limit(limit, _) => limit.map_or("unlimited".into(), |it| it.to_string()),
        };
        let mut copy = *self;
        copy.settings().map(|(name, setting)| (name, text(setting))).into()
    }

    /// Applies the options in `-pretty -elements 3 -- EXPRESSION`, and gives the expression.
    /// Without the `--` there are none, because an expression can start with a minus.
    pub(crate) fn take_from<'a>(&mut self, text: &'a str) -> Result<&'a str> {
        if let Some(expression) = text.strip_prefix("-- ") {
            return Ok(expression.trim_start());
        }
        let split = text.split_once(" -- ").or_else(|| Some((text.strip_suffix(" --")?, "")));
        let Some((options, expression)) = split.filter(|_| is_option(text)) else {
            return Ok(text);
        };
        let mut words = options.split_whitespace().peekable();
        while let Some(word) = words.next() {
            let name = word.strip_prefix('-').ok_or(format!("expected an option, not `{word}`"))?;
            self.set(name, words.next_if(|next| !is_option(next)).unwrap_or_default())?;
        }
        Ok(expression.trim_start())
    }

    /// These options for a value that shares its line with others, as in a backtrace.
    pub(crate) fn on_one_line(self) -> PrintOptions {
        PrintOptions { pretty: false, array: false, ..self }
    }

    fn setting(&mut self, typed: &str) -> Result<Setting<'_>> {
        let settings = self.settings();
        let names = settings.each_ref().map(|(name, _)| *name);
        let is_whole = names.contains(&typed);
        let fits = |name: &str| if is_whole { name == typed } else { name.starts_with(typed) };
        let mut matching = settings.into_iter().filter(|(name, _)| fits(name));
        match (matching.next(), matching.next()) {
            (Some((_, setting)), None) => Ok(setting),
            _ => fail!("`{typed}` is not one of the print settings: {}", names.join(", ")),
        }
    }

    fn settings(&mut self) -> [(&'static str, Setting<'_>); 9] {
        [
            ("address", Setting::Switch(&mut self.address)),
            ("array", Setting::Switch(&mut self.array)),
            ("array-indexes", Setting::Switch(&mut self.array_indexes)),
            ("elements", Setting::Limit(&mut self.elements, true)),
            ("max-depth", Setting::Limit(&mut self.max_depth, false)),
            ("null-stop", Setting::Switch(&mut self.null_stop)),
            ("pretty", Setting::Switch(&mut self.pretty)),
            ("repeats", Setting::Limit(&mut self.repeats, true)),
            ("symbol", Setting::Switch(&mut self.symbol)),
        ]
    }
}

fn is_option(word: &str) -> bool {
    matches!(word.as_bytes(), [b'-', b'a'..=b'z', ..])
}
