//! Ghost expressions and commands. Some are of forms that rustc would refuse, as users' may be.

use super::object::{Feature, Generator};

/// The edges of the types in use.
const NUMBERS: [&str; 6] = ["0", "1", "2", "255", "256", "18446744073709551616"];

impl Generator {
    /// Mostly small.
    fn number(&mut self) -> &'static str {
        let among = if self.rng.usize(..3) == 0 { NUMBERS.len() } else { 2 };
        self.pick(&NUMBERS[..among])
    }

    pub fn list(&self) -> String {
        format!("(0..{}).map(|_| 0).collect()", self.length)
    }

    pub fn node_of(&self, ghost: &str) -> String {
        format!("Ref::new(Node {{ v: 0, meta: Meta {{ v: 0, g: {ghost} }} }})")
    }

    pub fn node(&mut self) -> String {
        let ghost =
            if self.scope.has_object && self.rng.bool() { self.integer() } else { "0".to_owned() };
        self.node_of(&ghost)
    }

    fn integer(&mut self) -> String {
        match self.rng.usize(..3) {
            0 => format!("if {} {{ {} }} else {{ 0 }}", self.atom(), self.number()),
            _ => self.number().to_owned(),
        }
    }

    /// The booleans that the state has.
    fn truths(&self) -> Vec<&'static str> {
        let all = [
            (Feature::Flag, "self.flag"),
            (Feature::Nodes, "self.head.1"),
            (Feature::Nodes, "self.fixed"),
            (Feature::Nodes, "self.head.0.is_none()"),
            (Feature::Prophecy, "self.p[self.p.len()]"),
            (Feature::Prophecy, "self.p[0]"),
        ];
        all.into_iter()
            .filter(|(feature, _)| self.scope.has_object && self.has(*feature))
            .map(|(_, text)| text)
            .collect()
    }

    fn integers(&self) -> Vec<&'static str> {
        let all = [
            (Feature::Count, "self.x"),
            (Feature::GhostNumber, "self.g"),
            (Feature::Part, "model(self.c).value"),
        ];
        all.into_iter()
            .filter(|(feature, _)| self.scope.has_object && self.has(*feature))
            .map(|(_, text)| text)
            .collect()
    }

    /// A formula with no connective, about the state and the variables in scope.
    pub fn atom(&mut self) -> String {
        let (scope, truths, integers) = (self.scope.clone(), self.truths(), self.integers());
        let (not, order, small) =
            (self.pick(&["", "!"]), self.pick(&["==", "<=", ">="]), self.number());
        let mut options: Vec<String> = truths.iter().map(|truth| format!("{not}{truth}")).collect();
        options.extend(integers.iter().map(|integer| format!("{integer} {order} {small}")));
        for flag in &scope.flags {
            options.extend(
                truths
                    .iter()
                    .map(|truth| format!("{flag} == {truth}"))
                    .chain([format!("{not}{flag}")]),
            );
        }
        for byte in &scope.bytes {
            options.extend(integers.iter().flat_map(|integer| {
                [format!("{integer} {order} {byte}"), format!("{integer} <= {byte} + 1")]
            }));
        }
        for node in &scope.nodes {
            options.extend([
                format!("{not}private({node})"),
                format!("{node}.meta.g {order} {small}"),
            ]);
            if scope.has_object && self.has(Feature::Nodes) {
                options.push(format!("self.head.0 == Some({node})"));
            }
        }
        for thread in &scope.threads {
            options.extend(
                truths.iter().map(|truth| {
                    format!("implies(pending({thread}, self.c.increment()), {truth})")
                }),
            );
        }
        for (name, _) in scope.deferred.iter().filter(|(_, ty)| *ty == "u8") {
            options
                .extend([format!("const {{ {name} }} == {small}"), format!("{name} == {small}")]);
        }
        if scope.has_object && self.has(Feature::GhostList) {
            options.push(format!("self.s.len() {order} {}", self.length));
        }
        if scope.has_object && self.has(Feature::GhostOptions) {
            options.extend([0, 1].map(|index| self.about_option(index)));
        }
        if self.rng.usize(..4) > 0 && options.iter().any(|option| option.contains(self.focus)) {
            options.retain(|option| option.contains(self.focus));
        }
        if options.is_empty() { "true".into() } else { self.pick(&options) }
    }

    fn about_option(&mut self, index: usize) -> String {
        let (test, claim) = (format!("let Some(v) = self.m{index}"), format!("v == {index}"));
        match self.rng.usize(..7) {
            4 => format!("content({}, self.m{index}, {index}) == {index}", self.pick(&[0, 256])),
            0 => format!("self.m{index}.is_none_or(|v| {claim})"),
            1 => format!("if {test} {{ {claim} }} else {{ true }}"),
            2 => format!("self.m{index}.unwrap() == {index}"),
            3 => format!(
                "matches!((self.m{index}, Some({index})), (a, _) | (_, a) if let Some(v) = a && {claim})"
            ),
            _ => format!("matches!((), _ if (({test}) || true) && {claim})"),
        }
    }

    pub fn formula(&mut self) -> String {
        match self.rng.usize(..8) {
            0 => format!("({} || {})", self.atom(), self.atom()),
            1 => format!("implies({}, {})", self.atom(), self.atom()),
            _ => format!("({})", self.atom()),
        }
    }

    /// What an action does to ghost state.
    pub fn ghost_commands(&mut self) -> String {
        let mut commands = String::new();
        if self.has(Feature::GhostNumber) && self.rng.bool() {
            commands += &format!(" self.g = {};", self.integer());
        }
        if self.has(Feature::GhostList) && self.rng.usize(..3) == 0 {
            commands += &format!(" self.s = {};", self.list());
        }
        if self.has(Feature::GhostOptions) && self.rng.bool() {
            let test = self.scope.flags.first().cloned().unwrap_or_else(|| self.atom());
            commands.extend([0, 1].map(|index| {
                format!(" self.m{index} = if {test} {{ Some({index}) }} else {{ None }};")
            }));
        }
        if self.has(Feature::Prophecy) && self.rng.usize(..4) > 0 {
            let (any, truths) = (self.atom(), self.truths());
            commands += &format!(" resolve(self.p, {});", self.pick(&[&*any, truths[0]]));
        }
        commands
    }
}
