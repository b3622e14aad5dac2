//! Reads patterns. What they say of properties becomes tests, as if it stood in `WHERE`.

use super::lexer::Lexeme;
use super::parser::Parser;
use super::syntax::{
    Direction, EdgeSyntax, Expr, LoopKind, Name, Operator, PathSyntax, Shortest, Term,
};
use crate::cypher::fault::{Flow, refuse};

impl Parser<'_> {
    /// Whether a node and an edge start so far ahead, and not an expression in parentheses.
    pub(super) fn sees_pattern(&self, ahead: usize) -> bool {
        let inner = ahead + 1 + usize::from(self.sees_name(ahead + 1));
        if !self.sees_at(ahead, "(")
            || ![")", ":", "{", "WHERE"].iter().any(|next| self.sees_at(inner, next))
        {
            return false;
        }
        let past = |at: usize, sign| at + usize::from(self.sees_at(at, sign));
        let first = past(self.past_brackets(ahead), "<");
        let second =
            if self.sees_at(first + 1, "[") { self.past_brackets(first + 1) } else { first + 1 };
        self.sees_at(first, "-")
            && self.sees_at(second, "-")
            && self.sees_at(past(second + 1, ">"), "(")
    }

    pub(super) fn sees_shortest(&self) -> Option<Shortest> {
        let names = [("shortestPath", Shortest::One), ("allShortestPaths", Shortest::All)];
        names.into_iter().find(|(name, _)| self.sees(name) && self.sees_at(1, "(")).map(|own| own.1)
    }

    pub(super) fn path(&mut self, tests: &mut Vec<Expr>) -> Flow<PathSyntax> {
        let name = self.sees_at(1, "=").then(|| self.name()).transpose()?;
        self.next += usize::from(name.is_some());
        let (start, shortest) = (self.here(), self.sees_shortest());
        self.next += 2 * usize::from(shortest.is_some());
        if self.sees("SHORTEST") || self.sees_at(1, "SHORTEST") {
            return refuse(start, "write a shortest path as shortestPath((a)-[*]->(b))");
        }
        let mut path =
            PathSyntax { name, shortest, nodes: vec![self.node(tests)?], edges: Vec::new() };
        while self.sees("-") || (self.sees("<") && self.sees_at(1, "-")) {
            path.edges.push(self.edge(tests)?);
            if ["{", "+", "*"].into_iter().any(|sign| self.sees(sign)) {
                return refuse(self.here(), "an edge's length goes within it, as in -[*1..3]->");
            }
            path.nodes.push(self.node(tests)?);
        }
        match &mut path.edges[..] {
            _ if shortest.is_none() => {}
            [only] if only.length.is_none_or(|[least, _]| least <= 1) => self.expect(")")?,
            _ => {
                return refuse(
                    start,
                    "a shortest path has one edge in its pattern, whose least length is 0 or 1",
                );
            }
        }
        Ok(path)
    }

    fn element_name(&mut self) -> Flow<Name> {
        self.count_part()?;
        if self.sees_name(0) && !self.sees("WHERE") { self.name() } else { Ok(self.unnamed()) }
    }

    fn node(&mut self, tests: &mut Vec<Expr>) -> Flow<(Name, Vec<Name>)> {
        self.expect("(")?;
        let (name, mut labels) = (self.element_name()?, Vec::new());
        while self.takes(":") || (!labels.is_empty() && self.takes("&")) {
            let (start, any) = (self.here(), self.alternatives()?);
            if let [only] = &any[..] {
                labels.push(only.clone());
                continue;
            }
            let node = self.variable(&name)?;
            let any = any
                .into_iter()
                .map(|label| self.expr(start, Term::HasLabel(label), vec![node.clone()]))
                .collect::<Flow<_>>()?;
            tests.push(self.operation(start, Operator::Or, any)?);
        }
        tests.extend(self.properties(&name)?);
        self.expect(")").map(|()| (name, labels))
    }

    fn alternatives(&mut self) -> Flow<Vec<Name>> {
        if self.sees("!") {
            return refuse(self.here(), "leave a label out with a test, as in WHERE NOT n:Label");
        }
        let mut any = vec![self.name()?];
        while self.takes("|") {
            self.takes(":");
            any.push(self.name()?);
        }
        Ok(any)
    }

    fn properties(&mut self, owner: &Name) -> Flow<Vec<Expr>> {
        if self.sees("$") {
            return refuse(
                self.here(),
                "a parameter cannot stand for all properties; write them as in {name: $name}",
            );
        }
        let test = |parser: &mut Self| {
            let (key, owner) = (parser.name()?, parser.variable(owner)?);
            let (start, property) = (key.1, parser.expr(key.1, Term::Property(key), vec![owner])?);
            let value = parser.expect(":").and_then(|()| parser.expression())?;
            parser.operation(start, Operator::Equal, vec![property, value])
        };
        let mut tests = if self.takes("{") { self.listed_until("}", test)? } else { Vec::new() };
        tests.extend(self.after("WHERE")?);
        Ok(tests)
    }

    fn edge(&mut self, tests: &mut Vec<Expr>) -> Flow<EdgeSyntax> {
        let points_left = self.takes("<");
        self.expect("-")?;
        let has_brackets = self.takes("[");
        let name = if has_brackets {
            self.element_name()?
        } else {
            self.count_part().map(|()| self.unnamed())?
        };
        let mut edge =
            EdgeSyntax { name, labels: Vec::new(), direction: Direction::Either, length: None };
        if has_brackets {
            if self.takes(":") {
                edge.labels = self.alternatives()?;
            }
            if self.takes("*") {
                let least = self.bound()?;
                let most = if self.takes("..") { self.bound()? } else { least };
                edge.length = Some([least.unwrap_or(1), most.unwrap_or(u64::MAX)]);
            }
            let each = if edge.length.is_some() { self.unnamed() } else { edge.name.clone() };
            for test in self.properties(&each)? {
                let (start, list) = (test.at, self.variable(&edge.name)?);
                let for_all = Term::Loop(LoopKind::All, vec![each.clone()]);
                tests.push(if edge.length.is_some() {
                    Expr { at: start, ..self.expr(start, for_all, vec![list, test])? }
                } else {
                    test
                });
            }
            self.expect("]")?;
        }
        self.expect("-")?;
        edge.direction = match (points_left, self.takes(">")) {
            (true, false) => Direction::Left,
            (false, true) => Direction::Right,
            _ => Direction::Either,
        };
        Ok(edge)
    }

    fn bound(&mut self) -> Flow<Option<u64>> {
        if *self.peek(0) != Lexeme::Number {
            return Ok(None);
        }
        let Ok(bound) = self.here().of(self.text).parse() else {
            return self.unexpected("a number of edges");
        };
        self.next += 1;
        Ok(Some(bound))
    }
}
