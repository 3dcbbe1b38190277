//! `spanwise init`: writes a case file from a template, or lists the templates.

use super::console::print;
use super::files::write_new;
use crate::error::{Error, Result, suggest};
use std::path::PathBuf;

macro_rules! embedded {
    ($name:literal) => {
        include_str!(concat!("../../configs/", $name, ".toml"))
    };
}

/// The name and text of each template. The first line of the text is its description.
const TEMPLATES: [(&str, &str); 11] = [
    ("cylinder", embedded!("templates/cylinder")),
    ("cylinder-les", embedded!("templates/cylinder-les")),
    ("square", embedded!("templates/square")),
    ("tandem", embedded!("templates/tandem")),
    ("airfoil", embedded!("templates/airfoil")),
    ("step", embedded!("templates/step")),
    ("hill", embedded!("templates/hill")),
    ("channel", embedded!("channel-180")),
    ("pipe", embedded!("pipe")),
    ("sphere", embedded!("templates/sphere")),
    ("cavity", embedded!("cavity")),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The template to write; omit it to list the templates
    template: Option<String>,
    /// The folder in which to write case.toml
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
    /// Replace case.toml if it exists
    #[arg(long)]
    overwrite: bool,
}

pub fn execute(
    Arguments {
        template,
        folder,
        overwrite,
    }: Arguments,
) -> Result<()> {
    let Some(wanted) = template else {
        let line = |(name, text): (&str, &str)| {
            format!(
                "{name:<14}{}\n",
                text.lines()
                    .next()
                    .unwrap_or_default()
                    .trim_start_matches("# ")
            )
        };
        return print(TEMPLATES.map(line).concat());
    };
    let Some((_, text)) = TEMPLATES.iter().find(|(name, _)| *name == wanted) else {
        return Err(Error::Input(format!(
            "there is no template `{wanted}`. {}",
            suggest(&wanted, &TEMPLATES.map(|(name, _)| name))
        )));
    };
    let path = folder.join("case.toml");
    write_new(&path, text, overwrite)?;
    print(format!(
        "Wrote {0}. Run it with: spanwise run {0}\n",
        path.display()
    ))
}
