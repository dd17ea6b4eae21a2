#!/usr/bin/env bash
# Installs what the job needs, and runs it on this machine with two executor processes. Needs Java
# 17, Python 3.10 and, unless TRIESEG is the path of the trieseg CLI, cargo.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
command -v java >/dev/null || { echo "Spark needs Java 17 or later" >&2; exit 2; }
bin=$("$here/environment.sh")
if [ -z "${TRIESEG:-}" ]; then
  cargo build --quiet --release --locked --manifest-path "$here/../../Cargo.toml" --target-dir "$here/../../target" --bin trieseg
  TRIESEG="$here/../../target/release/trieseg"
fi

SPARK_HOME=$("$bin/python" -c 'import pyspark; print(pyspark.__path__[0])')
export SPARK_HOME SPARK_SCALA_VERSION=2.13 SPARK_LOCAL_IP=127.0.0.1 SPARK_LOCAL_HOSTNAME=localhost
export PYSPARK_PYTHON="$bin/python"
exec "$bin/spark-submit" --master "local-cluster[2,1,2048]" --executor-memory 2g \
  --conf spark.ui.enabled=false --conf spark.log.level=WARN \
  "$here/trieseg_spark.py" --program "$TRIESEG" "$@"
