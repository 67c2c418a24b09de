//! Joins units into one program: what must wait until every unit has been lowered.

mod records;

use super::lower::compatible;
use crate::ir::{GlobalId, Name, Obstacle, Program, RecordId, Span, Type, UnitId};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Linker {
    pub externals: FxHashMap<Name, GlobalId>,
    pub internals: FxHashMap<(UnitId, Name), GlobalId>,
    /// For a record without a tag: the first name in the declaration that defines it, and which of that
    /// declaration's records it is.
    pub untagged: FxHashMap<RecordId, (Name, u32)>,
    /// The tokens of records whose members and layout do not tell all: those of unknown layout, or with an enum inside.
    pub spellings: FxHashMap<RecordId, Vec<Name>>,
    /// The type that a declaration gives an external name which another unit or block declared first.
    pub redeclarations: Vec<(GlobalId, Type, Span)>,
    /// Calls without a prototype, with their arguments' types.
    pub unchecked_calls: Vec<(GlobalId, Vec<Type>, Span)>,
    /// The first mention of each kind of a name in a unit, with what it means. A later unit may define the name.
    mentions: FxHashMap<(UnitId, Name, Mention), Obstacle>,
}

/// A use of a name that no instruction shows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mention {
    Quoted,
    Unknown,
    /// The linker may bind the name to something else.
    Rebound,
}

impl Linker {
    pub fn mention(&mut self, name: Name, mention: Mention, at: Span, place: &str) {
        let obstacle = || Obstacle { at, reason: format!("it is named in {place}") };
        self.mentions.entry((at.unit, name, mention)).or_insert_with(obstacle);
    }

    pub fn finish(mut self, program: &mut Program) {
        if program.units.len() > 1 {
            records::share(program, &mut self);
        }
        self.apply_mentions(program);
        self.check_redeclarations(program);
        self.check_calls(program);
        hold_functions_with_own_options(program);
        program.assume.uses_float_environment = declares_float_environment(program);
    }

    fn apply_mentions(&mut self, program: &mut Program) {
        let mut mentions: Vec<_> = self.mentions.drain().collect();
        mentions.sort_by_key(|((_, _, mention), obstacle)| (obstacle.at, *mention));
        for ((unit, name, mention), obstacle) in mentions {
            let Some(&global) = self.internals.get(&(unit, name)).or(self.externals.get(&name)) else {
                continue;
            };
            let global = &mut program.globals[global];
            global.attributes.weak |= mention == Mention::Rebound;
            if mention == Mention::Quoted {
                global.quoted.get_or_insert(obstacle.at);
            } else {
                global.unknown_use.get_or_insert(obstacle);
            }
        }
    }

    /// Units that disagree about a name's type often work all the same, but only as they are.
    fn check_redeclarations(&self, program: &mut Program) {
        for (id, ty, at) in &self.redeclarations {
            let global = &mut program.globals[*id];
            if global.defined_in.is_some() && !compatible(&program.target, &global.ty, ty) {
                let reason = "its declarations disagree about its type".to_owned();
                global.unknown_use.get_or_insert(Obstacle { at: *at, reason });
                global.attributes.weak = true;
            }
        }
    }

    fn check_calls(&self, program: &mut Program) {
        for (callee, args, at) in &self.unchecked_calls {
            let Some(body) = program.globals[*callee].function.and_then(|function| program.body(function))
            else {
                continue;
            };
            let agrees = |(&param, arg): (_, &Type)| {
                let param = super::lower::promoted_argument(&program.target, &body.vars[param].ty);
                param == *arg || (param.is_pointer() && arg.is_pointer())
            };
            if body.params.len() != args.len() || !body.params.iter().zip(args).all(agrees) {
                let global = &mut program.globals[*callee];
                let reason = "a call without a prototype does not match its parameters".to_owned();
                global.unknown_use.get_or_insert(Obstacle { at: *at, reason });
                global.attributes.no_inline = true;
            }
        }
    }
}

fn hold_functions_with_own_options(program: &mut Program) {
    for function in program.functions.values_mut() {
        if program.globals[function.global].attributes.own_options {
            let reason = "its author has chosen how it is optimized".to_owned();
            function.held.get_or_insert(Obstacle { at: function.definition.name, reason });
        }
    }
}

/// A declaration is enough, since the call may stand in an opaque function or in another configuration.
fn declares_float_environment(program: &Program) -> bool {
    const FUNCTIONS: &str = "fegetround fesetround feclearexcept feraiseexcept fetestexcept feenableexcept \
        fedisableexcept fegetenv feholdexcept fesetenv feupdateenv fegetexceptflag fesetexceptflag";
    let names: FxHashSet<&str> = FUNCTIONS.split(' ').collect();
    let is_declared =
        |name: &&str| program.units.values().any(|unit| unit.file_scope_names.contains(&Name::from(name)));
    let mut called = program.globals.values().map(|global| global.name.trim_start_matches("__builtin_"));
    names.iter().any(is_declared) || called.any(|name| names.contains(name))
}
