//! Finds the objects that a command line selects, and reads each as the macro would.

pub mod build;
pub mod cargo;
pub mod sources;
mod tree;

use std::path::{Path, PathBuf};

use build::Build;
use cargo::Workspace;
use rg_core::front::{self, Options, Reading, SpecSource};
use rg_core::{Code, Error, Extent};
use sources::Sources;
use tree::{Crate, CrateId, Entry, FoundObject, Tree};

use crate::arguments::Selection;
use crate::report::{Location, Problem};

pub struct Project {
    pub sources: Sources,
    /// The selected objects, and then those that are only their parts.
    pub all: Vec<Object>,
    selected: usize,
    /// The specs that the selected crates declare, or import at their root.
    pub specs: Vec<SpecSource>,
    /// What could not be read, outside any one object.
    pub problems: Vec<Problem>,
    pub target_dir: Option<PathBuf>,
    /// `None` if loose files were named.
    pub workspace: Option<Workspace>,
    /// The names of all objects in the selected crates, whichever was asked for.
    pub names: Vec<String>,
    /// Whether some `cfg` was read that only a build can decide.
    needs_build: bool,
}

pub struct Object {
    pub name: String,
    /// The whole module.
    pub location: Option<Location>,
    pub reading: Result<Reading, Vec<Problem>>,
    /// What it takes to read the module again.
    pub context: Option<(Options, Vec<SpecSource>)>,
    /// For each part, the index of the object that is its type, if that is known.
    pub parts: Vec<Option<usize>>,
    /// Whether the type of some part is neither a parameter nor an object that was found.
    pub has_unknown_part: bool,
}

/// How much of an object is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    SpecsOnly,
    Everything,
    /// Mistakes in annotations do not matter to running the code.
    CodeIfAnnotationsFail,
}

impl Project {
    pub fn load(selection: &Selection, depth: Depth) -> Project {
        let project = Project::load_as_built(selection, depth, None);
        match project.workspace.as_ref().filter(|_| project.needs_build) {
            Some(workspace) => Project::load_as_built(
                selection,
                depth,
                Some(&Build::run(selection, &workspace.root)),
            ),
            None => project,
        }
    }

    fn load_as_built(selection: &Selection, depth: Depth, build: Option<&Build>) -> Project {
        let mut tree = Tree::default();
        let ready_made = tree.add_ready_made_specs();
        let mut problems = Vec::new();
        let (crates, target_dir, workspace) = if selection.files.is_empty() {
            match cargo::load(&mut tree, selection, ready_made, build) {
                Ok(packages) => {
                    (packages.crates, Some(packages.target_dir), Some(packages.workspace))
                }
                Err(problem) => {
                    problems.push(problem);
                    Default::default()
                }
            }
        } else {
            (loose_crates(&mut tree, &selection.files, ready_made), enclosing_target_dir(), None)
        };
        Project {
            target_dir,
            workspace,
            ..Project::of_crates(tree, &crates, problems, selection.object.as_deref(), depth)
        }
    }

    /// A file's specs. Its objects are not read.
    pub fn specs_of(file: &Path) -> Project {
        let mut tree = Tree::default();
        let ready_made = tree.add_ready_made_specs();
        let crates = loose_crates(&mut tree, &[file.to_owned()], ready_made);
        Project::of_crates(tree, &crates, Vec::new(), None, Depth::SpecsOnly)
    }

    pub fn ready_made_specs() -> Project {
        Project::of_text("rg::spec", rg::__private::SPEC_SOURCE)
    }

    pub fn of_text(name: &str, text: &str) -> Project {
        let mut tree = Tree::default();
        let externs = [("rg".to_owned(), tree.add_ready_made_specs())].into();
        let krate = tree.add_crate(Crate { externs, ..Crate::default() });
        let root = tree.root(krate);
        tree.read_text(root, name, text);
        Project::of_crates(tree, &[krate], Vec::new(), None, Depth::Everything)
    }

    fn of_crates(
        mut tree: Tree,
        crates: &[CrateId],
        mut problems: Vec<Problem>,
        only: Option<&str>,
        depth: Depth,
    ) -> Project {
        let roots: Vec<_> = crates.iter().map(|krate| tree.root(*krate)).collect();

        let mut wanted: Vec<usize> = (0..tree.objects.len())
            .filter(|index| crates.contains(&tree.objects[*index].krate))
            .collect();
        let names: Vec<String> =
            wanted.iter().map(|index| tree.objects[*index].module.ident.to_string()).collect();
        // A file can be named and also be a module of another that is named.
        let mut seen = Vec::new();
        wanted.retain(|index| {
            let name = &tree.objects[*index].module.ident;
            let place = tree.sources.locate(name.span().into());
            seen.push(place.clone());
            depth != Depth::SpecsOnly
                && only.is_none_or(|wanted| name == wanted)
                && !seen[..seen.len() - 1].contains(&place)
        });
        let (selected, mut objects) = (wanted.len(), Vec::new());
        while let Some(index) = wanted.get(objects.len()) {
            let found = tree.objects[*index].clone();
            objects.push(read_object(&mut tree, &found, depth, &mut wanted));
        }

        let mut specs = Vec::new();
        for (_, item, source) in tree.specs.iter().filter(|(krate, ..)| crates.contains(krate)) {
            problems.extend(
                front::check_spec(item, source).iter().map(|error| tree.sources.problem(error)),
            );
            specs.push(SpecSource::clone(source));
        }
        specs.extend(
            roots.into_iter().flat_map(|root| tree.imported_specs(root)).collect::<Vec<_>>(),
        );
        let is_unresolved = objects.iter().any(|object| object.reading.is_err());
        problems.extend(
            tree.problems
                .into_iter()
                .filter(|(krate, _)| is_unresolved || crates.contains(krate))
                .map(|(_, problem)| problem),
        );
        Project {
            names,
            needs_build: tree.has_custom_cfg.get(),
            sources: tree.sources,
            all: objects,
            selected,
            specs,
            problems,
            target_dir: None,
            workspace: None,
        }
    }

    /// The files that were read, and those that were named and could not be.
    pub fn inputs<'a>(&'a self, selection: &'a Selection) -> impl Iterator<Item = &'a Path> {
        self.sources.files().chain(selection.files.iter().map(PathBuf::as_path))
    }

    pub fn selected(&self) -> &[Object] {
        &self.all[..self.selected]
    }

    /// As `load`, for a command that has nothing to do without an object.
    pub fn load_objects(selection: &Selection, depth: Depth) -> Project {
        let mut project = Project::load(selection, depth);
        if project.all.is_empty() && project.problems.is_empty() {
            project.problems.push(no_object(selection, &project.names));
        }
        project
    }
}

/// The error for a selection that is empty, among objects with these names.
pub fn no_object(selection: &Selection, names: &[String]) -> Problem {
    let message = match &selection.object {
        Some(wanted) if !names.is_empty() => {
            format!("there is no object `{wanted}`; there is `{}`", names.join("`, `"))
        }
        _ => "the input holds no `#[rg::object]` module".to_owned(),
    };
    Problem::new(Code::Syntax, message)
}

fn loose_crates(tree: &mut Tree, files: &[PathBuf], ready_made: CrateId) -> Vec<CrateId> {
    let externs = [("rg".to_owned(), ready_made)].into();
    let template = Crate { externs, siblings: files.to_vec(), ..Crate::default() };
    files
        .iter()
        .map(|file| tree.add_crate(Crate { file: Some(file.clone()), ..template.clone() }))
        .collect()
}

/// For loose files: the target directory of a project around the current directory, if there is one.
fn enclosing_target_dir() -> Option<PathBuf> {
    let here = std::env::current_dir().ok()?;
    let tagged = here
        .ancestors()
        .map(|dir| dir.join("target"))
        .find(|target| target.join("CACHEDIR.TAG").is_file());
    std::env::var_os("CARGO_TARGET_DIR")
        .map(PathBuf::from)
        .or(tagged)
        .or_else(|| Some(Path::new("target").to_owned()))
}

/// Adds the objects that are its parts to `wanted`, whose positions are those in [`Project::all`].
fn read_object(
    tree: &mut Tree,
    found: &FoundObject,
    depth: Depth,
    wanted: &mut Vec<usize>,
) -> Object {
    let (module, context) = (&found.module, context_of(tree, found));
    let mut reading =
        context.clone().and_then(|(options, specs)| read_module(module, options, &specs, depth));
    let (mut parts, mut has_unknown_part) = (Vec::new(), false);
    for (extent, path) in front::part_types(module) {
        let is_named = path.is_some();
        parts.push(match path.and_then(|path| tree.resolve(found.parent, &path)) {
            Some(Entry::Struct { object: Some(index) }) => Some(wanted.iter().position(|known| *known == index).unwrap_or_else(|| {
                wanted.push(index);
                wanted.len() - 1
            })),
            // In a build, rustc makes this check; with loose files nothing else would.
            Some(Entry::Struct { object: None }) if reading.is_ok() => {
                reading = Err(vec![Error::at(Code::Escape, extent, "this cannot be a part: it is not an `#[rg::object]`, so nothing proves it against its spec")]);
                None
            }
            _ => {
 has_unknown_part |= is_named;
 None
 }
 });
    }
    let reading =
        reading.map_err(|errors| errors.iter().map(|error| tree.sources.problem(error)).collect());
    Object {
        name: module.ident.to_string(),
        location: tree.sources.locate(Extent::of_module(module)),
        reading,
        context: context.ok(),
        parts,
        has_unknown_part,
    }
}

fn context_of(
    tree: &mut Tree,
    found: &FoundObject,
) -> Result<(Options, Vec<SpecSource>), Vec<Error>> {
    let options = Options::parse(found.arguments.clone()).map_err(|error| vec![error])?;
    let specs = front::specs_needed(&found.module).into_iter().map(|path| match tree.resolve(found.parent, &path) {
        Some(Entry::Spec(source)) => Ok(SpecSource::clone(&source)),
        _ => {
            let name = &path.segments[path.segments.len() - 1].ident;
            Err(vec![Error::at(Code::Type, name.span(), format!("cannot find a `#[rg::spec]` named `{name}`; name the file that holds it too, or run in its package"))])
        }
    });
    Ok((options, specs.collect::<Result<Vec<_>, _>>()?))
}

fn read_module(
    module: &syn::ItemMod,
    options: Options,
    specs: &[SpecSource],
    depth: Depth,
) -> Result<Reading, Vec<Error>> {
    let mut reading = front::read_object(options, module, specs);
    if depth == Depth::CodeIfAnnotationsFail && !reading.errors.is_empty() {
        reading = front::read_object(options, &rg_core::without_annotations(module), specs);
    }
    if reading.errors.is_empty() { Ok(reading) } else { Err(reading.errors) }
}
