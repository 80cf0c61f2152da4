#!/usr/bin/env bash
# Shared ownership on loopback, with the hubkey and hubkeyd that are on PATH: three devices create a
# hub and claim a server, one is lost, and the other two recover the hub onto a new server.
# DIR must be new or empty. It keeps each device's folder, and the bundle as DIR/recovery.json.
set -euo pipefail

fail() { echo "FAILED: $*" >&2; exit 1; }
[ $# = 1 ] || { echo "usage: $0 DIR" >&2; exit 2; }
for program in hubkey hubkeyd; do
  found=$(command -v "$program") || fail "$program is not on PATH"
  # Each device works in a folder of its own, where a relative PATH would not lead to it.
  [ "${found:0:1}" = / ] || PATH=$PWD/${found%/*}:$PATH
done
mkdir -p -- "$1"
CDPATH='' cd -- "$1"
[ -z "$(ls -A)" ] || fail "$1 is not empty"

# Settings for real hubs must not reach this one. Its passphrases lie in files, so a low cost will do.
unset "${!HUBKEY_@}"
export HUBKEY_HOME=nobody HUBKEY_WORK_FACTOR=10

exec 3>&2 2>hubkey.log
servers=()
finish() {
  local status=$?
  [ $status = 0 ] || tail -n 20 ./*.log >&3
  kill "${servers[@]}" 2>/dev/null || true
  wait
  exit $status
}
trap finish EXIT

title() { printf '\n== %s\n' "$*"; }

# start NAME [FLAG…] runs a server on the data directory NAME, and waits up to a minute for it.
start() {
  hubkeyd --data-dir "$1" --listen 127.0.0.1:0 --tls "${@:2}" >"$1.out" 2>"$1.log" &
  servers+=($!)
  local deadline=$((SECONDS + 60))
  until grep -qs '^invite: ' "$1.out"; do
    [ $SECONDS -lt $deadline ] || fail "the server $1 did not start"
    sleep 0.1
  done
}
invite() { sed -n 's/^invite: //p' "$1.out"; }

# at SERVER COMMAND… runs a command against a server, with the admin token from its data directory.
at() { "${@:2}" --server "$(invite "$1")" --token-file "$PWD/$1/admin.token"; }

# on DEVICE COMMAND… runs hubkey in a device's folder, which holds all that the device has.
new_device() { mkdir "$1" && echo "the passphrase of $1" >"$1/passphrase"; }
on() (cd "$1" && hubkey "${@:2}" --home home --passphrase-file passphrase)

# step DEVICE CEREMONY [FLAG…] hands a device the ceremony's files, and takes back what it adds.
step() {
  mkdir -p "$1/$2" "post/$2"
  carry "post/$2" "$1/$2"
  on "$1" threshold step "$2" "${@:3}" >"$1/$2.status"
  carry "$1/$2" "post/$2"
}
carry() {
  for file in "$1"/*.json; do
    [ ! -e "$file" ] || [ -e "$2/${file##*/}" ] || cp "$file" "$2"
  done
}

# shown DEVICE CEREMONY FIELD is what that device's own screen says, once it has all the files.
shown() {
  carry "post/$2" "$1/$2"
  on "$1" threshold status "$2" | sed -n "s/^$3: *//p"
}

# sign CEREMONY A B finishes the signing that A has started with --ceremony.
sign() {
  mkdir -p "post/$1"
  carry "$2/$1" "post/$1"
  for device in "$3" "$2"; do step "$device" "$1" --yes; done
  # The finished files teach the other signer the new records.
  step "$3" "$1"
}

expect() {
  local found
  found=$({ at verifier hubkey verify message --proof-file "$2" --from "$hub" || true; } | sed -n 1p)
  [ "$found" = "$1" ] || fail "the verifier answers '$found' to $2, not $1"
  echo "the verifier on $2: $found"
}
speak() { at "$1" hubkey sign message --audience example --lifetime 1h >"$2"; }

title "A laptop, a desktop and a safe create a hub that any two of them own"
devices=(laptop desktop safe)
for device in "${devices[@]}"; do new_device "$device"; done
on laptop threshold create birth --threshold 2 --devices laptop,desktop,safe
for device in "${devices[@]}"; do step "$device" birth --as "$device"; done

title "Their holders read out the fingerprint. Only then do the devices exchange secrets"
words=$(shown laptop birth Fingerprint)
echo "$words"
for device in desktop safe laptop; do
  [ "$(shown "$device" birth Fingerprint)" = "$words" ] || fail "$device shows another fingerprint"
done
for device in "${devices[@]}"; do step "$device" birth --fingerprint "$words"; done
# Each signs the test, and then sees that all have.
for device in laptop desktop safe laptop; do step "$device" birth; done
hub=$(shown laptop birth Hub)
on safe threshold status

title "The laptop and the desktop claim a server"
start old
start verifier --audience example
at old on laptop claim --ceremony claim --signers laptop,desktop >/dev/null
sign claim laptop desktop
on laptop apply claim
echo 'Pay Mallory 100' >message
speak old before.proof
expect ACCEPTED before.proof

title "The laptop is lost, and the server is in a thief's hands"
rm -r laptop
speak old thief.proof

title "The desktop and the safe recover the hub onto a new server, in one ceremony"
start new
at new on desktop recover --ceremony recovery --signers desktop,safe --peer "$(invite verifier)" >/dev/null
sign recovery desktop safe
on desktop threshold finish recovery --out recovery.json
at new on desktop recover --resume recovery.json
cp desktop/recovery.json recovery.json
speak new after.proof
expect KEY_REVOKED thief.proof
expect ACCEPTED after.proof

title "The hub $hub is recovered"
