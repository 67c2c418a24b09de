//! Makes `static` what only one file of a whole program uses.
//!
//! ```text
//! long total;                      static long total;
//! void add(int n) { ... }    =>    static void add(int n) { ... }
//! ```
//!
//! An optimizing compiler then knows every use: it inlines a function that is called once, and keeps a variable in a
//! register across calls. tcc reaches a `static` variable without going through a table.

use crate::edit::is_inline_definition;
use crate::passes::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

pub fn run(editor: &mut ProgramEditor) {
    let program = editor.program();
    if !program.assume.whole_program {
        return;
    }
    let users = first_users(program);
    let first_mentions: Vec<_> =
        program.units.keys().map(|unit| program.source(unit).first_mentions().clone()).collect();
    let declared_again: FxHashSet<Item> = program.additions.iter().map(|addition| addition.item).collect();
    let qualifies = |program: &Program, id: GlobalId| {
        let global = &program.globals[id];
        let (Some(unit), Some(first)) = (global.defined_in, global.declarations.first()) else {
            return false;
        };
        let mention_in = |unit: UnitId| first_mentions[unit.as_u32() as usize].get(&global.name);
        // A call above the first declaration would declare the name as external.
        let is_declared_first = global.function.is_none() || mention_in(unit) == Some(&first.name.start);
        users.get(&id).is_some_and(|user| user.is_some())
            && is_declared_first
            && program.units.keys().all(|other| other == unit || mention_in(other).is_none())
            && (global.function.is_some() || !declared_again.contains(&Item::Global(id)))
            && may_become_static(program, id)
    };
    // `int a, b;` changes as a whole.
    let mut groups: BTreeMap<Span, Vec<GlobalId>> = BTreeMap::new();
    for (id, global) in program.globals.iter().filter(|(_, global)| !global.added) {
        global
            .declarations
            .iter()
            .for_each(|declaration| groups.entry(declaration.span).or_default().push(id));
    }
    for (span, group) in groups {
        let program = editor.program();
        if !group.iter().all(|&id| qualifies(program, id)) {
            continue;
        }
        let first = &program.globals[group[0]];
        let Some(function) = first.function.or(users[&group[0]]) else { continue };
        let names: Vec<Name> = group.iter().map(|&id| program.globals[id].name).collect();
        let listed = names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
        let message =
            format!("Make {listed} static: the whole program is here, and no other file has a use for it");
        editor.step(function, Reason::new(first.declarations[0].name, message), |program| {
            group.iter().for_each(|&id| program.privatize(id, span.unit))
        });
    }
}

/// For each global that code uses, the first function that does; `None` if one of them could not name it as `static`.
/// What some configuration does not use would draw a warning once it is `static`.
fn first_users(program: &Program) -> FxHashMap<GlobalId, Option<FuncId>> {
    let mut users = FxHashMap::default();
    for (function, body) in program.bodies() {
        let needs_externals = is_inline_definition(program, function);
        for inst in body.insts_in(body.root) {
            if let Op::Global(global) = body[inst].op
                && global != program.functions[function].global
            {
                // Inlining brings a name into files whose text does not have it.
                let is_foreign =
                    program.globals[global].defined_in != Some(program.functions[function].unit());
                let is_always_there = |own: &Declaration| {
                    is_compiled_with(program, program.functions[function].definition.span, own.span)
                };
                if needs_externals || is_foreign {
                    users.insert(global, None);
                } else if program.globals[global].declarations.iter().all(is_always_there) {
                    users.entry(global).or_insert(Some(function));
                }
            }
        }
    }
    users
}

fn may_become_static(program: &Program, id: GlobalId) -> bool {
    let global = &program.globals[id];
    let attributes = &global.attributes;
    let is_open = match global.function {
        Some(function) => {
            let is_alone = |declaration: &Declaration| declaration.alone;
            program.may_change(function, "privatize")
                && !program.may_need_external_prototype(function)
                && global.declarations.iter().all(is_alone)
        }
        None => global.declarations.len() == 1 && program.size_of(&global.ty).is_some(),
    };
    is_open
        && global.linkage == Linkage::External
        && !global.removed
        && !program.is_exposed(id)
        && !global.is_called_by_compilers()
        && !(attributes.is_inline || attributes.unusual || attributes.thread_local)
        && global
            .declarations
            .iter()
            .all(|declaration| starts_plainly(program, declaration, global.function.is_some()))
}

/// Whether `static` can be written at the start, in the place of a function's `extern`.
fn starts_plainly(program: &Program, declaration: &Declaration, is_function: bool) -> bool {
    let (span, source) = (declaration.span, program.source(declaration.span.unit));
    let Some(bytes) = source.bytes(span) else { return false };
    let skipped = usize::from(is_function && source.text[bytes.clone()].starts_with("extern "));
    let specifiers = source.tokens(Span { end: declaration.name.start, ..span }).iter().skip(skipped);
    source.is_rewritable()
        && source.spelling(span) == Spelling::Own
        && source.leading_edge(span) == Some(bytes.start)
        && source.from_macro_body(span.start).is_none()
        && specifiers
            .map(|token| token.text)
            .all(|word| word != "extern" && word != "[" && !word.starts_with('_'))
}
