//! The rules that choose input sections, such as `KEEP(*(SORT(.drivers.*)))`.

use super::scanner::{Parsed, Scanner};

const SORTS: &[&str] =
    &["SORT", "SORT_BY_NAME", "SORT_BY_ALIGNMENT", "SORT_BY_INIT_PRIORITY", "SORT_NONE"];

#[derive(Clone, Debug, Default)]
pub(crate) struct InputRule {
    /// `KEEP`
    pub keeps: bool,
    file: String,
    excluded_files: Vec<String>,
    pub sorts_files: bool,
    sections: Vec<SectionPattern>,
}

#[derive(Clone, Debug, Default)]
struct SectionPattern {
    name: String,
    excluded_files: Vec<String>,
    orders: Vec<Order>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Order {
    Name,
    /// The greatest first.
    Alignment,
    Priority,
}

impl InputRule {
    /// If the rule takes this section, what it is sorted by. `file` may be `ARCHIVE(MEMBER)`.
    pub(crate) fn takes(&self, file: &str, section: &str) -> Option<&[Order]> {
        let is_among = |patterns: &[String]| patterns.iter().any(|it| is_file(it, file));
        let pattern = self
            .sections
            .iter()
            .find(|it| matches(&it.name, section) && !is_among(&it.excluded_files))?;
        (is_file(&self.file, file) && !is_among(&self.excluded_files)).then_some(&pattern.orders)
    }
}

impl Scanner<'_> {
    /// rule: `KEEP` `(` files `)` | files
    pub(super) fn input_rule(&mut self) -> Parsed<InputRule> {
        if self.call(&["KEEP"]).is_none() {
            return self.files();
        }
        let rule = self.files()?;
        self.expect(")").map(|()| InputRule { keeps: true, ..rule })
    }

    /// files: file (`(` section* `)`)? | `[` NAME* `]`
    fn files(&mut self) -> Parsed<InputRule> {
        let plain = |name: &str| SectionPattern { name: name.into(), ..SectionPattern::default() };
        let mut sections = Vec::new();
        if self.take("[") {
            while !self.take("]") {
                sections.push(plain(&self.name()?));
                self.take(",");
            }
            return Ok(InputRule { file: "*".into(), sections, ..InputRule::default() });
        }
        if self.call(&["INPUT_SECTION_FLAGS"]).is_some() {
            return Err(self.error("`INPUT_SECTION_FLAGS` is not supported"));
        }
        let SectionPattern { name: file, excluded_files, orders } = self.sorted_pattern()?;
        if self.take("(") {
            while !self.take(")") {
                sections.push(self.sorted_pattern()?);
                self.take(",");
            }
        } else if file.contains(['.', '*', '/']) && !file.starts_with('=') {
            sections.push(plain("*"));
        } else {
            return Err(self.error(format!("`{file}` is neither a command nor a pattern of files")));
        }
        Ok(InputRule {
            keeps: false,
            file,
            excluded_files,
            sorts_files: !orders.is_empty(),
            sections,
        })
    }

    /// A pattern within at most two sorts, which `EXCLUDE_FILE` may precede at any depth.
    fn sorted_pattern(&mut self) -> Parsed<SectionPattern> {
        let (mut pattern, mut depth) = (SectionPattern::default(), 0);
        loop {
            if self.call(&["EXCLUDE_FILE"]).is_some() {
                pattern.excluded_files.extend(self.patterns()?);
            }
            match self.call(SORTS) {
                None => break,
                Some(_) if depth == 2 => return Err(self.error("at most two sorts may be nested")),
                Some("SORT_BY_ALIGNMENT") => pattern.orders.push(Order::Alignment),
                Some("SORT_BY_INIT_PRIORITY") => pattern.orders.push(Order::Priority),
                Some("SORT_NONE") => {}
                Some(_) => pattern.orders.push(Order::Name),
            }
            depth += 1;
        }
        pattern.name = self.pattern()?;
        (0..depth).try_for_each(|_| self.expect(")"))?;
        Ok(pattern)
    }
}

/// Whether a pattern, which may be `ARCHIVE:MEMBER`, names an input.
fn is_file(pattern: &str, input: &str) -> bool {
    if pattern == "*" {
        return true;
    }
    let member = input.strip_suffix(')').and_then(|input| input.rsplit_once('('));
    match (pattern.split_once(':'), member) {
        (Some((archive, own)), Some((path, member))) => {
            is_path(archive, path) && (own.is_empty() || matches(own, member))
        }
        (Some((archive, own)), None) => archive.is_empty() && is_path(own, input),
        (None, Some((path, member))) => matches(pattern, member) || is_path(pattern, path),
        (None, None) => is_path(pattern, input),
    }
}

/// A pattern need not give the folder, and names a source file by the object that it would become.
fn is_path(pattern: &str, path: &str) -> bool {
    let stem = [".c", ".s", ".S"].iter().find_map(|extension| path.strip_suffix(extension));
    let object = stem.map_or_else(|| path.to_owned(), |stem| format!("{stem}.o"));
    matches(pattern, &object)
        || object.rsplit_once('/').is_some_and(|(_, name)| matches(pattern, name))
}

/// The shell's wildcards: `*`, `?` and `[a-z]`. Takes time up to the product of the lengths.
fn matches(pattern: &str, name: &str) -> bool {
    let (mut pattern, mut name) = (pattern.as_bytes(), name.as_bytes());
    // What follows the last star, and the text that it was last tried on.
    let mut retry = None;
    while let Some((&byte, name_rest)) = name.split_first() {
        if let [b'*', after @ ..] = pattern {
            (pattern, retry) = (after, Some((after, name)));
        } else if let Some(after) = match_one(pattern, byte) {
            (pattern, name) = (after, name_rest);
        } else if let Some((after, [_, later @ ..])) = retry {
            (pattern, name, retry) = (after, later, Some((after, later)));
        } else {
            return false;
        }
    }
    pattern.iter().all(|&byte| byte == b'*')
}

/// The rest of the pattern, if its first element stands for `byte`.
fn match_one(pattern: &[u8], byte: u8) -> Option<&[u8]> {
    match pattern {
        [b'[', rest @ ..] if let Some(end) = rest.iter().position(|&it| it == b']') => {
            let is_negated = matches!(rest[0], b'!' | b'^');
            let set = &rest[usize::from(is_negated)..end];
            let is_in_range =
                set.windows(3).any(|it| it[1] == b'-' && (it[0]..=it[2]).contains(&byte));
            let is_in_set = is_in_range || (byte != b'-' && set.contains(&byte));
            (is_in_set != is_negated).then_some(&rest[end + 1..])
        }
        [b'?', rest @ ..] => Some(rest),
        [b'\\', first, rest @ ..] | [first, rest @ ..] => (*first == byte).then_some(rest),
        [] => None,
    }
}
