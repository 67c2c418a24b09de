//! The text of a body's [`crate::ir::Hints`].

use crate::ir::{Body, StmtKind, Tree};

/// gcc, clang, tcc and MSVC all know this spelling, in C89 too.
pub const INLINE: &str = "__inline ";

const UNROLL: &str = "pragma GCC unroll ";

/// The body with a pragma above each hinted loop that is still there, and their number. They go in last, because
/// nothing may come between a pragma and its loop.
pub fn with_unroll_pragmas(body: &Body) -> Option<(Body, usize)> {
    let tree = (!body.hints.unroll.is_empty()).then(|| Tree::of(body))?;
    let (mut hinted, mut count) = (body.clone(), 0);
    for &(stmt, rounds) in &body.hints.unroll {
        if matches!(body[stmt].kind, StmtKind::For { condition: Some(_), .. })
            && tree.slot(body, stmt).is_some()
        {
            let line = format!("#{UNROLL}{rounds}");
            let pragma = hinted.add_stmt(StmtKind::Comment(line.as_str().into()), body[stmt].span);
            let Some(block) = tree.block_of(body, stmt) else { continue };
            let index = hinted.block(block).iter().position(|&other| other == stmt).unwrap_or_default();
            hinted.block_mut(block).insert(index, pragma);
            count += 1;
        }
    }
    Some((hinted, count))
}

/// For a directive without its `#`.
pub fn is_unroll_pragma(directive: &str) -> bool {
    directive.strip_prefix(UNROLL).is_some_and(|rounds| rounds.parse::<u32>().is_ok())
}
