package core

import "fmt"

// form checks single fields, and keeps the first fault.
type form struct {
	err error
}

func (f *form) fail(name, format string, values ...any) {
	if f.err == nil {
		f.err = fmt.Errorf("%s: %s", name, fmt.Sprintf(format, values...))
	}
}

func (f *form) did(name, text string) DID {
	did, err := ParseDID(text)
	if err != nil {
		f.fail(name, "%v", err)
	}
	return did
}

func (f *form) optionalDID(name, text string) *DID {
	if text == "" {
		return nil
	}
	did := f.did(name, text)
	return &did
}

func (f *form) atMost(name string, size, limit int, unit string) {
	if size > limit {
		f.fail(name, "%d %s is over the limit of %d", size, unit, limit)
	}
}

func (f *form) optionalText(name, text string) {
	f.atMost(name, len(text), maxString, "bytes")
}

func (f *form) text(name, text string) {
	if text == "" {
		f.fail(name, "is required")
	}
	f.optionalText(name, text)
}

// bytes copies a value of fixed size.
func (f *form) bytes(name string, value, into []byte) {
	if len(value) != len(into) {
		f.fail(name, "has %d bytes, not %d", len(value), len(into))
	}
	copy(into, value)
}

func (f *form) time(name string, seconds int64) {
	if seconds < 1 || seconds > maxTime {
		f.fail(name, "%d is outside 1 to %d (Unix seconds)", seconds, int64(maxTime))
	}
}

func (f *form) period(issuedAt, expiresAt, longest int64) {
	f.time("issued_at", issuedAt)
	f.time("expires_at", expiresAt)
	if lifetime := expiresAt - issuedAt; lifetime <= 0 {
		f.fail("expires_at", "%d is not after issued_at %d", expiresAt, issuedAt)
	} else if lifetime > longest {
		f.fail("expires_at", "a lifetime of %d s is over the limit of %d s", lifetime, longest)
	}
}

func (f *form) serial(serial uint64) {
	if serial < 1 || serial > maxSerial {
		f.fail("serial", "%d is outside 1 to %d", serial, uint64(maxSerial))
	}
}
