# The Fortran module.

# fortran_test NAME RUN
fortran_test() {
    gfortran "${FORTRAN_FLAGS[@]}" -O2 -c "$prefix/include/sqp.f90"
    compile_c -I"$prefix/include" -c "$native/c/problem.c"
    build "$native"/fortran/{checks,observers,"$1"}.f90 problem.o
    "$2"
}

messages_count_from_one() { fortran_test counting run_directly; }

# with_compiler_options MODULE OPTION...
with_compiler_options() {
    gfortran "${FORTRAN_FLAGS[@]}" "${@:2}" -c "$prefix/include/$1" -o module.o
    with_sqp gfortran "${FORTRAN_FLAGS[@]}" -Wno-implicit-interface "${@:2}" "$native/fortran/defaults.f90" module.o
    ./program 2>&1 | diff /dev/null -
}

# fortran_without_allocation MODULE OPTION...
fortran_without_allocation() {
    compile_c -c "$native/c/allocations.c"
    with_sqp gfortran "${FORTRAN_CALLBACK_FLAGS[@]}" "${@:2}" "$prefix/include/$1" \
        "$native"/fortran/{checks,real_time}.f90 allocations.o
    ./program
}

fpm_uses_the_module() {
    mkdir app
    cp "$project/c_examples/reverse.f90" app/main.f90
    printf '%s\n' 'name = "user"' '[dependencies]' "sqp.path = \"$(realpath --relative-to=. "$project")\"" >fpm.toml
    fpm run --link-flag "-L$prefix/lib -Wl,-rpath,$prefix/lib" | grep '4\.74299'
}

module_agrees_with_header() { "$native/fortran/agreement" "$prefix"/include/sqp.{h,f90}; }

disagreements_are_noticed() {
    local edit
    for edit in \
        's/^int sqp_option_count(void);/& int sqp_new(void);/' \
        's/double \*h, double \*g/double *g, double *h/' \
        's/double \*z);/int *z);/' \
        's/const double \*lower/double *lower/' \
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

check --needs gfortran fortran_test module run_directly
check --needs "gfortran valgrind" fortran_test module run_under_valgrind
for name in patterns batches sensitivity fits; do
    check --needs gfortran fortran_test "$name" run_directly
    check --needs "gfortran valgrind" fortran_test "$name" run_under_valgrind
done
for level in -O0 -O2; do
    check --needs "gfortran glibc" fortran_without_allocation sqp.f90 "$level"
    check --needs "gfortran glibc" fortran_without_allocation sqp_f2008.f90 "$level" -std=f2008
done
check --needs gfortran messages_count_from_one
check --needs gfortran with_compiler_options sqp.f90 -fdefault-integer-8
check --needs gfortran with_compiler_options sqp.f90 -fdefault-real-8
check --needs gfortran with_compiler_options sqp_f2008.f90 -std=f2008
check --needs gfortran with_compiler_options sqp_f2008.f90 -std=f2008 -fdefault-integer-8 -fdefault-real-8 -O2
check --needs "gfortran fpm" fpm_uses_the_module
check --needs "gfortran Linux" module_agrees_with_header
check --needs "gfortran Linux" disagreements_are_noticed
