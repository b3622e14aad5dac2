use tersedb::cypher::Engine;
use tersedb::{Edge, Error, GraphBuilder, NodeKey, TimeUnit, Timestamp, Value};

use super::{answer, random_graph};

fn people() -> Engine {
    let (mut builder, person) =
        (GraphBuilder::directed().with_reverse(), |id| NodeKey::typed("Person", id));
    let noon = Timestamp::new(1_719_828_000, TimeUnit::Second).in_zone("Europe/Paris");
    for (id, name) in [(1, "Ada"), (2, "Alan"), (3, "Grace")] {
        builder
            .add_node_with(person(id), [("name", Value::from(name)), ("seen", noon.clone().into())])
            .unwrap();
    }
    for (from, to, weight) in [(1, 2, 5), (2, 3, 7), (1, 3, 20)] {
        builder.add(Edge::new(person(from), person(to)).label("KNOWS").weight(weight)).unwrap();
    }
    Engine::new(&builder.build().unwrap())
}

#[test]
fn queries_give_what_they_say() {
    let cases = [
        (
            "MATCH (a {id: 1})-[r]->(b) RETURN b.name, r.weight ORDER BY r.weight DESC",
            "Grace 20\nAlan 5",
        ),
        (
            "MATCH (a) WHERE a.id IN [3, 1.0, '2', 1, null] RETURN collect(a.name)",
            r#"["Ada", "Grace"]"#,
        ),
        (
            "MATCH (a) WHERE a.id = 1 AND a.name = 'x' OR a.id = 2 RETURN a {.name, n: 1}",
            r#"{"n": 1, "name": "Alan"}"#,
        ),
        ("UNWIND ['Alan', 'x', 'Ada'] AS name MATCH (a {name: name}) RETURN a.id", "2\n1"),
        ("MATCH p = shortestPath(({id: 1})-[*]->({id: 3})) RETURN length(p)", "1"),
        (
            "MATCH p = shortestPath(({id: 1})-[*]->({id: 3})) WHERE all(r IN relationships(p) WHERE r.weight < 9) RETURN length(p)",
            "2",
        ),
        (
            "MATCH p = shortestPath(({id: 1})-[*]->({id: 3})) WHERE length(p) > 1 RETURN [n IN nodes(p) | n.id]",
            "[1, 2, 3]",
        ),
        (
            "MATCH (a {id: 3}), (b {id: 1}) RETURN shortestPath((a)-[*]->(b)), length(shortestPath((a)-[*]-(b)))",
            "null 1",
        ),
        (
            "MATCH p = ({id: 1})-[*2]->() RETURN reduce(km = 0, r IN relationships(p) | km + r.weight)",
            "12",
        ),
        (
            "MATCH (a) RETURN a.id, COUNT { (a)-->() }, COLLECT { MATCH (a)<--(b) RETURN b.id ORDER BY b.id DESC }",
            "1 2 []\n2 1 [1]\n3 0 [2, 1]",
        ),
        ("MATCH (a:Person|Robot WHERE a.name =~ '(?i)a.a') RETURN a.name", "Ada"),
        (
            "MATCH (a {id: 1}) RETURN a.seen.hour, a.seen > date('2024-06-30'), date(a.seen).dayOfWeek",
            "12 true 1",
        ),
        (
            "RETURN datetime({epochMillis: 951782400000}).month, date({year: 2000, month: 2, day: 29}) = date(datetime('2000-02-29T23:00-05:00'))",
            "2 true",
        ),
        (
            "UNWIND [1, 2, 2.0, 4] AS x RETURN count(DISTINCT x), avg(x), percentileDisc(x, 1), stDevP(1)",
            "3 2.25 4 0.0",
        ),
        ("MATCH (a)-->() RETURN a.id, count(*) AS n ORDER BY n", "2 1\n1 2"),
        ("MATCH (a)-->() WITH a, count(*) AS n RETURN count(*), sum(n)", "2 3"),
        ("MATCH (a), (b) WITH rand() AS r RETURN count(DISTINCT r)", "9"),
        (
            "UNWIND range(1, 30) AS x WITH x WHERE x IN range(0, 99, 2) + ['a'] RETURN count(*)",
            "15",
        ),
    ];
    let engine = people();
    cases.into_iter().for_each(|(text, rows)| assert_eq!(answer(&engine, text), rows, "{text}"));
}

#[test]
fn a_mistake_is_shown_at_its_place() {
    let engine = people();
    assert_eq!(
        answer(&engine, "MATCH (é)\nRETURN é, nmae"),
        "line 2, column 11: the variable `nmae` is not defined\n  RETURN é, nmae\n            ^"
    );
    let cases = [
        ("MATCH (a)-->{1,2}(b) RETURN b", "column 13: an edge's length goes within it"),
        ("MATCH p = SHORTEST 1 (a)-->(b) RETURN p", "column 11: write a shortest path as"),
        ("MATCH (a:!A) RETURN a", "column 10: leave a label out"),
        ("EXPLAIN RETURN 1", "column 1: ask for the plan"),
        ("MATCH (a) SET a.x = 1", "column 11: queries only read"),
        ("CREATE (a)", "GraphUpdate"),
        ("RETURN tolowr('A')", "did you mean `toLower`?"),
        ("UNWIND [0] AS x RETURN 2 + 1 / x", "column 28: an integer cannot be divided by zero"),
        ("RETURN $limit", "the parameter `limit` is not given"),
        ("MATCH (a) RETURN a.id + count(*)", "gone after the grouping"),
        ("RETURN 'a' =~ '('", "unclosed group"),
        ("RETURN date({year: 2023, month: 2, day: 29})", "no valid time"),
    ];
    cases.into_iter().for_each(|(text, cause)| {
        assert!(answer(&engine, text).contains(cause), "{}", answer(&engine, text))
    });
}

#[test]
fn an_unknown_name_is_a_warning_with_the_nearest() {
    let query = people()
        .prepare("MATCH (a:person)-[r:KNOW]->(b) WHERE b.seen > '2024' RETURN a.nmae, r.wieght")
        .unwrap();
    for (warning, advice) in
        query.warnings().iter().zip(["`Person`", "`KNOWS`", "datetime(", "`name`", "`weight`"])
    {
        assert!(warning.contains(advice), "{warning}");
    }
    assert_eq!((query.warnings().len(), query.rows(&[]).unwrap().len()), (5, 0));
}

#[test]
fn a_parameter_is_only_ever_a_value() {
    let query = people().prepare("MATCH (a {name: $name}) RETURN a.id").unwrap();
    assert_eq!(query.rows(&[("name", "Alan".into())]).unwrap(), [[Value::Int(2)]]);
    assert!(query.rows(&[("name", "x'}) RETURN 1 //".into())]).unwrap().is_empty());
    assert!(matches!(query.rows(&[]), Err(Error::Query { line: 1, column: 17, .. })));
}

#[test]
fn plans_look_up_intersect_count_and_build_the_reverse_only_if_they_must() {
    let engine = Engine::new(&random_graph(3000, 8));
    let cases = [
        ("MATCH (a)-->(b) WHERE a.id = 7 RETURN b", "look up (a)", false),
        ("MATCH (a)-->(b)-->(c), (a)-->(c) RETURN count(*)", "intersected with", false),
        ("MATCH (b)<--(a) RETURN a.id, count(b)", "count (a)-[]->(b)", false),
        ("MATCH (a {id: 1})-[*]->(b) RETURN DISTINCT b", "breadth-first", false),
        ("MATCH (a) RETURN a.id * 2 AS x ORDER BY a LIMIT 3", "keep only 3\ncompute", false),
        ("MATCH p = shortestPath(({id: 1})-[*]-({id: 2})) RETURN p", "from both ends", true),
    ];
    for (text, step, needs_reverse) in cases {
        let query = engine.prepare(text).unwrap();
        assert!(query.explain().contains(step), "{}", query.explain());
        assert_eq!(
            query.warnings().iter().any(|warning| warning.contains("with_reverse")),
            needs_reverse,
            "{text}"
        );
    }
}

#[test]
fn the_rows_and_their_order_are_the_same_on_any_number_of_threads() {
    let graph = random_graph(4000, 6);
    let queries = [
        "MATCH (a)-->(b)-->(c) WHERE (a.id + c.id) % 50 = 0 RETURN a.id, c.id",
        "MATCH (a)-->(b)-->(c) RETURN a.id, c.id SKIP 100000 LIMIT 9000",
        "MATCH (a)-->()-->(c) RETURN DISTINCT (a.id * c.id) % 9973 LIMIT 9900",
        "MATCH (a)-->(b) RETURN b.id % 7, sum(1.0 / (a.id + 1)), collect(DISTINCT a.id % 11), count(*), min(a.id)",
        "MATCH (a)-->(b)-->(c) RETURN a.id, b.id ORDER BY c.id % 5 DESC",
        "MATCH (a)-->(b)-->(c) WITH a, c ORDER BY c.id % 50 LIMIT 999 MATCH (c)-->(d)-->(e)-->(f) RETURN a.id, count(DISTINCT f)",
    ];
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| queries.map(|text| answer(&Engine::new(&graph), text)))
    };
    let alone = on(1);
    assert!(alone == on(5) && alone.iter().all(|rows| rows.lines().count() >= 7));
    let mut paths = Vec::new();
    for edge in graph.edges() {
        paths.extend(
            graph
                .edges_of(edge.target)
                .filter(|next| next.id != edge.id)
                .map(|next| (edge.source.index(), next.target.index())),
        );
    }
    assert_eq!(alone[0].lines().count(), paths.iter().filter(|(a, c)| (a + c) % 50 == 0).count());
    assert_eq!([1, 2, 4].map(|at| alone[at].lines().count()), [9000, 9900, paths.len()]);
}
