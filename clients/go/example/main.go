// Command example signs a message at the buyer's hubkeyd, and verifies it as the shop in three ways.
//
//	go run ./example BUYER_SERVER SIGN_TOKEN_FILE SHOP_SERVER VERIFY_TOKEN_FILE BUYER_DID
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
	"strings"
	"time"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/hubkeyhttp"
)

const audience = "shop"

func main() {
	log.SetFlags(0)
	if len(os.Args) != 6 {
		log.Fatal("usage: example BUYER_SERVER SIGN_TOKEN_FILE SHOP_SERVER VERIFY_TOKEN_FILE BUYER_DID")
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	sender, receiver := connect(os.Args[1], os.Args[2]), connect(os.Args[3], os.Args[4])
	buyerDID := os.Args[5]
	defer sender.Close()
	defer receiver.Close()

	body := []byte("two coffees")
	signed, err := sender.Sign(ctx, body, audience, "order")
	check(err)

	expect := hubkey.Expect{Audience: audience, Purpose: "order", Hub: buyerDID}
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

	// The follower has a replay store of its own, so it too accepts the proof once.
	follower, err := receiver.Follow(hubkey.LocalConfig{}, hubkey.FollowConfig{DIDs: []string{buyerDID}})
	check(err)
	defer follower.Close()
	check(follower.WaitReady(ctx))
	report("in process", follower)

	overHTTP(sender, follower, buyerDID)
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

func connect(invite, tokenFile string) *hubkey.Client {
	client, err := hubkey.NewClient(invite, hubkey.WithTokenFile(tokenFile))
	check(err)
	return client
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
