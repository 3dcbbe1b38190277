//! The parts of an HTML page that needs no other file. Each takes plain text, and escapes it.

use crate::analysis::picture::{Picture, RAMP};
use crate::analysis::plot::{self, Panel};
use crate::error::{Result, brief};

/// How every report begins.
pub const HEAD: &str = "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n<meta name='spanwise_format_version'";
const FORMAT_VERSION: u32 = 1;
const PANEL_SIZE: (u32, u32) = (600, 320);

#[derive(Default)]
pub struct Page {
    headings: Vec<&'static str>,
    body: String,
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace(|c: char| c.is_control() && c != '\n', " ")
}

impl Page {
    /// Goes on under the last heading, if it is the same.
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

    /// The first row is the header.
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

    /// Each part's name and seconds.
    pub fn bars(&mut self, parts: &[(String, f64)]) {
        let total: f64 = parts.iter().map(|part| part.1).sum();
        self.body += "<table class='bars'>\n";
        for (name, seconds) in parts {
            let (name, percent) = (escaped(name), 100.0 * seconds / total);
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

    pub fn pictures(&mut self, heading: &'static str, pictures: &[Picture], is_wide: bool) {
        for Picture {
            caption,
            range,
            size,
            source,
        } in pictures
        {
            self.heading(heading);
            let scale = range
                .map(|range| range.map(brief))
                .map(|[blue, red]| format!("<span class='scale'>{blue} <i></i> {red}</span>"));
            let (class, caption, width) = (
                if is_wide { " class='wide'" } else { "" },
                escaped(caption),
                100.0 * size[0],
            );
            self.body += &format!(
                "<figure{class}><img alt=\"{caption}\" style='width:{width:.1}%' src='{source}'><figcaption>{caption}{}</figcaption></figure>",
                scale.unwrap_or_default()
            );
        }
    }

    pub fn finish(self, title: &str) -> String {
        let links: String = (0..)
            .zip(&self.headings)
            .map(|(index, text)| format!("<a href='#s{index}'>{text}</a> "))
            .collect();
        let ramp = RAMP
            .map(|[red, green, blue]| format!("rgb({red},{green},{blue})"))
            .join(",");
        format!(
            "{HEAD} content='{FORMAT_VERSION}'>\n<meta name='viewport' content='width=device-width, initial-scale=1'>\n\
             <title>{title}</title>\n<style>\n{}.scale i {{ background: linear-gradient(to right,{ramp}); }}\n</style>\n</head>\n\
             <body>\n<h1>{title}</h1>\n<nav>{links}</nav>\n{}\n</body>\n</html>\n",
            include_str!("style.css"),
            self.body,
            title = escaped(title),
        )
    }
}
