//! The statements of generated methods and constructors, each on a line of its own.

use super::Role;
use super::object::{Feature, Generator};

#[derive(Clone, Copy)]
enum Kind {
    Read,
    Step,
    Allocate,
    Helper,
    CallPart,
    Outline,
    Assert,
    AssignDeclared,
    Branch,
    Repeat,
}

impl Generator {
    pub fn statements(&mut self, count: usize, depth: usize) {
        for _ in 0..count {
            let mut kinds = vec![Kind::Outline, Kind::Assert];
            kinds.extend(self.has(Feature::Nodes).then_some(Kind::Allocate));
            if self.scope.has_object {
                kinds.extend([Kind::Read, Kind::Step]);
                kinds.extend(self.has(Feature::Part).then_some(Kind::CallPart));
                kinds.extend([Kind::Helper; 5].iter().filter(|_| self.has(Feature::Contracts)));
                kinds.extend(
                    [Kind::AssignDeclared; 9].iter().filter(|_| !self.scope.deferred.is_empty()),
                );
            }
            kinds.extend([Kind::Branch, Kind::Repeat].iter().filter(|_| depth > 0));
            let kind = self.pick(&kinds);
            self.statement(kind, depth);
        }
    }

    /// Reads all real state, so that a run has a state to show there.
    pub fn observe(&mut self) {
        for (feature, load) in [
            (Feature::Count, "x.load(SeqCst)"),
            (Feature::Flag, "flag.load(SeqCst)"),
            (Feature::Nodes, "head.load()"),
        ] {
            if self.has(feature) {
                self.line(Role::Frame, format!("self.{load};"));
            }
        }
    }

    /// Real code that performs the action.
    pub fn step(&mut self, action: &str) -> String {
        let truth = self.rng.bool();
        match action {
            "inc" => "#[action(inc())] self.x.fetch_add(1, SeqCst);".into(),
            "set" => format!("#[action(set({truth}))] self.flag.store({truth}, SeqCst);"),
            "mark" => {
                "#[action(mark())] self.head.compare_and_set(None, false, None, true);".into()
            }
            "put" => format!(
                "let new = {}; let mark = self.head.load().1; #[action(put(new))] self.head.compare_and_set(None, mark, &new, mark);",
                self.node()
            ),
            _ => format!("action!(tick({truth}));"),
        }
    }

    fn bind(&mut self, ty: &str, value: &str) {
        let name = self.name('v');
        self.line(Role::Optional, format!("let {name} = {value};"));
        match ty {
            "u8" => &mut self.scope.bytes,
            "bool" => &mut self.scope.flags,
            _ => &mut self.scope.nodes,
        }
        .push(name);
    }

    /// One of the options that this object has the features for.
    fn available<T: Copy>(&mut self, options: &[(Feature, T)]) -> T {
        let own: Vec<T> = options
            .iter()
            .filter(|(feature, _)| self.has(*feature))
            .map(|(_, option)| *option)
            .collect();
        self.pick(&own)
    }

    fn read(&mut self) -> (&'static str, &'static str) {
        self.available(&[
            (Feature::Count, ("u8", "self.x.load(SeqCst)")),
            (Feature::Flag, ("bool", "self.flag.load(SeqCst)")),
            (Feature::Nodes, ("bool", "self.head.load().1")),
            (Feature::Nodes, ("bool", "self.fixed")),
        ])
    }

    /// A condition of real code.
    fn condition(&mut self) -> String {
        if !self.scope.has_object {
            return self.pick(&["false", "true"]).into();
        }
        let (ty, load) = self.read();
        let earlier = if ty == "u8" { self.scope.bytes.clone() } else { self.scope.flags.clone() };
        match (ty, earlier.is_empty() || self.rng.usize(..4) == 0) {
            ("u8", true) => format!("{load} <= {}", self.rng.u8(..2)),
            ("u8", false) => {
                format!("{load} as u16 <= {} as u16 + {}", self.pick(&earlier), self.rng.u8(..2))
            }
            (_, true) => format!("{}{load}", self.pick(&["", "!"])),
            (_, false) => format!("{load} == {}", self.pick(&earlier)),
        }
    }

    fn assignment(&mut self) -> String {
        let (name, ty) = self.pick(&self.scope.deferred.clone());
        match ty {
            "u8" => format!("{name} = {};", self.rng.u8(..2)),
            _ => format!("if let Some(found) = self.head.load().0 {{ {name} = found; }}"),
        }
    }

    fn block(&mut self, first: &str) {
        let (outer, length) = (self.scope.clone(), self.rng.usize(..2));
        self.line(Role::Frame, first);
        self.statements(length, 0);
        self.line(Role::Frame, "}");
        self.scope = outer;
    }

    /// A loop of one round, with invariants that may speak of what the round has done.
    fn repeat(&mut self, round: &str) {
        let first = self.name('f');
        self.line(Role::Frame, format!("let mut {first} = true;"));
        for _ in 0..self.rng.usize(..if round.is_empty() { 3 } else { 8 }) {
            let (formula, unless) =
                (self.formula(), self.pick(&[&*first, &*first, "false"]).to_owned());
            self.line(Role::Optional, format!("#[invariant({unless} || {formula})]"));
        }
        self.block(&format!("while {first} {{ {first} = false; {round}"));
    }

    pub fn outline(&mut self) {
        let formula = self.formula();
        self.line(Role::Optional, format!("outline!({formula});"));
    }

    /// A variable with no value yet.
    pub fn declare(&mut self) {
        let (name, ty) = (self.name('d'), if self.has(Feature::Nodes) { "Link" } else { "u8" });
        self.line(Role::Frame, format!("let mut {name}: {ty};"));
        self.scope.deferred.push((name, ty));
    }

    fn statement(&mut self, kind: Kind, depth: usize) {
        match kind {
            Kind::Read => {
                let (ty, load) = self.read();
                self.bind(ty, load);
            }
            Kind::Step => {
                let own = self.available(&[
                    (Feature::Count, "inc"),
                    (Feature::Flag, "set"),
                    (Feature::Nodes, "mark"),
                    (Feature::Nodes, "put"),
                ]);
                let action = self.pick(&[own, own, "tick"]);
                let step = self.step(action);
                self.line(Role::Optional, step);
            }
            Kind::Allocate => {
                let node = self.node();
                self.bind("Link", &node);
            }
            Kind::Helper => {
                let (ty, name) = self.available(&[
                    (Feature::Count, ("u8", "read")),
                    (Feature::Flag, ("bool", "raised")),
                    (Feature::Nodes, ("bool", "marked")),
                    (Feature::Nodes, ("Link", "wait")),
                    (Feature::Contracts, ("Link", "make")),
                    (Feature::Contracts, ("bool", "idle")),
                ]);
                self.bind(ty, &format!("self.{name}()"));
            }
            Kind::CallPart => match self.rng.bool() {
                true => self.line(Role::Optional, "self.c.increment();"),
                false => self.line(Role::Assertion, "assert!(self.c.get() == 0);"),
            },
            Kind::Outline => self.outline(),
            Kind::Assert => {
                let condition = self.condition();
                self.line(Role::Assertion, format!("assert!({condition});"));
            }
            Kind::AssignDeclared => {
                let assignment = self.assignment();
                if depth > 0 && self.rng.usize(..3) > 0 {
                    self.repeat(&assignment)
                } else {
                    self.line(Role::Frame, assignment)
                }
            }
            Kind::Branch => {
                let condition = self.condition();
                let leaves = self.scope.has_object && self.rng.usize(..3) == 0;
                match leaves {
                    true => self.line(Role::Frame, format!("if {condition} {{ return; }}")),
                    false => self.block(&format!("if {condition} {{")),
                }
            }
            Kind::Repeat => self.repeat(""),
        }
    }
}
