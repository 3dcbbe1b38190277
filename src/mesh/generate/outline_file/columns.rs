//! Decides which columns of a coordinate file hold x and y, from their titles and their values.

use super::rows::{Line, UNITS};

/// The titles of a line, with the separators of a spreadsheet if it has those, and otherwise at spaces.
fn titles(line: &Line) -> Vec<String> {
    let text = line
        .text
        .trim()
        .trim_start_matches(['#', '%', ' '])
        .to_lowercase()
        .replace('"', "");
    let text = text.split_once('=').map_or(&*text, |(_, titles)| titles);
    if let Some(separator) = [';', '\t', '|', ',']
        .into_iter()
        .find(|&separator| text.contains(separator))
    {
        return text
            .trim_end_matches(separator)
            .split(separator)
            .map(|title| title.trim().to_owned())
            .collect();
    }
    let mut titles = Vec::<String>::new();
    for word in text.split_whitespace() {
        match titles.last_mut() {
            Some(last) if word.starts_with(['(', '[']) => *last += word,
            _ => titles.push(word.to_owned()),
        }
    }
    titles
}

fn words(title: &str) -> impl Iterator<Item = &str> {
    title
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
}

/// The coordinate that a title such as `X (mm)`, `y/c`, `ycoord` or `Points:1` names: 0 for x, 1 for y, 2 for z.
/// A radius comes last, since it is y whether the axis is called x or z.
fn coordinate(title: &str) -> Option<usize> {
    let affixes = ["coordinate", "coord", "position", "pos", "points", "value"];
    words(title).find_map(|word| {
        let name = affixes
            .iter()
            .find_map(|affix| word.strip_prefix(affix).or(word.strip_suffix(affix)))
            .unwrap_or(word);
        match name {
            "0" | "1" | "2" if title.starts_with("points") => name.parse().ok(),
            "x" | "xc" | "chord" | "station" => Some(0),
            "y" | "yc" | "ordinate" => Some(1),
            "z" | "zc" => Some(2),
            "r" | "radius" => Some(3),
            _ => None,
        }
    })
}

/// The columns of x and y in `table`. `headers` are the lines before it.
pub fn choose(
    table: &[&Line],
    headers: &[Line],
    notices: &mut Vec<String>,
) -> Result<[usize; 2], String> {
    let [first, _, ..] = table else {
        return Ok([0, 1]);
    };
    let width = first.fields.len();
    let has_step = |column: usize, step: f64| {
        table
            .windows(2)
            .all(|pair| pair[1].value(column) - pair[0].value(column) == step)
    };
    let mut columns: Vec<usize> = (0..width).collect();
    // Constant columns go first, from the right, and then an index.
    for step in [0.0, 1.0] {
        for column in (0..width).rev().filter(|&column| has_step(column, step)) {
            if columns.len() > 2 {
                columns.retain(|&other| other != column);
            }
        }
    }

    // The last line that names a coordinate, or else the line before the points. An index may lack a title.
    let aligned = |line: &Line| {
        let mut titles = titles(line);
        if titles.len() + 1 == width && !columns.contains(&0) {
            titles.insert(0, String::new());
        }
        if titles.len() < width && columns.iter().all(|&column| column < titles.len()) {
            titles.resize(width, String::new());
        }
        (titles.len() == width && line.numbers.is_none()).then_some((line.number, titles))
    };
    let names_two = |(_, titles): &(usize, Vec<String>)| {
        titles.iter().filter_map(|title| coordinate(title)).count() >= 2
    };
    let header = headers
        .iter()
        .rev()
        .filter_map(aligned)
        .find(names_two)
        .or_else(|| aligned(headers.last()?));
    let (line, titles) = header.unwrap_or_else(|| (0, vec![String::new(); width]));

    let mut named: Vec<(usize, usize)> = columns
        .iter()
        .filter_map(|&column| Some((coordinate(&titles[column])?, column)))
        .collect();
    named.sort_unstable();
    let is_angle = |column: &usize| {
        words(&titles[*column])
            .any(|word| ["theta", "phi", "angle", "deg", "rad", "\u{3b8}"].contains(&word))
    };
    let chosen = match (&named[..], &columns[..]) {
        (&[(a, x), (b, y)], _) if a != b => [x, y],
        (&[(3, _)], _) if columns.iter().any(is_angle) => {
            return Err(format!(
                "line {line}: these are polar coordinates; give x and y"
            ));
        }
        (_, &[x, y]) => [x, y],
        _ => {
            return Err(format!(
                "line {}: {} columns vary from point to point; give only x and y, or a line of titles that names one x and one y",
                first.number,
                columns.len()
            ));
        }
    };
    let [x, y] = chosen.map(|column| &titles[column]);
    let [x_unit, y_unit] =
        [x, y].map(|title| words(title).filter(|word| UNITS.contains(word)).last());
    if x_unit.zip(y_unit).is_some_and(|(x, y)| x != y) {
        return Err(format!(
            "line {line}: x and y have different units; give both in one"
        ));
    }
    let is_plain = chosen == [0, 1] && columns.len() == 2;
    let has_odd_titles = named.len() < 2
        && headers
            .iter()
            .any(|header| header.number == line && header.text.trim().contains([',', ';', '\t']));
    if !is_plain || has_odd_titles {
        notices.push(format!(
            "x is column {}, and y is column {}",
            chosen[0] + 1,
            chosen[1] + 1
        ));
    }
    Ok(chosen)
}
