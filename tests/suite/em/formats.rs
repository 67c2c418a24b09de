//! The readers and writers of `.e` and `.k` files.

use super::*;
use crate::generator::random::Random;

#[test]
fn modules_survive_both_formats() {
    check_all(&programs_for("em44"), |subject| {
        let scratch = Scratch::new();
        let text = scratch.write("first.e", emit("--emit em --passes none", &subject.path)?);
        let compact = emit("--emit em-compact --passes none", &text)?;
        let again = emit("--emit em --passes none", &scratch.write("second.k", compact))?;
        let same = again == read_text(&text).as_bytes();
        if same { Ok(()) } else { Err(format!("{} changed on the way", subject.path.display())) }
    });
}

#[test]
fn only_double_quotes_add_a_terminator() {
    let scratch = Scratch::new();
    let module = scratch.write("x.e", " mes 2,2,2\nwords\n con \"it's\",'\\'a\\\"',2*(3+4)\n");
    let written = String::from_utf8(must(emit("--emit em --passes none", &module))).unwrap();
    assert!(written.contains(r#" con 'it\'s\000','\'a"',14"#), "{written}");
}

/// Changes a few bytes, or whole stretches, of a valid module.
fn mutate(valid: &[u8], random: &mut Random) -> Vec<u8> {
    const NUMBERS: [&[u8]; 6] =
        [b"0", b"-1", b"32768", b"2147483647", b"-9223372036854775808", b"\xf7\xff\xff\xff\x7f"];
    let mut bytes = valid.to_vec();
    for _ in 0..1 + random.below(3) {
        let at = random.below(bytes.len());
        let end = (at + 1 + random.below(24)).min(bytes.len());
        match random.below(6) {
            0 => bytes[at] = random.below(256) as u8,
            1 => bytes[at] = valid[random.below(valid.len())],
            2 => drop(bytes.splice(at..=at, random.pick(&NUMBERS).iter().copied())),
            3 => drop(bytes.drain(at + 1..end)),
            4 => {
                drop(bytes.splice(at..at, valid[random.below(valid.len())..].iter().copied().take(end - at)))
            }
            _ => bytes.truncate(bytes.len().min(at + 200)),
        }
    }
    bytes
}

/// What still reads goes through the passes too. `DEREFC_SEED=N` tries other changes.
#[test]
fn damaged_modules_never_panic_or_hang() {
    let first: u64 =
        std::env::var("DEREFC_SEED").map_or(0, |seed| seed.parse().expect("DEREFC_SEED is a number"));
    let seeds: Vec<u64> = (first * 1000..).take(120).collect();
    for (form, name) in [("em", "x.e"), ("em-compact", "x.k")] {
        let valid = must(emit(&format!("--emit {form} --passes none"), &repo_path("tests/em/gnu.c")));
        check_all(&seeds, |&seed| {
            let scratch = Scratch::new();
            let damaged = scratch.write(name, mutate(&valid, &mut Random::new(seed)));
            let outcome =
                run_with(derefc(&format!("opt --emit {form}")).arg(damaged), b"", PROGRAM_TIME_LIMIT)?;
            let is_calm = !outcome.stderr.contains("panicked") && !outcome.stderr.contains("internal error");
            match outcome.status.code() {
                Some(0) if is_calm => Ok(()),
                Some(1) if is_calm && outcome.stderr.contains(name) => Ok(()),
                _ => Err(format!("seed {seed} of {name} ended with {}: {}", outcome.status, outcome.stderr)),
            }
        });
    }
}
