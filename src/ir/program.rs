//! The program: its units, globals and function definitions, and what the user lets us assume of it.

use super::{
    Body, FuncId, GlobalId, InstId, Location, Name, Obstacle, Record, RecordId, Source, Span, Target, Type,
};
use super::{FloatKind, Node, Op, Spelling, TypeKind, UnitId};
use cranelift_entity::PrimaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Cheap to clone: sources and bodies are shared until they are changed.
#[derive(Clone, Debug)]
pub struct Program {
    pub target: Target,
    pub assume: Assumptions,
    pub units: PrimaryMap<UnitId, Unit>,
    pub records: PrimaryMap<RecordId, Record>,
    pub globals: PrimaryMap<GlobalId, Global>,
    /// In source order; copies that passes make come last.
    pub functions: PrimaryMap<FuncId, Function>,
    /// File-scope declarations that the printer must add. The journal keeps this up to date.
    pub additions: Vec<Addition>,
    /// The names of everything that passes added at file scope.
    pub added_names: FxHashSet<Name>,
    /// The aliases that stand for an enum in some unit.
    pub enum_names: FxHashSet<Name>,
    /// The names of the variables that passes added. Each would hide a new global of the same name.
    pub added_locals: FxHashSet<Name>,
}

#[derive(Clone, Debug, Default)]
pub struct Assumptions {
    pub whole_program: bool,
    pub exports: Vec<String>,
    pub non_reentrant: bool,
    pub fixed_config: bool,
    /// `-fwrapv` or `-fno-strict-overflow`.
    pub signed_overflow_wraps: bool,
    /// `-ftrapv`: signed arithmetic has an effect.
    pub signed_overflow_traps: bool,
    /// `-fno-strict-aliasing`, or a compiler that never uses types to tell objects apart.
    pub types_may_alias: bool,
    /// `-fPIC` without hidden visibility: another library's definition may replace an external one.
    pub interposable: bool,
    /// `-ffreestanding` or `-fno-builtin`: a function with a C library name may do anything.
    pub freestanding: bool,
    /// derefc itself compiles the result, to EM, so nothing can be left to another compiler's reading of the text.
    pub own_back_end: bool,
    /// The program may set the rounding mode or test the exception flags, so floating-point arithmetic has an effect.
    /// The front end finds this out.
    pub uses_float_environment: bool,
}

#[derive(Clone, Debug)]
pub struct Unit {
    pub source: Arc<Source>,
    /// Ordinary identifiers declared at file scope, headers included.
    pub file_scope_names: Arc<FxHashSet<Name>>,
    /// The file-scope typedefs that the unit's code needed, each with its first declaration.
    pub typedefs: Arc<FxHashMap<Name, (Type, Span)>>,
    /// Likewise for struct and union tags.
    pub tags: Arc<FxHashMap<Name, (RecordId, Span)>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linkage {
    External,
    /// `static` at file scope.
    Internal(UnitId),
    /// `static` inside this function.
    Local(FuncId),
}

/// A function, or an object with static storage. Units share the global of an external name.
#[derive(Clone, Debug)]
pub struct Global {
    pub name: Name,
    /// The most complete type that any declaration gives.
    pub ty: Type,
    pub linkage: Linkage,
    /// Every declaration, definitions included, in source order. Empty for a built-in or an added global.
    pub declarations: Vec<Declaration>,
    /// The unit that defines it, if only tentatively.
    pub defined_in: Option<UnitId>,
    pub function: Option<FuncId>,
    pub initializer: Option<Initializer>,
    pub attributes: Attributes,
    /// Named where no instruction shows it: in an opaque function, an initializer that could not be lowered, an
    /// inactive `#if` branch, a dropped macro argument, `asm` or an attribute. Unknown code may then do anything
    /// with it, and it keeps its name and type.
    pub unknown_use: Option<Obstacle>,
    /// Named in text that is not evaluated; see [`super::Var::quoted`].
    pub quoted: Option<Span>,
    /// Made by a pass, and printed where [`Program::additions`] says.
    pub added: bool,
    /// External in the source, and made `static` by a pass.
    pub privatized: bool,
    /// Deleted by a pass, with its declarations and definition. See [`Program::may_remove`].
    pub removed: bool,
}

/// A constant expression, or an `Aggregate` of them, in a body of its own.
#[derive(Clone, Debug)]
pub enum Initializer {
    Lowered(Arc<Body>, InstId),
    /// It could not be lowered, or holds `#if`; the globals that it names have an `unknown_use`.
    Opaque(Obstacle),
}

#[derive(Clone, Debug, Default)]
pub struct Attributes {
    pub is_inline: bool,
    pub no_inline: bool,
    /// The compiler fails if it cannot inline a direct call.
    pub always_inline: bool,
    /// `noclone` or `noipa`: it may get no copy.
    pub no_clone: bool,
    /// `noipa`: its callers may learn nothing from its body, nor it from them.
    pub no_ipa: bool,
    /// `optimize`, `optnone` or a pragma: its author has chosen how it is compiled.
    pub own_options: bool,
    /// `noinit`, `persistent` or a section of its own: it may not start with its initial value.
    pub no_init: bool,
    /// `const` or `pure`: the compiler believes that a call writes no global.
    pub promises_purity: bool,
    /// `const`: the compiler also believes that a call reads no global that changes.
    pub promises_constancy: bool,
    /// `warn_unused_result` or `nodiscard`.
    pub result_must_be_used: bool,
    /// `deprecated`, `warning`, `format` and their like: a call by name may draw a warning that one by pointer does not.
    pub warns_at_calls: bool,
    /// The last `#pragma` about warnings that is in force at its definition.
    pub warning_pragma: Option<Span>,
    /// A macro that gives this name here gives another in another configuration, or the other way round.
    pub is_macros_choice: bool,
    pub no_return: bool,
    pub returns_twice: bool,
    pub thread_local: bool,
    /// `weak`, `alias`, `ifunc` or an `asm` name: the linker may bind the name to something else.
    pub weak: bool,
    /// `constructor`, `destructor`, `used`, `interrupt`, `section`: entered or used from outside the text.
    pub used_from_outside: bool,
    /// Any other attribute or calling convention that a copy would have to keep, such as `target` or `aligned`.
    pub unusual: bool,
    /// What `_Alignas` or `aligned` asks for; at most 1 if there is neither.
    pub alignment: u64,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    /// All of it, with its `;` or body.
    pub span: Span,
    pub name: Span,
    /// It stands at file scope and declares nothing else: no second name, no tag.
    pub alone: bool,
    /// For a function declared with a prototype, in the plain form `specifiers *name(parameters)`, without directives.
    pub head: Option<Head>,
}

#[derive(Clone, Debug)]
pub struct Head {
    /// The tokens that spell the result type, if they stand together with nothing else among them.
    pub result: Option<Span>,
    /// Between the parentheses.
    pub list: Span,
    /// Each parameter's tokens. Empty for `(void)`.
    pub params: Vec<Span>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub global: GlobalId,
    /// The definition; for a copy, that of the function that it was copied from.
    pub definition: Declaration,
    /// `None` if it is opaque, and `held` then says why.
    pub body: Option<Arc<Body>>,
    /// The body as it was lowered.
    pub original: Option<Arc<Body>>,
    /// Why its text must stay as it is, for example because it stands in a header.
    pub held: Option<Obstacle>,
    /// A call may run another body, so callers learn nothing from this one. That body is the compiler's own, or that
    /// of another configuration. In the second case it is `held`, and the globals that it names have an `unknown_use`.
    pub varies: bool,
    /// Passes that an annotation in the source keeps out of it.
    pub barred_passes: Vec<Name>,
    /// It has been inlined into itself, which happens only once.
    pub unrolled: bool,
    /// For a copy, the function from the source that it is printed after.
    pub copy_of: Option<FuncId>,
    /// For a copy, the function whose body it started with, which may itself be a copy.
    pub copied_from: Option<FuncId>,
}

/// A declaration to print above a function of the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Addition {
    pub item: Item,
    pub before: FuncId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Global(GlobalId),
    Record(RecordId),
}

/// Whether compilers take a function of this name to return twice, as `setjmp` does.
pub fn is_setjmp_name(name: &str) -> bool {
    let name = name.strip_prefix("__builtin_").unwrap_or(name).trim_start_matches('_');
    matches!(
        name,
        "setjmp" | "sigsetjmp" | "qsetjmp" | "setjmp3" | "setjmpex" | "savectx" | "vfork" | "getcontext"
    )
}

impl Unit {
    /// Before any of it is lowered.
    pub fn of(source: Source) -> Unit {
        let (file_scope_names, typedefs, tags) = Default::default();
        Unit { source: Arc::new(source), file_scope_names, typedefs, tags }
    }
}

impl Global {
    pub fn new(name: Name, ty: Type, linkage: Linkage) -> Global {
        Global {
            name,
            ty,
            linkage,
            declarations: Vec::new(),
            defined_in: None,
            function: None,
            initializer: None,
            attributes: Attributes::default(),
            unknown_use: None,
            quoted: None,
            added: false,
            privatized: false,
            removed: false,
        }
    }

    /// Compilers call these unasked, so a program's own definition must stay external.
    pub fn is_called_by_compilers(&self) -> bool {
        matches!(self.name.as_str(), "memcpy" | "memmove" | "memset" | "memcmp")
    }
}

impl Function {
    /// Whether its body is no longer the one that was lowered.
    pub fn is_changed(&self) -> bool {
        self.body
            .as_ref()
            .zip(self.original.as_ref())
            .is_some_and(|(body, original)| !Arc::ptr_eq(body, original))
    }

    pub fn unit(&self) -> UnitId {
        self.definition.span.unit
    }
}

impl Program {
    pub fn new(target: Target, assume: Assumptions) -> Program {
        Program {
            target,
            assume,
            units: PrimaryMap::new(),
            records: PrimaryMap::new(),
            globals: PrimaryMap::new(),
            functions: PrimaryMap::new(),
            additions: Vec::new(),
            added_names: FxHashSet::default(),
            enum_names: FxHashSet::default(),
            added_locals: FxHashSet::default(),
        }
    }

    pub fn source(&self, unit: UnitId) -> &Source {
        &self.units[unit].source
    }

    pub fn location(&self, span: Span) -> Location {
        self.source(span.unit).location(span)
    }

    pub fn function_name(&self, function: FuncId) -> Name {
        self.globals[self.functions[function].global].name
    }

    /// The body of a function that is neither opaque nor removed.
    pub fn body(&self, function: FuncId) -> Option<&Arc<Body>> {
        let function = &self.functions[function];
        function.body.as_ref().filter(|_| !self.globals[function.global].removed)
    }

    pub fn bodies(&self) -> impl Iterator<Item = (FuncId, &Arc<Body>)> {
        self.functions.keys().filter_map(|function| Some((function, self.body(function)?)))
    }

    /// The function that a call to this name is certain to run, in any configuration and link.
    pub fn known_definition(&self, global: GlobalId) -> Option<FuncId> {
        let global = &self.globals[global];
        let replaceable =
            global.linkage == Linkage::External && self.assume.interposable && !self.assume.whole_program;
        let is_hidden = global.attributes.weak || global.attributes.no_ipa || replaceable;
        let function = global.function.filter(|_| !is_hidden)?;
        (self.body(function).is_some() && !self.functions[function].varies).then_some(function)
    }

    /// Whether code that we do not see may use this name.
    pub fn is_exposed(&self, global: GlobalId) -> bool {
        let global = &self.globals[global];
        let exported =
            || global.name == "main" || self.assume.exports.iter().any(|name| global.name == *name);
        let linked = !self.assume.whole_program || global.defined_in.is_none() || exported();
        global.unknown_use.is_some()
            || global.attributes.weak
            || global.attributes.used_from_outside
            || global.attributes.no_ipa
            || global.attributes.no_init
            || (global.linkage == Linkage::External && linked)
    }

    /// Whether a pass may change a function's text.
    pub fn may_change(&self, function: FuncId, pass: &str) -> bool {
        let Function { held, barred_passes, .. } = &self.functions[function];
        self.body(function).is_some() && held.is_none() && barred_passes.iter().all(|barred| *barred != pass)
    }

    /// Whether every declaration of a global is ours to rewrite, so that its signature can change or it can go.
    pub fn may_remove(&self, global: GlobalId) -> bool {
        let ours = |declaration: &Declaration| {
            let source = self.source(declaration.span.unit);
            // An empty macro at its head goes with it, but a call may be a declaration of its own elsewhere.
            let head = source.leading_edge(declaration.span).zip(source.bytes(declaration.span));
            let follows_call = head
                .and_then(|(edge, bytes)| source.text.get(edge..bytes.start))
                .is_some_and(|text| text.contains('('));
            declaration.alone
                && (self.assume.fixed_config || !follows_call)
                && source.spelling(declaration.span) == Spelling::Own
                && source.is_self_contained(declaration.span)
                && source.is_rewritable()
        };
        let Global { declarations, quoted, function, .. } = &self.globals[global];
        let held = function.is_some_and(|function| self.functions[function].held.is_some());
        !self.is_exposed(global) && quoted.is_none() && !held && declarations.iter().all(ours)
    }

    /// Whether a function may have an old-style definition that takes a `float`, `char` or `short` as such only because
    /// a prototype says so. Not every compiler heeds that prototype for a `static` function.
    pub fn may_need_external_prototype(&self, function: FuncId) -> bool {
        if self.assume.fixed_config && self.target.has(super::Quirk::HeedsStaticPrototypes) {
            return false;
        }
        let function = &self.functions[function];
        let is_widened = |ty: &Type| {
            ty.kind == TypeKind::Float(FloatKind::Float) || ty.promoted(&self.target).kind != ty.kind
        };
        let takes_widened = |body: &Body| body.params.iter().any(|&param| is_widened(&body[param].ty));
        function.definition.head.is_none() && function.original.as_deref().is_none_or(takes_widened)
    }

    /// How a node is written, counting the parentheses around it as its own where that helps. New code is `Own`.
    pub fn spelling(&self, body: &Body, node: impl Into<Node>) -> Spelling {
        match node.into() {
            Node::Stmt(stmt) if body[stmt].original.is_some() => {
                self.source(body[stmt].span.unit).spelling(body[stmt].span)
            }
            Node::Inst(inst) if body[inst].original.is_some() => {
                let source = self.source(body[inst].span.unit);
                let levels = source.parenthesized(body[inst].span, body[inst].outer);
                levels.map(|span| source.spelling(span)).min().unwrap_or(Spelling::Expanded)
            }
            _ => Spelling::Own,
        }
    }

    /// Whether this one node may be replaced or, for a statement, have others put beside it. Under
    /// `--assume fixed-config` the printer expands the macros that are in the way.
    pub fn may_edit(&self, body: &Body, node: impl Into<Node>) -> bool {
        self.assume.fixed_config || self.spelling(body, node) == Spelling::Own
    }

    /// Whether a node may be replaced if all its kind are replaced alike, as when `*p` becomes `x` everywhere; also
    /// whether its text may be copied. That reaches into macro arguments that are used twice.
    pub fn may_edit_alike(&self, body: &Body, node: impl Into<Node>) -> bool {
        self.assume.fixed_config || self.spelling(body, node) <= Spelling::Repeated
    }

    /// Whether a node's text may vanish. A macro call may do more in another configuration, so it stays.
    pub fn may_delete(&self, body: &Body, node: impl Into<Node>) -> bool {
        let node = node.into();
        let hides_code = |node: Node| {
            let (span, from_source) = match node {
                Node::Inst(inst) if body[inst].op == Op::DroppedText => return true,
                Node::Inst(inst) => (body[inst].outer, body[inst].original.is_some()),
                Node::Stmt(stmt) => (body[stmt].span, body[stmt].original.is_some()),
            };
            from_source && self.source(span.unit).has_macro_call(span)
        };
        self.assume.fixed_config || (self.may_edit(body, node) && !body.walk(node).any(hides_code))
    }
}
