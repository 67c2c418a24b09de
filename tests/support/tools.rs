//! Tests that need more than cargo and a C compiler.

use std::env;
use std::io::{Write, stderr};

use super::{SANITIZING_CC, Scratch, build_and_run};

/// Whether `tool` is on the `PATH`. If not, the test says that it is skipped, and should return:
///
/// ```ignore
/// if !require_tool("tcc") {
///     return;
/// }
/// ```
pub fn require_tool(tool: &str) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    require(tool, env::split_paths(&path).any(|folder| folder.join(tool).is_file()))
}

/// Like [`require_tool`], for a compiler with flags that need libraries of their own, such as `cc -m32`.
pub fn require_compiler(compiler: &str) -> bool {
    let scratch = Scratch::new();
    let source = scratch.write("probe.c", "#include <stdio.h>\nint main(void) { return 0; }\n");
    require(compiler, build_and_run(compiler, &[source]).is_ok_and(|outcome| outcome.status.success()))
}

/// [`SANITIZING_CC`] if it works here. Otherwise plain `cc`, after saying so.
pub fn strictest_cc() -> &'static str {
    if require_compiler(SANITIZING_CC) { SANITIZING_CC } else { "cc" }
}

/// Returns `present`. An absence is announced, and under `DEREFC_REQUIRE_TOOLS=1` it fails the test, except
/// for `ack`, which no distribution packages.
pub fn require(what: &str, present: bool) -> bool {
    if !present {
        let required = env::var_os("DEREFC_REQUIRE_TOOLS").is_some_and(|value| value == "1");
        assert!(!required || what == "ack", "`{what}` is missing, and DEREFC_REQUIRE_TOOLS=1");
        let thread = std::thread::current();
        announce(&format!("SKIPPED in {}: `{what}` is missing", thread.name().unwrap_or("a test")));
    }
    present
}

/// Prints a line even when the test passes: cargo captures `eprintln!`, but not the stream itself.
pub fn announce(line: &str) {
    stderr().write_all(format!("{line}\n").as_bytes()).unwrap();
}

/// For checks that build a program after every step. One round of a by-reference program runs all its code.
pub fn quick_compiler() -> &'static str {
    if require_tool("tcc") { "tcc -DROUNDS=2" } else { "cc -DROUNDS=2" }
}
