//! Damaged compilation databases and response files give a result or an error, and never a panic or a hang.

use crate::generator::random::Random;
use crate::support::*;

const DATABASE: &str = r#"[{"directory": ".", "file": "a.c", "command": "cc -DA='1 2' -Wp,-MD,a.d,-DB @flags -x c -c a.c"},
{"directory": "sub/..", "file": "./b.c", "arguments": ["ccache", "cc", "-I", "x", "--std=c99", "-o", "b.o", "b.c"]}]"#;

const RESPONSE: &str = "-O2 '-DC=\"a b\"' -include x\\ y.h -Wp,-U,C -Xclang -MF --output=z @more\n";

const PIECES: [&str; 20] = [
    "\"", "'", "\\", "\\\\", " ", ",", "=", "-", "--", "@", "@flags ", "\0", "\\u0000", "\\ud800", "\u{e9}",
    "[", "{", " -x", " -Wp,", "\n",
];

fn damaged(text: &str, random: &mut Random) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..random.below(4) {
        let start = random.below(bytes.len() + 1);
        let stretch = start..bytes.len().min(start + random.below(8));
        let replacement = match random.below(4) {
            0 => Vec::new(),
            1 => bytes[stretch.clone()].repeat(3),
            2 => vec![128 + random.below(128) as u8],
            _ => random.pick(&PIECES).as_bytes().to_vec(),
        };
        bytes.splice(stretch, replacement);
    }
    bytes
}

#[test]
fn damaged_commands_never_panic_or_hang() {
    let seeds: Vec<u64> = share(0..300, 0);
    check_all(&seeds.chunks(50).collect::<Vec<_>>(), |seeds| {
        let project =
            Project::new(&[("a.c", "int a;\n"), ("b.c", "int b;\n"), ("more", "-DD"), ("sub/x", "")]);
        // The only program on the `PATH` is a mock, so that no damaged command can do anything.
        project.install("cc", "printf '# 1 \"a.c\"\\n'");
        for &seed in *seeds {
            let mut random = Random::new(seed);
            project.write("compile_commands.json", damaged(DATABASE, &mut random));
            project.write("flags", damaged(RESPONSE, &mut random));
            for arguments in ["diff -q -p .", "cc cc @flags -c a.c"] {
                let mut command = derefc(arguments);
                command.current_dir(project.path("")).env("PATH", project.outside("bin"));
                let Outcome { status, stderr, .. } = run_with(&mut command, b"", PROGRAM_TIME_LIMIT)?;
                if status.code().is_none_or(|code| code > 1) || stderr.contains("internal error") {
                    return Err(format!("seed {seed}, derefc {arguments}: {status}\n{stderr}"));
                }
            }
        }
        Ok(())
    });
}
