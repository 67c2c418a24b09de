//! `derefc verify`.

use super::{PASSES, SAMPLE, assert_holds, derefc_on};
use crate::support::*;

/// A second thread enters `tally` while the first is inside `add`, so `--assume non-reentrant` is false. The threads
/// take turns, which makes every run the same.
const REENTERED: &str = r#"#include <pthread.h>
#include <stdio.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int turn;

void start(pthread_t *thread);

static void await(int wanted)
{
    pthread_mutex_lock(&lock);
    while (turn != wanted)
        pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
}

static void pass_to(int next)
{
    pthread_mutex_lock(&lock);
    turn = next;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
}

static void halve(int *n)
{
    *n /= 2;
}

static void add(int *sum, int amount, int waits)
{
    *sum += amount;
    if (waits) {
        pass_to(1);
        await(2);
    }
    *sum += amount;
}

static int tally(int amount, int waits)
{
    int sum = 0;

    add(&sum, amount, waits);
    return sum;
}

void *other_thread(void *unused)
{
    await(1);
    printf("%d\n", tally(100, 0));
    pass_to(2);
    return unused;
}

int main(void)
{
    pthread_t thread;
    int size = 64;

    halve(&size);
    start(&thread);
    size += tally(1, 1);
    pthread_join(thread, NULL);
    printf("%d\n", size);
    return 0;
}
"#;

/// In a file of its own, where derefc does not see it from the other.
const STARTER: &str = "#include <pthread.h>
void *other_thread(void *);
void start(pthread_t *thread) { pthread_create(thread, NULL, other_thread, NULL); }
";

const WRONGLY: &str = "start.c --cc 'cc -pthread' --passes promote --promote global --assume non-reentrant";

#[track_caller]
fn verify(text: &str, arguments: &str, status: i32) -> String {
    let outcome = derefc_on(
        &[("a.c", text), ("start.c", STARTER), ("input.txt", "41\n")],
        &format!("verify a.c {arguments}"),
    );
    let printed = outcome.text() + &outcome.stderr;
    assert_eq!(outcome.status.code(), Some(status), "{printed}");
    printed
}

#[test]
fn a_correct_result_passes() {
    assert_holds(&verify(SAMPLE, PASSES, 0), &["behaves the same after 2 steps"]);
    verify(REENTERED, &WRONGLY.replace("--assume non-reentrant", ""), 0);
}

#[test]
fn the_step_that_a_false_assumption_spoils_is_found() {
    let verdict = verify(REENTERED, WRONGLY, 1);
    assert_holds(&verdict, &["output differs", "\n-34\n", "The first bad step", "+++ b/a.c"]);
    let id = verdict.split("`--skip ").nth(1).and_then(|rest| rest.split('`').next()).unwrap();
    assert!(id.starts_with("promote:add:"), "{verdict}");
    verify(REENTERED, &format!("{WRONGLY} --skip {id}"), 0);
}

#[test]
fn a_test_command_decides_by_its_status() {
    let test = "--test 'echo $$; {} | grep -x 34 || { echo wrong sum; false; }'";
    assert_holds(
        &verify(REENTERED, &format!("{WRONGLY} {test}"), 1),
        &["fails the test", "wrong sum", "promote:add:"],
    );
    verify(SAMPLE, &format!("{PASSES} --test 'echo $$; {{}}'"), 0);
    assert_holds(
        &verify(SAMPLE, "--test 'echo broken; false'", 1),
        &["the original program fails the test", "broken"],
    );
}

#[test]
fn the_program_gets_its_arguments_and_input() {
    // Without both it never ends.
    let text = "#include <stdio.h>\n#include <unistd.h>\nint main(int argc, char **argv)\n{\n    int n = 0;\n\
                if (scanf(\"%d\", &n) != 1 || n != 41 || argc != 2 || argv[1][0] != '-')\n        pause();\n    return 3;\n}\n";
    verify(text, "--stdin input.txt -- -x", 0);
    assert_holds(&verify(text, "--timeout 1", 1), &["the original program did not end within 1 second"]);
}

#[test]
fn an_original_that_is_not_repeatable_is_not_compared() {
    let text = "#include <stdio.h>\n#include <unistd.h>\nint main(void) { printf(\"%d\\n\", (int)getpid()); return 0; }\n";
    assert_holds(&verify(text, "", 1), &["not repeatable"]);
}

#[test]
fn a_step_that_makes_the_program_hang_is_found() {
    let text = REENTERED.replace("    printf(\"%d\\n\", size);", "    if (size != 34)\n        await(3);");
    let verdict = verify(&text, &format!("{WRONGLY} --timeout 3"), 1);
    assert_holds(&verdict, &["The optimized program did not end within 3 seconds", "promote:add:"]);
}

#[test]
fn what_a_test_starts_ends_with_it() {
    let scratch = Scratch::new();
    let (source, pipe) = (scratch.write("a.c", SAMPLE), scratch.path("pipe"));
    must(succeed(command("mkfifo").arg(&pipe)));
    // The read ends only when no process holds the pipe open any more.
    let reader = std::thread::spawn(move || std::fs::read(pipe));
    let mut verify = derefc("verify --timeout 2 --test 'exec >pipe; sleep 600 & sleep 600'");
    assert_eq!(run(verify.arg(source).current_dir(scratch.dir())).status.code(), Some(1));
    assert!(reader.join().unwrap().is_ok());
}

#[test]
fn line_numbers_and_several_files_make_no_difference() {
    let main = SAMPLE
        .replace("static void add_up", "void add_up")
        .replace("run(3)", "run(__LINE__) + other()")
        .replace("static long", "#include \"other.h\"\nstatic long");
    let files = [
        ("src/a.c", main.as_str()),
        ("src/other.h", "int other(void);\n"),
        ("b.c", "int other(void) { return sizeof __FILE__; }\n"),
    ];
    let outcome = derefc_on(&files, &format!("verify {PASSES} src/a.c b.c"));
    assert!(outcome.status.success(), "{}{}", outcome.text(), outcome.stderr);
    let alone = derefc_on(&files, "verify src/a.c");
    assert_eq!(alone.status.code(), Some(1));
    assert_holds(&alone.stderr, &["needs all the files"]);
}
