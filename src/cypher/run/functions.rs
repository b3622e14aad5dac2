//! The functions, on the values of their arguments.

use super::entities::{edge_id, edge_label, key_of};
use super::operators::{integer, list, overflow, wrong_sort};
use super::times;
use super::worker::Worker;
use crate::column::Value;
use crate::cypher::check::functions::{Conversion, Function};
use crate::cypher::datum::Datum;
use crate::cypher::fault::{Flow, Halt};

fn text(datum: &Datum) -> Flow<&str> {
    datum.text().ok_or_else(|| wrong_sort("text", datum))
}

fn float(datum: &Datum) -> Flow<f64> {
    datum.float().ok_or_else(|| wrong_sort("a number", datum))
}

fn length(datum: &Datum) -> Flow<usize> {
    u64::try_from(integer(datum)?)
        .map(|len| len.try_into().unwrap_or(usize::MAX))
        .map_err(|_| Halt::new("a place or a length in a text cannot be negative"))
}

/// How many numbers `range` gives, and those.
pub(super) fn range(args: &[Datum]) -> Flow<(u128, impl Iterator<Item = Datum> + use<>)> {
    let [first, last, step] =
        [integer(&args[0])?, integer(&args[1])?, args.get(2).map_or(Ok(1), integer)?]
            .map(i128::from);
    if step == 0 {
        return Err(Halt::new("the step of a range cannot be 0"));
    }
    let len = if (last - first) * step.signum() < 0 { 0 } else { (last - first) / step + 1 };
    Ok((len as u128, (0..len).map(move |at| Datum::Int((first + at * step) as i64))))
}

fn convert(conversion: Conversion, datum: &Datum) -> Flow<Datum> {
    let whole = |number: f64| {
        Some(number.trunc())
            .filter(|number| (i64::MIN as f64..i64::MAX as f64).contains(number))
            .map(|number| number as i64)
    };
    let parsed = |text: &str| {
        text.trim().parse::<f64>().ok().filter(|_| {
            text.contains(|c: char| c.is_ascii_digit())
                || ["NaN", "Infinity", "-Infinity"].contains(&text)
        })
    };
    let converted = match (conversion, datum) {
        (Conversion::Boolean, Datum::Bool(_))
        | (Conversion::Integer, Datum::Int(_))
        | (Conversion::Text, Datum::Text(_)) => Some(datum.clone()),
        (Conversion::Boolean, Datum::Text(text)) => {
            text.trim().to_lowercase().parse().ok().map(Datum::Bool)
        }
        (Conversion::Boolean, &Datum::Int(number)) => Some(Datum::Bool(number != 0)),
        (Conversion::Integer, &Datum::Bool(truth)) => Some(Datum::Int(truth.into())),
        (Conversion::Integer, &Datum::Float(number)) if number.is_nan() => None,
        (Conversion::Integer, &Datum::Float(number)) => {
            Some(Datum::Int(whole(number).ok_or_else(overflow)?))
        }
        (Conversion::Integer, Datum::Text(text)) => {
            text.trim().parse().ok().or_else(|| whole(parsed(text)?)).map(Datum::Int)
        }
        (Conversion::Float, Datum::Text(text)) => parsed(text).map(Datum::Float),
        (Conversion::Float, _) => Some(Datum::Float(float(datum)?)),
        (Conversion::Text, _) if let Some(value) = datum.scalar() => {
            Some(Datum::Text(value.to_string().into()))
        }
        _ => return Err(Halt::new(format!("{} cannot be converted so", datum.sort().0))),
    };
    Ok(converted.unwrap_or_default())
}

impl Worker<'_> {
    pub(super) fn call(&self, function: Function, args: &[Datum]) -> Flow<Datum> {
        let (graph, budget, now) = (&self.run.catalog.graph, &self.run.budget, self.run.now);
        let first = args.first().unwrap_or(&Datum::Null);
        let edge = || {
            if let Datum::Edge(edge) = *first {
                Ok(edge)
            } else {
                Err(wrong_sort("an edge", first))
            }
        };
        let path = || {
            if let Datum::Path(items) = first {
                Ok(&items.all)
            } else {
                Err(wrong_sort("a path", first))
            }
        };
        let of_chars =
            |chars: &mut dyn Iterator<Item = char>| Datum::Text(String::from_iter(chars).into());
        Ok(match (function, first) {
            (Function::Exists, _) => Datum::Bool(!first.is_null()),
            (Function::NullIf, _) => Some(first.clone())
                .filter(|_| first.equals(&args[1]) != Some(true))
                .unwrap_or_default(),
            _ if args.iter().any(Datum::is_null) => Datum::Null,
            (Function::Aggregate(_) | Function::Coalesce, _) => first.clone(),
            (Function::Constant(number), _) => Datum::Float(number),
            (Function::OfFloat(compute), _) => Datum::Float(compute(float(first)?)),
            (Function::OfText(change), _) => Datum::Text(change(text(first)?).into()),
            (Function::Convert(conversion, is_lenient), _) => convert(conversion, first)
                .or_else(|halt| if is_lenient { Ok(Datum::Null) } else { Err(halt) })?,
            (Function::Abs, Datum::Int(number)) => {
                Datum::Int(number.checked_abs().ok_or_else(overflow)?)
            }
            (Function::Abs, _) => Datum::Float(float(first)?.abs()),
            (Function::Sign, _) => {
                Datum::Int(float(first)?.partial_cmp(&0.0).map_or(0, |order| order as i64))
            }
            (Function::Atan2, _) => Datum::Float(float(first)?.atan2(float(&args[1])?)),
            (Function::IsNaN, _) => Datum::Bool(float(first)?.is_nan()),
            (Function::Rand, _) => Datum::Float(fastrand::f64()),
            (Function::Round, _) => {
                let (number, scale) = (
                    float(first)?,
                    args.get(1)
                        .map(integer)
                        .transpose()?
                        .map(|digits| 10f64.powi(digits.clamp(-300, 300) as i32)),
                );
                // As in Neo4j, a half goes up, and with a precision away from zero.
                let rounded = scale
                    .map_or(number.floor() + f64::from(number - number.floor() >= 0.5), |scale| {
                        (number * scale).round() / scale
                    });
                Datum::Float(if rounded.is_finite() { rounded } else { number })
            }
            (Function::Now, _) => Datum::Int(now),
            (Function::Date, _) => times::date(args.first(), now)?,
            (Function::Datetime(has_zone), _) => times::datetime(args.first(), has_zone, now)?,
            (Function::Id, Datum::Node(node)) => Value::from(node.index()).into(),
            (Function::Id, _) => Value::from(edge_id(graph, edge()?).index()).into(),
            (Function::ElementId, &Datum::Node(node)) => {
                Datum::Text(key_of(graph, node).to_string().into())
            }
            (Function::ElementId, _) => {
                Datum::Text(edge_id(graph, edge()?).index().to_string().into())
            }
            (Function::Labels, &Datum::Node(node)) => {
                Datum::list(graph.node_labels(node)?.into_iter().map(Datum::from))
            }
            (Function::Labels, _) => return Err(wrong_sort("a node", first)),
            (Function::Type, _) => edge_label(graph, edge()?).into(),
            (Function::StartNode, _) => Datum::Node(edge()?.source),
            (Function::EndNode, _) => Datum::Node(edge()?.target),
            (Function::Properties, _) => self.properties(first)?,
            (Function::Keys, _) => Datum::list(
                self.properties(first)?
                    .items()
                    .iter()
                    .flat_map(|members| members.all.iter().step_by(2).cloned()),
            ),
            (Function::Length, _) => Datum::Int(path()?.len() as i64 / 2),
            (Function::Nodes, _) => Datum::list(path()?.iter().step_by(2).cloned()),
            (Function::Relationships, _) => Datum::list(path()?.iter().skip(1).step_by(2).cloned()),
            (Function::Size, Datum::Text(text)) => Datum::Int(text.chars().count() as i64),
            (Function::Size, _) => Datum::Int(list(first)?.len() as i64),
            (Function::IsEmpty, Datum::Text(text)) => Datum::Bool(text.is_empty()),
            (Function::IsEmpty, Datum::Map(members)) => Datum::Bool(members.all.is_empty()),
            (Function::IsEmpty, _) => Datum::Bool(list(first)?.is_empty()),
            (Function::Reverse, Datum::Text(text)) => of_chars(&mut text.chars().rev()),
            (Function::Reverse, _) => Datum::list(list(first)?.iter().rev().cloned()),
            (Function::Head, _) => list(first)?.first().cloned().unwrap_or_default(),
            (Function::Last, _) => list(first)?.last().cloned().unwrap_or_default(),
            (Function::Tail, _) => Datum::list(list(first)?.iter().skip(1).cloned()),
            (Function::Range, _) => {
                let (len, numbers) = range(args)?;
                budget.check_size(
                    (len * size_of::<Datum>() as u128).try_into().unwrap_or(usize::MAX),
                )?;
                let on_time = |(number, at): (Datum, u64)| {
                    if at % (1 << 20) == 0 { budget.check_time() } else { Ok(()) }.map(|()| number)
                };
                Datum::list(numbers.zip(1..).map(on_time).collect::<Result<Vec<_>, _>>()?)
            }
            (Function::Left, _) => of_chars(&mut text(first)?.chars().take(length(&args[1])?)),
            (Function::Right, _) => of_chars(
                &mut text(first)?
                    .chars()
                    .skip(text(first)?.chars().count().saturating_sub(length(&args[1])?)),
            ),
            (Function::Substring, _) => of_chars(
                &mut text(first)?
                    .chars()
                    .skip(length(&args[1])?)
                    .take(args.get(2).map_or(Ok(usize::MAX), length)?),
            ),
            (Function::Replace, _) => {
                let [whole, old, new] = [text(first)?, text(&args[1])?, text(&args[2])?];
                budget.check_size(whole.matches(old).count().saturating_mul(new.len()))?;
                Datum::Text(whole.replace(old, new).into())
            }
            (Function::Split, _) => {
                let [whole, mark] = [text(first)?, text(&args[1])?];
                budget.check_size(
                    whole.matches(mark).count().saturating_mul(2 * size_of::<Datum>()),
                )?;
                Datum::list(
                    whole
                        .split(mark)
                        .filter(|part| !(mark.is_empty() && part.is_empty()))
                        .map(Datum::from),
                )
            }
        })
    }
}
