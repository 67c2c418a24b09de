//! Help, completions, the manual page and the library's interface.

use crate::support::*;

fn printed(arguments: &str) -> String {
    must(succeed(&mut derefc(arguments))).text()
}

const WORKING_COMMANDS: [&str; 7] = ["opt", "diff", "explain", "analyze", "verify", "cc", "run"];

#[test]
fn help_has_examples() {
    for command in [""].into_iter().chain(WORKING_COMMANDS) {
        assert!(printed(&format!("{command} --help")).contains("Examples:\n"), "{command}");
    }
}

#[test]
fn the_manual_page_and_the_usage_page_name_every_option() {
    let (page, usage) = (printed("man").replace("\\-", "-"), read_text(repo_path("docs/usage.md")));
    for command in WORKING_COMMANDS {
        let help = printed(&format!("{command} --help"));
        let rows = help.lines().map(str::trim_start).filter(|line| line.starts_with('-'));
        for option in rows.filter_map(|row| row.split(' ').take(2).find(|word| word.starts_with("--"))) {
            assert!(page.contains(option) || option == "--help", "the manual page lacks {option}");
            assert!(usage.contains(option), "docs/usage.md lacks {command} {option}");
        }
    }
    if require_tool("groff") {
        let outcome = Project::new(&[]).run("derefc man | groff -man -ww -Tascii -P-cbou");
        assert_eq!(outcome.stderr, "");
        assert!(outcome.text().contains("DEREFC CC\n"));
    }
}

#[test]
fn completions_complete() {
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(printed(&format!("completions {shell}")).contains("whole-program"), "{shell}");
    }
    if require_tool("bash") {
        let script = "source <(derefc completions bash); COMP_WORDS=(derefc opt --in-p); COMP_CWORD=2
                      _derefc derefc --in-p opt; echo ${COMPREPLY[@]}";
        assert_eq!(Project::new(&[]).succeed(&format!("bash -c '{script}'")), "--in-place\n");
    }
}

#[test]
fn the_library_gives_what_opt_prints() {
    let project = Project::new(&[("swap.c", SWAP_PROGRAM), ("bad.c", "\nint x = ;\n")]);
    let optimized = derefc::Optimizer::new().optimize([project.path("swap.c")]).unwrap();
    assert_eq!(optimized.files[0].contents, project.succeed("derefc opt swap.c").into_bytes());
    assert!(optimized.files[0].diff.starts_with(b"--- "));
    assert!(optimized.steps.iter().any(|step| step.pass == "inline" && step.function == "twice"));

    let error = derefc::Optimizer::new().optimize([project.path("bad.c")]).unwrap_err();
    assert!(error.to_string().contains("bad.c:2: "), "{error}");
}
