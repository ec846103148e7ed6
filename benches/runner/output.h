#ifndef OUTPUT_H
#define OUTPUT_H

#include "solve.h"

/* Prints one line of JSON: the costs, and all that the judge needs to check the point without trusting the solver. */
void print_run(Model *model, const Run *run, double own_seconds, double total_seconds);

#endif
