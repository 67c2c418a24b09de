//! The instructions that no C compiler emits.

use super::*;

/// Code with `|` between its lines, and the word that it leaves. `W` and `P` are the word and pointer size.
const CASES: &[(&str, i32)] = &[
    ("loc 3|loc 4|loc W|adi", 7),
    ("loc 5|loc 2|exg W|sbi W", -3),
    ("loc 6|loc W|dus W|mli W", 36),
    ("loc 129|loc 2|rol W", 516),
    ("loc 516|loc 2|ror W", 129),
    ("loc 9|set 2*W|loc 9|inn 2*W", 1),
    ("loc 9|set 2*W|loc 8|inn 2*W", 0),
    ("lae cells|loc 0|lae bounds|lar W", 30),
    ("loc 77|lae cells|loc 1|lae bounds|sar W|lae cells|loc 1|lae bounds|aar W|loi W", 77),
    ("loc 2|lae bounds|rck W", 2),
    ("lae cells|loc W|los W", 20),
    ("loc 55|lae cells+W|loc W|sts W|loe cells+W", 55),
    ("lae cells|lal -2*W|loc 2*W|bls W|lol -W", 55),
    ("loc 1|loc 2|loc W|ass W", 1),
    ("lae cells+2*W|lae cells|sbs W|loc W|dvi W", 2),
    ("loc 41|stl -W|lxl 0|cal $inner|asp P|lfr W", 41),
    ("lxl 0|lpb|lxa 0|cmp", 0),
    ("lxl 0|cal $caller|asp P|lfr W", 0),
    ("loc 40|loc W|loc 8|cif|fef 8|stl -W|asp 8|lol -W", 6),
    ("loc 7|loc W|loc 8|cif|lae half|loi 8|fif 8|loc 8|loc W|cfi|stl -W|asp 8|lol -W", 3),
    ("loc 12|loc W|loc W|ciu|loc W|loc W|cui", 12),
    ("lim|loc 0|sim|lim|exg W|sim", 0),
    ("lpi $handler|sig|asp P|loc 130|trp|loe caught", 130),
    ("lin 8|lni|loe 0", 9),
];

const SUPPORT: &str = "mes 2,W,P
:cells|con 20,30,40
:bounds|rom -1,2,W
:half|rom 0.5F8
:caught|con 0
pro $inner,0|lxl 1|adp -W|loi W|ret W|end
pro $caller,0|lor 0|dch|lal 0|loi P|cmp|ret W|end
pro $handler,0|lol 0|ste caught|rtt|end
exp $main|pro $main,2*W";

/// A module whose status is the number of the first case that fails, or 0.
fn module(target: &str) -> String {
    let mut text = SUPPORT.to_owned();
    for (number, (code, expected)) in (1..).zip(CASES) {
        text += &format!("|{code}|loc {expected}|beq *{number}|loc {number}|ret W|:{number}");
    }
    text += "|loc 0|ret W|end";
    let text = text.replace('W', &target[2..3]).replace('P', &target[3..]);
    text.split(['|', '\n'])
        .map(|line| line.strip_prefix(':').map_or(format!(" {line}\n"), |label| format!("{label}\n")))
        .collect()
}

#[test]
fn rare_instructions_work_with_and_without_passes() {
    check_all(&TARGETS, |target| {
        let scratch = Scratch::new();
        for passes in ["none", "peephole,stackpollution"] {
            let outcome = interpret(&format!("--passes {passes}"), &scratch.write("x.e", module(target)))?;
            if !outcome.status.success() {
                return Err(format!("{target}, --passes {passes}: {outcome:?}"));
            }
        }
        Ok(())
    });
}

#[test]
fn acks_interpreter_expects_the_same() {
    if require_tool("ack") && require_tool("int") {
        let scratch = Scratch::new();
        scratch.write("x.e", module("em22"));
        must(succeed(command("ack -mem22 -.c x.e -o program").current_dir(scratch.dir())));
        let outcome = must(ack::under_int(&scratch, &scratch.path("program")));
        assert!(outcome.status.success(), "{outcome:?}");
    }
}
