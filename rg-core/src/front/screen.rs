//! Refuses, anywhere in the module, syntax that could hide code from the verifier.
//!
//! This also covers functions that nothing calls, which the later stages never read.

use syn::visit::{self, Visit};

use super::attributes::{Annotation, DERIVES, derives, is_ghost_macro};
use super::macros::{self, MacroArgs};
use crate::source::{suggest, text_of};
use crate::{Code, Error};

/// Built in, so no macro can take their names, and with no effect on what code does.
const INERT: [&str; 11] = [
    "allow",
    "cold",
    "deny",
    "deprecated",
    "doc",
    "expect",
    "forbid",
    "inline",
    "must_use",
    "track_caller",
    "warn",
];

pub fn screen(module: &syn::ItemMod) -> Vec<Error> {
    let mut screen = Screen::default();
    module.attrs.iter().for_each(|attribute| screen.visit_attribute(attribute));
    for item in module.content.iter().flat_map(|(_, items)| items) {
        match item {
            syn::Item::Const(_) | syn::Item::Enum(_) | syn::Item::Fn(_) | syn::Item::Impl(_) | syn::Item::Struct(_) | syn::Item::Type(_) | syn::Item::Use(_) => {
                visit::visit_item(&mut screen, item);
            }
            syn::Item::Mod(child) => screen.refuse(Code::Escape, &child.ident, "a child module could reach the object's private state; move it out"),
            syn::Item::Static(item) => screen.refuse(Code::Escape, &item.ident, "a `static` would be shared between objects; make it a field"),
            syn::Item::Trait(item) => screen.refuse(Code::Unsupported, &item.ident, "a trait cannot be declared inside an object's module; move it out"),
            syn::Item::Macro(item) => screen.refuse(Code::Unsupported, &item.mac.path, "a macro here could define code that the verifier cannot read; move it out, or write its expansion"),
            other => screen.refuse(Code::Unsupported, other, "this kind of item is not supported in an object's module"),
        }
    }
    screen.errors
}

/// Only the attributes matter: the rest of a spec is ghost code, or signatures that rustc checks.
pub fn screen_spec(item: &syn::ItemTrait) -> Vec<Error> {
    let mut screen = Screen::default();
    let members = item.items.iter().flat_map(|member| match member {
        syn::TraitItem::Fn(function) => &function.attrs[..],
        syn::TraitItem::Macro(mac) => &mac.attrs,
        _ => &[],
    });
    item.attrs.iter().chain(members).for_each(|attribute| screen.visit_attribute(attribute));
    screen.errors
}

#[derive(Default)]
struct Screen {
    errors: Vec<Error>,
}

impl Screen {
    fn refuse(&mut self, code: Code, syntax: &dyn quote::ToTokens, message: impl Into<String>) {
        self.errors.push(Error::on(code, syntax, message));
    }
}

impl Visit<'_> for Screen {
    fn visit_attribute(&mut self, attribute: &syn::Attribute) {
        let name = text_of(attribute.path());
        match &*name {
            _ if Annotation::of(attribute).is_some() || INERT.contains(&&*name) => {}
            "non_exhaustive" | "repr" | "rustfmt::skip" => {}
            "derive" => {
                for path in derives(std::slice::from_ref(attribute)) {
                    if !DERIVES.iter().any(|(known, _)| path.is_ident(known)) {
                        let code = if path.is_ident("Default") { Code::Escape } else { Code::Unsupported };
                        self.refuse(code, &path, format!("`derive({})` adds code that the verifier has not read; write the function by hand", text_of(&path)));
                    }
                }
            }
            "cfg" | "cfg_attr" => self.refuse(Code::Unsupported, attribute, format!("`{name}` would let the proof and the build see different code; put it on the whole module, before `#[rg::object]`")),
            _ => {
                let hint = suggest(&name, Annotation::NAMES.iter().map(|(name, _)| *name));
                let hint = if hint.contains("did you mean") { hint } else { ", because it could change the code after the proof".to_owned() };
                self.refuse(Code::Unsupported, attribute, format!("attribute `{name}` is not supported{hint}"));
            }
        }
    }

    fn visit_item(&mut self, item: &syn::Item) {
        self.refuse(
            Code::Unsupported,
            item,
            "an item inside a function or a type is not supported; move it to the module",
        );
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        match item {
            syn::ImplItem::Const(_) | syn::ImplItem::Fn(_) | syn::ImplItem::Type(_) => {
                visit::visit_impl_item(self, item)
            }
            other => self.refuse(
                Code::Unsupported,
                other,
                "only functions and constants are supported in an `impl`",
            ),
        }
    }

    fn visit_item_impl(&mut self, item: &syn::ItemImpl) {
        if let Some(keyword) = &item.unsafety {
            self.refuse(
                Code::Unsupported,
                keyword,
                "`unsafe impl` is not supported in a verified module",
            );
        }
        visit::visit_item_impl(self, item);
    }

    fn visit_signature(&mut self, signature: &syn::Signature) {
        if signature.asyncness.is_some()
            || signature.abi.is_some()
            || !matches!(signature.safety, syn::Safety::Default)
        {
            self.refuse(
                Code::Unsupported,
                &signature.ident,
                "`async`, `unsafe` and `extern` functions are not supported",
            );
        }
        visit::visit_signature(self, signature);
    }

    fn visit_expr(&mut self, expr: &syn::Expr) {
        match expr {
            syn::Expr::Unsafe(block) => self.refuse(
                Code::Unsupported,
                &block.unsafe_token,
                "`unsafe` is not supported in a verified module",
            ),
            syn::Expr::Verbatim(tokens) if !tokens.is_empty() => {
                self.refuse(Code::Unsupported, tokens, "this syntax is not supported")
            }
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_fn_arg(&mut self, param: &syn::FnArg) {
        if let syn::FnArg::Typed(param) = param {
            super::items::refuse_annotations(&param.attrs, &[], &mut self.errors);
        }
        visit::visit_fn_arg(self, param);
    }

    fn visit_field_value(&mut self, field: &syn::FieldValue) {
        super::items::refuse_annotations(&field.attrs, &[], &mut self.errors);
        visit::visit_field_value(self, field);
    }

    fn visit_type_macro(&mut self, ty: &syn::TypeMacro) {
        self.refuse(Code::Unsupported, ty, "a macro is not supported as a type");
    }

    fn visit_pat(&mut self, pattern: &syn::Pat) {
        match pattern {
            syn::Pat::Macro(_) | syn::Pat::Verbatim(_) => {
                self.refuse(Code::Unsupported, pattern, "this kind of pattern is not supported")
            }
            _ => visit::visit_pat(self, pattern),
        }
    }

    fn visit_macro(&mut self, mac: &syn::Macro) {
        if is_ghost_macro(mac) {
            return;
        }
        if macros::standard_name(mac).is_none() {
            let name = text_of(&mac.path);
            let hint =
                suggest(&name, macros::STANDARD.into_iter().chain(["outline", "action", "assume"]));
            return self.refuse(
                Code::Unsupported,
                &mac.path,
                format!("macro `{name}!` is not supported{hint}"),
            );
        }
        match MacroArgs::parse(mac) {
            Ok(MacroArgs::List(args)) => args.iter().for_each(|arg| self.visit_expr(arg)),
            Ok(MacroArgs::Matches(matches)) => {
                self.visit_pat(&matches.pattern);
                matches.guard.iter().chain([&matches.value]).for_each(|arg| self.visit_expr(arg));
            }
            Err(error) => self.errors.push(error.into()),
        }
    }
}
