//! `cargo rg scenarios`: the automata, what they claim to cover, and the formats.

mod common;

use std::fs;

use common::{Run, Sandbox, changed, example, list, repository};
use serde_json::Value;

/// Two numbers that anyone may set, and a place for the method under test.
const PAIR: &str = "#[rg::object]
pub mod pair {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    pub struct Pair {
        x: AtomicU64,
        y: AtomicU64,
    }

    impl Pair {
        pub fn new() -> Self {
            Self { x: AtomicU64::new(0), y: AtomicU64::new(0) }
        }

        #[action]
        fn set_x(&mut self, v: u64) {
            self.x = v;
        }

        #[action]
        fn set_y(&mut self, v: u64) {
            self.y = v;
        }

        METHODS
    }
}
";

const SETTERS: &str = "
    pub fn put_x(&self, v: u64) { #[action(set_x(v))] self.x.store(v, SeqCst); }
    pub fn put_y(&self, v: u64) { #[action(set_y(v))] self.y.store(v, SeqCst); }";

fn pair(methods: &str) -> String {
    changed(PAIR, "METHODS", methods)
}

fn read(path: &str) -> String {
    fs::read_to_string(repository().join(path)).unwrap()
}

fn papers(name: &str) -> String {
    read(&format!("examples/scenarios/{name}.rs"))
}

fn scenarios(source: &str, format: &str) -> Run {
    Sandbox::with("object.rs", source).rg(&["scenarios", "object.rs", "--format", format])
}

#[track_caller]
fn automaton(source: &str) -> Value {
    let run = scenarios(source, "json");
    let report = run.json();
    assert!(run.code == 0 && report["version"] == 1, "{}\n{source}", run.out);
    report["objects"][0]["automaton"].clone()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn entry<'a>(automaton: &'a Value, table: &str, index: &Value) -> &'a Value {
    &automaton[table][index.as_u64().unwrap() as usize]
}

/// Each edge of a write layer, with states by their conditions, in order.
fn writes(automaton: &Value) -> Vec<String> {
    let state = |index| {
        let conditions = list(&entry(automaton, "states", index)["conditions"]);
        conditions.iter().map(text).collect::<Vec<_>>().join(", ")
    };
    let edges = list(&automaton["edges"]).iter().filter_map(|edge| {
        let layer = entry(automaton, "layers", &edge["layer"]);
        let (from, to) = (state(&edge["from"]), state(&edge["to"]));
        (layer["kind"] == "write").then(|| format!("{from} / {} / {to}", text(&layer["label"])))
    });
    let mut edges: Vec<String> = edges.collect();
    edges.sort();
    edges
}

/// The methods of the paths that the layer defeats.
fn defeated<'a>(automaton: &'a Value, layer: &str) -> Vec<&'a str> {
    let layer = list(&automaton["layers"]).iter().find(|found| found["name"] == layer).unwrap();
    let paths = list(&layer["defeats"]).iter();
    paths.map(|path| text(&entry(automaton, "paths", path)["method"])).collect()
}

#[test]
fn the_manual_has_the_figures_of_the_six_objects() {
    let manual = read("docs/scenarios.md");
    for name in ["counter", "msq", "treiber", "even_odd", "descriptor", "list_set"] {
        let found = automaton(&papers(name));
        let row = manual.lines().find(|line| line.starts_with(&format!("| `{name}` |"))).unwrap();
        let cells = row.split('|').skip(2).filter_map(|cell| cell.split_whitespace().next());
        let paths = |kind| list(&found["paths"]).iter().filter(|path| path["kind"] == kind).count();
        let sizes = ["states", "layers", "edges"].map(|table| list(&found[table]).len());
        let counts = sizes.into_iter().chain([paths("local"), paths("write")]);
        let covered = if found["covers_all_executions"] == true { "yes" } else { "no" };
        let figures: Vec<String> = counts.map(|n| n.to_string()).chain([covered.into()]).collect();
        assert_eq!(cells.take(6).collect::<Vec<_>>(), figures, "{name}");
    }
}

#[test]
fn the_manual_quotes_real_output() {
    let run = scenarios(&papers("treiber"), "human");
    assert!(run.code == 0 && run.out.ends_with("proved to cover all executions\n"), "{run:?}");
    assert!(read("docs/scenarios.md").contains(&run.out), "{}", run.out);
}

#[test]
fn the_queue_has_exactly_the_writes_that_can_happen() {
    let queue = automaton(&papers("msq"));
    let short = |edge: &String| {
        let names = [
            ("tail.next is None", "exact"),
            ("tail.next is Some", "lags"),
            ("head == tail", "same"),
            ("head != tail", "apart"),
        ];
        names.iter().fold(edge.clone(), |edge, (long, short)| edge.replace(long, short))
    };
    assert_eq!(
        writes(&queue).iter().map(short).collect::<Vec<_>>(),
        [
            "exact, apart / advance_head [dequeued] / exact, apart",
            "exact, apart / advance_head [dequeued] / exact, same",
            "exact, apart / link [enqueued] / lags, apart",
            "exact, same / link [enqueued] / lags, same",
            "lags, apart / advance_head [dequeued] / lags, apart",
            "lags, apart / advance_head [dequeued] / lags, same",
            "lags, apart / advance_tail / exact, apart",
            "lags, same / advance_tail / exact, apart",
        ]
    );
    assert_eq!(defeated(&queue, "link"), ["enqueue"]);
    assert_eq!(defeated(&queue, "advance_tail"), ["advance", "enqueue"]);
    assert_eq!(defeated(&queue, "advance_head"), ["dequeue", "dequeue"]);
}

#[test]
fn a_path_that_needs_more_than_a_layer_is_doubted() {
    for (why, result, body) in [
        ("stores a stale value", "()", "let v = X; #[action(set_y(v))] self.y.store(v, SeqCst);"),
        (
            "forgets the stale value after storing it",
            "u64",
            "let mut v = X; #[action(set_y(v))] self.y.store(v, SeqCst); v = 0; v",
        ),
        ("tests a stale value", "()", "if X == 0 { #[action(set_y(1))] self.y.store(1, SeqCst); }"),
        (
            "returns a stale value",
            "u64",
            "let v = X; #[action(set_y(1))] self.y.store(1, SeqCst); v",
        ),
        ("returns values from no one moment", "(u64, u64)", "(X, Y)"),
        ("returns values that are two writes apart", "(u64, u64)", "(X, X)"),
        ("sees two changes", "bool", "let (a, b) = (X, Y); X != a && Y != b"),
        (
            "passes values from no one moment to a loop",
            "u64",
            "let (a, b) = (X, Y); loop { if X == a { return b; } }",
        ),
        (
            "chooses below a stale bound",
            "()",
            "let bound = X as usize; if bound > 0 { let v = rg::any_below(bound) as u64; \
             #[action(set_y(v))] self.y.store(v, SeqCst); }",
        ),
    ] {
        let body = body.replace('X', "self.x.load(SeqCst)").replace('Y', "self.y.load(SeqCst)");
        let found = automaton(&pair(&format!("pub fn m(&self) -> {result} {{ {body} }}{SETTERS}")));
        let doubts = list(&found["doubts"]);
        assert!(found["covers_all_executions"] == false && !doubts.is_empty(), "{why}");
        let is_of_m = |doubt: &Value| entry(&found, "paths", &doubt["path"])["method"] == "m";
        assert!(doubts.iter().all(is_of_m), "{why}");
    }
}

/// The write needs `x` to be 0 and then 1. Only the node's later contents would let it run alone.
#[test]
fn a_moved_path_still_reads_what_it_had_stored_in_a_private_node() {
    let method = "pub fn m(&self) {
        let n = rg::Ref::new(Node { mark: AtomicU64::new(0) });
        let mark = n.mark.load(SeqCst);
        n.mark.store(1, SeqCst);
        if self.x.load(SeqCst) == mark {
            #[action(set_x(2))]
            let _ = self.x.compare_exchange(1, 2, SeqCst, SeqCst);
        }
    }";
    let node = "struct Node { mark: AtomicU64 } pub struct Pair";
    let found = automaton(&changed(&pair(&format!("{method}{SETTERS}")), "pub struct Pair", node));
    let is_a_write = |doubt: &Value| entry(&found, "paths", &doubt["path"])["kind"] == "write";
    assert!(list(&found["doubts"]).iter().any(is_a_write), "{found}");
}

#[test]
fn a_path_that_one_write_explains_is_in_that_layer() {
    let method = "pub fn changed(&self) -> bool { self.x.load(SeqCst) != self.x.load(SeqCst) }";
    let found = automaton(&pair(&format!("{method}{SETTERS}")));
    assert_eq!(found["covers_all_executions"], true);
    assert_eq!(defeated(&found, "set_x"), ["changed"]);
    assert!(defeated(&found, "set_y").is_empty());
}

#[test]
fn a_write_that_only_a_spurious_failure_leads_to_is_an_edge() {
    let found = automaton(&pair(
        "pub fn m(&self) {
            #[action(set_x(0))]
            let kept = self.x.compare_exchange_weak(0, 0, SeqCst, SeqCst);
            if kept.is_err() { #[action(set_y(1))] self.y.store(1, SeqCst); }
        }",
    ));
    assert_eq!(writes(&found), ["x == 0 / set_x / x == 0", "x == 0 / set_y / x == 0"]);
}

#[test]
fn a_write_before_a_panic_is_an_edge() {
    let found = automaton(&pair(
        "pub fn m(&self) {
            #[action(set_x(1))]
            let old = self.x.swap(1, SeqCst);
            #[may_panic]
            assert!(old == 0);
        }",
    ));
    assert_eq!(writes(&found), ["x != 0 / set_x / x != 0", "x == 0 / set_x / x != 0"]);
}

#[test]
fn what_a_borrower_writes_is_a_path() {
    let lock = automaton(&example("spin_lock"));
    let is_the_borrowers = |path: &Value| path["method"] == "deref_mut" && path["kind"] == "write";
    assert!(list(&lock["paths"]).iter().any(is_the_borrowers));
    assert_eq!(
        writes(&lock),
        [
            "!locked / acquire / locked",
            "locked / release / !locked",
            "locked / writing `data` / locked"
        ]
    );
}

#[test]
fn an_object_outside_the_method_gets_a_reason_and_no_picture() {
    let sandbox = Sandbox::new();
    for name in ["herlihy_wing_queue", "treiber_stack", "central_stack", "swap_client", "exchanger"]
    {
        sandbox.write(&format!("{name}.rs"), example(name));
    }
    sandbox.write("mutex.rs", read("ui-tests/cases/payloads/mutex.rs"));
    let by_contract = "#[ensures(result >= 1)] fn get(&self) -> u64 { self.x.load(SeqCst).max(1) }
        pub fn m(&self) -> u64 { self.get() }";
    sandbox.write("contract.rs", pair(by_contract));
    let branches = "if self.x.load(SeqCst) == 1 { sum += 1; }".repeat(8);
    sandbox.write(
        "large.rs",
        pair(&format!("pub fn m(&self) -> u8 {{ let mut sum = 0; {branches} sum }}")),
    );
    for (file, reason) in [
        ("herlihy_wing_queue.rs", "depends on the future"),
        ("treiber_stack.rs", "built from parts"),
        ("swap_client.rs", "it is a client"),
        ("mutex.rs", "waits for a mutex"),
        ("contract.rs", "calls a helper by contract"),
        ("large.rs", "more than 200 paths"),
    ] {
        let run = sandbox.rg(&["scenarios", file, "--format=json"]);
        let object = &run.json()["objects"][0];
        assert!(run.code == 0 && object["automaton"].is_null(), "{run:?}");
        assert!(text(&object["reason"]).contains(reason), "{object}");
    }
}

#[test]
fn an_unproved_or_unreadable_object_gets_no_automaton() {
    let wrong = changed(&papers("counter"), "seen.wrapping_add(1)", "seen.wrapping_add(2)");
    for format in ["human", "json", "dot", "html"] {
        let run = scenarios(&wrong, format);
        assert!(!run.expect(1, "it is not proved").out.contains("q0"), "{run:?}");
        scenarios(&pair("pub fn m(&self) { missing(); }"), format).expect(2, "could not be read");
    }
}

fn with_markup() -> String {
    pair(&format!(
        "// </pre><script>alert(\"x\")</script>
        pub fn m(&self) -> bool {{ if self.x.load(SeqCst) & 3 < 2 {{ return true; }} false }}{SETTERS}"
    ))
}

#[test]
fn dot_has_each_state_and_edge_and_no_entity() {
    let run = scenarios(&with_markup(), "dot");
    run.expect(0, r#"q0 [label="q0\n(x &amp; 3) < 2", peripheries=2];"#);
    run.expect(0, r#"q0 -> q0 [label="p0 m returns true", style=dashed];"#);
    run.expect(0, r#"q0 -> q1 [label="set_x"];"#);
    assert_eq!(run.out.matches(" -> ").count(), list(&automaton(&with_markup())["edges"]).len());
}

#[test]
fn both_pages_draw_it_link_to_its_lines_and_keep_text_as_text() {
    let sandbox = Sandbox::with("object.rs", with_markup());
    for subcommand in ["scenarios", "check"] {
        let run = sandbox.rg(&[subcommand, "object.rs", "--format=html"]);
        let page = &run.expect(0, "proved to cover all executions").out;
        let drawing = page.split_once("<svg class=\"automaton\"").unwrap().1;
        let drawing = drawing.split_once("</svg>").unwrap().0;
        assert!(
            drawing.contains("(x &amp; 3) &lt; 2") && drawing.contains("<a href="),
            "{drawing}"
        );
        assert!(page.contains("&lt;script&gt;") && !page.contains("<script"));
        for link in page.split("href=\"#").skip(1) {
            let target = link.split_once('"').unwrap().0;
            assert!(page.contains(&format!("id=\"{target}\"")), "{target}");
        }
    }
}

#[test]
fn the_proof_report_leaves_out_the_automaton_of_a_large_object() {
    let body = format!("self.x.load(SeqCst); {}", "assert!(true);".repeat(301));
    let sandbox = Sandbox::with("object.rs", pair(&format!("pub fn m(&self) {{ {body} }}")));
    let run = sandbox.rg(&["check", "object.rs", "--format=html"]);
    assert!(!run.expect(0, "too large for this report").out.contains("<svg"));
    sandbox.rg(&["scenarios", "object.rs", "--format=html"]).expect(0, "<svg");
}
