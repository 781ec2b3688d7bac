//! The flags that `-Wl,` and `-Xlinker` pass to the linker.

use std::collections::VecDeque;

use doc_link::DefinedName;

use super::features::is_listed;
use super::{Arguments, Command, InputFile};
use crate::link::Product;

/// Flags that mean nothing to a static link in which the order of archives does not matter.
const HARMLESS: &str = "
    --start-group --end-group -( -) --as-needed --no-as-needed
    -Bstatic -Bdynamic -static -E --export-dynamic -export-dynamic --no-undefined --build-id=none
    --hash-style=* --sort-common --fatal-warnings --relax --no-relax -O*
    -Bsymbolic* --allow-shlib-undefined --no-allow-shlib-undefined --no-undefined-version
    --enable-new-dtags --disable-new-dtags --no-copy-dt-needed-entries --no-export-dynamic
    --no-warn-* --warn-once --eh-frame-hdr -melf32_sparc
    -N -n --omagic --nmagic -EB -nostdlib --check-sections --no-dynamic-linker";

/// The same, for flags with a value. All concern shared libraries.
const HARMLESS_WITH_VALUE: &str = "
    -rpath --rpath -rpath-link --rpath-link -R -soname --soname -h -version-script --version-script
    --dynamic-list --exclude-libs";

/// The same for the keywords of `-z`.
const HARMLESS_KEYWORDS: &str = "
    now lazy relro norelro defs undefs text notext origin nodelete nodlopen combreloc nocombreloc
    separate-code noseparate-code max-page-size=* common-page-size=*
    pack-relative-relocs";

/// What follows `-T` in the flags that give a section its address.
pub(super) const SEGMENTS: &[&str] = &["text", "data", "bss", "text-segment", "rodata-segment"];

impl Command {
    /// Carries out a list of linker flags. A value may come from the next `-Wl,` or `-Xlinker` in
    /// `rest`.
    pub(super) fn linker_flags(
        &mut self,
        mut flags: VecDeque<String>,
        rest: &mut Arguments,
    ) -> Result<(), String> {
        while let Some(flag) = flags.pop_front() {
            let (name, joined) =
                flag.split_once('=').map_or((&flag[..], None), |it| (it.0, Some(it.1)));
            let mut value = || {
                let value = joined.map(String::from).or_else(|| flags.pop_front());
                value
                    .or_else(|| passed_on(rest))
                    .ok_or_else(|| format!("the linker's `{name}` needs a value"))
            };
            match name {
                "-e" | "--entry" => self.link.entry = Some(value()?),
                "-u" | "--undefined" => self.link.required.push(value()?),
                "-s" | "--strip-all" => self.link.strip = true,
                "--gc-sections" => self.link.drops_unused = Some(true),
                "--no-gc-sections" => self.link.drops_unused = Some(false),
                "--whole-archive" => self.inputs.push(InputFile::WholeArchives(true)),
                "--no-whole-archive" => self.inputs.push(InputFile::WholeArchives(false)),
                "-v" | "-V" | "--version" => self.link.tells_version = true,
                "-r" | "--relocatable" => self.link.product = Product::Object,
                "-Map" | "--Map" => {
                    (self.link.map, self.link.options.wants_map) = (Some(value()?.into()), true)
                }
                "-M" | "--print-map" => self.link.options.wants_map = true,
                "--cref" | "-cref" => self.link.options.wants_cross_references = true,
                "--wrap" | "-wrap" => self.link.options.wrapped.push(value()?),
                "--defsym" | "-defsym" => {
                    let text = value()?;
                    self.link.options.defined.push(DefinedName::parse(&text).ok_or_else(|| {
                        format!("`--defsym` needs NAME=NUMBER, NAME=OTHER or NAME=OTHER+NUMBER, not `{text}`")
                    })?);
                }
                "--allow-multiple-definition" => self.link.options.allows_duplicates = true,
                "-T" | "--script" | "-dT" | "--default-script" => {
                    self.inputs.push(InputFile::Script(value()?.into()))
                }
                _ if let Some(segment) =
                    name.strip_prefix("-T").filter(|it| SEGMENTS.contains(it)) =>
                {
                    let section = format!(".{}", segment.trim_end_matches("-segment"));
                    self.section_start(&section, &value()?)?;
                }
                _ if let Some(script) = flag.strip_prefix("-T") => {
                    self.inputs.push(InputFile::Script(script.into()))
                }
                "--section-start" => {
                    let text = value()?;
                    let (section, address) =
                        text.rsplit_once('=').ok_or("`--section-start` needs SECTION=ADDRESS")?;
                    self.section_start(section, address)?;
                }
                "--print-memory-usage" => self.link.prints_memory_usage = true,
                "-z" => self.linker_keyword(&value()?),
                _ if is_listed(HARMLESS_WITH_VALUE, name) => drop(value()?),
                _ if is_listed(HARMLESS, &flag) => {}
                "--build-id" => self.ignore(&flag, "the linker writes no notes"),
                "--warn-common" => self.ignore(&flag, "the linker has no such warning"),
                _ if name.starts_with("-l") || name.starts_with("-L") => self.flag(&flag, rest)?,
                _ if !name.starts_with('-') => self.inputs.push(InputFile::linked(flag.into())),
                _ => return Err(format!("the linker's flag `{flag}` is not supported")),
            }
        }
        Ok(())
    }

    fn section_start(&mut self, section: &str, address: &str) -> Result<(), String> {
        let digits = address.strip_prefix("0x").or(address.strip_prefix("0X")).unwrap_or(address);
        let number = u32::from_str_radix(digits, 16);
        let number = number.map_err(|_| {
            format!("the address of `{section}` must be hexadecimal, not `{address}`")
        })?;
        self.link.options.section_starts.push((section.into(), number));
        Ok(())
    }

    fn linker_keyword(&mut self, keyword: &str) {
        match keyword {
            "execstack" => self.link.options.executable_stack = Some(true),
            "noexecstack" => self.link.options.executable_stack = Some(false),
            "muldefs" => self.link.options.allows_duplicates = true,
            _ if is_listed(HARMLESS_KEYWORDS, keyword) => {}
            _ => self.ignore(&format!("-z {keyword}"), "the linker has no such setting"),
        }
    }
}

/// Takes the next argument's text, if it too is meant for the linker.
fn passed_on(rest: &mut Arguments) -> Option<String> {
    let next = rest.pop_front()?.into_string().ok()?;
    match next.strip_prefix("-Wl,") {
        Some(value) => Some(value.to_owned()),
        None => rest.pop_front().filter(|_| next == "-Xlinker")?.into_string().ok(),
    }
}
