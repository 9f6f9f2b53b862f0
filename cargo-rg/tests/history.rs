//! `cargo rg history`, and the recorder.

mod common;

use std::sync::Mutex;
use std::thread;

use common::{Run, Sandbox, example, repository};
use rg::record::Recorder;
use rg::spec::{Queue, Set, Stack as _, SynchronousQueue};
use rg_examples::elimination_stack::{Stack, elimination_stack::EliminationStack};
use rg_examples::exchanger::{Exchange, exchanger::Exchanger};
use rg_examples::herlihy_wing_queue::{OneUseQueue, herlihy_wing_queue::HerlihyWingQueue};
use rg_examples::rdcss::{DoubleCompare, rdcss::Rdcss};

fn judge(spec: &str, history: &str, extra: &[&str]) -> Run {
    let sandbox = Sandbox::with("h.jsonl", history);
    ["exchanger", "central_stack", "elimination_stack", "herlihy_wing_queue", "rdcss"]
        .iter()
        .for_each(|name| sandbox.write(&format!("{name}.rs"), example(name)));
    sandbox.write("register.rs", "use rg::spec::Register;");
    sandbox.rg(&[&["history", spec, "h.jsonl"], extra].concat())
}

/// Events in short: `1 write 5` is a call, and `1 = null` a return.
fn events(short: &str) -> String {
    let event = |short: &str| match short.split_whitespace().collect::<Vec<_>>()[..] {
        [thread, "=", result] => format!("{{\"thread\": {thread}, \"return\": {result}}}\n"),
        [thread, method, ref args @ ..] => format!(
            "{{\"thread\": {thread}, \"call\": \"{method}\", \"args\": [{}]}}\n",
            args.join(", ")
        ),
        _ => panic!("{short}"),
    };
    short.split(';').map(event).collect()
}

#[test]
fn a_witness_or_the_shortest_failing_prefix() {
    judge("register.rs", &events("1 write 5; 2 read; 2 = 5; 1 = null"), &[])
        .expect(0, "written(thread 1, 5)");
    let stale = events("1 write 5; 1 = null; 2 read; 2 = null; 1 read; 1 = 5");
    judge("register.rs", &stale, &[])
        .expect(1, "prefix ends at line 4")
        .expect(1, "give it `Some(5)`");
    // Until the `cas` reports failure, it could explain the read.
    judge("register.rs", &events("1 write 1; 1 = null; 1 cas 1 2; 2 read; 2 = 2; 1 = false"), &[])
        .expect(1, "prefix ends at line 6");
    judge("register.rs", "", &[]).expect(0, "linearizable");
}

#[test]
fn a_call_that_never_returns_may_or_may_not_take_effect() {
    judge("register.rs", &events("1 write 5; 2 read; 2 = null; 2 read; 2 = 5"), &[])
        .expect(0, "pending");
    judge("register.rs", &events("1 write 5; 2 read; 2 = 5; 2 read; 2 = null"), &[])
        .expect(1, "line 5");
}

#[test]
fn an_element_of_two_calls_needs_them_to_overlap() {
    judge(
        "exchanger.rs",
        &events(r#"1 exchange 3; 2 exchange 4; 1 = {"Ok":4}; 2 = {"Ok":3}"#),
        &[],
    )
    .expect(0, "swap(");
    judge("exchanger.rs", &events(r#"1 exchange 3; 2 exchange 4; 1 = {"Ok":4}"#), &[])
        .expect(0, "swap(");
    judge(
        "exchanger.rs",
        &events(r#"1 exchange 3; 1 = {"Ok":4}; 2 exchange 4; 2 = {"Ok":3}"#),
        &[],
    )
    .expect(1, "line 2");
}

#[test]
fn nested_options_and_const_parameters() {
    judge(
        "central_stack.rs",
        &events("1 try_pop; 1 = null; 1 try_push 1; 1 = true; 1 try_pop; 1 = 1"),
        &[],
    )
    .expect(0, "popped");
    let full = events(r#"1 try_enqueue 1; 1 = {"Ok":null}; 1 try_enqueue 2; 1 = {"Err":2}"#);
    judge("rg::spec::BoundedQueue", &full, &["--const=1"]).expect(0, "full");
    judge("rg::spec::BoundedQueue", &full, &["--const=2"]).expect(1, "line 4");
    judge("rg::spec::BoundedQueue", &full, &[]).expect(2, "--const");
}

#[test]
fn loose_formatting_is_accepted_and_a_malformed_line_is_named() {
    let loose = "\u{feff}{\"thread\": \"a\", \"call\": \"read\", \"at\": 3}\r\n\r\n {\"return\": null, \"thread\": \"a\"}\r\n";
    judge("register.rs", loose, &[]).expect(0, "lines 1-3");
    let malformed = [
        ("{".to_owned(), "line 1: not JSON"),
        ("[".repeat(100_000), "line 1: not JSON"),
        ("\n{\"call\": \"read\"}".to_owned(), "line 2: an event needs a \"thread\""),
        (events("1 red"), "no method \"red\""),
        (events("1 cas 1"), "a list of 2 values"),
        (events("1 = 3"), "it is in no call"),
        (events("1 read; 1 read"), "line 2: thread 1 calls again"),
        (events("1 cas 1 2; 1 = 7"), "line 2: the result of `cas` cannot be 7"),
    ];
    for (history, cause) in malformed {
        judge("register.rs", &history, &[]).expect(2, cause);
    }
}

#[test]
fn either_verdict_is_drawn_and_values_stay_text() {
    for (result, code) in [("\"<script>\"", 0), ("null", 1)] {
        let run = judge(
            "register.rs",
            &events(&format!("1 write \"<script>\"; 1 = null; 2 read; 2 = {result}")),
            &["--format=html"],
        );
        assert!(!run.expect(code, "class=\"timeline\"").out.contains("<script>"));
    }
}

/// Tries every order of a register's completed calls.
fn has_an_order(calls: &[(usize, usize, bool, u8)], value: u8) -> bool {
    calls.is_empty()
        || (0..calls.len()).any(|index| {
            let ((start, _, is_write, seen), rest) =
                (calls[index], [&calls[..index], &calls[index + 1..]].concat());
            rest.iter().all(|other| other.1 > start)
                && (is_write || seen == value)
                && has_an_order(&rest, seen)
        })
}

#[test]
fn random_histories_get_the_verdict_of_brute_force() {
    let (mut rng, mut verdicts) = (fastrand::Rng::with_seed(3), [0, 0]);
    for _ in 0..120 {
        let mut times: Vec<usize> = (0..12).collect();
        rng.shuffle(&mut times);
        let calls: Vec<_> = times
            .chunks(2)
            .map(|pair| (pair[0].min(pair[1]), pair[0].max(pair[1]), rng.bool(), rng.u8(0..3)))
            .collect();
        let event = |time: usize| {
            calls.iter().enumerate().find_map(|(thread, &(start, end, is_write, value))| {
                match is_write {
                    true if time == start => Some(format!("{thread} write {value}")),
                    false if time == start => Some(format!("{thread} read")),
                    _ => (time == end).then(|| {
                        format!(
                            "{thread} = {}",
                            if is_write { "null".into() } else { value.to_string() }
                        )
                    }),
                }
            })
        };
        let history = events(&format!(
            "9 write 0; 9 = null; {}",
            (0..12).filter_map(event).collect::<Vec<_>>().join(";")
        ));
        let expected = usize::from(!has_an_order(&calls, 0));
        judge("rg::spec::Register", &history, &[]).expect(expected as i32, "linearizable");
        verdicts[expected] += 1;
    }
    assert!(verdicts.iter().all(|count| *count > 20), "{verdicts:?}");
}

#[test]
fn the_etcd_histories_get_their_known_verdicts() {
    let Ok(files) = std::fs::read_dir(repository().join("../shared/histories")) else {
        return eprintln!("skipped: ../shared/histories is absent");
    };
    for file in files.map(|entry| entry.unwrap().path().display().to_string()) {
        Sandbox::new()
            .rg(&["history", "rg::spec::Register", &file])
            .expect(i32::from(file.ends_with(".bad.jsonl")), "linearizable");
    }
}

/// Three threads each run `call` on distinct numbers.
fn record(calls: u64, call: impl Fn(&Recorder, u64) + Sync) -> String {
    let (recorder, start) = (Recorder::new(), std::sync::Barrier::new(3));
    thread::scope(|scope| {
        for first in [0, calls, 2 * calls] {
            let (recorder, start, call) = (&recorder, &start, &call);
            scope.spawn(move || {
                start.wait();
                (first..first + calls).for_each(|number| call(recorder, number));
            });
        }
    });
    recorder.finish().unwrap()
}

#[test]
fn histories_of_the_compiled_examples_pass() {
    let exchanger = Exchanger::new();
    let mut swaps = std::iter::repeat_with(|| {
        record(200, |recorder, n| _ = recorder.call("exchange", (n,), || exchanger.exchange(n)))
    });
    judge("exchanger.rs", &swaps.find(|history| history.contains("Ok")).unwrap(), &[])
        .expect(0, "swap(");

    let stack = EliminationStack::new();
    let history = record(100, |recorder, n| {
        recorder.call("push", (n,), || stack.push(n));
        recorder.call("pop", (), || stack.pop());
    });
    judge("elimination_stack.rs", &history, &[]).expect(0, "popped");

    let queues: [&(dyn Queue<u64> + Sync); 2] = [
        &rg_examples::ms_queue::ms_queue::MsQueue::new(),
        &rg_examples::dglm_queue::dglm_queue::DglmQueue::new(),
    ];
    for queue in queues {
        let history = record(100, |recorder, n| {
            recorder.call("enqueue", (n,), || queue.enqueue(n));
            recorder.call("dequeue", (), || queue.dequeue());
        });
        judge("rg::spec::Queue", &history, &[]).expect(0, "dequeued");
    }

    let sets: [&(dyn Set<u64> + Sync); 5] = [
        &rg_examples::harris_michael_set::harris_michael_set::HarrisMichaelSet::new(),
        &rg_examples::hindsight_set::hindsight_set::HindsightSet::new(),
        &rg_examples::lazy_set::lazy_set::LazySet::new(),
        &rg_examples::lock_coupling_set::lock_coupling_set::LockCouplingSet::new(),
        &rg_examples::optimistic_set::optimistic_set::OptimisticSet::new(),
    ];
    for set in sets {
        let history = record(100, |recorder, n| {
            recorder.call("insert", (n % 3,), || set.insert(n % 3));
            recorder.call("contains", (n % 4,), || set.contains(n % 4));
            recorder.call("remove", (n % 5,), || set.remove(n % 5));
        });
        judge("rg::spec::Set", &history, &[]).expect(0, "removed");
    }
}

#[test]
fn histories_of_the_examples_with_helping_pass() {
    let stack = rg_examples::hsy_stack::hsy_stack::HsyStack::<u64, 3, 1>::new();
    let history = record(100, |recorder, n| {
        recorder.call("push", (n,), || stack.push(n));
        recorder.call("pop", (), || stack.pop());
    });
    judge("rg::spec::Stack", &history, &[]).expect(0, "popped");

    // The first thread takes what the other two put.
    let queue = rg_examples::dual_queue::dual_queue::DualQueue::new();
    let history = record(30, |recorder, n| match n {
        ..30 => (0..2).for_each(|_| _ = recorder.call("take", (), || queue.take())),
        _ => recorder.call("put", (n,), || queue.put(n)),
    });
    judge("rg::spec::SynchronousQueue", &history, &[]).expect(0, "linearizable");

    let words = Rdcss::<1>::new();
    let history = record(100, |recorder, n| {
        recorder.call("write_control", (0, n % 2), || words.write_control(0, n % 2));
        let old = recorder.call("read", (0,), || words.read(0));
        recorder.call("rdcss", (0, 1, 0, old, n), || words.rdcss(0, 1, 0, old, n));
    });
    judge("rdcss.rs", &history, &["--const=1"]).expect(0, "matched");

    let queue = HerlihyWingQueue::<u64, 250>::new();
    let history = record(100, |recorder, n| {
        if recorder.call("enqueue", (n,), || queue.enqueue(n)).is_ok() {
            recorder.call("dequeue", (), || queue.dequeue());
        }
    });
    judge("herlihy_wing_queue.rs", &history, &["--const=250"]).expect(0, "used_up");
}

#[test]
fn histories_of_a_broken_exchanger_fail() {
    // It takes whatever an earlier call left behind, though that call has already given up.
    let slot = Mutex::new(None);
    let history = record(50, |recorder, n| {
        _ = recorder.call("exchange", (n,), || slot.lock().unwrap().replace(n).ok_or(n))
    });
    judge("exchanger.rs", &history, &[]).expect(1, "not linearizable");
}
