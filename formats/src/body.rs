//! The names in the quoted body of a SQL or PL/pgSQL function. PostgreSQL records nothing of what such a body uses.

/// Something that may name a function, a relation or an operator.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Name<'a> {
    /// A keyword or an identifier, in any letter case.
    Word(&'a [u8]),
    /// What is between double quotes. A quote inside is still doubled.
    Quoted(&'a [u8]),
    Operator(&'a [u8]),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token<'a> {
    Name(Name<'a>),
    Literal,
    Semicolon,
}

const MESSAGE_LEVELS: [&str; 5] = ["debug", "log", "info", "notice", "warning"];

/// The names outside comments and literals. Those in a `RAISE NOTICE` or the like are left out, since it changes no result.
pub fn names(body: &[u8]) -> impl Iterator<Item = Name<'_>> {
    let mut tokens = Tokens(body);
    std::iter::from_fn(move || {
        loop {
            let token = tokens.next()?;
            let mut ahead = tokens.clone();
            let is_message = is_one_of(Some(token), &["raise"])
                && is_one_of(ahead.next(), &MESSAGE_LEVELS)
                && ahead.next() == Some(Token::Literal);
            if is_message {
                tokens.find(|&token| token == Token::Semicolon);
            } else if let Token::Name(name) = token {
                return Some(name);
            }
        }
    })
}

fn is_one_of(token: Option<Token>, words: &[&str]) -> bool {
    let Some(Token::Name(Name::Word(word))) = token else { return false };
    words.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte == b'_' || !byte.is_ascii()
}

#[derive(Clone)]
struct Tokens<'a>(&'a [u8]);

impl<'a> Tokens<'a> {
    fn take(&mut self, count: usize) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(count.min(self.0.len()));
        taken
    }

    /// Takes bytes for as long as `goes_on` accepts what is left.
    fn take_while(&mut self, goes_on: impl Fn(&[u8]) -> bool) -> &'a [u8] {
        self.take((0..self.0.len()).take_while(|&at| goes_on(&self.0[at..])).count())
    }

    /// Takes text in the quotes that come next, and returns it without them.
    fn take_quoted(&mut self, has_escapes: bool) -> &'a [u8] {
        let (quote, mut end) = (self.take(1)[0], 0);
        loop {
            end += match self.0.get(end..).unwrap_or_default() {
                [b'\\', ..] if has_escapes => 2,
                &[first, second, ..] if first == quote && second == quote => 2,
                &[first, ..] if first != quote => 1,
                _ => break,
            };
        }
        let text = self.take(end);
        self.take(1);
        text
    }

    /// Such comments nest.
    fn skip_block_comment(&mut self) {
        let mut depth = 0usize;
        while !self.0.is_empty() {
            let (length, next) = match self.0 {
                [b'/', b'*', ..] => (2, depth + 1),
                [b'*', b'/', ..] => (2, depth - 1),
                _ => (1, depth),
            };
            self.take(length);
            depth = next;
            if depth == 0 {
                return;
            }
        }
    }

    /// Skips a literal in dollar quotes, or else only the dollar sign of a parameter. Returns whether it was a literal.
    fn skip_dollar(&mut self) -> bool {
        let tag = self.0[1..].iter().take_while(|&&byte| is_letter(byte) || byte.is_ascii_digit()).count();
        if self.0.get(1 + tag) != Some(&b'$') || self.0[1].is_ascii_digit() {
            self.take(1);
            return false;
        }
        let quote = self.take(tag + 2);
        self.take_while(|rest| !rest.starts_with(quote));
        self.take(quote.len());
        true
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let is_operator = |rest: &[u8]| {
            b"+-*/<>=~!@#%^&|`?".contains(&rest[0]) && !matches!(rest, [b'-', b'-', ..] | [b'/', b'*', ..])
        };
        let is_in_word = |rest: &[u8]| is_letter(rest[0]) || rest[0].is_ascii_digit() || rest[0] == b'$';
        loop {
            match self.0 {
                [] => return None,
                [b'-', b'-', ..] => _ = self.take_while(|rest| !matches!(rest[0], b'\n' | b'\r')),
                [b'/', b'*', ..] => self.skip_block_comment(),
                [b'\'', ..] | [b'e' | b'E', b'\'', ..] => {
                    let has_escapes = !self.take_while(|rest| rest[0] != b'\'').is_empty();
                    self.take_quoted(has_escapes);
                    return Some(Token::Literal);
                }
                [b'$', ..] => {
                    if self.skip_dollar() {
                        return Some(Token::Literal);
                    }
                }
                [b'"', ..] => return Some(Token::Name(Name::Quoted(self.take_quoted(false)))),
                &[first, ..] if is_letter(first) => return Some(Token::Name(Name::Word(self.take_while(is_in_word)))),
                rest if is_operator(rest) => return Some(Token::Name(Name::Operator(self.take_while(is_operator)))),
                _ => {
                    if self.take(1) == b";" {
                        return Some(Token::Semicolon);
                    }
                }
            }
        }
    }
}
