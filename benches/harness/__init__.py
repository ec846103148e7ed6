"""The benchmark of libsqp; `benches/run` starts it."""
