//! Tests of a flag that was set to a constant just before. Inlining leaves many.

use crate::passes::prelude::*;
/// How much code may be repeated to save one test.
const SPARE_SIZE: u32 = 8;

/// The constants that variables hold at some point, and where each was assigned.
#[derive(Clone, Default)]
pub struct Flags(Vec<(VarId, i128, Span)>);

impl Flags {
    /// After a list of statements, of which only the last few simple assignments are looked at.
    pub fn after(&self, program: &Program, body: &Body, stmts: &[StmtId]) -> Flags {
        let assignment = |stmt: StmtId| {
            let StmtKind::Eval(inst) = body[stmt].kind else { return None };
            let (var, value) = match body[inst].op {
                Op::Store(place, value) => (body.as_var(place)?, Some(value)),
                Op::Declare { var, init, ref lengths } if lengths.is_empty() => (var, init),
                _ => return None,
            };
            value.is_none_or(|value| is_pure(program, body, value)).then_some((var, value))
        };
        let code = stmts.iter().rev().filter(|&&stmt| !matches!(body[stmt].kind, StmtKind::Comment(_)));
        let recent: Vec<_> = code.clone().take(6).map_while(|&stmt| assignment(stmt)).collect();
        let mut flags =
            if code.clone().nth(recent.len()).is_none() { self.clone() } else { Flags::default() };
        for (var, value) in recent.into_iter().rev() {
            flags.0.retain(|flag| flag.0 != var);
            let is_plain = body[var].pinned.is_none() && !program.is_volatile_type(&body[var].ty);
            let constant = |value| Some((var, evaluate(program, body, value, &|_| None)?, body[value].span));
            flags.0.extend(value.filter(|_| is_plain).and_then(constant));
        }
        flags
    }

    pub fn before(program: &Program, body: &Body, tree: &Tree, stmt: StmtId) -> Flags {
        let earlier = tree.slot(body, stmt).map_or(&[][..], |(block, index)| &body.block(block)[..index]);
        Flags::default().after(program, body, earlier)
    }

    /// The outcome of a condition, and the assignment that decides it.
    pub fn decide(&self, program: &Program, body: &Body, condition: InstId) -> Option<(bool, Span)> {
        let flag = |load| self.0.iter().find(|flag| Some(flag.0) == body.loaded_var(load));
        let value = evaluate(program, body, condition, &|load| flag(load).map(|flag| flag.1))?;
        Some((value != 0, body.insts_in(condition).find_map(flag)?.2))
    }
}

/// One way in which control leaves an `if` at its end.
struct Way {
    /// A block, or an `if` without `else`.
    end: StmtId,
    outcome: Option<(bool, Span)>,
}

/// `test` follows an `if` whose arms decide it, so each arm gets the part of `test` that it would run.
pub fn move_test_into_arms(editor: &mut Editor, test: StmtId) -> Option<()> {
    let (program, body, tree) = editor.parts();
    let StmtKind::If { condition, then, otherwise } = body[test].kind else { return None };
    let (block, index) = tree.slot(body, test)?;
    let first = last_code(body, &body.block(block)[..index])?;
    let reads_only_locals = || {
        body.insts_in(condition)
            .all(|inst| body[inst].op.read_place().is_none() || body.loaded_var(inst).is_some())
    };
    if !matches!(body[first].kind, StmtKind::If { .. } | StmtKind::Block { .. }) || !reads_only_locals() {
        return None;
    }
    let mut ways = Vec::new();
    find_ways(program, body, first, &Flags::before(program, body, tree, first), condition, &mut ways);
    if ways.len() < 2 || ways.iter().all(|way| way.outcome.is_none()) {
        return None;
    }

    let part =
        |way: &Way| way.outcome.map_or(Some(test), |(holds, _)| if holds { Some(then) } else { otherwise });
    let parts: Vec<StmtId> = ways.iter().filter_map(part).collect();
    let spare = if editor.context.goal == Goal::Size { 0 } else { SPARE_SIZE };
    let is_small =
        parts.iter().map(|&part| size_of_code(body, part)).sum::<u32>() <= size_of_code(body, test) + spare;
    if !is_small || !is_pure(program, body, condition) || has_entry(body, test) {
        return None;
    }

    let message =
        format!("Skip the test {} where the code before it decides it", quote(program, body, condition));
    let reason = ways
        .iter()
        .filter_map(|way| way.outcome)
        .fold(Reason::new(body[condition].span, message), |reason, (holds, at)| {
            reason.because(at, format!("after this the test is {holds}"))
        });
    editor.step(reason, |edit| {
        // Copies are made first, while the original is whole; it goes to the last way that can use it.
        let heir = |stmt| ways.iter().rposition(|way| part(way) == Some(stmt));
        let mut additions = Vec::new();
        for (position, way) in ways.iter().enumerate() {
            let Some(part) = part(way) else { continue };
            let inherits = heir(part) == Some(position) && (part == test || heir(test).is_none());
            let own = if inherits { part } else { edit.duplicate_stmt(part) };
            additions.push((way.end, if part == test { vec![own] } else { unwrapped(edit, own) }));
        }
        edit.rearranges(condition);
        edit.dismiss(test);
        edit.remove(test);
        for (end, stmts) in additions {
            edit.insert(
                if matches!(edit[end].kind, StmtKind::If { .. }) {
                    Spot::Otherwise(end)
                } else {
                    Spot::End(end)
                },
                &stmts,
            );
        }
    });
    Some(())
}

fn find_ways(program: &Program, body: &Body, stmt: StmtId, flags: &Flags, test: InstId, ways: &mut Vec<Way>) {
    /// Beyond this the copies could never be small enough, and the search stays short.
    const MOST_WAYS: usize = 12;
    match &body[stmt].kind {
        &StmtKind::If { condition, then, otherwise } => {
            let flags = if is_pure(program, body, condition) { flags.clone() } else { Flags::default() };
            find_ways(program, body, then, &flags, test, ways);
            match otherwise {
                Some(otherwise) => find_ways(program, body, otherwise, &flags, test, ways),
                None => ways.push(Way { end: stmt, outcome: flags.decide(program, body, test) }),
            }
        }
        StmtKind::Block { stmts, .. } => {
            if let Some((&last, earlier)) = stmts.split_last()
                && matches!(body[last].kind, StmtKind::If { .. } | StmtKind::Block { .. })
                && ways.len() < MOST_WAYS
            {
                let known = ways.len();
                find_ways(program, body, last, &flags.after(program, body, earlier), test, ways);
                if ways[known..].iter().any(|way| way.outcome.is_some()) {
                    return;
                }
                ways.truncate(known);
            }
            if can_complete(body, stmt) {
                ways.push(Way {
                    end: stmt,
                    outcome: flags.after(program, body, stmts).decide(program, body, test),
                });
            }
        }
        _ => {}
    }
}
