//! Spreading signature checks over the cores.

/// Maps over items that each need a signature check, on other threads unless they are few.
pub async fn check_each<T, R>(
    items: Vec<T>,
    check: impl Fn(T) -> R + Clone + Send + 'static,
) -> Vec<R>
where
    T: Send + 'static,
    R: Send + 'static,
{
    /// About half a millisecond of work.
    const FEW: usize = 8;
    static CORES: std::sync::LazyLock<usize> =
        std::sync::LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

    if items.len() <= FEW {
        return items.into_iter().map(check).collect();
    }
    let share = items.len().div_ceil(*CORES).max(FEW);
    let (mut items, mut tasks) = (items.into_iter(), Vec::new());
    while items.len() > 0 {
        let (chunk, check): (Vec<T>, _) = (items.by_ref().take(share).collect(), check.clone());
        tasks.push(tokio::task::spawn_blocking(move || {
            chunk.into_iter().map(check).collect::<Vec<R>>()
        }));
    }
    let mut results = Vec::new();
    for task in tasks {
        results.extend(task.await.expect("a signature check does not panic"));
    }
    results
}
