//! What the compiler does not see may stand between any two tokens. The printer must leave each such thing whole.

use crate::generator::generate;
use crate::generator::random::Random;
use crate::support::*;

const UNSEEN: [&str; 8] = [
    " NOTHING ",
    " NOTHING\n",
    " DROP(1,\n 2) ",
    " DROP(\"/*\", ')') ",
    " // comment\n",
    " /* long\n comment */ ",
    " \\\n \n#ifdef NEVER\n (\n#endif\n",
    "\n#ifdef NEVER\n }\n#endif\n",
];

/// Puts such text, `#define`s and the ends of `#if` groups after some of a program's punctuation.
fn scatter(program: &str, random: &mut Random) -> String {
    let mut text = "#define NOTHING\n#define DROP(a, b)\n".to_owned();
    let (mut defined, mut is_in_group) = (0, false);
    for line in program.split_inclusive('\n') {
        if line.contains(['#', '"', '\'']) || line.contains("/*") {
            text += line;
            continue;
        }
        for piece in line.split_inclusive([';', '{', '}', ',', ')']) {
            text += piece;
            if is_in_group && random.chance(30) {
                text += "\n#else\n junk\n#endif\n";
                is_in_group = false;
            } else if random.chance(4) {
                text += UNSEEN[random.below(UNSEEN.len())];
            } else if !is_in_group && random.below(150) == 0 {
                text += "\n#ifndef NEVER\n";
                is_in_group = true;
            } else if random.below(300) == 0 {
                text += &format!("\n#define KEPT_{defined}\n");
                defined += 1;
            }
        }
    }
    text += if is_in_group { "\n#endif\n" } else { "\n" };
    text.extend((0..defined).map(|number| format!("#ifndef KEPT_{number}\n#error lost\n#endif\n")));
    text
}

#[test]
fn comments_directives_and_empty_macros_may_stand_anywhere() {
    let ways = [
        "",
        "--whole-program --assume fixed-config",
        "--assume fixed-config --passes promote --promote value",
        "--assume fixed-config --reprint",
    ];
    let scratch = Scratch::new();
    check_all(&share(1..=16u64, 0), |&seed| {
        let text = scatter(&generate(seed, &[]), &mut Random::new(seed));
        let input = scratch.write(format!("scattered-{seed}.c"), text);
        let original = build_and_run("cc", &[&input])?;
        try_optimize(&input, ways[(seed as usize - 1) / 4])?.behaves_like(&original, "cc")
    });
}
