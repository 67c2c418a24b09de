//! A compile command: the compiler, what launches it, and its arguments.

use super::{Argument, Dialect, Error, Result, Role, arguments, native, response};
use std::path::{Path, PathBuf};
use std::process::Command;

/// Programs that take a compile command as their arguments.
const LAUNCHERS: &[&str] = &["ccache", "sccache", "buildcache", "distcc", "icecc"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Compiler {
    /// Such as `ccache`. Only real compiles go through it.
    pub launcher: Vec<String>,
    /// Such as `gcc`, or `zig cc`. Never empty.
    pub program: Vec<String>,
    pub dialect: Dialect,
    /// With response files expanded.
    pub arguments: Vec<Argument>,
    /// Where it runs; empty for the current folder.
    pub directory: PathBuf,
}

impl Compiler {
    /// From a line such as `gcc -O2 -DNAME='a b'`.
    pub fn from_line(line: &str) -> Result<Compiler> {
        let words = shell_words::split(line)
            .map_err(|cause| Error::new(format!("cannot read the compiler command `{line}`: {cause}")))?;
        Compiler::from_words(&words, Path::new(""))
    }

    pub fn from_words(words: &[String], directory: &Path) -> Result<Compiler> {
        if words.first().is_none_or(|word| word.is_empty()) {
            return Err(Error::new("the compiler command is empty"));
        }
        let words = without_derefc(words);
        let (launcher, words) =
            words.split_at(words.iter().take_while(|word| LAUNCHERS.contains(&file_name(word))).count());
        let is_name = |word: &String| !word.starts_with(['-', '@']) && !word.ends_with(".c");
        let (program, words) = match words {
            [zig, cc, rest @ ..] if file_name(zig) == "zig" => (vec![zig.clone(), cc.clone()], rest),
            [program, rest @ ..] if is_name(program) => {
                (vec![file_name(program).strip_prefix("derefc-").unwrap_or(program).to_owned()], rest)
            }
            // `distcc -c a.c` means `distcc cc -c a.c`.
            _ if !launcher.is_empty() => (vec!["cc".to_owned()], words),
            _ => return Err(Error::new("the compiler command does not start with a compiler")),
        };
        let dialect = match file_name(&program[0]) {
            "cl65" | "cc65" => Dialect::Cl65,
            "ack" => Dialect::Ack,
            _ => Dialect::Gnu,
        };
        let arguments = arguments::parse(&response::expand(words, directory)?, dialect);
        Ok(Compiler { launcher: launcher.to_vec(), program, dialect, arguments, directory: directory.into() })
    }

    pub fn name(&self) -> &str {
        file_name(&self.program[0])
    }

    /// False for `cc65`, which only turns one file into assembly.
    pub fn is_driver(&self) -> bool {
        self.name() != "cc65"
    }

    /// Equal for commands that have the same target.
    pub fn identity(&self) -> Vec<String> {
        self.program.iter().cloned().chain(self.flags().map(str::to_owned)).collect()
    }

    pub fn add_flags(&mut self, words: &[String]) {
        self.arguments.extend(arguments::parse(words, self.dialect));
    }

    pub fn with_role(&self, role: Role) -> impl DoubleEndedIterator<Item = &Argument> {
        self.arguments.iter().filter(move |argument| argument.role == role)
    }

    /// The position of each argument that is compiled as C, and whether it is already preprocessed.
    pub fn c_inputs(&self) -> impl Iterator<Item = (usize, bool)> {
        // `g++` and `clang++` take `.c` files for C++.
        let by_name = !self.name().contains("++");
        let mut language = "none";
        self.arguments.iter().enumerate().filter_map(move |(position, argument)| {
            match (argument.role, language) {
                (Role::Language, _) => language = argument.value(),
                (Role::Input, "c") => return Some((position, false)),
                (Role::Input, "cpp-output") => return Some((position, true)),
                (Role::Input, "none") if by_name && argument.first().ends_with(".c") => {
                    return Some((position, false));
                }
                (Role::Input, "none") if by_name && argument.first().ends_with(".i") => {
                    return Some((position, true));
                }
                _ => {}
            }
            None
        })
    }

    /// Every word of every option, and those that are packed into one.
    pub fn flags(&self) -> impl DoubleEndedIterator<Item = &str> {
        let options = self.arguments.iter().filter(|argument| argument.role == Role::Other);
        options.flat_map(|argument| &argument.words).flat_map(|word| word.split(','))
    }

    /// Whether the last of these options to appear is one of `on`.
    pub fn switch(&self, on: &[&str], off: &[&str]) -> Option<bool> {
        self.flags().rfind(|flag| on.contains(flag) || off.contains(flag)).map(|flag| on.contains(&flag))
    }

    /// What follows the last `-O`: `2`, `s`, or nothing.
    pub fn optimization_level(&self) -> Option<&str> {
        self.flags().rev().find_map(|flag| flag.strip_prefix("-O"))
    }

    /// The compiler alone, with the arguments that have these roles.
    pub fn command(&self, roles: &[Role]) -> Command {
        self.command_with(&[], roles)
    }

    /// Like [`Compiler::command`], with more options in front.
    pub fn command_with(&self, first: &[String], roles: &[Role]) -> Command {
        let kept = self.arguments.iter().filter(|argument| roles.contains(&argument.role));
        self.command_of(self.program.iter().chain(first).chain(kept.flat_map(|argument| &argument.words)))
    }

    /// Any command, to run in the compiler's folder. There is at least one word.
    pub fn command_of<'a>(&self, words: impl IntoIterator<Item = &'a String>) -> Command {
        let mut words = words.into_iter().map(|word| native(word));
        let mut command = Command::new(words.next().unwrap_or_default());
        command.args(words);
        if !self.directory.as_os_str().is_empty() {
            command.current_dir(&self.directory);
        }
        command
    }
}

pub fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The options of `derefc cc` that take no value.
const OWN_SWITCHES: &[&str] = &["--", "-q", "--quiet", "--reprint", "--strict", "--whole-program"];

/// A build that already uses the wrapper has `derefc cc gcc` in `$CC` and in its compile commands.
fn without_derefc(words: &[String]) -> &[String] {
    let mut rest = match words {
        [derefc, cc, rest @ ..] if file_name(derefc) == "derefc" && cc == "cc" => rest,
        _ => return words,
    };
    while let Some(option) = rest.first().filter(|word| word.starts_with('-')) {
        let has_its_value = option.contains('=') || (!option.starts_with("--") && option.len() > 2);
        let length = if has_its_value || OWN_SWITCHES.contains(&option.as_str()) { 1 } else { 2 };
        rest = rest.get(length..).unwrap_or_default();
    }
    rest
}
