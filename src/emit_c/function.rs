//! A function's definition and prototypes.

use super::Style;
use super::hints::{INLINE, is_unroll_pragma, with_unroll_pragmas};
use super::layout::directives;
use super::printer::{Edits, Printed, Printer, obstacle};
use crate::ir::{Body, Declaration, FuncId, Head, Linkage, Name, Op, Program, Span, VarId};
use crate::source::Copying;

fn copying(program: &Program, style: Style) -> Copying {
    Copying {
        expand_as_needed: program.assume.fixed_config,
        pin_lines: style.keep_lines,
        ..Copying::default()
    }
}

/// The text of a definition with this body.
pub fn definition(program: &Program, function: FuncId, body: &Body, style: Style) -> Printed {
    check_argument_lists(body)?;
    let span = program.functions[function].definition.span;
    let hinted = with_unroll_pragmas(body);
    let (body, pragmas) = hinted.as_ref().map_or((body, 0), |(hinted, count)| (hinted, *count));
    let print = |how: Copying| Printer::new(program, function, body, style, how).definition(function);

    // Directives lie between statements, and must neither move nor multiply.
    let source = program.source(span.unit);
    let keeps_directives = |text: &String, how: Copying| {
        let before = source.copy(span, &[], how);
        let (added, kept): (Vec<&str>, Vec<&str>) = directives(text).partition(|line| is_unroll_pragma(line));
        added.len() == pragmas && before.is_ok_and(|before| directives(&before).eq(kept))
    };
    let how = copying(program, style);
    let text = print(how)?;
    if keeps_directives(&text, how) {
        return Ok(text);
    }
    let before = source.bytes(span).map_or("", |bytes| &source.text[bytes]);
    if program.assume.fixed_config && conditionals_balance(before) {
        let how = Copying { drop_conditionals: true, ..how };
        let text = print(how)?;
        if keeps_directives(&text, how) {
            return Ok(text);
        }
    }
    obstacle(span, "a directive inside it would have to move")
}

/// The IR hands `va_arg` and its kin the address of a list, but C has no way to write that address: a `va_list` may
/// be an array, or a parameter that was one.
fn check_argument_lists(body: &Body) -> Printed<()> {
    for inst in body.insts_in(body.root) {
        if let Op::Intrinsic { name, args } = &body[inst].op
            && (name.starts_with("__builtin_va_") || *name == "__builtin_c23_va_start")
            && args.iter().any(|&list| !matches!(body[list].op, Op::Address(_)))
        {
            return obstacle(body[inst].span, "a `va_list` must be named where it is used");
        }
    }
    Ok(())
}

fn conditionals_balance(text: &str) -> bool {
    let depth = directives(text).try_fold(0_u32, |depth, directive| match directive {
        _ if directive.starts_with("if") => Some(depth + 1),
        _ if directive.starts_with("endif") => depth.checked_sub(1),
        _ if directive.starts_with("el") => (depth > 0).then_some(depth),
        _ => Some(depth),
    });
    depth == Some(0)
}

/// Whether a function's prototypes no longer match it.
pub fn signature_changed(body: &Body, original: &Body) -> bool {
    let types =
        |body: &Body| body.params.iter().map(|&param| body[param].ty.unqualified()).collect::<Vec<_>>();
    body.result != original.result || body.params != original.params || types(body) != types(original)
}

/// The text of one of a function's declarations, after its signature changed.
pub fn prototype(
    program: &Program,
    function: FuncId,
    body: &Body,
    declaration: &Declaration,
    style: Style,
) -> Printed {
    let mut printer = Printer::new(program, function, body, style, copying(program, style));
    (printer.home, printer.anchor) = (declaration.span, declaration.span.start);
    let edits = printer.head_edits(function, declaration, false)?;
    printer.copy(declaration.span, edits)
}

impl Printer<'_> {
    fn definition(&mut self, function: FuncId) -> Printed {
        let program = self.program;
        let (own, home) = (&program.functions[function], self.home);
        let origin = own.copy_of.unwrap_or(function);
        let original = self.original(function);
        let linkage = |function: FuncId| program.globals[program.functions[function].global].linkage;
        let name = program.function_name(function);

        let mut edits = self.head_edits(function, &own.definition, true);
        let block = original[original.root].span;
        // Words such as `extern`, `inline` or an export macro must not be copied along with an external function.
        let was_external = program.globals[program.functions[origin].global].privatized;
        if own.copy_of.is_some()
            && (edits.is_err()
                || was_external
                || [origin, function].map(linkage).contains(&Linkage::External))
        {
            let Some(head) = &own.definition.head else {
                return obstacle(home, "its parameters cannot be copied");
            };
            let list = self.parameter_list(function, head, true)?;
            let text = self.new_head(name, &list, linkage(function))?;
            edits = Ok(vec![(Span { end: block.start, ..home }, text)]);
        }
        let mut edits = edits?;
        let hole = self.body[self.body.root].original.unwrap_or((origin, original.root));
        self.fill_stmt(self.body.root, hole, &mut edits)?;
        self.anchor = home.start;
        self.copy(home, edits)
    }

    fn new_head(&self, name: Name, list: &str, linkage: Linkage) -> Printed {
        let Some(head) = self.program.declare(&self.body.result, &format!("{name}({list})"), Some(self.home))
        else {
            return obstacle(self.home, "its result type has no name here");
        };
        let inline = if self.body.hints.inline { INLINE } else { "" };
        Ok(if linkage == Linkage::External { head } else { format!("static {inline}{head}") })
    }

    fn head_edits(
        &mut self,
        function: FuncId,
        declaration: &Declaration,
        is_definition: bool,
    ) -> Printed<Edits> {
        let (body, original) = (self.body, self.original(function));
        let name = self.program.function_name(function);
        let mut edits = Edits::new();
        let Some(head) = &declaration.head else {
            let is_renamed = body
                .params
                .iter()
                .any(|&param| original.vars.get(param).is_none_or(|old| old.name != body[param].name));
            return match signature_changed(body, original) || is_renamed {
                true => obstacle(declaration.span, "this declaration cannot follow the new signature"),
                false => Ok(edits),
            };
        };
        if self
            .source(declaration.name)
            .tokens(declaration.name)
            .first()
            .is_some_and(|token| token.text != name)
            && self.program.functions[function].copy_of.is_some()
        {
            edits.push((declaration.name, name.to_string()));
        }
        if body.result != original.result {
            let (Some(result), Some(text)) =
                (head.result, self.program.declare(&body.result, "@", Some(self.home)))
            else {
                return obstacle(declaration.span, "its result type cannot be changed here");
            };
            let Some(text) = text.strip_suffix('@') else {
                return obstacle(result, "its result type needs a typedef");
            };
            // In `char *f` the star touches the name, and in `int f` nothing does.
            let touches_name = result.end == declaration.name.start
                && self.gap(result, result.end).is_some_and(|gap| !gap.contains('\n'));
            if touches_name {
                let shown = edits
                    .pop()
                    .map_or_else(|| self.copy(declaration.name, Edits::new()), |(_, name)| Ok(name))?;
                edits.push((result.to(declaration.name), format!("{text}{shown}")));
            } else {
                edits.push((result, text.trim_end().to_owned()));
            }
        }
        if let Some(result) = head.result.filter(|_| is_definition && body.hints.inline) {
            match edits.iter_mut().find(|(span, _)| span.start == result.start) {
                Some((_, text)) => text.insert_str(0, INLINE),
                None => edits.push((result, INLINE.to_owned() + &self.copy(result, Edits::new())?)),
            }
        }
        if body.params == original.params && head.params.len() == body.params.len() {
            for (position, &param) in body.params.iter().enumerate() {
                let (old, new) = (&original[param], &body[param]);
                if old.ty != new.ty || (is_definition && (old.name, old.register) != (new.name, new.register))
                {
                    edits
                        .push((head.params[position], self.parameter(function, param, head, is_definition)?));
                }
            }
        } else if body.params != original.params {
            let list = self.parameter_list(function, head, is_definition)?;
            edits.push((head.list, self.keeping_comments(head.list, list)));
        }
        Ok(edits)
    }

    fn parameter_list(&mut self, function: FuncId, head: &Head, is_definition: bool) -> Printed {
        let original = self.original(function);
        let mut items = Vec::new();
        for &param in &self.body.params {
            let position =
                original.params.iter().position(|&old| old == param).filter(|&at| at < head.params.len());
            items.push((position, self.parameter(function, param, head, is_definition)?));
        }
        Ok(if items.is_empty() { "void".to_owned() } else { self.join_list(items, &head.params) })
    }

    fn parameter(&mut self, function: FuncId, param: VarId, head: &Head, is_definition: bool) -> Printed {
        let (var, original) = (&self.body[param], self.original(function));
        let position = original.params.iter().position(|&old| old == param && original[old].ty == var.ty);
        match (position.and_then(|position| head.params.get(position)), &var.written) {
            (Some(&span), _) if !is_definition => self.copy(span, Edits::new()),
            (Some(&span), Some(written)) if var.register || !written.register => {
                let text = self.copy(span, self.renaming(var, written))?;
                Ok(if var.register && !written.register { format!("register {text}") } else { text })
            }
            // A prototype may stand where the name is a macro, or leave its parameters unnamed.
            _ if !is_definition && self.source(head.list).is_macro(var.name) => {
                self.spelled(&crate::ir::Var::new(Name::default(), var.ty.clone()), head.list)
            }
            _ => self.spelled(var, head.list),
        }
    }
}
