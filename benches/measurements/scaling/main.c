/* scaling waves|ball N M solves one problem and prints its time and the process's peak memory as JSON. */
#include <math.h>
#include <string.h>

#include "checked.h"
#include "problem.h"

/* A quick solve is repeated for this long, and its fastest time kept. */
static const double REPEAT_SECONDS = 0.5;

static double callback_start, callback_seconds;

void begin_callback(void) { callback_start = now(); }

int end_callback(void) {
    callback_seconds += now() - callback_start;
    return 0;
}

/* Not from getrusage, whose peak includes that of the process which started this one. */
static long peak_resident_bytes(void) {
    FILE *status = fopen("/proc/self/status", "r");
    char line[256];
    long kibibytes;
    while (status && fgets(line, sizeof line, status)) {
        if (sscanf(line, "VmHWM: %ld", &kibibytes) == 1) {
            fclose(status);
            return 1024 * kibibytes;
        }
    }
    fail(EXIT_FAILURE, "cannot read VmHWM in /proc/self/status");
}

/* Returns the number of iterations. */
static int solve(const Problem *problem) {
    double *x = new_doubles(problem->n);
    sqp_solver *solver = checked_create(problem->n, problem->n_eq, problem->n_ineq);
    check(solver, sqp_set_user_data(solver, problem->data));
    check(solver, sqp_set_objective(solver, problem->objective, problem->gradient));
    if (problem->n_eq) check(solver, sqp_set_equalities(solver, problem->equalities, problem->equality_jacobian));
    check(solver, sqp_set_inequalities(solver, problem->inequalities, problem->inequality_jacobian));
    check(solver, sqp_set_hessian(solver, problem->hessian));
    check(solver, sqp_set_bounds(solver, problem->lower, problem->upper));
    check(solver, sqp_solve(solver, x));
    int iterations = checked_report(solver).iterations;
    sqp_destroy(solver);
    free(x);
    return iterations;
}

int main(int argc, char **argv) {
    if (argc != 4 || (strcmp(argv[1], "waves") && strcmp(argv[1], "ball")))
        fail(USAGE_ERROR, "usage: %s waves|ball N M", argv[0]);
    Problem problem = (strcmp(argv[1], "waves") ? ball : waves)(atoi(argv[2]), atoi(argv[3]));

    int iterations;
    long peak_bytes = 0;
    double own_seconds = INFINITY, total_seconds = INFINITY, first_start = now();
    do {
        callback_seconds = 0;
        double start = now();
        iterations = solve(&problem);
        double seconds = now() - start;
        own_seconds = fmin(own_seconds, seconds - callback_seconds);
        total_seconds = fmin(total_seconds, seconds);
        if (!peak_bytes) peak_bytes = peak_resident_bytes();
    } while (now() - first_start < REPEAT_SECONDS);

    printf("{\"iterations\":%d,\"own_seconds\":%g,\"total_seconds\":%g,\"peak_bytes\":%ld}\n", iterations, own_seconds,
           total_seconds, peak_bytes);
    return 0;
}
