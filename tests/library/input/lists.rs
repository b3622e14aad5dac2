//! Key lists, number lists and paths.

use tersedb::input::{Format, Input};
use tersedb::{MapBuilder, PrefixSumsBuilder, Result, SetBuilder, TreeBuilder};

use super::reader::text;

/// The entries as `key=value|key=value`, and the notes.
fn entries(input: Input) -> Result<(String, String)> {
    let mut builder = MapBuilder::new();
    let notes = input.read_map(&mut builder)?.notes.join("\n");
    let map = builder.build()?;
    let entry = |(key, value): (Vec<u8>, &[u8])| match map.has_values() {
        true => [&key[..], value].join(&b'='),
        false => key,
    };
    let entries = map.iter().map(entry).collect::<Vec<_>>().join(&b'|');
    Ok((String::from_utf8_lossy(&entries).into_owned(), notes))
}

fn numbers(input: Input) -> Result<Vec<u64>> {
    let mut builder = PrefixSumsBuilder::new();
    input.read_prefix_sums(&mut builder)?;
    Ok(builder.build()?.iter().collect())
}

#[test]
fn keys_are_taken_byte_for_byte() -> Result<()> {
    assert_eq!(
        entries(text("\u{feff}# a\r\n\n b\r\"c\nkey\nd\te"))?,
        (" b|\"c|# a|d\te|key".into(), "".into())
    );
    assert_eq!(entries(text("a\t1\nb\t\na\t2\t3\n").values(true))?.0, "a=2\t3|b=");
    assert_eq!(entries(text(b"\xff\xfe\xe9\0\r\0\n\0"))?.0, "é");
    assert_eq!(entries(text(b"\xe9\n").encoding("latin1"))?.0, "é");
    let error = entries(text("a\t1\nb\n").values(true)).unwrap_err().to_string();
    assert!(error.contains("line 2: the key has no value"), "{error}");
    Ok(())
}

#[test]
fn a_list_that_may_be_something_else_gets_a_warning() -> Result<()> {
    for (list, flag) in [
        (&b"caf\xe9\n"[..], "`Input::encoding`"),
        (b"\"a\"\n\"b\"\n", "`Input::format(Format::Csv)`"),
        (b"a\nb\n\"c, d\"\n", "`Input::format(Format::Csv)`"),
        (b"a\t1\nb\t2\n", "`Input::values`"),
        (b"key\tvalue\na\t1\n", "`Input::header(true)`"),
    ] {
        assert!(entries(text(list))?.1.contains(flag), "{flag}");
    }
    Ok(())
}

#[test]
fn keys_may_come_as_csv_or_json_lines() -> Result<()> {
    let csv = |rows| text(rows).format(Format::Csv);
    assert_eq!(entries(csv("\"a,\"\"b\"\"\"\r\n c\r\nd;e\r\n"))?.0, " c|a,\"b\"|d;e");
    assert_eq!(entries(csv("Key;Value\na;1,5\n;\n"))?.0, "a=1,5");
    assert_eq!(entries(csv("word,count\na,1\n").header(true).values(true))?.0, "a=1");
    assert!(entries(csv("a\nb,c\n")).is_err());
    let json =
        "{\"key\": \"a\", \"value\": [1]}\n{\"key\": {\"base64\": \"Yg==\"}, \"value\": \"x\"}";
    assert_eq!(entries(text(json).format(Format::JsonLines))?.0, "a=[1]|b=x");
    Ok(())
}

#[test]
fn numbers_come_one_on_a_line() -> Result<()> {
    assert_eq!(numbers(text("# sizes\nbytes\r\n 3 \n\n\"1\",\n007\n2e+00"))?, [3, 1, 7, 2]);
    for bad in ["-1", "1.5", "1,000", "1 2", "x", "18446744073709551616", "18446744073709551615"] {
        let error = numbers(text(format!("1\n{bad}\n"))).unwrap_err().to_string();
        assert!(error.contains("file, line 2"), "{error}");
    }
    let error = text("3\n9\n").read_set(&mut SetBuilder::new().with_universe(9)).unwrap_err();
    assert!(error.to_string().contains("line 2"), "{error}");
    Ok(())
}

#[test]
fn a_path_adds_its_nodes() -> Result<()> {
    let mut builder = TreeBuilder::new();
    text("0 1 2\n0  3\n\n4\n").read_tree(&mut builder)?;
    assert_eq!(builder.build()?.len(), 6);
    for bad in ["0 2", "4294967296", "0 x"] {
        let outcome = text(format!("1\n{bad}\n")).read_tree(&mut TreeBuilder::new().with_arity(2));
        assert!(outcome.unwrap_err().to_string().contains("line 2"));
    }
    Ok(())
}

#[test]
fn a_list_states_its_guesses_and_stops_where_it_cannot_guess() -> Result<()> {
    let csv = |rows| text(rows).format(Format::Csv).values(true);
    assert!(entries(csv("a;1,5\nb;2,5\n")).unwrap_err().to_string().contains("`Input::delimiter`"));
    assert_eq!(entries(csv("a;1,5\n").delimiter(b';'))?.0, "a=1,5");
    assert!(entries(csv("word,count\na,1\n"))?.1.contains("`Input::header(true)`"));
    assert!(entries(text("a\t1\n\t\n").values(true))?.1.contains("line 2: the key is empty"));
    Ok(())
}

#[test]
fn a_key_list_that_is_something_else_gets_a_warning() {
    let notes = |name: &str, keys: &str| {
        let input = super::reader::named(name, keys);
        input.read_map(&mut tersedb::MapBuilder::new()).expect("any text is keys").notes.concat()
    };
    for (keys, words) in [
        ("[\"a\", \"b\"]", "JsonLines"),
        ("{\"word\": \"a\"}\n{\"word\": \"b\"}\n", "JsonLines"),
        ("<html>\n<body>\n", "HTML"),
        ("404: Not Found", "download"),
        ("word,count\na,1\n", "Csv"),
    ] {
        assert!(notes("keys", keys).contains(words), "{keys}");
    }
    assert!(notes("keys.csv", "a,1\nb\n").contains("Csv"));
    for ordinary in
        ["Paris, Texas\nRome, Italy\n", "[\n]\n{\n", "<s>\n</s>\n<unk>\n", "1,000\napple\n"]
    {
        assert_eq!(notes("keys", ordinary), "");
    }
}
