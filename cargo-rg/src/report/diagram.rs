//! Lays an automaton out for SVG: states in a column, forward edges on the right and backward ones on the left.

use serde::Serialize;

use super::automaton::{Automaton, Edge, Kind};

const CHARACTER: usize = 7;
const LINE: usize = 16;
const GAP: usize = 22;

#[derive(Serialize)]
pub struct Diagram {
    width: usize,
    height: usize,
    left: usize,
    box_width: usize,
    boxes: Vec<StateBox>,
    arrows: Vec<Arrow>,
}

#[derive(Serialize)]
struct StateBox {
    y: usize,
    height: usize,
    initial: bool,
    rows: Vec<Label>,
}

#[derive(Serialize)]
struct Arrow {
    path: String,
    is_forward: bool,
    label: Label,
    x: usize,
}

#[derive(Serialize)]
struct Label {
    text: String,
    y: usize,
    /// The line of the source that it links to.
    line: Option<usize>,
}

impl Diagram {
    pub fn of(Automaton { states, layers, edges, .. }: &Automaton) -> Diagram {
        let label = |edge: &Edge, prefix: &str, y: usize| {
            let layer = &layers[edge.layer];
            let prefix =
                if layer.kind == Kind::Local && edge.from == edge.to { "⋯ " } else { prefix };
            Label {
                text: format!("{prefix}{}", layer.label),
                y,
                line: layer.location.as_ref().map(|at| at.line),
            }
        };
        let moves: Vec<&Edge> = edges.iter().filter(|edge| edge.from != edge.to).collect();
        let (mut boxes, mut y) = (Vec::new(), 2);
        for (number, state) in states.iter().enumerate() {
            let plain = [format!("q{number}")]
                .into_iter()
                .chain(state.conditions.iter().cloned())
                .map(|text| Label { text, y: 0, line: None });
            let loops = edges
                .iter()
                .filter(|edge| (edge.from, edge.to) == (number, number))
                .map(|edge| label(edge, "↻ ", 0));
            let rows: Vec<Label> = plain
                .chain(loops)
                .enumerate()
                .map(|(row, label)| Label { y: y + LINE * (row + 1), ..label })
                .collect();
            let ports = |is_forward: bool| {
                moves
                    .iter()
                    .filter(|edge| {
                        (edge.from < edge.to) == is_forward
                            && (edge.from == number || edge.to == number)
                    })
                    .count()
            };
            let height = LINE * rows.len().max(ports(true)).max(ports(false)) + LINE / 2;
            boxes.push(StateBox { y, height, initial: state.initial, rows });
            y += height + GAP;
        }
        let widest =
            |texts: &mut dyn Iterator<Item = usize>| texts.max().unwrap_or(0) * CHARACTER + 20;
        let box_width = widest(
            &mut boxes.iter().flat_map(|state| &state.rows).map(|row| row.text.chars().count()),
        );
        let side =
            |is_forward: bool| moves.iter().filter(move |edge| (edge.from < edge.to) == is_forward);
        let stub = |is_forward: bool| {
            widest(&mut side(is_forward).map(|edge| layers[edge.layer].label.chars().count()))
        };
        let margin = |is_forward: bool| stub(is_forward) + 10 * side(is_forward).count();
        let (left, mut arrows) = (margin(false), Vec::new());
        for is_forward in [true, false] {
            // Each edge has a port of its own at both ends, and a lane of its own between them.
            let mut used = vec![0; states.len()];
            for (lane, edge) in side(is_forward).enumerate() {
                let [start, end] = [edge.from, edge.to].map(|state| {
                    used[state] += 1;
                    boxes[state].y + LINE * used[state] - 2
                });
                let reach = stub(is_forward) + 10 * lane;
                let (x, turn, tip) = if is_forward {
                    (left + box_width, left + box_width + reach, 7)
                } else {
                    (left, left - reach, -7)
                };
                let path = format!("M{x} {start}H{turn}V{end}H{x}m{tip} -4l{} 4l{tip} 4", -tip);
                arrows.push(Arrow {
                    path,
                    is_forward,
                    label: label(edge, "", start - 3),
                    x: if is_forward { x + 12 } else { x - 12 },
                });
            }
        }
        Diagram {
            width: left + box_width + margin(true),
            height: y,
            left,
            box_width,
            boxes,
            arrows,
        }
    }
}
