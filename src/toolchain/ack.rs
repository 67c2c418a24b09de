//! The Amsterdam Compiler Kit. `ack` only strings programs together, and under `-v2` it prints their command lines.
//! Those give its macros, its header folders and its type sizes.

use super::imitate::Installation;
use super::process::{Scratch, capture, succeed};
use super::{Compiler, Error, Result, Role, native};
use crate::source::decode;
use crate::target::{Family, IntKind, Layout, Target};
use std::process::Output;

/// Shows where `ack` puts the user's options among its own.
const PLACEHOLDER: &str = "-DDEREFC_USER_OPTIONS";

pub fn examine(compiler: &Compiler) -> Result<Installation> {
    let scratch = Scratch::new()?;
    let source = scratch.write("probe.c", b"int probe;\n")?;
    let mut command = compiler.command(&[Role::Other]);
    command.args(["-v2", PLACEHOLDER, "-c.k", "-o"]).arg(scratch.folder().join("probe.k"));
    let output = succeed(command.arg(native(&source)))?;
    let printed = decode(&[output.stdout, output.stderr].concat()).into_owned();
    let unreadable = || Error::new(format!("`{} -v2` does not show how it compiles C", compiler.name()));

    let preprocessing = printed.lines().find(|line| line.contains(PLACEHOLDER)).ok_or_else(unreadable)?;
    // Words are printed without quotes, but all that follow the program are options.
    let mut words = preprocessing.trim_end().trim_end_matches(&source).trim_end().split(" -");
    let program = words.next().map(str::to_owned);
    let preprocessor: Vec<String> = program.into_iter().chain(words.map(|word| format!("-{word}"))).collect();
    let sizes = printed.split_whitespace().filter_map(|word| word.strip_prefix("-V"));
    let family = Family::named("ack");
    let target = target(family, &sizes.collect::<String>()).ok_or_else(unreadable)?;
    let macros = [("__STDC__".to_owned(), "1".to_owned())].into();
    Ok(Installation { family, target, macros, system_folders: Vec::new(), preprocessor })
}

/// Reads sizes and alignments such as `i4.4p4.4d8.8`, of which the last counts.
fn target(family: &'static Family, sizes: &str) -> Option<Target> {
    let layout = |letter: char| {
        let (_, rest) = sizes.rsplit_once(letter)?;
        let (size, align) = rest.split(char::is_alphabetic).next()?.split_once('.')?;
        Some(Layout { size: size.parse().ok()?, align: align.parse().ok()? })
    };
    let (int, pointer) = (layout('i')?, layout('p')?);
    let ptrdiff_type = if pointer.size <= int.size { IntKind::Int } else { IntKind::Long };
    Some(Target {
        short: layout('s')?,
        int,
        long: layout('l')?,
        long_long: layout('q'),
        pointer,
        float: layout('f')?,
        double: layout('d')?,
        long_double: layout('x')?,
        size_type: ptrdiff_type.unsigned(),
        ptrdiff_type,
        wchar_type: IntKind::Char,
        usual_struct_layout: !sizes.contains(['S', 'U']),
        bit_fields_from_top: !sizes.contains('r'),
        ..family.target()
    })
}

/// The preprocessor's command line, without the file.
pub fn preprocessor(compiler: &Compiler, installation: &Installation) -> Vec<String> {
    let with_user_options = |word: &String| match word.as_str() {
        PLACEHOLDER => {
            compiler.with_role(Role::Preprocessor).flat_map(|option| option.words.clone()).collect()
        }
        _ => vec![word.clone()],
    };
    installation.preprocessor.iter().flat_map(with_user_options).collect()
}

/// `ack` itself can only leave preprocessed text in the current folder.
pub fn preprocess(compiler: &Compiler, installation: &Installation, path: &str) -> Result<Output> {
    capture(compiler.command_of(&preprocessor(compiler, installation)).arg(native(path)), None)
}
