//! `cargo rg explain`. The tests check that each example fails with its code, and that its repair verifies.

use rg_core::Code;

use crate::output::{Exit, Failure, write_output};

/// Proved objects. Each example replaces one line of one of them.
pub const OBJECTS: [&str; 2] =
    [include_str!("../explanations/turnstile.rs"), include_str!("../explanations/locker.rs")];

struct Explanation {
    meaning: &'static str,
    /// A line of one of [`OBJECTS`], which is the repair.
    right: &'static str,
    wrong: &'static str,
    why: &'static str,
}

fn explanation(code: Code) -> Explanation {
    let (meaning, right, wrong, why) = match code {
        Code::Init => (
            "Each constructor must establish the invariants, with the spec in its initial state.",
            "Self { count: AtomicU64::new(0) }",
            "Self { count: AtomicU64::new(1) }",
            "The spec starts at 0, so the cell must too.",
        ),
        Code::Invariant => (
            "Each step must keep each invariant, knowing only the invariants and its own `require`s.",
            "trace(incremented(me));",
            "// no trace",
            "The cell changes, so the spec's state must change in the same step.",
        ),
        Code::Guarantee => (
            "Where an action is named, its `require`s must hold and the statement must write exactly what the action writes. A write to shared state with no action also fails.",
            "self.count.fetch_add(1, SeqCst)",
            "self.count.fetch_add(2, SeqCst)",
            "Other threads rely on steps of one, so the code must add one.",
        ),
        Code::Assertion => (
            "An `outline!` or a loop invariant must follow from what is known where it stands.",
            "outline!(could_return(me, self.get(), seen));",
            "outline!(seen > 0);",
            "Nothing says that anyone has counted yet. What is known is that the load saw the value.",
        ),
        Code::Stability => (
            "An assertion must stay true whatever steps other threads take.",
            "outline!(could_return(me, self.get(), seen));",
            "outline!(self.count == seen);",
            "Another thread can add one at once. Say something that no action undoes.",
        ),
        Code::Trace => (
            "An appended element must be allowed by the spec, and its threads must be distinct and pending with exactly its calls.",
            "require(pending(me, self.increment()));",
            "// no require",
            "Without the `require`, the acting thread might be in `get`, or done already.",
        ),
        Code::Return => (
            "A method must return the result that the trace gives it, or one that a read-only element allowed at some moment of the call.",
            "seen",
            "seen / 2",
            "Half the value was never the value.",
        ),
        Code::Panic => (
            "No overflow, bad index, failed `unwrap`, `assert!` or `unreachable!` may happen, and a ghost value must fit the type it is stored in. Mark a deliberate panic `#[may_panic]`.",
            "self.count = self.count.wrapping_add(1);",
            "self.count += 1;",
            "Ghost arithmetic is mathematical, so at the maximum the sum does not fit. `fetch_add` wraps; say so.",
        ),
        Code::Race => (
            "A thread may use a cell only while its `#[writer]` function, or for a read its `#[reader]` function, is true of that thread. While one thread is the writer, no other may be a writer or a reader.",
            "self.owner == Some(me)",
            "self.owner.is_some()",
            "That is true of every thread at once, so it excludes no one.",
        ),
        Code::Handle => (
            "A handle's invariant must hold where the handle is made, at the end of each `&mut self` method, and wherever a panic can expose it. A handle takes over its call's thread, so no step may follow it.",
            "taken.is_ok().then(|| Key { locker: self })",
            "taken.is_ok().then_some(Key { locker: self })",
            "`then_some` builds the key even when the lock was not taken, and dropping that key would unlock.",
        ),
        Code::Contract => (
            "A helper's `#[requires]` must hold at each call, and its `#[ensures]` at each return.",
            "#[ensures(result <= count)]",
            "#[ensures(result < count)]",
            "Half of zero is not less than zero.",
        ),
        Code::Lemma => (
            "A lemma must follow from the invariants and the lemmas before it. A repeated action must make its measure smaller in each round.",
            "implies(!self.locked, self.owner.is_none())",
            "implies(self.locked, self.owner.is_none())",
            "The invariant says the opposite.",
        ),
        Code::Vacuous => (
            "An action, element, constructor or assumption can never apply, so a proof about it says nothing.",
            "require(pending(me, self.increment()));",
            "require(pending(me, self.increment()) && self.count < 0);",
            "An unsigned number is never below zero.",
        ),
        Code::Unsupported => (
            "The verifier refuses what it does not understand. The language reference lists what it accepts.",
            "seen",
            "seen.pow(1)",
            "`pow` is not among the integer methods that it reads.",
        ),
        Code::Syntax => (
            "An annotation is malformed, or stands where it means nothing.",
            "#[action(add())]",
            "#[action(add)]",
            "An action is named with its arguments, even if it has none.",
        ),
        Code::Type => (
            "A name is unknown, or a type or a number of arguments is wrong.",
            "#[action(add())]",
            "#[action(ad())]",
            "The action's name is misspelt.",
        ),
        Code::Escape => (
            "Something would let unverified code reach the state, let two objects share it, or make an object without its constructor.",
            "count: AtomicU64,",
            "pub count: AtomicU64,",
            "Any code could write a public field.",
        ),
        Code::Limit => (
            "The input is past a limit on size or nesting. The language reference lists the limits.",
            "count: AtomicU64,",
            "count: AtomicU64, } struct Chain { next: Option<Chain>,",
            "A type that contains itself has no bounded size. Link nodes with `rg::Ref`.",
        ),
        Code::Solver => (
            "The solver failed or gave up, so there is neither a proof nor a countermodel. State a step of the argument with `outline!`, or raise the budget.",
            "#[rg::object]",
            "#[rg::object(budget = 1)]",
            "No query can be solved within so small a budget.",
        ),
    };
    Explanation { meaning, right, wrong, why }
}

pub fn run(name: Option<&str>) -> Result<Exit, Failure> {
    let Some(name) = name else {
        let lines = Code::ALL.map(|code| format!("[{code}] {}\n", explanation(code).meaning));
        return write_output(None, &lines.concat()).map(|()| Exit::Fine);
    };
    let Some(code) = Code::from_name(name.trim_matches(['[', ']'])) else {
        return Err(Failure::Usage(format!(
            "there is no code `{name}`; there is {}",
            Code::ALL.map(Code::name).join(", ")
        )));
    };
    let Explanation { meaning, right, wrong, why } = explanation(code);
    let object = OBJECTS.iter().find(|object| object.lines().any(|line| line.trim() == right));
    let failing: String = object.unwrap_or(&"").lines().map(|line| if line.trim() == right { line.replace(right, wrong) } else { line.to_owned() } + "\n").collect();
    let text = format!(
        "[{code}]\n\n{meaning}\n\nThis fails:\n\n```rust\n{failing}```\n\n{why} The repair:\n\n```diff\n- {wrong}\n+ {right}\n```\n"
    );
    write_output(None, &text).map(|()| Exit::Fine)
}
