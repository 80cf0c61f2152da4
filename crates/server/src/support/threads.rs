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
    check_shares(items, move |share| share.into_iter().map(&check).collect()).await
}

/// The same, for a check that takes each thread's share of the items at once.
pub async fn check_shares<T, R>(
    items: Vec<T>,
    check: impl Fn(Vec<T>) -> Vec<R> + Clone + Send + 'static,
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
        return check(items);
    }
    let share = items.len().div_ceil(*CORES).max(FEW);
    let mut results = Vec::with_capacity(items.len());
    let (mut items, mut tasks) = (items.into_iter(), Vec::new());
    while items.len() > 0 {
        let (chunk, check): (Vec<T>, _) = (items.by_ref().take(share).collect(), check.clone());
        tasks.push(tokio::task::spawn_blocking(move || check(chunk)));
    }
    for task in tasks {
        results.extend(task.await.expect("a signature check does not panic"));
    }
    results
}
