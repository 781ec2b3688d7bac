//! Keeps the panes in step with builds: a new program, or the errors of one that failed.

use std::sync::Arc;

use super::{App, Overlay};
use crate::tui::layout::Needs;
use crate::tui::panes::{BuildErrors, PaneId};
use crate::{Poll, Reply};

impl App<'_> {
    /// Call this after each poll, before anything is done with the lines of the old program.
    pub(super) fn follow_builds(&mut self, poll: &Poll) {
        let session = &mut self.console.session;
        let old = std::mem::replace(&mut self.program, session.program().clone());
        // A change to the running program adds code to the same executable.
        if !Arc::ptr_eq(&old.executable, &self.program.executable) {
            self.panes.forget_program(&old, session);
            self.overlay.take_if(|it| matches!(it, Overlay::Picker(_) | Overlay::Search(..)));
            (self.needs, self.reason, self.frame_to_select) = (Needs::default(), None, None);
        }
        let diagnostics = self.console.diagnostics();
        let is_repeated = match (poll, diagnostics.first()) {
            (Poll::Reply(Ok(Reply::Text(text))), Some(first)) => text.contains(&first.message),
            _ => false,
        };
        if diagnostics != self.diagnostics || is_repeated {
            self.diagnostics = diagnostics.into();
            self.panes.build_errors = BuildErrors::new(diagnostics);
            self.has_build_failed = self.panes.build_errors.is_some();
        }
        // The source pane has the same messages, and needs the room.
        if matches!(poll, Poll::Idle) && std::mem::take(&mut self.has_build_failed) {
            self.panes.console.shrink();
            self.arrangement.zoom.take_if(|(pane, _)| *pane != PaneId::Source);
        }
    }
}
