//! Bounds on the input, far above real code, that keep time, memory and the stack in check.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};

use crate::{Code, Error};

/// Bytes in one source file.
pub const MAX_FILE_BYTES: u64 = 4 << 20;
/// Tokens in one object or spec.
pub const MAX_TOKENS: usize = 200_000;
/// Brackets inside brackets.
pub const MAX_NESTING: usize = 64;
/// Operators and keywords that one expression or type chains, its enclosing ones included.
pub const MAX_CHAIN: usize = 400;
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

/// Refuses tokens that could overflow the stack of a recursive parser. Uses no recursion itself.
pub fn check_tokens(tokens: &TokenStream, max_tokens: usize) -> Result<(), Error> {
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
            return refuse(token.span(), format!("this has more than {max_tokens} tokens; split it"));
        }
        if length > MAX_CHAIN {
            return refuse(token.span(), format!("this chains more than {MAX_CHAIN} operators; name a part of it with `let`"));
        }
        if let TokenTree::Group(group) = token {
            if open.len() > MAX_NESTING {
                return refuse(group.span_open(), format!("brackets nest more than {MAX_NESTING} deep here"));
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
                let nests = ["as", "break", "else", "for", "if", "let", "match", "return", "while", "yield", "become", "fn", "impl", "dyn", "box"];
                self.operators += usize::from(nests.contains(&&*word));
            }
            TokenTree::Literal(_) if after_braces => *self = Chain::default(),
            TokenTree::Literal(_) => {}
        }
    }
}
