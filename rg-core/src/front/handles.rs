//! Declares handles, and reads their methods' beginnings.
//!
//! A handle is a struct with a reference or an `Arc` to the object. It stands for a thread between
//! its steps: its invariant is an assertion of that thread, and its methods are that thread going on.

use super::attributes::Annotation;
use super::body::{Context, Mode, Ownership};
use super::functions::{Receiver, receiver};
use super::items::{AdtItem, FunctionItem, ImplKind, is_public, parameters};
use super::names::name_of;
use super::types::TypeScope;
use super::{Front, Result};
use crate::ir::{AdtId, Caller, Expr, Field, Head, Method, Op, Passing, StmtKind, Ty};
use crate::{Code, Error};

impl<'a> Front<'a> {
    pub(super) fn handle_type(&self, id: AdtId) -> Ty {
        Ty::new(Head::Adt(id), self.program.object.args.clone())
    }

    pub(super) fn handle_of(&self, item: &FunctionItem<'_>) -> Option<Ty> {
        let owner = item.within?.owner;
        self.program.adts[owner.0].is_handle.then(|| self.handle_type(owner))
    }

    pub(super) fn name_of_type(&self, ty: &Ty) -> String {
        self.show(&self.infer.shallow(ty).head.into())
    }

    /// The field's type, if it is the handle's way to the object.
    pub(super) fn link_type(&mut self, owner: AdtId, field: &syn::Field) -> Result<Option<Ty>> {
        let is_link = self.program.adts[owner.0].is_handle
            && Annotation::Ghost.find(&field.attrs).is_none()
            && self.items.link_target(field, &self.imports).map(Head::Adt)
                == Some(self.program.object.head);
        if !is_link {
            return Ok(None);
        }
        let own: Vec<Ty> =
            (0..self.program.object.args.len()).map(|index| Head::Generic(index).into()).collect();
        match self.ty(&field.ty)?.args == own {
            true => Ok(Some(Head::Link.into())),
            false => Err(Error::on(
                Code::Unsupported,
                &field.ty,
                "a handle passes its own generic parameters to the object, in order",
            )),
        }
    }

    pub(super) fn check_handle(&mut self, id: AdtId, adt: &AdtItem<'a>) -> Result<()> {
        let refuse = |code, message: &str| Err(Error::on(code, adt.ident, message));
        let object = &self.object_scope.generics[..self.program.object.args.len()];
        if !parameters(adt.generics).map(name_of).eq(object.iter().map(|(name, _)| name.clone())) {
            return refuse(
                Code::Unsupported,
                "a handle has the object's generic parameters, under the same names",
            );
        }
        if adt.is_node
            || !adt.derives.is_empty()
            || adt.variants[0].fields.iter().any(|field| is_public(&field.vis))
        {
            return refuse(
                Code::Escape,
                "a handle carries a right, so it has private fields, no `derive`, and no `Ref` to it",
            );
        }
        let fields = &self.program.adts[id.0].variants[0].fields;
        let is_state = |ty: &Ty| ty.head == Head::Atomic || self.is_node(ty);
        if fields.iter().filter(|field| field.ty.head == Head::Link).count() != 1
            || fields.iter().any(|field| self.program.holds(&field.ty, &is_state))
        {
            return refuse(
                Code::Unsupported,
                "a handle reaches the object by one field, and has no atomic or cell of its own",
            );
        }
        if fields.iter().any(|field| field.name == "me") {
            return refuse(
                Code::Unsupported,
                "a handle's ghost field `me` is implicit; rename this one",
            );
        }
        self.program.adts[id.0].variants[0].fields.push(Field {
            name: "me".into(),
            ty: Ty::TID,
            ghost: true,
        });
        let has_drop = self
            .items
            .impls
            .iter()
            .any(|within| within.owner == id && within.kind == ImplKind::Drop);
        self.edits.handles.push((name_of(adt.ident), has_drop));
        Ok(())
    }

    /// Binds `self`, and takes the handle's invariant as given.
    pub(super) fn receive_handle(
        &mut self,
        item: &FunctionItem<'a>,
        ty: Ty,
        written: &syn::Receiver,
    ) -> Result<Passing> {
        let (span, kind) = (self.spans.add(written.self_token.span), receiver(item.signature));
        let is_mutable = kind == Some(Receiver::Exclusive) || written.mutability.is_some();
        let local = self.bind_local(&written.self_token.into(), ty.clone(), is_mutable);
        self.body.params.push(local);
        let (handle, me) =
            (Expr::new(Op::Local(local), [], ty, span), Expr::new(Op::Me, [], Ty::TID, span));
        let is_drop = item.within.is_some_and(|within| within.kind == ImplKind::Drop);
        let invariants =
            if is_drop { self.drop_conditions(&handle)? } else { self.handle_invariants(&handle)? };
        let thread = self.thread_of(handle.clone());
        let (ownership, passing) = match kind {
            Some(Receiver::Shared) => {
                let threads = vec![
                    thread.clone().equals(me).negated(),
                    thread.equals(Expr::new(Op::Lender, [], Ty::TID, span)),
                ];
                self.emit(StmtKind::Throughout([invariants, threads].concat()), span);
                self.body.lender = Some(handle);
                return Ok(Passing::Shared);
            }
            Some(Receiver::Exclusive) if is_drop => (Ownership::Dying, Passing::Owned),
            Some(Receiver::Exclusive) => (Ownership::Borrowed, Passing::Exclusive),
            _ => (Ownership::Handle, Passing::Owned),
        };
        self.emit(StmtKind::Assign { place: thread, value: me }, span);
        self.emit(StmtKind::Given(invariants), span);
        self.set_self_is_reference(kind == Some(Receiver::Exclusive));
        let owned = self.own(ownership, local, span);
        self.mark_owner(owned);
        Ok(passing)
    }

    /// For each type of handle, a method that asserts the invariant where it is given, so it must be stable.
    pub(super) fn read_handle_invariants(&mut self) {
        for id in
            self.items.ids().filter(|id| self.program.adts[id.0].is_handle).collect::<Vec<_>>()
        {
            let (ty, name) =
                (self.handle_type(id), self.items.adts[id.0 - super::items::BUILT_IN_ADTS].ident);
            self.scope = TypeScope { self_ty: Some(ty.clone()), ..self.object_scope.clone() };
            let function = self.function(name, Context::Method, Mode::Real, |front| {
                let (span, local) = (
                    front.spans.add(name.span()),
                    front.bind_local(&syn::token::SelfValue(name.span()).into(), ty.clone(), false),
                );
                (front.body.params, front.body.has_object) = (vec![local], true);
                let handle = Expr::new(Op::Local(local), [], ty, span);
                front.emit(
                    StmtKind::Assign {
                        place: front.thread_of(handle.clone()),
                        value: Expr::new(Op::Me, [], Ty::TID, span),
                    },
                    span,
                );
                let invariants = front.handle_invariants(&handle)?;
                invariants
                    .iter()
                    .for_each(|invariant| front.emit(StmtKind::Await(invariant.clone()), span));
                for condition in front.drop_conditions(&handle)? {
                    front.emit(
                        StmtKind::Demand(condition.clone(), crate::ir::Duty::Precondition),
                        condition.span,
                    );
                }
                front.emit(StmtKind::Outline(invariants), span);
                Ok(())
            });
            let method = self.recover(function).map(|function| Method {
                function,
                implements: None,
                caller: Caller::Handle(Passing::Owned),
                lends_receiver: false,
            });
            self.program.handles.extend(method);
        }
    }

    /// A new thread is in no ghost set yet. That is so only if nothing else can tell threads apart.
    pub(super) fn assume_new_thread(&mut self, span: crate::ir::Span) {
        let holds = |fields: &[Field], head: Head| {
            fields.iter().any(|field| self.program.holds(&field.ty, &|ty| ty.head == head))
        };
        // A part may have prophecies of its own, and show what they foretell in its state.
        let spec_names_threads =
            self.program.machines.iter().any(|machine| holds(&machine.state, Head::Tid));
        if spec_names_threads || self.has_prophecies() {
            return;
        }
        let mut facts = Vec::new();
        for (index, field) in self.declared_fields(&self.program.object, 0).into_iter().enumerate()
        {
            if matches!(field.ty.head, Head::Set | Head::Map) && field.ty.args[0] == Ty::TID {
                let span = self.spans.add(self.spans.get(span));
                self.program.texts.insert(span, format!("me is not in self.{}", field.name));
                let all = Expr::new(Op::ObjectField(index), [], field.ty, span);
                facts.push(
                    all.binary(Op::Has, Expr::new(Op::Me, [], Ty::TID, span), Ty::BOOL).negated(),
                );
            }
        }
        if !facts.is_empty() {
            self.emit(StmtKind::Given(facts), span);
        }
    }
}
