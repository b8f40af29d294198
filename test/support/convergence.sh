# shellcheck shell=bash
# Checks of errors against closed forms, for the test scripts.

# converges LIMIT COARSE FINE: the finer error is about a quarter of the coarser, where first order would give a half and third
# order an eighth. The limit rules out a wrong constant. It is of the order h^2, for the angle h of an edge: that is 0.07 on the
# sphere of resolution 6, 0.04 on that of 8, and 0.002 on the circle of 128.
converges() {
  echo "errors $2 $3"
  awk -v limit="$1" -v coarse="$2" -v fine="$3" 'BEGIN { exit !(fine > 0 && fine < limit && coarse > 3 * fine && coarse < 6 * fine) }'
}

# at_most ERROR LIMIT
at_most() {
  echo "error $1"
  awk -v error="$1" -v limit="$2" 'BEGIN { exit !(error != "" && error + 0 <= limit + 0) }'
}
