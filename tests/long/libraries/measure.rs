//! How much of a file survives its rewriting.

use std::collections::HashMap;
use std::hash::Hash;

use similar::{DiffOp, TextDiff};

/// The lines that a diff leaves alone, and all the lines there were.
pub fn lines_kept(before: &str, after: &str) -> (usize, usize) {
    let diff = TextDiff::from_lines(before, after);
    let kept = diff.ops().iter().map(|op| if let DiffOp::Equal { len, .. } = op { *len } else { 0 }).sum();
    (kept, before.lines().count())
}

/// The comments that are still there, wherever and however indented, and all the comments there were.
pub fn comments_kept(before: &str, after: &str) -> (usize, usize) {
    let (before, after) = (comments(before), comments(after));
    let words = |comment: &str| comment.split_whitespace().collect::<String>();
    (before.len() - unmatched(&before, &after, words).len(), before.len())
}

/// The warnings that outnumber the earlier ones of their kind in their file. Lines move and variables are renamed,
/// so the text of a warning cannot be compared.
pub fn added_warnings<'a>(before: &'a str, after: &'a str) -> Vec<&'a str> {
    let warnings = |log: &'a str| log.lines().filter(|line| line.contains(" warning: ")).collect::<Vec<_>>();
    unmatched(&warnings(after), &warnings(before), |warning| {
        let file = warning.split(':').next().and_then(|path| path.rsplit('/').next());
        (file, warning.rsplit_once("[-W").map(|(_, kind)| kind))
    })
}

/// The items that are left when each of `others` has cancelled one with the same key.
fn unmatched<'a, K: Hash + Eq>(
    items: &[&'a str],
    others: &[&'a str],
    key: impl Fn(&'a str) -> K,
) -> Vec<&'a str> {
    let mut credit: HashMap<K, isize> = HashMap::new();
    for other in others {
        *credit.entry(key(other)).or_default() += 1;
    }
    let is_left = |item: &&'a str| {
        let credit = credit.entry(key(item)).or_default();
        *credit -= 1;
        *credit < 0
    };
    items.iter().copied().filter(is_left).collect()
}

fn comments(source: &str) -> Vec<&str> {
    let bytes = source.as_bytes();
    let mut comments = Vec::new();
    let mut at = 0;
    while at < bytes.len() {
        match bytes[at..] {
            [b'/', kind @ (b'*' | b'/'), ..] => {
                let text = &source[at + 2..];
                let length = text.find(if kind == b'*' { "*/" } else { "\n" }).unwrap_or(text.len());
                comments.push(&text[..length]);
                at += 2 + length + usize::from(kind == b'*');
            }
            [quote @ (b'"' | b'\''), ..] => {
                at += 1;
                while at < bytes.len() && bytes[at] != quote && bytes[at] != b'\n' {
                    at += if bytes[at] == b'\\' { 2 } else { 1 };
                }
            }
            _ => {}
        }
        at += 1;
    }
    comments
}

#[test]
fn the_measures_notice_what_is_lost() {
    let before = "/* a\n   b */\nf(\"/* no */\", '\"'); // c\ng(); /* d */ /* d */\n";
    let after = "/* a\n b */\nf(\"/* no */\", '\"'); // c\ng(); /* d */\n";
    assert_eq!(lines_kept(before, after), (2, 4));
    assert_eq!(comments_kept(before, after), (3, 4));

    let old = "a.c:1:1: warning: unused x [-Wunused]\n";
    let new = "a.c:9:1: warning: unused y [-Wunused]\nb.c:1:1: warning: unused x [-Wunused]\n";
    assert_eq!(added_warnings(old, new), ["b.c:1:1: warning: unused x [-Wunused]"]);
}
