//! Reads the locations that commands take, such as `sort.c:12`, `main:fail` and `*0x10074`.

use super::Session;
use crate::error::fail;
use crate::program::{FileIndex, Sites, SourceLine};
use crate::{Error, Result, enumerate};

impl Session {
    pub(crate) fn locate(&mut self, location: &str) -> Result<Sites> {
        let mut sites = self.locate_listed(location)?;
        self.program.add_twins(&mut sites);
        Ok(sites)
    }

    fn locate_listed(&mut self, location: &str) -> Result<Sites> {
        let location = &plain_location(location)?;
        if let Some(expression) = location.strip_prefix('*') {
            let address = self.address(expression)?;
            if !address.is_multiple_of(4) || !self.program.is_read_only(address, 4) {
                fail!("there is no instruction at {address:#x}");
            }
            return Ok(Sites { address: Some(address), ..Sites::default() });
        }
        if let Some((file, function, label)) = self.split_label(location) {
            return self.program.sites_of_label(file, function, label);
        }
        match (self.find_line(location)?, self.split_location(location)?) {
            (Some(line), _) => {
                self.program.sites_of_line(line).map_err(|why| self.past_end(line).unwrap_or(why))
            }
            (None, (None, name)) => self.function_or_label(name),
            (None, (file, name)) => self.program.sites_of_function(file, name),
        }
    }

    /// The error for a line that its file is too short to have.
    fn past_end(&mut self, line: SourceLine) -> Option<Error> {
        let is_past_end =
            self.source(line.file).is_ok_and(|text| text.lines.len() < line.line as usize);
        is_past_end.then(|| {
            format!("no line {} in {}", line.line, self.program.files[line.file].name).into()
        })
    }

    /// The line that a location names; `None` if it names a function, a label or an address.
    pub(crate) fn find_line(&mut self, location: &str) -> Result<Option<SourceLine>> {
        let location = &plain_location(location)?;
        if self.split_label(location).is_some() {
            return Ok(None);
        }
        let (file, place) = self.split_location(location)?;
        if place.starts_with(|it: char| !it.is_ascii_digit() && it != '+' && it != '-') {
            return Ok(None);
        }
        let number = if place.is_empty() { Ok(0) } else { place.parse::<i32>() };
        let number = number.map_err(|_| format!("`{place}` is not a line number"))?;
        let line = match (file, place.starts_with(|it: char| it.is_ascii_digit())) {
            (Some(file), true) => SourceLine { file, line: number as u32 },
            (None, true) => SourceLine { line: number as u32, ..self.default_line()? },
            (Some(_), false) => fail!("expected a line number or a function after the file's name"),
            (None, false) => {
                self.require_live()?;
                let here = self.default_line()?;
                SourceLine { line: here.line.saturating_add_signed(number), ..here }
            }
        };
        Ok(Some(line))
    }

    pub(crate) fn split_location<'a>(
        &self,
        location: &'a str,
    ) -> Result<(Option<FileIndex>, &'a str)> {
        let Some((file, place)) = location.rsplit_once(':') else { return Ok((None, location)) };
        let file = self.program.find_file(file.trim().trim_matches(['"', '\'']))?;
        Ok((Some(file), place.trim_end_matches(['"', '\'']).trim()))
    }

    /// The parts of `FUNCTION:LABEL` or `FILE:FUNCTION:LABEL`, if there is such a function.
    fn split_label<'a>(&self, location: &'a str) -> Option<(Option<FileIndex>, &'a str, &'a str)> {
        let (function, label) = location.rsplit_once(':')?;
        if self.split_location(location).is_ok()
            || label.trim().starts_with(|it: char| it.is_ascii_digit())
        {
            return None;
        }
        let (file, function) = self.split_location(function.trim()).ok()?;
        self.program.sites_of_function(file, function).ok().map(|_| (file, function, label.trim()))
    }

    /// A function that the program could call wins over a label, and a label over a function that
    /// is private to the C library.
    fn function_or_label(&mut self, name: &str) -> Result<Sites> {
        let program = self.program.clone();
        let function = program.sites_of_function(None, name);
        let is_own =
            |sites: &Sites| sites.statements.iter().any(|it| !program.index(it.0).is_library);
        let is_global = program.symbol_named(name).is_some_and(|it| it.is_global && it.is_code);
        if is_global || function.as_ref().is_ok_and(is_own) {
            return function;
        }
        let here = self.frame(self.selected).map(|frame| frame.function).unwrap_or_default();
        match program.functions_with_label(name)[..] {
            [] => function,
            [only] => program.sites_of_label(None, only, name),
            ref several if several.contains(&here.as_str()) => {
                program.sites_of_label(None, &here, name)
            }
            ref several => {
                let choices: Vec<_> = several.iter().map(|it| format!("`{it}:{name}`")).collect();
                fail!("`{name}` could be {}", enumerate(&choices, "or"))
            }
        }
    }
}

/// A location in its short spelling. gdb's `-source FILE`, `-function NAME`, `-label NAME` and
/// `-line N` become `FILE:NAME` and the like, and `thread 1` says nothing.
pub(super) fn plain_location(location: &str) -> Result<String> {
    let mut words: Vec<_> = location.split_whitespace().collect();
    let location = match words[..] {
        [.., "thread", "1"] => {
            words.truncate(words.len() - 2);
            words.join(" ")
        }
        [.., "thread", number] if number.parse::<u32>().is_ok() => {
            fail!("there is no thread {number}: the program has only thread 1")
        }
        _ => location.into(),
    };
    let is_option =
        |word: &str| word.strip_prefix('-').is_some_and(|it| it.starts_with(char::is_alphabetic));
    if !is_option(&location) {
        return Ok(location);
    }
    const OPTIONS: [&str; 4] = ["-source", "-function", "-label", "-line"];
    let mut parts = [None; OPTIONS.len()];
    for pair in words.chunks(2) {
        let mut matching =
            (0..OPTIONS.len()).filter(|&it| is_option(pair[0]) && OPTIONS[it].starts_with(pair[0]));
        let (Some(option), None) = (matching.next(), matching.next()) else {
            fail!("expected -source, -function, -label or -line, not `{}`", pair[0])
        };
        parts[option] =
            Some(*pair.get(1).ok_or_else(|| format!("`{}` needs a value", OPTIONS[option]))?);
    }
    match parts {
        [_, None, None, None] => fail!("`-source` needs -function, -label or -line"),
        [_, Some(_), _, Some(_)] | [_, _, Some(_), Some(_)] => {
            fail!("`-line` goes only with -source")
        }
        [Some(_), None, Some(_), _] => fail!("`-source` with `-label` needs -function too"),
        _ => Ok(parts.into_iter().flatten().collect::<Vec<_>>().join(":")),
    }
}
