//! EM's compact assembly language (`.k` files): a byte for each instruction, and mostly one for its argument.
//!
//! The format has no comments, so the C lines of a procedure's instructions travel in one comment message
//! after its `pro`: `mes 6,"at"`, then for each run of instructions their count and their line, with the
//! name of the file before a run whenever it changes.

use ustr::Ustr;

use super::check;
use super::module::{Arg, Error, Line, Location, Module, NumberKind, Statement, Value, message};
use super::opcode::{Op, Pseudo, Takes};

const MAGIC: [u8; 2] = [173, 0];
const FIRST_SHORT_LABEL: u8 = 180;
/// An argument byte below `LABEL_1` is a constant, plus this.
const CONSTANT_BIAS: i64 = 120;
const LABEL_1: u8 = 240;
const LABEL_2: u8 = 241;
const DATA_1: u8 = 242;
const DATA_2: u8 = 243;
const DATA_NAME: u8 = 244;
const CONSTANT_2: u8 = 245;
const CONSTANT_4: u8 = 246;
const CONSTANT_8: u8 = 247;
const DATA_OFFSET: u8 = 248;
const PROCEDURE: u8 = 249;
const STRING: u8 = 250;
const SIGNED: u8 = 251;
const UNSIGNED: u8 = 252;
const FLOAT: u8 = 253;
const END: u8 = 255;

const SOURCE_TABLE: &[u8] = b"at";

pub fn is_compact(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC)
}

pub fn write(module: &Module) -> Vec<u8> {
    let mut writer = Writer(MAGIC.to_vec());
    for (index, line) in module.lines.iter().enumerate() {
        writer.statement(&line.statement);
        if line.statement.as_procedure_start().is_some()
            && let Some(table) = source_table(&module.lines[index + 1..])
        {
            writer.statement(&table);
        }
    }
    writer.0
}

/// How many lines of `rest` come before the next `pro` or `end`.
fn body_length(rest: &[Line]) -> usize {
    rest.iter()
        .take_while(|line| !matches!(line.statement, Statement::Pseudo(Pseudo::Pro | Pseudo::End, _)))
        .count()
}

fn is_instruction(line: &Line) -> bool {
    matches!(line.statement, Statement::Instruction(..))
}

fn source_table(rest: &[Line]) -> Option<Statement> {
    let instructions = rest[..body_length(rest)].iter().filter(|line| is_instruction(line));
    let sources: Vec<Location> = instructions.map(|line| line.source).collect::<Option<_>>()?;
    let mut values = vec![Value::int(message::COMMENT), Value::Bytes(SOURCE_TABLE.to_vec())];
    let mut file = None;
    for run in sources.chunk_by(|a, b| a == b) {
        if file.replace(run[0].file) != Some(run[0].file) {
            values.push(Value::Bytes(run[0].file.as_bytes().to_vec()));
        }
        values.extend([Value::int(run.len() as i64), Value::int(run[0].line.into())]);
    }
    file.map(|_| Statement::Pseudo(Pseudo::Mes, values))
}

/// Gives the instructions of `body` the lines in `table`, unless another tool has changed the code since.
fn apply_source_table(mut table: &[Value], body: &mut [Line]) -> Option<()> {
    let count = body.iter().filter(|line| is_instruction(line)).count();
    let mut sources = Vec::new();
    let mut file = Ustr::default();
    while !table.is_empty() {
        if let [Value::Bytes(name), rest @ ..] = table {
            file = String::from_utf8_lossy(name).as_ref().into();
            table = rest;
        }
        let [run, line, rest @ ..] = table else { return None };
        let run = usize::try_from(run.as_int()?).ok().filter(|&run| run <= count - sources.len())?;
        sources.resize(sources.len() + run, Location { file, line: line.as_int()?.try_into().ok()? });
        table = rest;
    }
    if sources.len() == count {
        for (line, source) in body.iter_mut().filter(|line| is_instruction(line)).zip(sources) {
            line.source = Some(source);
        }
    }
    Some(())
}

struct Writer(Vec<u8>);

impl Writer {
    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Label(label) if *label < u32::from(LABEL_1 - FIRST_SHORT_LABEL) => {
                self.0.push(FIRST_SHORT_LABEL + *label as u8);
            }
            Statement::Label(label) => self.arg(Arg::Label(*label)),
            Statement::DataLabel(name) => self.data_label(name),
            Statement::Instruction(op, arg) => {
                self.0.push(op.code());
                match *arg {
                    _ if op.takes() == Takes::None => {}
                    Arg::Label(label) => self.constant(label.into()),
                    arg => self.arg(arg),
                }
            }
            Statement::Pseudo(pseudo, values) => {
                self.0.push(pseudo.code());
                values.iter().for_each(|value| self.value(value));
                if values.len() < most_arguments(*pseudo) {
                    self.0.push(END);
                }
            }
        }
    }

    fn value(&mut self, value: &Value) {
        match value {
            Value::Plain(arg) => self.arg(*arg),
            Value::Bytes(bytes) => self.string(STRING, bytes),
            Value::Number { kind, size, digits } => {
                self.0.push([SIGNED, UNSIGNED, FLOAT][*kind as usize]);
                self.constant((*size).into());
                self.constant(digits.len() as i64);
                self.0.extend(digits.bytes());
            }
        }
    }

    fn arg(&mut self, arg: Arg) {
        match arg {
            Arg::None => self.0.push(END),
            Arg::Int(value) => self.constant(value),
            Arg::Label(label) => self.number(LABEL_1, label as u16),
            Arg::Data(name, 0) => self.data_label(&name),
            Arg::Data(name, offset) => {
                self.0.push(DATA_OFFSET);
                self.data_label(&name);
                self.constant(offset);
            }
            Arg::Procedure(name) => self.string(PROCEDURE, name.as_bytes()),
        }
    }

    fn data_label(&mut self, name: &str) {
        match name.strip_prefix('.').and_then(|digits| digits.parse::<i16>().ok()) {
            Some(number) if name == format!(".{number}") => self.number(DATA_1, number as u16),
            _ => self.string(DATA_NAME, name.as_bytes()),
        }
    }

    /// A label's number in one byte after `tag`, or in two after the next tag.
    fn number(&mut self, tag: u8, number: u16) {
        match number.to_le_bytes() {
            [low, 0] => self.0.extend([tag, low]),
            [low, high] => self.0.extend([tag + 1, low, high]),
        }
    }

    fn constant(&mut self, value: i64) {
        let (tag, length) = match value {
            -120..120 => ((value + CONSTANT_BIAS) as u8, 0),
            _ if i16::try_from(value).is_ok() => (CONSTANT_2, 2),
            _ if i32::try_from(value).is_ok() => (CONSTANT_4, 4),
            _ => (CONSTANT_8, 8),
        };
        self.0.push(tag);
        self.0.extend(&value.to_le_bytes()[..length]);
    }

    fn string(&mut self, tag: u8, bytes: &[u8]) {
        self.0.push(tag);
        self.constant(bytes.len() as i64);
        self.0.extend(bytes);
    }
}

/// An `END` byte closes a list of arguments that is shorter than this.
fn most_arguments(pseudo: Pseudo) -> usize {
    match pseudo {
        Pseudo::End | Pseudo::Exa | Pseudo::Exp | Pseudo::Ina | Pseudo::Inp => 1,
        Pseudo::Exc | Pseudo::Pro => 2,
        Pseudo::Bss | Pseudo::Hol => 3,
        Pseudo::Con | Pseudo::Mes | Pseudo::Rom => usize::MAX,
    }
}

pub fn read(name: Ustr, bytes: &[u8]) -> Result<Module, Error> {
    let fail = |lines: &[Line], message| Error {
        at: Location { file: name, line: 0 },
        procedure: check::open_procedure(lines),
        message,
    };
    let rest = bytes.strip_prefix(&MAGIC).ok_or_else(|| fail(&[], "this is not a compact EM file".into()))?;
    let mut reader = Reader { rest };
    let mut lines: Vec<Line> = Vec::new();
    let mut tables = Vec::new();
    while !reader.rest.is_empty() {
        let offset = bytes.len() - reader.rest.len();
        let statement =
            reader.statement().map_err(|problem| fail(&lines, format!("{problem} at byte {offset}")))?;
        let follows_pro = lines.last().is_some_and(|line| line.statement.as_procedure_start().is_some());
        match statement.as_message(message::COMMENT) {
            Some([Value::Bytes(tag), table @ ..]) if tag == SOURCE_TABLE && follows_pro => {
                tables.push((lines.len(), table.to_vec()));
            }
            _ => lines.push(statement.into()),
        }
    }
    tables.dedup_by_key(|table| table.0);
    for (start, table) in tables {
        let end = start + body_length(&lines[start..]);
        apply_source_table(&table, &mut lines[start..end]);
    }
    check::finish(name, lines)
}

struct Reader<'a> {
    rest: &'a [u8],
}

type Decoded<T> = Result<T, &'static str>;

impl<'a> Reader<'a> {
    fn statement(&mut self) -> Decoded<Statement> {
        let code = self.byte()?;
        if let Some(op) = Op::from_code(code) {
            let arg = match op.takes() {
                Takes::None => Arg::None,
                takes => match self.value()? {
                    None => Arg::None,
                    Some(Value::Plain(Arg::Int(label))) if takes == Takes::Label => {
                        Arg::Label(label.try_into().map_err(|_| "a label is out of range")?)
                    }
                    Some(Value::Plain(arg)) => arg,
                    Some(_) => return Err("an instruction has an initializer for an argument"),
                },
            };
            return Ok(Statement::Instruction(op, arg));
        }
        if let Some(pseudo) = Pseudo::from_code(code) {
            let mut values = Vec::new();
            while values.len() < most_arguments(pseudo)
                && let Some(value) = self.value()?
            {
                values.push(value);
            }
            return Ok(Statement::Pseudo(pseudo, values));
        }
        match code {
            FIRST_SHORT_LABEL..LABEL_1 => Ok(Statement::Label((code - FIRST_SHORT_LABEL).into())),
            LABEL_1 | LABEL_2 => Ok(Statement::Label(self.number(code == LABEL_2)?)),
            DATA_1 | DATA_2 | DATA_NAME => Ok(Statement::DataLabel(self.data_label(code)?)),
            _ => Err("no instruction has the code"),
        }
    }

    /// The next argument, or `None` at the end of the list.
    fn value(&mut self) -> Decoded<Option<Value>> {
        let tag = self.byte()?;
        let arg = match tag {
            END => return Ok(None),
            STRING => return Ok(Some(Value::Bytes(self.string()?.to_vec()))),
            SIGNED | UNSIGNED | FLOAT => {
                let kind =
                    [NumberKind::Signed, NumberKind::Unsigned, NumberKind::Float][usize::from(tag - SIGNED)];
                let size = self.constant()?.try_into().map_err(|_| "a size is out of range")?;
                let digits = String::from_utf8_lossy(self.string()?).into_owned();
                return Ok(Some(Value::Number { kind, size, digits }));
            }
            LABEL_1 | LABEL_2 => Arg::Label(self.number(tag == LABEL_2)?),
            DATA_1 | DATA_2 | DATA_NAME => Arg::Data(self.data_label(tag)?, 0),
            DATA_OFFSET => {
                let tag = self.byte()?;
                Arg::Data(self.data_label(tag)?, self.constant()?)
            }
            PROCEDURE => Arg::Procedure(self.name()?),
            _ => Arg::Int(self.constant_after(tag)?),
        };
        Ok(Some(Value::Plain(arg)))
    }

    fn data_label(&mut self, tag: u8) -> Decoded<Ustr> {
        match tag {
            DATA_1 | DATA_2 => Ok(format!(".{}", self.number(tag == DATA_2)?).into()),
            DATA_NAME => self.name(),
            _ => Err("a data label is missing"),
        }
    }

    fn number(&mut self, two_bytes: bool) -> Decoded<u32> {
        let low = self.byte()?;
        let high = if two_bytes { self.byte()? } else { 0 };
        Ok(u16::from_le_bytes([low, high]).into())
    }

    fn constant(&mut self) -> Decoded<i64> {
        let tag = self.byte()?;
        self.constant_after(tag)
    }

    fn constant_after(&mut self, tag: u8) -> Decoded<i64> {
        let length = match tag {
            0..LABEL_1 => return Ok(i64::from(tag) - CONSTANT_BIAS),
            CONSTANT_2 => 2,
            CONSTANT_4 => 4,
            CONSTANT_8 => 8,
            _ => return Err("a constant is missing"),
        };
        let mut bytes = [0; 8];
        bytes[8 - length..].copy_from_slice(self.take(length)?);
        Ok(i64::from_le_bytes(bytes) >> (64 - 8 * length))
    }

    fn name(&mut self) -> Decoded<Ustr> {
        Ok(String::from_utf8_lossy(self.string()?).as_ref().into())
    }

    fn string(&mut self) -> Decoded<&'a [u8]> {
        let length = self.constant()?.try_into().map_err(|_| "a string has a negative length")?;
        self.take(length)
    }

    fn byte(&mut self) -> Decoded<u8> {
        Ok(self.take(1)?[0])
    }

    fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        let (taken, rest) = self.rest.split_at_checked(length).ok_or("the file ends inside the statement")?;
        self.rest = rest;
        Ok(taken)
    }
}
