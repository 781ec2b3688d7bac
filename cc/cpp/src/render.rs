//! Shows diagnostics: a `file:line:column:` heading as editors expect it, then the source line.

use annotate_snippets::renderer::{AnsiColor, Style};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::reader::printable;
use crate::{Diagnostic, Diagnostics, Names, Severity, SourceMap, Span, limits};

/// How many macro expansions and inclusions are shown for one diagnostic.
const CHAIN_LENGTH: usize = 6;
/// How many bytes of a long line are shown on each side of the fault.
const CONTEXT_BYTES: usize = 200;

impl Diagnostics {
    /// Everything reported, as text for standard error.
    pub fn render(&self, sources: &SourceMap, names: &Names, color: bool) -> String {
        let mut printer = Printer { sources, names, color, text: String::new() };
        self.reported().iter().for_each(|diagnostic| printer.diagnostic(diagnostic));
        if self.is_full() {
            printer.text += &format!("note: stopped after {} errors\n", limits::ERRORS);
        }
        printer.text
    }
}

struct Printer<'a> {
    sources: &'a SourceMap,
    names: &'a Names,
    color: bool,
    text: String,
}

impl Printer<'_> {
    fn diagnostic(&mut self, diagnostic: &Diagnostic) {
        let (label, prefix) = match diagnostic.severity {
            Severity::Error => ("error", "-Werror="),
            Severity::Warning => ("warning", "-W"),
        };
        let flag = diagnostic.warning.map(|name| format!(" [{prefix}{name}]")).unwrap_or_default();
        let chain = self.chain(diagnostic.span);
        self.include_stack(chain[0].0);
        self.message(label, chain[0].0, &format!("{}{flag}", diagnostic.message));
        for (span, name) in chain.iter().skip(1).take(CHAIN_LENGTH) {
            self.message("note", *span, &format!("expanded from macro `{name}`"));
        }
        for (span, message) in &diagnostic.notes {
            let label = if *span == Span::default() { "help" } else { "note" };
            self.message(label, self.chain(*span)[0].0, message);
        }
    }

    /// The place in the user's text, then each place within a macro with that macro's name.
    fn chain(&self, span: Span) -> Vec<(Span, String)> {
        let mut chain = Vec::new();
        let mut place = span;
        for expansion in self.sources.expansions(span) {
            // A macro is defined before its use, so text behind the use is an argument.
            let same_file = self.sources.locate(place.start).file
                == self.sources.locate(expansion.outermost).file;
            if same_file && place.start >= expansion.outermost {
                break;
            }
            chain.push((place, self.names.text(expansion.name).to_owned()));
            place = expansion.call;
        }
        chain.push((place, String::new()));
        chain.reverse();
        chain
    }

    fn include_stack(&mut self, span: Span) {
        let sources = self.sources;
        let includer = |span: &Span| sources.inclusion(span.start)?.included_at;
        for directive in std::iter::successors(includer(&span), includer).take(CHAIN_LENGTH) {
            let at = sources.location(directive);
            let file = printable(sources.file_name(at.file).as_bytes());
            self.text += &format!("In file included from {file}:{}:\n", at.line);
        }
    }

    /// Writes one heading, and below it the marked source line if the span has one.
    fn message(&mut self, label: &str, span: Span, message: &str) {
        let (level, color) = match label {
            "error" => (Level::ERROR, AnsiColor::BrightRed),
            "warning" => (Level::WARNING, AnsiColor::Yellow),
            _ => (Level::NOTE, AnsiColor::BrightGreen),
        };
        let style = if self.color { color.on_default().bold() } else { Style::new() };
        let heading = format!("{style}{label}:{style:#} {}\n", printable(message.as_bytes()));
        if span.start == 0 {
            self.text += &heading;
            return;
        }
        let at = self.sources.locate(span.start);
        let file = printable(self.sources.file_name(at.file).as_bytes());
        self.text += &format!("{file}:{}:{}: {heading}", at.line, at.column);

        let line = self.sources.line_text(span.start);
        let start = (at.column as usize).saturating_sub(1).min(line.len());
        let end = (start + usize::from(span.length).min(CONTEXT_BYTES)).min(line.len());
        let before = printable(&line[start.saturating_sub(CONTEXT_BYTES)..start]);
        let marked = printable(&line[start..end]);
        let after = printable(&line[end..(end + CONTEXT_BYTES).min(line.len())]);
        let mark = AnnotationKind::Primary.span(before.len()..before.len() + marked.len());
        let snippet = Snippet::source(before + &marked + &after)
            .line_start(at.line as usize)
            .fold(false)
            .annotation(mark);
        let renderer = if self.color { Renderer::styled() } else { Renderer::plain() };
        self.text += &renderer.render(&[Group::with_level(level).element(snippet)]);
        self.text.push('\n');
    }
}
