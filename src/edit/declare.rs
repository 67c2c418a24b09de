//! New variables, where they are declared, and changes to old ones.

use super::draft::Note;
use super::hazards::check_purity;
use super::{Edit, Spot};
use crate::ir::*;
use crate::target::Quirk;

/// Whether a variable's declaration may go once no instruction names it.
pub fn may_undeclare(program: &Program, var: &Var) -> bool {
    var.pinned.is_none()
        && var.quoted.is_none()
        && !program.is_volatile_type(&var.ty)
        && !var.ty.is_variably_modified()
        && !names_local_typedef(&var.ty)
}

/// Such a typedef might be left unused in its turn.
fn names_local_typedef(ty: &Type) -> bool {
    ty.alias.as_ref().is_some_and(|alias| alias.local)
        || matches!(&ty.kind, TypeKind::Pointer(inner) | TypeKind::Array(inner, _) if names_local_typedef(inner))
}

/// A name for a new variable that hides nothing and is no macro.
pub(super) fn fresh_name(
    program: &Program,
    function: FuncId,
    body: &Body,
    tree: &Tree,
    stem: &str,
    is_reserved: impl Fn(Name) -> bool,
) -> Name {
    program.fresh_name(function, stem, |name| {
        tree.times_declared(name) > 0 || body.has_local_name(name) || is_reserved(name)
    })
}

impl Edit<'_> {
    /// A name for a new variable that hides nothing and is no macro.
    pub fn fresh_name(&self, stem: &str) -> Name {
        fresh_name(self.program, self.function, self, self.tree(), stem, |name| {
            self.draft.reserved.contains(&name)
        })
    }

    /// A variable that is yet to be declared.
    pub fn add_var(&mut self, var: Var) -> VarId {
        self.draft.add_var(var)
    }

    /// A new variable, which has `value` when control comes to `stmt`.
    pub fn temporary(&mut self, name: Name, ty: &Type, stmt: StmtId, value: Option<InstId>) -> VarId {
        let (var, span) = (self.add_var(Var::new(name, ty.unqualified())), self[stmt].span);
        let new = if self.program.target.has(Quirk::MiscountsSkippedDeclarations) {
            self.declare_at_top(var);
            value.map(|value| self.assign(var, value, span))
        } else {
            Some(self.declaration(var, value, span))
        };
        self.insert(Spot::Before(stmt), new.as_slice());
        var
    }

    /// Declares a variable among the function's first declarations: after them, but before any that runs code.
    pub fn declare_at_top(&mut self, var: VarId) {
        let is_idle = |edit: &Edit, stmt: StmtId| {
            edit.insts_in(stmt).all(|inst| edit.as_var(inst).is_none() && !is_call(&edit[inst].op))
        };
        self.declare_after(var, self.root, is_idle);
    }

    /// Declares a variable among the first declarations of the block that `first_use` stands in, and above that statement.
    pub fn declare_above(&mut self, var: VarId, first_use: StmtId) {
        match self.tree().block_of(self, first_use) {
            Some(block) => self.declare_after(var, block, |_, stmt| stmt != first_use),
            None => self.refuse(self[first_use].span, "no variable can be declared here"),
        }
    }

    fn declare_after(&mut self, var: VarId, block: StmtId, may_pass: impl Fn(&Edit, StmtId) -> bool) {
        /// A longer list is not read to its end for every new variable.
        const MOST_PASSED: usize = 256;
        // `int a, b;` is not parted.
        let groups =
            self.block(block).chunk_by(|&a, &b| self[a].span == self[b].span && self[b].original.is_some());
        let is_passed = |&stmt: &StmtId| {
            is_declaration(self, stmt) && may_pass(self, stmt) && self.program.may_edit(self, stmt)
        };
        let last = groups
            .take(MOST_PASSED)
            .take_while(|group| group.iter().all(is_passed))
            .flatten()
            .last()
            .copied();
        let declaration =
            self.declaration(var, None, Span { end: self[block].span.start, ..self[block].span });
        self.insert(last.map_or(Spot::Start(block), Spot::After), &[declaration]);
    }

    /// Gives an initializer to a variable that is declared without one.
    pub fn initialize(&mut self, var: VarId, value: InstId) {
        let declare = self.tree().declaration(var).map(|stmt| self[stmt].kind.expressions()[0]);
        match declare.map(|declare| (declare, &self[declare].op)) {
            Some((declare, Op::Declare { lengths, init: None, .. })) if lengths.is_empty() => {
                let init = Some(self.convert(value, &self[var].ty.clone()));
                self.claim(self.tree().stmt_of(declare));
                self.rebuild(declare, Op::Declare { var, lengths: Box::default(), init }, Type::VOID);
            }
            _ => {
                self.refuse(self[value].span, format!("`{}` cannot be given an initializer", self[var].name))
            }
        }
    }

    /// Changes a variable's name, type or storage class. The printer follows.
    pub fn change_var(&mut self, var: VarId, change: impl FnOnce(&mut Var)) {
        let (old, mut new) = (self[var].clone(), self[var].clone());
        change(&mut new);
        (new.pinned, new.quoted) = (old.pinned.clone(), old.quoted);
        let (is_renamed, declaration) = (new.name != old.name, self.tree().declaration(var));
        let is_redeclared =
            is_renamed || new.ty != old.ty || new.register != old.register || new.static_in != old.static_in;
        let at = declaration.map_or(self[self.root].span, |stmt| self[stmt].span);
        if let Some(pinned) = old.pinned.filter(|_| is_redeclared) {
            self.refuse(pinned.at, pinned.reason);
        } else if let Some(quoted) = old.quoted.filter(|_| is_renamed || new.ty != old.ty) {
            self.refuse(quoted, format!("this text needs `{}` as it is", old.name));
        } else if let Err(promise) =
            if new.static_in != old.static_in { check_purity(self.base, at) } else { Ok(()) }
        {
            self.refuse(promise.at, promise.reason);
        }
        if (new.register && !old.register) || (new.static_in.is_some() && old.static_in.is_none()) {
            self.check_storage_class(var, &new, at);
        }
        self.draft.set_var(var, new);
        let mentions = if is_renamed { self.tree().mentions(var).to_vec() } else { Vec::new() };
        for &mention in &mentions {
            self.alike(|edit| edit.claim(mention));
            self.draft.notes.push(Note::Touched(mention.into()));
        }
        if let Some(stmt) = declaration.filter(|_| is_redeclared) {
            self.alike(|edit| edit.claim(stmt));
            let declare = self[stmt].kind.expressions();
            self.draft.notes.extend(declare.into_iter().map(|inst| Note::Touched(inst.into())));
        }
    }

    /// Makes every mention of one variable name another.
    pub fn redirect(&mut self, from: VarId, to: VarId) {
        if let Some(text) = self[from].quoted.or(self[from].pinned.as_ref().map(|pinned| pinned.at)) {
            self.refuse(text, format!("this text needs `{}` as it is", self[from].name));
        }
        for mention in self.tree().mentions(from).to_vec() {
            self.alike(|edit| edit.rebuild(mention, Op::Var(to), edit[to].ty.clone()));
        }
    }

    /// Removes a variable's declaration. If it has an initializer, that is assigned to `heir` instead.
    pub fn undeclare(&mut self, var: VarId, heir: VarId) {
        let Some(stmt) = self.tree().declaration(var) else {
            return self.refuse(self[self.root].span, format!("`{}` is a parameter", self[var].name));
        };
        match initializer(self, stmt) {
            Some(init) if matches!(self[init].op, Op::Aggregate { .. } | Op::String(_)) => {
                self.refuse(self[init].span, "no assignment could stand for this initializer")
            }
            Some(init) => {
                let assignment = self.assign(heir, init, self[stmt].span);
                self.splice(stmt, &[assignment]);
            }
            None => self.delete(stmt),
        }
    }
}
