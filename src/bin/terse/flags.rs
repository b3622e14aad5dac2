//! Turns the methods that the library's messages name into this command's flags and subcommands.

/// `message`, with each mention such as `` `Input::header(false)` `` spelled as `--no-header`.
pub fn with_flags(message: &str) -> String {
    let (mut text, mut rest) = (String::new(), message);
    // Any backtick may open a mention, as a path or a quoted line can hold a lone one.
    while let Some((before, after)) = rest.split_once('`') {
        let found = after.split_once('`').and_then(|(name, after)| Some((spelled(name)?, after)));
        // What stands in double quotes is the user's own text.
        let is_quoted = (text.matches('"').count() + before.matches('"').count()) % 2 == 1;
        let found = found.filter(|_| !is_quoted || message.matches('"').count() % 2 == 1);
        let (replacement, after) = found.unwrap_or(("`".to_owned(), after));
        text.extend([before, &replacement]);
        rest = after;
    }
    text + rest
}

fn spelled(mention: &str) -> Option<String> {
    let (owner, call) = mention.split_once("::")?;
    let (method, argument) = call.trim_end_matches(')').split_once('(').unwrap_or((call, ""));
    let name = method.replace('_', "-");
    Some(match (owner, method, argument) {
        ("Export", "dataset", "") => "`terse export`".to_owned(),
        ("Export", "header", "") => "--header".to_owned(),
        ("Export", "nodes_only", "") => "--nodes".to_owned(),
        ("Input", "column_type", "") => "--type".to_owned(),
        ("QueryOptions", "memory", "") => "--memory".to_owned(),
        ("GraphBuilder", "with_reverse", "") => "a build with --reverse".to_owned(),
        ("PreparedQuery", "explain", "") => "--explain".to_owned(),
        ("GraphUpdate", "new", "") => "`terse graph update`".to_owned(),
        ("IfExists", "Replace", "") => "--replace".to_owned(),
        ("Store", "compact" | "import" | "recover", "") => format!("`terse {name}`"),
        ("Input", "long_delimiter", "") => "--delimiter".to_owned(),
        ("Input", "directed", "false") => "--undirected".to_owned(),
        ("Input", _, "false") => format!("--no-{name}"),
        ("Input", _, "" | "true") => format!("--{name}"),
        ("Input", ..) => format!("--{name} {}", value(argument)),
        _ => return None,
    })
}

/// An argument as a flag takes it.
fn value(argument: &str) -> String {
    match argument.split_once("::") {
        Some((_, "AdjacencyList")) => "adjlist".to_owned(),
        Some((_, "JsonLines")) => "jsonl".to_owned(),
        Some((_, "MatrixMarket")) => "mtx".to_owned(),
        Some((_, "NodeLink")) => "json".to_owned(),
        Some((_, variant)) => variant.to_ascii_lowercase(),
        None => match argument.trim_matches('"') {
            text if text.is_empty() || text.contains(['\\', '#', '<']) => format!("'{text}'"),
            text => text.to_owned(),
        },
    }
}
