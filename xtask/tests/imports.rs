//! No module imports a sibling that imports it in turn, in any crate.
//!
//! A module counts with all that is inside it. Paths are followed through re-exports, so
//! `use crate::Thing` imports the module that defines `Thing`. Tests are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};
use syn::{Attribute, Item, ItemMod, ItemUse, UseTree, Visibility};

/// The names from a crate's root down.
type Place = Vec<String>;

#[derive(Default)]
struct Crate {
    modules: BTreeSet<Place>,
    /// What each name that a `use` binds stands for.
    aliases: BTreeMap<Place, Place>,
    /// Each module with a path that it mentions.
    mentions: Vec<(Place, Place)>,
}

struct Reader<'a> {
    found: &'a mut Crate,
    module: Place,
    /// The text of a module that has a file of its own.
    source: &'a dyn Fn(&[String]) -> String,
}

impl Reader<'_> {
    fn read_file(&mut self) {
        self.visit_file(&syn::parse_file(&(self.source)(&self.module)).unwrap());
    }

    fn absolute(&self, path: &[String]) -> Place {
        let mut place = self.module.clone();
        for name in path {
            match name.as_str() {
                "crate" => place.clear(),
                "super" => drop(place.pop()),
                "self" => {}
                _ => place.push(name.clone()),
            }
        }
        place
    }

    fn read_use(&mut self, mut path: Place, tree: &UseTree, is_export: bool) {
        let (name, alias) = match tree {
            UseTree::Path(rest) => {
                path.push(rest.ident.to_string());
                return self.read_use(path, &rest.tree, is_export);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|own| self.read_use(path.clone(), own, is_export));
            }
            UseTree::Name(own) => (own.ident.to_string(), own.ident.to_string()),
            UseTree::Rename(own) => (own.ident.to_string(), own.rename.to_string()),
            UseTree::Glob(_) => ("*".into(), "*".into()),
        };
        path.push(name);
        let place = self.absolute(&path);
        if is_export {
            self.found.aliases.insert(self.absolute(&[alias]), place.clone());
        }
        self.found.mentions.push((self.module.clone(), place));
    }
}

fn is_test(attributes: &[Attribute]) -> bool {
    let mut lists = attributes.iter().filter_map(|own| own.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

impl Visit<'_> for Reader<'_> {
    fn visit_item_mod(&mut self, item: &ItemMod) {
        if is_test(&item.attrs) {
            return;
        }
        self.module.push(item.ident.to_string());
        self.found.modules.insert(self.module.clone());
        match &item.content {
            Some((_, items)) => items.iter().for_each(|own: &Item| self.visit_item(own)),
            None => self.read_file(),
        }
        self.module.pop();
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        if !is_test(&item.attrs) {
            self.read_use(Vec::new(), &item.tree, !matches!(item.vis, Visibility::Inherited));
        }
    }

    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        let names = Vec::from_iter(path.segments.iter().map(|own| own.ident.to_string()));
        if names.len() > 1 {
            let place = self.absolute(&names);
            self.found.mentions.push((self.module.clone(), place));
        }
        visit::visit_path(self, path);
    }
}

impl Crate {
    /// The module that defines what `place` names.
    fn home(&self, place: &[String]) -> Place {
        let depth = (1..=place.len()).take_while(|&k| self.modules.contains(&place[..k])).count();
        let alias = place.get(..=depth).and_then(|name| Some((name, self.aliases.get(name)?)));
        match alias {
            Some((name, target)) if !target.starts_with(name) => self.home(target),
            _ => place[..depth].to_vec(),
        }
    }
}

/// Each import between siblings that lies on a cycle.
fn cycles(source: &dyn Fn(&[String]) -> String) -> Vec<String> {
    let mut found = Crate::default();
    Reader { found: &mut found, module: Vec::new(), source }.read_file();
    let mut imports = BTreeSet::new();
    for (module, place) in &found.mentions {
        let home = found.home(place);
        if let Some(fork) = module.iter().zip(&home).position(|(own, other)| own != other) {
            imports.insert((module[..=fork].join("::"), home[..=fork].join("::")));
        }
    }
    let leads_back = |(from, to): &&(String, String)| {
        let (mut reached, mut next) = (BTreeSet::new(), vec![to]);
        while let Some(module) = next.pop() {
            if reached.insert(module) {
                next.extend(imports.iter().filter(|own| own.0 == *module).map(|own| &own.1));
            }
        }
        reached.contains(from)
    };
    imports.iter().filter(leads_back).map(|(from, to)| format!("{from} → {to}")).collect()
}

#[test]
fn no_crate_has_an_import_cycle() {
    let mut found = Vec::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates")).unwrap() {
        let folder = entry.unwrap().path();
        let source = |module: &[String]| {
            let stem = folder.join("src").join(if module.is_empty() {
                "lib".into()
            } else {
                module.join("/")
            });
            let text = fs::read_to_string(stem.with_extension("rs"));
            text.or_else(|_| fs::read_to_string(stem.join("mod.rs"))).unwrap()
        };
        let name = folder.file_name().unwrap().display();
        found.extend(cycles(&source).into_iter().map(|import| format!("{name}: {import}")));
    }
    assert!(found.is_empty(), "these imports lie on cycles:\n{}", found.join("\n"));
}

#[test]
fn a_cycle_is_found_through_a_re_export_a_child_and_a_plain_path() {
    let source = |_: &[String]| {
        "pub use a::A;
        mod a { pub struct A; mod inner { use super::super::b::{B, f}; } }
        mod b { pub struct B; fn f() { crate::c::g() } }
        mod c { use crate::A; }
        mod d { use crate::A; }
        mod e { use crate::f::F; }
        mod f { #[cfg(test)] mod tests { use crate::e::E; } }"
            .to_owned()
    };
    assert_eq!(cycles(&source), ["a → b", "b → c", "c → a"]);
}
