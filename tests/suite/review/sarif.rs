//! `diff --format sarif`.

use serde_json::{Value, json};

use super::{PASSES, SAMPLE, assert_holds, derefc_on, output_for};

#[test]
fn each_step_is_a_result_at_its_line() {
    let outcome =
        derefc_on(&[("my src/a.c", SAMPLE)], &format!("diff --format sarif {PASSES} './my src/a.c'"));
    let log: Value = serde_json::from_slice(&outcome.stdout).unwrap();
    let (run, version) = (&log["runs"][0], &log["version"]);
    assert_eq!((version, &run["tool"]["driver"]["name"]), (&json!("2.1.0"), &json!("derefc")));
    let results = run["results"].as_array().unwrap();
    assert_eq!(results.len(), 2);
    for (result, (pass, line)) in results.iter().zip([("specialize", 28), ("devirtualize", 23)]) {
        let rule = &run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize];
        assert_eq!([&rule["id"], &result["ruleId"]], [pass; 2]);
        let place = json!({ "artifactLocation": { "uri": "my%20src/a.c" }, "region": { "startLine": line, "endLine": line } });
        assert_eq!(result["locations"][0]["physicalLocation"], place);
        assert_holds(result["message"]["markdown"].as_str().unwrap(), &["```diff\n", "\n+"]);
        assert!(!result["relatedLocations"].as_array().unwrap().is_empty());
    }
}

#[test]
fn source_text_cannot_leave_its_fence() {
    let text = SAMPLE.replace("    *sum += f(n);", "    *sum += f(n); /* {0}\n```\n*/");
    let log: Value =
        serde_json::from_str(&output_for(&text, &format!("diff --format sarif {PASSES}"))).unwrap();
    let markdown = log["runs"][0]["results"][0]["message"]["markdown"].as_str().unwrap();
    assert!(markdown.starts_with("````diff\n") && markdown.ends_with("\n````"), "{markdown}");
    assert_holds(markdown, &["{{0}}"]);
}

#[test]
fn no_steps_give_an_empty_list() {
    let log: Value = serde_json::from_str(&output_for(SAMPLE, "diff --format sarif --passes none")).unwrap();
    assert_eq!(log["runs"][0]["results"], json!([]));
}
