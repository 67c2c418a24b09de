//! Initializers (C17 6.7.9), flattened to one path and one value for each member that they name.
//!
//! A cursor stands on the next subobject of the braces being read. A designator moves it, an expression that does
//! not fit an aggregate takes it down to the first member (brace elision), and a full aggregate takes it back up.

use super::Lowerer;
use crate::front::problem::{Problem, Result};
use crate::ir::{Designator, InstId, Length, Op, Span, Type, TypeKind};
use lang_c::ast::{self, Expression, Initializer, InitializerListItem};
use lang_c::span::Node;
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Default)]
struct Flattened {
    paths: Vec<Vec<Designator>>,
    values: Vec<InstId>,
    /// The path to the cursor, and the aggregate that each step of it goes into.
    path: Vec<Designator>,
    containers: Vec<Type>,
    /// One more than the highest index of the outermost array.
    length: u64,
    /// A designator was used, so an item may override an earlier one.
    is_designated: bool,
    /// Each subobject that was set whole by inner braces, and how many values there were before.
    braced: Vec<(Vec<Designator>, usize)>,
}

impl Flattened {
    fn enter(&mut self, container: Type, step: Designator) {
        self.containers.push(container);
        self.path.push(step);
    }

    fn return_to(&mut self, depth: usize) {
        self.path.truncate(depth);
        self.containers.truncate(depth);
    }

    fn note_length(&mut self) {
        if let Some(&(Designator::Element(last) | Designator::Range(_, last))) = self.path.first() {
            self.length = self.length.max(last.saturating_add(1));
        }
    }
}

impl Lowerer<'_> {
    /// Also returns the type, whose length the initializer may have given.
    pub(super) fn initializer(&mut self, ty: &Type, node: &Node<Initializer>) -> Result<(InstId, Type)> {
        let mut span = self.span(node);
        span.start += u32::from(self.text.at(span.start) == "=");
        match &node.node {
            Initializer::List(items) => self.braced_initializer(ty, items, span),
            Initializer::Expression(expression) => {
                let value = self.expression(expression)?;
                if self.fills_array(value, ty) {
                    return Ok((value, with_length(ty, self.string_length(value))));
                }
                if ty.is_array() {
                    return Err(Problem::invalid(span, "an array needs braces or a string"));
                }
                let value = self.rvalue(value)?;
                Ok((self.assignable(value, ty)?, ty.clone()))
            }
        }
    }

    pub(super) fn braced_initializer(
        &mut self,
        ty: &Type,
        items: &[Node<InitializerListItem>],
        braces: Span,
    ) -> Result<(InstId, Type)> {
        if ty.is_array() && ty.is_variably_modified() || !ty.is_array() && !self.is_complete(ty) {
            return Err(Problem::invalid(braces, "an object of this type cannot be initialized"));
        }
        let mut flat = Flattened::default();
        self.fill(ty, items, &mut flat)?;
        if flat.is_designated && self.overrides_part(ty, &flat) {
            return Err(Problem::unsupported(braces, "an initializer overrides part of itself"));
        }
        let ty = with_length(ty, flat.length);
        let aggregate = Op::Aggregate { paths: flat.paths.into(), values: flat.values.into() };
        Ok((self.emit(aggregate, ty.unqualified(), braces), ty))
    }

    fn fills_array(&self, value: InstId, ty: &Type) -> bool {
        let rank = |array: &Type| array.element().and_then(Type::as_int).map(|kind| kind.rank());
        matches!(self.body[value].op, Op::String(_)) && rank(ty) == rank(self.ty(value))
    }

    fn string_length(&self, string: InstId) -> u64 {
        if let Op::String(units) = &self.body[string].op { units.len() as u64 } else { 0 }
    }

    /// Reads one pair of braces, for the object at the cursor.
    fn fill(&mut self, ty: &Type, items: &[Node<InitializerListItem>], flat: &mut Flattened) -> Result<()> {
        let depth = flat.path.len();
        // The `0` made up in `(T){}` has no tokens.
        let items = if items.first().is_some_and(|first| self.span(first).is_empty()) { &[] } else { items };
        if let [only] = items
            && only.node.designation.is_empty()
            && (self.first_step(ty).is_none() || is_string_for(ty, &only.node.initializer.node))
        {
            return self.fill_subobject(ty.clone(), &only.node.initializer, flat);
        }
        for (position, item) in items.iter().enumerate() {
            let has_room = if !item.node.designation.is_empty() {
                flat.return_to(depth);
                self.designate(ty, &item.node.designation, flat)?;
                true
            } else if position == 0 {
                self.first_step(ty).map(|step| flat.enter(ty.clone(), step)).is_some()
            } else {
                self.advance(depth, flat)
            };
            let Some(subobject) = self.at_cursor(flat).filter(|_| has_room) else {
                return Err(match ty.kind {
                    TypeKind::Foreign(_) => Problem::unsupported(self.span(item), "it initializes a vector"),
                    _ => Problem::invalid(self.span(item), "there are too many initializers"),
                });
            };
            flat.note_length();
            self.fill_subobject(subobject, &item.node.initializer, flat)?;
        }
        flat.return_to(depth);
        Ok(())
    }

    fn fill_subobject(&mut self, mut ty: Type, node: &Node<Initializer>, flat: &mut Flattened) -> Result<()> {
        let expression = match &node.node {
            Initializer::Expression(expression) => expression,
            Initializer::List(items) => {
                if flat.is_designated {
                    flat.braced.push((flat.path.clone(), flat.values.len()));
                }
                return self.fill(&ty, items, flat);
            }
        };
        let mut value = self.expression(expression)?;
        while !self.fills_array(value, &ty) {
            if !ty.is_array() && (ty.as_record().is_none() || ty.kind == self.ty(value).kind) {
                value = self.rvalue(value)?;
                value = self.assignable(value, &ty)?;
                break;
            }
            let is_open = matches!(ty.kind, TypeKind::Array(_, Length::Unknown));
            let step = self.first_step(&ty).filter(|_| !is_open);
            let unbounded =
                || Problem::unsupported(self.span(node), "an empty or open-ended member lacks its braces");
            flat.enter(ty, step.ok_or_else(unbounded)?);
            ty = self.at_cursor(flat).ok_or_else(unbounded)?;
        }
        if flat.path.is_empty() {
            flat.length = self.string_length(value);
        }
        flat.paths.push(flat.path.clone());
        flat.values.push(value);
        Ok(())
    }

    fn at_cursor(&self, flat: &Flattened) -> Option<Type> {
        self.step_into(flat.containers.last()?, *flat.path.last()?).cloned()
    }

    fn step_into<'t>(&'t self, container: &'t Type, step: Designator) -> Option<&'t Type> {
        match step {
            Designator::Field(position) => {
                self.program.fields(container).get(position as usize).map(|field| &field.ty)
            }
            Designator::Element(_) | Designator::Range(..) => container.element(),
        }
    }

    fn first_step(&self, ty: &Type) -> Option<Designator> {
        self.step_from(ty, 0)
    }

    /// The first element or member at `from` or after it that takes an initializer.
    fn step_from(&self, container: &Type, from: u64) -> Option<Designator> {
        match container.kind {
            TypeKind::Array(_, Length::Fixed(length)) if from >= length => None,
            TypeKind::Array(..) => Some(Designator::Element(from)),
            _ => {
                let mut rest = self.program.fields(container).iter().enumerate().skip(from as usize);
                let (position, _) = rest.find(|(_, field)| field.name.is_some() || field.bits.is_none())?;
                Some(Designator::Field(position as u32))
            }
        }
    }

    fn is_union(&self, ty: &Type) -> bool {
        ty.as_record().is_some_and(|record| self.program.records[record].is_union)
    }

    /// Moves to the next subobject within the braces at `depth`, if there is one.
    fn advance(&self, depth: usize, flat: &mut Flattened) -> bool {
        while flat.path.len() > depth {
            let (Some(step), Some(container)) = (flat.path.pop(), flat.containers.pop()) else { break };
            let last = match step {
                Designator::Field(position) => position.into(),
                Designator::Element(last) | Designator::Range(_, last) => last,
            };
            if let Some(next) =
                self.step_from(&container, last.saturating_add(1)).filter(|_| !self.is_union(&container))
            {
                flat.enter(container, next);
                return true;
            }
        }
        false
    }

    fn designate(&mut self, ty: &Type, list: &[Node<ast::Designator>], flat: &mut Flattened) -> Result<()> {
        flat.is_designated = true;
        let mut container = ty.clone();
        for designator in list {
            let at = self.span(designator);
            let steps = match &designator.node {
                ast::Designator::Member(name) => self
                    .member_path(&container, self.span(name))?
                    .into_iter()
                    .map(Designator::Field)
                    .collect(),
                ast::Designator::Index(index) => {
                    vec![Designator::Element(self.designated_index(&container, index)?)]
                }
                ast::Designator::Range(range) => {
                    let first = self.designated_index(&container, &range.node.from)?;
                    let last = self.designated_index(&container, &range.node.to)?;
                    if first > last {
                        return Err(Problem::invalid(at, "the range is empty"));
                    }
                    vec![Designator::Range(first, last)]
                }
            };
            for step in steps {
                flat.enter(container, step);
                container =
                    self.at_cursor(flat).ok_or_else(|| Problem::invalid(at, "there is no such member"))?;
            }
        }
        Ok(())
    }

    fn designated_index(&mut self, array: &Type, node: &Node<Expression>) -> Result<u64> {
        let index = u64::try_from(self.required_constant(node)?.value).ok();
        let index = index.filter(|&index| array.is_array() && self.step_from(array, index).is_some());
        index.ok_or_else(|| Problem::invalid(self.span(node), "the index is outside the array"))
    }

    /// Whether storing the values in order would be wrong: inner braces and another member of a union both erase
    /// what an earlier item set, and compilers differ on changing part of a value that was given whole.
    fn overrides_part(&self, ty: &Type, flat: &Flattened) -> bool {
        let has_range = flat.paths.iter().flatten().any(|step| matches!(step, Designator::Range(..)));
        // With ranges about, take any two elements of an array to be the same one.
        let key = |path: &[Designator]| -> Vec<Designator> {
            let blurred = |&step: &Designator| match step {
                Designator::Element(_) | Designator::Range(..) if has_range => Designator::Element(0),
                _ => step,
            };
            path.iter().map(blurred).collect()
        };
        // For each subobject: the first value inside it, and the step that this takes from there.
        let mut first: FxHashMap<Vec<Designator>, (usize, Option<Designator>)> = FxHashMap::default();
        for (position, path) in flat.paths.iter().enumerate() {
            let (path, mut container) = (key(path), ty);
            for depth in 0..=path.len() {
                let step = path.get(depth).copied();
                let (_, earlier) = *first.entry(path[..depth].to_vec()).or_insert((position, step));
                if earlier != step && (earlier.is_none() || self.is_union(container)) {
                    return true;
                }
                container = step.and_then(|step| self.step_into(container, step)).unwrap_or(container);
            }
        }
        flat.braced
            .iter()
            .any(|(path, before)| first.get(&key(path)).is_some_and(|(position, _)| position < before))
    }
}

/// As in `char s[] = { "text" }`.
fn is_string_for(ty: &Type, item: &Initializer) -> bool {
    let is_string =
        matches!(item, Initializer::Expression(value) if matches!(value.node, Expression::StringLiteral(_)));
    is_string && ty.element().is_some_and(Type::is_int)
}

fn with_length(ty: &Type, length: u64) -> Type {
    match &ty.kind {
        TypeKind::Array(element, Length::Unknown) => {
            Type::new(TypeKind::Array(Arc::clone(element), Length::Fixed(length)))
        }
        _ => ty.clone(),
    }
}
