#!/usr/bin/env bash
# Installs what the job needs, and runs it on this machine, or on SPARK_MASTER. Needs Java
# 17 and Python 3.10. It builds the Python package, which needs cargo, unless TRIESEG is the path of
# the trieseg CLI, or TRIESEG_WHEEL that of the package's wheel.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
command -v java >/dev/null || { echo "Spark needs Java 17 or later" >&2; exit 2; }
bin=$("$here/environment.sh")
if [ -n "${TRIESEG:-}" ]; then
  set -- --program "$TRIESEG" "$@"
elif [[ " $* " != *" --program"[\ =]* ]]; then
  "$bin/pip" install --quiet --disable-pip-version-check --force-reinstall "${TRIESEG_WHEEL:-$here/../python}"
fi

SPARK_HOME=$("$bin/python" -c 'import pyspark; print(pyspark.__path__[0])')
export SPARK_HOME SPARK_SCALA_VERSION=2.13 SPARK_LOCAL_IP=127.0.0.1 SPARK_LOCAL_HOSTNAME=localhost
export PYSPARK_PYTHON="$bin/python"
# By default one JVM uses every core, and tries a task up to four times.
exec "$bin/spark-submit" --master "${SPARK_MASTER:-local[*,4]}" --driver-memory 2g --executor-memory 2g \
  --conf spark.ui.enabled=false --conf spark.log.level=WARN \
  "$here/trieseg_spark.py" "$@"
