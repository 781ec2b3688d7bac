//! The commands for firmware on a board.

use std::fmt::Write;

use super::table::{Command, command};
use super::text::columns;
use super::{Arguments, Console, Reply};
use crate::Result;

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("info devices", &[], "", list_devices,
        "Show the board's time, and the registers of its devices. Looking at a register, here or \
         with `print` or `x`, never has the side effect of reading it."),
    command("set seed", &[], "N", set_seed,
        "Delay the timers of the next `run` by N cycles, so that interrupts come at other instructions."),
    command("set machine", &[], "linux|leon3|auto", set_machine,
        "Choose what the next `run` runs on. With `auto`, that follows from the executable's addresses."),
];

/// These commands' settings, each with its value as `set` would take it.
pub(super) fn settings(console: &Console) -> [(&'static str, String); 2] {
    let hardware = console.session.hardware();
    let machine = hardware.platform.map_or("auto".into(), |it| it.to_string());
    [("machine", machine), ("seed", hardware.timer_seed.to_string())]
}

/// The fields of `%psr`, such as `nZvc EF PIL=0 S PS ET CWP=3`. Capitals are the codes that are set.
pub(super) fn describe_status(psr: u32) -> String {
    let is_set = |bit: u32| psr >> bit & 1 == 1;
    let code =
        |(bit, name): (u32, char)| if is_set(bit) { name.to_ascii_uppercase() } else { name };
    let codes: String =
        [(23, 'n'), (22, 'z'), (21, 'v'), (20, 'c')].into_iter().map(code).collect();
    let [fpu, supervisor, previous, traps] = [(12, " EF"), (7, " S"), (6, " PS"), (5, " ET")]
        .map(|(bit, name)| if is_set(bit) { name } else { "" });
    format!("{codes}{fpu} PIL={}{supervisor}{previous}{traps} CWP={}", psr >> 8 & 15, psr & 31)
}

fn list_devices(console: &mut Console, _: Arguments) -> Result<Reply> {
    let (devices, time) = console.session.devices()?;
    let mut text = format!("The board has run for {:.6} s.\n", time.as_secs_f64());
    for device in devices {
        let interrupts: String = device.interrupts.map(|it| format!(", interrupt {it}")).collect();
        _ = writeln!(text, "{} at {:#x}{interrupts}", device.name, device.address);
        let rows = device.registers.into_iter().map(|it| {
            vec![
                format!("  +{:#04x}", it.offset),
                it.name,
                format!("{:#010x}", it.value),
                it.meaning,
            ]
        });
        text += &columns(&rows.collect::<Vec<_>>());
    }
    Ok(Reply::Text(text))
}

fn set_seed(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut hardware = console.session.hardware();
    hardware.timer_seed = console.number(arguments.text)?;
    console.session.set_hardware(hardware);
    Ok(Reply::Nothing)
}

fn set_machine(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut hardware = console.session.hardware();
    hardware.platform = (arguments.text != "auto").then(|| arguments.text.parse()).transpose()?;
    console.session.set_hardware(hardware);
    Ok(Reply::Nothing)
}
