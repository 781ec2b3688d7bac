//! Reports the errata that are left in linked code: in assembly, or in another compiler's objects.

use doc_cpp::reader::printable;
use doc_link::{Errata, Hazard};

use crate::flags::{Command, InputFile};
use crate::output::{self, File, Kind};
use crate::{Reporter, link};

/// How many hazards a link warns of.
const MOST_WARNINGS: usize = 5;

fn chosen(command: &Command) -> Option<Errata> {
    let chips = command.requests.processor;
    chips
        .has_errata()
        .then(|| Errata::of_chips(chips.fixes_ut699, chips.fixes_ut700, chips.fixes_gr712rc))
}

fn describe(Hazard { address, place, description, .. }: &Hazard) -> String {
    printable(format!("{address:#010x} <{place}>: {description}").as_bytes())
}

/// Warns of the hazards in the executable among the files of a link.
pub(crate) fn warn(command: &Command, files: &[File], reporter: &mut Reporter) {
    let Some(errata) = chosen(command).filter(|_| !command.settings.warnings.silent) else {
        return;
    };
    let executable = files.iter().find(|file| matches!(file.kind, Kind::Executable));
    let hazards = executable.and_then(|file| errata.scan(&file.bytes).ok()).unwrap_or_default();
    for hazard in hazards.iter().take(MOST_WARNINGS) {
        reporter.write(&format!("doc-cc: warning: {}\n", describe(hazard)));
    }
    if hazards.len() > MOST_WARNINGS {
        reporter.write(&format!(
            "doc-cc: warning: `--scan-errata` lists all {} hazards\n",
            hazards.len()
        ));
    }
}

/// `--scan-errata`: prints the hazards in each input, and fails if there is any.
pub(crate) fn scan(command: &Command) -> Result<(), String> {
    let errata = chosen(command)
        .ok_or("`--scan-errata` needs `-mfix-ut699`, `-mfix-ut700` or `-mfix-gr712rc`")?;
    let mut count = 0;
    for path in command.inputs.iter().filter_map(InputFile::path) {
        let name = printable(path.as_os_str().as_encoded_bytes());
        let hazards =
            errata.scan(&link::read_file(path)?).map_err(|error| format!("{name}: {error}"))?;
        let lines: String =
            hazards.iter().map(|it| format!("{name}: {}\n", describe(it))).collect();
        output::print(lines.as_bytes())?;
        count += hazards.len();
    }
    match count {
        0 => Ok(()),
        1 => Err("the code has 1 hazard".into()),
        _ => Err(format!("the code has {count} hazards")),
    }
}
