//! New names and file-scope declarations: choosing them, spelling their types, and placing them.

use super::{
    Addition, Alias, Body, Field, FloatKind, FuncId, Function, Global, GlobalId, Item, Layout, Length,
    Linkage, Name, Quirk,
};
use super::{Op, Program, Qualifiers, Record, RecordId, Span, Type, TypeKind, UnitId};

const KEYWORDS: &str = "alignas alignof asm auto bool break case char const constexpr continue default do double \
    else enum extern false far float for goto if inline int long near nullptr register restrict return short signed \
    sizeof static struct switch true typedef typeof union unsigned void volatile while";

/// `stem`, or else the first that is free of `stem_2`, `stem_3`... A long run of taken numbers is crossed in leaps.
fn first_free(stem: &str, is_taken: impl Fn(Name) -> bool) -> Name {
    if !KEYWORDS.split(' ').any(|keyword| stem == keyword) && !is_taken(stem.into()) {
        return stem.into();
    }
    let numbered = |number: usize| Name::from(&format!("{stem}_{number}"));
    let (mut taken, mut free) = (1, 2);
    while is_taken(numbered(free)) {
        (taken, free) = (free, if free < 16 { free + 1 } else { 2 * free });
    }
    while taken + 1 < free {
        let middle = taken.midpoint(free);
        *if is_taken(numbered(middle)) { &mut taken } else { &mut free } = middle;
    }
    numbered(free)
}

impl Program {
    /// A name for a new variable or label of a function that is no macro and hides nothing at file scope.
    pub fn fresh_name(&self, function: FuncId, stem: &str, is_taken: impl Fn(Name) -> bool) -> Name {
        let unit = &self.units[self.functions[function].unit()];
        first_free(stem, |name| {
            is_taken(name)
                || unit.file_scope_names.contains(&name)
                || unit.source.is_macro(name)
                || self.added_names.contains(&name)
        })
    }

    /// A name for a new global or tag that no unit uses for anything.
    pub fn fresh_global(&self, stem: &str) -> Name {
        first_free(stem, |name| {
            self.added_names.contains(&name)
                || self.added_locals.contains(&name)
                || self.units.values().any(|unit| unit.source.mentions(name))
        })
    }

    /// Keeps new globals from taking the names of the variables that a function has gained.
    pub fn note_added_locals(&mut self, function: FuncId) {
        let Function { body, original, .. } = &self.functions[function];
        let own = original.as_ref().map_or(0, |original| original.vars.len());
        self.added_locals
            .extend(body.iter().flat_map(|body| body.vars.values().skip(own)).map(|var| var.name));
    }

    /// A new object, zero at first, that `home` defines. Give it external linkage if other units are to use it.
    pub fn add_global(&mut self, name: Name, ty: Type, linkage: Linkage, home: UnitId) -> GlobalId {
        self.added_names.insert(name);
        self.globals.push(Global { defined_in: Some(home), added: true, ..Global::new(name, ty, linkage) })
    }

    /// A new struct of members whose layouts are known, padded until a function can safely return it.
    pub fn add_struct(&mut self, tag: Name, members: &[(Name, Type)]) -> RecordId {
        let mut layout = Layout {
            size: 0,
            align: if self.target.has(Quirk::AlignsStructsToWords) { self.target.int.align } else { 1 },
        };
        let mut fields = Vec::new();
        for (name, ty) in members {
            let member = self.layout(ty).unwrap_or(self.target.pointer);
            let offset = layout.size.next_multiple_of(member.align);
            layout = Layout { size: offset + member.size, align: layout.align.max(member.align) };
            fields.push(Field { name: Some(*name), ty: ty.clone(), offset, bits: None });
        }
        layout.size = layout.size.next_multiple_of(layout.align);
        if self.target.overruns_result(layout.size) {
            let is_taken = |name: Name| {
                members.iter().any(|member| member.0 == name)
                    || self.units.values().any(|unit| unit.source.is_macro(name))
            };
            let mut name = "tcc_padding".to_owned();
            while is_taken(name.as_str().into()) {
                name.push('_');
            }
            return self.add_struct(tag, &[members, &[(name.into(), Type::INT)]].concat());
        }
        self.added_names.insert(tag);
        let (tag, fields, layout) = (Some(tag), Some(fields), Some(layout));
        self.records.push(Record { tag, fields, layout, added: true, ..Record::default() })
    }

    /// A copy of a lowered function under a new name, printed after it. The copy would have static locals of its
    /// own, so the function must have none.
    pub fn add_copy(&mut self, function: FuncId, name: Name, linkage: Linkage) -> FuncId {
        let source = self.functions[function].clone();
        let Global { ty, attributes, .. } = self.globals[source.global].clone();
        let global = self.add_global(name, ty, linkage, source.unit());
        let (copy_of, copied_from) = (source.copy_of.or(Some(function)), Some(function));
        let copy = self.functions.push(Function { global, copy_of, copied_from, ..source });
        self.globals[global].function = Some(copy);
        self.globals[global].attributes = attributes;
        copy
    }

    /// Whether a new declaration in or just above `function` can have this type.
    pub fn can_spell(&self, ty: &Type, function: FuncId) -> bool {
        let at = self.functions[function].definition.span;
        let complete =
            |record: &Record| record.added || record.defined.iter().any(|&span| precedes(span, at));
        self.declare(ty, "", Some(at)).is_some()
            && ty.as_record().is_none_or(|id| complete(&self.records[id]))
    }

    /// Whether code in `function` may name a global. The journal adds a declaration if it needs one.
    pub fn can_name(&self, global: GlobalId, function: FuncId) -> bool {
        let Global { linkage, ty, attributes, removed, .. } = &self.globals[global];
        let plain = !attributes.thread_local && !attributes.unusual && !attributes.weak;
        let declarable =
            || plain && self.inactive_declaration(global, function).is_none() && self.can_spell(ty, function);
        !removed
            && match *linkage {
                Linkage::Local(owner) => owner == function,
                Linkage::Internal(unit) if unit != self.functions[function].unit() => false,
                _ if self.may_be_undeclared(global, function) => false,
                _ if self.is_declared_for(global, function) => true,
                Linkage::Internal(_) => (self.globals[global].added || ty.is_function()) && declarable(),
                Linkage::External => {
                    declarable() && !self.has_namesake(global, self.functions[function].unit())
                }
            }
    }

    /// Whether a unit gives the name of another unit's global to something else at file scope.
    fn has_namesake(&self, global: GlobalId, unit: UnitId) -> bool {
        let Global { name, declarations, .. } = &self.globals[global];
        // A header's declaration is listed only for the units that use it.
        let is_in_shared_header = |own: &super::Declaration| {
            let first = self.source(unit).first_mentions().get(name).map(|&start| Span {
                unit,
                start,
                end: start + 1,
            });
            first.is_some_and(|first| self.location(first).file == self.location(own.name).file)
        };
        self.units[unit].file_scope_names.contains(name)
            && !declarations.iter().any(|own| own.span.unit == unit || is_in_shared_header(own))
    }

    /// The token after the last inactive text in a function's file that declares this name.
    fn inactive_declaration(&self, global: GlobalId, function: FuncId) -> Option<u32> {
        let source = self.source(self.functions[function].unit());
        source.map.variations.inactive_declarations.get(&self.globals[global].name).copied()
    }

    /// Whether another configuration may declare a global only below a function.
    fn may_be_undeclared(&self, global: GlobalId, function: FuncId) -> bool {
        let at = self.functions[function].definition.span;
        let (source, declarations) = (self.source(at.unit), &self.globals[global].declarations);
        let is_always_above = |declaration: &super::Declaration| {
            precedes(declaration.span, at)
                && source.is_in_input(declaration.span)
                && source.branch_around(declaration.span).is_none_or(|branch| branch.contains(&at.start))
        };
        let names_it = |body: &Body| body.insts.values().any(|inst| inst.op == Op::Global(global));
        let in_unit = || declarations.iter().map(|own| own.span).filter(|span| span.unit == at.unit);
        // No prototype is added where this configuration has one.
        let is_declared_twice = in_unit().any(|span| precedes(span, at))
            && in_unit().any(|span| precedes(at, span))
            && in_unit().all(|span| span != at && source.is_in_input(span));
        (is_declared_twice
            || self.inactive_declaration(global, function).is_some_and(|token| token > at.start))
            && !declarations.iter().any(is_always_above)
            && !self.functions[function].original.as_deref().is_some_and(names_it)
    }

    /// Whether the source declares a global at file scope above a function, or as that function.
    pub fn is_declared_for(&self, global: GlobalId, function: FuncId) -> bool {
        let at = self.functions[function].definition.span;
        let Global { declarations, function: defined_by, added, .. } = &self.globals[global];
        let copied_above = |&copy: &FuncId| {
            let below = self.functions[copy].definition.span;
            precedes(below, at)
                || (below == at && self.functions[function].copy_of.is_some() && copy <= function)
        };
        let encloses = |span: Span| {
            self.functions
                .values()
                .any(|other| other.definition.span != span && other.definition.span.contains(span))
        };
        (*added && defined_by.as_ref().is_some_and(copied_above))
            || declarations.iter().any(|declaration| {
                (precedes(declaration.span, at) || declaration.span == at)
                    && (declaration.alone || !encloses(declaration.span))
            })
    }

    /// Arranges declarations for whatever a function's type and these instructions of it need.
    pub fn declare_needs(&mut self, function: FuncId, insts: &[super::InstId]) {
        let Some(body) = self.body(function).cloned() else { return };
        self.declare_records(&self.globals[self.functions[function].global].ty.clone(), function);
        for inst in insts.iter().map(|&inst| &body[inst]) {
            self.declare_records(&inst.ty, function);
            let global = match inst.op {
                Op::Global(global) => global,
                Op::Declare { var, .. } => {
                    self.declare_records(&body[var].ty, function);
                    continue;
                }
                _ => continue,
            };
            let Global { linkage, added, declarations, .. } = &self.globals[global];
            let built_in = !added && declarations.is_empty();
            // Text that stands where it stood sees what it saw.
            let at_home = !added
                && inst.original.is_some()
                && self.functions[function].definition.span.contains(inst.span);
            if !built_in
                && !at_home
                && !matches!(linkage, Linkage::Local(_))
                && !self.is_declared_for(global, function)
            {
                self.declare_above(Item::Global(global), function);
            }
        }
    }

    fn declare_records(&mut self, ty: &Type, function: FuncId) {
        match &ty.kind {
            TypeKind::Record(record) if self.records[*record].added => {
                for field in self.fields(ty).to_vec() {
                    self.declare_records(&field.ty, function);
                }
                self.declare_above(Item::Record(*record), function);
            }
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => self.declare_records(inner, function),
            TypeKind::Function(signature) => {
                signature
                    .params
                    .iter()
                    .chain([&signature.result])
                    .for_each(|ty| self.declare_records(ty, function));
            }
            _ => {}
        }
    }

    fn declare_above(&mut self, item: Item, function: FuncId) {
        let before = self.functions[function].copy_of.unwrap_or(function);
        let functions = &self.functions;
        let same = |other: &&mut Addition| {
            other.item == item && functions[other.before].unit() == functions[before].unit()
        };
        match self.additions.iter_mut().find(same) {
            Some(addition) => addition.before = addition.before.min(before),
            None => self.additions.push(Addition { item, before }),
        }
    }

    /// The C declaration of `name` (which may be empty) with this type, in names that are valid at file scope at
    /// `at`. With no `at`, it is for messages, and always exists.
    pub fn declare(&self, ty: &Type, name: &str, at: Option<Span>) -> Option<String> {
        let join = |left: &str, right: &str| [left, right].join(if right.is_empty() { "" } else { " " });
        let is_usable =
            |alias: &Alias| at.map_or(!(alias.varies && alias.local), |at| self.is_usable(alias, ty, at));
        let alias = ty.alias.as_deref().filter(|alias| is_usable(alias));
        if alias.is_none() && at.is_some() && ty.varies() {
            return None;
        }
        let qualifiers =
            qualifier_words(ty.qualifiers, alias.map(|alias| alias.qualifiers).unwrap_or_default());
        let wrapped = || if name.starts_with('*') { format!("({name})") } else { name.to_owned() };
        let base = match (alias, &ty.kind) {
            (Some(alias), _) => alias.name.to_string(),
            (_, TypeKind::Void) => "void".to_owned(),
            (_, TypeKind::Int(kind)) => kind.keywords().to_owned(),
            (_, TypeKind::Float(FloatKind::Float)) => "float".to_owned(),
            (_, TypeKind::Float(FloatKind::Double)) => "double".to_owned(),
            (_, TypeKind::Float(FloatKind::LongDouble)) => "long double".to_owned(),
            (_, TypeKind::Foreign(name)) => at.is_none().then(|| name.to_string())?,
            (_, TypeKind::Record(record)) => self.record_name(*record, at)?,
            (_, TypeKind::Pointer(pointee)) => {
                return self.declare(pointee, format!("*{qualifiers}{name}").trim_end(), at);
            }
            (_, TypeKind::Array(element, length)) => {
                let length = match length {
                    Length::Fixed(length)
                        if at.is_none() || self.assume.fixed_config || ty.has_plain_length =>
                    {
                        length.to_string()
                    }
                    Length::Unknown if !name.starts_with('*') => String::new(),
                    _ => at.is_none().then(|| "*".to_owned())?,
                };
                return self.declare(element, &format!("{}[{length}]", wrapped()), at);
            }
            (_, TypeKind::Function(signature)) => {
                let mut params = signature
                    .params
                    .iter()
                    .map(|param| self.declare(param, "", at))
                    .collect::<Option<Vec<_>>>()?;
                if signature.variadic || (signature.prototyped && params.is_empty()) {
                    params.push(if signature.variadic { "..." } else { "void" }.to_owned());
                }
                return self.declare(&signature.result, &format!("{}({})", wrapped(), params.join(", ")), at);
            }
        };
        Some(join(&format!("{qualifiers}{base}"), name))
    }

    /// A type, for messages and the text form.
    pub fn type_name(&self, ty: &Type) -> String {
        self.declare(ty, "", None).unwrap_or_default()
    }

    /// In another unit than its own, a typedef is usable if that unit has the same one.
    fn is_usable(&self, alias: &Alias, ty: &Type, at: Span) -> bool {
        let twin = || self.units[at.unit].typedefs.get(&alias.name);
        let is_same = |(twin, declared): &(Type, Span)| twin.kind == ty.kind && precedes(*declared, at);
        !alias.local && (precedes(alias.declared, at) || twin().is_some_and(is_same))
    }

    fn record_name(&self, record: RecordId, at: Option<Span>) -> Option<String> {
        let Record { tag, is_union, local, added, .. } = &self.records[record];
        let keyword = if *is_union { "union" } else { "struct" };
        let Some(at) = at else {
            return Some(format!("{keyword} {}", tag.map_or("{...}", |tag| tag.as_str())));
        };
        let tag = tag.filter(|_| !local)?;
        let declared = self.units[at.unit].tags.get(&tag);
        let known = *added || declared.is_some_and(|&(named, span)| named == record && precedes(span, at));
        known.then(|| format!("{keyword} {tag}"))
    }
}

fn precedes(earlier: Span, later: Span) -> bool {
    earlier.unit == later.unit && earlier.end <= later.start
}

/// The qualifiers that a typedef does not carry already, each with a space after it. `restrict` is only a promise,
/// and is not made again.
fn qualifier_words(qualifiers: Qualifiers, carried: Qualifiers) -> String {
    let words = [
        (qualifiers.is_const && !carried.is_const, "const "),
        (qualifiers.is_volatile && !carried.is_volatile, "volatile "),
        (qualifiers.is_atomic && !carried.is_atomic, "_Atomic "),
    ];
    words.iter().filter(|(present, _)| *present).map(|(_, word)| *word).collect()
}
