//! Fixed addresses for the variables that got no register, where the stack is slow to reach.
//!
//! ```text
//! int t = a * b;    =>    static int t;
//!                         t = a * b;
//! ```
//!
//! That is the same variable as long as the function is never active twice.

use super::declarations::{gather, listed, name_span};
use crate::analysis::Facts;
use crate::passes::prelude::*;

/// Why a function's locals cannot be `static`, if they cannot.
pub fn obstacle(program: &Program, function: FuncId, facts: &Facts) -> Option<Reason> {
    let own = &program.functions[function];
    let reason =
        |why: &str| Reason::new(own.definition.name, format!("Its locals cannot be `static`: {why}"));
    if program.globals[own.global].attributes.is_inline {
        return Some(reason("the function is `inline`"));
    }
    let reentry = facts.reentry(program, function)?;
    Some(match reentry.advice {
        Some(advice) => {
            reason("an interrupt may enter the function").because(reentry.at, reentry.reason).advise(advice)
        }
        None => reason("the function may be active twice"),
    })
}

pub fn run(editor: &mut Editor, view: &View) {
    let (program, body, tree) = view.parts();

    let is_initialized = |stmt| body.insts_in(stmt).any(|inst| !matches!(body[inst].op, Op::Declare { .. }));
    let make_static = |edit: &mut Edit, var: VarId| {
        if tree.declaration(var).is_some_and(is_initialized) {
            edit.lift_declaration(var);
        }
        edit.change_var(var, |var| var.static_in = Some(view.function));
    };
    let is_fit = |&var: &VarId| {
        let variable = &body[var];
        let is_placed = variable.register || variable.static_in.is_some() || variable.pinned.is_some();
        tree.declaration(var).is_some_and(|stmt| view.has_room_beside(stmt))
            && variable.ty.is_scalar()
            && !is_placed
            && !program.is_volatile_type(&variable.ty)
            && !variable.ty.is_variably_modified()
            && !tree.mentions(var).is_empty()
            && editor.allows(|edit| make_static(edit, var))
    };
    let chosen: Vec<VarId> = body.vars.keys().filter(is_fit).collect();
    let Some(&first) = chosen.first() else { return };
    let (at, names) = (name_span(view, first), listed(body, &chosen));
    let name = program.functions[view.function].definition.name;
    let reason = Reason::new(at, format!("Make {names} `static`, which is quicker to reach than the stack"))
        .because(name, "the function is never active twice");
    editor.step(reason, |edit| {
        chosen.iter().for_each(|&var| make_static(edit, var));
        gather(edit, &chosen);
        let uses: f64 =
            chosen.iter().flat_map(|&var| tree.mentions(var)).map(|&place| view.weight(place)).sum();
        edit.saves(uses * f64::from(view.costs().local.saturating_sub(view.costs().global)));
    });
}
