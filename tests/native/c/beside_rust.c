/* One program linked statically with libsqp and with rust/neighbour.rs. */
#include <stdbool.h>

#include "refusal.h"

bool neighbour_catches_a_panic(void);

int main(void) {
    CHECK_HARMLESS(sqp_solve(solver, NULL), SQP_INVALID_ARGUMENT, "x is NULL");
    CHECK(neighbour_catches_a_panic());
    return 0;
}
