//! Expands and describes macros as they are defined at the view's line.

use doc_cc::macro_table::{MacroDefinition, Scope};

use super::View;
use crate::error::fail;
use crate::program::{MacroPlace, SourceLine};
use crate::{Error, Result, printable};

/// The macros at one of the places that the view may be at.
struct MacroContext<'a> {
    scope: Scope<'a>,
    place: MacroPlace,
    /// The frame is in the C library, whose own macros are not stored. Those of the library's
    /// headers are the same everywhere, so they are taken from `main`.
    is_borrowed: bool,
}

impl View<'_> {
    /// `text` with its macros expanded, or `None` if it names none.
    pub(crate) fn expansion(&self, text: &str) -> Result<Option<String>> {
        self.expansion_in(&self.events()?, text)
    }

    /// As [`View::expansion`], but where no macros are known the text stays as it is.
    pub(super) fn expansion_if_known(&self, text: &str) -> Result<Option<String>> {
        self.events().map_or(Ok(None), |events| self.expansion_in(&events, text))
    }

    /// Where and how a macro is defined, for `info macro`.
    pub(crate) fn describe_macro(&self, name: &str) -> Result<String> {
        let events = self.events()?;
        let described = events.iter().map(|it| {
            let definition = it.scope.definition(name.as_bytes());
            let definition = definition.filter(|own| self.is_visible(it, own.file));
            Ok(definition.map(|definition| self.describe(it, definition)))
        });
        agreed(described)?.flatten().ok_or_else(|| {
            let place = events.first().map(|it| format!(" at {}", self.show_place(&it.place)));
            format!("no macro `{name}` is defined{}", place.unwrap_or_default()).into()
        })
    }

    /// The same for all macros of the program's own files and of the command line.
    pub(crate) fn describe_macros(&self) -> Result<String> {
        let events = self.events()?;
        let described = events.iter().map(|it| {
            let all = it.scope.definitions().into_iter();
            // Flags such as -O2 define names that start with two underscores.
            let own = all.filter(|own| {
                !it.is_borrowed && !self.is_standard(it, own.file) && !own.text.starts_with(b"__")
            });
            Ok(own.map(|definition| self.describe(it, definition)).collect())
        });
        Ok(agreed(described)?.unwrap_or_default())
    }

    /// What macros have to do with a name that was not found, if anything.
    pub(super) fn macro_hint(&self, name: &str) -> Option<String> {
        let event = match self.events() {
            Ok(events) => events.into_iter().next()?,
            Err(why) => return (!name.contains(char::is_lowercase)).then(|| why.to_string()),
        };
        let table = self.process.program.macro_table(event.place.unit).ok()?;
        let hint = match event.scope.definition(name.as_bytes()) {
            Some(it) if !self.is_visible(&event, it.file) => {
                "this frame does not see the program's macros, so select one that does".into()
            }
            Some(it) if it.text.get(name.len()) == Some(&b'(') => {
                "the macro of that name needs its arguments".into()
            }
            None if table.has_macro(name) => {
                format!("the macro is not defined at {}", self.show_place(&event.place))
            }
            None if name.starts_with("__") && !name.contains(char::is_lowercase) => {
                "a predefined macro that the file never uses is stored only by -g3".into()
            }
            _ => return None,
        };
        Some(hint)
    }

    fn expansion_in(&self, events: &[MacroContext], text: &str) -> Result<Option<String>> {
        let expansions = events.iter().map(|it| {
            let file = it.place.location.file.as_u32();
            let path = self.process.program.written_path(it.place.unit, file);
            if it.is_borrowed && ["__LINE__", "__FILE"].iter().any(|name| text.contains(name)) {
                fail!("`__LINE__` and `__FILE__` are known only in the program's own frames");
            }
            let expanded = it.scope.expand(text, path, &|file| self.is_visible(it, file));
            expanded.map_err(|error| printable(&error.to_string()).into())
        });
        Ok(agreed(expansions)?.flatten())
    }

    /// One for each reading of each line that the view may be at.
    fn events(&self) -> Result<Vec<MacroContext<'_>>> {
        let program = &self.process.program;
        let sites = match self.function {
            Some(id) => vec![(id, self.statement)],
            None => {
                self.candidates().iter().map(|&it| (it.function, program.current(it))).collect()
            }
        };
        let own = sites.iter().filter(|(id, _)| !program.index(*id).is_library);
        let mut places: Vec<_> = own.map(|&(id, it)| program.macro_place(id, it)).collect();
        let is_borrowed = places.is_empty() && (self.activation.is_some() || !sites.is_empty());
        if places.is_empty() {
            let main = program.main_macro_place();
            places.push(main.ok_or("macros are known only in code that was compiled with -g")?);
        }
        let mut events = Vec::new();
        for place in places {
            let (file, line) = (place.location.file.as_u32(), place.location.line);
            let scopes = program.macro_table(place.unit)?.scopes(file, line, &place.function);
            if scopes.is_empty() {
                fail!("the macros at {} are not known", self.show_place(&place));
            }
            let event = |scope| MacroContext { scope, place: place.clone(), is_borrowed };
            events.extend(scopes.into_iter().map(event));
        }
        Ok(events)
    }

    fn is_visible(&self, event: &MacroContext, file: u32) -> bool {
        !event.is_borrowed || self.is_standard(event, file)
    }

    /// Whether a unit's file is a header of the C library, or holds the predefined macros.
    fn is_standard(&self, event: &MacroContext, file: u32) -> bool {
        let path = self.process.program.written_path(event.place.unit, file);
        path == "<built-in>" || path.starts_with("<libc>")
    }

    fn describe(&self, event: &MacroContext, definition: MacroDefinition) -> String {
        let (program, unit) = (&self.process.program, event.place.unit);
        let file = program.unit_files(unit).get(definition.file as usize);
        let origin = match (program.written_path(unit, definition.file), file) {
            ("<command line>", _) => "on the command line".into(),
            ("<built-in>", _) | (_, None) => "by the compiler".into(),
            (_, Some(&file)) => {
                format!("at {}", program.show_line(SourceLine { file, line: definition.line }))
            }
        };
        let text = doc_cc::reader::printable(definition.text.trim_ascii_end());
        format!("Defined {origin}\n#define {text}\n")
    }

    fn show_place(&self, place: &MacroPlace) -> String {
        let program = &self.process.program;
        let file = program.unit_files(place.unit)[place.location.file.as_u32() as usize];
        program.show_line(SourceLine { file, line: place.location.line })
    }
}

/// The one answer that all places give.
fn agreed<T: PartialEq>(answers: impl Iterator<Item = Result<T>>) -> Result<Option<T>> {
    let mut answers = answers.collect::<Result<Vec<_>>>()?;
    answers.dedup();
    if answers.len() > 1 {
        let why = "this code stands for several readings of its line, which define the macros differently";
        return Err(Error::Unavailable(why.into()));
    }
    Ok(answers.pop())
}
