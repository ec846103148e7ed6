//! TEMPORARY experiment knobs.
use std::sync::OnceLock;
#[inline]
pub fn p(i: usize, default: f64) -> f64 {
    static P: OnceLock<Vec<f64>> = OnceLock::new();
    let v = P.get_or_init(|| {
        let mut v = vec![f64::NAN; 100];
        for kv in std::env::var("SQP_P").unwrap_or_default().split(',') {
            if let Some((k, x)) = kv.split_once('=') {
                v[k.parse::<usize>().unwrap()] = x.parse().unwrap();
            }
        }
        v
    })[i];
    if v.is_nan() { default } else { v }
}
pub fn on(i: usize) -> bool {
    p(i, 0.0) != 0.0
}
