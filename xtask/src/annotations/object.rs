//! The items of a generated object. Each object has only a few features, so that their uses meet.

use fastrand::Rng;

use super::{Line, Role};
use crate::campaign::pick;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    /// `x: AtomicU8`.
    Count,
    /// `flag: AtomicBool`.
    Flag,
    /// `head: AtomicMarkedRef<Node>`.
    Nodes,
    /// `c`, any proved counter.
    Part,
    Contracts,
    Loops,
    GhostNumber,
    GhostOptions,
    GhostList,
    Prophecy,
}

/// The variables in scope, by type.
#[derive(Clone, Default)]
pub struct Scope {
    pub bytes: Vec<String>,
    pub flags: Vec<String>,
    pub nodes: Vec<String>,
    pub threads: Vec<String>,
    /// Declared without a value, with their types.
    pub deferred: Vec<(String, &'static str)>,
    /// Whether `self` is the object.
    pub has_object: bool,
}

pub struct Generator {
    pub rng: Rng,
    features: Vec<Feature>,
    pub focus: &'static str,
    /// Of the ghost list.
    pub length: &'static str,
    pub scope: Scope,
    pub lines: Vec<Line>,
    names: usize,
}

pub fn generate(seed: u64) -> Vec<Line> {
    use Feature::*;
    let mut rng = Rng::with_seed(seed);
    // Each theme has its features, and the text that most formulas mention.
    let (features, focus): (&[Feature], &str) = pick(
        &mut rng,
        &[
            (&[Nodes][..], "private"),
            (&[Nodes, Loops], ""),
            (&[Flag, Loops], "const"),
            (&[Count, Contracts], "result"),
            (&[Nodes, Contracts], "self.head"),
            (&[Flag, Nodes, Part], "self.c"),
            (&[Count, GhostNumber], "self.g"),
            (&[Flag, GhostOptions], "self.m"),
            (&[Flag, GhostList], "self.s"),
            (&[Flag, Prophecy], "self.p"),
        ],
    );
    let others = [
        Count,
        Flag,
        Nodes,
        Part,
        Contracts,
        Loops,
        GhostNumber,
        GhostOptions,
        GhostList,
        Prophecy,
    ];
    let mut features = features.to_vec();
    features.extend((rng.usize(..3) == 0).then(|| pick(&mut rng, &others)));
    let length = pick(&mut rng, &["1", "18446744073709551616"]);
    let mut generator = Generator {
        rng,
        features,
        focus,
        length,
        scope: Scope::default(),
        lines: Vec::new(),
        names: 0,
    };
    generator.module(seed);
    generator.lines
}

impl Generator {
    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        pick(&mut self.rng, options)
    }

    pub fn name(&mut self, letter: char) -> String {
        self.names += 1;
        format!("{letter}{}", self.names)
    }

    pub fn line(&mut self, role: Role, text: impl Into<String>) {
        self.lines.push(Line { role, text: text.into() });
    }

    fn enter(&mut self, scope: Scope) {
        self.scope = Scope { has_object: true, ..scope };
    }

    /// The declaration of each field, and the value that a constructor gives it.
    fn fields(&mut self) -> Vec<(&'static str, String)> {
        let node = self
            .scope
            .nodes
            .first()
            .filter(|_| self.rng.usize(..4) > 0)
            .map_or("None".to_owned(), |node| format!("&{node}"));
        let has_node = node != "None";
        let all = [
            (Feature::Count, "x: AtomicU8", "x: AtomicU8::new(0)".to_owned()),
            (Feature::Flag, "flag: AtomicBool", "flag: AtomicBool::new(false)".to_owned()),
            (
                Feature::Nodes,
                "head: AtomicMarkedRef<Node>",
                format!("head: AtomicMarkedRef::new({node}, false)"),
            ),
            (Feature::Nodes, "fixed: bool", format!("fixed: {has_node}")),
            (Feature::Part, "#[subobject(Counter)] c: C", "c: rg::fresh()".to_owned()),
            (Feature::GhostNumber, "#[ghost] g: u8", "g: 0".to_owned()),
            (
                Feature::GhostOptions,
                "#[ghost] m0: Option<u8>, #[ghost] m1: Option<u8>",
                "m0: Some(0), m1: Some(1)".to_owned(),
            ),
            (Feature::GhostList, "#[ghost] s: Vec<u8>", format!("s: {}", self.list())),
            (Feature::Prophecy, "#[ghost] p: Prophecy<bool>", String::new()),
        ];
        all.into_iter()
            .filter(|(feature, ..)| self.has(*feature))
            .map(|(_, declared, value)| (declared, value))
            .collect()
    }

    fn module(&mut self, seed: u64) {
        let declared: Vec<&str> = self.fields().into_iter().map(|(declared, _)| declared).collect();
        let (params, args, spec) = if self.has(Feature::Part) {
            ("<C: Counter>", "<C>", "use rg::spec::Counter;")
        } else {
            ("", "", "")
        };
        self.line(
            Role::Frame,
            format!("#[rg::object(budget = 400000)] mod object_{seed} {{ {spec}"),
        );
        self.line(Role::Frame, "use rg::{AtomicMarkedRef, Ref}; use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::SeqCst};");
        self.line(Role::Frame, "struct Meta { v: u8, #[ghost] g: u8 } struct Node { v: u8, meta: Meta } type Link = Ref<Node>;");
        self.line(Role::Frame, "fn content(key: u8, of: Option<u8>, default: u8) -> u8 { match (key, of) { (0..=255, None) => default, (_, Some(v)) => v } }");
        self.line(
            Role::Frame,
            format!("pub struct O{params} {{ {} }} impl{params} O{args} {{", declared.join(", ")),
        );
        for index in 0..self.rng.usize(1..3) {
            self.constructor(index);
        }
        for _ in 0..self.rng.usize(..9) {
            self.claim();
        }
        self.actions();
        if self.has(Feature::Contracts) {
            self.helpers();
        }
        for index in 0..self.rng.usize(1..3) {
            self.enter(Scope::default());
            self.line(Role::Frame, format!("pub fn method{index}(&self) {{"));
            if self.has(Feature::Loops) {
                self.declare();
            }
            let length = self.rng.usize(2..6);
            self.statements(length, 1);
            self.observe();
            self.line(Role::Frame, "}");
        }
        self.line(Role::Frame, "} }");
    }

    fn constructor(&mut self, index: usize) {
        self.scope = Scope::default();
        let is_wrapped = self.rng.bool();
        self.line(
            Role::Frame,
            format!(
                "pub fn new{index}() -> {} {{",
                if is_wrapped { "Option<Self>" } else { "Self" }
            ),
        );
        if self.has(Feature::Nodes) && self.rng.usize(..3) > 0 {
            let node = self.node();
            self.line(Role::Frame, format!("let first = {node};"));
            self.scope.nodes.push("first".into());
            (0..3).for_each(|_| self.outline());
        }
        let length = self.rng.usize(..3);
        self.statements(length, 0);
        let values: Vec<String> = self
            .fields()
            .into_iter()
            .map(|(_, value)| value)
            .filter(|value| !value.is_empty())
            .collect();
        self.line(Role::Frame, format!("let this = Self {{ {} }};", values.join(", ")));
        let length = self.rng.usize(..4);
        self.statements(length, 1);
        self.line(Role::Frame, if is_wrapped { "Some(this) }" } else { "this }" });
    }

    /// An invariant or a lemma.
    fn claim(&mut self) {
        let (mut scope, mut params) = (Scope::default(), "");
        if self.has(Feature::Nodes) && self.rng.bool() {
            (scope.nodes, params) = (vec!["n".into()], ", n: Link");
        } else if self.has(Feature::Part) && self.rng.bool() {
            (scope.threads, params) = (vec!["t".into()], ", t: Tid");
        }
        self.enter(scope);
        let (kind, name, mut formula) = (
            self.pick(&["invariant", "invariant", "invariant", "lemma"]),
            self.name('i'),
            self.formula(),
        );
        if !self.scope.nodes.is_empty() && self.rng.bool() {
            // It then says something only while there is a node.
            formula = format!("n.v == n.v && {formula} || false");
        }
        self.line(
            Role::Optional,
            format!("#[{kind}] fn {name}(&self{params}) -> bool {{ {formula} }}"),
        );
    }

    /// Each action has a method that only performs it, so that other threads can.
    fn actions(&mut self) {
        let all = [
            (Some(Feature::Count), "inc", "", "self.x = self.x.wrapping_add(1);"),
            (Some(Feature::Flag), "set", ", c: bool", "self.flag = c;"),
            (
                Some(Feature::Nodes),
                "mark",
                "",
                "require(self.head.0.is_none()); self.head.1 = true;",
            ),
            (
                Some(Feature::Nodes),
                "put",
                ", n: Link",
                "require(private(n) && self.head.0.is_none()); self.head.0 = Some(n);",
            ),
            (None, "tick", ", c: bool", ""),
        ];
        for (feature, name, params, real) in all {
            if feature.is_some_and(|feature| !self.has(feature)) || self.rng.usize(..6) == 0 {
                continue;
            }
            self.enter(Scope {
                flags: Vec::from_iter(params.contains("bool").then(|| "c".to_owned())),
                ..Scope::default()
            });
            let mut body = real.to_owned();
            if name == "set" && self.has(Feature::Prophecy) {
                body += &format!(" self.flag = c && {};", self.atom());
            }
            body += &self.ghost_commands();
            self.line(
                Role::Optional,
                format!("#[action] fn {name}(&mut self{params}) {{ {body} }}"),
            );
            self.enter(Scope::default());
            let step = self.step(name);
            self.line(Role::Optional, format!("pub fn only_{name}(&self) {{ {step} }}"));
        }
    }

    fn helpers(&mut self) {
        let node = self.node_of("0");
        let all = [
            (Feature::Count, "read", "u8", "self.x.load(SeqCst)".to_owned()),
            (Feature::Flag, "raised", "bool", "self.flag.load(SeqCst)".to_owned()),
            (Feature::Nodes, "marked", "bool", "self.head.load().1".to_owned()),
            (
                Feature::Nodes,
                "wait",
                "Link",
                "loop { if let Some(n) = self.head.load().0 { return n; } }".to_owned(),
            ),
            (Feature::Contracts, "make", "Link", node),
            (Feature::Contracts, "idle", "bool", "true".to_owned()),
        ];
        for (feature, name, result, body) in all {
            if !self.has(feature) {
                continue;
            }
            let mut scope = Scope::default();
            match result {
                "u8" => &mut scope.bytes,
                "bool" => &mut scope.flags,
                _ => &mut scope.nodes,
            }
            .push("result".into());
            self.enter(scope);
            for _ in 0..self.rng.usize(..if self.scope.nodes.is_empty() { 8 } else { 3 }) {
                let formula = self.atom();
                self.line(Role::Optional, format!("#[ensures({formula})]"));
            }
            self.line(
                Role::Frame,
                format!("#[ensures(true)] fn {name}(&self) -> {result} {{ {body} }}"),
            );
        }
    }
}
