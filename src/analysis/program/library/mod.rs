//! What the C library's functions read, write, keep and call back. The table is `functions.txt`.

use super::Behaviour;
use super::footprint::{Hidden, Mode};
use crate::ir::{Body, FuncId, GlobalId, InstId, Linkage, Op, Program, Signature, Span, Spelling, Type};
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

/// What runs when a name is called.
#[derive(Clone, Copy, Debug, Default)]
pub enum Code {
    Defined(FuncId),
    Library(&'static Model),
    #[default]
    Unknown,
}

/// One row of the table, whose heading explains the words.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub arguments: Vec<Role>,
    pub returns: Option<usize>,
    pub allocates: bool,
    pub copies: bool,
    pub errno: bool,
    pub locale: bool,
    pub io: bool,
    pub prompt: bool,
    pub sync: bool,
    pub raises: bool,
    pub exits: bool,
    pub jumps: bool,
    pub handlers: bool,
    pub total: bool,
    pub float: bool,
    pub indirect: bool,
    pub hook: bool,
    needs_header: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Value,
    Read,
    Write,
    Update,
    Send,
    Receive,
    Keep,
    End,
    Compare,
    Format,
    Scan,
    Thread,
    Signal,
    AtExit,
}

/// What one call does with one pointer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub reads: bool,
    pub writes: bool,
    /// The pointer itself gets out.
    pub keeps: bool,
    /// Pointers that are stored where it points get out.
    pub sends: bool,
    /// Unknown pointers are stored where it points.
    pub receives: bool,
}

static TABLE: LazyLock<FxHashMap<&'static str, Model>> = LazyLock::new(|| {
    let mut table = FxHashMap::default();
    let mut needs_header = false;
    for row in include_str!("functions.txt").lines().filter(|row| !row.is_empty() && !row.starts_with('#')) {
        if row.starts_with('[') {
            needs_header = row != "[reserved]";
            continue;
        }
        let (names, model) = parse_row(row).unwrap_or_else(|| panic!("bad row in functions.txt: {row}"));
        table.extend(names.split_whitespace().map(|name| (name, Model { needs_header, ..model.clone() })));
    }
    table
});

fn parse_row(row: &str) -> Option<(&str, Model)> {
    let [names, arguments, traits] = row.split('|').collect::<Vec<_>>()[..] else { return None };
    let mut model = Model::default();
    for word in arguments.split_whitespace() {
        model.arguments.push(match word {
            "-" => Role::Value,
            "read" => Role::Read,
            "write" => Role::Write,
            "update" => Role::Update,
            "send" => Role::Send,
            "receive" => Role::Receive,
            "keep" => Role::Keep,
            "end" => Role::End,
            "compare" => Role::Compare,
            "format" => Role::Format,
            "scan" => Role::Scan,
            "thread" => Role::Thread,
            "signal" => Role::Signal,
            "atexit" => Role::AtExit,
            _ => return None,
        });
    }
    for word in traits.split_whitespace() {
        match word {
            "allocates" => model.allocates = true,
            "copies" => model.copies = true,
            "errno" => model.errno = true,
            "locale" => model.locale = true,
            "io" => model.io = true,
            "prompt" => model.prompt = true,
            "sync" => model.sync = true,
            "raises" => model.raises = true,
            "exits" => model.exits = true,
            "jumps" => model.jumps = true,
            "handlers" => model.handlers = true,
            "total" => model.total = true,
            "float" => model.float = true,
            "indirect" => model.indirect = true,
            "hook" => model.hook = true,
            _ => model.returns = Some(word.strip_prefix("returns=")?.parse().ok()?),
        }
    }
    Some((names, model))
}

/// The row of a name, whatever the program makes of that name.
pub fn find(name: &str) -> Option<&'static Model> {
    let row = |name: &str| {
        let of_double = || TABLE.get(name.strip_suffix(['f', 'l'])?).filter(|model| model.float);
        let plain = || TABLE.get(name.strip_suffix("_unlocked").or(name.strip_suffix("64"))?);
        TABLE.get(name).or_else(of_double).or_else(plain)
    };
    let bare = ["__builtin_", "__isoc99_", "__isoc23_"].iter().find_map(|prefix| name.strip_prefix(prefix));
    row(name).or_else(|| row(bare?))
}

impl Code {
    pub fn of(program: &Program, id: GlobalId) -> Code {
        let global = &program.globals[id];
        let in_header = |span: Span| program.source(span.unit).spelling(span) == Spelling::Included;
        // glibc's headers define `memcpy`, `putchar` and others inline, with the library's meaning.
        let is_programs_own = global.function.is_some_and(|function| {
            !global.attributes.is_inline || !in_header(program.functions[function].definition.name)
        });
        let fits = |model: &&Model| {
            let is_standard = || {
                global.declarations.iter().any(|declaration| is_in_standard_header(program, declaration.name))
            };
            let is_undeclared = global.declarations.is_empty();
            let agrees =
                |signature: &Signature| is_undeclared || !signature.prototyped || model.fits(signature);
            global.ty.is_function()
                && global.ty.signature().is_some_and(agrees)
                && (!model.needs_header || is_undeclared || is_standard())
        };
        let is_hosted = !program.assume.freestanding || global.name.starts_with("__builtin_");
        let is_library_name =
            global.linkage == Linkage::External && is_hosted && !is_programs_own && !global.attributes.weak;
        match is_library_name.then(|| find(&global.name)).flatten().filter(fits) {
            Some(model) => Code::Library(model),
            None => program.known_definition(id).map_or(Code::Unknown, Code::Defined),
        }
    }

    pub fn of_intrinsic(name: &str, args: &[InstId]) -> Code {
        let is_atomic =
            ["__atomic_", "__sync_", "__c11_atomic_"].iter().any(|prefix| name.starts_with(prefix));
        let model = match name {
            _ if is_atomic => find("__atomic_"),
            // Without an operand it hides an expression, which may hold calls.
            "sizeof" if args.is_empty() => None,
            _ => find(name),
        };
        model.map_or(Code::Unknown, Code::Library)
    }
}

/// Only gcc and clang say which headers are the system's.
fn is_in_standard_header(program: &Program, span: Span) -> bool {
    const HEADERS: &str = "stdio.h stdlib.h string.h time.h signal.h unistd.h fcntl.h conio.h";
    let file = program.location(span).file;
    program.source(span.unit).is_system_header(span)
        || file.rsplit(['/', '\\']).next().is_some_and(|name| HEADERS.split(' ').any(|header| header == name))
}

/// Whether the program defines a function, such as `malloc`, that the library then calls instead of its own.
pub fn is_hook(program: &Program, id: GlobalId) -> bool {
    let global = &program.globals[id];
    global.function.is_some()
        && global.linkage == Linkage::External
        && find(&global.name).is_some_and(|model| model.hook)
}

/// Whether the program defines a standard function that the compiler knows too, such as `abs`. A call may then run
/// that definition or the compiler's own code.
pub fn is_redefined_built_in(program: &Program, function: FuncId) -> bool {
    let global = &program.globals[program.functions[function].global];
    let agrees = |model: &Model| global.ty.signature().is_some_and(|own| !own.prototyped || model.fits(own));
    program.target.has(crate::target::Quirk::KnowsLibrary)
        && !program.assume.freestanding
        && global.linkage == Linkage::External
        && !global.attributes.is_inline
        && find(&global.name).is_some_and(|model| !model.needs_header && !model.hook && agrees(model))
}

/// Whether a name lets a program put code of its own behind a stream or a format.
pub fn extends_stdio(name: &str) -> bool {
    matches!(name, "fopencookie" | "funopen" | "fropen" | "fwopen") || name.starts_with("register_printf_")
}

impl Model {
    /// Tells the library's `log` from a program's `void log(const char *)`.
    fn fits(&self, signature: &Signature) -> bool {
        let agrees = |(ty, role): (&Type, &Role)| match role {
            Role::Value => !ty.is_pointer(),
            _ => !ty.is_int() && !ty.is_float(),
        };
        signature.params.len() == self.arguments.len()
            && signature.params.iter().zip(&self.arguments).all(agrees)
            && (!self.float || signature.result.is_float() || signature.params.iter().any(Type::is_float))
    }

    pub fn position_of(&self, role: Role) -> Option<usize> {
        self.arguments.iter().position(|&other| other == role)
    }

    /// Whether it arranges for a function to be entered later.
    pub fn registers(&self) -> bool {
        self.handlers
            || self.arguments.iter().any(|role| matches!(role, Role::Thread | Role::Signal | Role::AtExit))
    }

    pub fn calls_back(&self) -> bool {
        self.position_of(Role::Compare).is_some()
    }

    /// What a call reads or writes without being passed a pointer to it.
    pub fn hidden(&self, mode: Mode) -> Hidden {
        match mode {
            _ if self.indirect => Hidden::Escaped,
            _ if self.io => Hidden::Library,
            Mode::Read if self.locale => Hidden::Library,
            Mode::Write if self.errno => Hidden::Errno,
            _ => Hidden::Nothing,
        }
    }

    /// What a call does, apart from what it does through its arguments.
    pub fn behaviour(&self) -> Behaviour {
        Behaviour {
            reads: self.hidden(Mode::Read) != Hidden::Nothing,
            writes: self.hidden(Mode::Write) != Hidden::Nothing || self.allocates,
            may_exit: self.exits || self.raises,
            may_longjmp: self.jumps,
            // Input, a lock or another process can take for ever.
            may_loop: self.io,
            may_block: self.io && !self.prompt,
            may_trap: !self.total,
            synchronizes: self.sync,
            runs_unknown_code: false,
        }
    }

    /// What a call does with the pointer at `position`.
    pub fn usage(&self, body: &Body, args: &[InstId], position: usize) -> Usage {
        let none = Usage::default();
        let Some(role) = self.arguments.get(position) else { return self.variadic_usage(body, args) };
        match role {
            Role::Read | Role::Format | Role::Scan => Usage { reads: true, ..none },
            Role::Write | Role::End => Usage { writes: true, ..none },
            Role::Update => Usage { reads: true, writes: true, ..none },
            Role::Send => Usage { reads: true, sends: true, ..none },
            Role::Receive => Usage { writes: true, receives: true, ..none },
            Role::Compare => none,
            Role::Value | Role::Keep | Role::Thread | Role::Signal | Role::AtExit => {
                Usage { keeps: true, ..none }
            }
        }
    }

    /// Whether a copy of the pointer at `position` may outlive the call, other than as its result.
    pub fn captures(&self, program: &Program, body: &Body, args: &[InstId], position: usize) -> bool {
        let end = self.position_of(Role::End).and_then(|end| args.get(end));
        self.usage(body, args, position).keeps
            || (position == 0 && end.is_some_and(|&end| !body.is_null(program, end)))
    }

    fn variadic_usage(&self, body: &Body, args: &[InstId]) -> Usage {
        let format = self.arguments.len().checked_sub(1).and_then(|last| literal(body, *args.get(last)?));
        let has = |letter| format.is_none_or(|format| has_conversion(format, letter));
        match self.arguments.last() {
            Some(Role::Format) => {
                Usage { reads: true, writes: has('n'), keeps: has('p'), ..Usage::default() }
            }
            Some(Role::Scan) => Usage { writes: true, receives: has('p') || has('m'), ..Usage::default() },
            _ => Usage { reads: true, writes: true, keeps: true, ..Usage::default() },
        }
    }
}

fn literal(body: &Body, value: InstId) -> Option<&[u32]> {
    let Op::Decay(place) = body[body.without_conversions(value)].op else { return None };
    if let Op::String(text) = &body[place].op { Some(text) } else { None }
}

/// Whether some `%` directive has this conversion or modifier.
fn has_conversion(format: &[u32], letter: char) -> bool {
    let mut in_directive = false;
    format.iter().map(|&unit| char::from_u32(unit).unwrap_or('?')).any(|unit| {
        let found = in_directive && unit == letter;
        in_directive = if in_directive { "0123456789$*.+-#' hlLqjztI".contains(unit) } else { unit == '%' };
        found
    })
}
