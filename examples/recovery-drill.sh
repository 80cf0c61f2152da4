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

# sign SERVER RECEIVER PROOF
sign() { on "$1" sign message --audience "$(hubkey did --home "$2-laptop")" --lifetime 1h >"$3"; }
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

step "A friend runs a witness, and Alice creates a hub that names it"
start witness
on witness witness ticket >alice.ticket
start alice
on alice create --home alice-laptop --code-out alice-paper --witness-file alice.ticket
alice=$(hubkey did --code-file alice-paper)

# The verifiers have no peers. They need this flag only because the witness is on loopback.
step "Bob and Carol each run a server, and have no peers"
for name in bob carol; do
  start $name --allow-private-endpoints
  on $name create --home $name-laptop --code-out $name-paper >/dev/null
done

step "Bob decides to trust Alice, and accepts each of her messages once"
sign alice bob hello
expect UNTRUSTED bob hello
on bob trust add "$alice"
expect ACCEPTED bob hello
expect REPLAYED bob hello

step "Alice rotates her server's key"
hubkey rotate --home alice-laptop
sign alice bob rotated
expect ACCEPTED bob rotated

step "A thief copies her data directory, and speaks as her"
cp -R alice thief
start thief
sign thief bob forged
# His copy stops signing once it hears from the witness, so he signs what he wants now.
for proof in backdated later; do sign thief bob $proof; done
sign thief carol first
before=$(date +%s)
expect ACCEPTED bob forged
expect ACCEPTED bob backdated --received-at "$before"

step "Alice has lost her laptop too. With only her paper, she recovers onto a new server"
rm -r alice-laptop
start new
# The paper lists the witness. She tells nobody else.
on new recover --home new-laptop --hub "$alice" --code-file alice-paper --out recovery.json

step "Bob, who knew the hub, hears of it from the witness"
eventually is KEY_REVOKED bob forged --skip-replay-check
expect KEY_REVOKED bob later
expect KEY_REVOKED bob backdated --received-at "$before"

step "Carol meets the thief first, and asks the witness that his own proof names"
expect KEY_REVOKED carol first --from "$alice"

step "His tokens are of no use either"
for role in admin sign verify; do
  status=0
  hubkey status --server "$(invite new)" --token-file "thief/$role.token" 2>>verify.log || status=$?
  [ $status = 5 ] || fail "the thief's $role token gives the exit code $status on the new server"
  echo "new on the thief's $role token: refused"
done

step "The new server speaks under the same DID, and the witness says where it is"
for verifier in bob carol; do
  sign new $verifier back
  expect ACCEPTED $verifier back --from "$alice"
done
on witness resolve "$alice" | grep -F "$(invite new)" || fail "the witness does not know the new server"

# A real schedule has a lifetime of a day, and lasts a year.
lifetime=12
step "Erin's hub is on a schedule: the witness releases a delegation of $lifetime seconds at a time"
on witness witness ticket >erin.ticket
start erin
on erin create --home erin-laptop --code-out erin-paper --witness-file erin.ticket \
  --schedule 1h --lifetime ${lifetime}s
erin=$(hubkey did --code-file erin-paper)

step "Dave's server hears from nobody, and accepts whoever has stolen Erin's"
start dave --witnesses ignore
on dave create --home dave-laptop --code-out dave-paper >/dev/null
start new-erin
sign erin dave stolen
expect ACCEPTED dave stolen --from "$erin"

step "Erin tells her witness, which releases nothing more for the stolen key"
on new-erin recover --home erin-laptop --out erin-recovery.json
told=$(date +%s)
# The entries that a notice voids are all that the thief can ever fetch.
voided() { on witness chain "$erin" | grep -F 'schedule for' | grep -F 'ompromised'; }
voided >released-so-far

step "One lifetime later, Dave refuses the thief, though he has heard nothing"
is_later() { [ "$(date +%s)" -ge $((told + lifetime)) ]; }
eventually is_later
expect DELEGATION_EXPIRED dave stolen --from "$erin" --skip-replay-check
! voided | grep -vxFf released-so-far || fail "the witness has released another entry to the thief"
sign new-erin dave back
expect ACCEPTED dave back --from "$erin"

step "The drill passed"
