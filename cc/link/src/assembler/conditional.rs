//! `.if` and its kin. The arm that holds is assembled, and the others are skipped unread.

use super::cursor::Location;
use super::macros::unquoted;
use super::{Assembler, Parsed};
use crate::Definition;

/// A conditional whose chosen arm is being assembled.
pub(super) struct Conditional {
    pub start: Location,
    is_in_else: bool,
}

impl Assembler<'_> {
    /// Carries out a directive that starts with `.if`.
    pub(super) fn open_conditional(&mut self, name: &str) -> Parsed<()> {
        let start = self.source_location().clone();
        let mut holds = self.condition(name)?;
        let mut is_in_else = false;
        while !holds {
            match self.skip_arm()?.as_str() {
                ".else" => (holds, is_in_else) = (true, true),
                ".elseif" => {
                    self.location = self.cursor.location();
                    holds = self.condition(".if")?;
                }
                _ => return Ok(()),
            }
        }
        self.conditionals.push(Conditional { start, is_in_else });
        Ok(())
    }

    /// Ends the chosen arm at `.else`, `.elseif` or `.endif`.
    pub(super) fn close_conditional(&mut self, name: &str) -> Parsed<()> {
        let open = self.conditionals.pop().ok_or_else(|| format!("`{name}` has no `.if`"))?;
        if name == ".endif" {
            return Ok(());
        }
        if open.is_in_else {
            return Err(format!("`{name}` comes after `.else`"));
        }
        while self.skip_arm()? != ".endif" {}
        Ok(())
    }

    /// Skips to the `.else`, `.elseif` or `.endif` that ends this arm, and gives its name.
    fn skip_arm(&mut self) -> Parsed<String> {
        let mut depth = 0;
        loop {
            self.cursor.skip_statement();
            let (name, _) = self.cursor.next_directive().ok_or("`.endif` is missing")?;
            match name.as_str() {
                ".else" | ".elseif" | ".endif" if depth == 0 => return Ok(name),
                ".endif" => depth -= 1,
                _ if name.starts_with(".if") => depth += 1,
                _ => {}
            }
        }
    }

    fn condition(&mut self, name: &str) -> Parsed<bool> {
        let holds = match name {
            ".if" | ".ifne" => self.constant()? != 0,
            ".ifeq" => self.constant()? == 0,
            ".ifgt" => self.constant()? > 0,
            ".ifge" => self.constant()? >= 0,
            ".iflt" => self.constant()? < 0,
            ".ifle" => self.constant()? <= 0,
            ".ifdef" => self.is_defined()?,
            ".ifndef" | ".ifnotdef" => !self.is_defined()?,
            ".ifb" => self.cursor.rest_of_statement().is_empty(),
            ".ifnb" => !self.cursor.rest_of_statement().is_empty(),
            ".ifc" | ".ifeqs" => self.are_same_texts()?,
            ".ifnc" | ".ifnes" => !self.are_same_texts()?,
            _ => return Err(format!("the directive `{name}` is not supported")),
        };
        if !self.cursor.is_at_statement_end() {
            return Err(self.cursor.expected("the end of the line"));
        }
        Ok(holds)
    }

    fn is_defined(&mut self) -> Parsed<bool> {
        let symbol = self.symbols.get(&self.cursor.name()?);
        Ok(symbol.is_some_and(|&id| self.object[id].definition != Definition::Undefined))
    }

    fn are_same_texts(&mut self) -> Parsed<bool> {
        let text = self.cursor.rest_of_statement();
        let mut is_in_string = false;
        let comma = text.iter().position(|&byte| {
            is_in_string ^= byte == b'"';
            byte == b',' && !is_in_string
        });
        let comma = comma.ok_or("expected two texts with a comma between them")?;
        Ok(unquoted(text[..comma].trim_ascii()) == unquoted(text[comma + 1..].trim_ascii()))
    }
}
