//! Reads a history: one JSON event on each line, with values as serde writes them.

use num_bigint::BigInt;
use rg_core::ir::{AdtId, Head, Machine, Program, Ty};
use serde_json::Value as Json;

use super::History;
use crate::domain::combinations;
use crate::state::Call;
use crate::value::Value;

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct ReadError {
    pub line: usize,
    pub cause: String,
}

impl History {
    /// `program` must hold a spec.
    pub fn read(text: &str, program: &Program) -> Result<History, ReadError> {
        let mut history = History::default();
        let mut threads = rustc_hash::FxHashMap::default();
        for (line, event) in (1..).zip(text.lines()).filter(|(_, event)| !event.trim().is_empty()) {
            history
                .add_event(event, program, &program.machines[0], &mut threads)
                .map_err(|cause| ReadError { line, cause })?;
            history.lines.push(line);
        }
        Ok(history)
    }

    fn add_event(
        &mut self,
        event: &str,
        program: &Program,
        spec: &Machine,
        threads: &mut rustc_hash::FxHashMap<String, usize>,
    ) -> Result<(), String> {
        let event = serde_json::from_str(event)
            .map_err(|error| format!("not JSON: {}", error.to_string().replace(" line 1 ", " ")))?;
        let Json::Object(event) = event else {
            return Err("an event must be a JSON object".into());
        };
        let name = match event.get("thread") {
            Some(Json::Number(number)) => number.to_string(),
            Some(Json::String(name)) => name.clone(),
            _ => return Err("an event needs a \"thread\", which is a number or a string".into()),
        };
        let thread = *threads.entry(name.clone()).or_insert_with(|| {
            self.threads.push(name.clone());
            self.threads.len() - 1
        });
        let read = |json: &Json, ty: &Ty, what: &str| {
            Some(readings(json, ty, program))
                .filter(|values| !values.is_empty())
                .ok_or_else(|| format!("{what} cannot be {json}"))
        };
        match (event.get("call"), event.get("return"), self.open(thread)) {
            (Some(_), Some(_), _) | (None, None, _) => {
                Err("an event needs either \"call\" or \"return\"".into())
            }
            (Some(_), _, Some(open)) => Err(format!(
                "thread {name} calls again before its call on line {} has returned",
                self.lines[open.called]
            )),
            (_, Some(_), None) => Err(format!("thread {name} returns, but it is in no call")),
            (_, Some(result), Some(open)) => {
                let signature = &spec.methods[open.call.method];
                let results = read(
                    result,
                    &signature.result,
                    &format!("the result of `{}`", signature.name),
                )?;
                self.finish(thread, results);
                Ok(())
            }
            (Some(called), ..) => {
                let Some(method) =
                    spec.methods.iter().position(|method| called.as_str() == Some(&method.name))
                else {
                    let names: Vec<&str> =
                        spec.methods.iter().map(|method| &*method.name).collect();
                    return Err(format!(
                        "spec `{}` has no method {called}; it has `{}`",
                        spec.name,
                        names.join("`, `")
                    ));
                };
                let (signature, args) = (
                    &spec.methods[method],
                    event
                        .get("args")
                        .map_or(Some(&[][..]), |args| args.as_array().map(Vec::as_slice)),
                );
                let args =
                    args.filter(|args| args.len() == signature.params.len()).ok_or_else(|| {
                        format!(
                            "\"args\" of `{}` must be a list of {} values",
                            signature.name,
                            signature.params.len()
                        )
                    })?;
                let args = (1..).zip(args).zip(&signature.params).map(|((position, arg), ty)| {
                    Ok(read(arg, ty, &format!("argument {position} of `{}`", signature.name))?
                        .remove(0))
                });
                self.call(thread, Call { method, args: args.collect::<Result<_, String>>()? });
                Ok(())
            }
        }
    }
}

/// Every value of the type that serde writes this way. `null` is both `None` and `Some(None)`.
fn readings(json: &Json, ty: &Ty, program: &Program) -> Vec<Value> {
    let variant = |index: usize, fields: Option<Vec<&Json>>| -> Vec<Value> {
        let types = program.variants(ty).swap_remove(index);
        let Some(fields) = fields.filter(|fields| fields.len() == types.len()) else {
            return Vec::new();
        };
        let options: Vec<Vec<Value>> = fields
            .into_iter()
            .zip(&types)
            .map(|(field, ty)| readings(field, ty, program))
            .collect();
        combinations(&options).into_iter().map(|fields| Value::Data(index, fields.into())).collect()
    };
    match (ty.head, json) {
        (Head::Opaque(_), _) => vec![untyped(json)],
        (Head::Bool, Json::Bool(truth)) => vec![Value::Bool(*truth)],
        (Head::Int(int), Json::Number(number)) => integer(number)
            .filter(|number| int.wrap(number) == *number)
            .map(Value::from)
            .into_iter()
            .collect(),
        (Head::Tuple, Json::Null) => variant(0, Some(Vec::new())),
        (Head::Tuple, Json::Array(fields)) => variant(0, Some(fields.iter().collect())),
        (Head::Adt(AdtId::OPTION), _) => {
            [variant(0, json.is_null().then(Vec::new)), variant(1, Some(vec![json]))].concat()
        }
        (Head::Adt(AdtId::RESULT), Json::Object(tagged)) if tagged.len() == 1 => [
            variant(0, tagged.get("Ok").map(|inner| vec![inner])),
            variant(1, tagged.get("Err").map(|inner| vec![inner])),
        ]
        .concat(),
        _ => Vec::new(),
    }
}

fn integer(number: &serde_json::Number) -> Option<BigInt> {
    Some(number.to_string()).filter(|digits| digits.len() <= 80)?.parse().ok()
}

/// A payload: numbers and lists keep their order, in case the spec compares them.
fn untyped(json: &Json) -> Value {
    match json {
        Json::Array(entries) => Value::tuple(entries.iter().map(untyped).collect::<Vec<_>>()),
        other => other
            .as_number()
            .and_then(integer)
            .map_or_else(|| Value::Text(other.to_string().into()), Value::from),
    }
}
