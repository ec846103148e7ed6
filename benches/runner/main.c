/* run_SOLVER MODEL.nl DERIVATIVES SEED [NAME=VALUE ...] solves one model and prints a line of JSON last. */
#include <math.h>
#include <string.h>

#include "output.h"
#include "solve.h"
#include "support.h"

/* A quick solve is repeated and its fastest time kept, which leaves out cold caches and interruptions. */
enum { MAX_REPEATS = 7 };
static const double REPEAT_SECONDS = 0.03;

static void move_start(Model *model, long seed) {
    srand48(seed);
    for (int j = 0; j < model->n; j++) {
        double moved = model->start[j] + (2 * drand48() - 1) * 0.5 * (1 + fabs(model->start[j]));
        model->start[j] = fmin(fmax(moved, model->x_lower[j]), model->x_upper[j]);
    }
}

int main(int argc, char **argv) {
    if (argc < 4) fail(USAGE_ERROR, "usage: %s MODEL.nl DERIVATIVES SEED [NAME=VALUE ...]", argv[0]);
    Model *model = model_read(argv[1]);
    Settings settings = {.derivatives = atoi(argv[2]), .options = argv + 4};
    long seed = atol(argv[3]);
    if (seed) move_start(model, seed);

    Run run = {.x = new_doubles(model->n), .y = new_doubles(model->m), .z = new_doubles(model->n)};
    double own_seconds = INFINITY, total_seconds = INFINITY, start = now();
    int repeats = 0;
    do {
        memcpy(run.x, model->start, (size_t)model->n * sizeof(double));
        model->tally = (Tally){0};
        solve(model, &settings, &run);
        own_seconds = fmin(own_seconds, run.seconds - model->tally.seconds);
        total_seconds = fmin(total_seconds, run.seconds);
    } while (++repeats < MAX_REPEATS && now() - start < REPEAT_SECONDS);

    print_run(model, &run, own_seconds, total_seconds);
    return 0;
}
