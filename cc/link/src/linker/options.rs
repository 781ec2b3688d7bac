//! What a link can be asked for beyond its inputs, and what it gives back.

/// Requests that change what names mean, or ask for more than the executable.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LinkOptions {
    /// `--wrap`: where `NAME` is undefined it means `__wrap_NAME`, and `__real_NAME` means `NAME`.
    pub wrapped: Vec<String>,
    /// `--defsym`. These win over the objects' definitions, and the last of a name wins.
    pub defined: Vec<DefinedName>,
    /// `-z execstack` or `-z noexecstack`. Otherwise the objects decide.
    pub executable_stack: Option<bool>,
    /// `-z muldefs`: the first of two definitions wins.
    pub allows_duplicates: bool,
    /// `-Map`
    pub wants_map: bool,
    /// `--cref`
    pub wants_cross_references: bool,
    /// Where the built-in layout begins, if not at `0x10000`.
    pub text_start: Option<u32>,
    /// `-T`. The caller links the files that it names.
    pub script: Option<crate::Script>,
    /// `-Ttext` and `--section-start`: the addresses of output sections. The last of a name wins.
    pub section_starts: Vec<(String, u32)>,
    /// With a script and [`Link::drops_unused`](crate::Link::drops_unused): any section may be left
    /// out unless it is kept, not only one that holds a single function or variable.
    pub drops_any_section: bool,
}

/// A name whose value is a number, or another name's address plus a number.
#[derive(Clone, Debug)]
pub struct DefinedName {
    pub(super) name: String,
    pub(super) base: Option<String>,
    pub(super) offset: u32,
}

impl DefinedName {
    /// Reads `NAME=SUM`, where the sum adds and subtracts numbers and adds at most one name.
    pub fn parse(text: &str) -> Option<Self> {
        let (name, sum) = text.split_once('=')?;
        let name = Some(name.trim()).filter(|name| is_name(name))?.to_owned();
        let mut defined = Self { name, base: None, offset: 0 };
        let signed = sum.trim().replace('-', "+-");
        for term in signed.strip_prefix('+').unwrap_or(&signed).split('+').map(str::trim) {
            if let Some(subtracted) = term.strip_prefix('-') {
                defined.offset = defined.offset.wrapping_sub(number(subtracted.trim())?);
            } else if is_name(term) && defined.base.is_none() {
                defined.base = Some(term.to_owned());
            } else {
                defined.offset = defined.offset.wrapping_add(number(term)?);
            }
        }
        Some(defined)
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit())
        && text.chars().all(|it| it.is_alphanumeric() || "_.$".contains(it))
}

fn number(text: &str) -> Option<u32> {
    crate::script::number(text)?.try_into().ok()
}

/// The results of a link.
#[non_exhaustive]
pub struct Linked {
    /// The ELF file.
    pub executable: Vec<u8>,
    /// The map and the cross references, as far as they were asked for.
    pub map: String,
    /// How full each region of the script is, as a table.
    pub memory_usage: String,
}
