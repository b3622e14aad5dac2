//! Reads expressions.

use super::lexer::Lexeme;
use super::parser::Parser;
use super::syntax::{
    Clause, Expr, LoopKind, Name, Operator, Projection, Shortest, Statement, SubqueryKind, Term,
};
use crate::cypher::datum::Datum;
use crate::cypher::fault::{Flow, TextRange, named, refuse};

/// How tightly operators bind.
const NOT: u8 = 4;
const COMPARISON: u8 = 5;
const PREDICATE: u8 = 6;
const SIGN: u8 = 10;

const INFIXES: [(&str, Operator, u8); 22] = [
    ("OR", Operator::Or, 1),
    ("XOR", Operator::Xor, 2),
    ("AND", Operator::And, 3),
    ("=", Operator::Equal, COMPARISON),
    ("<>", Operator::NotEqual, COMPARISON),
    ("!=", Operator::NotEqual, COMPARISON),
    ("<", Operator::Less, COMPARISON),
    ("<=", Operator::AtMost, COMPARISON),
    (">", Operator::Greater, COMPARISON),
    (">=", Operator::AtLeast, COMPARISON),
    ("STARTS", Operator::StartsWith, PREDICATE),
    ("ENDS", Operator::EndsWith, PREDICATE),
    ("CONTAINS", Operator::Contains, PREDICATE),
    ("=~", Operator::Matches, PREDICATE),
    ("IN", Operator::In, PREDICATE),
    ("IS", Operator::IsNull, PREDICATE),
    ("+", Operator::Add, 7),
    ("-", Operator::Subtract, 7),
    ("*", Operator::Multiply, 8),
    ("/", Operator::Divide, 8),
    ("%", Operator::Remainder, 8),
    ("^", Operator::Power, 9),
];

const RESERVED: [&str; 10] =
    ["MATCH", "RETURN", "WHERE", "WITH", "UNWIND", "UNION", "AS", "THEN", "WHEN", "NOT"];
const QUANTIFIERS: [(&str, LoopKind); 4] = [
    ("all", LoopKind::All),
    ("any", LoopKind::Any),
    ("none", LoopKind::None),
    ("single", LoopKind::Single),
];
const SUBQUERIES: [(&str, SubqueryKind); 3] = [
    ("EXISTS", SubqueryKind::Exists),
    ("COUNT", SubqueryKind::Count),
    ("COLLECT", SubqueryKind::Collect),
];

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Flow<Expr> {
        self.binding(0)
    }

    fn infix(&self, least: u8) -> Option<(Operator, u8)> {
        if matches!(self.peek(0), Lexeme::Sign("," | ")" | "}" | "]") | Lexeme::End) {
            return None;
        }
        INFIXES
            .iter()
            .find(|(word, _, level)| *level >= least && self.sees(word))
            .map(|&(_, operator, level)| (operator, level))
    }

    /// An expression whose operators bind at least so tightly.
    fn binding(&mut self, least: u8) -> Flow<Expr> {
        self.nested(|parser| {
            let start = parser.here();
            let mut left = parser.prefixed(least)?;
            while let Some((operator, level)) = parser.infix(least) {
                left = parser.continued(start, left, operator, level)?;
            }
            Ok(left)
        })
    }

    fn continued(
        &mut self,
        start: TextRange,
        left: Expr,
        operator: Operator,
        level: u8,
    ) -> Flow<Expr> {
        if level == COMPARISON {
            return self.comparisons(start, left);
        }
        self.next += 1;
        let mut args = vec![left];
        match operator {
            Operator::IsNull => {
                let is_negated = self.takes("NOT");
                let test =
                    self.expect("NULL").and_then(|()| self.operation(start, operator, args))?;
                return if is_negated {
                    self.operation(start, Operator::Not, vec![test])
                } else {
                    Ok(test)
                };
            }
            Operator::StartsWith | Operator::EndsWith => self.expect("WITH")?,
            _ => {}
        }
        args.push(self.binding(level + 1)?);
        while level < NOT && self.infix(level) == Some((operator, level)) {
            self.next += 1;
            args.push(self.binding(level + 1)?);
        }
        self.operation(start, operator, args)
    }

    /// `a < b < c` is `a < b AND b < c`.
    fn comparisons(&mut self, start: TextRange, mut left: Expr) -> Flow<Expr> {
        let (mut all, mut from) = (Vec::new(), start);
        while let Some((operator, _)) = self.infix(COMPARISON) {
            self.next += 1;
            let (next, goes_on) = (self.here(), |parser: &Self| parser.infix(COMPARISON).is_some());
            let right = self.copied(|parser| parser.binding(COMPARISON + 1), goes_on)?;
            let again = goes_on(self).then(|| right.clone());
            all.push(self.operation(from, operator, vec![left, right])?);
            let Some(again) = again else { break };
            (left, from) = (again, next);
        }
        if all.len() == 1 { Ok(all.remove(0)) } else { self.operation(start, Operator::And, all) }
    }

    fn prefixed(&mut self, least: u8) -> Flow<Expr> {
        let start = self.here();
        let (operator, level) = if least <= NOT && self.takes("NOT") {
            (Operator::Not, NOT)
        } else if self.sees("-") && *self.peek(1) != Lexeme::Number {
            self.next += 1;
            (Operator::Negate, SIGN)
        } else if self.takes("+") {
            return self.binding(SIGN);
        } else {
            let atom = self.atom()?;
            return self.suffixed(start, atom);
        };
        let operand = self.binding(level)?;
        self.operation(start, operator, vec![operand])
    }

    fn suffixed(&mut self, start: TextRange, mut base: Expr) -> Flow<Expr> {
        loop {
            base = if self.takes(".") {
                let key = self.name()?;
                self.expr(start, Term::Property(key), vec![base])?
            } else if self.takes("[") {
                self.subscript(start, base)?
            } else if self.sees(":")
                && let Term::Variable(_) = base.term
            {
                let mut all = Vec::new();
                while self.takes(":") {
                    let label = self.name()?;
                    all.push(self.expr(start, Term::HasLabel(label), vec![base.clone()])?);
                }
                return if all.len() == 1 {
                    Ok(all.remove(0))
                } else {
                    self.operation(start, Operator::And, all)
                };
            } else if self.takes(":") {
                let label = self.name()?;
                return self.expr(start, Term::HasLabel(label), vec![base]);
            } else {
                return Ok(base);
            };
        }
    }

    fn subscript(&mut self, start: TextRange, base: Expr) -> Flow<Expr> {
        let mut args = vec![
            base,
            if self.sees("..") { self.literal(start, Datum::Int(0))? } else { self.expression()? },
        ];
        if self.takes("..") {
            args.push(if self.sees("]") {
                self.literal(start, Datum::Int(i64::MAX))?
            } else {
                self.expression()?
            });
        }
        self.expect("]")?;
        self.operation(start, if args.len() == 2 { Operator::Index } else { Operator::Slice }, args)
    }

    fn literal(&mut self, start: TextRange, datum: Datum) -> Flow<Expr> {
        self.expr(start, Term::Literal(datum), Vec::new())
    }

    fn atom(&mut self) -> Flow<Expr> {
        let start = self.here();
        match self.peek(0) {
            Lexeme::Number | Lexeme::Sign("-") => self.number(start),
            Lexeme::Text(text) => {
                let text = text[..].into();
                self.next += 1;
                self.literal(start, text)
            }
            Lexeme::Sign("$") => {
                self.next += 1;
                let digits =
                    (*self.peek(0) == Lexeme::Number).then(|| self.here().of(self.text).to_owned());
                self.next += usize::from(digits.is_some());
                let name = digits.map_or_else(|| self.name().map(|name| name.0), Ok)?;
                self.expr(start, Term::Parameter(name), Vec::new())
            }
            Lexeme::Sign("(") if self.sees_pattern(0) => {
                self.subquery(start, SubqueryKind::Predicate, |parser| {
                    let mut tests = Vec::new();
                    Ok(vec![Clause::Match {
                        is_optional: false,
                        paths: vec![parser.path(&mut tests)?],
                        tests,
                    }])
                })
            }
            Lexeme::Sign("(") => {
                self.next += 1;
                let inner = self.expression()?;
                self.expect(")").map(|()| inner)
            }
            Lexeme::Sign("[") => self.bracketed(start),
            Lexeme::Sign("{") => self.map(start, None),
            Lexeme::Word | Lexeme::Quoted(_) if !RESERVED.iter().any(|word| self.sees(word)) => {
                self.worded(start)
            }
            _ => self.unexpected("an expression"),
        }
    }

    fn number(&mut self, start: TextRange) -> Flow<Expr> {
        let sign = if self.takes("-") { -1 } else { 1 };
        let text = self.here().of(self.text);
        self.next += 1;
        let (digits, radix) = text
            .strip_prefix("0x")
            .map(|digits| (digits, 16))
            .or(text.strip_prefix("0o").map(|digits| (digits, 8)))
            .unwrap_or((text, 10));
        let datum = if !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix)) {
            let number = i128::from_str_radix(digits, radix)
                .ok()
                .and_then(|number| (sign * number).try_into().ok());
            number.map(Datum::Int).ok_or("does not fit a signed 64-bit integer")
        } else {
            let number = text.parse::<f64>().map_err(|_| "is not a number");
            number.and_then(|number| {
                number
                    .is_finite()
                    .then_some(Datum::Float(sign as f64 * number))
                    .ok_or("does not fit a 64-bit float")
            })
        };
        datum
            .map_or_else(|why| refuse(start, format!("{} {why}", named(text))), Ok)
            .and_then(|datum| self.literal(start, datum))
    }

    fn subquery(
        &mut self,
        start: TextRange,
        kind: SubqueryKind,
        read: impl FnOnce(&mut Self) -> Flow<Vec<Clause>>,
    ) -> Flow<Expr> {
        self.statement_within(start, kind, |parser| {
            Ok(Statement { branches: vec![read(parser)?], is_distinct: false })
        })
    }

    fn statement_within(
        &mut self,
        start: TextRange,
        kind: SubqueryKind,
        read: impl FnOnce(&mut Self) -> Flow<Statement>,
    ) -> Flow<Expr> {
        let outer = std::mem::take(&mut self.tallest);
        let statement = self.nested(|parser| parser.nested(read))?;
        let subquery = self.expr(start, Term::Subquery(kind, statement.into()), Vec::new());
        self.tallest = self.tallest.max(outer);
        subquery
    }

    /// The paths of a pattern, or what follows a bar after it, as a list.
    fn comprehension(&mut self, start: TextRange, has_bar: bool) -> Flow<Expr> {
        self.subquery(start, SubqueryKind::Collect, |parser| {
            let (name, mut tests) = (parser.unnamed(), Vec::new());
            let name = Name(name.0 + "p", name.1);
            let mut path = parser.path(&mut tests)?;
            let item = if has_bar {
                tests.extend(parser.after("WHERE")?);
                let item = parser.expect("|").and_then(|()| parser.expression())?;
                parser.expect("]").map(|()| item)?
            } else {
                parser.variable(path.name.insert(name.clone()))?
            };
            let projection = Projection { items: vec![(item, name)], ..Projection::default() };
            Ok(vec![
                Clause::Match { is_optional: false, paths: vec![path], tests },
                Clause::Return(projection.into()),
            ])
        })
    }

    fn bracketed(&mut self, start: TextRange) -> Flow<Expr> {
        let end = self.past_brackets(0);
        let (mut ahead, mut has_comma) = (1, false);
        while ahead < end && !has_comma && !self.sees_at(ahead, "|") {
            has_comma = self.sees_at(ahead, ",");
            ahead = if matches!(self.peek(ahead), Lexeme::Sign("(" | "[" | "{")) {
                self.past_brackets(ahead)
            } else {
                ahead + 1
            };
        }
        self.next += 1;
        let is_variable =
            self.sees_name(0) && !["true", "false", "null"].iter().any(|word| self.sees(word));
        if !has_comma && is_variable && self.sees_at(1, "IN") {
            let (item, list) = self.source()?;
            let test =
                self.after("WHERE")?.map_or_else(|| self.literal(start, Datum::Bool(true)), Ok)?;
            let result = self.after("|")?.map_or_else(|| self.variable(&item), Ok)?;
            self.expect("]")?;
            self.expr(
                start,
                Term::Loop(LoopKind::Comprehension, vec![item]),
                vec![list, test, result],
            )
        } else if !has_comma
            && ahead < end
            && (self.sees_pattern(0) || (self.sees_at(1, "=") && self.sees_pattern(2)))
        {
            self.comprehension(start, true)
        } else {
            let items = self.listed_until("]", Self::expression)?;
            self.operation(start, Operator::List, items)
        }
    }

    /// `item IN list`
    fn source(&mut self) -> Flow<(Name, Expr)> {
        let item = self.name()?;
        self.expect("IN").and_then(|()| Ok((item, self.expression()?)))
    }

    /// With an `owner` it is a projection, as in `n {.name, .*, age: 3, other}`, which is null if that is.
    fn map(&mut self, start: TextRange, owner: Option<Expr>) -> Flow<Expr> {
        self.next += 1;
        let member = |parser: &mut Self| {
            let at = parser.here();
            if let Some(owner) = owner.as_ref().filter(|_| parser.takes(".")) {
                if parser.takes("*") {
                    return Ok((None, owner.clone()));
                }
                let key = parser.name()?;
                return Ok((
                    Some(key.0.clone()),
                    parser.expr(at, Term::Property(key), vec![owner.clone()])?,
                ));
            }
            let name = parser.name()?;
            let value = if owner.is_some() && !parser.sees(":") {
                parser.variable(&name)
            } else {
                parser.expect(":").and_then(|()| parser.expression())
            };
            Ok((Some(name.0), value?))
        };
        let mut members = self.listed_until("}", member)?;
        members.sort_by_key(|member| member.0.is_some());
        let (names, values) = members.into_iter().unzip();
        let map = self.expr(start, Term::Map(names), values)?;
        let Some(owner) = owner else { return Ok(map) };
        let args = vec![
            self.operation(start, Operator::IsNull, vec![owner])?,
            self.literal(start, Datum::Null)?,
            map,
        ];
        self.operation(start, Operator::Case, args)
    }

    fn worded(&mut self, start: TextRange) -> Flow<Expr> {
        let constants =
            [("true", Datum::Bool(true)), ("false", Datum::Bool(false)), ("null", Datum::Null)];
        if let Some((_, datum)) = constants.into_iter().find(|(word, _)| self.takes(word)) {
            return self.literal(start, datum);
        } else if self.takes("CASE") {
            return self.case(start);
        } else if self.sees_at(1, "{")
            && let Some((_, kind)) = SUBQUERIES.into_iter().find(|(word, _)| self.takes(word))
        {
            self.next += 1;
            return self.statement_within(start, kind, |parser| {
                let statement = match parser.sees("(") || parser.sees_at(1, "=") {
                    true => Statement {
                        branches: vec![vec![parser.matching(false, true)?]],
                        is_distinct: false,
                    },
                    false => parser.statement(false)?,
                };
                parser.expect("}").map(|()| statement)
            });
        } else if let Some(shortest) = self.sees_shortest() {
            let paths = self.comprehension(start, false)?;
            let first = self.literal(start, Datum::Int(0))?;
            return if shortest == Shortest::All {
                Ok(paths)
            } else {
                self.operation(start, Operator::Index, vec![paths, first])
            };
        } else if self.sees_at(1, "(") {
            return self.call(start);
        }
        let name = self.name()?;
        let variable = self.variable(&name)?;
        if self.sees("{") { self.map(start, Some(variable)) } else { Ok(variable) }
    }

    fn case(&mut self, start: TextRange) -> Flow<Expr> {
        let mut args = Vec::from_iter((!self.sees("WHEN")).then(|| self.expression()).transpose()?);
        let operator = if args.is_empty() { Operator::Case } else { Operator::CaseOf };
        while args.len() < 2 || self.sees("WHEN") {
            for keyword in ["WHEN", "THEN"] {
                args.push(self.expect(keyword).and_then(|()| self.expression())?);
            }
        }
        args.push(self.after("ELSE")?.map_or_else(|| self.literal(start, Datum::Null), Ok)?);
        self.expect("END").and_then(|()| self.operation(start, operator, args))
    }

    fn call(&mut self, start: TextRange) -> Flow<Expr> {
        let quantifier = QUANTIFIERS.into_iter().find(|(word, _)| self.sees(word));
        let (reduces, counts, name) = (self.sees("reduce"), self.sees("count"), self.name()?);
        self.next += 1;
        let (term, args) = if let Some((_, kind)) = quantifier {
            let (item, list) = self.source()?;
            (
                Term::Loop(kind, vec![item]),
                vec![list, self.expect("WHERE").and_then(|()| self.expression())?],
            )
        } else if reduces {
            let (total, first) = (self.name()?, self.expect("=").and_then(|()| self.expression())?);
            let (item, list) = self.expect(",").and_then(|()| self.source())?;
            (
                Term::Loop(LoopKind::Reduce, vec![item, total]),
                vec![list, first, self.expect("|").and_then(|()| self.expression())?],
            )
        } else {
            let is_distinct = self.takes("DISTINCT");
            let has_none = if counts { !is_distinct && self.takes("*") } else { self.sees(")") };
            (
                Term::Call { name, is_distinct },
                if has_none { Vec::new() } else { self.listed(Self::expression)? },
            )
        };
        self.expect(")").and_then(|()| self.expr(start, term, args))
    }
}
