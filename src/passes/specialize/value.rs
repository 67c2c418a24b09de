//! What an argument is known to be, wherever it is evaluated.

use crate::ir::{
    Body, FuncId, GlobalId, InstId, Name, Op, Program, Renaming, Span, TokenKind, Type, TypeKind, VarId,
};
use crate::passes::shared::{obstacle_to_name, quote};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Value {
    /// A function, `&object`, or an array that decays.
    Global(GlobalId),
    /// The same for a variable of the caller, which has to become static first.
    Local(VarId),
    Constant(Constant),
}

/// An integer or a null pointer, with the text that it had where it was found.
#[derive(Clone)]
pub struct Constant {
    body: Arc<Body>,
    inst: InstId,
    identity: Identity,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Identity {
    Number(i128),
    /// Two macros with one value here may differ in another configuration, so their text tells them apart.
    Symbolic(Vec<(Op, Type, String)>),
}

impl PartialEq for Constant {
    fn eq(&self, other: &Constant) -> bool {
        self.identity == other.identity
    }
}

impl Eq for Constant {}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity.hash(state);
    }
}

impl Value {
    pub fn of(program: &Program, body: &Arc<Body>, argument: InstId) -> Option<Value> {
        let ty = &body[argument].ty;
        if ty.is_int() || body.is_null(program, argument) {
            return Constant::of(program, body, argument).map(Value::Constant);
        }
        let (mut pointer, pointee) = (argument, ty.pointee()?);
        while let Op::Convert { value, .. } = body[pointer].op {
            pointer = Some(value).filter(|&value| body[value].ty.is_pointer())?;
        }
        let (Op::Address(place) | Op::Decay(place)) = body[pointer].op else { return None };
        let object = body[place].ty.element().unwrap_or(&body[place].ty);
        let is_whole_array = body[place].ty.is_array() && matches!(body[pointer].op, Op::Address(_));
        // A name must be read and written just as the pointer would have been.
        let fits = (object.kind == pointee.kind || (pointee.is_void() && !object.is_function()))
            && (pointee.qualifiers.is_const || !is_const(object))
            && !program.is_volatile_type(object)
            && !program.is_volatile_type(pointee);
        match body[place].op {
            _ if !fits || is_whole_array => None,
            Op::Global(global) => Some(Value::Global(global)),
            Op::Var(var) => Some(Value::Local(var)),
            _ => None,
        }
    }

    /// Why a copy of `function` cannot hold this value. The copy has no variable `gone`.
    pub fn obstacle(&self, program: &Program, function: FuncId, gone: Option<VarId>) -> Option<String> {
        match self {
            Value::Global(global) => {
                let name = program.globals[*global].name;
                let is_hidden =
                    program.body(function)?.vars.iter().any(|(id, var)| var.name == name && Some(id) != gone);
                obstacle_to_name(program, *global, function, is_hidden)
            }
            Value::Local(_) => None,
            Value::Constant(constant)
                if constant.number().is_some() || constant.can_move(program, function) =>
            {
                None
            }
            Value::Constant(constant) => Some(format!(
                "{} may mean something else inside `{}`",
                quote(program, &constant.body, constant.inst),
                program.function_name(function)
            )),
        }
    }

    /// The value as an expression of `body`, which belongs to `function`. A pointer has its object's own type.
    pub fn build(&self, program: &Program, function: FuncId, body: &mut Body, span: Span) -> InstId {
        let place = match self {
            Value::Global(global) => body.global_place(*global, program.globals[*global].ty.clone(), span),
            Value::Local(var) => body.var_place(*var, span),
            Value::Constant(constant) => return constant.build(program, function, body, span),
        };
        if body[place].ty.is_array() || body[place].ty.is_function() {
            body.load(place)
        } else {
            body.address(place)
        }
    }

    pub fn is_function(&self, program: &Program) -> bool {
        matches!(self, Value::Global(global) if program.globals[*global].ty.is_function())
    }

    /// For a message, unless the argument's own text says it.
    pub fn shown(&self, program: &Program) -> Option<String> {
        match self {
            Value::Global(global) => {
                let own = &program.globals[*global];
                Some(format!(
                    "`{}{}`",
                    if own.ty.is_array() || own.ty.is_function() { "" } else { "&" },
                    own.name
                ))
            }
            Value::Constant(Constant { body, inst, .. }) if body[*inst].ty.is_pointer() => {
                Some("null".to_owned())
            }
            Value::Constant(constant) => constant.number().map(|number| number.to_string()),
            Value::Local(_) => None,
        }
    }

    /// A part of a copy's name.
    pub fn word(&self, program: &Program) -> Option<String> {
        match self {
            Value::Global(global) => Some(program.globals[*global].name.trim_matches('_').to_owned()),
            Value::Local(_) => None,
            Value::Constant(Constant { body, inst, .. }) if body[*inst].ty.is_pointer() => {
                Some("null".to_owned())
            }
            Value::Constant(constant) => match constant.number() {
                Some(number) => Some(number.to_string().replace('-', "minus_")),
                None => {
                    let text = text_at(program, constant.body[constant.inst].span);
                    let is_word = text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
                    is_word.then(|| text.trim_matches('_').to_ascii_lowercase())
                }
            },
        }
    }
}

fn is_const(ty: &Type) -> bool {
    ty.element().map_or(ty.qualifiers.is_const, is_const)
}

fn text_at(program: &Program, span: Span) -> &str {
    let source = program.source(span.unit);
    source.location(span).bytes.and_then(|bytes| source.text.get(bytes)).unwrap_or_default()
}

impl Constant {
    fn of(program: &Program, body: &Arc<Body>, inst: InstId) -> Option<Constant> {
        let known = if body[inst].ty.is_pointer() { Some(0) } else { body.constant(program, inst) };
        let describe = |part: InstId| {
            let is_symbolic = matches!(body[part].op, Op::Symbolic { .. });
            let text = if is_symbolic { text_at(program, body[part].span) } else { "" };
            (body[part].op.operator(), body[part].ty.clone(), text.to_owned())
        };
        let identity = match known {
            Some(number) => Identity::Number(number),
            None => body
                .constant_here(program, inst)
                .map(|_| Identity::Symbolic(body.insts_in(inst).map(describe).collect()))?,
        };
        // `0 && f()` has a value, and `1 ? 2 : x` too, but neither can be written elsewhere.
        let is_closed = !body.insts_in(inst).any(|part| body[part].op.is_place());
        is_closed.then(|| Constant { body: body.clone(), inst, identity })
    }

    fn number(&self) -> Option<i128> {
        if let Identity::Number(number) = self.identity { Some(number) } else { None }
    }

    fn build(&self, program: &Program, function: FuncId, body: &mut Body, span: Span) -> InstId {
        let ty = &self.body[self.inst].ty;
        match self.number().filter(|_| !self.can_move(program, function)) {
            Some(number) if ty.is_int() => body.int(number, ty.clone(), span),
            Some(_) => {
                let zero = body.int(0, Type::INT, span);
                body.convert(zero, ty)
            }
            None => body.import_inst(&self.body, self.inst, &Renaming::default()),
        }
    }

    /// Whether its text means the same inside `function`.
    fn can_move(&self, program: &Program, function: FuncId) -> bool {
        let (span, there) = (self.body[self.inst].outer, program.functions[function].definition.span);
        let (source, Some(host)) = (program.source(span.unit), program.body(function)) else { return false };
        let is_written_here = |part: InstId| {
            !matches!(self.body[part].op, Op::Symbolic { local: true, .. })
                && (self.body[part].original.is_some() || matches!(self.body[part].op, Op::Convert { .. }))
                && span.contains(self.body[part].span)
        };
        let is_shadowed = |word: Name| {
            [&self.body, host].iter().any(|body| body.has_local_name(word))
                || host.vars.values().any(|var| var.name == word)
        };
        let token_moves = |at: u32| {
            let token = source.tokens[at as usize];
            !source.map.origins[at as usize].holds_line
                && (token.kind != TokenKind::Identifier
                    || (!is_shadowed(token.text) && is_declared_above(program, at, function)))
        };
        span.unit == there.unit
            && source.bytes(span).is_some()
            && self.body.insts_in(self.inst).all(is_written_here)
            && (span.start..span.end).all(token_moves)
            && [there.start, there.end - 1].iter().all(|&at| source.means_the_same(span, source, at))
    }
}

/// Whether the word at a token of a constant is a keyword, or else a type or enumerator that `function` sees too.
fn is_declared_above(program: &Program, at: u32, function: FuncId) -> bool {
    let there = program.functions[function].definition.span;
    let unit = &program.units[there.unit];
    let (tokens, word) = (&unit.source.tokens, unit.source.tokens[at as usize].text);
    if at > 0 && matches!(tokens[at as usize - 1].text.as_str(), "struct" | "union" | "enum") {
        let record = unit.tags.get(&word).map(|(record, _)| Type::new(TypeKind::Record(*record)));
        return record.is_some_and(|ty| program.can_spell(&ty, function));
    }
    if let Some((ty, declared)) = unit.typedefs.get(&word) {
        return declared.end <= there.start && (ty.as_record().is_none() || program.can_spell(ty, function));
    }
    if !unit.file_scope_names.contains(&word) {
        return true;
    }
    // A name that the unit mentions first inside the braces of an `enum` is declared there.
    let above = &tokens[..there.start as usize];
    let first = above.iter().position(|token| token.text == word);
    let brace = first
        .and_then(|first| above[..first].iter().rposition(|token| matches!(token.text.as_str(), "{" | "}")));
    brace.is_some_and(|brace| {
        above[brace].text == "{"
            && above[brace.saturating_sub(2)..brace].iter().any(|token| token.text == "enum")
    })
}
