//! A whole file: the stretches of it that change, and their new text.

use super::layout::{line_mark, resolve_line_marks};
use super::ordering::declarations_first;
use super::printer::{Printed, obstacle};
use super::{Style, function};
use crate::edit::Splice;
use crate::ir::{
    Body, FuncId, Global, GlobalId, Item, Linkage, Obstacle, Op, Program, Source, Span, TypeKind,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::ops::Range;

/// At one place, copies of the function above come first, in order, and then what is declared for the one below.
pub const ADDITIONS_ORDER: u32 = u32::MAX;

/// A splice, with what the read-back check must know of it.
pub struct Rewrite {
    pub splice: Splice,
    /// The tokens that it takes the place of; empty for an insertion.
    pub replaces: Span,
    pub content: Content,
    /// The function whose change calls for it.
    pub owner: Option<FuncId>,
}

pub enum Content {
    /// The owner's definition.
    Definition,
    /// The owner's definition, with a body that is the source's in its code and in its text. The body begins at
    /// this offset of the splice.
    Head {
        body_start: usize,
    },
    /// Declarations of these globals, and perhaps of added structs.
    Declarations(Vec<GlobalId>),
    Nothing,
}

pub fn splices_of(rewrites: impl IntoIterator<Item = Rewrite>) -> Vec<Splice> {
    rewrites.into_iter().map(|rewrite| rewrite.splice).collect()
}

/// Whether a function's text is no longer the source's.
pub fn is_rewritten(program: &Program, function: FuncId, style: Style) -> bool {
    let own = &program.functions[function];
    let is_reprinted = style.reprint && own.body.is_some() && own.held.is_none();
    own.is_changed() || is_reprinted || own.copy_of.is_some() || program.globals[own.global].removed
}

/// Whether a function has a copy that is still in the program.
pub fn has_heir(program: &Program, function: FuncId) -> bool {
    let mut copies = program.functions.values().rev().take_while(|other| other.copy_of.is_some());
    copies.any(|copy| copy.copy_of == Some(function) && !program.globals[copy.global].removed)
}

/// A file's text with these splices, which all belong to it.
pub fn apply(source: &Source, mut splices: Vec<&Splice>, style: Style) -> String {
    splices.sort_by_key(|splice| (splice.bytes.start, splice.bytes.end, splice.order));
    let mut text = String::with_capacity(source.text.len());
    let mut copied = 0;
    let mark = |offset: usize| {
        if style.keep_lines { line_mark(source.presumed_line(offset).1) } else { String::new() }
    };
    for splice in splices.into_iter().filter(|splice| splice.text != source.text[splice.bytes.clone()]) {
        text.extend([
            &source.text[copied.min(splice.bytes.start)..splice.bytes.start],
            &splice.text,
            &mark(splice.bytes.end),
        ]);
        copied = splice.bytes.end;
    }
    text.push_str(&source.text[copied..]);
    if style.keep_lines { resolve_line_marks(&text, source.newline()) } else { text }
}

/// A function's definition, and its prototypes if they must follow.
pub fn function_rewrites(
    program: &Program,
    id: FuncId,
    body: Option<&Body>,
    style: Style,
) -> Printed<Vec<Rewrite>> {
    let own = &program.functions[id];
    let (span, global) = (own.definition.span, &program.globals[own.global]);
    let source = program.source(span.unit);
    let (Some(bytes), Some(extent)) = (source.bytes(span), definition_extent(source, span)) else {
        return obstacle(span, "its definition is not written out in the file");
    };
    let (heading, after) = (&source.text[extent.start..bytes.start], &source.text[bytes.end..extent.end]);
    let newline = source.newline();
    let (text, content) = match body.filter(|_| !global.removed) {
        Some(body) => {
            let ordered = declarations_first(program, id, body);
            let text = function::definition(program, id, ordered.as_ref().unwrap_or(body), style)?;
            let content = match untouched_body(program, id, body).and_then(|old| text.strip_suffix(old)) {
                Some(head) => {
                    Content::Head { body_start: heading.len() + with_linkage(global, head.to_owned()).len() }
                }
                None => Content::Definition,
            };
            (Some(text), content)
        }
        None => (None, Content::Nothing),
    };
    if let Some(origin) = own.copy_of {
        // The copy goes between the original's last line and the blank line after it.
        let (before, behind) = if after.matches('\n').count() > 1 {
            (String::new(), newline.repeat(2))
        } else {
            (newline.repeat(2 - after.matches('\n').count()), newline.to_owned())
        };
        let is_heir = program.globals[program.functions[origin].global].removed;
        let comment = if is_heir {
            String::new()
        } else {
            format!(
                "/* {}() as derefc rewrote it for some of its calls. */{newline}",
                program.function_name(origin)
            )
        };
        let before = if is_heir { String::new() } else { before };
        let mark =
            if style.keep_lines { line_mark(source.presumed_line(bytes.start).1) } else { String::new() };
        let text = text.map(|text| [before, comment, mark, text, behind].concat()).unwrap_or_default();
        let splice = Splice { unit: span.unit, bytes: extent.end..extent.end, order: id.as_u32(), text };
        return Ok(vec![Rewrite {
            splice,
            replaces: Span { start: span.end, ..span },
            content,
            owner: Some(id),
        }]);
    }
    let text = match text {
        Some(text) => [heading, &with_linkage(global, text), after].concat(),
        None if has_heir(program, id) => heading.to_owned(),
        // What shares its first line keeps the end of a line, since a directive may follow.
        None if !starts_line(&source.text, extent.start) && after.contains('\n') => newline.to_owned(),
        None => String::new(),
    };
    let splice = Splice { unit: span.unit, bytes: extent, order: 0, text };
    let mut rewrites = vec![Rewrite { splice, replaces: span, content, owner: Some(id) }];
    if let (Some(body), Some(original), false) = (body, &own.original, global.removed)
        && (global.privatized || function::signature_changed(body, original))
    {
        for declaration in global.declarations.iter().filter(|declaration| declaration.span != span) {
            let source = program.source(declaration.span.unit);
            let Some(bytes) = source.bytes(declaration.span) else {
                return obstacle(declaration.span, "this declaration cannot follow the new signature");
            };
            let text = with_linkage(global, function::prototype(program, id, body, declaration, style)?);
            let lines = with_spare_blank_line(&source.text, whole_lines(&source.text, bytes.clone()));
            let text =
                [&source.text[lines.start..bytes.start], &text, &source.text[bytes.end..lines.end]].concat();
            rewrites.push(Rewrite {
                splice: Splice { unit: declaration.span.unit, bytes: lines, order: 0, text },
                replaces: declaration.span,
                content: Content::Declarations(vec![own.global]),
                owner: Some(id),
            });
        }
    }
    Ok(rewrites)
}

/// The text of a function's body, if that stays where it is and only hints were added to it.
fn untouched_body<'p>(program: &'p Program, function: FuncId, body: &Body) -> Option<&'p str> {
    let own = &program.functions[function];
    let old = own.original.as_deref().filter(|_| own.copy_of.is_none())?;
    let is_same = (&body.params, &body.result, body.root) == (&old.params, &old.result, old.root)
        && body.insts.values().map(|it| (&it.op, &it.ty)).eq(old.insts.values().map(|it| (&it.op, &it.ty)))
        && body.stmts.values().map(|it| &it.kind).eq(old.stmts.values().map(|it| &it.kind))
        && body.vars.values().map(|it| (it.name, &it.ty)).eq(old.vars.values().map(|it| (it.name, &it.ty)));
    let source = program.source(own.unit());
    source.bytes(old[old.root].span).filter(|_| is_same).map(|bytes| &source.text[bytes])
}

/// A declaration from the source, made `static` if a pass did that to its name.
fn with_linkage(global: &Global, text: String) -> String {
    if global.privatized { format!("static {}", text.strip_prefix("extern ").unwrap_or(&text)) } else { text }
}

/// A definition with its heading comment and the blank line after it.
fn definition_extent(source: &Source, span: Span) -> Option<Range<usize>> {
    let bytes = source.bytes(span)?;
    let edge = source.leading_edge(span).unwrap_or(bytes.start);
    let start = source.heading_comment(span).map_or(edge, |comment| comment.start.min(edge));
    let mut extent = start..end_of_blank_rest(&source.text, bytes.end);
    if extent.end > bytes.end {
        extent.end = end_of_blank_rest(&source.text, extent.end);
    }
    Some(extent)
}

/// Past the end of the line, if only white space is left on it.
fn end_of_blank_rest(text: &str, at: usize) -> usize {
    let rest = text[at..].trim_start_matches([' ', '\t', '\r']);
    if rest.starts_with('\n') { text.len() - rest.len() + 1 } else { at }
}

/// The lines of a declaration that has them to itself.
fn whole_lines(text: &str, bytes: Range<usize>) -> Range<usize> {
    let before = text[..bytes.start].trim_end_matches([' ', '\t']);
    let end = end_of_blank_rest(text, bytes.end);
    if end > bytes.end && starts_line(text, bytes.start) { before.len()..end } else { bytes }
}

fn starts_line(text: &str, at: usize) -> bool {
    let before = text[..at].trim_end_matches([' ', '\t', '\u{feff}']);
    before.is_empty() || before.ends_with('\n')
}

/// Lines that stand between two blank ones take the second along.
fn with_spare_blank_line(text: &str, lines: Range<usize>) -> Range<usize> {
    let above = text[..lines.start].trim_end_matches(['\r', '\n']);
    let follows_blank_line = text[above.len()..lines.start].matches('\n').count() > 1;
    if follows_blank_line && text[..lines.end].ends_with('\n') {
        lines.start..end_of_blank_rest(text, lines.end)
    } else {
        lines
    }
}

/// The declarations that went, and those of variables that became `static`.
pub fn changed_declarations(program: &Program) -> Vec<Rewrite> {
    let mut made_static: BTreeMap<Span, Vec<GlobalId>> = BTreeMap::new();
    for (id, global) in &program.globals {
        if global.privatized && !global.removed && global.function.is_none() {
            global.declarations.iter().for_each(|it| made_static.entry(it.span).or_default().push(id));
        }
    }
    let insertion = |(span, globals): (Span, Vec<GlobalId>)| {
        let start = program.source(span.unit).bytes(span)?.start;
        Some(Rewrite {
            splice: Splice { unit: span.unit, bytes: start..start, order: 0, text: "static ".to_owned() },
            replaces: Span { end: span.start, ..span },
            content: Content::Declarations(globals),
            owner: None,
        })
    };
    let mut rewrites: Vec<Rewrite> = made_static.into_iter().filter_map(insertion).collect();
    for global in program.globals.values().filter(|global| global.removed) {
        let definition = global.function.map(|function| program.functions[function].definition.span);
        for span in global
            .declarations
            .iter()
            .map(|declaration| declaration.span)
            .filter(|&span| Some(span) != definition)
        {
            let source = program.source(span.unit);
            let lines = source
                .bytes(span)
                .map(|bytes| source.leading_edge(span).unwrap_or(bytes.start)..bytes.end)
                .map(|bytes| with_spare_blank_line(&source.text, whole_lines(&source.text, bytes)));
            rewrites.extend(lines.map(|bytes| Rewrite {
                splice: Splice { unit: span.unit, bytes, order: 0, text: String::new() },
                replaces: span,
                content: Content::Nothing,
                owner: None,
            }));
        }
    }
    rewrites
}

/// The added globals and records, and the globals of the source, that changed functions still use.
pub fn mentioned(program: &Program) -> FxHashSet<Item> {
    fn add_records(program: &Program, ty: &crate::ir::Type, items: &mut FxHashSet<Item>) {
        match &ty.kind {
            TypeKind::Record(record)
                if program.records[*record].added && items.insert(Item::Record(*record)) =>
            {
                program.fields(ty).iter().for_each(|field| add_records(program, &field.ty, items));
            }
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => add_records(program, inner, items),
            _ => {}
        }
    }
    let mut items = FxHashSet::default();
    for (_, body) in program.bodies().filter(|_| !program.additions.is_empty()) {
        let types = body.params.iter().map(|&param| &body[param].ty).chain([&body.result]);
        types.for_each(|ty| add_records(program, ty, &mut items));
        for inst in body.insts_in(body.root) {
            add_records(program, &body[inst].ty, &mut items);
            match body[inst].op {
                Op::Global(global) => drop(items.insert(Item::Global(global))),
                Op::Declare { var, .. } => add_records(program, &body[var].ty, &mut items),
                _ => {}
            }
        }
    }
    items
}

/// One rewrite for each function that has declarations added above it.
pub fn additions(
    program: &Program,
    mentioned: Option<&FxHashSet<Item>>,
) -> Vec<Result<Rewrite, (FuncId, Obstacle)>> {
    let is_needed = |item: Item| match item {
        Item::Global(global) if program.globals[global].removed => false,
        _ => mentioned.is_none_or(|mentioned| mentioned.contains(&item)),
    };
    let mut needed: Vec<_> = program.additions.iter().filter(|addition| is_needed(addition.item)).collect();
    needed.sort_by_key(|addition| match addition.item {
        Item::Record(record) => (addition.before, 0, record.as_u32()),
        Item::Global(global) => {
            (addition.before, 1 + u32::from(program.globals[global].ty.is_function()), global.as_u32())
        }
    });
    // An added object is defined by its own unit or, if that never uses it, by the first that does.
    let mut definers: FxHashMap<GlobalId, FuncId> = FxHashMap::default();
    for addition in &needed {
        let Item::Global(global) = addition.item else { continue };
        if program.globals[global].defined_in == Some(program.functions[addition.before].unit())
            || !definers.contains_key(&global)
        {
            definers.insert(global, addition.before);
        }
    }
    let print = |group: &[&crate::ir::Addition]| {
        let before = group[0].before;
        let at = program.functions[before].definition.span;
        let source = program.source(at.unit);
        let lines = group.iter().map(|addition| match addition.item {
            Item::Global(global) => {
                global_declaration(program, global, at, definers.get(&global) == Some(&before))
            }
            Item::Record(record) => {
                let record = &program.records[record];
                let member = |field: &crate::ir::Field| {
                    Some(format!(" {};", program.declare(&field.ty, &field.name?, Some(at))?))
                };
                Some(format!(
                    "struct {} {{{} }};",
                    record.tag?,
                    record.fields.iter().flatten().map(member).collect::<Option<String>>()?
                ))
            }
        });
        match (lines.collect::<Option<Vec<String>>>(), definition_extent(source, at)) {
            (Some(lines), Some(extent)) => {
                let text = lines.join(source.newline()) + &source.newline().repeat(2);
                let globals = group.iter().filter_map(|addition| match addition.item {
                    Item::Global(global) => Some(global),
                    Item::Record(_) => None,
                });
                Ok(Rewrite {
                    splice: Splice {
                        unit: at.unit,
                        bytes: extent.start..extent.start,
                        order: ADDITIONS_ORDER,
                        text,
                    },
                    replaces: Span { end: at.start, ..at },
                    content: Content::Declarations(globals.collect()),
                    owner: Some(before),
                })
            }
            _ => obstacle(at, "a declaration that it needs cannot be written above it")
                .map_err(|why| (before, why)),
        }
    };
    needed.chunk_by(|a, b| a.before == b.before).map(print).collect()
}

fn global_declaration(program: &Program, id: GlobalId, at: Span, defines: bool) -> Option<String> {
    let global = &program.globals[id];
    let storage = match global.linkage {
        Linkage::External if global.ty.is_function() || (global.added && defines) => "",
        Linkage::External => "extern ",
        Linkage::Internal(_) | Linkage::Local(_) => "static ",
    };
    Some(format!("{storage}{};", program.declare(&global.ty, &global.name, Some(at))?))
}
