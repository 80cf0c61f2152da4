#!/usr/bin/env bash
# A theft and its recovery, on loopback, with the hubkey and hubkeyd that are on PATH.
# Everything lives in a temporary folder, and is gone at the end.
set -euo pipefail

for program in hubkey hubkeyd; do
  command -v "$program" >/dev/null || { echo "$program is not on PATH" >&2; exit 1; }
done
# Settings for real hubs must not reach the drill.
for name in "${!HUBKEY_@}"; do [ "$name" = HUBKEY_WORK_FACTOR ] || unset "$name"; done

work=$(mktemp -d)
cd "$work"
servers=()
finish() {
  local status=$?
  [ $status = 0 ] || tail -n 20 ./*.log >&2
  kill "${servers[@]}" 2>/dev/null || true
  wait
  cd / && rm -rf "$work"
  exit $status
}
trap finish EXIT

step() { printf '\n== %s\n' "$*"; }
fail() { echo "FAILED: $*" >&2; exit 1; }

# Repeats a command until it succeeds, for up to a minute.
eventually() {
  local deadline=$((SECONDS + 60))
  until "$@"; do
    [ $SECONDS -lt $deadline ] || fail "it never happened: $*"
    sleep 0.1
  done
}

# start NAME [FLAG…] runs a server on the data directory NAME; `invite NAME` says where it is.
start() {
  hubkeyd --data-dir "$1" --listen 127.0.0.1:0 --tls "${@:2}" >"$1.out" 2>"$1.log" &
  servers+=($!)
  eventually grep -qs '^invite: ' "$1.out"
}
invite() { sed -n 's/^invite: //p' "$1.out"; }

# on SERVER COMMAND… runs hubkey against a server, with the admin token from its data directory.
on() { hubkey "${@:2}" --server "$(invite "$1")" --token-file "$1/admin.token"; }

sign() { on "$1" sign message --audience "$bob" --lifetime 1h >"$2"; }
verdict() { { on "$1" verify message --proof-file "$2" "${@:3}" 2>>verify.log || true; } | sed -n 1p; }
is() { [ "$(verdict "${@:2}")" = "$1" ]; }
expect() {
  local found
  found=$(verdict "${@:2}")
  [ "$found" = "$1" ] || fail "$2 answers '$found' to $3, not $1"
  echo "$2 on $3: $found"
}

echo 'a passphrase for the drill' >passphrase
echo 'Pay Mallory 100' >message
export HUBKEY_HOME=nobody HUBKEY_PASSPHRASE_FILE=passphrase

step "Alice and Bob each create a hub"
start alice
start bob
on alice create --home alice-laptop --code-out alice-paper
on bob create --home bob-laptop --code-out bob-paper
alice=$(hubkey did --code-file alice-paper)
bob=$(hubkey did --code-file bob-paper)

step "Bob decides to trust Alice, and accepts each of her messages once"
sign alice hello
expect UNTRUSTED bob hello
on bob trust add "$alice"
expect ACCEPTED bob hello
expect REPLAYED bob hello

step "Alice rotates her server's key"
hubkey rotate --home alice-laptop
sign alice rotated
expect ACCEPTED bob rotated

step "A thief copies her data directory, and speaks as her"
cp -R alice thief
cp -R alice loot
start thief
# Carol's verifier talks only to the thief, and to one peer that has no part in this.
start bystander
start carol --peer "$(invite thief)" --peer "$(invite bystander)" --unknown-hubs accept --audience "$bob"
sign thief forged
sign thief backdated
before=$(date +%s)
expect ACCEPTED bob forged
expect ACCEPTED carol forged
expect ACCEPTED bob backdated --received-at "$before"

step "Alice has lost her laptop too. With only her paper, she recovers onto a new server"
rm -r alice-laptop
start new
on new recover --home new-laptop --hub "$alice" --code-file alice-paper \
  --peer "$(invite bystander)" --out recovery.json

step "She sends Bob the bundle. Carol hears of it through the bystander"
hubkey publish recovery.json --server "$(invite bob)"
eventually is KEY_REVOKED carol forged --skip-replay-check

step "The thief starts again from his copy, which has heard of nothing. It gets him nowhere"
start loot
sign loot fresh
for verifier in bob carol; do
  expect KEY_REVOKED $verifier fresh
  expect KEY_REVOKED $verifier backdated --received-at "$before"
done
for role in admin sign verify; do
  status=0
  hubkey status --server "$(invite new)" --token-file "loot/$role.token" 2>>verify.log || status=$?
  [ $status = 5 ] || fail "the thief's $role token gives the exit code $status on the new server"
  echo "new on the thief's $role token: refused"
done

step "The new server speaks under the same DID, and Carol finds it"
sign new back
expect ACCEPTED bob back --from "$alice"
expect ACCEPTED carol back --from "$alice"
resolves() { on carol resolve "$alice" | grep -F "$(invite new)"; }
eventually resolves

step "The drill passed"
