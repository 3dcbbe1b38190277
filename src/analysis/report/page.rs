//! Builds a self-contained HTML page.

use crate::analysis::plot::{self, Panel};
use crate::analysis::raster::{COLOUR_MAP, Image};
use crate::error::{Result, format_number};

/// The first bytes of every report, by which an existing file is recognised as one.
pub const HEAD: &str = "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n<meta name='spanwise_format_version'";
const FORMAT_VERSION: u32 = 1;
/// The width and height of a line plot in the report, in pixels.
const PANEL_SIZE: (u32, u32) = (600, 320);

/// An HTML page under construction. Its methods take plain text and escape it.
#[derive(Default)]
pub struct Page {
    headings: Vec<&'static str>,
    body: String,
}

fn escaped(text: &str) -> String {
    plot::printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

impl Page {
    /// Starts a section, unless the current section already has this heading.
    pub fn heading(&mut self, text: &'static str) {
        if self.headings.last() != Some(&text) {
            self.body += &format!("<h2 id='s{}'>{text}</h2>\n", self.headings.len());
            self.headings.push(text);
        }
    }

    pub fn paragraph(&mut self, text: &str) {
        self.body += &format!("<p>{}</p>\n", escaped(text));
    }

    pub fn warning(&mut self, text: &str) {
        self.body += &format!(
            "<p class='warning'><strong>Warning:</strong> {}.</p>\n",
            escaped(text)
        );
    }

    pub fn listing(&mut self, text: &str) {
        self.body += &format!("<pre>{}</pre>\n", escaped(text));
    }

    /// Adds a table, whose first row is the header.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        self.body += "<div class='table'><table>\n";
        for (index, row) in rows.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            let cells: String = row
                .iter()
                .map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell)))
                .collect();
            self.body += &format!("<tr>{cells}</tr>\n");
        }
        self.body += "</table></div>\n";
    }

    /// Adds a bar chart of timings, from each phase's name and its seconds.
    pub fn bars(&mut self, parts: &[(String, f64)]) {
        let total: f64 = parts.iter().map(|part| part.1).sum();
        self.body += "<table class='bars'>\n";
        for (name, seconds) in parts {
            let name = escaped(name);
            let percent = 100.0 * seconds / total;
            self.body += &format!(
                "<tr><td>{name}</td><td>{seconds:.2} s</td><td>{percent:.0} %</td><td><div style='width:{percent:.1}%'></div></td></tr>\n"
            );
        }
        self.body += "</table>\n";
    }

    pub fn panels(&mut self, heading: &'static str, panels: &[Panel]) -> Result<()> {
        for panel in panels {
            self.heading(heading);
            self.body += &format!(
                "<figure>{}</figure>",
                plot::svg(std::slice::from_ref(panel), PANEL_SIZE)?
            );
        }
        Ok(())
    }

    /// Adds images under `heading`: two to a row, or one if `is_wide`.
    pub fn images(&mut self, heading: &'static str, images: &[Image], is_wide: bool) {
        for Image {
            caption,
            range,
            size,
            data_url,
        } in images
        {
            self.heading(heading);
            let scale = range
                .map(|range| range.map(format_number))
                .map(|[blue, red]| format!("<span class='scale'>{blue} <i></i> {red}</span>"));
            let class = if is_wide { " class='wide'" } else { "" };
            let caption = escaped(caption);
            let width = 100.0 * size[0];
            self.body += &format!(
                "<figure{class}><img alt=\"{caption}\" style='width:{width:.1}%' src='{data_url}'><figcaption>{caption}{}</figcaption></figure>",
                scale.unwrap_or_default()
            );
        }
    }

    /// Returns the complete HTML, with the title and a link to each section.
    pub fn finish(self, title: &str) -> String {
        let links: String = (0..)
            .zip(&self.headings)
            .map(|(index, text)| format!("<a href='#s{index}'>{text}</a> "))
            .collect();
        let gradient = COLOUR_MAP
            .map(|[red, green, blue]| format!("rgb({red},{green},{blue})"))
            .join(",");
        format!(
            "{HEAD} content='{FORMAT_VERSION}'>\n<meta name='viewport' content='width=device-width, initial-scale=1'>\n\
             <title>{title}</title>\n<style>\n{}.scale i {{ background: linear-gradient(to right,{gradient}); }}\n</style>\n</head>\n\
             <body>\n<h1>{title}</h1>\n<nav>{links}</nav>\n{}\n</body>\n</html>\n",
            include_str!("style.css"),
            self.body,
            title = escaped(title),
        )
    }
}
