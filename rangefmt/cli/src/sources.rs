//! The text of source files. Text that is not what was compiled is never shown.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use doc_rangefmt::{FileId, Location};

use crate::output::warn;
use crate::subject::Subject;

pub(crate) struct Sources {
    /// The folder of the object or executable, to which its sources may have moved with it.
    beside: PathBuf,
    /// By path and checksum. A file that cannot be shown has no lines.
    texts: HashMap<(PathBuf, u64), Vec<String>>,
}

impl Sources {
    pub(crate) fn new(input: &Path) -> Self {
        Sources { beside: input.parent().unwrap_or(Path::new("")).into(), texts: HashMap::new() }
    }

    /// A line without its indentation. The first time that a file fails, a warning says why.
    pub(crate) fn line(&mut self, subject: &Subject, location: Location) -> Option<String> {
        if subject.is_library_file(location.file) {
            return None;
        }
        let key = (subject.path_of(location.file), subject.unit.files[location.file].checksum);
        let lines = self.texts.entry(key).or_insert_with(|| {
            let text = read(subject, location.file, &self.beside);
            text.inspect_err(|cause| warn(cause)).unwrap_or_default()
        });
        let line = lines.get((location.line as usize).checked_sub(1)?)?;
        Some(line.trim().replace('\t', " "))
    }
}

fn read(subject: &Subject, id: FileId, beside: &Path) -> Result<Vec<String>, String> {
    let (file, compiled_at) = (&subject.unit.files[id], subject.path_of(id));
    let moved = [beside.join(&file.path), beside.join(compiled_at.file_name().unwrap_or_default())];
    let mut cause = format!("cannot find {}", file.path);
    for path in [compiled_at].iter().chain(&moved).filter(|path| path.is_file()) {
        // Reading the lines comes first, since that refuses a file of unreasonable size.
        match doc_cc::reader::read_lines(path).and_then(|it| Ok((it, std::fs::read(path)?))) {
            Ok((lines, bytes)) if [0, doc_rangefmt::checksum(&bytes)].contains(&file.checksum) => {
                return Ok(lines);
            }
            Ok(_) => cause = format!("{} has changed since it was compiled", file.path),
            Err(error) => cause = format!("cannot read {}: {error}", file.path),
        }
    }
    Err(format!("{cause}, so its text is not shown"))
}
