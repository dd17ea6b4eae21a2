#!/usr/bin/env bash
# Runs a command while nginx and moto, a server with the API of S3, listen on loopback:
#
#     bridges/object-store/servers.sh cargo test -p trieseg-object-store -- --include-ignored
#
# The command finds them by NGINX_URL, NGINX_ROOT and MOTO_URL. Needs nginx, curl and Python. moto is
# installed in a cache outside the checkout.
set -euo pipefail
moto=5.2.7
venv="${XDG_CACHE_HOME:-$HOME/.cache}/trieseg/moto-$moto"
if [ ! -f "$venv/installed" ]; then
  python3 -m venv "$venv"
  "$venv/bin/pip" install --quiet "moto[s3]==$moto" flask flask-cors
  touch "$venv/installed"
fi

work=$(mktemp -d)
trap 'jobs -p | xargs --no-run-if-empty kill; wait; rm -rf "$work"' EXIT
free_port() {
  python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}
# Repeats a request until its server is up.
request() {
  curl --silent --fail --noproxy '*' --retry 60 --retry-delay 1 --retry-connrefused --output /dev/null "$@" ||
    { cat "$work"/*.log >&2 && false; }
}

port=$(free_port)
export NGINX_URL=http://127.0.0.1:$port NGINX_ROOT=$work/www
mkdir "$NGINX_ROOT"
cat >"$work/nginx.conf" <<EOF
daemon off;
master_process off;
pid nginx.pid;
events {}
http {
  access_log off;
  $(for kind in client_body fastcgi proxy scgi uwsgi; do echo "${kind}_temp_path $kind;"; done)
  server {
    listen 127.0.0.1:$port;
    root www;
    location = /ready { return 204; }
    location /without-ranges/ { max_ranges 0; }
  }
}
EOF
PATH=$PATH:/usr/sbin nginx -p "$work" -c nginx.conf -e stderr 2>"$work/nginx.log" &
request "$NGINX_URL/ready"

port=$(free_port)
export MOTO_URL=http://127.0.0.1:$port
AWS_EC2_METADATA_DISABLED=true "$venv/bin/moto_server" --host 127.0.0.1 --port "$port" &>"$work/moto.log" &
request --request PUT "$MOTO_URL/bucket"

"$@"
