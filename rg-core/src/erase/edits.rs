//! What the front end asks the eraser to change, beyond removing annotations.

use std::collections::BTreeMap;
use std::rc::Rc;

use proc_macro2::{Span, TokenStream};
use rustc_hash::{FxHashMap, FxHashSet};
use syn::visit::{self, Visit};

use crate::front::macros::MacroArgs;
use crate::ir::{MachineId, Ty};

/// Identifies a node of the module's syntax tree, which stays where it is until it is erased.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Address(usize);

pub fn address<T>(node: &T) -> Address {
    Address(std::ptr::from_ref(node).addr())
}

pub enum Edit {
    /// State the type of an integer literal.
    Suffix(Ty),
    /// Make a name resolve to the binding that was declared with this span.
    Hygiene(Span),
    /// Replace a memory ordering.
    SeqCst,
    /// Make an operator panic on overflow in every build.
    Checked,
    /// Make a compound assignment evaluate its right side before its left.
    RightFirst,
    /// Call a method that takes `&self` through this path.
    Qualify(TokenStream),
    /// The same for one that takes `self`, on this type.
    QualifyOwned { ty: TokenStream, is_copy: bool },
    /// The same for one that takes `&mut self`, on a variable or on a reference.
    QualifyExclusive { owner: TokenStream, is_reference: bool },
    /// Call a method of this kind of cell, whose conditions the proof has shown.
    Proved(TokenStream),
    /// Lock a mutex so that nothing rests on its poisoning.
    Lock,
    /// Make `drop` of a mutex's guard say that this is no unwinding.
    Unlock,
    /// Make `clone` copy a pointer to the object.
    SameObject,
    /// Make `*` follow a reference, and not a `Deref` that is written elsewhere.
    PlainDeref,
    /// Make `collect` keep the items as they are, and not run a `FromIterator` that is written elsewhere.
    Collect,
    /// Make `?` return the error as it is.
    NoConversion,
    /// Call a method through the part's spec.
    CallPart(MachineId),
    /// Build a part, with evidence that it is proved.
    Fresh(MachineId),
}

pub struct PartField {
    pub machine: MachineId,
    /// The type of one part.
    pub ty: syn::Type,
    pub is_array: bool,
    pub spec: syn::Path,
    pub fingerprint: u128,
}

/// The nodes that will be erased. Any other, such as one in an annotation, is freed early, and its address used again.
#[derive(Default)]
struct Lasting(FxHashSet<Address>);

impl Visit<'_> for Lasting {
    fn visit_expr(&mut self, expr: &syn::Expr) {
        self.0.insert(address(expr));
        visit::visit_expr(self, expr);
    }

    fn visit_stmt(&mut self, stmt: &syn::Stmt) {
        self.0.insert(address(stmt));
        visit::visit_stmt(self, stmt);
    }

    fn visit_macro(&mut self, mac: &syn::Macro) {
        self.0.insert(address(mac));
    }

    fn visit_ident(&mut self, name: &syn::Ident) {
        self.0.insert(address(name));
    }

    fn visit_lifetime(&mut self, label: &syn::Lifetime) {
        self.0.insert(address(label));
    }
}

impl Lasting {
    fn find<T>(&self, node: &T) -> Option<Address> {
        self.0.get(&address(node)).copied()
    }
}

#[derive(Default)]
pub struct Edits {
    lasting: Lasting,
    expressions: FxHashMap<Address, Edit>,
    /// Operands of comparisons, with the type that both sides must have.
    compared: FxHashMap<Address, Ty>,
    labels: FxHashMap<Address, Span>,
    macros: FxHashMap<Address, Rc<MacroArgs>>,
    pub parts: Vec<PartField>,
    /// The specs that bound type parameters, with their fingerprints.
    pub bounding_specs: Vec<(syn::Path, u128)>,
    /// That of the spec which the object implements.
    pub fingerprint: Option<u128>,
    /// The constructor by which `rg::fresh()` builds this object.
    pub fresh: Option<syn::Ident>,
    pub uses_pointer_width: bool,
    /// Values that the proof takes to be handles, and not references to them.
    owned: FxHashSet<Address>,
    /// The name of each type of handle, and whether it has a `Drop`.
    pub handles: Vec<(String, bool)>,
    /// The types through a reference to which several threads can read one cell at once, and what those cells hold.
    pub shared_readers: BTreeMap<String, Vec<Ty>>,
    /// Whether a constructor may drop an object whose invariants were not shown.
    pub drops_unfinished: bool,
    /// The names of associated items that need an alias, and where it is used.
    pub aliases: FxHashSet<String>,
    aliased: FxHashSet<Address>,
    /// The statements from which no panic may unwind.
    aborting: FxHashSet<Address>,
    /// For a call of `lock`: the `let` of its guard, or the expression that changes the data through a nameless one.
    sections: FxHashMap<Address, Address>,
}

impl Edits {
    pub fn of(module: &syn::ItemMod) -> Edits {
        let mut edits = Edits::default();
        edits.lasting.visit_item_mod(module);
        edits
    }

    pub fn add(&mut self, expr: &syn::Expr, edit: Edit) {
        self.expressions.extend(self.lasting.find(expr).map(|at| (at, edit)));
    }

    pub fn take(&mut self, expr: &syn::Expr) -> Option<Edit> {
        self.expressions.remove(&address(expr))
    }

    /// For code that is refused, whose literals may lack the suffixes that a checked operator needs.
    pub fn forget_checks(&mut self) {
        self.expressions.retain(|_, edit| !matches!(edit, Edit::Checked));
    }

    pub fn lasting_statement(&self, stmt: &syn::Stmt) -> Option<Address> {
        self.lasting.find(stmt)
    }

    pub fn abort_at(&mut self, stmt: Address) {
        self.aborting.insert(stmt);
    }

    pub fn use_alias(&mut self, name: &syn::Ident) {
        if let Some(at) = self.lasting.find(name) {
            self.aliased.insert(at);
            self.aliases.insert(crate::front::names::name_of(name));
        }
    }

    pub fn take_aliased(&mut self, name: &syn::Ident) -> bool {
        self.aliased.remove(&address(name))
    }

    pub fn take_aborting(&mut self, stmt: &syn::Stmt) -> bool {
        self.aborting.remove(&address(stmt))
    }

    pub fn lock_for(&mut self, call: Address, section: Address) {
        self.sections.insert(call, section);
    }

    pub fn is_section(&self, node: Address) -> bool {
        self.sections.values().any(|section| *section == node)
    }

    pub fn take_section_of(&mut self, call: Address) -> Option<Address> {
        self.sections.remove(&call)
    }

    pub fn own(&mut self, value: &syn::Expr) {
        self.owned.extend(self.lasting.find(value));
    }

    pub fn take_owned(&mut self, value: &syn::Expr) -> bool {
        self.owned.remove(&address(value))
    }

    /// Whether the erased code would be unsafe without its proof.
    pub fn uses_cells(&self) -> bool {
        self.expressions.values().any(|edit| matches!(edit, Edit::Proved(_)))
    }

    pub fn compare(&mut self, operand: &syn::Expr, ty: Ty) {
        self.compared.extend(self.lasting.find(operand).map(|at| (at, ty)));
    }

    pub fn keep_comparisons(&mut self, is_at_risk: &dyn Fn(&Ty) -> bool) {
        self.compared.retain(|_, ty| is_at_risk(ty));
    }

    pub fn take_comparison(&mut self, operand: &syn::Expr) -> bool {
        self.compared.remove(&address(operand)).is_some()
    }

    pub fn add_label(&mut self, label: &syn::Lifetime, declared: Span) {
        self.labels.extend(self.lasting.find(label).map(|at| (at, declared)));
    }

    pub fn hygiene_of_label(&mut self, label: &syn::Lifetime) -> Option<Span> {
        self.labels.remove(&address(label))
    }

    /// Parses a macro's arguments once, so that edits can refer to them.
    pub fn arguments_of(&mut self, mac: &syn::Macro) -> syn::Result<Rc<MacroArgs>> {
        if let Some(known) = self.macros.get(&address(mac)) {
            return Ok(known.clone());
        }
        let args = Rc::new(MacroArgs::parse(mac)?);
        let Some(at) = self.lasting.find(mac) else { return Ok(args) };
        match &*args {
            MacroArgs::List(list) => list.iter().for_each(|arg| self.lasting.visit_expr(arg)),
            MacroArgs::Matches(matches) => {
                self.lasting.visit_pat(&matches.pattern);
                matches
                    .guard
                    .iter()
                    .chain([&matches.value])
                    .for_each(|arg| self.lasting.visit_expr(arg));
            }
        }
        self.macros.insert(at, args.clone());
        Ok(args)
    }

    pub fn take_arguments(&mut self, mac: &syn::Macro) -> Option<MacroArgs> {
        Rc::into_inner(self.macros.remove(&address(mac))?)
    }

    /// `new` is preferred among the constructors without arguments.
    pub fn offer_fresh(&mut self, constructor: &syn::Ident) {
        if self.fresh.is_none() || constructor == "new" {
            self.fresh = Some(constructor.clone());
        }
    }

    pub fn resolve(&mut self, finish: &dyn Fn(&Ty) -> Ty) {
        for edit in self.expressions.values_mut() {
            if let Edit::Suffix(ty) = edit {
                *ty = finish(ty);
            }
        }
        self.shared_readers.values_mut().flatten().for_each(|ty| *ty = finish(ty));
    }

    /// After an error, inference is incomplete, and wrong suffixes would only add more errors.
    pub fn forget_types(&mut self) {
        self.expressions.retain(|_, edit| !matches!(edit, Edit::Suffix(_)));
    }

    pub fn strengthened(&self) -> usize {
        self.expressions.values().filter(|edit| matches!(edit, Edit::SeqCst)).count()
    }

    pub fn part(&self, machine: MachineId) -> &PartField {
        self.parts
            .iter()
            .find(|part| part.machine == machine)
            .expect("every part is declared before it is used")
    }
}
