//! What the passes on EM do, and what they gain.

use super::*;

/// Runs passes on one procedure of an `em44` module, with `; ` between its lines, and gives what is left of it.
fn optimized(passes: &str, code: &str) -> String {
    let scratch = Scratch::new();
    let line = |line: &str| {
        if line.starts_with(char::is_numeric) { format!("{line}\n") } else { format!(" {line}\n") }
    };
    let text: String = format!("mes 2,4,4; exp $p; pro $p,16; {code}; end").split("; ").map(line).collect();
    let written = must(emit(&format!("--emit em --passes {passes}"), &scratch.write("x.e", text)));
    let written = String::from_utf8(written).unwrap();
    let is_code =
        |line: &&str| !["mes", "exp", "exa", "pro", "end"].iter().any(|pseudo| line.starts_with(pseudo));
    written.lines().map(str::trim).filter(is_code).collect::<Vec<_>>().join("; ")
}

#[test]
fn peephole_shortens_code() {
    let cases = [
        ("lol -4; loc 1; adi 4; stl -4; ret 0", "inl -4; ret 0"),
        ("lal -8; adp 4; loi 4; loc 8; mlu 4; ret 4", "lol -4; loc 3; slu 4; ret 4"),
        (
            "lol 0; lol 4; cmi 4; zlt *1; bra *2; 1; cal $f; 2; ret 0",
            "lol 0; lol 4; bge *1; cal $f; 1; ret 0",
        ),
        ("lol 0; loc 0; cmu 4; tgt; ret 4", "lol 0; tne; ret 4"),
        ("mes 3,-4,4,0,1; loc 5; stl -4; cal $f; lol -4; inc; ret 4", "cal $f; loc 6; ret 4"),
    ];
    for (before, after) in cases {
        assert_eq!(optimized("peephole", before), after);
    }
}

#[test]
fn peephole_keeps_what_a_call_or_a_trap_could_show() {
    let cases = [
        // No register message says that `f` cannot reach the local.
        "loc 5; stl -4; cal $f; lol -4; ret 4",
        "loc 1; loc 0; dvi 4; ret 4",
        "loc 2147483647; inc; ret 4",
        "lol 0; loc 2; dvi 4; ret 4",
        "loe device; nop; asp 4; ret 0",
    ];
    for code in cases {
        assert_eq!(optimized("peephole", code), code);
    }
}

#[test]
fn stackpollution_merges_clean_ups_unless_an_operand_lies_beneath() {
    assert_eq!(
        optimized("stackpollution", "loc 1; cal $f; asp 4; loc 2; cal $g; asp 4; ret 0"),
        "loc 1; cal $f; loc 2; cal $g; asp 8; ret 0"
    );
    let nested = "loc 9; loc 1; cal $f; asp 4; lfr 4; cal $g; asp 8; ret 0";
    assert_eq!(optimized("stackpollution", nested), nested);
}

#[test]
fn emitted_code_has_case_tables_register_messages_and_steps() {
    let (scratch, source) = (Scratch::new(), repo_path("c-corpus/language/switches.c"));
    let report = scratch.path("report.json");
    let text = must(succeed(derefc("opt --emit em --report").arg(&report).arg(source))).text();
    for wanted in [" csa 4", " csb 4", " mes 3,-"] {
        assert!(text.contains(wanted), "no `{wanted}` in\n{text}");
    }
    assert!(Report::read(&report).steps_of("peephole").next().is_some());
}

/// The counts are exact, so this is no timed test.
#[test]
fn the_passes_cut_interpreted_instructions() {
    let programs = c_files("c-corpus/by-reference");
    let count = |options, program| instruction_count(&must(interpret(options, program))) as f64;
    let gains =
        programs.iter().map(|program| count("--count --passes none", program) / count("--count", program));
    let mean = (gains.map(f64::ln).sum::<f64>() / programs.len() as f64).exp();
    announce(&format!("the passes cut interpreted instructions by {mean:.2}"));
    assert!(mean >= 1.3, "{mean}");
}
