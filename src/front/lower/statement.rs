//! Statements (C17 6.8).

use super::Lowerer;
use crate::front::problem::{Problem, Result};
use crate::ir::{
    FuncId, InstId, IntKind, Name, Obstacle, Op, Span, Stmt, StmtId, StmtKind, Type, convert_int,
};
use lang_c::ast::{self, BlockItem, ForInitializer, Statement};
use lang_c::span::Node;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// A statement expression, by its first token; zero outside any.
type Region = u32;

/// What is known of the function that is being lowered.
#[derive(Default)]
pub struct Flow {
    /// Set within its body.
    pub function: Option<FuncId>,
    /// Set from its first token on.
    pub definition: Option<Span>,
    /// How many globals there were before its body.
    pub first_global: usize,
    pub held: Option<Obstacle>,
    pub no_inline: bool,
    /// Why it may be another function in another configuration.
    pub varies: Option<Obstacle>,
    region: Region,
    labels: FxHashMap<Name, Region>,
    /// The labels that are jumped to or have their address taken.
    label_uses: Vec<(Span, Region)>,
    break_target: Option<Region>,
    continue_target: Option<Region>,
    switch: Option<Switch>,
    /// The positions of dropped macro arguments that no statement stands for yet.
    dropped: BTreeSet<u32>,
}

struct Switch {
    region: Region,
    kind: IntKind,
    /// From the low end of each case to its high end.
    cases: BTreeMap<i128, i128>,
    has_default: bool,
}

impl Flow {
    pub fn of(function: FuncId, definition: Span, dropped: &[(u32, Name)], first_global: usize) -> Flow {
        let dropped = dropped.iter().map(|&(at, _)| at).filter(|&at| at > definition.start).collect();
        Flow {
            function: Some(function),
            definition: Some(definition),
            dropped,
            first_global,
            ..Flow::default()
        }
    }

    /// The function's text can be neither changed nor copied.
    pub fn keep_text(&mut self, at: Span, reason: &str) {
        self.held.get_or_insert_with(|| Obstacle { at, reason: reason.to_owned() });
        self.stay_apart();
    }

    /// The function needs a frame of its own.
    pub fn stay_apart(&mut self) {
        self.no_inline = true;
    }

    pub fn use_label(&mut self, name: Span) {
        self.label_uses.push((name, self.region));
    }

    fn take_dropped(&mut self, span: Span) -> bool {
        let found: Vec<u32> = self.dropped.range(span.start..span.end.max(span.start)).copied().collect();
        found.iter().filter(|at| self.dropped.remove(at)).count() > 0
    }

    fn check_jump(&self, target: Option<Region>, at: Span, otherwise: &str) -> Result<()> {
        match target {
            Some(region) if region == self.region => Ok(()),
            Some(_) => Err(crosses_expression(at)),
            None => Err(Problem::invalid(at, otherwise)),
        }
    }
}

fn crosses_expression(at: Span) -> Box<Problem> {
    Problem::unsupported(at, "a jump enters or leaves a statement expression")
}

impl Lowerer<'_> {
    pub(super) fn statement_of(&mut self, kind: StmtKind, span: Span) -> StmtId {
        let stmt = self.body.stmts.push(Stmt { kind, span, original: None });
        let declared_here = self.body.local_names.iter_mut().rev().take_while(|local| local.stmt.is_none());
        declared_here.for_each(|local| local.stmt = Some(stmt));
        stmt
    }

    /// The contents of braces, in the current scope.
    pub(super) fn block_items(&mut self, items: &[Node<BlockItem>], braces: Span) -> Result<StmtKind> {
        let mut stmts = Vec::new();
        for item in items {
            let span = self.with_leading_decorations(self.span(item));
            let lowered = match &item.node {
                BlockItem::Statement(statement) => {
                    self.labelled_statement(statement, &mut stmts)?;
                    continue;
                }
                BlockItem::Declaration(declaration) => self.declaration(&declaration.node, span)?,
                BlockItem::StaticAssert(assertion) => {
                    self.static_assertion(&assertion.node)?;
                    vec![self.statement_of(StmtKind::Verbatim(Vec::new()), span)]
                }
            };
            self.stand_for_dropped_text(span, &mut stmts);
            stmts.extend(lowered);
        }
        if self.flow.region == 0 {
            self.stand_for_dropped_text(Span { start: braces.end - 1, ..braces }, &mut stmts);
        }
        Ok(StmtKind::Block { stmts, braced: true })
    }

    fn stand_for_dropped_text(&mut self, span: Span, stmts: &mut Vec<StmtId>) {
        if self.flow.take_dropped(span) {
            let empty = Span { end: span.start, ..span };
            let marker = self.emit(Op::DroppedText, Type::VOID, empty);
            stmts.push(self.statement_of(StmtKind::Eval(marker), empty));
        }
    }

    fn labelled_statement(&mut self, mut node: &Node<Statement>, stmts: &mut Vec<StmtId>) -> Result<()> {
        while let Statement::Labeled(labelled) = &node.node {
            let label = self.with_leading_decorations(self.span(&labelled.node.label));
            let span = Span { end: label.end + 1, ..label };
            let kind = self.label(&labelled.node.label.node, span)?;
            stmts.push(self.statement_of(kind, span));
            node = &labelled.node.statement;
        }
        // The `;` made up after a label that ends a block has no tokens.
        if !self.span(node).is_empty() {
            let span = self.with_leading_decorations(self.span(node));
            let kind = self.statement(node, span)?;
            self.stand_for_dropped_text(span, stmts);
            stmts.push(self.statement_of(kind, span));
        }
        Ok(())
    }

    /// The arm of an `if`, or the body of a loop or `switch`.
    fn sub_block(&mut self, node: &Node<Statement>) -> Result<StmtId> {
        let span = self.with_leading_decorations(self.span(node));
        if matches!(node.node, Statement::Compound(_)) && span == self.span(node) {
            let block = self.statement(node, span)?;
            return Ok(self.statement_of(block, span));
        }
        if self.text.before(span.end) == ":" {
            return Err(Problem::invalid(span, "a label needs a statement"));
        }
        let mut stmts = Vec::new();
        self.scopes.enter();
        self.labelled_statement(node, &mut stmts)?;
        self.scopes.leave();
        Ok(self.statement_of(StmtKind::Block { stmts, braced: false }, span))
    }

    fn statement(&mut self, node: &Node<Statement>, span: Span) -> Result<StmtKind> {
        self.scopes.enter();
        let kind = match &node.node {
            Statement::Compound(items) => {
                if self.span(node) != span {
                    self.flow.keep_text(span, "a block has an attribute");
                }
                self.block_items(items, span)?
            }
            Statement::Expression(None) => StmtKind::Empty,
            Statement::Expression(Some(expression)) => StmtKind::Eval(self.value(expression)?),
            Statement::If(branch) => StmtKind::If {
                condition: self.condition(&branch.node.condition)?,
                then: self.sub_block(&branch.node.then_statement)?,
                otherwise: branch.node.else_statement.as_ref().map(|arm| self.sub_block(arm)).transpose()?,
            },
            Statement::Switch(switch) => self.switch(&switch.node)?,
            Statement::While(repeat) => StmtKind::While {
                condition: self.condition(&repeat.node.expression)?,
                body: self.loop_body(&repeat.node.statement)?,
            },
            Statement::DoWhile(repeat) => self.do_while(&repeat.node)?,
            Statement::For(repeat) => self.for_loop(&repeat.node)?,
            Statement::Goto(label) => {
                self.flow.use_label(self.span(label));
                StmtKind::Goto(self.name(label))
            }
            Statement::Continue => {
                self.flow.check_jump(self.flow.continue_target, span, "`continue` outside a loop")?;
                StmtKind::Continue
            }
            Statement::Break => {
                self.flow.check_jump(self.flow.break_target, span, "`break` outside a loop or `switch`")?;
                StmtKind::Break
            }
            Statement::Return(value) => self.leave(value.as_deref(), self.span(node))?,
            Statement::Labeled(_) | Statement::Asm(_) => {
                return Err(Problem::invalid(span, "expected a statement"));
            }
        };
        self.scopes.leave();
        Ok(kind)
    }

    /// `return`, or the `goto *` that was respelled as one.
    fn leave(&mut self, value: Option<&Node<ast::Expression>>, span: Span) -> Result<StmtKind> {
        self.flow.check_jump(Some(0), span, "")?;
        let result = self.body.result.clone();
        let Some(value) = value else {
            if !result.is_void() {
                self.doubt(span, "`return` needs a value here");
            }
            return Ok(StmtKind::Return(None));
        };
        let value = self.value(value)?;
        if self.text.at(span.start) == "goto" {
            return match self.ty(value).is_pointer() {
                true => Ok(StmtKind::GotoIndirect(value)),
                false => Err(Problem::invalid(span, "`goto *` needs a pointer")),
            };
        }
        if result.is_void() && !self.ty(value).is_void() {
            return Err(Problem::invalid(span, "a `void` function returns a value"));
        }
        Ok(StmtKind::Return(Some(if result.is_void() { value } else { self.assignable(value, &result)? })))
    }

    fn loop_body(&mut self, node: &Node<Statement>) -> Result<StmtId> {
        let outer = (self.flow.break_target, self.flow.continue_target);
        (self.flow.break_target, self.flow.continue_target) =
            (Some(self.flow.region), Some(self.flow.region));
        let body = self.sub_block(node)?;
        (self.flow.break_target, self.flow.continue_target) = outer;
        Ok(body)
    }

    fn do_while(&mut self, node: &ast::DoWhileStatement) -> Result<StmtKind> {
        let body = self.loop_body(&node.statement)?;
        let condition = self.condition(&node.expression)?;
        // A macro's `do ... while (0)` is no loop in any configuration.
        let Span { start, end, .. } = self.body[condition].span;
        let macro_at = |at: u32| self.text.source.from_macro_body(at);
        if end == start + 1 && self.text.at(start) == "0" && macro_at(start) == macro_at(start - 2) {
            self.body[condition].op = Op::Int(0);
        }
        Ok(StmtKind::DoWhile { body, condition })
    }

    fn for_loop(&mut self, node: &ast::ForStatement) -> Result<StmtKind> {
        let span = self.with_leading_decorations(self.span(&node.initializer));
        let init = match &node.initializer.node {
            ForInitializer::Empty => Vec::new(),
            ForInitializer::Expression(expression) => {
                let value = self.value(expression)?;
                let span = Span { end: self.body[value].outer.end + 1, ..span };
                vec![self.statement_of(StmtKind::Eval(value), span)]
            }
            ForInitializer::Declaration(declaration) => self.declaration(&declaration.node, span)?,
            ForInitializer::StaticAssert(_) => vec![self.statement_of(StmtKind::Verbatim(Vec::new()), span)],
        };
        if init.iter().any(|&stmt| !matches!(self.body[stmt].kind, StmtKind::Eval(_))) {
            return Err(Problem::invalid(span, "a `for` may declare only variables"));
        }
        Ok(StmtKind::For {
            init,
            condition: node.condition.as_ref().map(|condition| self.condition(condition)).transpose()?,
            step: node.step.as_ref().map(|step| self.value(step)).transpose()?,
            body: self.loop_body(&node.statement)?,
        })
    }

    fn switch(&mut self, node: &ast::SwitchStatement) -> Result<StmtKind> {
        let value = self.value(&node.expression)?;
        let value = self.promote(value);
        let Some(kind) = self.ty(value).as_int() else {
            return Err(self.mistyped(&[value], "`switch` needs an integer"));
        };
        let region = self.flow.region;
        let outer_switch =
            self.flow.switch.replace(Switch { region, kind, cases: BTreeMap::new(), has_default: false });
        let outer_break = self.flow.break_target.replace(region);
        let body = self.sub_block(&node.statement)?;
        (self.flow.switch, self.flow.break_target) = (outer_switch, outer_break);
        Ok(StmtKind::Switch { value, body })
    }

    fn label(&mut self, label: &ast::Label, span: Span) -> Result<StmtKind> {
        let range = match label {
            ast::Label::Identifier(name) => {
                let name = self.name(name);
                return match self.flow.labels.insert(name, self.flow.region) {
                    None => Ok(StmtKind::Label(name)),
                    Some(_) => Err(Problem::invalid(span, format!("the label `{name}` is defined twice"))),
                };
            }
            ast::Label::Default => None,
            ast::Label::Case(value) => Some([self.required_constant(value)?; 2]),
            ast::Label::CaseRange(range) => {
                Some([self.required_constant(&range.node.low)?, self.required_constant(&range.node.high)?])
            }
        };
        let target = self.flow.switch.as_ref().map(|switch| switch.region);
        self.flow.check_jump(target, span, "this label is outside any `switch`")?;
        let duplicate = || Problem::invalid(span, "the `switch` has this label already");
        let switch = self.flow.switch.as_mut().ok_or_else(duplicate)?;
        let Some([first, last]) = range else {
            return if std::mem::replace(&mut switch.has_default, true) {
                Err(duplicate())
            } else {
                Ok(StmtKind::Default)
            };
        };
        let converted = |value: i128| convert_int(&self.program.target, value, switch.kind);
        let Some((low, high)) =
            converted(first.value).zip(converted(last.value)).filter(|(low, high)| low <= high)
        else {
            return Err(Problem::unsupported(span, "a range of cases is empty"));
        };
        if switch.cases.range(..=high).next_back().is_some_and(|(_, &earlier_high)| earlier_high >= low) {
            return Err(duplicate());
        }
        switch.cases.insert(low, high);
        Ok(StmtKind::Case { low, high, symbolic: first.symbolic || last.symbolic })
    }

    pub(super) fn check_labels(&self) -> Result<()> {
        for &(at, region) in &self.flow.label_uses {
            let name = self.text.name(at.start);
            match self.flow.labels.get(&name) {
                None => return Err(Problem::invalid(at, format!("there is no label `{name}`"))),
                Some(&home) if home != region => return Err(crosses_expression(at)),
                Some(_) => {}
            }
        }
        Ok(())
    }

    /// GNU `({ ... })`.
    pub(super) fn statement_expression(&mut self, node: &Node<Statement>) -> Result<InstId> {
        let braces = self.span(node);
        let (Statement::Compound(items), Some(_)) = (&node.node, self.flow.function) else {
            return Err(Problem::invalid(braces, "a statement expression needs braces and a function"));
        };
        let outer = std::mem::replace(&mut self.flow.region, braces.start);
        self.scopes.enter();
        let block = self.block_items(items, braces);
        self.flow.region = outer;
        let block = self.statement_of(block?, braces);
        self.scopes.leave();
        let mut kinds = self.body.block(block).iter().rev().map(|&stmt| &self.body[stmt].kind);
        let ty = match (kinds.next(), kinds.next()) {
            (Some(&StmtKind::Eval(value)), _) => self.ty(value).clone(),
            // Some compilers look past a stray `;` for the value.
            (Some(StmtKind::Empty), Some(&StmtKind::Eval(value))) if !self.ty(value).is_void() => {
                return Err(Problem::unsupported(
                    braces,
                    "a statement expression ends with an empty statement",
                ));
            }
            _ => Type::VOID,
        };
        Ok(self.emit(
            Op::Statements(block),
            ty,
            Span { start: braces.start - 1, end: braces.end + 1, ..braces },
        ))
    }
}
