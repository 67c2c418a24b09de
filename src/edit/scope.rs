//! Whether the names and types in code mean, where a step has put it, what they meant.

use super::check::{Changes, require};
use super::draft::{Note, origin, outer_span, stmt_at};
use super::{Checked, is_inline_definition};
use crate::ir::*;
use rustc_hash::FxHashSet;

/// What a word stands for, in terms that hold across the versions and copies of a body.
#[derive(PartialEq, Eq)]
enum Meaning {
    FileScope,
    /// By where the source declares it.
    Var(Option<Span>),
    Local(FuncId, usize),
}

fn meaning(function: FuncId, body: &Body, tree: &Tree, (word, is_tag): (Name, bool), at: StmtId) -> Meaning {
    match tree.binding(body, word, is_tag, at) {
        None => Meaning::FileScope,
        Some(Binding::Var(var)) => Meaning::Var(body[var].written.as_ref().map(|written| written.name)),
        Some(Binding::Other(index)) => Meaning::Local(function, index),
    }
}

/// The identifiers among some words that are looked up in scopes, each with whether it is a tag.
fn identifiers<'w>(words: impl Iterator<Item = &'w str>) -> impl Iterator<Item = (Name, bool)> {
    let mut previous = "";
    words.filter_map(move |word| {
        let before = std::mem::replace(&mut previous, word);
        let is_name = word.starts_with(|first: char| first.is_alphabetic() || first == '_')
            && !word.ends_with(['"', '\'']);
        (is_name && !matches!(before, "." | "->"))
            .then(|| (word.into(), matches!(before, "struct" | "union" | "enum")))
    })
}

pub(super) fn is_function_name(word: Name) -> bool {
    matches!(word.as_str(), "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__")
}

impl Changes<'_> {
    pub(super) fn check_scopes(&self) -> Checked {
        let Changes { body, tree, .. } = *self;
        let mut named = FxHashSet::default();
        for &node in &self.touched {
            self.check_names(node)?;
            if let Node::Inst(inst) = node
                && let Op::Global(global) = body[inst].op
                && !self.is_at_home(inst)
                && named.insert((global, body[inst].original.is_some()))
            {
                self.check_declared(inst, global)?;
            }
        }
        let touched: FxHashSet<Node> = self.touched.iter().copied().collect();
        for &node in &self.touched {
            if let Node::Inst(inst) = node
                && let Op::Declare { var, .. } = body[inst].op
            {
                self.check_declaration(tree.stmt_of(inst), var, &touched)?;
            }
        }
        for note in self.notes {
            match *note {
                Note::DeclarationLeft(_, Some(var), scope)
                    if tree.declaration(var).and_then(|own| tree.parent_stmt(own)) != Some(scope) =>
                {
                    tree.mentions(var).iter().try_for_each(|&mention| self.check_names(mention.into()))?
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A declaration that is new in its scope may clash with another, or hide what code there names.
    fn check_declaration(&self, stmt: StmtId, var: VarId, touched: &FxHashSet<Node>) -> Checked {
        let Changes { program, body, tree, .. } = *self;
        let (name, Some(scope)) = (body[var].name, tree.parent_stmt(stmt)) else { return Ok(()) };
        let is_param = scope == body.root && body.params.iter().any(|&param| body[param].name == name);
        require(tree.declared_in(name, scope).len() == 1 && !is_param, body[stmt].span, || {
            format!("`{name}` would be declared twice")
        })?;
        let unit = &program.units[program.functions[self.function].unit()];
        let outer = tree.parent_stmt(scope).and_then(|around| tree.resolve(name, around));
        let may_hide = outer.is_some()
            || tree.declaration(var) != Some(stmt)
            || body.has_local_name(name)
            || unit.file_scope_names.contains(&name)
            || program.added_names.contains(&name);
        let is_all_seen = || {
            body.children(scope.into()).iter().all(|child| touched.contains(child))
                && touched.contains(&scope.into())
        };
        match may_hide && !is_all_seen() {
            true => body.walk(scope).try_for_each(|node| self.check_names(node)),
            false => Ok(()),
        }
    }

    fn check_names(&self, node: Node) -> Checked {
        let Changes { program, body, tree, .. } = *self;
        let (at, span) = (stmt_at(tree, node), body.span(node));
        let inst = match node {
            Node::Inst(inst) => inst,
            Node::Stmt(stmt) => {
                let is_text =
                    matches!(body[stmt].kind, StmtKind::Verbatim(_) | StmtKind::Case { symbolic: true, .. });
                return if is_text { self.check_words(node, &[]) } else { Ok(()) };
            }
        };
        let is_new = body[inst].original.is_none();
        self.check_words_around(inst)?;
        match body[inst].op {
            Op::Var(var) => {
                let name = body[var].name;
                let scope = tree.declaration(var).and_then(|stmt| tree.parent_stmt(stmt));
                require(
                    !scope.is_some_and(|scope| self.base.reentered_scopes().contains(&scope)),
                    span,
                    || {
                        format!(
                            "a jump leads back into the block of `{name}`, which has lost its value by then"
                        )
                    },
                )?;
                require(tree.binding(body, name, false, at) == Some(Binding::Var(var)), span, || {
                    self.hidden(name)
                })
            }
            Op::Global(global) => {
                let name = program.globals[global].name;
                let is_meant = match (tree.binding(body, name, false, at), program.globals[global].linkage) {
                    (None, linkage) => !matches!(linkage, Linkage::Local(_)),
                    (Some(Binding::Other(index)), Linkage::Local(_)) => body.local_names[index].stmt.is_some_and(|own| {
                        matches!(&body[own].kind, StmtKind::Verbatim(defined) if defined.contains(&global))
                    }),
                    (Some(_), _) => !is_new && self.means_the_same(node, (name, false)),
                };
                require(is_meant, span, || self.hidden(name))
            }
            Op::Declare { var, .. } => match &body[var].written {
                Some(written) if !is_new && written.ty == body[var].ty => {
                    let Written { specifiers, declarator, name, .. } = *written;
                    self.check_words(
                        node,
                        &[
                            specifiers,
                            Span { end: name.start, ..declarator },
                            Span { start: name.end, ..declarator },
                        ],
                    )
                }
                _ => {
                    require(program.can_spell(&body[var].ty, self.function), span, || {
                        format!("the type of `{}` has no name here", body[var].name)
                    })?;
                    self.check_type(&body[var].ty, at, span)?;
                    self.check_borrowed_words(var, at)
                }
            },
            Op::Int(value) if is_new => require(body[inst].ty.always_holds(value), span, || {
                format!("the type may not hold {value} in another configuration")
            }),
            Op::Convert { explicit, .. } if is_new || (!explicit && self.has_new_user(inst)) => {
                let is_silent = !explicit && (is_assigned(body, tree, inst) || body.is_null(program, inst));
                if is_silent { Ok(()) } else { self.check_type(&body[inst].ty, at, span) }
            }
            Op::Symbolic { .. }
            | Op::Convert { explicit: true, .. }
            | Op::Literal(_)
            | Op::Aggregate { .. }
            | Op::Intrinsic { .. } => self.check_words(node, &[]),
            _ => Ok(()),
        }
    }

    /// The choice of a `_Generic` stands for the whole, and takes its text along.
    fn check_words_around(&self, inst: InstId) -> Checked {
        let Inst { span, outer, .. } = self.body[inst];
        let around = [Span { end: span.start, ..outer }, Span { start: span.end, ..outer }];
        let has_words = outer != span
            && outer.contains(span)
            && self.program.source(span.unit).tokens(around[0]).iter().any(|token| token.text != "(");
        if has_words { self.check_words(inst.into(), &around) } else { Ok(()) }
    }

    /// The printer may have to write a cast for a silent conversion that has come from another function.
    fn has_new_user(&self, conversion: InstId) -> bool {
        let Some(from) = origin(self.body, conversion.into()) else { return true };
        let now = self.tree.parent(conversion).and_then(|parent| origin(self.body, parent));
        let own = self.program.functions[self.function].definition.span;
        !own.contains(self.body[conversion].span)
            && self
                .source_of(from)
                .is_some_and(|source| now != source.tree().parent(from.1).map(|was| (from.0, was)))
    }

    /// A parameter that has become a local is declared with the words that it had in its function's head.
    fn check_borrowed_words(&self, var: VarId, at: StmtId) -> Checked {
        let Changes { program, body, tree, .. } = *self;
        let Some(written) = body[var].written.as_ref().filter(|written| written.ty == body[var].ty) else {
            return Ok(());
        };
        let unit = &program.units[written.name.unit];
        let spans = [written.specifiers, written.declarator];
        let tokens =
            spans.iter().flat_map(|span| span.start..span.end).filter(|&token| token != written.name.start);
        identifiers(tokens.map(|token| unit.source.tokens[token as usize].text.as_str()))
            .filter(|(word, is_tag)| *is_tag || unit.file_scope_names.contains(word))
            .try_for_each(|(word, is_tag)| {
                require(tree.binding(body, word, is_tag, at).is_none(), written.name, || self.hidden(word))
            })
    }

    fn hidden(&self, word: Name) -> String {
        format!(
            "`{word}` would mean something else, or nothing, at that place in `{}`",
            self.program.function_name(self.function)
        )
    }

    /// For a type that the printer must spell.
    fn check_type(&self, ty: &Type, at: StmtId, span: Span) -> Checked {
        if ty.alias.is_none() && matches!(ty.kind, TypeKind::Void | TypeKind::Int(_) | TypeKind::Float(_)) {
            return Ok(());
        }
        let Some(text) =
            self.program.declare(ty, "", Some(self.program.functions[self.function].definition.span))
        else {
            return Err(Obstacle::new(span, format!("`{}` has no name here", self.program.type_name(ty))));
        };
        let words = text
            .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
            .filter(|word| !word.is_empty());
        identifiers(words).try_for_each(|(word, is_tag)| {
            require(self.tree.binding(self.body, word, is_tag, at).is_none(), span, || self.hidden(word))
        })
    }

    /// For the words in these spans or, if there are none, the node's own words in the source.
    fn check_words(&self, node: Node, spans: &[Span]) -> Checked {
        let Some((function, was)) = origin(self.body, node) else { return Ok(()) };
        let Some(original) = self.program.functions[function].original.as_deref() else { return Ok(()) };
        let whole = [original.span(was)];
        let holes: Vec<Span> =
            original.children(was).into_iter().map(|child| outer_span(original, child)).collect();
        let source = self.program.source(whole[0].unit);
        let tokens =
            if spans.is_empty() { &whole } else { spans }.iter().flat_map(|span| span.start..span.end);
        let own = tokens.filter(|&token| !holes.iter().any(|hole| (hole.start..hole.end).contains(&token)));
        identifiers(own.map(|token| source.tokens[token as usize].text.as_str())).try_for_each(|word| {
            let is_same = if is_function_name(word.0) {
                function == self.function
            } else {
                self.means_the_same(node, word)
            };
            require(is_same, whole[0], || self.hidden(word.0))
        })
    }

    fn means_the_same(&self, node: Node, word: (Name, bool)) -> bool {
        let Changes { program, body, tree, .. } = *self;
        let Some(from) = origin(body, node) else { return false };
        let own = program.functions[self.function].copy_of.unwrap_or(self.function);
        let now = meaning(own, body, tree, word, stmt_at(tree, node));
        let original = program.functions[from.0].original.as_deref();
        let may_be_local = original.is_some_and(|original| {
            original.local_names.iter().any(|local| local.name == word.0)
                || original.vars.values().any(|var| var.name == word.0)
        });
        let source = may_be_local.then(|| self.source_of(from)).flatten();
        now == source.map_or(Meaning::FileScope, |source| {
            meaning(from.0, &source.body, source.tree(), word, stmt_at(source.tree(), from.1))
        })
    }

    /// Text that stays in its function sees the declarations that it saw.
    fn is_at_home(&self, inst: InstId) -> bool {
        self.body[inst].original.is_some()
            && self.program.functions[self.function].definition.span.contains(self.body[inst].span)
    }

    fn check_declared(&self, inst: InstId, id: GlobalId) -> Checked {
        let Changes { program, function, .. } = *self;
        let global = &program.globals[id];
        let problem = match self.body[inst].original {
            _ if global.declarations.is_empty() && !global.added => None,
            None => obstacle_to_name(program, id, function),
            Some(_) => obstacle_to_reach(program, id, function),
        };
        problem.map_or(Ok(()), |problem| Err(Obstacle::new(self.body[inst].span, problem)))
    }
}

/// Why code that names a global cannot stand in `function`, as a clause that starts with that name.
fn obstacle_to_reach(program: &Program, id: GlobalId, function: FuncId) -> Option<String> {
    let (global, user) = (&program.globals[id], program.function_name(function));
    let problem = match global.linkage {
        Linkage::Local(owner) if owner != function => "is declared inside another function".to_owned(),
        Linkage::Internal(home) if home != program.functions[function].unit() => {
            "is private to another file".to_owned()
        }
        _ if !program.can_name(id, function) => format!("is not declared above `{user}`"),
        Linkage::Internal(_) if is_inline_definition(program, function) => {
            format!("is private, and `{user}` is `inline` but not `static`")
        }
        _ => return None,
    };
    Some(format!("`{}` {problem}", global.name))
}

/// Why new code in `function` cannot use a global's name even where nothing hides it.
pub fn obstacle_to_name(program: &Program, id: GlobalId, function: FuncId) -> Option<String> {
    if let Some(problem) = obstacle_to_reach(program, id, function) {
        return Some(problem);
    }
    let (global, user) = (&program.globals[id], program.function_name(function));
    let here = program.functions[function].definition.span;
    let is_compiled = |span: Span| span.unit != here.unit || is_compiled_with(program, span, here);
    // No declaration is added where this configuration has one.
    let is_always_seen = |own: &Declaration| {
        let is_below = own.span.unit == here.unit && own.span.start > here.start;
        is_compiled(own.span) && !(is_below && program.is_declared_for(id, function))
    };
    let problem = match global.function.map(|defined| program.functions[defined].definition.span) {
        _ if global.attributes.is_inline && global.linkage == Linkage::External => {
            format!("is not declared above `{user}`")
        }
        _ if !is_prototype_seen(global, here) => format!("has no prototype above `{user}`"),
        _ if program.source(here.unit).is_macro(global.name) => "is also a macro".to_owned(),
        _ if global.attributes.is_macros_choice => {
            "is one of the names that a macro may stand for".to_owned()
        }
        _ if global.attributes.returns_twice || global.attributes.thread_local => {
            "has an attribute that a pointer does not carry".to_owned()
        }
        Some(definition) if is_compiled(definition) => return None,
        None if global.added || global.declarations.iter().any(is_always_seen) => return None,
        _ => format!("stands in an `#if` that `{user}` is not in"),
    };
    Some(format!("`{}` {problem}", global.name))
}

/// A call by a name that is declared without a prototype would not convert its arguments.
pub(super) fn is_prototype_seen(global: &Global, at: Span) -> bool {
    let mut above = global
        .declarations
        .iter()
        .filter(|seen| seen.span.unit == at.unit && seen.span.start <= at.start)
        .peekable();
    let needs_one = global.ty.is_function()
        && global.ty.signature().is_some_and(|signature| !signature.params.is_empty());
    !needs_one || above.peek().is_none() || above.any(|seen| seen.head.is_some())
}
