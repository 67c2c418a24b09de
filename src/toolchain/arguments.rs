//! What each argument of a compile command is for.
//!
//! An option that is not listed here is taken to be one word that bears on the meaning of the code, so it goes to
//! every run of the compiler.

/// The command-line conventions of a compiler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// gcc, clang, tcc, and any compiler that is not known by name.
    Gnu,
    Cl65,
    Ack,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Input,
    /// `-o`.
    Output,
    /// `-c` or `-S`: make code, but do not link.
    Stage,
    /// `-E`, `-M`, `--version`: no code is made.
    NoCode,
    /// `-x`.
    Language,
    /// Asks for a dependency file.
    Dependencies,
    /// Matters only while preprocessing.
    Preprocessor,
    /// Changes only what is printed, or written about it.
    Diagnostics,
    /// Asks for intermediate files, listings and the like.
    SideFiles,
    Linker,
    Other,
}

/// An option with its value, or an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Argument {
    pub role: Role,
    pub words: Vec<String>,
}

impl Argument {
    pub fn first(&self) -> &str {
        &self.words[0]
    }

    /// The value of a short option such as `-o`, whether it is joined to it or follows it.
    pub fn value(&self) -> &str {
        let joined = || match self.first().split_once('=') {
            Some((name, value)) if name.starts_with("--") => value,
            _ => self.first().get(2..).unwrap_or_default(),
        };
        self.words.get(1).map_or_else(joined, String::as_str)
    }
}

/// Rows of patterns; the first match counts. `-a` is that word alone, `-a*` any word that starts so, and `-a:` an
/// option whose value is joined to it or is the next word. `-a!` always takes the next word.
type Table = &'static [(Role, &'static str)];

#[rustfmt::skip]
const GNU: Table = &[
    (Role::Stage, "-c -S --compile --assemble"),
    (Role::NoCode, "-E -M -MM -fsyntax-only -### --version --help* --target-help -print-* --print-* -dumpversion \
        -dumpfullversion -dumpmachine -dumpspecs --preprocess --dependencies --user-dependencies --analyze \
        -emit-ast --precompile -cc1* -run -ar -impdef"),
    (Role::Dependencies, "-MD -MMD -MP -MG -MV -MF: -MT: -MQ: -MJ: --write-dependencies --write-user-dependencies"),
    (Role::Preprocessor, "-D: -U: -I: -A: -F: -include-pch! -include: -imacros: -iquote: -isystem-after! -isystem: \
        -idirafter: -iprefix: -iwithprefixbefore: -iwithprefix: -iwithsysroot: -isysroot: -imultilib: -iframework: \
        -ivfsoverlay: -nostdinc -undef -Wp,* -Xpreprocessor! --include-directory: --include: --imacros: \
        --define-macro: --undefine-macro:"),
    (Role::Linker, "-Wl,* -Xlinker! -l: -L: -T: -z! -e! -u! -framework! -rpath! -soname! -install_name! -s -rdynamic"),
    (Role::Other, "-Wa,* -Wwrite-strings -Wno-write-strings -Xassembler! -Xclang! -mllvm! -target! -arch! -B: -G! \
        --param: --sysroot: -specs: --specs: --config! -gcc-toolchain! -resource-dir! -wrapper! -dumpbase! \
        -dumpbase-ext! -dumpdir! --std:"),
    (Role::Diagnostics, "-W* -w -v -H -Q -R* -pedantic* --pedantic* --verbose -fdiagnostics-* -fno-diagnostics-* \
        -fcolor-diagnostics -fansi-escape-codes -fmessage-length=* -fmax-errors=* -ferror-limit=* -fanalyzer* \
        -fopt-info* -ftime-report* -time -bench --serialize-diagnostics! -P -C -CC -dD -dM -dN -dI -dU"),
    (Role::SideFiles, "-save-temps* --save-temps* -aux-info! -fdump-* -fstack-usage -fcallgraph-info* \
        -ftime-trace* -fsave-optimization-record*"),
    (Role::Output, "-o: --output:"),
    (Role::Language, "-x: --language:"),
];

#[rustfmt::skip]
const CL65: Table = &[
    (Role::Stage, "-c -S"),
    (Role::NoCode, "-E -h -V --help --version --list-targets --print-target-path"),
    (Role::Output, "-o:"),
    (Role::Dependencies, "--create-dep! --create-full-dep! --dep-target!"),
    (Role::Preprocessor, "-D: -I: --include-dir!"),
    (Role::Other, "-Cl -mm! -t: -Wa: -Wc: --asm-args! --asm-define! --asm-include-dir! --bin-include-dir! \
        --bss-label! --bss-name! --cc-args! --code-label! --code-name! --codesize! --cpu! --data-label! \
        --data-name! --debug-opt! --disable-opt! --enable-opt! --feature! --list-bytes! --memory-model! --register-space! --rodata-name! --standard! \
        --target! --zeropage-label! --zeropage-name!"),
    (Role::Linker, "-C: -Ln! -L: -Wl: -m: -u: -vm --cfg-path! --config! --force-import! --ld-args! --lib-path! \
        --mapfile! --module --module-id! --no-target-lib --o65-model! --obj! --obj-path! --start-addr!"),
    (Role::SideFiles, "-l: --listing!"),
    (Role::Diagnostics, "-W: -d -v --debug --verbose"),
];

#[rustfmt::skip]
const ACK: Table = &[
    (Role::NoCode, "-c.i"),
    (Role::Stage, "-c*"),
    (Role::Output, "-o:"),
    (Role::Preprocessor, "-D* -U* -I*"),
    (Role::Linker, "-l* -.* -r.*"),
    (Role::SideFiles, "-t"),
    (Role::Diagnostics, "-w* -v* -P -C"),
];

pub fn parse(words: &[String], dialect: Dialect) -> Vec<Argument> {
    let table = match dialect {
        Dialect::Gnu => GNU,
        Dialect::Cl65 => CL65,
        Dialect::Ack => ACK,
    };
    let mut arguments = Vec::new();
    let mut rest = words;
    while let Some(word) = rest.first() {
        let (role, length) = classify(word, table);
        let (taken, after) = rest.split_at(length.min(rest.len()));
        match word.strip_prefix("-Wp,") {
            Some(packed) => unpack(packed, &mut arguments),
            None => arguments.push(Argument { role, words: taken.to_vec() }),
        }
        rest = after;
    }
    arguments
}

/// An option's role, and the number of words that it takes up.
fn classify(word: &str, table: Table) -> (Role, usize) {
    if word == "-" || !word.starts_with('-') {
        return (Role::Input, 1);
    }
    let length = |pattern: &str| match pattern.split_at(pattern.len() - 1) {
        (name, ":" | "!") if word == name => Some(2),
        (name, ":") if name.starts_with("--") => word.strip_prefix(name)?.starts_with('=').then_some(1),
        (name, ":" | "*") => word.starts_with(name).then_some(1),
        _ => (word == pattern).then_some(1),
    };
    let mut rows = table.iter();
    rows.find_map(|(role, patterns)| Some((*role, patterns.split_whitespace().find_map(length)?)))
        .unwrap_or((Role::Other, 1))
}

/// Splits `-Wp,A,B` so that dependency options can be left out. The rest stay behind `-Wp,`, since the compiler
/// hands those over after the plain `-D` and `-U`.
fn unpack(packed: &str, arguments: &mut Vec<Argument>) {
    let mut parts = packed.split(',');
    while let Some(part) = parts.next() {
        let (role, length) = match part {
            "-MD" | "-MMD" => (Role::Dependencies, 2),
            _ => classify(part, GNU),
        };
        let role = match role {
            Role::Dependencies | Role::NoCode | Role::Diagnostics => role,
            _ => Role::Preprocessor,
        };
        let value = if length == 2 { parts.next() } else { None };
        let word = value.map_or_else(|| format!("-Wp,{part}"), |value| format!("-Wp,{part},{value}"));
        arguments.push(Argument { role, words: vec![word] });
    }
}
