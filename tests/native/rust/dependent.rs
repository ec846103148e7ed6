//! The whole of a crate that depends on libsqp.

struct Parabola;

impl sqp::Problem for Parabola {
    fn objective(&mut self, x: &[f64]) -> sqp::Evaluation<f64> {
        Ok((x[0] - 3.0).powi(2))
    }
}

fn main() -> Result<(), sqp::Error> {
    let mut x = [0.0];
    assert_eq!(sqp::Solver::new(1, 0, 0)?.solve(&mut Parabola, &mut x)?, sqp::Status::Solved);
    assert!((x[0] - 3.0).abs() < 1e-6);
    Ok(())
}
