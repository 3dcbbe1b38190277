//! Formats the outcome of `spanwise solve` as text or as JSON.

use super::system::Outcome;
use serde_json::json;

impl Outcome {
    pub fn as_json(&self, converged: bool) -> String {
        let [grid, operator] = self.sizes.complexities();
        let level = |&[rows, entries]: &[usize; 2]| json!({ "rows": rows, "entries": entries });
        let report = json!({
            "converged": converged,
            "iterations": self.iterations,
            "residual": self.residual,
            "equilibrated_residual": self.equilibrated_residual,
            "setup_seconds": self.setup_seconds,
            "solve_seconds": self.solve_seconds,
            "levels": self.sizes.0.len(),
            "grid_complexity": grid,
            "operator_complexity": operator,
            "hierarchy": self.sizes.0.iter().map(level).collect::<Vec<_>>(),
            "bytes": self.bytes,
            "parts": self.options,
        });
        format!("{report:#}\n")
    }

    pub fn as_text(&self, converged: bool) -> String {
        let mut text = format!(
            "{}\n\nlevel        rows      entries per row\n",
            self.options
                .map_or("sparse direct".into(), |options| options.to_string())
        );
        for (level, &[rows, entries]) in self.sizes.0.iter().enumerate() {
            text += &format!(
                "{level:>5}{rows:>12}{entries:>13}{:>8.1}\n",
                entries as f64 / rows as f64
            );
        }
        let [grid, operator] = self.sizes.complexities();
        let setup = self.setup_seconds;
        let solve = self.solve_seconds;
        text + &format!(
            "grid complexity {grid:.2}, operator complexity {operator:.2}, memory {:.1} MiB\n\n\
             {} after {} iterations: relative residual {:.2e}\nset-up {setup:.4} s, solve {solve:.4} s\n",
            self.bytes as f64 / f64::from(1 << 20),
            if converged {
                "converged"
            } else {
                "not converged"
            },
            self.iterations,
            self.residual,
        )
    }
}
