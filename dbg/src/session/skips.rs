//! The functions that `step` passes over, with all that they call.

use regex_lite::Regex;

use super::Session;
use super::lineage::Lineage;
use crate::Result;
use crate::program::Site;

/// Stands for the functions that match both of its patterns.
pub(crate) struct Skip {
    pub number: u32,
    pub enabled: bool,
    /// As the user is shown it, such as `function push`.
    pub subject: String,
    pub function: Option<Regex>,
    /// For the path of the function's file.
    pub file: Option<Regex>,
}

#[derive(Default)]
pub(crate) struct Skips {
    pub all: Vec<Skip>,
    last_number: u32,
}

impl Skips {
    /// Gives the new one's number.
    pub(crate) fn add(
        &mut self,
        subject: String,
        function: Option<Regex>,
        file: Option<Regex>,
    ) -> u32 {
        self.last_number += 1;
        self.all.push(Skip { number: self.last_number, enabled: true, subject, function, file });
        self.last_number
    }

    pub(crate) fn get_mut(&mut self, number: u32) -> Result<&mut Skip> {
        let found = self.all.iter_mut().find(|skip| skip.number == number);
        found.ok_or_else(|| format!("no skip {number}").into())
    }

    pub(super) fn are_in_force(&self) -> bool {
        self.all.iter().any(|skip| skip.enabled)
    }
}

impl Session {
    pub(crate) fn skips(&mut self) -> &mut Skips {
        &mut self.skips
    }

    /// Whether `step` passes over some statements, which it tells by the frames that it began in.
    pub(super) fn steps_need_lineage(&self) -> bool {
        self.skips.are_in_force() || self.process.is_firmware()
    }

    /// Whether the innermost frame is that of a skipped function, or is called from one that is not
    /// in the lineage.
    pub(super) fn is_in_skipped_call(&mut self, lineage: &Lineage) -> bool {
        for level in (0..).take_while(|_| self.skips.are_in_force()) {
            let Some(frame) = self.process.frame(level) else { break };
            if level > 0 && lineage.level_of(&mut self.process, level).is_some() {
                break;
            }
            if frame.site().is_some_and(|site| self.is_skipped(site)) {
                return true;
            }
        }
        false
    }

    fn is_skipped(&self, site: Site) -> bool {
        let routine = self.program.routine_of(site).1;
        let path = &self.program.files[self.program.line(site.0, routine.location).file].path;
        self.skips.all.iter().filter(|skip| skip.enabled).any(|skip| {
            skip.function.as_ref().is_none_or(|it| it.is_match(&routine.name))
                && skip.file.as_ref().is_none_or(|it| it.is_match(&path.to_string_lossy()))
        })
    }
}
