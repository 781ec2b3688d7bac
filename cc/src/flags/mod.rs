//! gcc's command line. A flag is obeyed, or harmless, or ignored with a warning, or refused.

mod features;
mod linker;
mod processor;
mod queries;
mod response;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use doc_cpp::{IGNORED_REQUEST, MacroFlag};
use doc_ir::{Level, Requests, StackProtector};
use doc_pipeline::{Language, Settings};

use crate::link::Product;
use crate::{dependencies, link, savings};
pub(crate) use queries::{linker_version, version};

/// What one run of the compiler is asked to do.
#[derive(Clone, Debug, Default)]
pub(crate) struct Command {
    pub stage: Stage,
    pub inputs: Vec<InputFile>,
    pub output: Option<PathBuf>,
    pub settings: Settings,
    pub requests: Requests,
    pub dependencies: dependencies::Request,
    pub link: link::Request,
    /// What `-Wa,` asks for.
    pub assembly: doc_link::AssemblyOptions,
    /// `--scan-errata`
    pub scans_errata: bool,
    /// `-dM`
    pub lists_macros: bool,
    /// `-g3`
    pub describes_all_macros: bool,
    /// `-gno-embed-source`
    pub omits_source: bool,
    /// The arguments that decide what code is made of preprocessed C, in order.
    pub code_flags: Vec<String>,
    /// `-P`
    pub omits_line_markers: bool,
    /// `-v`
    pub is_verbose: bool,
    /// `-fsize-report`
    pub reports_savings: bool,
    /// What a flag such as `--version` prints instead of compiling.
    pub answer: Option<String>,
    /// `-ftransformation-limit=FILE:N`
    file_limits: Vec<(PathBuf, u64)>,
    /// `--param ssp-buffer-size=N`
    protected_buffer: Option<u32>,
    /// The old prefixes of `-ffile-prefix-map`.
    macro_prefixes: Vec<String>,
    /// What is accepted and not carried out.
    remarks: Vec<String>,
    /// `-mcpu`
    cpu: Option<doc_ir::Cpu>,
    /// What `--target` says.
    is_bare_metal: Option<bool>,
    /// `-x`
    forced_kind: Option<SourceKind>,
}

/// Where the compiler stops. Of several flags, the earliest stage wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    Dependencies,
    Preprocess,
    Check,
    Assembly,
    Object,
    #[default]
    Link,
}

/// The arguments whose order matters to the linker.
#[derive(Clone, Debug)]
pub(crate) enum InputFile {
    Source(Source),
    /// An object or an archive.
    Binary(PathBuf),
    /// A linker script.
    Script(PathBuf),
    /// `-lNAME`
    Library(String),
    /// `--whole-archive`, `--no-whole-archive`
    WholeArchives(bool),
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub path: PathBuf,
    pub kind: SourceKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SourceKind {
    Preprocessed(Language),
    PlainAssembly,
}

type Arguments = VecDeque<OsString>;

/// The flags whose value is joined to them or is the next argument.
const WITH_VALUE: &[&str] = &[
    "-o",
    "-I",
    "-D",
    "-U",
    "-L",
    "-B",
    "-l",
    "-x",
    "-include",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-MF",
    "-MT",
    "-MQ",
    "-Xlinker",
    "-Xpreprocessor",
    "--param",
];

impl Command {
    /// Reads a command line, and refuses flags that contradict each other.
    pub(crate) fn parse(arguments: &[OsString]) -> Result<Self, String> {
        let mut command = Self::default();
        command.settings.preprocessor.builtin_headers = doc_libc::HEADERS;
        command.settings.preprocessor.time = build_time()?;
        let mut arguments = response::expand(arguments)?;
        while let Some(argument) = arguments.pop_front() {
            match argument.to_str() {
                Some(flag) if flag.starts_with('-') && flag != "-" => {
                    command.code_flags.extend(shapes_code(flag).then(|| flag.to_owned()));
                    command.flag(flag, &mut arguments)?
                }
                _ => command.input(argument.into())?,
            }
        }
        command.settings.preprocessor.keep_strays = command.stage <= Stage::Preprocess;
        command.settle_processor();
        command.settle_requests();
        if command.stage == Stage::Link && command.drops_unused() {
            let code = &mut command.settings.code;
            (code.function_sections, code.data_sections) = (true, true);
        }
        if let Some(obstacle) = savings::obstacle(&command).filter(|_| command.reports_savings) {
            return Err(obstacle.into());
        }
        let writes_each = !matches!(command.stage, Stage::Check | Stage::Link);
        if command.output.is_some() && writes_each && command.sources().count() > 1 {
            return Err(
                "`-o` names one file, but with `-c`, `-S` or `-E` each source makes its own".into(),
            );
        }
        let mut binaries = command.inputs.iter().filter(|it| matches!(it, InputFile::Binary(_)));
        if let Some(path) = binaries.next().and_then(InputFile::path)
            && command.stage != Stage::Link
            && command.sources().next().is_none()
        {
            return Err(format!(
                "`{}` is not named as a source file; put `-x c` before it",
                path.display()
            ));
        }
        Ok(command)
    }

    /// The warnings about the command line. No flag makes them errors.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        let remarks = self.remarks.iter().filter(|_| self.settings.warnings.is_on(IGNORED_REQUEST));
        remarks.map(|remark| format!("{remark} [-W{}]", IGNORED_REQUEST.name))
    }

    fn ignore(&mut self, flag: &str, reason: &str) {
        let remark = format!("`{flag}` is ignored: {reason}");
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    /// Draws the consequences that depend on several flags, or on the last of them.
    fn settle_requests(&mut self) {
        // With or without -g, so that debug information cannot change the code.
        self.requests.is_resumable = true;
        if let StackProtector::Buffers(least) = &mut self.requests.protector {
            *least = self.protected_buffer.unwrap_or(*least);
        }
        let protector_macro = match self.requests.protector {
            StackProtector::Buffers(_) => Some("__SSP__=1"),
            StackProtector::Always => Some("__SSP_ALL__=2"),
            StackProtector::Strong => Some("__SSP_STRONG__=3"),
            StackProtector::Explicit => Some("__SSP_EXPLICIT__=4"),
            _ => None,
        };
        protector_macro.into_iter().for_each(|definition| self.predefine(definition));
        let is_mapped = |path: &Path| {
            self.macro_prefixes.iter().any(|old| path.to_string_lossy().starts_with(old))
        };
        if self.sources().any(|source| is_mapped(&source.path)) {
            self.remarks.push(
                "`-ffile-prefix-map` renames paths in debug information, not in `__FILE__`".into(),
            );
        }
        if self.stage != Stage::Link {
            return;
        }
        if self.link.product == Product::Library {
            self.remarks.push("`-shared` makes an archive, which programs link statically".into());
        }
        if self.link.product != Product::Program && self.link.options.wants_map {
            self.ignore("-Map", "only a program has a map");
        }
    }

    /// Defines a macro ahead of `-D` and `-U`.
    fn predefine(&mut self, definition: &str) {
        self.settings.preprocessor.macros.insert(0, MacroFlag::Define(definition.into()));
    }

    pub(crate) fn sources(&self) -> impl Iterator<Item = &Source> {
        self.inputs.iter().filter_map(|input| match input {
            InputFile::Source(source) => Some(source),
            _ => None,
        })
    }

    /// The settings for one source file.
    pub(crate) fn settings_for(&self, source: &Source) -> Settings {
        let mut settings = self.settings.clone();
        let own_limit = self.file_limits.iter().rfind(|(path, _)| *path == source.path);
        settings.code.limit = own_limit.map(|&(_, limit)| limit).or(settings.code.limit);
        settings
    }

    fn input(&mut self, path: PathBuf) -> Result<(), String> {
        let kind = match path.extension().and_then(|extension| extension.to_str()) {
            _ if self.forced_kind.is_some() => self.forced_kind,
            None if path == Path::new("-") => Some(SourceKind::Preprocessed(Language::C)),
            Some("c" | "C" | "h" | "i") => Some(SourceKind::Preprocessed(Language::C)),
            Some("S" | "sx") => Some(SourceKind::Preprocessed(Language::Assembly)),
            Some("s") => Some(SourceKind::PlainAssembly),
            Some("cc" | "cpp" | "cxx" | "m") => {
                return Err(format!("`{}` is not C", path.display()));
            }
            _ => None,
        };
        self.inputs.push(match kind {
            Some(kind) => InputFile::Source(Source { path, kind }),
            None => InputFile::linked(path),
        });
        Ok(())
    }

    /// Carries out one flag, and takes its value from `rest` if that is a separate word.
    fn flag(&mut self, flag: &str, rest: &mut Arguments) -> Result<(), String> {
        if let Some(answer) = queries::answer(flag) {
            self.answer = Some(answer);
            return Ok(());
        }
        if self.plain_flag(flag) || self.processor_flag(flag)? {
            return Ok(());
        }
        let mut next = |name| rest.pop_front().ok_or_else(|| format!("`{name}` needs a value"));
        if let Some(name) = WITH_VALUE.iter().find(|name| flag.starts_with(**name)) {
            let value = if flag == *name { next(name)? } else { flag[name.len()..].into() };
            return self.flag_with_value(name, value, rest);
        }
        match flag.split_at_checked(2).unwrap_or((flag, "")) {
            ("-T", rest_of_flag)
                if !linker::SEGMENTS.contains(&rest_of_flag) && !rest_of_flag.is_empty() =>
            {
                return self.linker_flags([flag.into()].into(), rest);
            }
            ("-e" | "-u" | "-z", "") | ("-T", _) => {
                return self.linker_flags(
                    [flag.into(), next(&flag)?.to_string_lossy().into()].into(),
                    rest,
                );
            }
            ("-W", list) if let Some(list) = list.strip_prefix("l,") => {
                return self.linker_flags(list.split(',').map(String::from).collect(), rest);
            }
            ("-W", list) if let Some(list) = list.strip_prefix("p,") => {
                preprocessor_flags(list, rest)
            }
            ("-W", list) if let Some(list) = list.strip_prefix("a,") => {
                return features::assembler_flags(list, self);
            }
            ("-W", name) => features::warning_flag(name, self),
            ("-O", "0") => self.settings.code.level = Level::None,
            ("-O", "s" | "z") => self.settings.code.level = Level::Size,
            ("-O", "" | "1" | "2" | "3" | "g" | "fast") => self.settings.code.level = Level::Speed,
            ("-O", level) if level.parse::<u8>().is_ok() => self.settings.code.level = Level::Speed,
            ("-g", level @ ("0" | "1" | "2" | "3" | "gdb0" | "gdb1" | "gdb2" | "gdb3")) => {
                self.settings.code.debug = !level.ends_with('0');
                self.describes_all_macros = level.ends_with('3');
            }
            ("-g", format)
                if format.is_empty()
                    || format.starts_with("gdb")
                    || format.starts_with("dwarf") =>
            {
                self.settings.code.debug = true
            }
            ("-f", feature) => return features::apply(feature, self),
            _ if let Some(name) = flag.strip_prefix("-std=").or(flag.strip_prefix("--std=")) => {
                return self.standard(name);
            }
            _ => return features::pass_over(flag, self),
        }
        Ok(())
    }

    /// Whether the linker leaves out the functions and variables that nothing uses.
    pub(crate) fn drops_unused(&self) -> bool {
        // A script need not say `KEEP` unless it was written for `--gc-sections`.
        let is_usual = self.settings.code.level == Level::Size || self.link.has_board;
        self.link.drops_unused.unwrap_or(is_usual && !self.inputs.iter().any(InputFile::is_script))
    }

    /// Whether the C files are compiled together, and share code.
    pub(crate) fn shares_code(&self) -> bool {
        self.stage == Stage::Link
            && self.link.product == Product::Program
            && self.settings.code.level == Level::Size
    }

    /// Puts something for each C file into groups, which no other code is linked between.
    pub(crate) fn in_groups<File>(&self, files: Vec<File>) -> Vec<Vec<File>> {
        let is_c = |input: &InputFile| matches!(input, InputFile::Source(source) if source.is_c());
        let objects: Vec<_> =
            self.inputs.iter().filter(|it| it.path().is_some() && !it.is_script()).collect();
        let mut files = files.into_iter();
        objects
            .split(|it| !is_c(it))
            .map(|group| files.by_ref().take(group.len()).collect())
            .collect()
    }

    /// Obeys a flag that is one fixed word, and says whether it was one.
    fn plain_flag(&mut self, flag: &str) -> bool {
        match flag {
            "-c" => self.stop_at(Stage::Object),
            "-S" => self.stop_at(Stage::Assembly),
            "-fsyntax-only" => self.stop_at(Stage::Check),
            "-E" => self.stop_at(Stage::Preprocess),
            "-M" | "-MM" | "-MD" | "-MMD" => {
                self.dependencies.is_wanted = true;
                self.dependencies.omits_system = flag.starts_with("-MM");
                self.stop_at(if flag.ends_with('D') { Stage::Link } else { Stage::Dependencies });
            }
            "-MP" => self.dependencies.has_phony_targets = true,
            "-MG" => self.settings.preprocessor.allow_missing_headers = true,
            "-gembed-source" => self.omits_source = false,
            "-gno-embed-source" => self.omits_source = true,
            "-P" => self.omits_line_markers = true,
            "-dM" => self.lists_macros = true,
            "-w" => self.settings.warnings.silent = true,
            "-ansi" => (self.settings.dialect.year, self.settings.dialect.gnu) = (1989, false),
            "-trigraphs" => self.settings.preprocessor.trigraphs = true,
            "-nostdinc" => self.settings.preprocessor.builtin_headers = &[],
            "-nostdlib" | "-nodefaultlibs" | "-nolibc" => self.link.omits_c_library = true,
            "-nostartfiles" => self.link.omits_start_up = true,
            "--scan-errata" => self.scans_errata = true,
            "-r" => self.link.product = Product::Object,
            "-shared" => self.link.product = Product::Library,
            "-pthread" => self.predefine("_REENTRANT"),
            "-s" => self.link.strip = true,
            "-v" => self.is_verbose = true,
            _ => return false,
        }
        true
    }

    /// Carries out a flag of [`WITH_VALUE`].
    fn flag_with_value(
        &mut self,
        name: &str,
        value: OsString,
        rest: &mut Arguments,
    ) -> Result<(), String> {
        let preprocessor = &mut self.settings.preprocessor;
        let text = value.to_string_lossy().into_owned();
        match name {
            "-o" => self.output = Some(value.into()),
            "-I" => preprocessor.include_folders.push(value.into()),
            "-isystem" => preprocessor.system_folders.push(value.into()),
            "-iquote" => preprocessor.quote_folders.push(value.into()),
            "-idirafter" => preprocessor.last_folders.push(value.into()),
            "-include" => preprocessor.forced_includes.push(value.into()),
            "-D" => {
                preprocessor.macros.push(MacroFlag::Define(text.clone()));
                if text.strip_prefix("_FORTIFY_SOURCE").is_some_and(|level| level != "=0") {
                    self.ignore(&format!("-D{text}"), "the C library checks no sizes of buffers");
                }
            }
            "-U" => preprocessor.macros.push(MacroFlag::Undefine(text)),
            "-L" | "-B" => self.link.folders.push(value.into()),
            "-l" => self.inputs.push(InputFile::Library(text)),
            "-MF" => self.dependencies.file = Some(value.into()),
            "-MT" => self.dependencies.targets.push(text),
            "-MQ" => self.dependencies.targets.push(dependencies::quote(&text)),
            "-Xlinker" => return self.linker_flags([text].into(), rest),
            "-Xpreprocessor" => rest.push_front(value),
            "-x" => {
                self.forced_kind = match text.as_str() {
                    "c" | "c-header" | "cpp-output" => Some(SourceKind::Preprocessed(Language::C)),
                    "assembler-with-cpp" => Some(SourceKind::Preprocessed(Language::Assembly)),
                    "assembler" => Some(SourceKind::PlainAssembly),
                    "none" => None,
                    _ => return Err(format!("the language `{text}` is not supported")),
                }
            }
            "--param" if let Some((_, size)) = text.split_once("ssp-buffer-size=") => {
                let size = size.parse().map_err(|_| "`ssp-buffer-size` needs a number")?;
                self.protected_buffer = Some(size);
            }
            // Any other `--param` tunes gcc's heuristics.
            _ => {}
        }
        Ok(())
    }

    fn stop_at(&mut self, stage: Stage) {
        self.stage = self.stage.min(stage);
    }

    fn standard(&mut self, name: &str) -> Result<(), String> {
        let version = ["gnu", "c", "iso9899:"].iter().find_map(|prefix| name.strip_prefix(prefix));
        self.settings.dialect.gnu = name.starts_with("gnu");
        self.settings.dialect.year = match version.unwrap_or_default() {
            "89" | "90" | "1990" => 1989,
            "199409" => 1994,
            "99" | "9x" | "1999" => 1999,
            "11" | "1x" | "2011" => 2011,
            "17" | "18" | "2017" | "2018" => 2017,
            "23" | "2x" | "2024" => 2023,
            _ => return Err(format!("`-std={name}` names no version of C from c89 to c23")),
        };
        Ok(())
    }
}

/// Whether a flag may change the code that is made of preprocessed C. None of these holds a path.
pub(crate) fn shapes_code(flag: &str) -> bool {
    const REPORTING: &str = "-fstack-usage -fdump-* -ftime-report -fsize-report -fdiagnostics-* \
                             -fno-diagnostics-* -ftransformation-limit=*";
    features::is_listed("-f* -m* -O* -std=* --std=* -ansi -qbsp=* --target=*", flag)
        && !features::is_listed(REPORTING, flag)
        && !flag.contains("-prefix-map=")
}

/// Puts the flags of `-Wp,` in front of the remaining arguments. There, `-MD` takes a file.
fn preprocessor_flags(list: &str, rest: &mut Arguments) {
    let mut flags: Vec<&str> = list.split(',').collect();
    if let ["-MD" | "-MMD", _] = flags[..] {
        flags.insert(1, "-MF");
    }
    flags.into_iter().rev().for_each(|flag| rest.push_front(flag.into()));
}

/// The time for `__DATE__` and `__TIME__`, which a reproducible build fixes.
fn build_time() -> Result<u64, String> {
    match std::env::var("SOURCE_DATE_EPOCH") {
        Ok(text) => text
            .parse()
            .map_err(|_| format!("SOURCE_DATE_EPOCH is `{text}`, not a number of seconds")),
        Err(_) => Ok(SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs())),
    }
}

impl InputFile {
    /// A file that goes straight to the linker.
    pub(crate) fn linked(path: PathBuf) -> Self {
        let is_script = path.extension().is_some_and(|it| it == "ld" || it == "lds" || it == "x");
        if is_script { Self::Script(path) } else { Self::Binary(path) }
    }

    pub(crate) fn is_script(&self) -> bool {
        matches!(self, Self::Script(_))
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::Source(Source { path, .. }) | Self::Binary(path) | Self::Script(path) => {
                Some(path)
            }
            _ => None,
        }
    }
}

impl Source {
    pub(crate) fn is_c(&self) -> bool {
        self.kind == SourceKind::Preprocessed(Language::C)
    }

    /// Where its result goes without `-o`: into the current folder.
    pub(crate) fn output_name(&self, extension: &str) -> PathBuf {
        Path::new(self.path.file_name().unwrap_or_default()).with_extension(extension)
    }
}
