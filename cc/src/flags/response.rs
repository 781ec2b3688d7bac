//! Replaces each `@FILE` by the arguments that the file holds.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use doc_cpp::reader;

use super::Arguments;

/// How many files one command may read, which ends a file that names itself.
const MAX_FILES: usize = 1_000;

pub(super) fn expand(arguments: &[OsString]) -> Result<Arguments, String> {
    let mut pending: Vec<OsString> = arguments.iter().rev().cloned().collect();
    let (mut expanded, mut files) = (Arguments::new(), 0);
    while let Some(argument) = pending.pop() {
        let Some(name) = argument.to_str().and_then(|text| text.strip_prefix('@')) else {
            expanded.push_back(argument);
            continue;
        };
        files += 1;
        if files > MAX_FILES {
            return Err(format!(
                "`@{name}` is read after {MAX_FILES} others; does it name itself?"
            ));
        }
        let text = reader::read(Path::new(name))
            .map_err(|error| format!("cannot read `{name}`: {error}"))?;
        let words = split(&text).ok_or_else(|| format!("a quote in `{name}` is never closed"))?;
        pending.extend(words.into_iter().rev());
    }
    Ok(expanded)
}

/// Splits at white space, outside quotes and unless a backslash comes first.
fn split(text: &[u8]) -> Option<Vec<OsString>> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<Vec<u8>>, None);
    let mut bytes = text.iter().copied();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => word.get_or_insert_default().extend(bytes.next()),
            _ if quote == Some(byte) => quote = None,
            b'"' | b'\'' if quote.is_none() => {
                (quote, word) = (Some(byte), Some(word.unwrap_or_default()))
            }
            _ if quote.is_none() && byte.is_ascii_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    quote.is_none().then(|| words.into_iter().chain(word).map(OsString::from_vec).collect())
}
