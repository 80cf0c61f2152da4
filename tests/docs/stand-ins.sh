# shellcheck shell=bash
# What a reader's shell has in place of the commands that build, download or run this very test.
# Each takes only the forms that the pages use, and checks what it can. The binaries are not on the
# PATH until a page has installed them.

cargo() {
  case $* in
    "run --release --bin hubkeyd") run_until_ready ;;
    "install --locked --path crates/server") install_built "$4" hubkeyd "$DOCS_HUBKEYD" ;;
    "install --locked --path crates/cli") install_built "$4" hubkey "$DOCS_HUBKEY" ;;
    *) no_stand_in cargo "$@" ;;
  esac
}

install_built() { grep -qx "name = \"$2\"" "$1/Cargo.toml" && ln -sf "$3" "$DOCS_BIN/$2"; }

# The reader would press Ctrl-C.
run_until_ready() (
  mkfifo "$DOCS_BIN/output"
  "$DOCS_HUBKEYD" --listen 127.0.0.1:0 >"$DOCS_BIN/output" &
  grep -m 1 '^invite: ' "$DOCS_BIN/output" && kill $! && wait $!
)

# The new environment is the Python client's own, which has the pinned packages.
python3() {
  [ "$1 $2 $#" = "-m venv 3" ] || no_stand_in python3 "$@" || return
  mkdir -p "$3/bin"
  echo "PATH=\$DOCS_VENV/bin:\$PATH" >"$3/bin/activate"
}

pip() {
  [ "$1 $2" = "install ./clients/python" ] || no_stand_in pip "$@" || return
  [ -f "$2/pyproject.toml" ] &&
    python -c 'import importlib.metadata as m, sys; [*map(m.version, sys.argv[1:])]' "${@:3}"
}

function scripts/test { [ $# = 0 ] && [ -x scripts/test ]; }

no_stand_in() {
  echo "tests/docs/stand-ins.sh has nothing for: $*"
  return 1
}
