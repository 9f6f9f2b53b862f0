//! Writes queries as SMT-LIB. The text of each term is made once, however many queries use it.

use std::fmt::Write;
use std::rc::Rc;

use rg_core::ir::Quantifier;
use rg_core::logic::{Kind, Node, Operator, Query, Scope, Sort, SymbolId, SymbolRole, Term, Terms};

use crate::trigger::{self, Breadth};

/// A term whose text is longer gets a name, so that sharing in the terms is sharing in the text.
const LONGEST_INLINE: usize = 160;

/// A script without its `check-sat`.
pub struct Script {
    pub text: String,
    pub assertions: usize,
}

/// Something that must stand in a script before a term that uses it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Sort(Sort),
    Symbol(SymbolId),
    /// A named term without variables, defined at the top level.
    Definition(Term),
    /// A named term with variables, bound by a `let` inside the quantifier that encloses it.
    Binding(Term),
}

struct Printed {
    /// How to mention the term.
    mention: String,
    /// What a mention needs.
    needs: Vec<Need>,
    /// If the mention is a name: the text behind it, and what that needs.
    named: Option<(String, Vec<Need>)>,
}

#[derive(Default)]
pub struct Printer {
    /// With a scope, sorts are finite and quantifiers over them are expanded.
    scope: Option<Scope>,
    breadth: Breadth,
    printed: Vec<Option<Rc<Printed>>>,
    declarations: Vec<Option<Rc<str>>>,
}

#[derive(Default)]
struct Draft {
    text: String,
    sorts: Vec<Sort>,
    symbols: Vec<bool>,
    definitions: Vec<bool>,
    /// Axioms of the declared symbols, still to be asserted.
    axioms: Vec<Term>,
    assertions: usize,
}

fn slot<T: Default + Clone>(slots: &mut Vec<T>, index: u32) -> &mut T {
    if slots.len() <= index as usize {
        slots.resize(index as usize + 64, T::default());
    }
    &mut slots[index as usize]
}

impl Printer {
    pub fn wide() -> Printer {
        Printer { breadth: Breadth::Wide, ..Printer::default() }
    }

    pub fn finite(scope: Scope) -> Printer {
        Printer { scope: Some(scope), ..Printer::default() }
    }

    /// Satisfiable exactly if the claim can fail. Probe `n` is the integer constant `probe!n`.
    pub fn script(&mut self, query: Query<'_>, probes: &[Term]) -> Script {
        let (terms, mut draft) = (query.terms, Draft::default());
        for &assertion in query.hypotheses.iter().chain([&terms.not(query.claim)]) {
            self.assert(terms, &mut draft, assertion);
        }
        for (index, &probe) in probes.iter().enumerate() {
            let as_number = match terms.sort(probe) {
                Sort::Int => probe,
                Sort::Bool => terms.ite(probe, terms.int(1), terms.int(0)),
                sort => (1..self.size(sort).unwrap_or(0)).fold(terms.int(0), |rest, member| {
                    terms.ite(terms.eq(probe, terms.member(sort, member)), terms.int(member), rest)
                }),
            };
            let value = self.mention(terms, &mut draft, as_number);
            let _ = writeln!(
                draft.text,
                "(declare-const probe!{index} Int)\n(assert (= probe!{index} {}))",
                value.mention
            );
            draft.assertions += 1;
        }
        while let Some(axiom) = draft.axioms.pop() {
            self.assert(terms, &mut draft, axiom);
        }
        Script { text: draft.text, assertions: draft.assertions }
    }

    fn assert(&mut self, terms: &Terms, draft: &mut Draft, term: Term) {
        let printed = self.mention(terms, draft, term);
        draft.text.push_str("(assert ");
        draft.text.push_str(&printed.mention);
        draft.text.push_str(")\n");
        draft.assertions += 1;
    }

    fn mention(&mut self, terms: &Terms, draft: &mut Draft, term: Term) -> Rc<Printed> {
        let printed = self.print(terms, term);
        printed.needs.iter().for_each(|need| self.provide(terms, draft, *need));
        printed
    }

    fn provide(&mut self, terms: &Terms, draft: &mut Draft, need: Need) {
        match need {
            Need::Sort(Sort::Bool | Sort::Int) | Need::Binding(_) => {}
            Need::Sort(sort) if !draft.sorts.contains(&sort) => {
                draft.sorts.push(sort);
                let name = sort_name(sort);
                let _ = match self.size(sort) {
                    None => writeln!(draft.text, "(declare-sort {name} 0)"),
                    Some(size) => {
                        let members: String =
                            (0..size).map(|member| format!("({name}!{member})")).collect();
                        writeln!(draft.text, "(declare-datatypes (({name} 0)) (({members})))")
                    }
                };
            }
            Need::Symbol(id) if !std::mem::replace(slot(&mut draft.symbols, id.0), true) => {
                self.declare(terms, draft, id)
            }
            Need::Definition(term)
                if !std::mem::replace(slot(&mut draft.definitions, term.0), true) =>
            {
                let printed = self.print(terms, term);
                let Some((body, needs)) = &printed.named else { return };
                needs.iter().for_each(|need| self.provide(terms, draft, *need));
                let _ = writeln!(
                    draft.text,
                    "(define-fun {} () {} {body})",
                    printed.mention,
                    sort_name(terms.sort(term))
                );
            }
            _ => {}
        }
    }

    fn declare(&mut self, terms: &Terms, draft: &mut Draft, id: SymbolId) {
        let symbol = terms.symbol(id);
        for sort in symbol.params.iter().chain([&symbol.sort]) {
            self.provide(terms, draft, Need::Sort(*sort));
        }
        draft.text.push_str(slot(&mut self.declarations, id.0).get_or_insert_with(|| {
            let params: Vec<String> = symbol.params.iter().map(|sort| sort_name(*sort)).collect();
            format!(
                "(declare-fun {} ({}) {})\n",
                symbol_name(terms, id),
                params.join(" "),
                sort_name(symbol.sort)
            )
            .into()
        }));
        draft.axioms.extend(&symbol.axioms);
        if let (Some(scope), SymbolRole::Size) = (self.scope, symbol.role) {
            let variables: Vec<Term> =
                symbol.params.iter().map(|sort| terms.variable(*sort)).collect();
            let is_small = terms.le(terms.apply(id, variables.clone()), terms.int(scope.entries));
            draft.axioms.push(terms.forall(&variables, is_small));
        }
    }

    /// Whether operators mean exactly what they do in Rust, rather than anything that obeys their laws.
    fn is_exact(&self) -> bool {
        self.scope.is_some() || self.breadth == Breadth::Wide
    }

    fn size(&self, sort: Sort) -> Option<usize> {
        self.scope?.size(sort)
    }

    fn print(&mut self, terms: &Terms, term: Term) -> Rc<Printed> {
        if let Some(printed) = slot(&mut self.printed, term.0) {
            return printed.clone();
        }
        let node = terms.node(term);
        let mut needs = Vec::new();
        let text = match node.kind {
            Kind::Quantify(quantifier) => self.quantified(terms, quantifier, &node, &mut needs),
            _ => self.application(terms, &node, &mut needs),
        };
        needs.sort_unstable();
        needs.dedup();
        let printed = Rc::new(if text.len() <= LONGEST_INLINE {
            Printed { mention: text, needs, named: None }
        } else {
            let need =
                if node.free.is_empty() { Need::Definition(term) } else { Need::Binding(term) };
            Printed {
                mention: format!("t!{}", term.0),
                needs: vec![need],
                named: Some((text, needs)),
            }
        });
        *slot(&mut self.printed, term.0) = Some(printed.clone());
        printed
    }

    fn application(&mut self, terms: &Terms, node: &Node, needs: &mut Vec<Need>) -> String {
        let args: Vec<Rc<Printed>> = node.args.iter().map(|arg| self.print(terms, *arg)).collect();
        args.iter().for_each(|arg| needs.extend_from_slice(&arg.needs));
        let name;
        let operator = match &node.kind {
            Kind::Bool(value) => return value.to_string(),
            Kind::Int(value) if *value < 0.into() => return format!("(- {})", value.magnitude()),
            Kind::Int(value) => return value.to_string(),
            Kind::Variable(number) => return format!("x!{number}"),
            Kind::Member(sort, member) => {
                needs.push(Need::Sort(*sort));
                return format!("{}!{member}", sort_name(*sort));
            }
            Kind::Trigger => return "true".into(),
            Kind::Apply(id) => {
                if self.is_exact()
                    && let SymbolRole::Operator(operator) = terms.symbol(*id).role
                {
                    return exact(operator, &args[0].mention, &args[args.len() - 1].mention);
                }
                needs.push(Need::Symbol(*id));
                name = symbol_name(terms, *id);
                if args.is_empty() {
                    return name;
                }
                &name
            }
            Kind::Not => "not",
            Kind::And => "and",
            Kind::Or => "or",
            Kind::Ite => "ite",
            Kind::Eq => "=",
            Kind::Le => "<=",
            Kind::Add => "+",
            Kind::Sub => "-",
            Kind::Mul => "*",
            Kind::Div => "div",
            Kind::Mod => "mod",
            Kind::Quantify(_) => unreachable!("printed by `quantified`"),
        };
        let mut text = String::with_capacity(LONGEST_INLINE);
        text.push('(');
        text.push_str(operator);
        for arg in &args {
            text.push(' ');
            text.push_str(&arg.mention);
        }
        text.push(')');
        text
    }

    fn quantified(
        &mut self,
        terms: &Terms,
        quantifier: Quantifier,
        node: &Node,
        needs: &mut Vec<Need>,
    ) -> String {
        let (&body, variables) = node.args.split_last().expect("a quantifier has a body");
        let printed = self.print(terms, body);
        let mut bound = Vec::new();
        self.collect_bindings(terms, &printed.needs, &mut bound, needs);
        let mut text = String::new();
        for printed in &bound {
            let _ = write!(
                text,
                "(let (({} {})) ",
                printed.mention,
                printed.named.as_ref().map_or("", |named| &named.0)
            );
        }
        text = format!("{text}{}{}", printed.mention, ")".repeat(bound.len()));

        let mut kept = Vec::new();
        for &variable in variables {
            let (sort, name) = (terms.sort(variable), self.print(terms, variable));
            needs.push(Need::Sort(sort));
            let members: Vec<String> = match self.size(sort) {
                Some(size) => {
                    (0..size).map(|member| format!("{}!{member}", sort_name(sort))).collect()
                }
                None if sort == Sort::Bool
                    && trigger::patterns(terms, &[variable], body, self.breadth).is_empty() =>
                {
                    vec!["true".into(), "false".into()]
                }
                None => {
                    kept.push(variable);
                    continue;
                }
            };
            let cases: String = members
                .iter()
                .map(|member| format!(" (let (({} {member})) {text})", name.mention))
                .collect();
            text =
                format!("({}{cases})", if quantifier == Quantifier::Forall { "and" } else { "or" });
        }
        if kept.is_empty() {
            return text;
        }

        let patterns = if self.scope.is_none() {
            trigger::patterns(terms, &kept, body, self.breadth)
        } else {
            Vec::new()
        };
        let mut annotations = String::new();
        for pattern in patterns {
            let parts: Vec<Rc<Printed>> =
                pattern.iter().map(|part| self.print(terms, *part)).collect();
            let is_plain = |part: &Rc<Printed>| {
                part.needs.iter().all(|need| !matches!(need, Need::Binding(_)))
            };
            let is_interpreted = self.is_exact()
                && terms
                    .symbols_of(&pattern)
                    .iter()
                    .any(|id| matches!(terms.symbol(*id).role, SymbolRole::Operator(_)));
            if parts.iter().all(is_plain)
                && !is_interpreted
                && pattern.iter().all(|part| {
                    terms
                        .node(*part)
                        .free
                        .iter()
                        .all(|v| kept.contains(v) || !variables.contains(v))
                })
            {
                parts.iter().for_each(|part| needs.extend_from_slice(&part.needs));
                let _ = write!(
                    annotations,
                    " :pattern ({})",
                    parts.iter().map(|part| &*part.mention).collect::<Vec<_>>().join(" ")
                );
            }
        }
        if !annotations.is_empty() {
            text = format!("(! {text}{annotations})");
        }
        let binders: String = kept
            .iter()
            .map(|v| format!("({} {})", self.print(terms, *v).mention, sort_name(terms.sort(*v))))
            .collect();
        format!(
            "({} ({binders}) {text})",
            if quantifier == Quantifier::Forall { "forall" } else { "exists" }
        )
    }

    /// Lists the `let`s behind some needs, each after those it uses, and passes on all other needs.
    fn collect_bindings(
        &mut self,
        terms: &Terms,
        from: &[Need],
        bound: &mut Vec<Rc<Printed>>,
        others: &mut Vec<Need>,
    ) {
        for need in from {
            let Need::Binding(term) = need else {
                others.push(*need);
                continue;
            };
            let printed = self.print(terms, *term);
            if let (Some((_, needs)), false) =
                (&printed.named, bound.iter().any(|known| Rc::ptr_eq(known, &printed)))
            {
                self.collect_bindings(terms, needs, bound, others);
                bound.push(printed.clone());
            }
        }
    }
}

fn exact(operator: Operator, a: &str, b: &str) -> String {
    match operator {
        Operator::Remainder => format!("(ite (<= 0 {a}) (mod {a} {b}) (- (mod (- {a}) {b})))"),
        Operator::And(width) => {
            format!("(bv2int (bvand ((_ int2bv {width}) {a}) ((_ int2bv {width}) {b})))")
        }
        Operator::PowerOfTwo => {
            let cases: String =
                (0..128).map(|exponent| format!(" (= n! {})", 1u128 << exponent)).collect();
            format!("(let ((n! {a})) (or{cases}))")
        }
    }
}

fn sort_name(sort: Sort) -> String {
    match sort {
        Sort::Bool => "Bool".into(),
        Sort::Int => "Int".into(),
        Sort::Thread => "Thread".into(),
        Sort::Node(heap) => format!("Node{heap}"),
        Sort::Opaque(index) => format!("Value{index}"),
    }
}

/// Only letters of the user's name survive, and the number after `@` makes it unique.
fn symbol_name(terms: &Terms, id: SymbolId) -> String {
    let hint: String = terms
        .symbol(id)
        .hint
        .chars()
        .filter(|c| c.is_ascii_alphabetic() || *c == '_')
        .take(24)
        .collect();
    format!("{}@{}", if hint.is_empty() { "field" } else { &hint }, id.0)
}
