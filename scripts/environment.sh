# Sourced by the other scripts. Needs Python 3.11 or later; set PYTHON to choose one.

# Byte-compiling every module would be most of an install, so Python is left to cache those that it imports.
unset PYTHONDONTWRITEBYTECODE

# prepare ROOT EXTRA...: make ROOT/.venv if need be, and install the project there with those extras.
prepare() {
    root=$1
    shift
    if ! "$root/.venv/bin/python" -m pip --version >/dev/null 2>&1; then
        make_environment "$root/.venv"
    fi
    # An extra is installed again only when pyproject.toml has changed or the folder has moved.
    wanted="$root $(cksum <"$root/pyproject.toml")"
    missing=
    for extra; do
        [ "$(cat "$root/.venv/installed-$extra" 2>/dev/null)" = "$wanted" ] || missing="$missing,$extra"
    done
    [ -n "$missing" ] || return 0
    echo "Installing geptrkn[${missing#,}] in $root/.venv; the first time takes a minute or two." >&2
    (cd "$root" && .venv/bin/python -m pip install -q --disable-pip-version-check --no-compile -e ".[${missing#,}]")
    for extra; do
        echo "$wanted" >"$root/.venv/installed-$extra"
    done
}

make_environment() {
    for python in ${PYTHON:-python3 python python3.14 python3.13 python3.12 python3.11}; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            "$python" -m venv "$1" && "$1/bin/python" -m ensurepip >/dev/null && return
            echo "$python cannot make a virtual environment. On Debian or Ubuntu, install python3-venv." >&2
            exit 1
        fi
    done
    echo "No Python 3.11 or later was found. Install one, or name it in PYTHON." >&2
    exit 1
}
