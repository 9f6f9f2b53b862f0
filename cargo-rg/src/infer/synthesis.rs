//! Invariants and actions for an object that has none, and whose state is scalars.
//!
//! An invariant says how a field stands for a field of the spec's state. An action is then the spec's own
//! element, followed by whatever keeps that invariant.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::ToTokens;
use rg_core::front::Reading;
use rg_core::ir::{self, AdtId, Field, Head, Op, Program};
use rg_core::text_of;

use super::draft::{Draft, Insertion};

/// Each draft costs a proof.
const MOST_DRAFTS: usize = 48;

#[derive(Clone)]
struct Coupling {
    field: String,
    invariant: String,
    /// What brings the field up to date with the spec's state.
    update: String,
}

/// An element of one operation that changes the state, in the names of an action.
struct Effect {
    method: String,
    /// Each with its type.
    params: Vec<(String, String)>,
    requires: Vec<String>,
    trace: String,
    /// For a parameter that the call does not give: the guess at it.
    guessed: Vec<String>,
}

fn constants(program: &Program) -> Vec<String> {
    let mut found = vec!["0".to_owned()];
    for function in &program.constructors {
        ir::walk(&function.body, &mut |stmt| {
            stmt.exprs().iter().for_each(|expr| {
                expr.walk(&mut |expr| {
                    if let Op::Int(number) = &expr.op {
                        found.insert(0, number.to_string())
                    }
                })
            });
        });
    }
    found.dedup();
    found
}

fn couplings(program: &Program, real: &Field, model: &Field) -> Vec<Coupling> {
    let (name, held) = (&real.name, &real.ty.args[0]);
    let (field, state) = (format!("self.{name}"), format!("model(self).{}", model.name));
    let coupling = |params: &str, body: String, update: String| Coupling {
        field: field.clone(),
        invariant: format!(
            "#[invariant]\nfn {name}_stands_for_{}(&self{params}) -> bool {{\n    {body}\n}}",
            model.name
        ),
        update,
    };
    let is_number = |ty: &ir::Ty| matches!(ty.head, Head::Int(_) | Head::Math);
    match (held.head, model.ty.head) {
        (Head::Bool, Head::Bool) | (Head::Int(_), Head::Int(_) | Head::Math) => {
            vec![coupling("", format!("{field} == {state}"), format!("{field} = {state};"))]
        }
        (Head::Int(int), Head::Set) if is_number(&model.ty.args[0]) => {
            let params = format!(", key: {}", int.name());
            let starts = constants(program).into_iter().map(|start| {
                if start == "0" { String::new() } else { format!("{start} <= key && ") }
            });
            starts
                .map(|start| {
                    coupling(
                        &params,
                        format!("{state}.contains(key) == ({start}key < {field})"),
                        format!("{field} += 1;"),
                    )
                })
                .collect()
        }
        (Head::Int(_), Head::Adt(AdtId::OPTION)) if is_number(&model.ty.args[0]) => {
            let with_sentinel = |none: String| {
                coupling(
                    "",
                    format!("{state} == ({field} != {none}).then_some({field})"),
                    format!("{field} = {state}.unwrap_or({none});"),
                )
            };
            constants(program).into_iter().map(with_sentinel).collect()
        }
        _ => Vec::new(),
    }
}

fn renamed(tokens: TokenStream, names: &[(String, String)]) -> TokenStream {
    let mut is_member = false;
    let each = tokens.into_iter().flat_map(|token| {
        let follows_dot = std::mem::replace(
            &mut is_member,
            matches!(&token, TokenTree::Punct(dot) if dot.as_char() == '.'),
        );
        match &token {
            TokenTree::Group(group) => {
                TokenTree::from(Group::new(group.delimiter(), renamed(group.stream(), names)))
                    .into()
            }
            TokenTree::Ident(name) if !follows_dot => {
                match names.iter().find(|(old, _)| name == old) {
                    Some((_, new)) => new.parse().unwrap_or_default(),
                    None => TokenStream::from(token),
                }
            }
            _ => TokenStream::from(token),
        }
    });
    each.collect()
}

fn calls<'f>(
    function: &'f syn::TraitItemFn,
    name: &'f str,
) -> impl Iterator<Item = Vec<&'f syn::Expr>> {
    function.default.iter().flat_map(|body| &body.stmts).filter_map(move |stmt| match stmt {
        syn::Stmt::Expr(syn::Expr::Call(call), _) if text_of(&call.func) == name => {
            Some(call.args.iter().collect())
        }
        _ => None,
    })
}

fn typed_params(signature: &syn::Signature) -> impl Iterator<Item = &syn::PatType> + Clone {
    signature
        .inputs
        .iter()
        .filter_map(|input| if let syn::FnArg::Typed(param) = input { Some(param) } else { None })
}

fn effect(
    spec: &[&syn::TraitItemFn],
    element: &syn::TraitItemFn,
    generics: &[(String, String)],
    guess: &str,
) -> Option<Effect> {
    let [operation] = &calls(element, "op").collect::<Vec<_>>()[..] else { return None };
    let syn::Expr::MethodCall(call) = operation.get(1)? else { return None };
    let method = spec.iter().find(|function| function.sig.ident == call.method)?;
    let text = |syntax: &dyn ToTokens, names: &[(String, String)]| {
        text_of(&renamed(syntax.to_token_stream(), names))
    };
    let params: Vec<(String, String)> = typed_params(&method.sig)
        .map(|param| (text_of(&param.pat), text(&param.ty, generics)))
        .collect();
    let mut names =
        [generics, &[("self".into(), "model(self)".into()), (text_of(operation[0]), "me".into())]]
            .concat();
    names.extend(
        call.args.iter().map(|arg| text_of(arg)).zip(params.iter().map(|(name, _)| name.clone())),
    );
    let declared = typed_params(&element.sig).map(|param| text_of(&param.pat));
    let guessed: Vec<String> =
        declared.clone().filter(|param| names.iter().all(|(known, _)| known != param)).collect();
    names.extend(guessed.iter().map(|param| (param.clone(), guess.to_owned())));
    let args: Vec<String> = declared
        .filter_map(|param| Some(names.iter().find(|(known, _)| *known == param)?.1.clone()))
        .collect();
    Some(Effect {
        method: call.method.to_string(),
        params,
        requires: calls(element, "require")
            .filter_map(|args| Some(text(args.first()?, &names)))
            .collect(),
        trace: format!("trace({}({}));", element.sig.ident, args.join(", ")),
        guessed,
    })
}

/// A write that may change nothing, as `fetch_max` may, needs the conditional form.
fn action(effects: &[Effect], updates: &[&str], is_conditional: bool) -> String {
    let Effect { method, params, .. } = &effects[0];
    let (declared, names): (String, Vec<&str>) =
        params.iter().map(|(name, ty)| (format!(", {name}: {ty}"), &**name)).unzip();
    let mut lines = vec![format!("require(pending(me, self.{method}({})));", names.join(", "))];
    if is_conditional || effects.len() > 1 {
        for (position, effect) in effects.iter().enumerate() {
            let condition = if effect.requires.is_empty() {
                "true".to_owned()
            } else {
                format!("({})", effect.requires.join(") && ("))
            };
            let condition =
                if effect.requires.len() == 1 { &effect.requires[0] } else { &condition };
            lines.push(format!("{}if {condition} {{", if position == 0 { "" } else { "} else " }));
            lines.extend([&*effect.trace].iter().chain(updates).map(|line| format!("    {line}")));
        }
        lines.push("}".into());
    } else {
        lines.extend(effects[0].requires.iter().map(|formula| format!("require({formula});")));
        lines.extend([&*effects[0].trace].iter().chain(updates).map(|line| (*line).to_owned()));
    }
    format!(
        "#[action]\nfn {method}_takes_effect(&mut self{declared}) {{\n    {}\n}}",
        lines.join("\n    ")
    )
}

/// The draft with each guess at the invariants and actions. None if the object has its own.
pub fn drafts<'d>(draft: &Draft<'d>, reading: &Reading) -> Vec<Draft<'d>> {
    guesses(draft, &reading.program).unwrap_or_default()
}

fn guesses<'d>(draft: &Draft<'d>, program: &Program) -> Option<Vec<Draft<'d>>> {
    let machine = &program.machines[program.spec.filter(|_| program.actions.is_empty())?.0];
    let ((_, module), (_, specs)) = (draft.read(false)?, draft.object.context.as_ref()?);
    let spec = &specs.iter().find(|spec| spec.item.ident == machine.name)?.item;
    let impls = module
        .content
        .iter()
        .flat_map(|(_, items)| items)
        .filter_map(|item| if let syn::Item::Impl(item) = item { Some(item) } else { None });
    let implementation = impls.clone().find(|item| {
        item.trait_.as_ref().is_some_and(|(path, _)| {
            path.segments.last().is_some_and(|last| last.ident != "Default")
        })
    })?;
    let written = match &implementation.trait_.as_ref()?.0.segments.last()?.arguments {
        syn::PathArguments::AngleBracketed(list) => {
            list.args.iter().map(|arg| text_of(arg)).collect()
        }
        _ => Vec::new(),
    };
    let declared = spec.generics.params.iter().map(|param| match param {
        syn::GenericParam::Const(param) => param.ident.to_string(),
        other => text_of(other).split([':', ' ']).next().unwrap_or_default().to_owned(),
    });
    let generics: Vec<(String, String)> = declared.zip(written).collect();
    let functions: Vec<&syn::TraitItemFn> = spec
        .items
        .iter()
        .filter_map(
            |member| if let syn::TraitItem::Fn(function) = member { Some(function) } else { None },
        )
        .collect();

    let atomics: Vec<&Field> = program
        .fields(&program.object)
        .iter()
        .filter(|field| field.ty.head == Head::Atomic)
        .collect();
    let mut choices: Vec<Vec<Coupling>> = vec![Vec::new()];
    for model in &machine.state {
        let options: Vec<Coupling> =
            atomics.iter().flat_map(|real| couplings(program, real, model)).collect();
        let longer = choices.iter().flat_map(|chosen| {
            let free = options
                .iter()
                .filter(|option| chosen.iter().all(|other| other.field != option.field));
            free.map(|option| [&chosen[..], std::slice::from_ref(option)].concat())
        });
        choices = longer.take(MOST_DRAFTS).collect();
    }

    // The new functions end the object's first `impl`, or else get one of their own.
    let own = impls.clone().find(|item| {
        item.trait_.is_none() && text_of(&item.self_ty) == text_of(&implementation.self_ty)
    });
    let place = own.map_or(implementation.impl_token.span.start(), |item| {
        item.brace_token.span.close().start()
    });
    let mut drafts = Vec::new();
    for (chosen, is_conditional) in [false, true].into_iter().flat_map(|form| {
        choices.iter().filter(|chosen| !chosen.is_empty()).map(move |chosen| (chosen, form))
    }) {
        let changing =
            machine.elements.iter().filter(|element| !element.read_only).filter_map(|element| {
                functions.iter().find(|function| function.sig.ident == element.function.name)
            });
        let mut effects: Vec<Effect> = changing
            .filter_map(|element| effect(&functions, element, &generics, &chosen[0].field))
            .collect();
        effects.retain(|effect| effect.guessed.len() <= 1);
        effects.sort_by_key(|effect| effect.method.clone());
        let updates: Vec<&str> = chosen.iter().map(|coupling| &*coupling.update).collect();
        let actions = effects
            .chunk_by(|a, b| a.method == b.method)
            .map(|effects| action(effects, &updates, is_conditional));
        let invariants = chosen
            .iter()
            .filter(|_| program.invariants.is_empty())
            .map(|coupling| coupling.invariant.clone());
        let indented =
            invariants.chain(actions).map(|item| format!("\n    {}", item.replace('\n', "\n    ")));
        let texts: Vec<String> = match own {
            Some(_) => indented.collect(),
            None => vec![format!(
                "impl{} {} {{{}\n}}\n",
                text_of(&implementation.generics),
                text_of(&implementation.self_ty),
                indented.collect::<Vec<_>>().join("\n")
            )],
        };
        drafts.push(
            draft.with(
                texts
                    .into_iter()
                    .map(|text| Insertion { line: place.line, column: place.column, text })
                    .collect(),
            ),
        );
    }
    Some(drafts)
}
