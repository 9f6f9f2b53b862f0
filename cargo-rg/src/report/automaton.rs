//! Layer automata as data, as text and as DOT. The data is the JSON format, which only grows.

use std::fmt::Write;

use anstyle::AnsiColor;
use rg_core::front::Reading;
use rg_core::prove::scenario;
use serde::Serialize;

use super::Location;
use super::human::{paint, plural};
use crate::project::Object;
use crate::project::sources::Sources;

pub const VERSION: u32 = 1;

#[derive(Serialize)]
pub struct Scenario {
    pub name: String,
    pub location: Option<Location>,
    pub automaton: Option<Automaton>,
    /// Why there is none.
    pub reason: Option<String>,
}

/// Why an object has no automaton.
#[derive(Debug, thiserror::Error)]
pub enum Absence {
    #[error("it could not be read")]
    Unread,
    #[error("it is not proved, and its states rest on its invariants; run `cargo rg check`")]
    Unproved,
    #[error("it is too large for this report; run `cargo rg scenarios --format html`")]
    LeftOut,
    #[error(transparent)]
    Outside(#[from] scenario::Outside),
}

#[derive(Serialize)]
pub struct Automaton {
    /// Whether the two-thread conditions are proved.
    pub covers_all_executions: bool,
    pub doubts: Vec<Doubt>,
    pub states: Vec<State>,
    pub paths: Vec<Path>,
    pub layers: Vec<Layer>,
    pub edges: Vec<Edge>,
}

#[derive(Serialize)]
pub struct Placed {
    pub text: String,
    pub location: Option<Location>,
}

/// A path whose two-thread condition is not proved.
#[derive(Serialize)]
pub struct Doubt {
    pub path: usize,
    pub text: String,
    pub location: Option<Location>,
}

#[derive(Serialize)]
pub struct State {
    pub conditions: Vec<String>,
    pub initial: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Local,
    Write,
}

#[derive(Serialize)]
pub struct Path {
    pub method: String,
    pub kind: Kind,
    pub accesses: Vec<Placed>,
    pub outcome: Placed,
}

#[derive(Serialize)]
pub struct Layer {
    pub name: String,
    /// What its edges say.
    pub label: String,
    pub kind: Kind,
    pub location: Option<Location>,
    pub elements: Vec<String>,
    pub paths: Vec<usize>,
    pub defeats: Vec<usize>,
}

#[derive(Serialize)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub layer: usize,
}

impl Scenario {
    pub fn new(object: &Object, built: Result<Automaton, Absence>) -> Scenario {
        let reason = built.as_ref().err().map(Absence::to_string);
        Scenario {
            name: object.name.clone(),
            location: object.location.clone(),
            automaton: built.ok(),
            reason,
        }
    }
}

impl Kind {
    fn of(writes: bool) -> Kind {
        if writes { Kind::Write } else { Kind::Local }
    }
}

/// Local layers can share a name, so each also says which path it is.
fn label(layer: &scenario::Layer) -> String {
    let name = if layer.writes {
        layer.name.clone()
    } else {
        format!("{} {}", path_names(&layer.paths), layer.name)
    };
    if layer.elements.is_empty() { name } else { format!("{name} [{}]", layer.elements.join(", ")) }
}

fn path_names<'a>(paths: impl IntoIterator<Item = &'a usize>) -> String {
    paths.into_iter().map(|path| format!("p{path}")).collect::<Vec<_>>().join(", ")
}

pub fn located(found: &scenario::Automaton, reading: &Reading, sources: &Sources) -> Automaton {
    let locate = |span| sources.locate(reading.spans.get(span));
    let placed = |all: &[(String, rg_core::ir::Span)]| {
        all.iter()
            .map(|(text, span)| Placed { text: text.clone(), location: locate(*span) })
            .collect()
    };
    let layer = |layer: &scenario::Layer| Layer {
        name: layer.name.clone(),
        label: label(layer),
        kind: Kind::of(layer.writes),
        location: locate(layer.span),
        elements: layer.elements.clone(),
        paths: layer.paths.iter().copied().collect(),
        defeats: layer.defeats.iter().copied().collect(),
    };
    let doubt = |&path: &usize| {
        let attempt = &found.paths[path];
        let why = match Kind::of(attempt.writes) {
            Kind::Write => "may act on values that are out of date at its write",
            Kind::Local => "may read values that no one moment, and no one write, explains",
        };
        let text = format!("p{path} of `{}` {why}", attempt.method);
        Doubt { path, text, location: attempt.accesses.last().and_then(|(_, span)| locate(*span)) }
    };
    Automaton {
        covers_all_executions: found.uncovered.is_empty(),
        doubts: found.uncovered.iter().map(doubt).collect(),
        states: found
            .states
            .iter()
            .map(|state| State { conditions: state.conditions.clone(), initial: state.is_initial })
            .collect(),
        paths: found
            .paths
            .iter()
            .map(|path| Path {
                method: path.method.clone(),
                kind: Kind::of(path.writes),
                accesses: placed(&path.accesses),
                outcome: Placed { text: path.outcome.clone(), location: locate(path.decided_at) },
            })
            .collect(),
        layers: found.layers.iter().map(layer).collect(),
        edges: found
            .edges
            .iter()
            .map(|edge| Edge { from: edge.from, to: edge.to, layer: edge.layer })
            .collect(),
    }
}

pub fn human(Scenario { name, automaton, reason, .. }: &Scenario) -> String {
    let Some(Automaton { doubts, states, paths, layers, edges, .. }) = automaton else {
        return format!(
            "{} for `{name}`: {}\n",
            paint("no automaton", AnsiColor::Yellow),
            reason.as_deref().unwrap_or("")
        );
    };
    let line = |at: &Option<Location>| at.as_ref().map_or(0, |at| at.line);
    let writes = paths.iter().filter(|path| path.kind == Kind::Write).count();
    let mut text = format!(
        "{} `{name}`: {}, {}, {}, {}, {}\n",
        paint("scenarios", AnsiColor::Green),
        plural(states.len(), "state"),
        plural(layers.len(), "layer"),
        plural(edges.len(), "edge"),
        plural(paths.len() - writes, "local path"),
        plural(writes, "write path"),
    );
    for (number, state) in states.iter().enumerate() {
        let conditions = if state.conditions.is_empty() {
            "any state".to_owned()
        } else {
            state.conditions.join(", ")
        };
        let _ = writeln!(
            text,
            "  q{number}{}: {conditions}",
            if state.initial { " (initial)" } else { "" }
        );
        for edge in edges.iter().filter(|edge| edge.from == number) {
            let _ = writeln!(text, "    -> q{}  {}", edge.to, layers[edge.layer].label);
        }
    }
    for layer in layers.iter().filter(|layer| layer.kind == Kind::Write) {
        let _ = write!(text, "  layer {}: {}", layer.name, path_names(&layer.paths));
        if !layer.defeats.is_empty() {
            let _ = write!(text, ", which defeats {}", path_names(&layer.defeats));
        }
        text.push('\n');
    }
    for (number, path) in paths.iter().enumerate() {
        let (mut steps, mut last_line) = (Vec::new(), 0);
        for Placed { text, location } in path.accesses.iter().chain([&path.outcome]) {
            let is_same_line = std::mem::replace(&mut last_line, line(location)) == line(location);
            steps.push(if is_same_line {
                text.clone()
            } else {
                format!("{text} (line {last_line})")
            });
        }
        let _ = writeln!(text, "  p{number} in {}: {}", path.method, steps.join(", "));
    }
    text += if doubts.is_empty() {
        "  proved to cover all executions\n"
    } else {
        "  a candidate, not proved to cover all executions:\n"
    };
    doubts.iter().fold(text, |text, doubt| {
        format!("{text}    line {}: {}\n", line(&doubt.location), doubt.text)
    })
}

/// A string of DOT, in which nothing but a line break is special.
fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n")
    )
}

pub fn dot(Scenario { name, automaton, reason, .. }: &Scenario) -> String {
    let title = match automaton {
        Some(automaton) if automaton.covers_all_executions => {
            format!("{name}: proved to cover all executions")
        }
        Some(_) => format!("{name}: a candidate, not proved to cover all executions"),
        None => format!("{name}: no automaton, because {}", reason.as_deref().unwrap_or("")),
    };
    let mut text = format!(
        "digraph {} {{\n  label={};\n  node [shape=box, style=rounded];\n",
        quoted(name),
        quoted(&title)
    );
    if let Some(Automaton { states, layers, edges, .. }) = automaton {
        for (number, state) in states.iter().enumerate() {
            let label = [&[format!("q{number}")], &state.conditions[..]].concat().join("\n");
            let _ = writeln!(
                text,
                "  q{number} [label={}{}];",
                quoted(&label),
                if state.initial { ", peripheries=2" } else { "" }
            );
        }
        for Edge { from, to, layer } in edges {
            let style = if layers[*layer].kind == Kind::Local { ", style=dashed" } else { "" };
            let _ = writeln!(
                text,
                "  q{from} -> q{to} [label={}{style}];",
                quoted(&layers[*layer].label)
            );
        }
    }
    text + "}\n"
}
