/* Assertions for the C and C++ tests. Unlike assert, they survive NDEBUG. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                                                               \
    do {                                                                                                               \
        if (!(condition)) {                                                                                            \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                                    \
            exit(EXIT_FAILURE);                                                                                        \
        }                                                                                                              \
    } while (0)

#define CHECK_OK(call) CHECK((call) == SQP_OK)
#define CHECK_NEAR(value, expected) CHECK(fabs((value) - (expected)) < 1e-5)
#define CHECK_CONTAINS(text, part) CHECK(strstr(text, part) != NULL)

#define COUNT(array) (sizeof(array) / sizeof *(array))

#endif
