//! The fuzzing campaign: whatever the input, the command answers in time and does not crash.

use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use serde_json::{Value, json};

use crate::shell::{
    Error, Result, Tool, beside_examples, example_files, in_parallel, root, within,
};

/// Attributes that make ghost code of what follows them.
const GHOST_ITEMS: [&str; 9] = [
    "[action]",
    "[ghost]",
    "[invariant]",
    "[lemma",
    "[predicate]",
    "[reader(",
    "[rg::spec]",
    "[view(",
    "[writer(",
];
const OTHER_ATTRIBUTES: [&str; 7] =
    ["[action(", "[ensures(", "[invariant(", "[may_panic]", "[requires(", "[rg::", "[subobject("];
const GHOST_MACROS: [&str; 3] = ["action", "assume", "outline"];

const HUGE_NUMBERS: [&str; 9] = [
    "4294967296",
    "9223372036854775807",
    "-9223372036854775809",
    "18446744073709551615",
    "18446744073709551616",
    "340282366920938463463374607431768211455",
    "340282366920938463463374607431768211456",
    "1e999",
    "-1",
];
/// Around the limits on nesting, and far beyond them.
const DEPTHS: [usize; 7] = [2, 20, 55, 120, 250, 390, 20_000];

/// What sets one kind of input apart.
struct Language {
    oddities: &'static [&'static str],
    nestings: &'static [(&'static str, &'static str)],
}

const RUST: Language = Language {
    oddities: &[
        "me", "self", "Self", "_", "()", "[]", "..", "r#fn", "é", "'a", "\"\"", "0.5", "None", "(",
        "}",
    ],
    nestings: &[
        ("(", ")"),
        ("[", "]"),
        ("{", "}"),
        ("!", ""),
        ("&", ""),
        ("|x| ", ""),
        ("Some(", ")"),
        ("Option<", ">"),
        ("forall(|x: Int| ", ")"),
        ("if true { true } else ", ""),
        ("", " + 1"),
        ("", " << 64"),
        ("", " && true"),
        ("", ".0"),
        ("", " as u8"),
    ],
};

const JSON: Language = Language {
    oddities: &[
        "null",
        "true",
        "[]",
        "{}",
        "\"\"",
        "0.5",
        "\"é\\ud800\"",
        "\"</script>\"",
        "{\"Ok\":1,\"Err\":1}",
        "\u{feff}",
        "\n",
    ],
    nestings: &[("[", "]"), ("{\"Ok\":", "}")],
};

#[derive(clap::Args)]
pub struct Campaign {
    #[arg(long, default_value_t = 10_000)]
    count: u64,
    /// The seed of the first input; the others follow on
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The time limit for one input
    #[arg(long, default_value_t = 30)]
    seconds: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Accepted,
    FoundWrong,
    Refused,
    /// A panic, an internal error, or death by a signal.
    Crashed,
    TooSlow,
}

impl Fate {
    fn is_failure(self) -> bool {
        matches!(self, Fate::Crashed | Fate::TooSlow)
    }
}

impl Campaign {
    pub fn sample() -> Campaign {
        Campaign { count: 60, seed: 0, seconds: 60 }
    }

    pub fn run(&self, tool: &Tool) -> Result<()> {
        let dir = beside_examples("fuzz")?;
        let (sources, seeds) = (sources()?, Vec::from_iter(self.seed..self.seed + self.count));
        let fates = in_parallel(&seeds, |&seed| {
            let (mut rng, mut command) = (Rng::with_seed(seed), tool.command());
            let (kind, file) = if rng.usize(..3) == 0 {
                let (spec, file) =
                    (pick(&mut rng, &SPECS), dir.join(format!("input-{seed}.jsonl")));
                fs::write(&file, damaged_history(&mut rng, spec)?)?;
                command.args(["history", &format!("rg::spec::{spec}")]).arg(&file);
                command.args(["--format", pick(&mut rng, &["human", "html"])]);
                command.args((spec == "BoundedQueue").then_some("--const=2"));
                ("histories", file)
            } else {
                let file = dir.join(format!("input-{seed}.rs"));
                let [source, donor] = [(); 2].map(|()| &sources[rng.usize(..sources.len())]);
                fs::write(&file, source.damaged(&mut rng, donor, &RUST))?;
                command.arg("explore").arg(&file).args(["--threads=1", "--calls=1"]);
                ("sources", file)
            };
            let log = file.with_extension("log");
            let fate = self.judge(&mut command, &log)?;
            if fate.is_failure() {
                println!("input {seed}, {fate:?}: {command:?}");
            } else {
                [file, log].iter().try_for_each(fs::remove_file)?;
            }
            Ok((kind, fate))
        })?;

        let mut counts: BTreeMap<&str, BTreeMap<Fate, usize>> = BTreeMap::new();
        for &(kind, fate) in &fates {
            *counts.entry(kind).or_default().entry(fate).or_default() += 1;
        }
        for (kind, counts) in counts {
            println!("{} damaged {kind}: {counts:?}", counts.values().sum::<usize>());
        }
        match fates.iter().filter(|(_, fate)| fate.is_failure()).count() {
            0 => Ok(()),
            count => Err(Error::Failed(format!(
                "the command failed on {count} inputs, which are kept in {}",
                dir.display()
            ))),
        }
    }

    fn judge(&self, command: &mut Command, log: &Path) -> Result<Fate> {
        let Some(ended) = within(self.seconds, command)? else { return Ok(Fate::TooSlow) };
        let output = ended.out + &ended.err;
        fs::write(log, &output)?;
        Ok(match ended.code {
            _ if output.contains("panicked at") || output.contains("is a bug in") => Fate::Crashed,
            Some(0) => Fate::Accepted,
            Some(1) => Fate::FoundWrong,
            Some(2) => Fate::Refused,
            _ => Fate::Crashed,
        })
    }
}

fn pick<T: Copy>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())]
}

/// The examples and the accepted programs of the UI tests.
fn sources() -> Result<Vec<Text>> {
    let listing = |dir: &Path| -> Result<Vec<PathBuf>> {
        fs::read_dir(dir)?.map(|entry| Ok(entry?.path())).collect()
    };
    let mut files = example_files()?;
    for topic in listing(&root().join("ui-tests/cases"))?.iter().filter(|path| path.is_dir()) {
        files.extend(listing(topic)?);
    }
    files.retain(|file| file.extension().is_some_and(|extension| extension == "rs"));
    files.sort();
    let texts = files.iter().map(|file| Text::new(fs::read_to_string(file)?, false));
    let mut texts = texts.collect::<Result<Vec<_>>>()?;
    texts.retain(|text| !text.targets.is_empty());
    Ok(texts)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Name,
    Literal,
    Punctuation,
    Brackets(Delimiter),
}

struct Text {
    text: String,
    /// The tokens to damage. A pair of brackets and its contents count as one, so most damage still lexes.
    targets: Vec<(Range<usize>, Kind)>,
}

impl Text {
    /// Unless `is_all_target`, only annotations are damaged.
    fn new(text: String, is_all_target: bool) -> Result<Text> {
        let tokens = text.parse().map_err(|error| Error::Failed(format!("{error}: {text}")))?;
        let mut text = Text { text, targets: Vec::new() };
        text.find_targets(tokens, is_all_target);
        Ok(text)
    }

    fn find_targets(&mut self, tokens: TokenStream, is_all_target: bool) {
        let (mut is_in_ghost_item, mut previous) = (false, ["", ""].map(String::from));
        for token in tokens {
            let range = token.span().byte_range();
            let source = self.text[range.clone()].to_owned();
            let is_one_of = |attributes: &[&str]| {
                previous[1] == "#" && attributes.iter().any(|start| source.starts_with(start))
            };
            is_in_ghost_item |= is_one_of(&GHOST_ITEMS);
            let is_target = is_all_target
                || is_in_ghost_item
                || is_one_of(&OTHER_ATTRIBUTES)
                || previous[1] == "!" && GHOST_MACROS.contains(&&*previous[0]);
            let kind = match token {
                TokenTree::Ident(_) => Kind::Name,
                TokenTree::Literal(_) => Kind::Literal,
                TokenTree::Punct(_) => Kind::Punctuation,
                TokenTree::Group(group) => {
                    self.find_targets(group.stream(), is_target);
                    Kind::Brackets(group.delimiter())
                }
            };
            self.targets.extend(is_target.then_some((range, kind)));
            is_in_ghost_item &= kind != Kind::Brackets(Delimiter::Brace) && source != ";";
            previous = [std::mem::take(&mut previous[1]), source];
        }
    }

    /// A token of this kind, if there is one. Like for like gets past the parser more often.
    fn token_like(&self, rng: &mut Rng, kind: Kind) -> &str {
        let alike = Vec::from_iter(self.targets.iter().filter(|(_, own)| *own == kind));
        rng.choice(alike).map_or("", |(range, _)| &self.text[range.clone()])
    }

    fn damaged(&self, rng: &mut Rng, donor: &Text, language: &Language) -> String {
        let mut edits = Vec::new();
        for _ in 0..pick(rng, &[1, 1, 1, 2, 4]) {
            edits.extend(self.edits(rng, donor, language));
        }
        edits.sort_by_key(|(range, _)| range.start);
        let (mut text, mut done) = (String::new(), 0);
        for (range, new) in edits {
            if range.start >= done {
                text.extend([&self.text[done..range.start], &new]);
                done = range.end;
            }
        }
        text + &self.text[done..]
    }

    fn edits(
        &self,
        rng: &mut Rng,
        donor: &Text,
        language: &Language,
    ) -> Vec<(Range<usize>, String)> {
        let damage = rng.usize(..12);
        let fits = |kind: Kind| match damage {
            0 => kind == Kind::Literal,
            1..=3 => kind != Kind::Punctuation,
            _ => true,
        };
        let places = Vec::from_iter((0..self.targets.len()).filter(|at| fits(self.targets[*at].1)));
        let at = rng.choice(places).unwrap_or(0);
        let (range, kind) = self.targets[at].clone();
        let old = &self.text[range.clone()];
        let new = match damage {
            0 => pick(rng, &HUGE_NUMBERS).to_owned(),
            1 => pick(rng, language.oddities).to_owned(),
            2 | 3 => {
                let ((open, close), depth) = (pick(rng, language.nestings), pick(rng, &DEPTHS));
                format!("{}{old}{}", open.repeat(depth), close.repeat(depth))
            }
            4 => String::new(),
            5 => format!("{old}{}{old}", pick(rng, &[" ", ", "])),
            6 => {
                let (other, _) = self.targets[(at + rng.usize(1..5)) % self.targets.len()].clone();
                return vec![(range, self.text[other.clone()].to_owned()), (other, old.to_owned())];
            }
            7 => {
                let (spliced, _) = donor.targets[rng.usize(..donor.targets.len())].clone();
                format!("{old} {}", &donor.text[spliced])
            }
            8 => donor.token_like(rng, kind).to_owned(),
            _ => self.token_like(rng, kind).to_owned(),
        };
        vec![(range, new)]
    }
}

const SPECS: [&str; 8] = [
    "BoundedQueue",
    "Counter",
    "Exchange",
    "Queue",
    "Register",
    "Set",
    "Stack",
    "SynchronousQueue",
];

/// The method, arguments and result of each call in one element of the spec, whose state is `items`.
fn element(
    rng: &mut Rng,
    spec: &str,
    items: &mut VecDeque<u8>,
) -> Vec<(&'static str, Value, Value)> {
    let (a, b, adds) = (rng.u8(..4), rng.u8(..4), rng.bool());
    let (len, last, has_a) = (items.len(), items.back().copied(), items.contains(&a));
    let (method, args, result) = match (spec, adds) {
        ("Exchange", true) => {
            return vec![
                ("exchange", json!([a]), json!({"Ok": b})),
                ("exchange", json!([b]), json!({"Ok": a})),
            ];
        }
        ("SynchronousQueue", _) => {
            return vec![("put", json!([a]), Value::Null), ("take", json!([]), json!(a))];
        }
        ("Exchange", false) => return vec![("exchange", json!([a]), json!({"Err": a}))],
        ("BoundedQueue", true) if len == 2 => {
            return vec![("try_enqueue", json!([a]), json!({"Err": a}))];
        }
        ("BoundedQueue", true) => ("try_enqueue", json!([a]), json!({"Ok": null})),
        ("Queue", true) => ("enqueue", json!([a]), Value::Null),
        ("BoundedQueue" | "Queue", false) => ("dequeue", json!([]), json!(items.pop_front())),
        ("Counter", _) => (if adds { "increment" } else { "get" }, json!([]), json!(len)),
        ("Register", true) if last == Some(b) => ("cas", json!([b, a]), json!(true)),
        ("Register", true) => ("write", json!([a]), Value::Null),
        ("Register", false) => ("read", json!([]), json!(last)),
        ("Set", true) => ("insert", json!([a]), json!(!has_a)),
        ("Set", false) => {
            items.retain(|item| *item != a);
            ("remove", json!([a]), json!(has_a))
        }
        (_, true) => ("push", json!([a]), Value::Null),
        (_, false) => ("pop", json!([]), json!(items.pop_back())),
    };
    items.extend(adds.then_some(a));
    vec![(method, args, result)]
}

/// The lines of a history that the spec allows, with overlapping and pending calls.
fn history(rng: &mut Rng, spec: &str) -> Vec<String> {
    let (mut lines, mut items, mut idle) = (Vec::new(), VecDeque::new(), vec![0, 1, 2, 3]);
    let mut running: Vec<(u8, Value)> = Vec::new();
    for _ in 0..rng.usize(2..40) {
        if running.is_empty() || idle.len() >= 2 && rng.bool() {
            for (method, args, result) in element(rng, spec, &mut items) {
                let thread = idle.swap_remove(rng.usize(..idle.len()));
                lines.push(json!({"thread": thread, "call": method, "args": args}).to_string());
                running.push((thread, result));
            }
        } else {
            let (thread, result) = running.swap_remove(rng.usize(..running.len()));
            lines.push(json!({"thread": thread, "return": result}).to_string());
            idle.push(thread);
        }
    }
    lines
}

fn damaged_history(rng: &mut Rng, spec: &str) -> Result<Vec<u8>> {
    let mut lines = history(rng, spec);
    let (a, b) = (rng.usize(..lines.len()), rng.usize(..lines.len()));
    match rng.usize(..10) {
        0 => drop(lines.remove(a)),
        1 => lines.insert(a, lines[b].clone()),
        2 => lines.swap(a, b),
        3 => {
            let mut bytes = lines.join("\n").into_bytes();
            let at = rng.usize(..bytes.len());
            if rng.bool() {
                bytes.truncate(at)
            } else {
                bytes[at] = rng.u8(..)
            }
            return Ok(bytes);
        }
        // JSON has the tokens of Rust.
        _ => {
            let other_spec = pick(rng, &SPECS);
            let donor = Text::new(history(rng, other_spec).join("\n"), true)?;
            return Ok(Text::new(lines.join("\n"), true)?.damaged(rng, &donor, &JSON).into_bytes());
        }
    }
    Ok(lines.join("\n").into_bytes())
}
