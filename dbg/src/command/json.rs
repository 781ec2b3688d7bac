//! Renders replies for programs. `docs/debugger.md` lists the fields.

use serde_json::{Map, Value, json};

use super::Reply;
use super::reply::FrameReply;
use crate::{Breakpoint, FrameInfo, How, Program, Reason, Shown, SourceLine, StopReport};

type Object = Map<String, Value>;

impl Reply {
    /// One object, without the program's output.
    pub fn json(&self, program: &Program) -> Map<String, Value> {
        let mut object = Object::new();
        let mut put = |key: &str, value: Value| _ = object.insert(key.into(), value);
        match self {
            Reply::Nothing => {}
            Reply::Text(text) => put("text", json!(text)),
            Reply::Breakpoint(it) => return breakpoint(program, it),
            Reply::Breakpoints(all) => {
                put("list", all.iter().map(|it| breakpoint(program, it)).collect())
            }
            Reply::Stop { report, .. } => return stop(program, report),
            Reply::Value { shown, notes } => return with_notes(value(shown), notes),
            Reply::Variables(all) => put("variables", variables(all)),
            Reply::Displays(all) => put("displays", variables(all.iter().map(|(_, it)| it))),
            Reply::Frame(it) => return frame_with_variables(program, it),
            Reply::Frames { frames, damage, .. } => {
                put("frames", frames.iter().map(|it| frame_with_variables(program, it)).collect());
                damage.iter().for_each(|why| put("damage", json!(why)));
            }
            Reply::Registers(all) => {
                put("registers", all.iter().map(|(name, bits)| (&name[1..], *bits)).collect())
            }
        }
        object
    }

    /// As [`Reply::json`], with the `structure` of each value that is among `aggregates`.
    pub(crate) fn json_with_structures(
        &self,
        program: &Program,
        mut aggregates: Vec<(Shown, Value)>,
    ) -> Object {
        let mut object = Value::Object(self.json(program));
        for (pointer, shown) in self.values() {
            // Texts that are cut short can be equal, so they are matched in the order of showing.
            if let Some(index) = aggregates.iter().position(|(it, _)| it.value == shown.value)
                && let Some(Value::Object(fields)) = object.pointer_mut(&pointer)
            {
                fields.insert("structure".into(), aggregates.remove(index).1);
            }
        }
        if let Value::Object(fields) = object { fields } else { Object::new() }
    }

    /// The reply's values in the order of showing, each with the JSON pointer to its object.
    fn values(&self) -> Vec<(String, &Shown)> {
        match self {
            Reply::Value { shown, .. } => vec![(String::new(), shown)],
            Reply::Variables(all) => numbered("/variables", all),
            Reply::Displays(all) => numbered("/displays", all.iter().map(|(_, it)| it)),
            Reply::Stop { report, .. } => {
                let returned = report.returned.iter().map(|it| ("/returned".into(), it));
                returned
                    .chain(numbered("/displays", report.displays.iter().map(|(_, it)| it)))
                    .collect()
            }
            Reply::Frame(frame) => frame_values("", frame),
            Reply::Frames { frames, .. } => {
                let frames = frames.iter().enumerate();
                frames
                    .flat_map(|(index, it)| frame_values(&format!("/frames/{index}"), it))
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}

fn numbered<'a>(list: &str, all: impl IntoIterator<Item = &'a Shown>) -> Vec<(String, &'a Shown)> {
    all.into_iter().enumerate().map(|(index, shown)| (format!("{list}/{index}"), shown)).collect()
}

fn frame_values<'a>(pointer: &str, frame: &'a FrameReply) -> Vec<(String, &'a Shown)> {
    let arguments = numbered(&format!("{pointer}/arguments"), &frame.arguments);
    [arguments, numbered(&format!("{pointer}/locals"), &frame.locals)].concat()
}

/// An object of the fields that have a value.
fn object<const N: usize>(fields: [(&str, Option<Value>); N]) -> Object {
    fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
}

fn with_notes(mut object: Object, notes: &[String]) -> Object {
    object.extend((!notes.is_empty()).then(|| ("notes".into(), json!(notes))));
    object
}

fn line(program: &Program, line: Option<SourceLine>) -> Object {
    object([
        ("file", line.map(|it| json!(program.files[it.file].name))),
        ("line", line.map(|it| json!(it.line))),
    ])
}

fn breakpoint(program: &Program, breakpoint: &Breakpoint) -> Object {
    let mut fields = object([("breakpoint", Some(json!(breakpoint.number)))]);
    fields.extend(line(program, breakpoint.line));
    fields.extend(object([
        ("address", breakpoint.address.map(|it| json!(it))),
        ("eliminated", Some(json!(breakpoint.eliminated))),
        ("condition", breakpoint.condition.as_ref().map(|it| json!(it))),
        ("enabled", (!breakpoint.enabled).then_some(json!(false))),
        ("hits", (breakpoint.hits > 0).then(|| json!(breakpoint.hits))),
    ]));
    with_notes(fields, &breakpoint.notes)
}

/// The fields of a reply that reports a stop.
fn stop(program: &Program, report: &StopReport) -> Object {
    let (reason, signal, code) = match report.reason {
        Reason::Breakpoint => ("breakpoint", None, None),
        Reason::Step => ("step", None, None),
        Reason::Watchpoint => ("watchpoint", None, None),
        Reason::Signal { name, .. } => ("signal", Some(name), None),
        Reason::Interrupt => ("interrupt", None, None),
        Reason::Start => ("start", None, None),
        Reason::Exit { code, signal } => ("exit", signal, Some(code)),
    };
    let changes = report.changes.iter().map(|change| {
        let mut fields = object([
            ("breakpoint", (change.number != crate::session::LAST).then(|| json!(change.number))),
            ("old", Some(json!(change.old))),
            ("new", Some(json!(change.new))),
        ]);
        fields.extend(line(program, change.by));
        fields
    });
    let mut fields = object([
        ("stop", Some(json!(reason))),
        ("signal", signal.map(|it| json!(it))),
        ("code", code.map(|it| json!(it))),
        ("breakpoints", (!report.breakpoints.is_empty()).then(|| json!(report.breakpoints))),
    ]);
    fields.extend(report.frame.iter().flat_map(|it| frame(program, it)));
    fields.extend(object([
        ("eliminated", report.frame.as_ref().map(|it| json!(it.eliminated))),
        ("changes", (!report.changes.is_empty()).then(|| changes.collect())),
        ("returned", report.returned.as_ref().map(|it| value(it).into())),
        (
            "displays",
            (!report.displays.is_empty())
                .then(|| variables(report.displays.iter().map(|(_, it)| it))),
        ),
    ]));
    with_notes(fields, &report.notes)
}

fn frame(program: &Program, frame: &FrameInfo) -> Object {
    let mut fields = object([("function", Some(json!(frame.function)))]);
    fields.extend(line(program, frame.line));
    let candidates = frame.candidates.iter().map(|(function, place)| {
        json!({ "function": function, "file": program.files[place.file].name, "line": place.line })
    });
    fields.extend(object([
        ("column", frame.shares_line.then(|| json!(frame.column))),
        ("address", (frame.line.is_none() || frame.is_mid_statement).then(|| json!(frame.address))),
        ("inlined", frame.inlined.then_some(json!(true))),
        ("candidates", (!frame.candidates.is_empty()).then(|| candidates.collect())),
    ]));
    fields
}

fn frame_with_variables(program: &Program, reply: &FrameReply) -> Object {
    let mut fields = frame(program, &reply.info);
    fields.extend(object([
        ("arguments", (!reply.arguments.is_empty()).then(|| variables(&reply.arguments))),
        ("locals", (!reply.locals.is_empty()).then(|| variables(&reply.locals))),
    ]));
    fields
}

fn variables<'a>(all: impl IntoIterator<Item = &'a Shown>) -> Value {
    let named = all.into_iter().map(|shown| {
        let mut fields = object([("name", Some(json!(shown.name)))]);
        fields.extend(value(shown));
        fields
    });
    named.collect()
}

fn value(shown: &Shown) -> Object {
    let how = shown.value.as_ref().map(|_| shown.origin.how.unwrap_or(How::CONSTANT));
    let moved = &shown.origin.moved;
    object([
        ("value", Some(json!(shown.decimal.as_ref().or(shown.value.as_ref())))),
        ("text", shown.decimal.as_ref().map(|_| json!(shown.value))),
        ("how", how.map(|how| json!(how.to_string()))),
        ("why", shown.why.as_ref().map(|why| json!(why.to_string()))),
        ("update", moved.first().map(|it| json!(it.timing.to_string()))),
        ("notes", (!moved.is_empty()).then(|| moved.iter().map(|it| json!(it.message)).collect())),
    ])
}
