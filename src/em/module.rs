//! An EM module as data. Both file formats read into it and print from it.
//!
//! A module that came from a reader is well formed (see `check`), and so is whatever the passes make of it.

use std::fmt;

use rustc_hash::FxHashMap;
use ustr::Ustr;

use super::opcode::{Op, Pseudo};

/// The word and pointer size, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub word: u32,
    pub pointer: u32,
}

impl Sizes {
    pub const EM22: Sizes = Sizes { word: 2, pointer: 2 };
    pub const EM24: Sizes = Sizes { word: 2, pointer: 4 };
    pub const EM44: Sizes = Sizes { word: 4, pointer: 4 };
}

impl fmt::Display for Sizes {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "em{}{}", self.word, self.pointer)
    }
}

/// The numbers of the `mes` pseudoinstructions that derefc reads or writes.
pub mod message {
    pub const ERROR: i64 = 0;
    pub const NO_OPTIMIZATION: i64 = 1;
    pub const SIZES: i64 = 2;
    pub const REGISTER: i64 = 3;
    pub const USES_FLOAT: i64 = 5;
    pub const COMMENT: i64 = 6;
    pub const PARAMETER_BYTES: i64 = 9;
    pub const OPTIMIZER_HINT: i64 = 10;
    pub const GOTO_TARGET: i64 = 11;
    pub const TOP_ELEMENT: i64 = 14;
}

/// A line of a file. Line 0 stands for the file as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Location {
    pub file: Ustr,
    pub line: u32,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.line {
            0 => write!(f, "{}", self.file),
            line => write!(f, "{}:{line}", self.file),
        }
    }
}

/// Malformed EM, or C that EM cannot express.
#[derive(Clone, Debug)]
pub struct Error {
    pub at: Location,
    pub procedure: Option<Ustr>,
    pub message: String,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: ", self.at)?;
        if let Some(procedure) = self.procedure {
            write!(f, "in procedure `{procedure}`: ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// The argument of a machine instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arg {
    None,
    Int(i64),
    /// An instruction label of the same procedure.
    Label(u32),
    /// A data label plus an offset.
    Data(Ustr, i64),
    Procedure(Ustr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberKind {
    Signed,
    Unsigned,
    Float,
}

/// An argument of a pseudoinstruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// Never `Arg::None`. As an initializer, an `Int` fills a word and the others a pointer.
    Plain(Arg),
    Bytes(Vec<u8>),
    /// A number with a size of its own, such as `1.5F8`. Both formats keep it in decimal.
    Number {
        kind: NumberKind,
        size: u32,
        digits: String,
    },
}

impl Value {
    pub fn int(value: i64) -> Value {
        Value::Plain(Arg::Int(value))
    }

    pub fn as_int(&self) -> Option<i64> {
        match self {
            Value::Plain(Arg::Int(value)) => Some(*value),
            _ => None,
        }
    }

    /// The bytes that this initializer fills.
    pub fn size(&self, sizes: Sizes) -> u64 {
        match self {
            Value::Plain(Arg::Int(_)) => sizes.word.into(),
            Value::Plain(_) => sizes.pointer.into(),
            Value::Bytes(bytes) => bytes.len() as u64,
            Value::Number { size, .. } => (*size).into(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Statement {
    Label(u32),
    DataLabel(Ustr),
    Instruction(Op, Arg),
    Pseudo(Pseudo, Vec<Value>),
}

impl Statement {
    pub fn message(number: i64, rest: &[i64]) -> Statement {
        Statement::Pseudo(Pseudo::Mes, [number].iter().chain(rest).map(|&value| Value::int(value)).collect())
    }

    /// The arguments after the number, if this is the message `number`.
    pub fn as_message(&self, number: i64) -> Option<&[Value]> {
        match self {
            Statement::Pseudo(Pseudo::Mes, values) => {
                values.split_first().filter(|(first, _)| first.as_int() == Some(number)).map(|(_, rest)| rest)
            }
            _ => None,
        }
    }

    /// The name of the procedure that this statement opens.
    pub fn as_procedure_start(&self) -> Option<Ustr> {
        match self {
            Statement::Pseudo(Pseudo::Pro, values) => match values.first() {
                Some(Value::Plain(Arg::Procedure(name))) => Some(*name),
                _ => None,
            },
            _ => None,
        }
    }

    /// Every argument that is a plain number, a label or a name.
    pub fn args(&self) -> impl Iterator<Item = Arg> {
        let (own, values) = match self {
            Statement::Instruction(_, arg) => (Some(*arg), &[][..]),
            Statement::Pseudo(_, values) => (None, &values[..]),
            Statement::Label(_) | Statement::DataLabel(_) => (None, &[][..]),
        };
        own.into_iter().chain(values.iter().filter_map(|value| match value {
            Value::Plain(arg) => Some(*arg),
            _ => None,
        }))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    pub statement: Statement,
    /// Where the statement stands in an EM text file, or 0.
    pub number: u32,
    /// The line of C that an instruction came from.
    pub source: Option<Location>,
}

impl From<Statement> for Line {
    fn from(statement: Statement) -> Line {
        Line { statement, number: 0, source: None }
    }
}

/// Data labels and procedures have separate name spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symbol {
    Data(Ustr),
    Procedure(Ustr),
}

impl Symbol {
    pub fn of(arg: Arg) -> Option<Symbol> {
        match arg {
            Arg::Data(name, _) => Some(Symbol::Data(name)),
            Arg::Procedure(name) => Some(Symbol::Procedure(name)),
            _ => None,
        }
    }

    pub fn name(self) -> Ustr {
        let (Symbol::Data(name) | Symbol::Procedure(name)) = self;
        name
    }

    /// The `exa`, `exp`, `ina` or `inp` that states the visibility of this symbol.
    pub fn declaration(self, external: bool) -> Statement {
        let (pseudo, arg) = match self {
            Symbol::Data(name) => (if external { Pseudo::Exa } else { Pseudo::Ina }, Arg::Data(name, 0)),
            Symbol::Procedure(name) => {
                (if external { Pseudo::Exp } else { Pseudo::Inp }, Arg::Procedure(name))
            }
        };
        Statement::Pseudo(pseudo, vec![Value::Plain(arg)])
    }
}

/// What the first occurrence of a symbol says of it.
#[derive(Clone, Copy, Debug)]
pub struct Visibility {
    pub external: bool,
    /// Whether a pseudoinstruction stated it.
    pub stated: bool,
    /// The index of the first occurrence in `Module::lines`.
    pub first: usize,
}

#[derive(Clone, Debug)]
pub struct Module {
    /// The file that the module came from.
    pub name: Ustr,
    pub sizes: Sizes,
    pub lines: Vec<Line>,
}

impl Module {
    /// A symbol is internal if it first occurs in a definition, `ina` or `inp`, and external otherwise.
    pub fn visibility(&self) -> FxHashMap<Symbol, Visibility> {
        let mut table = FxHashMap::default();
        for (first, line) in self.lines.iter().enumerate() {
            let (external, stated) = match &line.statement {
                Statement::Pseudo(Pseudo::Mes, _) => continue,
                Statement::Pseudo(Pseudo::Exa | Pseudo::Exp, _) => (true, true),
                Statement::Pseudo(Pseudo::Ina | Pseudo::Inp, _) => (false, true),
                Statement::Pseudo(Pseudo::Pro, _) | Statement::DataLabel(_) => (false, false),
                _ => (true, false),
            };
            let defined = match line.statement {
                Statement::DataLabel(name) => Some(Symbol::Data(name)),
                _ => None,
            };
            for symbol in line.statement.args().filter_map(Symbol::of).chain(defined) {
                let numbered = matches!(symbol, Symbol::Data(name) if name.starts_with('.'));
                let visibility = Visibility { external: external && !numbered, stated, first };
                table.entry(symbol).or_insert(visibility);
            }
        }
        table
    }

    /// Each symbol, and whether it is external, in the order of their first occurrences.
    pub fn symbols_in_order(&self) -> Vec<(Symbol, bool)> {
        let mut symbols: Vec<_> = self.visibility().into_iter().collect();
        symbols.sort_by_key(|(symbol, seen)| (seen.first, *symbol));
        symbols.into_iter().map(|(symbol, seen)| (symbol, seen.external)).collect()
    }

    /// Where to report a problem with `line`: in the EM text if there is one, else in the C.
    pub fn locate(&self, line: &Line) -> Location {
        match line.source {
            Some(source) if line.number == 0 => source,
            _ => Location { file: self.name, line: line.number },
        }
    }
}

/// What a register message says: that a local or parameter is never reached through a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register {
    pub offset: i64,
    pub size: i64,
    pub class: i64,
    /// How much a register would save.
    pub score: i64,
}

impl Register {
    pub const ANY: i64 = 0;
    pub const POINTER: i64 = 2;
    pub const FLOAT: i64 = 3;

    pub fn of(statement: &Statement) -> Option<Register> {
        let values = statement.as_message(message::REGISTER)?;
        let at = |index: usize| values.get(index)?.as_int().filter(|value| i32::try_from(*value).is_ok());
        Some(Register { offset: at(0)?, size: at(1)?, class: at(2)?, score: at(3).unwrap_or(0) })
    }

    pub fn message(self) -> Statement {
        Statement::message(message::REGISTER, &[self.offset, self.size, self.class, self.score])
    }
}

/// The signed number in the low `size` bytes of `value`.
pub fn sign_extend(value: u64, size: i64) -> i64 {
    let unused = 64 - 8 * size;
    ((value << unused) as i64) >> unused
}

pub fn align(offset: i64, alignment: i64) -> i64 {
    (offset + alignment - 1) / alignment * alignment
}
