//! The passes that work on EM itself, whether derefc or another compiler made it.
//!
//! Each procedure is taken apart into a flow graph (`graph`), changed, and put together again. A procedure
//! whose instructions must stay where they are, because debugging messages point between them, is left alone.

mod effect;
mod flow;
mod frequency;
mod graph;
mod locals;
mod registers;
mod rules;
mod stack_pollution;

use rayon::prelude::*;
use ustr::Ustr;

use super::module::{Line, Module, Statement, Symbol, message};
use super::opcode::Pseudo;
use graph::Procedure;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    StackPollution,
    Peephole,
    /// The part of `regalloc` that comes after the emitter.
    Registers,
}

impl Pass {
    pub fn named(name: &str) -> Option<Pass> {
        match name {
            "stackpollution" => Some(Pass::StackPollution),
            "peephole" => Some(Pass::Peephole),
            "regalloc" => Some(Pass::Registers),
            _ => None,
        }
    }
}

/// What a pass would make of one procedure.
pub struct Change {
    pub procedure: Ustr,
    /// The number of instructions.
    pub before: usize,
    pub after: usize,
    /// How many fewer run in one call.
    pub saving: f64,
}

/// Runs `pass`, and keeps each change that `admit` accepts. With `for_size`, no code is copied.
pub fn run(module: &mut Module, pass: Pass, for_size: bool, mut admit: impl FnMut(Change) -> bool) {
    if module.lines.iter().any(|line| line.statement.as_message(message::NO_OPTIMIZATION).is_some()) {
        return;
    }
    state_visibility(module);
    let sizes = module.sizes;
    let change = |lines: &Vec<Line>| {
        let mut procedure = Procedure::from_lines(lines, sizes)?;
        let before = procedure.clone();
        match pass {
            Pass::StackPollution => stack_pollution::run(&mut procedure),
            Pass::Peephole => peephole(&mut procedure, for_size),
            Pass::Registers => registers::run(&mut procedure),
        }
        let saving = frequency::work(&before) - frequency::work(&procedure);
        let after = procedure.into_lines()?;
        // Merely putting a procedure together again drops idle jumps, which is the business of `peephole`.
        let unchanged = if pass == Pass::Peephole {
            instructions(lines).eq(instructions(&after))
        } else {
            before.into_lines()? == after
        };
        (!unchanged).then_some((after, saving))
    };
    let pieces = split(std::mem::take(&mut module.lines));
    let changes: Vec<Option<(Vec<Line>, f64)>> = pieces.par_iter().map(change).collect();
    for (old, new) in pieces.into_iter().zip(changes) {
        let admitted = new.filter(|&(ref new, saving)| {
            let procedure = old[0].statement.as_procedure_start().unwrap_or_default();
            admit(Change {
                procedure,
                before: instructions(&old).count(),
                after: instructions(new).count(),
                saving,
            })
        });
        module.lines.extend(admitted.map_or(old, |(new, _)| new));
    }
}

fn instructions(lines: &[Line]) -> impl Iterator<Item = &Statement> {
    lines
        .iter()
        .map(|line| &line.statement)
        .filter(|statement| matches!(statement, Statement::Instruction(..)))
}

/// `peephole`: rewrites short runs of instructions, and the jumps between them.
///
/// ```text
/// lol -4; loc 1; adi 4; stl -4    =>   inl -4
/// cmi 4; zlt *2; bra *3; 2        =>   bge *3
/// ```
///
/// Each kind of change makes room for the others, so they take turns.
fn peephole(procedure: &mut Procedure, for_size: bool) {
    const ROUNDS: u32 = 4;
    for round in 0..ROUNDS {
        rules::apply(procedure);
        flow::simplify(procedure);
        locals::propagate(procedure);
        locals::remove_dead_stores(procedure);
        rules::apply(procedure);
        flow::simplify(procedure);
        if round == 1 && !for_size {
            flow::copy_short_targets(procedure);
        }
    }
    flow::move_tests_to_bottom(procedure);
}

/// The first occurrence of a name decides whether it is external, and the passes move and remove occurrences.
fn state_visibility(module: &mut Module) {
    let is_numbered = |symbol: &Symbol| matches!(symbol, Symbol::Data(name) if name.starts_with('.'));
    let mut unstated: Vec<_> = module
        .visibility()
        .into_iter()
        .filter(|(symbol, seen)| !seen.stated && !is_numbered(symbol))
        .collect();
    unstated.sort_by_key(|(symbol, seen)| (seen.first, *symbol));
    let start =
        module.lines.iter().take_while(|line| matches!(line.statement, Statement::Pseudo(Pseudo::Mes, _)));
    let start = start.count();
    let declarations = unstated.into_iter().map(|(symbol, seen)| symbol.declaration(seen.external).into());
    module.lines.splice(start..start, declarations);
}

/// The outermost procedures, and the stretches between them.
fn split(lines: Vec<Line>) -> Vec<Vec<Line>> {
    let mut pieces = Vec::new();
    let mut piece = Vec::new();
    let mut depth = 0;
    for line in lines {
        let (opens, closes) = match line.statement {
            Statement::Pseudo(pseudo, _) => (pseudo == Pseudo::Pro, pseudo == Pseudo::End),
            _ => (false, false),
        };
        if opens && depth == 0 {
            pieces.push(std::mem::take(&mut piece));
        }
        piece.push(line);
        depth += i32::from(opens) - i32::from(closes);
        if closes && depth == 0 {
            pieces.push(std::mem::take(&mut piece));
        }
    }
    pieces.push(piece);
    pieces
}
