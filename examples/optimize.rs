//! Optimizes C files through the library, and prints each step and the diff.
//!
//!     cargo run --example optimize -- examples/swap.c

use std::io::Write;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let optimized = derefc::Optimizer::new().compiler("cc -O0").optimize(std::env::args_os().skip(1))?;
    for step in &optimized.steps {
        println!("{}:{}: {}: {}", step.file.display(), step.line, step.pass, step.message);
    }
    for file in &optimized.files {
        std::io::stdout().write_all(&file.diff)?;
    }
    Ok(())
}
