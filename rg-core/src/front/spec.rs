//! Reads a spec, once for each use and with that use's generic arguments.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{Ident, Token, TraitItem};

use super::attributes::Annotation;
use super::body::{Context, Mode};
use super::const_generics::const_types;
use super::items::parameters;
use super::items::refuse_annotations;
use super::names::name_of;
use super::types::TypeScope;
use super::{Front, Result};
use crate::ir::{Element, Expr, Field, Machine, MachineId, Op, Part, Signature, StmtKind, Ty};
use crate::source::text_of;
use crate::{Code, Error};

/// A trait under `#[rg::spec]`, without the attributes that mean nothing to a proof.
#[derive(Clone)]
pub struct SpecSource {
    pub item: syn::ItemTrait,
    /// Lets rustc check that a trait is the one whose text a proof used.
    pub fingerprint: u128,
}

impl SpecSource {
    /// Each method's name, with the spec's.
    pub(super) fn method_names(&self) -> impl Iterator<Item = (String, String)> {
        self.item.items.iter().filter_map(|member| match member {
            TraitItem::Fn(function) if function.default.is_none() => {
                Some((name_of(&function.sig.ident), name_of(&self.item.ident)))
            }
            _ => None,
        })
    }

    pub fn new(mut item: syn::ItemTrait) -> SpecSource {
        (item.attrs, item.vis) = (Vec::new(), syn::Visibility::Inherited);
        for member in &mut item.items {
            match member {
                TraitItem::Fn(function) => {
                    function.attrs.retain(|attribute| Annotation::of(attribute).is_some())
                }
                TraitItem::Macro(mac) => mac.attrs.clear(),
                _ => {}
            }
        }
        let mut text = String::new();
        spell(item.to_token_stream(), &mut text);
        let digest = hmac_sha256::Hash::hash(text.as_bytes());
        SpecSource {
            item,
            fingerprint: digest[..16].iter().fold(0, |hash, byte| hash << 8 | u128::from(*byte)),
        }
    }
}

/// Writes tokens in a way that a trip through `macro_rules!` does not change.
pub(crate) fn spell(tokens: TokenStream, text: &mut String) {
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        match token {
            TokenTree::Punct(punct)
                if punct.as_char() == '#'
                    && matches!(tokens.peek(), Some(TokenTree::Group(group)) if group.stream().to_string().starts_with("doc")) =>
            {
                tokens.next();
            }
            TokenTree::Group(group) => {
                text.push(match group.delimiter() {
                    Delimiter::Parenthesis | Delimiter::None => '(',
                    Delimiter::Brace => '{',
                    Delimiter::Bracket => '[',
                });
                spell(group.stream(), text);
                text.push(')');
            }
            other => text.extend([&*other.to_string(), " "]),
        }
    }
}

struct StateField {
    name: Ident,
    ty: syn::Type,
    initial: syn::Expr,
}

impl Parse for StateField {
    fn parse(input: ParseStream<'_>) -> syn::Result<StateField> {
        input.call(syn::Attribute::parse_outer)?;
        let name = input.parse()?;
        input.parse::<Token![:]>()?;
        let ty = input.parse()?;
        input.parse::<Token![=]>().map_err(|error| {
            syn::Error::new(error.span(), "expected `= initial value` after the type")
        })?;
        Ok(StateField { name, ty, initial: input.parse()? })
    }
}

impl Front<'_> {
    pub(super) fn source_of(&self, path: &syn::Path) -> Option<&SpecSource> {
        let wanted = text_of(&self.imports.as_seen_by_parent(path));
        self.specs.iter().find(|(path, _)| *path == wanted).map(|(_, source)| *source)
    }

    pub(super) fn instantiate_spec(
        &mut self,
        path: &syn::Path,
        part: Option<Part>,
    ) -> Result<(MachineId, u128)> {
        let source = self.source_of(path).cloned().ok_or_else(|| {
            Error::on(
                Code::Type,
                path,
                format!("cannot find a `#[rg::spec]` named `{}`", text_of(path)),
            )
        })?;
        if path.segments.len() > 1 && path.leading_colon.is_none() {
            self.spec_roots.push(name_of(&path.segments[0].ident));
        }
        let args = self.generic_arguments(path)?.unwrap_or_default();
        let names: Vec<String> = parameters(&source.item.generics).map(name_of).collect();
        if args.len() != names.len() {
            return Err(Error::on(
                Code::Type,
                path,
                format!(
                    "spec `{}` takes {} generic arguments, not {}",
                    source.item.ident,
                    names.len(),
                    args.len()
                ),
            ));
        }
        self.spec_arguments
            .extend(args.iter().map(|arg| (arg.clone(), crate::source::Extent::of(path))));
        let machine = self.read_spec(&source.item, names.into_iter().zip(args).collect(), part);
        Ok((machine, source.fingerprint))
    }

    /// Errors are collected, and leave a machine with gaps that no proof will use.
    pub(super) fn read_spec(
        &mut self,
        item: &syn::ItemTrait,
        generics: Vec<(String, Ty)>,
        part: Option<Part>,
    ) -> MachineId {
        let id = MachineId(self.program.machines.len());
        self.program.machines.push(Machine {
            name: name_of(&item.ident),
            part,
            ..Machine::default()
        });
        let const_types = const_types(&item.generics).collect();
        let scope = TypeScope { generics, const_types, self_ty: None, in_spec: true };
        self.spec_texts.push((scope.clone(), Vec::new()));
        self.in_scope(scope, |front| {
            let mut invariants = Vec::new();
            let (mut state, mut elements, errors) = (Vec::new(), Vec::new(), front.errors.len());
            for member in &item.items {
                let read = match member {
                    TraitItem::Macro(mac) if mac.mac.path.is_ident("state") => {
                        let fields = mac
                            .mac
                            .parse_body_with(Punctuated::<StateField, Token![,]>::parse_terminated);
                        fields.map(|fields| state.extend(fields)).map_err(Error::from)
                    }
                    TraitItem::Fn(function)
                        if Annotation::Element.find(&function.attrs).is_some() =>
                    {
                        refuse_annotations(
                            &function.attrs,
                            &[Annotation::Element],
                            &mut front.errors,
                        );
                        elements.push(function);
                        Ok(())
                    }
                    TraitItem::Fn(function)
                        if Annotation::Invariant.find(&function.attrs).is_some() =>
                    {
                        refuse_annotations(
                            &function.attrs,
                            &[Annotation::Invariant],
                            &mut front.errors,
                        );
                        invariants.push(function);
                        Ok(())
                    }
                    TraitItem::Fn(function) => front.spec_method(function).map(|method| {
                        front.program.machines[id.0].methods.push(method);
                        front.spec_texts[id.0].1.push(function.clone());
                    }),
                    other => Err(Error::on(
                        Code::Unsupported,
                        other,
                        "a spec holds only `state!`, methods, `#[element]`s and `#[invariant]`s",
                    )),
                };
                front.recover(read);
            }
            let initial = front.spec_state(id, &item.ident, &state);
            if front.recover(initial).is_some() && front.errors.len() == errors {
                for function in elements {
                    let element = front.element(id, function);
                    let element = front.recover(element);
                    front.program.machines[id.0].elements.extend(element);
                }
                for function in invariants {
                    let read = front.spec_invariant(id, function);
                    front.recover(read);
                }
                for method in 0..front.program.machines[id.0].methods.len() {
                    let read = front.check_contract(id, method, &item.ident);
                    front.recover(read);
                }
            }
        });
        id
    }

    /// The object must keep it, and whoever has the object as a part may rely on it.
    fn spec_invariant(&mut self, machine: MachineId, item: &syn::TraitItemFn) -> Result<()> {
        let body = item
            .default
            .as_ref()
            .ok_or_else(|| Error::on(Code::Syntax, &item.sig.ident, "an invariant needs a body"))?;
        let mut formula = None;
        let function = self.function(
            &item.sig.ident,
            Context::Element { machine, read_only: true },
            Mode::Formula,
            |front| {
                front.ghost_params(&item.sig)?;
                formula = Some(front.formula_block(body, &Ty::BOOL)?);
                Ok(())
            },
        )?;
        let invariant = formula.map(|formula| crate::ir::Invariant { function, formula });
        match &self.program.machines[machine.0].part {
            None => self.program.invariants.extend(invariant),
            Some(part) => self.program.promises.extend(invariant.filter(|_| part.len.is_none())),
        }
        Ok(())
    }

    /// A contract is read again at each use; this finds the mistakes in one that has none.
    fn check_contract(&mut self, machine: MachineId, method: usize, spec: &Ident) -> Result<()> {
        let Signature { params, result, .. } =
            self.program.machines[machine.0].methods[method].clone();
        let read = self.function(spec, Context::Method, Mode::Formula, |front| {
            let any = |ty: Ty| Expr::new(Op::Arbitrary(0), [], ty, front.program.span);
            let (args, result): (Vec<Expr>, Expr) =
                (params.into_iter().map(any).collect(), any(result));
            front.contract_of(machine, method, &Expr::int(0, result.span), &args, &result).map(drop)
        });
        read.map(drop)
    }

    fn spec_method(&mut self, function: &syn::TraitItemFn) -> Result<Signature> {
        let signature = &function.sig;
        refuse_annotations(
            &function.attrs,
            &[Annotation::Requires, Annotation::Ensures],
            &mut self.errors,
        );
        if let Some(body) = &function.default {
            return Err(Error::on(
                Code::Syntax,
                body,
                "a spec's method has no body, since nothing would prove it; mark an element with `#[element]`",
            ));
        }
        if super::functions::receiver(signature) != Some(super::functions::Receiver::Shared)
            || parameters(&signature.generics).next().is_some()
        {
            return Err(Error::on(
                Code::Unsupported,
                &signature.ident,
                "a spec's method takes `&self` and has no type parameters",
            ));
        }
        let (params, result) = self.signature_types(signature)?;
        self.spec_arguments.extend(
            params.iter().chain([&result]).map(|ty| (ty.clone(), signature.ident.span().into())),
        );
        Ok(Signature { name: name_of(&signature.ident), params, result })
    }

    fn spec_state(&mut self, id: MachineId, spec: &Ident, fields: &[StateField]) -> Result<()> {
        let initial = self.function(spec, Context::Initial, Mode::Command, |front| {
            for (index, field) in fields.iter().enumerate() {
                let (ty, span) =
                    (front.ty(&field.ty)?.unbounded(), front.spans.add(&field.initial));
                let state = &mut front.program.machines[id.0].state;
                if state.iter().any(|earlier| earlier.name == name_of(&field.name)) {
                    return Err(Error::on(
                        Code::Type,
                        &field.name,
                        "the state already has a field of this name",
                    ));
                }
                state.push(Field { name: name_of(&field.name), ty: ty.clone(), ghost: true });
                let value = front.formula(&field.initial, &ty)?;
                let instance = Expr::new(Op::Instance, [], Ty::MATH, span);
                front.emit(
                    StmtKind::Assign {
                        place: Expr::new(Op::Model(id, index), [instance], ty, span),
                        value,
                    },
                    span,
                );
            }
            Ok(())
        })?;
        self.program.machines[id.0].initial = initial;
        Ok(())
    }

    fn element(&mut self, machine: MachineId, item: &syn::TraitItemFn) -> Result<Element> {
        let signature = &item.sig;
        let body = item.default.as_ref().ok_or_else(|| {
            Error::on(
                Code::Syntax,
                &signature.ident,
                "an element needs a body that names its operations with `op`",
            )
        })?;
        if self.program.machines[machine.0]
            .elements
            .iter()
            .any(|earlier| earlier.function.name == name_of(&signature.ident))
        {
            return Err(Error::on(
                Code::Type,
                &signature.ident,
                "the spec already has an element of this name",
            ));
        }
        let read_only =
            super::functions::receiver(signature) != Some(super::functions::Receiver::Exclusive);
        let errors = self.errors.len();
        self.saw_during = false;
        let function =
            self.command(signature, body, Context::Element { machine, read_only }, None)?;
        let methods: Vec<usize> = function
            .body
            .iter()
            .filter_map(|stmt| match stmt.kind {
                StmtKind::Operation { method, .. } => Some(method),
                _ => None,
            })
            .collect();
        let mut all = 0;
        crate::ir::walk(&function.body, &mut |stmt| {
            all += usize::from(matches!(stmt.kind, StmtKind::Operation { .. }))
        });
        if (methods.is_empty() || all != methods.len()) && errors == self.errors.len() {
            return Err(Error::on(
                Code::Syntax,
                &signature.ident,
                "an element needs at least one `op(..)`, and each must stand outside any `if` or `match`",
            ));
        }
        let is_partial = std::mem::take(&mut self.saw_during);
        if is_partial && all > 1 {
            return Err(Error::on(
                Code::Syntax,
                &signature.ident,
                "an element with `during(..)` names no other call",
            ));
        }
        Ok(Element { function, read_only, is_partial, methods })
    }
}
