# The Fortran module.

fortran_module() {
    gfortran "${FORTRAN_FLAGS[@]}" -O2 -c "$prefix/include/sqp.f90"
    compile_c -I"$prefix/include" -c "$native/c/problem.c"
    build "$native/fortran/module.f90" problem.o
    "$1"
}

module_agrees_with_header() { "$native/fortran/agreement" "$prefix"/include/sqp.{h,f90}; }

disagreements_are_noticed() {
    local edit
    for edit in \
        's/^int sqp_option_count(void);/& int sqp_new(void);/' \
        's/double \*h, double \*g/double *g, double *h/' \
        's/double f_scale/int f_scale/' \
        's/sqp_gradient_fn gradient/sqp_objective_fn gradient/' \
        's/double sigma,/const double *sigma,/' \
        's/SQP_FIXED 2/SQP_FIXED 3/' \
        's/int hessian_evaluations;/& int more;/'; do
        sed "$edit" "$prefix/include/sqp.h" >edited.h
        "$native/fortran/agreement" edited.h "$prefix/include/sqp.f90" >difference || true
        grep '^<' difference
    done
}

check --needs gfortran fortran_module run_directly
check --needs "gfortran valgrind" fortran_module run_under_valgrind
check --needs "gfortran Linux" module_agrees_with_header
check --needs "gfortran Linux" disagreements_are_noticed
