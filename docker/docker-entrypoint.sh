#!/usr/bin/env bash
# Sets up a new data folder as the official postgres image does, and then runs the command.
set -euo pipefail
shopt -s nullglob dotglob

# The first start works in the first of these folders and renames it to the second once all has gone well, so a
# start that fails or is killed never leaves a half-made database where the server would open it.
unfinished=$PGDATA/.unfinished
finished=$PGDATA/.finished

fail() {
  printf 'Error: %s\n' "$*" >&2
  exit 1
}

# read_variable NAME DEFAULT: exports NAME, taking it from the file in NAME_FILE if that is set.
read_variable() {
  local name=$1 file=${1}_FILE value
  [[ -z ${!name:-} || -z ${!file:-} ]] || fail "both $name and $file are set"
  value=${!name:-$2}
  [[ -z ${!file:-} ]] || value=$(<"${!file}")
  export "$name=${value%$'\r'}"
  unset "$file"
}

is_new() {
  local entry
  for entry in "$PGDATA"/*; do
    [[ $entry == "$unfinished" || $entry == */lost+found ]] || return 1
  done
}

# Named as in the official image, for scripts that call it.
docker_process_sql() {
  psql --no-psqlrc --no-password -v ON_ERROR_STOP=1 --username "$POSTGRES_USER" --dbname "$POSTGRES_DB" "$@"
}

run_scripts() {
  local file
  for file in /docker-entrypoint-initdb.d/*; do
    echo "Running $file"
    # shellcheck source=/dev/null
    case $file in
      *.sh) if [[ -x $file ]]; then "$file"; else source "$file"; fi ;;
      *.sql) docker_process_sql --file "$file" ;;
      *.sql.gz) gunzip -c "$file" | docker_process_sql ;;
      *) echo "Skipped: it is not .sh, .sql or .sql.gz" ;;
    esac
  done
}

# initialize COMMAND...: runs the scripts on a server that has the same settings, but only a Unix socket.
initialize() {
  [[ -n $POSTGRES_PASSWORD || ${POSTGRES_HOST_AUTH_METHOD:-} == trust ]] ||
    fail "set POSTGRES_PASSWORD, or POSTGRES_HOST_AUTH_METHOD=trust to let anyone in without one"
  rm -rf "$unfinished"
  mkdir -p "$PGDATA"
  [[ -w $PGDATA ]] || fail "user $(id -u) cannot write to $PGDATA"

  # In a subshell, so that a script which is sourced cannot disturb what follows.
  (
    export PGHOST=/var/run/postgresql PGPORT=5432
    NEW_FOLDER=$unfinished "$@" -h '' -k "$PGHOST" -p "$PGPORT" -c trust_unix_socket=on \
      -c ssl=off -c require_ssl=off -c metrics_port=-1 &
    server=$!
    trap 'kill "$server" 2>/dev/null; wait "$server" || true' EXIT
    until pg_isready --quiet --username "$POSTGRES_USER" --dbname "$POSTGRES_DB"; do
      kill -0 "$server" 2>/dev/null || fail "the server did not start"
      sleep 0.01
    done
    (run_scripts)
    trap - EXIT
    kill "$server"
    wait "$server"
  ) &
  trap 'exit 1' INT TERM
  wait $!
  mv "$unfinished" "$finished"
  sync "$PGDATA"
}

[[ ${1:-} != -* ]] || set -- postgres "$@"
if [[ ${1:-} == postgres && ! ${2:-} =~ ^(-V|--version|--help)$ ]]; then
  read_variable POSTGRES_PASSWORD ''
  read_variable POSTGRES_USER postgres
  read_variable POSTGRES_DB "$POSTGRES_USER"
  if is_new; then initialize "$@"; fi
  if [[ -d $finished ]]; then
    for entry in "$finished"/*; do mv "$entry" "$PGDATA"; done
    rmdir "$finished"
    chmod 0700 "$PGDATA" 2>/dev/null || true
    sync "$PGDATA"
    echo "PostgreSQL init process complete; ready for start up."
  fi
fi
exec "$@"
