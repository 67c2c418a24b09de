//! Words for people: names for new variables, and quotations for messages.

use crate::ir::{BinaryOp, Body, InstId, Op, Program, Tree, UnaryOp, text};

const LONGEST_NAME: usize = 24;
const LONGEST_QUOTATION: usize = 56;

/// An expression in backquotes, on one line, and cut short if it is long.
pub fn quote(program: &Program, body: &Body, inst: InstId) -> String {
    let text = text::expression(program, body, inst);
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    if text.chars().count() <= LONGEST_QUOTATION {
        return format!("`{text}`");
    }
    let start: String = text.chars().take(LONGEST_QUOTATION - 3).collect();
    format!("`{}...`", start.trim_end())
}

/// "1 use", "3 uses".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A stem for [`Edit::fresh_name`](super::Edit::fresh_name) that says what an expression holds: `node_next`, `w_times_h`, or `row_offset`
/// for a product inside a subscript.
pub fn name_for(program: &Program, body: &Body, tree: &Tree, inst: InstId) -> String {
    let namer = Namer { program, body };
    let core = body.without_conversions(inst);
    let first = || body.insts_in(core).find_map(|inst| namer.own_name(inst));
    let is_product = matches!(body[core].op, Op::Binary(BinaryOp::Mul | BinaryOp::Shl, ..));
    let in_subscript = is_in_subscript(body, tree, inst);
    let role = if in_subscript && !is_product {
        "index"
    } else if in_subscript {
        "offset"
    } else {
        namer.role(core)
    };
    let full = namer.spell(core, 3).filter(|_| !(in_subscript && is_product));
    let member = || if let Op::Load(place) = body[core].op { namer.member(place) } else { None };
    let candidates = [full, namer.last_two(core), member(), first().map(|first| format!("{first}_{role}"))];
    let is_fit = |name: &String| {
        name.len() <= LONGEST_NAME && name.starts_with(|first: char| first.is_ascii_alphabetic())
    };
    candidates.into_iter().flatten().find(is_fit).unwrap_or_else(|| role.to_owned())
}

fn is_in_subscript(body: &Body, tree: &Tree, mut inst: InstId) -> bool {
    while let Some(user) = tree.user(inst) {
        match body[user].op {
            Op::Index(_, index) => return index == inst,
            Op::Binary(BinaryOp::Add | BinaryOp::Sub, ..) if body[user].ty.is_pointer() => {
                return body[inst].ty.is_int();
            }
            Op::Binary(BinaryOp::Add | BinaryOp::Sub, ..) | Op::Convert { .. } => inst = user,
            _ => break,
        }
    }
    false
}

struct Namer<'a> {
    program: &'a Program,
    body: &'a Body,
}

impl Namer<'_> {
    /// Without the underscores that would make a longer name reserved.
    fn own_name(&self, inst: InstId) -> Option<String> {
        let name = match self.body[inst].op {
            Op::Var(var) => self.body[var].name,
            Op::Global(global) => self.program.globals[global].name,
            Op::Field(..) => self.body.field(self.program, inst)?.name?,
            _ => return None,
        };
        Some(name.trim_matches('_').to_owned())
    }

    fn member(&self, place: InstId) -> Option<String> {
        self.own_name(place).filter(|_| matches!(self.body[place].op, Op::Field(..)))
    }

    /// `strm_avail` for `s->strm->avail`.
    fn last_two(&self, inst: InstId) -> Option<String> {
        let Op::Load(place) = self.body[inst].op else { return None };
        let outer = self.body.insts_in(place).skip(1).find_map(|inst| self.own_name(inst))?;
        Some(format!("{outer}_{}", self.member(place)?))
    }

    /// The whole expression in words, if it has at most `depth` levels of operators.
    fn spell(&self, inst: InstId, depth: u32) -> Option<String> {
        let body = self.body;
        let inner = |operand| self.spell(operand, depth.checked_sub(1)?);
        let is_simple = |operand| !matches!(body[body.without_conversions(operand)].op, Op::Binary(..));
        Some(match body[inst].op {
            Op::Var(_) | Op::Global(_) => self.own_name(inst)?,
            Op::Int(value) if (0..1000).contains(&value) => value.to_string(),
            Op::Symbolic { .. } => {
                let source = self.program.source(body[inst].span.unit);
                let text = source.text.get(source.location(body[inst].span).bytes?)?;
                let is_word = text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
                is_word.then(|| text.trim_matches('_').to_ascii_lowercase())?
            }
            Op::Load(place) if matches!(body[place].op, Op::Deref(_)) => {
                format!("{}_value", self.spell(place, depth)?)
            }
            Op::Load(operand) | Op::Deref(operand) | Op::Convert { value: operand, .. } => {
                self.spell(operand, depth)?
            }
            Op::Decay(place) if matches!(body[place].op, Op::Var(_) | Op::Global(_)) => {
                self.own_name(place)?
            }
            Op::Decay(place) if matches!(body[place].op, Op::Index(..)) => {
                format!("{}_row", self.spell(place, depth)?)
            }
            Op::Decay(place) => self.spell(place, depth)?,
            Op::Address(place) => format!("{}_ptr", self.spell(place, depth)?),
            Op::Field(base, _) => match self.own_name(inst) {
                Some(member) => format!("{}_{member}", inner(base)?),
                None => self.spell(base, depth)?,
            },
            Op::Index(base, index) if is_simple(index) => format!("{}_{}", inner(base)?, inner(index)?),
            Op::Unary(UnaryOp::Negate, operand) => format!("minus_{}", inner(operand)?),
            Op::Unary(UnaryOp::Not | UnaryOp::Complement, operand) => format!("not_{}", inner(operand)?),
            Op::Binary(BinaryOp::Mul, left, right)
                if is_simple(left) && body.same_expression(left, right) =>
            {
                format!("{}_squared", inner(left)?)
            }
            Op::Binary(op, left, right) if is_simple(left) && is_simple(right) => {
                format!("{}_{}_{}", inner(left)?, operator_word(op)?, inner(right)?)
            }
            Op::Call { ref args, .. } => {
                let callee = self.program.globals[body.direct_callee(inst)?].name.trim_matches('_');
                let subject = args.first().and_then(|&first| inner(first)).filter(|_| args.len() == 1);
                format!("{callee}_{}", subject.as_deref().unwrap_or("result"))
            }
            _ => return None,
        })
    }

    fn role(&self, inst: InstId) -> &'static str {
        match self.body[inst].op {
            _ if self.body[inst].ty.is_pointer() => "ptr",
            Op::Binary(BinaryOp::Add, ..) => "sum",
            Op::Binary(BinaryOp::Sub, ..) => "difference",
            Op::Binary(BinaryOp::Mul, ..) => "product",
            Op::Binary(BinaryOp::Div, ..) => "quotient",
            Op::Binary(BinaryOp::Rem, ..) => "remainder",
            Op::Binary(op, ..) if op.is_comparison() => "test",
            Op::Binary(..) | Op::Unary(UnaryOp::Complement, _) => "bits",
            Op::And(..) | Op::Or(..) | Op::Unary(UnaryOp::Not, _) => "test",
            Op::Load(place) if matches!(self.body[place].op, Op::Index(..)) => "item",
            Op::Index(..) => "entry",
            Op::Call { .. } => "result",
            _ => "value",
        }
    }
}

fn operator_word(op: BinaryOp) -> Option<&'static str> {
    Some(match op {
        BinaryOp::Add => "plus",
        BinaryOp::Sub => "minus",
        BinaryOp::Mul => "times",
        BinaryOp::Div => "over",
        BinaryOp::Rem => "mod",
        BinaryOp::Eq => "is",
        BinaryOp::Lt => "below",
        BinaryOp::Gt => "above",
        _ => return None,
    })
}
