//! What a build proved. The macro writes it down, so that the command can speak of the code that is built.
//!
//! The format is a line for each entry, with tabs between fields. It lives beside rustc's output, and is disposable.

use std::fmt::Write;
use std::path::PathBuf;

use crate::Code;
use crate::ir::{Program, TrustKind};
use crate::prove::{Obligation, Verdict};
use crate::source::{Extent, Spans};

/// The first line of a file.
const HEADER: &str = "rg-record\t1";

/// The file of a crate is named as rustc's dependency file is, with this extension.
pub const EXTENSION: &str = "rg";

/// Each object names this variable, so a crate's dependency file shows whether it has a record.
pub const VARIABLE: &str = "RG_RECORD";

/// One run of rustc.
#[derive(Debug, Default, PartialEq)]
pub struct CrateRecord {
    /// The folder of its package.
    pub package: PathBuf,
    /// Each `--cfg`.
    pub cfg: Vec<String>,
    pub objects: Vec<ObjectRecord>,
}

#[derive(Debug, PartialEq)]
pub struct ObjectRecord {
    pub name: String,
    pub place: Place,
    pub digest: String,
    /// Whether it went to the prover. If so, the obligations are all that it has.
    pub is_judged: bool,
    pub spec: Option<String>,
    pub strengthened: usize,
    /// The field, its type and its spec.
    pub parts: Vec<([String; 3], Place)>,
    pub trusted: Vec<(TrustKind, String, Place)>,
    pub obligations: Vec<ObligationRecord>,
}

#[derive(Debug, PartialEq)]
pub struct ObligationRecord {
    pub code: Code,
    pub outcome: Outcome,
    pub statement: String,
    pub method: Option<String>,
    pub step: Option<String>,
    pub clause: Option<String>,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Proved,
    Failed,
    Unknown,
}

/// Lines count from 1, and columns from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub file: PathBuf,
    pub start: (usize, usize),
    pub end: (usize, usize),
}

const OUTCOMES: [(Outcome, &str); 3] =
    [(Outcome::Proved, "proved"), (Outcome::Failed, "failed"), (Outcome::Unknown, "unknown")];
const TRUSTS: [(TrustKind, &str); 5] = [
    (TrustKind::Assume, "assume"),
    (TrustKind::MayPanic, "may_panic"),
    (TrustKind::Orderings, "orderings"),
    (TrustKind::Clone, "clone"),
    (TrustKind::Mutex, "mutex"),
];

fn word_for<T: PartialEq>(words: &[(T, &'static str)], value: T) -> &'static str {
    words.iter().find(|(known, _)| *known == value).map_or("", |(_, word)| word)
}

fn meaning_of<T: Copy>(words: &[(T, &str)], word: &str) -> Option<T> {
    words.iter().find(|(_, known)| *known == word).map(|(value, _)| *value)
}

/// Equal for two programs just if they have the same proof and the same assumptions.
pub fn digest(program: &Program) -> String {
    let hash = hmac_sha256::Hash::hash(format!("{program:?}").as_bytes());
    hash[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

fn line(text: &mut String, fields: &[&str]) {
    let fields: Vec<String> =
        fields.iter().map(|field| field.replace(char::is_control, " ")).collect();
    let _ = writeln!(text, "{}", fields.join("\t"));
}

/// The lines that start a crate's file.
pub fn crate_lines(package: &str, cfg: &[String]) -> String {
    let mut text = format!("{HEADER}\n");
    line(&mut text, &["package", package]);
    cfg.iter().for_each(|cfg| line(&mut text, &["cfg", cfg]));
    text
}

/// The lines for one object. `obligations` is `None` if it did not go to the prover.
pub fn object_lines(
    program: &Program,
    spans: &Spans,
    module: Extent,
    obligations: Option<&[Obligation]>,
) -> String {
    let (mut text, here) = (String::new(), std::env::current_dir().unwrap_or_default());
    let mut entry = |Extent { first, last }: Extent, fields: &[&str]| {
        let file = here.join(first.local_file().unwrap_or_else(|| first.file().into()));
        let (start, end) = (first.start(), first.end());
        let end = if last.file() == first.file() { last.end().max(end) } else { end };
        let place = format!(
            "{} {} {} {} {}",
            start.line,
            start.column,
            end.line,
            end.column,
            file.display()
        );
        line(&mut text, &[fields, &[&*place]].concat());
    };
    let spec = program.spec.map_or("", |spec| &program.machines[spec.0].name);
    let (is_judged, strengthened) =
        (obligations.is_some().to_string(), program.strengthened.to_string());
    entry(module, &["object", &program.name, &digest(program), &is_judged, spec, &strengthened]);
    for (_, machine, part) in program.parts() {
        entry(spans.get(part.span), &["part", &part.name, &part.written, &machine.name]);
    }
    for trust in &program.trusted {
        entry(spans.get(trust.span), &["trust", word_for(&TRUSTS, trust.kind), &trust.reason]);
    }
    for Obligation { code, span, statement, method, step, clause, verdict, .. } in
        obligations.unwrap_or_default()
    {
        let outcome = match verdict {
            Verdict::Proved => Outcome::Proved,
            Verdict::Failed(_) => Outcome::Failed,
            Verdict::Unknown(_) => Outcome::Unknown,
        };
        let step = step.as_ref().map_or("", |step| &step.name);
        let [method, clause] = [method, clause].map(|text| text.as_deref().unwrap_or(""));
        entry(
            spans.get(*span),
            &[
                "obligation",
                code.name(),
                word_for(&OUTCOMES, outcome),
                statement,
                method,
                step,
                clause,
            ],
        );
    }
    // Without this line the object may have lost a failure.
    text + "end\n"
}

impl Place {
    fn read(text: &str) -> Option<Place> {
        let mut words = text.splitn(5, ' ');
        let mut number = || words.next()?.parse().ok();
        let (start, end) = ((number()?, number()?), (number()?, number()?));
        Some(Place { file: words.next()?.into(), start, end })
    }
}

impl CrateRecord {
    /// `None` if the text is damaged, or of another version.
    pub fn read(text: &str) -> Option<CrateRecord> {
        let (mut record, mut open) = (CrateRecord::default(), None::<ObjectRecord>);
        let present = |field: &str| (!field.is_empty()).then(|| field.to_owned());
        for line in text.strip_prefix(HEADER)?.strip_prefix('\n')?.lines() {
            match (&line.split('\t').collect::<Vec<_>>()[..], &mut open) {
                (["package", package], None) => record.package = package.into(),
                (["cfg", cfg], None) => record.cfg.push((*cfg).to_owned()),
                (&["object", name, digest, is_judged, spec, strengthened, place], None) => {
                    open = Some(ObjectRecord {
                        name: name.to_owned(),
                        place: Place::read(place)?,
                        digest: digest.to_owned(),
                        is_judged: is_judged.parse().ok()?,
                        spec: present(spec),
                        strengthened: strengthened.parse().ok()?,
                        parts: Vec::new(),
                        trusted: Vec::new(),
                        obligations: Vec::new(),
                    });
                }
                (&["part", field, ty, spec, place], Some(object)) => {
                    object.parts.push(([field, ty, spec].map(str::to_owned), Place::read(place)?));
                }
                (&["trust", kind, reason, place], Some(object)) => {
                    object.trusted.push((
                        meaning_of(&TRUSTS, kind)?,
                        reason.to_owned(),
                        Place::read(place)?,
                    ));
                }
                (
                    &["obligation", code, outcome, statement, method, step, clause, place],
                    Some(object),
                ) => {
                    object.obligations.push(ObligationRecord {
                        code: Code::from_name(code)?,
                        outcome: meaning_of(&OUTCOMES, outcome)?,
                        statement: statement.to_owned(),
                        method: present(method),
                        step: present(step),
                        clause: present(clause),
                        place: Place::read(place)?,
                    });
                }
                (["end"], Some(_)) => record.objects.extend(open.take()),
                _ => return None,
            }
        }
        (open.is_none() && !record.objects.is_empty()).then_some(record)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STORED: &str = include_str!("../samples/record-1.rg");

    #[test]
    fn the_stored_sample_opens() {
        let record = CrateRecord::read(STORED).unwrap();
        let [object] = &record.objects[..] else { panic!("{record:?}") };
        assert_eq!(
            (&*object.name, object.place.start, &record.cfg[..]),
            ("latch", (3, 0), &["fast".to_owned()][..])
        );
        assert_eq!(object.trusted[0].0, TrustKind::Assume);
        assert_eq!(
            object.obligations.iter().map(|each| each.outcome).collect::<Vec<_>>(),
            [Outcome::Proved, Outcome::Failed]
        );
    }

    #[test]
    fn a_file_that_is_cut_short_is_no_record() {
        for end in 0..STORED.len() - 1 {
            assert_eq!(CrateRecord::read(&STORED[..end]), None, "{end}");
        }
    }
}
