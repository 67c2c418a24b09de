//! Files as editors and other systems save them are optimized like clean ones, and keep their own bytes.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use crate::support::*;

const CLEAN: &str = r#"/* Sums a TEXT. */
#include <stdio.h>

#define LIMIT \
    (50)

// Adds one TEXT to the total.
static void gather(int *total, int step)
{
    if (step > 2) {
        *total += step; /* a TEXT */
    }
}

int main(void)
{
    int round, sums[1], total = 0;

    for (round = 0; round < LIMIT; round++)
        gather(&total, round * (int)sizeof "TEXT");
    sums[0] = total;
    printf("TEXT: %d\n", sums[0]);
    return 0;
}
"#;

type Variant = (&'static str, fn(&str) -> Vec<u8>);

fn with_text(text: &str, bytes: &[u8]) -> Vec<u8> {
    text.split("TEXT").map(str::as_bytes).collect::<Vec<_>>().join(bytes)
}

/// The result must be the clean file's, saved in the same way.
const SAVED: [Variant; 8] = [
    ("byte-order mark", |text| format!("\u{feff}{text}").into()),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("no final newline", |text| text.trim_end().into()),
    ("tabs", |text| text.replace("    ", "\t").into()),
    ("form feed", |text| text.replace("\n#define", "\x0c\n#define").into()),
    ("UTF-8", |text| with_text(text, "née".as_bytes())),
    ("Latin-1", |text| with_text(text, b"\xe9t\xe9s")),
    ("Shift-JIS", |text| with_text(text, b"\x8d\x87\x8c\x76")),
];

/// The same steps must be taken, and the result must hold these bytes.
const WRITTEN: [(Variant, &[u8]); 7] = [
    (("CR", |text| text.replace('\n', "\r").into()), b"\r    return 0;\r}\r"),
    (
        ("spliced lines", |text| text.replace("printf", "pri\\\nntf").replace("+=", "+\\\n=").into()),
        b"pri\\\nntf",
    ),
    (
        ("digraphs", |text| {
            let pairs = [("{", "<%"), ("}", "%>"), ("[", "<:"), ("]", ":>"), ("#", "%:")];
            pairs.iter().fold(text.to_owned(), |text, (plain, digraph)| text.replace(plain, digraph)).into()
        }),
        b"%:include",
    ),
    (("UTF-8 names", |text| text.replace("total", "größe").into()), "größe = 0".as_bytes()),
    (("escaped names", |text| text.replace("round", "\\u00e9tape").into()), b"\\u00e9tape < LIMIT"),
    (
        ("a generated parser", |text| {
            let text = text.replace("\n// Adds", "\n#line 70 \"grammar.y\"\n// Adds");
            text.replace("\nint main", "\n#line 5 \"parser.c\"\nint main").into()
        }),
        b"#line 70 \"grammar.y\"\n",
    ),
    // The second byte of this character is a backslash.
    (("Shift-JIS with 0x5C", |text| with_text(text, b"\x95\x5c\x5c!!")), b"/* Sums a \x95\x5c\x5c!!. */"),
];

fn optimized(name: &OsStr, bytes: &[u8]) -> Checked<(Vec<u8>, Vec<String>)> {
    let scratch = Scratch::new();
    let input = scratch.write(name, bytes);
    let result = try_optimize(&input, "--profile simple")?;
    result.behaves_like(&build_and_run("cc", &[&input])?, "cc")?;
    Ok((fs::read(&result.output).unwrap(), result.report.steps.into_iter().map(|step| step.pass).collect()))
}

fn clean_result() -> (String, Vec<String>) {
    let (bytes, steps) = must(optimized("clean.c".as_ref(), CLEAN.as_bytes()));
    assert!(!steps.is_empty());
    (String::from_utf8(bytes).unwrap(), steps)
}

#[test]
fn the_result_is_saved_as_the_input_was() {
    let (clean, _) = clean_result();
    check_all(&SAVED, |(name, save)| {
        let (result, _) = optimized("saved.c".as_ref(), &save(CLEAN))?;
        let shown = |bytes: &[u8]| bytes.escape_ascii().to_string().replace("\\n", "\n");
        let difference = unified_diff(&shown(&save(&clean)), &shown(&result));
        (result == save(&clean)).then_some(()).ok_or(format!("{name}:\n{difference}"))
    });
}

#[test]
fn unusual_spellings_take_the_same_steps() {
    let (_, clean_steps) = clean_result();
    check_all(&WRITTEN, |((name, write), kept)| {
        let (result, steps) = optimized("written.c".as_ref(), &write(CLEAN))?;
        let is_kept = result.windows(kept.len()).any(|window| window == *kept);
        let failure = format!("{name}: {steps:?}, not {clean_steps:?}\n{}", String::from_utf8_lossy(&result));
        (is_kept && steps == clean_steps).then_some(()).ok_or(failure)
    });
}

#[test]
fn any_file_name_will_do() {
    let (clean, _) = clean_result();
    let names: [&[u8]; 4] =
        [b"two words.c", b"quote\"and\\slash.c", "größe $(x) 'y'.c".as_bytes(), b"caf\xe9.c"];
    check_all(&names, |name| {
        let (result, _) = optimized(OsStr::from_bytes(name), CLEAN.as_bytes())?;
        (result == clean.as_bytes())
            .then_some(())
            .ok_or(format!("{} is treated otherwise", name.escape_ascii()))
    });
}

#[test]
fn a_file_with_no_code_comes_back_as_it_is() {
    for text in ["", "\n", "\u{feff}", "/* only this */", "#define A 1"] {
        let scratch = Scratch::new();
        assert_eq!(optimize(&scratch.write("empty.c", text), "").text, text);
    }
}

#[test]
fn utf_16_is_named() {
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let scratch = Scratch::new();
            let file = scratch.write("wide.c", text.encode_utf16().flat_map(order).collect::<Vec<_>>());
            let outcome = run(derefc("opt").arg(file));
            assert!(outcome.status.code() == Some(1) && outcome.stderr.contains("UTF-16"), "{outcome:?}");
        }
    }
}
