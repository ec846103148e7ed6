/* scaling N M FILE solves `waves`, prints its time and the process's peak memory as JSON, and writes its KKT matrix. */
#include <math.h>

#include "checked.h"
#include "problem.h"

/* A quick solve is repeated for this long, and its fastest time kept. */
static const double REPEAT_SECONDS = 3;

static double callback_start, callback_seconds;

void begin_callback(void) { callback_start = now(); }

int end_callback(void) {
    callback_seconds += now() - callback_start;
    return 0;
}

/* Writes the solution and the rows' multipliers, and returns the number of iterations. */
static int solve(const Problem *problem, double *x, double *y) {
    for (int j = 0; j < problem->n; j++) x[j] = 0;
    sqp_solver *solver = created(sqp_create(problem->n, problem->n_eq, problem->n_ineq));
    check(solver, sqp_set_user_data(solver, problem->data));
    check(solver, sqp_set_objective(solver, problem->objective, problem->gradient));
    check(solver, sqp_set_equalities(solver, problem->equalities, problem->equality_jacobian));
    check(solver, sqp_set_inequalities(solver, problem->inequalities, problem->inequality_jacobian));
    check(solver, sqp_set_hessian(solver, problem->hessian));
    check(solver, sqp_set_bounds(solver, problem->lower, problem->upper));
    check(solver, sqp_solve(solver, x));
    int iterations = checked_report(solver).iterations;
    check(solver, sqp_get_multipliers(solver, y, y + problem->n_eq, NULL));
    sqp_destroy(solver);
    return iterations;
}

/* The n + m by n doubles of the Hessian's lower triangle above the Jacobian of every row. */
static void write_kkt_columns(const Problem *problem, const double *x, const double *y, const char *path) {
    size_t n = problem->n, n_eq = problem->n_eq, n_ineq = problem->n_ineq, count = (n + n_eq + n_ineq) * n;
    double *matrix = new_doubles(count);
    problem->hessian(n, x, 1, n_eq, y, n_ineq, y + n_eq, matrix, problem->data);
    problem->equality_jacobian(n, x, n_eq, matrix + n * n, problem->data);
    problem->inequality_jacobian(n, x, n_ineq, matrix + (n + n_eq) * n, problem->data);
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(matrix, sizeof *matrix, count, file) != count || fclose(file))
        fail(EXIT_FAILURE, "cannot write %s", path);
    free(matrix);
}

int main(int argc, char **argv) {
    if (argc != 4) fail(USAGE_ERROR, "usage: %s N M FILE", argv[0]);
    Problem problem = waves(atoi(argv[1]), atoi(argv[2]));
    double *x = new_doubles(problem.n), *y = new_doubles(problem.n_eq + problem.n_ineq);

    int iterations;
    long peak_bytes = 0;
    double own_seconds = INFINITY, first_start = now();
    do {
        callback_seconds = 0;
        double start = now();
        iterations = solve(&problem, x, y);
        own_seconds = fmin(own_seconds, now() - start - callback_seconds);
        if (!peak_bytes) peak_bytes = peak_resident_bytes();
    } while (now() - first_start < REPEAT_SECONDS);

    write_kkt_columns(&problem, x, y, argv[3]);
    printf("{\"iterations\":%d,\"own_seconds\":%g,\"peak_bytes\":%ld}\n", iterations, own_seconds, peak_bytes);
    return 0;
}
