//! Bounds on the input, far above real code, that keep time, memory and the stack in check.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};

use crate::{Code, Error};

/// Bytes in one source file.
pub const MAX_FILE_BYTES: u64 = 4 << 20;
/// Expressions inside expressions, and types inside types, with helpers and aliases expanded.
pub(crate) const MAX_DEPTH: usize = 160;
/// Expressions in one object, with helpers and predicates expanded.
pub(crate) const MAX_EXPRESSIONS: usize = 400_000;
/// Alternatives of one pattern, arms of one `match`, and elements of one array literal.
pub(crate) const MAX_CASES: usize = 512;
/// Scalars in one type.
pub(crate) const MAX_TYPE_SIZE: usize = 1_000;
/// Types of nodes in one object.
pub(crate) const MAX_HEAPS: usize = 32;
/// Terms in the proof of one method.
pub(crate) const MAX_TERMS: usize = 2_000_000;

#[derive(Clone, Copy)]
pub struct Limits {
    pub tokens: usize,
    /// Brackets inside brackets.
    pub nesting: usize,
    /// Operators and keywords that one expression or type chains, its enclosing ones included.
    pub chain: usize,
}

impl Limits {
    /// For one object or spec, which a macro parses on rustc's stack.
    pub const ITEM: Limits = Limits { tokens: 200_000, nesting: 64, chain: 400 };
    /// For a whole file, which the command parses on a stack of its own.
    pub const FILE: Limits = Limits { tokens: 2_000_000, nesting: 256, chain: 4_000 };
}

/// Refuses tokens that could overflow the stack of a recursive parser. Uses no recursion itself.
pub fn check_tokens(tokens: &TokenStream, limits: Limits) -> Result<(), Error> {
    let Limits { tokens: max_tokens, nesting: max_nesting, chain: max_chain } = limits;
    let refuse = |span: Span, message: String| Err(Error::at(Code::Limit, span, message));
    // For each open group: its tokens, the chain around it, and the chain within it so far.
    let mut open = vec![(tokens.clone().into_iter(), Chain::default(), 0)];
    let mut count = 0;
    while let Some((rest, chain, around)) = open.last_mut() {
        let Some(token) = rest.next() else {
            open.pop();
            continue;
        };
        count += 1;
        chain.extend(&token);
        let length = *around + chain.length();
        if count > max_tokens {
            return refuse(
                token.span(),
                format!("this has more than {max_tokens} tokens; split it"),
            );
        }
        if length > max_chain {
            return refuse(
                token.span(),
                format!(
                    "this chains more than {max_chain} operators; name a part of it with `let`"
                ),
            );
        }
        if let TokenTree::Group(group) = token {
            if open.len() > max_nesting {
                return refuse(
                    group.span_open(),
                    format!("brackets nest more than {max_nesting} deep here"),
                );
            }
            open.push((group.stream().into_iter(), Chain::default(), length));
        }
    }
    Ok(())
}

/// An upper bound on how deep the syntax tree of the tokens since the last separator can be.
#[derive(Default)]
struct Chain {
    operators: usize,
    /// Operators up to an unclosed `<` or `|`, which a comma does not end.
    unclosed: usize,
    angles: usize,
    bars: usize,
    after_braces: bool,
    in_attribute: bool,
}

impl Chain {
    fn length(&self) -> usize {
        self.operators
    }

    fn extend(&mut self, token: &TokenTree) {
        let after_braces = std::mem::take(&mut self.after_braces);
        match token {
            TokenTree::Punct(punct) => match punct.as_char() {
                ';' => *self = Chain::default(),
                '#' if after_braces => *self = Chain { in_attribute: true, ..Chain::default() },
                '#' => self.in_attribute = true,
                '!' if self.in_attribute => {}
                ',' => self.operators = self.unclosed,
                ':' => {}
                symbol => {
                    self.operators += 1;
                    match symbol {
                        '<' => self.angles += 1,
                        '>' => self.angles = self.angles.saturating_sub(1),
                        '|' => self.bars += 1,
                        _ => return,
                    }
                    let is_open = self.angles > 0 || self.bars % 2 == 1;
                    self.unclosed = if is_open { self.operators } else { 0 };
                }
            },
            TokenTree::Group(_) if std::mem::take(&mut self.in_attribute) => {}
            TokenTree::Group(group) => {
                self.operators += 1;
                self.after_braces = group.delimiter() == Delimiter::Brace;
            }
            TokenTree::Ident(ident) => {
                let word = ident.to_string();
                if after_braces && !matches!(&*word, "else" | "as" | "in") {
                    *self = Chain::default();
                }
                let nests = [
                    "as", "break", "else", "for", "if", "let", "match", "return", "while", "yield",
                    "become", "fn", "impl", "dyn", "box",
                ];
                self.operators += usize::from(nests.contains(&&*word));
            }
            TokenTree::Literal(_) if after_braces => *self = Chain::default(),
            TokenTree::Literal(_) => {}
        }
    }
}
