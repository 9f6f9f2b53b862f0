//! Ends inference: fixes every type, runs the checks that waited for it, and lists the heaps.

use std::mem;

use num_bigint::BigInt;
use rustc_hash::FxHashSet;

use super::{Front, Result};
use crate::ir::{self, Expr, Function, Head, Span, StmtKind, Trust, TrustKind, Ty};
use crate::limits::MAX_HEAPS;
use crate::{Code, Error};

/// A check on a type that may not be known yet.
pub struct Deferred {
    pub need: Need,
    pub ty: Ty,
    pub span: Span,
}

pub enum Need {
    /// The literal is in the type's range.
    Literal(BigInt),
    /// The standard trait does what the proof takes it to do. The types are known to be `rg::Key`s.
    Trait(Standard, Vec<Ty>),
    /// Ghost code can order values of the type.
    Order,
    /// Its values are finitely many terms, as a key or a bound variable must be.
    Flat,
    Signed,
    /// It is the length of an array, and inference has found it.
    Length,
    /// It is a type parameter, whose default is any value.
    Opaque,
    /// The ghost field of this name can start with any value of it.
    Arbitrary(String),
    /// A variable of it can be given another value.
    Assignable,
    /// Outside code can be given a reference to it.
    Showable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standard {
    Clone,
    PartialEq,
    PartialOrd,
    Ord,
}

impl Front<'_> {
    pub(super) fn finish(&mut self) {
        let mut types: Vec<(Ty, Span)> = Vec::new();
        let mut seen = FxHashSet::default();
        let mut program = mem::take(&mut self.program);
        let mut fix = |ty: &mut Ty, span: Span| {
            *ty = self.infer.finish(ty);
            if !ty.args.is_empty() && seen.insert(ty.clone()) {
                types.push((ty.clone(), span));
            }
        };
        let specs = program.machines.iter_mut().flat_map(|machine| {
            machine.elements.iter_mut().map(|e| &mut e.function).chain([&mut machine.initial])
        });
        let functions = specs
            .chain(&mut program.constructors)
            .chain(&mut program.actions)
            .chain(
                program
                    .methods
                    .iter_mut()
                    .chain(&mut program.helpers)
                    .chain(&mut program.handles)
                    .map(|method| &mut method.function),
            )
            .chain(program.views.iter_mut().map(|view| &mut view.function));
        functions.for_each(|function| fix_function(function, &mut fix));
        for lemma in &mut program.lemmas {
            if let ir::LemmaKind::Stated { measure: Some(measure) } = &mut lemma.kind {
                measure.walk_mut(&mut |expr| fix(&mut expr.ty, expr.span));
            }
        }
        for invariant in program
            .invariants
            .iter_mut()
            .chain(&mut program.promises)
            .chain(program.lemmas.iter_mut().map(|lemma| &mut lemma.claim))
        {
            fix_function(&mut invariant.function, &mut fix);
            invariant.formula.walk_mut(&mut |expr| fix(&mut expr.ty, expr.span));
        }
        types.push((program.object.clone(), program.span));
        self.program = program;
        self.edits.resolve(&|ty| self.infer.finish(ty));

        let checked = self.check_types(types);
        if self.recover(checked).is_none() {
            return;
        }
        // Code outside the module can compare a public type with a reference to it, in any way it likes.
        let is_public = |ty: &Ty| matches!(ty.head, Head::Adt(id) if self.items.adt(id).is_some_and(|adt| super::items::is_public(adt.visibility)));
        self.edits.keep_comparisons(&|ty| self.program.holds(&self.infer.finish(ty), &is_public));
        for (ty, extent) in mem::take(&mut self.spec_arguments) {
            if self.is_stateful(&ty) {
                self.errors.push(Error::at(
                    Code::Escape,
                    extent,
                    format!(
                        "`{}` holds shared or ghost state, which cannot pass through a spec",
                        self.show(&ty)
                    ),
                ));
            } else if self.program.holds(&ty, &Ty::is_collection) {
                self.errors.push(Error::at(Code::Unsupported, extent, format!("`{}` holds a collection, which cannot pass through a spec; use a type parameter", self.show(&ty))));
            }
        }
        for Deferred { need, ty, span } in mem::take(&mut self.deferred) {
            if let Some((code, message)) = self.unmet(need, &self.infer.finish(&ty), span) {
                self.errors.push(Error::at(code, self.spans.get(span), message));
            }
        }
        self.check_ghost_steps();
        if self.errors.is_empty() {
            self.check_prophecies();
        }
    }

    /// Checks every type in use, and the types inside and behind them.
    fn check_types(&mut self, mut work: Vec<(Ty, Span)>) -> Result<()> {
        let mut seen = FxHashSet::default();
        work.reverse();
        while let Some((ty, span)) = work.pop() {
            if !seen.insert(ty.clone()) {
                continue;
            }
            let extent = self.spans.get(span);
            self.check_size(&ty, extent)?;
            let refuse = |code, why: &str| {
                Err(Error::at(
                    code,
                    extent,
                    format!("type `{}` is not supported: {why}", self.show(&ty)),
                ))
            };
            let is_storage = |inner: &Ty| {
                self.is_storage(inner)
                    && !matches!(inner.head, Head::Part(_))
                    && !self.program.is_handle(inner)
            };
            let is_enum = matches!(ty.head, Head::Adt(id) if self.program.adts[id.0].is_enum);
            match ty.head {
                Head::Ref if !self.is_node(&ty.args[0]) => {
                    return refuse(
                        Code::Unsupported,
                        "a `Ref` must point to a struct that some field or signature of this module names in a `Ref`",
                    );
                }
                Head::Ref if self.program.heaps.len() == MAX_HEAPS => {
                    return refuse(Code::Limit, "the object has too many types of nodes");
                }
                Head::Set | Head::Map if self.program.holds(&ty.args[0], &Ty::is_collection) => {
                    return refuse(Code::Unsupported, "a key cannot hold a collection");
                }
                Head::Adt(_)
                    if !is_enum
                        && ty.args.iter().any(|arg| self.program.holds(arg, &is_storage)) =>
                {
                    return refuse(
                        Code::Unsupported,
                        "a generic argument cannot hold an atomic, which could be a reference to another; name it in the field",
                    );
                }
                Head::Atomic
                    if self.program.holds(&ty.args[0], &|inner| {
                        self.is_storage(inner) || self.is_node(inner)
                    }) =>
                {
                    return refuse(
                        Code::Unsupported,
                        "a cell holds plain data; put atomics and ghost fields beside it",
                    );
                }
                Head::Exclusive if self.is_stateful(&ty) => {
                    return refuse(Code::Escape, "only plain data can be borrowed mutably");
                }
                Head::Adt(ir::AdtId::PROPHECY)
                    if self.program.holds(&ty.args[0], &|inner| {
                        inner.head == Head::Ref || inner.is_collection()
                    }) =>
                {
                    return refuse(
                        Code::Unsupported,
                        "a prophecy cannot foretell a node or a collection",
                    );
                }
                _ if is_enum && self.holds_outside_object(&ty, &is_storage) => {
                    return refuse(
                        Code::Unsupported,
                        "an enum cannot hold an atomic or a ghost field, or a reference to one; put it in a node",
                    );
                }
                _ => {}
            }
            let declared = self.program.fields(&ty).iter();
            if declared.filter(|field| field.ghost).any(|field| {
                self.program.holds(&field.ty.instantiate(&ty.args), &|inner| {
                    matches!(inner.head, Head::Atomic)
                })
            }) {
                return refuse(
                    Code::Type,
                    "a ghost field needs no atomic, since it changes only within a step",
                );
            }
            if ty.head == Head::Ref {
                self.program.heaps.push(ty.args[0].clone());
            }
            work.extend(
                self.program
                    .variants(&ty)
                    .concat()
                    .into_iter()
                    .chain(ty.args)
                    .map(|inner| (inner, span)),
            );
        }
        Ok(())
    }

    fn unmet(&mut self, need: Need, ty: &Ty, span: Span) -> Option<(Code, String)> {
        let shown = self.show(ty);
        let holds = |wanted: &dyn Fn(&Ty) -> bool| self.program.holds(ty, wanted);
        let is_unordered = |inner: &Ty| match inner.head {
            Head::Adt(id) => self.items.adt(id).is_some_and(|adt| {
                adt.variants.iter().any(|variant| variant.discriminant.is_some())
            }),
            Head::Ref | Head::Tid | Head::Ordering => true,
            _ => inner.is_collection(),
        };
        match need {
            Need::Literal(value) => ty.as_int().filter(|int| int.wrap(&value) != value).map(|_| (Code::Type, format!("this literal is out of range for `{shown}`"))),
            Need::Signed => ty.as_int().filter(|int| !int.signed).map(|_| (Code::Type, format!("`{shown}` cannot be negated"))),
            Need::Flat => holds(&Ty::is_collection).then(|| (Code::Unsupported, format!("a variable of type `{shown}`, which holds a collection, cannot be quantified"))),
            Need::Order | Need::Trait(Standard::PartialOrd, _) if holds(&is_unordered) => Some((Code::Unsupported, format!("values of type `{shown}` cannot be ordered"))),
            Need::Order => None,
            Need::Arbitrary(field) => self.program.holds_ref(ty).then(|| (Code::Type, format!("ghost field `{field}` can hold a `Ref`, so it cannot start arbitrary; give it a value"))),
            Need::Assignable => holds(&|inner| self.program.is_handle(inner) || inner.head == Head::Adt(crate::ir::AdtId::PROPHECY)).then(|| (Code::Unsupported, "a handle or a prophecy cannot be assigned".to_owned())),
            Need::Showable => holds(&|inner| self.program.is_handle(inner) || matches!(inner.head, Head::Part(_)) || inner.head == self.program.object.head).then(|| (Code::Escape, format!("this panic would format a `{shown}`, which unverified code could then use; write the type where the value is made"))),
 Need::Length => (!matches!(ty.head, Head::Const(_) | Head::ConstParam(_))).then(|| (Code::Type, "the length of this array is not known; write its type".to_owned())),
 Need::Opaque => (!matches!(ty.head, Head::Opaque(_))).then(|| (Code::Unsupported, format!("`default()` is supported only for a type parameter; write the value of `{shown}`"))),
            Need::Trait(wanted, keys) => {
                let name = format!("{wanted:?}");
                let is_underived = |inner: &Ty| match inner.head {
                    Head::Adt(id) => self.items.adt(id).is_some_and(|adt| !adt.derives.iter().any(|derive| derive.is_ident(&name))),
                    Head::Atomic | Head::Part(_) | Head::Backoff | Head::TryFromIntError | Head::Exclusive | Head::Scope | Head::JoinHandle(_) => true,
                    Head::Ordering => wanted != Standard::Clone,
                    _ => false,
                };
                if holds(&is_underived) {
                    return Some((Code::Unsupported, format!("`{name}` of `{shown}` is understood only where this module derives it")));
                }
                if !holds(&|inner| matches!(inner.head, Head::Opaque(_)) && !keys.contains(inner)) {
                    return None;
                }
                if wanted != Standard::Clone {
                    return Some((Code::Unsupported, format!("comparing `{shown}` would call a `{name}` that may be written by hand; bound the parameter by `rg::Key`")));
                }
                if self.program.trusted.iter().all(|trust| trust.kind != TrustKind::Clone) {
                    self.program.trusted.push(Trust { kind: TrustKind::Clone, span, reason: "`clone` of a payload gives an equal value".into() });
                }
                None
            }
        }
    }

    /// An action at a load or in `action!` has no real write to match.
    fn check_ghost_steps(&mut self) {
        let assigns_atomic = |action: &Function| {
            let mut found = false;
            ir::walk(&action.body, &mut |stmt| {
                found |=
                    matches!(&stmt.kind, StmtKind::Assign { place, .. } if place.is_in_atomic())
            });
            found
        };
        for function in self.program.real_functions() {
            ir::walk(&function.body, &mut |stmt| {
                let site = match &stmt.kind {
                    StmtKind::Perform(site) => Some(site),
                    StmtKind::Atomic(atomic) if atomic.write.is_none() => atomic.action.as_ref(),
                    _ => None,
                };
                if let Some(site) =
                    site.filter(|site| assigns_atomic(&self.program.actions[site.action]))
                {
                    let message = format!(
                        "action `{}` assigns real state, but nothing is written here; it may assign only ghost state",
                        self.program.actions[site.action].name
                    );
                    self.errors.push(Error::at(
                        Code::Guarantee,
                        self.spans.get(site.span),
                        message,
                    ));
                }
            });
        }
    }
}

fn fix_function(function: &mut Function, fix: &mut dyn FnMut(&mut Ty, Span)) {
    ir::walk_mut(&mut function.body, &mut |stmt| {
        stmt.exprs_mut()
            .into_iter()
            .for_each(|expr: &mut Expr| expr.walk_mut(&mut |expr| fix(&mut expr.ty, expr.span)));
    });
    function.locals.iter_mut().for_each(|local| fix(&mut local.ty, function.span));
}
