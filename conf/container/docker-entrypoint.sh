#!/bin/sh
# Flags, or a config file and flags, start the server. Anything else is a command, such as redis-cli or sh.
set -eu

case ${1:-} in
  "" | -* | *.conf) set -- redis-server "$@" ;;
  dunlin-server)
    shift
    set -- redis-server "$@"
    ;;
esac
exec "$@"
