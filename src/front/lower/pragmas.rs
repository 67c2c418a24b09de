//! The pragmas that change what the declarations after them mean.

use crate::front::link::{Linker, Mention};
use crate::front::syntax::Text;
use crate::ir::{Name, Obstacle, Span, Target, TokenKind};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Packing {
    #[default]
    Natural,
    AtMost(u64),
    Unsure,
}

#[derive(Default)]
pub struct Pragmas {
    /// The packing from each position on.
    packing: Vec<(u32, Packing)>,
    /// Why no function of the unit may be lowered.
    pub hold: Option<Obstacle>,
    /// From here on, a pragma may give functions options of their own.
    options_from: Option<u32>,
    /// From each position on, whether a pragma says how to optimize.
    optimizing: Vec<(u32, bool)>,
    /// From each position on, the last pragma about warnings that is in force.
    warnings: Vec<(u32, Option<Span>)>,
}

impl Pragmas {
    pub fn read(text: &Text, target: &Target, linker: &mut Linker) -> Pragmas {
        let mut pragmas = Pragmas::default();
        let (mut pushed, mut pushed_options, mut pushed_warnings) = (Vec::new(), Vec::new(), Vec::new());
        for at in (0..text.len()).filter(|&at| text.kind(at) == TokenKind::Pragma) {
            let span = text.token_span(at);
            let mut mention = |names: &[&str], mention| {
                names.iter().for_each(|&name| linker.mention(Name::from(name), mention, span, "a `#pragma`"));
            };
            let words = words(text.at(at));
            let is_optimizing = pragmas.sets_optimization_at(at);
            match words[..] {
                ["GCC", "push_options"] => pushed_options.push(is_optimizing),
                ["GCC", "pop_options"] => {
                    pragmas.optimizing.extend(pushed_options.pop().map(|old| (at, old)))
                }
                ["GCC", "reset_options"] | ["clang", "optimize", "on"] => {
                    pragmas.optimizing.push((at, false))
                }
                ["GCC" | "clang", "optimize", ..] => pragmas.optimizing.push((at, true)),
                [_, "diagnostic", "push"] => pushed_warnings.push(pragmas.about_warnings_at(at)),
                [_, "diagnostic", "pop"] => pragmas.warnings.push((at, pushed_warnings.pop().flatten())),
                [_, "diagnostic", ..] => pragmas.warnings.push((at, Some(span))),
                _ => {}
            }
            let mut hold = |name: &str| {
                let reason = format!("`#pragma {name}` changes the meaning of the file");
                pragmas.hold.get_or_insert(Obstacle { at: span, reason });
            };
            match &words[..] {
                ["pack", arguments @ ..] => {
                    let current = pragmas.packing.last().map(|(_, packing)| *packing).unwrap_or_default();
                    pragmas.packing.push((at, repack(current, arguments, &mut pushed)));
                }
                ["ms_struct" | "options" | "align", ..] => pragmas.packing.push((at, Packing::Unsure)),
                ["weak" | "redefine_extname" | "zpsym", names @ ..] => mention(names, Mention::Rebound),
                ["omp", "threadprivate", ..] => hold("omp threadprivate"),
                ["omp" | "acc", names @ ..] => mention(names, Mention::Unknown),
                [name @ "scalar_storage_order", ..] | ["STDC", name @ "FENV_ACCESS", "ON"] => hold(name),
                [name, ..] if target.lasting_pragmas.iter().any(|own| own == name) => hold(name),
                ["GCC", "optimize" | "target", ..]
                | ["clang", "attribute" | "optimize" | "fp" | "section", ..]
                | ["STDC", ..]
                    if !text.source.is_system_header(span) =>
                {
                    pragmas.options_from.get_or_insert(at);
                }
                _ => {}
            }
        }
        pragmas
    }

    /// The packing of the struct that a span defines.
    pub fn packing(&self, span: Span) -> Packing {
        let changes_before = |at: u32| self.packing.partition_point(|(position, _)| *position < at);
        match changes_before(span.start) {
            changes if changes != changes_before(span.end) => Packing::Unsure,
            0 => Packing::Natural,
            changes => self.packing[changes - 1].1,
        }
    }

    pub fn sets_optimization_at(&self, at: u32) -> bool {
        self.optimizing.iter().rfind(|(position, _)| *position < at).is_some_and(|(_, is_on)| *is_on)
    }

    pub fn about_warnings_at(&self, at: u32) -> Option<Span> {
        self.warnings[..self.warnings.partition_point(|(position, _)| *position < at)].last()?.1
    }

    pub fn may_set_options(&self, function: Span) -> bool {
        self.options_from.is_some_and(|from| from < function.start)
    }
}

/// Whether a pragma is only about diagnostics or speed.
pub fn is_harmless(pragma: &str) -> bool {
    matches!(
        &words(pragma)[..],
        ["GCC" | "clang", "diagnostic" | "warning" | "unroll", ..] | ["message" | "warn" | "warning", ..]
    )
}

/// The name of a pragma that changes what all later code means.
pub fn lasting_effect<'p>(pragma: &'p str, target: &Target) -> Option<&'p str> {
    match words(pragma)[..] {
        [name @ ("pack" | "scalar_storage_order" | "ms_struct"), ..] => Some(name),
        [_, "push" | "pop", ..] => None,
        [name, ..] if target.lasting_pragmas.iter().any(|own| own == name) => Some(name),
        _ => None,
    }
}

/// The words and numbers after `#pragma`.
fn words(pragma: &str) -> Vec<&str> {
    let words = pragma.split(|c: char| !c.is_alphanumeric() && c != '_' && c != '-');
    words.filter(|word| !word.is_empty()).skip(1).collect()
}

fn repack(current: Packing, arguments: &[&str], pushed: &mut Vec<Packing>) -> Packing {
    let limit = |number: &str| match number.parse() {
        Ok(0) => Packing::Natural,
        Ok(bytes @ (1 | 2 | 4 | 8 | 16)) => Packing::AtMost(bytes),
        _ => Packing::Unsure,
    };
    match arguments {
        [] => Packing::Natural,
        ["push", rest @ ..] => {
            pushed.push(current);
            rest.last().map_or(current, |number| limit(number))
        }
        ["pop"] => pushed.pop().unwrap_or(Packing::Unsure),
        ["pop", ..] => {
            pushed.clear();
            Packing::Unsure
        }
        [number] => limit(number),
        _ => Packing::Unsure,
    }
}
