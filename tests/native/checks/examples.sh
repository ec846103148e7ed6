# The programs in c_examples/ and in the manual.

example() {
    build "$project/c_examples/$1"
    "$2"
}

# page_program PAGE LANGUAGE: the page's first program in that language prints what its comment says.
page_program() {
    local source=page.${2/fortran/f90}
    awk -v fence="\`\`\`$2" '/^```$/ && inside { exit } inside; $0 == fence { inside = 1 }' "$project/$1" >"$source"
    build "$source"
    ./program >output
    sed -n 's| \*/$||; s/.* prints: //p' "$source" | diff - output
}

make_run_shows_the_log_and_the_solution() {
    project_make run >output
    grep -E '^ +iter +objective' output
    grep -E '^f += 17\.01401' output
}

examples_pass_ctest() {
    cp -R "$project/c_examples" source
    cmake -S source -B build -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_C_FLAGS="${WARNINGS[*]}" \
        -DCMAKE_CXX_FLAGS="${WARNINGS[*]}" -DCMAKE_Fortran_FLAGS="${FORTRAN_CALLBACK_FLAGS[*]}"
    cmake --build build
    ctest --test-dir build --output-on-failure --no-tests=error
    if is_available gfortran; then test -x build/hs71_fortran; fi
}

for source in "$project"/c_examples/*.{c,cpp}; do
    check_twice example "${source##*/}"
done
check --needs gfortran example hs71.f90 run_directly
check make_run_shows_the_log_and_the_solution
check --needs cmake examples_pass_ctest
check page_program README.md c
check page_program docs/cpp.md cpp
check --needs gfortran page_program docs/fortran.md fortran
