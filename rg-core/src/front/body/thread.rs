//! `std::thread::scope` in a client: spawning, joining, and what a thread promises to whoever joins it.

use std::mem;

use super::Mode;
use super::operator::unwrapped;
use crate::front::attributes::Annotation;
use crate::front::{Front, Result};
use crate::ir::{Duty, Expr, Head, LocalId, Op, Span, Stmt, StmtKind, Ty};
use crate::{Code, Error};

/// A place where a thread is spawned. The type of a join handle names it.
#[derive(Clone)]
pub struct SpawnSite {
    /// The postconditions speak of these two.
    thread: LocalId,
    result: LocalId,
    postconditions: Vec<Expr>,
    /// Outside loops: whether the thread has been spawned and not joined, and the thread.
    single: Option<(LocalId, LocalId)>,
}

#[derive(Default)]
pub struct Forks {
    /// How many threads are spawned and not joined. `None` outside a client's own thread.
    pub running: Option<LocalId>,
    pub sites: Vec<SpawnSite>,
    /// The threads that have been spawned by name.
    named: Vec<Expr>,
    /// Inside a scope: how many loops enclose it.
    scope: Option<usize>,
    /// The `#[ensures]` and `#[thread]` of the statement being read.
    pub attributes: Vec<syn::Attribute>,
    /// The first local that the outermost enclosing loop declares.
    pub first_in_loop: usize,
}

impl Front<'_> {
    pub(super) fn running(&self, span: Span, what: &str) -> Result<Expr> {
        match self.body.forks.running.filter(|_| self.body.has_object) {
            Some(running) => Ok(self.local(running, span)),
            None => Err(self.error(Code::Unsupported, span, format!("{what} can be used only by the function of an `#[rg::client]` itself, once it has built its struct"))),
        }
    }

    fn count_thread(&mut self, change: i32, span: Span) -> Result<()> {
        let place = self.running(span, "a thread")?;
        let value = place.clone().math(Op::Add, Expr::int(change, span));
        self.emit(StmtKind::Assign { place, value }, span);
        Ok(())
    }

    pub(super) fn thread_scope(&mut self, closure: &syn::Expr, span: Span) -> Result<Expr> {
        self.only_real(span, "`thread::scope`")?;
        let running = self.running(span, "`thread::scope`")?;
        if self.body.forks.scope.replace(self.body.loops).is_some() {
            return Err(self.error(
                Code::Unsupported,
                span,
                "a scope inside a scope is not supported; spawn on the outer one",
            ));
        }
        let first = self.body.forks.sites.len();
        self.body.runs_once = true;
        let body = self.capture(|front| {
            front.apply(closure, vec![Expr::unit(span).with_ty(Head::Scope.into())])
        });
        self.body.forks.scope = None;
        let singles: Vec<(SpawnSite, (LocalId, LocalId))> = self.body.forks.sites[first..]
            .iter()
            .filter_map(|site| Some((site.clone(), site.single?)))
            .collect();
        singles.iter().for_each(|(_, (is_running, _))| {
            self.assign_local(*is_running, Expr::bool(false, span))
        });
        let value = self.release(body?);

        // All have ended in one state, of which each promise speaks.
        self.emit(StmtKind::Yield, span);
        for joining in [false, true] {
            for (site, (is_running, thread)) in &singles {
                let then = self.capture(|front| {
                    let thread = front.local(*thread, span);
                    match joining {
                        false => front.rely_on_promise(site, thread, span),
                        true => front.emit_join(thread, None, span)?,
                    }
                    Ok(Expr::unit(span))
                })?;
                self.emit(
                    StmtKind::If {
                        condition: self.local(*is_running, span),
                        then: then.block,
                        otherwise: Vec::new(),
                    },
                    span,
                );
            }
        }
        self.emit(StmtKind::Join { thread: None, target: None }, span);
        self.emit(StmtKind::Assign { place: running, value: Expr::int(0, span) }, span);
        self.emit(StmtKind::Alone, span);
        Ok(value)
    }

    fn rely_on_promise(&mut self, site: &SpawnSite, thread: Expr, span: Span) {
        self.assign_local(site.thread, thread);
        let mut promise =
            vec![Stmt { kind: StmtKind::Choose { target: site.result, below: None }, span }];
        promise.push(Stmt { kind: StmtKind::Lasting(site.postconditions.clone()), span });
        self.emit(StmtKind::Ghost(promise), span);
    }

    fn emit_join(&mut self, thread: Expr, target: Option<LocalId>, span: Span) -> Result<()> {
        self.emit(StmtKind::Join { thread: Some(thread), target }, span);
        self.count_thread(-1, span)
    }

    /// The sizes of this thread's shares, which no other thread changes.
    pub(in crate::front) fn note_shares(&mut self, span: Span) {
        let parts = self.program.parts().filter(|(_, _, part)| part.len.is_none());
        let fields = parts.flat_map(|(id, machine, _)| {
            machine.state.iter().enumerate().map(move |(index, field)| (id, index, field.clone()))
        });
        let shares: Vec<_> = fields
            .filter(|(.., field)| field.ty.head == Head::Map && field.ty.args[1] == Ty::TID)
            .collect();
        for (machine, index, field) in shares {
            let span = self.spans.add(self.spans.get(span));
            self.program.texts.insert(span, format!("mine({}).len() is unchanged", field.name));
            let keys = Ty::new(Head::Set, [field.ty.args[0].clone()]);
            let all = Expr::new(Op::Model(machine, index), [Expr::int(0, span)], field.ty, span);
            let size = all
                .binary(Op::Share { is_own: true }, Expr::new(Op::Me, [], Ty::TID, span), keys)
                .unary(Op::Len, Ty::MATH);
            let now = self.in_mode(Mode::Formula, |front| front.copy(size.clone()));
            self.emit(StmtKind::Given(vec![size.equals(now)]), span);
        }
    }

    fn spawned_thread(&mut self, attributes: &[syn::Attribute], span: Span) -> Result<Expr> {
        let Some(attribute) = Annotation::Thread.find(attributes) else {
            let thread = self.in_mode(Mode::Formula, |front| front.choose(Ty::TID, None, span));
            let known =
                self.body.new_threads.iter().cloned().chain([Expr::new(Op::Me, [], Ty::TID, span)]);
            let distinct = known.map(|other| Stmt {
                kind: StmtKind::Await(thread.clone().equals(other).negated()),
                span,
            });
            self.emit(StmtKind::Ghost(distinct.collect()), span);
            return Ok(thread);
        };
        if self.body.loops > 0 {
            return Err(Error::on(
                Code::Unsupported,
                attribute,
                "a thread that is spawned in a loop has no name",
            ));
        }
        let thread = self.named_thread(&attribute.parse_args()?)?;
        let is_new = self.body.new_threads.iter().fold(Expr::bool(false, span), |others, new| {
            others.or(thread.clone().equals(new.clone()))
        });
        let is_unused =
            self.body.forks.named.iter().fold(is_new, |others, used| {
                others.and(thread.clone().equals(used.clone()).negated())
            });
        self.emit(StmtKind::Demand(is_unused.at(span), Duty::HandleIdentity), span);
        let thread = self.in_mode(Mode::Formula, |front| front.copy(thread));
        self.body.forks.named.push(thread.clone());
        Ok(thread)
    }

    /// The spawn's `#[ensures]`, about the site's thread and result.
    fn promise(
        &mut self,
        attributes: &[syn::Attribute],
        site: &SpawnSite,
        span: Span,
    ) -> Result<Vec<Expr>> {
        let written = attributes
            .iter()
            .filter(|attribute| Annotation::of(attribute) == Some(Annotation::Ensures));
        let outer = self.body.me.replace(self.local(site.thread, span));
        let formulas = self.scoped(|front| {
            front.bind_alias(
                &syn::Ident::new("result", front.spans.get(span).first),
                front.local(site.result, span),
            );
            written
                .map(|attribute| front.formula(&attribute.parse_args()?, &Ty::BOOL))
                .collect::<Result<Vec<_>>>()
        });
        self.body.me = outer;
        let may_change = |expr: &Expr| {
            let binding = self
                .body
                .names
                .bindings
                .iter()
                .any(|binding| binding.mutable && binding.value.op == expr.op);
            matches!(expr.op, Op::Local(local) if binding || self.body.loops > 0 && (self.body.forks.first_in_loop..site.thread.0).contains(&local.0))
        };
        match formulas?.into_iter().partition::<Vec<Expr>, _>(|formula| formula.any(&may_change)) {
            (changing, _) if !changing.is_empty() => Err(self.error(Code::Unsupported, changing[0].span, "a thread's postcondition cannot name a variable that is `mut`, or declared inside a loop")),
            (_, formulas) => Ok(formulas),
        }
    }

    pub(super) fn spawn(&mut self, closure: &syn::Expr, span: Span) -> Result<Expr> {
        let attributes = mem::take(&mut self.body.forks.attributes);
        self.only_real(span, "`spawn`")?;
        self.running(span, "`spawn`")?;
        let (name, ty) = (self.spawned_thread(&attributes, span)?, self.fresh_ty());
        let (thread, is_single) =
            (self.new_local(None, Ty::TID), self.body.forks.scope == Some(self.body.loops));
        self.assign_local(thread, name);
        let mut site = SpawnSite {
            thread: self.new_local(None, Ty::TID),
            result: self.new_local(None, ty.clone()),
            postconditions: Vec::new(),
            single: is_single.then(|| (self.new_local(None, Ty::BOOL), thread)),
        };
        let running = self.body.forks.running.take();
        let body = self.capture(|front| {
            front.note_shares(span);
            let result = front.apply(closure, Vec::new())?;
            front.expect(&result, &ty)?;
            site.postconditions = front.promise(&attributes, &site, span)?;
            front.assign_local(site.thread, Expr::new(Op::Me, [], Ty::TID, span));
            front.assign_local(site.result, result);
            front.emit(StmtKind::Outline(site.postconditions.clone()), span);
            Ok(Expr::unit(span))
        });
        self.body.forks.running = running;
        self.emit(StmtKind::Spawn { thread, result: site.result, body: body?.block }, span);
        self.count_thread(1, span)?;
        site.single
            .into_iter()
            .for_each(|(is_running, _)| self.assign_local(is_running, Expr::bool(true, span)));
        self.body.forks.sites.push(site);
        Ok(self
            .local(thread, span)
            .with_ty(Ty::new(Head::JoinHandle(self.body.forks.sites.len() - 1), [ty])))
    }

    /// `handle.join().unwrap()`, or `None` if the expression is something else.
    pub(super) fn joined(
        &mut self,
        call: &syn::ExprMethodCall,
        span: Span,
    ) -> Result<Option<Expr>> {
        let syn::Expr::MethodCall(join) = unwrapped(&call.receiver) else { return Ok(None) };
        let unwraps = call.method == "unwrap"
            || call.method == "expect" && matches!(call.args.first(), Some(syn::Expr::Lit(_)));
        if !self.program.is_client
            || self.body.mode != Mode::Real
            || !unwraps
            || join.method != "join"
            || !join.args.is_empty()
        {
            return Ok(None);
        }
        let handle = self.capture(|front| front.expr(&join.receiver))?;
        let Head::JoinHandle(site) = self.infer.shallow(&handle.value.ty).head else {
            return Ok(None);
        };
        [&join.method, &call.method]
            .into_iter()
            .try_for_each(|method| self.refuse_if_spec_method(method))?;
        let (site, handle) = (self.body.forks.sites[site].clone(), self.release(handle));
        let thread = self.copy(handle).with_ty(Ty::TID);
        self.running(span, "`join`")?;
        self.emit(StmtKind::Yield, span);
        self.rely_on_promise(&site, thread.clone(), span);
        self.emit_join(thread, Some(site.result), span)?;
        site.single
            .into_iter()
            .for_each(|(is_running, _)| self.assign_local(is_running, Expr::bool(false, span)));
        self.emit(StmtKind::Alone, span);
        self.note_shares(span);
        Ok(Some(self.copy(self.local(site.result, span))))
    }
}
