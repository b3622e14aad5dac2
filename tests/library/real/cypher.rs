//! openCypher's test kit, and the queries on LDBC's social network.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value as Json;
use tersedb::cypher::Engine;
use tersedb::export::write_json_value;
use tersedb::input::{Format, Input, Source, Table};
use tersedb::{Error, GraphBuilder, Value};

fn data(path: &str) -> PathBuf {
    Path::new(&std::env::var_os("TERSE_DATA").expect("TERSE_DATA names the folder of test data"))
        .join(path)
}

fn cases(name: &str) -> Vec<Json> {
    let text = Command::new("gzip")
        .arg("-dc")
        .arg(data(&format!("cypher/{name}.jsonl.gz")))
        .output()
        .expect("gzip runs")
        .stdout;
    serde_json::Deserializer::from_slice(&text)
        .into_iter()
        .collect::<Result<_, _>>()
        .expect("the cases are JSON")
}

fn value(json: &Json) -> Value<'_> {
    match json {
        Json::Null => Value::Null,
        &Json::Bool(truth) => truth.into(),
        Json::Number(number) => number.as_i64().map_or(number.as_f64().into(), Value::from),
        Json::String(text) => text[..].into(),
        Json::Array(items) => Value::List(items.iter().map(value).collect()),
        Json::Object(members) => {
            Value::Map(members.iter().map(|(name, own)| (name[..].into(), value(own))).collect())
        }
    }
}

/// As text, without the ids and ends of nodes and edges.
fn canonical(json: &Json, sorts_lists: bool) -> String {
    match json {
        Json::Array(items) => {
            let mut all = Vec::from_iter(items.iter().map(|item| canonical(item, sorts_lists)));
            sorts_lists.then(|| all.sort());
            format!("[{}]", all.join(","))
        }
        Json::Object(members) => {
            let is_entity = members.contains_key("properties")
                && (members.contains_key("labels") || members.contains_key("label"));
            let kept = members.iter().filter(|(name, _)| {
                !(is_entity && ["id", "source", "target"].contains(&&name[..]))
            });
            let mut all = Vec::from_iter(kept.map(|(name, own)| {
                format!("{name}:{}", canonical(own, sorts_lists || (is_entity && name == "labels")))
            }));
            all.sort();
            format!("{{{}}}", all.join(","))
        }
        Json::Number(number) if number.is_f64() => {
            format!("{:.12e}", number.as_f64().unwrap() + 0.0)
        }
        other => other.to_string(),
    }
}

fn check(engine: &Engine, case: &Json) -> Result<(), String> {
    let parameters = Vec::from_iter(
        case["parameters"].as_object().unwrap().iter().map(|(name, own)| (&name[..], value(own))),
    );
    let outcome = engine
        .prepare(case["query"].as_str().unwrap())
        .and_then(|query| Ok((query.rows(&parameters)?, query)));
    let (rows, query) = match (outcome, case.get("error")) {
        (Err(Error::Query { .. }), Some(_)) => return Ok(()),
        (Err(error), _) => return Err(error.to_string()),
        (Ok(_), Some(error)) => return Err(format!("no {error}")),
        (Ok(found), None) => found,
    };
    let mut text = Vec::new();
    write_json_value(&mut text, &rows.into());
    let [found, expected] = [&serde_json::from_slice(&text).unwrap(), &case["rows"]].map(|rows| {
        let cells = |row: &Json| {
            Vec::from_iter(
                row.as_array()
                    .unwrap()
                    .iter()
                    .map(|cell| canonical(cell, case["any_list_order"] == true)),
            )
        };
        let mut rows = Vec::from_iter(rows.as_array().unwrap().iter().map(cells));
        (case["ordered"] != true).then(|| rows.sort());
        rows
    });
    let is_right = found == expected && case["columns"] == Json::from(query.columns());
    if is_right {
        Ok(())
    } else {
        Err(format!("{:?} {found:?} is not {} {expected:?}", query.columns(), case["columns"]))
    }
}

fn failures(cases: &[Json], engine: impl Fn(&Json) -> Engine) -> Vec<String> {
    let failure = |case: &Json| {
        check(&engine(case), case).err().map(|why| {
            format!(
                "{}\n{}\n{why}",
                case["name"].as_str().unwrap(),
                case["query"].as_str().unwrap()
            )
        })
    };
    cases.iter().filter_map(failure).collect()
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn the_test_kit_passes_but_for_the_scenarios_that_the_manual_lists() {
    let cases = cases("tck");
    let failures = failures(&cases, |case| {
        let (mut builder, mut input) =
            (GraphBuilder::directed(), Input::default().format(Format::JsonLines));
        for (rows, table) in
            [("nodes", Table::nodes as fn([Source; 1]) -> Table), ("edges", Table::edges)]
        {
            let lines = String::from_iter(
                case[rows].as_array().unwrap().iter().map(|row| format!("{row}\n")),
            );
            if !lines.is_empty() {
                input = input.table(table([Source::reader(rows, std::io::Cursor::new(lines))]));
            }
        }
        input.read_graph(&mut builder).unwrap();
        Engine::new(&builder.build().unwrap())
    });
    let manual = include_str!("../../../docs/cypher.md");
    let unlisted = Vec::from_iter(
        failures
            .iter()
            .filter(|failure| !manual.contains(failure.split_inclusive(']').next().unwrap()))
            .cloned(),
    );
    assert!(unlisted.is_empty(), "{} fail:\n{}", unlisted.len(), unlisted.join("\n\n"));
    assert!(cases.len() == 2470 && failures.len() * 50 <= cases.len());
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn the_social_queries_pass_with_sampled_and_with_exact_counts() {
    let (folder, mut builder) = (data("properties/ldbc-snb"), GraphBuilder::directed());
    let flags = std::fs::read_to_string(folder.join("FLAGS.txt")).unwrap();
    let input = flags.lines().fold(Input::default(), |input, line| {
        let (flag, (names, file)) =
            line.split_once(' ').map(|(flag, rest)| (flag, rest.split_once('=').unwrap())).unwrap();
        let (mut names, file) = (names.split(':'), [folder.join(file)]);
        let table = if flag == "--node-table" {
            Table::nodes(file).of_type(names.next().unwrap())
        } else {
            Table::edges(file)
        };
        input.table(names.fold(table, Table::label))
    });
    input.read_graph(&mut builder).unwrap();
    let (graph, cases) = (builder.build().unwrap(), cases("social"));
    let kept = Engine::new(&graph);
    kept.prepare("MATCH (a)--(b)--(c) RETURN count(*)").unwrap();
    let failures =
        [failures(&cases, |_| Engine::new(&graph)), failures(&cases, |_| kept.clone())].concat();
    assert!(failures.is_empty() && cases.len() == 72, "{}", failures.join("\n\n"));
}
