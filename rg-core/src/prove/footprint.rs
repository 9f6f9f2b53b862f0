//! The slots of the state, the list of steps, and which slots each step may write.

use std::collections::BTreeSet;

use super::StepName;
use crate::ir::{
    self, Element, Expr, Function, Head, MachineId, Op, Program, StatusQuery, StmtKind,
};
use crate::logic::Vocabulary;

/// One separately changing piece of the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    Object(usize),
    /// A field of every node in a heap.
    Node {
        heap: usize,
        field: usize,
    },
    Model(MachineId, usize),
    /// Which nodes of a heap are published.
    Published(usize),
    /// Which nodes of a heap the acting thread allocated.
    Own(usize),
    /// Each thread's current call, if any.
    Call(MachineId),
    /// Whether each thread's call is done, and with what result.
    Outcome(MachineId),
    /// The results that hindsight allows each call of this method.
    Could(usize),
    /// The threads that this call has given to handles.
    Released,
    /// Whether this call has lent a cell, in this way or a stronger one.
    Lent(ir::Borrow),
}

pub type Slots = BTreeSet<Slot>;

/// A kind of change to the state. Every proof rule ranges over the same list of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Action(usize),
    Call(MachineId, usize),
    Return(MachineId, usize),
    /// An element of a part, with its view.
    Element(MachineId, usize),
    /// One thread takes over the shares of another.
    Join,
}

pub struct Footprints {
    pub steps: Vec<(Step, Slots)>,
    /// What some step writes, and so what other threads can change.
    pub shared: Slots,
    /// What some step or some write to a private node changes.
    pub changing: Slots,
    /// Whether a step may complete the call of a thread that takes no part in it.
    pub helps: bool,
    /// The methods of the spec that some read-only element of one operation names.
    pub hindsight: Vec<usize>,
    /// Whether annotations speak of `could_return`; if not, only returns need it.
    pub mentions_could: bool,
    /// What a join changes: the shares of a client's parts, or of an object's own spec.
    pub shares: Vec<Slot>,
    pub vocabulary: Vocabulary,
}

impl Footprints {
    pub fn new(program: &Program) -> Footprints {
        let own_elements = program.spec.map_or(&[][..], |spec| &program.machines[spec.0].elements);
        let witnesses = own_elements.iter().filter(|element| allows_hindsight(element));
        let mut hindsight: BTreeSet<usize> = witnesses.map(|element| element.methods[0]).collect();
        // Hindsight could end such a call before a step that it has since taken.
        for element in own_elements.iter().filter(|element| element.is_partial) {
            hindsight.remove(&element.methods[0]);
        }
        let mut mentions_could = false;
        program.each_expr(&mut |expr| {
            mentions_could |= matches!(expr.op, Op::Status(_, StatusQuery::CouldReturn(_)));
        });

        let mut steps: Vec<Step> = (0..program.actions.len()).map(Step::Action).collect();
        for (index, machine) in program.machines.iter().enumerate() {
            let id = MachineId(index);
            let methods = 0..machine.methods.len();
            steps.extend(
                methods.flat_map(|method| [Step::Call(id, method), Step::Return(id, method)]),
            );
            if machine.part.is_some() {
                steps.extend((0..machine.elements.len()).map(|element| Step::Element(id, element)));
            }
        }
        let joined = (0..program.machines.len())
            .map(MachineId)
            .filter(|id| program.is_client || Some(*id) == program.spec);
        let shares: Vec<Slot> =
            joined.flat_map(|id| super::shares::shares_of(program, id)).collect();
        let could = || hindsight.iter().map(|method| Slot::Could(*method));
        let with_writes =
            |step: Step| (step, writes(program, step).into_iter().chain(could()).collect());
        let mut steps: Vec<(Step, Slots)> = steps.into_iter().map(with_writes).collect();
        steps.extend(
            (!shares.is_empty())
                .then(|| (Step::Join, shares.iter().copied().chain(could()).collect())),
        );

        let shared: Slots = steps.iter().flat_map(|(_, slots)| slots).copied().collect();
        let mut changing = shared.clone();
        changing.extend(
            (0..program.heaps.len()).flat_map(|heap| [Slot::Own(heap), Slot::Published(heap)]),
        );
        for function in program.real_functions() {
            changing.extend(real_writes(program, &function.body));
        }
        let hindsight = hindsight.into_iter().collect();
        Footprints {
            steps,
            shared,
            changing,
            helps: helps(program),
            hindsight,
            mentions_could,
            shares,
            vocabulary: Vocabulary::of(program),
        }
    }

    pub fn writes(&self, step: Step) -> &Slots {
        &self.steps.iter().find(|(listed, _)| *listed == step).expect("every step is listed").1
    }
}

pub fn allows_hindsight(element: &Element) -> bool {
    element.read_only && element.methods.len() == 1 && !element.is_partial
}

/// The slot that an expression reads directly, if any.
pub fn slot_of(program: &Program, expr: &Expr) -> Option<Slot> {
    match expr.op {
        Op::ObjectField(field) => Some(Slot::Object(field)),
        Op::NodeField(field) => Some(Slot::Node { heap: program.heap_of(&expr.args[0].ty), field }),
        Op::Model(machine, field) => Some(Slot::Model(machine, field)),
        _ => None,
    }
}

/// Adds every slot on which the value of the expression can depend.
pub fn add_reads(program: &Program, function: &Function, expr: &Expr, slots: &mut Slots) {
    expr.walk(&mut |expr| match &expr.op {
        Op::Private => {
            let heap = program.heap_of(&expr.args[0].ty);
            slots.extend([Slot::Own(heap), Slot::Published(heap)]);
        }
        Op::Quantify(_, locals)
            if locals.iter().any(|l| program.holds_ref(&function.locals[l.0].ty)) =>
        {
            slots.extend((0..program.heaps.len()).map(Slot::Published));
        }
        Op::Status(machine, query) => {
            slots.extend([Slot::Call(*machine), Slot::Outcome(*machine)]);
            if let StatusQuery::CouldReturn(method) = query {
                slots.insert(Slot::Could(*method));
            }
        }
        _ => slots.extend(slot_of(program, expr)),
    });
}

/// The slots that the atomic operations of a block write.
pub fn real_writes(program: &Program, block: &[ir::Stmt]) -> Slots {
    let mut slots = Slots::new();
    program.walk_through_calls(block, &mut |stmt| match &stmt.kind {
        StmtKind::Atomic(atomic) if atomic.write.is_some() => {
            slots.extend(slot_of(program, atomic.place.root()));
        }
        _ => {}
    });
    slots
}

fn writes(program: &Program, step: Step) -> Slots {
    let mut slots = Slots::new();
    match step {
        Step::Action(action) => add_writes(program, &program.actions[action], &mut slots),
        Step::Call(machine, _) | Step::Return(machine, _) => {
            slots.extend([Slot::Call(machine), Slot::Outcome(machine)]);
        }
        Step::Join => {}
        Step::Element(machine, element) => {
            slots.insert(Slot::Outcome(machine));
            add_writes(
                program,
                &program.machines[machine.0].elements[element].function,
                &mut slots,
            );
            if let Some(view) = program.view_of(machine, element) {
                add_writes(program, &view.function, &mut slots);
            }
        }
    }
    slots
}

fn add_writes(program: &Program, command: &Function, slots: &mut Slots) {
    ir::walk(&command.body, &mut |stmt| match (&stmt.kind, program.spec) {
        (StmtKind::Assign { place, .. } | StmtKind::Resolve(place, _), _) => {
            let Some(slot) = slot_of(program, place.root()) else { return };
            slots.insert(slot);
            if program.holds_ref(&place.root().ty) {
                slots.extend((0..program.heaps.len()).map(Slot::Published));
            }
        }
        (StmtKind::Trace { element, .. }, Some(spec)) => {
            slots.insert(Slot::Outcome(spec));
            add_writes(program, &program.machines[spec.0].elements[*element].function, slots);
        }
        _ => {}
    });
}

/// For each operation of an element, the position of the parameter that is its thread.
fn thread_positions(element: &Function) -> Vec<Option<usize>> {
    let threads = element.body.iter().filter_map(|stmt| match &stmt.kind {
        StmtKind::Operation { thread, .. } => Some(thread),
        _ => None,
    });
    threads.map(|thread| element.params.iter().position(|p| thread.op == Op::Local(*p))).collect()
}

/// Errs toward `true`. Parameters of ghost functions are never assigned.
fn helps(program: &Program) -> bool {
    let Some(spec) = program.spec else { return false };
    let traces_only = |command: &Function, involved: &[Op]| {
        let mut only = true;
        ir::walk(&command.body, &mut |stmt| {
            if let StmtKind::Trace { element, args } = &stmt.kind {
                let threads =
                    thread_positions(&program.machines[spec.0].elements[*element].function);
                only &=
                    threads.iter().all(|at| at.is_some_and(|at| involved.contains(&args[at].op)));
            }
        });
        only
    };
    let view_is_direct = |view: &ir::View| {
        let element = &program.machines[view.machine.0].elements[view.element];
        let positions = thread_positions(&element.function).into_iter().flatten();
        let involved: Vec<Op> = positions.map(|at| Op::Local(view.function.params[at])).collect();
        traces_only(&view.function, if element.is_partial { &[] } else { &involved })
    };
    !(program.actions.iter().all(|action| traces_only(action, &[Op::Me]))
        && program.views.iter().all(view_is_direct))
}

/// The declaration of the field that a slot holds, with the type instantiated.
pub fn field_of(program: &Program, slot: Slot) -> Option<ir::Field> {
    let (owner, index) = match slot {
        Slot::Object(field) => (&program.object, field),
        Slot::Node { heap, field } => (&program.heaps[heap], field),
        Slot::Model(machine, field) => {
            return Some(program.machines[machine.0].state[field].clone());
        }
        _ => return None,
    };
    let field = &program.fields(owner)[index];
    Some(ir::Field { ty: field.ty.instantiate(&owner.args), ..field.clone() })
}

pub fn node_slots(program: &Program, heap: usize) -> impl Iterator<Item = Slot> + use<> {
    (0..program.fields(&program.heaps[heap]).len()).map(move |field| Slot::Node { heap, field })
}

pub fn holds_atomic(program: &Program, ty: &ir::Ty) -> bool {
    program.holds(ty, &|inner| inner.head == Head::Atomic)
}

/// Whether no part of the field, however deep, is atomic or ghost.
pub fn is_immutable(program: &Program, field: &ir::Field) -> bool {
    let has_ghost_field = |ty: &ir::Ty| program.fields(ty).iter().any(|inner| inner.ghost);
    !field.ghost && !holds_atomic(program, &field.ty) && !program.holds(&field.ty, &has_ghost_field)
}

impl Step {
    pub fn name(self, program: &Program) -> StepName {
        let named = |name: String, phrase: String, span| StepName { name, phrase, span };
        match self {
            Step::Action(action) => {
                let Function { name, span, .. } = &program.actions[action];
                let is_implicit = program.implicit_actions.contains(&action);
                named(
                    name.clone(),
                    if is_implicit { name.clone() } else { format!("action `{name}`") },
                    *span,
                )
            }
            Step::Call(machine, method) | Step::Return(machine, method) => {
                let machine = &program.machines[machine.0];
                let mut name = machine.methods[method].name.clone();
                let implementation = program.methods.iter().find(|m| m.implements == Some(method));
                let mut span = implementation.map_or(program.span, |method| method.function.span);
                if let Some(part) = &machine.part {
                    (name, span) = (format!("{}.{name}", part.name), part.span);
                }
                match self {
                    Step::Call(..) => {
                        named(format!("call {name}"), format!("a call of `{name}`"), span)
                    }
                    _ => named(format!("return {name}"), format!("a return from `{name}`"), span),
                }
            }
            Step::Join => named("join".into(), "a join".into(), program.span),
            Step::Element(id, element) => {
                let machine = &program.machines[id.0];
                let part = machine.part.as_ref().expect("only a part's elements are steps");
                let name = format!("{}.{}", part.name, machine.elements[element].function.name);
                let span =
                    program.view_of(id, element).map_or(part.span, |view| view.function.span);
                named(name.clone(), format!("element `{name}`"), span)
            }
        }
    }
}
