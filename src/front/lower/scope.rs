//! What names mean at the current point.

use crate::ir::{GlobalId, Name, RecordId, Span, Type, VarId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[derive(Clone, Debug)]
pub enum Symbol {
    Var(VarId),
    /// With the type that the declarations in scope give it.
    Global(GlobalId, Type),
    Typedef(Type),
    Enumerator(i128, Type),
    /// Its declaration could not be lowered.
    Unread,
}

#[derive(Clone, Debug)]
pub enum Tag {
    /// With its first declaration.
    Record(RecordId, Span),
    Enum(Type),
}

/// One name space. Each name has its meanings, innermost last, with the depth of the scope that gave them.
struct Bindings<T> {
    meanings: FxHashMap<Name, SmallVec<[(usize, T); 1]>>,
    /// The names bound in inner scopes, in order, with their depths.
    inner: Vec<(usize, Name)>,
}

impl<T> Default for Bindings<T> {
    fn default() -> Self {
        Bindings { meanings: FxHashMap::default(), inner: Vec::new() }
    }
}

impl<T> Bindings<T> {
    fn get(&self, name: Name) -> Option<&(usize, T)> {
        self.meanings.get(&name)?.last()
    }

    fn bind(&mut self, name: Name, depth: usize, meaning: T) {
        let meanings = self.meanings.entry(name).or_default();
        if meanings.last().is_some_and(|(bound_at, _)| *bound_at == depth) {
            meanings.pop();
        } else if depth > 0 {
            self.inner.push((depth, name));
        }
        meanings.push((depth, meaning));
    }

    fn return_to(&mut self, depth: usize) {
        while let Some((_, name)) = self.inner.pop_if(|(bound_at, _)| *bound_at > depth) {
            self.meanings.entry(name).or_default().pop();
        }
    }

    fn at_file_scope(&self) -> impl Iterator<Item = (Name, &T)> {
        self.meanings.iter().filter_map(|(name, meanings)| Some((*name, &meanings.first()?.1)))
    }
}

#[derive(Default)]
pub struct Scopes {
    /// Zero at file scope.
    depth: usize,
    ordinary: Bindings<Symbol>,
    tags: Bindings<Tag>,
}

impl Scopes {
    pub fn is_file_scope(&self) -> bool {
        self.depth == 0
    }

    pub fn enter(&mut self) {
        self.depth += 1;
    }

    pub fn leave(&mut self) {
        self.return_to(self.depth - 1);
    }

    pub fn leave_all(&mut self) {
        self.return_to(0);
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    pub fn return_to(&mut self, depth: usize) {
        self.depth = depth;
        self.ordinary.return_to(depth);
        self.tags.return_to(depth);
    }

    pub fn bind(&mut self, name: Name, symbol: Symbol) {
        self.ordinary.bind(name, self.depth, symbol);
    }

    pub fn lookup(&self, name: Name) -> Option<&Symbol> {
        self.ordinary.get(name).map(|(_, symbol)| symbol)
    }

    /// What a name means in the innermost scope itself.
    pub fn lookup_here(&self, name: Name) -> Option<&Symbol> {
        self.ordinary.get(name).filter(|(depth, _)| *depth == self.depth).map(|(_, symbol)| symbol)
    }

    pub fn bind_tag(&mut self, name: Name, tag: Tag) {
        self.tags.bind(name, self.depth, tag);
    }

    pub fn tag(&self, name: Name) -> Option<&Tag> {
        self.tags.get(name).map(|(_, tag)| tag)
    }

    pub fn tag_here(&self, name: Name) -> Option<&Tag> {
        self.tags.get(name).filter(|(depth, _)| *depth == self.depth).map(|(_, tag)| tag)
    }

    /// Whether an inner scope gives the name a meaning, as an ordinary identifier or as a tag.
    pub fn is_local(&self, name: Name) -> bool {
        self.ordinary.get(name).is_some_and(|(depth, _)| *depth > 0)
            || self.tags.get(name).is_some_and(|(depth, _)| *depth > 0)
    }

    pub fn typedefs(&self) -> impl Iterator<Item = (Name, (Type, Span))> + '_ {
        self.ordinary.at_file_scope().filter_map(|(name, symbol)| match symbol {
            Symbol::Typedef(ty) => Some((name, (ty.clone(), ty.alias.as_ref()?.declared))),
            _ => None,
        })
    }

    pub fn record_tags(&self) -> impl Iterator<Item = (Name, (RecordId, Span))> + '_ {
        self.tags.at_file_scope().filter_map(|(name, tag)| match tag {
            Tag::Record(record, declared) => Some((name, (*record, *declared))),
            Tag::Enum(_) => None,
        })
    }
}
