//! Turns the machine description into selection tables.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

const DESCRIPTION: &str = "src/select/sparc.burs";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={DESCRIPTION}");
    let machine = doc_burs::Machine::new(&fs::read_to_string(DESCRIPTION)?)
        .map_err(|error| format!("{DESCRIPTION}: {error}"))?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("tables.rs"), machine.rust())?)
}
