//! Advice on the number of planes, from the decay of a run's energy with the Fourier mode.

/// The energy that the highest mode should have, relative to the strongest 3D mode. It is half of what the report warns of.
const TARGET_RATIO: f64 = 0.005;
/// Below this fraction of the mean flow's energy, the 3D modes have died out.
const NEGLIGIBLE_ENERGY: f64 = 1e-12;

/// The number of modes up to the first one that reaches the target, extrapolated if none does. `None` if the
/// upper half of the modes does not decay.
fn modes_needed(spanwise: &[f64], limit: f64) -> Option<usize> {
    let count = spanwise.len();
    match spanwise.iter().rposition(|&energy| energy > limit) {
        Some(last) if last + 1 < count => Some(last + 3),
        _ => {
            let decay =
                (spanwise[count / 2] / spanwise[count - 1]).ln() / (count - 1 - count / 2) as f64;
            (decay > 0.01)
                .then(|| count + 1 + ((spanwise[count - 1] / limit).ln() / decay).ceil() as usize)
        }
    }
}

/// `energies` are those of all modes. `None` for a 2D run.
pub fn advice(energies: &[f64], planes: usize) -> Option<String> {
    let (mean, spanwise) = energies
        .split_first()
        .filter(|(_, spanwise)| !spanwise.is_empty())?;
    let strongest = spanwise.iter().copied().fold(0.0, f64::max);
    if strongest <= NEGLIGIBLE_ENERGY * mean {
        return Some("the flow has stayed 2D, so span.planes = 1 would do".into());
    }
    let percent = 100.0 * spanwise[spanwise.len() - 1] / strongest;
    let found = format!(
        "the highest Fourier mode holds {percent:.2} % of the energy of the strongest 3D mode"
    );
    Some(
        match modes_needed(spanwise, TARGET_RATIO * strongest)
            .map(|modes| (2 * modes).next_multiple_of(8))
        {
            Some(needed) if needed > planes => format!(
                "{found}; about {needed} planes would bring that to {} %, so raise span.planes",
                100.0 * TARGET_RATIO
            ),
            Some(needed) if 4 * needed <= 3 * planes => {
                format!("{found}; span.planes = {needed} would do")
            }
            Some(_) => format!("{found}, so the {planes} planes suit this flow"),
            None => {
                format!("{found}, and the energy does not decay with the mode; double span.planes")
            }
        },
    )
}

#[cfg(test)]
mod tests {
    use super::advice;

    /// Mode m has the energy `2^-m`, which falls below 0.5 % of mode 1 at mode 9. So 10 modes are needed.
    #[test]
    fn the_advice_follows_the_decay_of_the_energy() {
        for (planes, words) in [
            (12, "about 24 planes"),
            (24, "suit this flow"),
            (64, "span.planes = 24"),
        ] {
            let energies: Vec<f64> = (0..planes / 2)
                .map(|mode| 0.5_f64.powi(mode as i32))
                .collect();
            assert!(
                advice(&energies, planes).unwrap().contains(words),
                "{planes}"
            );
        }
        assert!(advice(&[1.0, 0.0, 0.0], 6).unwrap().contains("stayed 2D"));
        assert!(advice(&[1.0, 0.1, 0.1, 0.1], 8).unwrap().contains("double"));
        assert_eq!(advice(&[1.0], 1), None);
    }
}
