# Source this to have a PgBouncer, which the specs start themselves.
if ! PATH="$PATH:/usr/sbin" command -v pgbouncer >/dev/null; then
  sudo=$([ "$(id -u)" = 0 ] || echo sudo)
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends pgbouncer >/dev/null
fi
