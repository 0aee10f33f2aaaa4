# Sourced by the other scripts and .ci/run. It sets $root, $venv and $versions, prints only to stderr
# and leaves the working directory alone. Set PYTHON to choose the interpreter of a new .venv.
# Set FAIRWIRE_INSTALLER=uv to install with uv, which is faster but ignores pip's settings.

root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd -P)
venv=$root/.venv
versions=conf/versions.txt # from $root, since uv splits such a path at its spaces

# ensure_environment [EXTRA]: install fairwire, with an optional extra, unless that is up to date.
ensure_environment() {
    local extra=${1:-}
    if ! _is_current "$extra"; then
        local python
        python=$(_find_python) || exit 1
        # A subshell, so that the lock is dropped however the installation ends.
        (_lock "$python" && { _is_current "$extra" || _install "$python" "$extra"; }) \
            </dev/null >&2 || {
            echo "Could not set up $venv. Fix the error above and run this again." >&2
            exit 1
        }
    fi
}

# The stamp is written last, so an interrupted installation has none. It holds the checkout's path
# because an environment stops working when it is moved.
_stamp() { echo "$venv/.installed${1:+-$1}"; }
_wanted() { echo "$root" && cat "$root/pyproject.toml" "$root/$versions"; }
_is_current() {
    [[ -x $venv/bin/python && -x $venv/bin/fairwire && -f $(_stamp "$1") ]] &&
        [[ $(<"$(_stamp "$1")") == "$(_wanted)" ]]
}

_is_recent() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }

_find_python() {
    local candidate
    for candidate in "${PYTHON:-python3}" python3.{11..15} python; do
        if _is_recent "$candidate"; then
            echo "$candidate"
            return
        fi
        [[ -z ${PYTHON:-} ]] || break
    done
    echo "fairwire needs Python 3.11 or newer. Install it, or set PYTHON to its path." >&2
    return 1
}

# Makes a second run wait for the first one's installation. macOS has no flock command.
_lock() {
    exec 9<"$root/pyproject.toml"
    "$1" -c 'import fcntl; fcntl.flock(9, fcntl.LOCK_EX)' 2>/dev/null || true
}

_install() {
    local python=$1 extra=$2
    echo "Installing fairwire into $venv"
    if ! { _is_recent "$venv/bin/python" && _is_usable; }; then
        rm -rf "$venv"
        "$python" -m venv "$venv" || return
    fi
    rm -f "$(_stamp "")" "$(_stamp "$extra")"
    touch "$venv/.installing"
    (cd "$root" && _install_packages --editable ".${extra:+[$extra]}") || {
        # pip gave up by itself, as without a network, so what was installed is still whole.
        [[ $? -ne 1 || ! -x $venv/bin/fairwire ]] || rm "$venv/.installing"
        return 1
    }
    rm "$venv/.installing"
    _wanted | tee "$(_stamp "")" >"$(_stamp "$extra")"
}

_install_packages() {
    local pip=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check)
    local tested=(--constraint "$versions")
    if [[ ${FAIRWIRE_INSTALLER:-} == uv ]]; then
        "${pip[@]}" "${tested[@]}" uv &&
            "$venv/bin/uv" pip install --quiet --python "$venv/bin/python" "${tested[@]}" "$@" &&
            return
        echo "uv failed, so pip takes over."
    fi
    "${pip[@]}" "${tested[@]}" "$@" || {
        local code=$?
        [[ $code -eq 1 ]] || return "$code" # pip was killed
        # Some do not exist for a Python that is older or newer than the tested one.
        echo "The versions in $versions did not install. Trying others, which are untested."
        "${pip[@]}" "$@"
    }
}

# A killed pip can leave a package half unpacked, and a moved environment has stale commands.
_is_usable() {
    [[ ! -e $venv/.installing ]] && grep -qF "$venv/bin/python" "$venv/bin/pip" 2>/dev/null &&
        "$venv/bin/python" -m pip --version >/dev/null 2>&1
}
