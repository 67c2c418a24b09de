//! The EM back end: the IR to a module, with ACK's calling convention and data layout.
//!
//! Every temporary of the IR is used once, so walking an expression operands first is its stack form, and each
//! instruction becomes a few of EM's. The translation is plain; jumps and idioms are left to `passes`.
//!
//! - An integer narrower than a word is extended to a word on the stack, and in a local whose address is
//!   never taken.
//! - Arguments are pushed from right to left, each in whole words, and the caller removes them.
//! - For a struct result the caller pushes an address last; the callee fills it and returns it.

mod call;
mod constant;
mod convert;
mod data;
mod expression;
mod frame;
mod initialize;
mod place;
mod runtime;
mod statement;
mod switch;

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use ustr::Ustr;

use super::check::is_identifier;
use super::module::{Arg, Error, Line, Location, Module, Statement, Symbol, Value, message};
use crate::ir::{
    FuncId, GlobalId, Layout, Linkage, Name, Obstacle, Op, Program, Span, Type, TypeKind, UnitId,
};

/// What was made, or the C that EM cannot express.
type Emitted<T> = Result<T, Obstacle>;

fn refuse<T>(at: Span, what: impl std::fmt::Display) -> Emitted<T> {
    Err(Obstacle { at, reason: format!("EM cannot express {what}") })
}

/// The module of one unit, and the function that each procedure came from. Every local that pointers cannot
/// reach has a register message, with the score that `regalloc` gave it.
pub fn emit(program: &Program, unit: UnitId) -> Result<(Module, FxHashMap<Ustr, FuncId>), Error> {
    let name = program.source(unit).path;
    let sizes = super::target::sizes(&program.target);
    if !matches!((sizes.word, sizes.pointer), (2, 2 | 4) | (4, 4)) || program.target.long.size != 4 {
        let message = "EM output needs one of the targets em22, em24 and em44, or ACK as the compiler".into();
        return Err(Error { at: Location { file: name, line: 0 }, procedure: None, message });
    }
    let mut emitter = Emitter::new(program, unit);
    let definitions = emitter.define_all().map_err(|obstacle| Error {
        at: locate(program, obstacle.at),
        procedure: None,
        message: obstacle.reason,
    })?;
    let runtime = runtime::procedures(&emitter.runtime, sizes)?;

    let mut lines: Vec<Line> =
        vec![Statement::message(message::SIZES, &[emitter.word, emitter.pointer]).into()];
    if emitter.uses_float {
        lines.push(Statement::message(message::USES_FLOAT, &[]).into());
    }
    lines.extend(emitter.declarations.into_iter().map(Line::from));
    lines.extend(runtime);
    lines.extend(emitter.anonymous_data.into_iter().map(Line::from));
    lines.extend(definitions.into_values().flatten());
    let module = Module { name, sizes, lines };
    super::check::check(&module)?;
    let functions =
        emitter.names.iter().filter_map(|(&id, &name)| Some((name, program.globals[id].function?)));
    Ok((module, functions.collect()))
}

fn locate(program: &Program, span: Span) -> Location {
    let location = program.location(span);
    Location { file: location.file, line: location.line }
}

/// What the procedures and data of a module share.
struct Emitter<'a> {
    program: &'a Program,
    unit: UnitId,
    word: i64,
    pointer: i64,
    names: FxHashMap<GlobalId, Ustr>,
    taken_names: FxHashSet<Ustr>,
    /// Globals that have been named and are yet to be defined.
    pending: Vec<GlobalId>,
    declarations: Vec<Statement>,
    /// Strings, constants and the compound literals of file scope.
    anonymous_data: Vec<Statement>,
    constants: FxHashMap<String, Ustr>,
    data_labels: u32,
    runtime: Vec<&'static str>,
    /// The number that stands for the address of each label.
    label_numbers: FxHashMap<Name, i64>,
    /// Functions that are used other than by calling them.
    address_taken: FxHashSet<GlobalId>,
    uses_float: bool,
}

impl<'a> Emitter<'a> {
    fn new(program: &'a Program, unit: UnitId) -> Emitter<'a> {
        let external = program.globals.values().filter(|global| global.linkage == Linkage::External);
        Emitter {
            program,
            unit,
            word: program.target.int.size as i64,
            pointer: program.target.pointer.size as i64,
            names: FxHashMap::default(),
            taken_names: external.map(|global| spell(global.name)).collect(),
            pending: Vec::new(),
            declarations: Vec::new(),
            anonymous_data: Vec::new(),
            constants: FxHashMap::default(),
            data_labels: 0,
            runtime: Vec::new(),
            label_numbers: FxHashMap::default(),
            address_taken: functions_used_as_values(program),
            uses_float: false,
        }
    }

    /// Defines what other modules can see and the input's own functions, and then whatever those name.
    fn define_all(&mut self) -> Emitted<BTreeMap<(bool, GlobalId), Vec<Line>>> {
        let program = self.program;
        for (id, global) in program.globals.iter().filter(|(_, global)| !global.removed) {
            let is_own_function = global.function.is_some_and(|function| {
                let span = program.functions[function].definition.span;
                program.body(function).is_some() && program.source(span.unit).is_in_input(span)
            });
            let is_root = self.is_exported(id) || global.attributes.used_from_outside || is_own_function;
            if is_root && self.is_in_this_module(id) {
                self.symbol(id, self.declared_at(id))?;
            }
        }
        let mut definitions = BTreeMap::new();
        while let Some(id) = self.pending.pop() {
            let lines = match program.globals[id].function {
                Some(function) => frame::procedure(self, function)?,
                None => self.define_object(id)?.into_iter().map(Line::from).collect(),
            };
            definitions.insert((program.globals[id].function.is_some(), id), lines);
        }
        Ok(definitions)
    }

    fn home(&self, id: GlobalId) -> Option<UnitId> {
        let global = &self.program.globals[id];
        match global.function {
            Some(function) => Some(self.program.functions[function].unit()),
            None => global.defined_in.filter(|_| !global.ty.is_function()),
        }
    }

    fn is_in_this_module(&self, id: GlobalId) -> bool {
        self.home(id) == Some(self.unit)
    }

    fn is_exported(&self, id: GlobalId) -> bool {
        self.program.globals[id].linkage == Linkage::External && !self.is_inline_definition(id)
    }

    /// An inline definition provides no external one (C17 6.7.4), so each module has a private copy.
    fn is_inline_definition(&self, id: GlobalId) -> bool {
        let global = &self.program.globals[id];
        global.attributes.is_inline
            && global.function.is_some()
            && global.declarations.iter().all(|declaration| {
                let specifiers = Span { end: declaration.name.start, ..declaration.span };
                self.mentions(specifiers, &["inline"]).is_some()
                    && self.mentions(specifiers, &["extern"]).is_none()
            })
    }

    /// Whether this module holds the code or the storage of a global that it names.
    fn defines(&self, id: GlobalId) -> bool {
        let global = &self.program.globals[id];
        let is_private = !self.is_exported(id) && (global.function.is_some() || !global.ty.is_function());
        is_private || self.is_in_this_module(id)
    }

    /// The first of `words` among the tokens of `span`, with or without underscores around it.
    fn mentions(&self, span: Span, words: &[&'static str]) -> Option<&'static str> {
        let tokens = if span.is_empty() { &[] } else { self.program.source(span.unit).tokens(span) };
        tokens
            .iter()
            .find_map(|token| words.iter().copied().find(|&word| token.text.trim_matches('_') == word))
    }

    fn declared_at(&self, id: GlobalId) -> Span {
        let global = &self.program.globals[id];
        let of_copy = global.function.map(|function| self.program.functions[function].definition.name);
        let unit = self.home(id).unwrap_or_default();
        global.declarations.last().map(|last| last.name).or(of_copy).unwrap_or(Span {
            unit,
            start: 0,
            end: 1,
        })
    }

    /// The EM name of a global, which is declared and (if it is ours) defined on first use.
    fn symbol(&mut self, id: GlobalId, used_at: Span) -> Emitted<Arg> {
        let global = &self.program.globals[id];
        let name = match self.names.get(&id) {
            Some(&name) => name,
            None => self.declare(id, used_at)?,
        };
        Ok(if global.ty.is_function() { Arg::Procedure(name) } else { Arg::Data(name, 0) })
    }

    fn declare(&mut self, id: GlobalId, used_at: Span) -> Emitted<Ustr> {
        let global = &self.program.globals[id];
        if global.attributes.used_from_outside || global.attributes.weak {
            let renaming: &[_] =
                &["constructor", "destructor", "interrupt", "alias", "ifunc", "weakref", "asm"];
            for declaration in &global.declarations {
                let tokens = self.program.source(declaration.span.unit).tokens(declaration.span);
                let head = tokens.iter().take_while(|token| token.text != "{" && token.text != "=").count();
                let head = Span { end: declaration.span.start + head as u32, ..declaration.span };
                if let Some(word) = self.mentions(head, renaming) {
                    return refuse(declaration.name, format!("the `{word}` on `{}`", global.name));
                }
            }
            if global.attributes.weak && self.home(id).is_none() {
                return refuse(used_at, format!("the weak reference to `{}`", global.name));
            }
        }
        // A private function can be copied into this module, but an object cannot.
        if matches!(global.linkage, Linkage::Internal(unit) if unit != self.unit) && !global.ty.is_function()
        {
            return refuse(used_at, format!("a use of `{}`, which is private to another file", global.name));
        }
        let external = self.is_exported(id) || !self.defines(id);
        let name = if external {
            spell(call::without_builtin_prefix(global.name))
        } else {
            self.fresh_name(global.name)
        };
        let symbol = if global.ty.is_function() { Symbol::Procedure(name) } else { Symbol::Data(name) };
        self.declarations.push(symbol.declaration(external));
        self.names.insert(id, name);
        if self.defines(id) {
            self.pending.push(id);
        }
        Ok(name)
    }

    fn fresh_name(&mut self, stem: Name) -> Ustr {
        let mut name = spell(stem);
        while !self.taken_names.insert(name) {
            name = format!("{}_{}", spell(stem), self.taken_names.len() + self.data_labels as usize).into();
            self.data_labels += 1;
        }
        name
    }

    /// A new internal data label. The compact format has numbers for only so many.
    fn data_label(&mut self) -> Ustr {
        self.data_labels += 1;
        match self.data_labels {
            number @ ..=32767 => format!(".{number}").into(),
            number => self.fresh_name(format!("_data{number}").into()),
        }
    }

    /// The label of read-only `data`, which is shared by all who ask for the same.
    fn read_only(&mut self, data: Vec<Statement>) -> Ustr {
        let key: String = data.iter().map(Statement::to_string).collect();
        if let Some(&label) = self.constants.get(&key) {
            return label;
        }
        let label = self.add_data(data);
        self.constants.insert(key, label);
        label
    }

    fn add_data(&mut self, data: Vec<Statement>) -> Ustr {
        let label = self.data_label();
        self.anonymous_data.push(Statement::DataLabel(label));
        self.anonymous_data.extend(data);
        label
    }

    fn label_number(&mut self, label: Name) -> i64 {
        let next = self.label_numbers.len() as i64 + 1;
        *self.label_numbers.entry(label).or_insert(next)
    }

    fn layout(&self, ty: &Type, at: Span) -> Emitted<Layout> {
        let widest = self.program.target.long_long.unwrap_or(self.program.target.long).size;
        match (self.program.layout(ty), &ty.kind) {
            (Some(layout), TypeKind::Int(kind)) if layout.size > widest => {
                refuse(at, format!("`{}` on {}", kind.keywords(), super::target::sizes(&self.program.target)))
            }
            (Some(layout), _) if layout.size >> (8 * self.pointer).min(31) != 0 => {
                refuse(at, format!("an object of {} bytes on this target", layout.size))
            }
            (Some(layout), _) => Ok(layout),
            (None, _) => {
                refuse(at, format!("the type `{}`, whose layout is not known", self.program.type_name(ty)))
            }
        }
    }

    fn size(&self, ty: &Type, at: Span) -> Emitted<i64> {
        Ok(self.layout(ty, at)?.size as i64)
    }

    fn whole_words(&self, bytes: i64) -> i64 {
        super::align(bytes, self.word)
    }
}

/// A C name as EM allows it: `$` and letters outside ASCII are spelled in hexadecimal.
fn spell(name: Name) -> Ustr {
    if is_identifier(&name) {
        return name;
    }
    let spelled = |c: char| {
        if c.is_ascii_alphanumeric() || c == '_' { c.to_string() } else { format!("_u{:x}_", u32::from(c)) }
    };
    name.chars().map(spelled).collect::<String>().into()
}

fn functions_used_as_values(program: &Program) -> FxHashSet<GlobalId> {
    let mut balance: FxHashMap<GlobalId, i64> = FxHashMap::default();
    let initializers = program.globals.values().filter_map(|global| match &global.initializer {
        Some(crate::ir::Initializer::Lowered(body, value)) => Some((body, (*value).into())),
        _ => None,
    });
    for (body, root) in
        program.bodies().map(|(_, body)| (body, crate::ir::Node::from(body.root))).chain(initializers)
    {
        for inst in body.insts_in(root) {
            match (&body[inst].op, body.direct_callee(inst)) {
                (Op::Global(global), _) if body[inst].ty.is_function() => {
                    *balance.entry(*global).or_default() += 1
                }
                (_, Some(callee)) => *balance.entry(callee).or_default() -= 1,
                _ => {}
            }
        }
    }
    balance.into_iter().filter(|&(_, uses)| uses > 0).map(|(function, _)| function).collect()
}

fn label_value(label: u32) -> Value {
    Value::Plain(Arg::Label(label))
}
