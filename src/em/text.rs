//! EM's assembly language (`.e` files).
//!
//! A label starts in column 1 and everything else later. The C line of an instruction travels in a comment,
//! `; at swap.c:12`, where it costs no code. It holds until the next such comment or the procedure's end.

use std::fmt::{self, Write};

use ustr::Ustr;

use super::check;
use super::module::{Arg, Error, Line, Location, Module, NumberKind, Statement, Value};
use super::opcode::{Op, Pseudo};

const SOURCE_COMMENT: &str = "; at ";

pub fn write(module: &Module) -> String {
    let mut text = String::new();
    let mut source = None;
    for line in &module.lines {
        match (&line.statement, line.source) {
            (Statement::Instruction(..), Some(at)) if line.source != source => {
                source = line.source;
                // A line break in a file's name would end the comment.
                let file = at.file.replace(char::is_control, "?");
                let _ = writeln!(text, "{SOURCE_COMMENT}{file}:{}", at.line);
            }
            (Statement::Pseudo(Pseudo::End, _), _) => source = None,
            _ => {}
        }
        let _ = writeln!(text, "{}", line.statement);
    }
    text
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Statement::Label(label) => write!(f, "{label}"),
            Statement::DataLabel(name) => write!(f, "{name}"),
            Statement::Instruction(op, Arg::None) => write!(f, " {op}"),
            Statement::Instruction(op, arg) => write!(f, " {op} {arg}"),
            Statement::Pseudo(pseudo, values) => {
                write!(f, " {pseudo}")?;
                for (index, value) in values.iter().enumerate() {
                    write!(f, "{}{value}", if index == 0 { ' ' } else { ',' })?;
                }
                Ok(())
            }
        }
    }
}

impl fmt::Display for Arg {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Arg::None => Ok(()),
            Arg::Int(value) => write!(f, "{value}"),
            Arg::Label(label) => write!(f, "*{label}"),
            Arg::Data(name, 0) => write!(f, "{name}"),
            Arg::Data(name, offset) => write!(f, "{name}{offset:+}"),
            Arg::Procedure(name) => write!(f, "${name}"),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Plain(arg) => arg.fmt(f),
            Value::Number { kind, size, digits } => {
                write!(f, "{digits}{}{size}", ['I', 'U', 'F'][*kind as usize])
            }
            Value::Bytes(bytes) => {
                f.write_char('\'')?;
                for &byte in bytes {
                    match byte {
                        b'\'' | b'\\' => write!(f, "\\{}", byte as char)?,
                        b'\n' => f.write_str("\\n")?,
                        b' '..=b'~' => f.write_char(byte as char)?,
                        _ => write!(f, "\\{byte:03o}")?,
                    }
                }
                f.write_char('\'')
            }
        }
    }
}

pub fn read(name: Ustr, text: &[u8]) -> Result<Module, Error> {
    check::finish(name, read_lines(name, text)?)
}

/// The statements of `text`, not yet checked.
pub fn read_lines(name: Ustr, text: &[u8]) -> Result<Vec<Line>, Error> {
    let mut lines = Vec::new();
    let mut source = None;
    let mut word_size = 2;
    for (number, text) in (1..).zip(text.split(|&byte| byte == b'\n')) {
        if let Some(at) = source_comment(text) {
            source = Some(at);
            continue;
        }
        let statement = match (Scanner { rest: text, word_size, depth: 0 }).statement() {
            Ok(Some(statement)) => statement,
            Ok(None) => continue,
            Err(message) => {
                let at = Location { file: name, line: number };
                return Err(Error { at, procedure: check::open_procedure(&lines), message });
            }
        };
        if let Some([word, _]) = statement.as_message(super::module::message::SIZES) {
            word_size = if word.as_int() == Some(4) { 4 } else { 2 };
        }
        if let Statement::Pseudo(Pseudo::End, _) = statement {
            source = None;
        }
        let source = source.filter(|_| matches!(statement, Statement::Instruction(..)));
        lines.push(Line { statement, number, source });
    }
    Ok(lines)
}

fn source_comment(text: &[u8]) -> Option<Location> {
    let text = std::str::from_utf8(text.strip_prefix(SOURCE_COMMENT.as_bytes())?).ok()?;
    let (file, line) = text.trim_end().rsplit_once(':')?;
    Some(Location { line: line.parse().ok()?, file: file.into() })
}

/// Reads one line.
struct Scanner<'a> {
    rest: &'a [u8],
    /// The size of a number such as `7U` that states none.
    word_size: u32,
    /// How many parentheses and signs are open.
    depth: u32,
}

type Scanned<T> = Result<T, String>;

impl<'a> Scanner<'a> {
    fn statement(&mut self) -> Scanned<Option<Statement>> {
        let indented = self.rest.first().is_some_and(u8::is_ascii_whitespace);
        let statement = match self.peek() {
            None => return Ok(None),
            Some(b'#') => return self.directive().map(|()| None),
            Some(_) if indented => self.operation()?,
            Some(b'0'..=b'9') => Statement::Label(self.label()?),
            Some(_) => Statement::DataLabel(self.name()?),
        };
        match self.peek() {
            None => Ok(Some(statement)),
            Some(_) if indented => Err(self.unexpected()),
            Some(_) => Err("a label stands alone on its line, and an instruction is indented".into()),
        }
    }

    /// Skips a line marker that the C preprocessor left behind.
    fn directive(&mut self) -> Scanned<()> {
        self.eat(b'#');
        match self.peek() {
            None | Some(b'0'..=b'9') => Ok(()),
            _ if self.rest.starts_with(b"line") => Ok(()),
            _ => Err("this file needs the C preprocessor first".into()),
        }
    }

    fn operation(&mut self) -> Scanned<Statement> {
        let mnemonic = self.name()?;
        let mut values = Vec::new();
        // `?` is how some tools spell an argument that is left out.
        while self.peek().is_some() && !self.eat(b'?') {
            values.push(self.value()?);
            if !self.eat(b',') {
                break;
            }
        }
        if let Some(pseudo) = Pseudo::from_mnemonic(&mnemonic) {
            return Ok(Statement::Pseudo(pseudo, values));
        }
        let op =
            Op::from_mnemonic(&mnemonic).ok_or_else(|| format!("`{mnemonic}` is not an EM instruction"))?;
        match values[..] {
            [] => Ok(Statement::Instruction(op, Arg::None)),
            [Value::Plain(arg)] => Ok(Statement::Instruction(op, arg)),
            _ => Err(format!("`{op}` takes at most one number, label or name")),
        }
    }

    fn value(&mut self) -> Scanned<Value> {
        let arg = match self.peek() {
            Some(quote @ (b'"' | b'\'')) => return self.string(quote).map(Value::Bytes),
            _ if self.eat(b'*') => Arg::Label(self.label()?),
            _ if self.eat(b'$') => Arg::Procedure(self.name()?),
            Some(b'.' | b'_' | b'a'..=b'z' | b'A'..=b'Z') => {
                let name = self.name()?;
                Arg::Data(name, if matches!(self.peek(), Some(b'+' | b'-')) { self.sum()? } else { 0 })
            }
            _ => return self.number(),
        };
        Ok(Value::Plain(arg))
    }

    /// A constant expression, or a number followed by `I`, `U` or `F` and a size.
    fn number(&mut self) -> Scanned<Value> {
        let start = self.rest;
        let mut digits =
            self.take_while(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte)).to_string();
        let is_float = digits.contains(['.', 'e', 'E']);
        let simple = !digits.is_empty() && (is_float || digits.parse::<i128>().is_ok());
        if !simple || !(is_float || matches!(self.rest.first(), Some(b'I' | b'U' | b'F'))) {
            self.rest = start;
            let value = self.sum()?;
            if !matches!(self.rest.first(), Some(b'I' | b'U' | b'F')) {
                return Ok(Value::int(value));
            }
            digits = value.to_string();
        }
        let kind = match self.peek() {
            _ if self.eat(b'I') => NumberKind::Signed,
            _ if self.eat(b'U') => NumberKind::Unsigned,
            _ if self.eat(b'F') => NumberKind::Float,
            _ => return Err(format!("`F` and a size must follow {digits}")),
        };
        let size = match self.peek() {
            Some(b'0'..=b'9' | b'(') => {
                u32::try_from(self.factor()?).map_err(|_| "this size is out of range")?
            }
            _ => self.word_size,
        };
        Ok(Value::Number { kind, size, digits })
    }

    fn sum(&mut self) -> Scanned<i64> {
        let mut value = self.product()?;
        while let Some(operator @ (b'+' | b'-')) = self.peek() {
            self.eat(operator);
            let term = self.product()?;
            let result = if operator == b'+' { value.checked_add(term) } else { value.checked_sub(term) };
            value = result.ok_or("this constant is too large")?;
        }
        Ok(value)
    }

    fn product(&mut self) -> Scanned<i64> {
        let mut value = self.factor()?;
        while let Some(operator @ (b'*' | b'/' | b'%')) = self.peek() {
            self.eat(operator);
            let factor = self.factor()?;
            let result = match operator {
                b'*' => value.checked_mul(factor),
                b'/' => value.checked_div(factor),
                _ => value.checked_rem(factor),
            };
            value = result.ok_or("this constant is too large, or divides by zero")?;
        }
        Ok(value)
    }

    fn factor(&mut self) -> Scanned<i64> {
        const MAX_DEPTH: u32 = 100;
        self.depth += 1;
        let value = if self.depth > MAX_DEPTH {
            return Err("this constant is nested too deeply".into());
        } else if self.eat(b'-') {
            self.factor()?.wrapping_neg()
        } else if self.eat(b'+') {
            self.factor()?
        } else if self.eat(b'(') {
            let value = self.sum()?;
            if !self.eat(b')') {
                return Err(self.unexpected());
            }
            value
        } else {
            match self.take_while(|byte| byte.is_ascii_digit()) {
                "" => return Err(self.unexpected()),
                digits => digits.parse::<u64>().map_err(|_| "this constant is too large")? as i64,
            }
        };
        self.depth -= 1;
        Ok(value)
    }

    fn string(&mut self, quote: u8) -> Scanned<Vec<u8>> {
        let mut bytes = Vec::new();
        self.eat(quote);
        loop {
            let byte = match self.next_in_string()? {
                byte if byte == quote => {
                    // As in ACK's reader, double quotes add a terminator.
                    bytes.extend((quote == b'"').then_some(0));
                    return Ok(bytes);
                }
                b'\\' => match self.next_in_string()? {
                    b'n' => b'\n',
                    b't' => b'\t',
                    b'b' => 8,
                    b'r' => b'\r',
                    b'f' => 12,
                    first @ b'0'..=b'7' => {
                        let more =
                            self.rest.iter().take(2).take_while(|byte| matches!(byte, b'0'..=b'7')).count();
                        let (digits, rest) = self.rest.split_at(more);
                        self.rest = rest;
                        digits.iter().fold(first - b'0', |value, digit| (value << 3) | (digit - b'0'))
                    }
                    other => other,
                },
                byte => byte,
            };
            bytes.push(byte);
        }
    }

    fn next_in_string(&mut self) -> Scanned<u8> {
        let (&byte, rest) = self.rest.split_first().ok_or("this string does not end")?;
        self.rest = rest;
        Ok(byte)
    }

    fn label(&mut self) -> Scanned<u32> {
        self.take_while(|byte| byte.is_ascii_digit())
            .parse()
            .map_err(|_| "this is not an instruction label".into())
    }

    fn name(&mut self) -> Scanned<Ustr> {
        match self.take_while(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'.') {
            "" => Err(self.unexpected()),
            name => Ok(name.into()),
        }
    }

    /// `accept` must refuse every byte outside ASCII.
    fn take_while(&mut self, accept: impl Fn(u8) -> bool) -> &'a str {
        let length = self.rest.iter().position(|&byte| !accept(byte)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        std::str::from_utf8(taken).unwrap_or_default()
    }

    /// Skips blanks. Gives `None` at a comment and at the end of the line.
    fn peek(&mut self) -> Option<u8> {
        self.rest = self.rest.trim_ascii_start();
        self.rest.first().copied().filter(|&byte| byte != b';')
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        if found {
            self.rest = &self.rest[1..];
        }
        found
    }

    fn unexpected(&mut self) -> String {
        match self.peek() {
            Some(byte) => format!("unexpected `{}`", byte.escape_ascii()),
            None => "the line ends too soon".into(),
        }
    }
}
