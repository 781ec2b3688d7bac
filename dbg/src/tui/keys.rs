//! The one key map. It supplies dispatch, the hints at the foot of the screen and the help page.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::layout::Zoom;
use super::panes::PaneId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// Carries out a command of the command table.
    Command(&'static str),
    /// Starts the program afresh. During a run, the user must confirm this and the next.
    Restart,
    Quit,
    /// `run` or `continue`, whichever applies.
    Go,
    ToggleBreakpoint,
    RunToCursor,
    Move(Move),
    Left,
    Right,
    Activate,
    Delete,
    ToggleEnabled,
    Condition,
    Explain,
    Edit,
    ChangeValue,
    AddDisplay,
    Watch,
    LastChange,
    Coverage,
    Hexadecimal,
    ZoomIn,
    ZoomOut,
    SwitchAxis,
    Search,
    NextMatch,
    PreviousMatch,
    GoToCurrent,
    Open,
    FocusCommandLine,
    LeaveCommandLine,
    NextPane,
    PreviousPane,
    Zoom(Zoom),
    /// Moves the pane's border by some columns and rows.
    MoveBorder(i16, i16),
    ResetSizes,
    Help,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    By(isize),
    Pages(isize),
    First,
    Last,
}

pub(crate) struct Binding {
    /// As [`name`] spells them.
    pub keys: &'static [&'static str],
    pub action: Action,
    /// For the foot of the screen; empty if it is not hinted there.
    pub hint: &'static str,
    pub help: &'static str,
}

pub(crate) struct Group {
    pub title: &'static str,
    /// The pane that must have the focus, if any.
    pub pane: Option<PaneId>,
    pub bindings: &'static [Binding],
}

const fn bind(
    keys: &'static [&'static str],
    action: Action,
    hint: &'static str,
    help: &'static str,
) -> Binding {
    Binding { keys, action, hint, help }
}

#[rustfmt::skip]
pub(crate) const GROUPS: &[Group] = &[
    Group { title: "Running", pane: None, bindings: &[
        bind(&["F5", "c"], Action::Go, "run", "run, or continue"),
        bind(&["F6", "n", "F10"], Action::Command("next"), "next", "next statement, over calls"),
        bind(&["F7", "s", "F11"], Action::Command("step"), "step", "next statement, into calls"),
        bind(&["F8", "f"], Action::Command("finish"), "finish", "finish this call"),
        bind(&["F9", "b"], Action::ToggleBreakpoint, "break", "set or delete a breakpoint"),
        bind(&["F4", "t"], Action::RunToCursor, "", "run to the cursor's line"),
        bind(&["i"], Action::Command("stepi"), "", "one instruction"),
        bind(&["r"], Action::Restart, "", "start afresh"),
    ] },
    Group { title: "Going backwards", pane: None, bindings: &[
        bind(&["Shift-F5", "C"], Action::Command("reverse-continue"), "", "to the last breakpoint"),
        bind(&["Shift-F6", "N"], Action::Command("reverse-next"), "", "a statement, over calls"),
        bind(&["Shift-F7", "S"], Action::Command("reverse-step"), "", "a statement, into calls"),
        bind(&["Shift-F8", "F"], Action::Command("reverse-finish"), "", "to before this call"),
        bind(&["I"], Action::Command("reverse-stepi"), "", "one instruction"),
    ] },
    Group { title: "Getting around", pane: None, bindings: &[
        bind(&["Esc"], Action::LeaveCommandLine, "", "command line, or back to the panes"),
        bind(&[":"], Action::FocusCommandLine, "", "command line"),
        bind(&["Tab"], Action::NextPane, "", "next pane; 1-8, Alt-1-8 pick one"),
        bind(&["Shift-Tab"], Action::PreviousPane, "", "previous pane"),
        bind(&["Ctrl-O", "o"], Action::Open, "", "open a file or function"),
        bind(&["Ctrl-F", "/"], Action::Search, "", "search the source; :12 goes to line 12"),
        bind(&["."], Action::GoToCurrent, "", "back to the current line"),
        bind(&["u"], Action::Command("up"), "", "the caller's frame"),
        bind(&["d"], Action::Command("down"), "", "the callee's frame"),
        bind(&["Up", "k"], Action::Move(Move::By(-1)), "", "up a row"),
        bind(&["Down", "j"], Action::Move(Move::By(1)), "", "down a row"),
        bind(&["PgUp"], Action::Move(Move::Pages(-1)), "", "up a page"),
        bind(&["PgDn"], Action::Move(Move::Pages(1)), "", "down a page"),
        bind(&["Home", "g"], Action::Move(Move::First), "", "first row"),
        bind(&["End", "G"], Action::Move(Move::Last), "", "last row"),
        bind(&["F1", "?"], Action::Help, "", "this page"),
        bind(&["Ctrl-D", "q"], Action::Quit, "", "quit"),
    ] },
    Group { title: "Source", pane: Some(PaneId::Source), bindings: &[
        bind(&["w"], Action::Explain, "why", "what the optimizer did to the line"),
        bind(&["e"], Action::Edit, "edit", "open the line in $EDITOR"),
        bind(&["#"], Action::Coverage, "", "how often each line has run"),
        bind(&["]"], Action::NextMatch, "", "next match, or build error"),
        bind(&["["], Action::PreviousMatch, "", "previous match, or build error"),
        bind(&["Left", "h"], Action::Left, "", "scroll left"),
        bind(&["Right", "l"], Action::Right, "", "scroll right"),
    ] },
    Group { title: "Variables", pane: Some(PaneId::Variables), bindings: &[
        bind(&["Enter", "Space"], Action::Activate, "unfold", "unfold, or fold"),
        bind(&["Right", "l"], Action::Right, "", "unfold"),
        bind(&["Left", "h"], Action::Left, "", "fold, or go to the whole"),
        bind(&["w"], Action::Explain, "why", "where the value came from"),
        bind(&["="], Action::ChangeValue, "set", "change the value"),
        bind(&["a"], Action::AddDisplay, "add", "add an expression"),
        bind(&["Del", "Backspace"], Action::Delete, "", "remove an added expression"),
        bind(&["W"], Action::Watch, "watch", "stop when the value changes"),
        bind(&["<"], Action::LastChange, "last", "go back to its last change"),
        bind(&["x"], Action::Hexadecimal, "hex", "hexadecimal, or decimal"),
    ] },
    Group { title: "Ranges", pane: Some(PaneId::Ranges), bindings: &[
        bind(&["Left", "h"], Action::Left, "earlier", "look at an earlier position"),
        bind(&["Right", "l"], Action::Right, "later", "look at a later position"),
        bind(&["+", "="], Action::ZoomIn, "zoom", "zoom in"),
        bind(&["-"], Action::ZoomOut, "", "zoom out"),
        bind(&["a"], Action::SwitchAxis, "axis", "by address, or by line"),
        bind(&["Enter"], Action::Activate, "", "list the variable's ranges"),
    ] },
    Group { title: "Stack", pane: Some(PaneId::Stack), bindings: &[
        bind(&["Enter"], Action::Activate, "select", "select the frame"),
    ] },
    Group { title: "Breaks", pane: Some(PaneId::Breakpoints), bindings: &[
        bind(&["Space"], Action::ToggleEnabled, "on/off", "enable, or disable"),
        bind(&["Del", "Backspace"], Action::Delete, "delete", "delete"),
        bind(&["e"], Action::Condition, "if", "edit the condition"),
        bind(&["Enter"], Action::Activate, "", "show its line"),
    ] },
    Group { title: "Asm", pane: Some(PaneId::Disassembly), bindings: &[
        bind(&["Enter"], Action::Activate, "source", "show the instruction's line"),
    ] },
    Group { title: "Sizes", pane: None, bindings: &[
        bind(&["F2", "z"], Action::Zoom(Zoom::Enlarged), "", "enlarge the pane, or shrink it"),
        bind(&["F3", "Z"], Action::Zoom(Zoom::Full), "full", "give it the full screen, or go back"),
        bind(&["Alt-Left", "H"], Action::MoveBorder(-4, 0), "", "move its border left"),
        bind(&["Alt-Right", "L"], Action::MoveBorder(4, 0), "", "move its border right"),
        bind(&["Alt-Up", "K"], Action::MoveBorder(0, -1), "", "move its border up"),
        bind(&["Alt-Down", "J"], Action::MoveBorder(0, 1), "", "move its border down"),
        bind(&["Alt-0", "0"], Action::ResetSizes, "", "let the contents decide again"),
    ] },
];

/// What a key does while a pane has the focus.
pub(crate) fn action(key: KeyEvent, focus: PaneId) -> Option<Action> {
    let name = name(key);
    bindings(focus)
        .find(|binding| binding.keys.contains(&name.as_str()))
        .map(|binding| binding.action)
}

/// The keys to hint at, each with a word. Where text is typed, letters are not available.
pub(crate) fn hints(
    focus: PaneId,
    is_live: bool,
) -> impl Iterator<Item = (&'static str, &'static str)> {
    // The source is where one steps. Any other pane is visited for its own keys, so those go first.
    let mut groups: Vec<_> = groups(focus).collect();
    groups.sort_by_key(|group| group.pane.is_none_or(|pane| pane == PaneId::Source));
    let bindings = groups.into_iter().flat_map(|group| group.bindings);
    bindings.filter(|binding| !binding.hint.is_empty()).map(move |binding| {
        let letter = binding.keys.iter().find(|key| key.len() == 1 && !focus.takes_text());
        let word = if binding.action == Action::Go && is_live { "cont" } else { binding.hint };
        (*letter.unwrap_or(&binding.keys[0]), word)
    })
}

fn groups(focus: PaneId) -> impl Iterator<Item = &'static Group> {
    GROUPS.iter().filter(move |group| group.pane.is_none_or(|pane| pane == focus))
}

fn bindings(focus: PaneId) -> impl Iterator<Item = &'static Binding> {
    groups(focus).flat_map(|group| group.bindings)
}

/// A key as the help page spells it.
pub(crate) fn name(key: KeyEvent) -> String {
    let held = |modifier| key.modifiers.contains(modifier);
    match key.code {
        KeyCode::Char(letter) if held(KeyModifiers::CONTROL) => {
            format!("Ctrl-{}", letter.to_ascii_uppercase())
        }
        KeyCode::Char(letter) if held(KeyModifiers::ALT) => {
            format!("Alt-{}", letter.to_ascii_uppercase())
        }
        KeyCode::Char(' ') => "Space".into(),
        KeyCode::Char(letter) => letter.into(),
        KeyCode::F(number) if held(KeyModifiers::SHIFT) => format!("Shift-F{number}"),
        KeyCode::F(number) => format!("F{number}"),
        KeyCode::BackTab => "Shift-Tab".into(),
        KeyCode::PageUp => "PgUp".into(),
        KeyCode::PageDown => "PgDn".into(),
        KeyCode::Delete => "Del".into(),
        arrow @ (KeyCode::Left | KeyCode::Right | KeyCode::Up | KeyCode::Down)
            if held(KeyModifiers::ALT) =>
        {
            format!("Alt-{arrow:?}")
        }
        other if held(KeyModifiers::CONTROL) => format!("Ctrl-{other:?}"),
        other => format!("{other:?}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_has_two_meanings_in_one_pane() {
        for pane in PaneId::ALL {
            let mut keys: Vec<_> = bindings(pane).flat_map(|binding| binding.keys).collect();
            keys.sort_unstable();
            assert_eq!(keys.windows(2).find(|pair| pair[0] == pair[1]), None, "in {pane:?}");
        }
    }
}
