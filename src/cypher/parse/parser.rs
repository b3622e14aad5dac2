//! The parser's place among the lexemes, and its limits.

use super::lexer::{Lexeme, lexemes};
use super::syntax::{Expr, Name, Operator, Term, UNNAMED};
use crate::cypher::datum::DEEPEST;
use crate::cypher::fault::{Flow, TextRange, named, refuse};

const LONGEST: usize = 1 << 20;
/// The most clauses, nodes and edges. A run takes a few frames of the stack for each.
const MOST_PARTS: usize = 250;

pub(super) struct Parser<'a> {
    pub text: &'a str,
    lexemes: Vec<(Lexeme, TextRange)>,
    /// For each opening bracket, the place of the one that closes it.
    closers: Vec<usize>,
    pub next: usize,
    depth: usize,
    /// The greatest height of an expression so far.
    pub tallest: usize,
    pub parts: usize,
    /// The lexemes that chains of comparisons have used twice.
    copied: usize,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Flow<Self> {
        if text.len() > LONGEST {
            return refuse(
                TextRange::default(),
                "a query may have at most 1 MiB; pass long lists as parameters",
            );
        }
        let lexemes = lexemes(text)?;
        let (mut closers, mut open) = (vec![lexemes.len(); lexemes.len()], Vec::new());
        for (at, (lexeme, _)) in lexemes.iter().enumerate() {
            match lexeme {
                Lexeme::Sign("(" | "[" | "{") => open.push(at),
                Lexeme::Sign(")" | "]" | "}") => {
                    open.pop().into_iter().for_each(|opener| closers[opener] = at)
                }
                _ => {}
            }
        }
        Ok(Self { text, lexemes, closers, next: 0, depth: 0, tallest: 0, parts: 0, copied: 0 })
    }

    pub fn peek(&self, ahead: usize) -> &Lexeme {
        self.lexemes.get(self.next + ahead).map_or(&Lexeme::End, |own| &own.0)
    }

    /// How far ahead the lexeme after the brackets lies that open so far ahead.
    pub fn past_brackets(&self, ahead: usize) -> usize {
        self.closers.get(self.next + ahead).map_or(ahead, |closer| closer + 1 - self.next)
    }

    pub fn here(&self) -> TextRange {
        self.lexemes[self.next.min(self.lexemes.len() - 1)].1
    }

    /// From there to the last lexeme that was taken.
    pub fn since(&self, start: TextRange) -> TextRange {
        TextRange(start.0, self.lexemes[self.next.clamp(1, self.lexemes.len()) - 1].1.1)
    }

    /// Whether a sign or a keyword lies so far ahead.
    pub fn sees_at(&self, ahead: usize, wanted: &str) -> bool {
        match self.lexemes.get(self.next + ahead) {
            Some((Lexeme::Sign(sign), _)) => *sign == wanted,
            Some((Lexeme::Word, range)) => range.of(self.text).eq_ignore_ascii_case(wanted),
            _ => false,
        }
    }

    pub fn sees(&self, wanted: &str) -> bool {
        self.sees_at(0, wanted)
    }

    pub fn sees_name(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), Lexeme::Word | Lexeme::Quoted(_))
    }

    pub fn takes(&mut self, wanted: &str) -> bool {
        let is_there = self.sees(wanted);
        self.next += usize::from(is_there);
        is_there
    }

    pub fn expect(&mut self, wanted: &str) -> Flow {
        if self.takes(wanted) { Ok(()) } else { self.unexpected(&format!("`{wanted}`")) }
    }

    pub fn unexpected<T>(&self, wanted: &str) -> Flow<T> {
        let found = if *self.peek(0) == Lexeme::End {
            "the end of the query".to_owned()
        } else {
            named(self.here().of(self.text))
        };
        refuse(self.here(), format!("expected {wanted}, but found {found}"))
    }

    pub fn name(&mut self) -> Flow<Name> {
        let name = match self.peek(0) {
            Lexeme::Word => self.here().of(self.text).to_owned(),
            Lexeme::Quoted(name) => name.clone(),
            _ => return self.unexpected("a name"),
        };
        let at = self.here();
        self.next += 1;
        Ok(Name(name, at))
    }

    pub fn unnamed(&self) -> Name {
        Name(format!("{UNNAMED}{}", self.next), self.here())
    }

    /// Items with commas between them.
    pub fn listed<T>(&mut self, mut item: impl FnMut(&mut Self) -> Flow<T>) -> Flow<Vec<T>> {
        let mut all = vec![item(self)?];
        while self.takes(",") {
            all.push(item(self)?);
        }
        Ok(all)
    }

    /// The same up to a closing bracket. There may be none.
    pub fn listed_until<T>(
        &mut self,
        closer: &str,
        item: impl FnMut(&mut Self) -> Flow<T>,
    ) -> Flow<Vec<T>> {
        let all = if self.sees(closer) { Vec::new() } else { self.listed(item)? };
        self.expect(closer).map(|()| all)
    }

    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        self.depth += 1;
        self.check_depth(self.depth)?;
        let inner = read(self);
        self.depth -= 1;
        inner
    }

    fn check_depth(&self, depth: usize) -> Flow {
        if depth > DEEPEST {
            refuse(
                self.here(),
                format!("expressions may lie at most {DEEPEST} deep within each other"),
            )
        } else {
            Ok(())
        }
    }

    pub fn count_part(&mut self) -> Flow {
        self.parts += 1;
        if self.parts > MOST_PARTS {
            refuse(
                self.here(),
                format!("a query may have at most {MOST_PARTS} clauses, nodes and edges"),
            )
        } else {
            Ok(())
        }
    }

    /// Reads something that will be used twice.
    pub fn copied<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Flow<T>,
        is_copied: impl FnOnce(&Self) -> bool,
    ) -> Flow<T> {
        let before = self.next + self.copied;
        let inner = read(self)?;
        self.copied += if is_copied(self) { self.next + self.copied - before } else { 0 };
        if self.copied > LONGEST {
            refuse(self.here(), "too many chains of comparisons lie within each other")
        } else {
            Ok(inner)
        }
    }

    /// An expression that ends here.
    pub fn expr(&mut self, start: TextRange, term: Term, args: Vec<Expr>) -> Flow<Expr> {
        let inside = if let Term::Subquery(..) = term { self.tallest + 2 } else { 0 };
        let height = 1 + args.iter().map(|arg| arg.height).max().unwrap_or(inside);
        self.tallest = self.tallest.max(height);
        self.check_depth(height).map(|()| Expr { at: self.since(start), term, args, height })
    }

    pub fn operation(
        &mut self,
        start: TextRange,
        operator: Operator,
        args: Vec<Expr>,
    ) -> Flow<Expr> {
        self.expr(start, Term::Operator(operator), args)
    }

    pub fn variable(&mut self, Name(name, at): &Name) -> Flow<Expr> {
        Ok(Expr { at: *at, ..self.expr(*at, Term::Variable(name.clone()), Vec::new())? })
    }
}
