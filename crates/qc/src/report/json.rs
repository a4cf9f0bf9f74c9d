//! Making, writing and reading the figures as JSON. A figure that a run does not have is `null`.

use std::fmt::Write;

use serde_json::Value;

use super::table::Table;

/// Four decimals, or for a small number four significant digits.
pub(super) fn rounded(number: f64) -> f64 {
    let leading_zeros = if number == 0.0 { 0 } else { -number.abs().log10().ceil() as i32 };
    let scale = 10_f64.powi(4 + leading_zeros.clamp(0, 10));
    (number * scale).round() / scale
}

pub(super) fn ratio(count: u64, total: u64) -> Option<f64> {
    (total > 0).then(|| rounded(count as f64 / total as f64))
}

pub(super) fn percent(count: u64, total: u64) -> Option<f64> {
    (total > 0).then(|| rounded(100.0 * count as f64 / total as f64))
}

/// Adds the keys of the object `more`.
pub(super) fn extend(figures: &mut Value, more: Value) {
    if let (Value::Object(figures), Value::Object(more)) = (figures, more) {
        figures.extend(more);
    }
}

/// Nothing, unless it is an array.
pub(super) fn items(array: &Value) -> &[Value] {
    array.as_array().map_or(&[], Vec::as_slice)
}

/// With NaN for `null`.
pub(super) fn numbers(array: &Value) -> Vec<f64> {
    items(array).iter().map(|number| number.as_f64().unwrap_or(f64::NAN)).collect()
}

/// Indented, but with each array of numbers, and each row of a table, on one line.
pub(super) fn text(figures: &Value) -> String {
    let mut text = String::new();
    write_indented(figures, "\n", &mut text);
    text + "\n"
}

fn write_indented(value: &Value, line_break: &str, text: &mut String) {
    if Table::new(value).len() > 0 {
        return Table::new(value).write(line_break, text);
    }
    let is_nested = |value: &Value| value.is_array() || value.is_object();
    let (brackets, members): (_, Vec<(Option<&str>, &Value)>) = match value {
        Value::Array(items) if items.iter().any(is_nested) => {
            (['[', ']'], items.iter().map(|item| (None, item)).collect())
        }
        Value::Object(map) if map.values().any(is_nested) => {
            (['{', '}'], map.iter().map(|(key, value)| (Some(key.as_str()), value)).collect())
        }
        _ => return write!(text, "{value}").expect("a string takes any text"),
    };
    let inner = format!("{line_break}  ");
    for (number, (key, member)) in members.into_iter().enumerate() {
        text.push(if number == 0 { brackets[0] } else { ',' });
        text.push_str(&inner);
        if let Some(key) = key {
            _ = write!(text, "{}: ", Value::from(key));
        }
        write_indented(member, &inner, text);
    }
    text.push_str(line_break);
    text.push(brackets[1]);
}
