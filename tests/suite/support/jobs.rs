//! Many checks in one test.

use rayon::prelude::*;

/// What a check gives: its value, or the text that says what went wrong.
pub type Checked<T = ()> = Result<T, String>;

/// Checks the items in parallel, then panics with every failure, so that one fault does not hide the others.
/// All tests share one pool of threads, which keeps the number of compilers near the number of cores.
pub fn check_all<T: Sync>(items: &[T], check: impl Fn(&T) -> Checked + Sync) {
    assert!(!items.is_empty(), "nothing to check");
    let failures: Vec<String> = items.par_iter().filter_map(|item| check(item).err()).collect();
    assert!(
        failures.is_empty(),
        "{} of {} failed:\n\n{}",
        failures.len(),
        items.len(),
        failures.join("\n\n")
    );
}

/// The value of a check that must succeed. Unlike `unwrap`, this prints a failure of many lines legibly.
#[track_caller]
pub fn must<T>(checked: Checked<T>) -> T {
    match checked {
        Ok(value) => value,
        Err(failure) => panic!("{failure}"),
    }
}
