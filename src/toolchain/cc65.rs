//! cc65, and its driver `cl65`. It reads no standard input, and its preprocessor writes no line markers.

use super::imitate::Installation;
use super::preprocess::MEANING;
use super::process::{Scratch, capture, succeed};
use super::{Compiler, Error, Result, Role, native};
use crate::source::decode;
use crate::target::{Family, IntKind, Target};
use std::process::{Command, Output};

/// `-d` lists the macros' names, `-v` the headers, and the assembly shows what becomes of each character.
pub fn examine(compiler: &Compiler) -> Result<Installation> {
    let scratch = Scratch::new()?;
    let characters: String = (1..=255).map(|code| format!("\\x{code:02x}")).collect();
    let probe = format!("#include <stddef.h>\nconst char characters[] = \"{characters}\";\n");
    let mut command = compiler.command(&[Role::Other]);
    to_assembly(compiler, command.args(["-d", "-v"]), &scratch.path("probe.s"));
    let output = succeed(command.arg(native(&scratch.write("probe.c", probe.as_bytes())?)))?;
    let printed = decode(&output.stdout);
    let unreadable = || Error::new(format!("cannot find out how `{}` is set up", compiler.name()));

    let header_folder = printed.lines().find_map(|line| {
        let (_, path) = line.strip_prefix("Opened include file")?.split_once(['\'', '`'])?;
        path.strip_suffix("/stddef.h'")
    });
    let from_environment = std::env::var_os("CC65_INC").map(super::text_of);
    let system_folders = from_environment.into_iter().chain(header_folder.map(str::to_owned)).collect();

    let table = printed.lines().filter(|line| line.trim_start().starts_with(|c: char| c.is_ascii_digit()));
    let is_predefined = |word: &&str| word.starts_with("__") && !["__DATE__", "__TIME__"].contains(word);
    let names = table.flat_map(str::split_whitespace).filter(is_predefined);
    let questions: String = names.map(|name| format!("\"{name}\" {name}\n")).collect();
    let mut command = compiler.command(&[Role::Other]);
    command.args(["-E", "-o"]).arg(scratch.folder().join("macros.i"));
    succeed(command.arg(native(&scratch.write("macros.c", questions.as_bytes())?)))?;
    let answers = decode(&scratch.read("macros.i")?).into_owned();
    let macros = answers.lines().filter_map(|line| line.strip_prefix('"')?.split_once('"'));
    let macros = macros.map(|(name, value)| (name.to_owned(), value.trim().to_owned())).collect();

    let charset = charset(&decode(&scratch.read("probe.s")?)).ok_or_else(unreadable)?;
    let family = Family::named("cc65");
    Ok(Installation {
        family,
        target: target(compiler, family, charset),
        macros,
        system_folders,
        preprocessor: Vec::new(),
    })
}

/// The bytes of the probe's string, which lacks the character 0 at its start and has it at its end.
fn charset(assembly: &str) -> Option<Vec<u8>> {
    let rows = assembly.lines().filter_map(|line| line.trim_start().strip_prefix(".byte"));
    let byte = |text: &str| u8::from_str_radix(text.trim().strip_prefix('$')?, 16).ok();
    let mut bytes: Vec<u8> = rows.flat_map(|row| row.split(',')).map(byte).collect::<Option<_>>()?;
    (bytes.len() == 256).then(|| bytes.rotate_right(1))?;
    Some(bytes)
}

fn target(compiler: &Compiler, family: &'static Family, charset: Vec<u8>) -> Target {
    Target {
        char_is_signed: compiler.flags().any(|flag| ["--signed-chars", "-j"].contains(&flag)),
        wchar_type: IntKind::Char,
        charset: charset.iter().copied().ne(0..=255).then(|| charset.into()),
        ..family.target()
    }
}

/// Adds the options that make the compiler stop with assembly, in this file.
pub fn to_assembly<'c>(compiler: &Compiler, command: &'c mut Command, path: &str) -> &'c mut Command {
    command.args(compiler.is_driver().then_some("-S")).arg("-o").arg(native(path))
}

/// The preprocessed text comes back as standard output.
pub fn preprocess(compiler: &Compiler, path: &str) -> Result<Output> {
    let scratch = Scratch::new()?;
    let mut command = compiler.command(MEANING);
    let output =
        capture(command.args(["-E", "-o"]).arg(scratch.folder().join("text.i")).arg(native(path)), None)?;
    Ok(if output.status.success() { Output { stdout: scratch.read("text.i")?, ..output } } else { output })
}
