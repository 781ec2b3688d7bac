//! Finds out whether the terminal's background is dark or light.
//!
//! The terminal is asked, but never waited for: some do not answer. The answer comes among the keys,
//! as Alt-], `11;rgb:RRRR/GGGG/BBBB`, and Alt-\ or Ctrl-G.

use ratatui::crossterm::event::Event;

use super::Input;
use crate::tui::keys;
use crate::tui::palette::Background;

pub(crate) const QUESTION: &str = "\x1b]11;?\x1b\\";
const PREFIX: &str = "11;rgb";
/// Longer text is no answer.
const MAX_ANSWER: usize = 40;

/// Takes the terminal's answer out of the stream of keys.
#[derive(Default)]
pub(crate) struct AnswerFilter {
    /// What has come of an answer so far.
    answer: Option<String>,
}

impl AnswerFilter {
    /// What an event means, unless it only adds to an answer.
    pub(crate) fn pass(&mut self, event: Event) -> Option<Input> {
        let Some(key) = event.as_key_press_event() else { return Some(Input::Event(event)) };
        let name = keys::name(key);
        match (self.answer.take(), name.as_str()) {
            (_, "Alt-]") => self.answer = Some(String::new()),
            (Some(answer), "Alt-\\" | "Ctrl-G") => {
                return of_answer(&answer).map(Input::Background);
            }
            (Some(answer), _) if name.len() == 1 && could_be_answer(&(answer.clone() + &name)) => {
                self.answer = Some(answer + &name);
            }
            _ => return Some(Input::Event(event)),
        }
        None
    }
}

/// What `COLORFGBG` says, which some terminals set to the indices of their two colours.
pub(crate) fn of_environment() -> Background {
    let colours = std::env::var("COLORFGBG").unwrap_or_default();
    match colours.rsplit(';').next().and_then(|index| index.parse::<u8>().ok()) {
        Some(0..=6 | 8) => Background::Dark,
        Some(7 | 9..=15) => Background::Light,
        _ => Background::Unknown,
    }
}

fn could_be_answer(text: &str) -> bool {
    PREFIX.starts_with(text) || text.starts_with(PREFIX) && text.len() <= MAX_ANSWER
}

fn of_answer(answer: &str) -> Option<Background> {
    // A channel has one to four hexadecimal digits, and the first is precise enough.
    let mut channels = answer.split_once(':')?.1.split('/');
    let mut next = || channels.next()?.chars().next()?.to_digit(16);
    let (red, green, blue) = (next()?, next()?, next()?);
    let brightness = (3 * red + 6 * green + blue) / 10;
    Some(if brightness < 8 { Background::Dark } else { Background::Light })
}
