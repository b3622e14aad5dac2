//! Holds the order of the source that `ARCHITECTURE.md` describes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::{Item, UseTree, Visibility};

/// A module imports only from those before it, and so does a stage of `input`.
const ORDER: &str = "kind error varint sync memory options mapping spill layer section bits dict set_list \
                     tree tokens column map graph algo segment store remote export input cypher";
const INPUT_ORDER: &str = "options bytes reading rows roles edges formats";

/// The names on the way from the crate's root to a module or an item.
type ItemPath = Vec<String>;

#[derive(Default)]
struct Module {
    /// Each import, by the name that it gets here, and whether it is passed on to other modules.
    imports: Vec<(String, ItemPath, bool)>,
    /// Each type, and whether it is plainly `pub`.
    types: Vec<(String, bool)>,
    code: String,
}

const LIBRARY: &str = "src/lib.rs";
const COMMAND: &str = "src/bin/terse/main.rs";

/// Every file below a crate's root, without the code that only its tests compile.
fn modules(root: &str) -> BTreeMap<ItemPath, Module> {
    let mut modules = BTreeMap::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root), &[], &mut modules);
    modules
}

fn read(file: &Path, at: &[String], modules: &mut BTreeMap<ItemPath, Module>) {
    let text = fs::read_to_string(file).unwrap();
    let items = syn::parse_file(&text).unwrap().items;
    let is_for_tests = |attributes: &[syn::Attribute]| {
        let mut lists =
            attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
        lists.any(|list| list.tokens.to_string().replace("all (", "").starts_with("test"))
    };
    let children: Vec<_> = (items.iter())
        .filter_map(|item| match item {
            Item::Mod(child) if !is_for_tests(&child.attrs) && child.content.is_none() => {
                Some(child.ident.to_string())
            }
            _ => None,
        })
        .collect();
    let code = text.split("#[cfg(test)]\nmod tests").next().unwrap().lines();
    let code = code.filter(|line| !line.trim_start().starts_with("//")).collect();
    let mut module = Module { code, ..Module::default() };
    for item in &items {
        let (name, visibility) = match item {
            Item::Use(import) if !is_for_tests(&import.attrs) => {
                for (name, written) in leaves(&import.tree, &[]) {
                    let is_passed_on = !matches!(import.vis, Visibility::Inherited);
                    let path = absolute(at, &children, &written);
                    module.imports.extend(path.map(|path| (name, path, is_passed_on)));
                }
                continue;
            }
            Item::Struct(item) => (&item.ident, &item.vis),
            Item::Enum(item) => (&item.ident, &item.vis),
            Item::Trait(item) => (&item.ident, &item.vis),
            Item::Type(item) => (&item.ident, &item.vis),
            _ => continue,
        };
        module.types.push((name.to_string(), matches!(visibility, Visibility::Public(_))));
    }
    modules.insert(at.to_vec(), module);
    for child in children {
        let folder = file.with_file_name(&child);
        let file =
            if folder.is_dir() { folder.join("mod.rs") } else { folder.with_extension("rs") };
        read(&file, &[at, &[child]].concat(), modules);
    }
}

fn leaves(tree: &UseTree, above: &[String]) -> Vec<(String, ItemPath)> {
    let below = |name: &syn::Ident| [above, &[name.to_string()]].concat();
    match tree {
        UseTree::Path(path) => leaves(&path.tree, &below(&path.ident)),
        UseTree::Group(group) => group.items.iter().flat_map(|tree| leaves(tree, above)).collect(),
        UseTree::Name(leaf) => vec![(leaf.ident.to_string(), below(&leaf.ident))],
        UseTree::Rename(leaf) => vec![(leaf.rename.to_string(), below(&leaf.ident))],
        UseTree::Glob(_) => vec![("*".to_owned(), above.to_vec())],
    }
}

/// The path from the crate's root, unless it leads to another crate.
fn absolute(at: &[String], children: &[String], written: &[String]) -> Option<ItemPath> {
    let (first, rest) = written.split_first()?;
    match &first[..] {
        "crate" => Some(rest.to_vec()),
        "super" if rest[0] == "super" => absolute(&at[..at.len() - 1], &[], rest),
        "super" => Some([&at[..at.len() - 1], rest].concat()),
        "self" => Some([at, rest].concat()),
        _ => children.contains(first).then(|| [at, written].concat()),
    }
}

/// The file that defines an item, behind any that only pass it on.
fn owner(modules: &BTreeMap<ItemPath, Module>, item: &[String]) -> ItemPath {
    let depth = (0..=item.len()).rfind(|&depth| modules.contains_key(&item[..depth])).unwrap();
    let mut imports = modules[&item[..depth]].imports.iter();
    match imports.find(|(name, ..)| Some(name) == item.get(depth)) {
        Some((_, path, _)) => owner(modules, path),
        None => item[..depth].to_vec(),
    }
}

/// For each file, the files that it imports from for its own use.
fn dependencies(root: &str) -> BTreeMap<ItemPath, BTreeSet<ItemPath>> {
    let modules = modules(root);
    let of = |(at, module): (&ItemPath, &Module)| {
        let used = module.imports.iter().filter(|(.., is_passed_on)| !is_passed_on);
        let owners = used.map(|(_, item, _)| owner(&modules, item)).filter(|owner| owner != at);
        (at.clone(), owners.collect())
    };
    modules.iter().map(of).collect()
}

#[test]
fn imports_name_the_owner_and_stand_at_the_top() {
    for (at, module) in modules(LIBRARY) {
        for (_, item, _) in &module.imports {
            assert!(ORDER.split(' ').any(|name| name == item[0]), "{at:?} imports {item:?}");
        }
        let code = module.code.replace("use crate::", "").replace("(in crate::", "");
        assert!(!code.contains("crate::"), "{at:?} names a path outside its imports");
    }
}

#[test]
fn modules_import_only_from_those_before_them() {
    let place = |path: &ItemPath| {
        let among = |order: &str, name| order.split(' ').position(|known| known == name).unwrap();
        let stage = path.get(1).filter(|_| path[0] == "input");
        (among(ORDER, &path[0]), stage.map(|stage| among(INPUT_ORDER, stage)))
    };
    for (file, imported) in dependencies(LIBRARY) {
        for other in imported {
            assert!(place(&other) <= place(&file), "{file:?} imports from {other:?}");
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    [LIBRARY, COMMAND].into_iter().for_each(assert_no_circle);
}

fn assert_no_circle(root: &str) {
    let mut left = dependencies(root);
    loop {
        let before = left.clone();
        let is_imported = |file: &ItemPath| before.values().any(|others| others.contains(file));
        left.retain(|file, others| {
            is_imported(file) && others.iter().any(|o| before.contains_key(o))
        });
        if left.len() == before.len() {
            break;
        }
    }
    let show = |(file, others): (&ItemPath, &BTreeSet<ItemPath>)| {
        let others = others.iter().filter(|other| left.contains_key(*other));
        let others: Vec<_> = others.map(|other| other.join("::")).collect();
        format!("{} -> {}\n", file.join("::"), others.join(", "))
    };
    assert!(
        left.is_empty(),
        "these lie on or between circles:\n{}",
        String::from_iter(left.iter().map(show))
    );
}

#[test]
fn a_private_type_shares_its_name_with_no_other() {
    let mut named = BTreeMap::<_, Vec<_>>::new();
    for (at, module) in modules(LIBRARY) {
        for (name, is_public) in module.types {
            named.entry(name).or_default().push((at.join("::"), is_public));
        }
    }
    named.retain(|_, types| types.len() > 1 && types.iter().any(|(_, is_public)| !is_public));
    assert!(named.is_empty(), "{named:?}");
}
