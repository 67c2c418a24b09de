//! Which file-scope declarations a merged file keeps, and under which names.
//!
//! Units are taken in order. A declaration that an earlier unit has made already is dropped, and its names mean what
//! they mean there. Two declarations are the same if their tokens are, once each name is replaced by its new one and
//! each struct by its identity in the linked program. Any other private name that is taken gets the file's name
//! after it. External names stay.

use super::mentions::{Space, mentions, symbols_in_strings};
use super::prologue::{Provided, has_asm_label};
use super::{Edit, Part, hiding};
use crate::front::syntax::TagSpecifier;
use crate::front::syntax::split::{Kind, Piece};
use crate::ir::{Linkage, Name, Obstacle, Program, Quirk, RecordId, Span};
use crate::source::expand::quote;
use crate::source::macros::LATEST;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;

type Entity = (Space, Name);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Atom {
    Word(Name),
    Record(RecordId),
}

/// The file scope of the merged file.
struct Scope<'a> {
    program: &'a Program,
    prologue: &'a Part<'a>,
    /// Each definition's record, by the span of its specifier.
    definitions: FxHashMap<Span, RecordId>,
    /// What the prologue declares.
    system: FxHashSet<Entity>,
    taken: FxHashSet<Entity>,
    tags: FxHashMap<RecordId, Name>,
    /// The declarations and tagged specifiers written so far, with the names that they declare.
    written: FxHashMap<Vec<Atom>, Vec<Name>>,
    /// The external names that become `static`, with their new names.
    hidden: FxHashMap<Name, Name>,
    /// The file that defines each external name.
    defined: FxHashMap<Name, Name>,
}

/// One unit on its way into the scope.
struct Arrival<'a> {
    part: &'a Part<'a>,
    names: FxHashMap<Entity, Name>,
    edits: Vec<Edit>,
}

/// For each unit, sorted and disjoint edits.
pub fn edits(program: &Program, parts: &[Part], prologue: &Part) -> Result<Vec<Vec<Edit>>, Obstacle> {
    let mut scope = Scope::new(program, parts, prologue);
    let provided = Provided::by(prologue);
    // The prologue's structs keep their tags, even if a unit that comes first knows them only by name.
    let mut arrivals = Vec::new();
    for part in parts {
        let mut arrival = Arrival { part, names: FxHashMap::default(), edits: Vec::new() };
        let needed = part.outline.needed(&part.text);
        let covered = provided.covers(part, &needed);
        let mut kept = Vec::new();
        for (index, piece) in part.outline.pieces.iter().enumerate() {
            if covered[index] {
                scope.take_from_prologue(&mut arrival, piece);
            }
            match needed[index] && !covered[index] && !is_stand_in(part, piece) {
                true => kept.push(piece),
                false => arrival.edits.push((piece.span, String::new())),
            }
        }
        arrivals.push((arrival, kept));
    }
    arrivals.into_iter().map(|(arrival, kept)| scope.admit(arrival, &kept)).collect()
}

/// The C library gives some of its functions a body that the compiler may use in the place of a call.
fn is_stand_in(part: &Part, piece: &Piece) -> bool {
    piece.is_extern && piece.is_inline && part.text.source.is_system_header(piece.span)
}

/// The tags and enumerators of the enums that a span defines.
fn enum_names(part: &Part, span: Span) -> Vec<Entity> {
    let (text, mut names) = (&part.text, Vec::new());
    for TagSpecifier { tag, body, .. } in text.tag_specifiers(span).filter(|specifier| specifier.is_enum) {
        let Some(body) = body else { continue };
        names.extend(tag.map(|tag| (Space::Tag, text.name(tag))));
        let enumerators = text.list(text.inside(body.start));
        names.extend(enumerators.iter().map(|item| (Space::Ordinary, text.name(item.start))));
    }
    names
}

fn declarator_names<'p>(part: &'p Part, piece: &'p Piece) -> impl Iterator<Item = Entity> {
    piece.names.iter().map(|&at| (Space::Ordinary, part.text.name(at)))
}

impl<'a> Scope<'a> {
    fn new(program: &'a Program, parts: &[Part], prologue: &'a Part<'a>) -> Scope<'a> {
        let ordinary = prologue.outline.ordinary_names(&prologue.text).into_iter();
        let tags = prologue.outline.tags().map(|tag| (Space::Tag, tag));
        let system: FxHashSet<Entity> = ordinary.map(|name| (Space::Ordinary, name)).chain(tags).collect();

        let mut taken = system.clone();
        let externals = program.globals.values().filter(|global| global.linkage == Linkage::External);
        taken.extend(externals.map(|global| (Space::Ordinary, global.name)));
        // An opaque function may declare external names of its own.
        for function in program.functions.values().filter(|function| function.body.is_none()) {
            let unit = &program.units[function.unit()];
            let text = &parts[function.unit().as_u32() as usize].text;
            let names = text.names_in(function.definition.span).map(|at| text.name(at));
            let unknown = names.filter(|name| !unit.file_scope_names.contains(name));
            taken.extend(unknown.map(|name| (Space::Ordinary, name)));
        }
        let definitions = program
            .records
            .iter()
            .flat_map(|(id, record)| record.defined.iter().map(move |&span| (span, id)));
        let (tags, written, hidden, defined) = Default::default();
        let definitions = definitions.collect();
        let mut scope =
            Scope { program, prologue, definitions, system, taken, tags, written, hidden, defined };

        let mut hidden: Vec<Name> = hiding::hidden_names(program).into_iter().collect();
        hidden.sort();
        for name in hidden {
            let entity = (Space::Ordinary, name);
            let new = if scope.system.contains(&entity) { scope.allot(entity, "own") } else { name };
            scope.hidden.insert(name, new);
        }
        scope
    }

    /// The name itself if it is free, or else one that no unit uses for anything.
    fn allot(&mut self, (space, name): Entity, path: &str) -> Name {
        if self.taken.insert((space, name)) {
            return name;
        }
        let stem = Path::new(path).file_stem().unwrap_or_default().to_string_lossy();
        let stem = format!("{name}_{}", stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
        let sources =
            self.program.units.values().map(|unit| &*unit.source).chain([self.prologue.text.source]);
        let numbered = (2..).map(|number| Name::from(&format!("{stem}_{number}")));
        let mut unused = std::iter::once(Name::from(&stem))
            .chain(numbered)
            .filter(|&new| !sources.clone().any(|source| source.mentions(new)));
        unused.find(|&new| self.taken.insert((space, new))).unwrap_or(name)
    }

    fn bind_private(&mut self, arrival: &mut Arrival, entity: Entity) {
        if !arrival.names.contains_key(&entity) {
            let new = self.allot(entity, &arrival.part.text.source.path);
            arrival.names.insert(entity, new);
        }
    }

    fn record(&self, part: &Part, specifier: &TagSpecifier) -> Option<RecordId> {
        let tags = &self.program.units[specifier.span.unit].tags;
        match specifier.body {
            Some(_) => self.definitions.get(&specifier.span).copied(),
            None => tags.get(&part.text.name(specifier.tag?)).map(|&(record, _)| record),
        }
    }

    fn take_from_prologue(&mut self, arrival: &mut Arrival, piece: &Piece) {
        let part = arrival.part;
        let declared = declarator_names(part, piece).chain(enum_names(part, piece.head()));
        arrival.names.extend(declared.map(|entity| (entity, entity.1)));
        for specifier in part.text.tag_specifiers(piece.head()) {
            let Some(tag) = specifier.tag.map(|at| part.text.name(at)) else { continue };
            arrival.names.insert((Space::Tag, tag), tag);
            if let Some(record) = self.record(part, &specifier) {
                self.tags.insert(record, tag);
                self.written.extend(specifier.body.map(|_| (vec![Atom::Record(record)], Vec::new())));
            }
        }
    }

    fn admit(&mut self, mut arrival: Arrival, kept: &[&Piece]) -> Result<Vec<Edit>, Obstacle> {
        let source = arrival.part.text.source;
        let mut tags: Vec<_> = self.program.units[source.unit].tags.iter().collect();
        tags.sort_by_key(|(_, (_, declared))| *declared);
        for (&tag, &(record, _)) in tags {
            match self.tags.get(&record) {
                Some(&new) => _ = arrival.names.entry((Space::Tag, tag)).or_insert(new),
                None => {
                    self.bind_private(&mut arrival, (Space::Tag, tag));
                    self.tags.insert(record, arrival.names[&(Space::Tag, tag)]);
                }
            }
        }
        for piece in kept {
            match piece.kind {
                Kind::Pragma | Kind::Asm => {}
                _ => self.declaration(&mut arrival, piece)?,
            }
        }
        for piece in kept {
            arrival.rename_in(piece)?;
        }
        // What lies inside a deletion goes with it.
        let mut edits = arrival.edits;
        edits.sort_by_key(|(span, _)| (span.start, !span.is_empty(), std::cmp::Reverse(span.end)));
        let mut done = 0;
        edits.retain(|(span, _)| span.start >= done && span.end >= std::mem::replace(&mut done, span.end));
        Ok(edits)
    }

    /// A span's tokens, in a form that is the same wherever they mean the same.
    fn key(&self, arrival: &Arrival, span: Span) -> Vec<Atom> {
        let text = &arrival.part.text;
        let mut atoms: Vec<_> = (span.start..span.end).map(|at| Some(Atom::Word(text.name(at)))).collect();
        let index = |at: u32| (at - span.start) as usize;
        for (at, space, name) in mentions(arrival.part, span) {
            atoms[index(at)] = Some(Atom::Word(arrival.new_name((space, name))));
        }
        for specifier in text.tag_specifiers(span).filter(|specifier| span.contains(specifier.span)) {
            let Span { start, end, .. } = specifier.span;
            if let Some(record) =
                self.record(arrival.part, &specifier).filter(|_| atoms[index(start)].is_some())
            {
                atoms[index(start)..index(end)].fill(None);
                atoms[index(start)] = Some(Atom::Record(record));
            }
        }
        atoms.into_iter().flatten().collect()
    }

    /// If the key has been written, gives the entities the names that they have there.
    fn adopt(&self, arrival: &mut Arrival, key: &[Atom], entities: &[Entity]) -> bool {
        let names = self.written.get(key);
        arrival.names.extend(entities.iter().copied().zip(names.into_iter().flatten().copied()));
        names.is_some()
    }

    fn note_written(&mut self, arrival: &Arrival, key: Vec<Atom>, entities: &[Entity]) {
        self.written.insert(key, entities.iter().map(|&entity| arrival.new_name(entity)).collect());
    }

    fn declaration(&mut self, arrival: &mut Arrival, piece: &Piece) -> Result<(), Obstacle> {
        let (part, text) = (arrival.part, &arrival.part.text);
        let bodies: Vec<_> = text.tag_specifiers(piece.head()).filter(|it| it.body.is_some()).collect();
        let is_unwritten = |specifier: &TagSpecifier| {
            let record = self.record(part, specifier).filter(|_| specifier.tag.is_some());
            record.is_some_and(|record| !self.written.contains_key(&vec![Atom::Record(record)]))
        };
        // The user's own prototypes stay under their comments, since C lets them repeat.
        let is_shared = !piece.is_static
            && (piece.is_inline || !piece.has_code())
            && (piece.is_typedef
                || piece.is_inline
                || !bodies.is_empty()
                || !text.source.is_in_input(piece.span));
        let entities: Vec<Entity> =
            declarator_names(part, piece).chain(enum_names(part, piece.head())).collect();
        let key = is_shared.then(|| self.key(arrival, piece.span));
        if let Some(key) = key.as_ref().filter(|_| !bodies.iter().any(is_unwritten))
            && self.adopt(arrival, key, &entities)
        {
            arrival.edits.push((piece.span, String::new()));
            return Ok(());
        }

        let mut done = 0;
        let mut new_bodies = Vec::new();
        for specifier in bodies {
            let (Some(tag), Some(body), true) = (specifier.tag, specifier.body, specifier.span.start >= done)
            else {
                continue;
            };
            let (key, inner) = (self.key(arrival, specifier.span), enum_names(part, specifier.span));
            if self.adopt(arrival, &key, &inner) {
                done = text.skip_attributes(body.end);
                let is_all = piece.names.is_empty() && done + 1 == piece.span.end;
                arrival.edits.push((
                    if is_all { piece.span } else { Span { start: tag + 1, end: done, ..body } },
                    String::new(),
                ));
            } else {
                self.bind_private(arrival, (Space::Tag, text.name(tag)));
                new_bodies.push((key, inner));
            }
        }
        enum_names(part, piece.head()).into_iter().for_each(|entity| self.bind_private(arrival, entity));
        for &at in &piece.names {
            match piece.is_static || piece.is_typedef {
                true => self.bind_private(arrival, (Space::Ordinary, text.name(at))),
                false => self.external(arrival, piece, at)?,
            }
        }
        for (key, entities) in new_bodies.into_iter().chain(key.map(|key| (key, entities))) {
            self.note_written(arrival, key, &entities);
        }
        Ok(())
    }

    /// Handles a name that is declared without `static`.
    fn external(&mut self, arrival: &mut Arrival, piece: &Piece, at: u32) -> Result<(), Obstacle> {
        let (text, name) = (&arrival.part.text, arrival.part.text.name(at));
        let (source, entity) = (text.source, (Space::Ordinary, name));
        if source.is_system_header(piece.span) && self.system.contains(&entity) {
            return self.second_view(arrival, piece, at);
        }
        let hidden = self.hidden.get(&name).copied();
        let new = *arrival.names.entry(entity).or_insert(hidden.unwrap_or(name));
        if hidden == Some(new) {
            hiding::make_static(arrival.part, piece, &mut arrival.edits);
        }
        let is_definition =
            matches!(piece.kind, Kind::Function { .. }) || (piece.has_code() && piece.names.len() == 1);
        match is_definition.then(|| self.defined.insert(new, source.path)).flatten() {
            Some(first) if first != source.path => {
                Err(Obstacle { at: text.token_span(at), reason: format!("`{first}` defines `{name}` too") })
            }
            _ => Ok(()),
        }
    }

    /// Declares a library function or object as this unit's headers do, where the prologue's differ: under a new
    /// name, with an `asm` label for the symbol.
    fn second_view(&mut self, arrival: &mut Arrival, piece: &Piece, at: u32) -> Result<(), Obstacle> {
        let (part, text, name) = (arrival.part, &arrival.part.text, arrival.part.text.name(at));
        let has_labels = self.program.target.has(Quirk::HasAsmLabels);
        if !has_labels || piece.names.len() > 1 {
            let reason = format!("the system headers declare `{name}` differently in another file");
            return Err(Obstacle { at: text.token_span(at), reason });
        }
        self.bind_private(arrival, (Space::Ordinary, name));
        let declares_it = |other: &&Piece| other.names.iter().any(|&at| text.name(at) == name);
        if !part.outline.pieces.iter().filter(declares_it).any(|other| has_asm_label(part, other)) {
            let mut end = at;
            while end + 1 < piece.span.end && text.after_attribute(end).is_none() {
                end = text.after(end);
            }
            let prefix = text.source.map.macros.get(Name::from("__USER_LABEL_PREFIX__"), LATEST);
            let prefix =
                prefix.and_then(|prefix| prefix.body.first()).map_or("", |token| token.text.as_str());
            arrival.edits.push((text.span(end, end), format!(" __asm__(\"{prefix}{name}\")")));
        }
        Ok(())
    }
}

impl Arrival<'_> {
    fn new_name(&self, entity: Entity) -> Name {
        self.names.get(&entity).copied().unwrap_or(entity.1)
    }

    fn rename_in(&mut self, piece: &Piece) -> Result<(), Obstacle> {
        let (text, span) = (&self.part.text, piece.span);
        for (at, space, name) in mentions(self.part, span) {
            let new = self.new_name((space, name));
            self.edits.extend((new != name).then(|| (text.token_span(at), new.to_string())));
        }
        let is_renamed = |name: Name| self.new_name((Space::Ordinary, name)) != name;
        let symbols =
            if text.source.is_system_header(span) { Vec::new() } else { symbols_in_strings(self.part, span) };
        if let Some((at, name)) = symbols.into_iter().find(|&(_, name)| is_renamed(name)) {
            let reason =
                format!("another file also has a `{name}`, and this string keeps it from being renamed");
            return Err(Obstacle { at: text.token_span(at), reason });
        }
        // A renamed function still prints its own name.
        if let (Kind::Function { body }, Some(name)) =
            (piece.kind, piece.names.first().map(|&at| text.name(at)))
            && is_renamed(name)
        {
            let is_own_name =
                |&at: &u32| matches!(text.at(at), "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__");
            self.edits.extend(
                (body.start..body.end).filter(is_own_name).map(|at| (text.token_span(at), quote(&name))),
            );
        }
        Ok(())
    }
}
