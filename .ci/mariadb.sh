# Source this to start a throwaway MariaDB on loopback. It sets MARIADB_URL, and stops when the shell ends.
export PATH="$PATH:/usr/sbin"
if ! command -v mariadbd >/dev/null; then
  sudo=$([ "$(id -u)" = 0 ] || echo sudo)
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends mariadb-server >/dev/null
fi

# Creating tables is much quicker in memory, if there is room for them.
mariadb_room=$(df -Pk /dev/shm 2>/dev/null | awk 'NR == 2 { print $4 }' || true)
mariadb_home=$([ "${mariadb_room:-0}" -gt 4194304 ] && mktemp -d -p /dev/shm || mktemp -d)
mariadb_port=$(node -e "const s = require('net').createServer().listen(0, '127.0.0.1', () => { process.stdout.write(String(s.address().port)); s.close(); })")
mariadb_flags=(--no-defaults --user="$(id -un)" --datadir="$mariadb_home/data")
mariadb-install-db "${mariadb_flags[@]}" --skip-test-db >/dev/null
printf '%s\n' "create user tester@'127.0.0.1' identified by 'not-for-printing';" "grant all on *.* to tester@'127.0.0.1';" >"$mariadb_home/init.sql"
mariadbd "${mariadb_flags[@]}" --bind-address=127.0.0.1 --port="$mariadb_port" --socket="$mariadb_home/socket" --skip-name-resolve \
  --init-file="$mariadb_home/init.sql" --character-set-server=utf8mb4 --debug-no-sync --innodb-flush-method=nosync \
  --innodb-flush-log-at-trx-commit=0 --log-error="$mariadb_home/log" 2>/dev/null &
mariadb_pid=$!
trap 'kill $mariadb_pid; wait $mariadb_pid; rm -rf "$mariadb_home"' EXIT

for attempt in $(seq 120); do
  mariadb-admin --no-defaults --socket="$mariadb_home/socket" ping >/dev/null 2>&1 && break
  [ "$attempt" -lt 120 ] || { cat "$mariadb_home/log"; exit 1; }
  sleep 0.5
done
export MARIADB_URL="mysql://tester:not-for-printing@127.0.0.1:$mariadb_port/mysql"
