//! The order of the layers, as docs/architecture.md gives it. Imports only ever run down.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::{self, Visit};

/// A module as its path from the crate's root, or an item as that and its name.
type Route = Vec<String>;

/// What one source file says of other modules. Its tests do not count.
#[derive(Default)]
struct Module {
    /// Each path that it names, as written.
    paths: Vec<Route>,
    /// The names that it hands on with `pub use`, and where each is from.
    exports: BTreeMap<String, Route>,
    types: Vec<String>,
    /// The types that it gives methods of their own.
    implements: Vec<String>,
    /// Its child modules, in order.
    children: Vec<String>,
    fields_used: BTreeSet<String>,
}

fn is_test(attributes: &[syn::Attribute]) -> bool {
    attributes.iter().any(|attribute| match &attribute.meta {
        syn::Meta::List(list) => {
            list.path.is_ident("cfg") && list.tokens.to_string().contains("test")
        }
        _ => false,
    })
}

/// The paths of a `use` tree, each with the name that it binds.
fn leaves(tree: &syn::UseTree, start: &[String]) -> Vec<(String, Route)> {
    let with = |name: &syn::Ident| [start, &[name.to_string()]].concat();
    match tree {
        syn::UseTree::Path(path) => leaves(&path.tree, &with(&path.ident)),
        syn::UseTree::Name(name) => vec![(name.ident.to_string(), with(&name.ident))],
        syn::UseTree::Rename(rename) => vec![(rename.rename.to_string(), with(&rename.ident))],
        syn::UseTree::Glob(_) => vec![("*".into(), start.to_vec())],
        syn::UseTree::Group(group) => {
            group.items.iter().flat_map(|tree| leaves(tree, start)).collect()
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &syn::Item) {
        match item {
            syn::Item::Mod(module) if is_test(&module.attrs) => return,
            syn::Item::Mod(module) => self.children.push(module.ident.to_string()),
            syn::Item::Use(import) => {
                for (name, path) in leaves(&import.tree, &[]) {
                    if !matches!(import.vis, syn::Visibility::Inherited) {
                        self.exports.insert(name, path.clone());
                    }
                    self.paths.push(path);
                }
            }
            syn::Item::Struct(syn::ItemStruct { ident, .. })
            | syn::Item::Enum(syn::ItemEnum { ident, .. }) => {
                self.types.push(ident.to_string());
            }
            syn::Item::Impl(syn::ItemImpl { trait_: None, self_ty, .. }) => {
                if let syn::Type::Path(own) = &**self_ty {
                    self.implements
                        .extend(own.path.segments.last().map(|last| last.ident.to_string()));
                }
            }
            _ => {}
        }
        visit::visit_item(self, item);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.paths
                .push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    /// What `matches!` is given counts too.
    fn visit_macro(&mut self, call: &syn::Macro) {
        let text = call.tokens.to_string().replace(" :: ", "::");
        let words = text.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter));
        let paths = words.filter(|word| word.contains("::"));
        self.paths.extend(paths.map(|path| path.split("::").map(String::from).collect()));
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_member(&mut self, member: &syn::Member) {
        if let syn::Member::Named(name) = member {
            self.fields_used.insert(name.to_string());
        }
    }
}

/// Every module of the library.
struct Tree(BTreeMap<Route, Module>);

impl Tree {
    fn read() -> Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        Self::of(&|route| {
            let stem = source.join(route.join("/"));
            let files = [stem.join("lib.rs"), stem.join("mod.rs"), stem.with_extension("rs")];
            files.iter().find_map(|file| std::fs::read_to_string(file).ok())
        })
    }

    /// `text` gives the source of a module, unless it is written inside its parent.
    fn of(text: &dyn Fn(&Route) -> Option<String>) -> Self {
        let mut modules = BTreeMap::new();
        let mut pending = vec![Route::new()];
        while let Some(route) = pending.pop() {
            let Some(source) = text(&route) else { continue };
            let mut module = Module::default();
            module.visit_file(&syn::parse_file(&source).unwrap());
            pending.extend(
                module
                    .children
                    .iter()
                    .map(|child| [&route[..], std::slice::from_ref(child)].concat()),
            );
            modules.insert(route, module);
        }
        Tree(modules)
    }

    /// The module that defines what `path` names in the module `from`, if that is in this crate.
    fn resolve(&self, from: &Route, path: &[String]) -> Option<Route> {
        let first = path.first()?;
        if !["crate", "super", "self"].contains(&first.as_str())
            && !self.0[from].children.contains(first)
        {
            return None;
        }
        let mut here = from.clone();
        for segment in path {
            let child = [&here[..], std::slice::from_ref(segment)].concat();
            match segment.as_str() {
                "crate" => here.clear(),
                "super" => drop(here.pop()),
                "self" => {}
                _ if self.0.contains_key(&child) => here = child,
                _ => {
                    return self.0[&here]
                        .exports
                        .get(segment)
                        .map_or(Some(here.clone()), |source| self.resolve(&here, source));
                }
            }
        }
        Some(here)
    }

    fn imports(&self, from: &Route) -> BTreeSet<Route> {
        let targets = self.0[from].paths.iter().filter_map(|path| self.resolve(from, path));
        targets.filter(|target| target != from).collect()
    }

    /// The imports of a layer from one that the crate's root lists before it.
    fn climbs(&self) -> Vec<String> {
        let floors = &self.0[&Route::new()].children;
        let depth = |route: &Route| floors.iter().position(|floor| Some(floor) == route.first());
        let climbs_of = |from: &Route| {
            let above = self.imports(from).into_iter().filter(|to| depth(to) < depth(from));
            above
                .map(|to| format!("{} imports {}", from.join("::"), to.join("::")))
                .collect::<Vec<_>>()
        };
        self.0.keys().flat_map(climbs_of).collect()
    }

    /// The imports from which there is a way back.
    fn circles(&self) -> Vec<String> {
        let imports: BTreeMap<&Route, _> =
            self.0.keys().map(|from| (from, self.imports(from))).collect();
        let reaches = |start: &Route, end: &Route| {
            let mut seen = BTreeSet::new();
            let mut pending = vec![start];
            while let Some(next) = pending.pop() {
                pending.extend(imports[next].iter().filter(|&target| seen.insert(target)));
            }
            seen.contains(end)
        };
        let all =
            imports.iter().flat_map(|(&from, targets)| targets.iter().map(move |to| (from, to)));
        let circular = all.filter(|(from, to)| reaches(to, from));
        circular
            .map(|(from, to)| format!("{} imports {}", from.join("::"), to.join("::")))
            .collect()
    }

    /// The types that get methods outside the layer that defines them.
    fn strays(&self) -> Vec<String> {
        let mut strays = Vec::new();
        for (route, module) in &self.0 {
            let layer = self.0.iter().filter(|(other, _)| other.first() == route.first());
            let own: Vec<&String> = layer.flat_map(|(_, module)| &module.types).collect();
            let foreign = module.implements.iter().filter(|name| !own.contains(name));
            strays.extend(
                foreign.map(|name| format!("{} gives methods to {name}", route.join("::"))),
            );
        }
        strays
    }

    /// The modules that pass `test`, apart from those under one of the `allowed` paths.
    fn outside(&self, allowed: &[&str], test: impl Fn(&Module) -> bool) -> Vec<String> {
        let found =
            self.0.iter().filter(|(_, module)| test(module)).map(|(route, _)| route.join("::"));
        found.filter(|name| !allowed.iter().any(|start| name.starts_with(start))).collect()
    }
}

fn assert_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn a_layer_imports_only_from_those_below_it() {
    assert_none(Tree::read().climbs());
}

#[test]
fn no_import_runs_back_up_inside_a_layer() {
    assert_none(Tree::read().circles());
}

#[test]
fn a_type_has_all_its_methods_on_one_floor() {
    assert_none(Tree::read().strays());
}

#[test]
fn nothing_above_the_weights_asks_what_kind_one_is() {
    let names_a_variant_of = |kind: &'static str| {
        move |module: &Module| {
            module.paths.iter().any(|path| path.iter().rev().skip(1).any(|name| name == kind))
        }
    };
    let tree = Tree::read();
    assert_none(tree.outside(&["quadrature"], names_a_variant_of("Measure")));
    // The routes hold the formulas, which differ with β.
    assert_none(tree.outside(&["quadrature", "cubature"], names_a_variant_of("Beta")));
}

/// Anywhere else, the precision and the prime would stay behind.
#[test]
fn arithmetic_reaches_other_threads_by_one_way() {
    let names_threads = |path: &Route| path.iter().any(|name| name == "rayon" || name == "thread");
    let leaves_thread = |module: &Module| {
        module.paths.iter().any(names_threads) || module.fields_used.contains("executor")
    };
    assert_none(Tree::read().outside(&["number::parallel", "work", "cli", "api"], leaves_thread));
}

#[test]
fn each_kind_of_disorder_is_noticed() {
    let tree = Tree::of(&|route| {
        Some(
            match route.join("::").as_str() {
                "" => "mod upper; mod lower;",
                "upper" => "mod part; pub use part::Thing; fn helper() {}",
                "upper::part" => "use super::helper; pub struct Thing;",
                _ => "use crate::upper::Thing; impl Thing {}",
            }
            .into(),
        )
    });
    assert_eq!(tree.climbs(), ["lower imports upper::part"]);
    assert_eq!(tree.circles(), ["upper imports upper::part", "upper::part imports upper"]);
    assert_eq!(tree.strays(), ["lower gives methods to Thing"]);
}
