//! Putting a parameter's value into a copy's body.
//!
//! The value replaces the parameter where a person would write it: `*p` becomes `total`, and `compare(a, b)` becomes
//! `by_name(a, b)`. Anywhere else it could read badly or draw a warning, as `if (&total)` does. For those uses the
//! parameter lives on as a local that starts out with the value.

use super::value::Value;
use crate::ir::{BinaryOp, Body, FuncId, InstId, Length, Op, Program, Span, Tree, Type, TypeKind, VarId};

/// The instructions that give way to one parameter's value.
pub struct Binding {
    var: VarId,
    value: Value,
    /// Each is a pointer or number that becomes the value.
    values: Vec<InstId>,
    /// Each is a `*p` that becomes the object.
    objects: Vec<InstId>,
    pub needs_local: bool,
}

impl Binding {
    /// `object` is the type of what the value points at, if it is the address of something.
    pub fn plan(
        program: &Program,
        body: &Body,
        tree: &Tree,
        var: VarId,
        value: &Value,
        object: Option<&Type>,
    ) -> Binding {
        let needs_local = body[var].quoted.is_some();
        let mut binding =
            Binding { var, value: value.clone(), values: Vec::new(), objects: Vec::new(), needs_local };
        for load in tree.mentions(var).iter().filter_map(|&mention| tree.user(mention)) {
            let site = Site { program, body, tree };
            match site.replacement(load, object) {
                Some(Replaced::Value(inst)) => binding.values.push(inst),
                Some(Replaced::Object(inst)) => binding.objects.push(inst),
                None => binding.needs_local = true,
            }
        }
        binding
    }

    /// `body` is a copy of the one that the plan was made for, and is to belong to `function`.
    pub fn apply(&self, program: &Program, function: FuncId, body: &mut Body) {
        for &old in &self.values {
            let new = self.value.build(program, function, body, body[old].span);
            let ty = body[old].ty.clone();
            // Whatever takes the value as an argument converts it unasked.
            let is_alike =
                body[new].ty.pointee().zip(ty.pointee()).is_some_and(|(new, old)| new.kind == old.kind);
            let new = if is_alike { new } else { body.convert(new, &ty) };
            body.replace(old, new);
        }
        for &old in &self.objects {
            let address = self.value.build(program, function, body, body[old].span);
            body.replace(old, body[address].op.operands()[0]);
        }
        if self.needs_local {
            let (root, span) = (body.root, body[body.root].span);
            let span = Span { end: span.start, ..span };
            let value = self.value.build(program, function, body, span);
            let declaration = body.declaration(self.var, Some(value), span);
            body.block_mut(root).insert(0, declaration);
        }
    }
}

enum Replaced {
    Value(InstId),
    Object(InstId),
}

struct Site<'a> {
    program: &'a Program,
    body: &'a Body,
    tree: &'a Tree,
}

impl Site<'_> {
    /// What can give way to the value, at one read of the parameter.
    fn replacement(&self, load: InstId, object: Option<&Type>) -> Option<Replaced> {
        let Site { body, tree, .. } = *self;
        let mut value = load;
        while let Some(user) = tree.user(value).filter(|&user| self.adds_nothing(user, object)) {
            value = user;
        }
        let user = tree.user(value)?;
        let pointee = object.map(|object| object.element().unwrap_or(object));
        let has_own_type =
            body[value].ty.pointee().zip(pointee).is_some_and(|(seen, own)| seen.kind == own.kind);
        let replaced = match body[user].op {
            Op::Call { callee, .. } if callee == value && has_own_type => Replaced::Value(value),
            Op::Call { callee, .. } if callee != value && self.takes_anything(user) => Replaced::Value(value),
            _ if !has_own_type => return None,
            Op::Deref(_) | Op::Index(..) | Op::Binary(BinaryOp::Add, ..) if object?.is_array() => {
                self.is_in_bounds(user, value, object?).then_some(Replaced::Value(value))?
            }
            Op::Deref(_) if !self.may_be_reordered(user) && self.is_own_text(user) => Replaced::Object(user),
            _ => return None,
        };
        self.is_own_text(value).then_some(replaced)
    }

    /// A conversion between pointers, or the `*` of `(*f)(x)`, that the value has no need of.
    fn adds_nothing(&self, inst: InstId, object: Option<&Type>) -> bool {
        let (own, Some(object)) = (&self.body[inst], object) else { return false };
        let pointee = object.element().unwrap_or(object);
        let keeps_access = |seen: &Type| {
            (seen.kind == pointee.kind || seen.is_void())
                && !self.program.is_volatile_type(seen)
                && (seen.qualifiers.is_const || !pointee.qualifiers.is_const)
        };
        self.is_own_text(inst)
            && match own.op {
                Op::Convert { .. } => own.ty.pointee().is_some_and(keeps_access),
                Op::Deref(_) | Op::Decay(_) => object.is_function(),
                _ => false,
            }
    }

    /// Compilers check what goes to a library function, and warn about `free(&total)` even where it never runs.
    fn takes_anything(&self, call: InstId) -> bool {
        let is_prototyped = |callee: InstId| {
            self.body[callee].ty.signature().is_some_and(|seen| seen.prototyped && !seen.variadic)
        };
        is_prototyped(self.body[call].op.operands()[0])
            && self
                .body
                .direct_callee(call)
                .is_none_or(|callee| self.program.globals[callee].function.is_some())
    }

    /// Compilers warn about a constant subscript outside an array, even where it never runs.
    fn is_in_bounds(&self, user: InstId, array: InstId, ty: &Type) -> bool {
        let index = self.body[user].op.operands().into_iter().find(|&operand| operand != array);
        match (index.and_then(|index| self.body.constant_here(self.program, index)), &ty.kind) {
            (Some(index), TypeKind::Array(_, Length::Fixed(length))) => {
                (0..i128::from(*length)).contains(&index)
            }
            (index, _) => index.is_none(),
        }
    }

    /// C leaves the order in `*p + f()` open, but gcc reads `*p` before the call and a plain variable after it.
    fn may_be_reordered(&self, place: InstId) -> bool {
        let Site { program, body, tree } = *self;
        tree.user(place).is_some_and(|user| matches!(body[user].op, Op::Load(_)))
            && tree.unsequenced_with(body, place).iter().any(|&other| body.has_side_effects(program, other))
    }

    /// With the member access that turns from `->` to `.`, if there is one.
    fn is_own_text(&self, inst: InstId) -> bool {
        let Site { program, body, tree } = *self;
        let members = std::iter::successors(tree.user(inst), |&user| tree.user(user));
        let mut members = members.take_while(|&user| matches!(body[user].op, Op::Field(..)));
        let first_named =
            members.find(|&member| body.field(program, member).is_some_and(|field| field.name.is_some()));
        program.may_edit(body, inst) && first_named.is_none_or(|member| program.may_edit(body, member))
    }
}
