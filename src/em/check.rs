//! The rules of well-formed EM that the two file formats share.
//!
//! The readers only split their input into statements. `finish` then checks every argument against its
//! instruction, and the nesting of procedures and labels, so that nothing later has to.

use rustc_hash::FxHashSet;
use ustr::Ustr;

use super::module::{Arg, Error, Line, Location, Module, NumberKind, Sizes, Statement, Value, message};
use super::opcode::{Op, Pseudo, Takes};

/// Both formats hold an instruction label in 16 bits.
pub const MAX_LABEL: u32 = 32767;

/// Makes a module of `lines`, or says what is wrong with them.
pub fn finish(name: Ustr, lines: Vec<Line>) -> Result<Module, Error> {
    let whole_file = |line, message: &str| Error {
        at: Location { file: name, line },
        procedure: None,
        message: message.to_string(),
    };
    let stated =
        lines.iter().find_map(|line| Some((line.number, line.statement.as_message(message::SIZES)?)));
    let sizes = match stated {
        None => return Err(whole_file(0, "no `mes 2` states the word and pointer size")),
        Some((number, values)) => stated_sizes(values)
            .ok_or_else(|| whole_file(number, "the word and pointer size must be 2,2 or 2,4 or 4,4"))?,
    };
    let mut module = Module { name, sizes, lines };
    apply_exchanges(&mut module)?;
    check(&module)?;
    Ok(module)
}

/// The innermost procedure that is still open after `lines`, for a reader's error message.
pub fn open_procedure(lines: &[Line]) -> Option<Ustr> {
    let mut open = Vec::new();
    for line in lines {
        open.extend(line.statement.as_procedure_start());
        if let Statement::Pseudo(Pseudo::End, _) = line.statement {
            open.pop();
        }
    }
    open.pop()
}

fn stated_sizes(values: &[Value]) -> Option<Sizes> {
    let [word, pointer] = values else { return None };
    match (word.as_int()?, pointer.as_int()?) {
        (word @ 2, pointer @ (2 | 4)) | (word @ 4, pointer @ 4) => {
            Some(Sizes { word: word as u32, pointer: pointer as u32 })
        }
        _ => None,
    }
}

/// Carries out each `exc`, which swaps the two blocks of lines before it.
fn apply_exchanges(module: &mut Module) -> Result<(), Error> {
    let mut lines: Vec<Line> = Vec::with_capacity(module.lines.len());
    for line in std::mem::take(&mut module.lines) {
        let Statement::Pseudo(Pseudo::Exc, values) = &line.statement else {
            lines.push(line);
            continue;
        };
        let count = |index: usize| usize::try_from(values.get(index)?.as_int()?).ok();
        let blocks = count(0)
            .zip(count(1))
            .and_then(|(first, second)| Some((lines.len().checked_sub(first.checked_add(second)?)?, first)));
        let Some((start, first)) = blocks else {
            let message = "`exc` needs the lengths of two blocks that come before it".to_string();
            return Err(Error { at: module.locate(&line), procedure: open_procedure(&lines), message });
        };
        lines[start..].rotate_left(first);
    }
    module.lines = lines;
    Ok(())
}

struct OpenProcedure<'a> {
    name: Ustr,
    start: &'a Line,
    locals: Option<i64>,
    defined: FxHashSet<u32>,
    used: Vec<(u32, &'a Line)>,
}

pub fn check(module: &Module) -> Result<(), Error> {
    let mut open: Vec<OpenProcedure> = Vec::new();
    for (index, line) in module.lines.iter().enumerate() {
        let procedure = line.statement.as_procedure_start().or(open.last().map(|procedure| procedure.name));
        let fail = |line: &Line, message: String| Error { at: module.locate(line), procedure, message };
        check_statement(&line.statement, module.sizes).map_err(|message| fail(line, message))?;

        for arg in line.statement.args() {
            match (arg, open.last_mut()) {
                (Arg::Label(label), Some(procedure)) => procedure.used.push((label, line)),
                (Arg::Label(_), None) if matches!(line.statement, Statement::Pseudo(Pseudo::Mes, _)) => {}
                (Arg::Label(label), None) => {
                    return Err(fail(line, format!("`*{label}` is outside a procedure")));
                }
                _ => {}
            }
        }
        match (&line.statement, open.last_mut()) {
            (Statement::Label(_) | Statement::Instruction(..) | Statement::Pseudo(Pseudo::End, _), None) => {
                return Err(fail(line, "this belongs between `pro` and `end`".into()));
            }
            (Statement::Label(label), Some(procedure)) => {
                let is_new = procedure.defined.insert(*label);
                if !is_new {
                    return Err(fail(line, format!("label {label} is defined twice")));
                }
            }
            (Statement::DataLabel(name), _) => {
                use Pseudo::{Exa, Exp, Ina, Inp, Mes};
                let mut rest = module.lines[index + 1..].iter().map(|line| &line.statement);
                let next =
                    rest.find(|next| !matches!(next, Statement::Pseudo(Exa | Exp | Ina | Inp | Mes, _)));
                if !matches!(next, Some(Statement::Pseudo(pseudo, _)) if pseudo.defines_data()) {
                    return Err(fail(
                        line,
                        format!("`con`, `rom` or `bss` must follow the data label `{name}`"),
                    ));
                }
            }
            (Statement::Pseudo(Pseudo::Pro, values), _) => open.push(OpenProcedure {
                name: procedure.unwrap_or_default(),
                start: line,
                locals: values.get(1).and_then(Value::as_int),
                defined: FxHashSet::default(),
                used: Vec::new(),
            }),
            (Statement::Pseudo(Pseudo::End, values), Some(procedure)) => {
                match (procedure.locals, values.first().and_then(Value::as_int)) {
                    (None, None) => {
                        return Err(fail(line, "`pro` or `end` must give the size of the locals".into()));
                    }
                    (Some(first), Some(second)) if first != second => {
                        return Err(fail(line, "`pro` and `end` disagree on the size of the locals".into()));
                    }
                    _ => {}
                }
                if let Some((label, user)) =
                    procedure.used.iter().find(|used| !procedure.defined.contains(&used.0))
                {
                    return Err(fail(user, format!("label {label} is not defined")));
                }
                open.pop();
            }
            _ => {}
        }
    }
    match open.pop() {
        Some(procedure) => Err(Error {
            at: module.locate(procedure.start),
            procedure: Some(procedure.name),
            message: "`end` is missing".into(),
        }),
        None => Ok(()),
    }
}

fn check_statement(statement: &Statement, sizes: Sizes) -> Result<(), String> {
    for arg in statement.args() {
        match arg {
            Arg::Data(name, _) if !is_data_label(&name) => return Err(bad_name(&name)),
            Arg::Data(_, offset) if !fits(offset, 4) => {
                return Err(format!("the offset {offset} is too large"));
            }
            Arg::Procedure(name) if !is_identifier(&name) => return Err(bad_name(&name)),
            _ => {}
        }
    }
    match statement {
        Statement::Label(label) if *label > MAX_LABEL => Err(format!("label {label} is above {MAX_LABEL}")),
        Statement::DataLabel(name) if !is_data_label(name) => Err(bad_name(name)),
        Statement::Label(_) | Statement::DataLabel(_) => Ok(()),
        Statement::Instruction(op, arg) => check_instruction(*op, *arg, sizes),
        Statement::Pseudo(pseudo, values) => check_pseudo(*pseudo, values, sizes),
    }
}

fn bad_name(name: &str) -> String {
    format!("{name:?} is not a name that EM allows")
}

pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

fn is_data_label(name: &str) -> bool {
    match name.strip_prefix('.') {
        Some(digits) => !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()),
        None => is_identifier(name),
    }
}

/// Whether `bytes` bytes hold `value`, as a signed or an unsigned number.
pub fn fits(value: impl Into<i128>, bytes: u32) -> bool {
    let bits = 8 * bytes;
    (-(1i128 << (bits - 1))..1i128 << bits).contains(&value.into())
}

fn check_instruction(op: Op, arg: Arg, sizes: Sizes) -> Result<(), String> {
    let word = i64::from(sizes.word);
    let int = match arg {
        Arg::Int(value) => Some(value),
        _ => None,
    };
    let is = |test: &dyn Fn(i64) -> bool| int.is_some_and(test);
    let is_size = |value: i64| value > 0 && value % word == 0 && fits(value, sizes.pointer);
    let (valid, wanted) = match op.takes() {
        Takes::None => (arg == Arg::None, "no argument"),
        Takes::Word => (is(&|value| fits(value, sizes.word)), "a constant that fits in a word"),
        Takes::DoubleWord => (is(&|value| fits(value, 2 * sizes.word)), "a constant that fits in two words"),
        Takes::Offset if op == Op::Asp => {
            (is(&|value| fits(value, sizes.pointer) && value % word == 0), "a multiple of the word size")
        }
        Takes::Local | Takes::Offset => {
            (is(&|value| fits(value, sizes.pointer)), "an offset that fits in a pointer")
        }
        Takes::Count => (is(&|value| value >= 0 && fits(value, 4)), "a number that is not negative"),
        Takes::Global => (
            matches!(arg, Arg::Data(..)) || is(&|value| value >= 0 && fits(value, sizes.pointer)),
            "a data label",
        ),
        Takes::Size => (is(&is_size), "a positive multiple of the word size"),
        Takes::OptionalSize => (arg == Arg::None || is(&is_size), "a positive multiple of the word size"),
        Takes::SizeOrZero => (is(&|value| value == 0 || is_size(value)), "a multiple of the word size"),
        Takes::ObjectSize => (
            is(&|value| is_size(value) || (value > 0 && word % value == 0)),
            "a multiple or a divisor of the word size",
        ),
        Takes::Procedure => (matches!(arg, Arg::Procedure(_)), "a procedure, such as `$main`"),
        Takes::Label => (matches!(arg, Arg::Label(_)), "an instruction label, such as `*1`"),
        Takes::Register => (is(&|value| (0..=2).contains(&value)), "0, 1 or 2"),
    };
    if valid { Ok(()) } else { Err(format!("`{op}` takes {wanted}")) }
}

fn check_pseudo(pseudo: Pseudo, values: &[Value], sizes: Sizes) -> Result<(), String> {
    let is_size = |value: &Value| value.as_int().is_some_and(|size| size >= 0 && fits(size, sizes.pointer));
    let is_procedure = |value: &Value| matches!(value, Value::Plain(Arg::Procedure(_)));
    let (valid, wanted) = match pseudo {
        Pseudo::Bss | Pseudo::Hol => (
            matches!(values, [size, fill, flag] if is_size(size) && fill.size(sizes) > 0 && flag.as_int().is_some()),
            "a size, a value to fill it with, and 0 or 1",
        ),
        Pseudo::Con | Pseudo::Rom => (!values.is_empty(), "at least one value"),
        Pseudo::End => (values.len() <= 1 && values.iter().all(is_size), "the size of the locals"),
        Pseudo::Pro => (
            matches!(values, [name, rest @ ..] if is_procedure(name) && rest.len() <= 1 && rest.iter().all(is_size)),
            "a procedure and the size of its locals",
        ),
        Pseudo::Exa | Pseudo::Ina => (matches!(values, [Value::Plain(Arg::Data(_, 0))]), "a data label"),
        Pseudo::Exp | Pseudo::Inp => (matches!(values, [name] if is_procedure(name)), "a procedure"),
        Pseudo::Exc => (values.len() == 2, "two numbers"),
        Pseudo::Mes => match values.first().and_then(Value::as_int) {
            Some(message::ERROR) => {
                return Err("`mes 0` says that the module was compiled with errors".into());
            }
            Some(message::SIZES) => (stated_sizes(&values[1..]) == Some(sizes), "one word and pointer size"),
            number => (number.is_some(), "a number first"),
        },
    };
    if !valid {
        return Err(format!("`{pseudo}` takes {wanted}"));
    }
    let initializers = match pseudo {
        Pseudo::Con | Pseudo::Rom => values,
        Pseudo::Bss | Pseudo::Hol => &values[1..2],
        _ => &[],
    };
    if let Some(value) = initializers.iter().filter_map(Value::as_int).find(|&value| !fits(value, sizes.word))
    {
        return Err(format!("{value} does not fit in a word"));
    }
    match values.iter().find(|value| matches!(value, Value::Number { .. }) && number_bits(value).is_none()) {
        Some(Value::Number { size, digits, .. }) => {
            Err(format!("{digits:?} is not a number of {size} bytes"))
        }
        _ => Ok(()),
    }
}

/// The bytes of a sized number, least significant first, or `None` if it is malformed.
pub fn number_bits(value: &Value) -> Option<u64> {
    let Value::Number { kind, size, digits } = value else { return None };
    let decimal = digits.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
    match (kind, size) {
        (NumberKind::Float, 4) if decimal => digits.parse::<f32>().ok().map(|float| float.to_bits().into()),
        (NumberKind::Float, 8) if decimal => digits.parse::<f64>().ok().map(f64::to_bits),
        (NumberKind::Signed | NumberKind::Unsigned, 1 | 2 | 4 | 8) => {
            digits.parse::<i128>().ok().filter(|&int| fits(int, *size)).map(|int| int as u64)
        }
        _ => None,
    }
}
