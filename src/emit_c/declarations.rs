//! Declarations of local variables. In the IR each variable has a statement; here `int a, b;` is one again.

use super::expression::Slot;
use super::layout::shift;
use super::printer::{Edits, Printed, Printer, obstacle};
use crate::ir::{InstId, Op, Precedence, Span, Stmt, StmtId, StmtKind, Var, Written};

impl<'a> Printer<'a> {
    fn declare_inst(&self, stmt: StmtId) -> Option<(InstId, &'a Var)> {
        let StmtKind::Eval(inst) = self.body[stmt].kind else { return None };
        Some((inst, &self.body[self.body.declared_by(stmt)?]))
    }

    fn is_static(&self, stmt: StmtId) -> bool {
        self.declare_inst(stmt).is_some_and(|(inst, var)| {
            var.static_in == Some(self.function)
                && !var.register
                && matches!(self.body[inst].op, Op::Declare { init: None, .. })
        })
    }

    /// The source's words for a declaration, if they still give the variable its type.
    fn written(&self, stmt: StmtId) -> Option<&'a Written> {
        let (inst, var) = self.declare_inst(stmt)?;
        let written = var.written.as_ref().filter(|_| self.body[inst].original.is_some())?;
        (written.ty == var.ty && (var.register || !written.register)).then_some(written)
    }

    /// Whether a variable can stay in its declaration, with at most its declarator and initializer edited.
    pub fn has_declarator_shell(&self, stmt: StmtId) -> bool {
        let in_place = |written: &Written| self.body[stmt].span.contains(written.declarator);
        self.written(stmt)
            .filter(|written| in_place(written))
            .zip(self.declare_inst(stmt))
            .is_some_and(|(written, (_, var))| var.register == written.register && !self.is_static(stmt))
    }

    /// Whether these are all the variables that their declaration had.
    pub fn is_whole_declaration(&self, group: &[StmtId]) -> bool {
        let span = self.body[group[0]].span;
        let Some((function, was)) = self.body[group[0]].original else { return false };
        // The statements of one declaration were lowered one after the other.
        let stmts = self.original(function).stmts.values().as_slice();
        let (above, below) = stmts.split_at(was.as_u32() as usize);
        let is_part = |stmt: &&Stmt| stmt.span == span;
        above.iter().rev().take_while(is_part).count() + below.iter().take_while(is_part).count()
            == group.len()
    }

    pub fn fill_declarator(&mut self, stmt: StmtId, edits: &mut Edits) -> Printed<()> {
        let (Some((inst, var)), Some(written)) = (self.declare_inst(stmt), self.written(stmt)) else {
            return Ok(());
        };
        let Some((function, was)) = self.body[inst].original else { return Ok(()) };
        let original = self.original(function);
        let (Op::Declare { lengths, init, .. }, Op::Declare { lengths: old_lengths, init: old_init, .. }) =
            (&self.body[inst].op, &original[was].op)
        else {
            return obstacle(written.name, "a declaration took the place of other code");
        };
        let mut own = self.renaming(var, written);
        for (&length, &hole) in lengths.iter().zip(old_lengths) {
            let slot = Slot { binds: Precedence::Assignment, converts: self.is_conversion_of_source(length) };
            self.fill(length, slot, &original[hole], &mut own)?;
        }
        if let (Some(init), Some(hole)) = (init, old_init) {
            self.fill(*init, self.assigned(*init), &original[*hole], &mut own)?;
        }
        if init.is_some() == old_init.is_some() {
            edits.append(&mut own);
            return Ok(());
        }
        let mut text = self.copy(written.declarator, own)?;
        if let Some(init) = *init {
            text = format!("{text} = {}", self.expression(init, self.assigned(init))?);
        }
        edits.push((original[was].span, text));
        Ok(())
    }

    pub fn renaming(&self, var: &Var, written: &Written) -> Edits {
        let is_renamed = self
            .source(written.name)
            .tokens(written.name)
            .first()
            .is_some_and(|token| token.text != var.name);
        is_renamed.then(|| (written.name, var.name.to_string())).into_iter().collect()
    }

    /// The variables of one declaration, in as few declarations as their types and `register` allow.
    pub fn declaration(&mut self, group: &[StmtId], indentation: &str) -> Printed {
        Ok(self.declarations(group, indentation)?.join(&[self.newline(), indentation].concat()))
    }

    pub fn for_declaration(&mut self, group: &[StmtId], indentation: &str) -> Printed {
        match <[String; 1]>::try_from(self.declarations(group, indentation)?) {
            Ok([only]) => Ok(only),
            Err(_) => {
                obstacle(self.body[group[0]].span, "the variables of a `for` no longer fit one declaration")
            }
        }
    }

    fn declarations(&mut self, group: &[StmtId], indentation: &str) -> Printed<Vec<String>> {
        let key = |stmt: StmtId| {
            self.written(stmt)
                .zip(self.declare_inst(stmt))
                .map(|(written, (_, var))| (written.specifiers, var.register, self.is_static(stmt)))
        };
        let parts: Vec<&[StmtId]> = group.chunk_by(|&a, &b| key(a).is_some() && key(a) == key(b)).collect();
        parts.into_iter().map(|part| self.one_declaration(part, indentation)).collect()
    }

    fn one_declaration(&mut self, part: &[StmtId], indentation: &str) -> Printed {
        let Some((inst, var)) = self.declare_inst(part[0]) else {
            return obstacle(self.body[part[0]].span, "a declaration mixes variables with other names");
        };
        let mut text = if self.is_static(part[0]) { "static ".to_owned() } else { String::new() };
        let Some(written) = self.written(part[0]) else {
            return Ok(text + &self.new_declaration(inst, var)?);
        };
        text += if var.register && !written.register { "register " } else { "" };
        text += &self.copy(written.specifiers, Edits::new())?;
        let mut previous: Option<Span> = None;
        for &stmt in part {
            let Some((inst, _)) = self.declare_inst(stmt) else { continue };
            let span = self.body[inst].span;
            let gap = match previous {
                None => self.gap(span, written.specifiers.end),
                Some(_) => self.gap(span, span.start),
            };
            let mut edits = Edits::new();
            self.fill_declarator(stmt, &mut edits)?;
            let declarator = self.copy(span, edits)?;
            let gap = gap.filter(|gap| !gap.is_empty() || previous.is_some() || declarator.starts_with('*'));
            text.extend([
                if previous.is_some() { "," } else { "" },
                gap.as_deref().unwrap_or(" "),
                &declarator,
            ]);
            previous = Some(span);
        }
        let own = self.source(written.specifiers).indentation(written.specifiers.start);
        Ok(shift(text + ";", own, indentation))
    }

    fn new_declaration(&mut self, inst: InstId, var: &Var) -> Printed {
        let text = self.spelled(var, self.body[inst].span)?;
        Ok(match self.body[inst].op {
            Op::Declare { init: Some(init), .. } => {
                format!("{text} = {};", self.expression(init, self.assigned(init))?)
            }
            _ => format!("{text};"),
        })
    }

    /// A variable's declaration from its type alone.
    pub fn spelled(&self, var: &Var, at: Span) -> Printed {
        match self.program.declare(&var.ty, &var.name, Some(self.home)) {
            Some(text) => Ok(if var.register { format!("register {text}") } else { text }),
            None => obstacle(at, &format!("the type of `{}` has no name here", var.name)),
        }
    }
}
