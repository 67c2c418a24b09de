//! Lowers some of a unit's declarations, with only those others that give their names a meaning.

use super::scope::Symbol;
use super::{Lowerer, pieces_in_a_batch};
use crate::front::link::Linker;
use crate::front::problem::contain_panic;
use crate::front::syntax::split::{Kind, Outline, Piece};
use crate::front::syntax::{Text, parse_piece};
use crate::ir::{Body, GlobalId, Name, Program, Span, UnitId};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// One top-level declaration, just after it was lowered.
pub struct Selected<'a> {
    /// It holds what stands above the declaration, and nothing from below.
    pub program: &'a Program,
    pub span: Span,
    pub names: Vec<Name>,
    /// Those of `names` that are objects or functions.
    pub globals: Vec<GlobalId>,
    /// For a function's definition.
    pub body: Option<Arc<Body>>,
    /// Why it could not be lowered.
    pub problem: Option<String>,
    /// What was lowered although compilers warn of it, such as the name of an undeclared function.
    pub doubts: FxHashSet<Span>,
}

/// Shows `visit` each declaration that is wanted or that those need, in order. The program keeps no bodies.
pub fn selection(
    program: &mut Program,
    unit: UnitId,
    is_wanted: impl Fn(Span) -> bool,
    mut visit: impl FnMut(Selected),
) {
    let source = program.units[unit].source.clone();
    let text = Text::new(&source, program.target.quirks);
    let outline = Outline::of(&text);
    // `struct s;` need not be the tag's first mention to be what declares it at file scope.
    let declares_tag = |piece: &Piece| piece.names.is_empty() && text.before(piece.span.end - 1) != "}";
    let needed = outline.needed_by(&text, |piece| is_wanted(piece.span) || declares_tag(piece));
    let pieces = outline.pieces.iter().zip(needed).filter_map(|(piece, needed)| needed.then_some(piece));
    let pieces: Vec<&Piece> =
        pieces.filter(|piece| !matches!(piece.kind, Kind::Pragma | Kind::Asm)).collect();

    let mut linker = Linker::default();
    let mut lowerer = Lowerer::new(program, &mut linker, &text);
    for batch in pieces.chunks(pieces_in_a_batch()) {
        let parse = |piece: &&Piece| contain_panic(piece.span, || parse_piece(&text, &outline, piece));
        let trees: Vec<_> = batch.par_iter().map(parse).collect();
        for (piece, tree) in batch.iter().zip(trees) {
            let next_function = lowerer.program.functions.next_key();
            let mut problem = lowerer.piece(piece, tree).map(|problem| problem.message);
            let mut body = None;
            if let Some(function) = lowerer.program.functions.get_mut(next_function) {
                (body, function.original) = (function.body.take(), None);
                let invalid = lowerer.doubts.pop_if(|doubt| doubt.is_invalid && body.is_none());
                let unsupported = function.held.take().filter(|_| body.is_none());
                problem = problem.or(invalid.map(|it| it.message)).or(unsupported.map(|it| it.reason));
            }
            let names: Vec<Name> = piece.names.iter().map(|&at| text.name(at)).collect();
            let global = |&name: &Name| match lowerer.scopes.lookup(name) {
                Some(&Symbol::Global(global, _)) => Some(global),
                _ => None,
            };
            let globals = names.iter().filter_map(global).collect();
            let doubts = lowerer.doubts.drain(..).map(|doubt| doubt.at).collect();
            visit(Selected {
                program: lowerer.program,
                span: piece.span,
                names,
                globals,
                body,
                problem,
                doubts,
            });
        }
    }
}
