//! Types and lowering: lang-c's tree of each declaration becomes globals, records and bodies.
//!
//! A unit's declarations are parsed in parallel, and lowered in order by one [`Lowerer`]. Whatever goes wrong is a
//! [`Problem`] that ends the one declaration: a function becomes opaque, and every name in its tokens is taken to be
//! used in unknown ways. The checks are those that ordinary mistakes in C would trip; the user's compiler has the
//! last word on each.

mod annotations;
mod attributes;
mod builtins;
mod call;
mod constant;
mod conversion;
mod declaration;
mod declarator;
mod expression;
mod function;
mod initializer;
mod layout;
mod lengths;
mod literal;
mod operator;
mod pragmas;
mod reading;
mod record;
mod scope;
mod selection;
mod specifiers;
mod statement;
mod unevaluated;
mod variations;

pub use conversion::{compatible, promoted_argument};
pub use pragmas::lasting_effect;
pub use selection::{Selected, selection};

use super::link::{Linker, Mention};
use super::problem::{Problem, Result, contain_panic};
use super::syntax::split::{Kind, Outline, Piece};
use super::syntax::{ParsedPiece, Text, parse_piece};
use crate::ir::{Body, Inst, InstId, Name, Op, Program, RecordId, Span, Target, Type, UnitId};
use lang_c::ast::ExternalDeclaration;
use pragmas::Pragmas;
use rayon::prelude::*;
use reading::Reading;
use rustc_hash::FxHashSet;
use scope::{Scopes, Symbol};
use statement::Flow;
use std::sync::Arc;

struct Lowerer<'a> {
    program: &'a mut Program,
    linker: &'a mut Linker,
    text: &'a Text<'a>,
    pragmas: Pragmas,
    scopes: Scopes,
    /// The names that this unit has declared with external linkage, in any scope.
    external_names: FxHashSet<Name>,
    /// Those in inactive text, unless the configuration is fixed.
    inactive_names: FxHashSet<Name>,
    /// The aliases that stand for enums, which the IR does not tell from integers.
    enum_aliases: FxHashSet<Name>,
    /// Records whose members are reached by rules of their own, such as `may_alias`.
    odd_records: FxHashSet<RecordId>,
    doubts: Vec<Problem>,

    // The rest belongs to the current top-level declaration.
    reading: Reading,
    /// The key for its next record without a tag; see [`Linker::untagged`].
    next_untagged: (Name, u32),
    /// Outside a function, this holds only the constant expression at hand.
    body: Body,
    flow: Flow,
}

/// How many syntax trees are held at once. The fewer, the likelier each is still in the cache when it is lowered.
fn pieces_in_a_batch() -> usize {
    (rayon::current_num_threads() - 1) * 32 + 1
}

/// Adds a unit's declarations to the program, and returns what looked invalid.
pub fn unit(program: &mut Program, linker: &mut Linker, unit: UnitId) -> Vec<Problem> {
    let source = program.units[unit].source.clone();
    let text = Text::new(&source, program.target.quirks);
    let outline = Outline::of(&text);
    let mut lowerer = Lowerer::new(program, linker, &text);

    let mut pieces = Vec::new();
    for (piece, needed) in outline.pieces.iter().zip(outline.needed(&text)) {
        match piece.kind {
            Kind::Pragma => {}
            Kind::Asm if lowerer.program.assume.own_back_end => {
                lowerer.doubt_if_invalid(&Problem::invalid(piece.span, "EM cannot express `asm`"));
            }
            Kind::Asm => lowerer.mention_in_strings(piece.span, "an `asm` declaration"),
            _ if needed => pieces.push(piece),
            // It never runs, but it has to go on compiling.
            _ if piece.has_code() && !source.is_system_header(piece.span) => {
                lowerer.mention_all(piece.span, Mention::Quoted, "a header");
            }
            _ => {}
        }
    }
    for batch in pieces.chunks(pieces_in_a_batch()) {
        let parse = |piece: &&Piece| contain_panic(piece.span, || parse_piece(&text, &outline, piece));
        let trees: Vec<_> = batch.par_iter().map(parse).collect();
        batch.iter().zip(trees).for_each(|(piece, tree)| drop(lowerer.piece(piece, tree)));
    }
    lowerer.mention_hidden_text();

    let unit = &mut lowerer.program.units[unit];
    unit.file_scope_names = Arc::new(&outline.ordinary_names(&text) | &lowerer.external_names);
    unit.typedefs = Arc::new(lowerer.scopes.typedefs().collect());
    unit.tags = Arc::new(lowerer.scopes.record_tags().collect());
    lowerer.doubts
}

impl<'a> Lowerer<'a> {
    fn new(program: &'a mut Program, linker: &'a mut Linker, text: &'a Text<'a>) -> Lowerer<'a> {
        let inactive = if program.assume.fixed_config { &[] } else { text.source.inactive_names() };
        Lowerer {
            inactive_names: inactive.iter().map(|&(_, name)| name).collect(),
            pragmas: Pragmas::read(text, &program.target, linker),
            program,
            linker,
            text,
            scopes: Scopes::default(),
            external_names: FxHashSet::default(),
            enum_aliases: FxHashSet::default(),
            odd_records: FxHashSet::default(),
            doubts: Vec::new(),
            reading: Reading::default(),
            next_untagged: Default::default(),
            body: Body::new(Type::VOID, Span::default()),
            flow: Flow::default(),
        }
    }

    /// Returns why it gave up on the piece, if it did.
    fn piece(&mut self, piece: &Piece, parsed: Result<ParsedPiece>) -> Option<Box<Problem>> {
        self.next_untagged = (piece.names.first().map(|&at| self.text.name(at)).unwrap_or_default(), 0);
        let lowered = contain_panic(piece.span, || {
            let ParsedPiece { head, body } = parsed?;
            self.reading = Reading::new(head.positions, head.decorations);
            match (&head.tree, body) {
                (ExternalDeclaration::FunctionDefinition(definition), Some(body)) => {
                    self.function(piece, &definition.node, body)
                }
                (ExternalDeclaration::Declaration(declaration), None) => {
                    self.declaration(&declaration.node, piece.span).map(drop)
                }
                (ExternalDeclaration::StaticAssert(assertion), None) => {
                    self.static_assertion(&assertion.node)
                }
                _ => Err(Problem::invalid(piece.span, "expected a declaration")),
            }
        });
        self.scopes.leave_all();
        self.flow = Flow::default();
        self.body = Body::new(Type::VOID, piece.span);
        lowered.inspect_err(|problem| self.give_up(piece, problem)).err()
    }

    /// Leaves a whole declaration unread. Code that uses what it declares cannot be lowered either.
    fn give_up(&mut self, piece: &Piece, problem: &Problem) {
        self.doubt_if_invalid(problem);
        self.mention_all(piece.span, Mention::Unknown, "a declaration that derefc cannot read");
        if let (Kind::Function { .. }, Some(&name)) = (piece.kind, piece.names.first()) {
            self.unread_function(piece, name, problem);
        }
        for &at in piece.names.iter().chain(&piece.enumerators) {
            let name = self.text.name(at);
            self.linker.mention(name, Mention::Rebound, piece.span, "a declaration that derefc cannot read");
            if self.scopes.lookup(name).is_none() {
                self.scopes.bind(name, Symbol::Unread);
            }
        }
    }

    fn doubt_if_invalid(&mut self, problem: &Problem) {
        if problem.is_invalid && !self.text.source.is_system_header(problem.at) {
            self.doubts.push(problem.clone());
        }
    }

    /// Has the user's compiler asked about something, without holding any code back.
    fn doubt(&mut self, at: Span, message: &str) {
        if !self.text.source.is_system_header(at) {
            self.doubts.push(Problem { at, message: message.to_owned(), is_invalid: false });
        }
    }

    /// Names in text that the preprocessor did not pass on as code.
    fn mention_hidden_text(&mut self) {
        if self.program.assume.fixed_config {
            return;
        }
        let (source, everything) = (self.text.source, self.text.span(0, self.text.len()));
        let hidden = [
            (source.inactive_names(), Mention::Unknown, "an inactive `#if` branch"),
            (source.dropped_names(everything), Mention::Unknown, "a macro argument that is dropped here"),
            (source.quoted_names(everything), Mention::Quoted, "a stringified macro argument"),
        ];
        for (names, mention, place) in hidden {
            for &(at, name) in names {
                self.linker.mention(name, mention, self.near(at), place);
            }
        }
    }

    fn note_enum_alias(&mut self, name: Name) {
        self.enum_aliases.insert(name);
        self.program.enum_names.insert(name);
    }

    /// The token at a position, or the last one if there is none.
    fn near(&self, at: u32) -> Span {
        let end = (at + 1).min(self.text.len());
        self.text.span(end.saturating_sub(1), end)
    }

    fn mention_all(&mut self, span: Span, mention: Mention, place: &str) {
        for at in self.text.names_in(span) {
            self.linker.mention(self.text.name(at), mention, self.text.token_span(at), place);
        }
    }

    /// Strings in `asm` and in attributes may name symbols.
    fn mention_in_strings(&mut self, span: Span, place: &str) {
        for at in span.start..span.end {
            for name in self.text.symbols(at) {
                self.linker.mention(name, Mention::Unknown, self.text.token_span(at), place);
            }
        }
    }

    fn target(&self) -> &Target {
        &self.program.target
    }

    fn ty(&self, inst: InstId) -> &Type {
        &self.body[inst].ty
    }

    fn emit(&mut self, op: Op, ty: Type, span: Span) -> InstId {
        self.body.add_inst(op, ty, span)
    }

    /// An instruction that has no token of its own.
    fn emit_over(&mut self, op: Op, ty: Type, operand: InstId) -> InstId {
        let Inst { span, outer, .. } = self.body[operand];
        self.body.insts.push(Inst { op, ty, span, outer, original: None })
    }
}
