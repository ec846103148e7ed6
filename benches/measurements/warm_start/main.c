/* warm_start exact|quasi-Newton times cold and warm solves on the same closed-loop states and prints JSON. */
#include <math.h>
#include <string.h>

#include "checked.h"
#include "control.h"

enum { STEPS = 200, PASSES = 5 };
static const double OBJECTIVE_TOLERANCE = 1e-6;

/* Step 0 has nothing to be warm from, so neither side counts it. */
typedef struct {
    State state[STEPS + 1];
    double objective[STEPS + 1];
    int saturated_steps;
} Trajectory;

typedef struct {
    int total_iterations, most_iterations;
    double seconds;
} Cost;

static Trajectory close_loop(int exact_hessian) {
    Trajectory trajectory = {0};
    State state = {.position = 0.5};
    sqp_solver *solver = create_controller(&state, exact_hessian);
    check(solver, sqp_set_option(solver, "warm_start", "no"));
    for (int step = 0; step <= STEPS; step++) {
        double x[VARIABLES] = {0};
        check(solver, sqp_solve(solver, x));
        trajectory.state[step] = state;
        trajectory.objective[step] = checked_report(solver).objective;
        trajectory.saturated_steps += step > 0 && fabs(x[INPUT]) >= INPUT_LIMIT - 1e-6;
        state = advance_plant(state, x[INPUT]);
    }
    sqp_destroy(solver);
    return trajectory;
}

/* Drops the first stage; the last one stays, and so is repeated. */
static void shift(double *values, int per_stage) {
    memmove(values, values + per_stage, (size_t)(HORIZON - 1) * per_stage * sizeof *values);
}

static void shift_solution(sqp_solver *solver, double *x) {
    double lambda[EQUALITIES], z[VARIABLES];
    check(solver, sqp_get_multipliers(solver, lambda, NULL, z));
    shift(x, STAGE_VARIABLES);
    shift(lambda, STAGE_EQUALITIES);
    shift(z, STAGE_VARIABLES);
    check(solver, sqp_set_multipliers(solver, lambda, NULL, z));
}

/* Cold solves share a handle too, so that neither side pays for allocation. */
static Cost replay(const Trajectory *trajectory, int exact_hessian, int warm) {
    Cost cost = {0};
    State state = trajectory->state[0];
    double x[VARIABLES] = {0};
    sqp_solver *solver = create_controller(&state, exact_hessian);
    check(solver, sqp_set_option(solver, "warm_start", warm ? "yes" : "no"));
    check(solver, sqp_solve(solver, x));
    for (int step = 1; step <= STEPS; step++) {
        state = trajectory->state[step];
        double start = now();
        if (warm) shift_solution(solver, x);
        else memset(x, 0, sizeof x);
        check(solver, sqp_solve(solver, x));
        cost.seconds += now() - start;

        sqp_report report = checked_report(solver);
        double expected = trajectory->objective[step];
        if (!(fabs(report.objective - expected) <= OBJECTIVE_TOLERANCE * fmax(1, fabs(expected))))
            fail(EXIT_FAILURE, "step %d: the objective is %.10g, not %.10g", step, report.objective, expected);
        cost.total_iterations += report.iterations;
        if (report.iterations > cost.most_iterations) cost.most_iterations = report.iterations;
    }
    sqp_destroy(solver);
    return cost;
}

static Cost faster(Cost a, Cost b) { return a.seconds < b.seconds ? a : b; }

static void print_cost(const char *name, Cost cost) {
    printf(",\"%s\":{\"mean_iterations\":%g,\"most_iterations\":%d,\"seconds\":%g}", name,
           (double)cost.total_iterations / STEPS, cost.most_iterations, cost.seconds / STEPS);
}

int main(int argc, char **argv) {
    if (argc != 2 || (strcmp(argv[1], "exact") && strcmp(argv[1], "quasi-Newton")))
        fail(USAGE_ERROR, "usage: %s exact|quasi-Newton", argv[0]);
    int exact_hessian = !strcmp(argv[1], "exact");

    Trajectory trajectory = close_loop(exact_hessian);
    Cost cold = {.seconds = INFINITY}, warm = cold;
    for (int pass = 0; pass < PASSES; pass++) {
        cold = faster(cold, replay(&trajectory, exact_hessian, 0));
        warm = faster(warm, replay(&trajectory, exact_hessian, 1));
    }

    printf("{\"steps\":%d,\"saturated_steps\":%d", STEPS, trajectory.saturated_steps);
    print_cost("cold", cold);
    print_cost("warm", warm);
    puts("}");
    return 0;
}
