//! Operators that a known operand makes needless.
//!
//! ```text
//! x * 1      =>  x          1 && x     =>  x
//! x + 1 + 2  =>  x + 3      0 ? a : b  =>  b
//! ```

use super::is_as_written;
use super::knowledge::Knowledge;
use super::statements::runs_no_effect;
use crate::passes::prelude::*;

#[derive(Clone, Copy)]
enum Simpler {
    Operand(InstId),
    Number(i128),
    /// This operand, plus a constant of this type.
    Sum(InstId, i128, InstId),
    /// An element of this array or pointer.
    Element(InstId, i128),
    /// An update that changes nothing.
    Nothing,
}

pub fn simplify_operators(editor: &mut Editor, knowledge: &mut Knowledge) {
    let body = editor.body();
    let is_operator = |&inst: &InstId| {
        matches!(
            body[inst].op,
            Op::And(..) | Op::Or(..) | Op::Select(..) | Op::Binary(..) | Op::Index(..) | Op::Update { .. }
        )
    };
    let operators: Vec<InstId> = body.insts_in(body.root).filter(is_operator).collect();
    // Operands come before their operators.
    for &inst in operators.iter().rev() {
        let (program, body, tree) = editor.parts();
        let Some(simpler) = Rules { program, body, tree, knowledge }.simplify(inst) else { continue };
        let old = quote(program, body, inst);
        let message = match simpler {
            Simpler::Operand(operand) => format!("Simplify {old} to {}", quote(program, body, operand)),
            Simpler::Number(number) => format!("Simplify {old} to {number}"),
            Simpler::Sum(..) | Simpler::Element(..) => format!("Add up the constants in {old}"),
            Simpler::Nothing => format!("Remove {old}, which changes nothing"),
        };
        let reason = knowledge.explain(body, inst, Reason::new(body[inst].span, message));
        let mut new = inst;
        if editor.step(reason, |edit| new = rewrite(edit, inst, simpler)).is_made() {
            knowledge.follow(inst, new);
        }
    }
}

/// Returns what has taken the instruction's place.
fn rewrite(edit: &mut Edit, inst: InstId, simpler: Simpler) -> InstId {
    let (op, span, ty) = (edit[inst].op.clone(), edit[inst].span, edit[inst].ty.clone());
    let new = match simpler {
        Simpler::Nothing => {
            edit.discard(inst);
            return inst;
        }
        Simpler::Operand(operand) | Simpler::Sum(operand, 0, _) => operand,
        Simpler::Number(number) => edit.number(number, &ty, span),
        Simpler::Sum(operand, addend, like) => {
            let amount = edit.number(addend.abs(), &edit[like].ty.clone(), span);
            let op = if addend < 0 { BinaryOp::Sub } else { BinaryOp::Add };
            edit.add_inst(Op::Binary(op, operand, amount), ty, span)
        }
        Simpler::Element(base, index) => {
            let index = edit.int(index, Type::INT, span);
            edit.add_inst(Op::Index(base, index), ty, span)
        }
    };
    if op.sequences_operands() {
        op.operands().into_iter().filter(|&operand| operand != new).for_each(|skipped| edit.dismiss(skipped));
    }
    edit.replace(inst, new);
    new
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
            Op::Update { op, value, .. } => {
                let is_idle = body[value].ty.is_int() && self.is_neutral(op, value);
                (is_idle && !tree.is_value_used(body, inst)).then_some(Simpler::Nothing)
            }
            _ => None,
        }?;
        let is_wanted = || matches!(simpler, Simpler::Element(..)) || !self.is_left_to_compiler(inst);
        (tree.holds(inst) && program.may_edit(body, inst) && is_wanted()).then_some(simpler)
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
