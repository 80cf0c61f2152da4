package hubtest

import (
	"strings"
	"testing"
	"time"
)

// Patience is generous, since machines that run tests are often overloaded.
const Patience = time.Minute

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Fails requires an error that names its cause.
func Fails(t testing.TB, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got the error %v, want one about %q", err, cause)
	}
}

// Equal requires two values to be the same.
func Equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Eventually polls until it gets the wanted value.
func Eventually[T comparable](t testing.TB, want T, get func() T) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for got := get(); got != want; got = get() {
		if time.Now().After(deadline) {
			t.Fatalf("still got %v, want %v", got, want)
		}
		time.Sleep(20 * time.Millisecond)
	}
}
