//! The functions that exist only in ghost code.

use syn::Ident;

use super::{Context, Mode};
use crate::front::{Front, Result};
use crate::ir::{
    self, Expr, Head, LocalId, MachineId, Op, Quantifier, Span, StatusQuery, StmtKind, Ty,
};
use crate::source::suggest;
use crate::{Code, Error};

const ARITIES: [(&str, usize); 21] = [
    ("could_return", 3),
    ("done", 3),
    ("during", 2),
    ("exists", 1),
    ("for_each", 1),
    ("forall", 1),
    ("holder", 1),
    ("idle", 2),
    ("implies", 2),
    ("mine", 1),
    ("model", 1),
    ("new_thread", 0),
    ("old", 1),
    ("op", 3),
    ("others", 1),
    ("pending", 2),
    ("private", 1),
    ("require", 1),
    ("resolve", 2),
    ("running", 0),
    ("trace", 1),
];

/// The name and the arguments of `name(..)`.
pub fn named_call(expr: &syn::Expr) -> Option<(&Ident, Vec<&syn::Expr>)> {
    let syn::Expr::Call(call) = expr else { return None };
    let syn::Expr::Path(path) = &*call.func else { return None };
    Some((path.path.get_ident()?, call.args.iter().collect()))
}

pub(super) fn is_self(expr: &syn::Expr) -> bool {
    matches!(expr, syn::Expr::Path(path) if path.path.is_ident("self"))
}

impl Front<'_> {
    pub(super) fn formulas(
        &mut self,
        what: &str,
        args: Vec<&syn::Expr>,
        types: &[Ty],
        span: Span,
    ) -> Result<Vec<Expr>> {
        self.check_arity(what, args.len(), types.len(), span)?;
        args.into_iter().zip(types).map(|(arg, ty)| self.formula(arg, ty)).collect()
    }

    pub(super) fn ghost_call(
        &mut self,
        expr: &syn::Expr,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Expr> {
        if name == "trigger" {
            let terms = args.iter().map(|arg| self.expr(arg)).collect::<Result<Vec<_>>>()?;
            return Ok(Expr::new(Op::Trigger, terms, Ty::BOOL, span));
        }
        let Some((_, arity)) = ARITIES.iter().find(|(known, _)| *known == name) else {
            let is_method = self.items.functions.iter().any(|function| {
                function.signature.ident == name && function.signature.receiver().is_some()
            });
            let hint = if is_method {
                format!("; did you mean `self.{name}`?")
            } else {
                suggest(name, ARITIES.map(|(known, _)| known))
            };
            return Err(Error::at(
                Code::Type,
                named_call(expr).map_or(self.spans.get(span), |(name, _)| name.span().into()),
                format!("there is no ghost function `{name}`{hint}"),
            ));
        };
        self.check_arity(&format!("`{name}`"), args.len(), *arity, span)?;
        match name {
            "implies" => {
                let premise = self.formula(args[0], &Ty::BOOL)?;
                let conclusion = self
                    .in_mode(Mode::Formula, |front| {
                        front.capture(|front| front.typed(args[1], &Ty::BOOL))
                    })?
                    .into_expr();
                Ok(premise.select(conclusion, Expr::bool(true, span)))
            }
            "forall" | "exists" => self.scoped(|front| {
                let (locals, body) =
                    front.in_mode(Mode::Formula, |front| front.binders(args[0]))?;
                let quantifier =
                    if name == "forall" { Quantifier::Forall } else { Quantifier::Exists };
                Ok(Expr::new(
                    Op::Quantify(quantifier, locals),
                    [front.formula(body, &Ty::BOOL)?],
                    Ty::BOOL,
                    span,
                ))
            }),
            "old" => self.old(args[0], span),
            "running" => self.running(span, "`running()`"),
            "mine" | "others" => {
                let (key, me) =
                    (self.fresh_ty(), self.me(span, &format!("`{name}`, which speaks of `me`,"))?);
                let map = self.typed(args[0], &Ty::new(Head::Map, [key, Ty::TID]))?;
                let keys = Ty::new(Head::Set, [self.known(&map)?.args.remove(0)]);
                Ok(map.binary(Op::Share { is_own: name == "mine" }, me, keys))
            }
            "new_thread" => self.new_thread(span),
            "holder" => {
                let data = self.expr(args[0])?;
                let mutex = data
                    .args
                    .first()
                    .and_then(|field| field.args.first())
                    .filter(|mutex| data.op == Op::Contents && self.is_mutex(mutex));
                mutex
                    .map(|mutex| super::location::holder(mutex.clone()))
                    .ok_or_else(|| self.error(Code::Type, span, "`holder` takes a mutex"))
            }
            "private" if self.body.me.is_some() => Err(self.error(
                Code::Type,
                span,
                "`private` cannot be used in a permission or in the invariant of a handle",
            )),
            "private" => {
                self.me(span, "`private`, which speaks of `me`,")?;
                let pointer = Ty::new(Head::Ref, [self.fresh_ty()]);
                Ok(self.typed(args[0], &pointer)?.unary(Op::Private, Ty::BOOL))
            }
            "model" => Err(self.error(
                Code::Type,
                span,
                "name a field of the spec's state, as in `model(self).items`",
            )),
            "idle" | "pending" | "done" | "could_return" => self.status(name, args, span),
            _ => self.ghost_command(name, args, span).map(|()| Expr::unit(span)),
        }
    }

    /// Binds the parameters of `|x: T, ..| body`.
    fn binders<'e>(&mut self, closure: &'e syn::Expr) -> Result<(Vec<LocalId>, &'e syn::Expr)> {
        let malformed = || {
            Error::at(
                Code::Syntax,
                closure,
                "expected a closure whose parameters have types, as in `|i: Int| ..`",
            )
        };
        let syn::Expr::Closure(closure) = closure else { return Err(malformed()) };
        let locals = closure.inputs.iter().map(|input| match input {
            syn::Pat::Type(typed) => {
                self.ty(&typed.ty).and_then(|ty| self.bind_plain(&typed.pat, ty, true))
            }
            _ => Err(malformed()),
        });
        Ok((locals.collect::<Result<_>>()?, &closure.body))
    }

    /// The spec and the index of `self`, `self.part` or `self.parts[index]`.
    fn machine_of(&mut self, receiver: &syn::Expr) -> Result<(MachineId, Expr)> {
        let span = self.spans.add(receiver);
        if self.scope.in_spec || self.body.context == Context::Constructor && !self.body.installed {
            return Err(self.error(
                Code::Type,
                span,
                "`model` and statuses cannot be used in a constructor, nor in a spec but for `idle(t, self)`",
            ));
        }
        let value = self.expr(receiver)?;
        match (self.infer.shallow(&value.ty).head, self.program.spec) {
            (Head::Part(machine), _) => Ok((machine, self.part_index(value)?)),
            (head, Some(spec)) if head == self.program.object.head => {
                Ok((spec, Expr::int(0, span)))
            }
            (head, None) if head == self.program.object.head => Err(self.error(
                Code::Type,
                span,
                "the object implements no spec, so it has no model and no statuses",
            )),
            _ => Err(self.error(
                Code::Type,
                span,
                "expected `self`, `self.part` or `self.parts[index]`",
            )),
        }
    }

    /// If a field of `base` is a field of a spec's state: which spec, and which part of an array.
    pub(super) fn model_of(
        &mut self,
        base: &syn::Expr,
        span: Span,
    ) -> Result<Option<(MachineId, Expr)>> {
        match (self.body.context, named_call(base)) {
            (Context::Element { machine, .. }, _) if is_self(base) => {
                Ok(Some((machine, Expr::new(Op::Instance, [], Ty::MATH, span))))
            }
            (_, Some((name, args))) if name == "model" && args.len() == 1 && self.is_ghost() => {
                self.machine_of(args[0]).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The method and the arguments of a call that is named, not made.
    fn named_method(
        &mut self,
        machine: MachineId,
        call: &syn::ExprMethodCall,
        span: Span,
    ) -> Result<(usize, Vec<Expr>, Ty)> {
        let method = self.method_named(machine, &call.method)?;
        let signature = self.program.machines[machine.0].methods[method].clone();
        let args = self.formulas(
            &format!("`{}`", signature.name),
            call.args.iter().collect(),
            &signature.params,
            span,
        )?;
        Ok((method, args, signature.result))
    }

    fn status(&mut self, name: &str, args: &[&syn::Expr], span: Span) -> Result<Expr> {
        let thread = self.typed(args[0], &Ty::TID)?;
        if name == "idle" {
            let (machine, index) = match self.body.context {
                Context::Element { machine, .. } if is_self(args[1]) => {
                    (machine, Expr::new(Op::Instance, [], Ty::MATH, span))
                }
                _ => self.machine_of(args[1])?,
            };
            return Ok(Expr::new(
                Op::Status(machine, StatusQuery::Idle),
                [thread, index],
                Ty::BOOL,
                span,
            ));
        }
        let syn::Expr::MethodCall(call) = args[1] else {
            return Err(Error::at(Code::Syntax, args[1], "expected a call, as in `self.push(v)`"));
        };
        let (machine, index) = self.machine_of(&call.receiver)?;
        let (method, mut operands, result) = self.named_method(machine, call, span)?;
        if let Some(written) = args.get(2) {
            operands.push(self.typed(written, &result)?);
        }
        let query = match name {
            "pending" => StatusQuery::Pending(method),
            "done" => StatusQuery::Done(method),
            _ if Some(machine) == self.program.spec => StatusQuery::CouldReturn(method),
            _ => {
                return Err(self.error(
                    Code::Type,
                    span,
                    "`could_return` speaks of calls on the object itself, not on a part",
                ));
            }
        };
        Ok(Expr::new(
            Op::Status(machine, query),
            [vec![thread, index], operands].concat(),
            Ty::BOOL,
            span,
        ))
    }

    fn ghost_command(&mut self, name: &str, args: &[&syn::Expr], span: Span) -> Result<()> {
        let is_statement = self.body.mode == Mode::Command && self.body.each_node.is_none();
        let kind = match (name, self.body.context, args) {
            ("require", Context::Action | Context::View | Context::Element { .. }, [formula])
                if is_statement =>
            {
                StmtKind::Require(self.formula(formula, &Ty::BOOL)?)
            }
            ("trace", Context::Action | Context::View, [element]) if is_statement => {
                let spec = self.program.spec.ok_or_else(|| {
                    self.error(
                        Code::Type,
                        span,
                        "the object implements no spec, so it has no trace",
                    )
                })?;
                let (name, args) = named_call(element).ok_or_else(|| {
                    Error::at(
                        Code::Syntax,
                        *element,
                        "expected an element with its arguments, as in `pushed(me, v)`",
                    )
                })?;
                let element = self.element_named(spec, name)?;
                let types = self.program.machines[spec.0].elements[element].function.param_types();
                StmtKind::Trace {
                    element,
                    args: self.formulas(&format!("element `{name}`"), args, &types, span)?,
                }
            }
            ("op" | "during", Context::Element { machine, .. }, [thread, call, result @ ..])
                if is_statement =>
            {
                let thread = self.formula(thread, &Ty::TID)?;
                let (method, args, ty) = match call {
                    syn::Expr::MethodCall(call) if is_self(&call.receiver) => {
                        self.named_method(machine, call, span)?
                    }
                    _ => {
                        return Err(Error::at(
                            Code::Syntax,
                            *call,
                            "expected a call on `self`, as in `self.push(v)`",
                        ));
                    }
                };
                self.saw_during |= result.is_empty();
                let result = result
                    .first()
                    .map_or(Ok(Expr::unit(span)), |result| self.formula(result, &ty))?;
                StmtKind::Operation { thread, method, args, result }
            }
            ("resolve", Context::Action, [prophecy, value]) if is_statement => {
                let prophecy = self.expr(prophecy)?;
                let ty = self.infer.shallow(&prophecy.ty);
                if ty.head != Head::Adt(ir::AdtId::PROPHECY)
                    || !matches!(prophecy.op, Op::ObjectField(_) | Op::NodeField(_))
                {
                    return Err(self.error(
                        Code::Type,
                        prophecy.span,
                        "expected a field that is a `Prophecy`",
                    ));
                }
                StmtKind::Resolve(prophecy, self.formula(value, &ty.args[0])?)
            }
            ("for_each", Context::Action | Context::View, [closure]) if is_statement => {
                self.scoped(|front| front.for_each(closure))?
            }
            _ => {
                let place = match name {
                    "op" | "during" => "an element",
                    "resolve" => "an action",
                    "require" => "an action, a view or an element",
                    _ => "an action or a view",
                };
                return Err(self.error(
                    Code::Type,
                    span,
                    format!("`{name}` is a statement of {place}"),
                ));
            }
        };
        self.emit(kind, span);
        Ok(())
    }

    fn for_each(&mut self, closure: &syn::Expr) -> Result<StmtKind> {
        let captured =
            std::mem::replace(&mut self.body.names.captured, self.body.names.bindings.len());
        let read = self.binders(closure).and_then(|(locals, body)| match locals[..] {
            [node] if self.body.locals[node.0].ty.head == Head::Ref => {
                self.body.each_node = Some(node);
                self.capture(|front| front.typed(body, &Ty::UNIT)).map(|arm| (node, arm.block))
            }
            _ => Err(Error::at(
                Code::Type,
                closure,
                "`for_each` takes one node, as in `|n: Ref<Node>| ..`",
            )),
        });
        (self.body.each_node, self.body.names.captured) = (None, captured);
        let (node, body): (LocalId, ir::Block) = read?;
        Ok(StmtKind::ForEachNode { node, body })
    }
}
