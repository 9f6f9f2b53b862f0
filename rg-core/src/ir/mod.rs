//! The typed program that the prover and the explorer both read.
//!
//! Expressions are pure and their arithmetic is mathematical. Every effect, every way to panic
//! and every shared access is a statement. The IR holds no tokens, so threads can share it.

mod expr;
mod stmt;
mod ty;

pub use expr::{Expr, Op, Quantifier, StatusQuery};
pub use stmt::{
    ActionUse, Atomic, Block, Borrow, Candidates, Duty, Label, Panic, Stmt, StmtKind, Write,
    contains, walk, walk_mut,
};
pub use ty::{Adt, AdtId, CellKind, Field, Head, IntTy, Ty, Variant};

use rustc_hash::FxHashMap;

/// A place in the source: an index into [`crate::Spans`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MachineId(pub usize);

/// One `#[rg::object]` module.
#[derive(Debug, Default)]
pub struct Program {
    pub name: String,
    pub span: Span,
    /// An `#[rg::client]`: each method builds the object, and is all that can reach it.
    pub is_client: bool,
    pub adts: Vec<Adt>,
    /// The struct that holds the shared state.
    pub object: Ty,
    /// Names of the type parameters, indexed by [`Head::Opaque`].
    pub opaque: Vec<String>,
    /// The const parameters, indexed by [`Head::ConstParam`].
    pub const_params: Vec<(String, IntTy)>,
    /// Every type that some `Ref` points to.
    pub heaps: Vec<Ty>,
    /// The object's own spec and the spec of each part.
    pub machines: Vec<Machine>,
    pub spec: Option<MachineId>,
    pub invariants: Vec<Invariant>,
    /// The invariants of the parts' specs, which the parts' own proofs show.
    pub promises: Vec<Invariant>,
    pub lemmas: Vec<Lemma>,
    pub actions: Vec<Function>,
    /// The actions that the front end wrote, for cells and mutexes. Each use must keep the invariants.
    pub implicit_actions: Vec<usize>,
    pub views: Vec<View>,
    pub constructors: Vec<Function>,
    pub methods: Vec<Method>,
    /// The private functions that are known by a contract.
    pub helpers: Vec<Method>,
    /// For each type of handle, a method that does nothing but show its invariant stable.
    pub handles: Vec<Method>,
    pub trusted: Vec<Trust>,
    /// How many memory orderings the erased code raises to `SeqCst`.
    pub strengthened: usize,
    /// The resource limit of one query.
    pub budget: u32,
    /// Only for inference: the statements before which an annotation might go.
    pub points: Vec<Span>,
    /// How the clauses of formulas were written.
    pub texts: FxHashMap<Span, String>,
}

#[derive(Clone, Debug, Default)]
pub struct Function {
    pub name: String,
    pub span: Span,
    pub locals: Vec<Local>,
    pub params: Vec<LocalId>,
    pub result: Ty,
    pub body: Block,
}

#[derive(Clone, Debug)]
pub struct Local {
    /// `None` for a temporary.
    pub name: Option<String>,
    pub ty: Ty,
    pub ghost: bool,
}

/// A function that code outside the module can call on the object.
#[derive(Debug)]
pub struct Method {
    pub function: Function,
    /// The method of the spec that it implements.
    pub implements: Option<usize>,
    pub caller: Caller,
    /// Whether a handle in its result borrows from its receiver.
    pub lends_receiver: bool,
}

/// Who runs a function, and what it has to start with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caller {
    /// A new thread with no object: in a function without `self`, or a method of plain data.
    Outsider,
    /// A new thread with the object.
    Client,
    /// A handle is the first parameter.
    Handle(Passing),
    /// The first thread of a client. The local counts those that it has spawned and not joined.
    Main { running: LocalId },
    /// A thread in the middle of some call, perhaps with private nodes.
    Helper { has_object: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// `&self`: a new thread runs, while the handle's own stands still.
    Shared,
    /// `&mut self`: the handle's thread runs, and keeps the handle.
    Exclusive,
    /// `self`, or `Drop`: the handle's thread runs, and uses the handle up.
    Owned,
}

impl Method {
    pub fn has_object(&self) -> bool {
        !matches!(self.caller, Caller::Outsider | Caller::Helper { has_object: false })
    }
}

/// Follows from the invariants and the earlier lemmas, in any one state.
#[derive(Debug)]
pub struct Lemma {
    pub claim: Invariant,
    pub kind: LemmaKind,
}

#[derive(Debug)]
pub enum LemmaKind {
    /// The user's, which proofs then use. It may assume itself wherever the measure is smaller, and not negative.
    Stated { measure: Option<Expr> },
    /// That a cell's writer excludes every other thread.
    Exclusion,
}

/// Holds for all values of the function's parameters.
#[derive(Debug)]
pub struct Invariant {
    pub function: Function,
    pub formula: Expr,
}

/// A spec with its generic arguments filled in.
#[derive(Debug, Default)]
pub struct Machine {
    pub name: String,
    /// `None` for the object's own spec.
    pub part: Option<Part>,
    pub state: Vec<Field>,
    /// Assigns every field of the state.
    pub initial: Function,
    pub methods: Vec<Signature>,
    pub elements: Vec<Element>,
}

#[derive(Clone, Debug)]
pub struct Part {
    pub name: String,
    pub span: Span,
    /// The part's type as written, for reports.
    pub written: String,
    /// The length, if the field is an array of parts.
    pub len: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: String,
    pub params: Vec<Ty>,
    pub result: Ty,
}

#[derive(Debug)]
pub struct Element {
    pub function: Function,
    pub read_only: bool,
    /// Its one call takes a step, and stays pending.
    pub is_partial: bool,
    /// The method of each operation, in order.
    pub methods: Vec<usize>,
}

/// Ghost code that runs with an element of a part, and takes the element's parameters.
#[derive(Debug)]
pub struct View {
    pub machine: MachineId,
    pub element: usize,
    pub function: Function,
}

/// Something that a proof does not show.
#[derive(Clone, Debug)]
pub struct Trust {
    pub kind: TrustKind,
    pub span: Span,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrustKind {
    Assume,
    MayPanic,
    Orderings,
    Clone,
    Mutex,
}

impl Function {
    pub fn param_types(&self) -> Vec<Ty> {
        self.params.iter().map(|param| self.locals[param.0].ty.clone()).collect()
    }
}

impl Program {
    /// The field types of each variant of a tuple, struct or enum.
    pub fn variants(&self, ty: &Ty) -> Vec<Vec<Ty>> {
        ty.variants(&self.adts)
    }

    /// The declared fields of a struct.
    pub fn fields(&self, ty: &Ty) -> &[Field] {
        match ty.head {
            Head::Adt(id) => self.adts[id.0].variants.first().map_or(&[], |only| &only.fields),
            _ => &[],
        }
    }

    /// The index in `heaps` of the nodes that a `Ref` type points to.
    pub fn heap_of(&self, pointer: &Ty) -> usize {
        let heap = self.heaps.iter().position(|node| *node == pointer.args[0]);
        heap.expect("the front end lists every node type")
    }

    /// Whether a value of the type holds, without following pointers, a type that `wanted` picks.
    pub fn holds(&self, ty: &Ty, wanted: &dyn Fn(&Ty) -> bool) -> bool {
        ty.holds(&self.adts, wanted)
    }

    pub fn holds_ref(&self, ty: &Ty) -> bool {
        self.holds(ty, &|inner| inner.head == Head::Ref)
    }

    pub fn view_of(&self, machine: MachineId, element: usize) -> Option<&View> {
        self.views.iter().find(|view| view.machine == machine && view.element == element)
    }

    pub fn parts(&self) -> impl Iterator<Item = (MachineId, &Machine, &Part)> {
        let numbered = self.machines.iter().enumerate();
        numbered.filter_map(|(id, machine)| Some((MachineId(id), machine, machine.part.as_ref()?)))
    }

    pub fn is_handle(&self, ty: &Ty) -> bool {
        matches!(ty.head, Head::Adt(id) if self.adts[id.0].is_handle)
    }

    /// Every function that is proved as a method.
    pub fn all_methods(&self) -> impl Iterator<Item = &Method> {
        self.methods.iter().chain(&self.helpers).chain(&self.handles)
    }

    /// The functions that run.
    pub fn real_functions(&self) -> impl Iterator<Item = &Function> {
        self.constructors.iter().chain(self.all_methods().map(|method| &method.function))
    }

    /// The invariants and the lemmas.
    fn formulas(&self) -> impl Iterator<Item = &Invariant> {
        self.invariants
            .iter()
            .chain(&self.promises)
            .chain(self.lemmas.iter().map(|lemma| &lemma.claim))
    }

    /// Visits the statements of the block, and of every helper that it can call.
    pub fn walk_through_calls<'p>(&'p self, block: &'p [Stmt], visit: &mut dyn FnMut(&'p Stmt)) {
        let (mut work, mut seen) = (vec![block], Vec::new());
        while let Some(block) = work.pop() {
            walk(block, &mut |stmt| {
                visit(stmt);
                if let StmtKind::Call { helper, .. } = stmt.kind
                    && !seen.contains(&helper)
                {
                    seen.push(helper);
                    work.push(&self.helpers[helper].function.body);
                }
            });
        }
    }

    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        let specs = self.machines.iter().flat_map(|machine| {
            machine.elements.iter().map(|element| &element.function).chain([&machine.initial])
        });
        self.real_functions()
            .chain(&self.actions)
            .chain(self.views.iter().map(|view| &view.function))
            .chain(self.formulas().map(|invariant| &invariant.function))
            .chain(specs)
    }

    /// Visits every expression and subexpression.
    pub fn each_expr(&self, visit: &mut dyn FnMut(&Expr)) {
        for function in self.functions() {
            walk(&function.body, &mut |stmt| stmt.exprs().iter().for_each(|e| e.walk(visit)));
        }
        self.formulas().for_each(|invariant| invariant.formula.walk(visit));
        for lemma in &self.lemmas {
            if let LemmaKind::Stated { measure: Some(measure) } = &lemma.kind {
                measure.walk(visit);
            }
        }
    }
}
