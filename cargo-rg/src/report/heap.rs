//! Lays a countermodel out as boxes and arrows.

use serde::Serialize;

use super::{Countermodel, Value};

const ROW: usize = 18;
const CHARACTER: usize = 7;
const GAP: usize = 12;
/// Each arrow runs in a lane of its own, to the right of the boxes.
const LANE: usize = 12;

#[derive(Serialize)]
pub struct Drawing {
    title: &'static str,
    width: usize,
    height: usize,
    box_width: usize,
    boxes: Vec<Record>,
    /// SVG paths, made of numbers alone.
    arrows: Vec<String>,
}

#[derive(Serialize)]
struct Record {
    name: String,
    y: usize,
    height: usize,
    rows: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    text: String,
    y: usize,
    changed: bool,
    #[serde(skip)]
    points_to: Vec<String>,
}

impl Drawing {
    pub fn before_and_after(model: &Countermodel) -> Vec<Drawing> {
        match model.state.iter().any(|cell| cell.after.is_some()) {
            true => vec![Drawing::new(model, "Before", false), Drawing::new(model, "After", true)],
            false => vec![Drawing::new(model, "State", false)],
        }
    }

    fn new(model: &Countermodel, title: &'static str, is_after: bool) -> Drawing {
        let variables = model
            .variables
            .iter()
            .map(|variable| ("variables", &variable.name, &variable.value, false));
        let cells = model.state.iter().map(|cell| {
            (
                &*cell.owner,
                &cell.field,
                cell.after.as_ref().filter(|_| is_after).unwrap_or(&cell.before),
                cell.after.is_some(),
            )
        });
        let mut boxes: Vec<Record> = Vec::new();
        let record = |boxes: &mut Vec<Record>, name: &str| {
            boxes.iter().position(|record| record.name == name).unwrap_or_else(|| {
                boxes.push(Record { name: name.to_owned(), y: 0, height: 0, rows: Vec::new() });
                boxes.len() - 1
            })
        };
        for (owner, field, Value { text, points_to }, changed) in variables.chain(cells) {
            let position = record(&mut boxes, owner);
            boxes[position].rows.push(Row {
                text: format!("{field}: {text}"),
                y: 0,
                changed,
                points_to: points_to.clone(),
            });
        }
        let pointed_to: Vec<String> = boxes
            .iter()
            .flat_map(|record| &record.rows)
            .flat_map(|row| row.points_to.clone())
            .collect();
        pointed_to.iter().for_each(|node| _ = record(&mut boxes, node));

        let mut height = 1;
        for record in &mut boxes {
            (record.y, record.height) = (height, (record.rows.len() + 1) * ROW + 6);
            (2..).zip(&mut record.rows).for_each(|(line, row)| row.y = height + line * ROW - 3);
            height += record.height + GAP;
        }
        let rows = || boxes.iter().flat_map(|record| &record.rows);
        let box_width =
            rows().map(|row| row.text.chars().count()).max().unwrap_or(0).max(12) * CHARACTER + 24;
        let ends = rows().flat_map(|row| {
            row.points_to.iter().filter_map(|node| {
                Some((row.y - 4, boxes.iter().find(|record| record.name == *node)?.y + ROW / 2))
            })
        });
        let arrows: Vec<String> = (2..)
            .zip(ends)
            .map(|(lane, (from, to))| {
                format!(
                    "M{box_width} {from}H{}V{to}H{}m7 -4l-7 4l7 4",
                    box_width + lane * LANE,
                    box_width + 2
                )
            })
            .collect();
        Drawing {
            title,
            width: box_width + (arrows.len() + 2) * LANE,
            height,
            box_width,
            boxes,
            arrows,
        }
    }
}
