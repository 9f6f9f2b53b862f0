//! Statements and loops.

use super::{BYTE, Generator, Int};

impl Generator {
    pub(super) fn block(&mut self, depth: usize) -> String {
        self.scoped(|this| {
            (0..this.rng.usize(1..3)).map(|_| this.statement(depth)).collect::<Vec<_>>().join(" ")
        })
    }

    pub(super) fn statement(&mut self, depth: usize) -> String {
        let position = self.rng.usize(..self.variables.len());
        let ((target, ty), inner) = (self.variables[position].clone(), depth.saturating_sub(1));
        if self.rng.usize(..3) == 0 {
            return self.change_store(depth);
        }
        match self.rng.usize(..if depth == 0 { 4 } else { 17 }) {
            0 | 1 => format!("{target} = {};", self.int(ty, depth + 1)),
            2 => format!(
                "{target} {}= {};",
                self.pick(&["+", "-", "*", "/", "%", "^", "|", "&", "^", "|", "<<", ">>"]),
                self.int(ty, depth)
            ),
            3 | 4 => {
                let (ty, value) = (self.ty(), self.int(ty, depth + 1));
                format!("let mut {} = {value} as {};", self.declare(ty), ty.0)
            }
            5 => format!("let mut {target} = {};", self.int(ty, depth)),
            6 => format!(
                "if {} {{ {} }} else {{ {} }}",
                self.bool(depth),
                self.block(inner),
                self.block(inner)
            ),
            7 => {
                let value = self.option(ty, depth);
                format!("let Some(mut {}) = ({value}) else {{ return None }};", self.declare(ty))
            }
            8 => format!("({target}, _) = ({}, {});", self.int(ty, depth), self.int(BYTE, inner)),
            9 => format!(
                "{target} = 'found: {{ if {} {{ break 'found {}; }} {} 3 }};",
                self.bool(inner),
                self.int(ty, inner),
                self.block(0)
            ),
            10 => format!(
                "{}!({} || {});",
                self.pick(&["assert", "debug_assert"]),
                self.with_binding(BYTE, |this, x| this.bool(0).replace(&x, "1u8")),
                self.with_binding(BYTE, |this, x| this.bool(0).replace(&x, "2u8"))
            ),
            11 => {
                format!("if let Some(x) = {} && x > 1 {{ {target} = x; }}", self.option(ty, inner))
            }
            12 => {
                let new = self.int(ty, depth);
                let old = self.declare(ty);
                format!("let mut {old} = {new}; {old} = mem::replace(&mut {target}, {old});")
            }
            13 => {
                let (a, b) = (self.int(ty, inner), self.int(ty, inner));
                let other = self.declare(ty);
                format!(
                    "let [mut {other}, ..] = [{a}, {b}]; mem::swap(&mut {other}, &mut {target});"
                )
            }
            14 => self.without_effects(|this| match this.rng.usize(..3) {
                0 => format!(
                    "{}assert_{}!({target}.min(1), {});",
                    this.pick(&["", "debug_"]),
                    this.pick(&["eq", "ne", "ne", "ne"]),
                    this.int(ty, 0)
                ),
                _ => format!(
                    "if {} && {} {{ {}!(); }}",
                    this.bool(0),
                    this.bool(0),
                    this.pick(&["panic", "unreachable"])
                ),
            }),
            _ => self.repetition(&target, ty, inner),
        }
    }

    fn repetition(&mut self, target: &str, Int(ty, _): Int, depth: usize) -> String {
        self.has_loop = true;
        let (skip, stop, body) = (self.bool(0), self.bool(0), self.block(depth));
        let round = |label: &str| {
            format!(
                "if {skip} {{ continue {label}; }} {body} {target} = {target}.wrapping_add(i as {ty}); if i == 2 && {stop} {{ break {label}; }}"
            )
        };
        let (plain, labelled) = (round(""), round("'outer"));
        match self.rng.usize(..6) {
            0 | 1 => format!(
                "for i in {} {{ {plain} }}",
                self.pick(&["0..3u8", "(1..=3u8).rev()", "[4u8, 2, 9]", "254..=255u8"])
            ),
            2 => format!(
                "for (at, &entry) in [4u8, 1, 9].iter().{} {{ let i = entry + at as u8; {plain} }}",
                self.pick(&["enumerate()", "enumerate().rev()"])
            ),
            3 => format!("'outer: for i in 1..3u8 {{ for _ in 0..2u8 {{ {labelled} }} }}"),
            4 => format!("let mut i = 0u8; loop {{ i += 1; if i > 3 {{ break; }} {plain} }}"),
            _ => format!("let mut i = 0u8; while i < 3 {{ i += 1; {plain} }}"),
        }
    }
}
