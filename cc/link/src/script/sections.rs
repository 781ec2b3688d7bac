//! What stands inside `SECTIONS`.

use super::parse::Parser;
use super::scanner::{Parsed, Scanner, is_name_character};
use super::{Action, Fill, Loading, OutputSection, Statement};

const TYPES: &[&str] = &["NOLOAD", "READONLY", "DSECT", "COPY", "INFO", "OVERLAY"];

impl Parser<'_, '_> {
    /// item: common | NAME heading block trailer
    pub(super) fn sections_item(
        &mut self,
        scanner: &mut Scanner,
        out: &mut Vec<Statement>,
    ) -> Parsed<()> {
        if self.common(scanner, out)? {
            return Ok(());
        }
        let (site, name) = (scanner.site(), scanner.name()?);
        if name == "OVERLAY" {
            return Err(scanner.error("`OVERLAY` is not supported"));
        }
        let mut section = OutputSection { name, ..OutputSection::default() };
        heading(scanner, &mut section)?;
        self.block(scanner, Self::output_item, &mut section.statements)?;
        trailer(scanner, &mut section)?;
        out.push(Statement { site, action: Action::Output(section.into()) });
        Ok(())
    }

    /// item: common | (`BYTE` | `SHORT` | `LONG` | `QUAD` | `FILL`) `(` expression `)` | rule
    fn output_item(&mut self, scanner: &mut Scanner, out: &mut Vec<Statement>) -> Parsed<()> {
        // These mean something only in other formats than ELF.
        let sorted_constructors = |ahead: &mut Scanner| {
            ahead.call(&["SORT", "SORT_BY_NAME"])?;
            ahead.keyword(&["CONSTRUCTORS"]).filter(|_| ahead.take(")"))
        };
        if self.common(scanner, out)?
            || scanner.keyword(&["CONSTRUCTORS", "CREATE_OBJECT_SYMBOLS"]).is_some()
            || scanner.attempt(sorted_constructors).is_some()
        {
            return Ok(());
        }
        let site = scanner.site();
        let action = match scanner.call(&["BYTE", "SHORT", "LONG", "QUAD", "SQUAD", "FILL"]) {
            Some("BYTE") => Action::Data(1, scanner.last_argument()?),
            Some("SHORT") => Action::Data(2, scanner.last_argument()?),
            Some("LONG") => Action::Data(4, scanner.last_argument()?),
            Some("FILL") => {
                let fill = fill(scanner)?;
                scanner.expect(")")?;
                Action::Fill(fill)
            }
            Some(_) => Action::Data(8, scanner.last_argument()?),
            None => Action::Input(scanner.input_rule()?),
        };
        out.push(Statement { site, action });
        Ok(())
    }
}

/// heading: ADDRESS? (`(` TYPE `)`)? `:` (`AT` | `ALIGN` | `SUBALIGN` | `ALIGN_WITH_INPUT` | `ONLY_IF_..`)*
fn heading(scanner: &mut Scanner, section: &mut OutputSection) -> Parsed<()> {
    let mut loading = section_type(scanner);
    if loading.is_none() && !scanner.peek().starts_with([':', '{']) {
        section.address = Some(scanner.expression()?);
        loading = section_type(scanner);
    }
    section.loading = loading.unwrap_or_default();
    scanner.expect(":")?;
    loop {
        match scanner.call(&["AT", "ALIGN", "SUBALIGN"]) {
            Some("AT") => section.load_address = Some(scanner.last_argument()?),
            Some("ALIGN") => section.alignment = Some(scanner.last_argument()?),
            Some(_) => section.input_alignment = Some(scanner.last_argument()?),
            None => match scanner.keyword(&["ALIGN_WITH_INPUT", "ONLY_IF_RO", "ONLY_IF_RW"]) {
                Some("ALIGN_WITH_INPUT") => section.pads_load_address = true,
                Some(constraint) => section.only_if_writable = Some(constraint == "ONLY_IF_RW"),
                None => return Ok(()),
            },
        }
    }
}

fn section_type(scanner: &mut Scanner) -> Option<Loading> {
    scanner.attempt(|ahead| {
        let word = ahead.take("(").then(|| ahead.keyword(TYPES))?;
        ahead.take(")").then_some(match word {
            None | Some("READONLY") => Loading::AsInputs,
            Some("NOLOAD") => Loading::NoBytes,
            Some(_) => Loading::NoMemory,
        })
    })
}

/// trailer: (`>` REGION)? (`AT` `>` REGION)? (`:` HEADER)* (`=` fill)?
fn trailer(scanner: &mut Scanner, section: &mut OutputSection) -> Parsed<()> {
    if scanner.take(">") {
        section.region = Some(scanner.name()?);
    }
    if scanner.attempt(|ahead| ahead.keyword(&["AT"]).filter(|_| ahead.take(">"))).is_some() {
        section.load_region = Some(scanner.name()?);
    }
    while scanner.take(":") {
        section.headers.push(scanner.name()?);
    }
    if scanner.take("=") {
        let statement = Statement { site: scanner.site(), action: Action::Fill(fill(scanner)?) };
        section.statements.insert(0, statement);
    }
    Ok(())
}

fn fill(scanner: &mut Scanner) -> Parsed<Fill> {
    let plain = scanner.attempt(|ahead| {
        let digits =
            ahead.run(is_name_character)?.strip_prefix("0x").filter(|it| !it.is_empty())?;
        let digits: Vec<u32> = digits.chars().map(|it| it.to_digit(16)).collect::<Option<_>>()?;
        let byte = |pair: &[u32]| pair.iter().fold(0, |byte, digit| byte << 4 | digit) as u8;
        let is_whole = !ahead.peek().starts_with(['+', '-', '*', '|', '&', '<']);
        is_whole.then(|| digits.rchunks(2).rev().map(byte).collect())
    });
    plain.map_or_else(|| scanner.expression().map(Fill::Word), |bytes| Ok(Fill::Bytes(bytes)))
}
