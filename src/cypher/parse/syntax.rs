//! A query as it was written.

use crate::cypher::datum::Datum;
use crate::cypher::fault::TextRange;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Statement {
    /// The parts of a `UNION`, or the only one.
    pub branches: Vec<Vec<Clause>>,
    pub is_distinct: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Clause {
    /// The `tests` are those of `WHERE`, and those that the patterns have in braces.
    Match {
        is_optional: bool,
        paths: Vec<PathSyntax>,
        tests: Vec<Expr>,
    },
    Unwind(Expr, Name),
    With(Box<Projection>),
    Return(Box<Projection>),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Projection {
    pub at: TextRange,
    pub is_distinct: bool,
    pub has_star: bool,
    pub items: Vec<(Expr, Name)>,
    /// With whether it is descending.
    pub order: Vec<(Expr, bool)>,
    pub skip: Option<Expr>,
    pub limit: Option<Expr>,
    pub test: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Name(pub String, pub TextRange);

/// The names that the parser makes up start so.
pub(crate) const UNNAMED: char = '\0';

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PathSyntax {
    pub name: Option<Name>,
    pub shortest: Option<Shortest>,
    /// Each with its labels.
    pub nodes: Vec<(Name, Vec<Name>)>,
    pub edges: Vec<EdgeSyntax>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shortest {
    One,
    All,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct EdgeSyntax {
    pub name: Name,
    pub labels: Vec<Name>,
    pub direction: Direction,
    /// The least and the most edges, if it stands for a list of them.
    pub length: Option<[u64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Direction {
    Right,
    Left,
    Either,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expr {
    pub at: TextRange,
    pub term: Term,
    pub args: Vec<Expr>,
    pub height: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Literal(Datum),
    Parameter(String),
    Variable(String),
    Property(Name),
    HasLabel(Name),
    Operator(Operator),
    /// `count(*)` has no arguments.
    Call {
        name: Name,
        is_distinct: bool,
    },
    /// A name for each argument. One without a name is a map, a node or an edge, and gives all its members.
    Map(Vec<Option<String>>),
    /// The variable of the items, and for `reduce` that of the total. The first arguments are the list and any start.
    Loop(LoopKind, Vec<Name>),
    Subquery(SubqueryKind, Box<Statement>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Or,
    Xor,
    And,
    Not,
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    StartsWith,
    EndsWith,
    Contains,
    Matches,
    In,
    IsNull,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Negate,
    Index,
    Slice,
    List,
    /// Tests and results in turn, and the default.
    Case,
    /// The same with values, after the one that they are compared with.
    CaseOf,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LoopKind {
    /// A list, a test and a result.
    Comprehension,
    /// A list, a start and a step.
    Reduce,
    All,
    Any,
    None,
    Single,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SubqueryKind {
    /// A pattern as a test, which may bring no new variables.
    Predicate,
    Exists,
    Count,
    Collect,
}

impl Expr {
    /// Visits itself, and wherever `enter` says so, the arguments.
    pub fn visit<'e>(&'e self, enter: &mut impl FnMut(&'e Self) -> bool) {
        if enter(self) {
            self.args.iter().for_each(|arg| arg.visit(enter));
        }
    }

    pub fn mentions(&self, name: &str) -> bool {
        matches!(&self.term, Term::Variable(own) if own == name)
            || self.args.iter().any(|arg| arg.mentions(name))
    }
}
