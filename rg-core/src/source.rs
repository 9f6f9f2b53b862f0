//! Places in the user's source, and errors that point at them.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use crate::{Code, ir};

/// From one token to another. Stable Rust cannot join two spans into one.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub first: proc_macro2::Span,
    pub last: proc_macro2::Span,
}

/// What each [`ir::Span`] stands for.
#[derive(Debug, Default)]
pub struct Spans(Vec<Extent>);

/// Why the input could not be judged, or a failed obligation in words.
#[derive(Clone, Debug, thiserror::Error)]
#[error("[{code}] {message}")]
pub struct Error {
    pub code: Code,
    pub extent: Extent,
    pub message: String,
}

impl Spans {
    pub(crate) fn add(&mut self, extent: impl Into<Extent>) -> ir::Span {
        self.0.push(extent.into());
        ir::Span(self.0.len() as u32 - 1)
    }

    pub fn get(&self, span: ir::Span) -> Extent {
        self.0[span.0 as usize]
    }
}

impl From<proc_macro2::Span> for Extent {
    fn from(span: proc_macro2::Span) -> Extent {
        Extent { first: span, last: span }
    }
}

impl From<&Expr> for Extent {
    fn from(expr: &Expr) -> Extent {
        Extent { first: first_token(expr), last: last_token(expr) }
    }
}

impl Extent {
    /// From `mod` to the closing brace.
    pub fn of_module(module: &syn::ItemMod) -> Extent {
        let last =
            module.content.as_ref().map_or(module.ident.span(), |(braces, _)| braces.span.close());
        Extent { first: module.mod_token.span, last }
    }

    /// Prints the syntax to find its ends, so this is for errors and other rare uses.
    pub fn of(syntax: &dyn ToTokens) -> Extent {
        let mut spans = syntax.to_token_stream().into_iter().map(|token| token.span());
        let first = spans.next().unwrap_or_else(proc_macro2::Span::call_site);
        Extent { first, last: spans.last().unwrap_or(first) }
    }
}

fn first_token(expr: &Expr) -> proc_macro2::Span {
    match expr {
        Expr::Assign(syn::ExprAssign { left: inner, .. })
        | Expr::Binary(syn::ExprBinary { left: inner, .. })
        | Expr::Call(syn::ExprCall { func: inner, .. })
        | Expr::Cast(syn::ExprCast { expr: inner, .. })
        | Expr::Field(syn::ExprField { base: inner, .. })
        | Expr::Index(syn::ExprIndex { expr: inner, .. })
        | Expr::MethodCall(syn::ExprMethodCall { receiver: inner, .. })
        | Expr::Try(syn::ExprTry { expr: inner, .. }) => first_token(inner),
        Expr::Path(syn::ExprPath { path, .. }) | Expr::Struct(syn::ExprStruct { path, .. }) => {
            path.segments[0].ident.span()
        }
        Expr::Macro(e) => e.mac.path.segments[0].ident.span(),
        Expr::Block(e) => e.block.brace_token.span.join(),
        Expr::Closure(e) => e.inputs_begin.span,
        Expr::ForLoop(e) => e.for_token.span,
        Expr::If(e) => e.if_token.span,
        Expr::Let(e) => e.let_token.span,
        Expr::Lit(e) => e.lit.span(),
        Expr::Loop(e) => e.loop_token.span,
        Expr::Match(e) => e.match_token.span,
        Expr::Paren(e) => e.paren_token.span.join(),
        Expr::Reference(e) => e.and_token.span,
        Expr::Return(e) => e.return_token.span,
        Expr::Tuple(e) => e.paren_token.span.join(),
        Expr::Unary(e) => e.op.span(),
        Expr::While(e) => e.while_token.span,
        other => Extent::of(other).first,
    }
}

fn last_token(expr: &Expr) -> proc_macro2::Span {
    match expr {
        Expr::Assign(syn::ExprAssign { right: inner, .. })
        | Expr::Binary(syn::ExprBinary { right: inner, .. })
        | Expr::Closure(syn::ExprClosure { body: inner, .. })
        | Expr::If(syn::ExprIf { else_branch: Some((_, inner)), .. })
        | Expr::Let(syn::ExprLet { expr: inner, .. })
        | Expr::Reference(syn::ExprReference { expr: inner, .. })
        | Expr::Return(syn::ExprReturn { expr: Some(inner), .. })
        | Expr::Unary(syn::ExprUnary { expr: inner, .. }) => last_token(inner),
        Expr::Call(syn::ExprCall { paren_token, .. })
        | Expr::MethodCall(syn::ExprMethodCall { paren_token, .. })
        | Expr::Paren(syn::ExprParen { paren_token, .. })
        | Expr::Tuple(syn::ExprTuple { paren_token, .. }) => paren_token.span.join(),
        Expr::Block(syn::ExprBlock { block, .. })
        | Expr::ForLoop(syn::ExprForLoop { body: block, .. })
        | Expr::If(syn::ExprIf { then_branch: block, .. })
        | Expr::Loop(syn::ExprLoop { body: block, .. })
        | Expr::While(syn::ExprWhile { body: block, .. }) => block.brace_token.span.join(),
        Expr::Field(syn::ExprField { member: syn::Member::Named(name), .. }) => name.span(),
        Expr::Index(e) => e.bracket_token.span.join(),
        Expr::Lit(e) => e.lit.span(),
        Expr::Match(e) => e.brace_token.span.join(),
        Expr::Path(e) => e.path.segments[e.path.segments.len() - 1].ident.span(),
        Expr::Struct(e) => e.brace_token.span.join(),
        other => Extent::of(other).last,
    }
}

impl Error {
    pub fn at(code: Code, extent: impl Into<Extent>, message: impl Into<String>) -> Error {
        Error { code, extent: extent.into(), message: message.into() }
    }

    pub(crate) fn on(code: Code, syntax: &dyn ToTokens, message: impl Into<String>) -> Error {
        Error::at(code, Extent::of(syntax), message)
    }

    /// A `compile_error!` that rustc shows under the whole extent.
    pub fn to_tokens(&self) -> TokenStream {
        let mut message = proc_macro2::Literal::string(&self.to_string());
        message.set_span(self.extent.last);
        let arguments = quote_spanned!(self.extent.last=> { #message });
        quote_spanned!(self.extent.first=> ::core::compile_error! #arguments)
    }
}

impl From<syn::Error> for Error {
    fn from(error: syn::Error) -> Error {
        Error::at(Code::Syntax, error.span(), error.to_string())
    }
}

/// The tokens with `r#` taken off every name that does not need it, so that one name has one spelling.
///
/// It recurses, so the tokens must be within the limits.
pub fn without_raw_names(tokens: TokenStream) -> TokenStream {
    /// syn refuses the keywords of every edition but this one's.
    const NEWEST_KEYWORD: &str = "gen";
    let plain = |token: TokenTree| match token {
        TokenTree::Group(group) if has_raw_name(group.stream()) => {
            let mut plain =
                proc_macro2::Group::new(group.delimiter(), without_raw_names(group.stream()));
            plain.set_span(group.span());
            plain.into()
        }
        TokenTree::Ident(name) if name.to_string().starts_with("r#") => {
            let plain = TokenTree::from(syn::ext::IdentExt::unraw(&name));
            let is_keyword = name == format!("r#{NEWEST_KEYWORD}")
                || syn::parse2::<syn::Ident>(plain.clone().into()).is_err();
            if is_keyword { name.into() } else { plain }
        }
        other => other,
    };
    if has_raw_name(tokens.clone()) { tokens.into_iter().map(plain).collect() } else { tokens }
}

/// A group that is built again loses the places of its brackets, so that is done only where needed.
fn has_raw_name(tokens: TokenStream) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Group(group) => has_raw_name(group.stream()),
        TokenTree::Ident(name) => name.to_string().starts_with("r#"),
        _ => false,
    })
}

/// The syntax on one line, spaced much as rustfmt would.
pub fn text_of(syntax: &dyn ToTokens) -> String {
    let mut text = String::new();
    write_tokens(syntax.to_token_stream(), &mut text);
    text
}

fn write_tokens(tokens: TokenStream, text: &mut String) {
    let mut tokens = tokens.into_iter().peekable();
    // After an operand, `-`, `*`, `&` and `|` are binary operators.
    let (mut after_operand, mut in_closure_head, mut open_generics) = (false, false, 0);
    while let Some(token) = tokens.next() {
        match token {
            TokenTree::Group(group) => {
                let (open, close) = match group.delimiter() {
                    Delimiter::Parenthesis => ("(", ")"),
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::Brace => (if text.ends_with(' ') { "{ " } else { " { " }, " }"),
                    Delimiter::None => ("", ""),
                };
                text.push_str(open);
                write_tokens(group.stream(), text);
                text.push_str(close);
                after_operand = true;
            }
            TokenTree::Punct(punct) => {
                let (mut operator, mut spacing) = (punct.as_char().to_string(), punct.spacing());
                while let (Spacing::Joint, Some(TokenTree::Punct(next))) = (spacing, tokens.peek())
                {
                    operator.push(next.as_char());
                    spacing = next.spacing();
                    tokens.next();
                }
                let last_word = text.rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or("");
                let is_type = text.ends_with("::")
                    || last_word.starts_with(char::is_uppercase)
                        && last_word.contains(char::is_lowercase);
                let (before, after) = match &*operator {
                    "," if tokens.peek().is_none() => continue,
                    "," | ";" | ":" => ("", " "),
                    "." | "::" | "?" | "!" | ".." | "..=" => ("", ""),
                    "<" if is_type => {
                        open_generics += 1;
                        ("", "")
                    }
                    ">" if open_generics > 0 => {
                        open_generics -= 1;
                        ("", "")
                    }
                    "|" if in_closure_head || !after_operand => {
                        in_closure_head = !in_closure_head;
                        ("", if in_closure_head { "" } else { " " })
                    }
                    _ if after_operand => (" ", " "),
                    _ => ("", ""),
                };
                text.extend([before, &operator, after]);
                after_operand = false;
            }
            word => {
                let word = word.to_string();
                let is_keyword = matches!(&*word, "if" | "else" | "match" | "let" | "as" | "in");
                text.extend([
                    if after_operand { " " } else { "" },
                    &word,
                    if is_keyword { " " } else { "" },
                ]);
                after_operand = !is_keyword;
            }
        }
    }
}

/// "; did you mean `x`?" if a candidate is close to the name, or else what there is to choose from.
pub(crate) fn suggest<'c>(name: &str, candidates: impl IntoIterator<Item = &'c str>) -> String {
    const LISTED: usize = 8;
    let mut candidates: Vec<&str> = candidates.into_iter().collect();
    candidates.sort_unstable();
    candidates.dedup();
    let distance =
        |candidate: &&str| strsim::osa_distance(&name.to_lowercase(), &candidate.to_lowercase());
    match candidates.iter().copied().min_by_key(distance) {
        Some(best) if distance(&best) <= name.len().div_ceil(3) => {
            format!("; did you mean `{best}`?")
        }
        Some(_) if candidates.len() <= LISTED => {
            format!("; there is `{}`", candidates.join("`, `"))
        }
        _ => String::new(),
    }
}
