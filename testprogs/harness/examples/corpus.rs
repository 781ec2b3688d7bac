//! Writes each harness's samples where `cargo fuzz run` looks for its first inputs.

use std::fs;
use std::path::Path;

fn main() -> std::io::Result<()> {
    for harness in doc_harness::ALL {
        let folder =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../fuzz/corpus").join(harness.name);
        fs::create_dir_all(&folder)?;
        for (index, sample) in (harness.samples)().iter().enumerate() {
            fs::write(folder.join(format!("sample-{index}")), sample)?;
        }
    }
    Ok(())
}
