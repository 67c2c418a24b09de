//! Direct calls for those that go through a pointer with only one possible target.
//!
//!     out->put = put_digit;               out->put = put_digit;
//!     ...                           =>    ...
//!     out->put(out, n % 10);              put_digit(out, n % 10);
//!
//! Needs the points-to analysis. The pointer may also be null or unset, since calling it would then be undefined.

use super::Context;
use super::shared::{
    Namers, is_compiled_with, is_declaration, obstacle_to_name, quote, remove_unread_variables,
};
use crate::analysis::Memory;
use crate::ir::{Body, Editor, FuncId, GlobalId, Initializer, InstId, Journal, Linkage, Node, Op, Program};
use crate::ir::{Reason, Span, StmtId, StmtKind, Tree, Type, VarId};
use rustc_hash::FxHashSet;

/// A missed chance lists at most this many of the functions that a call may reach.
const LISTED_TARGETS: usize = 3;

pub fn run(program: &mut Program, journal: &mut Journal, context: Context) {
    let mut namers: Option<Namers> = None;
    for caller in program.functions.keys() {
        if !program.may_change(caller, "devirtualize") {
            continue;
        }
        let planned = plan(program, journal, context, caller);
        if planned.is_empty() {
            continue;
        }
        let namers = namers.get_or_insert_with(|| Namers::of(program));
        let mut pointers = Vec::new();
        for Direct { call, target, reason } in planned {
            journal.step(program, caller, reason, |program| {
                pointers.extend(make_direct(program, caller, call, target));
            });
        }
        remove_unread(program, journal, caller, &pointers);
        let mut named: Vec<GlobalId> = namers.named_by(caller).to_vec();
        named.sort();
        named.dedup();
        namers.update(program, caller);
        for global in named {
            if namers.all_of(program, global).is_some_and(<[_]>::is_empty) {
                retire(program, journal, caller, global);
            }
        }
        namers.update(program, caller);
    }
}

struct Direct {
    call: InstId,
    target: GlobalId,
    reason: Reason,
}

fn plan(program: &Program, journal: &mut Journal, context: Context, caller: FuncId) -> Vec<Direct> {
    let Some(body) = program.body(caller) else { return Vec::new() };
    let pointer_of = |call: InstId| match body[call].op {
        Op::Call { callee, .. } if body.direct_callee(call).is_none() => Some((call, callee)),
        _ => None,
    };
    let calls: Vec<(InstId, InstId)> = body.insts_in(body.root).filter_map(pointer_of).collect();
    if calls.is_empty() {
        return Vec::new();
    }
    let (memory, tree) = (Memory::of(program, context.facts, caller, body), Tree::of(body));
    let mut planned = Vec::new();
    for (call, pointer) in calls {
        let (callees, at, shown) =
            (memory.callees(body, call), body[pointer].span, quote(program, body, pointer));
        let missed = |why: String| Reason::new(at, format!("The call through {shown} stays indirect: {why}"));
        match callees.globals[..] {
            _ if callees.unknown => {
                let reason = missed("the pointer may come from code that derefc does not see".to_owned());
                let advice = "if these files are all of the program, pass `--whole-program`";
                journal
                    .miss(caller, if program.assume.whole_program { reason } else { reason.advise(advice) });
            }
            [] => {}
            [target] => match obstacle(program, &tree, caller, call, pointer, target) {
                Some(why) => journal.miss(caller, missed(why)),
                None => planned.push(Direct { call, target, reason: reason(program, at, &shown, target) }),
            },
            ref several => {
                let name = |&global: &GlobalId| format!("`{}`", program.globals[global].name);
                let listed: Vec<String> = several.iter().take(LISTED_TARGETS).map(name).collect();
                let more = if several.len() > listed.len() { ", ..." } else { "" };
                let why = format!("it may reach {} functions ({}{more})", several.len(), listed.join(", "));
                journal.miss(caller, missed(why));
            }
        }
    }
    planned
}

fn obstacle(
    program: &Program,
    tree: &Tree,
    caller: FuncId,
    call: InstId,
    pointer: InstId,
    target: GlobalId,
) -> Option<String> {
    let (body, own) = (program.body(caller)?, &program.globals[target]);
    let (name, here) = (own.name, program.functions[caller].definition.span);
    let is_hidden = tree.resolve(name, tree.stmt_of(call)).is_some();
    let is_compiled = own.declarations.is_empty()
        || own.function.map_or_else(
            || own.declarations.iter().any(|declared| is_compiled_with(program, declared.span, here)),
            |function| is_compiled_with(program, program.functions[function].definition.span, here),
        );
    let problem = if own.ty.signature() != body[pointer].ty.signature() {
        format!("`{name}` is declared with another type")
    } else if body.has_side_effects(program, pointer) {
        return Some(format!("it can only reach `{name}`, but finding the pointer has an effect of its own"));
    } else if !program.may_delete(body, pointer) {
        return Some(format!("it can only reach `{name}`, but is part of a macro"));
    } else if !is_compiled {
        format!("`{name}` stands in an `#if` that this call is not in")
    } else {
        obstacle_to_name(program, target, caller, is_hidden)?
    };
    Some(format!("it has only one target, but {problem}"))
}

fn reason(program: &Program, at: Span, shown: &str, target: GlobalId) -> Reason {
    let name = program.globals[target].name;
    let reason = Reason::new(at, format!("Call `{name}` directly: no other function ever reaches {shown}"));
    match address_taken_at(program, target) {
        Some(source) => reason.because(source, format!("the address of `{name}` is taken here")),
        None => reason,
    }
}

/// The first place that names a function without calling it.
fn address_taken_at(program: &Program, target: GlobalId) -> Option<Span> {
    let find = |body: &Body, root: Node| {
        let names_target = |inst: &InstId| body[*inst].op == Op::Global(target);
        let called: Vec<InstId> = body
            .insts_in(root)
            .filter(|&call| body.direct_callee(call) == Some(target))
            .filter_map(|call| body.insts_in(call).find(names_target))
            .collect();
        body.insts_in(root)
            .filter(names_target)
            .find(|inst| !called.contains(inst))
            .map(|inst| body[inst].span)
    };
    let in_initializer = program.globals.values().find_map(|global| match &global.initializer {
        Some(Initializer::Lowered(body, value)) => find(body, (*value).into()),
        _ => None,
    });
    // Looking through the arena first spares nearly every body the walk.
    let mut namers =
        program.bodies().filter(|(_, body)| body.insts.values().any(|inst| inst.op == Op::Global(target)));
    in_initializer.or_else(|| namers.find_map(|(_, body)| find(body, body.root.into())))
}

/// Returns the variables that lost a read.
fn make_direct(program: &mut Program, caller: FuncId, call: InstId, target: GlobalId) -> Vec<VarId> {
    let ty = program.globals[target].ty.clone();
    let body = program.body_mut(caller);
    let Op::Call { callee, .. } = body[call].op else { return Vec::new() };
    let read = body.insts_in(callee).filter_map(|inst| body.as_var(inst)).collect();
    let name = body.global_place(target, ty, body[callee].span);
    let pointer = body.load(name);
    body.replace(callee, pointer);
    read
}

/// Clears away those of the variables that nothing reads now, and what only they read.
fn remove_unread(program: &mut Program, journal: &mut Journal, function: FuncId, vars: &[VarId]) {
    let Some(body) = program.body(function).filter(|_| !vars.is_empty()).cloned() else { return };
    let tree = Tree::of(&body);
    let is_loaded = |&mention: &InstId| {
        tree.user(mention).is_some_and(|user| body[user].op.written_place() != Some(mention))
    };
    let read: FxHashSet<VarId> = body
        .vars
        .keys()
        .filter(|&var| tree.mentions(var).iter().any(is_loaded))
        .chain(vars.iter().copied())
        .collect();
    let mut editor = Editor { program, function, body, journal: journal.fork(function) };
    remove_unread_variables(&mut editor, |var| read.contains(&var), |var| read.contains(&var));
    let Editor { body, journal: fork, .. } = editor;
    program.functions[function].body = Some(body);
    journal.join(fork);
}

/// Keeps compilers from warning about a private variable whose last mention went from `function`.
fn retire(program: &mut Program, journal: &mut Journal, function: FuncId, global: GlobalId) {
    let (own, Some(body)) = (&program.globals[global], program.body(function)) else { return };
    let (name, ty, Some(declaration)) = (own.name, own.ty.clone(), own.declarations.first()) else { return };
    if own.linkage == Linkage::External || own.quoted.is_some() {
        return;
    }
    // The initializer of anything larger may hold the last mention of other things.
    if ty.is_pointer()
        && ty.signature().is_some()
        && matches!(own.linkage, Linkage::Internal(_))
        && program.may_remove(global)
    {
        let reason = Reason::new(declaration.name, format!("Remove `{name}`, which nothing uses any more"));
        journal.step(program, function, reason, |program| program.globals[global].removed = true);
        return;
    }
    let stmts = body.block(body.root);
    let position = stmts.iter().take_while(|&&stmt| is_declaration(body, stmt)).count();
    let is_defined_above =
        |&stmt: &StmtId| matches!(&body[stmt].kind, StmtKind::Verbatim(objects) if objects.contains(&global));
    let is_in_scope = match own.linkage {
        Linkage::Local(_) => stmts[..position].iter().any(is_defined_above),
        _ => body.vars.values().all(|var| var.name != name) && !body.local_names.contains(&name),
    };
    if !is_in_scope || !stmts.get(position).is_none_or(|&next| program.may_edit(body, next)) {
        return;
    }
    let reason =
        Reason::new(declaration.name, format!("Mark `{name}` as unused, since nothing reads it any more"));
    journal.step(program, function, reason, |program| {
        let body = program.body_mut(function);
        let span = Span { end: body[body.root].span.start, ..body[body.root].span };
        let place = body.global_place(global, ty, span);
        let value = body.load(place);
        let cast = body.add_inst(Op::Convert { value, explicit: true }, Type::VOID, span);
        let (mark, root) = (body.add_stmt(StmtKind::Eval(cast), span), body.root);
        body.block_mut(root).insert(position, mark);
    });
}
