//! `diff --format html`, in headless Chromium. A script from `page.js` beside this file is added to the page, works
//! its keys and fields, and leaves what it saw in the document.

use serde_json::{Value, json};

use super::{PASSES, SAMPLE, output_for};
use crate::support::*;

const BROWSER: &str = "chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --window-size=1300,800 --dump-dom";

const MARKUP: &str = "</script><img src=x onerror=\"document.title='broken'\"><!-- &amp;";

/// Opens the page, and returns what the function of this name in `page.js` does.
fn visit(page: &str, scenario: &str) -> Value {
    let (before, after) = page.rsplit_once("</body>").unwrap();
    let script = format!("<script>{{\n{}\nreport({scenario});\n}}</script>", include_str!("page.js"));
    let scratch = Scratch::new();
    let path = scratch.write("page.html", [before, &script, after].concat());
    let mut browser = command(BROWSER);
    // Chromium does not start as root with its sandbox on.
    browser.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    browser.arg(format!("--user-data-dir={}", scratch.path("profile").display()));
    let document = must(succeed(browser.arg(format!("file://{}", path.display())))).text();
    let seen = document
        .rsplit_once("<output>")
        .and_then(|(_, rest)| rest.split_once("</output>"))
        .expect("the script ran")
        .0;
    serde_json::from_str(&seen.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")).unwrap()
}

#[test]
fn keys_filters_and_rejection_work() {
    if !require_tool("chromium") {
        return;
    }
    let seen = visit(&output_for(SAMPLE, &format!("diff --format html {PASSES}")), "review");
    let (first, second) = ("specialize:add_up:1", "devirtualize:run:1");
    let expected = json!({
        "walk": [first, second, second, first, second, first],
        "changedWords": ["chosen", "square"],
        "keywords": true,
        "cellsByLayout": [14, 8],
        "skips": [format!("--skip {second}"), format!("--skip {first} --skip {second}"), format!("--skip {first}")],
        "byText": [1, second],
        "byPass": [1, first],
        "byFunction": [1, second],
        "byNothing": [0, "Nothing matches the filters."],
        "typingMovesNothing": first,
        "missed": [1, true, true],
        "summary": ["devirtualize 1 1", "specialize 1 0", "run 1 1", "add_up 1 0"],
        "fromSummary": [1, first],
        "themesDiffer": true,
    });
    assert_eq!(seen, expected);
}

#[test]
fn a_copy_is_compared_with_its_original() {
    if require_tool("chromium") {
        let page = output_for(
            &SAMPLE.replace("static void add_up", "void add_up"),
            "diff --format html --passes specialize",
        );
        assert_eq!(visit(&page, "copy"), json!({ "title": "add_up → add_up_square", "changed": 3 }));
    }
}

#[test]
fn source_text_stays_text() {
    let text = SAMPLE
        .replace("*sum += f(n);", &format!("*sum += f(n); /* {MARKUP} */"))
        .replace("hook(n) : 0;", &format!("hook(n) : 0; /* {MARKUP} */"));
    let page = output_for(&text, &format!("diff --format html {PASSES}"));
    assert!(
        !page.contains("<img") && !page.contains("://"),
        "the page needs nothing else, and holds no markup from the file"
    );
    if require_tool("chromium") {
        let seen = visit(&page, "comments");
        assert_eq!(
            seen,
            json!({ "images": 0, "title": "derefc: a.c", "comments": [format!("/* {MARKUP} */")] })
        );
    }
}

#[test]
fn only_the_rows_in_view_are_drawn() {
    if !require_tool("chromium") {
        return;
    }
    let callers: String =
        (0..2000).map(|number| format!("int f{number}(int n) {{ return only(n); }}\n")).collect();
    let text = format!(
        "static int twice(int n) {{ return 2 * n; }}\nstatic int (*only)(int) = twice;\n{callers}int set(void) {{ return !only; }}\n"
    );
    let seen = visit(&output_for(&text, "diff --format html --passes devirtualize"), "manySteps");
    assert_eq!(seen, json!({ "last": "devirtualize:f1999:1", "lastIsInView": true, "fewRows": true }));
}
