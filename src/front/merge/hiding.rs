//! In a whole program that is one file, most external names can be `static`. The compiler then knows every use.

use super::{Edit, Part};
use crate::front::syntax::Word;
use crate::front::syntax::split::Piece;
use crate::ir::{Body, GlobalId, Initializer, Linkage, Name, Op, Program, Quirk};
use rustc_hash::FxHashSet;

/// The names that can be `static`. One that nothing uses is left out, since it would draw a warning.
pub fn hidden_names(program: &Program) -> FxHashSet<Name> {
    let initializers = program.globals.iter().filter_map(|(id, global)| match &global.initializer {
        Some(Initializer::Lowered(body, _)) => Some((id, &**body)),
        _ => None,
    });
    let functions = program.bodies().map(|(id, body)| (program.functions[id].global, &**body));
    let (mut used, mut undeclared) = (FxHashSet::default(), FxHashSet::default());
    for (owner, Body { insts, .. }) in functions.chain(initializers) {
        for inst in insts.values() {
            let Op::Global(global) = inst.op else { continue };
            used.extend((global != owner).then_some(global));
            let mut names = program.globals[global].declarations.iter().map(|declaration| declaration.name);
            if !names.any(|name| name.unit == inst.span.unit && name.start < inst.span.start) {
                undeclared.insert(global);
            }
        }
    }
    let hidden = used.difference(&undeclared).filter(|&&id| can_hide(program, id));
    hidden.map(|&id| program.globals[id].name).collect()
}

fn can_hide(program: &Program, id: GlobalId) -> bool {
    let global = &program.globals[id];
    // `extern int n;` becomes a tentative definition, which needs a complete type and a compiler that takes several.
    let takes_tentative = program.target.has(Quirk::TakesTentativeStatics);
    global.linkage == Linkage::External
        && !program.is_exposed(id)
        && !global.attributes.is_inline
        && !global.is_called_by_compilers()
        && !global.function.is_some_and(|function| program.may_need_external_prototype(function))
        && (global.function.is_some() || (global.ty.is_scalar() && takes_tentative))
        && global.declarations.iter().all(|declaration| {
            declaration.alone && !program.source(declaration.span.unit).is_system_header(declaration.span)
        })
}

/// Makes a declaration `static`, and takes away a visibility that would then mean nothing.
pub fn make_static(part: &Part, piece: &Piece, edits: &mut Vec<Edit>) {
    let (text, mut start) = (&part.text, piece.span.start);
    let end = piece.head().end;
    for at in (start..end).filter(|&at| text.keyword(at) == "__attribute__") {
        if matches!(text.list(text.inside(at + 2))[..], [only] if text.at(only.start).contains("visibility"))
        {
            edits.push((text.span(at, text.after(at + 1)), String::new()));
        }
    }
    while text.word(start) == Word::Extension || text.after_attribute(start).is_some() {
        start = text.after_attribute(start).unwrap_or(start + 1);
    }
    edits.push(match (start..end).find(|&at| text.at(at) == "extern") {
        Some(at) => (text.token_span(at), "static".to_owned()),
        None => (text.span(start, start), "static ".to_owned()),
    });
}
