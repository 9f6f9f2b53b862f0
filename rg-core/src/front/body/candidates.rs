//! For `cargo rg infer`: the assertions and actions that might stand at a statement, as text and as IR.
//!
//! Candidates are made as text from the names in scope, and those that are ill typed are dropped.

use super::Mode;
use crate::erase::address;
use crate::front::Front;
use crate::front::attributes::Annotation;
use crate::front::functions::typed_params;
use crate::front::names::name_of;
use crate::ir::{self, ActionUse, AdtId, Candidates, Expr, Field, Head, Op, Stmt, StmtKind, Ty};
use crate::source::Extent;

/// Only this many of the latest variables are used, and this many lists of arguments for one function.
const VARIABLES: usize = 7;
const ARGUMENT_LISTS: usize = 80;

struct Variable {
    name: String,
    ty: Ty,
    is_mutable: bool,
}

/// Each way to fill that many places with the words, in order.
fn lists(words: &[String], places: usize) -> Vec<String> {
    let mut lists: Vec<Vec<&str>> = vec![Vec::new()];
    for _ in 0..places {
        let longer = lists
            .iter()
            .flat_map(|list| words.iter().map(move |word| [&list[..], &[&**word]].concat()));
        lists = longer.take(ARGUMENT_LISTS * words.len()).collect();
    }
    lists.iter().map(|list| list.join(", ")).collect()
}

impl Front<'_> {
    fn variables(&self) -> Vec<Variable> {
        let mut variables: Vec<Variable> = Vec::new();
        for binding in self
            .body
            .names
            .bindings
            .iter()
            .rev()
            .filter(|binding| !binding.deferred && binding.value.op != Op::Object)
        {
            let ty = self.infer.resolve(&binding.value.ty);
            let is_open = self
                .program
                .holds(&ty, &|inner| matches!(inner.head, Head::Var(_) | Head::Backoff));
            if !is_open && variables.iter().all(|known| known.name != binding.name) {
                variables.push(Variable {
                    name: binding.name.clone(),
                    ty,
                    is_mutable: binding.mutable,
                });
            }
        }
        variables.truncate(VARIABLES);
        variables
    }

    /// The fields of a struct that can change, with the types of their values.
    fn changing_fields(&self, owner: &Ty) -> Vec<Field> {
        let fields = self
            .declared_fields(owner, 0)
            .into_iter()
            .filter(|field| field.ghost || field.ty.head == Head::Atomic);
        fields
            .map(|field| Field {
                ty: if field.ghost { field.ty } else { field.ty.args[0].clone() },
                ..field
            })
            .collect()
    }

    /// Calls of the boolean predicates, on the object and on the nodes in scope.
    fn predicate_calls(&self, words: &[String], receivers: &[(String, Ty)]) -> Vec<String> {
        let predicates = self.items.functions.iter().filter(|item| {
            matches!(
                item.annotation,
                Some(Annotation::Predicate | Annotation::Writer | Annotation::Reader)
            )
        });
        let calls = predicates.flat_map(|item| {
            let owners = receivers.iter().filter(|(_, ty)| {
                item.within.is_some_and(|within| Head::Adt(within.owner) == ty.head)
            });
            let arguments = lists(words, typed_params(item.signature).count());
            owners.flat_map(move |(owner, _)| {
                arguments
                    .clone()
                    .into_iter()
                    .map(move |list| format!("{owner}.{}({list})", item.signature.ident))
            })
        });
        calls.collect()
    }

    fn field_tests(&self, variables: &[Variable], receivers: &[(String, Ty)]) -> Vec<String> {
        let mut tests = Vec::new();
        let names: Vec<String> = variables.iter().map(|variable| variable.name.clone()).collect();
        let pointers = self
            .changing_fields(&self.program.object)
            .into_iter()
            .filter(|field| self.program.holds_ref(&field.ty));
        let nodes: Vec<String> = pointers
            .map(|field| {
                format!(
                    "self.{}{}",
                    field.name,
                    if field.ty.head == Head::Ref { "" } else { ".unwrap()" }
                )
            })
            .chain(receivers.iter().map(|(name, _)| name.clone()))
            .collect();
        for (owner, ty) in receivers {
            for Field { name, ty, .. } in self.changing_fields(ty) {
                let field = format!("{owner}.{name}");
                match ty.head {
                    Head::Bool => tests.extend([format!("!{field}"), field.clone()]),
                    Head::Int(_) | Head::Math => {
                        let others = nodes
                            .iter()
                            .filter(|node| *node != owner && owner != "self")
                            .map(|node| format!("{node}.{name}"));
                        tests.extend(others.chain(names.clone()).flat_map(|other| {
                            ["<=", ">="].map(|order| format!("{field} {order} {other}"))
                        }));
                    }
                    Head::Set => tests.extend([
                        format!("{field}.contains(me)"),
                        format!("!{field}.contains(me)"),
                    ]),
                    Head::Map => tests.extend(
                        names
                            .iter()
                            .map(|key| format!("{field}.get({key}) == Some(me)"))
                            .chain([format!("{field}.contains_key(me)")]),
                    ),
                    Head::Adt(AdtId::OPTION) => {
                        tests.extend([format!("{field}.is_some()"), format!("{field}.is_none()")])
                    }
                    _ => {}
                }
                if !matches!(ty.head, Head::Int(_) | Head::Math) && !ty.is_collection() {
                    let values = names.iter().map(String::as_str).chain(["me"]);
                    tests.extend(values.flat_map(|value| {
                        [format!("{field} == {value}"), format!("{field} == Some({value})")]
                    }));
                }
                if owner != "self"
                    && ty.head == Head::Adt(AdtId::OPTION)
                    && ty.args[0].head == Head::Ref
                {
                    let calls = self.predicate_calls(
                        &[&names[..], &["target".to_owned()]].concat(),
                        &receivers[..1],
                    );
                    tests.extend(
                        calls
                            .iter()
                            .filter(|call| call.contains("target"))
                            .map(|call| format!("{field}.is_some_and(|target| {call})")),
                    );
                }
            }
        }
        tests
    }

    fn status_tests(&self, names: &[String]) -> Vec<String> {
        let Some(item) =
            self.body.inlining.first().map(|function| &self.items.functions[*function])
        else {
            return Vec::new();
        };
        let params = typed_params(item.signature)
            .map(|param| crate::source::text_of(&param.pat).replace("mut ", ""));
        let call =
            format!("self.{}({})", item.signature.ident, params.collect::<Vec<_>>().join(", "));
        let wrapped = names.iter().flat_map(|name| {
            [name.clone(), format!("Some({name})"), format!("Ok({name})"), format!("Err({name})")]
        });
        let results = wrapped.chain(["None", "true", "false", "()"].map(String::from));
        let ended = results.flat_map(|result| {
            ["could_return", "done"].map(|status| format!("{status}(me, {call}, {result})"))
        });
        ended.chain([format!("pending(me, {call})")]).collect()
    }

    /// What a loop that moves a variable may keep true of it.
    fn loop_tests(&self, variables: &[Variable]) -> Vec<String> {
        let mut tests = Vec::new();
        for Variable { name, ty, .. } in variables.iter().filter(|variable| variable.is_mutable) {
            let fields = ty
                .args
                .first()
                .filter(|_| ty.head == Head::Ref)
                .map_or(Vec::new(), |node| self.declared_fields(node, 0));
            let measures =
                fields.iter().map(|field| format!("{name}.{}", field.name)).chain([name.clone()]);
            for (measure, other) in measures
                .flat_map(|measure| {
                    variables.iter().map(move |other| (measure.clone(), &other.name))
                })
                .filter(|(_, other)| *other != name)
            {
                tests.extend([
                    format!("{measure} < {other}"),
                    format!("{measure} <= {other}"),
                    format!("{measure} >= {other}"),
                    format!("{measure} < Some({other})"),
                ]);
            }
        }
        tests
    }

    fn candidate(&mut self, text: &str) -> Option<Expr> {
        let (deferred, errors) = (self.deferred.len(), self.errors.len());
        let formula = self.formula(&syn::parse_str(text).ok()?, &Ty::BOOL);
        let needs_order = self.deferred.split_off(deferred).into_iter().any(|deferred| {
            self.program.holds(&self.infer.resolve(&deferred.ty), &|ty| {
                matches!(ty.head, Head::Ref | Head::Tid) || ty.is_collection()
            })
        });
        self.errors.truncate(errors);
        let span = self.spans.add(proc_macro2::Span::call_site());
        self.program.texts.insert(span, text.to_owned());
        formula.ok().filter(|_| !needs_order).map(|formula| formula.at(span))
    }

    fn point_of(&mut self, stmt: &syn::Stmt) -> usize {
        let next = self.points.len();
        let point = *self.points.entry(address(stmt)).or_insert(next);
        if point == next {
            let span = self.spans.add(Extent::of(stmt));
            self.program.points.push(span);
        }
        point
    }

    fn is_searching(&self) -> bool {
        self.options.with_candidates && self.body.mode == Mode::Real && self.body.has_object
    }

    /// Before the statement. The prover skips a point where nothing has happened since the last.
    pub(super) fn propose_assertions(&mut self, stmt: &syn::Stmt) {
        // An `assume!` or a repeated action must stay next to its statement.
        let is_attached = self.body.out.last().is_some_and(super::annotation::is_delayed);
        if !self.is_searching()
            || is_attached
            || crate::front::attributes::is_ghost_statement(stmt)
            || self.body.names.captured > 0
            || !self.body.tabulating.is_empty()
        {
            return;
        }
        let variables = self.variables();
        let names: Vec<String> = variables.iter().map(|variable| variable.name.clone()).collect();
        let has_self = self
            .body
            .names
            .bindings
            .iter()
            .any(|binding| binding.name == "self" && binding.value.op == Op::Object);
        let nodes = variables.iter().filter(|variable| variable.ty.head == Head::Ref);
        let mut receivers: Vec<(String, Ty)> = has_self
            .then(|| ("self".to_owned(), self.program.object.clone()))
            .into_iter()
            .collect();
        receivers.extend(nodes.clone().map(|node| (node.name.clone(), node.ty.args[0].clone())));

        let cases = variables.first().map_or(Vec::new(), |Variable { name, .. }| {
            ["{}", "!{}", "{}.is_some()", "{}.is_none()", "{}.is_ok()", "{}.is_err()"]
                .map(|form| form.replace("{}", name))
                .to_vec()
        });
        let is_loop = matches!(
            stmt,
            syn::Stmt::Expr(syn::Expr::Loop(_) | syn::Expr::While(_) | syn::Expr::ForLoop(_), _)
        );
        let texts = [
            self.predicate_calls(&names, &receivers),
            self.field_tests(&variables, &receivers),
            self.status_tests(&names),
            nodes
                .filter(|node| is_loop && node.is_mutable)
                .map(|node| format!("!private({})", node.name))
                .collect(),
            if is_loop { self.loop_tests(&variables) } else { Vec::new() },
        ];
        let cases = cases.iter().filter_map(|text| self.candidate(text)).collect();
        let formulas = texts.concat().iter().filter_map(|text| self.candidate(text)).collect();
        let (point, span) = (self.point_of(stmt), self.spans.add(Extent::of(stmt)));
        self.emit(
            StmtKind::Candidates(Box::new(Candidates {
                point,
                is_loop,
                cases,
                formulas,
                samples: Vec::new(),
            })),
            span,
        );
    }

    /// After the statement, if it has a write to which `#[action]` would go.
    pub(super) fn propose_actions(&mut self, stmt: &syn::Stmt, start: usize, bindings: usize) {
        let is_open = |stmt: &Stmt| matches!(&stmt.kind, StmtKind::Atomic(atomic) if atomic.write.is_some() && atomic.action.is_none() && atomic.choices.is_none());
        let mut open = 0;
        if self.is_searching() {
            ir::walk(&self.body.out[start..], &mut |stmt| open += usize::from(is_open(stmt)));
        }
        if open != 1 {
            return;
        }
        let later = self.body.names.bindings.split_off(bindings);
        let fields = self
            .changing_fields(&self.program.object)
            .into_iter()
            .filter(|field| field.ty.as_int().is_some());
        let names = self.variables().into_iter().map(|variable| variable.name);
        let words: Vec<String> = names
            .chain(fields.map(|field| format!("self.{}", field.name)))
            .chain(["true", "false"].map(String::from))
            .collect();
        let actions =
            self.items.functions.iter().filter(|item| item.annotation == Some(Annotation::Action));
        let calls: Vec<Vec<String>> = actions
            .map(|item| {
                lists(&words, typed_params(item.signature).count())
                    .iter()
                    .map(|list| format!("{}({list})", name_of(&item.signature.ident)))
                    .collect()
            })
            .collect();
        let mut uses: Vec<ActionUse> = Vec::new();
        for texts in calls {
            let read = texts.iter().filter_map(|text| {
                let site = self.action_use(&syn::parse_str(text).ok()?).ok()?;
                self.program.texts.insert(site.span, text.clone());
                Some(site)
            });
            uses.extend(read.take(ARGUMENT_LISTS));
        }
        self.body.names.bindings.extend(later);
        let mut choices = Some((self.point_of(stmt), uses));
        ir::walk_mut(&mut self.body.out[start..], &mut |stmt| {
            if let (true, StmtKind::Atomic(atomic)) = (is_open(stmt), &mut stmt.kind) {
                atomic.choices = choices.take();
            }
        });
    }
}
