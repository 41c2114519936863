# shellcheck shell=bash
# What the other scripts share. They run from the top of the source tree.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

fail() {
    echo "error: $*" >&2
    exit 1
}

version() {
    sed -n "s/^default_version = '\(.*\)'/\1/p" brknn.control
}

# The major version of Debian's packages: the newest that is installed, or else the usual one.
debian_major() {
    local major
    for major in 18 17 16 15; do
        if [[ -x /usr/lib/postgresql/$major/bin/postgres ]]; then
            echo "$major"
            return
        fi
    done
    major=$(apt-cache depends postgresql 2>/dev/null | sed -n 's/.*Depends: postgresql-\([0-9][0-9]\)$/\1/p')
    echo "$((${major:-0} > 15 ? major : 15))"
}

# That of PG_CONFIG, else that of a server on the PATH, else that of Debian's packages.
pg_config_path() {
    local bin
    if [[ -n ${PG_CONFIG:-} ]]; then
        bin=$("$PG_CONFIG" --bindir) || fail "PG_CONFIG names no pg_config: $PG_CONFIG"
    elif ! bin=$(pg_config --bindir 2>/dev/null) || [[ ! -x $bin/postgres || $bin == /usr/lib/postgresql/* ]]; then
        command -v dpkg-query >/dev/null || fail "no PostgreSQL server is on the PATH; set PG_CONFIG"
        bin=/usr/lib/postgresql/$(debian_major)/bin
    fi
    # Some systems keep a server's pg_config apart from its other programs.
    if [[ -x $bin/pg_config || $bin == /usr/lib/postgresql/* ]]; then
        echo "$bin/pg_config"
    else
        realpath "$(command -v "${PG_CONFIG:-pg_config}")"
    fi
}

pg() {
    "$(pg_config_path)" "$@"
}

pg_major() {
    pg --version | sed 's/^PostgreSQL \([0-9]*\).*/\1/'
}

is_up_to_date() {
    [[ -f $1 && -z $(find src {engine,formats}/{src,Cargo.toml} Cargo.* "$(pg_config_path)" -newer "$1") ]]
}

# With QUICK_BUILD, a library that is less optimized, unless the usual one is at hand.
library() {
    local folder
    folder=${CARGO_TARGET_DIR:-target}/pg$(pg_major)-$(pg_config_path | cksum | cut -d ' ' -f 1)
    if [[ -z ${QUICK_BUILD:-} ]] || is_up_to_date "$folder/brknn.so"; then
        echo "$folder/brknn.so"
    else
        echo "$folder/quick/brknn.so"
    fi
}

importer() {
    echo "${CARGO_TARGET_DIR:-target}/bin/brknn-osm"
}

importer_is_up_to_date() {
    [[ -f $(importer) && -z $(find osm/{src,profiles,Cargo.*} -type f -newer "$(importer)") ]]
}

need_cargo() {
    command -v cargo >/dev/null && return
    [[ -z ${SUDO_USER:-} ]] || fail "root has no cargo; run make without sudo, and it will ask when it needs root"
    fail "cargo is not on the PATH; see https://rustup.rs"
}

# Arguments go to cargo.
build_library() {
    [[ -z ${QUICK_BUILD:-} ]] || set -- --config=profile.release.{lto=\"off\",opt-level=0} \
        --config=profile.release.package.{brknn.opt-level=1,brknn-engine.opt-level=2,{brknn,brknn-engine}.codegen-units=4} "$@"
    # pgrx formats its bindings, and fails if there is no program to do it.
    command -v rustfmt >/dev/null || export RUSTFMT=true
    PGRX_PG_CONFIG_PATH=$(pg_config_path) \
        cargo build --release --locked -p brknn --no-default-features --features "pg$(pg_major)" "$@"
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "this needs root, and there is no sudo: $*"
    fi
}

# PostgreSQL refuses to run as root.
as_server() {
    if ((EUID == 0)); then
        (cd / && setpriv --reuid=65534 --regid=65534 --clear-groups "$@")
    else
        "$@"
    fi
}
