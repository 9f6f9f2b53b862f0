//! Small mechanical changes to the code and the annotations of an object.

use std::ops::Range;

use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Stmt};

/// Replacements in the text, in order and without overlap.
pub type Mutation = Vec<(Range<usize>, String)>;

pub fn apply(text: &str, mutation: &Mutation) -> String {
    let mut text = text.to_owned();
    mutation.iter().rev().for_each(|(range, new)| text.replace_range(range.clone(), new));
    text
}

pub fn mutations(text: &str) -> syn::Result<Vec<Mutation>> {
    let mut mutator =
        Mutator { text, found: Vec::new(), actions: Vec::new(), locals: Vec::new(), action: None };
    for item in syn::parse_file(text)?.items {
        if let syn::Item::Mod(object) = item {
            mutator.actions.clear();
            mutator.visit_item_mod(&object);
        }
    }
    Ok(mutator.found)
}

struct Mutator<'t> {
    text: &'t str,
    found: Vec<Mutation>,
    actions: Vec<String>,
    /// The names bound so far in the function.
    locals: Vec<String>,
    /// The `#[action(..)]` of the statement being visited.
    action: Option<Range<usize>>,
}

fn range(syntax: &impl Spanned) -> Range<usize> {
    syntax.span().byte_range()
}

impl Mutator<'_> {
    fn source(&self, syntax: &impl Spanned) -> String {
        self.text[range(syntax)].to_owned()
    }

    fn replace(&mut self, syntax: &impl Spanned, new: impl Into<String>) {
        self.found.push(vec![(range(syntax), new.into())]);
    }

    /// Turns a compare-and-swap into a load and a store that keeps the action.
    fn split(&mut self, call: &syn::ExprMethodCall) {
        let (Some(action), Some(expected), Some(new)) =
            (self.action.take(), call.args.get(0), call.args.get(1))
        else {
            return;
        };
        let (atomic, attribute, new) =
            (self.source(&call.receiver), &self.text[action.clone()], self.source(new));
        let expected = self.source(expected).trim_start_matches('&').to_owned();
        let forms = match call.args.len() {
            2 => [format!("Some({expected}.clone())"), format!("{expected}.clone()"), expected].map(|expected| {
                format!("({{ let same = {atomic}.load() == {expected}; if same {{ {attribute} {atomic}.store({new}); }} same }})")
            }).to_vec(),
            _ => vec![format!("({{ let old = {atomic}.load(SeqCst); if old == {expected} {{ {attribute} {atomic}.store({new}, SeqCst); Ok(old) }} else {{ Err(old) }} }})")],
        };
        let whole = range(&call.receiver).start..range(call).end;
        self.found.extend(
            forms
                .into_iter()
                .map(|form| vec![(action.clone(), String::new()), (whole.clone(), form)]),
        );
    }
}

impl Visit<'_> for Mutator<'_> {
    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        self.actions.extend(
            function
                .attrs
                .iter()
                .filter(|attribute| attribute.path().is_ident("action"))
                .map(|_| function.sig.ident.to_string()),
        );
        self.locals.clear();
        visit::visit_impl_item_fn(self, function);
    }

    fn visit_pat_ident(&mut self, name: &syn::PatIdent) {
        self.locals.push(name.ident.to_string());
    }

    fn visit_attribute(&mut self, attribute: &syn::Attribute) {
        let Ok(argument) = attribute.parse_args::<Expr>() else { return };
        if let (true, Expr::Call(call)) = (attribute.path().is_ident("action"), &argument) {
            self.action = Some(range(attribute));
            self.replace(attribute, "");
            let own = self.source(&call.func);
            self.actions
                .clone()
                .into_iter()
                .filter(|other| *other != own)
                .for_each(|other| self.replace(&call.func, other));
        }
        self.visit_expr(&argument);
    }

    fn visit_macro(&mut self, mac: &syn::Macro) {
        mac.parse_body::<Expr>().iter().for_each(|argument| self.visit_expr(argument));
    }

    fn visit_block(&mut self, block: &syn::Block) {
        for (index, stmt) in block.stmts.iter().enumerate() {
            if !matches!(stmt, Stmt::Local(_)) {
                self.replace(stmt, "");
            }
            if let Some(next) = block.stmts.get(index + 1) {
                self.found
                    .push(vec![(range(stmt), self.source(next)), (range(next), self.source(stmt))]);
            }
            self.action = None;
            self.visit_stmt(stmt);
        }
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Binary(binary) => {
                let others: &[&str] = match binary.op {
                    BinOp::Eq(_) => &["!="],
                    BinOp::Ne(_) => &["=="],
                    BinOp::Lt(_) => &["<=", ">"],
                    BinOp::Le(_) => &["<"],
                    BinOp::Gt(_) => &[">=", "<"],
                    BinOp::Ge(_) => &[">"],
                    BinOp::Add(_) => &["-"],
                    BinOp::Sub(_) => &["+"],
                    BinOp::AddAssign(_) => &["-="],
                    BinOp::SubAssign(_) => &["+="],
                    BinOp::And(_) => &["||"],
                    BinOp::Or(_) => &["&&"],
                    _ => &[],
                };
                others.iter().for_each(|other| self.replace(&binary.op, *other));
                if matches!(binary.op, BinOp::And(_) | BinOp::Or(_)) {
                    [&binary.left, &binary.right]
                        .into_iter()
                        .for_each(|side| self.replace(expr, self.source(side)));
                }
            }
            Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(int), .. }) => {
                let value: u128 = int.base10_parse().unwrap_or(0);
                [value.checked_add(1), value.checked_sub(1)]
                    .into_iter()
                    .flatten()
                    .for_each(|other| self.replace(int, other.to_string()));
            }
            Expr::Lit(syn::ExprLit { lit: syn::Lit::Bool(flag), .. }) => {
                self.replace(flag, (!flag.value).to_string())
            }
            Expr::Unary(syn::ExprUnary { op: op @ syn::UnOp::Not(_), .. }) => self.replace(op, ""),
            Expr::If(choice) if !matches!(*choice.cond, Expr::Let(_)) => {
                let condition = self.source(&choice.cond);
                [
                    format!("!({condition})"),
                    format!("({condition}) | true"),
                    format!("({condition}) & false"),
                ]
                .into_iter()
                .for_each(|new| self.replace(&choice.cond, new));
            }
            Expr::Call(call) => match &*self.source(&call.func) {
                "Some" => self.replace(expr, "None"),
                "Ok" => self.replace(&call.func, "Err"),
                "Err" => self.replace(&call.func, "Ok"),
                _ => {}
            },
            Expr::MethodCall(call) => {
                let pairs = [
                    ("is_some", "is_none"),
                    ("is_ok", "is_err"),
                    ("is_some_and", "is_none_or"),
                    ("first", "last"),
                    ("pop", "pop_front"),
                ];
                let name = call.method.to_string();
                pairs
                    .iter()
                    .flat_map(|(a, b)| [(a, b), (b, a)])
                    .filter(|(own, _)| **own == name)
                    .for_each(|(_, other)| self.replace(&call.method, *other));
                call.attrs
                    .iter()
                    .filter(|attribute| attribute.path().is_ident("action"))
                    .for_each(|attribute| self.action = Some(range(attribute)));
                if name.starts_with("compare_") {
                    self.split(call);
                }
            }
            Expr::Path(path) if self.locals.contains(&self.source(&path.path)) => {
                let own = self.source(&path.path);
                self.locals
                    .clone()
                    .into_iter()
                    .rev()
                    .filter(|other| *other != own)
                    .take(2)
                    .for_each(|other| self.replace(&path.path, other));
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}
