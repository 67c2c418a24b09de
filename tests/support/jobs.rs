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

/// This test target's share of the items: a quarter for `suite`, and the rest for `long`. Tests over the same items
/// take different turns, so that `suite` sees each item in some test.
pub fn share<T>(items: impl IntoIterator<Item = T>, turn: usize) -> Vec<T> {
    let is_quick = env!("CARGO_CRATE_NAME") == "suite";
    let own = items.into_iter().enumerate().filter(|(index, _)| (index % 4 == turn % 4) == is_quick);
    own.map(|(_, item)| item).collect()
}
