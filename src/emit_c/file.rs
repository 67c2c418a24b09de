//! A whole file: the stretches of it that change, and their new text.

use super::layout::{line_mark, resolve_line_marks};
use super::printer::{Printed, obstacle};
use super::{Style, function};
use crate::ir::{
    Body, FuncId, Global, GlobalId, Item, Linkage, Obstacle, Op, Program, Source, Span, Splice, TypeKind,
    Watcher,
};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// At one place, copies of the function above come first, in order, and then what is declared for the one below.
pub const ADDITIONS_ORDER: u32 = u32::MAX;

/// Every change to the program's files, or else each function that cannot be printed.
pub fn splices(program: &Program, style: Style) -> Result<Vec<Splice>, Vec<(FuncId, Obstacle)>> {
    let is_changed = |&function: &FuncId| {
        let own = &program.functions[function];
        let is_same = own
            .body
            .as_ref()
            .zip(own.original.as_ref())
            .is_none_or(|(body, original)| Arc::ptr_eq(body, original));
        let is_reprinted = style.reprint && own.body.is_some() && own.held.is_none();
        !is_same || is_reprinted || own.copy_of.is_some() || program.globals[own.global].removed
    };
    let changed: Vec<FuncId> = program.functions.keys().filter(is_changed).collect();
    let print = |function: FuncId| {
        function_splices(program, function, program.functions[function].body.as_deref(), style)
            .map_err(|why| (function, why))
    };
    let printed: Vec<_> = changed.into_par_iter().map(print).collect();
    let (mut splices, mut failures) = (changed_declarations(program), Vec::new());
    for result in printed.into_iter().chain(additions(program, Some(&mentioned(program)))) {
        match result {
            Ok(found) => splices.extend(found),
            Err(failure) => failures.push(failure),
        }
    }
    if failures.is_empty() { Ok(splices) } else { Err(failures) }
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

/// The splices for a function's definition, and for its prototypes if they must follow.
pub fn function_splices(
    program: &Program,
    id: FuncId,
    body: Option<&Body>,
    style: Style,
) -> Printed<Vec<Splice>> {
    let own = &program.functions[id];
    let (span, global) = (own.definition.span, &program.globals[own.global]);
    let source = program.source(span.unit);
    let (Some(bytes), Some(extent)) = (source.bytes(span), definition_extent(source, span)) else {
        return obstacle(span, "its definition is not written out in the file");
    };
    let (heading, after) = (&source.text[extent.start..bytes.start], &source.text[bytes.end..extent.end]);
    let newline = source.newline();
    let text = match body.filter(|_| !global.removed) {
        Some(body) => Some(function::definition(program, id, body, style)?),
        None => None,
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
        return Ok(vec![Splice { unit: span.unit, bytes: extent.end..extent.end, order: id.as_u32(), text }]);
    }
    let has_heir = || {
        program
            .functions
            .values()
            .any(|other| other.copy_of == Some(id) && !program.globals[other.global].removed)
    };
    let text = match text {
        Some(text) => [heading, &with_linkage(global, text), after].concat(),
        None if has_heir() => heading.to_owned(),
        None => String::new(),
    };
    let mut splices = vec![Splice { unit: span.unit, bytes: extent, order: 0, text }];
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
            splices.push(Splice { unit: declaration.span.unit, bytes: lines, order: 0, text });
        }
    }
    Ok(splices)
}

/// A declaration from the source, made `static` if a pass did that to its name.
fn with_linkage(global: &Global, text: String) -> String {
    if global.privatized { format!("static {}", text.strip_prefix("extern ").unwrap_or(&text)) } else { text }
}

/// A definition with its heading comment and the blank line after it.
fn definition_extent(source: &Source, span: Span) -> Option<Range<usize>> {
    let bytes = source.bytes(span)?;
    let start = source.heading_comment(span).map_or(bytes.start, |comment| comment.start);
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
    if end > bytes.end && (before.is_empty() || before.ends_with('\n')) { before.len()..end } else { bytes }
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
fn changed_declarations(program: &Program) -> Vec<Splice> {
    let is_private_variable =
        |global: &&Global| global.privatized && !global.removed && global.function.is_none();
    let declarations =
        program.globals.values().filter(is_private_variable).flat_map(|global| &global.declarations);
    let spans: BTreeSet<Span> = declarations.map(|declaration| declaration.span).collect();
    let insertion = |span: Span| {
        let start = program.source(span.unit).bytes(span)?.start;
        Some(Splice { unit: span.unit, bytes: start..start, order: 0, text: "static ".to_owned() })
    };
    let mut splices: Vec<Splice> = spans.into_iter().filter_map(insertion).collect();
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
                .map(|bytes| with_spare_blank_line(&source.text, whole_lines(&source.text, bytes)));
            splices.extend(lines.map(|bytes| Splice {
                unit: span.unit,
                bytes,
                order: 0,
                text: String::new(),
            }));
        }
    }
    splices
}

/// The added globals and records, and the globals of the source, that changed functions still use.
fn mentioned(program: &Program) -> FxHashSet<Item> {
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

/// One splice for each function that has declarations added above it.
fn additions(
    program: &Program,
    mentioned: Option<&FxHashSet<Item>>,
) -> Vec<Result<Vec<Splice>, (FuncId, Obstacle)>> {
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
                Ok(vec![Splice {
                    unit: at.unit,
                    bytes: extent.start..extent.start,
                    order: ADDITIONS_ORDER,
                    text,
                }])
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

/// Gives the journal the text of each step. A function that cannot be printed after one step shows up in a later one.
pub struct StepPrinter {
    style: Style,
    /// What stands outside of functions, as the last whole-program step left it.
    outside: Mutex<Outside>,
}

#[derive(Default)]
struct Outside {
    splices: Vec<Splice>,
    removed: FxHashSet<FuncId>,
}

impl StepPrinter {
    pub fn new(style: Style) -> StepPrinter {
        StepPrinter { style, outside: Mutex::default() }
    }
}

impl Watcher for StepPrinter {
    fn function_changed(&self, program: &Program, function: FuncId, body: &Body) -> Vec<Splice> {
        function_splices(program, function, Some(body), self.style).unwrap_or_default()
    }

    fn program_changed(&self, program: &Program, touched: &[FuncId]) -> Vec<Splice> {
        let mut outside = self.outside.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let mut functions = touched.to_vec();
        for (id, function) in &program.functions {
            if program.globals[function.global].removed && outside.removed.insert(id) {
                // The original and its copies share one heading comment.
                let origin = function.copy_of.unwrap_or(id);
                let family =
                    program.functions.iter().filter(|(other, own)| own.copy_of.unwrap_or(*other) == origin);
                functions.extend(family.map(|(other, _)| other));
            }
        }
        let mut now = changed_declarations(program);
        now.extend(additions(program, None).into_iter().flatten().flatten());
        let mut changed = changes_between(program, &outside.splices, &now);
        outside.splices = now;
        for function in functions {
            let body = program.functions[function].body.as_deref();
            changed.extend(function_splices(program, function, body, self.style).unwrap_or_default());
        }
        changed
    }
}

/// The splices that turn one version of the files into another.
pub fn changes_between(program: &Program, before: &[Splice], after: &[Splice]) -> Vec<Splice> {
    let key = |splice: &Splice| (splice.unit, splice.bytes.clone(), splice.order);
    let mut old: FxHashMap<_, &Splice> = before.iter().map(|splice| (key(splice), splice)).collect();
    let mut changed: Vec<Splice> =
        after.iter().filter(|&splice| old.remove(&key(splice)) != Some(splice)).cloned().collect();
    for splice in before.iter().filter(|splice| old.remove(&key(splice)).is_some()) {
        changed.push(Splice {
            text: program.source(splice.unit).text[splice.bytes.clone()].to_owned(),
            ..splice.clone()
        });
    }
    changed
}
