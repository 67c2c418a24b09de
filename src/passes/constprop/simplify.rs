//! Operators that a known operand makes needless.
//!
//! ```text
//! *&v  =>  v          x * 1    =>  x          1 && x     =>  x
//! (&s)->f  =>  s.f    x + 1 + 2  =>  x + 3    0 ? a : b  =>  b
//! ```

use super::is_as_written;
use super::knowledge::Knowledge;
use super::statements::runs_no_effect;
use crate::ir::{BinaryOp, Body, Editor, InstId, IntKind, Op, Program, Reason, Span, Spelling, Tree, Type};
use crate::passes::shared::*;
use rustc_hash::FxHashMap;

/// Operands before their operators.
fn bottom_up(body: &Body) -> Vec<InstId> {
    let mut insts: Vec<InstId> = body.insts_in(body.root).collect();
    insts.reverse();
    insts
}

/// One step for all the `*&v` of one variable.
pub fn cancel_addresses(editor: &mut Editor, tree: &mut Tree) {
    let (program, body) = (editor.program, &*editor.body);
    let mut groups: Vec<Vec<InstId>> = Vec::new();
    let mut group_of = FxHashMap::default();
    for inst in body.insts_in(body.root) {
        let Some(inner) = cancelled(program, body, tree, inst) else { continue };
        let name = body
            .insts_in(inner)
            .map(|part| &body[part].op)
            .find(|op| matches!(op, Op::Var(_) | Op::Global(_)));
        let group = *group_of.entry(name).or_insert(groups.len());
        groups.resize(groups.len().max(group + 1), Vec::new());
        groups[group].push(inst);
    }
    for group in groups {
        let body = &*editor.body;
        let Some((first, inner)) =
            group.iter().find_map(|&inst| Some((inst, cancelled(program, body, tree, inst)?)))
        else {
            continue;
        };
        let message = format!("Use {} directly, not through an address", quote(program, body, inner));
        editor.step(Reason::new(body[first].span, message), |body| {
            for &inst in group.iter().rev() {
                if let Some(inner) = cancelled(program, body, tree, inst) {
                    tree.replace(body, inst, inner);
                }
            }
        });
    }
}

/// The `x` in `*&x`, `(&x)[0]` or `&*x`.
fn cancelled(program: &Program, body: &Body, tree: &Tree, inst: InstId) -> Option<InstId> {
    let inner = match body[inst].op {
        Op::Deref(pointer) => addressed(program, body, pointer, &body[inst].ty)?,
        Op::Index(pointer, index) if body.constant(program, index) == Some(0) => {
            addressed(program, body, pointer, &body[inst].ty)?
        }
        Op::Address(place) if !is_as_written(body, tree, inst) => match body[place].op {
            Op::Deref(pointer) if body[pointer].ty == body[inst].ty => pointer,
            _ => return None,
        },
        _ => return None,
    };
    let member = tree.user(inst).filter(|&user| matches!(body[user].op, Op::Field(..)));
    let is_open = |inst| {
        program.may_edit_alike(body, inst) && (program.may_edit(body, inst) || is_local_choice(body, inst))
    };
    (tree.holds(inst) && is_open(inst) && program.may_edit_alike(body, inner) && member.is_none_or(is_open))
        .then_some(inner)
}

/// All copies of a repeated macro argument are changed alike only if the change rests on the argument alone.
fn is_local_choice(body: &Body, inst: InstId) -> bool {
    !matches!(body[inst].op, Op::Address(_))
}

#[derive(Clone, Copy)]
enum Simpler {
    Operand(InstId),
    Number(i128),
    /// This operand, plus a constant of this type.
    Sum(InstId, i128, InstId),
    /// An element of this array or pointer.
    Element(InstId, i128),
    /// An update that changes nothing.
    Nothing(Cut),
}

pub fn simplify_operators(editor: &mut Editor, tree: &mut Tree, knowledge: &mut Knowledge) {
    let program = editor.program;
    for inst in bottom_up(&editor.body) {
        let body = &*editor.body;
        let Some(simpler) = Rules { program, body, tree, knowledge }.simplify(inst) else { continue };
        let (old, span, ty) = (quote(program, body, inst), body[inst].span, body[inst].ty.clone());
        let message = match simpler {
            Simpler::Operand(operand) => format!("Simplify {old} to {}", quote(program, body, operand)),
            Simpler::Number(number) => format!("Simplify {old} to {number}"),
            Simpler::Sum(..) | Simpler::Element(..) => format!("Add up the constants in {old}"),
            Simpler::Nothing(_) => format!("Remove {old}, which changes nothing"),
        };
        let reason = knowledge.explain(body, inst, Reason::new(span, message));
        editor.step(reason, |body| {
            let new = match simpler {
                Simpler::Nothing(cut) => return cut.apply(program, body, tree),
                Simpler::Operand(operand) => operand,
                Simpler::Number(number) => constant(program, body, number, &ty, span),
                Simpler::Sum(operand, 0, _) => operand,
                Simpler::Sum(operand, addend, like) => {
                    let like = body[like].ty.clone();
                    let amount = constant(program, body, addend.abs(), &like, span);
                    body.add_inst(
                        Op::Binary(if addend < 0 { BinaryOp::Sub } else { BinaryOp::Add }, operand, amount),
                        ty,
                        span,
                    )
                }
                Simpler::Element(base, index) => {
                    let index = body.int(index, Type::INT, span);
                    body.add_inst(Op::Index(base, index), ty, span)
                }
            };
            knowledge.follow(inst, new);
            replace_value(program, body, tree, inst, new);
        });
    }
}

/// A number as an expression of this type. A typedef's name is kept where a cast is needed.
pub fn constant(program: &Program, body: &mut Body, number: i128, ty: &Type, span: Span) -> InstId {
    if !ty.is_pointer() && !width_may_vary(program, ty) {
        return body.int(number, ty.clone(), span);
    }
    let fits_int = program.target.fits(number, IntKind::Int);
    let value = body.int(number, if fits_int { Type::INT } else { Type::new(ty.kind.clone()) }, span);
    body.add_inst(Op::Convert { value, explicit: false }, ty.unqualified(), span)
}

struct Rules<'a> {
    program: &'a Program,
    body: &'a Body,
    tree: &'a Tree,
    knowledge: &'a Knowledge<'a>,
}

impl Rules<'_> {
    fn simplify(&self, inst: InstId) -> Option<Simpler> {
        let Rules { program, body, tree, knowledge } = *self;
        let simpler = match body[inst].op {
            Op::And(left, right) | Op::Or(left, right) => self.logical(inst, left, right),
            Op::Select(condition, then, otherwise) => {
                let holds = knowledge
                    .truth(body, condition)
                    .filter(|_| runs_no_effect(program, body, knowledge, condition))?;
                Some(Simpler::Operand(if holds { then } else { otherwise }))
            }
            Op::Binary(op, left, right) if knowledge.number(inst).is_none() && !body[inst].ty.is_float() => {
                self.identity(op, left, right).or_else(|| self.sum(inst))
            }
            Op::Index(base, index) => self.element(base, index),
            Op::Update { op, place, value, .. } => {
                let is_idle = body[value].ty.is_int()
                    && self.is_neutral(op, value)
                    && !body.is_volatile(program, place);
                let cut = || plan_discard(program, body, tree, inst).map(Simpler::Nothing);
                (is_idle && !tree.is_value_used(body, inst)).then(cut)?
            }
            _ => None,
        }?;
        if !tree.holds(inst) || (self.is_left_to_compiler(inst) && !matches!(simpler, Simpler::Element(..))) {
            return None;
        }
        let is_possible = match simpler {
            Simpler::Operand(operand) | Simpler::Sum(operand, 0, _) => {
                let is_welcome = match body.constant_here(program, operand) {
                    Some(value) => welcomes_constant(program, body, tree, inst, value),
                    None if tree.is_value_used(body, inst) => {
                        welcomes_expression(program, body, tree, inst, operand)
                    }
                    None => matches!(body[operand].op, Op::Call { .. } | Op::Store(..) | Op::Update { .. }),
                };
                is_welcome
                    && may_keep_only(program, body, inst, operand)
                    && can_cast(program, body, tree, operand, inst)
            }
            Simpler::Number(number) => {
                program.may_delete(body, inst) && welcomes_constant(program, body, tree, inst, number)
            }
            Simpler::Sum(kept, ..) | Simpler::Element(kept, _) => may_keep_only(program, body, inst, kept),
            Simpler::Nothing(_) => true,
        };
        is_possible.then_some(simpler)
    }

    /// Compilers fold what the text alone decides, and `x << 0` is often written to line up with its neighbours.
    fn is_left_to_compiler(&self, inst: InstId) -> bool {
        let Rules { program, body, tree, knowledge } = *self;
        let is_logical = body[inst].op.sequences_operands();
        let has_literal = body[inst]
            .op
            .operands()
            .into_iter()
            .any(|operand| body.constant_here(program, operand).is_some());
        let uses_knowledge = body
            .insts_in(inst)
            .any(|part| body[part].op.read_place().is_some() && knowledge.number(part).is_some());
        has_literal
            && !uses_knowledge
            && is_as_written(body, tree, inst)
            && !matches!(body[inst].op, Op::Update { .. } if program.spelling(body, inst) == Spelling::Own)
            && !(is_logical
                && body[inst].op.operands().into_iter().any(|operand| self.is_decided_elsewhere(operand)))
    }

    fn is_decided_elsewhere(&self, condition: InstId) -> bool {
        self.knowledge.truth(self.body, condition).is_some()
            && self.body.constant_here(self.program, condition).is_none()
    }

    /// The number that an operand without effects has.
    fn plain(&self, operand: InstId) -> Option<i128> {
        self.knowledge
            .number(operand)
            .filter(|_| self.body[operand].ty.is_int() && is_pure(self.program, self.body, operand))
    }

    fn logical(&self, inst: InstId, left: InstId, right: InstId) -> Option<Simpler> {
        let Rules { program, body, tree, knowledge } = *self;
        if let Some(holds) =
            knowledge.truth(body, inst).filter(|_| runs_no_effect(program, body, knowledge, inst))
        {
            return Some(Simpler::Number(holds.into()));
        }
        let neutral = Some(matches!(body[inst].op, Op::And(..)));
        let is_idle = |operand| {
            knowledge.truth(body, operand) == neutral && runs_no_effect(program, body, knowledge, operand)
        };
        let kept = if is_idle(left) { right } else { Some(left).filter(|_| is_idle(right))? };
        let is_same_value = is_truth_value(body, kept) && body[kept].ty == body[inst].ty;
        (is_same_value || is_tested(body, tree, inst)).then_some(Simpler::Operand(kept))
    }

    /// Whether `x op right` is `x`.
    fn is_neutral(&self, op: BinaryOp, right: InstId) -> bool {
        use BinaryOp::*;
        matches!(
            (op, self.plain(right)),
            (Add | Sub | BitOr | BitXor | Shl | Shr, Some(0)) | (Mul | Div, Some(1)) | (BitAnd, Some(-1))
        )
    }

    fn identity(&self, op: BinaryOp, left: InstId, right: InstId) -> Option<Simpler> {
        let Rules { program, body, .. } = *self;
        let is_zero = match op {
            BinaryOp::Mul | BinaryOp::BitAnd => self.plain(left) == Some(0) || self.plain(right) == Some(0),
            BinaryOp::Rem => self.plain(right) == Some(1),
            BinaryOp::Sub | BinaryOp::BitXor => {
                body[left].ty.is_int() && always_same(program, body, left, right)
            }
            _ => false,
        };
        if is_zero && is_pure(program, body, left) && is_pure(program, body, right) {
            Some(Simpler::Number(0))
        } else if self.is_neutral(op, right) {
            Some(Simpler::Operand(left))
        } else {
            (op.commutes() && self.is_neutral(op, left)).then_some(Simpler::Operand(right))
        }
    }

    /// `x + c` or `x - c`, as `x`, a small signed number and the instruction that gives it.
    fn offset(&self, inst: InstId) -> Option<(InstId, i128, InstId)> {
        let Op::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) = self.body[inst].op else {
            return None;
        };
        let amount = self.small(right)?;
        Some((left, if op == BinaryOp::Add { amount } else { -amount }, right))
    }

    /// Two such numbers add up within any `int`. A macro's name is worth more than the sum.
    fn small(&self, operand: InstId) -> Option<i128> {
        let is_named =
            || self.body.insts_in(operand).any(|part| matches!(self.body[part].op, Op::Symbolic { .. }));
        self.plain(operand).filter(|amount| amount.abs() < 16_000 && !is_named())
    }

    /// The exact result is the same, so the one addition overflows only if one of the two did.
    fn sum(&self, inst: InstId) -> Option<Simpler> {
        let (inner, second, _) = self.offset(inst)?;
        let (base, first, like) = self.offset(inner)?;
        let is_wide = self.body[like].ty.promoted(&self.program.target).kind == self.body[like].ty.kind;
        (is_wide && !self.program.assume.signed_overflow_traps).then_some(Simpler::Sum(
            base,
            first + second,
            like,
        ))
    }

    /// `(p + 1)[2]` and `(&a[1])[2]`.
    fn element(&self, base: InstId, index: InstId) -> Option<Simpler> {
        let (array, first) = match self.body[base].op {
            Op::Address(place) => match self.body[place].op {
                // The pointer may have been meant to walk over the end of an inner array.
                Op::Index(array, first) if !matches!(self.body[array].op, Op::Index(..) | Op::Field(..)) => {
                    (array, self.small(first)?)
                }
                _ => return None,
            },
            _ => self.offset(base).map(|(pointer, first, _)| (pointer, first))?,
        };
        Some(Simpler::Element(array, first + self.small(index)?))
    }
}
