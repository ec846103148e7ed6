#include "problem.h"

#include "check.h"

static const double TARGET[N] = {3, 2, -1};
const double LOWER[N] = {-INFINITY, -1e20, 0};

int objective(int n, const double *x, double *f, void *user_data) {
    *f = 0;
    for (int j = 0; j < n; j++) *f += (x[j] - TARGET[j]) * (x[j] - TARGET[j]);
    return 0;
}

int gradient(int n, const double *x, double *out, void *user_data) {
    for (int j = 0; j < n; j++) out[j] = 2 * (x[j] - TARGET[j]);
    return 0;
}

int equalities(int n, const double *x, int m, double *h, void *user_data) {
    h[0] = x[0] - x[1];
    return 0;
}

int equality_jacobian(int n, const double *x, int m, double *out, void *user_data) {
    out[0] = 1;
    out[1] = -1;
    return 0;
}

int inequalities(int n, const double *x, int m, double *g, void *user_data) {
    g[0] = x[0] * x[0] + x[1] * x[1] - 2;
    g[1] = x[0] + x[2] - 5;
    return 0;
}

int inequality_jacobian(int n, const double *x, int m, double *out, void *user_data) {
    out[0] = 2 * x[0];
    out[1] = 2 * x[1];
    out[n] = out[n + 2] = 1;
    return 0;
}

int hessian(int n, const double *x, double sigma, int n_eq, const double *lambda, int n_ineq, const double *mu,
            double *out, void *user_data) {
    for (int j = 0; j < n; j++) out[j * n + j] = 2 * sigma + (j < 2 ? 2 * mu[0] : 0);
    return 0;
}

void describe_problem(sqp_solver *solver) {
    CHECK_OK(sqp_set_objective(solver, objective, gradient));
    CHECK_OK(sqp_set_equalities(solver, equalities, equality_jacobian));
    CHECK_OK(sqp_set_inequalities(solver, inequalities, inequality_jacobian));
    CHECK_OK(sqp_set_hessian(solver, hessian));
    CHECK_OK(sqp_set_bounds(solver, LOWER, NULL));
}

sqp_solver *create_problem(void) {
    sqp_solver *solver = sqp_create(N, N_EQ, N_INEQ);
    CHECK(solver != NULL);
    describe_problem(solver);
    return solver;
}
