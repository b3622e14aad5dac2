//! Computes formulas on the worker's row.

use std::sync::Arc;

use regex_automata::meta::Regex;

use super::budget::Budget;
use super::entities::edge_label;
use super::operators::{binary, item, list, negate, overflow, slice, truth, wrong_sort};
use super::worker::Worker;
use crate::cypher::check::functions::Function;
use crate::cypher::check::program::{Formula, FormulaKind, RowSlot};
use crate::cypher::datum::{Datum, Items};
use crate::cypher::fault::{Flow, Halt};
use crate::cypher::parse::syntax::{LoopKind, Operator, SubqueryKind};

/// So many regular expressions are kept compiled.
const KEPT_PATTERNS: usize = 8;

impl<'a> Worker<'a> {
    #[inline]
    pub(super) fn eval(&mut self, formula: &'a Formula) -> Flow<Datum> {
        match &formula.kind {
            FormulaKind::Slot(slot) => Ok(self.row[slot.0].clone()),
            FormulaKind::Constant(datum) => Ok(datum.clone()),
            FormulaKind::Parameter(at) => Ok(self.run.parameters[*at].clone()),
            _ => self.compute(formula).map_err(|halt| halt.at(formula.at)),
        }
    }

    pub(super) fn eval_all(&mut self, formulas: &'a [Formula]) -> Flow<Vec<Datum>> {
        formulas.iter().map(|formula| self.eval(formula)).collect()
    }

    #[inline]
    fn truth(&mut self, formula: &'a Formula) -> Flow<Option<bool>> {
        truth(&self.eval(formula)?).map_err(|halt| halt.at(formula.at))
    }

    #[inline]
    pub(super) fn holds(&mut self, test: &'a Formula) -> Flow<bool> {
        Ok(self.truth(test)? == Some(true))
    }

    /// Checks a value that may be large, and counts the work of making it.
    #[inline]
    fn made(&mut self, datum: Datum) -> Flow<Datum> {
        if matches!(datum, Datum::Null | Datum::Bool(_) | Datum::Int(_) | Datum::Float(_)) {
            return Ok(datum);
        }
        self.run.budget.check_size(datum.size())?;
        self.tick(datum.size() / 64).and_then(|()| Budget::check_depth(datum))
    }

    fn compute(&mut self, formula: &'a Formula) -> Flow<Datum> {
        let args = &formula.args[..];
        match formula.kind {
            FormulaKind::Property(key) => match args[0].slot().map(|slot| &self.row[slot.0]) {
                Some(&Datum::Node(node)) => self.node_property(node, key),
                _ => self.eval(&args[0]).and_then(|owner| self.property(&owner, key)),
            },
            FormulaKind::Operator(operator) => self.operate(operator, args),
            FormulaKind::Invariant(at) if let Some(known) = &self.invariants[at] => {
                Ok(known.clone())
            }
            _ => self.compute_otherwise(formula).and_then(|datum| self.made(datum)),
        }
    }

    #[inline(never)]
    fn compute_otherwise(&mut self, formula: &'a Formula) -> Flow<Datum> {
        let args = &formula.args[..];
        match &formula.kind {
            &FormulaKind::Invariant(at) => {
                self.eval(&args[0]).inspect(|datum| self.invariants[at] = Some(datum.clone()))
            }
            &FormulaKind::HasLabel(key) => match self.eval(&args[0])? {
                Datum::Null => Ok(Datum::Null),
                Datum::Node(node) => self.has_label(node, key).map(Datum::Bool),
                Datum::Edge(edge) => Ok(Datum::Bool(
                    edge_label(&self.run.catalog.graph, edge).as_str()
                        == Some(&self.run.program.keys[key.0].0),
                )),
                other => Err(wrong_sort("a node or an edge", &other)),
            },
            FormulaKind::Function(Function::Coalesce) => args
                .iter()
                .map(|arg| self.eval(arg))
                .find(|own| !matches!(own, Ok(Datum::Null)))
                .unwrap_or(Ok(Datum::Null)),
            &FormulaKind::Function(function) => {
                let args = self.eval_all(args)?;
                self.tick(
                    1 + args.first().and_then(Datum::text).map_or(0, |text| text.len() / 64),
                )?;
                self.call(function, &args)
            }
            FormulaKind::Map(names) => {
                let mut members = Vec::new();
                for (name, value) in names.iter().zip(self.eval_all(args)?) {
                    match name {
                        Some(name) => members.push((name.clone(), value)),
                        None => members.extend(
                            self.properties(&value)?
                                .items()
                                .into_iter()
                                .flat_map(Items::members)
                                .map(|(name, own)| (name.into(), own.clone())),
                        ),
                    }
                }
                Ok(Datum::map(members))
            }
            &FormulaKind::Loop(kind, slot) => self.repeat(kind, slot, args),
            FormulaKind::With(slot) => {
                self.row[slot.0] = self.eval(&args[0])?;
                self.eval(&args[1])
            }
            FormulaKind::Path => Ok(path(&self.eval_all(args)?).unwrap_or_default()),
            &FormulaKind::Subquery(kind, place) => self.subquery(kind, place),
            _ => self.eval(formula),
        }
    }

    #[inline]
    fn operate(&mut self, operator: Operator, args: &'a [Formula]) -> Flow<Datum> {
        match operator {
            Operator::And | Operator::Or => {
                let (decisive, mut all) =
                    (Some(operator == Operator::Or), Some(operator == Operator::And));
                for arg in args {
                    match self.truth(arg)? {
                        own if own == decisive => return Ok(own.into()),
                        own => all = own.and(all),
                    }
                }
                Ok(all.into())
            }
            Operator::Not => Ok(self.truth(&args[0])?.map(|truth| !truth).into()),
            Operator::IsNull => Ok(Datum::Bool(self.eval(&args[0])?.is_null())),
            Operator::Xor
            | Operator::Negate
            | Operator::Index
            | Operator::Slice
            | Operator::List
            | Operator::Case
            | Operator::CaseOf
            | Operator::Matches => self.operate_otherwise(operator, args),
            _ => {
                let (a, b) = (self.eval(&args[0])?, self.eval(&args[1])?);
                if !matches!(b, Datum::Int(_) | Datum::Node(_)) {
                    self.tick(
                        if operator == Operator::In {
                            b.size().min(1 << 12)
                        } else {
                            a.size().min(b.size())
                        } / 64,
                    )?;
                }
                binary(operator, &a, &b).and_then(|datum| self.made(datum))
            }
        }
    }

    #[inline(never)]
    fn operate_otherwise(&mut self, operator: Operator, args: &'a [Formula]) -> Flow<Datum> {
        match operator {
            Operator::Xor => args
                .iter()
                .try_fold(Some(false), |all, arg| {
                    Ok(all.zip(self.truth(arg)?).map(|(all, own)| all ^ own))
                })
                .map(Datum::from),
            Operator::Case | Operator::CaseOf => {
                let subject =
                    (operator == Operator::CaseOf).then(|| self.eval(&args[0])).transpose()?;
                for [test, result] in args[usize::from(subject.is_some())..].as_chunks().0 {
                    if if let Some(subject) = &subject {
                        self.eval(test)?.equals(subject) == Some(true)
                    } else {
                        self.holds(test)?
                    } {
                        return self.eval(result);
                    }
                }
                self.eval(&args[args.len() - 1])
            }
            Operator::List => self.eval_all(args).and_then(|all| self.made(Datum::list(all))),
            _ => match (operator, &self.eval_all(args)?[..]) {
                (Operator::Matches, [Datum::Text(text), Datum::Text(pattern)]) => {
                    self.matches(text, pattern).map(Datum::Bool)
                }
                (Operator::Matches, _) | (Operator::Index, [Datum::Null, _] | [_, Datum::Null]) => {
                    Ok(Datum::Null)
                }
                (_, [only]) => negate(only),
                (_, [Datum::List(items), at]) => item(&items.all, at),
                (_, [owner, Datum::Text(name)]) => self.member(owner, name),
                (_, [all, start, end]) => slice(all, start, end).and_then(|part| self.made(part)),
                _ => Err(Halt::new(
                    "only a list takes an integer in brackets, and a map, a node or an edge a name",
                )),
            },
        }
    }

    fn matches(&mut self, text: &str, pattern: &Arc<str>) -> Flow<bool> {
        self.tick(text.len() / 8)?;
        if let Some((_, regex)) = self.patterns.iter().find(|known| known.0 == *pattern) {
            return Ok(regex.is_match(text));
        }
        let invalid = |why: String| {
            Halt::new(format!(
                "the regular expression is not valid ({})",
                why.lines().last().unwrap_or_default().trim_start_matches("error: ")
            ))
        };
        regex_syntax::parse(pattern).map_err(|why| invalid(why.to_string()))?;
        let regex =
            Regex::new(&format!("^(?:{pattern})$")).map_err(|why| invalid(why.to_string()))?;
        self.patterns.truncate(KEPT_PATTERNS - 1);
        self.patterns.insert(0, (pattern.clone(), regex));
        self.tick(1 << 12).map(|()| self.patterns[0].1.is_match(text))
    }

    fn repeat(&mut self, kind: LoopKind, slot: RowSlot, args: &'a [Formula]) -> Flow<Datum> {
        let all = self.eval(&args[0])?;
        if all.is_null() {
            return Ok(all);
        } else if kind == LoopKind::Reduce {
            self.row[slot.0 + 1] = self.eval(&args[1])?;
        }
        let (mut results, mut charge, [mut trues, mut falses, mut nulls]) =
            (Vec::new(), self.run.budget.charge(), [0; 3]);
        for item in list(&all).map_err(|halt| halt.at(args[0].at))? {
            self.row[slot.0] = item.clone();
            self.tick(1)?;
            match kind {
                LoopKind::Reduce => self.row[slot.0 + 1] = self.eval(&args[2])?,
                LoopKind::Comprehension if self.holds(&args[1])? => {
                    charge.add(results.push_mut(self.eval(&args[2])?).size())?
                }
                LoopKind::Comprehension => {}
                _ => match self.truth(&args[1])? {
                    Some(true) => trues += 1,
                    Some(false) => falses += 1,
                    None => nulls += 1,
                },
            }
            match (kind, trues, falses) {
                (LoopKind::All, _, 1..) | (LoopKind::None, 1.., _) | (LoopKind::Single, 2.., _) => {
                    return Ok(Datum::Bool(false));
                }
                (LoopKind::Any, 1.., _) => return Ok(Datum::Bool(true)),
                _ => {}
            }
        }
        Ok(match kind {
            LoopKind::Reduce => std::mem::take(&mut self.row[slot.0 + 1]),
            LoopKind::Comprehension => Datum::list(results),
            _ if nulls > 0 => Datum::Null,
            LoopKind::Single => Datum::Bool(trues == 1),
            _ => Datum::Bool(kind != LoopKind::Any),
        })
    }

    fn subquery(&mut self, kind: SubqueryKind, place: usize) -> Flow<Datum> {
        if kind == SubqueryKind::Collect {
            let (mut all, mut charge) = (Vec::new(), self.run.budget.charge());
            self.union(place, &mut |row| charge.add(all.push_mut(row[0].clone()).size()))?;
            return Ok(Datum::list(all));
        }
        let count = self.count_union(place, kind != SubqueryKind::Count)?;
        if kind == SubqueryKind::Count {
            count.try_into().map(Datum::Int).map_err(|_| overflow())
        } else {
            Ok(Datum::Bool(count > 0))
        }
    }
}

/// From a node, and edges or lists of them.
fn path(parts: &[Datum]) -> Option<Datum> {
    let [Datum::Node(start), rest @ ..] = parts else { return None };
    let (mut node, mut all) = (*start, vec![Datum::Node(*start)]);
    for edge in rest
        .iter()
        .flat_map(|part| part.items().map_or(std::slice::from_ref(part), |items| &items.all))
    {
        let &Datum::Edge(edge) = edge else { return None };
        node = edge.other_end(node);
        all.extend([Datum::Edge(edge), Datum::Node(node)]);
    }
    Some(Datum::Path(Items::new(all)))
}
