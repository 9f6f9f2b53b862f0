//! One sample of each version of each stored format. A sample never changes; a new version adds one.

mod common;

use common::Sandbox;
use serde_json::Value;

/// The path and kind of each value, with all entries of a list under one path.
fn fields(value: &Value, path: &str) -> Vec<String> {
    match value {
        Value::Null => Vec::new(),
        Value::Bool(_) => vec![format!("{path}: bool")],
        Value::Number(_) => vec![format!("{path}: number")],
        Value::String(text) if path.ends_with(".kind") || path.ends_with(".status") => {
            vec![format!("{path}: {text}")]
        }
        Value::String(_) => vec![format!("{path}: string")],
        Value::Array(entries) => entries.iter().flat_map(|entry| fields(entry, path)).collect(),
        Value::Object(map) => {
            map.iter().flat_map(|(key, value)| fields(value, &format!("{path}.{key}"))).collect()
        }
    }
}

#[test]
fn a_new_report_has_every_field_of_version_1() {
    let stored = serde_json::from_str(include_str!("fixtures/stored/report-1.json")).unwrap();
    let sandbox = Sandbox::with("meter.rs", include_str!("fixtures/stored/meter.rs"));
    let new = fields(&sandbox.rg(&["check", "meter.rs", "--format=json"]).json(), "");
    let mut lost = fields(&stored, "");
    assert!(lost.iter().any(|field| field.contains("countermodel.state.after")));
    lost.retain(|field| !new.contains(field));
    assert_eq!(lost, [""; 0]);
}

#[test]
fn a_history_of_version_1_is_read_whole() {
    let sandbox = Sandbox::with("h.jsonl", include_str!("fixtures/stored/history-1.jsonl"));
    let run = sandbox.rg(&["history", "rg::spec::Register", "h.jsonl"]);
    run.expect(0, "written(").expect(0, "replaced(").expect(0, "pending");
    assert_eq!(run.out.matches("was_read(").count(), 2);
}
