//! Keeps prophecies from being circular: what resolves one must not depend on any.
//!
//! Then the resolutions of a run can be computed from its real steps alone, and each prophecy can be
//! read as having held them from the start.

use std::collections::BTreeSet;

use super::Front;
use crate::ir::{
    ActionUse, AdtId, Expr, Function, Head, LocalId, Op, Program, Span, Stmt, StmtKind, Ty,
};
use crate::{Code, Error};

/// Something whose value may depend on a prophecy.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tainted {
    Field(Option<usize>, usize),
    /// By the address of the function.
    Local(usize, LocalId),
    /// How often the action runs.
    Runs(usize),
}

struct Flow<'p> {
    program: &'p Program,
    makes_threads: bool,
    tainted: BTreeSet<Tainted>,
    /// The fields to which the action being followed has given a dependent value. Real state is
    /// known to agree with the real code only once the action is over.
    provisional: BTreeSet<Tainted>,
    circular: BTreeSet<Span>,
}

fn local(function: &Function, local: LocalId) -> Tainted {
    Tainted::Local(std::ptr::from_ref(function).addr(), local)
}

impl Front<'_> {
    pub(super) fn has_prophecies(&self) -> bool {
        let mut fields = self
            .program
            .adts
            .iter()
            .flat_map(|adt| &adt.variants)
            .flat_map(|variant| &variant.fields);
        fields.any(|field| field.ty.head == Head::Adt(AdtId::PROPHECY))
    }

    pub(super) fn check_prophecies(&mut self) {
        if !self.has_prophecies() {
            return;
        }
        let program = &self.program;
        let mut flow = Flow {
            program,
            makes_threads: self.makes_threads,
            tainted: BTreeSet::new(),
            provisional: BTreeSet::new(),
            circular: BTreeSet::new(),
        };
        loop {
            let count = flow.tainted.len();
            for (index, action) in program.actions.iter().enumerate() {
                flow.block(action, &action.body, flow.tainted.contains(&Tainted::Runs(index)));
                flow.provisional.clear();
            }
            // When a part's element fires is the part's secret, and may depend on its own future.
            program
                .views
                .iter()
                .for_each(|view| flow.block(&view.function, &view.function.body, true));
            flow.provisional.clear();
            program
                .real_functions()
                .for_each(|function| flow.block(function, &function.body, false));
            if flow.tainted.len() == count {
                break;
            }
        }
        let message = "this resolution may depend on a prophecy, which would be circular; resolve with what the real code sees, and not with a status, the model, or ghost state that a prophecy steers";
        self.errors.extend(
            flow.circular
                .iter()
                .map(|span| Error::at(Code::Unsupported, self.spans.get(*span), message)),
        );
    }
}

impl Flow<'_> {
    fn root(&self, function: &Function, place: &Expr) -> Option<Tainted> {
        let root = place.root();
        match root.op {
            Op::Local(id) => Some(local(function, id)),
            Op::ObjectField(field) => Some(Tainted::Field(None, field)),
            Op::NodeField(field) => {
                Some(Tainted::Field(Some(self.program.heap_of(&root.args[0].ty)), field))
            }
            _ => None,
        }
    }

    fn has_ghost_state(&self, ty: &Ty) -> bool {
        self.program.holds(ty, &|inner| self.program.fields(inner).iter().any(|field| field.ghost))
    }

    /// Whether the node or an index on the way to the place is tainted.
    fn is_steered(&self, function: &Function, place: &Expr) -> bool {
        match place.op {
            Op::Project { .. } | Op::Index | Op::Lookup | Op::Contents => {
                self.is_steered(function, &place.args[0])
                    || place.args[1..].iter().any(|key| self.depends(function, key))
            }
            _ => place.args.iter().any(|node| self.depends(function, node)),
        }
    }

    fn depends(&self, function: &Function, expr: &Expr) -> bool {
        let is_prophecy = |ty: &Ty| ty.head == Head::Adt(AdtId::PROPHECY);
        let is_shared = matches!(expr.root().op, Op::ObjectField(_) | Op::NodeField(_));
        match &expr.op {
            Op::Object => false,
            Op::Me | Op::Lender => self.makes_threads,
            Op::Contents if is_shared => {
                self.is_steered(function, expr)
                    || self
                        .root(function, expr)
                        .is_some_and(|root| self.provisional.contains(&root))
            }
            Op::Project { field: 1, .. } if is_shared && is_prophecy(&expr.args[0].ty) => {
                self.is_steered(function, expr)
            }
            Op::Status(..) | Op::Model(..) | Op::Private | Op::Quantify(..) | Op::Instance => true,
            _ if self.program.holds(&expr.ty, &is_prophecy) && !matches!(expr.op, Op::Make(_)) => {
                true
            }
            // What a handle or a contract brings along is not followed.
            Op::Local(id) if function.params.contains(id) && self.has_ghost_state(&expr.ty) => true,
            Op::Local(_) | Op::ObjectField(_) | Op::NodeField(_)
                if self.root(function, expr).is_some_and(|root| self.tainted.contains(&root)) =>
            {
                true
            }
            _ => expr.args.iter().any(|arg| self.depends(function, arg)),
        }
    }

    /// The ghost fields of a new node or object get what its literal gave them.
    fn create(&mut self, function: &Function, heap: Option<usize>, value: &Expr) {
        for (index, field) in self.program.fields(&value.ty).iter().enumerate() {
            let given = if value.op == Op::Make(0) { &value.args[index] } else { value };
            if (field.ghost || self.has_ghost_state(&field.ty.instantiate(&value.ty.args)))
                && self.depends(function, given)
            {
                self.tainted.insert(Tainted::Field(heap, index));
            }
        }
    }

    fn perform(&mut self, function: &Function, site: &ActionUse, is_steered: bool) {
        let action = &self.program.actions[site.action];
        self.tainted.extend(is_steered.then_some(Tainted::Runs(site.action)));
        for (arg, param) in site.args.iter().zip(&action.params) {
            if self.depends(function, arg) {
                self.tainted.insert(local(action, *param));
            }
        }
    }

    /// `is_steered` says whether a prophecy may decide if the block runs.
    fn block(&mut self, function: &Function, block: &[Stmt], is_steered: bool) {
        for stmt in block {
            let mut nested = is_steered;
            match &stmt.kind {
                StmtKind::Assign { place, value }
                    if is_steered
                        || self.depends(function, value)
                        || self.is_steered(function, place) =>
                {
                    let root = self.root(function, place);
                    self.tainted.extend(root);
                    self.provisional.extend(root.filter(|_| place.is_in_atomic()));
                }
                StmtKind::Resolve(place, value)
                    if is_steered
                        || self.depends(function, value)
                        || self.is_steered(function, place) =>
                {
                    self.circular.insert(stmt.span);
                }
                StmtKind::If { condition, .. } => nested |= self.depends(function, condition),
                StmtKind::Ghost(_) | StmtKind::ForEachNode { .. } => nested = true,
                StmtKind::Perform(site) => self.perform(function, site, is_steered),
                StmtKind::Atomic(atomic) => {
                    atomic.action.iter().for_each(|site| self.perform(function, site, is_steered))
                }
                StmtKind::Alloc { target, node } => self.create(
                    function,
                    Some(self.program.heap_of(&function.locals[target.0].ty)),
                    node,
                ),
                StmtKind::Install(object) | StmtKind::Return(object)
                    if object.ty == self.program.object =>
                {
                    self.create(function, None, object)
                }
                _ => {}
            }
            stmt.blocks().into_iter().for_each(|inner| self.block(function, inner, nested));
        }
    }
}
