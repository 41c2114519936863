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

pg_config_path() {
    if [[ -n ${PG_CONFIG:-} ]]; then
        realpath "$(command -v "$PG_CONFIG")" 2>/dev/null || fail "PG_CONFIG names no program: $PG_CONFIG"
    elif command -v dpkg-query >/dev/null; then
        echo "/usr/lib/postgresql/$(debian_major)/bin/pg_config"
    else
        command -v pg_config || fail "pg_config is not on the PATH; set PG_CONFIG"
    fi
}

pg() {
    "$(pg_config_path)" "$@"
}

pg_major() {
    pg --version | sed 's/^PostgreSQL \([0-9]*\).*/\1/'
}

library() {
    echo "${CARGO_TARGET_DIR:-target}/pg$(pg_major)/brknn.so"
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
