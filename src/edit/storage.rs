//! Which declarations can take `register` or `static`, and moving one to where it can.

use super::Edit;
use crate::ir::*;

impl Edit<'_> {
    /// Whether a variable's scope could grow without its name hiding another, or being hidden.
    pub(super) fn is_unique(&self, name: Name) -> bool {
        let unit = &self.program.units[self.program.functions[self.function].unit()];
        self.tree().times_declared(name) == 1
            && !self.has_local_name(name)
            && !unit.file_scope_names.contains(&name)
            && !self.program.added_names.contains(&name)
    }

    /// Moves a declaration to the top of the function, under a new name if need be. Its initializer stays where it was.
    pub fn lift_declaration(&mut self, var: VarId) {
        let Some(stmt) = self.tree().declaration(var) else { return };
        if !super::may_undeclare(self.program, &self[var]) || self.tree().block_of(self, stmt).is_none() {
            return self.refuse(self[stmt].span, format!("`{}` must keep its declaration", self[var].name));
        }
        let own = self[var].name;
        let name = if self.is_unique(own) { own } else { self.fresh_name(own.as_str()) };
        self.change_var(var, |var| (var.name, var.ty, var.written) = (name, var.ty.unqualified(), None));
        self.undeclare(var, var);
        self.declare_at_top(var);
    }

    /// For a variable that gains a storage class.
    pub(super) fn check_storage_class(&mut self, var: VarId, new: &Var, at: Span) {
        let program = self.program;
        let is_editable = match self.tree().declaration(var) {
            Some(stmt) => program.may_edit(self, stmt),
            None => !self.params.contains(&var) || has_plain_parameters(program, self.function),
        };
        let needs_address =
            new.register && (self.base.locals().is_address_taken(var) || may_quote_address(program, new));
        if !is_editable
            || needs_address
            || new.written.as_ref().is_some_and(|written| may_clash(program, written))
        {
            self.refuse(at, format!("the declaration of `{}` cannot take a storage class", new.name));
        }
    }
}

/// `va_start` takes no `register` parameter.
fn has_plain_parameters(program: &Program, function: FuncId) -> bool {
    let own = &program.functions[function];
    let is_own = |&span: &Span| program.source(span.unit).spelling(span) == Spelling::Own;
    !program.globals[own.global].ty.signature().is_some_and(|signature| signature.variadic)
        && own.definition.head.as_ref().is_some_and(|head| head.params.iter().all(is_own))
}

/// Whether the specifiers hold a word that does not go with a storage class.
fn may_clash(program: &Program, written: &Written) -> bool {
    let mut words = program.source(written.specifiers.unit).tokens(written.specifiers).iter();
    words.any(|word| matches!(word.text.as_str(), "auto" | "_Alignas" | "alignas" | "__extension__"))
}

/// `sizeof &x` would not compile.
fn may_quote_address(program: &Program, var: &Var) -> bool {
    let Some(quoted) = var.quoted else { return false };
    let mut definitions = program.functions.values().map(|function| function.definition.span);
    let Some(text) = definitions.find(|span| span.contains(quoted)) else { return true };
    let tokens = program
        .source(text.unit)
        .tokens(text)
        .iter()
        .map(|token| token.text)
        .filter(|text| !matches!(text.as_str(), "(" | "__extension__"));
    let may_name_it =
        |word: Name| word == var.name || matches!(word.as_str(), "_Generic" | "__builtin_choose_expr");
    tokens.clone().zip(tokens.skip(1)).any(|(first, second)| first == "&" && may_name_it(second))
}
