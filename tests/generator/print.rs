//! `cargo run --example generate SEED` prints the generated program for a seed. `--only KINDS` or `--without KINDS`
//! may follow, with names such as `threads,shadows`, or `none`.

#[path = "mod.rs"]
mod generator;

use std::process::ExitCode;

use generator::{Kind, generate, kinds_for};

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let Some(program) = program_for(&arguments.iter().map(String::as_str).collect::<Vec<_>>()) else {
        eprintln!("usage: generate SEED [--only KINDS | --without KINDS]");
        eprintln!("KINDS is `none`, or some of {}", Kind::ALL.map(name_of).join(","));
        return ExitCode::from(2);
    };
    print!("{program}");
    ExitCode::SUCCESS
}

fn program_for(arguments: &[&str]) -> Option<String> {
    let seed = arguments.first()?.parse().ok()?;
    let kinds = match arguments[1..] {
        [] => kinds_for(seed, &[]),
        ["--only", names] => kinds_named(names)?,
        ["--without", names] => kinds_for(seed, &kinds_named(names)?),
        _ => return None,
    };
    Some(generate(seed, &kinds))
}

fn kinds_named(names: &str) -> Option<Vec<Kind>> {
    let kind_named = |name| Kind::ALL.into_iter().find(|&kind| name_of(kind) == name);
    names.split(',').filter(|&name| name != "none").map(kind_named).collect()
}

fn name_of(kind: Kind) -> String {
    format!("{kind:?}").to_lowercase()
}
