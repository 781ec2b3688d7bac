//! Works out what flags, pragmas and attributes ask of a function's code.

use doc_cpp::{IGNORED_REQUEST, OptimizeFlag, Span};
use doc_ir::{Requests, StackProtector};

use super::Parser;
use crate::tree::{Attributes, ObjectId};

impl Parser<'_> {
    /// For the function whose body has just been read, from the token with the index `start`.
    pub(super) fn requests_of(&mut self, function: ObjectId, start: usize) -> Requests {
        let accesses_environment = self.accesses_environment(start);
        let attributes = &self.check.program.objects[function].attributes;
        let mut requests = self.requests;
        requests.unoptimized = !attributes.optimized.unwrap_or(self.unit.optimizes_at(start));
        requests.strict_float |= accesses_environment || attributes.strict_float;
        requests.protector = match (attributes.protector, requests.protector) {
            (Some(protector), _) => protector,
            (None, StackProtector::Never) => StackProtector::Never,
            (None, _) if attributes.stack_protect => StackProtector::Always,
            (None, usual) => usual,
        };
        requests
    }

    /// Whether `FENV_ACCESS` is on anywhere in that body. Its own pragmas end with it.
    fn accesses_environment(&mut self, start: usize) -> bool {
        let mut is_on_inside = false;
        while let Some((&(token, is_on), later)) = self.float_pragmas.split_first()
            && token < self.position
        {
            if token <= start {
                self.is_float_strict = is_on;
            } else {
                is_on_inside |= is_on;
            }
            self.float_pragmas = later;
        }
        self.is_float_strict || is_on_inside
    }

    /// Obeys one argument of the attribute `optimize`.
    pub(super) fn optimize_request(&mut self, request: String, span: Span, into: &mut Attributes) {
        for (word, flag) in OptimizeFlag::all_in(&request) {
            match flag {
                OptimizeFlag::Optimize(is_on) => into.optimized = Some(is_on),
                OptimizeFlag::Protector(true) => into.protector = Some(StackProtector::Always),
                OptimizeFlag::Protector(false) => into.protector = Some(StackProtector::Never),
                OptimizeFlag::StrictFloat => {
                    (into.strict_float, self.check.keeps_float_operations) = (true, true)
                }
                OptimizeFlag::Unknown => {
                    let message = format!("'{word}' in the attribute 'optimize' is ignored");
                    self.check.diagnostics.caution(IGNORED_REQUEST, span, message);
                }
                _ => {}
            }
        }
        self.check.program.optimize_attributes.push(request);
    }
}
