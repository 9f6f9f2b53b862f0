//! Records calls on real threads as a history for `cargo rg history`. Needs the feature `record`.
//!
//! This checks any object against a spec, including one that the prover cannot read.
//!
//! ```
//! use std::sync::Mutex;
//!
//! let (stack, recorder) = (Mutex::new(Vec::new()), rg::record::Recorder::new());
//! std::thread::scope(|scope| {
//!     scope.spawn(|| recorder.call("push", (7,), || stack.lock().unwrap().push(7)));
//!     scope.spawn(|| recorder.call("pop", (), || stack.lock().unwrap().pop()));
//! });
//! let history = recorder.finish()?;
//! assert_eq!(history.lines().count(), 4);
//! # Ok::<(), std::io::Error>(())
//! ```

use std::io;
use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};

use serde::Serialize;

/// Collects calls and returns in the order in which they happen.
///
/// ```
/// let recorder = rg::record::Recorder::new();
/// assert_eq!(recorder.call("get", (), || 7), 7);
/// assert!(recorder.finish()?.contains("\"get\""));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Recorder(Mutex<Log>);

#[derive(Debug, Default)]
struct Log {
    /// For each number in the history: the thread that has it, and whether that is in a call.
    threads: Vec<(ThreadId, bool)>,
    text: String,
    error: Option<serde_json::Error>,
}

impl Recorder {
    /// An empty history.
    pub fn new() -> Recorder {
        Recorder::default()
    }

    /// Runs `call`, and records it as a call of `method` with the arguments in the tuple `args`.
    ///
    /// If `call` panics, it stays pending in the history.
    pub fn call<R: Serialize>(
        &self,
        method: &str,
        args: impl Serialize,
        call: impl FnOnce() -> R,
    ) -> R {
        let args = serde_json::to_string(&args)
            .map(|args| if args == "null" { "[]".to_owned() } else { args });
        let fields = args.and_then(|args| {
            Ok(format!("\"call\": {}, \"args\": {args}", serde_json::to_string(method)?))
        });
        let number = self.log(None, fields);
        let result = call();
        self.log(
            Some(number),
            serde_json::to_string(&result).map(|result| format!("\"return\": {result}")),
        );
        result
    }

    /// Logs a return of the numbered thread, or else a call, and gives the thread's number.
    fn log(&self, returning: Option<usize>, fields: serde_json::Result<String>) -> usize {
        let mut log = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // A thread whose earlier call is still open, or has panicked, goes on under a new number.
        let idle = (thread::current().id(), false);
        let number = returning
            .or_else(|| log.threads.iter().position(|thread| *thread == idle))
            .unwrap_or_else(|| {
                log.threads.push(idle);
                log.threads.len() - 1
            });
        log.threads[number].1 = returning.is_none();
        match fields {
            Ok(fields) => log.text += &format!("{{\"thread\": {number}, {fields}}}\n"),
            Err(error) => log.error = Some(error),
        }
        number
    }

    /// The history, with one JSON event on each line.
    ///
    /// # Errors
    ///
    /// If an argument or a result could not be written as JSON.
    pub fn finish(self) -> io::Result<String> {
        let log = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        log.error.map_or(Ok(log.text), |error| Err(error.into()))
    }
}
