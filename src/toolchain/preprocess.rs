//! Reading a C file, preprocessing it, and asking the compiler whether it is valid.

use super::process::{Scratch, capture};
use super::{Compiler, Dialect, Error, Place, Result, Role, cc65, database, native};
use crate::source::decode;
use crate::target::{Family, Quirk};
use rustc_hash::{FxHashMap, FxHashSet};
use std::io::Read;
use std::path::PathBuf;
use std::process::{Command, Output};

/// The arguments that decide what a file means.
pub const MEANING: &[Role] = &[Role::Preprocessor, Role::Other];

/// A C file, with the compiler that will build it.
#[derive(Clone)]
pub struct SourceFile {
    /// As the user gave it, or `<stdin>`.
    pub path: String,
    pub bytes: Vec<u8>,
    pub compiler: Compiler,
    /// How the compiler is told of it; `None` if it must be handed the bytes.
    pub spelling: Option<String>,
    /// Saves running the preprocessor, if that has been done.
    pub preprocessed: Option<Preprocessed>,
}

#[derive(Clone)]
pub struct Preprocessed {
    /// Tokens, line markers and macro definitions.
    pub text: Vec<u8>,
    /// The object-like macros that are defined before the file's first line.
    pub predefined: FxHashMap<String, String>,
    pub family: &'static Family,
    /// Why `text` cannot be trusted to be what the compiler sees.
    pub unusable: Option<String>,
}

impl SourceFile {
    /// `-` is standard input.
    pub fn read(path: &str, compiler: Compiler) -> Result<SourceFile> {
        let mut bytes = Vec::new();
        let read = match path {
            "-" => std::io::stdin().read_to_end(&mut bytes),
            _ => std::fs::File::open(native(path)).and_then(|mut file| file.read_to_end(&mut bytes)),
        };
        read.map_err(|cause| Error::io("read", path, &cause))?;
        let spelling = (path != "-" && native(path).is_file())
            .then(|| if path.starts_with(['-', '@']) { format!("./{path}") } else { path.to_owned() });
        let path = if path == "-" { "<stdin>" } else { path };
        Ok(SourceFile { spelling, ..SourceFile::from_bytes(path, bytes, compiler) })
    }

    pub fn from_bytes(path: &str, bytes: Vec<u8>, compiler: Compiler) -> SourceFile {
        SourceFile { path: path.to_owned(), bytes, compiler, spelling: None, preprocessed: None }
    }

    pub fn preprocess(&self) -> Result<Preprocessed> {
        if let Some(preprocessed) = &self.preprocessed {
            return Ok(preprocessed.clone());
        }
        if let Some(encoding) = wide_encoding(&self.bytes) {
            let error = Error::new(format!(
                "`{}` is encoded as {encoding}, which C compilers do not read",
                self.path
            ));
            return Err(error.note(format!("convert it with `iconv -f {encoding} -t UTF-8`")));
        }
        if self.compiler.dialect != Dialect::Gnu {
            return self.preprocess_by_imitation();
        }
        let output = self.run(self.compiler.command(MEANING).args(["-w", "-E", "-dD"]))?;
        if !output.status.success() {
            return Err(self.complaint(&output, self.spelling.as_deref().unwrap_or("-")));
        }
        if !output.stdout.split(|&byte| byte == b'\n').any(|line| Marker::parse(line).is_some()) {
            return Err(Error::new(format!(
                "`{} -E` wrote no line markers; is it a C compiler?",
                self.compiler.name()
            )));
        }
        Ok(Preprocessed::new(output.stdout))
    }

    /// Why the compiler refuses the file, if it does.
    pub fn refusal(&self, family: &Family) -> Result<Option<Error>> {
        let mut command = self.compiler.command(MEANING);
        let mut path = self.spelling.clone().unwrap_or("-".to_owned());
        let scratch = Scratch::new()?;
        let product = scratch.path("checked");
        let output = match self.compiler.dialect {
            // Not `-w`, which also silences what newer compilers make errors by default.
            Dialect::Gnu if family.has(Quirk::ChecksSyntaxAlone) => self.run(command.arg("-fsyntax-only"))?,
            dialect @ (Dialect::Cl65 | Dialect::Ack) => {
                path = self.on_disk(&scratch)?;
                match dialect {
                    Dialect::Ack => command.args(["-c.k", "-o"]).arg(native(&product)),
                    _ => cc65::to_assembly(&self.compiler, &mut command, &product),
                };
                capture(command.arg(native(&path)), None)?
            }
            Dialect::Gnu => self.run(command.args(["-c", "-o"]).arg(native(&product)))?,
        };
        Ok((!output.status.success()).then(|| self.complaint(&output, &path)))
    }

    /// The file's path, or a copy's, for a compiler that reads no standard input.
    pub(super) fn on_disk(&self, scratch: &Scratch) -> Result<String> {
        self.spelling.clone().map_or_else(|| scratch.write("stdin.c", &self.bytes), Ok)
    }

    fn run(&self, command: &mut Command) -> Result<Output> {
        let spelling = self.spelling.as_deref().unwrap_or("-");
        if !spelling.ends_with(".c") {
            command.arg("-xc");
        }
        let input = self.spelling.is_none().then_some(&self.bytes[..]);
        capture(command.arg(native(spelling)), input)
            .map_err(|error| error.note("`--cc` names the compiler to use"))
    }

    /// The compiler's first error, at its line if that can be found. It was given the file as `given`.
    pub(super) fn complaint(&self, output: &Output, given: &str) -> Error {
        let printed = decode(&output.stderr);
        let name = self.compiler.name();
        let Some(message) = printed.lines().find_map(Message::parse) else {
            let error = Error::new(format!("`{name}` failed on `{}` ({})", self.path, output.status));
            return printed.lines().take(10).fold(error, Error::note);
        };
        let is_input = message.file == given || (given == "-" && message.file == "<stdin>");
        let (file, bytes) = match self.compiler.directory.join(native(message.file)) {
            _ if is_input => (self.path.as_str(), Some(self.bytes.clone())),
            path => (message.file, path.is_file().then(|| std::fs::read(path).ok()).flatten()),
        };
        let place = bytes
            .and_then(|bytes| Place::on_line(file, decode(&bytes).to_string(), message.line, message.column));
        let text = match place {
            Some(_) => message.text.to_owned(),
            None => format!("{file}:{}: {}", message.line, message.text),
        };
        Error::new(text).at(place).note(format!("`{name}` refuses `{}`", self.path))
    }
}

/// A compiler's error message.
struct Message<'a> {
    file: &'a str,
    line: usize,
    column: Option<usize>,
    text: &'a str,
}

impl<'a> Message<'a> {
    fn parse(line: &'a str) -> Option<Message<'a>> {
        // ACK: `"a.c", line 3: text`, with `(warning)` or `(strict)` before what is no error.
        if let Some((file, rest)) = line.strip_prefix('"').and_then(|rest| rest.split_once("\", line ")) {
            let (number, text) = rest.split_once(": ").filter(|(_, text)| !text.starts_with('('))?;
            return Some(Message { file, line: number.parse().ok()?, column: None, text });
        }
        let mut marks = [": fatal error: ", ": error: ", ": Error: ", ": Fatal: "].into_iter();
        let (place, text) = marks.find_map(|mark| line.split_once(mark))?;
        // cc65 writes `a.c(3)`; the others `a.c:3`, or `a.c:3:7`.
        let (front, last) =
            place.trim_end_matches(')').rsplit_once(if place.ends_with(')') { '(' } else { ':' })?;
        let last = last.parse().ok()?;
        Some(match front.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse().ok()?))) {
            Some((file, line)) => Message { file, line, column: Some(last), text },
            None => Message { file: front, line: last, column: None, text },
        })
    }
}

fn wide_encoding(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some("UTF-32"),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Some("UTF-16"),
        [1..=127, 0, 1..=127, 0, ..] => Some("UTF-16LE"),
        [0, 1..=127, 0, 1..=127, ..] => Some("UTF-16BE"),
        _ => None,
    }
}

/// A line marker: `# 12 "file.h" 1 3`.
pub struct Marker<'a> {
    pub line: u32,
    /// With its quotes and escapes.
    pub quoted: &'a [u8],
    pub flags: &'a [u8],
}

impl<'a> Marker<'a> {
    pub fn parse(line: &'a [u8]) -> Option<Marker<'a>> {
        let rest = line.strip_prefix(b"# ").or_else(|| line.strip_prefix(b"#line "))?;
        let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let number = std::str::from_utf8(&rest[..digits]).ok()?.parse().ok()?;
        let rest = rest[digits..].trim_ascii();
        let (quoted, flags) =
            rest.split_at(rest.iter().rposition(|&byte| byte == b'"').map_or(0, |at| at + 1));
        Some(Marker { line: number, quoted, flags })
    }

    pub fn to_line(&self) -> Vec<u8> {
        [format!("# {} ", self.line).as_bytes(), self.quoted, self.flags, b"\n"].concat()
    }

    /// How many includes are open after this marker.
    pub fn depth_after(&self, depth: usize) -> usize {
        match self.flags {
            [b' ', b'1', ..] => depth + 1,
            [b' ', b'2', ..] => depth.saturating_sub(1),
            _ => depth,
        }
    }

    pub fn file(&self) -> String {
        let mut name = Vec::new();
        let mut rest = self.quoted.get(1..self.quoted.len().saturating_sub(1)).unwrap_or_default();
        while let [first, after @ ..] = rest {
            let (byte, after) = match (first, after) {
                (b'\\', [a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', after @ ..]) => {
                    ((a - b'0') * 64 + (b - b'0') * 8 + (c - b'0'), after)
                }
                (b'\\', [b'n', after @ ..]) => (b'\n', after),
                (b'\\', [b't', after @ ..]) => (b'\t', after),
                (b'\\', [escaped, after @ ..]) => (*escaped, after),
                _ => (*first, after),
            };
            name.push(byte);
            rest = after;
        }
        decode(&name).to_string()
    }
}

impl Preprocessed {
    pub fn new(text: Vec<u8>) -> Preprocessed {
        let mut predefined = FxHashMap::default();
        let mut main_file = None;
        for line in text.split(|&byte| byte == b'\n') {
            if let Some(marker) = Marker::parse(line) {
                if *main_file.get_or_insert(marker.quoted) == marker.quoted && !predefined.is_empty() {
                    break;
                }
            } else if let Some(definition) = line.strip_prefix(b"#define ") {
                let definition = String::from_utf8_lossy(definition);
                let (name, value) = definition.split_once(' ').unwrap_or((&definition, ""));
                predefined.insert(name.to_owned(), value.trim().to_owned());
            }
        }
        let family = Family::identify(|name| predefined.contains_key(name));
        Preprocessed { text, predefined, unusable: None, family }
    }

    pub fn defines(&self, name: &str) -> bool {
        self.predefined.contains_key(name)
    }

    /// The files that were included, apart from system headers, by their resolved paths.
    pub fn included_files(&self, compiler: &Compiler) -> FxHashSet<PathBuf> {
        let markers = self.text.split(|&byte| byte == b'\n').filter_map(Marker::parse);
        let names: FxHashSet<String> =
            markers.filter(|marker| marker.flags == b" 1").map(|marker| marker.file()).collect();
        names.iter().map(|name| database::resolved(&compiler.directory.join(native(name)))).collect()
    }
}
