//! Which declarations can take a storage class, and the edits that give them one.

use crate::ir::{Body, Editor, Op, Reason, Span, Spelling, StmtId, StmtKind, Var, VarId};
use crate::passes::Goal;
use crate::passes::motion::{Builder, Survey};
use crate::passes::shared::{delete_statement, is_always_same_type, is_declaration};
use rustc_hash::FxHashSet;

/// In one message.
pub const MOST_NAMED: usize = 6;

pub struct Declarations<'s> {
    survey: &'s Survey<'s>,
    /// The function's first declarations.
    top: FxHashSet<StmtId>,
}

impl<'s> Declarations<'s> {
    pub fn of(survey: &'s Survey<'s>) -> Declarations<'s> {
        let body = survey.body;
        let heads =
            |stmt: &StmtId| is_declaration(body, *stmt) || matches!(body[*stmt].kind, StmtKind::Comment(_));
        Declarations { survey, top: body.block(body.root).iter().copied().take_while(heads).collect() }
    }

    /// A variable that is set once and read once is hardly worth a word, and still less the expansion of a macro.
    pub fn is_worth_marking(&self, var: VarId, gain: f64) -> bool {
        let survey @ Survey { program, body, tree, costs, .. } = self.survey;
        let stmt = tree.declaration(var);
        let runs = stmt.map_or(1.0, |stmt| survey.weight_before(stmt)).min(1.0);
        let is_in_macro = stmt.is_some_and(|stmt| program.spelling(body, stmt) != Spelling::Own);
        let least = if is_in_macro && survey.goal == Goal::Speed { 0.1 } else { runs * 0.5 };
        gain > least * f64::from(costs.local)
            && self.can_mark(var)
            && (!costs.registers.top_level_only || self.is_at_top(var) || self.can_lift(var))
    }

    pub fn can_mark(&self, var: VarId) -> bool {
        let Survey { program, function, body, tree, .. } = self.survey;
        let is_editable = match tree.declaration(var) {
            Some(stmt) => program.may_edit(body, stmt),
            None => {
                let own = &program.functions[*function];
                let is_variadic = program.globals[own.global].ty.signature().is_some_and(|all| all.variadic);
                let is_own = |&span: &Span| program.source(span.unit).spelling(span) == Spelling::Own;
                !is_variadic
                    && own.definition.head.as_ref().is_some_and(|head| head.params.iter().all(is_own))
            }
        };
        let specifiers = body[var].written.as_ref().map(|written| written.specifiers);
        let mut words = specifiers.into_iter().flat_map(|span| program.source(span.unit).tokens(span));
        let clashes =
            words.any(|word| matches!(word.text.as_str(), "auto" | "_Alignas" | "alignas" | "__extension__"));
        is_editable && !clashes && !self.may_quote_address(var)
    }

    /// `sizeof &x` would not compile.
    fn may_quote_address(&self, var: VarId) -> bool {
        let Survey { program, body, .. } = self.survey;
        let Some(quoted) = body[var].quoted else { return false };
        let mut definitions = program.functions.values().map(|function| function.definition.span);
        let Some(text) = definitions.find(|span| span.contains(quoted)) else { return true };
        let tokens =
            program.source(text.unit).tokens(text).iter().map(|token| token.text).filter(|text| *text != "(");
        tokens.clone().zip(tokens.skip(1)).any(|(first, second)| first == "&" && second == body[var].name)
    }

    fn is_at_top(&self, var: VarId) -> bool {
        self.survey.tree.declaration(var).is_none_or(|stmt| self.top.contains(&stmt))
    }

    /// Whether a declaration can give way to an assignment, and the variable be renamed or declared elsewhere.
    pub fn can_lift(&self, var: VarId) -> bool {
        let survey @ Survey { program, body, tree, .. } = self.survey;
        let is_plain = |stmt: StmtId| {
            survey.is_open(stmt)
                && body.insts_in(stmt).all(|inst| !matches!(body[inst].op, Op::Aggregate { .. }))
        };
        tree.declaration(var).is_some_and(is_plain)
            && program.may_edit(body, body.root)
            && survey.can_declare(&body[var].ty.unqualified())
            && self.can_rename(var)
    }

    fn can_rename(&self, var: VarId) -> bool {
        let Survey { program, body, tree, .. } = self.survey;
        body[var].quoted.is_none()
            && tree.mentions(var).iter().all(|&place| program.may_edit_alike(body, place))
    }

    pub fn can_merge(&self, host: VarId, guest: VarId) -> bool {
        let Survey { program, body, tree, .. } = self.survey;
        // The analyses know where a parameter points.
        let can_host = match tree.declaration(host) {
            Some(_) => self.can_lift(host),
            None => body[host].ty.is_int() && self.can_rename(host),
        };
        // In one expression, C might not order the last use of one before the first of the other.
        let stmts =
            |var| tree.mentions(var).iter().map(|&place| tree.stmt_of(place)).chain(tree.declaration(var));
        let meet = || {
            let own: FxHashSet<StmtId> = stmts(host).collect();
            stmts(guest).any(|stmt| own.contains(&stmt))
        };
        is_always_same_type(program, &body[host].ty, &body[guest].ty)
            && body[host].ty.alias.as_ref().map(|alias| alias.name)
                == body[guest].ty.alias.as_ref().map(|alias| alias.name)
            && body[host].ty.unqualified() == body[host].ty
            && [host, guest].iter().all(|&var| !body[var].register && body[var].static_in.is_none())
            && can_host
            && self.can_lift(guest)
            && !meet()
    }

    /// Makes one register variable of several that are never needed together.
    pub fn merge(&self, builder: &mut Builder, editor: &mut Editor, sharers: &[VarId], score: u32) {
        let survey @ Survey { tree, .. } = self.survey;
        let (host, guests) = (sharers[0], &sharers[1..]);
        let mut names: Vec<&str> = sharers.iter().map(|&var| survey.body[var].name.as_str()).collect();
        names.dedup();
        let message = format!("Let {} share a register", listed(survey.body, sharers));
        let reason = Reason::new(name_span(survey, host), message)
            .because(name_span(survey, guests[0]), "their values are never needed at the same time");
        editor.step(reason, |body| {
            let name = builder.fresh_name(body, &names.join("_or_"));
            let (heir, gone) = match tree.declaration(host) {
                Some(_) => (body.vars.push(Var::new(name, body[host].ty.clone())), sharers),
                None => (host, guests),
            };
            (body[heir].name, body[heir].register, body[heir].register_score) = (name, true, score);
            for &var in gone {
                self.undeclare(builder, body, var, heir);
                tree.mentions(var).iter().for_each(|&place| body[place].op = Op::Var(heir));
            }
            // Last, so that it goes above the assignments that were initializers.
            if heir != host {
                builder.declare_at_top(body, heir);
            }
        });
    }

    /// Moves a declaration to the top of the function, and leaves its initializer where it was.
    pub fn lift(&self, builder: &mut Builder, body: &mut Body, var: VarId) {
        if self.survey.tree.declaration(var).is_none_or(|stmt| !builder.tree.holds(stmt)) {
            return;
        }
        if !self.survey.is_unique(body[var].name) {
            body[var].name = builder.fresh_name(body, body[var].name.as_str());
        }
        body[var].ty = body[var].ty.unqualified();
        body[var].written = None;
        self.undeclare(builder, body, var, var);
        builder.declare_at_top(body, var);
    }

    fn undeclare(&self, builder: &mut Builder, body: &mut Body, var: VarId, heir: VarId) {
        let Some(stmt) = self.survey.tree.declaration(var) else { return };
        let init = body.insts_in(stmt).nth(1);
        match init {
            Some(init) => {
                let assignment = body.assign(heir, init, body[stmt].span);
                builder.tree.splice(body, stmt, &[assignment]);
            }
            None => delete_statement(builder.program, body, &mut builder.tree, stmt),
        }
    }

    /// The variables of a `for`'s first clause cannot be declared apart, so either all get a register or none.
    pub fn whole_clauses(&self, mut chosen: Vec<VarId>) -> Vec<VarId> {
        let Survey { body, tree, .. } = self.survey;
        let all: FxHashSet<VarId> = chosen.iter().copied().collect();
        chosen.retain(|&var| {
            match tree.declaration(var).and_then(|stmt| tree.parent_stmt(stmt)).map(|stmt| &body[stmt].kind) {
                Some(StmtKind::For { init, .. }) => {
                    init.iter().all(|&stmt| body.declared_by(stmt).is_some_and(|var| all.contains(&var)))
                }
                _ => true,
            }
        });
        chosen
    }

    pub fn mark(&self, builder: &mut Builder, body: &mut Body, chosen: &[VarId]) {
        let Survey { tree, costs, .. } = self.survey;
        for &var in chosen {
            if costs.registers.top_level_only && !self.is_at_top(var) {
                self.lift(builder, body, var);
            }
            body[var].register = true;
        }
        let blocks: FxHashSet<StmtId> =
            chosen.iter().filter_map(|&var| tree.block_of(body, tree.declaration(var)?)).collect();
        blocks.into_iter().for_each(|block| gather(body, block));
    }
}

/// Sorts `int a, b, c;` so that it parts into no more declarations than it has storage classes.
pub fn gather(body: &mut Body, block: StmtId) {
    let mut stmts = body.block(block).to_vec();
    let is_bare = |stmt: StmtId| body.declared_by(stmt).is_some() && body.insts_in(stmt).nth(1).is_none();
    let is_written = |stmt: StmtId| body[stmt].original.is_some() && is_bare(stmt);
    for run in stmts.chunk_by_mut(|&a, &b| body[a].span == body[b].span && is_written(a) && is_written(b)) {
        let class =
            |stmt: StmtId| body.declared_by(stmt).map(|var| (body[var].register, body[var].static_in));
        let first = class(run[0]);
        run.sort_by_key(|&stmt| (class(stmt) != first, class(stmt)));
    }
    *body.block_mut(block) = stmts;
}

pub fn name_span(survey: &Survey, var: VarId) -> Span {
    let Survey { program, function, body, tree, .. } = survey;
    let own = &program.functions[*function].definition;
    let written = body[var].written.as_ref().map(|written| written.name);
    let mut known = written.into_iter().chain(tree.declaration(var).map(|stmt| body[stmt].span));
    known.find(|&span| own.span.contains(span) && !span.is_empty()).unwrap_or(own.name)
}

/// "`a`, `b` and `c`", or "`a`, `b` and 4 more".
pub fn listed(body: &Body, vars: &[VarId]) -> String {
    let mut names: Vec<String> =
        vars.iter().take(MOST_NAMED).map(|&var| format!("`{}`", body[var].name)).collect();
    if vars.len() > MOST_NAMED {
        names.push(format!("{} more", vars.len() - MOST_NAMED));
    }
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}
