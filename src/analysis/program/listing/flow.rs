//! Flow graphs and loops, with the blocks numbered as in the IR's text form.

use super::{Block, Flow, Loop, Subject};
use crate::analysis::program::points_to::{Cell, Evaluator, Kind};
use crate::analysis::{Dominators, Loops};
use crate::ir::{BlockId, Body, Cfg, Exit, Neighbours, StmtKind, text};
use cranelift_entity::SecondaryMap;

/// The flow graph, where a computed `goto` leads straight to the labels whose addresses reach it.
fn flow_graph(subject: Subject, body: &Body) -> Cfg {
    let Subject { program, facts, function } = subject;
    let (mut cfg, cells) = (Cfg::of(body), &facts.points_to.cells);
    let evaluator = Evaluator::new(program, &facts.points_to, function, body);
    let Some(dispatch) = cfg.dispatch else { return cfg };
    let mut all = std::mem::take(&mut cfg.blocks[dispatch].successors);
    all.sort_unstable();
    all.iter().for_each(|&label| cfg.blocks[label].predecessors.retain(|from| *from != dispatch));
    for block in std::mem::take(&mut cfg.blocks[dispatch].predecessors) {
        let Exit::Indirect { address } = cfg.blocks[block].exit else { continue };
        let label = |cell: Cell| match cells.object(cell).kind {
            Kind::Label(_, name) => cfg.labels.get(&name).copied(),
            _ => None,
        };
        let known: Option<Neighbours> = evaluator.value(body, address).into_iter().map(label).collect();
        let mut targets = known.unwrap_or_else(|| all.clone());
        targets.sort_unstable();
        targets.iter().for_each(|&label| cfg.blocks[label].predecessors.push(block));
        cfg.blocks[block].successors = targets;
    }
    cfg
}

fn numbers(blocks: &[(BlockId, Vec<String>)]) -> SecondaryMap<BlockId, Option<usize>> {
    blocks.iter().enumerate().map(|(number, (block, _))| (*block, Some(number))).collect()
}

fn first_line(subject: Subject, body: &Body, cfg: &Cfg, block: BlockId) -> Option<u32> {
    cfg.blocks[block].insts().next().map(|inst| subject.program.location(body[inst].span).line)
}

pub fn blocks(subject: Subject) -> Option<Flow> {
    let body = subject.program.body(subject.function)?;
    let cfg = flow_graph(subject, body);
    let (listed, dominators) = (text::blocks(subject.program, body, &cfg), Dominators::of(&cfg));
    let numbers = numbers(&listed);
    let block = |(id, (block, instructions)): (usize, (BlockId, Vec<String>))| Block {
        id,
        line: first_line(subject, body, &cfg, block),
        instructions,
        successors: cfg.blocks[block].successors.iter().filter_map(|&successor| numbers[successor]).collect(),
        dominator: dominators.parent(block).and_then(|parent| numbers[parent]),
    };
    let blocks = listed.into_iter().enumerate().map(block).collect();
    Some(Flow { name: subject.name(), file: subject.file(), line: subject.line(), blocks })
}

pub fn loops(subject: Subject) -> Vec<Loop> {
    let Some(body) = subject.program.body(subject.function) else { return Vec::new() };
    let cfg = flow_graph(subject, body);
    let (numbers, dominators) = (numbers(&text::blocks(subject.program, body, &cfg)), Dominators::of(&cfg));
    let loops = Loops::of(&cfg, &dominators);
    let mut labels = SecondaryMap::new();
    for stmt in body.stmts_in(body.root).filter(|&stmt| body[stmt].kind.is_label()) {
        labels[cfg.before[stmt].block] = Some(stmt);
    }
    let entries = loops.all.iter().map(|(id, each)| {
        let blocks_that = |test: &dyn Fn(BlockId) -> bool| {
            let mut found: Vec<usize> = each
                .blocks
                .iter()
                .filter(|&&block| test(block))
                .filter_map(|&block| numbers[block])
                .collect();
            found.sort_unstable();
            found
        };
        let head =
            each.stmt.or(labels[each.header]).map(|stmt| subject.program.location(body[stmt].span).line);
        Loop {
            function: subject.name(),
            file: subject.file(),
            line: head.or_else(|| first_line(subject, body, &cfg, each.header)).unwrap_or(subject.line()),
            kind: match each.stmt.map(|stmt| &body[stmt].kind) {
                Some(StmtKind::For { .. }) => "for",
                Some(StmtKind::While { .. }) => "while",
                Some(_) => "do",
                None => "goto",
            },
            depth: each.depth,
            header: numbers[each.header].unwrap_or_default(),
            parent: each.parent.and_then(|parent| numbers[loops.all[parent].header]),
            blocks: blocks_that(&|_| true),
            firm: blocks_that(&|block| loops.is_firm(&dominators, id, block)),
            strong: blocks_that(&|block| loops.is_strong(&dominators, id, block)),
        }
    });
    let mut all: Vec<Loop> = entries.collect();
    all.sort_by_key(|each| (each.line, each.depth, each.header));
    all
}
