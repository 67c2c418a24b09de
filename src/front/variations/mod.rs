//! Compares the branches of the `#if`s in an input and in its own headers, to learn what another configuration
//! declares otherwise. System headers are left out: their branches tell machines apart, not settings.

mod attributes;
mod includes;
mod scan;

pub use includes::names_in_inactive_headers;

use super::preprocess::file::File;
use super::syntax::{Word, keyword_of};
use crate::ir::{Name, Source};
use crate::source::{Lines, MacroRoles, Variations, decode, encode};
use rustc_hash::{FxHashMap, FxHashSet};
use scan::{Declarator, Definition, Scan, Space};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

struct ScannedFile {
    name: Name,
    is_input: bool,
    lines: Lines,
    scan: Scan,
    /// For each branch.
    is_active: Vec<bool>,
}

/// The names of headers start from `directory`.
pub fn find(source: &Source, directory: &Path) -> Variations {
    let mut variations = Variations::default();
    let files = scan_files(source, directory);
    variations.macros = varying_macros(&files);
    compare_declarations(&files, &mut variations);
    variations.unions = unions(&files, &variations.macros);
    variations.attributes = attributes::in_any_configuration(&files);
    variations.chosen_by_macro = chosen_by_macro(&files, &variations.macros);
    variations.passing_names = passing_names(&files);
    for file in &files {
        let Scan { directives, names, .. } = &file.scan;
        let line = |offset: u32| file.lines.physical(offset as usize);
        variations.directive_lines.insert(file.name, directives.iter().copied().map(line).collect());
        let uses = names.iter().filter(|(name, _)| variations.macros.contains_key(name));
        let pragmas = uses.clone().filter(|(name, _)| variations.macros[name].is_pragma);
        let pragmas: Vec<u32> = pragmas.map(|&(_, offset)| line(offset)).collect();
        variations.macro_lines.insert(file.name, uses.map(|&(_, offset)| line(offset)).collect());
        variations.pragma_lines.extend((!pragmas.is_empty()).then_some((file.name, pragmas)));
    }
    if let Some(Scan { branches, declarations, definitions, undefined, .. }) =
        files.first().map(|input| &input.scan)
    {
        let declared = declarations.iter().filter(|found| found.space == Space::Ordinary);
        let declared = declared.map(|found| (found.name, found.branch));
        for (name, branch) in declared.chain(definitions.iter().map(|found| (found.name, found.branch))) {
            if let Some(token) = token_after_inactive(source, branches[branch].start).filter(|_| branch > 0) {
                let last = variations.inactive_declarations.entry(name).or_default();
                *last = token.max(*last);
            }
        }
        let changes =
            definitions.iter().map(|found| (found.name, found.branch)).chain(undefined.iter().copied());
        let inactive = changes
            .filter(|&(_, branch)| branch > 0)
            .filter_map(|(name, branch)| Some((token_after_inactive(source, branches[branch].start)?, name)));
        variations.inactive_macros = inactive.collect();
        variations.inactive_macros.sort_by_key(|&(token, _)| token);
    }
    variations
}

/// The macros that are `union` in some configuration, and the tags and typedefs that may then name one.
fn unions(files: &[ScannedFile], macros: &FxHashMap<Name, MacroRoles>) -> FxHashSet<Name> {
    let (scans, keyword) = (|| files.iter().map(|file| &file.scan), Name::from("union"));
    let definitions = scans().flat_map(|scan| &scan.definitions);
    let keywords = definitions.filter(|found| macros.contains_key(&found.name) && found.body == [keyword]);
    let keywords: FxHashSet<Name> = keywords.map(|found| found.name).collect();
    let pairs = scans().flat_map(|scan| scan.names.windows(2));
    let tags = pairs.filter(|pair| keywords.contains(&pair[0].0)).map(|pair| pair[1].0);
    let declared = scans().flat_map(|scan| &scan.declarations).filter(|found| {
        let mut head = found.words.iter().take_while(|word| **word != "{");
        (found.space == Space::Tag || found.is_typedef)
            && head.any(|word| *word == keyword || keywords.contains(word))
    });
    tags.chain(declared.map(|found| found.name)).chain(keywords.iter().copied()).collect()
}

/// For each macro with several definitions, the free names that only some of them have.
fn passing_names(files: &[ScannedFile]) -> FxHashMap<Name, Vec<Name>> {
    let mut free_names: FxHashMap<Name, Vec<FxHashSet<Name>>> = FxHashMap::default();
    for Definition { name, body, .. } in
        files.iter().flat_map(|file| &file.scan.definitions).filter(|found| found.branch > 0)
    {
        let has_list = body.first().is_some_and(|word| *word == "(");
        let params = &body[..body.iter().position(|word| *word == ")").filter(|_| has_list).unwrap_or(0)];
        let is_member = |at: usize| at > 0 && matches!(body[at - 1].as_str(), "." | "->");
        let is_free = |&at: &usize| {
            body[at].starts_with(char::is_alphabetic) && !is_member(at) && !params.contains(&body[at])
        };
        free_names
            .entry(*name)
            .or_default()
            .push((0..body.len()).filter(is_free).map(|at| body[at]).collect());
    }
    let in_some = |(name, sets): (Name, Vec<FxHashSet<Name>>)| {
        let names = sets.iter().flatten().copied().filter(|word| !sets.iter().all(|set| set.contains(word)));
        Some((name, names.collect::<Vec<_>>())).filter(|(_, names)| !names.is_empty())
    };
    free_names.into_iter().filter_map(in_some).collect()
}

/// After `#define HASH fast_hash` in one branch, what is known of `fast_hash` does not hold for the uses of `HASH`.
fn chosen_by_macro(files: &[ScannedFile], macros: &FxHashMap<Name, MacroRoles>) -> FxHashSet<Name> {
    let declarations = files.iter().flat_map(|file| &file.scan.declarations);
    let declared: FxHashSet<Name> = declarations
        .filter(|found| found.space == Space::Ordinary && !found.is_typedef)
        .map(|found| found.name)
        .collect();
    let only_name = |definition: &Definition| {
        let mut words = definition.body.iter().filter(|word| !matches!(word.as_str(), "(" | ")" | "&"));
        let name = *words.next().filter(|name| declared.contains(name) && **name != definition.name)?;
        words.next().is_none().then_some([definition.name, name])
    };
    let definitions = files.iter().flat_map(|file| &file.scan.definitions);
    let varying = definitions.filter(|found| {
        found.branch > 0 && (macros.contains_key(&found.name) || declared.contains(&found.name))
    });
    varying.filter_map(only_name).flatten().collect()
}

/// The input comes first.
fn scan_files(source: &Source, directory: &Path) -> Vec<ScannedFile> {
    let scanned = |name: Name, text: &str| {
        let scan = scan::scan(&File::new(text, source.map.dialect));
        ScannedFile { name, is_input: false, lines: Lines::new(text, name), scan, is_active: Vec::new() }
    };
    let mut input = ScannedFile { is_input: true, ..scanned(source.path, &source.text) };
    let is_active = |start: u32| start == 0 || token_after_inactive(source, start).is_none();
    input.is_active = input.scan.branches.iter().map(|bytes| is_active(bytes.start)).collect();

    let mut files = vec![input];
    let mut seen: FxHashSet<Name> = source.system_headers().iter().copied().chain([source.path]).collect();
    let lines_with_tokens = lines_with_tokens(source);
    for &name in source.included_files().iter().filter(|&&name| seen.insert(name)) {
        let path = directory.join(OsStr::from_bytes(&encode(&name)));
        let Some(bytes) = path.is_file().then(|| std::fs::read(path).ok()).flatten() else { continue };
        let text = decode(&bytes);
        let mut header = scanned(name, &text);
        if header.scan.renumbers_lines {
            continue;
        }
        // A branch that declares something is active if it yields a token.
        let used = lines_with_tokens.get(&name).map_or(&[][..], Vec::as_slice);
        let line = |offset: u32| header.lines.physical(text.len().min(offset as usize));
        let is_active = header.scan.branches.iter().map(|bytes| {
            used.get(used.partition_point(|&at| at < line(bytes.start)))
                .is_some_and(|&at| at <= line(bytes.end))
        });
        header.is_active = is_active.collect();
        files.push(header);
    }
    files
}

/// If this byte of the input is inactive, the token that follows.
fn token_after_inactive(source: &Source, offset: u32) -> Option<u32> {
    let conditionals = &source.map.conditionals;
    let (bytes, token) = conditionals.get(conditionals.partition_point(|(bytes, _)| bytes.end <= offset))?;
    // An active branch may begin with the next directive.
    (bytes.start < offset).then_some(*token)
}

fn lines_with_tokens(source: &Source) -> FxHashMap<Name, Vec<u32>> {
    let mut lines: FxHashMap<Name, Vec<u32>> = FxHashMap::default();
    let (runs, origins) = (&source.map.files, &source.map.origins);
    for (index, run) in runs.iter().enumerate().filter(|(_, run)| !run.is_system) {
        let end = runs.get(index + 1).map_or(origins.len(), |next| next.start as usize);
        lines.entry(run.name).or_default().extend(origins[run.start as usize..end].iter().map(|at| at.line));
    }
    lines.values_mut().for_each(|lines| lines.sort_unstable());
    lines
}

fn varying_macros(files: &[ScannedFile]) -> FxHashMap<Name, MacroRoles> {
    let scans = || files.iter().map(|file| &file.scan);
    let declarations = scans().flat_map(|scan| &scan.declarations);
    let typedefs: FxHashSet<Name> =
        declarations.filter(|found| found.is_typedef).map(|found| found.name).collect();
    let tested: FxHashSet<Name> = scans().flat_map(|scan| scan.tested.iter().copied()).collect();
    let mut definitions: FxHashMap<Name, Vec<&Definition>> = FxHashMap::default();
    let mut users: FxHashMap<Name, Vec<Name>> = FxHashMap::default();
    for definition in scans().flat_map(|scan| &scan.definitions) {
        definitions.entry(definition.name).or_default().push(definition);
        definition.body.iter().for_each(|&word| users.entry(word).or_default().push(definition.name));
    }
    let varies = |name: &Name| {
        let all = definitions.get(name).map_or(&[][..], Vec::as_slice);
        let is_conditional = |definition: &&Definition| definition.branch > 0;
        let may_be_given = tested.contains(name) && all.iter().all(is_conditional);
        may_be_given || (all.iter().any(is_conditional) && all.iter().any(|other| other.body != all[0].body))
    };
    let roots = definitions.keys().chain(&tested).copied().filter(varies);
    let mut pending: Vec<_> = roots.map(|name| (name, roles_of(name, &definitions, &typedefs))).collect();
    let mut macros: FxHashMap<Name, MacroRoles> = FxHashMap::default();
    while let Some((name, roles)) = pending.pop() {
        let known = macros.get(&name).copied();
        let roles = known.unwrap_or_default().union(roles);
        if known != Some(roles) {
            macros.insert(name, roles);
            pending.extend(users.get(&name).into_iter().flatten().map(|&user| (user, roles)));
        }
    }
    macros
}

/// Goes by the definitions that could stand among specifiers, and those of the macros that they name.
fn roles_of(
    name: Name,
    definitions: &FxHashMap<Name, Vec<&Definition>>,
    typedefs: &FxHashSet<Name>,
) -> MacroRoles {
    let (mut roles, mut pending, mut seen) = (MacroRoles::default(), vec![name], FxHashSet::default());
    while let Some(name) = pending.pop() {
        for definition in definitions.get(&name).filter(|_| seen.insert(name)).into_iter().flatten() {
            roles.is_pragma |= matches!(definition.body[..], [word, _, text, ..] if word == "_Pragma" && !text.contains("diagnostic"));
            let mut depth = 0;
            let outermost = definition.body.iter().copied().filter(|word| {
                depth += i32::from(*word == "(") - i32::from(*word == ")");
                depth == 0 && *word != ")"
            });
            let words: Vec<Name> = outermost.collect();
            let is_word = |word: &Name| word.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '*');
            for &word in words.iter().filter(|_| words.iter().all(is_word)) {
                let usual = keyword_of(word).map_or(word.as_str(), |(_, usual)| usual);
                roles.is_register |= matches!(usual, "register" | "auto");
                roles.has_static_storage |= matches!(usual, "static" | "extern" | "_Thread_local");
                roles.changes_type |=
                    is_type_keyword(word) || typedefs.contains(&word) || word.ends_with("_t");
                pending.push(word);
            }
        }
    }
    roles
}

fn is_type_keyword(word: Name) -> bool {
    let changes_type =
        |(word, usual): (Word, &str)| word.is_type_specifier() || matches!(usual, "volatile" | "_Atomic");
    word == "*" || keyword_of(word).is_some_and(changes_type)
}

fn compare_declarations(files: &[ScannedFile], variations: &mut Variations) {
    let definitions = files.iter().flat_map(|file| &file.scan.definitions);
    let defined: FxHashMap<Name, &Definition> = definitions.map(|found| (found.name, found)).collect();
    let macros = &variations.macros;
    let changes_type = |word: &Name| macros.get(word).is_some_and(|roles| roles.changes_type);
    // Such as `API`, or `PRIVATE` for `static`.
    let is_decoration = |word: &Name| match (macros.get(word), defined.get(word)) {
        (Some(roles), _) => !roles.changes_type,
        (None, Some(definition)) => {
            definition.body.iter().all(|&word| matches!(keyword_of(word), Some((Word::Storage, _))))
        }
        (None, None) => *word == "const",
    };
    let key = |found: &Declarator| {
        let shape = found.shape.iter().filter(|word| !is_decoration(word));
        (found.space, found.name, shape.copied().collect::<Vec<_>>())
    };
    let all = || files.iter().flat_map(|file| file.scan.declarations.iter().map(move |found| (file, found)));
    let active: FxHashSet<_> =
        all().filter(|(file, found)| file.is_active[found.branch]).map(|(_, found)| key(found)).collect();
    for (file, found) in all() {
        let is_active = file.is_active[found.branch];
        let is_type_word = |word: &Name| {
            is_type_keyword(*word)
                || (keyword_of(*word).is_none() && !is_decoration(word) && !word.starts_with('"'))
        };
        // The input's macros are followed token by token when it is lowered.
        let varies = (!is_active && !active.contains(&key(found)))
            || found.conditional_words.iter().any(is_type_word)
            || (!file.is_input && found.shape.iter().any(changes_type));
        let names = match found.space {
            Space::Ordinary => &mut variations.names,
            Space::Tag => &mut variations.tags,
            Space::Member(_) => &mut variations.members,
        };
        names.extend(varies.then_some(found.name));
        variations
            .header_functions
            .extend((found.has_body && !is_active && !file.is_input).then_some(found.name));
    }
}
