//! Cells and mutexes as families of locations, and the actions that the front end writes for them.

use super::wrapper::{none, some};
use super::{Context, Mode};
use crate::front::{Front, Result};
use crate::ir::{ActionUse, AdtId, Expr, Head, Op, StmtKind, Ty};

/// The way to a location, without the node and the indices that pick one of its family.
#[derive(Clone, PartialEq, Eq)]
pub struct Family(Vec<(Op, Head)>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    Write,
    Lock,
    Unlock,
}

/// Which locations an implicit action changes, of which type of node, and how.
pub type ImplicitKey = (Family, Vec<Ty>, Change);

/// The family of a place, and the node and indices of this member.
pub fn family_of(place: &Expr, head_of: &dyn Fn(&Ty) -> Head) -> Option<(Family, Vec<Expr>)> {
    let (mut family, mut keys) = match &place.op {
        Op::ObjectField(_) => (Family(Vec::new()), Vec::new()),
        Op::NodeField(_) => {
            (Family(vec![(Op::Object, head_of(&place.args[0].ty))]), place.args.clone())
        }
        Op::Project { .. } | Op::Index | Op::Lookup => family_of(&place.args[0], head_of)?,
        _ => return None,
    };
    let is_entry = matches!(place.op, Op::Index | Op::Lookup);
    keys.extend(is_entry.then(|| place.args[1].clone()));
    family.0.push((if is_entry { Op::Index } else { place.op.clone() }, Head::Tuple));
    Some((family, keys))
}

/// The member of the place's family that has these keys.
fn with_keys(place: &Expr, keys: &[Expr]) -> Expr {
    let args = match &place.op {
        Op::ObjectField(_) | Op::NodeField(_) => keys.to_vec(),
        Op::Project { .. } => vec![with_keys(&place.args[0], keys)],
        _ => vec![with_keys(&place.args[0], &keys[..keys.len() - 1]), keys[keys.len() - 1].clone()],
    };
    Expr { args, ..place.clone() }
}

/// That each index on the way to the place is in bounds.
pub fn in_bounds(place: &Expr) -> Expr {
    match &place.op {
        Op::Project { .. } => in_bounds(&place.args[0]),
        Op::Index | Op::Lookup => in_bounds(&place.args[0]).and(Expr::new(
            Op::Has,
            place.args.clone(),
            Ty::BOOL,
            place.span,
        )),
        _ => Expr::bool(true, place.span),
    }
}

pub fn holder(mutex: Expr) -> Expr {
    let ty = Ty::option(Ty::TID);
    mutex.project(0, 1, Ty::new(Head::Atomic, [ty.clone()])).unary(Op::Contents, ty)
}

pub fn held_by_me(mutex: Expr) -> Expr {
    let me = Expr::new(Op::Me, [], Ty::TID, mutex.span);
    holder(mutex).equals(some(me))
}

impl Front<'_> {
    pub(in crate::front) fn family(&self, place: &Expr) -> Option<(Family, Vec<Expr>)> {
        family_of(place, &|pointer| self.infer.resolve(pointer).args[0].head)
    }

    pub(super) fn is_mutex(&self, value: &Expr) -> bool {
        self.infer.shallow(&value.ty).head == Head::Adt(AdtId::MUTEX)
    }

    /// What a cell holds, or what a mutex protects.
    pub(super) fn contents(&self, location: Expr) -> Expr {
        let inner = self.infer.shallow(&location.ty).args.remove(0);
        let atomic = match self.is_mutex(&location) {
            true => location.project(0, 0, Ty::new(Head::Atomic, [inner.clone()])),
            false => location,
        };
        atomic.unary(Op::Contents, inner)
    }

    fn describe(&self, place: &Expr) -> String {
        let name = |owner: &Ty, field: usize| {
            let fields = self.program.fields(&self.infer.shallow(owner));
            fields.get(field).map_or(field.to_string(), |field| field.name.clone())
        };
        match place.op {
            Op::ObjectField(field) => name(&self.program.object, field),
            Op::NodeField(field) => name(&self.infer.resolve(&place.args[0].ty).args[0], field),
            Op::Project { field, .. } => {
                format!("{}.{}", self.describe(&place.args[0]), name(&place.args[0].ty, field))
            }
            _ => format!("{}[_]", self.describe(&place.args[0])),
        }
    }

    /// In an action: only a thread with the right to a cell or a mutex assigns it.
    pub(super) fn require_right_to(&mut self, place: &Expr) -> Result<()> {
        if !matches!(
            place.op,
            Op::Project { .. }
                | Op::Index
                | Op::Lookup
                | Op::Contents
                | Op::ObjectField(_)
                | Op::NodeField(_)
        ) {
            return Ok(());
        }
        let right = if self.is_mutex(place) {
            let span = self.spans.add(self.spans.get(place.span));
            self.program.texts.insert(span, "this thread holds the mutex".into());
            held_by_me(place.clone()).at(span)
        } else if self.infer.shallow(&place.ty).cell_kind().is_some() {
            self.permission(place, crate::ir::Borrow::Exclusive)?
        } else if matches!(place.op, Op::ObjectField(_) | Op::NodeField(_)) {
            return Ok(());
        } else {
            return self.require_right_to(&place.args[0]);
        };
        self.emit(StmtKind::Require(right), place.span);
        Ok(())
    }

    /// The action that makes this change to the location, which is written when it is first needed.
    pub(super) fn implicit_action(
        &mut self,
        location: &Expr,
        change: Change,
        value: Option<Expr>,
    ) -> Result<ActionUse> {
        let span = location.span;
        let (family, keys) =
            self.family(location).expect("the caller has checked that this is a place");
        let nodes =
            keys.iter().map(|key| self.infer.resolve(&key.ty)).filter(|ty| ty.head == Head::Ref);
        let key: ImplicitKey = (family, nodes.collect(), change);
        let args: Vec<Expr> = keys.into_iter().chain(value).collect();
        let position = match self.implicit.iter().position(|known| *known == key) {
            Some(position) => position,
            None => {
                let verb = ["writing", "locking", "unlocking"][change as usize];
                let placeholder = syn::Ident::new(verb, self.spans.get(span).first);
                let mut action =
                    self.function(&placeholder, Context::Action, Mode::Command, |front| {
                        front.implicit_body(location, change, &args)
                    })?;
                action.name = format!("{verb} `{}`", self.describe(location));
                self.program.implicit_actions.push(self.program.actions.len());
                self.program.actions.push(action);
                self.implicit.push(key);
                self.implicit.len() - 1
            }
        };
        Ok(ActionUse {
            action: self.program.implicit_actions[position],
            prelude: Vec::new(),
            args,
            span,
        })
    }

    fn implicit_body(&mut self, location: &Expr, change: Change, args: &[Expr]) -> Result<()> {
        let span = location.span;
        self.body.params = args.iter().map(|arg| self.new_local(None, arg.ty.clone())).collect();
        let mut keys: Vec<Expr> =
            self.body.params.iter().map(|param| self.local(*param, span)).collect();
        let written = keys.pop_if(|_| change == Change::Write);
        let location = with_keys(location, &keys);
        let bounds = self.spans.add(self.spans.get(span));
        self.program.texts.insert(bounds, "the index is in bounds".into());
        self.emit(StmtKind::Require(in_bounds(&location).at(bounds)), span);
        let (place, value) = match written {
            Some(value) => (self.contents(location.clone()), value),
            None if change == Change::Lock => {
                (holder(location.clone()), some(Expr::new(Op::Me, [], Ty::TID, span)))
            }
            None => (holder(location.clone()), none(Ty::TID, span)),
        };
        match change {
            Change::Lock => self.emit(StmtKind::Require(place.clone().is(0)), span),
            _ => self.require_right_to(&location)?,
        }
        self.emit(StmtKind::Assign { place, value }, span);
        Ok(())
    }
}
