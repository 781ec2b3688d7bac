//! Finds, opens and closes files. Each is read from disk once, and a guarded one lexed once.

use std::cell::Cell;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::directive::{Conditional, Guard};
use crate::history::StepKind;
use crate::lexer::Lexer;
use crate::preprocessor::Preprocessor;
use crate::source_map::Text;
use crate::{
    BUILTIN_FOLDER, Dependency, Input, Options, Punctuator, Span, Symbol, Token, TokenKind, limits,
    predefined, reader,
};

/// What the paths of the built-in headers and of the library's sources start with.
const BUILTIN_ROOT: &str = "<libc>";

/// The search path, and the files met so far.
pub(crate) struct Files {
    /// Each folder, and whether it is a system folder.
    folders: Vec<(PathBuf, bool)>,
    /// Where in `folders` the search for `<name>` starts.
    angled_start: usize,
    /// `None` records that there is no such file.
    known: FxHashMap<PathBuf, Option<Rc<File>>>,
    listed: FxHashSet<PathBuf>,
    /// The real paths of the files with `#pragma once`.
    once: FxHashSet<PathBuf>,
    inclusions: usize,
}

pub(crate) struct File {
    path: PathBuf,
    text: Rc<Text>,
    /// The macro that, when defined, makes the whole file void.
    guard: Cell<Option<Symbol>>,
}

/// A file being read.
pub(crate) struct OpenFile {
    pub lexer: Lexer,
    pub at_line_start: bool,
    pub is_system: bool,
    pub conditionals: Vec<Conditional>,
    pub guard: Guard,
    file: Rc<File>,
    /// Where in the search path `#include_next` carries on.
    next_folder: Option<usize>,
}

struct Found {
    file: Rc<File>,
    is_system: bool,
    next_folder: Option<usize>,
}

struct HeaderName {
    path: PathBuf,
    is_angled: bool,
    span: Span,
}

impl Files {
    pub(crate) fn new(options: &Options) -> Self {
        let user = options.quote_folders.iter().chain(&options.include_folders);
        let builtin = [PathBuf::from(BUILTIN_FOLDER)];
        let system = options.system_folders.iter().chain(&builtin).chain(&options.last_folders);
        let folders = user.map(|it| (it.clone(), false)).chain(system.map(|it| (it.clone(), true)));
        Self {
            folders: folders.collect(),
            angled_start: options.quote_folders.len(),
            known: FxHashMap::default(),
            listed: FxHashSet::default(),
            once: FxHashSet::default(),
            inclusions: 0,
        }
    }

    fn load(&mut self, path: PathBuf, options: &Options) -> Result<Option<Rc<File>>, String> {
        let is_built_in = path.starts_with(BUILTIN_ROOT);
        let path = if is_built_in { without_parents(&path) } else { path };
        if let Some(known) = self.known.get(&path) {
            return Ok(known.clone());
        }
        let contents = match is_built_in {
            true => {
                // The library's own headers are known by their whole paths.
                let name = path.strip_prefix(BUILTIN_FOLDER).unwrap_or(&path);
                let header = options.builtin_headers.iter().find(|it| name.as_os_str() == it.0);
                header.map(|(_, text)| text.to_vec()).ok_or(io::ErrorKind::NotFound.into())
            }
            false => reader::read(&path),
        };
        use io::ErrorKind::{IsADirectory, NotADirectory, NotFound};
        let file = match contents {
            Ok(text) => Some(File::new(path.clone(), &text, options)),
            Err(error) if matches!(error.kind(), NotFound | IsADirectory | NotADirectory) => None,
            Err(error) => return Err(cannot_read(&path, &error)),
        };
        self.known.insert(path, file.clone());
        Ok(file)
    }
}

/// A path in which each `..` has taken back the folder before it.
fn without_parents(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        if component == std::path::Component::ParentDir {
            plain.pop();
        } else {
            plain.push(component);
        }
    }
    plain
}

fn cannot_read(path: &Path, error: &io::Error) -> String {
    format!("cannot read `{}`: {error}", path.display())
}

impl File {
    fn new(path: PathBuf, text: &[u8], options: &Options) -> Rc<Self> {
        let text = Rc::new(Text::splice(text, options.trigraphs));
        Rc::new(Self { path, text, guard: Cell::new(None) })
    }

    fn real_path(&self) -> PathBuf {
        self.path.canonicalize().unwrap_or_else(|_| self.path.clone())
    }
}

impl Preprocessor<'_> {
    /// Opens the main file, and on top of it what is read first: the command line's macros and
    /// `-include`s, and the predefined macros.
    pub(crate) fn open_input(&mut self, input: Input) {
        let (path, text) = match input {
            Input::File(path) => (path, reader::read(path)),
            Input::Text { name, text } => (Path::new(name), reader::decode(text.to_vec())),
        };
        let text = match text {
            Ok(text) => text,
            Err(error) => return self.stop(Span::default(), cannot_read(path, &error)),
        };
        if let Input::File(path) = input {
            self.depend_on(path, false);
        }
        let command_line = predefined::command_line(self.options);
        let built_in = predefined::for_target(self.options);
        for (path, text) in [
            (path, &text[..]),
            (Path::new("<command line>"), command_line.as_bytes()),
            (Path::new("<built-in>"), built_in.as_bytes()),
        ] {
            self.open_text(path, text);
        }
    }

    /// Opens a text that no directive includes.
    pub(crate) fn open_text(&mut self, path: &Path, text: &[u8]) {
        let file = File::new(path.to_owned(), text, self.options);
        self.open_file(Found { file, is_system: false, next_folder: None }, None);
    }

    /// `#include "NAME"`, `#include <NAME>` or `#include MACRO`
    pub(crate) fn include(&mut self, directive: Span, is_next: bool) {
        let file = self.open.last_mut().expect("a file is open");
        let mut tokens = Vec::from_iter(file.lexer.header_name(&mut self.unit.names));
        tokens.extend(self.rest_of_line());
        let Some(name) = self.header_name(&tokens, directive) else { return };
        match self.find(&name, is_next) {
            Ok(Some(found)) => self.enter(found, name.span),
            Ok(None) if self.options.allow_missing_headers => self.depend_on(&name.path, false),
            Ok(None) => self.stop(name.span, format!("cannot find `{}`", name.path.display())),
            Err(message) => self.stop(name.span, message),
        }
    }

    pub(crate) fn has_include(
        &mut self,
        operator: Token,
        operand: &[Token],
        is_next: bool,
    ) -> bool {
        let name = self.header_name(operand, operator.span);
        name.is_some_and(|name| !matches!(self.find(&name, is_next), Ok(None)))
    }

    /// Carries out `#pragma once`.
    pub(crate) fn include_only_once(&mut self) {
        self.files.once.extend(self.open.last().map(|open| open.file.real_path()));
    }

    pub(crate) fn close_file(&mut self) {
        let Some(open) = self.open.pop() else { return };
        self.note(StepKind::Leave);
        if let Some(span) = open.lexer.open_comment {
            self.error(span, "this comment never ends");
        } else if let Some(conditional) = open.conditionals.last() {
            self.error(conditional.span, "this conditional lacks its `#endif`");
        } else if let Guard::Closed(name) = open.guard {
            open.file.guard.set(Some(name));
        }
    }

    /// The file that an `#include` names, after expanding macros if it is not written out.
    fn header_name(&mut self, written: &[Token], directive: Span) -> Option<HeaderName> {
        let mut tokens = Vec::new();
        match written.first() {
            Some(first) if first.identifier().is_some() => self.expand_all(written, &mut tokens),
            _ => tokens.extend(written),
        }
        let length = match tokens.first() {
            Some(Token { kind: TokenKind::String(_), .. }) => 1,
            _ => {
                tokens.iter().position(|token| token.is(Punctuator::Greater)).map_or(0, |it| it + 1)
            }
        };
        let text = self.unit.names.spell_all(&tokens[..length]);
        let ([b'"', name @ .., b'"'] | [b'<', name @ .., b'>']) = &text[..] else {
            match tokens.first() {
                Some(&Token { kind: TokenKind::Stray(text), span, .. }) => {
                    self.error(span, crate::lexer::describe_stray(self.unit.names.bytes(text)));
                }
                _ => self.error(directive, "expected \"FILE\" or <FILE>"),
            }
            return None;
        };
        let path = reader::characters(name).collect::<String>().into();
        let span = tokens[0].span.to(tokens[length - 1].span);
        Some(HeaderName { path, is_angled: text[0] == b'<', span })
    }

    fn find(&mut self, name: &HeaderName, is_next: bool) -> Result<Option<Found>, String> {
        let current = self.open.last();
        let resume = current.and_then(|open| open.next_folder).filter(|_| is_next);
        if let Some(open) = current.filter(|_| !name.is_angled && resume.is_none()) {
            let beside = open.file.path.parent().unwrap_or(Path::new("")).join(&name.path);
            if let Some(file) = self.files.load(beside, self.options)? {
                return Ok(Some(Found { file, is_system: open.is_system, next_folder: Some(0) }));
            }
        }
        let start = resume.unwrap_or(if name.is_angled { self.files.angled_start } else { 0 });
        for index in start..self.files.folders.len() {
            let (folder, is_system) = &self.files.folders[index];
            let is_system = *is_system;
            if let Some(file) = self.files.load(folder.join(&name.path), self.options)? {
                return Ok(Some(Found { file, is_system, next_folder: Some(index + 1) }));
            }
        }
        Ok(None)
    }

    /// Begins to read an included file, unless a guard or `#pragma once` makes that needless or a
    /// limit forbids it.
    fn enter(&mut self, found: Found, span: Span) {
        let file = &found.file;
        let is_guarded = file.guard.get().is_some_and(|name| self.macros.get(name).is_some());
        if is_guarded
            || (!self.files.once.is_empty() && self.files.once.contains(&file.real_path()))
        {
            return;
        }
        if !file.path.starts_with(BUILTIN_FOLDER) {
            self.depend_on(&file.path, found.is_system);
        }
        self.files.inclusions += 1;
        let bytes = self.unit.sources.next_position() as usize + file.text.bytes.len();
        if self.open.len() > limits::INCLUDE_DEPTH {
            self.stop(
                span,
                format!("`#include` is nested more than {} deep", limits::INCLUDE_DEPTH),
            );
        } else if self.files.inclusions > limits::INCLUSIONS {
            self.stop(span, format!("files are included more than {} times", limits::INCLUSIONS));
        } else if bytes > limits::UNIT_BYTES {
            self.stop(span, format!("the included text exceeds {} MiB", limits::UNIT_BYTES >> 20));
        } else {
            self.open_file(found, Some(span));
        }
    }

    fn open_file(&mut self, found: Found, included_at: Option<Span>) {
        let Found { file, is_system, next_folder } = found;
        let name = file.path.to_string_lossy();
        let start = self.unit.sources.include(&name, Rc::clone(&file.text), included_at);
        self.note(StepKind::Enter { file: self.unit.sources.locate(start).file, included_at });
        self.open.push(OpenFile {
            lexer: Lexer::new(Rc::clone(&file.text), start, self.options.assembly),
            at_line_start: true,
            is_system,
            conditionals: Vec::new(),
            guard: Guard::AtStart,
            file,
            next_folder,
        });
    }

    fn depend_on(&mut self, path: &Path, is_system: bool) {
        if self.files.listed.insert(path.to_owned()) {
            self.unit.dependencies.push(Dependency { path: path.to_owned(), is_system });
        }
    }
}
