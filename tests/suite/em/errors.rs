//! C that EM cannot express, programs that go wrong, and malformed EM.

use super::*;

/// Runs a file, which must end with `status` and a message that holds each of `words`.
fn check_failure(name: &str, text: &str, options: &str, status: i32, words: &[&str]) -> Checked {
    let scratch = Scratch::new();
    let outcome = interpret(options, &scratch.write(name, text))?;
    if outcome.status.code() == Some(status) && words.iter().all(|word| outcome.stderr.contains(word)) {
        return Ok(());
    }
    Err(format!(
        "expected status {status} and {words:?} from\n{text}\nbut got {}:\n{}",
        outcome.status, outcome.stderr
    ))
}

#[test]
fn what_em_cannot_express_is_an_error_at_its_line() {
    // Each is the second line of a file.
    let cases = [
        ("em22", "long long wide = 1; int main(void) { return wide != 1; }", "`long long` on em22"),
        ("em22", "char big[70000]; int main(void) { return big[0]; }", "70000 bytes"),
        ("em44", "__int128 huge; int main(void) { return huge > 0; }", "`__int128`"),
        ("em44", "int main(void) { __asm__ volatile(\"nop\"); return 0; }", "asm"),
        ("em44", "__asm__(\"nop\"); int main(void) { return 0; }", "asm"),
        ("em44", "__attribute__((constructor)) void first(void) {} int main(void) {}", "`constructor`"),
        ("em44", "void f(int *); int main(void) { int n __attribute__((cleanup(f))) = 0; }", "`cleanup`"),
        ("em44", "int g(void) __attribute__((weak)); int main(void) { return g != 0; }", "weak"),
        ("em44", "_Alignas(64) char line[64]; int main(void) { return line[0]; }", "alignment"),
        ("em44", "double _Complex z; int main(void) { return z == 0; }", "_Complex"),
        ("em44", "int main(void) { return __builtin_return_address(0) != 0; }", "__builtin_return_address"),
    ];
    check_all(&cases, |(target, line, words)| {
        // The passes would fold some of these away.
        let options = format!("--target {target} --passes none");
        check_failure("x.c", &format!("\n{line}\n"), &options, 1, &["EM cannot express", "x.c:2", words])
    });
}

#[test]
fn invalid_c_is_an_error_at_its_line() {
    let cases = [
        ("int main(void) { return missing; }", "`missing`"),
        ("int main(void) { return 1 +; }", "error"),
        ("#include <sys/socket.h>", "sys/socket.h"),
        ("int nowhere(void); int main(void) { return nowhere(); }", "`nowhere`"),
        ("int main(void) { return 0; } int main(void) { return 1; }", "twice"),
    ];
    check_all(&cases, |(line, words)| check_failure("x.c", &format!("\n{line}\n"), "", 1, &["x.c:2", words]));
}

#[test]
fn a_fault_names_its_procedure_and_line() {
    let cases = [
        ("return *(volatile int *)0;", 1, "bad address"),
        ("*(volatile char *)\"constant\" = 0; return 0;", 1, "read-only"),
        ("return strlen((char *)(size_t)n);", 1, "inside `strlen`"),
        ("return ((int (*)(void))(size_t)(n + 999))();", 1, "bad address"),
        ("volatile char room[200]; room[0] = n; return fail(n) + room[0];", 1, "stack overflow"),
        ("return 7 / (n - 1);", 1, "division by zero"),
        ("return 7L % (n - 1);", 1, "division by zero"),
        ("assert(n == 2); return 0;", 134, "n == 2"),
    ];
    for target in TARGETS {
        check_all(&cases, |(body, status, words)| {
            let text = format!(
                "#include <assert.h>\n#include <string.h>\nint fail(int n) {{\n{body}\n}}\n\
                 int main(int argc, char **argv) {{ return fail(argc); }}\n"
            );
            let options = format!("--target {target} --passes none");
            check_failure("x.c", &text, &options, *status, &["`fail`", "x.c:4", words, "`main`"])
        });
    }
}

#[test]
fn a_fault_in_emitted_em_still_names_the_line_of_c() {
    let scratch = Scratch::new();
    let source = scratch.write("x.c", "int main(int argc, char **argv) {\n\n return 1 / (argc - 1);\n}\n");
    let module = String::from_utf8(must(emit("--emit em", &source))).unwrap();
    must(check_failure("x.e", &module, "", 1, &["`main`", "x.c:3", "division by zero"]));
}

#[test]
fn malformed_em_names_its_procedure_and_line() {
    // Each is the fourth line of a module, and the first of `main`.
    let cases = [
        (" frob 4", "frob"),
        (" loc", "loc"),
        (" loc 99999999999", "loc"),
        (" loc 1/0", "zero"),
        (" adi 3", "adi"),
        (" bra *7", "label 7"),
        (" cal $nowhere", "`nowhere`"),
        (" lae nowhere", "`nowhere`"),
        (" con 'open", "string"),
        (" adi 4", "stack underflow"),
        (" loe 2000000000", "bad address"),
        (" asp -2000000000", "stack overflow"),
    ];
    check_all(&cases, |(line, words)| {
        let text = format!(" mes 2,4,4\n exp $main\n pro $main,0\n{line}\n loc 0\n ret 4\n end\n");
        check_failure("x.e", &text, "", 1, &["`main`", "x.e:4", words])
    });
    must(check_failure("x.e", " pro $main,0\n ret 0\n end\n", "", 1, &["mes 2"]));
    must(check_failure("x.e", " mes 2,4,4\n pro $main,0\n loc 0\n", "", 1, &["`main`", "`end` is missing"]));
    must(check_failure(
        "x.e",
        " mes 2,4,4\n pro $main,0\n loc 0\n end\n",
        "",
        1,
        &["`main`", "without `ret`"],
    ));
}
