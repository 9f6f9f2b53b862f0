//! The `#[requires]` and `#[ensures]` of a spec's method, read for the object and at each call.

use std::mem;

use super::{Context, Mode};
use crate::Code;
use crate::front::attributes::Annotation;
use crate::front::functions::typed_params;
use crate::front::{Front, Result};
use crate::ir::{Block, Duty, Expr, MachineId, Op, Span, Stmt, StmtKind, Ty, walk_mut};

pub struct Contract {
    /// Evaluates the `old(..)`s, in the state in which the call begins.
    pub at_call: Block,
    pub requires: Vec<Expr>,
    pub ensures: Vec<Expr>,
}

impl Front<'_> {
    /// The method's contract for a call with these arguments, on the part with this index.
    pub(in crate::front) fn contract_of(
        &mut self,
        machine: MachineId,
        method: usize,
        index: &Expr,
        args: &[Expr],
        result: &Expr,
    ) -> Result<Contract> {
        let (scope, methods) = self.spec_texts[machine.0].clone();
        let item = &methods[method];
        let outer = (
            mem::take(&mut self.body.names),
            mem::replace(&mut self.body.context, Context::Element { machine, read_only: true }),
            self.body.me.replace(Expr::new(Op::Me, [], Ty::TID, result.span)),
        );
        for (param, arg) in typed_params(&item.sig).zip(args) {
            if let syn::Pat::Ident(name) = &*param.pat {
                self.bind_alias(&name.ident, arg.clone());
            }
        }
        let clauses = |front: &mut Self, kind: Annotation| -> Result<Vec<Expr>> {
            let written =
                item.attrs.iter().filter(|attribute| Annotation::of(attribute) == Some(kind));
            written.map(|attribute| front.formula(&attribute.parse_args()?, &Ty::BOOL)).collect()
        };
        let read = self.in_scope(scope, |front| {
            let requires = clauses(front, Annotation::Requires)?;
            front.body.olds = Some((front.body.names.bindings.len(), Vec::new()));
            front.bind_alias(&syn::Ident::new("result", item.sig.ident.span()), result.clone());
            Ok((requires, clauses(front, Annotation::Ensures)?))
        });
        (self.body.names, self.body.context, self.body.me) = outer;
        let mut at_call = self.body.olds.take().map_or(Vec::new(), |(_, olds)| olds);
        let (mut requires, mut ensures) = read.map_err(|error: crate::Error| error)?;
        let mut place = |expr: &mut Expr| {
            if expr.op == Op::Instance {
                *expr = index.clone();
            }
        };
        requires.iter_mut().chain(&mut ensures).for_each(|formula| formula.walk_mut(&mut place));
        walk_mut(&mut at_call, &mut |stmt| {
            stmt.exprs_mut().into_iter().for_each(|expr| expr.walk_mut(&mut place))
        });
        Ok(Contract { at_call, requires, ensures })
    }

    /// `old(e)`, which sees the method's parameters and no variable that is bound later.
    pub(super) fn old(&mut self, argument: &syn::Expr, span: Span) -> Result<Expr> {
        let Some((visible, mut olds)) = self.body.olds.take() else {
            return Err(self.error(Code::Type, span, "`old` can be used only in the `#[ensures]` of a spec's method, and not inside another"));
        };
        let (later, ty) = (self.body.names.bindings.split_off(visible), self.fresh_ty());
        let value = self.formula(argument, &ty);
        self.body.names.bindings.extend(later);
        let (value, local) = (value?, self.new_local(None, ty));
        olds.push(Stmt { kind: StmtKind::Assign { place: self.local(local, span), value }, span });
        self.body.olds = Some((visible, olds));
        Ok(self.local(local, span))
    }

    /// What a caller shows as its call of a part begins, and what it knows as that ends.
    pub(super) fn around_call(&mut self, contract: Contract, span: Span) -> (Block, Block) {
        let demands = contract
            .requires
            .into_iter()
            .map(|formula| Stmt { kind: StmtKind::Demand(formula, Duty::Precondition), span });
        let after = (!contract.ensures.is_empty())
            .then_some(Stmt { kind: StmtKind::Given(contract.ensures), span });
        (demands.chain(contract.at_call).collect(), after.into_iter().collect())
    }

    /// At the start of the object's own method. Any code can call it, so the precondition is only a premise of the postcondition.
    pub(in crate::front) fn undertake_contract(
        &mut self,
        machine: MachineId,
        method: usize,
        span: Span,
    ) -> Result<()> {
        let params = self.body.params.clone();
        let args: Vec<Expr> = params
            .iter()
            .map(|param| self.in_mode(Mode::Formula, |front| front.copy(front.local(*param, span))))
            .collect();
        let result = self.in_mode(Mode::Formula, |front| {
            front.new_local(Some("result".into()), front.body.result.clone())
        });
        let contract = self.contract_of(
            machine,
            method,
            &Expr::int(0, span),
            &args,
            &self.local(result, span),
        )?;
        if contract.ensures.is_empty() {
            return Ok(());
        }
        self.body.out.extend(contract.at_call);
        let premise = contract
            .requires
            .into_iter()
            .reduce(Expr::and)
            .map(|premise| self.in_mode(Mode::Formula, |front| front.copy(premise)));
        let formulas = contract.ensures.into_iter().map(|formula| match &premise {
            Some(premise) => premise.clone().at(span).implies(formula),
            None => formula,
        });
        self.body.promised =
            Some(super::contract::Postconditions { result, formulas: formulas.collect() });
        Ok(())
    }
}
