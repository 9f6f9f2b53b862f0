//! Reads the functions that are facts about one state: lemmas, and who may use which cell.

use super::attributes::Annotation;
use super::body::{Context, Family, Mode, in_bounds};
use super::items::FunctionItem;
use super::{Front, Result};
use crate::ir::{Borrow, Expr, Invariant, Lemma, LemmaKind, Op, Ty};
use crate::{Code, Error};

/// A `#[writer]` or `#[reader]` function.
#[derive(Clone)]
pub struct Grant {
    pub family: Family,
    pub borrow: Borrow,
    pub function: usize,
    /// For each parameter, its position among the keys of a cell of the family.
    pub keys: Vec<usize>,
}

impl<'a> Front<'a> {
    /// The cell that the attribute names, in terms of the function's parameters, which this declares.
    fn granted_cell(
        &mut self,
        item: &FunctionItem<'a>,
        attribute: &syn::Attribute,
    ) -> Result<(Expr, Family, Vec<usize>)> {
        self.ghost_params(item.signature)?;
        let any = self.fresh_ty();
        let contents = self.formula(&attribute.parse_args()?, &any)?;
        let cell = contents.args.first().filter(|cell| {
            contents.op == Op::Contents && self.infer.shallow(&cell.ty).cell_kind().is_some()
        });
        let described = cell.and_then(|cell| {
            let (family, keys) = self.family(cell)?;
            let positions = self
                .body
                .params
                .iter()
                .map(|param| keys.iter().position(|key| key.op == Op::Local(*param)));
            let positions: Vec<usize> = positions.collect::<Option<_>>()?;
            (positions.len() == keys.len()).then(|| (cell.clone(), family, positions))
        });
        described.ok_or_else(|| Error::on(Code::Type, attribute, "expected a cell such as `self.data`, `self.slots[i]` or `n.value`, with one parameter of the function for its node and for each index"))
    }

    pub(super) fn declare_grant(
        &mut self,
        function: usize,
        item: &FunctionItem<'a>,
        annotation: Annotation,
    ) -> Result<()> {
        let attribute =
            annotation.find(item.attributes).expect("the annotation came from these attributes");
        let borrow =
            if annotation == Annotation::Writer { Borrow::Exclusive } else { Borrow::Shared };
        self.function(&item.signature.ident, Context::Invariant, Mode::Formula, |front| {
            let (cell, family, keys) = front.granted_cell(item, attribute)?;
            if borrow == Borrow::Shared {
                front.share_with_readers(&front.program.object.clone(), &cell);
            }
            front.grants.push(Grant { family, borrow, function, keys });
            Ok(())
        })?;
        Ok(())
    }

    /// Through references to an `owner`, several threads can read the cell at once.
    pub(super) fn share_with_readers(&mut self, owner: &Ty, cell: &Expr) {
        let (name, contents) =
            (self.name_of_type(owner), self.infer.resolve(&cell.ty).args.remove(0));
        let shared = self.edits.shared_readers.entry(name).or_default();
        shared.extend((!shared.contains(&contents)).then_some(contents));
    }

    /// That a thread which may write a cell is the only one which may use it.
    pub(super) fn read_exclusion(
        &mut self,
        function: usize,
        item: &FunctionItem<'a>,
        attribute: &syn::Attribute,
    ) -> Result<()> {
        let Some(grant) = self.grants.iter().find(|grant| grant.function == function).cloned()
        else {
            return Ok(());
        };
        let mut formula = None;
        let function =
            self.function(&item.signature.ident, Context::Invariant, Mode::Formula, |front| {
                let (cell, ..) = front.granted_cell(item, attribute)?;
                // The cells of real code have indices of any integer type that the parameters can name.
                let is_narrow = |param: &crate::ir::LocalId| {
                    front.body.locals[param.0]
                        .ty
                        .as_int()
                        .is_some_and(|int| !int.pointer_sized || int.signed)
                };
                if front.body.params.iter().any(is_narrow) {
                    return Err(Error::on(
                        Code::Type,
                        &item.signature.inputs,
                        "an index here is a `usize` or an `Int`",
                    ));
                }
                let [writer, other] = ["writer", "another"].map(|name| {
                    let local = front.bind_local(
                        &syn::Ident::new(name, item.signature.ident.span()),
                        Ty::TID,
                        false,
                    );
                    front.body.params.push(local);
                    Expr::new(Op::Local(local), [], Ty::TID, cell.span)
                });
                let premise = in_bounds(&cell)
                    .and(writer.clone().equals(other.clone()).negated())
                    .and(front.granted(&cell, &writer, Borrow::Exclusive)?);
                let is_used = front.granted_by(&grant, &cell, &other)?;
                formula = Some(premise.implies(is_used.negated()));
                Ok(())
            })?;
        self.program.lemmas.extend(formula.map(|formula| Lemma {
            claim: Invariant { function, formula },
            kind: LemmaKind::Exclusion,
        }));
        Ok(())
    }

    /// `#[lemma]`, or `#[lemma(decreases = measure)]`.
    pub(super) fn read_lemma(
        &mut self,
        item: &FunctionItem<'a>,
        attribute: &syn::Attribute,
    ) -> Result<()> {
        let written = match &attribute.meta {
            syn::Meta::Path(_) => None,
            _ => Some(attribute.parse_args::<syn::Expr>()?),
        };
        let (mut formula, mut measure) = (None, None);
        let function =
            self.function(&item.signature.ident, Context::Invariant, Mode::Formula, |front| {
                front.ghost_params(item.signature)?;
                if let Some(written) = &written {
                    let value = super::attributes::named_argument(written, "decreases")
                        .ok_or_else(|| {
                            Error::at(
                                Code::Syntax,
                                written,
                                "write `#[lemma(decreases = measure)]`",
                            )
                        })?;
                    measure = Some(front.formula(value, &Ty::MATH)?);
                }
                formula = Some(front.formula_block(item.body, &Ty::BOOL)?);
                Ok(())
            })?;
        self.program.lemmas.extend(formula.map(|formula| Lemma {
            claim: Invariant { function, formula },
            kind: LemmaKind::Stated { measure },
        }));
        Ok(())
    }
}
