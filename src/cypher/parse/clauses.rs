//! Reads clauses.

use super::lexer::Lexeme;
use super::parser::Parser;
use super::syntax::{Clause, Expr, Name, Projection, Statement, Term};
use crate::cypher::fault::{Flow, refuse};

const WRITES: [&str; 8] =
    ["CREATE", "MERGE", "SET", "DELETE", "DETACH", "REMOVE", "FOREACH", "DROP"];

pub(crate) fn parse(text: &str) -> Flow<Statement> {
    let mut parser = Parser::new(text)?;
    let statement = parser.statement(true)?;
    parser.takes(";");
    parser.refuse_others()?;
    if *parser.peek(0) == Lexeme::End {
        Ok(statement)
    } else {
        parser.unexpected("the end of the query")
    }
}

impl Parser<'_> {
    pub(super) fn statement(&mut self, is_whole: bool) -> Flow<Statement> {
        let mut statement =
            Statement { branches: vec![self.clauses(is_whole)?], is_distinct: false };
        while self.takes("UNION") {
            let (at, is_distinct) = (self.since(self.here()), !self.takes("ALL"));
            if statement.branches.len() > 1 && is_distinct != statement.is_distinct {
                return refuse(at, "UNION and UNION ALL cannot be mixed");
            }
            self.parts *= usize::from(!is_whole);
            statement.branches.push(self.clauses(true)?);
            statement.is_distinct = is_distinct;
        }
        Ok(statement)
    }

    fn clauses(&mut self, must_return: bool) -> Flow<Vec<Clause>> {
        let mut all = Vec::new();
        loop {
            self.count_part()?;
            let is_optional = self.takes("OPTIONAL");
            all.push(if is_optional || self.sees("MATCH") {
                self.expect("MATCH")?;
                self.matching(is_optional, true)?
            } else if self.takes("UNWIND") {
                let list = self.expression()?;
                self.expect("AS")?;
                Clause::Unwind(list, self.name()?)
            } else if self.takes("WITH") {
                let mut projection = self.projection(true)?;
                projection.test = self.after("WHERE")?;
                Clause::With(projection)
            } else if self.takes("RETURN") {
                all.push(Clause::Return(self.projection(false)?));
                return Ok(all);
            } else if must_return || all.is_empty() {
                self.refuse_others()?;
                return self.unexpected("MATCH, OPTIONAL MATCH, UNWIND, WITH or RETURN");
            } else {
                return self.refuse_others().map(|()| all);
            });
        }
    }

    fn refuse_others(&self) -> Flow {
        if let Some(word) = WRITES.into_iter().find(|word| self.sees(word)) {
            return refuse(
                self.here(),
                format!(
                    "queries only read, so there is no {word}; change a graph with `GraphUpdate::new`"
                ),
            );
        }
        if self.sees("EXPLAIN") || self.sees("PROFILE") {
            return refuse(self.here(), "ask for the plan with `PreparedQuery::explain`");
        }
        let other =
            ["CALL", "LOAD", "USE", "USING", "SHOW"].into_iter().find(|word| self.sees(word));
        other.map_or(Ok(()), |word| refuse(self.here(), format!("{word} is not supported")))
    }

    /// What follows `MATCH`.
    pub(super) fn matching(&mut self, is_optional: bool, takes_several: bool) -> Flow<Clause> {
        let mut tests = Vec::new();
        let paths = if takes_several {
            self.listed(|parser| parser.path(&mut tests))?
        } else {
            vec![self.path(&mut tests)?]
        };
        tests.extend(self.after("WHERE")?);
        Ok(Clause::Match { is_optional, paths, tests })
    }

    pub(super) fn after(&mut self, keyword: &str) -> Flow<Option<Expr>> {
        self.takes(keyword).then(|| self.expression()).transpose()
    }

    fn projection(&mut self, needs_names: bool) -> Flow<Box<Projection>> {
        let (at, is_distinct, has_star) = (self.here(), self.takes("DISTINCT"), self.takes("*"));
        let item = |parser: &mut Self| {
            let start = parser.here();
            let expr = parser.expression()?;
            let name = match &expr.term {
                _ if parser.takes("AS") => parser.name()?,
                Term::Variable(name) => Name(name.clone(), expr.at),
                _ if needs_names => {
                    return refuse(start, "an expression in WITH needs a name, as in `AS total`");
                }
                _ => Name(parser.since(start).of(parser.text).to_owned(), start),
            };
            Ok((expr, name))
        };
        let items = if !has_star || self.takes(",") { self.listed(item)? } else { Vec::new() };
        let key = |parser: &mut Self| {
            let key = parser.expression()?;
            let is_descending = parser.takes("DESC") || parser.takes("DESCENDING");
            _ = is_descending || parser.takes("ASC") || parser.takes("ASCENDING");
            Ok((key, is_descending))
        };
        let order = if self.takes("ORDER") {
            self.expect("BY").and_then(|()| self.listed(key))?
        } else {
            Vec::new()
        };
        let skip = if self.sees("OFFSET") { self.after("OFFSET")? } else { self.after("SKIP")? };
        Ok(Box::new(Projection {
            at,
            is_distinct,
            has_star,
            items,
            order,
            skip,
            limit: self.after("LIMIT")?,
            test: None,
        }))
    }
}
