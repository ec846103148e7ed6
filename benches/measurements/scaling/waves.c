/* minimise |x - t|^2 / 2 + |x|^4 / (4 n) over -1 <= x <= 1, subject to m rows
       c_i = sum_j a_ij (x_j + sin(x_j) / 2) + x_i^2 / 10,
   of which the first half equal 0.3 and the others are at most 0. The quartic term fills the Hessian. */
#include <math.h>

#include "problem.h"
#include "support.h"

static const double LEVEL = 0.3;

typedef struct {
    int n_eq;
    double *target, *a, *scratch;
} Waves;

static double dot(int n, const double *u, const double *v) {
    double sum = 0;
    for (int j = 0; j < n; j++) sum += u[j] * v[j];
    return sum;
}

static int objective(int n, const double *x, double *f, void *data) {
    begin_callback();
    const Waves *w = data;
    double square = dot(n, x, x);
    *f = square * square / (4 * n);
    for (int j = 0; j < n; j++) *f += (x[j] - w->target[j]) * (x[j] - w->target[j]) / 2;
    return end_callback();
}

static int gradient(int n, const double *x, double *out, void *data) {
    begin_callback();
    const Waves *w = data;
    double square = dot(n, x, x);
    for (int j = 0; j < n; j++) out[j] = x[j] - w->target[j] + square / n * x[j];
    return end_callback();
}

static int rows(Waves *w, int n, const double *x, int first, int count, double level, double *out) {
    begin_callback();
    for (int j = 0; j < n; j++) w->scratch[j] = x[j] + sin(x[j]) / 2;
    for (int i = first; i < first + count; i++)
        out[i - first] = dot(n, w->a + (size_t)i * n, w->scratch) + x[i] * x[i] / 10 - level;
    return end_callback();
}

static int jacobian(Waves *w, int n, const double *x, int first, int count, double *out) {
    begin_callback();
    for (int j = 0; j < n; j++) w->scratch[j] = 1 + cos(x[j]) / 2;
    for (int i = first; i < first + count; i++) {
        double *row = out + (size_t)(i - first) * n;
        for (int j = 0; j < n; j++) row[j] = w->a[(size_t)i * n + j] * w->scratch[j];
        row[i] += x[i] / 5;
    }
    return end_callback();
}

static int equalities(int n, const double *x, int m, double *out, void *data) {
    return rows(data, n, x, 0, m, LEVEL, out);
}

static int inequalities(int n, const double *x, int m, double *out, void *data) {
    return rows(data, n, x, ((Waves *)data)->n_eq, m, 0, out);
}

static int equality_jacobian(int n, const double *x, int m, double *out, void *data) {
    return jacobian(data, n, x, 0, m, out);
}

static int inequality_jacobian(int n, const double *x, int m, double *out, void *data) {
    return jacobian(data, n, x, ((Waves *)data)->n_eq, m, out);
}

static int hessian(int n, const double *x, double sigma, int n_eq, const double *lambda, int n_ineq, const double *mu,
                   double *out, void *data) {
    begin_callback();
    Waves *w = data;
    double square = dot(n, x, x), *weight = w->scratch;
    for (int j = 0; j < n; j++) {
        for (int k = 0; k <= j; k++) out[(size_t)j * n + k] = sigma * 2 * x[j] * x[k] / n;
        weight[j] = 0;
    }
    for (int i = 0; i < n_eq + n_ineq; i++) {
        double y = i < n_eq ? lambda[i] : mu[i - n_eq];
        for (int j = 0; j < n; j++) weight[j] += y * w->a[(size_t)i * n + j];
        out[(size_t)i * n + i] += y / 5;
    }
    for (int j = 0; j < n; j++) out[(size_t)j * n + j] += sigma * (1 + square / n) - weight[j] * sin(x[j]) / 2;
    return end_callback();
}

Problem waves(int n, int m) {
    if (m < 2 || m > n) fail(USAGE_ERROR, "waves needs 2 <= m <= n");
    Waves *w = allocate(1, sizeof *w);
    *w = (Waves){.n_eq = m / 2, .target = new_doubles(n), .a = new_doubles((size_t)m * n), .scratch = new_doubles(n)};
    double *lower = new_doubles(n), *upper = new_doubles(n);
    srand48(1);
    for (int j = 0; j < n; j++) {
        w->target[j] = 2 * (2 * drand48() - 1);
        lower[j] = -1;
        upper[j] = 1;
    }
    /* Rows of about unit length, whatever n is. */
    for (size_t k = 0; k < (size_t)m * n; k++) w->a[k] = (2 * drand48() - 1) * sqrt(3.0 / n);
    return (Problem){.n = n,
                     .n_eq = w->n_eq,
                     .n_ineq = m - w->n_eq,
                     .lower = lower,
                     .upper = upper,
                     .objective = objective,
                     .gradient = gradient,
                     .equalities = equalities,
                     .inequalities = inequalities,
                     .equality_jacobian = equality_jacobian,
                     .inequality_jacobian = inequality_jacobian,
                     .hessian = hessian,
                     .data = w};
}
