//! The readable text form of the IR, and short quotations of it for messages.
//!
//! ```text
//! function swap(x: int *, y: int *) -> void {
//! b0:
//!   t0: int * = load x
//!   t1: int = load *t0
//!   declare kept: int = t1
//! ```

use super::{
    Action, BlockId, Body, Cfg, Designator, Exit, Initializer, InstId, Linkage, Op, Precedence, Program,
};
use super::{UpdateForm, VarId};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// What the input files define.
pub fn program(program: &Program) -> String {
    let mut parts = Vec::new();
    for global in program.globals.values().filter(|global| !global.removed && !global.ty.is_function()) {
        let in_input =
            global.declarations.iter().any(|own| program.source(own.span.unit).is_in_input(own.span));
        if global.defined_in.is_none() || !(in_input || global.added) {
            continue;
        }
        let storage = if global.linkage == Linkage::External { "global" } else { "static" };
        let value = match &global.initializer {
            Some(Initializer::Lowered(body, value)) => format!(" = {}", expression(program, body, *value)),
            Some(Initializer::Opaque(obstacle)) => format!(" = opaque: {}", obstacle.reason),
            None => String::new(),
        };
        parts.push(format!("{storage} {}: {}{value}\n", global.name, program.type_name(&global.ty)));
    }
    for (id, function) in &program.functions {
        let (name, span) = (program.function_name(id), function.definition.span);
        match (&function.body, &function.held) {
            _ if program.globals[function.global].removed || !program.source(span.unit).is_in_input(span) => {
            }
            (Some(body), _) => parts.push(format!("\n{}", self::function(program, &name, body))),
            (None, held) => {
                parts.push(format!("\nopaque {name}: {}\n", held.as_ref().map_or("", |held| &held.reason)))
            }
        }
    }
    parts.concat().trim_start().to_owned()
}

/// A function's reachable blocks, as three-address instructions.
pub fn function(program: &Program, name: &str, body: &Body) -> String {
    let writer = Writer { program, body, temporaries: FxHashMap::default(), labels: SecondaryMap::new() };
    let params: Vec<String> = body.params.iter().map(|&param| writer.typed(param)).collect();
    let mut text =
        format!("function {name}({}) -> {} {{\n", params.join(", "), program.type_name(&body.result));
    for (number, (_, lines)) in blocks(program, body, &Cfg::of(body)).into_iter().enumerate() {
        text += &format!("b{number}:\n");
        lines.iter().for_each(|line| text.extend(["  ", line, "\n"]));
    }
    text + "}\n"
}

/// The lines of each reachable block. Jumps name the blocks `b0`, `b1` and so on, in this order.
pub fn blocks(program: &Program, body: &Body, cfg: &Cfg) -> Vec<(BlockId, Vec<String>)> {
    let mut writer = Writer { program, body, temporaries: FxHashMap::default(), labels: SecondaryMap::new() };
    cfg.reverse_postorder().into_iter().for_each(|block| writer.labels[block] = Some(0));
    let blocks: Vec<BlockId> = cfg
        .order
        .iter()
        .copied()
        .filter(|&block| block != cfg.exit && Some(block) != cfg.dispatch && writer.labels[block].is_some())
        .collect();
    blocks.iter().enumerate().for_each(|(number, &block)| writer.labels[block] = Some(number));
    let with_lines = |block: BlockId| {
        let mut lines: Vec<String> =
            cfg.blocks[block].actions.iter().filter_map(|&action| writer.action(action)).collect();
        lines.push(writer.exit(&cfg.blocks[block].exit));
        (block, lines)
    };
    blocks.into_iter().map(with_lines).collect()
}

struct Writer<'a> {
    program: &'a Program,
    body: &'a Body,
    /// Numbered as they appear, so that the text does not depend on how the arena was filled.
    temporaries: FxHashMap<InstId, usize>,
    labels: SecondaryMap<BlockId, Option<usize>>,
}

impl Writer<'_> {
    fn label(&self, block: BlockId) -> String {
        self.labels[block].map_or("exit".to_owned(), |number| format!("b{number}"))
    }

    fn typed(&self, var: VarId) -> String {
        let var = &self.body[var];
        format!(
            "{}{}: {}",
            if var.register { "register " } else { "" },
            var.name,
            self.program.type_name(&var.ty)
        )
    }

    /// Places and constants are written where they are used.
    fn operand(&self, inst: InstId) -> String {
        if let Some(number) = self.temporaries.get(&inst) {
            return format!("t{number}");
        }
        let postfix = |base: InstId| match self.body[base].op {
            Op::Deref(_) => format!("({})", self.operand(base)),
            _ => self.operand(base),
        };
        match self.body[inst].op {
            Op::Deref(pointer) => format!("*{}", self.operand(pointer)),
            Op::Field(base, position) => {
                let name = self.body.field(self.program, inst).and_then(|field| field.name);
                format!("{}.{}", postfix(base), name.map_or(position.to_string(), |name| name.to_string()))
            }
            Op::Index(base, index) => format!("{}[{}]", postfix(base), self.operand(index)),
            Op::Literal(value) | Op::Temporary(value) => format!("object({})", self.operand(value)),
            Op::Symbolic { value, .. } => format!("symbolic({value})"),
            _ => expression(self.program, self.body, inst),
        }
    }

    fn action(&mut self, action: Action) -> Option<String> {
        let inst = match action {
            Action::Inst(inst) => inst,
            Action::Truth(truth) => return Some(format!("push {}", u8::from(truth))),
            Action::Drop(_) => return None,
        };
        let op = &self.body[inst].op;
        let operands: Vec<String> = op.operands().into_iter().map(|operand| self.operand(operand)).collect();
        let list = operands.join(", ");
        let text = match op {
            _ if op.is_place() => return None,
            Op::Load(_) => format!("load {list}"),
            Op::Address(_) | Op::Decay(_) => format!("address {list}"),
            Op::Convert { .. } => format!("convert {list}"),
            Op::Unary(op, _) => format!("{}{list}", op.symbol()),
            Op::Binary(op, ..) => operands.join(&format!(" {} ", op.symbol())),
            Op::Store(..) => format!("store {list}"),
            Op::Update { op, form, .. } => {
                format!(
                    "update{} {} {}= {}",
                    if *form == UpdateForm::Postfix { "-after" } else { "" },
                    operands[0],
                    op.symbol(),
                    operands[1]
                )
            }
            Op::Call { .. } => format!("call {}({})", operands[0], operands[1..].join(", ")),
            Op::Intrinsic { name, .. } => format!("intrinsic {name}({list})"),
            Op::And(..) | Op::Or(..) | Op::Statements(_) => "join".to_owned(),
            Op::Select(..) => format!("join {}", operands[1..].join(", ")),
            Op::Comma(..) => operands[1].clone(),
            Op::Aggregate { paths, .. } => aggregate(paths, operands),
            Op::Declare { var, lengths, .. } => {
                let (lengths, init) = operands.split_at(lengths.len());
                let lengths = lengths.iter().map(|length| format!(", length {length}"));
                let rest: String = lengths.chain(init.iter().map(|init| format!(" = {init}"))).collect();
                format!("declare {}{rest}", self.typed(*var))
            }
            Op::DroppedText => "dropped text".to_owned(),
            _ => return None,
        };
        if self.body[inst].ty.is_void() && !op.sequences_operands() {
            return Some(text);
        }
        let number = self.temporaries.len();
        self.temporaries.insert(inst, number);
        Some(format!("t{number}: {} = {text}", self.program.type_name(&self.body[inst].ty)))
    }

    fn exit(&self, exit: &Exit) -> String {
        match exit {
            Exit::Jump(target) => format!("jump {}", self.label(*target)),
            Exit::Branch { condition, then, otherwise } => {
                format!(
                    "branch {}, {}, {}",
                    self.operand(*condition),
                    self.label(*then),
                    self.label(*otherwise)
                )
            }
            Exit::Switch { value, cases, default } => {
                let case = |&(low, high, block): &(i128, i128, BlockId)| match low == high {
                    true => format!("{low}: {}, ", self.label(block)),
                    false => format!("{low}..={high}: {}, ", self.label(block)),
                };
                let cases: String = cases.iter().map(case).collect();
                format!("switch {}, {cases}default: {}", self.operand(*value), self.label(*default))
            }
            Exit::Indirect { address } => format!("jump *{}", self.operand(*address)),
            Exit::Dispatch => "dispatch".to_owned(),
            Exit::Return(Some(value)) => format!("return {}", self.operand(*value)),
            Exit::Return(None) | Exit::End => "return".to_owned(),
        }
    }
}

fn aggregate(paths: &[Vec<Designator>], values: Vec<String>) -> String {
    let step = |designator: &Designator| match designator {
        Designator::Field(position) => format!(".{position}"),
        Designator::Element(index) => format!("[{index}]"),
        Designator::Range(first, last) => format!("[{first} ... {last}]"),
    };
    let member = |(path, value): (&Vec<Designator>, String)| {
        format!("{} = {value}", path.iter().map(step).collect::<String>())
    };
    format!("{{{}}}", paths.iter().zip(values).map(member).collect::<Vec<_>>().join(", "))
}

/// An expression much as C would have it, without its implicit conversions. It is for people, not for compilers.
pub fn expression(program: &Program, body: &Body, inst: InstId) -> String {
    nested(program, body, inst, Precedence::Comma)
}

fn nested(program: &Program, body: &Body, inst: InstId, binds: Precedence) -> String {
    use Precedence::*;
    let at = |operand: InstId, binds| nested(program, body, operand, binds);
    let list = |args: &[InstId]| args.iter().map(|&arg| at(arg, Assignment)).collect::<Vec<_>>();
    let op = &body[inst].op;
    let own = op.precedence();
    let text = match *op {
        Op::Load(inner) | Op::Decay(inner) | Op::Temporary(inner) | Op::Literal(inner) => {
            return at(inner, binds);
        }
        Op::Convert { value, explicit: false } => return at(value, binds),
        Op::Var(var) => body[var].name.to_string(),
        Op::Global(global) => program.globals[global].name.to_string(),
        Op::Deref(pointer) => format!("*{}", at(pointer, Unary)),
        Op::Field(mut base, _) => {
            while body.field(program, base).is_some_and(|field| field.name.is_none()) {
                base = body[base].op.operands()[0];
            }
            let name = body.field(program, inst).and_then(|field| field.name).unwrap_or_default();
            match body[base].op {
                Op::Deref(pointer) => format!("{}->{name}", at(pointer, Postfix)),
                _ => format!("{}.{name}", at(base, Postfix)),
            }
        }
        Op::Index(base, index) => format!("{}[{}]", at(base, Postfix), at(index, Comma)),
        Op::String(ref units) => {
            let characters = units[..units.len().saturating_sub(1)].iter();
            format!("{:?}", characters.map(|&unit| char::from_u32(unit).unwrap_or('?')).collect::<String>())
        }
        Op::FunctionName(_) => "__func__".to_owned(),
        Op::Int(value) => value.to_string(),
        Op::Symbolic { value, .. } => {
            let written = program.source(body[inst].span.unit).copy(body[inst].span, &[], Default::default());
            return written
                .ok()
                .filter(|text| !text.contains('\n') && !text.is_empty())
                .unwrap_or(value.to_string());
        }
        Op::Float(spelling) => spelling.to_string(),
        Op::Address(place) => format!("&{}", at(place, Unary)),
        Op::LabelAddress(_, label) => format!("&&{label}"),
        Op::Convert { value, .. } => format!("({}){}", program.type_name(&body[inst].ty), at(value, Unary)),
        Op::Unary(op, operand) => format!("{}{}", op.symbol(), at(operand, Postfix)),
        Op::Binary(op, left, right) => {
            let tighter = if own == Additive {
                Multiplicative
            } else if op.is_comparison() {
                Shift
            } else {
                Unary
            };
            format!(
                "{} {} {}",
                at(left, if own >= Additive { own } else { tighter }),
                op.symbol(),
                at(right, tighter)
            )
        }
        Op::Store(place, value) => format!("{} = {}", at(place, Unary), at(value, Assignment)),
        Op::Update { op, place, value, form } => match form {
            UpdateForm::Compound => {
                format!("{} {}= {}", at(place, Unary), op.symbol(), at(value, Assignment))
            }
            UpdateForm::Prefix => format!("{}{}", op.symbol().repeat(2), at(place, Unary)),
            UpdateForm::Postfix => format!("{}{}", at(place, Postfix), op.symbol().repeat(2)),
        },
        Op::Call { callee, ref args } => format!("{}({})", at(callee, Postfix), list(args).join(", ")),
        Op::Intrinsic { name, ref args } => format!("{name}({})", list(args).join(", ")),
        Op::And(left, right) => format!("{} && {}", at(left, And), at(right, And)),
        Op::Or(left, right) => format!("{} || {}", at(left, Or), at(right, Or)),
        Op::Select(condition, then, otherwise) => {
            format!("{} ? {} : {}", at(condition, Or), at(then, Conditional), at(otherwise, Conditional))
        }
        Op::Comma(first, second) => format!("{}, {}", at(first, Comma), at(second, Assignment)),
        Op::Aggregate { ref paths, ref values } => aggregate(paths, list(values)),
        Op::Statements(_) => "({ ... })".to_owned(),
        Op::Declare { var, init: Some(init), .. } => format!("{} = {}", body[var].name, at(init, Assignment)),
        Op::Declare { var, .. } => body[var].name.to_string(),
        Op::DroppedText => String::new(),
    };
    if own < binds { format!("({text})") } else { text }
}
