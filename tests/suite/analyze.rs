//! `derefc analyze`. Each program in `tests/analysis/` lists exact answers in its first comment:
//!
//!     options: --whole-program     for the lines below
//!     calls main: add show?        `?` marks an indirect call
//!     mod add: total *out          likewise `use`, `captures` and `may`
//!     aliases add: *out=total
//!     concurrent: worker

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use serde_json::{Value, json};

use crate::support::*;

fn analyze(file: &Path, options: &str) -> String {
    must(succeed(derefc(&format!("analyze -q {options}")).arg(file))).text()
}

fn document(file: &Path, options: &str) -> Value {
    let document: Value = serde_json::from_str(&analyze(file, &format!("--format json {options}"))).unwrap();
    assert_eq!(document["version"], 1);
    document
}

fn answer(document: &Value, topic: &str, function: &str) -> BTreeSet<String> {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let entries = |list: &str, key| {
        document[list].as_array().unwrap().iter().filter(move |entry| entry[key] == function)
    };
    match topic {
        "calls" => entries("calls", "caller")
            .map(|call| text(&call["callee"]) + if call["indirect"] == true { "?" } else { "" })
            .collect(),
        "aliases" => entries("aliases", "function")
            .map(|pair| format!("{}={}", text(&pair["names"][0]), text(&pair["names"][1])))
            .collect(),
        "concurrent" => {
            let all = document["functions"].as_array().unwrap().iter();
            all.filter(|entry| !entry["concurrent"].is_null()).map(|entry| text(&entry["name"])).collect()
        }
        _ => {
            entries("functions", "name").next().unwrap()[topic].as_array().unwrap().iter().map(text).collect()
        }
    }
}

#[test]
fn answers_are_exact() {
    let mut failures = Vec::new();
    for file in c_files("tests/analysis") {
        let (source, mut options, mut documents) = (read_text(&file), "", HashMap::new());
        let (_, expectations) = source.split_once("*/").unwrap().0.split_once("\n\n").unwrap();
        for (question, expected) in expectations.lines().filter_map(|line| line.trim().split_once(':')) {
            let (topic, function) = question.split_once(' ').unwrap_or((question, ""));
            if topic == "options" {
                options = expected;
                continue;
            }
            assert!(source.contains(&format!("{function}(")), "{} has no `{function}`", file.display());
            let show = if ["calls", "aliases"].contains(&topic) { topic } else { "effects" };
            let document = documents
                .entry(format!("--show {show} {options}"))
                .or_insert_with_key(|all| document(&file, all));
            let found = answer(document, topic, function);
            if found != expected.split_whitespace().map(str::to_owned).collect() {
                failures.push(format!(
                    "{}{options}: {question}: expected{expected}, found {found:?}",
                    file.display()
                ));
            }
        }
        assert!(!documents.is_empty(), "{} asks nothing", file.display());
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

const LOOPS: &str = "\
int step(int);
int nest(int n) {
    int i, sum = 0;
    for (i = 0; i < n; i++)
        do sum += step(i);
        while (sum % 2);
again:
    if (--n) goto again;
    return sum;
}
";

#[test]
fn text_gives_lines_blocks_and_nesting() {
    let scratch = Scratch::new();
    scratch.write("nest.c", LOOPS);
    let show = |topic| {
        must(succeed(derefc(&format!("analyze --show {topic} nest.c")).current_dir(scratch.dir()))).text()
    };
    assert_eq!(show("calls"), "nest.c:5: nest -> step\n");
    assert!(show("effects").starts_with("nest.c:2: nest\n  mod: ?\n  use: ?\n"));
    assert!(show("cfg").contains("  b0 (line 3) -> b1\n    declare i: int\n"));
    let loops = document(&scratch.path("nest.c"), "--show loops");
    let outline = |each: &Value| json!([each["line"], each["kind"], each["depth"]]);
    let found: Vec<Value> = loops["loops"].as_array().unwrap().iter().map(outline).collect();
    assert_eq!(found, [json!([4, "for", 1]), json!([5, "do", 2]), json!([7, "goto", 1])]);
    assert_eq!(loops["loops"][1]["parent"], loops["loops"][0]["header"]);
    assert_eq!(loops["loops"][0]["strong"], json!([loops["loops"][0]["header"]]));
}

#[test]
fn a_computed_goto_reaches_only_the_labels_that_flow_to_it() {
    let scratch = Scratch::new();
    let source = "int f(int n) {\n static void *to[] = { &&one, &&two };\n void *other = &&three;\n goto *to[n];\n\
                  one: return 1;\n two: return 2;\n three: return other != 0;\n}\n";
    let graph = document(&scratch.write("jump.c", source), "--show cfg");
    let blocks = graph["functions"][0]["blocks"].as_array().unwrap();
    let line = |id: &Value| blocks[id.as_u64().unwrap() as usize]["line"].clone();
    assert_eq!(blocks[0]["successors"].as_array().unwrap().iter().map(line).collect::<Vec<_>>(), [5, 6]);
}

#[test]
fn graphs_keep_the_users_text_as_text() {
    let scratch = Scratch::new();
    let file = scratch.write(
        "quote.c",
        "int puts(const char *);\nint node(void) { return puts(\"\\\"]; x -> y &lt; \\\\\"); }\n",
    );
    assert!(analyze(&file, "--show cfg --format dot").contains(r#"\"\\\"]; x -> y &amp;lt; \\\\\""#));
    assert!(analyze(&file, "--show calls --format dot").contains("\"node\" -> \"puts\";"));
    for topic in ["effects", "aliases", "loops"] {
        let graph = analyze(
            &repo_path("c-corpus/by-reference/callback-sort.c"),
            &format!("--show {topic} --format dot"),
        );
        assert!(graph.starts_with("digraph ") && graph.contains(" -> ") && graph.ends_with("}\n"), "{graph}");
    }
}

#[test]
fn a_whole_program_is_followed_across_its_files() {
    let scratch = Scratch::new();
    let library = scratch.write(
        "a.c",
        "static int n;\nstatic void own(void) { n++; }\nvoid apply(void (*f)(void)) { own(); f(); }\n",
    );
    let main = "void apply(void (*)(void));\nstatic int m;\nstatic void own(void) { m++; }\nint main(void) { apply(own); }\n";
    let (main, both) = (
        scratch.write("b.c", main),
        format!("--whole-program {}", shell_words::quote(&library.to_string_lossy())),
    );
    let effects = document(&main, &format!("--show effects --function main {both}"));
    assert_eq!(effects["functions"].as_array().unwrap().len(), 1);
    assert_eq!(effects["functions"][0]["mod"], json!(["n", "m"]));
    assert_eq!(analyze(&main, &format!("--format dot {both}")).matches("\"apply\" -> \"own (").count(), 2);
    assert_eq!(run(derefc("analyze --function absent").arg(&main)).status.code(), Some(1));
}

#[test]
fn effects_pass_through_a_long_chain_of_calls() {
    let link = |n: usize| format!("static void f{}(int *p) {{ f{n}(p); }}\n", n + 1);
    let chain: String = (0..3000).map(link).collect();
    let source = format!(
        "static int g;\nstatic void f0(int *p) {{ *p = g++; }}\n{chain}void top(int *q) {{ f3000(q); }}\n"
    );
    let scratch = Scratch::new();
    let effects = document(&scratch.write("chain.c", source), "--show effects --function top");
    assert_eq!(effects["functions"][0]["mod"], json!(["g", "*q"]));
}

#[test]
fn a_call_kills_only_what_it_can_touch_unless_summaries_are_off() {
    let scratch = Scratch::new();
    let source = "struct pair { int a, b; };\nstatic int kept, table[2];\n\
                  static void bump(struct pair *p) { p->a++; }\n\
                  int global(struct pair *p) { kept = 10; bump(p); return kept + 1; }\n\
                  int member(struct pair *p) { p->b = 22; bump(p); return p->b; }\n\
                  int element(void) { table[0] = 33; table[1] = 0; return table[0]; }\n\
                  int changed(struct pair *p) { p->a = 44; bump(p); return p->a; }\n";
    let file = scratch.write("kill.c", source);
    let folded = |profile: &str| {
        let text =
            optimize(&file, &format!("--passes constprop --profile {}", shell_words::quote(profile))).text;
        [11, 22, 33, 44].map(|value| text.contains(&format!("return {value};")))
    };
    assert_eq!(folded("simple"), [true, true, true, false]);
    let off = scratch.write("off.toml", "extends = \"simple\"\n[costs]\nsummaries = false\n");
    assert_eq!(folded(&off.to_string_lossy()), [false, false, true, false]);
}
