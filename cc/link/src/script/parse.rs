//! The commands of a script. `sections` has those that describe output sections.

use super::scanner::{Parsed, Scanner};
use super::{Action, Expression, FindScript, ProgramHeader, Region, Script, Statement};
use crate::Error;

/// How deep `INCLUDE` may nest.
const MAX_DEPTH: usize = 10;
/// How many bytes a script and all that it includes may have.
const MAX_BYTES: usize = 4 << 20;
const MAX_INCLUDES: usize = 1_000;

/// The operators that assign, each with the one that it applies first.
const ASSIGNMENTS: [(&str, &str); 10] = [
    ("+=", "+"),
    ("-=", "-"),
    ("*=", "*"),
    ("/=", "/"),
    ("<<=", "<<"),
    (">>=", ">>"),
    ("&=", "&"),
    ("|=", "|"),
    ("^=", "^"),
    ("=", ""),
];

const LOADED_HEADER: u64 = 1;

pub(super) struct Parser<'a, 'f> {
    pub script: &'a mut Script,
    find: &'a mut FindScript<'f>,
    depth: usize,
    includes: usize,
    bytes: usize,
}

/// Reads one item of a list, and appends what it states.
pub(super) type Item<'a, 'f> =
    fn(&mut Parser<'a, 'f>, &mut Scanner, &mut Vec<Statement>) -> Parsed<()>;

impl Script {
    /// Adds what a script says. An error starts with a file and a line.
    pub fn read(&mut self, name: &str, text: &[u8], find: &mut FindScript) -> Result<(), Error> {
        let mut statements = Vec::new();
        let mut parser = Parser { script: self, find, depth: 0, includes: 0, bytes: 0 };
        parser.file(name, text, Parser::command, &mut statements)?;
        self.statements.extend(statements);
        Ok(())
    }
}

impl<'a, 'f> Parser<'a, 'f> {
    /// file: item*
    fn file(
        &mut self,
        name: &str,
        text: &[u8],
        item: Item<'a, 'f>,
        out: &mut Vec<Statement>,
    ) -> Parsed<()> {
        self.bytes += text.len();
        if self.bytes > MAX_BYTES {
            return Err(Error(format!(
                "{name}: the script is larger than {} MiB",
                MAX_BYTES >> 20
            )));
        }
        let text = String::from_utf8_lossy(text);
        let mut scanner = Scanner::new(name, &text);
        while !scanner.peek().is_empty() {
            self.item(&mut scanner, item, out)?;
        }
        Ok(())
    }

    /// block: `{` item* `}`
    pub(super) fn block(
        &mut self,
        scanner: &mut Scanner,
        item: Item<'a, 'f>,
        out: &mut Vec<Statement>,
    ) -> Parsed<()> {
        scanner.expect("{")?;
        while !scanner.take("}") {
            if scanner.peek().is_empty() {
                return Err(scanner.expected("`}`"));
            }
            self.item(scanner, item, out)?;
        }
        Ok(())
    }

    /// An item of any list, or a separator, or `INCLUDE` with a file of such items.
    fn item(
        &mut self,
        scanner: &mut Scanner,
        item: Item<'a, 'f>,
        out: &mut Vec<Statement>,
    ) -> Parsed<()> {
        if scanner.take(";") || scanner.take(",") {
            return Ok(());
        }
        if scanner.keyword(&["INCLUDE"]).is_none() {
            return item(self, scanner, out);
        }
        let name = scanner.pattern()?;
        (self.depth, self.includes) = (self.depth + 1, self.includes + 1);
        if self.depth > MAX_DEPTH {
            return Err(scanner.error(format!("`INCLUDE` nests more than {MAX_DEPTH} deep")));
        }
        if self.includes > MAX_INCLUDES {
            return Err(scanner.error(format!("more than {MAX_INCLUDES} files are included")));
        }
        let (name, text) =
            (self.find)(&name, &self.script.folders).map_err(|it| scanner.error(it))?;
        self.file(&name, &text, item, out)?;
        self.depth -= 1;
        Ok(())
    }

    /// command: `SECTIONS` block | `MEMORY` block | `PHDRS` block | common | WORD `(` NAME* `)`
    fn command(&mut self, scanner: &mut Scanner, out: &mut Vec<Statement>) -> Parsed<()> {
        if self.common(scanner, out)? {
            return Ok(());
        }
        let word = scanner.symbol().ok_or_else(|| scanner.expected("a command"))?;
        let mut names = || scanner.expect("(").and_then(|()| scanner.patterns());
        match word {
            "SECTIONS" => {
                self.script.sections = Some(scanner.site());
                self.block(scanner, Self::sections_item, out)?;
            }
            "MEMORY" => self.block(scanner, Self::region, out)?,
            "PHDRS" => self.block(scanner, Self::program_header, out)?,
            "EXTERN" => self.script.required.extend(names()?),
            "STARTUP" => self.script.startup = names()?.pop(),
            "SEARCH_DIR" => self.script.folders.extend(names()?.into_iter().map(Into::into)),
            "INPUT" | "GROUP" => self.inputs(scanner)?,
            "REGION_ALIAS" => match <[String; 2]>::try_from(names()?) {
                Ok([alias, region]) => self.script.aliases.push((alias, region)),
                Err(_) => return Err(scanner.error("`REGION_ALIAS` takes an alias and a region")),
            },
            "OUTPUT_FORMAT" | "OUTPUT_ARCH" | "TARGET" => {
                let name = names()?.into_iter().next().unwrap_or_default();
                if !name.starts_with("sparc") && name != "elf32-sparc" {
                    return Err(
                        scanner.error(format!("the output is 32-bit SPARC ELF, not `{name}`"))
                    );
                }
            }
            // The command line names the output, and common symbols are always given room.
            "OUTPUT" => drop(names()?),
            "FORCE_COMMON_ALLOCATION" | "FORCE_GROUP_ALLOCATION" => {}
            "INSERT"
            | "NOCROSSREFS"
            | "NOCROSSREFS_TO"
            | "VERSION"
            | "LD_FEATURE"
            | "INHIBIT_COMMON_ALLOCATION" => {
                return Err(scanner.error(format!("`{word}` is not supported")));
            }
            _ => {
                return Err(scanner.error(format!("`{word}` is neither a command nor assigned to")));
            }
        }
        Ok(())
    }

    /// inputs: `(` (FILE | `AS_NEEDED` `(` FILE* `)`)* `)`
    fn inputs(&mut self, scanner: &mut Scanner) -> Parsed<()> {
        scanner.expect("(")?;
        while !scanner.take(")") {
            match scanner.call(&["AS_NEEDED"]) {
                Some(_) => self.script.inputs.extend(scanner.patterns()?),
                None => self.script.inputs.push(scanner.pattern()?),
            }
            scanner.take(",");
        }
        Ok(())
    }

    /// Reads what may stand anywhere, and says whether that came next.
    ///
    /// common: assignment `;` | `PROVIDE` `(` assignment `)` | `ASSERT` `(` ... `)` | `ENTRY` `(` NAME `)`
    pub(super) fn common(
        &mut self,
        scanner: &mut Scanner,
        out: &mut Vec<Statement>,
    ) -> Parsed<bool> {
        let site = scanner.site();
        let Some(word) = scanner.call(&["PROVIDE", "PROVIDE_HIDDEN", "HIDDEN", "ASSERT", "ENTRY"])
        else {
            let Some(action) = assignment(scanner, false)? else { return Ok(false) };
            if !scanner.take(";") && !scanner.take(",") {
                return Err(scanner.expected("`;`"));
            }
            out.push(Statement { site, action });
            return Ok(true);
        };
        match word {
            "ENTRY" => self.script.entry = Some(scanner.name()?),
            "ASSERT" => {
                let condition = scanner.expression()?;
                scanner.expect(",")?;
                out.push(Statement { site, action: Action::Assert(condition, scanner.name()?) });
            }
            _ => {
                let action = assignment(scanner, word != "HIDDEN")?;
                out.push(Statement {
                    site,
                    action: action.ok_or_else(|| scanner.expected("an assignment"))?,
                });
            }
        }
        scanner.expect(")").map(|()| true)
    }

    /// region: NAME (`(` ATTRIBUTES `)`)? `:` `ORIGIN` `=` expression `,` `LENGTH` `=` expression
    fn region(&mut self, scanner: &mut Scanner, out: &mut Vec<Statement>) -> Parsed<()> {
        let (site, name) = (scanner.site(), scanner.name()?);
        let attributes =
            if scanner.take("(") { scanner.patterns()?.concat() } else { String::new() };
        if !attributes.chars().all(|it| "rwxailRWXAIL!".contains(it)) {
            return Err(scanner.error(format!("`{attributes}` are not the attributes of a region")));
        }
        scanner.expect(":")?;
        let mut field = |spellings: &[&'static str]| {
            scanner.take(",");
            scanner
                .keyword(spellings)
                .ok_or_else(|| scanner.expected(&format!("`{}`", spellings[0])))?;
            scanner.expect("=")?;
            scanner.expression()
        };
        let (origin, length) = (field(&["ORIGIN", "org", "o"])?, field(&["LENGTH", "len", "l"])?);
        let region = Region { name, attributes: attributes.to_ascii_lowercase(), origin, length };
        out.push(Statement { site, action: Action::Region(region) });
        Ok(())
    }

    /// header: NAME TYPE `FILEHDR`? `PHDRS`? (`FLAGS` `(` expression `)`)? `;`
    fn program_header(&mut self, scanner: &mut Scanner, _: &mut Vec<Statement>) -> Parsed<()> {
        let name = scanner.name()?;
        let is_loaded = match scanner.expression()? {
            Expression::Symbol(kind) if kind.starts_with("PT_") => kind == "PT_LOAD",
            Expression::Number(kind) => kind == LOADED_HEADER,
            _ => return Err(scanner.error(format!("`{name}` needs a type such as `PT_LOAD`"))),
        };
        let mut flags = None;
        while !scanner.take(";") {
            if scanner.call(&["FLAGS"]).is_some() {
                let value = flag_bits(&scanner.last_argument()?);
                flags = Some(value.ok_or_else(|| scanner.error("`FLAGS` takes only numbers"))?);
            } else if scanner.keyword(&["FILEHDR", "PHDRS"]).is_none() {
                return Err(scanner.expected("`FLAGS` or `;`"));
            }
        }
        self.script.headers.push(ProgramHeader { name, is_loaded, flags });
        Ok(())
    }
}

/// assignment: NAME (`=` | `+=` | ...) expression. `None` if something else comes next.
fn assignment(scanner: &mut Scanner, is_provided: bool) -> Parsed<Option<Action>> {
    let start = scanner.attempt(|ahead| {
        let name = ahead.symbol()?;
        ASSIGNMENTS.into_iter().find(|(sign, _)| ahead.take(sign)).map(|(_, it)| (name, it))
    });
    let Some((name, operator)) = start else { return Ok(None) };
    let mut value = scanner.expression()?;
    if !operator.is_empty() {
        let old = if name == "." { Expression::Here } else { Expression::Symbol(name.into()) };
        value = Expression::binary(operator, old, value);
    }
    Ok(Some(match name {
        "." => Action::Advance(value),
        _ => Action::Assign { name: name.into(), value, is_provided },
    }))
}

/// The value of numbers that are joined as flags are.
fn flag_bits(expression: &Expression) -> Option<u32> {
    match expression {
        &Expression::Number(bits) => bits.try_into().ok(),
        Expression::Binary(operator, operands) => {
            let (left, right) = (flag_bits(&operands[0])?, flag_bits(&operands[1])?);
            match *operator {
                "|" => Some(left | right),
                "+" => left.checked_add(right),
                "<<" => left.checked_shl(right),
                _ => None,
            }
        }
        _ => None,
    }
}
