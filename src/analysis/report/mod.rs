//! HTML reports: that of one run, and the comparison of several.

mod common;
mod comparison;
mod modal;
mod page;
mod single_run;
mod table;
mod uncertainty;

pub use common::warnings;
pub use comparison::render_comparison;
pub use page::HEAD;
pub use single_run::render_run;
pub use table::render_table;
