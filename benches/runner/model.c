#include "model.h"

#include "support.h"

/* Last, because its macros rename much of stdio. They also refer to a variable named `asl`. */
#include "asl_pfgh.h"

static ASL *asl;
static double *scratch;

static Pattern new_pattern(int count) { return (Pattern){count, new_ints(count), new_ints(count)}; }

static Pattern jacobian_pattern(void) {
    Pattern pattern = new_pattern(nzc);
    for (int i = 0; i < n_con; i++) {
        for (cgrad *entry = Cgrad[i]; entry; entry = entry->next) {
            pattern.row[entry->goff] = i;
            pattern.column[entry->goff] = entry->varno;
        }
    }
    return pattern;
}

/* ASL lists the upper triangle by columns, which is the lower one by rows. */
static Pattern hessian_pattern(void) {
    Pattern pattern = new_pattern(sphsetup(-1, 1, n_con > 0, 1));
    for (int j = 0; j < n_var; j++) {
        for (int k = sputinfo->hcolstarts[j]; k < sputinfo->hcolstarts[j + 1]; k++) {
            pattern.row[k] = j;
            pattern.column[k] = sputinfo->hrownos[k];
        }
    }
    return pattern;
}

Model *model_read(const char *path) {
    Model *model = allocate(1, sizeof *model);
    asl = ASL_alloc(ASL_read_pfgh);
    FILE *file = jac0dim((char *)path, (fint)strlen(path));
    model->n = n_var;
    model->m = n_con;
    X0 = model->start = new_doubles(n_var);
    LUv = model->x_lower = new_doubles(n_var);
    Uvx = model->x_upper = new_doubles(n_var);
    LUrhs = model->c_lower = new_doubles(n_con);
    Urhsx = model->c_upper = new_doubles(n_con);
    pfgh_read(file, ASL_findgroups);
    model->jacobian = jacobian_pattern();
    model->hessian = hessian_pattern();
    scratch = new_doubles(n_var + nzc);
    return model;
}

static double begin(Model *model, Evaluation kind, const double *x) {
    double start = now();
    int outside = 0;
    for (int j = 0; j < model->n; j++) outside |= !(x[j] >= model->x_lower[j] && x[j] <= model->x_upper[j]);
    model->tally.outside_bounds += outside;
    model->tally.calls[kind]++;
    return start;
}

static int end(Model *model, double start, fint error) {
    model->tally.seconds += now() - start;
    return error != 0;
}

int model_objective(Model *model, const double *x, double *f) {
    double start = begin(model, OBJECTIVE, x);
    fint error = 0;
    *f = objval(0, (double *)x, &error);
    return end(model, start, error);
}

int model_gradient(Model *model, const double *x, double *gradient) {
    double start = begin(model, GRADIENT, x);
    fint error = 0;
    objgrd(0, (double *)x, gradient, &error);
    return end(model, start, error);
}

int model_constraints(Model *model, const double *x, double *c) {
    double start = begin(model, CONSTRAINTS, x);
    fint error = 0;
    if (model->m) conval((double *)x, c, &error);
    return end(model, start, error);
}

int model_jacobian(Model *model, const double *x, double *values) {
    double start = begin(model, JACOBIAN, x);
    fint error = 0;
    if (model->m) jacval((double *)x, values, &error);
    return end(model, start, error);
}

int model_hessian(Model *model, const double *x, double sigma, const double *y, double *values) {
    double start = begin(model, HESSIAN, x);
    fint error = 0;
    /* ASL takes the Hessian at the last point it differentiated, and exits on an error met there. */
    objgrd(0, (double *)x, scratch, &error);
    if (model->m && !error) jacval((double *)x, scratch, &error);
    if (!error) sphes(values, -1, &sigma, model->m ? (double *)y : NULL);
    return end(model, start, error);
}
