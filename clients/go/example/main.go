// Command example signs a message through a claimed hubkeyd, and verifies it in three ways.
//
//	go run ./example INVITE DATA_DIR
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/hubkeyhttp"
)

const audience = "orders.example"

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: example INVITE DATA_DIR")
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	sender, receiver := connect("sign.token"), connect("verify.token")
	defer sender.Close()
	defer receiver.Close()

	body := []byte("two coffees")
	signed, err := sender.Sign(ctx, body, audience, "order")
	check(err)

	// A real receiver knows beforehand which hub it expects.
	expect := hubkey.Expect{Audience: audience, Purpose: "order", Hub: signed.Hub}
	report := func(where string, verifier hubkey.Verifier) {
		message, err := verifier.Verify(ctx, signed.Proof, body, expect)
		if refused := new(hubkey.RefusedError); errors.As(err, &refused) {
			fmt.Printf("%s: refused with %s\n", where, refused.Reason)
			return
		}
		check(err)
		fmt.Printf("%s: accepted from %s\n", where, message.Hub)
	}
	report("server", receiver)
	report("server", receiver)

	// With only one server, the follower has to take the word of the sender's own. A real one
	// follows the receiver's server, and keeps the staleness limit.
	follower, err := receiver.Follow(hubkey.LocalConfig{}, hubkey.FollowConfig{
		DIDs:         []string{signed.Hub},
		MaxStaleness: hubkey.NoStalenessLimit,
	})
	check(err)
	defer follower.Close()
	check(follower.WaitReady(ctx))
	report("in process", follower)

	overHTTP(sender, follower, signed.Hub)
}

func overHTTP(sender *hubkey.Client, verifier hubkey.Verifier, hub string) {
	guard, err := hubkeyhttp.NewMiddleware(verifier, hubkeyhttp.Config{Expect: hubkey.Expect{Audience: audience, Hub: hub}})
	check(err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	defer listener.Close()
	go http.Serve(listener, guard(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "hello, ", hubkeyhttp.Sender(r.Context()).Hub)
	})))

	web := &http.Client{Transport: &hubkeyhttp.Transport{Signer: sender, Audience: audience}}
	response, err := web.Post("http://"+listener.Addr().String()+"/orders", "text/plain", strings.NewReader("one tea"))
	check(err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	check(err)
	fmt.Printf("http: %s: %s\n", response.Status, answer)
}

func connect(tokenFile string) *hubkey.Client {
	client, err := hubkey.NewClient(os.Args[1], hubkey.WithTokenFile(filepath.Join(os.Args[2], tokenFile)))
	check(err)
	return client
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
