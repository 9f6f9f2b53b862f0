//! Method calls: finds what the receiver's type makes of the name.

use quote::quote;

use super::collection::MUTATORS;
use super::{Context, Mode};
use crate::erase::Edit;
use crate::front::finish::{Need, Standard};
use crate::front::items::{Item, is_public, parameters};
use crate::front::names::name_of;
use crate::front::{Front, Result};
use crate::ir::{AdtId, Expr, Head, MachineId, Op, Span, StmtKind, Ty};
use crate::source::suggest;
use crate::{Code, Error};

/// The commonest methods of each kind of type, to suggest.
fn common_methods(ty: &Ty) -> &'static [&'static str] {
    match ty.head {
        Head::Atomic if ty.cell_kind().is_some() => &["get", "get_mut", "read", "replace"],
        Head::Atomic => &[
            "load",
            "store",
            "swap",
            "compare_and_set",
            "compare_exchange",
            "compare_exchange_weak",
            "fetch_add",
            "fetch_sub",
            "fetch_update",
        ],
        Head::Adt(AdtId::OPTION) => &[
            "is_some",
            "is_none",
            "is_some_and",
            "is_none_or",
            "unwrap",
            "unwrap_or",
            "map",
            "map_or",
            "and_then",
        ],
        Head::Adt(AdtId::RESULT) => &[
            "is_ok",
            "is_err",
            "is_ok_and",
            "unwrap",
            "unwrap_or",
            "map",
            "map_err",
            "and_then",
            "ok",
        ],
        Head::Seq | Head::Set | Head::Map => &[
            "len",
            "is_empty",
            "get",
            "first",
            "last",
            "contains",
            "contains_key",
            "push",
            "pop",
            "insert",
            "remove",
        ],
        Head::Array | Head::Slice => &["len", "is_empty", "get", "first", "last"],
        _ => &[],
    }
}

impl Front<'_> {
    pub(super) fn method_call(
        &mut self,
        expr: &syn::Expr,
        call: &syn::ExprMethodCall,
        span: Span,
    ) -> Result<Expr> {
        let value = self.dispatch(expr, call, span)?;
        if let Some(list) = &call.turbofish {
            let (given, result) = (self.argument_list(list)?, self.infer.shallow(&value.ty));
            let first = match &*name_of(&call.method) {
                "collect" | "map_or" | "map_or_else" => Some(result),
                "and" | "and_then" | "map" | "then" | "then_some" => result.args.first().cloned(),
                "map_err" | "ok_or" | "ok_or_else" | "or" | "or_else" => {
                    result.args.get(1).cloned()
                }
                "get" => Some(self.usize()),
                _ => None,
            };
            self.agree_with_turbofish(&given, first.as_slice(), span)?;
        }
        Ok(value)
    }

    fn dispatch(
        &mut self,
        expr: &syn::Expr,
        call: &syn::ExprMethodCall,
        span: Span,
    ) -> Result<Expr> {
        if let Some(collected) = self.collected(expr, call, span)? {
            return Ok(collected);
        }
        if let Some(guard) = self.temporary_guard(expr, false)? {
            return Ok(guard);
        }
        if let Some(result) = self.joined(call, span)? {
            return Ok(result);
        }
        if let Some(result) = self.mutating_call(expr, call, span)? {
            return Ok(result);
        }
        let (name, args) = (name_of(&call.method), Vec::from_iter(&call.args));
        if let (syn::Expr::Range(range), "contains", [value]) =
            (super::operator::unwrapped(&call.receiver), &*name, &args[..])
        {
            self.refuse_if_spec_method(&call.method)?;
            let (start, end) = self.range(range)?;
            let value = self.typed(value, &start.ty).map(|value| self.spill(value))?;
            return Ok(start.at_most(value.clone()).and(value.less(end)));
        }
        if self.scope.in_spec && super::ghost::is_self(&call.receiver) {
            return Err(self.error(
                Code::Type,
                span,
                "a spec's method can be named only as the second argument of `op`",
            ));
        }
        let receiver = self.borrowed(&call.receiver)?;
        let is_open_integer = self.infer.is_integer(&receiver.ty)
            && matches!(&*name, "clone" | "min" | "max" | "cmp");
        let ty =
            if is_open_integer { self.infer.shallow(&receiver.ty) } else { self.known(&receiver)? };

        let owner = if ty.head == Head::Ref && name != "clone" {
            self.infer.shallow(&ty.args[0])
        } else {
            ty.clone()
        };
        if !self.scope.in_spec
            && let Some((Item::Function(function), within)) =
                self.associated_item(&owner, &call.method)?
        {
            self.pin_impl(&call.method, within, super::ghost::is_self(&call.receiver));
            return self.call_as_method(expr, call, function, owner, receiver, span);
        }
        if let Head::Part(machine) = ty.head {
            return self.call_part(expr, call, machine, receiver, span);
        }
        if self.is_ghost() && ty.is_collection() && MUTATORS.contains(&&*name) {
            return self.mutate(call, span);
        }
        if ty.cell_kind().is_some() {
            return self
                .cell_method(expr, receiver, &name, &args, span)?
                .ok_or_else(|| self.unknown_method(call, &ty));
        }
        if ty.head == self.program.object.head && name == "clone" && args.is_empty() {
            // Of an `Arc` or a reference. The object's own would be outside code that builds another.
            self.edits.add(expr, Edit::SameObject);
            return Ok(receiver);
        }
        self.pin_standard_method(expr, call, &ty)?;
        // Any other method may take its receiver by value.
        let only_looks =
            ["is_some", "is_none", "is_ok", "is_err", "len", "is_empty"].contains(&&*name);
        self.body.unwinding.risks.handles_payload |= !only_looks
            && self.has_exposed_handle()
            && !self.is_shared_place(&receiver)
            && self.is_payload(&ty);
        self.body.unwinding.risks.drops_handle |= !only_looks && self.holds_handle_with_drop(&ty);
        let value = match (ty.head, &*name, &args[..]) {
            (_, "clone", []) => Some(self.cloned(receiver, span)),
            (_, "min" | "max" | "cmp", [other]) => {
                Some(self.compare(receiver, &name, other, span)?)
            }
            (Head::Atomic, ..) => self.atomic_method(receiver, &name, &args, span)?,
            (Head::Adt(AdtId::OPTION | AdtId::RESULT), ..) => {
                self.wrapper_method(receiver, &name, &args, span)?
            }
            (Head::Int(_) | Head::Math, "load", _) | (Head::Bool, "load", _) => None,
            (Head::Int(_) | Head::Math, ..) => self.integer_method(receiver, &name, &args, span)?,
            (Head::Bool, ..) => self.bool_method(receiver, &name, &args, span)?,
            (
                Head::Adt(AdtId::COMPARISON),
                "is_lt" | "is_eq" | "is_gt" | "is_ge" | "is_ne" | "is_le",
                [],
            ) => {
                let position = ["is_lt", "is_eq", "is_gt", "is_ge", "is_ne", "is_le"]
                    .iter()
                    .position(|known| *known == name);
                position.map(|position| {
                    if position < 3 {
                        receiver.is(position)
                    } else {
                        receiver.is(position - 3).negated()
                    }
                })
            }
            (Head::Adt(AdtId::PROPHECY), "len", []) => Some(receiver.project(0, 1, Ty::MATH)),
            (Head::Scope, "spawn", [closure]) => Some(self.spawn(closure, span)?),
            (Head::Backoff, "spin" | "snooze" | "reset", []) => Some(Expr::unit(span)),
            _ if ty.is_collection() => self.collection_method(receiver, &name, &args, span)?,
            _ => None,
        };
        value.ok_or_else(|| self.unknown_method(call, &owner))
    }

    fn unknown_method(&self, call: &syn::ExprMethodCall, ty: &Ty) -> Error {
        let name = name_of(&call.method);
        let own = self
            .items
            .functions
            .iter()
            .filter(|f| f.within.is_some_and(|within| Head::Adt(within.owner) == ty.head));
        let own: Vec<String> = own.map(|f| name_of(&f.signature.ident)).collect();
        let hint = match &*name {
            "load" if self.is_ghost() => {
                "; in ghost code an atomic stands for its value".to_owned()
            }
            "iter" | "into_iter" => " outside the head of a `for`; write a loop".to_owned(),
            "into" | "try_into" => {
                "; name the type, as in `u64::from(x)` or `u8::try_from(x)`".into()
            }
            _ if ty.head == Head::Adt(AdtId::MUTEX) => "; write `.lock().unwrap()`".to_owned(),
            _ if matches!(ty.head, Head::JoinHandle(_)) => "; write `.join().unwrap()`".to_owned(),
            _ if !own.is_empty() => suggest(&name, own.iter().map(String::as_str)),
            _ if common_methods(ty).contains(&&*name) => {
                format!(" with {} arguments", call.args.len())
            }
            _ => suggest(&name, common_methods(ty).iter().copied()),
        };
        match self.is_ghost() {
            true => Error::on(
                Code::Type,
                &call.method,
                format!("`{}` has no method `{name}`{hint}", self.show(ty)),
            ),
            false => Error::on(
                Code::Unsupported,
                &call.method,
                format!("method `{name}` of `{}` is not supported{hint}", self.show(ty)),
            ),
        }
    }

    pub(super) fn cloned(&mut self, value: Expr, span: Span) -> Expr {
        if !self.is_ghost() {
            self.defer(Need::Trait(Standard::Clone, self.keys.clone()), &value.ty, span);
        }
        value
    }

    pub(super) fn compare(
        &mut self,
        left: Expr,
        name: &str,
        right: &syn::Expr,
        span: Span,
    ) -> Result<Expr> {
        if matches!(self.infer.shallow(&left.ty).head, Head::Adt(id) if self.items.adt(id).is_some())
            && !self.is_ghost()
        {
            return Err(self.error(Code::Unsupported, span, format!("`{name}` on a type of this module could be written by hand elsewhere; use `<` and `==`")));
        }
        let left = self.spill(left);
        let right = self.typed(right, &left.ty).map(|right| self.spill(right))?;
        self.need_order(&left.ty, span);
        self.need_derived_ord(&left.ty, span);
        let variant = |index: usize| {
            Expr::new(Op::Make(index), [], Head::Adt(AdtId::COMPARISON).into(), span)
        };
        let is_greater = right.clone().less(left.clone());
        Ok(match name {
            "min" => is_greater.select(right, left),
            "max" => is_greater.select(left, right),
            _ => left.less(right).select(variant(0), is_greater.select(variant(2), variant(1))),
        })
    }

    fn need_derived_ord(&mut self, ty: &Ty, span: Span) {
        if !self.is_ghost() {
            self.defer(Need::Trait(Standard::Ord, self.keys.clone()), ty, span);
        }
    }

    /// A spec in scope could be implemented for anything, and lend it a method of this name.
    pub(super) fn refuse_if_spec_method(&self, method: &syn::Ident) -> Result<()> {
        let name = name_of(method);
        match self.spec_methods.iter().find(|(known, _)| *known == name) {
            Some((_, spec)) if !self.is_ghost() => Err(Error::on(
                Code::Unsupported,
                method,
                format!(
                    "`{name}` here could be the method of spec `{spec}`; rename that method, or use `match`"
                ),
            )),
            _ => Ok(()),
        }
    }

    /// Has the erased code name the method's owner, wherever other code could supply a method of that name.
    fn pin_standard_method(
        &mut self,
        expr: &syn::Expr,
        call: &syn::ExprMethodCall,
        ty: &Ty,
    ) -> Result<()> {
        if self.is_ghost() {
            return Ok(());
        }
        let resolved = self.infer.resolve(ty);
        let owner = match (ty.head, self.refuse_if_spec_method(&call.method)) {
            (Head::Adt(id), Ok(())) => {
                match self.items.adt(id).filter(|adt| is_public(adt.visibility)) {
                    Some(adt) => {
                        let (name, holes) =
                            (adt.ident, parameters(adt.generics).map(|_| quote!(_)));
                        quote!(<#name<#(#holes),*> as ::rg::__private::prelude::Clone>)
                    }
                    None => return Ok(()),
                }
            }
            (_, Ok(())) => return Ok(()),
            (Head::Array | Head::Slice, _) => quote!(<[_]>),
            (Head::Atomic, _) => match resolved.args[0].head {
                Head::Tuple => quote!(::rg::AtomicMarkedRef),
                Head::Adt(_) => quote!(::rg::AtomicRef),
                _ => {
                    let name = quote::format_ident!("{}", self.show(&resolved));
                    quote!(::rg::__private::prelude::core::sync::atomic::#name)
                }
            },
            (_, refusal) => return refusal,
        };
        self.edits.add(expr, Edit::Qualify(owner));
        Ok(())
    }

    /// The part that a value stands for, and its index.
    pub(super) fn part_index(&self, part: Expr) -> Result<Expr> {
        match (&part.op, &part.args[..]) {
            (Op::ObjectField(_), _) => Ok(Expr::int(0, part.span)),
            (Op::Index | Op::Lookup, [Expr { op: Op::ObjectField(_), .. }, index]) => {
                Ok(index.clone())
            }
            _ => Err(self.error(
                Code::Escape,
                part.span,
                "a part can be reached only as `self.field` or `self.field[index]`, in a method",
            )),
        }
    }

    fn call_part(
        &mut self,
        expr: &syn::Expr,
        call: &syn::ExprMethodCall,
        machine: MachineId,
        part: Expr,
        span: Span,
    ) -> Result<Expr> {
        if self.body.mode != Mode::Real || self.body.context != Context::Method {
            return Err(self.error(Code::Escape, span, "only the real code of a method can call a part; ghost code reads it with `model(..)`"));
        }
        if self.body.postconditions.is_some() {
            return Err(self.error(
                Code::Unsupported,
                span,
                "a helper with a contract cannot call a part; leave out the contract",
            ));
        }
        if self.has_exposed_handle() {
            return Err(self.error(Code::Unsupported, span, "a part cannot be called while a handle is at stake, since a panic in it would leave the handle's thread inside the part"));
        }
        let index = self.part_index(part)?;
        let method = self
            .method_named(machine, &call.method)
            .map_err(|error| Error { code: Code::Escape, ..error })?;
        let signature = self.program.machines[machine.0].methods[method].clone();
        self.check_arity(
            &format!("`{}`", signature.name),
            call.args.len(),
            signature.params.len(),
            span,
        )?;
        let args = call
            .args
            .iter()
            .zip(&signature.params)
            .map(|(arg, ty)| self.typed(arg, ty).map(|arg| self.spill(arg)))
            .collect::<Result<Vec<_>>>()?;
        self.edits.add(expr, Edit::CallPart(machine));
        let target = self.new_local(None, signature.result);
        let contract =
            self.contract_of(machine, method, &index, &args, &self.local(target, span))?;
        let (at_call, at_return) = self.around_call(contract, span);
        self.emit(
            StmtKind::CallPart { target, machine, index, method, args, at_call, at_return },
            span,
        );
        if self.program.is_client {
            self.note_shares(span);
        }
        Ok(self.local(target, span))
    }
}
