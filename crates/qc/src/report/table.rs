//! A table among the figures that may have very many rows, as those of contigs and targets do.
//!
//! An object for each row would take twenty times the memory of its values. So the figures hold the
//! columns, and only the text of the JSON has the rows.

use std::fmt::Write;

use serde_json::{Map, Value};

use super::json::{items, numbers};

/// The only key of the object that stands for a table.
const COLUMNS: &str = "columns";

/// From a key and an array for each column.
pub(super) fn of_columns(columns: impl IntoIterator<Item = (&'static str, Value)>) -> Value {
    Value::from_iter([(COLUMNS, Value::from_iter(columns))])
}

#[derive(Clone, Copy)]
pub(super) struct Table<'a>(&'a Value);

impl<'a> Table<'a> {
    /// It has no rows unless `value` is from [`of_columns`].
    pub fn new(value: &'a Value) -> Self {
        Self(&value[COLUMNS])
    }

    fn columns(self) -> impl Iterator<Item = (&'a String, &'a Value)> {
        self.0.as_object().into_iter().flatten()
    }

    pub fn len(self) -> usize {
        self.columns().next().map_or(0, |(_, column)| items(column).len())
    }

    pub fn numbers(self, key: &str) -> Vec<f64> {
        numbers(&self.0[key])
    }

    /// An object for each of the rows with these numbers.
    pub fn rows(self, numbers: impl IntoIterator<Item = usize>) -> Vec<Value> {
        let row = |number: usize| {
            let cells = self.columns().map(|(key, column)| (key.clone(), column[number].clone()));
            Value::Object(Map::from_iter(cells))
        };
        numbers.into_iter().map(row).collect()
    }

    /// The numbers of the first `count` rows, if they are put in the order of their `keys`.
    pub fn lowest(keys: &[f64], count: usize) -> Vec<usize> {
        let order = |a: &usize, b: &usize| keys[*a].total_cmp(&keys[*b]).then(a.cmp(b));
        let mut numbers = Vec::from_iter(0..keys.len());
        if count < numbers.len() {
            numbers.select_nth_unstable_by(count, order);
            numbers.truncate(count);
        }
        numbers.sort_by(order);
        numbers
    }

    /// As an array of objects, each on a line. There is at least one.
    pub fn write(self, line_break: &str, text: &mut String) {
        let columns = Vec::from_iter(self.columns());
        for row in 0..self.len() {
            text.extend([if row == 0 { "[" } else { "," }, line_break, "  "]);
            for (place, (key, column)) in columns.iter().enumerate() {
                text.extend([if place == 0 { "{\"" } else { ",\"" }, key, "\":"]);
                _ = write!(text, "{}", column[row]);
            }
            text.push('}');
        }
        text.extend([line_break, "]"]);
    }
}
