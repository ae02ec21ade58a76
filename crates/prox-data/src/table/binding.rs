//! Gives each column of a file its use, from the options and from an earlier schema.

use std::collections::HashMap;

use super::names::Names;
use crate::error::quote;
use crate::{CellType, Column, Error, Note, ReadOptions, Remedy, Role, Schema, Target};

/// A column of the file that yields features.
pub(super) struct Source {
    pub(super) position: usize,
    /// Its position in the schema, where its role is still `Unused` if its type is unknown.
    pub(super) column: usize,
}

/// Positions in the file.
#[derive(Default)]
pub(super) struct Binding {
    pub(super) target: Option<usize>,
    pub(super) weights: Option<usize>,
    pub(super) offset: Option<usize>,
    pub(super) exposure: Option<usize>,
    pub(super) sources: Vec<Source>,
    /// For each column of the file, the column of the schema that it is.
    pub(super) columns: Vec<Option<usize>>,
    is_used: Vec<bool>,
    pub(super) learns: bool,
    /// Whether each column was declared to be text.
    pub(super) is_text: Vec<bool>,
    pub(super) notes: Vec<Note>,
}

impl Binding {
    /// The columns that are in use, but yield no feature, each with its role.
    fn roles(&self) -> impl Iterator<Item = (usize, Role)> + use<> {
        let positions = [self.target, self.weights, self.offset, self.exposure];
        let roles = [Role::Target, Role::Weight, Role::Offset, Role::Exposure];
        positions.into_iter().zip(roles).filter_map(|(position, role)| Some((position?, role)))
    }

    pub(super) fn specials(&self) -> impl Iterator<Item = usize> {
        self.roles().map(|(position, _)| position)
    }

    pub(super) fn uses(&self, position: usize) -> bool {
        self.is_used[position]
    }

    pub(super) fn column<'a>(&self, position: usize, schema: &'a Schema) -> Option<&'a Column> {
        self.columns[position].map(|column| &schema.columns[column])
    }
}

/// Binds the columns of a file to `schema`, to which it adds new ones if the options allow.
pub(super) fn bind(
    names: &Names,
    schema: &mut Schema,
    kind: Target,
    options: &ReadOptions,
) -> Result<Binding, Error> {
    let is_new = options.schema.is_none();
    let mut columns = if is_new { vec![None; names.len()] } else { locate(names, schema)? };
    let known = |role| {
        columns.iter().position(|&at| at.is_some_and(|at: usize| schema.columns[at].role == role))
    };
    let select =
        |spec: &Option<String>| spec.as_deref().map(|spec| names.select_one(spec)).transpose();
    let target = select(&options.target)?.or(known(Role::Target));
    let required = |spec, role| {
        let position = select(spec)?.or(known(role));
        match schema.columns.iter().find(|column| column.role == role) {
            Some(column) if position.is_none() => Err(names.absent(&[&column.name])),
            _ => Ok(position),
        }
    };
    let mut binding = Binding {
        target,
        weights: select(&options.weights)?
            .or(known(Role::Weight).filter(|_| options.known_weights)),
        offset: required(&options.offset, Role::Offset)?,
        exposure: required(&options.exposure, Role::Exposure)?,
        is_text: marks(names, &options.text)?,
        is_used: vec![false; names.len()],
        learns: options.learns_features(),
        ..Binding::default()
    };
    let is_dropped = marks(names, &options.drop)?;
    if target.is_none() && (is_new || kind != Target::Ignore) {
        return Err(match schema.columns.iter().find(|column| column.role == Role::Target) {
            Some(column) => names.absent(&[&column.name]),
            None => Error::new("this is a CSV file, so its target column must be named")
                .cured_by(Remedy::Target),
        });
    }

    if options.extend && !is_new {
        for (position, role) in binding.roles().filter(|&(_, role)| role != Role::Weight) {
            reassign(names, position, role, &mut columns, schema);
        }
    }

    let needed = schema.needed_columns();
    let mut taken = HashMap::new();
    for (position, column) in columns.iter_mut().enumerate() {
        let name = names.get(position);
        let mut roles = binding.roles().filter(|&(at, _)| at == position).map(|(_, role)| role);
        let role = roles.next();
        binding.is_used[position] = role.is_some();
        let uses = [role.is_some(), roles.next().is_some(), is_dropped[position]];
        let is_needed = column.is_some_and(|column| needed[column]);
        if uses.iter().filter(|&&used| used).count() + usize::from(is_needed) > 1 {
            let (fact, remedy) = match is_needed {
                true => ("is a feature of the model, and ", Remedy::Schema),
                false => ("", Remedy::Columns),
            };
            let cause = format!(
                "column {} {fact}can be only one of target, weights, offset, exposure, feature and dropped",
                quote(name)
            );
            return Err(Error::new(cause).cured_by(remedy));
        }
        if binding.is_text[position]
            && column.is_some_and(|at| matches!(schema.columns[at].role, Role::Number(_)))
        {
            let cause =
                format!("column {} is numbers in the model, and cannot become text", quote(name));
            return Err(Error::new(cause).cured_by(Remedy::Schema));
        }
        let is_source = !uses.contains(&true) && !names.is_unnamed(position);
        if is_dropped[position] {
            binding.notes.push(Note::Dropped(name.to_owned()));
        }
        if column.is_none() && (is_new || options.extend && is_source) {
            if (is_source || role.is_some())
                && let Some(first) = taken.insert(name, position)
            {
                return Err(names.repeated(first, position).cured_by(Remedy::Drop));
            }
            *column = Some(schema.columns.len());
            schema.columns.push(Column::new(name, role.unwrap_or(Role::Unused)));
        } else if let Some(known) = column.map(|at| &mut schema.columns[at]) {
            let was_empty = known.cell_type == CellType::Empty;
            if was_empty && is_dropped[position] && options.extend {
                known.cell_type = CellType::Number;
            }
            if !was_empty && !matches!(known.role, Role::Number(_) | Role::Text) {
                continue;
            }
        }
        if let Some(column) = *column
            && (is_needed || is_source && options.learns_features())
        {
            binding.is_used[position] = true;
            binding.sources.push(Source { position, column });
        }
    }
    schema.header |= is_new && names.from_header;
    // Rows then come out sorted, whatever the order of the file's columns.
    binding.sources.sort_by_key(|source| source.column);
    binding.columns = columns;
    Ok(binding)
}

/// Gives `role` to the file's column at `position`, in place of an earlier column of `schema`.
fn reassign(
    names: &Names,
    position: usize,
    role: Role,
    columns: &mut [Option<usize>],
    schema: &mut Schema,
) {
    let earlier = schema.columns.iter().position(|column| column.role == role);
    let column = match (columns[position], earlier) {
        // A feature can have no other role, which the caller reports.
        (Some(column), _) if schema.needed_columns()[column] => return,
        (Some(column), _) => column,
        // The column has only been renamed, and keeps its position.
        (None, Some(earlier)) if !columns.contains(&Some(earlier)) => {
            schema.columns[earlier].name = names.get(position).to_owned();
            earlier
        }
        (None, _) => {
            schema.columns.push(Column::new(names.get(position), role));
            schema.columns.len() - 1
        }
    };
    if let Some(earlier) = earlier {
        schema.columns[earlier].role = Role::Unused;
    }
    let chosen = &mut schema.columns[column];
    chosen.role = role;
    if !matches!(chosen.cell_type, CellType::Unit(_)) {
        chosen.cell_type = CellType::Number;
    }
    columns[position] = Some(column);
}

fn marks(names: &Names, specs: &[String]) -> Result<Vec<bool>, Error> {
    let mut marks = vec![false; names.len()];
    for spec in specs {
        for position in names.select(spec)? {
            marks[position] = true;
        }
    }
    Ok(marks)
}

/// For each column of the file, the column of `schema` that it is.
fn locate(names: &Names, schema: &Schema) -> Result<Vec<Option<usize>>, Error> {
    if !(names.from_header && schema.header) {
        return locate_by_position(names, schema);
    }
    let needed = schema.needed_columns();
    let mut columns = vec![None; names.len()];
    let mut absent = Vec::new();
    // Columns in use choose first, and exact spellings before those in another case.
    let mut order: Vec<_> = schema.columns.iter().enumerate().collect();
    order.sort_by_cached_key(|(_, Column { name, role, .. })| {
        (names.all(name).first().is_none_or(|&at| names.get(at) != name), *role == Role::Unused)
    });
    // How many of each name's columns are taken from the front, so that none is searched twice.
    let mut taken = HashMap::<&str, usize>::new();
    for (column, Column { name, role, .. }) in order {
        let (all, front) = (names.all(name), taken.entry(name).or_default());
        *front += all[*front..].iter().take_while(|&&at| columns[at].is_some()).count();
        let mut free = all[*front..].iter().copied().filter(|&at| columns[at].is_none());
        let is_required =
            needed[column] || matches!(role, Role::Target | Role::Offset | Role::Exposure);
        let position = match free.next() {
            None => {
                absent.extend(needed[column].then_some(name.as_str()));
                continue;
            }
            // Where the training file repeated a name, the position tells which one was used.
            _ if names.len() <= schema.columns.len()
                && names.is_called(column, name)
                && columns[column].is_none() =>
            {
                column
            }
            Some(first) if is_required => match free.next() {
                Some(second) => return Err(names.repeated(first.min(second), first.max(second))),
                None => first,
            },
            Some(first) => first,
        };
        columns[position] = Some(column);
    }
    if absent.is_empty() { Ok(columns) } else { Err(names.absent(&absent)) }
}

/// Without names the file must have the training columns in order, but may lack the target,
/// then also the weights, then also the unused ones.
fn locate_by_position(names: &Names, schema: &Schema) -> Result<Vec<Option<usize>>, Error> {
    let optional = [Role::Target, Role::Weight, Role::Unused];
    let variants = (0..=optional.len()).map(|lacking| {
        let columns = schema.columns.iter().enumerate();
        let present = columns.filter(|(_, column)| !optional[..lacking].contains(&column.role));
        present.map(|(column, _)| Some(column)).collect::<Vec<_>>()
    });
    variants.into_iter().find(|columns| columns.len() == names.len()).ok_or_else(|| {
        let cause = format!(
            "without a header in both files columns go by position, but this file has {} and the training data had {}",
            names.len(),
            schema.columns.len()
        );
        Error::new(cause).cured_by(Remedy::Header)
    })
}
