//! Fixed addresses for the variables that got no register, where the stack is slow to reach.
//!
//! ```text
//! int t = a * b;    =>    static int t;
//!                         t = a * b;
//! ```
//!
//! That is the same variable as long as the function is never active twice.

use super::declarations::{Declarations, gather, listed, name_span};
use crate::analysis::Facts;
use crate::ir::{Editor, FuncId, Op, Program, Reason, VarId};
use crate::passes::motion::{Builder, Survey};

/// Why a function's locals cannot be `static`, if they cannot.
pub fn obstacle(program: &Program, function: FuncId, facts: &Facts) -> Option<Reason> {
    let own = &program.functions[function];
    let reason =
        |why: &str| Reason::new(own.definition.name, format!("Its locals cannot be `static`: {why}"));
    if program.globals[own.global].attributes.is_inline {
        return Some(reason("the function is `inline`"));
    }
    if facts.is_recursive(function) {
        return Some(reason("the function may be active twice"));
    }
    let entry = facts.concurrent_entry(program, function)?;
    let reason = reason("an interrupt may enter the function").because(entry.at, &entry.reason);
    Some(reason.advise("use `--whole-program` or `--assume non-reentrant`"))
}

pub fn run(survey: &Survey, builder: &mut Builder, editor: &mut Editor) {
    let Survey { program, function, body, tree, .. } = survey;
    let declarations = Declarations::of(survey);
    let is_initialized = |stmt| body.insts_in(stmt).any(|inst| !matches!(body[inst].op, Op::Declare { .. }));
    let is_fit = |&var: &VarId| {
        let Some(stmt) = tree.declaration(var).filter(|&stmt| survey.is_open(stmt)) else { return false };
        let variable = &body[var];
        let is_placed = variable.register || variable.static_in.is_some() || variable.pinned.is_some();
        variable.ty.is_scalar()
            && !is_placed
            && !program.is_volatile_type(&variable.ty)
            && !variable.ty.is_variably_modified()
            && !tree.mentions(var).is_empty()
            && declarations.can_mark(var)
            && (!is_initialized(stmt) || declarations.can_lift(var))
    };
    let chosen: Vec<VarId> = body.vars.keys().filter(is_fit).collect();
    let Some(&first) = chosen.first() else { return };
    let (at, names) = (name_span(survey, first), listed(body, &chosen));
    let name = program.functions[*function].definition.name;
    let reason = Reason::new(at, format!("Make {names} `static`, which is quicker to reach than the stack"))
        .because(name, "the function is never active twice");
    editor.step(reason, |changed| {
        for &var in &chosen {
            if tree.declaration(var).is_some_and(is_initialized) {
                declarations.lift(builder, changed, var);
            }
            changed[var].static_in = Some(*function);
        }
        let root = changed.root;
        gather(changed, root);
    });
}
