# The three ways in which the last commit reaches a user as source.

# They share the checkout's compiled dependencies, which take minutes to build.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$project/target}

archive_installs() {
    project_make dist
    # New timestamps make cargo compile these sources, and not reuse the checkout's library.
    tar -xmzf "$project/target/libsqp-$(sed -n 's/^Version: //p' "$prefix/lib/pkgconfig/sqp.pc").tar.gz"
    clean_make -C libsqp-* install PREFIX="$PWD/installed"
    rm -r libsqp-*
    diff <(cd "$prefix" && find . | sort) <(cd installed && find . | sort)
    prefix=$PWD/installed build "$project/c_examples/hs71.c"
    ./program
}

crate_packages() {
    git clone --quiet "$project" clone
    cargo package --manifest-path clone/Cargo.toml
}

crate_works_as_a_git_dependency() {
    cargo init --vcs none --name dependent
    echo "libsqp = { git = \"file://$project\", rev = \"$(git -C "$project" rev-parse HEAD)\" }" >>Cargo.toml
    cp "$native/rust/dependent.rs" src/main.rs
    # The same versions of the dependencies, so that they are not compiled again.
    cp "$project/Cargo.lock" .
    cargo run --release
}

check archive_installs
check crate_packages
check crate_works_as_a_git_dependency

# Cargo would take the library built from the commit for that of the working tree.
for profile in dev release; do
    cargo clean --quiet --manifest-path "$project/Cargo.toml" --profile "$profile" --package libsqp
done
