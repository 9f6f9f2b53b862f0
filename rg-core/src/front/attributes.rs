//! The attributes that the verifier gives meaning to, and where syn keeps them.

use syn::parse::Parse;
use syn::punctuated::Punctuated;
use syn::{Attribute, Expr};

use super::names::name_of;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Annotation {
    Action,
    Element,
    Ghost,
    Invariant,
    MayPanic,
    Predicate,
    Subobject,
    View,
    Writer,
    Reader,
    Lemma,
    Requires,
    Ensures,
    Thread,
}

impl Annotation {
    pub const NAMES: [(&'static str, Annotation); 14] = [
        ("action", Annotation::Action),
        ("element", Annotation::Element),
        ("ghost", Annotation::Ghost),
        ("invariant", Annotation::Invariant),
        ("may_panic", Annotation::MayPanic),
        ("predicate", Annotation::Predicate),
        ("subobject", Annotation::Subobject),
        ("view", Annotation::View),
        ("writer", Annotation::Writer),
        ("reader", Annotation::Reader),
        ("lemma", Annotation::Lemma),
        ("requires", Annotation::Requires),
        ("ensures", Annotation::Ensures),
        ("thread", Annotation::Thread),
    ];

    pub fn of(attribute: &Attribute) -> Option<Annotation> {
        let name = attribute.path().get_ident()?.to_string();
        Annotation::NAMES
            .iter()
            .find(|(known, _)| *known == name)
            .map(|(_, annotation)| *annotation)
    }

    /// Whether it is a clause on real code, rather than what makes a function ghost.
    pub fn is_contract(self) -> bool {
        matches!(self, Annotation::Requires | Annotation::Ensures)
    }

    pub fn find(self, attributes: &[Attribute]) -> Option<&Attribute> {
        attributes.iter().find(|attribute| Annotation::of(attribute) == Some(self))
    }
}

/// The value of `name = value`.
pub fn named_argument<'e>(argument: &'e Expr, name: &str) -> Option<&'e Expr> {
    let Expr::Assign(named) = argument else { return None };
    matches!(&*named.left, Expr::Path(path) if path.path.is_ident(name)).then_some(&*named.right)
}

pub fn is_ghost_macro(mac: &syn::Macro) -> bool {
    ["outline", "action", "assume"].iter().any(|name| mac.path.is_ident(name))
}

macro_rules! attributes_of {
    ($name:ident, $($mutable:tt)?) => {
        pub fn $name(expr: &$($mutable)? Expr) -> Option<&$($mutable)? Vec<Attribute>> {
            attributes_of!(@match expr, [$($mutable)?]
                Array Assign Binary Block Break Call Cast Closure Const Continue Field ForLoop Group If Index
                Let Lit Loop Macro Match MethodCall Paren Path Range Reference Repeat Return Struct Try Tuple
                Unary Unsafe While)
        }
    };
    (@match $expr:ident, [mut] $($variant:ident)*) => {
        match $expr { $(Expr::$variant(inner) => Some(&mut inner.attrs),)* _ => None }
    };
    (@match $expr:ident, [] $($variant:ident)*) => {
        match $expr { $(Expr::$variant(inner) => Some(&inner.attrs),)* _ => None }
    };
}

attributes_of!(attributes_of,);
attributes_of!(attributes_of_mut, mut);

/// The operand to which syn attaches the attributes of a statement.
pub fn leftmost(expr: &Expr) -> &Expr {
    match expr {
        Expr::Assign(syn::ExprAssign { left: inner, .. })
        | Expr::Binary(syn::ExprBinary { left: inner, .. })
        | Expr::Cast(syn::ExprCast { expr: inner, .. }) => leftmost(inner),
        _ => expr,
    }
}

pub fn statement_attributes(stmt: &syn::Stmt) -> &[Attribute] {
    match stmt {
        syn::Stmt::Local(local) => &local.attrs,
        syn::Stmt::Macro(mac) => &mac.attrs,
        syn::Stmt::Expr(expr, _) => attributes_of(leftmost(expr)).map_or(&[], Vec::as_slice),
        syn::Stmt::Item(_) => &[],
    }
}

/// The entries of every `#[name(..)]` among the attributes.
fn listed<T: Parse>(attributes: &[Attribute], name: &str) -> impl Iterator<Item = T> {
    let parser = Punctuated::<T, syn::Token![,]>::parse_terminated;
    let lists = attributes.iter().filter(move |attribute| attribute.path().is_ident(name));
    lists.flat_map(move |attribute| attribute.parse_args_with(parser).unwrap_or_default())
}

/// The paths in the item's `derive`s.
pub fn derives(attributes: &[Attribute]) -> Vec<syn::Path> {
    listed(attributes, "derive").collect()
}

/// The words in the item's `repr`s.
pub fn representations(attributes: &[Attribute]) -> Vec<String> {
    let words = listed::<syn::Meta>(attributes, "repr");
    words.filter_map(|word| word.path().get_ident().map(name_of)).collect()
}

/// The standard derives, each with its module in `core`.
pub const DERIVES: [(&str, &str); 8] = [
    ("Clone", "clone"),
    ("Copy", "marker"),
    ("Debug", "fmt"),
    ("Eq", "cmp"),
    ("Hash", "hash"),
    ("Ord", "cmp"),
    ("PartialEq", "cmp"),
    ("PartialOrd", "cmp"),
];

pub fn is_ghost_statement(stmt: &syn::Stmt) -> bool {
    Annotation::Ghost.find(statement_attributes(stmt)).is_some()
        || matches!(stmt, syn::Stmt::Expr(syn::Expr::Macro(syn::ExprMacro { mac, .. }), _) | syn::Stmt::Macro(syn::StmtMacro { mac, .. }) if is_ghost_macro(mac))
}
