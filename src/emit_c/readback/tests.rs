//! Each test moves a right IR to another scope, with no editor to refuse it.

use crate::emit_c::{Output, Style};
use crate::front::lower_text;
use crate::ir::*;
use std::sync::Arc;

fn program(text: &str) -> Program {
    lower_text(text, Assumptions { fixed_config: true, ..Assumptions::default() })
}

fn function(program: &Program, name: &str) -> FuncId {
    program.functions.keys().find(|&function| program.function_name(function) == name).expect("it is defined")
}

fn body_of<'p>(program: &'p mut Program, name: &str) -> &'p mut Body {
    let function = function(program, name);
    Arc::make_mut(program.functions[function].body.as_mut().expect("it is lowered"))
}

fn last_result(body: &Body) -> InstId {
    let result = |stmt: StmtId| if let StmtKind::Return(value) = body[stmt].kind { value } else { None };
    body.stmts_in(body.root).filter_map(result).last().expect("it returns a value")
}

/// The functions that fail, each with the reason.
fn failures(program: &Program, style: Style) -> Vec<String> {
    let mut output = Output::new(style);
    assert!(output.print(program).1.is_empty(), "all is printed");
    let name = |function: Option<FuncId>| function.map(|it| program.function_name(it)).unwrap_or_default();
    let reason = |reason: &str| reason.trim_start_matches("its new text would be misread: ").to_owned();
    let failures = output.read_back(program).1.into_iter();
    failures.map(|it| format!("{}: {}", name(it.function), reason(&it.obstacle.reason))).collect()
}

/// With `to` returning the expression that `from` returns.
fn after_moving(text: &str) -> Vec<String> {
    let mut program = program(text);
    let from = body_of(&mut program, "from").clone();
    let to = body_of(&mut program, "to");
    let moved = to.import_inst(&from, last_result(&from), &Renaming::default());
    let result = last_result(to);
    to[result] = to[moved].clone();
    failures(&program, Style::default())
}

/// The expression is right in a plain function, and fails for this reason below the `locals`.
#[track_caller]
fn assert_hidden(globals: &str, expression: &str, locals: &str, reason: &str) {
    let text = |locals| {
        format!(
            "{globals}\nint from(void) {{ return {expression}; }}\nint to(void) {{ {locals} return 0; }}\n"
        )
    };
    assert_eq!(after_moving(&text("")), [""; 0]);
    let failures = after_moving(&text(locals));
    assert!(
        matches!(&failures[..], [only] if only.starts_with("to: ") && only.contains(reason)),
        "{failures:?}"
    );
}

fn replace(body: &mut Body, old: InstId, new: InstId) {
    body[old] = body[new].clone();
}

#[test]
fn a_hidden_tag_is_caught() {
    let globals = "struct item { int a, b; }; void *p;";
    assert_hidden(globals, "((struct item *)p)->b", "struct item { int b, a; };", "would");
    assert_hidden(globals, "((struct item *)p)->b", "struct item { int a, b; };", "would");
    assert_hidden(globals, "(struct item *)p != 0", "struct item;", "would");
}

#[test]
fn a_hidden_typedef_is_caught() {
    let globals = "typedef unsigned short word; int n;";
    assert_hidden(globals, "(word)n", "typedef unsigned char word;", "would have another type");
    assert_hidden(globals, "(word)n", "int word = 0;", "unexpected `n`");
    assert_hidden(globals, "(word)-n", "int word = 0;", "would mean something else");
    assert_hidden(globals, "sizeof(word)", "typedef long word;", "would have another value");
}

#[test]
fn a_hidden_enumerator_or_global_is_caught() {
    assert_hidden("enum { limit = 3 };", "limit", "enum { limit = 4 };", "would have another value");
    assert_hidden("enum { limit = 3 };", "limit", "int limit = 3;", "would have another value");
    assert_hidden("int count;", "count", "int count = 0;", "would mean something else");
    assert_hidden("int count;", "count", "static int count;", "would mean something else");
    assert_hidden("#define COUNT count\nint count;", "COUNT", "int count = 0;", "would mean something else");
}

#[test]
fn what_stands_further_down_is_not_in_scope() {
    let above = |declarations: &str, expression: &str| {
        let to = "struct blob;\nint to(void) { return 0; }";
        after_moving(&format!("{to}\n{declarations}\nint from(void) {{ return {expression}; }}\n"))
    };
    assert_eq!(
        above("struct blob { char bytes[40]; };", "sizeof(struct blob)"),
        ["to: `sizeof` needs a complete type"]
    );
    assert_eq!(above("enum { limit = 3 };", "limit"), ["to: `limit` is not declared"]);
    assert_eq!(above("int next(void);", "next()"), ["to: `next` would not be declared"]);
    assert_eq!(above("", "sizeof(struct blob *)"), [""; 0]);
}

#[test]
fn the_name_of_a_function_keeps_its_text_but_not_its_size() {
    let moved = |expression: &str| {
        after_moving(&format!("int from(void) {{ return {expression}; }}\nint to(void) {{ return 0; }}\n"))
    };
    assert_eq!(moved("__func__[1]"), [""; 0]);
    assert_eq!(moved("sizeof __func__").len(), 1);
}

#[test]
fn a_variable_that_captures_another_is_caught() {
    let mut program = program("int f(int a) { { int b = 1; return a + b; } }\n");
    body_of(&mut program, "f").vars.values_mut().for_each(|var| var.name = "a".into());
    assert_eq!(failures(&program, Style::default()), ["f: `a` would mean something else"]);
}

#[test]
fn an_added_declaration_must_agree_with_those_below() {
    let mut program = program("int f(void) { return 0; }\nlong count;\n");
    let (before, global) =
        (function(&program, "f"), program.globals.keys().next_back().expect("it is there"));
    let body = body_of(&mut program, "f");
    let place = body.add_inst(Op::Global(global), Type::int(IntKind::Long), body[body.root].span);
    let value = body.load(place);
    let value = body.convert(value, &Type::INT);
    replace(body, last_result(body), value);
    assert_eq!(failures(&program, Style::default()), ["f: `count` is not declared"]);
    program.additions.push(Addition { item: Item::Global(global), before });
    assert_eq!(failures(&program, Style::default()), [""; 0]);
    program.globals[global].ty = Type::INT;
    assert_eq!(failures(&program, Style::default()).len(), 1);
}

#[test]
fn directives_and_built_in_macros_raise_no_alarm() {
    let program = program(
        "#define YIELD(state) state = __LINE__; return 1; case __LINE__:
        #define SHOW(x) show(#x, __FILE__, __LINE__)
        #define SIZE 2
        void show(const char *, const char *, int);
        int f(int state) {
            static const char built[] = __DATE__;
            switch (state) {
            case 0:
                YIELD(state);
        #if SIZE > 2
                this is not C;
        #elif SIZE > 1
                SHOW(state  +  SIZE);
        #else
                nor this;
        #endif
        #undef SIZE
        #define SIZE 3
                YIELD(state);
            }
            return built[SIZE];
        }\n",
    );
    for keep_lines in [false, true] {
        assert_eq!(failures(&program, Style { reprint: true, keep_lines }), [""; 0]);
    }
}

#[test]
fn a_conversion_that_moves_is_written_out() {
    let mut program = program(
        "void show(const char *, ...);
        int f(int total, unsigned by, float part) { int d = by; int n = part; total /= d; show(\"\", n); return total; }\n",
    );
    let body = body_of(&mut program, "f");
    for inst in body.insts_in(body.root).collect::<Vec<_>>() {
        if let Op::Declare { var, init: Some(init), .. } = body[inst].op {
            let read = body.insts_in(body.root).find(|&read| body.loaded_var(read) == Some(var));
            let copy = body.import_inst(&body.clone(), init, &Default::default());
            replace(body, read.expect("it is read"), copy);
        }
    }
    assert_eq!(failures(&program, Style::default()), [""; 0]);
}
