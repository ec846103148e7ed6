/* The smallest ball around m points p_i of the unit cube: minimise s subject to |c - p_i|^2 <= s, with x = (c, s).
   The start violates every row. */
#include "problem.h"
#include "support.h"

static int objective(int n, const double *x, double *f, void *points) {
    (void)points;
    begin_callback();
    *f = x[n - 1];
    return end_callback();
}

static int gradient(int n, const double *x, double *out, void *points) {
    (void)x, (void)points;
    begin_callback();
    out[n - 1] = 1;
    return end_callback();
}

static int inequalities(int n, const double *x, int m, double *out, void *points) {
    begin_callback();
    const double *point = points;
    for (int i = 0; i < m; i++, point += n - 1) {
        double square = 0;
        for (int j = 0; j < n - 1; j++) square += (x[j] - point[j]) * (x[j] - point[j]);
        out[i] = square - x[n - 1];
    }
    return end_callback();
}

static int jacobian(int n, const double *x, int m, double *out, void *points) {
    begin_callback();
    const double *point = points;
    for (int i = 0; i < m; i++, point += n - 1, out += n) {
        for (int j = 0; j < n - 1; j++) out[j] = 2 * (x[j] - point[j]);
        out[n - 1] = -1;
    }
    return end_callback();
}

static int hessian(int n, const double *x, double sigma, int n_eq, const double *lambda, int n_ineq, const double *mu,
                   double *out, void *points) {
    (void)x, (void)sigma, (void)n_eq, (void)lambda, (void)points;
    begin_callback();
    double sum = 0;
    for (int i = 0; i < n_ineq; i++) sum += mu[i];
    for (int j = 0; j < n - 1; j++) out[(size_t)j * n + j] = 2 * sum;
    return end_callback();
}

Problem ball(int n, int m) {
    if (n < 2 || m < 1) fail(USAGE_ERROR, "ball needs n >= 2 and m >= 1");
    size_t count = (size_t)m * (n - 1);
    double *points = new_doubles(count);
    srand48(1);
    for (size_t k = 0; k < count; k++) points[k] = drand48();
    return (Problem){.n = n,
                     .n_ineq = m,
                     .objective = objective,
                     .gradient = gradient,
                     .inequalities = inequalities,
                     .inequality_jacobian = jacobian,
                     .hessian = hessian,
                     .data = points};
}
