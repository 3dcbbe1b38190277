//! Parallel iteration over matching chunks of several slices, without allocating.

/// Splits every slice at index `at`, or at its end if it is shorter. Returns [heads, tails].
pub fn split_each_at<const N: usize>(slices: [&mut [f64]; N], at: usize) -> [[&mut [f64]; N]; 2] {
    let mut halves = slices.map(|slice| slice.split_at_mut(at.min(slice.len())));
    let first = halves.each_mut().map(|half| std::mem::take(&mut half.0));
    [first, halves.map(|half| half.1)]
}

/// Runs `work` on the items in parallel, giving each the next `len(item)` values of every slice.
pub fn for_each_segment<T: Send, const N: usize>(
    items: &mut [T],
    slices: [&mut [f64]; N],
    len: &(impl Fn(&T) -> usize + Sync),
    work: &(impl Fn(&mut T, [&mut [f64]; N]) + Sync),
) {
    match items {
        [] => {}
        [item] => {
            let [chunks, _] = split_each_at(slices, len(item));
            work(item, chunks);
        }
        _ => {
            let (left, right) = items.split_at_mut(items.len() / 2);
            let [first, second] = split_each_at(slices, left.iter().map(len).sum());
            rayon::join(
                || for_each_segment(left, first, len, work),
                || for_each_segment(right, second, len, work),
            );
        }
    }
}
