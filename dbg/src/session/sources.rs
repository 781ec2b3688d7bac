//! Finds and reads source files, and notices when one is not what was compiled.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use doc_cc::reader;
use rustc_hash::FxHashMap;

use super::Session;
use crate::Result;
use crate::error::fail;
use crate::program::{FileIndex, SourceFile};

/// The text of a source file.
#[derive(Debug)]
pub struct SourceText {
    /// Where it was found.
    pub path: PathBuf,
    /// Without line ends, and without control characters other than tab.
    pub lines: Vec<String>,
    /// Whether it is not the text that was compiled.
    pub differs: bool,
}

#[derive(Default)]
pub(super) struct Sources {
    /// Searched before the folders that the files were compiled in.
    folders: Vec<PathBuf>,
    texts: FxHashMap<FileIndex, Result<Arc<SourceText>>>,
    warnings: Vec<String>,
}

impl Sources {
    /// Has every file read anew.
    pub(crate) fn forget_texts(&mut self) {
        self.texts.clear();
    }
}

impl Session {
    /// The text of a source file. It is read once.
    pub fn source(&mut self, file: FileIndex) -> Result<Arc<SourceText>> {
        let Sources { folders, texts, warnings } = &mut self.sources;
        let text = texts.entry(file).or_insert_with(|| {
            let file = &self.program.files[file];
            let beside = self.program.path.parent().unwrap_or(Path::new("."));
            let text = read(file, folders, beside);
            match &text {
                Ok(text) if text.differs => warnings.push(format!(
                    "{} has changed since it was compiled, so its lines may not be the program's",
                    file.name
                )),
                Err(error) if !file.is_library => warnings.push(error.to_string()),
                _ => {}
            }
            text.map(Arc::new)
        });
        text.clone()
    }

    /// Reads the program's own files now, so that their compiled text can be shown after an edit.
    pub(crate) fn remember_sources(&mut self) {
        let beside = self.program.path.parent().unwrap_or(Path::new("."));
        for (index, file) in self.program.files.iter().enumerate() {
            // What is amiss is warned of only when a file is needed.
            if let Some(text) =
                read(file, &self.sources.folders, beside).ok().filter(|it| !it.differs)
            {
                self.sources.texts.insert(index, Ok(Arc::new(text)));
            }
        }
    }

    /// The text of a file if it has been read already.
    pub(crate) fn remembered_source(&self, file: FileIndex) -> Option<Arc<SourceText>> {
        self.sources.texts.get(&file)?.clone().ok()
    }

    /// The names of the program's own files that are found, but only with another text than the
    /// one that was compiled.
    pub(crate) fn edited_sources(&self) -> Vec<String> {
        let beside = self.program.path.parent().unwrap_or(Path::new("."));
        let is_edited = |file: &&SourceFile| {
            read(file, &self.sources.folders, beside).is_ok_and(|it| it.differs)
        };
        self.program.files.iter().filter(is_edited).map(|file| file.name.clone()).collect()
    }

    /// What reading source files has found amiss since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.sources.warnings)
    }

    /// Looks for source files in `folder` first, and reads them all again.
    pub fn add_source_folder(&mut self, folder: PathBuf) -> Result<()> {
        if !folder.is_dir() {
            fail!("{} is not a folder", folder.display());
        }
        self.sources.folders.insert(0, folder);
        self.sources.forget_texts();
        Ok(())
    }
}

/// Of the files that could be the one, prefers the first that has the text that was compiled.
fn read(file: &SourceFile, folders: &[PathBuf], beside_program: &Path) -> Result<SourceText> {
    if file.is_library {
        fail!("the sources of the C library are not installed");
    }
    let parts: Vec<_> = file.path.iter().filter(|part| *part != "/").collect();
    let within = |folder: &Path| -> Vec<_> {
        (0..parts.len()).map(|skipped| folder.join(PathBuf::from_iter(&parts[skipped..]))).collect()
    };
    let mut paths: Vec<_> = folders.iter().flat_map(|folder| within(folder)).collect();
    paths.push(file.path.clone());
    paths.extend(within(beside_program));
    let mut found = Vec::new();
    for path in paths.into_iter().filter(|path| path.is_file()) {
        let text = reader::read(&path).map_err(|error| format!("{}: {error}", path.display()))?;
        let differs = file.checksum != 0
            && std::fs::read(&path).is_ok_and(|it| file.checksum != doc_rangefmt::checksum(&it));
        let lines =
            text.strip_suffix(b"\n").into_iter().flat_map(|it| it.split(|&byte| byte == b'\n'));
        found.push(SourceText { path, lines: lines.map(reader::printable).collect(), differs });
        if !differs {
            break;
        }
    }
    let best = found.into_iter().min_by_key(|text| text.differs);
    best.ok_or_else(|| {
        format!("cannot find {}; name its folder with `directory`", file.name).into()
    })
}
