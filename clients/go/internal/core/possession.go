package core

import (
	"bytes"
	"errors"
	"fmt"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// CheckPossession returns the key that has answered this challenge for this hub.
func CheckPossession(envelope *pb.Envelope, hub DID, challenge []byte) (DID, error) {
	var wire pb.KeyPossession
	unchecked, err := unwrap(envelope, typePossession, &wire)
	f := form{err}
	offeredTo, key := f.did("hub_did", wire.HubDid), f.did("key", wire.Key)
	switch {
	case f.err != nil:
		return DID{}, f.err
	case !unchecked.isBy(key):
		return DID{}, fmt.Errorf("it is not signed by %s", key)
	case offeredTo != hub:
		return DID{}, fmt.Errorf("it is for the hub %s, not %s", offeredTo, hub)
	case !bytes.Equal(wire.Challenge, challenge):
		return DID{}, errors.New("it answers another challenge")
	}
	return key, nil
}
