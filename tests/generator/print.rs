//! `cargo run --example generate SEED` prints the generated program for a seed.

#[path = "mod.rs"]
mod generator;

use std::process::ExitCode;

fn main() -> ExitCode {
    let Some(seed) = std::env::args().nth(1).and_then(|seed| seed.parse().ok()) else {
        eprintln!("usage: generate SEED");
        return ExitCode::from(2);
    };
    print!("{}", generator::generate(seed));
    ExitCode::SUCCESS
}
