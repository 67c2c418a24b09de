//! Joins modules with each other and with the library, lays out their data, and decodes their instructions.
//!
//! The first walk gives every label and procedure its address; the second resolves the arguments.

use rustc_hash::FxHashMap;
use ustr::Ustr;

use super::memory::Memory;
use crate::em::align;
use crate::em::check::number_bits;
use crate::em::module::{Arg, Error, Line, Location, Module, Sizes, Statement, Symbol, Value, Visibility};
use crate::em::opcode::{Op, Pseudo, Takes};
use crate::em_vm::libc::{self, Native};

/// An instruction with its argument resolved to a number. A size that is left out is 0.
#[derive(Clone, Copy, Default)]
pub struct Instruction {
    /// `None` at address 0, to which the first call returns, and after the last instruction of each procedure.
    pub op: Option<Op>,
    pub arg: i64,
}

#[derive(Clone, Copy, Default)]
pub struct Procedure {
    pub name: Ustr,
    /// The address of the first instruction; 0 in the library.
    pub entry: usize,
    pub locals: i64,
    pub native: Option<Native>,
}

/// What a fault says about an instruction.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    pub procedure: Ustr,
    pub at: Location,
}

pub struct Image {
    pub sizes: Sizes,
    pub code: Box<[Instruction]>,
    pub origins: Vec<Origin>,
    /// Indexed by procedure identifier. The first `RESERVED_IDENTIFIERS` stand for none.
    pub procedures: Box<[Procedure]>,
    pub entry: usize,
    /// Whether the entry is C's `main`, rather than the `_m_a_i_n` of a run-time system that was linked in.
    pub enters_main: bool,
    /// Where `lin` and `fil` leave the line and the file.
    pub line_block: i64,
    pub library_data: i64,
}

/// No procedure may be mistaken for a null pointer or for `SIG_IGN`.
pub const RESERVED_IDENTIFIERS: usize = 2;

/// The bytes that `lin` and `fil` set.
const LINE_BLOCK_BYTES: i64 = 8;

/// A symbol of one module, or (with `None`) of the whole program.
type Key = (Option<usize>, Symbol);

#[derive(Clone, Copy)]
enum Definition {
    Data { read_only: bool, offset: i64 },
    Procedure(usize),
}

/// What the first walk learns of a line.
#[derive(Clone, Copy, Default)]
struct Placed {
    procedure: usize,
    /// The index of an instruction in its procedure, or the offset of data in its segment.
    offset: i64,
}

struct Linker<'a> {
    modules: &'a [Module],
    sizes: Sizes,
    visibility: Vec<FxHashMap<Symbol, Visibility>>,
    definitions: FxHashMap<Key, Definition>,
    procedures: Vec<Procedure>,
    /// The number of instructions in each procedure.
    lengths: Vec<i64>,
    labels: FxHashMap<(usize, u32), i64>,
    /// The size of the writable and of the read-only segment.
    segment_sizes: [i64; 2],
    segment_starts: [i64; 2],
}

pub fn link(modules: &[Module]) -> Result<(Image, Memory), Error> {
    let fail =
        |file: Ustr, message: String| Error { at: Location { file, line: 0 }, procedure: None, message };
    let first = modules.first().ok_or_else(|| fail(Ustr::default(), "there is nothing to run".into()))?;
    let sizes = first.sizes;
    if let Some(other) = modules.iter().find(|module| module.sizes != sizes) {
        return Err(fail(
            other.name,
            format!("this is {} code, but {} is {sizes} code", other.sizes, first.name),
        ));
    }
    let mut linker = Linker {
        modules,
        sizes,
        visibility: modules.iter().map(Module::visibility).collect(),
        definitions: FxHashMap::default(),
        procedures: vec![Procedure::default(); RESERVED_IDENTIFIERS],
        lengths: vec![0; RESERVED_IDENTIFIERS],
        labels: FxHashMap::default(),
        segment_sizes: [LINE_BLOCK_BYTES + libc::DATA_BYTES, 0],
        segment_starts: [0; 2],
    };
    let placed = (0..modules.len()).map(|module| linker.place(module)).collect::<Result<Vec<_>, _>>()?;

    let mut code_size = 1;
    for (procedure, length) in linker.procedures.iter_mut().zip(&linker.lengths).skip(RESERVED_IDENTIFIERS) {
        procedure.entry = code_size;
        code_size += *length as usize + 1;
    }
    if code_size as u64 >= 1 << (8 * sizes.pointer) {
        return Err(fail(first.name, format!("the program has too many instructions for {sizes}")));
    }
    let read_only = Memory::start(sizes);
    let writable = read_only + align(linker.segment_sizes[1], 8);
    linker.segment_starts = [writable, read_only];
    let mut memory = Memory::new(sizes, writable + align(linker.segment_sizes[0], 8));

    let mut code = vec![Instruction::default(); code_size];
    let mut origins = vec![Origin::default(); code_size];
    for (module, placed) in placed.iter().enumerate() {
        linker.fill_data(module, placed, &mut memory)?;
        linker.decode(module, placed, &memory, &mut code, &mut origins)?;
    }
    memory.writable = writable;

    let start_up = linker.entry("_m_a_i_n");
    let entry = start_up.or(linker.entry("main"));
    let image = Image {
        sizes,
        code: code.into(),
        origins,
        entry: entry.ok_or_else(|| fail(first.name, "no procedure `main` is defined".into()))?,
        enters_main: start_up.is_none(),
        procedures: linker.procedures.into(),
        line_block: writable,
        library_data: writable + LINE_BLOCK_BYTES,
    };
    Ok((image, memory))
}

/// Where `value` starts when the data before it ends at `offset`.
fn value_start(offset: i64, value: &Value, sizes: Sizes) -> i64 {
    match value {
        Value::Bytes(_) => offset,
        _ => align(offset, value.size(sizes).min(sizes.word.into()) as i64),
    }
}

impl Linker<'_> {
    fn key(&self, module: usize, symbol: Symbol) -> Key {
        let external = self.visibility[module].get(&symbol).is_some_and(|visibility| visibility.external);
        ((!external).then_some(module), symbol)
    }

    /// A module that was written by hand often forgets to export its entry, so an internal one will do.
    fn entry(&self, name: &str) -> Option<usize> {
        let mut scopes = [None].into_iter().chain((0..self.modules.len()).map(Some));
        scopes.find_map(|scope| match self.definitions.get(&(scope, Symbol::Procedure(name.into()))) {
            Some(Definition::Procedure(index)) => Some(*index),
            _ => None,
        })
    }

    fn error(&self, module: usize, line: &Line, procedure: usize, message: String) -> Error {
        let procedure = (procedure != 0).then(|| self.procedures[procedure].name);
        Error { at: self.modules[module].locate(line), procedure, message }
    }

    fn define(
        &mut self,
        module: usize,
        line: &Line,
        symbol: Symbol,
        definition: Definition,
    ) -> Result<(), Error> {
        let (Symbol::Data(name) | Symbol::Procedure(name)) = symbol;
        match self.definitions.insert(self.key(module, symbol), definition) {
            Some(_) => Err(self.error(module, line, 0, format!("`{name}` is defined twice"))),
            None => Ok(()),
        }
    }

    fn place(&mut self, module: usize) -> Result<Vec<Placed>, Error> {
        let word = i64::from(self.sizes.word);
        let mut placed = Vec::new();
        let mut open = Vec::new();
        let mut label = None;
        let mut fragment = None;
        for line in &self.modules[module].lines {
            let procedure = open.last().copied().unwrap_or(0);
            let mut offset = self.lengths[procedure];
            match &line.statement {
                Statement::Label(label) => _ = self.labels.insert((procedure, *label), offset),
                Statement::DataLabel(name) => label = Some(*name),
                Statement::Instruction(..) => self.lengths[procedure] += 1,
                Statement::Pseudo(Pseudo::Pro, values) => {
                    let name = line.statement.as_procedure_start().unwrap_or_default();
                    let locals = align(values.get(1).and_then(Value::as_int).unwrap_or(0), word);
                    open.push(self.procedures.len());
                    self.define(
                        module,
                        line,
                        Symbol::Procedure(name),
                        Definition::Procedure(self.procedures.len()),
                    )?;
                    self.procedures.push(Procedure { name, locals, ..Procedure::default() });
                    self.lengths.push(0);
                }
                Statement::Pseudo(Pseudo::End, values) => {
                    if let Some(locals) = values.first().and_then(Value::as_int) {
                        self.procedures[procedure].locals = align(locals, word);
                    }
                    open.pop();
                }
                Statement::Pseudo(pseudo, values) if pseudo.defines_data() => {
                    let read_only = *pseudo == Pseudo::Rom;
                    offset = self.segment_sizes[usize::from(read_only)];
                    if fragment.replace(*pseudo) != Some(*pseudo) || label.is_some() {
                        offset = align(offset, word);
                    }
                    if let Some(name) = label.take() {
                        self.define(
                            module,
                            line,
                            Symbol::Data(name),
                            Definition::Data { read_only, offset },
                        )?;
                    }
                    self.segment_sizes[usize::from(read_only)] = match pseudo {
                        Pseudo::Bss | Pseudo::Hol => offset + values[0].as_int().unwrap_or(0),
                        _ => values.iter().fold(offset, |end, value| {
                            value_start(end, value, self.sizes) + value.size(self.sizes) as i64
                        }),
                    };
                    if self.segment_sizes.iter().sum::<i64>() > Memory::data_limit(self.sizes) {
                        let message = format!("the static data does not fit in the memory of {}", self.sizes);
                        return Err(self.error(module, line, procedure, message));
                    }
                }
                Statement::Pseudo(..) => {}
            }
            placed.push(Placed { procedure, offset });
        }
        Ok(placed)
    }

    /// The number that `arg` stands for in a line of `procedure`.
    fn resolve(&mut self, module: usize, line: &Line, procedure: usize, arg: Arg) -> Result<i64, Error> {
        let (symbol, offset) = match arg {
            Arg::None => return Ok(0),
            Arg::Int(value) => return Ok(value),
            Arg::Label(label) => {
                let offset = self.labels.get(&(procedure, label)).copied().unwrap_or(0);
                return Ok(self.procedures[procedure].entry as i64 + offset);
            }
            Arg::Data(name, offset) => (Symbol::Data(name), offset),
            Arg::Procedure(name) => (Symbol::Procedure(name), 0),
        };
        let key = self.key(module, symbol);
        let definition = self.definitions.get(&key).copied().or_else(|| self.take_from_library(key));
        match (definition, symbol) {
            (Some(Definition::Procedure(index)), _) => Ok(index as i64),
            (Some(Definition::Data { read_only, offset: start }), _) => {
                Ok(self.segment_starts[usize::from(read_only)] + start + offset)
            }
            (None, Symbol::Data(name) | Symbol::Procedure(name)) => {
                let message =
                    format!("`{name}` is defined neither in the program nor in the built-in library");
                Err(self.error(module, line, procedure, message))
            }
        }
    }

    fn take_from_library(&mut self, key: Key) -> Option<Definition> {
        let definition = match key {
            (Some(_), _) => return None,
            (None, Symbol::Data(name)) => {
                Definition::Data { read_only: false, offset: LINE_BLOCK_BYTES + libc::data_offset(&name)? }
            }
            (None, Symbol::Procedure(name)) => {
                self.procedures.push(Procedure {
                    name,
                    entry: 0,
                    locals: 0,
                    native: Some(libc::function(&name)?),
                });
                Definition::Procedure(self.procedures.len() - 1)
            }
        };
        self.definitions.insert(key, definition);
        Some(definition)
    }

    fn fill_data(&mut self, module: usize, placed: &[Placed], memory: &mut Memory) -> Result<(), Error> {
        for (line, placed) in self.modules[module].lines.iter().zip(placed) {
            let Statement::Pseudo(pseudo, values) = &line.statement else { continue };
            let initializers = match pseudo {
                Pseudo::Con | Pseudo::Rom => &values[..],
                Pseudo::Bss | Pseudo::Hol => &values[1..2],
                _ => continue,
            };
            let start = self.segment_starts[usize::from(*pseudo == Pseudo::Rom)] + placed.offset;
            let mut bytes = Vec::new();
            for value in initializers {
                let size = value.size(self.sizes) as usize;
                bytes
                    .resize((value_start(start + bytes.len() as i64, value, self.sizes) - start) as usize, 0);
                let bits = match value {
                    Value::Bytes(string) => {
                        bytes.extend(string);
                        continue;
                    }
                    Value::Plain(arg) => self.resolve(module, line, placed.procedure, *arg)? as u64,
                    Value::Number { .. } => number_bits(value).unwrap_or(0),
                };
                bytes.extend(&bits.to_le_bytes()[..size]);
            }
            if let Pseudo::Bss | Pseudo::Hol = pseudo {
                let size =
                    if bytes.iter().all(|&byte| byte == 0) { 0 } else { values[0].as_int().unwrap_or(0) };
                bytes = bytes.iter().copied().cycle().take(size as usize).collect();
            }
            if memory.write(start, &bytes).is_err() {
                return Err(self.error(
                    module,
                    line,
                    placed.procedure,
                    "this data cannot be laid out".into(),
                ));
            }
        }
        Ok(())
    }

    fn decode(
        &mut self,
        module: usize,
        placed: &[Placed],
        memory: &Memory,
        code: &mut [Instruction],
        origins: &mut [Origin],
    ) -> Result<(), Error> {
        let source = &self.modules[module];
        // A global argument that is a plain number counts from the last `hol`, or else from the line block.
        let mut hol = self.segment_starts[0];
        // What `fil` and `lin` said last.
        let mut stated = Location { file: source.name, line: 0 };
        for (line, placed) in source.lines.iter().zip(placed) {
            let procedure = self.procedures[placed.procedure];
            let address = procedure.entry + placed.offset as usize;
            match line.statement {
                Statement::Pseudo(Pseudo::Hol, _) => hol = self.segment_starts[0] + placed.offset,
                Statement::Pseudo(Pseudo::End, _) => {
                    origins[address] = Origin { procedure: procedure.name, at: source.locate(line) };
                    stated.line = 0;
                }
                Statement::Instruction(op, written) => {
                    let mut arg = self.resolve(module, line, placed.procedure, written)?;
                    if op.takes() == Takes::Global && matches!(written, Arg::Int(_)) {
                        arg += hol;
                    }
                    match op {
                        Op::Lin => stated.line = arg as u32,
                        Op::Lni => stated.line = stated.line.saturating_add(1),
                        Op::Fil => {
                            let name = memory.string_up_to(arg, 4096).unwrap_or_default();
                            stated.file =
                                String::from_utf8_lossy(&name).replace(char::is_control, "?").into();
                        }
                        _ => {}
                    }
                    let at =
                        line.source.or((stated.line != 0).then_some(stated)).unwrap_or(source.locate(line));
                    code[address] = Instruction { op: Some(op), arg };
                    origins[address] = Origin { procedure: procedure.name, at };
                }
                _ => {}
            }
        }
        Ok(())
    }
}
