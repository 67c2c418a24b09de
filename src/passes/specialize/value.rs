//! What an argument is known to be, wherever it is evaluated.

use crate::edit::{check_constant, obstacle_to_name};
use crate::passes::prelude::*;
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
    /// Holds nothing else, so that the function which it came from can be changed in place.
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
    pub fn of(program: &Program, body: &Body, argument: InstId) -> Option<Value> {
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

    /// Why a copy of `function` could not hold this value, where it has no variable `gone`. Asking first lets the other
    /// values of a version go ahead without this one.
    pub fn obstacle(&self, program: &Program, function: FuncId, gone: VarId) -> Option<String> {
        match self {
            Value::Global(global) => {
                let (name, body) = (program.globals[*global].name, program.body(function)?);
                let is_hidden = body.has_local_name(name)
                    || body.vars.iter().any(|(id, var)| var.name == name && id != gone);
                let hidden =
                    || format!("`{name}` means something else inside `{}`", program.function_name(function));
                obstacle_to_name(program, *global, function).or_else(|| is_hidden.then(hidden))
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

    /// The value as an expression. A pointer has its object's own type.
    pub fn build(&self, edit: &mut Edit, span: Span) -> InstId {
        let place = match self {
            Value::Global(global) => edit.global_place(*global, span),
            Value::Local(var) => edit.var_place(*var, span),
            Value::Constant(constant) => return constant.build(edit, span),
        };
        if edit[place].ty.is_array() || edit[place].ty.is_function() {
            edit.load(place)
        } else {
            edit.address(place)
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
    fn of(program: &Program, body: &Body, inst: InstId) -> Option<Constant> {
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
        is_closed.then(|| {
            let mut own = Body::new(Type::VOID, body[inst].span);
            let inst = own.import_inst(body, inst, &Renaming::default());
            Constant { body: Arc::new(own), inst, identity }
        })
    }

    fn number(&self) -> Option<i128> {
        if let Identity::Number(number) = self.identity { Some(number) } else { None }
    }

    fn build(&self, edit: &mut Edit, span: Span) -> InstId {
        match self.number().filter(|_| !self.can_move(edit.program, edit.function)) {
            Some(number) => edit.number(number, &self.body[self.inst].ty, span),
            None => edit.copy_constant(&self.body, self.inst),
        }
    }

    /// Whether its text means the same inside `function`, and at every call that has it.
    fn can_move(&self, program: &Program, function: FuncId) -> bool {
        let span = self.body[self.inst].outer;
        let (source, Some(host)) = (program.source(span.unit), program.body(function)) else { return false };
        let stays = |at: u32| {
            let word = source.tokens[at as usize].text;
            source.map.origins[at as usize].holds_line
                || host.has_local_name(word)
                || host.vars.values().any(|var| var.name == word)
        };
        span.unit == program.functions[function].unit()
            && !(span.start..span.end).any(stays)
            && check_constant(program, &self.body, self.inst, function).is_ok()
    }
}
