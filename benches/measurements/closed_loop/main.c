/* closed_loop HORIZON times libsqp and Ipopt on the states of one closed loop of the cart and pole, and prints JSON.
   closed_loop HORIZON log prints libsqp's log of that loop instead. */
#include <string.h>

#include "../../../c_examples/cart_pole.h"
#include "IpStdCInterface.h"
#include "checked.h"

enum { PASSES = 3, MAX_N = (MAX_HORIZON + 1) * STAGE, MAX_M = MAX_HORIZON * STATES };

typedef enum { SOLVED, INFEASIBLE, FAILED } Verdict;
static const char *const VERDICTS[] = {"solved", "infeasible", "failed"};

typedef struct {
    Verdict verdict;
    int iterations;
    double objective;
    double seconds; /* of the fastest pass so far, which leaves out interruptions; at first 0 */
} Step;

static int horizon, n, m, next_variable[MAX_N], next_equality[MAX_M];
static double states[PERIODS + 1][STATES], lower[MAX_N], upper[MAX_N];

static void record(Step *step, Step pass) {
    if (!step->seconds || pass.seconds < step->seconds) *step = pass;
}

static sqp_solver *create_controller(int log_level) {
    sqp_solver *solver = created(sqp_create_sparse(n, m, 0));
    check(solver, set_model(solver, horizon));
    check(solver, sqp_set_option(solver, "warm_start", "yes"));
    check(solver, sqp_set_option_int(solver, "log_level", log_level));
    check(solver, sqp_reserve(solver));
    return solver;
}

/* It also drives the plant, through the same states in every pass. There is no deadline, which would hide the worst. */
static void run_libsqp(Step *steps, int log_level) {
    double plan[MAX_N] = {0}, x[MAX_N];
    sqp_solver *solver = create_controller(log_level);
    for (int period = 0; period < PERIODS; period++) {
        if (log_level) printf("period %d\n", period);
        bound_plan(horizon, states[period], lower, upper);
        memcpy(x, plan, sizeof x);
        double start = now();
        check(solver, sqp_set_bounds(solver, lower, upper));
        sqp_status status = sqp_solve(solver, x);
        Verdict verdict = status == SQP_INFEASIBLE ? INFEASIBLE : FAILED;
        if (status == SQP_OK || status == SQP_ACCEPTABLE) verdict = SOLVED;
        if (verdict == SOLVED) memcpy(plan, x, (size_t)n * sizeof *x);
        check(solver, sqp_shift(solver, plan, next_variable, next_equality, NULL));
        double seconds = now() - start;

        sqp_report report = checked_report(solver);
        record(&steps[period], (Step){verdict, report.iterations, report.objective, seconds});
        memcpy(states[period + 1], states[period], sizeof *states);
        advance_plant(states[period + 1], verdict == SOLVED ? x[INPUT] : fallback_input(states[period]), period);
    }
    sqp_destroy(solver);
}

static bool ipopt_cost(int size, double *x, bool is_new, double *f, void *data) { return !cost(size, x, f, NULL); }

static bool ipopt_gradient(int size, double *x, bool is_new, double *gradient, void *data) {
    return !cost_gradient(size, x, gradient, NULL);
}

static bool ipopt_dynamics(int size, double *x, bool is_new, int height, double *h, void *data) {
    return !dynamics(size, x, height, h, NULL);
}

static bool ipopt_jacobian(int size, double *x, bool is_new, int height, int count, int *rows, int *columns,
                           double *values, void *data) {
    if (!values) list_jacobian(horizon, rows, columns);
    return !values || !dynamics_jacobian(size, x, height, values, NULL);
}

static bool ipopt_hessian(int size, double *x, bool is_new, double sigma, int height, double *lambda,
                          bool is_new_lambda, int count, int *rows, int *columns, double *values, void *data) {
    if (!values) list_hessian(horizon, rows, columns);
    return !values || !lagrangian_hessian(size, x, sigma, height, lambda, 0, NULL, values, NULL);
}

static bool note_iteration(int mode, int iteration, double f, double violation, double stationarity, double mu,
                           double step, double shift, double dual_length, double length, int trials, void *data) {
    ((Step *)data)->iterations = iteration;
    return true;
}

/* Its C interface cannot change a problem's bounds, so each period makes a new one, which is not timed. */
static IpoptProblem create_ipopt(int is_warm) {
    static double zeros[MAX_M];
    char *const pushes[] = {"warm_start_bound_push", "warm_start_bound_frac", "warm_start_mult_bound_push"};
    IpoptProblem problem = CreateIpoptProblem(n, lower, upper, m, zeros, zeros, horizon * JACOBIAN_ENTRIES,
                                              (horizon + 1) * HESSIAN_ENTRIES, 0, ipopt_cost, ipopt_dynamics,
                                              ipopt_gradient, ipopt_jacobian, ipopt_hessian);
    AddIpoptIntOption(problem, "print_level", 0);
    AddIpoptStrOption(problem, "sb", "yes"); /* no banner */
    SetIntermediateCallback(problem, note_iteration);
    if (is_warm) {
        AddIpoptStrOption(problem, "warm_start_init_point", "yes");
        AddIpoptNumOption(problem, "mu_init", 1e-6);
        for (size_t k = 0; k < sizeof pushes / sizeof *pushes; k++) AddIpoptNumOption(problem, pushes[k], 1e-6);
    }
    return problem;
}

static void shift(double *values, int count, const int *sources) {
    for (int j = 0; j < count; j++) values[j] = values[sources[j]];
}

/* Like libsqp, it starts from its own last solution, primal and dual, shifted to the present. */
static void run_ipopt(Step *steps) {
    struct {
        double x[MAX_N], lambda[MAX_M], at_lower[MAX_N], at_upper[MAX_N];
    } plan = {0}, trial;
    for (int period = 0; period < PERIODS; period++) {
        Step step = {0};
        bound_plan(horizon, states[period], lower, upper);
        IpoptProblem problem = create_ipopt(period > 0);
        trial = plan;
        double start = now();
        int status =
            IpoptSolve(problem, trial.x, NULL, &step.objective, trial.lambda, trial.at_lower, trial.at_upper, &step);
        step.seconds = now() - start;
        FreeIpoptProblem(problem);

        step.verdict = status == Infeasible_Problem_Detected ? INFEASIBLE : FAILED;
        if (status == Solve_Succeeded || status == Solved_To_Acceptable_Level) step.verdict = SOLVED;
        record(&steps[period], step);
        if (step.verdict == SOLVED) plan = trial;
        shift(plan.x, n, next_variable);
        shift(plan.lambda, m, next_equality);
        shift(plan.at_lower, n, next_variable);
        shift(plan.at_upper, n, next_variable);
    }
}

/* Period 0 has nothing to be warm from, so neither side counts it. */
static void print_steps(const Step *steps) {
    for (int period = 1; period < PERIODS; period++) {
        const Step *step = &steps[period];
        printf("%s{\"verdict\":\"%s\",\"iterations\":%d,\"objective\":%.12g,\"seconds\":%g}", period > 1 ? "," : "",
               VERDICTS[step->verdict], step->iterations, step->verdict == SOLVED ? step->objective : 0, step->seconds);
    }
}

int main(int argc, char **argv) {
    static Step ours[PERIODS], theirs[PERIODS];
    int is_log = argc == 3 && !strcmp(argv[2], "log");
    horizon = argc == 2 || is_log ? atoi(argv[1]) : 0;
    if (horizon < 1 || horizon > MAX_HORIZON)
        fail(USAGE_ERROR, "usage: %s HORIZON [log], with a horizon from 1 to %d", argv[0], MAX_HORIZON);
    n = (horizon + 1) * STAGE;
    m = horizon * STATES;
    list_successors(n, STAGE, next_variable);
    list_successors(m, STATES, next_equality);
    memcpy(states[0], FIRST_STATE, sizeof *states);
    if (is_log) {
        run_libsqp(ours, 2);
        return 0;
    }

    for (int pass = 0; pass < PASSES; pass++) {
        run_libsqp(ours, 0);
        run_ipopt(theirs);
    }
    printf("{\"sqp\":[");
    print_steps(ours);
    printf("],\"ipopt\":[");
    print_steps(theirs);
    puts("]}");
    return 0;
}
