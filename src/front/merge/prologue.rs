//! The top of a merged file: the system headers that any unit includes, and the macros that configure them.

use super::Part;
use crate::front::preprocess::file::{Directive, File};
use crate::front::syntax::Word;
use crate::front::syntax::split::{Kind, Piece};
use crate::ir::{Name, Program, Source, UnitId};
use crate::source::macros::LATEST;
use crate::source::{decode, lex::Dialect};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// `defines` are the values of `-D`, and `read` gives a header's bytes by the name that a unit has for it.
pub fn prologue(
    program: &Program,
    defines: &[&str],
    read: &dyn Fn(UnitId, &str) -> Option<Vec<u8>>,
) -> String {
    let mut features = FxHashSet::default();
    let mut includes: Vec<String> = Vec::new();
    let mut seen = FxHashSet::default();
    for source in program.units.values().map(|unit| &unit.source) {
        let system = source.system_headers();
        let headers = source.included_files().iter().filter(|header| !system.contains(header));
        let headers = headers.filter_map(|header| Some(decode(&read(source.unit, header)?).into_owned()));
        // A header's place in the list of the unit's system headers, and its name.
        let mut own: Vec<(usize, String)> = Vec::new();
        for text in headers.chain([source.text.clone()]) {
            for (_, directive) in File::new(&text, Dialect::default()).directives(0) {
                if let ("define", [name, ..]) = (directive.name, directive.operands) {
                    features.extend(is_feature_macro(&name.text).then_some(name.text));
                } else if let Some(name) = included_name(&directive, &text) {
                    let ending = format!("/{name}");
                    let found = system.iter().position(|path| path.ends_with(&ending));
                    own.extend(found.map(|position| (position, name.to_owned())));
                }
            }
        }
        own.sort();
        includes.extend(own.into_iter().map(|(_, name)| name).filter(|name| seen.insert(name.clone())));
    }

    let mut macros: BTreeMap<&str, &str> = widest_features(program, features);
    macros.extend(defines.iter().map(|define| define.split_once('=').unwrap_or((define, "1"))));
    let guarded = macros.iter().map(|(head, value)| {
        let name = head.split('(').next().unwrap_or_default();
        format!("#ifndef {name}\n{}\n#endif\n", format!("#define {head} {value}").trim_end())
    });
    guarded.chain(includes.iter().map(|name| format!("#include <{name}>\n"))).collect()
}

fn included_name<'t>(directive: &Directive, text: &'t str) -> Option<&'t str> {
    let start = directive.operands.first().filter(|_| directive.is_include())?.start as usize;
    let rest = text[start..directive.line_end as usize].strip_prefix(['<', '"'])?;
    Some(rest.split_once(['>', '"'])?.0)
}

fn is_feature_macro(name: &str) -> bool {
    let endings = ["_SOURCE", "_SOURCE_EXTENDED", "_OFFSET_BITS", "_TIME_BITS", "_REENTRANT", "_THREAD_SAFE"];
    name.starts_with("__STDC_WANT_")
        || (name.starts_with('_') && endings.iter().any(|ending| name.ends_with(ending)))
}

/// The highest value that any unit gives each of these macros.
fn widest_features(program: &Program, mut names: FxHashSet<Name>) -> BTreeMap<&'static str, &'static str> {
    // glibc sets this one for a file that sets no other.
    names.extend((!names.is_empty()).then(|| Name::from("_DEFAULT_SOURCE")));
    let widest = |name: Name| {
        let definitions = program.units.values().filter_map(|unit| unit.source.map.macros.get(name, LATEST));
        let values = definitions.filter_map(|definition| match &definition.body[..] {
            [] => Some(""),
            [value] => Some(value.text.as_str()),
            _ => None,
        });
        Some((name.as_str(), values.max_by_key(|value| (value.len(), *value))?))
    };
    names.into_iter().filter_map(widest).collect()
}

/// The declarations that the prologue makes.
pub struct Provided {
    declarations: FxHashSet<Vec<Name>>,
    /// Those that give a name another symbol, each with that name.
    labelled: Vec<(Name, Vec<Name>)>,
}

fn words(source: &Source, piece: &Piece) -> Vec<Name> {
    source.tokens(piece.span).iter().map(|token| token.text).collect()
}

pub fn has_asm_label(part: &Part, piece: &Piece) -> bool {
    piece.kind == Kind::Declaration
        && (piece.span.start..piece.span.end).any(|at| part.text.word(at) == Word::Asm)
}

impl Provided {
    pub fn by(prologue: &Part) -> Provided {
        let (text, pieces) = (&prologue.text, &prologue.outline.pieces);
        let labelled = pieces.iter().filter(|piece| has_asm_label(prologue, piece));
        let labelled =
            labelled.filter_map(|piece| Some((text.name(*piece.names.first()?), words(text.source, piece))));
        Provided {
            declarations: pieces.iter().map(|piece| words(text.source, piece)).collect(),
            labelled: labelled.collect(),
        }
    }

    /// Which of a unit's needed declarations the prologue makes with the same meaning. Under other feature macros a
    /// system header declares some names differently, and then everything that mentions those differs too.
    pub fn covers(&self, part: &Part, needed: &[bool]) -> Vec<bool> {
        let (text, source) = (&part.text, part.text.source);
        let is_external = |piece: &Piece| source.is_system_header(piece.span) || source.is_forced(piece.span);
        let mut external: Vec<(usize, &Piece, Vec<Name>)> = (0..)
            .zip(&part.outline.pieces)
            .filter(|&(index, piece)| needed[index] && is_external(piece))
            .map(|(index, piece)| (index, piece, words(source, piece)))
            .collect();
        let own: FxHashSet<&Vec<Name>> = external.iter().map(|(_, _, words)| words).collect();
        let relabelled = self.labelled.iter().filter(|(_, words)| !own.contains(words));
        let mut differing: FxHashSet<Name> = relabelled.map(|(name, _)| *name).collect();
        loop {
            let count = external.len();
            external.retain(|(_, piece, words)| {
                let is_covered = self.declarations.contains(words)
                    && !text.names_in(piece.span).any(|at| differing.contains(&text.name(at)));
                if !is_covered {
                    let declared = piece.names.iter().chain(&piece.enumerators).copied();
                    let tags = text.tag_specifiers(piece.span).filter(|specifier| specifier.body.is_some());
                    let declared = declared.chain(tags.filter_map(|specifier| specifier.tag));
                    differing.extend(declared.map(|at| text.name(at)));
                }
                is_covered
            });
            if external.len() == count {
                break;
            }
        }
        let mut covered = vec![false; needed.len()];
        external.iter().for_each(|&(index, ..)| covered[index] = true);
        covered
    }
}
