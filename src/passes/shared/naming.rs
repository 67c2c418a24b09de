//! Which functions name each global, and whether one more may.

use crate::ir::{FuncId, GlobalId, Initializer, Linkage, Op, Program, Span};
use crate::passes::signature::is_inline_definition;
use rustc_hash::{FxHashMap, FxHashSet};

/// Why new code in `function` cannot use a global's name, as a clause that starts with that name. `is_hidden` says
/// whether a variable of that name is in the way.
pub fn obstacle_to_name(
    program: &Program,
    global: GlobalId,
    function: FuncId,
    is_hidden: bool,
) -> Option<String> {
    let (own, body) = (&program.globals[global], program.body(function)?);
    let (name, user) = (own.name, program.function_name(function));
    let unit = program.functions[function].unit();
    let is_inline_only = own.attributes.is_inline && own.linkage == Linkage::External;
    let problem = if matches!(own.linkage, Linkage::Local(owner) if owner != function) {
        "is declared inside another function".to_owned()
    } else if matches!(own.linkage, Linkage::Internal(home) if home != unit) {
        "is private to another file".to_owned()
    } else if !program.can_name(global, function) || is_inline_only {
        format!("is not declared above `{user}`")
    } else if !is_prototype_seen(program, global, function) {
        format!("has no prototype above `{user}`")
    } else if is_hidden || body.has_local_name(name) {
        format!("means something else inside `{user}`")
    } else if program.source(unit).is_macro(name) {
        "is also a macro".to_owned()
    } else if own.linkage != Linkage::External && is_inline_definition(program, function) {
        format!("is private, and `{user}` is `inline` but not `static`")
    } else if own.attributes.returns_twice || own.attributes.thread_local {
        "has an attribute that a pointer does not carry".to_owned()
    } else {
        return None;
    };
    Some(format!("`{name}` {problem}"))
}

/// A call by a name that is declared without a prototype would not convert its arguments.
fn is_prototype_seen(program: &Program, global: GlobalId, function: FuncId) -> bool {
    let (own, at) = (&program.globals[global], program.functions[function].definition.span);
    let mut above = own
        .declarations
        .iter()
        .filter(|seen| seen.span.unit == at.unit && seen.span.start <= at.start)
        .peekable();
    let needs_one =
        own.ty.is_function() && own.ty.signature().is_some_and(|signature| !signature.params.is_empty());
    !needs_one || above.peek().is_none() || above.any(|seen| seen.head.is_some())
}
