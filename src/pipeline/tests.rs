//! The driver, with passes that fail in one function.

use super::run::{Outcome, Plan, Stage, optimize};
use super::runner::MOST_INSTRUCTIONS;
use super::table::{Pass, Run};
use crate::edit::{Edit, Editor, ProgramEditor, Reason};
use crate::emit_c::{Style, apply};
use crate::front::lower_text;
use crate::ir::*;
use std::collections::BTreeMap;
use std::sync::Arc;

const TEXT: &str = "\
enum { wrong = 1 };
void work(void);
static void deep(void) { work(); }
static void helper(void) { deep(); }
static void spare(void) { work(); }
int first(void) { spare(); work(); return 0; }
int victim(void) { helper(); work(); return wrong; }
int last(void) { work(); work(); return 0; }
";

/// A program whose IR gives `wrong` another value than the text does, so `victim` fails once it is printed.
fn misread(text: &str) -> Program {
    let mut program = lower_text(text, Assumptions::default());
    for function in program.functions.values_mut() {
        let mut body = Body::clone(function.body.as_ref().expect("it is lowered"));
        for inst in body.insts.values_mut() {
            if let Op::Symbolic { value, .. } = &mut inst.op {
                *value += 1;
            }
        }
        function.body = Some(Arc::new(body));
        function.original = function.body.clone();
    }
    program
}

fn first_call(program: &Program, function: FuncId, body: &Body) -> Option<StmtId> {
    let is_external = program.globals[program.functions[function].global].linkage == Linkage::External;
    body.block(body.root)
        .first()
        .copied()
        .filter(|&stmt| is_external && matches!(body[stmt].kind, StmtKind::Eval(_)))
}

fn drop_stmt(edit: &mut Edit, stmt: StmtId) {
    edit.dismiss(stmt);
    edit.delete(stmt);
}

fn drop_call(editor: &mut Editor) {
    if let Some(stmt) = first_call(editor.program, editor.function, editor.body()) {
        editor.step(Reason::new(editor.body()[stmt].span, "Drop a call"), |edit| drop_stmt(edit, stmt));
    }
}

fn is_victim(program: &Program, function: FuncId) -> bool {
    program.function_name(function) == "victim"
}

fn drop_calls(editor: &mut ProgramEditor, panics: bool) {
    for function in editor.open_functions() {
        editor.look_at(function);
        let program = editor.program();
        assert!(!(panics && is_victim(program, function)), "on purpose");
        let body = program.body(function).expect("it is open");
        if let Some(stmt) = first_call(program, function, body) {
            let reason = Reason::new(body[stmt].span, "Drop a call");
            editor.step_in(function, reason, |edit| drop_stmt(edit, stmt));
        }
    }
}

// They borrow the names of real passes, which the table of timings lists.
const EACH: &Pass = &Pass { name: "cse", summary: "", run: Run::Body(drop_call) };
const WHOLE: &Pass =
    &Pass { name: "inline", summary: "", run: Run::Whole(|editor| drop_calls(editor, false)) };

fn plan(passes: &[&'static Pass]) -> Plan {
    let stages = vec![Stage { passes: passes.to_vec(), rounds: 1 }];
    Plan { stages, style: Some(Style::default()), watch_steps: true, ..Plan::default() }
}

fn text(outcome: &Outcome) -> &str {
    &outcome.texts[UnitId::default()]
}

fn ids(outcome: &Outcome) -> Vec<&str> {
    outcome.steps.iter().map(|step| step.id.as_str()).collect()
}

fn held(outcome: &Outcome) -> Vec<String> {
    let functions = outcome.program.functions.iter();
    let reason = |(id, it): (FuncId, &Function)| {
        Some(format!("{}: {}", outcome.program.function_name(id), it.held.as_ref()?.reason))
    };
    functions.filter_map(reason).collect()
}

fn runs_of(plan: &Plan, pass: &str) -> String {
    let table = plan.timings.table();
    let row = table.lines().find(|line| line.split(' ').next() == Some(pass));
    row.and_then(|row| row.split_whitespace().nth(1)).unwrap_or_default().to_owned()
}

/// Each limit gives the first steps, and the text that their splices add up to.
#[track_caller]
fn assert_prefixes(program: &Program, plan: &Plan, full: &Outcome) {
    let mut splices = BTreeMap::new();
    for (index, step) in full.steps.iter().enumerate() {
        let limited = optimize(program, &Plan { limit: Some(index + 1), ..plan.clone() });
        assert_eq!(ids(&limited), ids(full)[..=index]);
        splices.extend(
            step.splices.iter().map(|splice| ((splice.bytes.start, splice.bytes.end, splice.order), splice)),
        );
        let source = program.source(UnitId::default());
        assert_eq!(apply(source, splices.values().copied().collect(), Style::default()), text(&limited));
    }
}

#[track_caller]
fn assert_only_victim_stays(outcome: &Outcome) {
    let lines = TEXT.lines().filter(|line| !text(outcome).contains(line));
    let changed: Vec<&str> = lines.filter_map(|line| line.split('(').next()?.rsplit(' ').next()).collect();
    assert_eq!(changed, ["spare", "first", "last"], "{}", text(outcome));
}

#[test]
fn a_misread_function_goes_back_alone_with_what_it_calls() {
    let (program, plan) = (misread(TEXT), plan(&[EACH, EACH]));
    let outcome = optimize(&program, &plan);
    assert_only_victim_stays(&outcome);
    assert_eq!(ids(&outcome), ["cse:first:1", "cse:last:1", "cse:spare:1", "cse:first:2", "cse:last:2"]);
    assert_eq!(held(&outcome), ["victim: its new text would be misread: `wrong` would have another value"]);
    assert_eq!((runs_of(&plan, "cse"), outcome.internal_errors.len()), ("2".to_owned(), 0));
    assert_prefixes(&program, &plan, &outcome);

    let skipped = optimize(&program, &Plan { skip: vec!["cse:last:2".to_owned()], ..plan });
    assert_eq!(ids(&skipped), ids(&outcome)[..4]);
}

#[test]
fn a_function_is_rolled_back_before_a_whole_program_pass_can_rely_on_it() {
    let (program, plan) = (misread(TEXT), plan(&[EACH, WHOLE]));
    let outcome = optimize(&program, &plan);
    assert_only_victim_stays(&outcome);
    assert_eq!([runs_of(&plan, "cse"), runs_of(&plan, "inline")], ["1", "1"]);
    assert_prefixes(&program, &plan, &outcome);
}

#[test]
fn a_whole_program_pass_runs_again_without_the_function() {
    const FIRST_ONLY: &Pass = &Pass {
        run: Run::Body(|editor| {
            if editor.program.function_name(editor.function) == "first" {
                drop_call(editor);
            }
        }),
        ..*EACH
    };
    let (program, plan) = (misread(TEXT), plan(&[FIRST_ONLY, WHOLE]));
    let outcome = optimize(&program, &plan);
    assert_only_victim_stays(&outcome);
    assert_eq!(ids(&outcome), ["cse:first:1", "cse:spare:1", "inline:first:1", "inline:last:1"]);
    assert!(
        matches!(&held(&outcome)[..], [only] if only.starts_with("victim: `inline` was kept out of it: its new"))
    );
    assert_eq!([runs_of(&plan, "cse"), runs_of(&plan, "inline")], ["1", "2"]);
    assert_prefixes(&program, &plan, &outcome);
}

#[test]
fn a_large_program_is_checked_at_the_end() {
    let text = format!("{TEXT}int large(int n) {{ work(); {} return n; }}\n", "n += n;".repeat(20_000));
    let (program, plan) = (misread(&text), Plan { watch_steps: false, ..plan(&[WHOLE, EACH]) });
    let outcome = optimize(&program, &plan);
    assert_only_victim_stays(&outcome);
    assert!(ids(&outcome).contains(&"inline:large:1"));
    assert_eq!(held(&outcome).len(), 1);
}

#[test]
fn a_panic_costs_one_function() {
    const IN_EACH: &Pass = &Pass {
        run: Run::Body(|editor| {
            drop_call(editor);
            assert!(!is_victim(editor.program, editor.function), "on purpose");
        }),
        ..*EACH
    };
    const IN_WHOLE: &Pass = &Pass { run: Run::Whole(|editor| drop_calls(editor, true)), ..*WHOLE };
    for pass in [IN_EACH, IN_WHOLE] {
        let (program, plan) = (lower_text(TEXT, Assumptions::default()), plan(&[pass]));
        let outcome = optimize(&program, &plan);
        assert_only_victim_stays(&outcome);
        assert_eq!(outcome.internal_errors, [format!("in `victim`: {}: on purpose", pass.name)]);
        assert!(matches!(&held(&outcome)[..], [only] if only.starts_with("victim: internal error")));
        assert_eq!(runs_of(&plan, pass.name), "1");
        assert_prefixes(&program, &plan, &outcome);
    }
}

#[test]
fn a_broken_invariant_costs_one_function() {
    const BREAKING: &Pass = &Pass {
        run: Run::Body(|editor| {
            drop_call(editor);
            let body = editor.body();
            let constant =
                body.insts_in(body.root).find(|&inst| matches!(body[inst].op, Op::Symbolic { .. }));
            if let Some(inst) = constant {
                let reason = Reason::new(body[inst].span, "Overflow");
                editor.step(reason, |edit| edit.rebuild(inst, Op::Int(1 << 40), Type::INT));
            }
        }),
        ..*EACH
    };
    let program = lower_text(TEXT, Assumptions { fixed_config: true, ..Assumptions::default() });
    for style in [Some(Style::default()), None] {
        let plan = Plan { style, watch_steps: false, ..plan(&[BREAKING]) };
        let outcome = optimize(&program, &plan);
        assert_eq!(ids(&outcome), ["cse:first:1", "cse:last:1", "cse:spare:1"]);
        assert!(
            matches!(&outcome.internal_errors[..], [only] if only.ends_with("the constant does not fit"))
        );
        assert_eq!(runs_of(&plan, "cse"), "1");
    }
}

#[test]
fn a_function_past_the_limit_is_left_alone() {
    let mut program = lower_text(TEXT, Assumptions::default());
    let victim =
        program.functions.keys().find(|&function| is_victim(&program, function)).expect("it is there");
    let mut body = Body::clone(program.body(victim).expect("it is lowered"));
    let (root, span) = (body.root, body[body.root].span);
    for _ in 0..MOST_INSTRUCTIONS {
        let zero = body.int(0, Type::INT, span);
        let stmt = body.add_stmt(StmtKind::Eval(zero), span);
        body.block_mut(root).push(stmt);
    }
    let own = &mut program.functions[victim];
    own.body = Some(Arc::new(body));
    own.original = own.body.clone();
    let outcome = optimize(&program, &plan(&[EACH]));
    assert_only_victim_stays(&outcome);
    assert_eq!(held(&outcome), ["victim: it has more than 500000 instructions"]);
}

/// A pass with no check of its own.
fn drop_braces(editor: &mut Editor) {
    for block in editor.body().block(editor.body().root).to_vec() {
        let (at, inner) = (editor.body()[block].span, editor.body().block(block).to_vec());
        editor.step(Reason::new(at, "Drop braces"), |edit| edit.splice(block, &inner));
    }
}

#[test]
fn a_declaration_keeps_a_block_that_matters_to_it() {
    const CARELESS: &Pass = &Pass { name: "cse", summary: "", run: Run::Body(drop_braces) };
    let steps_in = |block: &str| {
        let text = format!("void use(void *);\nvoid f(int n, int *p) {{ {{ {block} }} }}\n");
        optimize(&lower_text(&text, Assumptions::default()), &plan(&[CARELESS])).steps.len()
    };
    assert_eq!(steps_in("int plain[2]; use(plain);"), 1);
    assert_eq!(steps_in("int varying[n]; use(varying);"), 0);
    assert_eq!(steps_in("int *restrict only = p; use(only);"), 0);
    assert_eq!(steps_in("struct own { int a; } v; use(&v);"), 0);
}

#[test]
fn a_relay_lists_its_steps_pass_by_pass() {
    const SECOND: &Pass = &Pass { name: "pre", summary: "", run: Run::Body(drop_call) };
    let text = "void work(void);\nvoid a(void) { work(); work(); }\nvoid b(void) { work(); work(); }\n";
    let (program, plan) = (lower_text(text, Assumptions::default()), plan(&[EACH, SECOND]));
    let outcome = optimize(&program, &plan);
    assert_eq!(ids(&outcome), ["cse:a:1", "cse:b:1", "pre:a:1", "pre:b:1"]);
    assert_prefixes(&program, &plan, &outcome);
}
